"""The turntable and the mast, moved as one."""

import math
from collections.abc import Iterable

from threemeter.analysis.coverage import FULL_HEIGHT_CM, FULL_TURN_DEG
from threemeter.events import Emit, Moved
from threemeter.sequence.route import Leg, Position
from threemeter.sequence.search import Region
from threemeter_drivers.interface import Axis, Clock, Mast, Polarization

_POLL_S = 0.1
_NEAR = 0.5  # degrees or cm: no move is made for less
_GUESSED_SPEED = 10.0  # for planning only, until the axis has been timed


class AxisTrack:
    """One axis, the stops that lie ahead of it, and where it was when."""

    def __init__(self, axis: Axis, clock: Clock) -> None:
        self.axis = axis
        self.stops: list[float] = []
        self.times_s: list[float] = []
        self.positions: list[float] = []
        self.moving = False
        self._clock = clock
        self._origin = self._target = math.nan
        self._timed_distance = self._timed_s = 0.0
        self.restart_track()

    @property
    def position(self) -> float:
        return self.positions[-1]

    @property
    def done(self) -> bool:
        return not self.moving and not self.stops

    @property
    def timed(self) -> bool:
        return self._timed_s > 0

    @property
    def speed(self) -> float:
        return self._timed_distance / self._timed_s if self.timed else _GUESSED_SPEED

    @property
    def distance_left(self) -> float:
        way = [self.position, *([self._target] if self.moving else []), *self.stops]
        return sum(abs(way[i + 1] - way[i]) for i in range(len(way) - 1))

    def restart_track(self) -> None:
        self.positions = [self.axis.poll().position]
        self.times_s = [self._clock.now()]

    def poll(self) -> None:
        position, now_s = self.position, self._clock.now()
        if self.moving:
            state = self.axis.poll()
            position, self.moving = state.position, not state.arrived
            answered_s = self._clock.now()
            now_s = max((now_s + answered_s) / 2, answered_s - 0.05)
            if abs(position - self._origin) > _NEAR and (self.moving or not self.timed):
                self._timed_distance += abs(position - self.position)
                self._timed_s += now_s - self.times_s[-1]
        self.positions.append(position)
        self.times_s.append(now_s)

    def advance(self, stride: float = math.inf) -> None:
        """If the axis stands, send it towards its next stop, by `stride` at most."""
        low, high = self.axis.limits
        while self.stops and not self.moving:
            stop = min(max(self.stops[0], low), high)
            if abs(stop - self.position) <= 1.2 * stride:
                self.stops.pop(0)
            else:
                stop = min(
                    max(self.position + math.copysign(stride, stop - self.position), low), high
                )
            if abs(stop - self.position) > _NEAR or self.axis.manual:
                self._origin, self._target = self.position, stop
                self.axis.go(stop)
                self.moving = True


class Positioners:
    def __init__(
        self, turntable: Axis, mast: Mast, clock: Clock, settle_s: float, emit: Emit
    ) -> None:
        self.mast = mast
        self.clock = clock
        self.tracks = (AxisTrack(turntable, clock), AxisTrack(mast, clock))
        self._settle_s = settle_s
        self._emit = emit
        self._moved_s = -math.inf

    @property
    def position(self) -> Position:
        return self.tracks[0].position, self.tracks[1].position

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
        """As much of one turn and of 1 to 4 m as the limits allow."""
        low_deg, high_deg = self.tracks[0].axis.limits
        start_deg = max(low_deg, min(0.0, high_deg - FULL_TURN_DEG))
        low_cm, high_cm = self.mast.limits
        bottom_cm, top_cm = (min(max(height, low_cm), high_cm) for height in FULL_HEIGHT_CM)
        return Region((start_deg, min(high_deg, start_deg + FULL_TURN_DEG)), (bottom_cm, top_cm))

    def set_out(self, leg: Leg) -> None:
        for track, stops in zip(self.tracks, (leg.azimuths_deg, leg.heights_cm), strict=True):
            track.restart_track()
            track.stops = list(stops)

    def poll(self) -> None:
        if any(track.moving for track in self.tracks):
            self._moved_s = self.clock.now()
        for track in self.tracks:
            track.poll()
        self._emit(Moved(*self.position))

    def step(self, strides: Iterable[float] = (math.inf, math.inf)) -> None:
        """Advance both axes, and wait until they stand."""
        for track, stride in zip(self.tracks, strides, strict=True):
            track.advance(stride)
        while any(track.moving for track in self.tracks):
            if any(track.moving and not track.axis.manual for track in self.tracks):
                self.clock.sleep(_POLL_S)
            self.poll()

    def move(self, position: Position) -> None:
        self.set_out(Leg.to(position))
        self.step()

    def polarize(self, polarization: Polarization) -> None:
        if self.mast.polarization() != polarization:
            self.mast.polarize(polarization)
            self._moved_s = self.clock.now()
            self.tracks[1].restart_track()  # turning can shift the height

    def park(self) -> None:
        """Clear the way for the operator. An axis that is moved by hand stays where it is."""
        for track, stop in zip(self.tracks, (0.0, self.mast.limits[0]), strict=True):
            track.restart_track()
            track.stops = [] if track.axis.manual else [stop]
        self.step()

    def halt(self) -> None:
        for track in self.tracks:
            track.axis.stop()
            track.stops, track.moving = [], False
            track.restart_track()

    def settle(self) -> None:
        """Wait until the mast has stopped swaying."""
        if (left_s := self._moved_s + self._settle_s - self.clock.now()) > 0:
            self.clock.sleep(left_s)
