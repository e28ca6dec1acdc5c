"""A table with one transmitter a row, as a lab keeps it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from threemeter.errors import Fault, InputError
from threemeter.formats.grid import Grid, Row, parse_grid
from threemeter.formats.limits import require_within
from threemeter.formats.numbers import Mark, find_decimal_mark, is_error, parts_of
from threemeter.formats.sheet_markup import Banner
from threemeter.formats.text import read_bytes, shown
from threemeter.formats.transmitters.columns import (
    find_headings,
    how_to_map,
    is_heading_row,
    settle,
)
from threemeter.formats.transmitters.meanings import ColumnMeaning
from threemeter.formats.transmitters.rows import RowReader, TableRow, is_empty
from threemeter.formats.units import fold

MAX_TRANSMITTERS = 200_000
_MOST_ROWS_NAMED = 8
_UP_TO_ONE = re.compile(r"0?[.,][0-9]+|1([.,]0*)?")
_TOTAL = re.compile("(totals?|summe?):*", re.IGNORECASE)
_THEN_DECIBELS = r"[^0-9]{0,30}[0-9]{1,2}(?:[.,][0-9]+)? ?(?:db[id]?\b|$|\t)"
#: A gain or a tolerance that a title, a note or a remark states.
_IN_PROSE = {
    "gain_dbi": re.compile(rf"gain{_THEN_DECIBELS}|[0-9] ?db[id]\b"),
    "tune_up_db": re.compile(
        rf"(?:toleran|tune.?up){_THEN_DECIBELS}|^(?!.*uncert).*(?:±|\+/-) ?[0-9.,]+ ?db\b"
    ),
}


@dataclass(frozen=True)
class TransmitterTable:
    grid: Grid
    header: Row  # the last row of headings
    columns: Sequence[ColumnMeaning]
    data: Sequence[Row]
    beside: Sequence[Row]  # titles, comments and notes
    mark: Mark | None
    notes: Sequence[str]

    def rows(self, given: Mapping[str, Any]) -> Iterator[TableRow]:
        """`given` are the values that flags set for every row."""
        reader = RowReader(self.columns, self.mark, given)
        headed = {column.position for column in self.columns}
        for row in self.data:
            read = reader.read(row)
            if read.faults:
                read.values.pop("upper_frequency_mhz", None)  # which would only add a fault
                if self.grid.encoding_doubt and not "".join(row.cells).isascii():
                    read.faults.append(Fault("", "If a sign is garbled, state --encoding."))
            if _TOTAL.fullmatch(row.cells[0]):
                read.faults.append(Fault("", "a row of totals is no transmitter.", "Remove it."))
            if self._is_uneven(row, headed):
                quotes = ", and put a cell that holds a separator in quotes" * (not self.grid.sheet)
                cause = "its cells do not line up with the headings."
                read.faults = [Fault("", cause, f"Give each cell a heading{quotes}.")]
                read.unread.add("*")
            yield read

    def _is_uneven(self, row: Row, headed: set[int]) -> bool:
        """A separator inside a number shifts every cell after it into the wrong column."""
        is_headed = len(row.cells) <= len(headed) == self.columns[-1].position + 1
        if not is_headed and any(cell and at not in headed for at, cell in enumerate(row.cells)):
            return True
        if self.grid.separator == " ":
            return len(row.cells) != len(self.columns)
        if self.grid.separator != ",":
            return False
        line = self.grid.text_of(row)
        if '"' in line or not line.rstrip().endswith(","):
            return False
        commas = max(self.grid.text_of(self.header).count(","), self.columns[-1].position)
        return line.count(",") > commas

    def require_whole(self, given: Mapping[str, Any]) -> None:
        """Name once what every row would miss. `given` are the values from flags or a plan."""
        source, keys = self.grid.source, {column.key for column in self.columns} | set(given)
        if "frequency_mhz" not in keys:
            remedy = 'Head one frequency_mhz, state --heading "HEADING=frequency_mhz", or give'
            raise InputError(
                f"{source} has no column of frequencies.", f"{remedy} --frequency-mhz."
            )
        for column in self.columns:
            is_open = column.key == "separation_mm" and not column.words & {"separation", "mapped"}
            if is_open and "field_dbuv_m" in given and "distance_m" not in keys:
                raise InputError(
                    f'{source}: beside a field strength, "{shown(column.heading)}" may be the '
                    "separation or the measuring distance.",
                    how_to_map(column, "separation_mm", "distance_m"),
                )
        if any(column.role not in ("measured", "highest", "target") for column in self.columns):
            keys.add("tune_up_db")
        missing = [key for key in _IN_PROSE if key not in keys]
        for row, text, where in self._prose() if missing else ():
            folded = fold(text[:500])
            for key in missing:
                if _IN_PROSE[key].search(folded):
                    raise InputError(
                        f'{self.grid.at(row.line)}: "{shown(text, 100)}" stands {where}, where it '
                        "would not count.",
                        f"Give the table a column {key}, or state --{key.replace('_', '-')}.",
                    )

    def _prose(self) -> Iterator[tuple[Row, str, str]]:
        """Text that no value is read from, and where it stands. A column of notes is let be."""
        for row in self.beside:
            yield row, "\t".join(filter(None, row.cells)), "outside the table"
        for column in self.columns:
            if (column.kind == "other" and not column.words) or column.key == "antenna":
                for text, row in {r.cell(column.position): r for r in self.data}.items():
                    yield row, text, f'under "{shown(column.heading)}"'


def read_table(
    path: Path,
    *,
    encoding: str | None = None,
    sheet: str | None = None,
    mark: Mark | None = None,
    headings: Mapping[str, str] | None = None,
) -> TransmitterTable:
    """Raises InputError for what is wrong with the whole table; a row's faults come with it.

    `headings` says what headings mean that are not understood by their own words.
    """
    source, content = str(path), read_bytes(path)
    if not content.startswith(b"PK") and content.count(b"\n") > 2 * MAX_TRANSMITTERS:
        require_within(source, content.count(b"\n"), MAX_TRANSMITTERS, "rows")
    grid = parse_grid(content, source, encoding=encoding, sheet=sheet)
    place, found = find_headings(grid, headings or {})
    header, beside = grid.rows[place[-1]], list(grid.rows[: place.start])
    repeats = {grid.rows[at].cells for at in place}  # headings come again on each page
    rows: list[Row] = []
    for row in grid.rows[place.stop :]:
        if row.cells not in repeats:
            (beside if _is_remark(row) else rows).append(row)
    end = len(rows)
    while end and _is_note(grid, rows[end - 1], rows[end - 2] if end > 1 else header, len(found)):
        end -= 1
    require_within(source, end, MAX_TRANSMITTERS, "rows")
    if not end:
        raise InputError(f"{source} has headings but no rows.", "Add a row for each transmitter.")
    data, below = rows[:end], rows[end:]
    _require_one_table(grid, data, found, headings or {})
    titles = _titles_of_parts(data, found)
    data, beside = [row for row in data if row.line not in titles], [*beside, *titles.values()]
    columns = settle(grid, found, data)
    mark = mark or _decimal_mark(grid, columns, data)
    notes = list(_notes(grid, columns, data, below))
    if titles:
        notes.append(f"The text in {_rows_named(list(titles))} is taken as a title.")
    return TransmitterTable(grid, header, columns, data, beside + below, mark, notes)


def _require_one_table(
    grid: Grid, data: Sequence[Row], columns: Sequence[ColumnMeaning], mapped: Mapping[str, str]
) -> None:
    """The rows of a second table would be read under the first one's headings."""
    at = next((column.position for column in columns if column.kind == "number"), 0)
    for row in data:
        if not row.cell(at)[:1].isdigit() and is_heading_row(row, mapped):
            raise InputError(
                f"{grid.at(row.line)}: a second table begins, with other headings.",
                "Give both the same headings, or each a sheet or a file of its own.",
            )


