"""Watching one position until its worst 100 ms has been seen twice, and is the device's."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from threemeter.analysis import duty, envelope, pulses
from threemeter.analysis.checks import SHUT_OUT
from threemeter.analysis.decibels import amplitude_db, to_amplitude
from threemeter.analysis.envelope import scatter_db, slot_levels
from threemeter.analysis.readings import AverageRead
from threemeter.analysis.trace import Trace
from threemeter.errors import SignalError
from threemeter.sequence.carrier import Carrier
from threemeter.sequence.listener import patience_s
from threemeter.sequence.receiver import Receiver, View
from threemeter.sequence.watch import (
    LONGEST_BURST_S,
    LONGEST_PAUSE_S,
    stopped,
    sweeps,
)

_LONG_SWEEP_S, _LONG_SWEEP_POINTS = 4.4, 2001
_AGREED = 0.95
_DENSER = 1.1  # than the usual 100 ms, for a frame of another kind
_DENSE_S = 16.0  # such frames are watched this long by each detector
_WEAKER_DB = 6.0
#: How long frames that differ are watched, and for how many presses.
_VARYING_S, _VARYING_PRESSES = 30.0, 8
_LONGEST_WATCH_S = 240.0


class DutyWatch:
    """The voltage-average traces of one position."""

    def __init__(self, receiver: Receiver, carrier: Carrier, step: AverageRead) -> None:
        self._receiver, self._carrier, self._step = receiver, carrier, step
        self._traces: dict[Trace, float] = {}  # with the time at which each began
        self._starts: list[Trace] = []
        self._cycles: dict[tuple[Trace, bool], float] = {}
        self._foreign = 0
        self._heard_s: float | None = None

    def capture_sending(self, view: View) -> Trace:
        """A trace through which the device sends, or the fullest of several if it never does."""
        tried: list[tuple[float, Trace]] = []
        while len(tried) < 8:
            trace = self._receiver.capture(view)
            if (share := self._take(trace)) == 1:
                return trace
            tried += [(share, trace)] if share else []
        return max(tried, key=lambda found: found[0])[1]

    def worst(self, step: AverageRead, view: View, owed: float) -> AverageRead:
        """Watch until the worst 100 ms has been seen twice, and all that was heard is explained.

        `owed` is the duty cycle of a dense frame that an earlier reading held.
        """
        assert step.usual is not None
        listener, carrier = self._receiver.listener, self._carrier
        longest_s = min(_LONG_SWEEP_S, len(step.usual.levels_dbm) * duty.COARSEST_STEP_S)
        if not carrier.rare:
            view = replace(view, sweep_time_s=longest_s, points=_LONG_SWEEP_POINTS)
        usual = self._cycle(step.usual)
        dense, frames_differ = listener.dense_frames, self._frames_differ(step.usual)
        least_s = 0.0 if carrier.rare else _LONG_SWEEP_S * (1 if listener.observed_s > 45 else 2.4)
        started_s = self._receiver.started_s
        for trace, elapsed_s in sweeps(self._receiver, view):
            self._take(trace)
            wanted_starts, wanted_s = (
                2,
                max(least_s - 0.1, 2 * carrier.dwell_s * (not carrier.rare)),
            )
            if frames_differ or self._presses_differ():
                wanted_starts, wanted_s = _VARYING_PRESSES, _VARYING_S
            best = max(self._traces, key=self._cycle)
            if self._is_odd(best, usual):  # how it falls among the others may differ each time
                wanted_s = max(wanted_s, _DENSE_S)
            confirmed = self._is_repeated(best, usual)
            explained = not dense or self._explains(dense, usual, best)
            repaid = self._cycle(best, high=True) > _AGREED * owed
            if listener.pausing and not carrier.rare and len(self._starts) < wanted_starts:
                waited_s = self._receiver.started_s - max(listener.pauses[-1][1], started_s)
                if waited_s > listener.overdue_s:
                    listener.stop_expecting_pauses()
                elif elapsed_s < _LONGEST_WATCH_S:
                    continue
            patience = patience_s([at_s for at_s, _, _ in dense]) if dense else _VARYING_S
            patience = 4 * carrier.dwell_s if carrier.rare else patience
            if elapsed_s >= wanted_s and (
                (confirmed and explained and repaid) or elapsed_s > patience
            ):
                break
        listener.starts_captured += len(self._starts)
        shares = duty.on_share(step, step.usual)
        blurred = pulses.worst_when_coarser(shares, step.usual.step_s, best.step_s)
        ordinary = self._cycle(best) < max(
            1.02 * self._cycle(step.usual, high=True), 1.01 * blurred
        )
        step = replace(step, average=step.usual if ordinary else best)
        if not repaid:
            return replace(step, doubt="unrepeated", heard_cycle=owed)
        # A dense frame that came often in the search must have come in this watch as well.
        if not explained and len(dense) < 4 and dense[-1][1] > 1.3 * dense[-1][2]:
            return replace(
                step, doubt="unrepeated", heard_cycle=max(share for _, share, _ in dense)
            )
        if (below_db := self._below_the_top_db(best)) > _WEAKER_DB:  # a longer, foreign burst
            listener.stray_dbm = step.peak.highest_dbm - below_db
        shares = duty.on_share(step, best)
        if not confirmed and not ordinary and max(shares[0], shares[-1]) > 0.8:
            return replace(step, doubt="unrepeated", heard_cycle=1.0)  # the trace cut it short
        intruded = listener.foreign_bursts + self._foreign > 2 or self._has_pedestal(best)
        return (
            replace(step, doubt="unrepeated")
            if (intruded and not ordinary) or not confirmed
            else step
        )

    def meets_a_stranger(self, step: AverageRead, view: View) -> bool:
        """Whether what made the worst 100 ms denser may be a neighbour's recurring burst.

        A dense frame has pulses of the usual height. A burst lifts them, or has its own height.
        """
        assert step.usual is not None
        typical = min(self._cycle(step.usual), np.median([self._cycle(t) for t in self._traces]))
        if not self._is_odd(step.average, float(typical)):
            return False
        top_dbm = step.peak.highest_dbm
        high_dbm = top_dbm + 0.4 + 2 * scatter_db(top_dbm, step.peak.noise_dbm)
        floor_dbm = top_dbm + amplitude_db(max(2 * step.leak, 0.03))
        floor_dbm = max(floor_dbm, step.peak.noise_ceiling_dbm + 3)
        for trace, elapsed_s in sweeps(self._receiver, replace(view, sweep_time_s=3.0)):
            slots_dbm = slot_levels(trace, 0.015)
            between = (slots_dbm > floor_dbm) & (slots_dbm < top_dbm - step.swing_db - 3)
            if trace.highest_dbm > high_dbm or (between[1:] & between[:-1]).any():
                return True
            if elapsed_s > _DENSE_S:
                break
        return False

    def _is_odd(self, trace: Trace, usual: float) -> bool:
        """Whether its worst 100 ms is far denser than usual, and is no transmission's start."""
        is_start = trace in self._starts or self._carrier.rare
        return not is_start and self._cycle(trace) > _DENSER * usual

    def _take(self, trace: Trace) -> float:
        """Keep the trace if it is the device's alone. Gives the share of it that was sending."""
        receiver, carrier, step = self._receiver, self._carrier, self._step
        listener, started_s = receiver.listener, receiver.started_s
        self._heard_s = started_s if self._heard_s is None else self._heard_s
        floor = to_amplitude(max(trace.noise_dbm, step.floor_dbm or -math.inf))
        slots = 10 ** (slot_levels(trace, listener.slot_s) / 20)
        threshold = max(1.6 * floor, 0.1 * float(np.quantile(slots, 0.8)))
        sending = slots > threshold
        if sending.any():
            self._heard_s = started_s + trace.sweep_time_s
        elif (silent_s := started_s - self._heard_s) > LONGEST_PAUSE_S + 2 * carrier.dwell_s:
            if step.floor_dbm is not None and trace.highest_dbm > step.peak.highest_dbm - 6:
                raise SignalError(
                    "A foreign signal is on the device's channel, and drowns its pulses.",
                    SHUT_OUT,
                    code="foreign",
                )
            raise stopped(silent_s)
        slot_s = trace.sweep_time_s / len(slots)
        for start, end in pulses.runs(~sending):
            if not carrier.rare and (end - start > 1 or slot_s > 0.1):
                listener.note_pause(started_s + start * slot_s, started_s + end * slot_s)
        on = 10 ** (trace.levels_dbm / 20) > threshold
        starts = envelope.has_start(on, trace.step_s, carrier.pause_s)
        if starts and sending.all() and not carrier.rare:  # the pause filled no whole slot
            start, end = max(pulses.runs(~on), key=lambda run: run[1] - run[0])
            listener.note_pause(started_s + start * trace.step_s, started_s + end * trace.step_s)
        # An average cannot exceed the peak. Only a start that no peak capture held may do so.
        excess_db = (
            trace.highest_dbm
            - step.peak.highest_dbm
            - scatter_db(step.peak.highest_dbm, trace.noise_dbm)
        )
        if excess_db > (0.7 if listener.starts_captured or not listener.pauses else 4):
            self._foreign += 1
            if self._foreign < 6:
                return 0.0
        if sending.any() and trace.detector == "voltage-average":
            self._traces[trace] = started_s
            self._starts += [trace] if starts else []
        return float(sending.mean())

    def _cycle(self, trace: Trace, *, high: bool = False) -> float:
        """The worst 100 ms: the least that the trace allows, or with `high` the likeliest."""
        if (trace, high) not in self._cycles:
            worst = pulses.worst_duty if high else pulses.worst_window
            self._cycles[trace, high] = worst(duty.on_share(self._step, trace), trace.step_s)[0]
        return self._cycles[trace, high]

    def _is_repeated(self, best: Trace, usual: float) -> bool:
        """One foreign burst can end a sweep and begin the next, so that is no repeat."""
        least = _AGREED * self._cycle(best)
        alike = [t for t in self._traces if t is not best and self._cycle(t, high=True) > least]
        if least < _DENSER * usual:
            return bool(alike)
        return any(abs(self._worst_s(t) - self._worst_s(best)) > LONGEST_BURST_S for t in alike)

    def _worst_s(self, trace: Trace) -> float:
        """When the trace's worst 100 ms began."""
        return self._traces[trace] + int(self._worst_points(trace).start) * trace.step_s

    def _worst_points(self, trace: Trace) -> slice:
        _, start_s = pulses.worst_window(duty.on_share(self._step, trace), trace.step_s)
        start, end = (round(at_s / trace.step_s) for at_s in (start_s, start_s + pulses.WINDOW_S))
        return slice(start, end + 1)

    def _has_pedestal(self, trace: Trace) -> bool:
        """Whether something weak fills the gaps of the worst 100 ms, as a foreign burst does."""
        shares = duty.on_share(self._step, trace)
        gaps = float(np.quantile(shares[self._worst_points(trace)], 0.4))
        return max(3 * float(np.quantile(shares, 0.4)), 0.01) < gaps < 0.12

    def _below_the_top_db(self, trace: Trace) -> float:
        """How far the level in a trace's worst 100 ms lies below that of the device's pulses."""
        alike = (other for other in self._traces if other.step_s > trace.step_s / 2)
        top_dbm = max(other.highest_dbm for other in alike)
        return top_dbm - float(trace.levels_dbm[self._worst_points(trace)].max())

    def _presses_differ(self) -> bool:
        """Whether each press sends another code, as a rolling code does."""
        highest = max((self._cycle(trace) for trace in self._starts), default=0)
        return any(1.04 * self._cycle(trace, high=True) < highest for trace in self._starts)

    def _frames_differ(self, trace: Trace) -> bool:
        on_share = duty.on_share(self._step, trace)
        count = int(trace.sweep_time_s / max(0.3, 2.5 * self._carrier.dwell_s))
        if count < 3 or trace in self._starts:
            return False
        parts = np.array_split(on_share, count)
        highest = max(pulses.worst_window(part, trace.step_s)[0] for part in parts)
        lowest = min(pulses.worst_duty(part, trace.step_s)[0] for part in parts)
        return highest > 1.03 * lowest + 0.002 and not pulses.train_period_s(on_share, trace.step_s)

    def _explains(
        self, dense: Sequence[tuple[float, float, float]], usual: float, best: Trace
    ) -> bool:
        """Whether the watch has met frames that stand out as those of the search did."""
        heard_excess = max(share / usual_share for _, share, usual_share in dense) - 1
        typical = min(usual, float(np.median([self._cycle(trace) for trace in self._traces])))
        return self._cycle(best) > min(typical * (1 + 0.4 * heard_excess), 0.95)
