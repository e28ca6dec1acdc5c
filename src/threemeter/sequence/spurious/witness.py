"""Levels that show, on a path that is not the fundamental's, that the device sent unchanged."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from threemeter.analysis import prescan
from threemeter.analysis.paths import HIGHEST_HARMONIC, Range
from threemeter.analysis.prescan import HEARD_DB, Look
from threemeter.sequence.spurious.follower import watch_on
from threemeter.sequence.spurious.keying import Keying
from threemeter.sequence.spurious.prescan import Prescan, Signal

_CLEAR_DB = 11.0
_FEWEST_LOOKS = 4
#: Further up, a broadband antenna's gain is too uncertain.
_MOST_BEYOND = 3
_BEYOND_SPACING_DEG = 30.0


def witnesses(scan: Prescan) -> list[Signal]:
    """A clock does not count, since it may run on when the transmitter has timed out."""
    return [s for s in scan.keyed if s.harmonic == 1 or prescan.follows(s.watch.looks)]


def earliest_levels(signals: Sequence[Signal]) -> list[tuple[Signal, Look]]:
    """From the first turn in which any was heard well: the clear tops, or else the best."""
    tops = [(signal, top) for signal in signals for top in _tops(signal.watch.looks)]
    tops = [(signal, top) for signal, top in tops if top.over_db > 2 * HEARD_DB]
    first = [(signal, top) for signal, top in tops if top.leg == min(one.leg for _, one in tops)]
    first.sort(key=lambda pair: -pair[1].over_db)
    return [pair for pair in first if pair[1].over_db > _CLEAR_DB] or first[:1]


def harmonics_in(ranges_mhz: Sequence[Range], keying: Keying) -> list[Signal]:
    """The first harmonics in the ranges of the next paths, for this path to listen to as well."""
    found = [
        Signal(watch_on(n * keying.carrier_hz, keying.dwell_s), n)
        for n in range(2, HIGHEST_HARMONIC + 1)
        if any(low < n * keying.carrier_hz / 1e6 < high for low, high in ranges_mhz)
    ]
    for signal in found:
        signal.watch.spacing_deg = _BEYOND_SPACING_DEG
    return found[:_MOST_BEYOND]


def _tops(looks: Sequence[Look]) -> Iterator[Look]:
    """Of each travel, with the second highest level: the highest may be a foreign burst's."""
    for _, group in groupby(looks, lambda look: look.leg):
        if len(leg := sorted(group, key=lambda look: -look.level_dbm)) >= _FEWEST_LOOKS:
            yield leg[0]._replace(level_dbm=leg[1].level_dbm, over_db=leg[1].over_db)
