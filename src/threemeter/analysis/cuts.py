"""The pattern through a maximum, as far as it was measured. Nothing is interpolated."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

Point = tuple[float, float]  # azimuth or height, and level
Segments = list[list[Point]]

# Each pair is in degrees and cm.
_ON_THE_CUT = (3.0, 4.0)
_RESOLUTION = (2.0, 3.0)
_LONGEST_LINE = (16.0, 21.0)  # a longer one could hide a null


def measured_cuts(
    samples: Iterable[Sequence[float]], azimuth_deg: float, height_cm: float
) -> tuple[Segments, Segments]:
    """Level against azimuth, and against height, from (azimuth, height, level) samples.

    Each cut is a list of segments, between which nothing was measured.
    """
    around, upward = [], []
    for deg, cm, level in samples:
        around.append((deg, abs(cm - height_cm), level))
        upward.append((cm, abs((deg - azimuth_deg + 180) % 360 - 180), level))
    return _segments(around, 0), _segments(upward, 1)


def with_measured_cuts(cut: Mapping[str, Any]) -> dict[str, Any]:
    """An entry of a plot's `cuts`. One with no segments has fitted lines, which are replaced."""
    if "azimuth_segments" in cut:
        return dict(cut)
    entry = dict(cut)
    found = measured_cuts(cut.get("samples", ()), cut["azimuth_deg"], cut["height_cm"])
    for name, segments in zip(("azimuth", "height"), found, strict=True):
        entry[f"{name}_segments"] = [[list(point) for point in one] for one in segments]
        entry[name] = [list(point) for one in segments for point in one]
    return entry


def _segments(samples: list[tuple[float, float, float]], axis: int) -> Segments:
    """From (position along the cut, distance beside it, level); the nearest sample counts."""
    nearest = {
        round(along / _RESOLUTION[axis]): (along, level)
        for along, beside, level in sorted(samples, key=lambda sample: -sample[1])
        if beside <= _ON_THE_CUT[1 - axis]
    }
    segments: Segments = []
    for point in sorted(nearest.values()):
        if not segments or point[0] - segments[-1][-1][0] > _LONGEST_LINE[axis]:
            segments.append([])
        segments[-1].append(point)
    return segments
