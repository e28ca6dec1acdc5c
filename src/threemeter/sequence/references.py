"""Choosing the early levels that an orientation's end check reads again."""

from collections.abc import Mapping, Sequence

from threemeter.analysis import checks
from threemeter.analysis.envelope import scatter_db
from threemeter.analysis.measurement import Polarization
from threemeter.analysis.readings import PeakRead, Sample
from threemeter.sequence.listener import Listener
from threemeter.sequence.positioners import Positioners
from threemeter.sequence.session import DriftReference

CLEAR_DB = 15.0  # above the highest noise, for a level that is to be found again
_QUIET_DB = 0.15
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
    """The earliest that is clear of the noise, and then a peak reading: of a press's start if
    those are higher, else one with little noise in it.

    `scanned` has those of this connection's scans. Any other peak was read before a break.
    """
    clear = [p for p in peaks if p.drift_reference.level_dbm > p.trace.noise_ceiling_dbm + CLEAR_DB]
    clear = [p for p in clear if is_the_devices(p.drift_reference, listener)] or clear
    clear.sort(key=lambda p: (p.polarization in scanned, p.drift_reference.time_s))
    early = clear[0] if clear else checks.strongest(peaks)
    stored = DriftReference(early.polarization, early.drift_reference, early.drift_range_dbm)
    found = [scanned.get(early.polarization, stored)]
    starts = [p for p in clear if p.complete and not p.upper_bound]
    if max(listener.sag_db, listener.swing_db) <= SWING_DB:
        return [*found, *_quietest([p for p in peaks if not p.upper_bound], at_start=False)]
    return [*found, *_quietest(starts, at_start=True)]


def _quietest(peaks: Sequence[PeakRead], *, at_start: bool) -> list[DriftReference]:
    """The earliest of the readings that noise leaves alone, or else the one that it moves least."""

    def rank(peak: PeakRead) -> tuple[float, float]:
        noise_db = scatter_db(peak.trace.highest_dbm, peak.trace.noise_dbm)
        return max(noise_db, _QUIET_DB), peak.time_s

    if not peaks:
        return []
    peak = min(peaks, key=rank)
    trace = peak.trace if at_start else peak.usual or peak.trace
    sample = Sample(peak.time_s, peak.azimuth_deg, peak.height_cm, trace.highest_dbm)
    return [DriftReference(peak.polarization, sample, trace.reference_dbm, trace, at_start)]


def is_the_devices(sample: Sample, listener: Listener) -> bool:
    """A level that is mostly a neighbour's would hold while the device fades."""
    foreign_dbm = listener.foreign_level_dbm
    return foreign_dbm is None or sample.level_dbm > foreign_dbm + 10
