"""A transmitter table, row by row. A bad row names its faults and hides no other."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from threemeter.errors import Fault, InputError
from threemeter.formats.grid import Grid, Row, parse_grid
from threemeter.formats.limits import require_within
from threemeter.formats.numbers import (
    AmbiguousNumber,
    Mark,
    NumberError,
    find_decimal_mark,
    is_number,
    read_number,
)
from threemeter.formats.text import read_bytes, shown
from threemeter.formats.transmitters.headings import Column, column_for, doubt_about
from threemeter.formats.units import unit_named, words

MAX_TRANSMITTERS = 200_000
_MAX_TITLE_ROWS = 50


class Printed(NamedTuple):
    """A figure from a filing, and one unit of its last digit."""

    value: float | str
    resolution: float = 0.0


@dataclass
class TableRow:
    #: As a spreadsheet or an editor counts it.
    number: int
    values: dict[str, Any] = field(default_factory=dict)
    printed: dict[str, Printed] = field(default_factory=dict)
    carried: dict[str, str] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)
    #: The keys of cells that could not be read.
    unread: set[str] = field(default_factory=set)


@dataclass(frozen=True)
class Table:
    grid: Grid
    header: Row
    columns: Sequence[Column]
    data: Sequence[Row]
    mark: Mark | None
    notes: Sequence[str]

    def rows(self) -> Iterator[TableRow]:
        headed = {column.position for column in self.columns}
        for row in self.data:
            read = TableRow(row.line)
            for column in self.columns:
                if cell := row.cell(column.position):
                    self._read_cell(read, column, cell)
            if re.fullmatch("totals?|summe?", row.cells[0].strip(":"), re.IGNORECASE):
                read.faults.append(Fault("", "a row of totals is no transmitter.", "Remove it."))
            if self._is_uneven(row, headed):
                remedy = (
                    "Give each cell a heading, and put a cell that holds a separator in quotes."
                )
                read.faults = [Fault("", "its cells do not line up with the headings.", remedy)]
                read.unread.add("*")
            yield read

    def _is_uneven(self, row: Row, headed: set[int]) -> bool:
        """A separator inside a number shifts every cell after it into the wrong column."""
        if any(cell and position not in headed for position, cell in enumerate(row.cells)):
            return True
        if self.grid.separator == " ":
            return len(row.cells) != len(self.header.cells)
        if self.grid.separator != ",":
            return False
        line = self.grid.text_of(row)
        surplus = line.count(",") > self.grid.text_of(self.header).count(",")
        return surplus and '"' not in line and line.rstrip().endswith(",")

    def _read_cell(self, read: TableRow, column: Column, cell: str) -> None:
        try:
            if column.kind == "number":
                key, value = column.read(cell, self.mark)
                if read.values.setdefault(key, value) != value:
                    raise NumberError("another column gives it another value.")
            elif column.kind == "text":
                read.values[column.key] = str(cell)
            elif column.kind == "printed":
                read.printed[column.key] = self._printed(column, cell)
            else:
                read.carried[column.heading] = str(cell)
        except NumberError as error:
            ambiguous = isinstance(error, AmbiguousNumber)
            remedy = "State --decimal-mark point or comma." if ambiguous else ""
            read.faults.append(Fault(shown(column.heading), str(error), remedy))
            read.unread.add(column.key)

    def _printed(self, column: Column, cell: str) -> Printed:
        if column.key == "verdict":
            return Printed(str(cell))
        value, unit = read_number(cell, self.mark)
        if unit and not column.key.endswith("_" + unit.lower().replace("/", "_")):
            raise NumberError(f'"{shown(cell)}" is not in the unit of its column.')
        if abs(value) > 1e15 or 0 < abs(value) < 1e-30:
            raise NumberError(f'"{shown(cell)}" is out of all range.')
        mark = {"point": r"\.", "comma": ",", None: "[.,]"}[self.mark]
        typed = re.search(rf"{mark}([0-9]+)(?![0-9eE])", cell)
        shortest = int(Decimal(repr(value).removesuffix(".0")).as_tuple().exponent)
        return Printed(value, 10.0 ** min(shortest, -len(typed[1]) if typed else 0))


def read_table(
    path: Path, *, encoding: str | None = None, sheet: str | None = None, mark: Mark | None = None
) -> Table:
    """Raises InputError for what is wrong with the whole table; a row's faults come with it."""
    source, content = str(path), read_bytes(path)
    if not content.startswith(b"PK") and content.count(b"\n") > 2 * MAX_TRANSMITTERS:
        require_within(source, content.count(b"\n"), MAX_TRANSMITTERS, "rows")
    grid = parse_grid(content, source, encoding=encoding, sheet=sheet)
    start, header = _find_header(grid)
    columns = _columns(source, header)
    rows = [
        row
        for row in grid.rows[start:]
        if row.cells != header.cells and not _is_comment(row)  # a header repeats on each page
    ]
    end = len(rows)
    while end and _is_note(grid, rows[end - 1], rows[end - 2] if end > 1 else header, header):
        end -= 1
    require_within(source, end, MAX_TRANSMITTERS, "rows")
    if not end:
        raise InputError(f"{source} has headings but no rows.", "Add a row for each transmitter.")
    data = rows[:end]
    mark = mark or _decimal_mark(grid, columns, data)
    return Table(grid, header, columns, data, mark, _notes(columns, rows[end:]))


