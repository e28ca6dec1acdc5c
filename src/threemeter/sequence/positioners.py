"""The turntable and the mast, moved as one."""

import math
from bisect import bisect_left
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from threemeter.analysis.coverage import FULL_HEIGHT_CM, FULL_TURN_DEG
from threemeter.analysis.readings import Sample
from threemeter.events import Emit, Moved
from threemeter.sequence.priors import Array
from threemeter_drivers.interface import Axis, Clock, Mast, Polarization

Position = tuple[float, float]  # azimuth in degrees, height in cm

_POLL_S = 0.1
_NOTICED_S = 0.5
_NEAR = 0.5  # degrees or cm: no move is made for less
_RUN_UP = 4.0  # degrees or cm: more than any backlash
_RAMP_SHARE, _LONGEST_RAMP = 0.2, 15.0  # of a move, at each end, is left out when it is timed
_LONGEST_RAMP_S = 2.0
#: For planning only, until each has been timed.
_GUESSED_SPEEDS, _GUESSED_START_S, _GUESSED_TURNING_S = (12.0, 15.0), 1.0, 4.0


@dataclass(frozen=True)
class Region:
    azimuth_deg: tuple[float, float]
    height_cm: tuple[float, float]

    @property
    def is_full_turn(self) -> bool:
        return self.azimuth_deg[1] - self.azimuth_deg[0] >= FULL_TURN_DEG

    def grid(self, step_deg: float, step_cm: float) -> tuple[Array, Array]:
        """Even steps no wider than those, with both ends."""
        around, upward = (
            np.linspace(low, high, 1 + math.ceil((high - low) / step))
            for (low, high), step in ((self.azimuth_deg, step_deg), (self.height_cm, step_cm))
        )
        return around, upward

    def nearest(self, position: Position) -> Position:
        (low_deg, high_deg), (low_cm, high_cm) = self.azimuth_deg, self.height_cm
        return min(max(position[0], low_deg), high_deg), min(max(position[1], low_cm), high_cm)


@dataclass(frozen=True)
class Leg:
    """Both axes start together, and each runs through its own stops."""

    azimuths_deg: tuple[float, ...]
    heights_cm: tuple[float, ...]
    #: For each height: how long after the start, at the earliest, the mast sets out for it.
    mast_waits_s: tuple[float, ...] = ()
    #: If given, the axis that is done first runs to and fro in it until the other is.
    shuttle: Region | None = None

    @classmethod
    def to(cls, position: Position) -> "Leg":
        return cls((position[0],), (position[1],))


@dataclass(frozen=True)
class Pace:
    """A move takes `start_s`, for delay and ramps, plus its distance at `speed`."""

    speed: float
    start_s: float

    def seconds(self, distance: float) -> float:
        return self.start_s + abs(distance) / self.speed if abs(distance) > _NEAR else 0.0


