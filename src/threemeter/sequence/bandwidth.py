"""The spectrum from which the bandwidths are read, held at maximum until it is stable."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from threemeter.analysis.bandwidth import FILTER_WIDTH, Bandwidth, bandwidth_of
from threemeter.analysis.envelope import heard
from threemeter.analysis.lines import bridged, max_hold
from threemeter.analysis.pulses import runs
from threemeter.analysis.trace import Trace
from threemeter.sequence.carrier import Carrier
from threemeter.sequence.listener import LONGEST_PRESS_S, Listener
from threemeter.sequence.receiver import Receiver, View
from threemeter.sequence.watch import LONGEST_PAUSE_S, stopped, sweeps

_RBWS_HZ = (1e3, 3e3, 10e3, 30e3, 100e3, 300e3)
_LONGEST_REFINEMENT_S = 30.0
_SLOW_S = 20.0  # a sweep this long is repeated only if it missed a known signal
_QUICK_S = 3.0
_MOST_SWEEPS = 10
_WIDEST_SPAN_HZ = 5e6


def capture_spectrum(
    receiver: Receiver, carrier: Carrier, wide: Trace | None, peak_dbm: float
) -> tuple[Trace, bool]:
    """The held spectrum, and whether it was stable. `wide` is a first look, if there was one.

    The RBW narrows towards 1 to 5 % of the bandwidth (ANSI C63.10), but not below 1 kHz.
    """
    view, stable = _first_view(carrier), True
    in_doubt = carrier.foreign_hz or receiver.listener.pausing  # a pause may have hidden a tone
    if wide is None or in_doubt or not _shows_only_own(wide, carrier):
        trace, stable = _hold(receiver, carrier, view, peak_dbm)
    else:
        trace, stable = wide, False
    kept = trace, stable
    for _ in range(5):
        found = bandwidth_of(trace, carrier.silence_s)
        usable = found.resolved and _covers(found, carrier)
        if usable or not bandwidth_of(kept[0], carrier.silence_s).resolved:
            kept = trace, stable
        following = _next_view(carrier, trace, found)
        if following is None and trace is wide:
            following = carrier.swept(wide.center_hz, wide.span_hz, wide.rbw_hz, pulses=1)
        if following is None or (
            following.sweep_time_s > _LONGEST_REFINEMENT_S and (usable or kept[0] is not trace)
        ):
            break
        trace, stable = _hold(receiver, carrier, following, peak_dbm)
    # A narrow filter reads a rare, dense frame higher, and the sweeps may not have met one there.
    return kept[0], kept[1] and not receiver.listener.dense_frames


def _first_view(carrier: Carrier) -> View:
    """Around the device's own signals, and no more than half way to a foreign one."""
    tones_hz = (carrier.frequency_hz, *carrier.own_hz)
    low_hz, high_hz = _clear_of_foreign(carrier, min(tones_hz) - 220e3, max(tones_hz) + 220e3)
    rbw_hz = 10e3 if carrier.foreign_hz else 30e3
    return carrier.swept((low_hz + high_hz) / 2, high_hz - low_hz, rbw_hz, pulses=1)


def _clear_of_foreign(carrier: Carrier, low_hz: float, high_hz: float) -> tuple[float, float]:
    tones_hz = (carrier.frequency_hz, *carrier.own_hz)
    for other_hz in carrier.foreign_hz:
        if other_hz < min(tones_hz):
            low_hz = max(low_hz, (other_hz + min(tones_hz)) / 2)
        elif other_hz > max(tones_hz):
            high_hz = min(high_hz, (other_hz + max(tones_hz)) / 2)
    return low_hz, high_hz


def _next_view(carrier: Carrier, trace: Trace, found: Bandwidth) -> View | None:
    center_hz, tones_hz = trace.center_hz, carrier.own_hz or (carrier.frequency_hz,)
    if not found.above_noise:
        narrower = [rbw_hz for rbw_hz in _RBWS_HZ if rbw_hz < trace.rbw_hz]
        if not narrower:
            return None
        rbw_hz, center_hz = narrower[-1], (min(tones_hz) + max(tones_hz)) / 2
        span_hz, pulses = 50 * rbw_hz + max(tones_hz) - min(tones_hz), 1.0
    elif not found.inside_span:
        if trace.span_hz > _WIDEST_SPAN_HZ:
            return None
        span_hz, pulses = 2.5 * trace.span_hz, 1.0
        rbw_hz = next((rbw_hz for rbw_hz in _RBWS_HZ if rbw_hz >= span_hz / 200), _RBWS_HZ[-1])
        rbw_hz = max(rbw_hz, trace.rbw_hz)
    else:
        own_hz = max(found.width_hz - FILTER_WIDTH * trace.rbw_hz, 0)
        rbw_hz = max((rbw_hz for rbw_hz in _RBWS_HZ if rbw_hz <= own_hz / 20), default=_RBWS_HZ[0])
        if rbw_hz >= trace.rbw_hz:
            return None
        least_hz = (60 if carrier.dwell_s < 0.06 else 40) * rbw_hz
        center_hz, span_hz, pulses = found.center_hz, max(2.2 * own_hz, least_hz), 1.1
    low_hz, high_hz = _clear_of_foreign(carrier, center_hz - span_hz / 2, center_hz + span_hz / 2)
    if rbw_hz >= trace.rbw_hz and high_hz - low_hz < 1.1 * trace.span_hz:
        return None
    return carrier.swept((low_hz + high_hz) / 2, high_hz - low_hz, rbw_hz, pulses)


def _is_refined(carrier: Carrier, trace: Trace, found: Bandwidth) -> bool:
    """Whether a quick sweep in a narrower filter, over more than this band, follows this one."""
    following = _next_view(carrier, trace, found) if found.resolved else None
    return following is not None and following.sweep_time_s < _QUICK_S


