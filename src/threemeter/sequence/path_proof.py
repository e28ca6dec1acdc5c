"""Proving, from the noise or from the carrier, that the right receive path is connected."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from threemeter.analysis import checks
from threemeter.analysis.decibels import to_db
from threemeter.analysis.envelope import heard
from threemeter.analysis.measurement import POLARIZATIONS
from threemeter.analysis.paths import ReceivePath
from threemeter.analysis.readings import PathProof, PeakRead
from threemeter.analysis.trace import Trace
from threemeter.errors import InputError, SignalError
from threemeter.sequence.receiver import View
from threemeter.sequence.session import Session

THERMAL_DBM_HZ = -174.0
_VOLTAGE_TO_POWER_DB = 1.05
_AMPLIFIES_DB = 12.0
_TOLERANCE_DB = 4.0
_STEP_DB = 10.0


def net_gain_db(path: ReceivePath, frequency_mhz: float) -> float:
    """Preamplifier less all losses. The path's noise is thermal noise and this much, or more."""
    try:
        applied = path.chain.at(frequency_mhz, POLARIZATIONS[0])
    except InputError:
        return 0.0
    return applied.preamp_gain_db - applied.cable_loss_db


def _usual_gain_db(path: ReceivePath) -> float:
    """Just inside the path's range, and clear of its filter's edge."""
    return net_gain_db(path, 1.2 * path.ranges_mhz[0][0] + 1)


def prove_by_noise(
    session: Session, path: ReceivePath, others: Sequence[ReceivePath], frequency_mhz: float
) -> PathProof | None:
    """Noise from a preamplifier stays put when the attenuator is stepped. The analyzer's rises."""
    receiver = session.receiver
    view = View(center_hz=frequency_mhz * 1e6, span_hz=40e6, rbw_hz=300e3, sweep_time_s=0.1)
    receiver.range_for(receiver.capture(view).highest_dbm + 10)
    view = replace(view, detector="voltage-average")
    quiet = receiver.capture(view)
    stepped = receiver.probe(view, quiet.attenuation_db + _STEP_DB)
    noise_db = _density_dbm_hz(quiet) - THERMAL_DBM_HZ
    is_external = _density_dbm_hz(stepped) - _density_dbm_hz(quiet) < _STEP_DB / 2
    is_external &= stepped.attenuation_db > quiet.attenuation_db + _STEP_DB / 2
    gain_db = net_gain_db(path, frequency_mhz)
    if noise_db < gain_db - _TOLERANCE_DB:
        raise _wrong(
            path,
            f"its noise is {gain_db - noise_db:.0f} dB lower than its preamplifier would make it",
            "See that its preamplifier is in line and has power.",
        )
    others_db = [max(net_gain_db(other, frequency_mhz), _usual_gain_db(other)) for other in others]
    is_unlike = [abs(other_db - gain_db) > _AMPLIFIES_DB for other_db in others_db]
    if gain_db > _AMPLIFIES_DB:
        return "noise" if is_external and all(is_unlike) else None
    if is_external and any(_AMPLIFIES_DB < other_db < noise_db + 10 for other_db in others_db):
        if noise_db > 2 * _AMPLIFIES_DB:
            raise _wrong(path, "the noise is that of a preamplifier, and this path has none")
        return None
    return "noise" if all(noise_db < other_db - _TOLERANCE_DB for other_db in others_db) else None


def prove_by_carrier(
    session: Session, path: ReceivePath, peaks: Sequence[PeakRead]
) -> PathProof | None:
    """Where the fundamental was strongest, a path that is not its own must read it otherwise."""
    before = (peak := checks.strongest(peaks)).trace
    now = _read_again(session, peak)
    if not _reads_as_before(now, peak, 2.0):
        # With nothing connected the carrier is gone too. A preamplifier's noise rules that out.
        return "signal" if heard(now) or _usual_gain_db(path) > _AMPLIFIES_DB else None
    if path.instruction is None:  # a switch may have chosen the carrier's own path again
        return None
    # A horn still hears 915 MHz, but hardly just as the other antenna did in both polarizations.
    is_heard = before.center_hz / 1e6 > 0.6 * path.ranges_mhz[0][0]
    alike = (_reads_as_before(_read_again(session, other), other, 0.7) for other in peaks)
    if is_heard and not all(alike):
        return None
    raise _wrong(path, "the carrier reads just as it did on its own path")


def _read_again(session: Session, peak: PeakRead) -> Trace:
    session.positioners.polarize(peak.polarization)
    session.positioners.move((peak.azimuth_deg, peak.height_cm))
    session.positioners.settle()
    before = peak.usual or peak.trace
    view = View(center_hz=before.center_hz, rbw_hz=before.rbw_hz, sweep_time_s=4.0)
    return session.receiver.capture(view)


def _reads_as_before(now: Trace, peak: PeakRead, within_db: float) -> bool:
    return abs(now.highest_dbm - (peak.usual or peak.trace).highest_dbm) < within_db


def _density_dbm_hz(trace: Trace) -> float:
    return float(np.median(trace.levels_dbm)) + _VOLTAGE_TO_POWER_DB - to_db(trace.rbw_hz)


def _wrong(path: ReceivePath, evidence: str, also: str = "") -> SignalError:
    return SignalError(
        f"The receive path {path.name} does not seem to be connected: {evidence}.",
        f"{path.instruction or f'Connect the path {path.name}.'} {also}".rstrip(),
        code="path",
    )
