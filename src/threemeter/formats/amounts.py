"""A quantity as a table's cell, a flag or a form's field gives it, in the unit that is wanted.

Beside a number with its unit, that may be `12.0±1`, `+1/-2`, `≤5` or `2402-2480`.
"""

import math
from typing import NamedTuple

from threemeter.formats.numbers import (
    AmbiguousNumber,
    Mark,
    NumberError,
    Parts,
    Stored,
    parts_of,
    read_number,
)
from threemeter.formats.text import shown
from threemeter.formats.units import HERTZ, convert, units_like

#: The exposure rules treat every separation up to this one alike, and their tables print "≤5".
_TOUCHING_MM = 5
#: The unit that the end of a key's name stands for. "" is a fraction.
_SUFFIXES = {
    **{"_mhz": "MHz", "_khz": "kHz", "_hz": "Hz", "_dbuv_m": "dBuV/m", "_dbuv": "dBuV"},
    **{"_dbm": "dBm", "_mw": "mW", "_dbi": "dBi", "_db": "dB", "_mm": "mm", "_cm": "cm", "_m": "m"},
    **{"_s": "s", "_ms": "ms", "_us": "us", "_deg": "deg", "_percent": "%", "duty_cycle": ""},
}


class Amount(NamedTuple):
    """`≤5` has no low end, `≥5` no high end, and `±1` neither."""

    low: float | None
    high: float | None
    #: How far above the value a level may lie. Any other tolerance is part of the two ends.
    tolerance_db: float | None = None


def unit_of_key(key: str) -> str:
    """`mm` for `separation_mm`."""
    return next((unit for suffix, unit in _SUFFIXES.items() if key.endswith(suffix)), "")


def read_amount(cell: str, mark: Mark | None, unit: str, to: str) -> Amount:
    """The cell in the unit `to`. `unit` is its heading's, which a unit in the cell outranks."""
    mark = "point" if isinstance(cell, Stored) else mark
    parts = parts_of(cell) or Parts(cell, cell)

    def converted(text: str, default: str) -> float:
        value, written = read_number(text, mark)
        return in_unit(cell, value, written or default, to)

    if not parts.plus:
        high = converted(parts.high, unit) if parts.high else None
        if parts.low == parts.high:
            return Amount(high, high)
        shared = read_number(parts.high, mark)[1] if parts.high else ""
        low = converted(parts.low, shared or unit) if parts.low else None
        if low is None or high is None or low <= high:
            return Amount(low, high)
        if low > 0:
            raise NumberError(f'"{shown(cell)}" is no range: its first number is the greater.')
        return Amount(high, low)
    (plus, plus_unit), (minus, minus_unit) = (read_number(text, mark) for text in parts[2:])
    plus_unit = plus_unit or minus_unit
    if plus_unit not in ("", "dB") and not (unit and plus_unit in HERTZ):
        unit = plus_unit  # 12±1 dBm
    nominal_unit = (read_number(parts.high, mark)[1] if parts.high else "") or unit
    value = converted(parts.high, unit) if parts.high else None
    if (plus_unit or nominal_unit or to).startswith("dB") and to.startswith(("dB", "mW")):
        return Amount(value, value, plus)
    if value is None:
        raise NumberError(f'"{shown(cell)}" is a tolerance with no value.')
    nominal = read_number(parts.high, mark)[0]
    up, down = (in_unit(cell, x, plus_unit or nominal_unit, nominal_unit) for x in (plus, minus))
    ends = (round(end, 12) for end in (nominal - down, nominal + up))
    return Amount(*(in_unit(cell, end, nominal_unit, to) for end in ends))


def in_unit(cell: str, value: float, unit: str, to: str) -> float:
    """`cell` is quoted in the error."""
    if unit == to:
        return value
    if unit not in units_like(to):
        problem = f"is in {unit}" if unit else "has no unit, nor has its heading"
        wanted = " or ".join(filter(None, units_like(to))) or "no unit"
        raise NumberError(f'"{shown(cell)}" {problem}. Give it in {wanted}.')
    converted = convert(value, unit, to)
    if not math.isfinite(converted):
        raise NumberError(f'"{shown(cell)}" has no value in {to}.')
    return converted


def worse_end(amount: Amount, key: str, cell: str) -> float:
    """The least separation that the cell allows, and the most of anything else."""
    if key == "separation_mm":
        if amount.low is None and amount.high is not None and amount.high <= _TOUCHING_MM:
            return amount.high
        if amount.low is None:
            raise NumberError(f'"{shown(cell)}" does not give the least separation.')
        return amount.low
    if amount.high is None:
        if amount.tolerance_db is not None and key == "tune_up_db":
            return amount.tolerance_db
        if amount.low is not None and amount.low <= 1 and key.endswith("duty_cycle"):  # ">98 %"
            return 1.0
        raise NumberError(f'"{shown(cell)}" does not give the highest value.')
    if key == "tune_up_db" and (amount.tolerance_db or 0 < (amount.low or 0) < amount.high):
        raise NumberError(f'"{shown(cell)}" looks like a power, not like its tolerance.')
    if amount.tolerance_db and key.endswith("_mw"):
        return amount.high * 10 ** (min(amount.tolerance_db, 999) / 10)
    return amount.high + (amount.tolerance_db or 0.0)


def frequencies_of(amount: Amount, cell: str, *others_mhz: float) -> dict[str, float]:
    """The keys for one frequency, or for the range that it spans with the others."""
    if amount.low is None or amount.high is None:
        raise NumberError(f'"{shown(cell)}" is neither a frequency nor a range with two ends.')
    low, high = min(amount.low, *others_mhz, math.inf), max(amount.high, *others_mhz, -math.inf)
    return {"frequency_mhz": low} | ({"upper_frequency_mhz": high} if high > low else {})


def read_field(text: str, key: str) -> Amount:
    """What was typed for `key` in a flag or a form. A bare number is in the key's own unit."""
    unit = unit_of_key(key)
    is_small = unit.startswith("dB") or key.endswith("duty_cycle")  # so 16,500 is no 16 thousand
    mark: Mark | None = "point" if "," not in text else "comma" if is_small else None
    try:
        return read_amount(text.strip(), mark, unit, unit)
    except AmbiguousNumber as error:
        remedy = "Its comma may be a decimal comma or mark thousands: write a point, or neither."
        raise AmbiguousNumber(f"{error} {remedy}") from error


def read_one(text: str, key: str) -> float:
    """As `read_field`, for a key that takes one number and no more."""
    amount = read_field(text, key)
    if amount.low is None or amount.low != amount.high or amount.tolerance_db is not None:
        raise NumberError(f'"{shown(text)}" is not one number.')
    return amount.low
