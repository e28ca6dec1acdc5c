"""The search for the strongest azimuth and height of one polarization: moving, or on a grid.

A moving search begins with a coarse scan: one turn, while the mast runs through its range. Each
further leg goes where a stronger field is still possible, until that chance is not worth the time.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from threemeter.analysis.coverage import FULL_TURN_DEG, WIDEST_GAP_CM, WIDEST_GAP_DEG
from threemeter.analysis.measurement import Polarization
from threemeter.analysis.readings import Sample
from threemeter.errors import SignalError
from threemeter.inputs.method import Method
from threemeter.sequence.pattern import Pattern
from threemeter.sequence.positioners import Leg, Position, Positioners
from threemeter.sequence.priors import Antenna, Site, priors
from threemeter.sequence.readout import Readout
from threemeter.sequence.route import (
    ACROSS_CM,
    Outlook,
    across_the_lobe,
    is_near,
    next_leg,
    next_stop,
)
from threemeter.sequence.scanner import LevelScanner

# Each pair is in degrees and cm.
_MOTOR_STEPS, _HAND_STEPS = (15.0, 50.0), (45.0, 100.0)
_CUT_STEPS = (15.0, 20.0)  # where the level cannot be followed on the move
_SAME_CUT = (3.0, 4.0)
_MOST_LEGS, _MOST_STOPS, _MOST_PATCHES = 16, 50, 60
_LOBE_DEG = 40.0
_ONLY_NOISE_DB = 14.0  # over the mean noise
_OTHER_ODDS = 0.5  # how far the other polarization is believed about the source and the room
# A drift reference is this near the maximum, where a lobe is flat enough to be found again.
_REFERENCE_DEPTH_DB, _GRID_DEPTH_DB, _HAND_DEPTH_DB = 12.0, 6.0, 1.0
_REFERENCE_ERROR_DB = 0.35  # about three times what is usual
_EARLY_S = 30.0


def is_stepped(method: Method, positioners: Positioners) -> bool:
    return method.stepped or any(positioners.by_hand)


class Search:
    """Begins with the antenna in `polarization`. Call `scan`, and then `refine`."""

    def __init__(
        self,
        scanner: LevelScanner,
        readout: Readout,
        method: Method,
        site: Site,
        polarization: Polarization,
    ) -> None:
        self.scanner = scanner
        self.region = scanner.positioners.region
        self.kind = "grid" if is_stepped(method, scanner.positioners) else "moving"
        #: What a moving search still expected to gain when it stopped.
        self.remaining_gain_db: float | None = None
        self._positioners, self._readout = scanner.positioners, readout
        self._method, self._site, self._polarization = method, site, polarization
        self._pattern: Pattern | None = None

    @property
    def best(self) -> Sample:
        return max(self.scanner.samples, key=lambda sample: sample.level_dbm)

    def scan(self) -> None:
        """Sample the whole range: the grid, or the coarse scan."""
        if self.kind == "grid":
            self._step_through_grid()
            return
        start = self.region.nearest(self._positioners.position)
        if self.scanner.follows_motion:
            if self._positioners.settled or start != self._positioners.position:
                self.scanner.begin_at(start)
            self._coarse_scan()
        else:
            self.scanner.visit(start)
            self._coarse_steps()
        self._fill_gaps()

    def refine(self, other: "Search | None") -> None:
        """Leave the axes at the maximum. The antenna may have served `other` since the scan."""
        for repeat in range(3):
            before = self._positioners.position
            if self.kind == "grid":
                self.scanner.visit((self.best.azimuth_deg, self.best.height_cm))
            else:
                self._go_to_maximum(other)
            stayed = np.all(abs(np.subtract(self._positioners.position, before)) <= _SAME_CUT)
            if not self._method.pattern_cuts or repeat == 2 or (repeat and stayed):
                break
            self._scan_cuts()
        if self._pattern is not None:
            self.scanner.correct_positions(self._readout)

    def drift_references(self) -> list[Sample]:
        """The earliest samples that are strong, and where the level can be found again."""
        samples, best = self.scanner.samples, self.best
        if self._pattern is None:
            depth_db = _HAND_DEPTH_DB if any(self._positioners.by_hand) else _GRID_DEPTH_DB
            errors_db = np.zeros(len(samples))
        else:
            depth_db = _REFERENCE_DEPTH_DB
            position_errors = self._readout.position_errors(samples, self.scanner.timing_error_s)
            errors_db = self._pattern.level_errors_db(samples, position_errors)
        lowest_dbm = max(best.level_dbm - depth_db, self.scanner.noise_ceiling_dbm + 12)
        found = [
            sample
            for sample, error_db in zip(samples, errors_db, strict=True)
            if sample.level_dbm >= lowest_dbm
            and error_db <= _REFERENCE_ERROR_DB
            and not self._positioners.swayed_at(sample.time_s)
        ] or [best]
        until_s = samples[0].time_s + _EARLY_S * (self._pattern is not None)
        return [found[0], *(sample for sample in found[1:] if sample.time_s < until_s)]

    def _step_through_grid(self) -> None:
        method, by_hand = self._method, self._positioners.by_hand
        step_deg, step_cm = (
            (_HAND_STEPS if by_hand[axis] else _MOTOR_STEPS)[axis] for axis in (0, 1)
        )
        azimuths_deg, heights_cm = self.region.grid(
            method.azimuth_step_deg or step_deg, method.height_step_cm or step_cm
        )
        if azimuths_deg[-1] - azimuths_deg[0] == FULL_TURN_DEG:
            azimuths_deg = azimuths_deg[:-1]
        planned = [self._positioners.same_azimuths(deg)[0] for deg in method.azimuths_deg or ()]
        around = self._from_nearer_end(planned or azimuths_deg.round(1).tolist(), 0)
        upward = self._from_nearer_end(method.heights_cm or heights_cm.round(1).tolist(), 1)
        # The table turns at each height, unless it is turned by hand.
        slow, fast = (around, upward) if by_hand[0] else (upward, around)
        for outer in slow:
            for inner in fast:
                self.scanner.visit((outer, inner) if by_hand[0] else (inner, outer))
            fast.reverse()

    def _coarse_scan(self) -> None:
        """The mast spends its spare time low, where the field is most often strongest.

        From the bottom it ends at the top, where the other polarization's scan can begin.
        """
        (azimuth_deg, height_cm), (table, mast) = (
            self._positioners.position,
            self._positioners.paces,
        )
        around, (low, high) = (
            self._from_nearer_end(self.region.azimuth_deg, 0),
            self.region.height_cm,
        )
        rising = height_cm < low + (high - low) / 4
        turn_s = table.seconds(around[0] - azimuth_deg) + table.seconds(around[1] - around[0])
        spare_s = turn_s - mast.seconds(high - low) - 2 * mast.start_s
        spare_s -= mast.seconds(height_cm - (low if rising else high))
        reach = round(min(spare_s * mast.speed / 2, high - low))
        if rising:
            upward = [low + reach] * (reach > 15) + [low, high]
        else:
            upward = [high, low] + [low + reach, low + reach // 2] * (reach > 15)
        self.scanner.travel(Leg(tuple(around), tuple(upward), shuttle=self.region))

    def _coarse_steps(self) -> None:
        """The coarse scan, read standing: the fewest points that leave no gap on either axis."""
        azimuths_deg, heights_cm = self.region.grid(WIDEST_GAP_DEG - 1, WIDEST_GAP_CM - 1)
        upward = self._from_nearer_end(heights_cm.round().tolist(), 1)
        zigzag = upward[0::3] + upward[1::3][::-1] + upward[2::3]
        around = self._from_nearer_end(azimuths_deg.round().tolist(), 0)
        places = zip(itertools.cycle(around), itertools.cycle(zigzag + upward[-4::-3]))
        for place in itertools.islice(places, max(len(around) - 1, len(zigzag))):
            if not self.scanner.samples or place != self._positioners.position:
                self.scanner.visit(place)

    def _fill_gaps(self) -> None:
        """A pause, a repeated sweep, or an axis faster than the sampling leaves gaps."""
        for _ in range(_MOST_PATCHES):
            here = self._positioners.position
            patch = (self._nearest_gap(0, WIDEST_GAP_DEG), self._nearest_gap(1, WIDEST_GAP_CM))
            if patch == here:
                return
            if self.scanner.follows_motion:
                self.scanner.travel(Leg.to(patch))
            self.scanner.visit(patch)
        raise SignalError(
            "The scan keeps leaving gaps between its samples.",
            "Check the analyzer's link, or give the plan azimuth_step_deg and height_step_cm.",
            code="unsettled",
        )

    def _nearest_gap(self, axis: int, widest: float) -> float:
        """Its middle, or where the axis stands if there is none."""
        here = self._positioners.position[axis]
        low, high = (self.region.azimuth_deg, self.region.height_cm)[axis]
        sampled = ((s.azimuth_deg, s.height_cm)[axis] for s in self.scanner.samples)
        edges = sorted([low, high, *(edge for edge in sampled if low < edge < high)])
        middles = [round((a + b) / 2) for a, b in itertools.pairwise(edges) if b - a > widest]
        return min(middles, key=lambda middle: abs(middle - here), default=here)

    def _go_to_maximum(self, other: "Search | None") -> None:
        scanner, positioners = self.scanner, self._positioners
        if self.best.level_dbm < scanner.noise_dbm + _ONLY_NOISE_DB:  # no move can gain
            positioners.polarize(self._polarization)
            self.remaining_gain_db = 0.0
            return
        grid = self.region.grid(*((7.5, 10) if self._site.frequency_mhz < 600 else (6, 6)))
        other_dbm, log_odds = -np.inf, np.zeros(1)
        if other is not None:
            other_dbm = other.best.level_dbm
            if other_dbm > other.scanner.noise_dbm + _ONLY_NOISE_DB:
                theirs = other._pattern or other._fit(self, log_odds)
                log_odds = _OTHER_ODDS * theirs.log_odds
                other_dbm = max(other_dbm, theirs.assured_dbm(grid))
        turning_s = positioners.seconds_to_polarize(self._polarization)
        for moves_left in range(_MOST_LEGS if scanner.follows_motion else _MOST_STOPS, -1, -1):
            pattern = self._fit(other, log_odds)
            outlook = Outlook(pattern, grid, positioners.position, other_dbm)
            self.remaining_gain_db = outlook.remaining_gain_db
            leg = self._plan(pattern, outlook, turning_s, exploring=moves_left > 1)
            if leg and scanner.follows_motion:
                leg = across_the_lobe(leg, positioners.position, positioners.paces, self.region)
            if turning_s is not None:
                leg = positioners.polarize_on_the_way(self._polarization, leg or Leg((), ()))
                turning_s = None
            if leg is None or not leg.azimuths_deg or not moves_left:
                return
            if scanner.follows_motion:
                scanner.travel(leg)
            else:
                scanner.visit((leg.azimuths_deg[-1], leg.heights_cm[-1]))

    def _plan(
        self, pattern: Pattern, outlook: Outlook, turning_s: float | None, *, exploring: bool
    ) -> Leg | None:
        here, paces = self._positioners.position, self._positioners.paces
        nearest = min(outlook.as_good, key=self._seconds_by_way_of)
        maximum, gain_db = pattern.maximum_near(nearest, self.region, here)
        if exploring and self.scanner.follows_motion:
            if leg := next_leg(outlook, here, maximum, paces, turning_s or 0.0):
                return leg
        elif exploring and (stop := next_stop(outlook, here, paces, self.scanner.standing_s)):
            return Leg.to(stop)
        if exploring and self.scanner.follows_motion and not outlook.weaker:
            unseen_cm = self._unseen_side_cm(maximum)
            if unseen_cm is not None and abs(maximum[0] - here[0]) < _LOBE_DEG:
                return Leg((maximum[0],), (unseen_cm, maximum[1]), (0.0, 0.0))
        elsewhere = not is_near(here, maximum)  # the doubts were weighed against that lobe
        outside = here != self.region.nearest(here) and turning_s is not None
        return Leg.to(maximum) if gain_db >= outlook.slack_db or elsewhere or outside else None

    def _unseen_side_cm(self, maximum: Position) -> float | None:
        """A height just above or below the maximum, if no sample lies on that side of the lobe."""
        azimuth_deg, height_cm = maximum
        rises_cm = [
            sample.height_cm - height_cm
            for sample in self.scanner.samples
            if abs((sample.azimuth_deg - azimuth_deg + 180) % 360 - 180) < _LOBE_DEG
        ]
        for way in (-1, 1):
            side_cm = self.region.nearest((0, height_cm + way * ACROSS_CM))[1]
            seen = any(ACROSS_CM / 3 < way * rise_cm < 3 * ACROSS_CM for rise_cm in rises_cm)
            if not seen and abs(side_cm - height_cm) > ACROSS_CM * 0.6:
                return side_cm
        return None

    def _seconds_by_way_of(self, place: Position) -> float:
        """From here to there, and for the table a part of the way on to where it began."""
        (table, mast), here = self._positioners.paces, self._positioners.position
        homes_deg = self._positioners.same_azimuths(self.scanner.samples[0].azimuth_deg)
        there_s = max(table.seconds(place[0] - here[0]), mast.seconds(place[1] - here[1]))
        return there_s + 0.4 * min(table.seconds(deg - place[0]) for deg in homes_deg)

    def _fit(self, other: "Search | None", log_odds: np.ndarray) -> Pattern:
        if self._pattern is None:
            other_db = 0.0 if other is None else other.best.level_dbm - self.best.level_dbm
            antenna = Antenna.beside(self._polarization, other_db)
            self._pattern = Pattern(
                priors(self._site, antenna, self.region.height_cm), self._readout
            )
        self._pattern.update(self.scanner.samples, self.scanner.noise_dbm, log_odds)
        return self._pattern

    def _scan_cuts(self) -> None:
        """One whole turn and one whole height scan through the present position."""
        maximum = self._positioners.position
        for axis, steps in enumerate(self.region.grid(*_CUT_STEPS)):
            if self._positioners.by_hand[axis]:
                continue
            along = self._from_nearer_end(steps.round().tolist(), axis)
            places = [(maximum[0], at) if axis else (at, maximum[1]) for at in along]
            if self.scanner.follows_motion:
                for place in (places[0], places[-1], maximum):
                    self.scanner.travel(Leg.to(place))
            else:
                for place in (*places, maximum):
                    self.scanner.visit(place)

    def _from_nearer_end(self, values: Sequence[float], axis: int) -> list[float]:
        rising, here = sorted(values), self._positioners.position[axis]
        return rising if abs(rising[0] - here) <= abs(rising[-1] - here) else rising[::-1]
