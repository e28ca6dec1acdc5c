"""What a prescan shows: signals over the noise, and whether each is the device's."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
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
#: No null of a pattern takes a level this far over the noise away for two looks in a row.
_CLEAR_DB = 18.0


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


class Absence(NamedTuple):
    """`last` is where the signal numbered `witness` was heard next to it."""

    witness: int
    last: Look
    #: Nothing has been heard since.
    lasts: bool


def floor_dbm(held: Trace) -> Levels:
    """The running median of a wide trace: its noise, and whatever is broad."""
    points = len(held.levels_dbm)
    size = max(points // _FLOOR_PARTS, 1)
    firsts = np.linspace(0, points - size, _FLOOR_PARTS).astype(int)
    medians_dbm = np.median(held.levels_dbm[firsts[:, None] + np.arange(size)], axis=1)
    return np.asarray(np.interp(np.arange(points), firsts + size / 2, medians_dbm))


def suspects(trace: Trace, held: Trace | None = None) -> NDArray[np.intp]:
    """The points of a wide trace that are the tops of signals, the strongest first.

    One sweep is held against the noise of `held`, the maximum hold that it belongs to.
    """
    levels_dbm, padded = trace.levels_dbm, np.pad(trace.levels_dbm, 1, constant_values=-np.inf)
    is_top = (levels_dbm >= padded[:-2]) & (levels_dbm > padded[2:])
    tops = np.flatnonzero(is_top & (levels_dbm > _threshold_dbm(held or trace)))
    return tops[np.argsort(-levels_dbm[tops])]


def unresolved_dbm(held: Trace) -> Levels:
    """A wide trace without its signals: the most that went unnoticed at each point."""
    is_signal = np.convolve(held.levels_dbm > _threshold_dbm(held), np.ones(7), "same") > 0
    return np.where(is_signal, floor_dbm(held), np.maximum(held.levels_dbm, floor_dbm(held)))


def _threshold_dbm(held: Trace) -> Levels:
    floor = floor_dbm(held)
    spread_db = 1.48 * float(np.median(abs(held.levels_dbm - floor)))
    return floor + max(_PROMINENT_DB, 6 * spread_db)


def sidebands_db(offset_hz: float, rbw_hz: float) -> float:
    """The most that hard keying can show this far from a line, against the line itself."""
    if abs(offset_hz) > SIDEBANDS_HZ:
        return -math.inf
    return min(amplitude_db(0.4 * rbw_hz / max(abs(offset_hz), 1.0)), 0.0)


def lines_in(trace: Trace, over_db: float = 1.0) -> list[tuple[float, float]]:
    """Frequency and level of each line in a slow, narrow sweep, the strongest first.

    A line stands above both its flanks, or above a deep dip in each. Keying sidebands do not.
    """
    cells = max(min(round(trace.span_hz / trace.rbw_hz), len(trace.levels_dbm)), 1)
    edges = np.arange(cells + 1) * len(trace.levels_dbm) // cells
    levels_dbm, found = np.maximum.reduceat(trace.levels_dbm, edges[:-1]), []
    for cell in np.flatnonzero(levels_dbm > trace.noise_ceiling_dbm + over_db).tolist():
        if levels_dbm[cell] < levels_dbm[max(cell - 2, 0) : cell + 3].max():
            continue
        flanks = (levels_dbm[: max(cell - 1, 0)][::-1][:7], levels_dbm[cell + 2 : cell + 9])
        beside_dbm = max(
            (min(np.median(side), side[:2].min() + _PROMINENT_DB) for side in flanks if len(side)),
            default=-np.inf,
        )
        if levels_dbm[cell] > beside_dbm + _PROMINENT_DB:
            top = edges[cell] + trace.levels_dbm[edges[cell] : edges[cell + 1]].argmax()
            found.append((centre_hz(trace, int(top)), float(levels_dbm[cell])))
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
        heard = [look for look in turn if look.over_db > HEARD_DB - 1]
        if len(heard) < 5 or np.ptp([look.azimuth_deg for look in heard]) < 30:
            continue
        low_dbm, high_dbm = np.quantile([look.level_dbm for look in heard], (0.1, 0.9))
        over_db = float(np.median([look.over_db for look in heard]))
        if high_dbm - low_dbm > _FLAT_DB + 1.5 * 10 ** (-over_db / 20):
            return None
        is_steady = len(heard) > 0.8 * len(turn) or over_db > HEARD_DB + 6
        if is_steady and np.ptp([look.azimuth_deg for look in heard]) > 150:
            flat.add(heard[0].polarization)
    return flat


def follows(looks: Sequence[Look]) -> bool:
    """Whether the level is seen to follow the turntable."""
    return flat_in(looks) is None


def has_pedestal(looks: Sequence[Look], within_db: float) -> bool:
    """Whether it has no null that deep in any turn, as when an ambient signal lies under it."""
    level = [look for turn in _turns(looks) if len(turn) > 8 for look in turn]
    if len({look.polarization for look in level}) < 2:
        return False
    low_dbm, high_dbm = np.quantile([look.level_dbm for look in level], (0.02, 1))
    return bool(high_dbm - low_dbm < within_db and np.mean([x.heard for x in level]) > 0.95)


def longest_absence_s(looks: Sequence[Look]) -> float:
    """Between two looks that heard it, in one polarization."""
    heard = [(number, look) for number, look in enumerate(looks) if look.heard]
    return max(
        (
            later.time_s - earlier.time_s
            for (first, earlier), (last, later) in pairwise(heard)
            if last > first + 1 and earlier.polarization == later.polarization
        ),
        default=0.0,
    )


def is_strong_above(looks: Sequence[Look], height_cm: float) -> bool:
    """Whether it is about as strong somewhere above that height as anywhere."""
    best_dbm = float(np.quantile([look.level_dbm for look in looks], 0.99))
    high = (look for look in looks if look.height_cm > height_cm and look.over_db > 2 * HEARD_DB)
    return any(look.level_dbm > best_dbm - 2.0 for look in high)


def _driven(looks: Sequence[Look], carrier: Sequence[Look]) -> Levels:
    """The carrier's level at the time of each look, and the look's own, as two rows."""
    pairs: list[tuple[float, float]] = []
    for leg, group in groupby(looks, lambda look: look.leg):
        own, drive = list(group), [look for look in carrier if look.leg == leg]
        if len(drive) > 8:
            known = [look.time_s for look in drive], [look.level_dbm for look in drive]
            drive_dbm = np.interp([look.time_s for look in own], *known)
            pairs += zip(drive_dbm, (look.level_dbm for look in own), strict=True)
    return np.array(pairs).reshape(-1, 2).T


def is_receiver_product(looks: Sequence[Look], carrier: Sequence[Look], harmonic: int) -> bool:
    """Whether it moves n dB for each dB of the carrier, as an overdriven stage's harmonic does."""
    without_noise = [
        look._replace(level_dbm=look.level_dbm + amplitude_db(1 - 0.8 * 10 ** (-look.over_db / 20)))
        for look in looks
        if look.heard
    ]
    drive_dbm, own_dbm = _driven(without_noise, carrier)
    if len(own_dbm) < 6 or np.ptp(drive_dbm) < 1 or np.ptp(own_dbm) < 2:
        return False
    slope = np.polyfit(drive_dbm, own_dbm, 1)[0]
    return bool(abs(slope / harmonic - 1) < 0.3 and np.corrcoef(drive_dbm, own_dbm)[0, 1] > 0.8)


