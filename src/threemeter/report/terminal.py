"""A result as plain text that fits 80 columns, on a terminal or in a pipe."""

import shutil
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

import click

from threemeter.analysis.figures import figure, quantity
from threemeter.result.document import Result

Entry = Mapping[str, Any]

SIMULATED = "SIMULATED: no real device was measured. Do not file this result."
_COLOURS = {"exempt": "green", "pass": "green", "not-applicable": "yellow"}
#: Heading, unit, key and format of each column of the readings.
_READINGS = (
    ("Position", "", "orientation", "{}"),
    ("Polarization", "", "polarization", "{}"),
    ("Azimuth", "deg", "azimuth_deg", "{:.0f}"),
    ("Height", "cm", "height_cm", "{:.0f}"),
    ("Reading", "dBµV", "reading_dbuv", "{:.2f}"),
    ("Peak", "dBµV/m", "peak_dbuv_m", "{:.2f}"),
    ("Average", "dBµV/m", "average_dbuv_m", "{:.2f}"),
)
_MEASURED = (
    ("Carrier", "carrier_mhz", "MHz"),
    ("pulse duty cycle", "pulse_duty_cycle", ""),
    ("20 dB bandwidth", "bandwidth_20db_khz", "kHz"),
    ("99 % bandwidth", "bandwidth_99_khz", "kHz"),
    ("average over one train", "train_average_dbuv_m", "dBµV/m"),
)


def show(result: Result, *, steps: bool = False) -> None:
    """Print the result; with `steps`, its derivations too."""
    click.echo("\n".join(_lines(result.document, steps)))


def printable(text: object) -> str:
    """Users' text with nothing in it that a terminal would obey."""
    text = str(text)
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def wrapped(text: str, indent: int = 0, bullet: str = "") -> str:
    width = min(max(shutil.get_terminal_size().columns, 60), 100) - 1
    first, rest = " " * indent + bullet, " " * (indent + len(bullet))
    return textwrap.fill(
        printable(text),
        width,
        initial_indent=first,
        subsequent_indent=rest,
        break_on_hyphens=False,
        break_long_words=False,
    )


def verdict_label(verdict: str, width: int = 0) -> str:
    text = verdict.replace("-", " ").upper().ljust(width)
    return click.style(text, fg=_COLOURS.get(verdict, "red"), bold=True)


def _lines(document: Entry, steps: bool) -> Iterator[str]:
    if document["simulated"]:
        yield click.style(SIMULATED, fg="yellow", bold=True)
    device = document["device"]
    if names := [device[key] for key in ("name", "model", "fcc_id") if key in device]:
        yield click.style(wrapped(", ".join(names)), bold=True)
    said = set(document["notes"])
    for transmitter in document["transmitters"]:
        yield from _transmitter(transmitter, set(said), steps)
    for names, findings in groupby(document["simultaneous"], lambda one: one["transmitters"]):
        yield ""
        yield click.style(wrapped(f"Together: {' + '.join(names)}"), bold=True)
        for finding in findings:
            yield ""
            yield from _finding(finding, set(said), steps)
    yield ""
    if run_notes := list(new_notes(document.get("run_notes", ()), set(said), 2)):
        yield from ("About this run:", *run_notes, "")
    for note in document["notes"]:
        yield wrapped(note)
    if not document["simultaneous"]:
        yield wrapped(document["simultaneous_statement"])
    yield wrapped(document["uncertainty"]["statement"])
    yield ""
    yield click.style(wrapped(document["conclusion"]), bold=True)


def _transmitter(entry: Entry, said: set[str], steps: bool) -> Iterator[str]:
    frequency = quantity(entry["frequency_mhz"], "MHz")
    heading = entry["name"] if entry["name"] == frequency else f"{entry['name']}: {frequency}"
    if "separation_mm" in entry:
        heading += f", {quantity(entry['separation_mm'], 'mm')} from the body"
    yield ""
    yield click.style(wrapped(heading), bold=True)
    measurement = entry.get("measurement", {})
    if measurement.get("readings"):
        yield from _readings(measurement["readings"])
        yield ""
    facts = [
        f"{label} {quantity(round(measurement[key], 4), unit)}"
        for label, key, unit in _MEASURED
        if measurement.get(key) is not None
    ]
    if facts:
        yield wrapped(", ".join(facts), 2)
    yield from _levels(entry)
    if steps:
        yield from _steps(entry["steps"], 2)
    yield from new_notes([*measurement.get("notes", ()), *entry["notes"]], said, 2)
    for finding in entry["findings"]:
        yield ""
        yield from _finding(finding, said, steps)


def _readings(rows: Sequence[Entry]) -> Iterator[str]:
    columns = []
    for heading, unit, key, form in _READINGS:
        cells = ["" if row.get(key) is None else printable(form.format(row[key])) for row in rows]
        if any(cells):
            width = max(map(len, [heading, unit, *cells]))
            align = str.rjust if unit else str.ljust
            columns.append([align(cell, width) for cell in [heading, unit, *cells]])
    for cells_of_line in zip(*columns, strict=True):
        yield "  " + "  ".join(cells_of_line).rstrip()


def _levels(entry: Entry) -> Iterator[str]:
    for label, key in (("Peak field", "field_dbuv_m"), ("Average field", "average_dbuv_m")):
        if key in entry:
            distance = quantity(entry["distance_m"], "m")
            yield f"  {label:<16}{quantity(entry[key], 'dBµV/m'):>14} at {distance}"
    for label, key in (("EIRP", "eirp"), ("ERP", "erp"), ("Conducted power", "conducted")):
        if f"{key}_dbm" in entry:
            in_mw = f"    {quantity(entry[f'{key}_mw'], 'mW')}" if f"{key}_mw" in entry else ""
            yield f"  {label:<16}{quantity(entry[f'{key}_dbm'], 'dBm'):>11}{in_mw}"


def _finding(finding: Entry, said: set[str], steps: bool) -> Iterator[str]:
    margin_db = finding.get("margin_db")
    margin = "" if margin_db is None else f"  margin {quantity(margin_db, 'dB')}"
    yield f"  {finding['rule']:<15}{verdict_label(finding['verdict'])}{margin}"
    yield wrapped(f"{finding['conclusion']} ({finding['clause']})", 4)
    said.add(finding["conclusion"])
    for test in finding.get("tests", ()):
        yield wrapped(f"{test['name']}, {test['verdict'].replace('-', ' ')}: {test['reason']}.", 6)
    if "compared_because" in finding:
        yield wrapped(finding["compared_because"], 4)
    if "summary" in finding.get("headroom", {}):
        yield wrapped(finding["headroom"]["summary"], 4)
    if steps:
        yield from _steps(finding["steps"], 4)
    yield from new_notes(finding["notes"], said, 4)


def new_notes(notes: Sequence[str], said: set[str], indent: int) -> Iterator[str]:
    for note in notes:
        if note not in said:
            said.add(note)
            yield wrapped(note, indent, "- ")


def _steps(steps: Sequence[Entry], indent: int) -> Iterator[str]:
    for step in steps:
        formula = f"{step['formula']} = " if step["formula"] else ""
        line = f"{step['symbol']} = {formula}{figure(step['value'])} {step['unit']}".rstrip()
        inputs = ", ".join(f"{name} = {figure(value)}" for name, value in step["inputs"].items())
        yield wrapped(
            f"{step['label']}: {line}" + (f", with {inputs}" if inputs else ""), indent, "> "
        )