def _titles_of_parts(data: Sequence[Row], columns: Sequence[ColumnMeaning]) -> dict[int, Row]:
    """By line, the rows of a few words alone, if the table begins with one.

    A single name is no title, but a transmitter whose values are missing.
    """

    def is_title(row: Row) -> bool:
        text = row.cells[-1]
        is_alone = len(row.cells) == columns[0].position + 1 and not any(row.cells[:-1])
        return is_alone and not (parts_of(text) or is_error(text))

    if not is_title(data[0]) or is_title(data[-1]):
        return {}
    titles = {row.line: row for row in data if is_title(row)}
    return titles if len(titles) > 1 or columns[0].key != "name" else {}


def _rows_named(lines: Sequence[int]) -> str:
    more = len(lines) - _MOST_ROWS_NAMED
    named = ", ".join(map(str, lines[:_MOST_ROWS_NAMED]))
    return f"row{'s' * (len(lines) > 1)} {named}" + f" and {more} more" * (more > 0)


def _is_remark(row: Row) -> bool:
    """A comment, or the title of a part of the table."""
    if isinstance(row.cells[-1], Banner) and not any(row.cells[:-1]):
        return True
    return row.is_comment and not any(map(parts_of, row.cells[1:]))


def _is_note(grid: Grid, row: Row, above: Row, width: int) -> bool:
    """Prose below the table. A last row that is merely broken is kept, so that it is reported."""
    filled = [cell for cell in row.cells if cell]
    numbers = sum(bool(parts_of(cell)) or is_error(cell) for cell in filled)
    after_gap = row.line > above.line + 1
    if grid.separator == " ":
        return numbers < 2 and (after_gap or len(filled) != width)
    if numbers or (len(filled) >= width and not after_gap):
        return False
    first = filled[0].lower()
    return after_gap or len(first.split()) > 2 or ":" in first or first.startswith("note")


