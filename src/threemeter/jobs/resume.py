"""Going on with a measurement that was broken off."""

from contextlib import closing
from dataclasses import replace
from pathlib import Path

from threemeter.errors import InputError
from threemeter.inputs.lab import Lab
from threemeter.inputs.plan import Plan, load_plan
from threemeter.jobs.connection import RunHooks, euts_of, reserved, run_tasks
from threemeter.jobs.finish import EXHIBIT, finish
from threemeter.jobs.preflight import require_ready
from threemeter.record.folder import RESTORE, RunFolder, open_folder
from threemeter.record.hashes import HEADER, sha256
from threemeter.record.inputs import (
    CHAMBER,
    PLAN,
    ChamberFile,
    load_chamber,
    stored_chamber,
    stored_plan,
    with_parents,
)
from threemeter.record.journal import Journal, read_history
from threemeter.result.document import Result
from threemeter.sequence.procedure import is_complete

_AS_IT_WAS = "Put it back as it was (the run has a copy under inputs/), or start a new run."


def resume(path: Path, hooks: RunHooks, lab: Lab, allow_overdue: bool = False) -> Result:
    """A run that was stopped between its hashes and its exhibit only gets the exhibit."""
    folder = open_folder(path, complete=False)
    if not folder.complete:
        with folder.held():
            if not folder.complete:  # another process may have finished it a moment ago
                _measure_the_rest(folder, hooks, allow_overdue)
                return finish(folder, lab)
    if (folder.path / EXHIBIT).exists():
        raise InputError(f"{path} is finished, and a run is never overwritten.", "Start a new run.")
    folder.require_unchanged()
    return finish(folder, lab)


def _measure_the_rest(folder: RunFolder, hooks: RunHooks, allow_overdue: bool) -> None:
    if folder.header["kind"] != "measured" or "derived_from" in folder.header:
        raise InputError(f"{folder.path} is not a measurement.", "Evaluate its input again.")
    originals = _originals(folder)
    plan, chamber_file, history = stored_plan(folder), stored_chamber(folder), read_history(folder)
    assert chamber_file is not None
    for name, digest in history.trace_hashes.items():
        _require_hash(folder, name, digest)
    if is_complete(history.finished, euts_of(plan, chamber_file), plan.measurement):
        with closing(Journal(folder)) as journal:
            journal.mark("resumed")
            if history.ended is None:
                journal.mark("measured")
        return
    chamber_file, notes = _bench_today(plan, chamber_file, originals)
    operator = hooks.ask is not None
    notes += require_ready(plan, chamber_file, operator=operator, allow_overdue=allow_overdue)
    with (
        reserved(chamber_file.chamber, f"resuming {folder.path.name}"),
        closing(Journal(folder)) as journal,
    ):
        journal.mark("resumed")
        run_tasks(folder, journal, plan, chamber_file, hooks, replace(history, notes=notes))
        journal.mark("measured")


def _originals(folder: RunFolder) -> dict[str, Path]:
    """Where the plan and the chamber file came from. Every copy must be as it was made."""
    inputs = folder.header["inputs"]
    if not {PLAN, CHAMBER} <= inputs.keys() or "compared" not in folder.header:
        raise InputError(f"{folder.path / HEADER} is damaged.", RESTORE)
    for name, facts in inputs.items():
        _require_hash(folder, name, facts["sha256"])
    return {name: Path(inputs[name]["from"]) for name in (PLAN, CHAMBER)}


def _require_hash(folder: RunFolder, name: str, digest: str) -> None:
    path = folder.file(name)
    if not path.is_file() or sha256(path) != digest:
        raise InputError(f"{path} has changed since it was written.", "Start a new run.")


def _bench_today(
    plan: Plan, chamber_file: ChamberFile, originals: dict[str, Path]
) -> tuple[ChamberFile, list[str]]:
    """The original chamber file, whose addresses and limits may be new, and notes on the check."""
    plan_path, chamber_path = originals[PLAN], originals[CHAMBER]
    if plan_path.is_file() and load_plan(plan_path) != plan:
        raise InputError(f"The plan {plan_path} has changed since the run began.", _AS_IT_WAS)
    if not chamber_path.is_file():
        return chamber_file, [
            "After the break the chamber file was not found, so the run's copy was used, and the "
            "corrections could not be compared with the lab's."
        ]
    today = load_chamber(chamber_path)
    before, after = _fixed_facts(chamber_file), _fixed_facts(today)
    if changed := [what for what in before if before[what] != after.get(what)]:
        raise InputError(
            f"The chamber {chamber_path} has changed since the run began, in {', '.join(changed)}.",
            _AS_IT_WAS,
        )
    return today, []


def _fixed_facts(chamber_file: ChamberFile) -> dict[str, object]:
    chamber = chamber_file.chamber
    dialects = [chamber_file.files[e.dialect] for e in chamber.instruments.values() if e.dialect]
    return {
        "its corrections": chamber_file.chain,
        "its dialect file": [sha256(path) for path in dialects if path.is_file()],
        **{
            f"the dialect file {parent.name}": sha256(parent)
            for path in chamber_file.files.values()
            for parent in with_parents(path)[1:]
        },
        **{key: getattr(chamber, key) for key in ("distance_m", "site", "table_height_cm")},
        **{f"{role}.serial": entry.serial for role, entry in chamber.instruments.items()},
    }
