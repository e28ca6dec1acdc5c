"""Finds a transmitter table's headings, and holds them against each other and their cells."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from threemeter.errors import Fault, InputError
from threemeter.formats.grid import Grid, Row
from threemeter.formats.headings import stacked
from threemeter.formats.limits import require_within
from threemeter.formats.numbers import is_error, parts_of, unit_of
from threemeter.formats.text import shown
from threemeter.formats.transmitters.meanings import (
    ANY_DISTANCE,
    MEANINGS,
    POWERS,
    ColumnMeaning,
    hint_for,
    is_qualifier,
    is_telling,
    understand,
)
from threemeter.formats.units import is_unit, unit_in, unit_named, words

_MAX_TITLE_ROWS = 50
_MAX_COLUMNS = 200
_READ = ("number", "text", "printed")
_ENDS = {"min", "max", "upper", "lower", "positive", "negative"}
#: Headings that stand in for a key of text, where no column has that key.
_STAND_INS = {
    "name": re.compile(r"id|(transmitter|device|product|eut) name"),
    "radio": re.compile(r"radio (name|type|technology|module)"),
}


def find_headings(grid: Grid, mapped: Mapping[str, str]) -> tuple[range, list[ColumnMeaning]]:
    """Which of the grid's rows are headings, and what each column holds."""
    top = grid.rows[:_MAX_TITLE_ROWS]

    def known(row: Row) -> int:
        cells = (cell for cell in row.cells[:_MAX_COLUMNS] if cell and not parts_of(cell))
        return sum(understand(0, cell, mapped).kind in _READ for cell in cells)

    counts: list[int] = []
    for row in top:
        counts.append(0 if max(counts, default=0) > 2 and _has_values(row) else known(row))
    if not any(counts):
        raise InputError(
            f'{grid.source} has no row of headings. It begins "{shown(grid.text_of(top[0]))}".',
            "Head the columns with names such as frequency_mhz, field_dbuv_m and separation_mm, "
            'or say what each heading means, as in --heading "HEADING=frequency_mhz". '
            + (grid.encoding_doubt or ""),
        )
    first = last = counts.index(max(counts))
    while last + 1 < len(top) and last < first + 2 and _goes_on(top[last], top[last + 1]):
        last += 1
    while first and last < first + 2 and _is_group_row(top[first - 1], top[first], mapped):
        first -= 1
    columns = stacked([row.cells for row in top[first : last + 1]])
    require_within(grid.source, len(columns), _MAX_COLUMNS, "columns")
    headings = [_joined(at, parts, mapped) for at, parts in enumerate(columns) if parts]
    return range(first, last + 1), headings


def is_heading_row(row: Row, mapped: Mapping[str, str]) -> bool:
    if _has_values(row):
        return False
    return (
        sum(understand(0, cell, mapped).kind == "number" for cell in row.cells[:_MAX_COLUMNS]) > 1
    )


def _has_values(row: Row) -> bool:
    return any(parts_of(cell) or is_error(cell) for cell in row.cells)


def _goes_on(row: Row, below: Row) -> bool:
    """Whether the row below holds more of the headings: units, or cells merged with this row's."""
    return not _has_values(below) and any(
        unit_in(cell) or is_qualifier(cell) or is_unit(cell) or cell == row.cell(at)
        for at, cell in enumerate(below.cells)
        if words(cell)
    )


def _is_group_row(row: Row, below: Row, mapped: Mapping[str, str]) -> bool:
    """A row that names groups of the columns below it, and is no title."""
    start = next(at for at, cell in enumerate(below.cells) if cell)
    beyond = [(at, cell) for at, cell in enumerate(row.cells) if cell and at != start]
    if row.line + 1 < below.line or _has_values(row) or not beyond:
        return False
    return row.cell(start) in ("", below.cell(start)) or any(
        below.cell(at) in ("", cell) or understand(0, cell, mapped).kind in _READ
        for at, cell in beyond
    )


def _joined(position: int, parts: Sequence[str], mapped: Mapping[str, str]) -> ColumnMeaning:
    """A group's name is left out where it is understood as nothing and hides nothing."""
    parts = [" ".join(part.split()) for part in parts if words(part)] or parts
    if len(parts) > 1 and unit_named(parts[-1]) == (unit_in(parts[-2]) or ""):
        parts = parts[:-1]  # a unit that the row above names too
    whole = understand(position, " ".join(parts), mapped)
    if whole.kind in _READ or len(parts) == 1:
        return whole
    lower = _joined(position, parts[1:], mapped)
    is_plain = not is_telling(parts[0]) and not re.search(r"\d", parts[0])
    if lower.kind == "text" or (lower.kind in _READ and whole.kind == "unknown" and is_plain):
        return lower if not unit_named(lower.heading) else whole
    return whole


