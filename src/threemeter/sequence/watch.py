"""Standing captures that prove the device was on, and that a second capture bears out."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from threemeter.analysis import envelope
from threemeter.analysis.checks import SHUT_OUT
from threemeter.analysis.envelope import ABRUPT_DB, heard, scatter_db, slot_levels
from threemeter.analysis.trace import Trace, peak_of
from threemeter.errors import Retake, SignalError
from threemeter.sequence.carrier import Carrier
from threemeter.sequence.listener import patience_s
from threemeter.sequence.receiver import Receiver, View

#: A device that has been silent for this long has stopped.
LONGEST_PAUSE_S = 35.0
#: Captures that lie closer together than this may hold the same foreign burst.
LONGEST_BURST_S = 3.0
_AGREED_DB = 0.25
_BURST_DB = 4.0  # more than a first pulse overshoots
_SWEEP_S = 4.0
_MOST_RETAKES = 12
#: Sweep times vary, so that the blind time between two sweeps cannot keep step with the presses.
#: After these, they go on in a series that never repeats.
_LENGTHS, _GOLDEN = (1.0, 0.87, 0.71, 0.93, 0.63), (math.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class Highest:
    """The trace with the device's highest pulse."""

    trace: Trace
    #: It holds what the device does only now and then, such as a transmission's start.
    complete: bool = False
    #: It was seen once only, or at one level of the device only, and may be foreign.
    upper_bound: bool = False


def stopped(silent_s: float, during: str = "a reading") -> SignalError:
    return SignalError(
        f"The transmitter stopped during {during}: it was silent for {silent_s:.0f} s or more.",
        "Keep it transmitting for the whole run: use its test mode, or press it again.",
        code="stopped",
    )


def sweeps(receiver: Receiver, view: View) -> Iterator[tuple[Trace, float]]:
    """Sweep after sweep, each with the time since the first began."""
    first_s = None
    for length in itertools.chain(_LENGTHS, (1 - n * _GOLDEN % 1 * 0.4 for n in itertools.count())):
        length = 1 / length if view.span_hz else length  # a quicker sweep would miss pulses
        trace = receiver.capture(replace(view, sweep_time_s=length * view.sweep_time_s))
        first_s = receiver.started_s if first_s is None else first_s
        yield trace, receiver.started_s + trace.sweep_time_s - first_s


def capture_on(
    receiver: Receiver,
    carrier: Carrier,
    view: View,
    expected_dbm: float | None,
    wait_s: float = LONGEST_PAUSE_S,
    nearby_dbm: float = -math.inf,
) -> Trace:
    """A zero-span peak trace in which the device sends throughout, and nothing else intrudes.

    Where a level is expected, a silence is waited out, and raises after `wait_s`. Where none is,
    the device may be in a null, and the silent trace is given after `wait_s`. A neighbour may
    fill a pause, so a level far below `nearby_dbm`, which was just read, is waited on as well.
    """
    listener, silent_since_s, retakes = receiver.listener, None, 0
    while True:
        jumps = len(listener.jumps)
        trace = receiver.capture(view)
        levels_dbm = slot_levels(trace, listener.slot_s)
        faint = expected_dbm is not None and trace.highest_dbm < expected_dbm - ABRUPT_DB
        if expected_dbm is None:
            faint = trace.highest_dbm < nearby_dbm - 1.5 * ABRUPT_DB
            nearby_dbm = max(nearby_dbm, trace.highest_dbm) if listener.pausing else nearby_dbm
        flat = listener.is_flat(trace)
        if (
            faint
            or trace.highest_dbm < trace.noise_ceiling_dbm + 3
            or (flat and expected_dbm is None)
        ):
            silent_since_s = receiver.started_s if silent_since_s is None else silent_since_s
            silent_s = receiver.started_s + trace.sweep_time_s - silent_since_s
            if silent_s < (wait_s + 2 * carrier.dwell_s if wait_s else 0):
                view = replace(view, sweep_time_s=max(view.sweep_time_s, min(silent_s / 3, 1)))
                continue
            if expected_dbm is None or (heard(trace) and not flat):
                return trace
            raise stopped(silent_s)
        silent_since_s, retakes = None, retakes + 1
        spread_db = float(np.ptp(levels_dbm)) - 3 * scatter_db(levels_dbm.min(), trace.noise_dbm)
        even = len(listener.jumps) == jumps and spread_db < 0.45 + listener.sag_db / 2
        if (even and not flat) or retakes > _MOST_RETAKES:
            return trace


