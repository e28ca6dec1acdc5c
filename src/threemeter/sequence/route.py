"""Where to move next: the leg that clears up the most doubt for each second that it takes."""

import itertools
from dataclasses import dataclass

import numpy as np

from threemeter.sequence.pattern import Outlook
from threemeter.sequence.priors import Array

Position = tuple[float, float]  # azimuth in degrees, height in cm

_LEG_COST_S = 1.0
_RIVALS = 6
_REACH_DEG, _REACH_CM = 25.0, 35.0  # how far beside its path a leg clears up


@dataclass(frozen=True)
class Leg:
    """Both axes start together, and each runs through its own stops."""

    azimuths_deg: tuple[float, ...]
    heights_cm: tuple[float, ...]

    @classmethod
    def to(cls, position: Position) -> "Leg":
        return cls((position[0],), (position[1],))

    @classmethod
    def through(cls, start: Position, via: Position, end: Position) -> "Leg":
        return cls(_stops(start[0], via[0], end[0]), _stops(start[1], via[1], end[1]))


def best_leg(
    outlook: Outlook, start: Position, speeds: tuple[float, float], settled_db: float
) -> Leg:
    """Among the ways to one or two of the points whose doubt is above `settled_db`."""
    worth = np.sqrt(np.maximum(outlook.gain_db - settled_db, 0))
    best = outlook.best

    def from_best_s(place: Position) -> float:
        return max(abs(place[0] - best[0]) / speeds[0], abs(place[1] - best[1]) / speeds[1])

    def rate(leg: Leg) -> float:
        azimuths_deg, heights_cm, seconds = _path(leg, start, speeds)
        across = np.exp(-(((outlook.azimuths_deg[:, None] - azimuths_deg) / _REACH_DEG) ** 2))
        upward = np.exp(-(((outlook.heights_cm[:, None] - heights_cm) / _REACH_CM) ** 2))
        cleared = float((worth * np.tanh(across @ upward.T / 2)).sum())
        # The search ends at the best point, so a leg towards it is partly paid for already.
        detour_s = from_best_s((azimuths_deg[-1], heights_cm[-1])) - from_best_s(start)
        return cleared / (seconds + _LEG_COST_S + 0.8 * detour_s)

    rivals = _rivals(outlook, worth)
    legs = [Leg.to(rival) for rival in rivals]
    for via, end in itertools.product(rivals, [*rivals, best]):
        if via != end:
            legs.append(Leg.through(start, via, end))
    return max(legs, key=rate)


def _stops(start: float, via: float, end: float) -> tuple[float, ...]:
    """An axis stops on the way only to turn round."""
    return (end,) if (via - start) * (end - via) >= 0 else (via, end)


def _rivals(outlook: Outlook, worth: Array) -> list[Position]:
    left = worth.copy()
    found: list[Position] = []
    while len(found) < _RIVALS and left.max() > worth.max() / 6:
        row, column = np.unravel_index(left.argmax(), left.shape)
        azimuth_deg, height_cm = outlook.azimuths_deg[row], outlook.heights_cm[column]
        found.append((float(azimuth_deg), float(height_cm)))
        beside = abs(outlook.azimuths_deg - azimuth_deg) < 25
        left[np.outer(beside, abs(outlook.heights_cm - height_cm) < 35)] = 0
    return found


def _path(leg: Leg, start: Position, speeds: tuple[float, float]) -> tuple[Array, Array, float]:
    """Azimuths and heights along the leg, about 6° or 8 cm apart, and its duration."""
    azimuths_deg = np.array([start[0], *leg.azimuths_deg])
    heights_cm = np.array([start[1], *leg.heights_cm])
    table_s = np.cumsum(abs(np.diff(azimuths_deg, prepend=start[0]))) / speeds[0]
    mast_s = np.cumsum(abs(np.diff(heights_cm, prepend=start[1]))) / speeds[1]
    seconds = float(max(table_s[-1], mast_s[-1]))
    pace_s = min(6 / speeds[0], 8 / speeds[1])
    ticks = np.linspace(0, seconds, min(200, 2 + int(seconds / pace_s)))
    return np.interp(ticks, table_s, azimuths_deg), np.interp(ticks, mast_s, heights_cm), seconds
