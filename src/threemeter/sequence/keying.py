"""The captures that show how the carrier is keyed: its spectrum and its pulses."""

import math
from dataclasses import replace

from threemeter.analysis.bandwidth import Bandwidth, bandwidth_of
from threemeter.analysis.readings import SpectrumRead
from threemeter.analysis.trace import Trace
from threemeter.sequence.carrier import Carrier, heard
from threemeter.sequence.receiver import Receiver, View

_RBWS_HZ = (1e3, 3e3, 10e3, 30e3, 100e3, 300e3)
_FILTER_WIDTH = 2.58  # at -20 dB, in RBWs
_LONGEST_REFINEMENT_S = 30.0
_TRAIN_S = 1.25  # holds a train of a second and more, with the window's own length
_DETAIL_STEP_S = 40e-6
_DETAIL_S = 0.1
_MOST_DETAILS = 12


def capture_spectrum(receiver: Receiver, carrier: Carrier) -> Trace:
    """Narrows the RBW towards 1 to 5 % of the bandwidth (ANSI C63.10), but not below 1 kHz."""
    view = carrier.swept(carrier.frequency_hz, 900e3, 30e3, pulses=1)
    kept = None
    for _ in range(5):
        trace = receiver.capture(view)
        found = bandwidth_of(trace, carrier.silence_s)
        if kept is None or found.resolved or not bandwidth_of(kept, carrier.silence_s).resolved:
            kept = trace
        following = _next_view(carrier, view, found)
        if following is None or (
            following.sweep_time_s > _LONGEST_REFINEMENT_S and (found.resolved or kept is not trace)
        ):
            break
        view = following
    assert kept is not None
    return kept


def _next_view(carrier: Carrier, view: View, found: Bandwidth) -> View | None:
    if not found.above_noise:
        narrower = [rbw_hz for rbw_hz in _RBWS_HZ if rbw_hz < view.rbw_hz]
        if not narrower:
            return None
        return carrier.swept(view.center_hz, 50 * narrower[-1], narrower[-1], pulses=1)
    if not found.inside_span:
        span_hz = 2.5 * view.span_hz
        rbw_hz = next((rbw_hz for rbw_hz in _RBWS_HZ if rbw_hz >= span_hz / 200), _RBWS_HZ[-1])
        return carrier.swept(view.center_hz, span_hz, max(rbw_hz, view.rbw_hz), pulses=1)
    own_hz = max(found.width_hz - _FILTER_WIDTH * view.rbw_hz, 0)
    rbw_hz = max((rbw_hz for rbw_hz in _RBWS_HZ if rbw_hz <= own_hz / 20), default=_RBWS_HZ[0])
    if rbw_hz >= view.rbw_hz:
        return None
    return carrier.swept(found.center_hz, max(2.5 * own_hz, 60 * rbw_hz), rbw_hz, pulses=1.2)


def keying_view(carrier: Carrier, spectrum: SpectrumRead) -> View:
    """So wide that both tones of frequency keying read alike, and only on and off show."""
    center_hz, width_hz = carrier.frequency_hz, 0.0
    found = bandwidth_of(spectrum.trace, spectrum.silence_s)
    if found.resolved:
        center_hz = found.center_hz
        width_hz = found.width_hz - _FILTER_WIDTH * spectrum.trace.rbw_hz
    return View(
        center_hz=center_hz,
        rbw_hz=1e6 if width_hz > 60e3 else 300e3,
        sweep_time_s=max(_TRAIN_S, 1.5 * carrier.dwell_s + 0.3),
        detector="voltage-average",
        points=10_001,
    )


def capture_details(receiver: Receiver, view: View, points: int) -> tuple[Trace, ...]:
    """Sweeps short enough to show single pulses, until they add up to 100 ms with a signal."""
    seconds = min(_DETAIL_S, points * _DETAIL_STEP_S)
    wanted = math.ceil(_DETAIL_S / seconds - 1e-9)
    found: list[Trace] = []
    for _ in range(_MOST_DETAILS):
        trace = receiver.capture(replace(view, sweep_time_s=seconds))
        found += [trace] if heard(trace) else []
        if len(found) == wanted:
            break
    return tuple(found)
