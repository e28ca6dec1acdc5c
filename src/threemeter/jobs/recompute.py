"""A run's result, from nothing but its folder. Finishing a run and verifying it both do this."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from threemeter.analysis.corrections import Part
from threemeter.analysis.curves import curves_of
from threemeter.analysis.measurement import Measurement
from threemeter.analysis.notes import Note, NoteCode
from threemeter.analysis.readings import Finished
from threemeter.analysis.reduction import Reduction
from threemeter.analysis.saved import measure_saved
from threemeter.errors import InputError
from threemeter.figures import in_words
from threemeter.formats.options import ReadOptions
from threemeter.formats.traces import read_trace
from threemeter.formats.traces.contents import SavedTrace
from threemeter.formats.transmitters import read_table
from threemeter.inputs.plan import Plan
from threemeter.inputs.schema import parse
from threemeter.inputs.uncertainty import budget_from
from threemeter.jobs import further_tests
from threemeter.jobs.equipment import bench_notes, describe_bench, example_notes
from threemeter.record.folder import RESTORE, RunFolder
from threemeter.record.inputs import ChamberFile, stored_chamber, stored_plan
from threemeter.record.journal import read_history
from threemeter.record.keys import from_stored, table_options_from_stored
from threemeter.result.decision import Decision
from threemeter.result.document import Result
from threemeter.result.judge import judge
from threemeter.result.model import Amendment, Assessment, BadRow, PhotoFile, RunBreak, SourceRun
from threemeter.result.table import Tally, judge_rows

#: The result, and the data of its plots.
Computed = tuple[Assessment, dict[str, Any]]


def recompute(folder: RunFolder) -> tuple[Result, dict[str, Any]]:
    header = folder.header
    if header["kind"] not in _KINDS:
        raise InputError(f"{folder.path} is of no known kind: {header['kind']!r}.", RESTORE)
    found, plots = _KINDS[header["kind"]](folder)
    found = replace(
        found,
        run=str(folder.path),
        run_id=header["run_id"],
        kind=header["kind"],
        software=header["software"],
        started=header["started"],
        notes=(*found.notes, *map(Note, header.get("notes", ()))),
    )
    if copies := header.get("plan_files"):
        photos = (PhotoFile(copies[one.file], one.caption) for one in stored_plan(folder).photo)
        found = replace(found, photos=tuple(photos))
    if source := header.get("derived_from"):
        found = replace(found, derived_from=SourceRun(source["run_id"], source["hash"]))
    if changes := tuple(Amendment(**change) for change in header.get("changes", ())):
        said = Note(
            f"Changed from run {source and source['run_id']}: {_in_words(changes)}.",
            NoteCode.DERIVED,
        )
        found = replace(found, changes=changes, run_notes=(said, *(found.run_notes or ())))
    return Result(found), plots


def _in_words(changes: Iterable[Amendment]) -> str:
    return "; ".join(
        f"{key} is {'removed' if after in (None, []) else in_words(after)}"
        + ("" if before in (None, []) else f", and was {in_words(before)}")
        for key, before, after in changes
    )


def _known(folder: RunFolder) -> Computed:
    return judge(stored_plan(folder), compared=folder.header["compared"]).assessment, {}


def table_flags(folder: RunFolder) -> tuple[dict[str, Any], Decision]:
    """The flags that were in force for each row of a run's table, and the decision rule."""
    overrides = dict(folder.header["overrides"])
    guard_band_db = parse(Plan, overrides, str(folder.path)).guard_band_db or 0.0
    overrides.pop("guard_band_db", None)
    return overrides, Decision(guard_band_db=guard_band_db, compared=folder.header["compared"])


def _table(folder: RunFolder) -> Computed:
    stored, (overrides, decision) = folder.header["table"], table_flags(folder)
    table = read_table(folder.file(stored["file"]), **table_options_from_stored(stored["options"]))
    rows, tally = [], Tally()
    for entry in judge_rows(table, overrides, decision):
        if isinstance(entry, BadRow):
            raise InputError(f"Row {entry.row} of the run's table: {entry.error}")
        rows.append(entry)
        tally.add(entry)
    return tally.assessment(table, decision, rows), {}


def _traces(folder: RunFolder) -> Computed:
    plan, chamber_file = stored_plan(folder), _chamber(folder)
    traces = [
        read_trace(folder.file(stored["file"]), from_stored(ReadOptions, stored["options"]))
        for stored in folder.header["traces"]
    ]
    result, parts, plots = judge_traces(plan, chamber_file, traces, folder.header["compared"])
    return _with_bench(result.assessment, chamber_file, parts, {}), plots


