"""`threemeter evaluate`: judge known levels, saved traces or an earlier run."""

from collections.abc import Callable, Container, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import click

from threemeter.cli import common
from threemeter.cli.reading_options import ReadingFlags, reading_options
from threemeter.errors import InputError
from threemeter.formats.options import ReadOptions
from threemeter.formats.text import shown
from threemeter.inputs.lab import Lab, load_lab
from threemeter.inputs.plan import Plan, parse_plan
from threemeter.inputs.schema import parse
from threemeter.inputs.toml import read_toml
from threemeter.inputs.vocabulary import SWITCHES, TERMS, with_numbers
from threemeter.result.codec import to_cells
from threemeter.result.decision import Decision
from threemeter.result.document import Result
from threemeter.result.judge import judge
from threemeter.rules.catalog import RULES

Flags = Mapping[str, Any]

_RUNS = Path("runs")
_TABLE_READING = ("sheet", "encoding", "decimal_mark")
_TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".ods")
_COMMAND_LINE = "The command line"


def _flag(key: str) -> str:
    return "--rule" if key == "rules" else "--" + key.replace("_", "-")


def _vocabulary_flags(function: Callable[..., int]) -> Callable[..., int]:
    """Values stay text here, so that the plan's checks can name every bad one at once."""
    for key, text in reversed(SWITCHES.items()):
        function = click.option(_flag(key), key, is_flag=True, help=text)(function)
    for key, term in reversed(TERMS.items()):
        text = ", ".join(filter(None, (term.label, term.unit and f"in {term.unit}", term.help)))
        metavar = "WORD" if key in ("exposure", "population") else "N"
        function = click.option(_flag(key), key, metavar=metavar, help=f"{text}.")(function)
    return function


