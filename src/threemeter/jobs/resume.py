"""Going on with a measurement that was broken off."""

from contextlib import closing
from dataclasses import replace
from pathlib import Path

from threemeter.errors import InputError
from threemeter.inputs.lab import Lab
from threemeter.inputs.plan import Plan, load_plan
from threemeter.jobs.finish import finish
from threemeter.jobs.preflight import require_ready
from threemeter.jobs.sitting import Attendant, reserved, sit, subjects_of
from threemeter.record.folder import RunFolder, open_folder, sha256
from threemeter.record.inputs import (
    CHAMBER,
    PLAN,
    ChamberFile,
    load_chamber,
    stored_chamber,
    stored_plan,
)
from threemeter.record.journal import Journal, read_history
from threemeter.result.document import Result
from threemeter.sequence.procedure import is_complete

_AS_IT_WAS = "Put it back as it was (the run has a copy under inputs/), or start a new run."


def resume(path: Path, attendant: Attendant, lab: Lab, allow_overdue: bool = False) -> Result:
    folder = open_folder(path, complete=False)
    if folder.complete:
        raise InputError(f"{path} is finished, and a run is never overwritten.", "Start a new run.")
    if folder.header["kind"] != "measured":
        raise InputError(f"{path} is not a measurement.", "Evaluate it again.")
    plan, bench = _unchanged_inputs(folder)
    history = read_history(folder)
    steps_left = not is_complete(history.finished, subjects_of(plan, bench), plan.measurement)
    if steps_left:
        operator = attendant.ask is not None
        notes = require_ready(plan, bench, operator=operator, allow_overdue=allow_overdue)
        history = replace(history, notes=notes)
    with (
        reserved(bench.chamber, f"resuming {folder.path.name}"),
        closing(Journal(folder)) as journal,
    ):
        journal.mark("resumed")
        if steps_left:
            sit(folder, journal, plan, bench, attendant, history)
        journal.mark("measured")
    return finish(folder, lab)


def _unchanged_inputs(folder: RunFolder) -> tuple[Plan, ChamberFile]:
    """The run's copies. Where the originals still exist they must agree, but for addresses."""
    inputs = folder.header["inputs"]
    for name, facts in inputs.items():
        if not folder.file(name).is_file() or sha256(folder.file(name)) != facts["sha256"]:
            raise InputError(
                f"{folder.file(name)} has changed since the run began.", "Start a new run."
            )
    plan, bench = stored_plan(folder), stored_chamber(folder)
    assert bench is not None
    plan_path, chamber_path = (Path(inputs[name]["from"]) for name in (PLAN, CHAMBER))
    if plan_path.is_file() and load_plan(plan_path) != plan:
        raise InputError(f"The plan {plan_path} has changed since the run began.", _AS_IT_WAS)
    if not chamber_path.is_file():
        return plan, bench
    today = load_chamber(chamber_path)
    if today.chain != bench.chain or today.chamber.distance_m != bench.chamber.distance_m:
        raise InputError(
            f"The corrections or the distance of {chamber_path} have changed since the run began.",
            _AS_IT_WAS,
        )
    return plan, today
