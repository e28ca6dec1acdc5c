"""When a transmitter sends at all: presses, time-outs, bursts, pauses and its switch."""

import math
import random
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from threemeter_sims.device import Habits


class Transmission(NamedTuple):
    """The part of one transmission that was asked for. The whole of it began at `origin_s`."""

    origin_s: float
    from_s: float
    to_s: float
    number: int


class Schedule:
    def __init__(self, habits: Habits, since_s: float) -> None:
        self._habits = habits
        self._origin_s = since_s - habits.phase_s
        self._silences: list[tuple[float, float]] = []
        self._off_since_s = math.inf
        self._timed: list[tuple[float, float]] = []
        for pause in habits.pauses:
            self.silence(since_s + pause.at_s, since_s + pause.at_s + pause.for_s)

    def silence(self, start_s: float, end_s: float) -> None:
        self._silences = sorted([*self._silences, (start_s, end_s)])

    def switch(self, now_s: float, *, on: bool) -> None:
        if not on:
            self._off_since_s = min(self._off_since_s, now_s)
        elif self._off_since_s <= now_s:
            self.silence(self._off_since_s, now_s)
            self._off_since_s = math.inf
        self._timed = [(start_s, min(end_s, now_s)) for start_s, end_s in self._timed]

    def press_once(self, now_s: float, start_s: float, end_s: float) -> None:
        """Let go now, and send once more between these times."""
        self.switch(now_s, on=False)
        self._timed.append((start_s, end_s))

    def transmissions(self, start_s: float, end_s: float) -> list[Transmission]:
        stretches = self._stretches(start_s, min(end_s, self._off_since_s))
        presses = [press for stretch in stretches for press in self._presses(stretch)]
        for origin_s, until_s in self._timed:
            if (from_s := max(start_s, origin_s)) < (to_s := min(end_s, until_s)):
                presses.append(Transmission(origin_s, from_s, to_s, 0))
        return [burst for press in sorted(presses) for burst in self._bursts(press)]

    def _stretches(self, start_s: float, end_s: float) -> Iterator[Transmission]:
        """The times between silences."""
        begins_s = -math.inf
        for silent_s, again_s in (*self._silences, (math.inf, math.inf)):
            from_s, to_s = max(start_s, begins_s), min(end_s, silent_s)
            if from_s < to_s:
                yield Transmission(begins_s, from_s, to_s, 0)
            begins_s = max(begins_s, again_s)

    def _presses(self, stretch: Transmission) -> Iterator[Transmission]:
        habits = self._habits
        if habits.press_s is None:
            origin_s = max(stretch.origin_s, self._origin_s)
            to_s = min(stretch.to_s, origin_s + (habits.timeout_s or math.inf))
            if stretch.from_s < to_s:
                yield Transmission(origin_s, stretch.from_s, to_s, 0)
            return
        cycle_s = habits.press_s + habits.pause_s
        play_s = habits.pause_jitter * min(habits.pause_s, habits.press_s) / 2
        first = math.floor((stretch.from_s - self._origin_s - play_s) / cycle_s)
        last = math.floor((stretch.to_s - self._origin_s + play_s) / cycle_s)
        for number in range(first, last + 1):
            early, late = _jitter(number)
            due_s = self._origin_s + number * cycle_s
            origin_s = max(due_s + early * play_s, stretch.origin_s)
            released_s = due_s + habits.press_s + late * play_s
            from_s = max(stretch.from_s, origin_s)
            to_s = min(stretch.to_s, released_s, origin_s + (habits.timeout_s or math.inf))
            if from_s < to_s:
                yield Transmission(origin_s, from_s, to_s, number)

    def _bursts(self, press: Transmission) -> Iterator[Transmission]:
        burst_s, interval_s = self._habits.burst_s, self._habits.burst_interval_s
        if burst_s is None or interval_s is None:
            yield press
            return
        first = math.floor((press.from_s - press.origin_s) / interval_s)
        last = math.floor((press.to_s - press.origin_s) / interval_s)
        for number in range(first, last + 1):
            origin_s = press.origin_s + number * interval_s
            from_s, to_s = max(press.from_s, origin_s), min(press.to_s, origin_s + burst_s)
            if from_s < to_s:
                yield Transmission(origin_s, from_s, to_s, press.number + number)


@lru_cache(maxsize=4096)
def _jitter(number: int) -> tuple[float, float]:
    chance = random.Random(number)
    return chance.uniform(-1, 1), chance.uniform(-1, 1)