def _find_header(grid: Grid) -> tuple[int, Row]:
    """Where the data starts, and the headings, joined with a row of units below them."""
    top = grid.rows[:_MAX_TITLE_ROWS]
    known = [sum(column_for(0, cell).kind != "other" for cell in row.cells[:200]) for row in top]
    if not any(known):
        raise InputError(
            f'{grid.source} has no row of headings. It begins "{shown(grid.text_of(top[0]))}".',
            "Head the columns with names such as frequency_mhz, field_dbuv_m and separation_mm.",
        )
    index = known.index(max(known))
    header = top[index]
    below = grid.rows[index + 1] if index + 1 < len(grid.rows) else None
    if below is None or not all(unit_named(cell) for cell in below.cells if words(cell)):
        return index + 1, header
    joined = (f"{cell} {below.cell(at)}".strip() for at, cell in enumerate(header.cells))
    return index + 2, Row(header.line, tuple(joined))


def _columns(source: str, header: Row) -> list[Column]:
    require_within(source, len(header.cells), 200, "columns")
    columns = [column_for(at, cell) for at, cell in enumerate(header.cells) if cell]
    faults, seen = [], set()
    for column in columns:
        where = f'column {column.position + 1}, "{shown(column.heading)}"'
        identity = (column.kind, column.key or column.heading, column.unit)
        if doubt := doubt_about(column):
            faults.append(Fault(where, "unknown heading.", doubt))
        elif identity in seen:
            faults.append(Fault(where, "a second column of the same thing.", "Remove one."))
        seen.add(identity)
    if faults:
        raise InputError.listing(source, faults)
    if not any(column.key == "name" for column in columns):
        return [
            replace(column, kind="text", key="name") if column.heading.lower() == "id" else column
            for column in columns
        ]
    return columns


def _is_comment(row: Row) -> bool:
    return row.cells[0].startswith("#") and not any(map(is_number, row.cells[1:]))


def _is_note(grid: Grid, row: Row, above: Row, header: Row) -> bool:
    """Prose below the table. A last row that is merely broken is kept, so that it is reported."""
    filled = [cell for cell in row.cells if cell]
    numbers, after_gap = sum(map(is_number, filled)), row.line > above.line + 1
    if grid.separator == " ":
        return numbers < 2 and (after_gap or len(filled) != len(header.cells))
    if numbers or (len(filled) >= len(header.cells) and not after_gap):
        return False
    first = filled[0].lower()
    return after_gap or len(first.split()) > 2 or ":" in first or first.startswith("note")


def _decimal_mark(grid: Grid, columns: Sequence[Column], data: Sequence[Row]) -> Mark | None:
    def cells(chosen: Sequence[Column]) -> Iterator[str]:
        return (row.cell(column.position) for column in chosen for row in data)

    numeric = [column for column in columns if column.kind in ("number", "printed")]
    small = [column for column in numeric if column.unit.startswith("dB") or "duty" in column.key]
    return find_decimal_mark(cells(numeric), grid.separator, cells(small))


def _notes(columns: Sequence[Column], below: Sequence[Row]) -> list[str]:
    notes = []
    if unread := [shown(column.heading) for column in columns if column.kind == "other"]:
        notes.append(f"These columns are carried along, unread: {', '.join(unread)}.")
    if below:
        notes.append(f"From row {below[0].line} on, the text is taken as notes below the table.")
    return notes


def require_columns(table: Table, given: Mapping[str, Any]) -> None:
    """A column that every row would miss is named once."""
    if "frequency_mhz" not in {column.key for column in table.columns} | set(given):
        cause = f"{table.grid.source} has no column of frequencies."
        raise InputError(cause, "Head one frequency_mhz, or give --frequency-mhz.")
