"""When the carrier is on, on which tone, and how strongly."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from threemeter_sims.device import Habits
from threemeter_sims.physics import frames
from threemeter_sims.physics.frames import FOREVER_S, Frame, Segments
from threemeter_sims.physics.schedule import Schedule, Transmission

LONGEST_OVERSHOOT_S = 2e-3
USUAL_SAG_S = 10.0


class Keying:
    """Frames that start afresh with each transmission of a schedule."""

    def __init__(self, habits: Habits, since_s: float, schedule: Schedule | None = None) -> None:
        self.habits = habits
        self.schedule = schedule or Schedule(habits, since_s)
        self._usual = self._long = frames.usual_frame(habits)
        self._preamble = frames.carrier_frame()
        if habits.long_frame is not None:
            self._long = frames.pulse_frame(habits, habits.long_frame.pulses_us)
        lengths_s = (habits.press_s, habits.timeout_s, habits.burst_s)
        self._length_s = min((each for each in lengths_s if each), default=FOREVER_S)
        self.shortest_s = min(self._usual.shortest_s, self._long.shortest_s, self._length_s)
        second_hz, _ = frames.second_channel(habits)
        deviation_hz = habits.deviation_khz * 1e3 * (habits.modulation == "fsk")
        #: The tones on which it settles, and a bound on all that it passes through.
        self.tones_hz = sorted(
            {hz + side * deviation_hz for hz in (0, second_hz) for side in (-1, 1)}
        )
        self.widest_hz = abs(second_hz) + max(deviation_hz, abs(habits.chirp_khz) * 1e3)

    def sends(self, start_s: float, end_s: float) -> bool:
        gap_s = 1.5 * max(self._usual.longest_gap_s, self._long.longest_gap_s)
        if self._long is not self._usual:  # two gaps may meet where the frames change
            gap_s *= 2
        return any(
            each.to_s - each.from_s > gap_s or len(self._sent(each).gains)
            for each in self.schedule.transmissions(start_s, end_s)
        )

    def segments(self, start_s: float, end_s: float) -> Segments:
        """The carrier between two times, cut off at both."""
        transmissions = self.schedule.transmissions(start_s, end_s)
        return frames.joined([self._sent(each) for each in transmissions])

    @cached_property
    def typical(self) -> Segments:
        """Two transmissions from time 0, each long enough to show all that the device does."""
        return self.lasting(2)

    def lasting(self, long_frames: int) -> Segments:
        """The same with that many long frames, each of which falls differently among the others."""
        habits = self.habits
        needed_s = habits.preamble_s + self._usual.period_s % FOREVER_S + 0.2
        if long := habits.long_frame:
            needed_s += (long.first_s or 0.0) + long_frames * long.every_s
        interval_s = habits.burst_interval_s or min(self._length_s, needed_s) + 1.0
        length_s = min(self._length_s, needed_s)
        return frames.joined(
            [
                self._sent(Transmission(origin_s, origin_s, origin_s + length_s, number))
                for number in range(max(2, math.ceil(0.1 / interval_s) + 1))
                for origin_s in [number * interval_s]
            ]
        )

    def _sent(self, sent: Transmission) -> Segments:
        habits = self.habits
        found = frames.joined([frame.between(*times_s) for frame, *times_s in self._parts(sent)])
        if habits.overshoot_db:
            found = self._with_overshoot(found, sent.origin_s)
        if habits.sag_db:
            sag_s = habits.sag_s or (self._length_s if self._length_s < FOREVER_S else USUAL_SAG_S)
            sagged = np.clip((found.starts_s - sent.origin_s) / sag_s, 0, 1)
            sag = np.exp(sagged * (-habits.sag_db * math.log(10) / 20))
            found = found._replace(gains=found.gains * sag)
        if habits.second_channel_khz is not None and habits.hop == "press" and sent.number % 2:
            offset_hz, gain = frames.second_channel(habits)
            return found._replace(tones_hz=found.tones_hz + offset_hz, gains=found.gains * gain)
        return found

    def _parts(self, sent: Transmission) -> Iterator[tuple[Frame, float, float, float]]:
        """Preamble, usual frames and long frames, each with its origin, start and end."""
        origin_s, at_s, end_s, _ = sent
        body_s = origin_s + self.habits.preamble_s
        if self.habits.preamble_s and at_s < body_s:
            yield self._preamble, origin_s, at_s, min(end_s, body_s)
            at_s = body_s
        if long := self.habits.long_frame:
            first_s = body_s + (long.every_s / 2 if long.first_s is None else long.first_s)
            due_s = first_s + max(math.floor((at_s - first_s) / long.every_s), 0) * long.every_s
            while max(at_s, due_s) < end_s:
                if at_s < due_s:
                    yield self._usual, body_s, at_s, due_s
                    at_s = due_s
                if at_s < (until_s := min(due_s + long.length_s, end_s)):
                    yield self._long, due_s, at_s, until_s
                    at_s = until_s
                due_s += long.every_s
        if at_s < end_s:
            yield self._usual, body_s, at_s, end_s

    def _with_overshoot(self, found: Segments, origin_s: float) -> Segments:
        """The first pulse stands higher, or the start of it when it is a long one."""
        habits = self.habits
        first_s = LONGEST_OVERSHOOT_S
        if habits.modulation == "ook" and not habits.preamble_s:
            first_s = min(first_s, habits.pulses_us[0][0] * 1e-6)
        until_s = origin_s + first_s
        count = int(found.starts_s.searchsorted(until_s - frames.JOINED_S))
        if not count:
            return found
        head = Segments(*(column[:count] for column in found))
        raised = head._replace(
            ends_s=np.minimum(head.ends_s, until_s),
            gains=head.gains * 10 ** (habits.overshoot_db / 20),
        )
        is_split = found.ends_s[count - 1] > until_s + frames.JOINED_S
        rest = Segments(*(column[count - int(is_split) :] for column in found))
        return frames.joined([raised, rest._replace(starts_s=np.maximum(rest.starts_s, until_s))])
