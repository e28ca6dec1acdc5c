"""How closely a scan covered its range."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

FULL_TURN_DEG = 360.0
FULL_HEIGHT_CM = (100.0, 400.0)  # ANSI C63.10
#: A moving scan leaves no more than this between two samples.
WIDEST_GAP_DEG, WIDEST_GAP_CM = 20.0, 25.0
NEAR_DEG, NEAR_CM = 15.0, 25.0


def widest_gap(positions: Iterable[float], limits: tuple[float, float]) -> tuple[float, float]:
    """The two ends of the widest stretch within `limits` that holds no position."""
    inside = [position for position in positions if limits[0] < position < limits[1]]
    return max(pairwise(sorted([*limits, *inside])), key=lambda gap: gap[1] - gap[0])


def covered_share(places: Iterable[tuple[float, float]]) -> float:
    """How much of one turn by 1 to 4 m lies within `NEAR_DEG` and `NEAR_CM` of a sample."""
    azimuths_deg, heights_cm = np.array(list(places)).T
    around = (np.arange(2.5, FULL_TURN_DEG, 5)[:, None] - azimuths_deg + 180) % 360 - 180
    upward = np.arange(FULL_HEIGHT_CM[0] + 2.5, FULL_HEIGHT_CM[1], 5)[:, None] - heights_cm
    near = (abs(around) <= NEAR_DEG).astype(float) @ (abs(upward) <= NEAR_CM).T
    return round(float((near > 0).mean()), 3)
