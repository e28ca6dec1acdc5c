"""Learning a transmitter's habits from every zero-span trace that is taken of it."""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from threemeter.analysis import envelope
from threemeter.analysis.decibels import amplitude_db, to_amplitude
from threemeter.analysis.envelope import ABRUPT_DB, Levels
from threemeter.analysis.jumps import Jump, judged
from threemeter.analysis.pulses import runs, worst_window
from threemeter.analysis.trace import Trace

#: A device that has sent for this long without a pause is taken to send for good.
LONGEST_PRESS_S = 45.0
_SHORTEST_SLOT_S = 0.025
_BLIND_S = 0.8  # after a longer time between two sweeps, the level may be anything
_PREAMBLE_S = 0.7
_DENSER = 1.2
_CROWDED_PER_S = 0.3  # foreign bursts this frequent count as a steady signal
_NOT_HEARD = ("_confirmed", "_frequency_hz", "slot_s", "whole_rbw_hz")


@dataclass
class _Silence:
    start_s: float
    end_s: float
    level_dbm: float
    abrupt: bool
    slots: int = 1


class Listener:
    """Hears one transmitter for a whole run, whatever the sweeps were taken for."""

    def __init__(self) -> None:
        self.observed_s = self._reported_s = 0.0
        self.starts_captured = 0
        #: The start and end of each pause.
        self.pauses: list[tuple[float, float]] = []
        self.jumps: list[Jump] = []
        #: How far the level falls within a transmission, and how far its start stands above that.
        self.sag_db = self.swing_db = 0.0
        self.slot_s = _SHORTEST_SLOT_S
        #: A narrower filter has one of the device's channels on its skirt, like a stranger.
        self.whole_rbw_hz = 0.0
        #: Of foreign bursts that the duty's captures have met.
        self.stray_dbm: float | None = None
        self._frequency_hz = math.nan
        self._past_pauses = 0  # that were waited for in vain
        self._unpaused_s = self._longest_unpaused_s = 0.0
        #: By RBW: the longest time between trace points at which gaps have shown.
        self._keyed_step_s: dict[float, float] = defaultdict(float)
        self._habits: tuple[bool, ...] = (False,) * 4
        self._until_s = -math.inf
        self._level_dbm: float | None = None
        self._level_s = 0.0
        self._silence: _Silence | None = None
        #: By the time between trace points: when each trace was taken, and its worst 100 ms.
        self._shares: dict[float, list[tuple[float, float]]] = defaultdict(list)
        #: Each trace's RBW and top, with its usual and its highest level between the pulses.
        self._off_levels: list[tuple[float, float, float]] = []
        self._stray_levels: list[tuple[float, float, float]] = []
        self.confirm()

    def confirm(self) -> None:
        """All that has been heard so far came from an analyzer in its proper state."""
        self._confirmed = _copied({k: v for k, v in vars(self).items() if k not in _NOT_HEARD})

    def forget_unconfirmed(self) -> None:
        vars(self).update(_copied(self._confirmed))
        self._until_s, self._silence = -math.inf, None

    def tune(self, frequency_hz: float, dwell_s: float) -> None:
        """Listen on this frequency, where any stretch of `dwell_s` holds a pulse. NaN stops it."""
        self._frequency_hz, self.slot_s = frequency_hz, max(dwell_s, _SHORTEST_SLOT_S)
        self._until_s, self._silence = -math.inf, None

    @contextmanager
    def deaf(self) -> Iterator[None]:
        """While the analyzer is tuned to other signals near the channel."""
        frequency_hz, self._frequency_hz = self._frequency_hz, math.nan
        try:
            yield
        finally:
            self.tune(frequency_hz, self.slot_s)

    def hear(self, trace: Trace, started_s: float) -> None:
        if trace.span_hz or not abs(trace.center_hz - self._frequency_hz) < 500e3:
            return
        self.observed_s += trace.sweep_time_s
        if trace.detector != "peak":
            return
        if started_s - self._until_s > _BLIND_S:
            self._end_silence(resumed=False)
            self._level_dbm = None
        self._until_s = started_s + trace.sweep_time_s
        before_dbm, jumps = self._level_dbm, len(self.jumps)
        self._follow(trace, started_s)
        if trace.rbw_hz < self.whole_rbw_hz:
            del self.jumps[jumps:]
            return
        clean = all(jump.at_start for jump in self.jumps[jumps:])
        if clean and trace.highest_dbm > trace.noise_ceiling_dbm + 10:
            gaps = np.array(runs(trace.levels_dbm < trace.highest_dbm - 10)).reshape(-1, 2)
            between = np.diff([0, *gaps.ravel(), len(trace.levels_dbm)])[::2] * trace.step_s
            edges = int((abs(np.diff(trace.levels_dbm)) > 7).sum())  # noise in a null has none
            if min(len(gaps), edges) > 3 and between.max() < 0.25:
                known_s = self._keyed_step_s[trace.rbw_hz]
                self._keyed_step_s[trace.rbw_hz] = max(known_s, trace.step_s)
            # On a pattern's slope, the weaker pulses would pass for the level between them.
            slots_dbm = envelope.slot_levels(trace, self.slot_s).tolist()
            if len(slots_dbm) < 4 and before_dbm is not None:  # too few to show a slope
                slots_dbm.append(before_dbm)
            if len(self.jumps) == jumps and np.ptp(slots_dbm) < 3:
                self._note_off_level(trace)
            fine = trace.step_s < 2e-3
            if fine and before_dbm is not None and abs(trace.highest_dbm - before_dbm) < 3:
                share, _ = worst_window(trace.levels_dbm > trace.highest_dbm - 6, trace.step_s)
                self._shares[round(trace.step_s, 5)].append((started_s, share))

    def forget_levels(self) -> None:
        """What was heard so far came through a filter's skirt, or with a neighbour in it."""
        self.jumps, self._off_levels, self._stray_levels = [], [], []
        self._shares.clear()

    def note_pause(self, start_s: float, end_s: float) -> None:
        if self.pauses and end_s < self.pauses[-1][1]:  # it is known, or older than the last
            return
        if self.pauses and start_s < self.pauses[-1][1] + _BLIND_S / 2:
            start_s = self.pauses.pop()[0]
        self.pauses.append((start_s, end_s))
        self._unpaused_s = 0.0

    def take_observed_s(self) -> float:
        """The time observed since the last call."""
        seconds, self._reported_s = self.observed_s - self._reported_s, self.observed_s
        return round(seconds, 2)

    def is_paused(self, time_s: float) -> bool:
        silence = self._silence
        if silence is not None and silence.abrupt and time_s >= silence.start_s:
            return True
        return any(start_s <= time_s <= end_s for start_s, end_s in self.pauses)

    def is_flat(self, trace: Trace) -> bool:
        """Whether the trace lacks the gaps that this device has always shown at its resolution.

        Then it shows something else: a steady neighbour in a pause, or a foreign burst.
        """
        # Frequency keying has gaps in a filter that holds one tone, and none in a wider one.
        steps_s = (s for rbw_hz, s in self._keyed_step_s.items() if rbw_hz >= trace.rbw_hz)
        resolved = trace.step_s <= 1.05 * max(steps_s, default=0)
        return resolved and trace.sweep_time_s >= 0.29 and float(np.ptp(trace.levels_dbm)) < 5

    def stop_expecting_pauses(self) -> None:
        self._past_pauses = len(self.pauses)

    @property
    def pausing(self) -> bool:
        """Whether another pause is to be expected, and with it a transmission's start."""
        recent = len(self.pauses) - self._past_pauses
        return recent > 1 or (recent == 1 and self._longest_unpaused_s < LONGEST_PRESS_S)

    @property
    def habits(self) -> tuple[bool, ...]:
        """What a duty capture must have known of. None of it is ever unlearnt."""
        pauses = self.pausing or self._past_pauses > 0 or self.starts_captured > 0
        found = (pauses, self.dense_frames, self.own_jumps, self.foreign_level_dbm is not None)
        self._habits = tuple(old or bool(new) for old, new in zip(self._habits, found, strict=True))
        return self._habits

    @property
    def longest_pause_s(self) -> float:
        return max((end_s - start_s for start_s, end_s in self.pauses), default=0.0)

    @property
    def cycle_s(self) -> float:
        """From one press to the next. Unheard pauses make some gaps long, so this is the median."""
        starts_s = [start_s for start_s, _ in self.pauses[self._past_pauses :]]
        return _usual_gap_s(starts_s)

    @property
    def paused_share(self) -> float:
        """Of the time, at most: the longest pause, in the shortest cycle."""
        gaps_s = np.diff([start_s for start_s, _ in self.pauses])
        return self.longest_pause_s / float(min(gaps_s[gaps_s > 1], default=self.cycle_s))

    @property
    def overdue_s(self) -> float:
        """After so long without a pause, none is expected.

        Few pauses tell little of the cycle, and one may pass while the analyzer is busy.
        """
        count = len(self.pauses) - self._past_pauses
        cycles = 2.3 if count > 1 else 1.4
        return max(cycles * self.cycle_s, 0 if count > 3 else 0.7 * LONGEST_PRESS_S)

    @property
    def proven_jumps(self) -> frozenset[Jump]:
        return judged(tuple(self.jumps))[0]

    @property
    def own_jumps(self) -> list[Jump]:
        """The jumps that are the device's, or could be."""
        return list(judged(tuple(self.jumps))[1])

    @property
    def worst_swing_db(self) -> float:
        """`swing_db`, or more where a high pulse was heard that no final capture has held."""
        heard_db = [jump.excess_db for jump in self.own_jumps]
        return max([self.swing_db, *heard_db]) if self.swing_db < 0.3 else self.swing_db

    @property
    def headroom_db(self) -> float:
        """How far one capture may lie above another. A press's start may be unheard so far."""
        return self.swing_db + 1.5 * self.pausing

    @property
    def foreign_bursts(self) -> int:
        return len(self.jumps) - len(self.own_jumps)

    @property
    def dense_frames(self) -> list[tuple[float, float, float]]:
        """When some 100 ms were far denser than usual, their share of on-time, and the usual one.

        The peak detector stretches each pulse, so these shares are upper bounds.
        """
        found = []
        for traces in self._shares.values():
            if len(traces) >= 10:
                usual = float(np.quantile([share for _, share in traces], 0.8))
                found += [
                    (at_s, one, usual) for at_s, one in traces if one > _DENSER * usual + 0.03
                ]
        return sorted(found)

    @property
    def foreign_level_dbm(self) -> float | None:
        """A level between the pulses that stays where it is while the device's level changes."""
        level_dbm = _fixed_level_dbm(self._off_levels)
        if level_dbm is None and self.foreign_bursts > _CROWDED_PER_S * self.observed_s + 4:
            return self.foreign_burst_dbm
        return level_dbm

    @property
    def foreign_burst_dbm(self) -> float | None:
        """The level of foreign bursts that recur, on top of the pulses or between them."""
        jumps = set(self.jumps) - set(self.own_jumps)
        levels_dbm = [j.usual_dbm + amplitude_db(to_amplitude(j.excess_db) - 1) for j in jumps]
        if len(jumps) > 3 and np.ptp([jump.time_s for jump in jumps]) > 0:
            return float(np.median(levels_dbm))
        return _fixed_level_dbm(self._stray_levels) or self.stray_dbm

    def _follow(self, trace: Trace, started_s: float) -> None:
        """Take the trace slot by slot, for pauses and jumps."""
        levels_dbm = envelope.slot_levels(trace, self.slot_s)
        length_s = trace.sweep_time_s / len(levels_dbm)
        noise_dbm, first_on, starts = trace.noise_ceiling_dbm + 3, 0, False
        for index, level_dbm in enumerate(levels_dbm.tolist()):
            time_s, silence = started_s + index * length_s, self._silence
            fell = self._level_dbm is not None and level_dbm < self._level_dbm - ABRUPT_DB
            rose = silence is not None and level_dbm > silence.level_dbm + ABRUPT_DB
            if (fell or level_dbm < noise_dbm) and not rose:
                self._find_jumps(levels_dbm[first_on:index], starts, trace, time_s)
                first_on, starts = index + 1, False
                if silence is None:
                    abrupt = fell and level_dbm < noise_dbm
                    self._silence = _Silence(time_s, time_s + length_s, level_dbm, abrupt)
                else:
                    silence.end_s, silence.level_dbm = time_s + length_s, level_dbm
                    silence.slots += 1
                if time_s - self._level_s > 15:
                    self._level_dbm = None
                continue
            starts = self._end_silence(resumed=rose) or starts
            self._unpaused_s += length_s
            self._longest_unpaused_s = max(self._longest_unpaused_s, self._unpaused_s)
            # A burst from elsewhere must not become the level from which a fall is judged.
            last_dbm = self._level_dbm
            if last_dbm is None or level_dbm < last_dbm + 3 or time_s - self._level_s > 3:
                self._level_dbm, self._level_s = level_dbm, time_s
        self._find_jumps(levels_dbm[first_on:], starts, trace, self._until_s)

    def _end_silence(self, *, resumed: bool) -> bool:
        """Whether there was a silence, and it was a pause and not a null of the pattern."""
        silence, self._silence = self._silence, None
        if silence is None or not (resumed or silence.abrupt):
            return False
        if silence.slots < 2 and self.slot_s < 0.1:
            return False
        self.note_pause(silence.start_s, silence.end_s)
        return True

    def _find_jumps(self, on_dbm: Levels, starts: bool, trace: Trace, time_s: float) -> None:
        """In the slots of one stretch of sending. `starts`: it follows a pause."""
        if starts and len(on_dbm) > 3:
            usual_dbm = float(np.median(on_dbm[2:12]))
            excess_db = float(on_dbm[:2].max()) - usual_dbm
            if excess_db > 0.5 + envelope.scatter_db(usual_dbm, trace.noise_dbm):
                self.jumps.append(Jump(time_s, usual_dbm, excess_db, at_start=True))
        for index in envelope.steps_up(on_dbm, trace.noise_dbm):
            usual_dbm = float(on_dbm[index - 1])
            excess_db = float(on_dbm[index : index + 2].max()) - usual_dbm
            # A preamble on the weaker tone ends in a step. The captures of starts will hold it.
            at_s = time_s - (len(on_dbm) - index) * self.slot_s
            if not (self.pauses and at_s < self.pauses[-1][1] + _PREAMBLE_S):
                self.jumps.append(Jump(time_s, usual_dbm, excess_db, at_start=False))

    def _note_off_level(self, trace: Trace) -> None:
        off_dbm = trace.levels_dbm if self.is_flat(trace) else envelope.off_levels_dbm(trace)
        if len(off_dbm) > 10:
            rank = 1 if len(off_dbm) == len(trace.levels_dbm) else 9
            level_dbm = float(np.sort(off_dbm)[len(off_dbm) * rank // 10])
            if level_dbm > trace.noise_ceiling_dbm + 4:
                self._off_levels.append((trace.rbw_hz, trace.highest_dbm, level_dbm))
            if (stray_dbm := float(off_dbm.max())) > max(level_dbm, trace.noise_ceiling_dbm) + 6:
                self._stray_levels.append((trace.rbw_hz, trace.highest_dbm, stray_dbm))


def patience_s(times_s: list[float]) -> float:
    """How long to wait for two more of the events that came at these times."""
    return 2.5 * _usual_gap_s(times_s) + 2


def _copied(values: dict[Any, Any]) -> dict[Any, Any]:
    """Down to the lists, whose items never change."""
    same = copy(values)
    same.update({k: _copied(v) if isinstance(v, dict) else copy(v) for k, v in values.items()})
    return same


def _fixed_level_dbm(rows: list[tuple[float, float, float]]) -> float | None:
    """Of an RBW, the device's level and another: where the other stays as the device's moves."""
    for rbw_hz in sorted({row[0] for row in rows}, reverse=True):
        _, device_dbm, other_dbm = np.array([row for row in rows if row[0] == rbw_hz]).T
        below_db = device_dbm - other_dbm
        leaks = abs(below_db - np.median(below_db)) < 1.6
        if leaks.mean() > 0.6 and np.ptp(np.quantile(device_dbm[leaks], (0.1, 0.9))) > 5:
            other_dbm = np.where(leaks, np.nan, other_dbm)  # these follow the device
        for level_dbm in (
            np.nanquantile(other_dbm, (0.9, 0.7, 0.5)) if np.isfinite(other_dbm).any() else ()
        ):
            alike = device_dbm[abs(other_dbm - level_dbm) < 0.7]
            if len(alike) >= 3 and np.ptp(np.quantile(alike, (0.05, 0.95))) > 4:
                return float(level_dbm)
    return None


def _usual_gap_s(times_s: list[float]) -> float:
    gaps_s = [later - earlier for earlier, later in pairwise(times_s) if later - earlier > 1]
    return min(float(np.median(gaps_s)), 75.0) if gaps_s else LONGEST_PRESS_S * 0.7
