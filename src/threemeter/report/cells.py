"""The small conversions from a result's values to an exhibit's text."""

from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from threemeter.analysis.figures import figure, quantity
from threemeter.report.model import Cell, Column, Entry, Facts, Table, Tone

ABSENT = "–"
_LONGEST_PAIRED = 70
_TONES: dict[str, Tone] = {"exempt": "good", "pass": "good", "not-applicable": "open"}


def tone_of(verdict: str) -> Tone:
    return _TONES.get(verdict, "bad")


def verdict_cell(verdict: str, span: int = 1) -> Cell:
    return Cell(verdict.replace("-", " ").capitalize(), tone=tone_of(verdict), span=span)


def signed(text: str) -> str:
    return text.replace("-", "−")


def number(value: float | None, unit: str = "") -> str:
    """The digits that a value has in a summary, without its unit."""
    return ABSENT if value is None else signed(quantity(value, unit).split(" ")[0])


def amount(value: float | None, unit: str = "") -> str | None:
    return None if value is None else signed(quantity(value, unit))


def decibels(value: float) -> str:
    return number(value, "dB")


def whole(value: float) -> str:
    return signed(str(round(value)))


def as_given(value: Any) -> str:
    """A setting, whatever its type."""
    if isinstance(value, bool):
        return "on" if value else "off"
    return signed(figure(value, 9)) if isinstance(value, int | float) else str(value)


def moment(iso_time: str | None) -> str | None:
    try:
        return datetime.fromisoformat(iso_time or "").isoformat(" ", "seconds")
    except ValueError:
        return iso_time


def facts(items: Iterable[tuple[str, str | None]], paired: bool = False) -> list[Facts]:
    """One block of the items that have a value, or none."""
    known = [(label, value) for label, value in items if value]
    paired = paired and all(len(value) <= _LONGEST_PAIRED for _, value in known)
    return [Facts(known, paired)] if known else []


class Field(NamedTuple):
    """A table's column, and where in each entry its value is."""

    key: str
    title: str
    unit: str = ""
    #: How a number is printed; None for a column of text.
    form: Callable[[Any], str] | None = None
    weight: float = 1
    #: The key of a second, smaller line.
    detail_key: str = ""


def listing(
    fields: Sequence[Field], entries: Sequence[Entry] | None, title: str = "", note: str = ""
) -> list[Table]:
    """One table with a row for each entry and without its empty columns, or none."""
    entries = entries or ()
    used = [one for one in fields if any(entry.get(one.key) is not None for entry in entries)]
    columns = [Column(one.title, one.unit, one.form is not None, one.weight) for one in used]
    rows = [[_cell(entry, one) for one in used] for entry in entries]
    return [Table(columns, rows, title, note)] if used else []


def _cell(entry: Entry, field: Field) -> Cell:
    value = entry.get(field.key)
    text = ABSENT if value in (None, "") else (field.form or as_given)(value)
    return Cell(text, entry.get(field.detail_key) or "")