class AxisTrack:
    """One axis, the stops that lie ahead of it, and what it has read at each time."""

    def __init__(self, axis: Axis, clock: Clock, guessed_speed: float) -> None:
        self.axis = axis
        self.stops: list[float] = []
        self.not_before_s: list[float] = []  # for the first stops
        self.times_s: list[float] = []
        self.positions: list[float] = []
        self.moving = False
        self.speed = guessed_speed
        self._clock = clock
        self._target = math.nan
        self._first = 0  # the reading at which the present move began
        self._timed_over = 0.0  # the distance from which `speed` comes
        self._moves: list[tuple[float, float]] = []  # signed distance, and duration
        self._moves_began_s: list[float] = []
        self.read()

    @property
    def position(self) -> float:
        return self.positions[-1]

    @property
    def done(self) -> bool:
        return not self.moving and not self.stops

    @property
    def timed(self) -> bool:
        return self._timed_over > 0

    @property
    def pace(self) -> Pace:
        extra_s = [took_s - abs(way) / self.speed for way, took_s in self._moves[-9:] if took_s]
        start_s = max(float(np.median(extra_s)), 0.0) if extra_s else _GUESSED_START_S
        return Pace(self.speed, start_s)

    @property
    def seconds_left(self) -> float:
        way = [self.position, *([self._target] if self.moving else []), *self.stops]
        return sum(abs(end - start) for start, end in pairwise(way)) / self.speed

    def is_steady_for(self, seconds: float) -> bool:
        """Whether it will stand, or run at its full speed, for that long."""
        if not self.moving:
            return not self.stops
        ramp = _LONGEST_RAMP_S * self.speed / 2
        gone, left = (abs(self.position - at) for at in (self.positions[self._first], self._target))
        return self.timed and gone > ramp and left > ramp + seconds * self.speed

    def read(self) -> None:
        """Read an axis that stands."""
        self.positions.append(self.axis.poll().position)
        self.times_s.append(self._clock.now())

    def poll(self) -> None:
        if not self.moving:
            self.positions.append(self.position)
            self.times_s.append(self._clock.now())
            return
        asked_s, state = self._clock.now(), self.axis.poll()
        answered_s = self._clock.now()
        self.positions.append(state.position)
        self.times_s.append(max((asked_s + answered_s) / 2, answered_s - 0.05))
        self.moving = not state.arrived
        self._time_the_move()

    def advance(self) -> None:
        """If the axis stands, send it to its next stop."""
        low, high = self.axis.limits
        while self.stops and not self.moving:
            if self.not_before_s and self._clock.now() < self.not_before_s[0]:
                return
            del self.not_before_s[:1]
            stop = min(max(self.stops.pop(0), low), high)
            if abs(stop - self.position) > _NEAR or self.axis.manual:
                self.poll()
                self._first, self._target = len(self.positions) - 1, stop
                self._moves.append((stop - self.position, 0.0))
                self._moves_began_s.append(self._clock.now())
                self.axis.go(stop)
                self.moving = True

    def readings_at(self, times_s: Array) -> Array:
        first = max(bisect_left(self.times_s, float(times_s.min())) - 1, 0)
        readings: Array = np.interp(times_s, self.times_s[first:], self.positions[first:])
        return readings

    def seconds_since_stop(self, time_s: float) -> float:
        """How long before that time the axis had last come to a stop."""
        moves = zip(self._moves_began_s, self._moves, strict=True)
        stops_s = (began_s + took_s for began_s, (_, took_s) in moves if took_s)
        return min((time_s - at_s for at_s in stops_s if at_s <= time_s), default=math.inf)

    def directions_at(self, times_s: Array) -> Array:
        """Which way the axis had last been sent: 1 or -1, and 0 before its first move."""
        signs = np.sign([0.0, *(way for way, _ in self._moves)])
        directions: Array = signs[np.searchsorted(self._moves_began_s, times_s)]
        return directions

    def _time_the_move(self) -> None:
        way, times_s = self._moves[-1][0], self.times_s[self._first :]
        if not self.moving:
            self._moves[-1] = (way, times_s[-1] - times_s[0])
        if abs(way) <= self._timed_over + 2 * _LONGEST_RAMP * self.timed or self.axis.manual:
            return
        gone = [abs(at - self.positions[self._first]) for at in self.positions[self._first :]]
        ramp = min(_RAMP_SHARE * abs(way), _LONGEST_RAMP)
        steady = [index for index, far in enumerate(gone) if ramp <= far <= abs(way) - ramp]
        if len(steady) < 2 and not self.moving:  # it was there almost at once
            steady = [0, len(gone) - 1]
        if steady and (over := gone[steady[-1]] - gone[steady[0]]) > max(self._timed_over, 3):
            self._timed_over = over
            self.speed = over / max(times_s[steady[-1]] - times_s[steady[0]], 1e-3)


