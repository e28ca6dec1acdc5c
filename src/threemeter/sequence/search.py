"""The search for the strongest azimuth and height of one polarization.

One turn with the mast running up and down covers the whole range. Then each further leg goes
where a stronger field is still possible, until none is.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from threemeter.analysis.coverage import WIDEST_GAP_CM, WIDEST_GAP_DEG, widest_gap
from threemeter.analysis.readings import Sample
from threemeter.errors import SignalError
from threemeter.sequence.pattern import Outlook, Pattern
from threemeter.sequence.priors import Array, Site
from threemeter.sequence.route import Leg, Position, best_leg

SETTLED_DB = 0.015
_MOST_LEGS = 40
_MOST_PATCHES = 40
_SIDESTEP = np.array([7.0, 8.0])  # degrees and cm


@dataclass(frozen=True)
class Region:
    azimuth_deg: tuple[float, float]
    height_cm: tuple[float, float]

    def grid(self, step_deg: float, step_cm: float) -> tuple[Array, Array]:
        """Even steps no wider than those, with both ends."""
        return _spaced(self.azimuth_deg, step_deg), _spaced(self.height_cm, step_cm)


class Scanner(Protocol):
    """Moves the axes and samples the level on the way."""

    @property
    def samples(self) -> list[Sample]: ...
    @property
    def position(self) -> Position: ...
    @property
    def speeds(self) -> tuple[float, float]: ...
    @property
    def noise_dbm(self) -> float: ...

    def travel(self, leg: Leg, *, shuttle: Region | None = None) -> None:
        """With `shuttle`, the axis that is done first runs to and fro until the other is."""

    def visit(self, position: Position) -> Sample:
        """Go there, let the axes settle and take one sample."""


def search(scanner: Scanner, region: Region, site: Site, polarization: str) -> float:
    """Leave the axes at the strongest position. Returns what more might be gained, in dB."""
    _cover(scanner, region)
    last_doubt_db, crossed = np.inf, False
    for legs_left in range(_MOST_LEGS, -1, -1):
        pattern = Pattern(scanner.samples, site, polarization, scanner.noise_dbm)
        outlook = pattern.outlook(*region.grid(7.5, 12.5))
        remaining_gain_db = float(outlook.gain_db.max())
        settled_db = SETTLED_DB
        if pattern.top_dbm < scanner.noise_dbm + 14:  # nothing but noise: no move can gain
            settled_db = np.inf
        if remaining_gain_db > settled_db and legs_left > 1:
            if (
                0.9 < remaining_gain_db / last_doubt_db < 1.1
            ):  # the last leg did not help with the worst
                settled_db = max(settled_db, remaining_gain_db / 2)
            last_doubt_db = remaining_gain_db
            scanner.travel(best_leg(outlook, scanner.position, scanner.speeds, settled_db))
            continue
        target, gain_db = _summit(pattern, outlook, region, scanner.position)
        if legs_left == 0 or settled_db == np.inf:
            break
        if not crossed and (beside := _beside_the_path(scanner, region, target)):
            crossed = True
            scanner.travel(Leg.through(scanner.position, beside, target))
        elif gain_db >= 0.02:
            scanner.travel(Leg.to(target))
        else:
            break
    return remaining_gain_db


def step_through(
    scanner: Scanner, azimuths_deg: Sequence[float], heights_cm: Sequence[float], *, by_rows: bool
) -> None:
    """Read every point of a grid standing still, and leave the axes at the strongest.

    `by_rows` makes a turn at each height; otherwise the mast runs at each azimuth.
    """
    around = _from_nearer_end(azimuths_deg, scanner.position[0])
    upward = _from_nearer_end(heights_cm, scanner.position[1])
    slow, fast = (upward, around) if by_rows else (around, upward)
    for outer in slow:
        for inner in fast:
            scanner.visit((inner, outer) if by_rows else (outer, inner))
        fast.reverse()
    best = max(scanner.samples, key=lambda sample: sample.level_dbm)
    scanner.visit((best.azimuth_deg, best.height_cm))


def _cover(scanner: Scanner, region: Region) -> None:
    azimuth_deg, height_cm = scanner.position
    around = _from_nearer_end(region.azimuth_deg, azimuth_deg)
    upward = _from_nearer_end(region.height_cm, height_cm)
    scanner.travel(Leg(tuple(around), tuple(upward)), shuttle=region)
    # A repeated sweep, or an axis faster than the sampling, leaves a gap: read its middle.
    for _ in range(_MOST_PATCHES):
        azimuth_deg, height_cm = scanner.position
        gap_deg = widest_gap([s.azimuth_deg for s in scanner.samples], region.azimuth_deg)
        gap_cm = widest_gap([s.height_cm for s in scanner.samples], region.height_cm)
        patch = (
            round(sum(gap_deg) / 2) if gap_deg[1] - gap_deg[0] > WIDEST_GAP_DEG else azimuth_deg,
            round(sum(gap_cm) / 2) if gap_cm[1] - gap_cm[0] > WIDEST_GAP_CM else height_cm,
        )
        if patch == scanner.position:
            return
        scanner.travel(Leg.to(patch))
        scanner.visit(patch)
    raise SignalError(
        "The scan keeps leaving gaps between its samples.",
        "Check the analyzer's link, or give the plan azimuth_step_deg and height_step_cm.",
    )


def _beside_the_path(scanner: Scanner, region: Region, summit: Position) -> Position | None:
    """A point off the line, if one straight line is all that has been seen of the summit."""
    places = np.array([(s.azimuth_deg, s.height_cm) for s in scanner.samples])
    offsets = (places - summit) / _SIDESTEP
    near = offsets[abs(offsets).max(axis=1) < 3]
    limits = np.array([region.azimuth_deg, region.height_cm]).T
    if len(near) < 3 or (limits[0] == limits[1]).any():
        return None
    _, spreads, directions = np.linalg.svd(near - near.mean(axis=0), full_matrices=False)
    if spreads[1] / np.sqrt(len(near)) > 0.2:
        return None
    sides = [np.clip(summit + way * directions[1] * _SIDESTEP, *limits) for way in (1, -1)]
    azimuth_deg, height_cm = max(sides, key=lambda side: abs(side - summit).sum()).round()
    return float(azimuth_deg), float(height_cm)


def _summit(
    pattern: Pattern, outlook: Outlook, region: Region, here: Position
) -> tuple[Position, float]:
    """The best point on a fine grid, and how much better it is than `here`."""
    azimuths_deg, heights_cm = region.grid(1, 2)
    azimuths_deg = azimuths_deg[abs((azimuths_deg - outlook.best[0] + 180) % 360 - 180) <= 8]
    heights_cm = heights_cm[abs(heights_cm - outlook.best[1]) <= 14]
    power = pattern.power(azimuths_deg, heights_cm)
    far = np.maximum(abs(azimuths_deg - here[0])[:, None], abs(heights_cm - here[1]))
    row, column = np.unravel_index((power * (1 - 1e-5 * far)).argmax(), power.shape)  # 0° = 360°
    present = pattern.power(np.array([here[0]]), np.array([here[1]])).item()
    gain_db = float(10 * np.log10(power[row, column] / present))
    return (float(azimuths_deg[row]), float(heights_cm[column])), gain_db


def _from_nearer_end(values: Sequence[float], position: float) -> list[float]:
    rising = sorted(values)
    return rising if abs(rising[0] - position) <= abs(rising[-1] - position) else rising[::-1]


def _spaced(limits: tuple[float, float], step: float) -> Array:
    return np.linspace(*limits, 1 + int(np.ceil((limits[1] - limits[0]) / step)))