def capture_agreeing(
    receiver: Receiver, carrier: Carrier, view: View, low_dbm: float, high_dbm: float
) -> Trace:
    """As `capture_on`, repeated until the level lies in the range that earlier captures gave."""
    first_s = None
    for count in itertools.count(1):
        trace = capture_on(receiver, carrier, view, high_dbm)
        first_s = receiver.started_s if first_s is None else first_s
        peak = peak_of(trace)
        if low_dbm <= trace.highest_dbm and peak.level_dbm - peak.noise_lift_db <= high_dbm:
            return trace
        if count >= 3 and receiver.started_s - first_s > 4:
            break
    if trace.highest_dbm < low_dbm:
        raise Retake(
            "The transmitter faded: its level no longer reaches what it gave a moment before.",
            "Fit a new battery, let the device warm up, and fix it so that it cannot slip.",
            code="faded",
        )
    raise Retake(
        "The level has risen above what the device gave a moment before: a foreign signal has "
        "come up on the channel, or the device is unsteady.",
        SHUT_OUT,
        code="foreign",
    )


def capture_highest(
    receiver: Receiver, carrier: Carrier, view: View, usual: Trace, *, confirm: bool = True
) -> Highest:
    """Watch until the device has twice sent its highest pulse. `usual` is an ordinary capture.

    That is the start of a transmission if the device pauses, or the pulses that it has been
    heard to send above the others. For a device that does neither, `usual` is the answer.
    """
    listener = receiver.listener
    between = [jump for jump in listener.own_jumps if not jump.at_start]
    inaudible = not heard(usual) or listener.is_flat(usual)
    if not (listener.pausing or between) or inaudible or carrier.rare:
        return Highest(usual)
    level_dbm = usual.highest_dbm
    agreed_db = _AGREED_DB + scatter_db(level_dbm, usual.noise_dbm)
    crest_db = max((jump.excess_db for jump in between), default=0.0)
    long_view = replace(view, sweep_time_s=max(_SWEEP_S, 4 * carrier.dwell_s))
    found: dict[Trace, float] = {}  # with the time of each one's highest point
    sent_dbm: dict[Trace, list[float]] = {}
    sending_s = paused_s = 0.0
    started = crests = restored = 0
    reference_dbm = usual.reference_dbm
    crest_patience_s = patience_s([jump.time_s for jump in between])
    for trace, elapsed_s in sweeps(receiver, long_view):
        if trace.reference_dbm > reference_dbm:  # a trace was lost, and may have held a start
            paused_s, by_a_burst = elapsed_s, receiver.overloaded_dbm > level_dbm + _BURST_DB
            if by_a_burst and trace.highest_dbm + 1.5 < reference_dbm and restored < 2:
                restored += 1  # the higher range has more noise
                receiver.range_for(reference_dbm)
                continue
            if not by_a_burst or restored > 1 or elapsed_s > LONGEST_PAUSE_S:
                reference_dbm = trace.reference_dbm
        slots_dbm = slot_levels(trace, listener.slot_s)
        slots_dbm = slots_dbm[slots_dbm > level_dbm - ABRUPT_DB / 2]
        on = trace.levels_dbm > max(level_dbm - 10, trace.noise_ceiling_dbm)
        sending_s = elapsed_s if len(slots_dbm) else sending_s
        if elapsed_s - sending_s > LONGEST_PAUSE_S:
            raise stopped(elapsed_s - sending_s)
        sent_dbm[trace] = slots_dbm.tolist()
        starts = envelope.has_start(on, trace.step_s, carrier.pause_s)
        paused_s = elapsed_s if starts else paused_s
        excess_db = trace.highest_dbm - float(np.median(slots_dbm)) if len(slots_dbm) else 0.0
        crested = bool(between) and abs(excess_db - crest_db) < 0.6
        if (starts or crested) and not _has_foreign_burst(receiver):
            found[trace] = receiver.started_s + int(trace.levels_dbm.argmax()) * trace.step_s
            started, crests = started + starts, crests + crested
        wanted = 1 + confirm
        owes_starts = listener.pausing and started < wanted
        owes_crests = between and crests < wanted and elapsed_s < crest_patience_s
        agreed = found and (not confirm or _confirmed(found, agreed_db) is _top(found))
        if owes_crests:
            continue
        if (agreed and not owes_starts) or not listener.pausing:
            break
        if started > 3 or elapsed_s > 8 * listener.cycle_s + 10:
            break
        if receiver.started_s - listener.pauses[-1][1] > listener.overdue_s + _SWEEP_S and (
            elapsed_s - paused_s > listener.overdue_s
        ):
            listener.stop_expecting_pauses()
            break
    if not found:
        return Highest(usual)
    top, confirmed = _top(found), _confirmed(found, agreed_db)
    if confirmed is not None and top.highest_dbm > confirmed.highest_dbm + 3:
        top = confirmed
    elif confirmed is None and top.highest_dbm > level_dbm + 6:
        return Highest(usual)
    if top.highest_dbm < level_dbm - agreed_db:
        return Highest(usual)
    own = (one for one in sent_dbm if one.highest_dbm <= (confirmed or top).highest_dbm)
    low_dbm, high_dbm = np.quantile([dbm for one in own for dbm in sent_dbm[one]], (0.03, 0.97))
    noise_db = 2 * scatter_db(level_dbm, usual.noise_dbm)
    listener.starts_captured += started
    listener.sag_db = max(listener.sag_db, min(float(high_dbm - low_dbm) - noise_db, 3.0))
    if top is confirmed:
        listener.swing_db = max(listener.swing_db, top.highest_dbm - float(low_dbm) - noise_db)
    between = [jump for jump in listener.own_jumps if not jump.at_start]  # this watch's too
    unproven = len(listener.proven_jumps.intersection(between)) < len(between) / 2
    doubtful = confirm and (top is not confirmed or unproven)
    sure_dbm = min(level_dbm, (confirmed or usual).highest_dbm)  # `usual` may hold a burst too
    return Highest(top, True, upper_bound=doubtful and top.highest_dbm > sure_dbm + agreed_db)


