"""Choosing the early levels that an orientation's end check reads again."""

from collections.abc import Mapping, Sequence

from threemeter.analysis import checks
from threemeter.analysis.measurement import Polarization
from threemeter.analysis.readings import PeakRead, Sample
from threemeter.sequence.listener import Listener
from threemeter.sequence.positioners import Positioners
from threemeter.sequence.session import DriftReference

CLEAR_DB = 15.0  # above the highest noise, for a level that is to be found again
_LATENESS = 0.1  # seconds of travel that a reference one second earlier is worth
SWING_DB = 0.25  # a device that sags by more is read at the start of a press


def on_the_way(early: Sequence[DriftReference], positioners: Positioners) -> DriftReference:
    """The one that is soonest reached. A later one must be much nearer, since it covers less."""
    (table, mast), (here_deg, here_cm) = positioners.paces, positioners.position

    def cost_s(reference: DriftReference) -> float:
        sample = reference.sample
        turn_deg = min(abs(deg - here_deg) for deg in positioners.same_azimuths(sample.azimuth_deg))
        flip_s = positioners.seconds_to_polarize(reference.polarization) or 0.0
        there_s = max(table.seconds(turn_deg), flip_s + mast.seconds(sample.height_cm - here_cm))
        return there_s + _LATENESS * sample.time_s

    return min(early, key=cost_s)


def drift_references(
    peaks: Sequence[PeakRead], scanned: Mapping[Polarization, DriftReference], listener: Listener
) -> list[DriftReference]:
    """The earliest that is clear of the noise, and a press's start if those are higher.

    `scanned` has those of this connection's scans. Any other peak was read before a break.
    """
    clear = [p for p in peaks if p.drift_reference.level_dbm > p.trace.noise_ceiling_dbm + CLEAR_DB]
    clear = [p for p in clear if is_the_devices(p.drift_reference, listener)] or clear
    clear.sort(key=lambda p: (p.polarization in scanned, p.drift_reference.time_s))
    early = clear[0] if clear else checks.strongest(peaks)
    stored = DriftReference(early.polarization, early.drift_reference, early.drift_range_dbm)
    found = [scanned.get(early.polarization, stored)]
    starts = [p for p in clear if p.complete and not p.upper_bound]
    if max(listener.sag_db, listener.swing_db) > SWING_DB and starts:
        start, trace = starts[0], starts[0].trace
        sample = Sample(start.time_s, start.azimuth_deg, start.height_cm, trace.highest_dbm)
        found.append(DriftReference(start.polarization, sample, trace.reference_dbm, trace))
    return found


def is_the_devices(sample: Sample, listener: Listener) -> bool:
    """A level that is mostly a neighbour's would hold while the device fades."""
    foreign_dbm = listener.foreign_level_dbm
    return foreign_dbm is None or sample.level_dbm > foreign_dbm + 10
