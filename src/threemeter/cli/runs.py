"""`threemeter runs`: list the runs in a folder."""

import datetime
import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from threemeter.cli import common
from threemeter.formats.dates import read_date
from threemeter.record.listing import STATUSES, list_runs, matches
from threemeter.report.terminal import printable
from threemeter.rules.finding import Verdict

_VERDICTS = (*(verdict.value for verdict in Verdict), *STATUSES)
_HEADINGS = ("Started", "Device", "Sample", "FCC ID", "Verdict", "Derived from", "Folder")
_WIDEST_CELL = 32


def _day(text: str) -> datetime.date:
    try:
        return read_date(text)
    except ValueError as error:  # some versions of click would drop its message
        raise click.BadParameter(str(error)) from error


@click.command("runs")
@click.argument(
    "folder",
    metavar="[DIR]",
    required=False,
    type=click.Path(exists=True, file_okay=False, path_type=Path),
)
@click.option("--device", metavar="TEXT", help="Part of the device's name, model or serial.")
@click.option("--fcc-id", metavar="TEXT", help="Part of the FCC ID.")
@click.option("--since", type=_day, metavar="DATE", help="Started on or after this day.")
@click.option("--until", type=_day, metavar="DATE", help="Started on or before this day.")
@click.option(
    "--verdict",
    type=click.Choice(_VERDICTS, case_sensitive=False),
    metavar="WORD",
    help=f"Of any finding, or of the run: {', '.join(_VERDICTS)}.",
)
@click.option("--serial", metavar="TEXT", help="Of an instrument, antenna, cable or preamplifier.")
@common.json_option
def command(folder: Path | None, as_json: bool, **filters: Any) -> int:
    """List the runs in DIR (default: runs), the newest first.

    \b
    Example:
      threemeter runs --serial 3142-117 --since 2026-03-01
    """
    folder = folder or Path("runs")
    every = list_runs(folder)
    rows = [row for row in every if matches(row, **filters)]
    if as_json:
        lines = ",".join(f"\n{json.dumps(row)}" for row in rows)
        click.echo(f'{{"format": 1, "runs": [{lines}\n]}}')
    elif rows:
        click.echo("\n".join(_lines(rows)))
    else:
        click.echo(f"No run in {printable(folder)} matches." if every else f"No runs in {folder}.")
    for row in every:
        if row["status"] in ("damaged", "newer-format"):
            click.echo(printable(f"Warning: {row['path']}: {row['problem']}"), err=True)
    return 0


def _lines(rows: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    """A column that no run fills is left out."""
    columns = [one for one in zip(_HEADINGS, *map(_cells, rows), strict=True) if any(one[1:])]
    widths = [max(map(len, column)) for column in columns]
    for cells in zip(*columns, strict=True):
        yield "  ".join(map(str.ljust, cells, widths)).rstrip()


def _cells(row: Mapping[str, Any]) -> tuple[str, ...]:
    verdict = (row["verdict"] or row["status"]) + (", SIMULATED" if row["simulated"] else "")
    started = (row["started"] or "")[:16].replace("T", " ")
    cells = (started, row["title"], row["sample_serial"], row["fcc_id"], verdict)
    texts = [printable(text or "") for text in cells]
    short = (
        text if len(text) <= _WIDEST_CELL else f"{text[: _WIDEST_CELL - 1]}…" for text in texts
    )
    return (*short, printable(row["derived_from"] or ""), printable(row["path"]))
