"""The scan of one polarization, moving or stepped, and what its samples show."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from threemeter.analysis.coverage import FULL_TURN_DEG
from threemeter.analysis.readings import Sample
from threemeter.inputs.method import Method
from threemeter.sequence.pattern import Pattern
from threemeter.sequence.positioners import Positioners
from threemeter.sequence.priors import Array, Site
from threemeter.sequence.scanner import LevelScanner
from threemeter.sequence.search import Region, search, step_through

Cut = tuple[tuple[float, float], ...]

_MOTOR_STEPS, _HAND_STEPS = (15.0, 50.0), (45.0, 100.0)  # degrees and cm
_STANDING_DOUBT = (0.7, 1.0)
_GRID_DEPTH_DB, _HAND_DEPTH_DB = 6.0, 1.0
_LANDMARK_DEPTH_DB = 12.0
_LANDMARK_DOUBT_DB = 0.2


@dataclass(frozen=True)
class Survey:
    search: str
    region: Region
    remaining_gain_db: float | None


def survey(
    scanner: LevelScanner, positioners: Positioners, method: Method, site: Site, polarization: str
) -> Survey:
    """Leaves the axes at the strongest position found."""
    region = positioners.region
    if not method.stepped and not any(positioners.by_hand):
        (low_deg, high_deg), (low_cm, high_cm) = region.azimuth_deg, region.height_cm
        azimuth_deg, height_cm = positioners.position
        start = min(max(azimuth_deg, low_deg), high_deg), min(max(height_cm, low_cm), high_cm)
        if positioners.settled or start != positioners.position:  # a standing sample is the best
            scanner.visit(start)
        return Survey("moving", region, search(scanner, region, site, polarization))
    step_deg, step_cm = (
        by_hand if manual else by_motor
        for manual, by_hand, by_motor in zip(
            positioners.by_hand, _HAND_STEPS, _MOTOR_STEPS, strict=True
        )
    )
    around, upward = region.grid(
        method.azimuth_step_deg or step_deg, method.height_step_cm or step_cm
    )
    if around[-1] - around[0] == FULL_TURN_DEG:
        around = around[:-1]
    step_through(
        scanner,
        method.azimuths_deg or around.round(1).tolist(),
        method.heights_cm or upward.round(1).tolist(),
        by_rows=not positioners.by_hand[0],
    )
    return Survey("grid", region, None)


def drift_reference(
    scanner: LevelScanner, pattern: Pattern, positioners: Positioners, found: Survey, summit: Sample
) -> Sample:
    """The earliest sample that is strong, and on ground so level that it can be found again."""
    if found.search == "grid":  # a lobe is the flatter, the nearer its top
        depth_db = _HAND_DEPTH_DB if any(positioners.by_hand) else _GRID_DEPTH_DB
        lowest_dbm = max(summit.level_dbm - depth_db, scanner.noise_ceiling_dbm + 12)
        return next((s for s in scanner.samples if s.level_dbm >= lowest_dbm), summit)
    azimuths_deg, heights_cm = found.region.grid(6, 10)
    level_db = 10 * np.log10(pattern.power(azimuths_deg, heights_cm))
    slopes = [
        abs(np.gradient(level_db, steps, axis=axis)) if len(steps) > 1 else 0 * level_db
        for axis, steps in enumerate((azimuths_deg, heights_cm))
    ]
    lowest_dbm = max(summit.level_dbm - _LANDMARK_DEPTH_DB, scanner.noise_ceiling_dbm + 12)
    for index, sample in enumerate(scanner.samples):
        doubt = scanner.position_doubt if index else _STANDING_DOUBT
        cell = (
            abs(azimuths_deg - sample.azimuth_deg).argmin(),
            abs(heights_cm - sample.height_cm).argmin(),
        )
        remaining_gain_db = np.hypot(slopes[0][cell] * doubt[0], slopes[1][cell] * doubt[1])
        if sample.level_dbm >= lowest_dbm and remaining_gain_db <= _LANDMARK_DOUBT_DB:
            return sample
    return summit


def cuts(
    samples: Sequence[Sample], pattern: Pattern, found: Survey, summit: Sample
) -> tuple[Cut, Cut]:
    """Level against azimuth, and against height, through the strongest position."""
    if found.search == "grid":
        row = {
            s.azimuth_deg: s.level_dbm for s in samples if abs(s.height_cm - summit.height_cm) < 2
        }
        column = {
            s.height_cm: s.level_dbm for s in samples if abs(s.azimuth_deg - summit.azimuth_deg) < 1
        }
        return tuple(sorted(row.items())), tuple(sorted(column.items()))

    def cut(positions: Array, power: Array) -> Cut:
        levels_dbm = pattern.top_dbm + 10 * np.log10(power.ravel())
        return tuple(zip(positions.round(1).tolist(), levels_dbm.round(2).tolist(), strict=True))

    azimuths_deg, heights_cm = found.region.grid(3, 5)
    return (
        cut(azimuths_deg, pattern.power(azimuths_deg, np.array([summit.height_cm]))),
        cut(heights_cm, pattern.power(np.array([summit.azimuth_deg]), heights_cm)),
    )
