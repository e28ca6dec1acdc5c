"""The small conversions from a result's values to an exhibit's text."""

from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from typing import Any, Generic, NamedTuple, TypeVar

from threemeter.figures import figure, quantity
from threemeter.report import layout
from threemeter.report.model import Cell, Facts, Listing, ListingColumn
from threemeter.rules.finding import Verdict

ABSENT = "–"
_LONGEST_PAIRED, _LONGEST_NAME = 70, 40
Row = TypeVar("Row")


def verdict_cell(verdict: Verdict, span: int = 1) -> Cell:
    return Cell(verdict.label, tone=layout.tone_of(verdict), span=span)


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
    """The items that have a value. If `paired`, long values follow in a block of their own."""
    known = [(label, value) for label, value in items if value]
    short = [item for item in known if paired and len(item[1]) <= _LONGEST_PAIRED]
    blocks = Facts(short, paired=True), Facts([item for item in known if item not in short])
    return [block for block in blocks if block.items]


class Field(NamedTuple, Generic[Row]):
    """A table's column, and how to get its value from a row."""

    title: str
    value: Callable[[Row], object]
    unit: str = ""
    #: How a number is printed; None for a column of text.
    form: Callable[[Any], str] | None = None
    weight: float = 1


def listing(
    fields: Sequence[Field[Row]], rows: Sequence[Row], title: str = "", note: str = ""
) -> list[Listing]:
    """One table without its empty columns, or none."""
    used = [one for one in fields if any(one.value(row) is not None for row in rows)]
    columns = [ListingColumn(one.title, one.unit, one.form is not None, one.weight) for one in used]
    cells = [[_cell(one.value(row), one.form or as_given) for one in used] for row in rows]
    return [Listing(columns, cells, title, note)] if used else []


def _cell(value: object, form: Callable[[Any], str]) -> Cell:
    return (
        value if isinstance(value, Cell) else Cell(ABSENT if value in (None, "") else form(value))
    )


def named_listing(
    fields: Sequence[Field[Row]], rows: Sequence[Row], names: Sequence[str]
) -> Listing:
    """A table of transmitters. Names too long for a column go across it."""
    [table] = listing(fields, rows)
    named = zip(map(Cell, names), table.rows, strict=True)
    if (longest := max(map(len, names))) > _LONGEST_NAME:
        return Listing(table.columns, [line for name, row in named for line in ([name], row)])
    column = ListingColumn("Transmitter", weight=min(max(0.135 * longest, 1.7), 3.2))
    return Listing([column, *table.columns], [[name, *row] for name, row in named])
