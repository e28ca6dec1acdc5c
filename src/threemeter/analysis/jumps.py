"""Whether pulses that stood above those around them are the device's, or foreign bursts."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

_HIGHEST_CREST_DB = 4.0  # that is put down to the device with no proof
#: A keyed neighbour makes thousands of jumps, so each is compared with this many at most.
_MOST_WITNESSES = 150


class Jump(NamedTuple):
    time_s: float
    usual_dbm: float
    excess_db: float
    at_start: bool


@lru_cache(maxsize=1)
def judged(jumps: tuple[Jump, ...]) -> tuple[frozenset[Jump], tuple[Jump, ...]]:
    """Those that are proven to be the device's, and those that are or could be.

    A jump of the device keeps its ratio where the device is weaker, and a foreign one its level.
    """
    if not jumps:
        return frozenset(), ()
    _, usual_dbm, excess_db, at_start = np.array(jumps, dtype=float).T
    some = np.linspace(0, len(jumps) - 1, min(len(jumps), _MOST_WITNESSES)).round().astype(int)
    near_db = np.minimum(0.5, 0.1 + excess_db / 8)
    alike = abs(excess_db[:, None] - excess_db[some]) < near_db[:, None]
    elsewhere = abs(usual_dbm[:, None] - usual_dbm[some]) > 3
    elsewhere &= at_start[:, None] == at_start[some]
    needed = np.where(at_start, 0, np.maximum(1, elsewhere.sum(axis=1) / 2))
    proven = (alike & elsewhere).sum(axis=1) > needed
    recurs = (alike.sum(axis=1) > 2) & (excess_db.max() <= _HIGHEST_CREST_DB + 2)
    own = proven | ((excess_db < _HIGHEST_CREST_DB) & ((at_start > 0) | recurs))
    return (
        frozenset(jump for jump, yes in zip(jumps, proven, strict=True) if yes),
        tuple(jump for jump, yes in zip(jumps, own, strict=True) if yes),
    )
