"""`threemeter evaluate`: judge levels that are already known."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from threemeter.cli.main import print_json
from threemeter.errors import InputError
from threemeter.inputs.lab import load_lab
from threemeter.inputs.plan import Plan, parse_plan, with_overrides
from threemeter.inputs.toml import read_toml
from threemeter.inputs.vocabulary import SWITCHES, TERMS
from threemeter.present.terminal import show
from threemeter.result.judge import judge
from threemeter.rules.catalog import RULES

_FILE = click.Path(dir_okay=False, path_type=Path)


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
@click.option("--lab", "lab_file", type=_FILE, help="The lab's settings.")
@click.option("--steps", is_flag=True, help="Print each derivation.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON document and nothing else.")
def command(
    file: Path | None, lab_file: Path | None, steps: bool, as_json: bool, **flags: Any
) -> int:
    """Judge known levels, from flags, a plan (.toml) or a table (CSV or xlsx).

    A flag overrides the same key in the plan, or column in the table.

    \b
    Example:
      threemeter evaluate --frequency-mhz 433.92 --field-dbuv-m 80.78 --separation-mm 5
    """
    overrides = {key: value for key, value in flags.items() if value not in (None, False, ())}
    compared = load_lab(lab_file).compared
    mapping = {} if file is None else read_toml(file)
    plan = plan_with_flags(mapping, overrides, file)
    result = judge(plan, compared=compared)
    if as_json:
        print_json(result.document)
    else:
        show(result, steps=steps)
    return 0 if result.ok else 1


def plan_with_flags(
    mapping: Mapping[str, Any], overrides: Mapping[str, Any], file: Path | None
) -> Plan:
    """The plan with the flags in force. A fault in a flag is named by that flag."""
    source = "The command line" if file is None else str(file)
    try:
        return parse_plan(with_overrides(mapping, overrides), source)
    except InputError as error:
        faults = [
            replace(fault, where=_flag(fault.where))
            if file is None or fault.where in overrides
            else fault
            for fault in error.faults
        ]
        raise InputError.listing(source, faults) from error
