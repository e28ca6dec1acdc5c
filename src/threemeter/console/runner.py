"""The bench as all open pages share it: one job at a time, and the last run and check."""

import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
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
from threemeter.inputs.plan import Plan, load_plan
from threemeter.jobs.check import check
from threemeter.jobs.check.axes import MOVE_REMEDY
from threemeter.jobs.connection import RunHooks
from threemeter.jobs.identify import Role, identify
from threemeter.jobs.measure import measure_plan
from threemeter.jobs.resume import resume
from threemeter.record.folder import RunFolder, now
from threemeter.record.inputs import CHAMBER, ChamberFile, load_chamber, stored_plan
from threemeter.record.journal import read_history
from threemeter.sequence.session import instruct

_CHECKS = "checks"
_MOVE_REMEDY = "Use “Check with a small move”."
_CONSENT = (
    "The table will turn, and the antenna will rise and fall.\n"
    "Is the chamber clear, and may they move?"
)

_Work = Callable[[RunHooks], object]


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
        #: When the chamber file had been written: at its last reading, and at the last check.
        self._read: tuple[int | None, ChamberFile | None] = (None, None)
        self._checked_ns: int | None = None

    def version(self) -> str:
        """It changes whenever `view` would, and costs next to nothing."""
        job, run = self._job and self._job.view(), self._run
        doing = job and (job["id"], job["state"], job["elapsed_s"], job["prompt"])
        return str(hash(repr((doing, run and run[1].events, self._written_ns()))))

    def view(self) -> dict[str, Any]:
        version, bench = self.version(), self.chamber_file()
        job, check, run = self._job, self._check, self._run
        simulation = bench and bench.chamber.simulation
        return {
            "version": version,
            "chamber": bench and bench.chamber.name,
            "simulated": simulation is not None or self._simulated_instruments,
            "job": job and job.view(),
            "check": check and {**check.view(), "outdated": self._checked_ns != self._written_ns()},
            "run": run and {**run[0].view(), **run[1].view()},
        }

    def chamber_file(self) -> ChamberFile | None:
        """As it is on the disk now; None while there is none, or it is at fault."""
        if self._read[0] != (written_ns := self._written_ns()):
            found = None
            with suppress(InputError):
                found = load_chamber(self.options.chamber)
            self._read = (written_ns, found)
        return self._read[1]

    def check(self, *, move: bool) -> None:
        """With `move`, the check asks the operator whether the axes may move."""

        def work(hooks: RunHooks) -> None:
            self.checked = None
            self._require_chamber()
            hooks = hooks if move else replace(hooks, ask=None, speed=None)
            report = check(self.options.chamber, hooks, out=self.options.out / _CHECKS)
            if report["instruments"]:
                self._simulated_instruments = report["simulated"]
            for item in report["items"]:
                item["remedy"] = item["remedy"].replace(MOVE_REMEDY, _MOVE_REMEDY)
            self.checked = {**report, "at": now()}

        with self._starting:
            self._require_idle()
            self._checked_ns = self._written_ns()
            self._check = self._job = Job("check", work, lambda _: None, self.options)
            self._job.thread.start()

    def identify(self, role: Role, bench: ChamberFile) -> str:
        """Return the id of the job that asks the instrument what it is."""

        def work(hooks: RunHooks) -> str:
            identity = identify(role, bench, hooks)
            return f"{identity.text} ({identity.driver}{', SIMULATED' * identity.simulated})"

        with self._starting:
            self._require_idle()
            self._job = Job("test", work, lambda _: None, self.options)
            self._job.thread.start()
            return self._job.id

    def start(self, path: Path) -> None:
        """Measure a plan file, once the operator has agreed that the axes may move."""
        headings = self.options.load_lab().headings
        plan = load_plan(path, headings)

        def agreed() -> Path:
            if load_plan(path, headings) != plan:
                raise InputError(f"{path} was changed after the run was started.", "Start again.")
            return path

        self._measure(plan, agreed, ask=True)

    def measure(self, plan: Plan) -> None:
        self._measure(plan, lambda: plans.save(plan, self.options.out), ask=False)

    def _measure(self, plan: Plan, file: Callable[[], Path], *, ask: bool) -> None:
        options = self.options
        with self._starting:
            self._require_idle()
            lab, bench = options.load_lab(), self._require_chamber()
            plans.require_measurable(plan, bench, options.allow_overdue)

            def work(hooks: RunHooks) -> None:
                measure_plan(
                    file(), options.chamber, options.out, hooks, lab, options.allow_overdue
                )

            self._start_run(plan, bench, (), work, ask=ask)

    def resume(self, folder: RunFolder, redo: Sequence[str], *, ask: bool) -> None:
        options = self.options
        with self._starting:
            self._require_idle()
            self._require_own(folder)
            lab = options.load_lab()
            self._start_run(
                stored_plan(folder),
                self._require_chamber(),
                [step for step in read_history(folder).finished if step.orientation not in redo],
                lambda hooks: resume(folder.path, hooks, lab, options.allow_overdue, redo=redo),
                ask=ask,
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

    def _written_ns(self) -> int | None:
        try:
            return self.options.chamber.stat().st_mtime_ns
        except OSError:
            return None

    def _require_chamber(self) -> ChamberFile:
        if self._written_ns() is None:
            raise InputError("No chamber is set up yet.", "Set one up on the Chamber screen.")
        return load_chamber(self.options.chamber)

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
        self,
        plan: Plan,
        bench: ChamberFile,
        finished: Sequence[Finished],
        work: _Work,
        *,
        ask: bool,
    ) -> None:
        chamber = bench.chamber

        def listen(event: Event) -> None:
            if isinstance(event, Connected):
                self._simulated_instruments = event.simulated
            live.take(event)

        def with_consent(hooks: RunHooks) -> None:
            if ask and not chamber.turntable.driver == chamber.mast.driver == "manual":
                instruct(hooks.ask, _CONSENT)
                if self._require_chamber().chamber != chamber:
                    raise InputError("The chamber file was changed meanwhile.", "Start again.")
            work(hooks)

        job = Job("run", with_consent, listen, self.options)
        speed = self.options.speed if chamber.simulation is not None else None
        live = Live(plan, bench, finished, job.working_s, speed or 1.0)
        self._run, self._job = (job, live), job
        job.thread.start()
