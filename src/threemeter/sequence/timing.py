"""Capturing one press of the button, whole."""

import math
from dataclasses import replace

from threemeter.analysis import checks, timing
from threemeter.analysis.readings import PeakRead, TimingRead
from threemeter.analysis.trace import Trace
from threemeter.errors import SignalError
from threemeter.rules.strictest import limits_silence
from threemeter.rules.timing import LONGEST_CONTROL_S
from threemeter.sequence.receiver import View
from threemeter.sequence.session import Eut, Session, instruct

PRESS_WITHIN_S = 10.0
_AFTER_PRESS_S = 15.0  # 5 s of sending, and then long enough to see that it has ended
_SILENCE_S = 36.0  # 1 s of sending, and 30 times that of silence
_FINE_ENOUGH_S = 0.02
_MOST_PRESSES = 3
_STRONGEST_DB = 10.0  # that a hand near the device adds
_PRESS = (
    "Let go of the button, and wait until the device is silent. Confirm, then press the button "
    f"briefly, once, after 1 to {PRESS_WITHIN_S:g} s."
)


def capture_press(session: Session, eut: Eut, orientation: str) -> None:
    """Where the fundamental is strongest. The device lies in that orientation."""
    positioners, receiver = session.positioners, session.receiver
    peak = checks.strongest(session.steps(PeakRead, eut.name, orientation))
    session.begin("timing", "Timing one transmission", eut.name, orientation, peak.polarization)
    positioners.polarize(peak.polarization)
    positioners.move((peak.azimuth_deg, peak.height_cm))
    receiver.listener.tune(math.nan, 0)
    receiver.range_for(peak.trace.highest_dbm + 10)  # a hand near the device can raise its level
    seconds, periodic = PRESS_WITHIN_S + _AFTER_PRESS_S, limits_silence(eut.rules)
    if periodic:
        seconds = PRESS_WITHIN_S + max(_SILENCE_S, 2 * (session.method.burst_interval_s or 0) + 2)
    view = View(
        center_hz=peak.trace.center_hz,
        rbw_hz=max(peak.trace.rbw_hz, _rbw_hz(eut, peak.trace)),
        sweep_time_s=seconds,
        points=10_001,
    )
    receiver.capture(replace(view, sweep_time_s=0.05))  # so that the real one starts at once
    trace = _pressed(session, eut, view, peak.trace.highest_dbm, periodic)
    session.finish(
        TimingRead(
            eut.name,
            orientation,
            polarization=peak.polarization,
            trace=trace,
            detail=_detail(session, view, trace, periodic),
        )
    )


def _pressed(session: Session, eut: Eut, view: View, level_dbm: float, periodic: bool) -> Trace:
    """A doubtful capture is taken again. If none is sound, the longest transmission counts."""
    doubtful: list[tuple[float, Trace]] = []
    remark, dwell_s = "", eut.carrier.dwell_s if eut.carrier and not eut.carrier.rare else 0.05
    for _ in range(_MOST_PRESSES):
        instruct(session.ask, remark + _PRESS)
        trace = session.receiver.capture(view)
        sent = timing.transmissions_in(trace)
        if not sent or trace.highest_dbm < level_dbm - 20:
            remark, code = "Nothing was heard. ", "no-signal"
            continue
        if trace.highest_dbm > level_dbm + _STRONGEST_DB:
            remark, code = "A foreign signal was heard. ", "foreign"
            continue
        if any(abs(top - level_dbm) > timing.ALIKE_DB for top in timing.tops_dbm(trace, sent)):
            remark = "What was heard was not at the device's level. "
        elif sent[0][0] < dwell_s and not (periodic and len(sent) > 1):
            remark = "The device was sending already when the capture began. "
        else:
            return trace
        doubtful.append((sent[-1][1] - sent[0][0], trace))
        if len(doubtful) == 2:
            break
    if not doubtful:
        raise SignalError(
            f"The device's transmission could not be timed. {remark.rstrip()}",
            f"Press the button within {PRESS_WITHIN_S:g} s of confirming, with the door closed.",
            code=code,
        )
    return max(doubtful, key=lambda pair: pair[0])[1]


def _rbw_hz(eut: Eut, peak: Trace) -> float:
    """As wide as noise and neighbours allow, so that drift and a second channel stay inside."""
    rbw_hz = 1e6 if checks.snr_db(peak) > 45 else 300e3
    return eut.carrier.clear_rbw_hz(rbw_hz, peak.center_hz) if eut.carrier else rbw_hz


def _detail(session: Session, view: View, trace: Trace, periodic: bool) -> Trace | None:
    """A triggered sweep of one transmission, if the long trace has too few points to time it."""
    sent = timing.transmissions_in(trace)
    length_s = max(end_s - start_s for start_s, end_s in sent)
    is_close = len(sent) == 1 and 0 < length_s - LONGEST_CONTROL_S < 2 * trace.step_s
    if trace.step_s < _FINE_ENOUGH_S or not (length_s < 2 if periodic else is_close):
        return None
    if len(sent) < 2:
        instruct(session.ask, f"This is for a finer capture. {_PRESS}")
    wait_s = 1.2 * (sent[1][0] - sent[0][0]) if len(sent) > 1 else PRESS_WITHIN_S + 2
    view = replace(view, sweep_time_s=1.5 * length_s, wait_s=wait_s)
    return session.receiver.triggered(
        view, max(trace.highest_dbm - 15, trace.noise_ceiling_dbm + 4)
    )
