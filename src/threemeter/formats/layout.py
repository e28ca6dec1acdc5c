"""Where the table is in a file of no fixed format: below titles, above notes, under a header."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from threemeter.errors import InputError
from threemeter.formats.grid import COMMENT_MARKS, Grid, Row
from threemeter.formats.headings import stacked
from threemeter.formats.numbers import Mark, is_error, is_number, unit_of
from threemeter.formats.separators import SEPARATORS, split_line
from threemeter.formats.settings import frequency_unit_by_header
from threemeter.formats.table import Column, Table, table_of
from threemeter.formats.text import shown
from threemeter.formats.units import (
    HERTZ,
    fold,
    is_unit,
    ratio_in,
    unit_in,
    unit_named,
    without_ratio,
    words,
)

_FREQUENCY = re.compile(r"fr[eé][qck]\w*|f|frq|stimulus|频率|頻率|周波数|주파수|частота")
_UNIT_LINE = re.compile(r"freq\w*\W+(?:units?|in)\W+([kmg]?hz)\b")
_NO_VALUE = re.compile(r"|[-+]?(nan|inf(inity)?)|n/?a", re.IGNORECASE)
_POLARIZATIONS = {
    "horizontal": {"h", "hor", "horz", "horiz", "horizontal", "hpol", "afh"},
    "vertical": {"v", "ver", "vert", "vertical", "vertikal", "vpol", "afv"},
}


def polarization_in(text: str) -> str | None:
    said = set(words(without_ratio(text)))
    found = [name for name, forms in _POLARIZATIONS.items() if forms & said]
    return found[0] if len(found) == 1 else None


def is_frequency(column: Column) -> bool:
    if column.unit:
        return column.unit in HERTZ
    return any(_FREQUENCY.fullmatch(word) for word in words(column.heading)[:1])


def frequency_column(table: Table, values: Column | None = None) -> Column:
    """The column named as frequency, else the first. Of several, the nearest left of `values`."""
    named = [column for column in table.columns if is_frequency(column)]
    named = [c for c in named if not {"rbw", "vbw", "bandwidth", "bw"} & set(words(c.heading))]
    left = [column for column in named if values and column.position < values.position]
    return left[-1] if left else named[0] if named else table.columns[0]


def find_table(grid: Grid, mark: Mark | None) -> Table:
    rows = _without_doubled_tabs(grid)
    positions = _numeric_positions(grid, rows)

    def is_data(row: Row) -> bool:
        if not is_number(row.cell(positions[0])) or row.is_comment:
            return False
        return any(_is_value(row.cell(position)) for position in positions[1:])

    marked = [is_data(row) for row in rows]
    if not any(marked):
        raise _no_table(grid)
    start, end = marked.index(True), len(marked) - marked[::-1].index(True)
    start = _below_settings(rows, marked, start)
    first = rows[start]
    while start and _is_broken_row(rows[start - 1], first, positions):
        start -= 1
    while end < len(rows) and _is_broken_row(rows[end], first, positions):
        if rows[end].line > rows[end - 1].line + 1:
            break
        end += 1
    above = rows[:start]
    repeats = {row.cells for row in above}
    data = [
        row
        for row, is_good in zip(rows[start:end], marked[start:end], strict=True)
        if is_good or not (row.cells in repeats or row.is_comment)
    ]
    headings = _headings(grid, above[-4:], first)
    columns = _columns(data, first, positions, headings)
    _require_even_rows(grid, data, columns, headings)
    table = table_of(grid, data, columns, mark)
    return _with_unit_from_titles(replace(table, titles=[*above[-300:], *rows[end : end + 300]]))


def _below_settings(rows: Sequence[Row], marked: Sequence[bool], start: int) -> int:
    """A lone row of numbers above the headings holds settings, with their names above it."""
    for at in range(start + 1, min(start + 100, len(rows) - 2)):
        if marked[at] and marked[at - 1]:
            break
        cell = rows[at].cells[0]
        is_heading = rows[at].cells[1:] and not any(map(is_number, rows[at].cells))
        if is_heading and marked[at + 1] and is_frequency(Column(0, cell, unit_in(cell))):
            is_repeat = any(row.cells[0] == cell for row in rows[:start])
            return start if is_repeat or not start else at + 1
    return start


def _is_value(cell: str) -> bool:
    """An error and a ratio count, so that their column is reported and not passed over."""
    if is_number(cell) or is_error(cell):
        return True
    number, _, unit = cell.partition(" ")
    return is_number(number) and ratio_in(unit) not in (None, "ratio")


def _no_table(grid: Grid) -> InputError:
    first = grid.rows[0]
    return InputError(
        f"{grid.source} has no table of frequencies and values. "
        f'It begins "{shown(grid.text_of(first))}".',
        "Save one row for each frequency, with the frequency and the value in two columns.",
    )


def _sample(rows: Sequence[Row]) -> Sequence[Row]:
    return rows[:: max(1, len(rows) // 300)]


def _without_doubled_tabs(grid: Grid) -> Sequence[Row]:
    """Tabs typed to line columns up leave empty cells, but as many filled ones in every row."""
    if grid.separator != "\t" or not any("" in row.cells for row in grid.rows):
        return grid.rows
    packed = [Row(row.line, tuple(cell for cell in row.cells if cell)) for row in grid.rows]
    data = [index for index, row in enumerate(packed) if row.cells[1:] and is_number(row.cells[0])]
    widths = {len(packed[index].cells) for index in data}
    if data and data[0]:
        widths.add(max(len(packed[data[0] - 1].cells), *widths))
    return packed if len(widths) == 1 else grid.rows


def _numeric_positions(grid: Grid, rows: Sequence[Row]) -> list[int]:
    """The columns that hold numbers in at least half of the rows that have two or more."""
    for chosen in (_sample(rows), rows):
        found = [[at for at, cell in enumerate(row.cells) if _is_value(cell)] for row in chosen]
        found = [positions for positions in found if len(positions) > 1]
        counts = Counter(position for positions in found for position in positions)
        usual = sorted(position for position, count in counts.items() if 2 * count >= len(found))
        if usual:
            return [usual[0], *sorted(position for position in counts if position > usual[0])]
    raise _no_table(grid)


def _is_broken_row(row: Row, like: Row, positions: Sequence[int]) -> bool:
    """A row at the table's edge that was meant as data. It is kept, so that it is reported."""
    first, second = (row.cell(position) for position in [*positions, positions[0] + 1][:2])
    is_in_margin = any(row.cells[: positions[0]]) and not any(like.cells[: positions[0]])
    if row.is_comment or is_in_margin:
        return False
    if is_number(first):
        return len(second) <= 16 and not re.fullmatch(r"[^\W\d]{4}\D*", second)
    has_number = any(map(is_number, first.lstrip("<>~≈").split())) or first[:1].isdigit()
    is_title = re.search(r"\d[-/:]\d", first) or len(first) > 16
    is_missing = _NO_VALUE.fullmatch(first) or is_error(first)
    return _is_value(second) and bool(is_missing or (has_number and not is_title))


