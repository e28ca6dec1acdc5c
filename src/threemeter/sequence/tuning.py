"""Finding the transmitter: its frequency, and how long it stays silent."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from threemeter.analysis import envelope
from threemeter.analysis.envelope import heard
from threemeter.analysis.lines import RESOLVED_HZ, Line, lines_of, max_hold
from threemeter.analysis.pulses import runs
from threemeter.analysis.trace import Trace
from threemeter.errors import Retake, SignalError
from threemeter.sequence import neighbours
from threemeter.sequence.carrier import HEADROOM_DB, RARE_S, SEARCH_RBW_HZ, Carrier, retune
from threemeter.sequence.positioners import Positioners
from threemeter.sequence.receiver import Receiver, View
from threemeter.sequence.watch import capture_on

_WIDE_SPAN_HZ, _WIDE_RBW_HZ = 800e3, 100e3
_FARTHEST_HZ = 330e3
_MOST_SIGHTS = 3
_MISSED_DB = 8.0
_ELSEWHERE_HZ = 40e3  # two sights that are further apart need a third
_LISTENS_S = (2.6, 5.0, 7.0, 7.0)
_PRESS_S = 1.0  # a transmission this long is a press, and the silences around it are pauses
_LONG_PRESS_S = 30.0  # a second channel may be silent for so long
_FRAME_GAP_S, _LONGEST_FRAME_S = 0.25, 0.9
_LONGEST_SILENCE_S = 3.0  # between short bursts, that is accepted with no hint from the plan


def find_carrier(
    receiver: Receiver,
    positioners: Positioners,
    channel_hz: float,
    burst_interval_s: float | None,
    known: Carrier | None = None,
    ambient: Sequence[Line] = (),
) -> Carrier:
    """`known` has the signals that have been told apart already, and `ambient` those that were on
    the air with the device off."""
    carrier = known or Carrier(channel_hz, channel_hz, 0)
    carrier = replace(carrier, frequency_hz=channel_hz, silence_s=burst_interval_s or RARE_S)
    receiver.listener.tune(math.nan, 0)
    for tries_left in range(_MOST_SIGHTS - 1, -1, -1):
        # The first sight may be of a foreign burst, or of a skirt just before a pause.
        seen = _first_sight(receiver, positioners, carrier)
        try:
            found = _identify(receiver, positioners, seen, ambient, declared=bool(burst_interval_s))
        except SignalError as error:
            if error.code != "stopped":
                raise
            if tries_left < _MOST_SIGHTS - 1:
                if near := [line for line in ambient if line.is_among([seen.frequency_hz])]:
                    raise neighbours.only_foreign(near) from error
                raise
        else:
            if not tries_left or (known and carrier.rare) or not _is_on_a_skirt(receiver, found):
                return found
            receiver.listener.forget_levels()
    raise AssertionError


def _is_on_a_skirt(receiver: Receiver, carrier: Carrier) -> bool:
    """Whether a wider filter finds far more than the search's does."""
    narrow, wide = carrier.view(), carrier.view(1e6)
    if wide.rbw_hz == narrow.rbw_hz:
        return False
    here = capture_on(receiver, carrier, narrow, None, _LONGEST_SILENCE_S)
    around = capture_on(receiver, carrier, wide, None, _LONGEST_SILENCE_S * heard(here))
    return around.highest_dbm > max(here.highest_dbm + 4, around.noise_ceiling_dbm + 10)