class Positioners:
    def __init__(
        self, turntable: Axis, mast: Mast, clock: Clock, settle_s: float, emit: Emit
    ) -> None:
        self.mast = mast
        self.clock = clock
        self.tracks = (
            AxisTrack(turntable, clock, _GUESSED_SPEEDS[0]),
            AxisTrack(mast, clock, _GUESSED_SPEEDS[1]),
        )
        self._settle_s = settle_s
        self._emit = emit
        self._moved_s = self._read_s = -math.inf
        self._turning_s = _GUESSED_TURNING_S
        self._shuttle: Region | None = None

    @property
    def position(self) -> Position:
        return self.tracks[0].position, self.tracks[1].position

    @property
    def done(self) -> bool:
        return all(track.done for track in self.tracks)

    @property
    def paces(self) -> tuple[Pace, Pace]:
        return self.tracks[0].pace, self.tracks[1].pace

    @property
    def settled(self) -> bool:
        return self.clock.now() >= self._moved_s + self._settle_s

    @property
    def by_hand(self) -> tuple[bool, bool]:
        """Whether the operator must move the turntable, and the mast, during a scan."""
        table, mast = (track.axis for track in self.tracks)
        return (
            table.manual and table.limits[0] < table.limits[1],
            mast.manual and mast.limits[0] < mast.limits[1],
        )

    @property
    def region(self) -> Region:
        """As much of one turn and of 1 to 4 m as the limits allow, in this polarization."""
        low_deg, high_deg = self.tracks[0].axis.limits
        start_deg = max(low_deg, min(0.0, high_deg - FULL_TURN_DEG))
        low_cm, high_cm = self.mast.limits
        bottom_cm, top_cm = (min(max(height, low_cm), high_cm) for height in FULL_HEIGHT_CM)
        return Region((start_deg, min(high_deg, start_deg + FULL_TURN_DEG)), (bottom_cm, top_cm))

    def swayed_at(self, time_s: float) -> bool:
        """Whether the mast had just stopped, if only to reverse. A stop is noticed late."""
        return self.tracks[1].seconds_since_stop(time_s + _NOTICED_S) < self._settle_s + _NOTICED_S

    def same_azimuths(self, azimuth_deg: float) -> list[float]:
        """That direction as the table can reach it: 270° is -90° to some. Else the azimuth."""
        low, high = self.tracks[0].axis.limits
        turns = (azimuth_deg + turn * FULL_TURN_DEG for turn in (0, -1, 1))
        return [deg for deg in turns if low <= deg <= high] or [azimuth_deg]

    def set_out(self, leg: Leg) -> None:
        """Give the axes their stops. `advance` and `poll` move them on, or `finish` does."""
        for track, stops in zip(self.tracks, (leg.azimuths_deg, leg.heights_cm), strict=True):
            if not track.moving:
                track.read()
            track.stops, track.not_before_s = list(stops), []
        self.tracks[1].not_before_s = [self.clock.now() + wait_s for wait_s in leg.mast_waits_s]
        self._shuttle = leg.shuttle

    def advance(self) -> None:
        if self._shuttle is not None:
            self._keep_both_busy(self._shuttle)
        for track in self.tracks:
            track.advance()

    def poll(self) -> None:
        if any(track.moving for track in self.tracks):
            self._moved_s = self.clock.now()
        for track in self.tracks:
            track.poll()
        self._emit(Moved(*self.position))

    def finish(self) -> None:
        """Wait until both axes have run through their stops."""
        self.advance()
        while not self.done:
            if any(not track.done and not track.axis.manual for track in self.tracks):
                self.clock.sleep(_POLL_S)
            self.poll()
            self.advance()

    def move(self, position: Position) -> None:
        self.set_out(Leg.to(position))
        self.finish()

    def return_to(self, sample: Sample, polarization: Polarization, *, exactly: bool) -> None:
        """Go the quickest way, or `exactly`: arriving from the same side, against backlash."""
        stops = [[sample.azimuth_deg], [sample.height_cm]]
        if any(track.axis.manual for track in self.tracks):
            self.move((sample.azimuth_deg, sample.height_cm))
        elif exactly:
            for track, own in zip(self.tracks, stops, strict=True):
                side = float(track.directions_at(np.array([sample.time_s]))[0])
                if side and side * (own[0] - track.position) < _RUN_UP:
                    own.insert(0, own[0] - side * _RUN_UP)
        else:
            stops[0] = [self._nearest_same(sample.azimuth_deg)]
        self.set_out(self.polarize_on_the_way(polarization, Leg(tuple(stops[0]), tuple(stops[1]))))
        self.finish()

    def polarize(self, polarization: Polarization) -> None:
        """The mast's driver first moves it into the range that both polarizations allow."""
        if self.mast.polarization() != polarization:
            began_s = self.clock.now()
            self.mast.polarize(polarization)
            self._moved_s = self.clock.now()
            self._turning_s = self._moved_s - began_s
            self.tracks[1].read()

    def seconds_to_polarize(self, polarization: Polarization) -> float | None:
        """None if the antenna points that way already."""
        return None if self.mast.polarization() == polarization else self._turning_s

    def polarize_on_the_way(self, polarization: Polarization, leg: Leg) -> Leg:
        """Turn the antenna while the table begins the leg. Gives the rest of the leg."""
        began_s = self.clock.now()
        if self.mast.polarization() != polarization:
            self.set_out(Leg(leg.azimuths_deg[:1], ()))
            self.advance()
            self.polarize(polarization)
            self.poll()
        spent_s = self.clock.now() - began_s
        return replace(leg, mast_waits_s=tuple(wait_s - spent_s for wait_s in leg.mast_waits_s))

    def park(self) -> None:
        """Clear the way for the operator. An axis that is moved by hand stays where it is."""
        table, mast = (track.axis for track in self.tracks)
        azimuths_deg = () if table.manual else (self._nearest_same(0.0),)
        self.set_out(Leg(azimuths_deg, () if mast.manual else (mast.limits[0],)))
        self.finish()

    def halt(self) -> None:
        for track in self.tracks:
            track.axis.stop()
            track.stops, track.moving = [], False
            track.read()

    def settle(self) -> None:
        """Wait until the mast has stopped swaying, and a late readout has caught up."""
        if (left_s := self._moved_s + self._settle_s - self.clock.now()) > 0:
            self.clock.sleep(left_s)
        if self._read_s < self._moved_s:
            for track in self.tracks:
                track.read()
            self._read_s = self.clock.now()

    def _nearest_same(self, azimuth_deg: float) -> float:
        return min(self.same_azimuths(azimuth_deg), key=lambda deg: abs(deg - self.position[0]))

    def _keep_both_busy(self, region: Region) -> None:
        table, mast = self.tracks
        for own, other, limits in (
            (table, mast, region.azimuth_deg),
            (mast, table, region.height_cm),
        ):
            if own.done and (spare_s := other.seconds_left - own.pace.start_s) > 1:
                far = max(limits, key=lambda limit: abs(limit - own.position)) - own.position
                if abs(far) > 5:
                    reach = min(abs(far), spare_s * own.speed)
                    own.stops.append(round(own.position + math.copysign(reach, far)))
