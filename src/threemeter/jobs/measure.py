"""Measuring a plan in a chamber, from the two files to a finished run folder."""

import os
import warnings
from contextlib import closing
from pathlib import Path

from threemeter.errors import ExhibitWarning
from threemeter.events import Ask
from threemeter.inputs.lab import Lab, load_lab
from threemeter.inputs.plan import load_plan
from threemeter.jobs.connection import RunHooks, reserved, run_tasks
from threemeter.jobs.finish import finish
from threemeter.jobs.preflight import font_fault, require_ready
from threemeter.record.inputs import both, load_chamber, start_run
from threemeter.record.journal import History, Journal
from threemeter.result.document import Result
from threemeter_drivers import Clock

PathText = str | os.PathLike[str]


def measure(
    plan: PathText,
    chamber: PathText,
    out: PathText = "runs",
    *,
    ask: Ask | None = None,
    allow_overdue: bool = False,
    clock: Clock | None = None,
) -> Result:
    """Measure the plan file in the chamber file, and write a run folder under `out`.

    `ask(text)` returns when the operator has done what the text says, or False to decline; with
    none, a plan that needs an operator is refused. `clock` is for a simulated chamber on virtual
    time. Raises InputError before anything moves, or MeasurementError and gives no verdict.
    """
    hooks = RunHooks(ask=ask, clock=clock)
    return measure_plan(Path(plan), Path(chamber), Path(out), hooks, load_lab(), allow_overdue)


def measure_plan(
    plan_path: Path,
    chamber_path: Path,
    out: Path,
    hooks: RunHooks,
    lab: Lab,
    allow_overdue: bool = False,
) -> Result:
    plan, chamber_file = both(
        lambda: load_plan(plan_path, lab.headings), lambda: load_chamber(chamber_path)
    )
    operator = hooks.ask is not None
    notes = require_ready(plan, chamber_file, operator=operator, allow_overdue=allow_overdue)
    if fault := font_fault(plan, lab, chamber_file.chamber):
        warnings.warn(fault, ExhibitWarning, stacklevel=3)
    title = plan.title
    with reserved(chamber_file.chamber, f"measuring {title}"):
        folder = start_run(
            out,
            title,
            "measured",
            plan=plan_path,
            chamber=chamber_file,
            compared=lab.compared,
            headings=lab.headings,
        )
        with closing(Journal(folder)) as journal:
            run_tasks(folder, journal, plan, chamber_file, hooks, History(notes=notes))
            journal.mark("measured")
    return finish(folder, lab)