def _identify(
    receiver: Receiver,
    positioners: Positioners,
    carrier: Carrier,
    ambient: Sequence[Line],
    *,
    declared: bool,
) -> Carrier:
    carrier, heard_dbm = (carrier, -math.inf) if declared else _listen(receiver, carrier)
    view = neighbours.wide_view(carrier)
    spectrum = neighbours.hold_wide(receiver, carrier, view)
    for _ in range(_MOST_SIGHTS):  # a sweep that passed the carrier in a pause has only its skirt
        if spectrum.highest_dbm < heard_dbm - _MISSED_DB:
            spectrum = max_hold([spectrum, neighbours.hold_wide(receiver, carrier, view, 2.0)])
    if not heard(spectrum):
        raise SignalError(
            "The transmitter was heard, and then no more.",
            "Keep it transmitting for the whole run.",
            code="stopped",
        )
    before = carrier
    lines = lines_of(spectrum, carrier.silence_s)
    near = (line for line in ambient if abs(line.frequency_hz - spectrum.center_hz) < 500e3)
    if carrier.dwell_s > neighbours.SLOW_DWELL_S and not carrier.own_hz and any(near):
        # The bandwidth's sweep stops short of a neighbour, so a tone beside it must show here.
        spectrum = neighbours.hold_wide(receiver, carrier, neighbours.wide_view(carrier, fine=True))
        lines = lines_of(spectrum, carrier.silence_s)
    carrier = neighbours.with_ambient(carrier, spectrum, lines, ambient)
    carrier = neighbours.tell_apart(receiver, positioners, carrier, spectrum, lines, _LONG_PRESS_S)
    own = [line for line in lines if line.is_among(carrier.own_hz, RESOLVED_HZ)]
    if not own:
        raise neighbours.only_foreign(lines)
    offset_hz = min((line.frequency_hz - carrier.channel_hz for line in own), key=abs)
    if abs(offset_hz) > _FARTHEST_HZ:
        raise Retake(  # the device's other tones may have been silent
            f"The strongest signal near {carrier.channel_hz / 1e6:g} MHz is "
            f"{abs(offset_hz) / 1e3:.0f} kHz off the channel, "
            f"{'above' if offset_hz > 0 else 'below'} it.",
            "Correct frequency_mhz in the plan, or switch off the other transmitter.",
            code="foreign",
        )
    neighbours.require_every_channel(carrier, lines)
    receiver.range_for(spectrum.highest_dbm + HEADROOM_DB)
    tuned = next((line for line in own if line.is_among([before.frequency_hz])), own[0])
    tuned = tuned if tuned.level_dbm > own[0].level_dbm - 0.3 else own[0]
    carrier = replace(carrier, frequency_hz=tuned.frequency_hz)
    receiver.listener.whole_rbw_hz = carrier.view().rbw_hz if carrier.spread_hz else 0.0
    elsewhere = abs(carrier.frequency_hz - before.frequency_hz) > 250e3
    elsewhere = elsewhere or carrier.spread_hz != before.spread_hz
    if not declared and (elsewhere or carrier.foreign_hz != before.foreign_hz):
        if not before.own_hz:
            receiver.listener.forget_levels()
        carrier, _ = _listen(receiver, carrier)
    is_rough = spectrum.rbw_hz >= _WIDE_RBW_HZ or carrier.view().rbw_hz < SEARCH_RBW_HZ
    is_rough |= not tuned.is_among([before.frequency_hz], _ELSEWHERE_HZ)
    if is_rough and carrier.dwell_s < neighbours.SLOW_DWELL_S:
        carrier = retune(receiver, carrier)  # or the first levels are read on the filter's slope
    receiver.listener.tune(carrier.frequency_hz, carrier.dwell_s)
    return carrier


def _first_sight(receiver: Receiver, positioners: Positioners, carrier: Carrier) -> Carrier:
    """Looks here, then in the other polarization, then elsewhere: here may be a null.

    A quick look finds most transmitters, and the slow sweep cannot miss a burst.
    """
    slow = carrier.swept(carrier.channel_hz, _WIDE_SPAN_HZ, _WIDE_RBW_HZ, pulses=0.8)
    quick = carrier.view(1e6) if carrier.rare else replace(slow, sweep_time_s=0.6)
    for attempt in range(3):
        if attempt == 1:
            positioners.polarize(
                "horizontal" if positioners.mast.polarization() == "vertical" else "vertical"
            )
        if attempt == 2:
            region, (azimuth_deg, height_cm) = positioners.region, positioners.position
            turn_deg = 50 if azimuth_deg < sum(region.azimuth_deg) / 2 else -50
            rise_cm = 60 if height_cm < sum(region.height_cm) / 2 else -60
            positioners.move((azimuth_deg + turn_deg, height_cm + rise_cm))
        for view in (quick, slow):
            trace = _without_foreign(receiver.capture(view), carrier)
            receiver.range_for(trace.highest_dbm + HEADROOM_DB)
            if heard(trace):
                strongest_hz = float(trace.frequencies_hz[trace.levels_dbm.argmax()])
                return replace(carrier, frequency_hz=strongest_hz)
    raise SignalError(
        f"No signal within {_WIDE_SPAN_HZ / 2e3:g} kHz of {carrier.channel_hz / 1e6:g} MHz, in "
        f"either polarization: the highest point is noise, at {trace.highest_dbm:.1f} dBm.",
        "Check that the device is transmitting on that channel, and the antenna's cable. If "
        "its bursts are more than 1 s apart, give burst_interval_s under [measurement].",
        code="no-signal",
    )


