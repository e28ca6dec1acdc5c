"""The `key, value` lines that instruments write above their data."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from threemeter.errors import InputError
from threemeter.formats.grid import Grid, Row
from threemeter.formats.numbers import Mark, NumberError, find_decimal_mark, is_number, read_number
from threemeter.formats.text import shown
from threemeter.formats.units import HERTZ, SECONDS, fold, unit_named

_NOT_SET = ("", "off", "none", "no", "0", "false", "- - -", "---", "-", "auto")
_STATED = re.compile(
    r"(?P<name>[^\W\d_](?:[^\W\d]|[ ./-]){0,40}?)(?: ?[1-9](?=[\t:=]))?"  # as "Offset 1"
    r"\s?(?:[(\[](?P<named>\w{1,4})[)\]])?[\s:=;]+(?:(?P<state>on|off)[\s:]+)?"
    r"(?P<value>[-+]?(?:[0-9]+(?:[.,][0-9]+)?|\.[0-9]+)(?:e[-+]?[0-9]+)?)(?![0-9/])"
    r"[\s;]*(?P<unit>[kmg]?hz|[a-z%/]+(?=\t|$|[,;])|dbm?\b)?(?:[\s(]+(?P<after>on|off)\b)?"
)
_EXTENT = re.compile(
    r"(?:x|f|fr?eq\w*|sweep|scan)?[ ._]*(start|stopp?|cent(?:er|re)|cf|mitten?|span)"
    r"(?:[ ._]*freq[\w.]*)?"
)
#: A bare 30000000 is in Hz, as 30 GHz is beyond the analyzers that write no units.
_SURELY_HERTZ = 3e7


class Stated(NamedTuple):
    """A number that a header gives a name, in whatever layout."""

    name: str  # folded
    value: float
    unit: str
    is_on: bool


def key_of(row: Row) -> str:
    """The row's first cell, folded, without a closing colon."""
    return fold(row.cells[0][:80]).rstrip(": ")


def is_set(cell: str) -> bool:
    return fold(cell) not in _NOT_SET


def index_of(rows: Sequence[Row], *keys: str) -> int | None:
    """Where the first row with one of these keys is, among a file's first rows."""
    return next((at for at, row in enumerate(rows[:1000]) if key_of(row) in keys), None)


class Settings:
    """Keys are folded and must match whole. A method takes the first of its keys that is there."""

    def __init__(self, grid: Grid, rows: Sequence[Row]) -> None:
        self._grid = grid
        self.header = rows[:2000]
        self._rows: dict[str, list[Row]] = {}
        for row in self.header:
            self._rows.setdefault(key_of(row), []).append(row)

    def rows(self, *keys: str) -> list[Row]:
        return next((self._rows[key] for key in keys if key in self._rows), [])

    def text(self, *keys: str, position: int = 1) -> str | None:
        rows = self.rows(*keys)
        return (shown(rows[0].cell(position)) or None) if rows else None

    def number(self, *keys: str) -> float | None:
        """The value, in Hz or seconds if a unit of either kind follows it."""
        rows = self.rows(*keys)
        if not rows or not (is_set(rows[0].cell(1)) or rows[0].cell(1) == "0"):
            return None
        cell = rows[0].cell(1)
        mark = find_decimal_mark([cell], small=[cell])  # instruments group no thousands
        try:
            value, unit = read_number(cell, mark)
        except NumberError as error:
            cause = f"{self._grid.at(rows[0].line)}: {shown(rows[0].cells[0])} {error}"
            raise InputError(cause, "Save the file again.") from error
        unit = unit or unit_named(rows[0].cell(2)) or ""
        return value * (HERTZ | SECONDS).get(unit, 1)


def stated_in(rows: Sequence[Row]) -> Iterator[Stated]:
    """`Start,4.3e8`, `# Span = 2 MHz` and `Offset (dB);On;-10` alike, several to a line too."""
    for line in _lines(rows):
        for found in _STATED.finditer(fold(line[:300])):
            unit = found["unit"] or found["named"] or ""
            is_on = "off" not in (found["state"], found["after"], unit)
            value = float(found["value"].replace(",", "."))
            yield Stated(found["name"].strip(" ._"), value, unit_named(unit) or "", is_on)


def _lines(rows: Sequence[Row]) -> Iterator[str]:
    """Each row, and each value of a row that stands below a row of names, with its name."""
    names: Sequence[str] = ()
    for row in rows:
        if len(names) == len(row.cells) > 1 and is_number(row.cells[0]):
            yield from map("\t".join, zip(names, row.cells, strict=True))
        else:
            yield "\t".join(filter(None, row.cells))
        names = () if any(map(is_number, row.cells)) else row.cells


def frequency_unit_by_header(
    header: Sequence[Row], ends: Sequence[str], mark: Mark | None
) -> str | None:
    """The unit in which a column's first and last cell fit the start, stop, centre and span."""
    try:
        low, high = sorted(read_number(cell, mark)[0] for cell in ends)
    except NumberError:
        return None
    found = {"sta": low, "sto": high, "cen": (low + high) / 2, "spa": high - low}
    found["cf"] = found["mit"] = found["cen"]
    stated = [
        (found[name[1][:3]], one)
        for one in stated_in(header)
        if (name := _EXTENT.fullmatch(one.name)) and one.value > 0 and one.unit in (*HERTZ, "")
    ]
    bare = "Hz" if any(one.value >= _SURELY_HERTZ for _, one in stated if not one.unit) else ""
    pairs = [(own, one.value * HERTZ[one.unit or bare]) for own, one in stated if one.unit or bare]
    fitting = (
        unit
        for unit, size in HERTZ.items()
        if pairs and all(0.5 < own * size / stated_hz < 2 for own, stated_hz in pairs)
    )
    return next(fitting, None)


def require_count(grid: Grid, declared: float | None, found: int) -> None:
    if declared is not None and declared != found:
        raise InputError(
            f"{grid.source} declares {declared:g} points but holds {found}: "
            "it was cut off or edited.",
            "Save or copy the file again.",
        )
