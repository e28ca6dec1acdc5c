"""`threemeter evaluate TABLE`: each row goes to the screen and the output files as it is judged."""

import json
import shutil
import sys
import tempfile
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

import click

from threemeter.analysis.notes import Note
from threemeter.cli.common import name_the_run
from threemeter.formats.findings import table_writer
from threemeter.formats.transmitters import TransmitterTable
from threemeter.report import table as view
from threemeter.result.codec import to_cells, to_json
from threemeter.result.decision import Decision
from threemeter.result.document import Result
from threemeter.result.model import BadRow
from threemeter.result.table import Tally, judge_rows

#: With --table-out, a longer table is summed up on the screen and not listed.
_MOST_ROWS_LISTED = 200
_encode = json.JSONEncoder(allow_nan=False, check_circular=False).encode


def evaluate_table(
    table: TransmitterTable,
    overrides: Mapping[str, Any],
    decision: Decision,
    table_out: Path | None,
    as_json: bool,
    record: Callable[[], Result] | None = None,
) -> int:
    """`record` makes the run folder. It is called only if every row has its verdict."""
    entries, tally = judge_rows(table, overrides, decision), Tally()
    listed = not as_json and (table_out is None or len(table.data) <= _MOST_ROWS_LISTED)
    said: set[Note] = set()
    with tempfile.SpooledTemporaryFile(2**22, "w+", encoding="ascii") as spool:
        with ExitStack() as stack:
            audited = [column.key for column in table.columns if column.kind == "printed"]
            carried = [column.heading for column in table.columns if column.kind == "other"]
            write = table_out and stack.enter_context(table_writer(table_out, audited, carried))
            if listed:
                click.echo(view.HEADINGS)
            for entry in entries:
                tally.add(entry)
                if write:
                    write(to_cells(entry))
                if isinstance(entry, BadRow):
                    view.show_bad_row(entry, table.grid.source)
                elif as_json:
                    first = tally.rows - len(tally.bad_rows) == 1
                    text = _encode(to_json(entry))
                    spool.write(("\n" if first else ",\n") + text)
                elif listed:
                    view.show_row(entry, said)
        result = Result(tally.assessment(table, decision))
        if record and tally.bad_rows:
            click.echo("No run folder is made of a table with bad rows.", err=True)
        elif record:
            result = record()
        if as_json:
            _print_json(result, spool)
        else:
            view.show_summary(result.assessment)
            name_the_run(result.assessment.run)
    return tally.exit_code


def _print_json(result: Result, transmitters: IO[str]) -> None:
    """Nothing is printed before every row is done, so that an error leaves no half document."""
    document = {key: value for key, value in result.document.items() if key != "transmitters"}
    sys.stdout.write(json.dumps(document, indent=2).removesuffix("\n}") + ',\n  "transmitters": [')
    transmitters.seek(0)
    shutil.copyfileobj(transmitters, sys.stdout)
    sys.stdout.write("\n]}\n")