def _without_foreign(trace: Trace, carrier: Carrier) -> Trace:
    foreign = np.zeros(len(trace.levels_dbm), dtype=bool)
    for other_hz in carrier.foreign_hz if trace.span_hz else ():
        foreign |= abs(trace.frequencies_hz - other_hz) < 1.5 * trace.rbw_hz
    return replace(trace, levels_dbm=np.where(foreign, trace.noise_dbm, trace.levels_dbm))


def _listen(receiver: Receiver, carrier: Carrier) -> tuple[Carrier, float]:
    """Listen until the gaps within a transmission can be told from the pauses between two.

    Gives the carrier with those gaps, and the level that was heard.
    """
    rbw_hz = _WIDE_RBW_HZ if carrier.spread_hz else SEARCH_RBW_HZ  # of this channel alone
    view: View = replace(carrier.view(rbw_hz), wait_s=0.0)
    taken: list[tuple[Trace, float]] = []
    longest_s = 0.0
    for seconds in _LISTENS_S:
        trace = receiver.capture(replace(view, sweep_time_s=seconds))
        if not heard(trace) and not taken:  # a narrower filter lets in less noise
            view = replace(view, rbw_hz=min(view.rbw_hz, _WIDE_RBW_HZ))
            trace = receiver.capture(replace(view, sweep_time_s=seconds))
        taken.append((trace, receiver.started_s))
        top_dbm = trace.highest_dbm
        if len(taken) > 1:  # a stronger burst now and then may be foreign
            usual_dbm = float(np.median(envelope.slot_levels(trace, _FRAME_GAP_S)))
            keyed = np.quantile(trace.levels_dbm, 0.1) < usual_dbm - 6
            clear = usual_dbm > trace.noise_ceiling_dbm + 10
            top_dbm = usual_dbm if clear and (keyed or len(taken) > 2) else top_dbm
        on = trace.levels_dbm > max(top_dbm - 8, trace.noise_ceiling_dbm + 2)
        longest_s = max([longest_s, *((end - start) * trace.step_s for start, end in runs(~on))])
        if (silence_s := _silence_s(trace, on, first=len(taken) == 1)) is not None:
            carrier = replace(carrier, silence_s=silence_s)
            receiver.listener.tune(carrier.frequency_hz, carrier.dwell_s)
            for trace, started_s in taken:
                receiver.listener.hear(trace, started_s)
            return carrier, top_dbm
    raise SignalError(
        f"The transmitter was heard, then silent for {longest_s:.1f} s. It has stopped or sends "
        "rarely, or the signal is foreign.",
        "Keep it transmitting. If its bursts are more than 1 s apart, give burst_interval_s "
        "under [measurement].",
        code="stopped",
    )


def _silence_s(trace: Trace, on: NDArray[np.bool_], *, first: bool) -> float | None:
    """The carrier's `silence_s`, or None if this trace does not settle it."""
    step_s = trace.step_s
    gaps_s = np.sort([(end - start + 2) * step_s for start, end in runs(~on)] or [2 * step_s])
    transmissions = envelope.stretches(on, _FRAME_GAP_S / step_s)
    lengths_s = [(end - start) * step_s for start, end in transmissions]
    if max(lengths_s, default=0) >= _PRESS_S:
        within_s = gaps_s[gaps_s <= _FRAME_GAP_S + 2 * step_s]
        # Keying leaves its gap in every frame. A far longer, rarer one is a pause, or a part of it.
        frames = math.ceil(sum(lengths_s) / _LONGEST_FRAME_S)
        usual_s = within_s[-frames] if len(within_s) >= frames else 0.0
        return float(max(within_s[within_s <= max(2 * usual_s, 0.08)], default=2 * step_s))
    # The end of one press and the start of the next are no bursts: one must be seen whole.
    edge = _FRAME_GAP_S / step_s
    whole = [end - start for start, end in transmissions if start > edge and end < len(on) - edge]
    if (
        len(transmissions) < 2
        or max(lengths_s) > 1.3 * step_s * max(whole, default=-2) + 2 * step_s
    ):
        return None
    if gaps_s[-1] > (RARE_S if first else _LONGEST_SILENCE_S):
        return None
    # Where a burst's pulses are uneven, every sample must hold a whole burst.
    tops_dbm = envelope.slot_levels(trace, 0.025)
    tops_dbm = tops_dbm[tops_dbm > trace.highest_dbm - 6]
    uneven = np.ptp(tops_dbm) > 0.3 + 3 * envelope.scatter_db(tops_dbm.min(), trace.noise_dbm)
    return float(gaps_s[-1] + (max(lengths_s) if uneven else 0))