def _decimal_mark(grid: Grid, columns: Sequence[ColumnMeaning], data: Sequence[Row]) -> Mark | None:
    def cells(chosen: Sequence[ColumnMeaning]) -> Iterator[str]:
        return (row.cell(column.position) for column in chosen for row in data)

    numeric = [column for column in columns if column.kind in ("number", "printed")]
    small = [column for column in numeric if column.unit.startswith("dB") or "duty" in column.key]
    return find_decimal_mark(cells(numeric), grid.separator, cells(small))


def unread_note(columns: Sequence[ColumnMeaning]) -> list[str]:
    unread = [shown(column.heading) for column in columns if column.kind == "other"]
    return [f"These columns are carried along, unread: {', '.join(unread)}."] if unread else []


def _notes(
    grid: Grid, columns: Sequence[ColumnMeaning], data: Sequence[Row], below: Sequence[Row]
) -> Iterator[str]:
    yield from unread_note(columns)
    if below:
        yield f"From row {below[0].line} on, the text is taken as notes below the table."
    if grid.encoding_doubt:
        yield grid.encoding_doubt
    for column in columns:
        if column.unit == "%" and any(_UP_TO_ONE.fullmatch(r.cell(column.position)) for r in data):
            yield (
                f'Under "{shown(column.heading)}", 1 is read as 1 % and 0.5 as 0.5 %. If they are '
                "fractions, take the per cent sign out of the heading."
            )
        if column.kind == "number" or column.key in ("radio", "rules", "exposure", "population"):
            empty = [row.line for row in data if is_empty(column, row.cell(column.position))]
            if 0 < len(empty) < len(data):
                yield (
                    f'"{shown(column.heading)}" is empty in {_rows_named(empty)}, although other '
                    "rows fill it. No value is taken from the row above."
                )
