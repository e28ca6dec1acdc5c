"""Numbers as people type them: decimal commas, thousands marks, a Unicode minus, a unit.

Find the table's decimal mark once, then read each cell with it:

    mark = find_decimal_mark(cells, grid.separator)
    value, unit = read_number("1.234,5 MHz", mark)  # 1234.5, "MHz"
"""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Literal, NamedTuple

from threemeter.formats.text import shown
from threemeter.formats.units import unit_named

Mark = Literal["point", "comma"]

_GAPS = " '’\u00a0\u2009\u202f"  # marks that can only part thousands
_MINUSES = "-−–‐‑‒－"
_PLAIN = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_TYPED = re.compile(
    rf"(?P<sign>[{_MINUSES}+]?)\s?(?P<digits>[.,]?[0-9](?:[0-9.,]|[{_GAPS}](?=[0-9]))*+)"
    rf"(?:[eE](?P<exponent>[{_MINUSES}+]?[0-9]+))?\s*+(?P<unit>(?:[^\W\d_]|[%°(\[]).*)?"
)
_FORMS: dict[Mark, re.Pattern[str]] = {
    "point": re.compile(rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[,{_GAPS}][0-9]{{3}})+)(?:\.[0-9]*)?"),
    "comma": re.compile(rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[.{_GAPS}][0-9]{{3}})+)(?:,[0-9]*)?"),
}
_TO_PLAIN = {
    "point": str.maketrans("", "", f",{_GAPS}"),
    "comma": str.maketrans(",", ".", f".{_GAPS}"),
}
_NARROW = {code + 0xFEE0: code for code in range(0x21, 0x7F)}  # East Asian full-width forms
_BARE = {"point": re.compile(r"[-+0-9eE.]*"), "comma": re.compile(r"[-+0-9eE,]*")}
_ANY_DIGIT = str.maketrans("0123456789", "1" * 10)
_LONGEST = 80
#: Stands in a cell for a formula whose result the workbook does not hold.
UNCALCULATED = "#FORMULA!"
_ERROR = re.compile(r"#(n/?[avdb]|н/д|[¡¿]?[\w/]{3,12}[!?]|#{2,})|err:\d{3}", re.IGNORECASE)
_PLUS_MINUS = re.compile(rf"\+\s*/?\s*[{_MINUSES}]|[{_MINUSES}]/\+|士")  # which looks like ±
_FOOTNOTE = re.compile("[¹²³⁴-⁹①-⑨]")  # which would be normalized to one more digit
_COMPOUNDS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        r"(?:[≤≦⩽]|<=?|=<|max\.?|up to)(?P<high>.+)",
        r"(?:[≥≧⩾]|>=?|min\.?)(?P<low>.+)",
        r"(?P<value>[^±(]*)\(?±(?P<plus>[^±)]+)\)?",
        rf"(?P<value>[^(/]*)\(?\+(?P<plus>[^+/]+)/\s*[{_MINUSES}](?P<minus>[^)]+)\)?",
        rf"(?P<value>[^(/]*)\(?[{_MINUSES}](?P<minus>[^/]+)/\s*\+(?P<plus>[^)]+)\)?",
    )
]
_RANGE_MARK = re.compile(rf"[{_MINUSES}—~〜∼]|\.{{2,3}}|to|bis", re.IGNORECASE)


class Stored(str):
    """A spreadsheet's numeric cell as text. Its point is a decimal point in every locale."""

    __slots__ = ()


class NumberError(ValueError):
    """A cell is no number. The text quotes the cell; the caller adds file and line."""


class AmbiguousNumber(NumberError):
    """A cell such as `1,000`, in a table that does not show its decimal mark."""


class Parts(NamedTuple):
    """The numbers in a cell as typed: its two ends, and a tolerance up and down. "" is none."""

    low: str
    high: str
    plus: str = ""
    minus: str = ""


def _marks_that_fit(typed: re.Match[str]) -> list[Mark]:
    digits = typed["digits"]
    fitting = [mark for mark, form in _FORMS.items() if form.fullmatch(digits)]
    if typed["exponent"] and len(fitting) == 2:  # nobody groups thousands before an exponent
        return ["comma"] if "," in digits else ["point"] if "." in digits else fitting
    return fitting


def _typed(cell: str) -> re.Match[str] | None:
    if len(cell) > _LONGEST:
        return None
    return _TYPED.fullmatch(cell.strip() if cell.isascii() else cell.strip().translate(_NARROW))


def is_number(cell: str) -> bool:
    """Whether the cell is a number under either decimal mark, bare or with a known unit."""
    if _PLAIN.fullmatch(cell):
        return True
    typed = _typed(cell)
    if typed is None or (typed["unit"] and not unit_named(typed["unit"])):
        return False
    return bool(_marks_that_fit(typed))


def is_error(cell: str) -> bool:
    """Whether the cell is a spreadsheet's error, such as `#REF!` or `#N/A`, in any language."""
    return bool(_ERROR.fullmatch(cell))


def require_no_error(cell: str) -> None:
    if cell == UNCALCULATED:
        raise NumberError(
            "the cell is a formula with no stored value; a spreadsheet program stores one when it "
            "recalculates and saves the workbook."
        )
    if is_error(cell):
        raise NumberError(f"the cell holds an error ({shown(cell)}).")


