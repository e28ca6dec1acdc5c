"""A result as plain text that fits 80 columns, on a terminal or in a pipe."""

import shutil
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

import click

from threemeter.analysis.measurement import (
    Measurement,
)
from threemeter.analysis.notes import Note
from threemeter.figures import quantity
from threemeter.report import layout
from threemeter.result.document import Result
from threemeter.result.model import (
    Assessment,
    TransmitterResult,
)
from threemeter.rules.finding import Finding, Verdict

SIMULATED = "SIMULATED: no real device was measured. Do not file this result."
_COLOURS = {"good": "green", "open": "yellow", "bad": "red"}


def show(result: Result, *, steps: bool = False) -> None:
    """Print the result; with `steps`, its derivations too."""
    click.echo("\n".join(_lines(result.assessment, steps)))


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


def verdict_label(verdict: Verdict, width: int = 0) -> str:
    text = verdict.label.upper().ljust(width)
    return click.style(text, fg=_COLOURS[layout.tone_of(verdict)], bold=True)


def headings_understood(result: Assessment) -> Iterator[str]:
    """Those of a table that are not simply names of the vocabulary."""
    if explained := [one for one in result.headings or () if one.heading != one.meaning]:
        yield "The table's headings, as understood:"
        yield from (wrapped(f'"{heading}": {meaning}', 2) for heading, meaning in explained)


def _lines(result: Assessment, steps: bool) -> Iterator[str]:
    if result.simulated:
        yield click.style(SIMULATED, fg="yellow", bold=True)
    if name := layout.device_name(result.device):
        yield click.style(wrapped(name), bold=True)
    for transmitter in result.transmitters:
        yield from _transmitter(transmitter, set(result.notes), steps)
    for names, findings in groupby(result.simultaneous, lambda one: one.transmitters or ()):
        yield ""
        yield click.style(wrapped(f"Together: {' + '.join(names)}"), bold=True)
        for finding in findings:
            yield from _finding(finding, set(result.notes), steps)
    yield ""
    if run_notes := list(new_notes(result.run_notes or (), set(result.notes), 2)):
        yield from ("About this run:", *run_notes, "")
    yield from headings_understood(result)
    yield from (wrapped(note.text) for note in result.notes)
    if not result.simultaneous:
        yield wrapped(result.simultaneous_statement)
    yield wrapped(result.uncertainty.statement)
    yield ""
    yield click.style(wrapped(result.conclusion), bold=True)


def _transmitter(one: TransmitterResult, said: set[Note], steps: bool) -> Iterator[str]:
    frequency = quantity(one.frequency_mhz, "MHz")
    heading = one.name if one.name == frequency else f"{one.name}: {frequency}"
    if one.separation_mm is not None:
        heading += f", {quantity(one.separation_mm, 'mm')} from the body"
    yield ""
    yield click.style(wrapped(heading), bold=True)
    if one.measurement:
        yield from _measurement(one.measurement)
    yield from _levels(one)
    if steps:
        yield from _steps(layout.steps_text(one.steps), 2)
    yield from new_notes(layout.notes_of(one), said, 2)
    for finding in one.findings:
        yield from _finding(finding, said, steps)


def _measurement(measured: Measurement) -> Iterator[str]:
    if rows := measured.readings:
        columns = [
            _column("Position", "", "", [row.orientation for row in rows]),
            _column("Polarization", "", "", [row.polarization for row in rows]),
            _column("Azimuth", "deg", ".0f", [row.azimuth_deg for row in rows]),
            _column("Height", "cm", ".0f", [row.height_cm for row in rows]),
            _column("Reading", "dBµV", ".2f", [row.reading_dbuv for row in rows]),
            _column("Peak", "dBµV/m", ".2f", [row.peak_dbuv_m for row in rows]),
            _column("Average", "dBµV/m", ".2f", [row.average_dbuv_m for row in rows]),
        ]
        yield from (*_table(columns, 2), "")
    figures = [
        ("Carrier", measured.carrier_mhz and round(measured.carrier_mhz, 4), "MHz"),
        ("pulse duty cycle", measured.pulse_duty_cycle, ""),
        ("20 dB bandwidth", measured.bandwidth_20db_khz, "kHz"),
        ("99 % bandwidth", measured.bandwidth_99_khz, "kHz"),
        ("average over one train", measured.train_average_dbuv_m, "dBµV/m"),
    ]
    if facts := layout.amounts(figures):
        yield wrapped(", ".join(map(" ".join, facts)), 2)


def _column(heading: str, unit: str, form: str, values: Sequence[object]) -> list[str]:
    """Its lines, all of one width; none if it has no value."""
    cells = ["" if value is None else printable(format(value, form)) for value in values]
    width, align = max(map(len, [heading, unit, *cells])), str.rjust if unit else str.ljust
    return [align(cell, width) for cell in (heading, unit, *cells)] if any(cells) else []


def _table(columns: Iterable[list[str]], indent: int) -> Iterator[str]:
    for cells in zip(*filter(None, columns), strict=True):
        yield " " * indent + "  ".join(cells).rstrip()


def _levels(one: TransmitterResult) -> Iterator[str]:
    for label, level in (("Peak field", one.field_dbuv_m), ("Average field", one.average_dbuv_m)):
        if level is not None and one.distance_m:
            yield f"  {label:<16}{quantity(level, 'dBµV/m'):>14} at {quantity(one.distance_m, 'm')}"
    for label, dbm, mw in (
        ("EIRP", one.eirp_dbm, one.eirp_mw),
        ("ERP", one.erp_dbm, None),
        ("Conducted power", one.conducted_dbm, one.conducted_mw),
    ):
        if dbm is not None:
            in_mw = f"    {quantity(mw, 'mW')}" if mw else ""
            yield f"  {label:<16}{quantity(dbm, 'dBm'):>11}{in_mw}"


def _finding(finding: Finding, said: set[Note], steps: bool) -> Iterator[str]:
    text = layout.finding_text(finding, said)
    said.update(finding.notes)
    margin = f"  margin {text.margin}" if text.margin else ""
    yield ""
    yield f"  {text.rule:<14} {verdict_label(text.verdict)}{margin}"
    yield wrapped(f"{text.conclusion} ({text.clause})", 4)
    if rows := finding.rows:
        columns = [
            _column("Frequency", "MHz", ".2f", [row.frequency_mhz for row in rows]),
            _column("Peak", "dBµV/m", ".2f", [row.peak_dbuv_m for row in rows]),
            _column("Average", "dBµV/m", ".2f", [row.average_dbuv_m for row in rows]),
            _column("QP", "dBµV/m", ".2f", [row.quasi_peak_dbuv_m for row in rows]),
            _column("Margin", "dB", ".2f", [row.margin_db for row in rows]),
            _column("Verdict", "", "", [row.verdict.label for row in rows]),
            _column("", "", "", [layout.remarks_on(row) for row in rows]),
        ]
        yield from _table(columns, 4)
    yield from (wrapped(line, 4) for line in (*text.reasons, text.headroom) if line)
    if steps:
        yield from _steps(text.steps, 4)
    yield from (wrapped(note, 4, "- ") for note in text.notes)


def new_notes(notes: Iterable[Note], said: set[Note], indent: int) -> Iterator[str]:
    for note in notes:
        if note not in said:
            said.add(note)
            yield wrapped(note.text, indent, "- ")


def _steps(steps: Iterable[layout.StepText], indent: int) -> Iterator[str]:
    for step in steps:
        inputs = f", with {step.inputs}" if step.inputs else ""
        yield wrapped(f"{step.label}: {step.formula} = {step.value}{inputs}", indent, "> ")