class _Command(click.Command):
    """`--trace a.csv b.csv`, as a shell makes of `--trace *.csv`, names two traces."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        spelled_out: list[str] = []
        for word in args:
            after_trace = spelled_out[-2:-1] == ["--trace"]
            if after_trace and not word.startswith("-") and not word.lower().endswith(".toml"):
                spelled_out.append("--trace")
            spelled_out.append(word)
        return super().parse_args(ctx, spelled_out)


@click.command("evaluate", cls=_Command)
@click.argument(
    "file", metavar="[PLAN | TABLE | RUN]", required=False, type=click.Path(path_type=Path)
)
@_vocabulary_flags
@click.option(
    "--rule", "rules", multiple=True, metavar="RULE", help=f"Repeatable: {', '.join(RULES)}."
)
@click.option("--category", metavar="WORD", help="portable, or mobile: used at 20 cm or more.")
@click.option("--guard-band-db", metavar="N", help="Accept only what passes by this margin.")
@click.option("--trace", "traces", type=common.FILE, multiple=True, help="Saved traces to judge.")
@click.option("--chamber", type=common.FILE, help="With --trace: corrections and distance.")
@click.option("--plan", "amended", type=common.FILE, help="With a RUN: its plan, amended.")
@reading_options
@click.option(
    "--heading",
    "headings",
    multiple=True,
    metavar="TEXT=KEY",
    help='What a table\'s heading means, as in "Puissance=conducted_dbm". Repeatable.',
)
@click.option(
    "--out",
    type=common.FOLDER,
    help="Make a run folder here, with its exhibit. For --trace or a RUN it is runs unless given.",
)
@click.option("--table-out", type=common.FILE, help="Write the findings to this .csv or .xlsx.")
@common.lab_option
@click.option("--steps", is_flag=True, help="Print each derivation of a plan or of flags.")
@common.json_option
def command(
    file: Path | None,
    traces: tuple[Path, ...],
    chamber: Path | None,
    amended: Path | None,
    reading: ReadingFlags,
    headings: tuple[str, ...],
    out: Path | None,
    table_out: Path | None,
    lab_file: Path | None,
    steps: bool,
    as_json: bool,
    **flags: Any,
) -> int:
    """Judge known levels (flags, a .toml plan, or a CSV or xlsx table), saved traces, or a run.

    A flag overrides the same key in the plan, or column in the table. A run is left as it is,
    and a new one cites it.

    \b
    Example:
      threemeter evaluate --frequency-mhz 433.92 --field-dbuv-m 80.78 \\
                          --separation-mm 5
      threemeter evaluate plan.toml --trace h.csv v.csv --chamber chamber.toml
      threemeter evaluate runs/2026-12-21-key-fob --separation-mm 10
      threemeter evaluate runs/2026-12-21-key-fob --plan amended.toml
    """
    overrides = with_numbers(
        {key: one for key, one in flags.items() if one not in (None, False, ())}
    )
    lab = load_lab(lab_file)
    is_run = file is not None and file.is_dir()
    is_table = file is not None and not is_run and file.suffix.lower() in _TABLE_SUFFIXES
    if amended and not is_run:
        raise click.UsageError("--plan amends a run folder, and there is none.")
    if bool(traces) != bool(chamber):
        raise click.UsageError("--trace and --chamber go together.")
    if traces and (is_run or is_table):
        raise click.UsageError(f"--trace goes with flags or a plan, and {file} is neither.")
    if headings and not is_table:
        raise click.UsageError("--heading says how to read a table, and there is none.")
    if not traces:
        _refuse_reading_flags(reading, _TABLE_READING if is_table else ())
    if table_out is not None:
        _refuse_to_replace(table_out, [file, chamber, amended, *traces])
        if table_out.parent.resolve() == (out or _RUNS).resolve():
            with suppress(OSError):  # writing the table names the cause
                table_out.parent.mkdir(parents=True, exist_ok=True)
    if file is not None and is_table:
        return _table(file, reading, _meanings(headings), overrides, lab, out, table_out, as_json)
    with _findings_to(table_out) as write:  # first, so that a bad name leaves no run folder
        if file is not None and is_run:
            result = _again(file, amended, overrides, lab, out or _RUNS)
        elif chamber is not None:
            files = list(zip(traces, reading.for_files(len(traces)), strict=True))
            result = _traces(file, files, chamber, overrides, lab, out or _RUNS)
        else:
            result = _known(file, overrides, lab, out)
        for part in (result.assessment.transmitters, result.assessment.simultaneous):
            for entry in part:
                write(to_cells(entry))
    return common.conclude(result, as_json, steps=steps)


def _known(file: Path | None, overrides: Flags, lab: Lab, out: Path | None) -> Result:
    plan = _plan(file, overrides, lab)
    result = judge(plan, compared=lab.compared)
    if out is None:
        return result
    from threemeter.jobs.evaluate import Request, record_known

    return record_known(plan, file, Request(out, overrides, lab))


def _traces(
    file: Path | None,
    files: Sequence[tuple[Path, ReadOptions]],
    chamber: Path,
    overrides: Flags,
    lab: Lab,
    out: Path,
) -> Result:
    from threemeter.jobs.evaluate import Request, record_traces
    from threemeter.record.inputs import both, load_chamber

    plan, bench = both(lambda: _plan(file, overrides, lab), lambda: load_chamber(chamber))
    return record_traces(plan, file, bench, files, Request(out, overrides, lab))


def _again(run: Path, amended: Path | None, overrides: Flags, lab: Lab, out: Path) -> Result:
    from threemeter.jobs.derive import evaluate_again
    from threemeter.jobs.evaluate import Request

    _check_flags(overrides)
    return evaluate_again(run, Request(out, overrides, lab), amended)


def _table(
    file: Path,
    reading: ReadingFlags,
    headings: Mapping[str, str],
    overrides: Flags,
    lab: Lab,
    out: Path | None,
    table_out: Path | None,
    as_json: bool,
) -> int:
    from threemeter.cli.evaluate_table import evaluate_table
    from threemeter.formats.transmitters import read_table
    from threemeter.formats.transmitters.meanings import is_mapped

    decision = Decision(guard_band_db=_check_flags(overrides), compared=lab.compared)
    for_rows = {key: value for key, value in overrides.items() if key != "guard_band_db"}
    [how] = reading.for_files(1)
    options: Flags = {"encoding": how.encoding, "sheet": how.sheet, "mark": how.decimal_mark}
    if mapped := {**lab.headings, **headings}:
        options = {**options, "headings": mapped}
    table, record = read_table(file, **options), None
    for text in headings:
        if not any(is_mapped(column.heading, text) for column in table.columns):
            listed = ", ".join(f'"{shown(column.heading)}"' for column in table.columns)
            raise InputError(f'{file} has no heading "{shown(text)}".', f"Name one of {listed}.")
    if out is not None:
        from threemeter.jobs.evaluate import MOST_ROWS_RECORDED, Request, record_table

        if len(table.data) > MOST_ROWS_RECORDED:
            raise InputError(
                f"{file} has {len(table.data):,} rows; a run folder holds {MOST_ROWS_RECORDED:,}.",
                "Split the table, or use --table-out without --out.",
            )
        record = partial(record_table, file, options, Request(out, overrides, lab))
    return evaluate_table(table, for_rows, decision, table_out, as_json, record)


def _meanings(flags: Sequence[str]) -> dict[str, str]:
    from threemeter.formats.transmitters.meanings import require_meaning

    meanings = {}
    for heading, _, key in (flag.rpartition("=") for flag in flags):
        if not heading.strip():
            raise click.UsageError('--heading takes TEXT=KEY, as in "Puissance=conducted_dbm".')
        try:
            meanings[heading.strip()] = require_meaning(key.strip())
        except ValueError as error:
            raise InputError(f"--heading: {error}") from error
    return meanings


def _refuse_reading_flags(reading: ReadingFlags, allowed: Container[str]) -> None:
    for key, values in reading.given.items():
        if values and key not in allowed:
            flag = "--uncorrected" if values == (False,) else _flag(key)
            tables = " or a table" if key in _TABLE_READING else ""
            raise click.UsageError(f"{flag} says how to read a --trace{tables}, and there is none.")


def _refuse_to_replace(table_out: Path, inputs: Sequence[Path | None]) -> None:
    for path in inputs:
        if path is not None and table_out.resolve().is_relative_to(path.resolve()):
            harm = f"write into the run {path}" if path.is_dir() else f"replace {path} itself"
            raise InputError(f"--table-out would {harm}.", "Choose another name.")


def _plan(file: Path | None, overrides: Flags, lab: Lab) -> Plan:
    """The plan with the flags in force. A fault in a flag is named by that flag."""
    source, mapping = (_COMMAND_LINE, {}) if file is None else (str(file), read_toml(file))
    try:
        return parse_plan(mapping, source, flags=overrides, headings=lab.headings)
    except InputError as error:
        if not error.cause.startswith(f"{source} has ") or not error.faults:  # of the plan's table
            raise
        raise _by_flag(error, source, None if file is None else overrides) from error


def _check_flags(overrides: Flags) -> float:
    """Names a bad flag once, not in every row of a table. Gives the guard band."""
    try:
        return parse(Plan, overrides, _COMMAND_LINE).guard_band_db or 0.0
    except InputError as error:
        raise _by_flag(error, _COMMAND_LINE, None) from error


def _by_flag(error: InputError, source: str, keys: Container[str] | None) -> InputError:
    faults = [
        replace(fault, where=_flag(fault.where)) if keys is None or fault.where in keys else fault
        for fault in error.faults
    ]
    return InputError.listing(source, faults)


def _findings_to(path: Path | None) -> AbstractContextManager[Callable[[Mapping[str, Any]], None]]:
    if path is None:
        return nullcontext(lambda _: None)
    from threemeter.formats.findings import table_writer

    return table_writer(path)