def settle(
    grid: Grid, headings: Sequence[ColumnMeaning], data: Sequence[Row]
) -> list[ColumnMeaning]:
    """The columns as they are read. Raises InputError for each that is in doubt."""
    columns = [_by_its_cells(grid, heading, data) for heading in headings]
    is_band = [bool(one.words & {"band", "range"}) for one in columns]
    if any(one.key == "frequency_mhz" and not is_band[at] for at, one in enumerate(columns)):
        columns = [  # the channel is judged, not the band that it lies in
            ColumnMeaning(one.position, one.heading, "other")
            if one.key == "frequency_mhz" and is_band[at]
            else one
            for at, one in enumerate(columns)
        ]
    keys = {column.key for column in columns}
    columns = [_as_distance(one, keys) if one.key == ANY_DISTANCE else one for one in columns]
    if faults := list(_doubts(columns)):
        is_unknown = any(column.kind == "unknown" for column in columns)
        advice = " ".join(filter(None, [grid.encoding_doubt, MEANINGS * is_unknown]))
        faults[-1] = replace(faults[-1], remedy=f"{faults[-1].remedy} {advice}")
        raise InputError.listing(grid.source, faults)
    for key in _STAND_INS.keys() - keys:
        for at, column in enumerate(columns):
            if "mapped" not in column.words and _STAND_INS[key].fullmatch(column.heading.lower()):
                columns[at] = replace(column, kind="text", key=key)
                break
    return columns


def _by_its_cells(grid: Grid, column: ColumnMeaning, data: Sequence[Row]) -> ColumnMeaning:
    """The cells may show what a heading does not: a level, a unit, or that they are only text."""
    if column.key == ANY_DISTANCE and not column.unit:
        units = {unit_of(row.cell(column.position)) for row in data[:1000]} - {None}
        return replace(column, words=column.words | {"metres"}) if units == {"m"} else column
    if words(column.heading) == ["category"] and "mapped" not in column.words:
        texts = {row.cell(column.position).lower() for row in data}
        if texts - {""} and texts <= {"", "portable", "mobile"}:
            return replace(column, kind="text", key="category")
    if column.kind == "unknown" and not hint_for(column.heading):
        texts = {row.cell(column.position) for row in data}
        if not any(is_error(text) or re.search(r"\d", text) for text in texts):
            return replace(column, kind="other")
    if column.kind != "other" or column.words:
        return column
    cells = {row.cell(column.position) for row in data[:1000]}
    found = list(filter(None, map(parts_of, cells)))
    has_levels = any(
        parts.plus or (unit_of(parts.high) or "").startswith(("dB", "mW", "W")) for parts in found
    )
    is_garbled = grid.encoding_doubt and len(re.findall(r"[^\0-\x7f]", column.heading)) > 1
    is_suspect = has_levels or (found and is_garbled) or is_error(column.heading)
    return replace(column, kind="unknown") if is_suspect else column


def _as_distance(column: ColumnMeaning, keys: set[str]) -> ColumnMeaning:
    has_field = bool(keys & {"field_dbuv_m", "average_dbuv_m"})
    if "distance_m" in keys or not (has_field or "separation_mm" in keys):
        return replace(column, key="separation_mm")
    is_in_metres = column.unit == "m" or "metres" in column.words
    if is_in_metres and ("separation_mm" in keys or column.words <= {"distance", "metres"}):
        return replace(column, key="distance_m")
    return column if has_field else replace(column, key="separation_mm")


def how_to_map(column: ColumnMeaning, *keys: str) -> str:
    flags = " or ".join(f'--heading "{shown(column.heading, 200)}={key}"' for key in keys)
    return f"Say which with {flags}."


def _doubts(columns: Sequence[ColumnMeaning]) -> Iterator[Fault]:
    powers = [column for column in columns if column.key in POWERS]
    has_duty = any(column.key == "duty_cycle" for column in columns)
    for at, column in enumerate(columns):
        where = f'column {column.position + 1}, "{shown(column.heading)}"'
        if column.kind == "unknown":
            hint = hint_for(column.heading)
            yield Fault(
                where,
                "unknown heading, and its values may bear on the verdict.",
                (f"Did you mean {hint}? " if hint else "")
                + f'Say what it is with --heading "{shown(column.heading, 200)}=KEY", or under '
                f"[headings] in the lab's settings.",
            )
        elif column.key == ANY_DISTANCE:
            cause = "beside a field strength, it may be the separation or the measuring distance."
            yield Fault(where, cause, how_to_map(column, "separation_mm", "distance_m"))
        elif any(_is_repeat(column, earlier) for earlier in columns[:at]):
            remedy = 'Remove one, or give it another heading that begins with "note".'
            yield Fault(where, "a second column of the same thing.", remedy)
        elif has_duty and column in powers and all(map(_may_hold_duty, powers)):
            cause = "an average power may include the duty cycle already, which has a column too."
            flag = f'--heading "{shown(column.heading, 200)}={column.key}"'
            remedy = f"If it is the power within a burst, state {flag}; if not, remove the duty."
            yield Fault(where, cause, remedy)


def _may_hold_duty(power: ColumnMeaning) -> bool:
    return bool(power.words & {"average", "based"}) and not power.words & {"burst", "mapped"}


def _is_repeat(column: ColumnMeaning, earlier: ColumnMeaning) -> bool:
    """Several powers, two ends of a range and one value in two units are all in order."""
    if (column.kind, column.key or column.heading) != (
        earlier.kind,
        earlier.key or earlier.heading,
    ):
        return False
    if column.kind != "number" or (column.words, column.unit) == (earlier.words, earlier.unit):
        return True
    if column.key in (*POWERS, "frequency_mhz") or column.unit != earlier.unit:
        return False
    return not column.words ^ earlier.words <= _ENDS
