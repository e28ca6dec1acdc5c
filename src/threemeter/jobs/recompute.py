"""A run's result, from nothing but its folder. Finishing a run and verifying it both do this."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from threemeter.analysis.corrections import Part
from threemeter.analysis.curves import curves_of
from threemeter.analysis.measurement import Measurement
from threemeter.analysis.reduction import Reduction
from threemeter.analysis.saved import measure_saved
from threemeter.analysis.saved_trace import SavedTrace
from threemeter.errors import InputError
from threemeter.formats.options import ReadOptions
from threemeter.formats.traces import read_trace
from threemeter.formats.transmitters import read_table
from threemeter.inputs.plan import Plan
from threemeter.inputs.schema import parse
from threemeter.inputs.uncertainty import budget_from
from threemeter.record.bench import describe_bench
from threemeter.record.examples import example_notes
from threemeter.record.folder import RESTORE, RunFolder
from threemeter.record.inputs import ChamberFile, stored_chamber, stored_plan
from threemeter.record.journal import read_history
from threemeter.record.keys import from_stored, table_options_from_stored
from threemeter.result.decision import Decision
from threemeter.result.document import Result
from threemeter.result.judge import judge
from threemeter.result.model import BadRow
from threemeter.result.table import Tally, judge_rows

#: The result, and the data of its plots.
Computed = tuple[Result, dict[str, Any]]

_ANECHOIC = (
    "The site is fully anechoic, and reads lower than the reflecting floor that the Part 15 "
    "limits assume."
)
_NO_CABLE = (
    "The chamber file gives no cable loss. Unless another correction includes it, every level "
    "reads low by that loss."
)


def recompute(folder: RunFolder) -> Computed:
    header = folder.header
    if header["kind"] not in _KINDS:
        raise InputError(f"{folder.path} is of no known kind: {header['kind']!r}.", RESTORE)
    result, plots = _KINDS[header["kind"]](folder)
    facts = ("run_id", "kind", "software", "started", "derived_from")
    result = result.with_keys(
        run=str(folder.path),
        notes=[*result.document["notes"], *header.get("notes", ())],
        **{key: value for key, value in header.items() if key in facts},
    )
    return result, plots


def _known(folder: RunFolder) -> Computed:
    return judge(stored_plan(folder), compared=folder.header["compared"]), {}


def _table(folder: RunFolder) -> Computed:
    header = folder.header
    stored, overrides = header["table"], dict(header["overrides"])
    guard_band_db = parse(Plan, overrides, str(folder.path)).guard_band_db or 0.0
    overrides.pop("guard_band_db", None)
    decision = Decision(guard_band_db=guard_band_db, compared=header["compared"])
    table = read_table(folder.file(stored["file"]), **table_options_from_stored(stored["options"]))
    rows, tally = [], Tally()
    for entry in judge_rows(table, overrides, decision):
        if isinstance(entry, BadRow):
            raise InputError(f"Row {entry.row} of the run's table: {entry.error}")
        rows.append(entry)
        tally.add(entry)
    return Result(tally.assessment(table, decision, rows)), {}


def _traces(folder: RunFolder) -> Computed:
    plan, chamber_file = stored_plan(folder), _chamber(folder)
    traces = [
        read_trace(folder.file(stored["file"]), from_stored(ReadOptions, stored["options"]))
        for stored in folder.header["traces"]
    ]
    result, parts = judge_traces(plan, chamber_file, traces, folder.header["compared"])
    described = describe_bench(chamber_file.chamber, parts, {})
    result = result.with_keys(run_notes=_bench_notes(chamber_file, parts), bench=described)
    return _with_example_notes(result, chamber_file, parts), {}


def judge_traces(
    plan: Plan, chamber_file: ChamberFile, traces: Sequence[SavedTrace], compared: Sequence[str]
) -> tuple[Result, list[Part]]:
    """The result for the plan's one measured transmitter, and the corrections that were applied."""
    [transmitter] = [one for one in plan.transmitter if one.measured]
    channel_mhz = transmitter.frequency_mhz
    measurement = measure_saved(
        traces, chamber_file.chain, channel_mhz, chamber_file.chamber.distance_m
    )
    parts: dict[int, Part] = {}
    for saved in measurement.saved_traces:
        for frequency_mhz in () if saved.corrected else (saved.frequency_mhz, channel_mhz):
            with suppress(InputError):  # a trace of noise is corrected at the channel
                applied = chamber_file.chain.at(frequency_mhz, saved.polarization)
                parts |= {part.index: part for part in applied.parts}
                break
    result = _judged(plan, chamber_file, {transmitter.name: measurement}, compared, simulated=False)
    return result, [parts[index] for index in sorted(parts)]


def _measured(folder: RunFolder) -> Computed:
    header, plan, chamber_file = folder.header, stored_plan(folder), _chamber(folder)
    history = read_history(folder)
    if history.ended is None:
        raise InputError(f"The journal of {folder.path} stops before the measurement's end.")
    reductions = {
        transmitter.name: Reduction(
            steps=[step for step in history.finished if step.transmitter == transmitter.name],
            chain=chamber_file.chain,
            channel_mhz=transmitter.frequency_mhz,
            distance_m=chamber_file.chamber.distance_m,
            declared_pulses_us=plan.measurement.pulses_us,
        )
        for transmitter in plan.transmitter
        if transmitter.measured
    }
    connection = history.connections[0]
    measurements = {name: reduction.measurement() for name, reduction in reductions.items()}
    simulated = any(identity["simulated"] for identity in connection["identities"].values())
    derived, parts = "derived_from" in header, chamber_file.parts_for(plan)
    earlier = [f"The measurement ended at {history.ended}."] if derived else []
    result = _judged(
        plan, chamber_file, measurements, header["compared"], simulated=simulated
    ).with_keys(
        finished=None if derived else history.ended,
        breaks=history.breaks,
        run_notes=list(dict.fromkeys(earlier + _bench_notes(chamber_file, parts) + history.notes)),
        bench=describe_bench(chamber_file.chamber, parts, connection),
    )
    if not simulated:
        result = _with_example_notes(result, chamber_file, parts)
    return result, {name: curves_of(reduction) for name, reduction in reductions.items()}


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


def _bench_notes(chamber_file: ChamberFile, parts: Sequence[Part]) -> list[str]:
    notes = [_ANECHOIC] if chamber_file.chamber.site == "fully-anechoic" else []
    if parts and all(part.kind != "cable-loss" for part in parts):
        notes.append(_NO_CABLE)
    return notes


def _with_example_notes(result: Result, chamber_file: ChamberFile, parts: Sequence[Part]) -> Result:
    """They go among the notes of the exhibit's first page."""
    examples = example_notes(chamber_file, (part.index for part in parts))
    return result.with_keys(notes=[*result.document["notes"], *examples])


_KINDS: dict[str, Callable[[RunFolder], Computed]] = {
    "measured": _measured,
    "traces": _traces,
    "known": _known,
    "table": _table,
}
