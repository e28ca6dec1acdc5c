"""One motor, which remembers where it was at every moment."""

import math
from bisect import bisect_left, bisect_right

import numpy as np

from threemeter_sims.physics.arrays import Floats

SWAY_HZ = 2.0


class Motor:
    """Moves at a steady speed after a late start, and sways for a while after each stop."""

    def __init__(
        self, position: float, speed: float, late_s: float, settling_s: float, sway: float
    ) -> None:
        self.top_speed = self.speed = speed
        self.target = position
        self.stalled = False
        self._late_s = late_s
        self._settling_s = settling_s
        self._sway = sway
        self._times = [-1e6]
        self._positions = [position]
        self._stops: list[float] = []
        self._busy_from_s = self._busy_until_s = -math.inf

    def position(self, now_s: float) -> float:
        """What the encoder reads. It does not see the sway."""
        after = bisect_right(self._times, now_s)
        if after == len(self._times):
            return self._positions[-1]
        start_s, end_s = self._times[after - 1 : after + 1]
        start, end = self._positions[after - 1 : after + 1]
        return start + (end - start) * (now_s - start_s) / (end_s - start_s)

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
        here = self._positions[-1]
        start_s = now_s + self._late_s
        end_s = start_s + abs(target - here) / self.speed
        self._busy_from_s, self._busy_until_s = start_s, max(end_s, start_s + least_busy_s)
        if target != here:
            self._times += [start_s, end_s]
            self._positions += [here, target]
            self._stops.append(end_s)

    def stop(self, now_s: float) -> None:
        here = self.position(now_s)
        past = bisect_right(self._times, now_s)
        if past < len(self._times):
            self._stops.pop()
            if now_s > self._busy_from_s:
                self._stops.append(now_s)
        self._times[past:] = [now_s]
        self._positions[past:] = [here]
        self._busy_until_s = -math.inf
        self.stalled = False

    def stall(self, now_s: float) -> None:
        """Jam: the drive stays on and nothing moves, until the next stop or move."""
        self.stop(now_s)
        self.stalled = True

    def travel(self, start_s: float, end_s: float) -> float:
        """A bound on how far the load moves in that time, sway included."""
        first, last = bisect_right(self._times, start_s), bisect_left(self._times, end_s)
        path = [self.position(start_s), *self._positions[first:last], self.position(end_s)]
        driven = sum(abs(path[step + 1] - path[step]) for step in range(len(path) - 1))
        swaying_s = min(self._settling_s, end_s - start_s) * len(self._swaying(start_s, end_s))
        return driven + swaying_s * 4 * SWAY_HZ * self._sway

    def path(self, times_s: Floats) -> Floats:
        """Where the load really is at each of these ascending times."""
        start_s, end_s = float(times_s[0]), float(times_s[-1])
        near = slice(bisect_right(self._times, start_s) - 1, bisect_right(self._times, end_s) + 1)
        path: Floats = np.interp(times_s, self._times[near], self._positions[near])
        for stop_s in self._swaying(start_s, end_s):
            since_s = np.clip(times_s - stop_s, 0, self._settling_s)
            left = 1 - since_s / self._settling_s
            path += self._sway * left * np.sin(math.tau * SWAY_HZ * since_s)
        return path

    def _swaying(self, start_s: float, end_s: float) -> list[float]:
        if not self._settling_s:
            return []
        first = bisect_right(self._stops, start_s - self._settling_s)
        return self._stops[first : bisect_left(self._stops, end_s)]
