"""`threemeter evaluate`: judge levels that are already known."""

from collections.abc import Callable, Container, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import click

from threemeter.cli.main import print_json
from threemeter.errors import InputError
from threemeter.inputs.lab import load_lab
from threemeter.inputs.plan import Plan, parse_plan, with_overrides
from threemeter.inputs.schema import parse
from threemeter.inputs.toml import read_toml
from threemeter.inputs.vocabulary import SWITCHES, TERMS
from threemeter.present.terminal import show
from threemeter.result.decision import Decision
from threemeter.result.document import Result
from threemeter.result.judge import judge
from threemeter.rules.catalog import RULES

_FILE = click.Path(dir_okay=False, path_type=Path)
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


@click.command("evaluate")
@click.argument("file", metavar="[PLAN | TABLE]", required=False, type=_FILE)
@_vocabulary_flags
@click.option(
    "--rule", "rules", multiple=True, metavar="RULE", help=f"Repeatable: {', '.join(RULES)}."
)
@click.option("--guard-band-db", metavar="N", help="Accept only what passes by this margin.")
@click.option("--table-out", type=_FILE, help="Write the findings to this .csv or .xlsx file.")
@click.option("--sheet", metavar="NAME", help="The sheet of a workbook that holds the table.")
@click.option("--encoding", metavar="NAME", help="A table's encoding, if it is misread.")
@click.option(
    "--decimal-mark", type=click.Choice(["point", "comma"]), help="If a table leaves it open."
)
@click.option("--lab", "lab_file", type=_FILE, help="The lab's settings.")
@click.option("--steps", is_flag=True, help="Print each derivation of a plan or of flags.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON document and nothing else.")
def command(
    file: Path | None,
    table_out: Path | None,
    sheet: str | None,
    encoding: str | None,
    decimal_mark: Literal["point", "comma"] | None,
    lab_file: Path | None,
    steps: bool,
    as_json: bool,
    **flags: Any,
) -> int:
    """Judge known levels, from flags, a plan (.toml) or a table (CSV or xlsx).

    A flag overrides the same key in the plan, or column in the table.

    \b
    Example:
      threemeter evaluate --frequency-mhz 433.92 --field-dbuv-m 80.78 \\
                          --separation-mm 5
    """
    overrides = {key: value for key, value in flags.items() if value not in (None, False, ())}
    compared = load_lab(lab_file).compared
    if file is not None and file.suffix.lower() in _TABLE_SUFFIXES:
        from threemeter.cli.evaluate_table import evaluate_table
        from threemeter.tables.reader import read_table

        decision = Decision(guard_band_db=_check_flags(overrides), compared=compared)
        overrides.pop("guard_band_db", None)
        table = read_table(file, encoding=encoding, sheet=sheet, mark=decimal_mark)
        if table_out is not None and table_out.exists() and table_out.samefile(file):
            raise InputError(f"--table-out would replace {file} itself.", "Choose another name.")
        return evaluate_table(table, overrides, decision, table_out, as_json)
    plan = plan_with_flags({} if file is None else read_toml(file), overrides, file)
    result = judge(plan, compared=compared)
    if table_out is not None:
        _write_table(result, table_out)
    if as_json:
        print_json(result.document)
    else:
        show(result, steps=steps)
    return 0 if result.ok else 1


def plan_with_flags(
    mapping: Mapping[str, Any], overrides: Mapping[str, Any], file: Path | None
) -> Plan:
    """The plan with the flags in force. A fault in a flag is named by that flag."""
    source = _COMMAND_LINE if file is None else str(file)
    try:
        return parse_plan(with_overrides(mapping, overrides), source)
    except InputError as error:
        raise _by_flag(error, source, None if file is None else overrides) from error


def _check_flags(overrides: Mapping[str, Any]) -> float:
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


def _write_table(result: Result, path: Path) -> None:
    from threemeter.tables.writer import table_writer

    with table_writer(path) as write:
        for entry in (*result.document["transmitters"], *result.document["simultaneous"]):
            write(entry)
