"""The analyzer with its front end ranged: every trace that it gives is free of overload."""

import math
from dataclasses import dataclass, replace

import numpy as np

from threemeter.analysis.decibels import to_db
from threemeter.analysis.envelope import Airtime, airtime_of
from threemeter.analysis.trace import Trace
from threemeter.errors import Retake, SignalError
from threemeter.events import Emit, Noted, Swept
from threemeter.sequence.listener import Listener
from threemeter_drivers.interface import Analyzer, Detector, NoTrigger, Setup, Sweep, TriggerMissing

_NOISE_OFFSET_HZ = 3e6
_NOISE_RBW_HZ = 100e3
_AVERAGE_TO_POWER_DB = 1.05  # a voltage average of noise reads this far below its power
_CLIP_MARGIN_DB = 1.0
_TRIGGER_OVER_NOISE_DB = 16.0  # noise does not reach it in hours
_VBWS_HZ = (3e3, 10e3, 30e3, 100e3, 300e3, 1e6, 3e6)  # every make has these; some round others down


@dataclass(frozen=True)
class FrontEnd:
    reference_dbm: float
    attenuation_db: float
    preamp: bool = False


#: From the most sensitive. Each keeps a signal at its reference level near -20 dBm at the mixer.
_RANGES = (
    FrontEnd(-40, 0, preamp=True),
    FrontEnd(-30, 10, preamp=True),
    *(FrontEnd(reference, reference + 20) for reference in range(-20, 31, 10)),
)
_FIRST_RANGE = 3


@dataclass(frozen=True, kw_only=True)
class View:
    """What to look at. The receiver adds the front end."""

    center_hz: float
    rbw_hz: float
    sweep_time_s: float
    span_hz: float = 0.0
    detector: Detector = "peak"
    points: int = 1001
    #: For rare bursts: wait for up to this long, and start with the burst.
    wait_s: float = 0.0


