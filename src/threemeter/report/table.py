"""A table's result on a terminal: a line for each finding, printed as the rows go by."""

from collections.abc import Iterator

import click

from threemeter.analysis.notes import Note
from threemeter.figures import figure, quantity
from threemeter.report.terminal import (
    headings_understood,
    new_notes,
    printable,
    verdict_label,
    wrapped,
)
from threemeter.result.model import (
    Assessment,
    BadRow,
    TransmitterResult,
)

HEADINGS = f"{'Row':>5}  {'Name':<24} {'Rule':<14} {'Verdict':<19} {'Margin':>10}"


def show_row(entry: TransmitterResult, said: set[Note]) -> None:
    """A note that is in `said` is not printed again."""
    click.echo("\n".join(_row_lines(entry, said)))


def show_bad_row(entry: BadRow, source: str) -> None:
    name = f" ({entry.name})" if entry.name else ""
    click.echo(wrapped(f"Error: {source}, row {entry.row}{name}: {entry.error}"), err=True)


def show_summary(result: Assessment) -> None:
    click.echo()
    for line in headings_understood(result):
        click.echo(line)
    for sentence in (*(note.text for note in result.notes), result.uncertainty.statement):
        click.echo(wrapped(sentence))
    click.secho(wrapped(result.conclusion), bold=True)


def _row_lines(entry: TransmitterResult, said: set[Note]) -> Iterator[str]:
    name = printable(entry.name)
    start = f"{entry.row:>5}  {name if len(name) <= 24 else name[:23] + '…':<24}"
    for finding in entry.findings:
        margin = "" if finding.margin_db is None else quantity(finding.margin_db, "dB")
        verdict = verdict_label(finding.verdict, 19)
        yield f"{start} {finding.rule:<14} {verdict} {margin:>10}".rstrip()
        yield from new_notes(finding.notes, said, 7)
    for mark in entry.audit or ():
        printed = mark.printed if isinstance(mark.printed, str) else figure(mark.printed)
        yield wrapped(f"printed {mark.figure} {printed}: {mark.summary}", 7, "* ")
