"""The bench as all open pages share it: one job at a time, and the last run and check."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from threemeter.analysis.readings import Finished
from threemeter.console import plans
from threemeter.console.failures import Busy
from threemeter.console.job import Job
from threemeter.console.live import Live
from threemeter.console.options import Options
from threemeter.errors import InputError
from threemeter.events import Connected, Event
from threemeter.inputs.lab import load_lab
from threemeter.inputs.plan import Plan
from threemeter.jobs.check import check
from threemeter.jobs.check.axes import MOVE_REMEDY
from threemeter.jobs.connection import RunHooks
from threemeter.jobs.measure import measure_plan
from threemeter.jobs.resume import resume
from threemeter.record.folder import RunFolder, now
from threemeter.record.inputs import CHAMBER, ChamberFile, load_chamber, stored_plan
from threemeter.record.journal import read_history

_CHECKS = "checks"
_MOVE_REMEDY = "Use “Check with a small move”."


class JobRunner:
    def __init__(self, options: Options) -> None:
        self.options = options
        #: The last check's report, with the time at which it was made.
        self.checked: dict[str, Any] | None = None
        self._starting = threading.Lock()
        self._closed = False
        self._job: Job | None = None
        self._check: Job | None = None
        self._run: tuple[Job, Live] | None = None
        self._simulated_instruments = False
        self._chamber_file = load_chamber(options.chamber)

    def view(self) -> dict[str, Any]:
        chamber, job, check, run = self._chamber_file.chamber, self._job, self._check, self._run
        return {
            "chamber": chamber.name,
            "simulated": chamber.simulation is not None or self._simulated_instruments,
            "job": job and job.view(),
            "check": check and check.view(),
            "run": run and {**run[0].view(), **run[1].view()},
        }

    def check(self, *, move: bool) -> None:
        """With `move`, the check asks the operator whether the axes may move."""

        def work(hooks: RunHooks) -> None:
            self.checked = None
            self._reread_chamber()
            hooks = hooks if move else replace(hooks, ask=None, speed=None)
            report = check(self.options.chamber, hooks, out=self.options.out / _CHECKS)
            if report["instruments"]:
                self._simulated_instruments = report["simulated"]
            for item in report["items"]:
                item["remedy"] = item["remedy"].replace(MOVE_REMEDY, _MOVE_REMEDY)
            self.checked = {**report, "at": now()}

        with self._starting:
            self._require_idle()
            self._check = self._job = Job("check", work, lambda _: None, self.options)
            self._job.thread.start()

    def measure(self, typed: dict[str, Any]) -> None:
        options = self.options
        with self._starting:
            self._require_idle()
            lab = load_lab(options.lab)
            plan = plans.ready(typed, self._reread_chamber(), options.allow_overdue)
            path = plans.save(plan, options.out)
            self._start_run(
                plan,
                (),
                lambda hooks: measure_plan(
                    path, options.chamber, options.out, hooks, lab, options.allow_overdue
                ),
            )

    def resume(self, folder: RunFolder, redo: Sequence[str] = ()) -> None:
        options = self.options
        with self._starting:
            self._require_idle()
            self._require_own(folder)
            self._reread_chamber()
            lab = load_lab(options.lab)
            self._start_run(
                stored_plan(folder),
                [step for step in read_history(folder).finished if step.orientation not in redo],
                lambda hooks: resume(folder.path, hooks, lab, options.allow_overdue, redo=redo),
            )

    def answer(self, prompt_id: str, yes: bool) -> None:
        if self._job is None:
            raise Busy("Nothing has been asked.")
        self._job.answer(prompt_id, yes)

    def stop(self) -> None:
        if self._job is not None:
            self._job.stop()

    def close(self) -> None:
        """Returns when the motors stand. No job starts afterwards."""
        with self._starting:
            self._closed = True
        self.stop()
        while self._job is not None and self._job.thread.is_alive():
            self._job.thread.join(0.2)

    def _reread_chamber(self) -> ChamberFile:
        self._chamber_file = load_chamber(self.options.chamber)
        return self._chamber_file

    def _require_idle(self) -> None:
        if self._closed:
            raise Busy("The console is shutting down.")
        if self._job is not None and self._job.active:
            raise Busy(
                f"The bench is busy with a {self._job.kind}.", "Wait for its end, or stop it."
            )

    def _require_own(self, folder: RunFolder) -> None:
        """A resumed run drives its own chamber, which must be the one that the page names."""
        inputs = folder.header["inputs"]
        origin = inputs[CHAMBER]["from"] if CHAMBER in inputs else None
        if origin is not None and Path(origin).resolve() != self.options.chamber.resolve():
            raise InputError(
                f"{folder.path.name} was measured in {origin}, not in this console's chamber.",
                "Open the console with that chamber file, or use `threemeter resume`.",
            )

    def _start_run(
        self, plan: Plan, finished: Sequence[Finished], work: Callable[[RunHooks], object]
    ) -> None:
        def listen(event: Event) -> None:
            if isinstance(event, Connected):
                self._simulated_instruments = event.simulated
            live.take(event)

        job = Job("run", work, listen, self.options)
        live = Live(plan, self._chamber_file, finished, job.working_s)
        self._run, self._job = (job, live), job
        job.thread.start()
