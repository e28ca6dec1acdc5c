"""Columns of numbers, each with its heading and unit."""

import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from threemeter.errors import InputError
from threemeter.formats.grid import Grid, Row
from threemeter.formats.numbers import (
    AmbiguousNumber,
    Mark,
    NumberError,
    find_decimal_mark,
    read_bare,
    read_number,
)
from threemeter.formats.text import OpenQuestion, shown
from threemeter.formats.units import HERTZ, fold, unit_named, without_ratio, words

_LARGEST_HZ = 1e13


@dataclass(frozen=True)
class Column:
    position: int  # from 0
    heading: str = ""
    unit: str | None = None
    unit_follows: bool = False  # each row has its unit in the next cell

    @property
    def folded(self) -> str:
        """The heading's words, in lower case and without punctuation."""
        return " ".join(words(without_ratio(self.heading)))

    def __str__(self) -> str:
        return f"{self.position + 1}" + (f' "{shown(self.heading)}"' if self.heading else "")


@dataclass(frozen=True)
class Table:
    grid: Grid
    rows: Sequence[Row]
    columns: Sequence[Column]
    mark: Mark | None
    titles: Sequence[Row] = ()  # the rows above and below it

    def read(self, column: Column) -> Iterator[tuple[Row, float, str]]:
        """Each row with its number and the unit written with it, or ""."""
        for row in self.rows:
            value, unit = number_in(self.grid, row.line, row.cell(column.position), self.mark)
            if column.unit_follows:
                unit = unit_named(row.cell(column.position + 1)) or ""
            yield row, value, unit

    def _bare(self, column: Column) -> list[float] | None:
        if column.unit_follows:
            return None
        return read_bare([row.cell(column.position) for row in self.rows], self.mark)

    def values(self, column: Column) -> list[float]:
        """The numbers of a column that has one unit throughout."""
        if bare := self._bare(column):
            return bare
        values = []
        for row, value, unit in self.read(column):
            if unit and unit != column.unit:
                raise InputError(
                    f"{self.grid.at(row.line)}: this value is in {unit}, but column {column} "
                    f"is in {column.unit or 'no unit'}.",
                    "Use one unit for the whole column.",
                )
            values.append(value)
        return values

    def scaled(self, column: Column, scales: Mapping[str, float], unit: str | None) -> list[float]:
        """The numbers times the scale of each cell's own unit, or else of `unit`."""
        if unit and unit in scales and (bare := self._bare(column)):
            return [value * scales[unit] for value in bare]
        values = []
        for row, value, written in self.read(column):
            scale = scales.get(written or unit or "")
            if scale is None:
                raise InputError(
                    f'{self.grid.at(row.line)}: "{shown(row.cell(column.position))}" is not in '
                    f"{' or '.join(scales)}.",
                    "Write the unit in every cell of the column, or only in its heading.",
                )
            values.append(value * scale)
        return values

    def frequencies_hz(self, column: Column, stated: str | None) -> tuple[list[float], str]:
        """The column in Hz, and the unit that it is written in."""
        unit = settle_unit(self.grid, column.unit, stated, "frequency_unit")
        if unit not in HERTZ:
            first, last = (shown(self.rows[end].cell(column.position)) for end in (0, -1))
            cause = f"{self.grid.source} names no unit for its frequencies ({first} to {last})."
            raise OpenQuestion(cause, "frequency_unit", "Hz or kHz or MHz or GHz")
        in_heading = stated or not self._has_unit_in_cells_only(column)
        values = self.scaled(column, HERTZ, unit if in_heading else None)
        require_frequencies(self.grid, [row.line for row in self.rows], values)
        self._require_one_mark(column, values)
        return values, unit

    def _has_unit_in_cells_only(self, column: Column) -> bool:
        first = self.rows[0].cell(column.position)
        written = column.unit_follows or first[-1:].lower() == "z"
        return written and not any(word.endswith("hz") for word in words(column.heading))

    def _require_one_mark(self, column: Column, values: Sequence[float]) -> None:
        """433,920 between 400 and 500 is a slip of the decimal mark, not 433 thousand."""
        grouped = re.compile(rf"[0-9]{{1,3}}[{',' if self.mark == 'point' else '.'}][0-9]{{3}}")
        cells = [row.cell(column.position) for row in self.rows]
        for index in range(1, len(values) - 1):
            before, value, after = values[index - 1 : index + 2]
            is_out_of_order = before < value / 1000 < after < value
            if is_out_of_order and grouped.fullmatch(cells[index]) and self.mark:
                raise InputError(
                    f'{self.grid.at(self.rows[index].line)}: "{cells[index]}" looks like a decimal '
                    f"number, but the table has a decimal {self.mark}.",
                    "Write it with that mark, or with none.",
                )


