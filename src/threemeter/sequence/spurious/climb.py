"""Bringing one spurious emission to its maximum, by cuts in height and in azimuth."""

from dataclasses import replace
from functools import partial

from threemeter.analysis import prescan
from threemeter.analysis.prescan import Look
from threemeter.sequence.positioners import Positioners
from threemeter.sequence.receiver import View
from threemeter.sequence.spurious.follower import Follower, Watch, lobe_deg

AZIMUTH, HEIGHT = 0, 1
_WORTH_DB = 0.4
_MOST_CUTS = 5
_MOST_PASSES = 3


def climb(
    follower: Follower,
    positioners: Positioners,
    view: View,
    start: Look,
    *,
    reach_cm: float,
    least_cuts: int = 1,
    both_ways: bool = False,
    patience_s: float = 0.0,
    heights_cm: tuple[float, ...] = (),
) -> Look:
    """Cuts in turn, until one gains nothing. `reach_cm` is that of the first.

    The first also passes all of `heights_cm`.

    With `both_ways` each is passed in both directions, which takes out a late readout and backlash.
    A signal that falls silent is waited for, up to `patience_s`.
    """
    reaches, best = [lobe_deg(view.center_hz) + 4, reach_cm], start
    for number in range(1, _MOST_CUTS + 1):
        axis = HEIGHT if number % 2 else AZIMUTH
        before, reach = best, reaches[axis]
        also = heights_cm if number == 1 else ()
        cut = partial(_cut, follower, positioners, view, best, axis, reach, both_ways, also)
        if (top := cut()) is None and patience_s:
            if not _comes_back(follower, view, best, patience_s):
                break
            top = cut()
        best = top or best
        reaches[HEIGHT] = min(reach_cm, 35.0)
        gain_db = best.level_dbm - before.level_dbm
        # A first cut that falls short has passed beside the place where the prescan heard it.
        if number >= least_cuts and (abs(gain_db) if number == 1 else gain_db) < _WORTH_DB:
            break
    return best


def _comes_back(follower: Follower, view: View, last: Look, patience_s: float) -> bool:
    follower.go(last.polarization, (last.azimuth_deg, last.height_cm))
    watch = Watch(replace(view, sweep_time_s=max(view.sweep_time_s, 1.0)), 0.0)
    while not follower.look(watch).heard:
        if watch.looks[-1].time_s > watch.looks[0].time_s + patience_s:
            return False
    return True


def _cut(
    follower: Follower,
    positioners: Positioners,
    view: View,
    through: Look,
    axis: int,
    reach: float,
    both_ways: bool,
    also: tuple[float, ...],
) -> Look | None:
    """The top along one axis through a position, and further for as long as the level rises."""
    centre = (through.azimuth_deg, through.height_cm)

    def at(value: float) -> tuple[float, float]:
        return (value, centre[1]) if axis == AZIMUTH else (centre[0], value)

    def place(look: Look) -> float:
        return (look.azimuth_deg, look.height_cm)[axis]

    def top_between(first: float, last: float) -> Look:
        tops: list[Look] = []
        follower.go(through.polarization, at(first))
        for number in range(_MOST_PASSES):
            looks = follower.cut(at((last, first)[number % 2]), view)
            if not prescan.is_broken(looks) or number == _MOST_PASSES - 1:
                tops.append(prescan.top_of(looks))
            if len(tops) > both_ways:
                break
        middle = at(sum(map(place, tops)) / len(tops))
        return tops[-1]._replace(azimuth_deg=middle[0], height_cm=middle[1])

    if follower.polarization != through.polarization:  # each has a mast range of its own
        follower.go(through.polarization, at(centre[axis] - reach * (axis == AZIMUTH) / 2))
    low, high = (positioners.region.azimuth_deg, positioners.region.height_cm)[axis]
    if high - low < 1:
        return through
    wanted = (centre[axis] - reach, centre[axis] + reach, *also)
    ends = [max(min(wanted), low), min(max(wanted), high)]
    best = top_between(*sorted(ends, key=lambda end: abs(end - positioners.position[axis])))
    while best.heard:
        if place(best) < ends[0] + reach / 8 and ends[0] > low:
            further = (place(best), max(ends[0] - reach, low))
        elif place(best) > ends[1] - reach / 8 and ends[1] < high:
            further = (place(best), min(ends[1] + reach, high))
        else:
            return best
        ends = [min(ends[0], further[1]), max(ends[1], further[1])]
        best = max(best, top_between(*further), key=lambda look: look.level_dbm)
    return None
