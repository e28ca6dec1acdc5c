"""Telling a transmitter that paused from a null of its pattern."""

import math

import numpy as np

from threemeter.analysis.pulses import runs
from threemeter.analysis.readings import Sample
from threemeter.errors import SignalError

_STRONG_DB = 15.0  # of the best sample
_CLIFF_DB, _CLIFF_DB_PER_DEG = 12.0, 1.0


def without_dropouts(samples: list[Sample], noise_dbm: float, dwell_s: float) -> list[Sample]:
    """Leave out a brief silence, and refuse a long one. A null has slopes; a pause has a cliff."""
    levels_dbm = np.array([sample.level_dbm for sample in samples])
    dropped: set[int] = set()
    for start, end in runs(levels_dbm < noise_dbm + 3):
        edges = [(start - 1, start), (end, end - 1)]
        if not any(
            0 <= loud < len(samples) and _is_cliff(samples[loud], samples[quiet], levels_dbm.max())
            for loud, quiet in edges
        ):
            continue
        silent_s = samples[end - 1].time_s - samples[start].time_s
        if silent_s > max(1.5, 2 * dwell_s):
            raise SignalError(
                f"The transmitter stopped during the scan, for {silent_s:.0f} s or more.",
                "Keep it transmitting for the whole run: use its test mode and a new battery.",
            )
        dropped.update(range(start, end))
    return [sample for index, sample in enumerate(samples) if index not in dropped]


def _is_cliff(loud: Sample, quiet: Sample, best_dbm: float) -> bool:
    apart = math.hypot(loud.azimuth_deg - quiet.azimuth_deg, loud.height_cm - quiet.height_cm)
    steep = loud.level_dbm - quiet.level_dbm > _CLIFF_DB + _CLIFF_DB_PER_DEG * apart
    return steep and loud.level_dbm > best_dbm - _STRONG_DB
