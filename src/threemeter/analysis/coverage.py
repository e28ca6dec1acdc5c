"""How closely a scan covered its range."""

from collections.abc import Iterable
from itertools import pairwise

FULL_TURN_DEG = 360.0
FULL_HEIGHT_CM = (100.0, 400.0)  # ANSI C63.10
#: A moving scan leaves no more than this between two samples.
WIDEST_GAP_DEG, WIDEST_GAP_CM = 20.0, 25.0


def widest_gap(positions: Iterable[float], limits: tuple[float, float]) -> tuple[float, float]:
    """The two ends of the widest stretch within `limits` that holds no position."""
    inside = [position for position in positions if limits[0] < position < limits[1]]
    return max(pairwise(sorted([*limits, *inside])), key=lambda gap: gap[1] - gap[0])