def most_product_db(looks: Sequence[Look], carrier: Sequence[Look], harmonic: int) -> float:
    """The receiver's own harmonic lies at most this far above n times the carrier's level.

    It is in every look. The lowest few are left out, since they may have met a pause.
    """
    drive_dbm, own_dbm = _driven(looks, carrier)
    if not len(own_dbm):
        return math.inf
    return float(np.quantile(own_dbm - harmonic * drive_dbm, 0.03))


def lobes(looks: Sequence[Look], width_deg: float) -> list[Look]:
    """The top of each separate lobe, the strongest first."""
    found: list[Look] = []
    heard = sorted((look for look in looks if look.heard), key=lambda look: -look.level_dbm)
    for rank, look in enumerate(heard[:60]):
        if not any(_is_beside(look, higher, width_deg) for higher in heard[:rank]):
            around_deg = [
                other.azimuth_deg
                for other in heard
                if other.leg == look.leg
                and other.level_dbm > look.level_dbm - 1
                and abs(other.azimuth_deg - look.azimuth_deg) < 0.8 * width_deg
                and abs(other.height_cm - look.height_cm) < 5
            ]
            found.append(look._replace(azimuth_deg=(min(around_deg) + max(around_deg)) / 2))
    return found


def _is_beside(one: Look, other: Look, width_deg: float) -> bool:
    apart_deg = abs((one.azimuth_deg - other.azimuth_deg + 180) % 360 - 180)
    is_near = apart_deg < width_deg and abs(one.height_cm - other.height_cm) < 80
    return is_near and one.polarization == other.polarization