def _headings(grid: Grid, above: Sequence[Row], first: Row) -> list[str]:
    """A heading for each cell of the data, from the row above it and those that belong to that."""
    fitted = [cells for row in reversed(above) if (cells := _fit(grid, row, first))]
    rows = fitted[:1]
    while len(rows) < min(len(fitted), 3) and _belong_together(grid, fitted[len(rows)], rows[0]):
        rows.insert(0, fitted[len(rows)])
    return [" ".join(parts) for parts in stacked(rows)] if rows else []


def _belong_together(grid: Grid, upper: Sequence[str], lower: Sequence[str]) -> bool:
    """Units below names, polarizations above them, or cells that are merged over both rows."""
    if all(map(is_unit, lower)) or len(set(map(polarization_in, upper)) - {None}) == 2:
        return True
    pairs = itertools.zip_longest(upper, lower, fillvalue="")
    merged = grid.sheet is not None
    return not upper[0] or any(
        not below or (merged and below == cell) or (is_unit(below) and not unit_in(cell))
        for cell, below in pairs
        if is_frequency(Column(0, cell, unit_in(cell)))
    )


def _fit(grid: Grid, row: Row, first: Row) -> list[str]:
    """The row as headings over `first`, or nothing if it is a title, a setting or a rule."""
    text = grid.text_of(row).strip().lstrip("".join(COMMENT_MARKS)).strip()
    cells = list(row.cells)
    if cells[0].startswith(COMMENT_MARKS) and not (
        cells[0] == "#" and len(cells) == len(first.cells)
    ):
        cells = split_line(text, grid.separator or "\t")
    filled = [at for at, cell in enumerate(first.cells) if cell]
    if not any(words(cell) for cell in cells) or any(map(is_number, cells[:2])):
        return []
    if len(cells) == len(first.cells):
        return cells
    for parts in _other_splits(text, cells, grid.separator):
        is_header = any(is_frequency(Column(0, part, unit_in(part))) for part in parts)
        if len(parts) == len(filled) and is_header and not any(map(is_number, parts)):
            placed = dict(zip(filled, parts, strict=True))
            return [placed.get(at, "") for at in range(len(first.cells))]
    if grid.separator == " " and not is_frequency(Column(0, cells[0], unit_in(cells[0]))):
        return []
    is_lone_unit = not cells[0] and is_unit(cells[-1])  # below merged headings
    return cells if sum(map(bool, cells)) > 1 or is_lone_unit else []


