"""When sweeps start and end, and what they leave in the trace. Work is done when it is due."""

import math
from collections.abc import Callable

import numpy as np

from threemeter_sims.analyzers.settings import Settings
from threemeter_sims.physics import noise, trigger
from threemeter_sims.physics.arrays import Floats
from threemeter_sims.physics.detectors import acquire
from threemeter_sims.physics.receiver import Tuning, overloads
from threemeter_sims.physics.room import Room, SweepStart

NEPERS_PER_DB = math.log(10) / 20
MOST_UNWATCHED_SWEEPS = 200  # of a continuous hold, between two looks at it


class Sweeper:
    def __init__(
        self,
        room: Room,
        settings: Settings,
        random: np.random.Generator,
        distorted: Callable[[Tuning], Tuning],
    ) -> None:
        self.settings = settings
        self.trace_dbm: Floats = random.normal(-52.0, 1.0, settings.points)  # somebody else's
        self.last_but_one_dbm = self.trace_dbm
        self.stale = True
        self.sweeps_done = 0
        self.mixer_overload = self.if_overload = False  # in the last sweep
        self.events: set[str] = set()  # latched until read
        self.hung = self.claims_done = False
        self._room = room
        self._random = random
        self._distorted = distorted
        self._left = 0.0
        self._held = 0
        self._armed_s = 0.0
        self._start_s: float | None = None
        self._tuning: Tuning | None = None
        self._input: tuple[tuple[float, float], float | None] = (math.nan, math.nan), None

    @property
    def tuning(self) -> Tuning:
        self._tuning = self._tuning or self.settings.tuning()
        return self._tuning

    @property
    def sweeping(self) -> bool:
        return self._left > 0 and not self.claims_done

    def start(self, now_s: float, *, keep_hold: bool = False) -> None:
        settings = self.settings
        self._left = math.inf if settings.continuous else settings.sweeps_per_start()
        self._armed_s, self._start_s = now_s, None
        self._held = self._held if keep_hold else 0
        self.sweeps_done = 0
        self.hung = self.claims_done = False
        if not settings.continuous:
            self._announce(now_s)

    def _announce(self, now_s: float) -> None:
        room, tuning = self._room, self.tuning
        sweep = SweepStart(
            number=len(room.sweeps),
            time_s=now_s,
            center_hz=tuning.center_hz,
            span_hz=tuning.span_hz,
            rbw_hz=self.settings.actual_rbw_hz(),
            sweep_s=tuning.sweep_s,
            detector=tuning.detector,
            moving=room.table.running(now_s) or room.mast.running(now_s),
        )
        room.notice(sweep)

    def before_change(self, now_s: float) -> None:
        """The signal is about to change, so a trigger that was foreseen may not come."""
        self.catch_up(now_s)
        self._input = (math.nan, math.nan), None
        if self._start_s is not None and self._start_s > now_s:
            self._armed_s, self._start_s = max(self._armed_s, now_s), None

    def put_off(self, until_s: float) -> None:
        """A sweep that has not been taken yet starts afresh, and no sooner than this."""
        self._armed_s, self._start_s = until_s, None

    def abort(self, now_s: float) -> None:
        self._left, self.hung = 0, False
        if self.settings.continuous:
            self.start(now_s)

    def retune(self, now_s: float) -> None:
        """After a changed setting the old trace stays, and a running sweep starts again."""
        self._tuning, self._held, self.stale = None, 0, True
        if self._left or self.settings.continuous:
            self.start(now_s)

    def pending_until_s(self, now_s: float) -> float | None:
        """When the running single sweep ends; None if there is nothing to wait for."""
        if self.settings.continuous:
            return None
        self.catch_up(now_s)
        return self._end_s(now_s) if self.sweeping else None

    def catch_up(self, now_s: float) -> None:
        """Take the sweeps that have ended by now."""
        if not self._left:
            return
        if self.settings.continuous and not self.hung:
            cycle_s = self.tuning.sweep_s + self.settings.model.dead_s
            wanted = 1 if self.settings.trace_mode == "write" else MOST_UNWATCHED_SWEEPS
            unseen = math.floor((now_s - self._armed_s) / cycle_s) - wanted - 1
            if unseen > 0 and (self._start_s or 0.0) < self._armed_s + unseen * cycle_s:
                self._armed_s, self._start_s = self._armed_s + unseen * cycle_s, None
        while self._left and (end_s := self._end_s(now_s)) <= now_s:
            assert self._start_s is not None
            self._take(self._start_s)
            self._left -= 1
            self._armed_s, self._start_s = end_s, None

    def conditions(self, now_s: float) -> set[str]:
        """The overloads of this instant: between two pulses there are none."""
        center_hz, gain = self.tuning.center_hz, 10 ** (self.tuning.mixer_gain_db / 10)
        if not (self.if_overload or overloads(self._room.most_mw(center_hz) * gain, self.tuning)):
            return set()
        if self._input[0] != (now_s, center_hz):  # one message may ask for several registers
            arrivals = self._room.arrivals(np.array([now_s]), center_hz, 0.0, until_s=now_s + 1e-7)
            total_mw = sum(float(each.root_mw[0]) ** 2 for each in arrivals)
            self._input = (now_s, center_hz), total_mw if arrivals else None
        if (input_mw := self._input[1]) is None:
            return set()
        found = {"if"} if self.if_overload and not self.stale else set()
        if overloads(input_mw * gain, self.tuning):
            found.add("mixer")
        return found

    def _end_s(self, now_s: float) -> float:
        if self._start_s is None:
            self._start_s = self._trigger_s(now_s)
        if self._start_s is None or self.hung:
            return math.inf
        return self._start_s + self.tuning.sweep_s + self.settings.model.dead_s

    def _trigger_s(self, now_s: float) -> float | None:
        settings, room, tuning = self.settings, self._room, self.tuning
        if settings.mode != "SA" or settings.trigger == "external":
            return None
        if settings.trigger == "immediate":
            return self._armed_s
        threshold_dbm = settings.trigger_dbm
        if settings.trigger_percent is not None:  # of a display that spans 100 dB
            threshold_dbm = settings.reference_dbm - 100 + settings.trigger_percent
        if tuning.noise_dbm_hz + 10 * math.log10(tuning.bandwidth_hz) + 10 > threshold_dbm:
            return self._armed_s
        start_s = trigger.rising_edge_s(room, tuning, threshold_dbm, self._armed_s, now_s)
        if start_s is None:
            self._armed_s = max(self._armed_s, now_s)
        return start_s

    def _take(self, start_s: float) -> None:
        sweep = acquire(self._room, self._distorted(self.tuning), start_s, self._random)
        self.mixer_overload, self.if_overload = sweep.mixer_overload, sweep.if_overload
        if sweep.mixer_overload:
            self.events.add("mixer")
        if sweep.if_overload:
            self.events.add("if")
        self.sweeps_done += 1
        mode = self.settings.trace_mode
        if mode in ("view", "blank"):
            return
        self._held += 1
        self.last_but_one_dbm = self.trace_dbm
        if mode == "write" or self._held == 1:
            self.trace_dbm = sweep.levels_dbm
        elif mode in ("max-hold", "min-hold"):
            choose = np.maximum if mode == "max-hold" else np.minimum
            self.trace_dbm = choose(self.trace_dbm, sweep.levels_dbm)
        else:
            scale = "power" if mode == "power-average" else self.settings.actual_average_type()
            old, new = (
                noise.to_scale(np.exp((levels_dbm + 100) * NEPERS_PER_DB), scale)
                for levels_dbm in (self.trace_dbm, sweep.levels_dbm)
            )
            mean = old + (new - old) / min(self._held, self.settings.sweep_count or 10)
            self.trace_dbm = 20 * np.log10(noise.from_scale(mean, scale)) - 100
        self.stale = False
