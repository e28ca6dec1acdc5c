"""Going on with a measurement that was broken off, or measuring a part of one again."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from threemeter.analysis.reduction import Reduction
from threemeter.analysis.trace import peak_of
from threemeter.errors import InputError
from threemeter.events import Discarded
from threemeter.inputs.lab import Lab
from threemeter.inputs.plan import Plan, load_plan
from threemeter.jobs.connection import RunHooks, euts_of, reserved, run_tasks
from threemeter.jobs.derive import derived_folder
from threemeter.jobs.finish import finish
from threemeter.jobs.preflight import require_ready
from threemeter.jobs.recompute import reductions_of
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
from threemeter.record.keys import Change
from threemeter.report import documents_of
from threemeter.result.document import Result
from threemeter.sequence.procedure import is_complete

_AGAIN = "measured again"
_AS_IT_WAS = "Put it back as it was (the run has a copy under inputs/), or start a new run."


def resume(
    path: Path,
    hooks: RunHooks,
    lab: Lab,
    allow_overdue: bool = False,
    *,
    redo: Sequence[str] = (),
    out: Path | None = None,
) -> Result:
    """Measure what a run lacks, and the orientations in `redo` again.

    A finished run is left as it is: with `redo`, a derived run is made in `out`, or beside it.
    A run that was stopped between its hashes and its documents only gets those.
    """
    folder = open_folder(path, complete=False)
    if not folder.complete:
        with folder.held():
            if not folder.complete:  # another process may have finished it a moment ago
                return finish(_measure_the_rest(folder, hooks, allow_overdue, redo, out), lab)
    kinds = () if redo else documents_of(folder.result.assessment)
    if kinds and all((folder.path / f"{kind}.pdf").exists() for kind in kinds):
        raise InputError(
            f"{path} is finished, and a run is never overwritten.",
            "Start a new run, or measure one orientation again with --redo.",
        )
    folder.require_unchanged()
    if redo:
        folder = _measure_the_rest(folder, hooks, allow_overdue, redo, out)
    return finish(folder, lab)


def _measure_the_rest(
    folder: RunFolder, hooks: RunHooks, allow_overdue: bool, redo: Sequence[str], out: Path | None
) -> RunFolder:
    """Return the folder that holds the whole measurement."""
    header = folder.header
    half_copied = "derived_from" in header and not (folder.complete or header.get("redone"))
    if header["kind"] != "measured" or half_copied:
        raise InputError(f"{folder.path} is not a measurement.", "Evaluate its input again.")
    _require_as_written(folder)
    plan, chamber_file, history = stored_plan(folder), stored_chamber(folder), read_history(folder)
    assert chamber_file is not None
    for name, digest in history.trace_hashes.items():
        _require_hash(folder, name, digest)
    redone = list(dict.fromkeys(_orientation(plan, typed) for typed in redo))
    if not redo and is_complete(history.finished, euts_of(plan, chamber_file), plan.measurement):
        with closing(Journal(folder)) as journal:
            journal.mark("resumed")
            if history.ended is None:
                journal.mark("measured")
        return folder
    discards = list(_discards(reductions_of(plan, chamber_file, history.finished), redone))
    chamber_file, notes = _chamber_today(folder, plan, chamber_file)
    operator = hooks.ask is not None
    notes += require_ready(plan, chamber_file, operator=operator, allow_overdue=allow_overdue)
    with reserved(chamber_file.chamber, f"resuming {folder.path.name}"):
        if finished := folder.complete:
            changes = [Change(key=f"orientation {o}", before=None, after=_AGAIN) for o in redone]
            beside = out or folder.path.resolve().parent
            folder = derived_folder(folder, beside, {"redone": redone, "changes": changes})
        with closing(Journal(folder)) as journal:
            journal.mark("reopened" if finished else "resumed")
            for discarded in discards:
                journal.record(discarded)
                history.finished = discarded.remove_from(history.finished)
            past = replace(history, notes=notes)
            run_tasks(folder, journal, plan, chamber_file, hooks, past, redoing=bool(redo))
            journal.mark("measured")
    return folder


def _orientation(plan: Plan, typed: str) -> str:
    names = plan.measurement.orientations
    alike = [name for name in names if name.casefold() == typed.strip().casefold()]
    if typed not in names and len(alike) != 1:
        raise InputError(f"The run has no orientation {typed!r}.", f"It has {', '.join(names)}.")
    return typed if typed in names else alike[0]


def _discards(reductions: Mapping[str, Reduction], redone: Sequence[str]) -> Iterator[Discarded]:
    """The record keeps the level that is given up, so that a lower one cannot pass unseen."""
    for (name, reduction), orientation in itertools.product(reductions.items(), redone):
        if fields := [
            reduction.field_dbuv_m(peak_of(peak.trace).level_dbm, peak.polarization)
            for peak in reduction.peaks
            if peak.orientation == orientation
        ]:
            cause = f"The operator asked for it. {name} had given {max(fields):.2f} dBµV/m there."
            yield Discarded(name, orientation, cause)


def _require_as_written(folder: RunFolder) -> None:
    inputs = folder.header["inputs"]
    if not {PLAN, CHAMBER} <= inputs.keys() or "compared" not in folder.header:
        raise InputError(f"{folder.path / HEADER} is damaged.", RESTORE)
    for name, facts in inputs.items():
        _require_hash(folder, name, facts["sha256"])


def _require_hash(folder: RunFolder, name: str, digest: str) -> None:
    path = folder.file(name)
    if not path.is_file() or sha256(path) != digest:
        raise InputError(f"{path} has changed since it was written.", "Start a new run.")


def _chamber_today(
    folder: RunFolder, plan: Plan, chamber_file: ChamberFile
) -> tuple[ChamberFile, list[str]]:
    """The original chamber file, whose addresses and limits may be new, and notes on the check."""
    plan_path, chamber_path = (
        Path(folder.header["inputs"][one]["from"]) for one in (PLAN, CHAMBER)
    )
    may_be_amended = folder.complete or "derived_from" in folder.header
    if (
        not may_be_amended
        and plan_path.is_file()
        and load_plan(plan_path, folder.header.get("headings")) != plan
    ):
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
    chamber, paths = chamber_file.chamber, chamber_file.chain.paths
    dialects = [chamber_file.files[e.dialect] for e in chamber.instruments.values() if e.dialect]
    return {
        "its corrections": [(path.ranges_mhz, path.chain) for path in paths],
        "its receive paths": [(path.name, path.distance_m, path.table_height_cm) for path in paths],
        "its dialect file": [sha256(path) for path in dialects if path.is_file()],
        **{
            f"the dialect file {parent.name}": sha256(parent)
            for path in chamber_file.files.values()
            for parent in with_parents(path)[1:]
        },
        **{key: getattr(chamber, key) for key in ("distance_m", "site", "table_height_cm")},
        **{f"{role}.serial": entry.serial for role, entry in chamber.instruments.items()},
    }