def parts_of(cell: str) -> Parts | None:
    """A number, a range, a bound, or a value with a tolerance, taken apart. None for text."""
    if is_number(cell):
        return Parts(cell, cell)
    if len(cell) > _LONGEST or not any(map(str.isdigit, cell)) or _FOOTNOTE.search(cell):
        return None
    text = _PLUS_MINUS.sub("±", unicodedata.normalize("NFKC", cell)).strip()
    for found in filter(None, (form.fullmatch(text) for form in _COMPOUNDS)):
        named = {name: part.strip() for name, part in found.groupdict().items()}
        value, plus = named.get("value", ""), named.get("plus", "")
        ends = named.get("low", value), named.get("high", value)
        parts = Parts(*ends, plus, named.get("minus", plus))
        if any(parts) and all(map(is_number, filter(None, parts))):
            return parts
    for dash in _RANGE_MARK.finditer(text, 1):
        ends = text[: dash.start()].strip(), text[dash.end() :].strip()
        if all(map(is_number, ends)):
            return Parts(*ends)
    return None


def last_digit(cell: str, value: float, mark: Mark | None) -> float:
    """One unit of the last digit that was typed: 0.01 for `2.50`."""
    marks = {"point": r"\.", "comma": ",", None: "[.,]"}[mark]
    typed = re.search(rf"{marks}([0-9]+)(?![0-9eE])", cell)
    shortest = int(Decimal(repr(value).removesuffix(".0")).as_tuple().exponent)
    return 10.0 ** min(shortest, -len(typed[1]) if typed else 0)


def is_bare(cell: str, mark: Mark | None) -> bool:
    """Whether `float` reads the cell rightly."""
    is_point = mark == "point" or "." not in cell or isinstance(cell, Stored)
    return is_point and _PLAIN.fullmatch(cell) is not None


def unit_of(cell: str) -> str | None:
    """The unit written after the cell's number."""
    typed = _typed(cell)
    return unit_named(typed["unit"]) if typed and typed["unit"] else None


def find_decimal_mark(
    cells: Iterable[str], separator: str | None = None, small: Iterable[str] = ()
) -> Mark | None:
    """The decimal mark that a table's numeric cells prove, or None if they prove neither or both.

    `433,92` proves a comma; `1,000` proves nothing. `small` are cells that cannot reach a
    thousand, such as dB values, so that there `16,500` does prove it. With no proof, a table
    whose `separator` is a comma and whose numbers hold none has decimal points.
    """
    marked = _one_of_each_shape(cells)
    proven: set[Mark] = set()
    for typed in filter(None, map(_typed, marked)):
        if len(fitting := _marks_that_fit(typed)) == 1:
            proven.update(fitting)
    if not proven:
        for cell in _one_of_each_shape(small):
            proven.add("comma" if "," in cell else "point")
    if not proven and separator == "," and not any("," in cell for cell in marked):
        return "point"
    return proven.pop() if len(proven) == 1 else None


def _one_of_each_shape(cells: Iterable[str]) -> list[str]:
    """Of the typed numbers that hold a mark. `12.5` proves no more than `34.7` does."""
    shapes = {
        (cell.translate(_ANY_DIGIT), cell.lstrip(f"{_MINUSES}+ ")[:1] == "0"): cell
        for cell in cells
        if ("." in cell or "," in cell) and not isinstance(cell, Stored)
    }
    numbers = (part for cell in shapes.values() for part in parts_of(cell) or ())
    return [number for number in numbers if "." in number or "," in number]


def read_bare(cells: Sequence[str], mark: Mark | None) -> list[float] | None:
    """A whole column at once, if every cell is a bare number with no mark but a decimal one."""
    if mark is None and all(isinstance(cell, Stored) or "." not in cell for cell in cells):
        mark = "point"
    if mark is None or not _BARE[mark].fullmatch("".join(cells)):
        return None
    try:
        values = [float(cell.replace(",", ".")) for cell in cells]
    except ValueError:
        return None
    return values if all(map(math.isfinite, values)) else None


def read_number(cell: str, mark: Mark | None = None) -> tuple[float, str]:
    """The cell's finite value, and its unit: "" if it has none, else as `units.unit_named`.

    Raises AmbiguousNumber if the value hangs on a `mark` that is None, and NumberError for text,
    an unknown unit, NaN, infinity or a number that goes against `mark`.
    """
    if is_bare(cell, mark):
        return _finite(cell, cell), ""
    mark = "point" if isinstance(cell, Stored) else mark
    typed = _typed(cell)
    fitting = _marks_that_fit(typed) if typed else []
    if typed is None or not fitting:
        require_no_error(cell)
        raise NumberError(f'"{shown(cell)}" is not a number.')
    unit = unit_named(typed["unit"]) if typed["unit"] else ""
    if unit is None:
        raise NumberError(f'"{shown(cell)}" is not a number with a known unit.')
    if mark and mark not in fitting:
        raise NumberError(f'"{shown(cell)}" is not a number with a decimal {mark}.')
    readings = {typed["digits"].translate(_TO_PLAIN[one]) for one in ([mark] if mark else fitting)}
    if len(readings) > 1:
        low, high = sorted(float(reading) for reading in readings)
        raise AmbiguousNumber(f'"{shown(cell)}" can be {low:g} or {high:g}.')
    sign = "" if typed["sign"] in ("", "+") else "-"
    exponent = re.sub(f"[{_MINUSES}]", "-", typed["exponent"]) if typed["exponent"] else "0"
    return _finite(f"{sign}{readings.pop()}e{exponent}", cell), unit


def _finite(plain: str, cell: str) -> float:
    value = float(plain)
    if not math.isfinite(value):
        raise NumberError(f'"{shown(cell)}" is too large a number.')
    return value
