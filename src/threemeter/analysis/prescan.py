"""What a prescan shows: signals over the noise, and whether each is the device's."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from threemeter.analysis.decibels import amplitude_db
from threemeter.analysis.envelope import Levels
from threemeter.analysis.measurement import Polarization
from threemeter.analysis.trace import Trace

#: Noise alone does not get this far above one sweep's ceiling in a whole prescan.
HEARD_DB = 3.0
#: The keying sidebands of a strong line are allowed for up to this far from it.
SIDEBANDS_HZ = 11e6
_FLOOR_PARTS = 24
_PROMINENT_DB = 3.0
_FLAT_DB = 1.2


class Look(NamedTuple):
    """One level on the move. `leg` numbers the travel; `over_db` is over the highest noise."""

    time_s: float
    azimuth_deg: float
    height_cm: float
    polarization: Polarization
    leg: int
    level_dbm: float
    over_db: float

    @property
    def heard(self) -> bool:
        return self.over_db > HEARD_DB


def floor_dbm(held: Trace) -> Levels:
    """The running median of a wide trace: its noise, and whatever is broad."""
    parts = np.array_split(np.arange(len(held.levels_dbm)), _FLOOR_PARTS)
    size = len(parts[-1])
    medians_dbm = np.median([held.levels_dbm[part[:size]] for part in parts], axis=1)
    middles = [(part[0] + part[-1]) / 2 for part in parts]
    return np.asarray(np.interp(np.arange(len(held.levels_dbm)), middles, medians_dbm))


def suspects(held: Trace) -> NDArray[np.intp]:
    """The points of a wide trace that are the tops of signals, the strongest first."""
    over_db = held.levels_dbm - floor_dbm(held)
    spread_db = 1.48 * float(np.median(abs(over_db)))
    padded = np.pad(held.levels_dbm, 1, constant_values=-np.inf)
    is_top = (held.levels_dbm >= padded[:-2]) & (held.levels_dbm > padded[2:])
    tops = np.flatnonzero(is_top & (over_db > max(_PROMINENT_DB, 6 * spread_db)))
    return tops[np.argsort(-held.levels_dbm[tops])]


def sidebands_db(offset_hz: float, rbw_hz: float) -> float:
    """The most that hard keying can show this far from a line, against the line itself."""
    if abs(offset_hz) > SIDEBANDS_HZ:
        return -math.inf
    return min(amplitude_db(0.4 * rbw_hz / max(abs(offset_hz), 1.0)), 0.0)


def lines_in(trace: Trace) -> list[tuple[float, float]]:
    """Frequency and level of each line in a slow, narrow sweep, the strongest first.

    A line stands above both its flanks, which keying sidebands do not.
    """
    cells = max(min(round(trace.span_hz / trace.rbw_hz), len(trace.levels_dbm)), 1)
    parts = np.array_split(np.arange(len(trace.levels_dbm)), cells)
    tops = [int(part[trace.levels_dbm[part].argmax()]) for part in parts]
    levels_dbm, found = trace.levels_dbm[tops], []
    for cell in np.flatnonzero(levels_dbm > trace.noise_ceiling_dbm + 1).tolist():
        if levels_dbm[cell] < levels_dbm[max(cell - 2, 0) : cell + 3].max():
            continue
        flanks = (levels_dbm[max(cell - 8, 0) : max(cell - 2, 0)], levels_dbm[cell + 3 : cell + 9])
        beside_dbm = max((float(np.median(side)) for side in flanks if len(side)), default=-np.inf)
        if levels_dbm[cell] > beside_dbm + _PROMINENT_DB:
            found.append((centre_hz(trace, tops[cell]), float(levels_dbm[cell])))
    return sorted(found, key=lambda line: -line[1])


def centre_hz(trace: Trace, top: int) -> float:
    """Of the filter's shape around a point, since noise moves the highest point about."""
    frequencies_hz = trace.frequencies_hz
    near = abs(frequencies_hz - frequencies_hz[top]) < trace.rbw_hz
    shoulders_hz = frequencies_hz[near & (trace.levels_dbm > trace.levels_dbm[top] - 3)]
    return float(shoulders_hz[0] + shoulders_hz[-1]) / 2


def _turns(looks: Sequence[Look]) -> Iterator[list[Look]]:
    """The legs that went round at one height."""
    for _, group in groupby(looks, key=lambda look: look.leg):
        leg = list(group)
        if np.ptp([look.height_cm for look in leg]) < 5:
            yield leg


def flat_in(looks: Sequence[Look]) -> set[Polarization] | None:
    """The polarizations in which the level ignores the turntable. None if it follows it."""
    flat: set[Polarization] = set()
    for turn in _turns(looks):
        heard = [look for look in turn if look.heard]
        if len(heard) < 4 or np.ptp([look.azimuth_deg for look in heard]) < 30:
            continue
        low_dbm, high_dbm = np.quantile([look.level_dbm for look in heard], (0.1, 0.9))
        over_db = float(np.median([look.over_db for look in heard]))
        if high_dbm - low_dbm > _FLAT_DB + 3 * 10 ** (-over_db / 20):
            return None
        is_steady = len(heard) > 0.8 * len(turn) or over_db > HEARD_DB + 6
        if is_steady and np.ptp([look.azimuth_deg for look in heard]) > 150:
            flat.add(heard[0].polarization)
    return flat


def is_receiver_product(looks: Sequence[Look], carrier: Sequence[Look], harmonic: int) -> bool:
    """Whether it moves n dB for each dB of the carrier, as an overdriven stage's harmonic does."""
    pairs: list[tuple[float, float]] = []
    for leg, group in groupby((look for look in looks if look.over_db > 6), lambda look: look.leg):
        own, drive = list(group), [look for look in carrier if look.leg == leg]
        if len(drive) > 1:
            known = [look.time_s for look in drive], [look.level_dbm for look in drive]
            drive_dbm = np.interp([look.time_s for look in own], *known)
            pairs += zip(drive_dbm, (look.level_dbm for look in own), strict=True)
    if len(pairs) < 8:
        return False
    drive_dbm, own_dbm = np.array(pairs).T
    if np.ptp(drive_dbm) < 1 or np.ptp(own_dbm) < 2:
        return False
    slope = np.polyfit(drive_dbm, own_dbm, 1)[0]
    return bool(abs(slope / harmonic - 1) < 0.3 and np.corrcoef(drive_dbm, own_dbm)[0, 1] > 0.9)


def lobes(looks: Sequence[Look], width_deg: float) -> list[Look]:
    """The best look of each separate lobe, the strongest first."""
    found: list[Look] = []
    heard = sorted((look for look in looks if look.heard), key=lambda look: -look.level_dbm)
    for rank, look in enumerate(heard[:40]):
        if not any(_is_beside(look, higher, width_deg) for higher in heard[:rank]):
            found.append(look)
    return found


def _is_beside(one: Look, other: Look, width_deg: float) -> bool:
    apart_deg = abs((one.azimuth_deg - other.azimuth_deg + 180) % 360 - 180)
    is_near = apart_deg < width_deg and abs(one.height_cm - other.height_cm) < 80
    return is_near and one.polarization == other.polarization


def silent_stretch(looks: Sequence[Look]) -> tuple[Look, bool] | None:
    """The last look before the carrier broke off, and whether it stayed away to the end."""
    for index in reversed(range(len(looks) - 2)):
        after = looks[index + 1 :]
        if looks[index].over_db > HEARD_DB + 12 and not (after[0].heard or after[1].heard):
            return looks[index], not any(look.heard for look in after)
    return None
