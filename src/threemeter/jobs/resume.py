"""Going on with a measurement that was broken off."""

from contextlib import closing
from dataclasses import replace
from pathlib import Path

from pydantic import BaseModel, ValidationError

from threemeter.errors import InputError
from threemeter.inputs.lab import Lab
from threemeter.inputs.plan import Plan, load_plan
from threemeter.jobs.finish import EXHIBIT, finish
from threemeter.jobs.preflight import require_ready
from threemeter.jobs.sitting import Attendant, reserved, sit, subjects_of
from threemeter.record.folder import RESTORE, RunFolder, open_folder
from threemeter.record.hashes import HEADER, sha256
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


class _Header(BaseModel, defer_build=True):
    """What is relied on in a header that no hash guards yet."""

    chamber_files: dict[str, str]
    compared: list[str]


def resume(path: Path, attendant: Attendant, lab: Lab, allow_overdue: bool = False) -> Result:
    """A run that was stopped between its hashes and its exhibit only gets the exhibit."""
    folder = open_folder(path, complete=False)
    if not folder.complete:
        with folder.held():
            if not folder.complete:  # another process may have finished it a moment ago
                _measure_the_rest(folder, attendant, allow_overdue)
                return finish(folder, lab)
    if (folder.path / EXHIBIT).exists():
        raise InputError(f"{path} is finished, and a run is never overwritten.", "Start a new run.")
    folder.require_unchanged()
    return finish(folder, lab)


def _measure_the_rest(folder: RunFolder, attendant: Attendant, allow_overdue: bool) -> None:
    if folder.header["kind"] != "measured" or "derived_from" in folder.header:
        raise InputError(f"{folder.path} is not a measurement.", "Evaluate its input again.")
    originals = _originals(folder)
    plan, bench, history = stored_plan(folder), stored_chamber(folder), read_history(folder)
    assert bench is not None
    for name, digest in history.trace_hashes.items():
        _require_hash(folder, name, digest)
    if is_complete(history.finished, subjects_of(plan, bench), plan.measurement):
        with closing(Journal(folder)) as journal:
            journal.mark("resumed")
            if history.ended is None:
                journal.mark("measured")
        return
    bench, notes = _bench_today(plan, bench, originals)
    operator = attendant.ask is not None
    notes += require_ready(plan, bench, operator=operator, allow_overdue=allow_overdue)
    with (
        reserved(bench.chamber, f"resuming {folder.path.name}"),
        closing(Journal(folder)) as journal,
    ):
        journal.mark("resumed")
        sit(folder, journal, plan, bench, attendant, replace(history, notes=notes))
        journal.mark("measured")


def _originals(folder: RunFolder) -> dict[str, Path]:
    """Where the plan and the chamber file came from. Every copy must be as it was made."""
    try:
        _Header.model_validate(folder.header)
        inputs = folder.header["inputs"]
        for name, facts in inputs.items():
            _require_hash(folder, name, facts["sha256"])
        return {name: Path(inputs[name]["from"]) for name in (PLAN, CHAMBER)}
    except (ValidationError, KeyError) as error:
        raise InputError(f"{folder.path / HEADER} is damaged.", RESTORE) from error


def _require_hash(folder: RunFolder, name: str, digest: str) -> None:
    path = folder.file(name)
    if not path.is_file() or sha256(path) != digest:
        raise InputError(f"{path} has changed since it was written.", "Start a new run.")


def _bench_today(
    plan: Plan, bench: ChamberFile, originals: dict[str, Path]
) -> tuple[ChamberFile, list[str]]:
    """The original chamber file, whose addresses and limits may be new, and notes on the check."""
    plan_path, chamber_path = originals[PLAN], originals[CHAMBER]
    if plan_path.is_file() and load_plan(plan_path) != plan:
        raise InputError(f"The plan {plan_path} has changed since the run began.", _AS_IT_WAS)
    if not chamber_path.is_file():
        return bench, [
            "After the break the chamber file was not found, so the run's copy was used, and the "
            "corrections could not be compared with the lab's."
        ]
    today = load_chamber(chamber_path)
    before, after = _fixed_facts(bench), _fixed_facts(today)
    if changed := [what for what in before if before[what] != after[what]]:
        raise InputError(
            f"The chamber {chamber_path} has changed since the run began, in {', '.join(changed)}.",
            _AS_IT_WAS,
        )
    return today, []


def _fixed_facts(bench: ChamberFile) -> dict[str, object]:
    chamber = bench.chamber
    return {
        "its corrections": bench.chain,
        "its dialect file": [sha256(path) for path in bench.dialects if path.is_file()],
        **{key: getattr(chamber, key) for key in ("distance_m", "site", "table_height_cm")},
        **{f"{role}.serial": entry.serial for role, entry in chamber.instruments.items()},
    }