def top_of(cut: Sequence[Look]) -> Look:
    """The middle of a cut's top, which neither noise nor one high pulse moves."""
    levels_dbm = np.array([look.level_dbm for look in cut])
    if len(cut) > 15:
        padded = np.pad(levels_dbm, 1, mode="reflect")
        levels_dbm = np.median([padded[:-2], levels_dbm, padded[2:]], axis=0)
    top = int(levels_dbm.argmax())
    lower = levels_dbm < levels_dbm[top] - 0.3 - 3 * 10 ** (-cut[top].over_db / 20)
    before, after = np.flatnonzero(lower[:top]), top + np.flatnonzero(lower[top:])
    middle = cut[(before[-1] + after[0]) // 2] if len(before) and len(after) else cut[top]
    rise_db = float(levels_dbm[top]) - middle.level_dbm
    return middle._replace(level_dbm=middle.level_dbm + rise_db, over_db=middle.over_db + rise_db)


def is_broken(cut: Sequence[Look]) -> bool:
    """Whether a pause, or a foreign burst, has met the top of a cut."""
    best = max(cut, key=lambda look: look.level_dbm)
    abrupt_db = min(max(best.over_db - 2, 5.0), 9.0)
    steps = (sorted((one.level_dbm, other.level_dbm)) for one, other in pairwise(cut))
    is_abrupt = any(high > max(low + abrupt_db, best.level_dbm - 3) for low, high in steps)
    return is_abrupt or not best.heard


def silence(signals: Sequence[Sequence[Look]], since_s: float, least_s: float) -> Absence | None:
    """A time since then in which all of these keyed signals were away, and not as in a null."""
    recent = [[look for look in looks if look.time_s >= since_s] for looks in signals]
    heard_s = np.array([look.time_s for looks in recent for look in looks if look.heard])
    strong = [
        (look.time_s, number, look)
        for number, looks in enumerate(signals)
        for look in looks
        if look.over_db > _CLEAR_DB and len(recent[number]) > 2
    ]
    if strong and not len(heard_s):
        return Absence(*max(strong)[1:], lasts=True)
    found = None
    for number, looks in enumerate(recent):
        for ordered in (looks[::-1], looks):
            for last, first, second in zip(ordered, ordered[1:], ordered[2:], strict=False):
                if last.over_db > _CLEAR_DB and not (first.heard or second.heard):
                    before_s = heard_s[heard_s < first.time_s].max(initial=since_s)
                    after_s = heard_s[heard_s > first.time_s].min(initial=math.inf)
                    if after_s == math.inf:
                        return Absence(number, last, lasts=True)
                    if after_s - before_s > least_s and before_s < second.time_s < after_s:
                        found = Absence(number, last, lasts=False)
    return found
