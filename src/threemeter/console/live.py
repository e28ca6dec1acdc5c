"""A run as it stands now. Events are only noted; the work of showing them falls on the reader."""

import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from threemeter.analysis.envelope import Levels
from threemeter.analysis.readings import Finished, Sample
from threemeter.analysis.trace import Trace
from threemeter.events import (
    Began,
    Connected,
    Discarded,
    Event,
    Listed,
    Moved,
    Noted,
    Prescanned,
    Sampled,
    Swept,
)
from threemeter.inputs.plan import Plan
from threemeter.jobs.connection import euts_of
from threemeter.jobs.live_levels import LiveLevels
from threemeter.record.inputs import ChamberFile
from threemeter.sequence.tasks import tasks_of

_TRACE_POINTS = 1001
_LAST_NOTES = 20
_MOST_SUSPECTS = 30


class Live:
    """`working_s` is the run's clock, which stands still while the operator is asked.

    A simulation runs `speed` times as fast as that clock.
    """

    def __init__(
        self,
        plan: Plan,
        chamber_file: ChamberFile,
        finished: Sequence[Finished],
        working_s: Callable[[], float],
        speed: float,
    ) -> None:
        #: How many it has taken.
        self.events = 0
        self._speed = speed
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
        tasks = tasks_of(euts_of(plan, chamber_file), plan.measurement)
        self._tasks = tuple((task.title, task.is_finished(finished)) for task in tasks)
        self._end_s: float | None = None
        #: Those of the task under way, or of the last that had any.
        self._prescans: dict[tuple[str, float], Prescanned] = {}
        self._prescanned_task = self._tasks

    def take(self, event: Event) -> None:
        with self._lock:
            self.events += 1
            match event:
                case Connected():
                    self._name = Path(event.run).name
                case Listed():
                    self._tasks = event.tasks
                    self._end_s = self._working_s() + event.left_s / self._speed
                case Prescanned():
                    if self._prescanned_task != self._tasks:
                        self._prescans, self._prescanned_task = {}, self._tasks
                    part = (event.polarization, float(event.frequencies_mhz[0]))
                    self._prescans.pop(part, None)
                    self._prescans[part] = event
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

    def view(self) -> dict[str, Any]:
        with self._lock:
            step, position, trace = self._step, self._position, self._trace
            finished, samples = list(self._finished), list(self._samples)
            notes, prescans = self._notes[-_LAST_NOTES:], list(self._prescans.values())
            tasks, end_s = self._tasks, self._end_s
            is_prescanning = self._prescanned_task == tasks
        chamber = self._chamber_file.chamber
        return {
            "name": self._name,
            "device": self._plan.device.name or self._plan.device.model,
            "orientations": self._plan.measurement.orientations,
            "limits_cm": chamber.mast.limits_cm,
            "step": step and asdict(step),
            "position": position and asdict(position),
            "trace": trace and _drawn(trace),
            "left_s": end_s and max(round(end_s - self._working_s()), 0),
            "tasks": tasks,
            "prescan": _prescan(prescans) if prescans and is_prescanning else None,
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


def _prescan(parts: Sequence[Prescanned]) -> dict[str, Any]:
    """The last part is the latest, and has all the suspects so far."""
    suspects = sorted(parts[-1].suspects, key=lambda suspect: suspect[1])
    return {
        "path": parts[0].path,
        "suspects": [one for one in suspects if math.isfinite(one[1])][:_MOST_SUSPECTS],
        "parts": [
            {
                "polarization": one.polarization,
                "levels": _thinned(one.frequencies_mhz, one.levels_dbuv_m, np.maximum),
                "limits": _thinned(one.frequencies_mhz, one.limits_dbuv_m, np.minimum),
            }
            for one in parts
        ],
    }


def _thinned(frequencies_mhz: Levels, levels: Levels, worst: np.ufunc) -> list[list[float]]:
    starts = _stretches(len(levels))
    points = np.column_stack((frequencies_mhz[starts], worst.reduceat(levels, starts)))
    return list(points[np.isfinite(points[:, 1])].round(2).tolist())


def _stretches(count: int) -> list[int]:
    """Where each stretch of a trace starts that is drawn as one point."""
    return list(range(0, count, math.ceil(count / _TRACE_POINTS)))


def _drawn(trace: Trace) -> dict[str, Any]:
    """A long trace is thinned to the highest point of each stretch."""
    starts = _stretches(len(trace.levels_dbm))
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
