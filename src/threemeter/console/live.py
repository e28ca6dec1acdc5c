"""A run as it stands now. Events are only noted; the work of showing them falls on the reader."""

import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from threemeter.analysis.readings import Finished, LevelChecked, PeakRead, Sample
from threemeter.analysis.trace import Trace
from threemeter.events import (
    Began,
    Connected,
    Discarded,
    Event,
    Moved,
    Noted,
    Sampled,
    Swept,
)
from threemeter.inputs.plan import Plan
from threemeter.jobs.live_levels import LiveLevels
from threemeter.record.inputs import ChamberFile

_TRACE_POINTS = 1001
_LAST_NOTES = 20
#: The check that closes an orientation takes about this share of a search's time.
_CHECK_SHARE = 0.35


class Live:
    """`working_s` is the run's clock, which stands still while the operator is asked."""

    def __init__(
        self,
        plan: Plan,
        chamber_file: ChamberFile,
        finished: Sequence[Finished],
        working_s: Callable[[], float],
    ) -> None:
        self._plan, self._chamber_file, self._working_s = plan, chamber_file, working_s
        self._lock = threading.Lock()
        self._finished = list(finished)
        self._name: str | None = None
        self._step: Began | None = None
        self._position: Moved | None = None
        self._trace: Trace | None = None
        self._samples: list[Sample] = []
        self._notes: list[str] = []
        self._shown: tuple[object, object] = (None, None)
        self._work_done = self._work_took_s = 0.0

    def take(self, event: Event) -> None:
        with self._lock:
            match event:
                case Connected():
                    self._name = Path(event.run).name
                case Began():
                    self._step = event
                    if event.activity != "peak":  # reading the peak ends the same search
                        self._samples = []
                case Moved():
                    self._position = event
                case Swept():
                    self._trace = event.trace
                case Sampled():
                    self._samples += event.samples
                case Noted():
                    self._notes.append(event.text)
                case Discarded():
                    self._finished, self._samples = event.remove_from(self._finished), []
                    self._notes.append(f"{event.orientation} does not count. {event.cause}")
                case _ if isinstance(event, Finished):
                    self._finished.append(event)
                    self._samples = []
                    if work := _work([event]):
                        self._work_done += work
                        self._work_took_s = self._working_s()

    def view(self) -> dict[str, Any]:
        with self._lock:
            step, position, trace = self._step, self._position, self._trace
            finished, samples = list(self._finished), list(self._samples)
            notes, left_s = self._notes[-_LAST_NOTES:], self._left_s()
        chamber = self._chamber_file.chamber
        return {
            "name": self._name,
            "device": self._plan.device.name or self._plan.device.model,
            "orientations": self._plan.measurement.orientations,
            "limits_cm": chamber.mast.limits_cm,
            "step": step and asdict(step),
            "position": position and asdict(position),
            "trace": trace and _drawn(trace),
            "left_s": left_s,
            "notes": notes,
            "levels": step and self._levels(step, finished, samples),
        }

    def _levels(self, step: Began, finished: list[Finished], samples: list[Sample]) -> object:
        """Worked out only when there is news, so that polling a finished run costs nothing."""
        news = (step, len(finished), len(samples))
        if (shown := self._shown)[0] != news:
            levels = LiveLevels(self._plan, self._chamber_file, step, finished, samples)
            shown = self._shown = (news, levels.view())
        return shown[1]

    def _left_s(self) -> int | None:
        """From the pace of this connection, so it is unknown until its first search ends."""
        if self._step is None or self._work_done < 1:
            return None
        work_left = self._step.total * (1 + _CHECK_SHARE / 2) - _work(self._finished)
        end_s = self._work_took_s * (1 + work_left / self._work_done)
        return max(round(end_s - self._working_s()), 0)


def _work(steps: Sequence[Finished]) -> float:
    """In searches."""
    shares = {PeakRead: 1.0, LevelChecked: _CHECK_SHARE}
    return sum(shares.get(type(step), 0.0) for step in steps)


def _drawn(trace: Trace) -> dict[str, Any]:
    """A long trace is thinned to the highest point of each stretch."""
    count = len(trace.levels_dbm)
    starts = np.arange(0, count, math.ceil(count / _TRACE_POINTS))
    return {
        "levels_dbm": np.maximum.reduceat(trace.levels_dbm, starts).round(1).tolist(),
        "center_mhz": trace.center_hz / 1e6,
        "span_khz": trace.span_hz / 1e3,
        "rbw_khz": trace.rbw_hz / 1e3,
        "sweep_time_ms": trace.sweep_time_s * 1e3,
        "detector": trace.detector,
        "attenuation_db": trace.attenuation_db,
        "reference_dbm": trace.reference_dbm,
    }