def _other_splits(text: str, cells: Sequence[str], separator: str | None) -> Iterator[list[str]]:
    """For a header that is separated differently from its rows, or holds their separator."""
    if len(cells) > 1:
        yield _joined_at_units(cells, " " if separator == " " else ", ", separator == " ")
    if len(cells) == 1 or separator == " ":
        for other in SEPARATORS:
            yield [part for part in split_line(text, other) if part]
        spaced = _joined_at_units(text.split(), " ", True)
        yield spaced
        yield [spaced[0], " ".join(spaced[1:])]


def _joined_at_units(parts: Sequence[str], glue: str, only_units_end: bool) -> list[str]:
    joined: list[str] = []
    for part in filter(None, parts):
        is_open = bool(joined) and unit_in(joined[-1]) is None
        if is_open and (unit_named(part) or (only_units_end and len(joined) > 1)):
            joined[-1] += glue + part
        else:
            joined.append(part)
    return joined


def _columns(
    data: Sequence[Row], first: Row, positions: Sequence[int], headings: Sequence[str]
) -> list[Column]:
    columns = []
    sample = [first, *_sample(data)]
    for position in positions:
        cell = next((row.cell(position) for row in sample if _is_value(row.cell(position))), None)
        if cell is None:
            continue
        heading = headings[position] if position < len(headings) else ""
        beside = first.cell(position + 1)
        unit_beside = unit_named(beside) if len(beside) > 1 or beside == "s" else None
        unit = unit_in(without_ratio(heading)) or unit_of(cell) or unit_beside
        columns.append(Column(position, heading, unit, unit_follows=bool(unit_beside)))
    return columns


def _require_even_rows(
    grid: Grid, data: Sequence[Row], columns: Sequence[Column], headings: Sequence[str]
) -> None:
    """A comma or space inside a number splits it in two, and shifts the cells after it."""
    label = data[0].cells[0]
    if not is_number(label) and len(data) < len(columns) and unit_in(label) in HERTZ:
        raise InputError(
            f"{grid.at(data[0].line)}: the frequencies run along a row.",
            "Transpose the table, so that each frequency has a row of its own.",
        )
    if grid.separator not in (",", " "):
        return
    last = columns[-1].position
    width = len(headings) or last + 1
    for row in data:
        is_short = len(row.cells) <= last and (grid.separator == " " or not headings)
        if any(map(is_number, row.cells[width:])) or (is_short and len(row.cells) > 1):
            raise InputError(
                f'{grid.at(row.line)}: "{shown(grid.text_of(row))}" has {len(row.cells)} cells, '
                f"but the table has {width} columns.",
                "Give every column a heading and every row a cell in each. If numbers hold "
                "commas or spaces, separate the cells with semicolons or tabs.",
            )


def _with_unit_from_titles(table: Table) -> Table:
    """For a heading with no unit: a title such as `Frequency unit: MHz`, or the header's span."""
    column = frequency_column(table)
    if column.unit:
        return table
    found = {
        unit_named(match[1])
        for row in table.titles
        if (match := _UNIT_LINE.search(fold(table.grid.text_of(row)[:200])))
    }
    ends = [row.cell(column.position) for row in (table.rows[0], table.rows[-1])]
    unit = (
        found.pop() if len(found) == 1 else frequency_unit_by_header(table.titles, ends, table.mark)
    )
    with_unit = replace(column, unit=unit)
    return replace(table, columns=[with_unit if one is column else one for one in table.columns])