def judge_traces(
    plan: Plan, chamber_file: ChamberFile, traces: Sequence[SavedTrace], compared: Sequence[str]
) -> tuple[Result, list[Part], dict[str, Any]]:
    """The result for the plan's one measured transmitter, its corrections and its plots."""
    [transmitter] = [one for one in plan.transmitter if one.measured]
    channel_mhz = transmitter.frequency_mhz
    chain, files = chamber_file.chain, [trace.captures(channel_mhz * 1e6) for trace in traces]
    near = further_tests.of_the_fundamental(plan, files, channel_mhz)
    measurement = measure_saved(near, chain, channel_mhz, chain.path_at(channel_mhz).distance_m)
    captures = [capture for file in files for capture in file]
    measurement, curves = further_tests.from_traces(measurement, plan, transmitter, chain, captures)
    sides = {saved.polarization for saved in measurement.saved_traces if not saved.corrected}
    parts = {part.index: part for side in sides for part in chain.at(channel_mhz, side).parts}
    for row in (row for row in measurement.emissions or () if row.reading_dbuv is not None):
        parts |= {part.index: part for part in chain.at(row.frequency_mhz, row.polarization).parts}
    result = _judged(plan, chamber_file, {transmitter.name: measurement}, compared, simulated=False)
    plots = {transmitter.name: {"cuts": [], **curves}} if curves else {}
    return result, [parts[index] for index in sorted(parts)], plots


def _measured(folder: RunFolder) -> Computed:
    header, plan, chamber_file = folder.header, stored_plan(folder), _chamber(folder)
    history = read_history(folder)
    if history.ended is None:
        raise InputError(f"The journal of {folder.path} stops before the measurement's end.")
    reductions = reductions_of(plan, chamber_file, history.finished)
    connection = history.connections[0]
    measurements, plots = {}, {}
    for transmitter in (one for one in plan.transmitter if one.measured):
        reduction = reductions[name := transmitter.name]
        measurements[name], curves = further_tests.from_steps(
            reduction.measurement(), transmitter, chamber_file.chain, reduction.steps
        )
        plots[name] = curves_of(reduction) | curves
    simulated = any(identity["simulated"] for identity in connection["identities"].values())
    judged = _judged(plan, chamber_file, measurements, header["compared"], simulated=simulated)
    found = _with_bench(judged.assessment, chamber_file, chamber_file.parts_for(plan), connection)
    copied = "derived_from" in header and not header.get("redone")
    earlier = (
        [Note(f"The measurement ended at {history.ended}.", NoteCode.DERIVED)] if copied else []
    )
    notes = (*earlier, *(found.run_notes or ()), *map(Note, history.notes))
    found = replace(
        found,
        finished=None if copied else history.ended,
        measurement_ended=history.ended,
        breaks=tuple(RunBreak(*one) for one in history.breaks),
        run_notes=tuple(dict.fromkeys(notes)),
    )
    return found, plots


def reductions_of(
    plan: Plan, chamber_file: ChamberFile, steps: Sequence[Finished]
) -> dict[str, Reduction]:
    """Return a reduction for each measured transmitter, by its name."""
    return {
        transmitter.name: Reduction(
            steps=[step for step in steps if step.transmitter == transmitter.name],
            chain=chamber_file.chain,
            channel_mhz=transmitter.frequency_mhz,
            distance_m=chamber_file.chain.path_at(transmitter.frequency_mhz).distance_m,
            declared_pulses_us=plan.measurement.pulses_us,
        )
        for transmitter in plan.transmitter
        if transmitter.measured
    }


def _judged(
    plan: Plan,
    chamber_file: ChamberFile,
    measurements: Mapping[str, Measurement],
    compared: Sequence[str],
    *,
    simulated: bool,
) -> Result:
    budget = budget_from(chamber_file.chamber.uncertainty)
    return judge(plan, measurements, budget=budget, compared=compared, simulated=simulated)


def _chamber(folder: RunFolder) -> ChamberFile:
    if (chamber_file := stored_chamber(folder)) is None:
        raise InputError(f"{folder.path} has no copy of its chamber file.", RESTORE)
    return chamber_file


def _with_bench(
    found: Assessment,
    chamber_file: ChamberFile,
    parts: Sequence[Part],
    connection: Mapping[str, Any],
) -> Assessment:
    """An example table is named among the notes of the exhibit's first page."""
    examples = [] if found.simulated else example_notes(chamber_file, (one.index for one in parts))
    return replace(
        found,
        bench=describe_bench(chamber_file.chamber, parts, connection),
        run_notes=tuple(
            Note(text, NoteCode.READS_LOW) for text in bench_notes(chamber_file.chamber, parts)
        ),
        notes=(*found.notes, *map(Note, examples)),
    )


_KINDS: dict[str, Callable[[RunFolder], Computed]] = {
    "measured": _measured,
    "traces": _traces,
    "known": _known,
    "table": _table,
}
