"""Where a stronger field is still possible, and the quickest way to rule it out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from threemeter.sequence.pattern import Pattern, Singles
from threemeter.sequence.positioners import Leg, Pace, Position, Region
from threemeter.sequence.priors import Array

_INDIFFERENCE = 1.03  # a gain of 0.13 dB is not worth a move
_TAIL = 1.4  # power is not Gaussian: a surprise fades exponentially, at this rate a sigma
_GRAVE = 0.05  # of the maximum: a miss this large counts double
_SLACK_DB, _WEAKER_SLACK_DB, _CLEARLY_WEAKER = 0.08, 0.15, 0.2
_WEAKER_WEIGHT = 0.08  # of a gain that leaves this polarization below the other
_DB_PER_SECOND = 0.0035  # the expected gain that is worth a second of chamber time
_STANDING_DB_PER_SECOND = 0.001  # standing samples are few, so each is worth more
#: No prior is trusted far from the samples: at this distance, in degrees and cm, the power is
#: unsure by this share whatever the fit says.
_FAR, _FAR_SHARE = np.array([40.0, 35.0]), 0.022
_MOST_RIVALS = 24
_RIVAL_CELLS = 2  # rivals are more than this many points of the grid apart
ACROSS_CM = 15.0
_PATH_POINTS = 20
_ROUNDS, _TOURS = 3, 24

Tour = tuple[Position, ...]


class Outlook:
    """The expected maximum on a grid, and its rivals: the points that may yet be stronger."""

    def __init__(
        self, pattern: Pattern, grid: tuple[Array, Array], here: Position, other_dbm: float
    ) -> None:
        """`other_dbm` is a level that the other polarization reaches."""
        self._grid = grid
        power = pattern.power(*grid)
        self._other = max(10 ** ((other_dbm - pattern.top_dbm) / 10) - power.max(), 0)
        self.weaker = self._other > _CLEARLY_WEAKER * power.max()
        #: A loss that is accepted for a shorter way.
        self.slack_db = _WEAKER_SLACK_DB if self.weaker else _SLACK_DB
        enough = power.max() * 10 ** (-self.slack_db / 10)
        # Where the axes may stay, every other point is a rival, even one expected a little higher.
        nearby = power * (_distances(grid, np.array([here])) < 0.3)
        best = int((nearby if nearby.max() >= enough else power).argmax())
        self.best = self._position(best)
        self._top = float(power.flat[best])
        far = _distances(grid, pattern.places).ravel().clip(max=1.5)
        unproved = _FAR_SHARE * pattern.caution**2 * power.ravel()
        self._noise = (1.3 * pattern.scatter) ** 2 + 3e-5
        shortfall = np.maximum(self._top * _INDIFFERENCE - power.ravel(), 0)
        # The uncertainty that counts is that of each point's difference from the best one.
        gains_db, spreads, variances = [], [], []
        for weight, fit in pattern.fits:
            prior, explained = spread = fit.spread(*grid)
            variance = _squares(prior - prior[best]) - _squares(explained - explained[best])
            own = fit.power(*grid).ravel()
            variance = variance + (own[best] - own - self._top + power.ravel()) ** 2
            variance += (unproved * far) ** 2
            gains_db.append(weight * self._gain_db(shortfall, variance))
            spreads.append(spread)
            variances.append(variance)
        gain_db = np.sum(gains_db, axis=0)
        rivals = _peaks(gain_db.reshape(power.shape))
        self.rivals = [self._position(index) for index in rivals]
        self.gains_db: Array = gain_db[rivals]
        sigma = np.sqrt(np.maximum(np.dot([weight for weight, _ in pattern.fits], variances), 1e-9))
        good = power.ravel() - sigma >= enough
        good[best] = True
        #: The points that are known to be as good as the best.
        self.as_good = [self._position(index) for index in np.flatnonzero(good).tolist()]
        #: What the likeliest rival is expected to gain.
        self.remaining_gain_db = float(self._expected_db(shortfall, sigma).max())
        worst = int(np.argmax([each[rivals].sum() for each in gains_db]))
        self._spread = spreads[worst]
        self._against = [(part[rivals] - part[best]).T for part in self._spread]
        self._shortfall = shortfall[rivals]
        self._unproved, self._far = unproved[rivals], far[rivals]
        self._variance = np.maximum(
            _squares(self._against[0].T) - _squares(self._against[1].T), 1e-9
        )

    def gain_left_db(self, paths: Array) -> Array:
        """After sampling each of these paths, which are indexed [path, axis, point]."""
        rows, columns = (
            np.rint(np.interp(paths[:, axis], steps, np.arange(len(steps)))).astype(int)
            for axis, steps in enumerate(self._grid)
        )
        prior, explained = (part[rows * len(self._grid[1]) + columns] for part in self._spread)
        among = prior @ prior.mT - explained @ explained.mT + self._noise * np.eye(rows.shape[1])
        with_rivals = prior @ self._against[0] - explained @ self._against[1]
        learnt = (np.linalg.solve(among, with_rivals) * with_rivals).sum(axis=1)
        apart = (paths[:, None] - np.array(self.rivals)[..., None]) / _FAR[:, None]
        far = np.minimum(np.sqrt((apart**2).sum(axis=2).min(axis=2)), self._far)
        before, after = (
            self._gain_db(self._shortfall, variance.clip(0) + (self._unproved * distance) ** 2)
            for variance, distance in ((self._variance, self._far), (self._variance - learnt, far))
        )
        left_db: Array = (after / np.maximum(before, 1e-30)) @ self.gains_db
        return left_db

    def _gain_db(self, shortfall: Array, variance: Array) -> Array:
        sigma = np.sqrt(np.maximum(variance, 1e-9))
        counted = _WEAKER_WEIGHT + (1 - _WEAKER_WEIGHT) * np.exp(-_TAIL * self._other / sigma)
        grave = 1 + sigma / (self._top * _GRAVE)
        gain_db: Array = self._expected_db(shortfall, sigma) * counted * grave
        return gain_db

    def _expected_db(self, shortfall: Array, sigma: Array) -> Array:
        gain = 0.4 * sigma * np.exp(-_TAIL * shortfall / sigma)
        gain_db: Array = gain * (10 / math.log(10) / self._top)
        return gain_db

    def _position(self, index: int) -> Position:
        row, column = divmod(index, len(self._grid[1]))
        return float(self._grid[0][row]), float(self._grid[1][column])


def next_leg(
    outlook: Outlook, start: Position, end: Position, paces: tuple[Pace, Pace], blind_s: float
) -> Leg | None:
    """The first leg of the best tour past rivals to the maximum; None if no detour is worth it."""
    if outlook.gains_db.sum() < _DB_PER_SECOND:
        return None
    random = np.random.default_rng(0)
    chances = np.sqrt(outlook.gains_db) / np.sqrt(outlook.gains_db).sum()
    costs: dict[Tour, float] = {}

    def rival() -> Position:
        return outlook.rivals[
            min(int(chances.cumsum().searchsorted(random.random())), len(chances) - 1)
        ]

    def price(tours: Sequence[Tour]) -> None:
        if new := [tour for tour in dict.fromkeys(tours) if tour not in costs]:
            plans = [_Plan(start, (*tour, end), paces, blind_s) for tour in new]
            left_db = outlook.gain_left_db(np.array([plan.path() for plan in plans]))
            for tour, plan, gain_db in zip(new, plans, left_db, strict=True):
                costs[tour] = plan.seconds + gain_db / _DB_PER_SECOND

    def swept(stops: Sequence[Position]) -> Tour:
        """Out to one end of the azimuths, and back to the other."""
        way = random.choice((-1, 1))
        ahead = sorted(set(stops), key=lambda stop: way * stop[0])
        outward = [s for s in ahead if way * (s[0] - start[0]) >= 0 and random.random() < 0.7]
        return (*outward, *(stop for stop in ahead[::-1] if stop not in outward))

    def varied(tour: Tour) -> Tour:
        at, change = int(random.integers(len(tour) + 1)), random.random()
        if change < 0.25:
            return (*tour[:at], *tour[at + 1 :])
        return (*tour[:at], rival(), *tour[at + (change < 0.6) :])

    price([(), *((one,) for one in outlook.rivals[:4])])
    price([swept([rival() for _ in range(2 + index % 4)]) for index in range(_TOURS)])
    for _ in range(_ROUNDS):
        leaders = sorted(costs, key=costs.__getitem__)[:4]
        price([varied(leaders[index % len(leaders)]) for index in range(_TOURS)])
    tour = min(costs, key=costs.__getitem__)
    return _Plan(start, (*tour, end), paces, blind_s).first_leg() if tour else None


def is_near(one: Position, other: Position) -> bool:
    return bool(_distances((np.array(one[:1]), np.array(one[1:])), np.array([other])).item() < 0.7)


def across_the_lobe(leg: Leg, start: Position, paces: tuple[Pace, Pace], region: Region) -> Leg:
    """The same leg, but a mast with time to spare passes above and below its end on arrival.

    So a lobe's height is measured, and not taken from the prior. With more time it first dips to
    the bottom, where the fit has only samples from above and is least reliable.
    """
    (table, mast), (*before, end_cm) = paces, leg.heights_cm
    waits_s = leg.mast_waits_s or (0.0,)
    plan = _Timeline(mast, [0.0], [start[1]])
    for height_cm, wait_s in zip(before, waits_s, strict=False):
        plan.go(height_cm, wait_s)
    here_cm, arrival_s = plan.positions[-1], table.seconds(leg.azimuths_deg[-1] - start[0])
    side_cm = math.copysign(ACROSS_CM, here_cm - end_cm)
    near, far = (region.nearest((0, end_cm + way * side_cm))[1] for way in (1, -1))
    first_s, low_cm = max(plan.times_s[-1], waits_s[-1]), region.height_cm[0]
    for dip, stops in (
        ((low_cm,), (min(near, far), max(near, far), end_cm)),
        ((), (near, far, end_cm)),
        ((), (far, end_cm)),
    ):
        last_s = sum(mast.seconds(b - a) for a, b in pairwise(stops))
        there_s = sum(mast.seconds(b - a) for a, b in pairwise((here_cm, *dip, stops[0])))
        if first_s + there_s + last_s <= arrival_s:
            waits_s = (*waits_s, *[0.0] * len(dip), *[arrival_s - last_s] * (len(stops) - 1))
            return Leg(leg.azimuths_deg, (*before, *dip, *stops), waits_s)
    return leg


def next_stop(
    outlook: Outlook, start: Position, paces: tuple[Pace, Pace], sample_s: float
) -> Position | None:
    """For samples taken standing, each in `sample_s`: the one that gains most for its time."""
    stops = [outlook.best, *outlook.rivals]
    cleared_db = outlook.gains_db.sum() - outlook.gain_left_db(np.array(stops)[:, :, None])
    seconds = [sample_s + _Plan(start, (stop,), paces).seconds for stop in stops]
    rates = cleared_db / seconds
    return stops[int(rates.argmax())] if rates.max() > _STANDING_DB_PER_SECOND else None


@dataclass
class _Timeline:
    """Where one axis is planned to be, and when."""

    pace: Pace
    times_s: list[float]
    positions: list[float]

    def go(self, target: float, not_before_s: float) -> None:
        here, began_s = self.positions[-1], max(self.times_s[-1], not_before_s)
        if seconds := self.pace.seconds(target - here):
            idle_s = self.pace.start_s / 2
            self.times_s += [began_s + idle_s, began_s + seconds - idle_s, began_s + seconds]
            self.positions += [here, target, target]


class _Plan:
    """A tour as legs. In each, the table runs one way, and the mast tries to meet every stop."""

    def __init__(
        self, start: Position, tour: Tour, paces: tuple[Pace, Pace], blind_s: float = 0.0
    ) -> None:
        self._table = _Timeline(paces[0], [0.0], [start[0]])
        self._mast = _Timeline(paces[1], [blind_s], [start[1]])
        self._blind_s = blind_s
        self._legs: list[Leg] = []
        self.seconds = 0.0
        run: list[Position] = []
        for stop in tour:
            here_deg = self._table.positions[-1]
            if run and (stop[0] - run[-1][0]) * (run[-1][0] - here_deg) <= 0:
                self._add(run)
                run = []
            run.append(stop)
        self._add(run)

    def first_leg(self) -> Leg | None:
        return self._legs[0] if self._legs else None

    def path(self) -> list[Array]:
        ticks = (
            self._blind_s
            + (self.seconds - self._blind_s) * np.arange(1, _PATH_POINTS + 1) / _PATH_POINTS
        )
        return [
            np.interp(ticks, axis.times_s, axis.positions) for axis in (self._table, self._mast)
        ]

    def _add(self, run: list[Position]) -> None:
        table, here_deg, began_s = self._table, self._table.positions[-1], self.seconds
        here_cm = self._mast.positions[-1]
        table.go(run[-1][0], began_s)
        passed_s = [
            table.pace.start_s / 2 + abs(deg - here_deg) / table.pace.speed for deg, _ in run
        ]
        waits_s = (0.0, *(max(s - self._mast.pace.start_s / 2, 0) for s in passed_s[:-1]))
        for (_, height_cm), wait_s in zip(run, waits_s, strict=True):
            self._mast.go(height_cm, began_s + wait_s)
        self.seconds = max(table.times_s[-1], self._mast.times_s[-1])
        if abs(run[-1][0] - here_deg) > 1 or any(abs(cm - here_cm) > 1 for _, cm in run):
            self._legs.append(Leg((run[-1][0],), tuple(cm for _, cm in run), waits_s))


def _distances(grid: tuple[Array, Array], places: Array) -> Array:
    """From each point of the grid to the nearest of the places, in units of `_FAR`."""
    around = ((grid[0][:, None] - places[:, 0] + 180) % 360 - 180) / _FAR[0]
    upward = (grid[1][:, None] - places[:, 1]) / _FAR[1]
    distances: Array = np.sqrt((around[:, None] ** 2 + upward**2).min(axis=2))
    return distances


def _squares(rows: Singles) -> Array:
    squares: Array = np.einsum("ij,ij->i", rows, rows).astype(np.float64)
    return squares


def _peaks(gain_db: Array) -> list[int]:
    """The flat indices of the highest points, kept apart."""
    left, found = gain_db.copy(), list[int]()
    while len(found) < _MOST_RIVALS and left.max() > 1e-3 * gain_db.max():
        found.append(int(left.argmax()))
        row, column = divmod(found[-1], left.shape[1])
        rows, columns = (
            slice(max(at - _RIVAL_CELLS, 0), at + _RIVAL_CELLS + 1) for at in (row, column)
        )
        left[rows, columns] = 0
    return found