class Receiver:
    def __init__(self, analyzer: Analyzer, emit: Emit) -> None:
        self._analyzer = analyzer
        self._emit = emit
        self._range = _FIRST_RANGE
        self.lowest_range = 0  # raised when a signal outside the span overloads the mixer
        self._sound_ranges = _FIRST_RANGE, 0  # both, when the analyzer was last found unchanged
        self._noise_dbm_hz: dict[tuple[FrontEnd, int], float] = {}
        self._noise_now_dbm_hz = math.nan
        self._trigger_misses = 0
        #: By frequency, from a whole interval. A trigger serves where nothing else fires it.
        self._air: dict[int, Airtime] = {}
        #: How many whole intervals have held the bursts of two transmitters.
        self.mixed_intervals = 0
        self.listener = Listener()
        #: When the latest trace began.
        self.started_s = 0.0
        #: The top of the latest trace that was given up as overloaded.
        self.overloaded_dbm = -math.inf

    @property
    def attenuator_tolerance_db(self) -> float:
        return getattr(self._analyzer, "attenuator_tolerance_db", 0.3)

    @property
    def reference_dbm(self) -> float:
        return _RANGES[self._range].reference_dbm

    def highest_hz(self, wanted_hz: float) -> float:
        """This frequency, or the highest that leaves room to read the noise beside it."""
        if not hasattr(self._analyzer, "highest_hz"):
            return wanted_hz
        return self._analyzer.highest_hz(wanted_hz + _NOISE_OFFSET_HZ) - _NOISE_OFFSET_HZ

    def noise_dbm(self, view: View) -> float:
        """The mean noise that the view would show on the present range."""
        return self._noise_density(view.center_hz, _RANGES[self._range]) + to_db(view.rbw_hz)

    def noise_ceiling_dbm(self, view: View) -> float:
        seconds = max(view.sweep_time_s, view.wait_s)
        return self.noise_dbm(view) + to_db(math.log(view.rbw_hz * seconds + 2) + 1)

    def require_unchanged(self) -> None:
        """Raises if somebody has changed the analyzer since the last call. It is put right."""
        if changes := self._changes():
            raise Retake(
                f"The analyzer was changed during the run: {'; '.join(changes)}.",
                "Keep other people and programs off the analyzer.",
                code="analyzer-state",
            )

    def accept_changes(self) -> None:
        """Put right what was changed while nothing was being measured."""
        if changes := self._changes():
            self._emit(Noted(f"The analyzer was put right: {'; '.join(changes)}."))

    def averages_voltage(self, center_hz: float) -> bool:
        """On noise, RMS reads 1.05 dB above a voltage average, and 0 or 2.5 dB above any other."""
        for offset_hz in (15e6, -15e6, 23e6):  # a signal beside the channel would spoil one
            view = View(center_hz=center_hz + offset_hz, rbw_hz=300e3, sweep_time_s=0.06)
            rms_dbm, voltage_dbm = (
                self._median_dbm(replace(view, detector=detector), _RANGES[self._range])[0]
                for detector in ("rms", "voltage-average")
            )
            if abs(rms_dbm - voltage_dbm - _AVERAGE_TO_POWER_DB) < 0.55:
                return True
        return False

    def range_for(self, level_dbm: float) -> None:
        """The most sensitive front end that can take this level."""
        fitting = (i for i, front in enumerate(_RANGES) if front.reference_dbm >= level_dbm)
        self._range = max(next(fitting, len(_RANGES) - 1), self.lowest_range)

    def make_room_for(self, level_dbm: float) -> None:
        if level_dbm > self.reference_dbm:
            self.range_for(level_dbm)

    def desensitize(self, level_dbm: float) -> None:
        """Give up this front end for good."""
        if self._range == len(_RANGES) - 1:
            raise SignalError(
                f"The analyzer is overloaded on its highest range, reading {level_dbm:.1f} dBm.",
                "Take out the preamplifier or add a pad, and enter the change as a correction. "
                "If the level is low, look for a strong signal at another frequency.",
                code="overload",
            )
        self._range = self.lowest_range = self._range + 1

    def listen_for(self, listener: Listener) -> None:
        """What was learnt of another transmitter's bursts says nothing of this one's."""
        if listener is not self.listener:
            self.listener, self.mixed_intervals = listener, 0
            self._air.clear()

    def forget(self) -> None:
        """The operator has changed the bench."""
        self._range, self.lowest_range = self._sound_ranges = _FIRST_RANGE, 0
        self._air.clear()
        self.mixed_intervals = 0
        self._noise_dbm_hz.clear()

    def capture(self, view: View) -> Trace:
        """One sweep, repeated on a higher range for as long as it is overloaded."""
        while True:  # the last range raises
            if (taken := self._in_range(self._sweep(view, _RANGES[self._range]))) is not None:
                return taken[0]

    def probe(self, view: View, attenuation_db: float) -> Trace:
        """One sweep with another attenuation, overloaded or not, to compare with."""
        front = replace(_RANGES[self._range], attenuation_db=max(attenuation_db, 0))
        return self._trace(self._sweep(view, front))

    def triggered(self, view: View, level_dbm: float) -> Trace | None:
        """One sweep from when the signal rises through that level, if it does within `wait_s`."""
        try:
            self._start(view, _RANGES[self._range], level_dbm)
            return self._trace(self._analyzer.finish(view.wait_s))
        except (NoTrigger, TriggerMissing):
            return None

    def start(self, view: View) -> float:
        """Start a sweep, and give its duration."""
        return self._start(view, _RANGES[self._range])

    def finish(self, parts: int = 1) -> tuple[Trace, float] | None:
        """The trace and when it started, or None if it was overloaded and the range has moved.

        The listener hears it as `parts` sweeps in a row.
        """
        return self._in_range(self._analyzer.finish(), parts)

    def _changes(self) -> list[str]:
        """If there are any, all that was learnt since the last call is forgotten."""
        changes = self._analyzer.changes() if hasattr(self._analyzer, "changes") else []
        if changes:
            self._noise_dbm_hz.clear()
            self._range, self.lowest_range = self._sound_ranges
            self.listener.forget_unconfirmed()
        else:
            self._sound_ranges = self._range, self.lowest_range
            self.listener.confirm()
        return changes

    def _sweep(self, view: View, front: FrontEnd) -> Sweep:
        if not view.wait_s:
            self._start(view, front)
            return self._analyzer.finish()
        noise_dbm = self._noise_density(view.center_hz, front) + to_db(view.rbw_hz)
        trigger_dbm = noise_dbm + _TRIGGER_OVER_NOISE_DB
        key = round(view.center_hz / _NOISE_OFFSET_HZ)
        air, by_peak = self._air.get(key), view.detector == "peak"
        if air and air.crowded and not by_peak:
            trigger_dbm = max(trigger_dbm, air.highest_dbm - 8)
        level_dbm = max(trigger_dbm, front.reference_dbm - 55)
        if air and level_dbm > air.ceiling_dbm - 8:  # a narrower filter needs no new look
            level_dbm = max(level_dbm, air.ceiling_dbm)
        clear = air and not air.crowded and level_dbm >= air.ceiling_dbm
        if self._trigger_misses < 2 and (clear or not by_peak):
            try:
                self._start(view, front, level_dbm)
                sweep = self._analyzer.finish(view.wait_s)
                if not (by_peak and air and air.brief and np.ptp(sweep.levels_dbm) < 6):
                    return sweep
            except TriggerMissing:
                self._trigger_misses = 2
            except NoTrigger:
                sweep = self._sweep_untriggered(view, front, trigger_dbm)
                self._trigger_misses += bool(sweep.levels_dbm.max() > trigger_dbm + 15)
                return sweep
        sweep = self._sweep_untriggered(view, front, trigger_dbm)
        if by_peak:
            found = airtime_of(self._trace(sweep))
            self.mixed_intervals += found.mixed
            self._air[key] = replace(found, crowded=True) if air and air.crowded else found
        return sweep

    def _sweep_untriggered(self, view: View, front: FrontEnd, trigger_dbm: float) -> Sweep:
        """One long sweep keeps a burst's peak. An average needs short ones, until one meets it."""
        seconds = view.wait_s if view.detector == "peak" else min(3 * view.sweep_time_s, 4.0)
        for _ in range(math.ceil(view.wait_s / seconds) if seconds > 1 else 1):
            self._start(replace(view, sweep_time_s=seconds), front)
            if (sweep := self._analyzer.finish()).levels_dbm.max() > trigger_dbm - 8:
                break
        return sweep

    def _in_range(self, sweep: Sweep, parts: int = 1) -> tuple[Trace, float] | None:
        trace, self.started_s = self._trace(sweep), sweep.started_s
        self._emit(Swept(trace))
        clipped = trace.highest_dbm > trace.reference_dbm - _CLIP_MARGIN_DB
        if not (clipped or sweep.overload):
            part_s = trace.sweep_time_s / parts
            for index, levels_dbm in enumerate(np.array_split(trace.levels_dbm, parts)):
                part = replace(trace, levels_dbm=levels_dbm, sweep_time_s=part_s)
                self.listener.hear(part, sweep.started_s + index * part_s)
            return trace, sweep.started_s
        overloaded_range, self.overloaded_dbm = self._range, trace.highest_dbm
        if clipped:
            self.make_room_for(trace.highest_dbm + 10)
        if self._range == overloaded_range:
            self.desensitize(trace.highest_dbm)
        return None

    def _start(self, view: View, front: FrontEnd, trigger_dbm: float | None = None) -> float:
        self._noise_now_dbm_hz = self._noise_density(view.center_hz, front)
        chosen = self._analyzer.configure(replace(_setup(view, front), trigger_dbm=trigger_dbm))
        self._analyzer.start()
        return chosen.sweep_time_s

    def _trace(self, sweep: Sweep) -> Trace:
        settings = dict(vars(sweep.setup))
        del settings["points"], settings["trigger_dbm"]
        return Trace(
            levels_dbm=sweep.levels_dbm.round(4),  # as the run folder stores them
            noise_dbm=self._noise_now_dbm_hz + to_db(sweep.setup.rbw_hz),
            **settings,
        )

    def _noise_density(self, center_hz: float, front: FrontEnd) -> float:
        """Read on both sides of the channel; the quieter side has no other signal in it."""
        key = (front, round(center_hz / 10e6))
        if key not in self._noise_dbm_hz:
            found = []
            for side_hz in (max(center_hz - _NOISE_OFFSET_HZ, 1e6), center_hz + _NOISE_OFFSET_HZ):
                view = View(
                    center_hz=side_hz,
                    rbw_hz=_NOISE_RBW_HZ,
                    sweep_time_s=0.04,
                    detector="voltage-average",
                )
                level_dbm, rbw_hz = self._median_dbm(view, front)
                found.append(level_dbm + _AVERAGE_TO_POWER_DB - to_db(rbw_hz))
            self._noise_dbm_hz[key] = min(found)
        return self._noise_dbm_hz[key]

    def _median_dbm(self, view: View, front: FrontEnd) -> tuple[float, float]:
        """Return one sweep's median level, and the RBW that the analyzer chose."""
        chosen = self._analyzer.configure(_setup(view, front))
        self._analyzer.start()
        return float(np.median(self._analyzer.finish().levels_dbm)), chosen.rbw_hz


def _setup(view: View, front: FrontEnd) -> Setup:
    fastest_s = 3 * view.span_hz / view.rbw_hz**2  # any faster, and the filter reads low
    wanted = replace(
        view,
        center_hz=round(view.center_hz),
        span_hz=round(view.span_hz),
        sweep_time_s=round(max(view.sweep_time_s, fastest_s), 3),
    )
    vbw_hz = min(step_hz for step_hz in _VBWS_HZ if step_hz >= 3 * view.rbw_hz)
    settings = {**vars(wanted), **vars(front)}
    del settings["wait_s"]
    return Setup(**settings, vbw_hz=vbw_hz)
