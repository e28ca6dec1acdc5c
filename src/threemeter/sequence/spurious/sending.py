"""Standing at the fundamental's maximum, on its own path, to see how the device sends now."""

from dataclasses import replace

from threemeter.analysis import checks
from threemeter.analysis.decibels import to_amplitude
from threemeter.analysis.pulses import WINDOW_S, runs
from threemeter.analysis.readings import PeakRead
from threemeter.analysis.spurious import mean_share
from threemeter.analysis.trace import Trace
from threemeter.errors import SignalError
from threemeter.sequence.carrier import RARE_S, SEARCH_RBW_HZ, Carrier
from threemeter.sequence.receiver import View
from threemeter.sequence.session import Eut, Session
from threemeter.sequence.spurious.keying import Keying

FADED_DB = 0.8
#: A device that was put back on the lower table does not lie quite as it did.
_PUT_BACK_DB = 3.0
_ON_WITHIN_DB = 8.0


def keying_in_test_mode(
    session: Session, eut: Eut, orientation: str, usual: Keying
) -> Keying | None:
    """None if the device still sends rare bursts, or is weaker than it was in those."""
    if (trace := _unbroken(session, eut, orientation, RARE_S, FADED_DB)) is None:
        return None
    view = View(center_hz=trace.center_hz, rbw_hz=trace.rbw_hz, sweep_time_s=2 * RARE_S)
    average = session.receiver.capture(replace(view, detector="voltage-average"))
    share = mean_share(average, trace.highest_dbm)
    if _longest_gap_s(trace) > WINDOW_S:  # the worst 100 ms then say little of the rest
        share = float((10 ** (average.levels_dbm / 20)).mean()) / to_amplitude(trace.highest_dbm)
    return replace(
        without_pauses(usual),
        strongest_dbm=trace.highest_dbm,
        dwell_s=Carrier(0, 0, _longest_gap_s(trace)).dwell_s,
        on_share=round(min(share, 1.0), 4),
    )


def without_pauses(usual: Keying) -> Keying:
    """What the bursts showed of starts and pauses does not hold for the test mode."""
    return replace(usual, longest_pause_s=0.0, swing_db=0.0)


def require_sending(session: Session, eut: Eut, orientation: str, keying: Keying) -> None:
    """After the scan of a path on which nothing of the device could be heard."""
    gap_s, within_db = max(RARE_S, keying.standing_s), _PUT_BACK_DB + keying.swing_db
    if _unbroken(session, eut, orientation, gap_s, within_db) is None:
        raise SignalError(
            "The transmitter has stopped or faded, so the scan that heard nothing of it proves "
            "nothing.",
            "Keep it transmitting, with a new battery if need be, and lying as it did.",
            code="stopped",
        )


def _unbroken(
    session: Session, eut: Eut, orientation: str, gap_s: float, within_db: float
) -> Trace | None:
    """A trace that is this near the fundamental's level, and has no longer gap."""
    peak = checks.strongest(session.steps(PeakRead, eut.name, orientation))
    title = "Checking that the device is sending"
    session.begin("spurious", title, eut.name, orientation, peak.polarization)
    session.positioners.polarize(peak.polarization)
    session.positioners.move((peak.azimuth_deg, peak.height_cm))
    session.positioners.settle()
    center_hz, rbw_hz = peak.trace.center_hz, max(peak.trace.rbw_hz, SEARCH_RBW_HZ)
    rbw_hz = eut.carrier.clear_rbw_hz(rbw_hz, center_hz) if eut.carrier else rbw_hz
    view = View(center_hz=center_hz, rbw_hz=rbw_hz, sweep_time_s=4 * gap_s)
    session.receiver.range_for(peak.trace.highest_dbm + 4)
    for _ in range(3):  # it may meet a pause, or a foreign burst
        trace = session.receiver.capture(view)
        is_as_strong = trace.highest_dbm > peak.trace.highest_dbm - within_db
        if is_as_strong and _longest_gap_s(trace) <= gap_s:
            return trace
    return None


def _longest_gap_s(trace: Trace) -> float:
    gaps = runs(trace.levels_dbm < trace.highest_dbm - _ON_WITHIN_DB)
    return (max((end - start for start, end in gaps), default=0) + 2) * trace.step_s