def start_dbm(receiver: Receiver, carrier: Carrier, expected_dbm: float) -> float:
    """The level of one transmission's start here, where an ordinary one has just been read."""
    usual = capture_on(receiver, carrier, carrier.view(), expected_dbm)
    start = capture_highest(receiver, carrier, carrier.view(), usual, confirm=False)
    return start.trace.highest_dbm


def _has_foreign_burst(receiver: Receiver) -> bool:
    """Whether the latest trace holds a burst that is not the device's."""
    listener = receiver.listener
    latest = [jump for jump in listener.jumps if jump.time_s > receiver.started_s]
    return bool(latest) and not set(latest) <= set(listener.own_jumps)


def _top(traces: Iterable[Trace]) -> Trace:
    return max(traces, key=lambda trace: trace.highest_dbm)


def _confirmed(times_s: Mapping[Trace, float], agreed_db: float) -> Trace | None:
    """The highest of the traces whose level another bears out, too late to hold the same burst."""
    falling = sorted(times_s, key=lambda trace: -trace.highest_dbm)
    for one, other in itertools.combinations(falling, 2):
        apart = abs(times_s[one] - times_s[other]) > LONGEST_BURST_S
        if apart and one.highest_dbm - other.highest_dbm < agreed_db:
            return one
    return None