def _hold(receiver: Receiver, carrier: Carrier, view: View, peak_dbm: float) -> tuple[Trace, bool]:
    """Sweep until the top and both edges have each been seen in two sweeps."""
    listener, kept, heard_s = receiver.listener, list[Trace](), 0.0
    starts_s: list[float] = []
    for trace, elapsed_s in sweeps(receiver, view):
        if not heard(trace) and peak_dbm > trace.noise_ceiling_dbm + 25:
            if elapsed_s - heard_s > LONGEST_PAUSE_S + view.sweep_time_s:
                raise stopped(elapsed_s - heard_s)
            listener.note_pause(receiver.started_s, receiver.started_s + trace.sweep_time_s)
            continue
        heard_s = elapsed_s
        if trace.highest_dbm > peak_dbm + 1.5 and elapsed_s < 20 + 3 * view.sweep_time_s:
            continue  # the device cannot read higher in a narrower filter: a foreign burst
        kept.append(trace)
        starts_s.append(receiver.started_s)
        if not listener.pausing and not carrier.rare:
            _note_pauses(listener, kept, starts_s, carrier.silence_s)
        held = max_hold(kept)
        found = bandwidth_of(held, carrier.silence_s)
        whole = not found.resolved or _covers(found, carrier)
        if listener.pausing and _is_cut_off(held, carrier.silence_s):
            whole = False  # the sweeps may be in step with the presses, so shift them
            seconds = min(1.3 * listener.longest_pause_s, 4.0) * (len(kept) > 1)
            receiver.capture(replace(carrier.view(), sweep_time_s=max(seconds, 0.3)))
        if whole and view.sweep_time_s > _SLOW_S and not listener.pausing:
            return held, True
        if whole and not listener.pausing and _is_refined(carrier, held, found):
            return held, False
        stable = _is_stable(kept, carrier.silence_s)
        least_s = min(listener.cycle_s, 12.0) if listener.pausing else 0.0
        enough = len(kept) >= _least_sweeps(listener) and elapsed_s > least_s
        if enough and (not found.above_noise or (stable and whole)):
            return held, True
        if not whole and carrier.spread_hz and elapsed_s < 2 * LONGEST_PRESS_S:
            continue  # the other channel may have every other press
        if len(kept) >= (3 if view.sweep_time_s > _SLOW_S else _MOST_SWEEPS) and (
            elapsed_s > 2.5 * listener.cycle_s or not listener.pausing
        ):
            break
    # One high point, such as a preamble's, would make the band narrow. Take the wider reading.
    others = max_hold(sorted(kept, key=lambda trace: trace.highest_dbm)[:-1])
    others = replace(others, sweep_time_s=held.sweep_time_s)
    return max(held, others, key=lambda t: bandwidth_of(t, carrier.silence_s).width_hz), False


def _note_pauses(
    listener: Listener, kept: Sequence[Trace], starts_s: Sequence[float], silence_s: float
) -> None:
    """A stretch that one sweep has in the noise, and two others well above it."""
    above_db = np.array([bridged(trace, silence_s) - trace.noise_ceiling_dbm for trace in kept])
    alive = (above_db > 12).sum(axis=0) > 1
    for trace, start_s, row_db in zip(kept, starts_s, above_db, strict=True):
        for start, end in runs(alive & (row_db < 2)):
            if (end - start) * trace.step_s > 0.1 + silence_s:
                listener.note_pause(start_s + start * trace.step_s, start_s + end * trace.step_s)


def _is_cut_off(trace: Trace, silence_s: float) -> bool:
    """Whether the spectrum falls into the noise from one point to the next, as no filter does."""
    above_db = bridged(trace, silence_s) - trace.noise_ceiling_dbm
    lower_db = np.minimum(above_db[:-1], above_db[1:])
    return bool(((lower_db < 1) & (abs(np.diff(above_db)) > 20)).any())


def _least_sweeps(listener: Listener) -> int:
    """So many that pauses hide one tone in all of them once in 500 times at most."""
    if not listener.pausing:
        return 2
    share = min(max(listener.paused_share, 0.2), 0.5)
    return math.ceil(math.log(0.002) / math.log(share))


def _is_stable(kept: Sequence[Trace], silence_s: float) -> bool:
    if len(kept) < 2:
        return False
    twice_dbm, once_dbm = np.sort([bridged(trace, silence_s) for trace in kept], axis=0)[-2:]
    twice, once = (
        bandwidth_of(replace(kept[0], levels_dbm=levels), 0) for levels in (twice_dbm, once_dbm)
    )
    near_hz = 0.06 * once.width_hz + 0.8 * kept[0].rbw_hz
    edges_agree = max(abs(twice.low_hz - once.low_hz), abs(twice.high_hz - once.high_hz)) < near_hz
    return bool(edges_agree and once_dbm.max() - twice_dbm.max() < 2)


def _covers(found: Bandwidth, carrier: Carrier) -> bool:
    """Whether the band holds each of the device's signals that earlier sweeps showed."""
    tones_hz = carrier.own_hz if len(carrier.own_hz) > 1 else (carrier.frequency_hz,)
    return all(found.low_hz - 30e3 < tone_hz < found.high_hz + 30e3 for tone_hz in tones_hz)


def _shows_only_own(wide: Trace, carrier: Carrier) -> bool:
    """Whether the band of this first look has no passing burst in it, and lacks nothing."""
    found, tones_hz = bandwidth_of(wide, carrier.silence_s), carrier.own_hz
    near = min(tones_hz) - 200e3 < found.low_hz and found.high_hz < max(tones_hz) + 200e3
    return near and _covers(found, carrier)
