"""One row of a transmitter table, as values of the vocabulary. A bad row names all its faults."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from threemeter.errors import Fault
from threemeter.formats.amounts import frequencies_of, in_unit, read_amount, unit_of_key, worse_end
from threemeter.formats.grid import Row
from threemeter.formats.numbers import (
    AmbiguousNumber,
    Mark,
    NumberError,
    is_bare,
    is_number,
    last_digit,
    read_number,
    require_no_error,
)
from threemeter.formats.text import shown
from threemeter.formats.transmitters.meanings import POWERS, ColumnMeaning
from threemeter.formats.transmitters.powers import Power, PowerInDoubt, read_power, settle_powers

_NOTHING = re.compile(r"|[-–—−/\\]+|n\.?/?a\.?|none", re.IGNORECASE)
_SAME_DB = 0.05
_OTHER_LEVELS = {"field_dbuv_m", "eirp_dbm", "eirp_mw", "conducted_dbm", "conducted_mw"}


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
    notes: list[str] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    #: The keys of cells that could not be read.
    unread: set[str] = field(default_factory=set)

    def refuse(self, column: ColumnMeaning, error: NumberError) -> None:
        ambiguous = isinstance(error, AmbiguousNumber)
        remedy = "State --decimal-mark point or comma." if ambiguous else ""
        self.faults.append(Fault(shown(column.heading), str(error), remedy))
        self.unread.add(column.key)


def is_empty(column: ColumnMeaning, cell: str) -> bool:
    """Where a number belongs, a dash or "N/A" is as good as no cell."""
    return not cell or (column.kind in ("number", "printed") and bool(_NOTHING.fullmatch(cell)))


class RowReader:
    """`given` are the values that flags set for every row."""

    def __init__(
        self, columns: Sequence[ColumnMeaning], mark: Mark | None, given: Mapping[str, Any]
    ) -> None:
        #: A heading that names a measuring distance comes last, to be held against a column's.
        self._columns = sorted(columns, key=lambda column: column.at_m is not None)
        self._mark = mark
        self._given_db = float(given["tune_up_db"]) if "tune_up_db" in given else None
        self._has_other_level = bool(_OTHER_LEVELS & set(given))
        #: For a column that repeats another in a second unit, that other. Decibels come first.
        self._firsts: dict[int, ColumnMeaning] = {}
        firsts: dict[tuple[str, frozenset[str]], ColumnMeaning] = {}
        for one in sorted(columns, key=lambda column: not column.unit.startswith("dB")):
            if one.kind == "number" and firsts.setdefault((one.key, one.words), one) is not one:
                self._firsts[one.position] = firsts[one.key, one.words]
        #: Columns whose bare numbers are values as they stand, which spares a long table time.
        keys = [column.key for column in columns if column.kind == "number"]
        has_tune_up = len(set(keys) & {*POWERS, "tune_up_db"}) > 1 or any(
            one.role != "measured" for one in columns
        )
        self._direct = {
            one.position
            for one in columns
            if one.kind == "number" and keys.count(one.key) == 1 and one.at_m is None
            if one.unit == unit_of_key(one.key) and one.key not in ("erp_dbm", "tune_up_db")
            if one.key not in POWERS or (not has_tune_up and one.words & {"conducted", "eirp"})
        }

    def read(self, row: Row) -> TableRow:
        read = TableRow(row.line)
        powers: list[Power] = []
        repeated: list[Power] = []
        tolerances_db: list[float] = []
        for column in self._columns:
            cell = row.cell(column.position)
            if column.position in self._direct and is_bare(cell, self._mark):
                read.values[column.key] = float(cell)
                continue
            try:
                if is_empty(column, cell):
                    continue
                is_repeat = column.position in self._firsts and self._repeats(row, column)
                if column.key in (*POWERS, "tune_up_db") and column.kind == "number":
                    power, tolerance_db = read_power(column, cell, self._mark)
                    (repeated if is_repeat else powers).extend([power] if power else [])
                    tolerances_db += [] if tolerance_db is None else [tolerance_db]
                elif not is_repeat:
                    self._read_cell(read, column, cell)
            except NumberError as error:
                read.refuse(column, error)
        tolerance_db = (
            max(tolerances_db, default=None) if self._given_db is None else self._given_db
        )
        is_kept = self._has_other_level or self._given_db is not None
        try:
            if not read.faults and (powers or tolerance_db is not None):
                read.notes += settle_powers(powers, tolerance_db, read.values, keep=is_kept)
        except PowerInDoubt as error:
            read.refuse(error.column, error)
        for power in repeated:  # a power in dBm and in mW goes on as both, if they are the same
            in_dbm = read.values.get(f"{power.stem}_dbm")
            if power.in_mw and in_dbm is not None and abs(power.dbm - in_dbm) <= _SAME_DB:
                read.values[power.key] = power.value
        return read

    def _repeats(self, row: Row, column: ColumnMeaning) -> bool:
        """Whether the cell is the first column's number again. It must not be another one."""
        first = self._firsts[column.position]
        cell, first_cell = row.cell(column.position), row.cell(first.position)
        if not (is_number(cell) and is_number(first_cell)):
            return False
        value, unit = read_number(cell, self._mark)
        to, unit = unit_of_key(column.key), unit or column.unit
        half = last_digit(cell, value, self._mark) / 2
        least = value - half if unit.startswith("dB") else max(value - half, 1e-30)
        low, high = (in_unit(cell, end, unit, to) for end in (least, value + half))
        meant = read_amount(first_cell, self._mark, first.unit, to).high or 0.0
        slack = _SAME_DB if to.startswith("dB") else 0.0
        if not low - slack <= meant <= high + slack:
            other = f'"{shown(first_cell)}" under "{shown(first.heading)}"'
            raise NumberError(f'"{shown(cell)}" is not the same as {other}.')
        return True

    def _read_cell(self, read: TableRow, column: ColumnMeaning, cell: str) -> None:
        if column.kind == "number":
            self._read_number(read.values, column, cell)
        elif column.kind == "other":
            read.carried[column.heading] = str(cell)
        elif column.kind == "text" or column.key == "verdict":
            require_no_error(cell)
            if column.kind == "text":
                read.values[column.key] = str(cell)
            else:
                read.printed[column.key] = Printed(str(cell))
        else:
            read.printed[column.key] = self._printed(column, cell)

    def _read_number(self, values: dict[str, Any], column: ColumnMeaning, cell: str) -> None:
        key = column.key
        amount = read_amount(cell, self._mark, column.unit, unit_of_key(key))
        if key == "frequency_mhz":
            earlier = (values[one] for one in (key, "upper_frequency_mhz") if one in values)
            values |= frequencies_of(amount, cell, *earlier)
            return
        value, worse = worse_end(amount, key, cell), min if key == "separation_mm" else max
        values[key] = worse(value, values.get(key, value))
        if column.at_m and values.setdefault("distance_m", column.at_m) != column.at_m:
            raise NumberError("another column gives it another measuring distance.")

    def _printed(self, column: ColumnMeaning, cell: str) -> Printed:
        value, unit = read_number(cell, self._mark)
        if unit and not column.key.endswith("_" + unit.lower().replace("/", "_")):
            raise NumberError(f'"{shown(cell)}" is not in the unit of its column.')
        if abs(value) > 1e15 or 0 < abs(value) < 1e-30:
            raise NumberError(f'"{shown(cell)}" is out of all range.')
        return Printed(value, last_digit(cell, value, self._mark))
