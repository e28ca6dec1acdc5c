"""What else can look like a device that fades or stops: a neighbour, an axis, long presses."""

import math
from dataclasses import replace

from threemeter.analysis.checks import SHUT_OUT
from threemeter.analysis.envelope import STEADY_DB, heard
from threemeter.analysis.readings import PeakRead
from threemeter.errors import SignalError, StartOver
from threemeter.sequence import axes
from threemeter.sequence.carrier import Carrier
from threemeter.sequence.listener import LONGEST_PRESS_S
from threemeter.sequence.scanner import LevelScanner
from threemeter.sequence.session import DriftReference, Eut, Session
from threemeter.sequence.watch import capture_on, sweeps

_UNSTEADY = ("faded", "unsettled", "attenuator", "stopped")
_FEW_BURSTS = 3


def true_cause(
    error: SignalError, session: Session, eut: Eut, carrier: Carrier, first: DriftReference | None
) -> SignalError:
    """The error to raise in place of one that the device's level has caused by not repeating.

    `first` is where the device was first heard in this orientation.
    """
    listener = eut.listener
    if error.code not in _UNSTEADY or isinstance(error, StartOver):
        return error
    if listener.foreign_level_dbm is not None or listener.foreign_bursts > _FEW_BURSTS:
        return SignalError(
            "A foreign signal is on the device's channel, and may be the cause of this: "
            f"{error.cause}",
            f"{SHUT_OUT} If there are none: {error.remedy}",
            code="foreign",
        )
    unheard = not (listener.pausing or listener.starts_captured or carrier.rare)
    if error.code == "faded" and unheard and _sags(session, eut, carrier):
        eut.faded = None
        return StartOver(error.cause, error.remedy, code=error.code)
    if error.code == "stopped" and first and _still_sends(session, carrier, first):
        return StartOver(error.cause, error.remedy, code=error.code)
    if error.code == "stopped" and _antenna_is_stuck(session, eut, carrier):
        return axes.stuck_antenna("the device is still heard, and alike in both polarizations")
    return error


def _antenna_is_stuck(session: Session, eut: Eut, carrier: Carrier) -> bool:
    """It may be in the polarization that was read last, so that the other seems silent."""
    positioners, peaks = session.positioners, session.steps(PeakRead, eut.name)
    if not peaks or any(track.axis.manual for track in positioners.tracks):
        return False
    positioners.halt()
    positioners.move((peaks[-1].azimuth_deg, peaks[-1].height_cm))
    positioners.settle()
    session.receiver.range_for(peaks[-1].trace.reference_dbm)
    if not heard(capture_on(session.receiver, carrier, carrier.view(), None, wait_s=0)):
        return False
    scanner = LevelScanner(positioners, session.receiver, carrier, lambda _: None)
    return not axes.antenna_turns(session, scanner)


def _still_sends(session: Session, carrier: Carrier, first: DriftReference) -> bool:
    """If so, what was waited for may have been a foreign burst in a null of the device."""
    session.positioners.halt()
    session.positioners.return_to(first.sample, first.polarization, exactly=False)
    session.positioners.settle()
    trace = capture_on(session.receiver, carrier, carrier.view(), None, wait_s=0)
    change_db = trace.highest_dbm - first.sample.level_dbm
    return abs(change_db) < STEADY_DB + session.receiver.listener.headroom_db


def _sags(session: Session, eut: Eut, carrier: Carrier) -> bool:
    """Whether the device pauses within a long press, and then has its former level again."""
    positioners, former_dbm = session.positioners, -math.inf
    if faded := eut.faded:
        former_dbm = faded.reference.sample.level_dbm + faded.loss_db
        positioners.return_to(faded.reference.sample, faded.reference.polarization, exactly=True)
        positioners.settle()
    known = len(eut.listener.pauses)
    for trace, elapsed_s in sweeps(session.receiver, replace(carrier.view(), sweep_time_s=4.0)):
        if len(eut.listener.pauses) > known:
            after = session.receiver.capture(carrier.view())
            return max(trace.highest_dbm, after.highest_dbm) > former_dbm - STEADY_DB / 2
        if elapsed_s > LONGEST_PRESS_S or not heard(trace):
            break
    return False
