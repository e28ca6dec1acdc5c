"""Evaluations that leave a run folder: of known levels, a table or saved traces.

Each refuses bad input before it makes the folder, and removes a folder that it cannot finish.
"""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from threemeter.errors import Fault, InputError
from threemeter.formats.options import ReadOptions
from threemeter.formats.traces import read_trace
from threemeter.inputs.lab import Lab
from threemeter.inputs.plan import Plan, Transmitter
from threemeter.inputs.vocabulary import FIELD_KEYS
from threemeter.jobs.finish import finish
from threemeter.jobs.preflight import overdue
from threemeter.jobs.recompute import judge_traces
from threemeter.record.folder import RunFolder
from threemeter.record.inputs import (
    ChamberFile,
    copy_name,
    measuring,
    removed_on_failure,
    start_run,
)
from threemeter.record.keys import table_options_to_stored, to_stored
from threemeter.result.document import Result

#: A run's result is one document in memory, which a table's streamed output is not.
MOST_ROWS_RECORDED = 20_000
#: A measurement settles these, so no flag may.
SETTLED = (*FIELD_KEYS, "eirp_dbm", "eirp_mw")


class Request(NamedTuple):
    """Where the folder goes, and the flags that are in force for every transmitter."""

    out: Path
    overrides: Mapping[str, Any]
    lab: Lab

    @property
    def facts(self) -> dict[str, Any]:
        return {
            "overrides": self.overrides,
            "compared": self.lab.compared,
            "headings": self.lab.headings,
        }


def record_known(plan: Plan, plan_path: Path | None, request: Request) -> Result:
    folder = start_run(
        request.out, plan.title, "known", plan=plan_path, chamber=None, **request.facts
    )
    return finish_or_remove(folder, request.lab)


def record_table(path: Path, options: Mapping[str, Any], request: Request) -> Result:
    """`options` are the arguments that `read_table` needs for this file."""
    name = copy_name("table", 1, path)
    folder = start_run(
        request.out,
        path.stem,
        "table",
        plan=None,
        chamber=None,
        others={name: path},
        table={"file": name, "options": table_options_to_stored(options)},
        **request.facts,
    )
    return finish_or_remove(folder, request.lab)


def record_traces(
    plan: Plan,
    plan_path: Path | None,
    chamber_file: ChamberFile,
    files: Sequence[tuple[Path, ReadOptions]],
    request: Request,
) -> Result:
    transmitter = _traced(plan)
    if faults := list(_contradicting_traces(transmitter, chamber_file, request.overrides)):
        raise InputError.listing("The input", faults)
    plan = measuring(plan, [transmitter.name])
    traces = [read_trace(path, options) for path, options in files]
    _, parts, _ = judge_traces(plan, chamber_file, traces, request.lab.compared)
    copies = {copy_name("traces", number, file[0]): file for number, file in enumerate(files, 1)}
    folder = start_run(
        request.out,
        plan.title,
        "traces",
        plan=plan_path,
        chamber=chamber_file,
        others={name: path for name, (path, _) in copies.items()},
        traces=[{"file": name, "options": to_stored(how)} for name, (_, how) in copies.items()],
        measured=[transmitter.name],
        notes=overdue(chamber_file.chamber, parts),
        **request.facts,
    )
    return finish_or_remove(folder, request.lab)


def finish_or_remove(folder: RunFolder, lab: Lab) -> Result:
    with removed_on_failure(folder):
        return finish(folder, lab)


def _traced(plan: Plan) -> Transmitter:
    """A lone transmitter is the one, even if its conducted power is declared."""
    wanting = [one for one in plan.transmitter if one.measured or len(plan.transmitter) == 1]
    if len(wanting) != 1:
        raise InputError(
            f"Saved traces give the level of one transmitter, and {len(wanting)} of the plan's "
            "have none.",
            "Leave one without a level, or give it measure = true, and give the others theirs.",
        )
    return wanting[0]


def _contradicting_traces(
    transmitter: Transmitter, chamber_file: ChamberFile, overrides: Mapping[str, Any]
) -> Iterator[Fault]:
    def where(key: str) -> str:
        return flag_of(key) if key in overrides else key

    for key in (*SETTLED, "readings"):
        declared_beside = transmitter.measure and key not in overrides
        if getattr(transmitter, key) not in (None, ()) and not declared_beside:
            yield Fault(where(key), "the level comes from the traces.", "Leave it out.")
    distance_m = chamber_file.chain.path_at(transmitter.frequency_mhz).distance_m
    if "distance_m" in transmitter.model_fields_set and transmitter.distance_m != distance_m:
        cause = f"it is {transmitter.distance_m:g} m, and the chamber's {distance_m:g} m."
        yield Fault(where("distance_m"), cause, "Leave it out.")


def flag_of(key: str) -> str:
    return "--" + key.replace("_", "-")
