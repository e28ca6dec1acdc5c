"""Any table on disk as rows of text cells: the one reader under every kind of data file.

It takes text in any encoding, separator and line end, or an xlsx workbook, and knows them by
content. It finds no header and reads no number: see `numbers` for that.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from threemeter.errors import InputError
from threemeter.formats.limits import MAX_CELLS, MAX_LINE_LENGTH, MAX_ROWS, in_bulk, require_within
from threemeter.formats.numbers import is_error
from threemeter.formats.separators import find_separator, split_lines
from threemeter.formats.text import decode, encoding_doubt, read_bytes
from threemeter.formats.workbook import read_sheet

COMMENT_MARKS = ("#", "!", "//", "%")
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x1a]")
_NOT_TABLES = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    b"%PDF": "a PDF",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"\x1f\x8b": "a gzip archive",
}


class Row(NamedTuple):
    """Cells are stripped of quotes and outer spaces. Empty ones at the row's end are dropped."""

    line: int  # of the file, or the sheet's row; from 1
    cells: tuple[str, ...]

    @property
    def is_comment(self) -> bool:
        return self.cells[0].startswith(COMMENT_MARKS) and not is_error(self.cells[0])

    def cell(self, position: int) -> str:
        """The cell at `position`, from 0, or "" beyond the row's end."""
        return self.cells[position] if position < len(self.cells) else ""


@dataclass(frozen=True, kw_only=True)
class Grid:
    source: str  # the file's name, for messages
    rows: tuple[Row, ...]  # every row that holds anything: titles, header, data and notes
    lines: Sequence[str] = ()  # a text file's lines as written
    encoding: str | None = None  # None for a workbook
    separator: str | None = None  # " " for runs of spaces; None for a workbook
    sheet: str | None = None
    encoding_doubt: str | None = None  # says that `encoding` is a guess

    def at(self, line: int) -> str:
        """`bilog.csv, line 7`, to begin a message with."""
        return f"{self.source}, {'line' if self.sheet is None else 'row'} {line}"

    def text_of(self, row: Row) -> str:
        """The row before it was split."""
        return self.lines[row.line - 1] if self.lines else "\t".join(row.cells)


def read_grid(path: Path, *, encoding: str | None = None, sheet: str | None = None) -> Grid:
    """Read a table. Raises InputError if the file is unreadable, empty or past a limit.

    A workbook with tables on several sheets needs `sheet`; the error names the flag `--sheet`.
    """
    return parse_grid(read_bytes(path), str(path), encoding=encoding, sheet=sheet)


@in_bulk()
def parse_grid(
    data: bytes, source: str, *, encoding: str | None = None, sheet: str | None = None
) -> Grid:
    """As `read_grid`, for a file's bytes."""
    for start, what in _NOT_TABLES.items():
        if data.startswith(start):
            raise InputError(f"{source} is {what}.", "Save the table as .csv or .xlsx.")
    if data.startswith(b"PK\x03\x04"):
        name, cells = read_sheet(data, source, sheet)
        grid = Grid(source=source, rows=_rows(enumerate(cells, 1)), sheet=name)
        if all(len(row.cells) == 1 for row in grid.rows):  # a CSV file opened in the wrong locale
            grid = _split([row[0] if row else "" for row in cells], source, None, name)
    else:
        require_within(source, max(data.count(b"\n"), data.count(b"\r")) - 1, MAX_ROWS, "rows")
        text, used = decode(data, source, encoding)
        if len(_CONTROL.findall(text, 0, 2000)) > 100:
            raise InputError(f"{source} is not text.", "Export the data as .csv or .xlsx.")
        grid = _split(text.split("\n"), source, used, None)
        grid = replace(grid, encoding_doubt=None if encoding else encoding_doubt(data))
    if not grid.rows:
        raise InputError(f"{source} is empty.", "Check that it is the right file.")
    return grid


def _split(lines: list[str], source: str, encoding: str | None, sheet: str | None) -> Grid:
    require_within(source, max(map(len, lines), default=0), MAX_LINE_LENGTH, "characters in a line")
    separator = find_separator(lines)
    if separator == " ":
        cells = sum(len(line.split()) for line in lines)
    else:
        cells = sum(line.count(separator) + 1 for line in lines)
    require_within(source, cells, MAX_CELLS, "cells")
    rows = _rows(split_lines(lines, separator))
    if rows and rows[0].cells[0].lower().startswith("sep="):
        rows = rows[1:]
    return Grid(
        source=source, rows=rows, lines=lines, encoding=encoding, separator=separator, sheet=sheet
    )


def _rows(numbered: Iterable[tuple[int, list[str]]]) -> tuple[Row, ...]:
    rows = []
    for line, cells in numbered:
        end = len(cells)
        while end and not cells[end - 1]:
            end -= 1
        if end:
            rows.append(Row(line, tuple(cells[:end])))
    return tuple(rows)
