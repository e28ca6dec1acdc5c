"""Keeping a scan's samples free of the transmitter's pauses and of foreign bursts."""

import math

import numpy as np

from threemeter.analysis.decibels import to_amplitude
from threemeter.analysis.pulses import runs
from threemeter.analysis.readings import Sample

_CLIFF_DB, _CLIFF_DB_PER_DEG = 12.0, 1.0


def without_dropouts(samples: list[Sample], noise_dbm: float) -> list[Sample]:
    """Leave out what was sampled in a pause. A null has slopes; a pause has a cliff."""
    levels_dbm = np.array([sample.level_dbm for sample in samples])
    dropped: set[int] = set()
    for start, end in runs(levels_dbm < noise_dbm + 3):
        edges = [(start - 1, start), (end, end - 1)]
        if any(
            0 <= loud < len(samples) and _is_cliff(samples[loud], samples[quiet])
            for loud, quiet in edges
        ):
            dropped.update(range(start, end))
    return [sample for index, sample in enumerate(samples) if index not in dropped]


def without_spikes(samples: list[Sample], noise_dbm: float) -> list[Sample]:
    """Leave out one or two samples in a row that stand above a pattern's smooth course.

    They are a foreign burst or a high first pulse, and would draw the search to a false lobe.
    """
    if len(samples) < 7:
        return samples
    volts = np.array([to_amplitude(sample.level_dbm) for sample in samples])
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(volts, 3, mode="reflect"), 7)
    middle = np.median(windows[:, 1:-1], axis=1)
    slope = np.sort(abs(np.diff(windows, axis=1)), axis=1)[:, 3]
    spikes = volts > 1.05 * middle + 3 * slope + 2 * to_amplitude(noise_dbm)
    return [sample for sample, spike in zip(samples, spikes, strict=True) if not spike]


def _is_cliff(loud: Sample, quiet: Sample) -> bool:
    apart = math.hypot(loud.azimuth_deg - quiet.azimuth_deg, loud.height_cm - quiet.height_cm)
    return loud.level_dbm - quiet.level_dbm > _CLIFF_DB + _CLIFF_DB_PER_DEG * apart
