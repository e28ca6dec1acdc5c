"""Whether the received level answers to each axis on its own, as a device on the table must."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from threemeter.analysis.power import wavelength_m
from threemeter.analysis.readings import Sample

#: Azimuth in degrees and height in cm: so near counts as the same, and so far as another.
_SAME, _CLOSE, _APART = np.array([0.8, 1.0]), np.array([3.0, 3.0]), np.array([15.0, 20.0])
#: Of the highest field. A late readout on a steep slope cannot make this much.
_CLEAR_SHARE = 0.27
_PAUSE_SHARE = 0.2
_ON_THE_MOVE_S = 0.6
_MOST_PAIRED = 1000
_MISFIT = 0.12  # walls leave an upright antenna about 0.04 off, and a lying one is 0.16 off


def answers_to_axis(samples: Sequence[Sample], axis: int, least_db: float) -> bool:
    """Whether two samples that differ only in azimuth (axis 0) or height (1) differ in level.

    `least_db` is what the device's own unsteadiness and the noise could explain.
    """
    places, fields = _columns(samples)
    some = _some_of(len(places))
    apart = abs(places[some, None] - places)
    moved = apart[..., axis] > _APART[axis]
    least, most = _bounds(samples, fields)
    higher, lower = np.broadcast_arrays(least[some, None], most)
    return _differ(higher, lower, moved, apart[..., 1 - axis], 1 - axis, least_db)


def answers_to_polarization(
    first: Sequence[Sample], second: Sequence[Sample], least_db: float
) -> bool:
    """Whether samples of the two polarizations differ in level at the same position."""
    places, fields = _columns([*first, *second])
    least, most = _bounds([*first, *second], fields)
    count = len(first)
    some = _some_of(count)
    apart = abs(places[some, None] - places[count:])
    close = apart[..., 0] <= _CLOSE[0]
    in_place = np.where(apart[..., 0] <= _SAME[0], apart[..., 1], np.maximum(apart[..., 1], 2))
    higher = np.maximum.outer(least[some], least[count:])
    lower = np.minimum.outer(most[some], most[count:])
    return _differ(higher, lower, close, in_place, 1, least_db)


def comes_from_the_table(
    samples: Sequence[Sample],
    *,
    vertical: bool,
    frequency_mhz: float,
    distance_m: float,
    table_height_m: float,
    floor: bool,
) -> bool:
    """Whether the field over height is that of a source on the table that radiates all round.

    A lying antenna that a slipping table keeps pointed at the mast is vertically polarized too,
    but has its lobes at other heights than an upright one.
    """
    places, fields = _columns(samples)
    signs = np.array([1, 1 if vertical else -1][: 1 + floor])
    wavenumber = math.tau / wavelength_m(frequency_mhz)

    def misfit(source_m: float) -> float:
        rises_m = places[:, 1, None] / 100 + np.array([-source_m, source_m][: 1 + floor])
        paths_m = np.hypot(distance_m, rises_m)
        model = abs(
            (np.exp(-1j * wavenumber * paths_m) * signs / paths_m ** (2 + vertical)).sum(axis=1)
        )
        return float(np.std(fields - model * (model @ fields) / (model @ model)))

    return min(map(misfit, table_height_m + np.arange(-0.05, 0.26, 0.025))) < _MISFIT


def _some_of(count: int) -> NDArray[np.int_]:
    """Which samples are paired with all others. Of a fine grid only a few, to stay linear."""
    return np.linspace(0, count - 1, count if count <= _MOST_PAIRED else 100).round().astype(int)


def _columns(samples: Sequence[Sample]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The positions, and the fields as shares of the highest."""
    rows = np.array([(s.azimuth_deg, s.height_cm, s.level_dbm) for s in samples])
    return rows[:, :2], 10 ** ((rows[:, 2] - rows[:, 2].max()) / 20)


def _bounds(
    samples: Sequence[Sample], fields: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The least and most of each field. On the move, it may belong one sample earlier or later."""
    steps_s = np.diff([sample.time_s for sample in samples])
    joined = (steps_s > 0) & (steps_s < _ON_THE_MOVE_S)
    before, after = fields.copy(), fields.copy()
    before[1:][joined], after[:-1][joined] = fields[:-1][joined], fields[1:][joined]
    return np.min([before, fields, after], axis=0), np.max([before, fields, after], axis=0)


def _differ(
    higher: NDArray[np.float64],
    lower: NDArray[np.float64],
    pairs: NDArray[np.bool_],
    apart: NDArray[np.float64],
    axis: int,
    least_db: float,
) -> bool:
    """Whether pairs differ by more than their distance `apart` along `axis` explains.

    One high sample proves nothing, since it may hold a foreign burst or a press's first pulse.
    Nor does a very low one, which may have fallen into a pause.
    """
    unexplained = higher * 10 ** (-least_db / 20) - lower
    sending = lower > _PAUSE_SHARE * higher
    exact = (apart <= _SAME[axis]) & (unexplained > 0.04)
    close = (apart <= _CLOSE[axis]) & (unexplained > _CLEAR_SHARE - 0.06)
    return len(np.unique(higher[pairs & (higher > 0.5) & sending & (exact | close)])) > 1
