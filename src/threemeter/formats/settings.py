"""The `key, value` lines that instruments write above their data."""

from collections.abc import Sequence

from threemeter.errors import InputError
from threemeter.formats.grid import Grid, Row
from threemeter.formats.numbers import NumberError, find_decimal_mark, read_number
from threemeter.formats.text import shown
from threemeter.formats.units import HERTZ, SECONDS, fold, unit_named

_NOT_SET = ("", "off", "none", "no", "0", "false", "- - -", "---", "-", "auto")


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
        self._rows: dict[str, list[Row]] = {}
        for row in rows[:2000]:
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


def require_count(grid: Grid, declared: float | None, found: int) -> None:
    if declared is not None and declared != found:
        raise InputError(
            f"{grid.source} declares {declared:g} points but holds {found}: "
            "it was cut off or edited.",
            "Save or copy the file again.",
        )
