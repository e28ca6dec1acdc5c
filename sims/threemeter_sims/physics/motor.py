"""One motor and its load, which remember where they were at every moment."""

import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass

import numpy as np

from threemeter_sims.physics.arrays import Floats

SWAY_HZ = 2.0
_RAMP_KNOTS = 8


@dataclass(frozen=True, kw_only=True)
class Mechanics:
    """How an axis falls short of the ideal. Distances are in its own unit."""

    late_start_s: float = 0.0
    ramp_s: float = 0.0
    settling_s: float = 0.0
    sway: float = 0.0
    backlash: float = 0.0
    coast: float = 0.0
    slip: float = 0.0
    slips_at_s: float = 0.0
    readout_lag_s: float = 0.0
    readout_period_s: float = 0.0
    readout_step: float = 0.0


class Motor:
    """The encoder sits on the shaft, so it sees no backlash, slip or sway."""

    def __init__(self, position: float, speed: float, mechanics: Mechanics) -> None:
        self.top_speed = self.speed = speed
        self.target = position
        self.stalled = False
        self._mechanics = mechanics
        self._times = [-1e6]
        self._shafts = [position]
        self._gears = [position]  # beyond the backlash
        self._stops: list[float] = []
        self._busy_from_s = self._busy_until_s = -math.inf

    def position(self, now_s: float) -> float:
        """What the controller reads."""
        mechanics = self._mechanics
        read_s = now_s - mechanics.readout_lag_s
        if mechanics.readout_period_s:
            read_s -= read_s % mechanics.readout_period_s
        shaft, step = self._shaft(read_s), mechanics.readout_step
        return round(shaft / step) * step if step else shaft

    def load(self, now_s: float) -> float:
        """Where the device or the antenna really is, sway apart."""
        return float(self._slipped(np.array([now_s]), np.array([self._gear(now_s)]))[0])

    def busy(self, now_s: float) -> bool:
        """What the controller says: still idle until the motor has started."""
        return self.stalled or self._busy_from_s <= now_s < self._busy_until_s

    def running(self, now_s: float) -> bool:
        """Whether it is driven or about to be."""
        return self.stalled or now_s < self._times[-1]

    @property
    def arrival_s(self) -> float:
        return math.inf if self.stalled else self._times[-1]

    def go(self, now_s: float, target: float, least_busy_s: float = 0.0) -> None:
        self.stop(now_s)
        self.target = target
        here = self._shafts[-1]
        start_s = end_s = now_s + self._mechanics.late_start_s
        if target != here:
            for after_s, distance in self._profile(abs(target - here) + self._mechanics.coast):
                end_s = start_s + after_s
                self._append(end_s, here + math.copysign(distance, target - here))
            if not self._mechanics.coast:
                self._shafts[-1] = target  # free of rounding
            self._stops.append(end_s)
        self._busy_from_s, self._busy_until_s = start_s, max(end_s, start_s + least_busy_s)

    def stop(self, now_s: float) -> None:
        here = self._shaft(now_s)
        past = bisect_right(self._times, now_s)
        if past < len(self._times):
            self._stops.pop()
            if now_s > self._busy_from_s:
                self._stops.append(now_s)
        del self._times[past:], self._shafts[past:], self._gears[past:]
        self._append(now_s, here)
        self._busy_until_s = -math.inf
        self.stalled = False

    def stall(self, now_s: float) -> None:
        """Jam: the drive stays on and nothing moves, until the next stop or move."""
        self.stop(now_s)
        self.stalled = True

    def travel(self, start_s: float, end_s: float) -> float:
        """A bound on how far the load moves in that time, sway included."""
        first, last = bisect_right(self._times, start_s), bisect_left(self._times, end_s)
        path = [self._shaft(start_s), *self._shafts[first:last], self._shaft(end_s)]
        driven = sum(abs(path[step + 1] - path[step]) for step in range(len(path) - 1))
        swaying_s = min(self._mechanics.settling_s, end_s - start_s)
        swaying_s *= len(self._swaying(start_s, end_s))
        return driven + swaying_s * 4 * SWAY_HZ * self._mechanics.sway

    def path(self, times_s: Floats) -> Floats:
        """Where the load really is at each of these ascending times."""
        mechanics = self._mechanics
        start_s, end_s = float(times_s[0]), float(times_s[-1])
        near = slice(bisect_right(self._times, start_s) - 1, bisect_right(self._times, end_s) + 1)
        path: Floats = np.interp(times_s, self._times[near], self._shafts[near])
        if play := mechanics.backlash / 2:
            before = np.searchsorted(self._times[near], times_s, side="right") - 1
            path = np.clip(np.array(self._gears[near])[before], path - play, path + play)
        path = self._slipped(times_s, path)
        for stop_s in self._swaying(start_s, end_s):
            since_s = np.clip(times_s - stop_s, 0, mechanics.settling_s)
            left = 1 - since_s / mechanics.settling_s
            path += mechanics.sway * left * np.sin(math.tau * SWAY_HZ * since_s)
        return path

    def _profile(self, distance: float) -> list[tuple[float, float]]:
        """Times and distances of a move: even acceleration, a steady speed, even braking."""
        if not self._mechanics.ramp_s:
            return [(0.0, 0.0), (distance / self.speed, distance)]
        acceleration = self.speed / self._mechanics.ramp_s
        ramp_s = min(self._mechanics.ramp_s, math.sqrt(distance / acceleration))
        total_s = ramp_s + distance / (acceleration * ramp_s)
        times_s = [ramp_s * knot / _RAMP_KNOTS for knot in range(_RAMP_KNOTS + 1)]
        rising = [(time_s, acceleration * time_s**2 / 2) for time_s in times_s]
        braking = [(total_s - time_s, distance - gone) for time_s, gone in reversed(rising)]
        return rising + [knot for knot in braking if knot[0] > ramp_s + 1e-9]

    def _append(self, time_s: float, shaft: float) -> None:
        self._gears.append(self._dragged(self._gears[-1], shaft))
        self._times.append(time_s)
        self._shafts.append(shaft)

    def _shaft(self, time_s: float) -> float:
        after = bisect_right(self._times, time_s)
        if after == len(self._times):
            return self._shafts[-1]
        start_s, end_s = self._times[after - 1 : after + 1]
        start, end = self._shafts[after - 1 : after + 1]
        return start + (end - start) * (time_s - start_s) / (end_s - start_s)

    def _gear(self, time_s: float) -> float:
        before = self._gears[bisect_right(self._times, time_s) - 1]
        return self._dragged(before, self._shaft(time_s))

    def _dragged(self, gear: float, shaft: float) -> float:
        play = self._mechanics.backlash / 2
        return min(max(gear, shaft - play), shaft + play)

    def _slipped(self, times_s: Floats, path: Floats) -> Floats:
        slip, from_s = self._mechanics.slip, self._mechanics.slips_at_s
        if not slip:
            return path
        slipped: Floats = path - slip * (path - self._gear(from_s)) * (times_s > from_s)
        return slipped

    def _swaying(self, start_s: float, end_s: float) -> list[float]:
        if not self._mechanics.settling_s:
            return []
        first = bisect_right(self._stops, start_s - self._mechanics.settling_s)
        return self._stops[first : bisect_left(self._stops, end_s)]