def table_of(
    grid: Grid, rows: Sequence[Row], columns: Sequence[Column], stated: Mark | None
) -> Table:
    """A table whose decimal mark is `stated`, or else shown by its own cells."""
    if not rows:
        raise InputError(f"{grid.source} has no rows of data.", "Save the file again.")
    in_db = [column for column in columns if (column.unit or "").startswith("dB")]
    if not in_db and len(columns) == 2 and columns[1].unit is None:
        in_db = [columns[1]]

    def cells(chosen: Sequence[Column]) -> Iterator[str]:
        return (row.cell(column.position) for column in chosen for row in rows)

    mark = stated or find_decimal_mark(cells(columns), grid.separator, cells(in_db))
    return Table(grid, rows, columns, mark)


def number_in(grid: Grid, line: int, cell: str, mark: Mark | None) -> tuple[float, str]:
    """`read_number`, with the file and line in its error."""
    try:
        return read_number(cell, mark)
    except AmbiguousNumber as error:
        raise OpenQuestion(f"{grid.at(line)}: {error}", "decimal_mark", "point or comma") from error
    except NumberError as error:
        cause = str(error) if cell else "a value is missing."
        raise InputError(f"{grid.at(line)}: {cause}", "Correct or remove that row.") from error


def require_frequencies(grid: Grid, lines: Sequence[int], values_hz: Sequence[float]) -> None:
    for line, value_hz in zip(lines, values_hz, strict=True):
        if not 0 <= value_hz <= _LARGEST_HZ:
            raise InputError(
                f"{grid.at(line)}: {value_hz:g} Hz is not a radio frequency.",
                "Check the frequency unit and the order of the columns.",
            )


def settle_unit(grid: Grid, found: str | None, stated: str | None, key: str) -> str | None:
    """The file's unit or the user's. They must not disagree."""
    named = stated and (unit_named(stated) or stated)
    if found and named and found != named:
        cause = f"{grid.source} says {shown(found)}, but {shown(named)} was stated."
        raise OpenQuestion(cause, key, shown(found), "Correct the file, or agree with it:")
    return found or named or None


def pick(grid: Grid, columns: Sequence[Column], wanted: str) -> int:
    """The index of the column with that number, that heading, or those words in its heading."""
    text = fold(wanted)
    ways = (
        [str(column.position + 1) == text for column in columns],
        [fold(column.heading) == text for column in columns],
        [set(words(text)) <= set(words(column.heading)) for column in columns],
    )
    for matches in ways[: 1 if text.isdecimal() else 3]:
        if sum(matches) == 1:
            return matches.index(True)
    raise which_column(grid, columns, f'has no one column "{shown(wanted)}"')


def which_column(grid: Grid, columns: Sequence[Column], problem: str) -> OpenQuestion:
    listed = ", ".join(map(str, itertools.islice(columns, 12))) or "none"
    cause = f"{grid.source} {problem}. Its columns of values: {listed}."
    return OpenQuestion(cause, "column", "N", "Choose one, by number or heading, with")
