"""The further transmitters that a plan takes from a spreadsheet."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from pydantic import Field

from threemeter.errors import Fault, InputError
from threemeter.formats.numbers import Mark
from threemeter.inputs.lab import Headings
from threemeter.inputs.schema import AnyCase, Section
from threemeter.inputs.vocabulary import Text

if TYPE_CHECKING:
    from threemeter.formats.transmitters.rows import TableRow

MOST_TRANSMITTERS = 200
_LABEL = re.compile(r"\b(mode|technology|protocol|standard|band)\b", re.IGNORECASE)
_AS_KEYS = (
    (r'--heading "([^"]*)=([^"=]*)"', r'"\1" = "\2" under [headings]'),
    (r", or under \[headings\] in the lab's", " in the plan or the lab's"),
    (r"--(sheet|encoding|decimal)\b", r"table_\1"),
    (r"table_decimal-mark", "table_decimal_mark"),
    (r"--(\w+)-(\w+)-(\w+)", r"\1_\2_\3"),
    (r"--(\w+)-(\w+)", r"\1_\2"),
)


class TableKeys(Section):
    """A plan's keys for its table. A plan is written out with the table's rows in their place."""

    table: Annotated[str, Field(min_length=1)] | None = Field(None, exclude=True)
    """A CSV or xlsx file with one transmitter a row, relative to the plan."""
    table_sheet: Text | None = Field(None, exclude=True)
    """The sheet that holds the table, where the workbook has several."""
    table_encoding: str | None = Field(None, exclude=True)
    """The encoding of a CSV table that is not in UTF-8 or cp1252, such as gbk."""
    table_decimal_mark: Annotated[Mark, AnyCase] | None = Field(None, exclude=True)
    """The decimal mark of a table whose numbers leave it open."""
    headings: Headings = Field(default_factory=dict, exclude=True)
    """What headings of the table mean, where their words do not say."""


class PlanTable(NamedTuple):
    """Each row's keys and its place in the file, and what there is to say of reading them."""

    rows: Sequence[dict[str, Any]] = ()
    places: Sequence[str] = ()
    notes: Sequence[str] = ()
    meanings: Sequence[tuple[str, str]] = ()


def read_plan_table(
    path: Path,
    keys: TableKeys,
    defaults: Mapping[str, Any],
    flags: Mapping[str, Any],
    lab_headings: Mapping[str, str],
) -> PlanTable:
    """Raises InputError for the table or any of its rows, with remedies in a plan's keys."""
    from threemeter.formats.transmitters import read_table, unread_note

    try:
        table = read_table(
            path,
            encoding=keys.table_encoding,
            sheet=keys.table_sheet,
            mark=keys.table_decimal_mark,
            headings={**lab_headings, **keys.headings},
        )
        table.require_whole({**defaults, **flags})
    except InputError as error:
        raise InputError(_as_keys(error.cause), _as_keys(error.remedy)) from error
    if len(table.data) > MOST_TRANSMITTERS:
        cause = f"{path} has {len(table.data):,} rows; a plan takes {MOST_TRANSMITTERS}."
        raise InputError(cause, "Keep each mode's worst channels, or evaluate the table alone.")
    rows = list(table.rows(flags))
    faults = [
        Fault(f"row {row.number}", _as_keys(str(fault))) for row in rows for fault in row.faults
    ]
    if faults:
        raise InputError.listing(str(path), faults)
    unnamed = (row for row in rows if not row.values.get("name"))
    in_names = {heading for row in unnamed for heading in row.carried if _LABEL.search(heading)}
    notes = [
        *unread_note([column for column in table.columns if column.heading not in in_names]),
        *(note for note in table.notes if note not in unread_note(table.columns)),
        *(f"Row {row.number}: {note}" for row in rows for note in row.notes),
    ]
    return PlanTable(
        rows=[row.values | {"name": name} for row, name in zip(rows, _names(rows), strict=True)],
        places=[f"{path.name}, row {row.number}" for row in rows],
        notes=[f"{path.name}: {_as_keys(note)}" for note in notes],
        meanings=[
            (column.heading, "part of the name" if column.heading in in_names else column.meaning)
            for column in table.columns
        ],
    )


def require_radios(table: PlanTable, grouped: Collection[str], source: str) -> None:
    """A radio that is written only in the first of its rows would be summed without the others."""
    radios = [row["radio"] for row in table.rows if "radio" in row]
    faults, above = [], ""
    for row, place in zip(table.rows, table.places, strict=True):
        above = row.get("radio", above)
        is_open = "radio" not in row and row["name"] not in grouped
        if is_open and above in grouped and radios.count(above) == 1:
            cause = f"it names no radio, and may be one more row of {above!r}."
            faults.append(Fault(place, cause, "Write the radio in every row."))
    if faults:
        raise InputError.listing(source, faults)


def _as_keys(message: str) -> str:
    for flag, key in _AS_KEYS:
        message = re.sub(flag, key, message)
    return message


def _names(rows: Sequence["TableRow"]) -> list[str]:
    """A row's name, or else its radio and mode. Rows that share one add their frequency."""

    def label(row: "TableRow") -> str:
        modes = (cell for heading, cell in row.carried.items() if _LABEL.search(heading))
        parts = dict.fromkeys([row.values.get("radio", ""), *modes])
        return str(row.values.get("name") or " ".join(filter(None, parts)))

    def channel(row: "TableRow") -> str:
        ends = (row.values.get(key) for key in ("frequency_mhz", "upper_frequency_mhz"))
        span = "–".join(f"{mhz:.10g}" for mhz in ends if mhz is not None)
        return span and f"{span} MHz"

    names = list(map(label, rows))
    for detail in (channel, lambda row: f"row {row.number}"):
        counts = Counter(names)
        names = [
            name if name and counts[name] == 1 else ", ".join(filter(None, (name, detail(row))))
            for name, row in zip(names, rows, strict=True)
        ]
    return names
