"""Findings as a CSV or xlsx table, one a line. Text never becomes a formula."""

import csv
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from threemeter.errors import InputError
from threemeter.formats.atomic import saving

Entry = Mapping[str, Any]
Cell = str | float | None
WriteLine = Callable[[Sequence[Cell]], object]

COLUMNS = (
    *("row", "name", "rule", "verdict", "margin_db", "frequency_mhz", "separation_mm"),
    *("exposure", "population", "field_dbuv_m", "distance_m", "average_dbuv_m", "gain_dbi"),
    *("eirp_dbm", "erp_dbm", "conducted_dbm", "tune_up_db", "duty_cycle", "compared", "power_mw"),
    *("threshold_mw", "value", "value_rounded", "power_density_mw_cm2", "limit_mw_cm2"),
    *("compliance_distance_cm", "average_limit_dbuv_m", "peak_limit_dbuv_m", "sum", "limit"),
    *("max_power_mw", "min_separation_mm", "min_gain_dbi", "max_gain_dbi"),
    *("clause", "conclusion", "notes", "error"),
    *("radio", "power_density_w_m2", "limit_w_m2"),
)
_FORMULA_STARTS = frozenset("=+-@\t\r\n＝＋－＠")
_LAST_SHEET_ROW = 1_048_575


def _lines(entry: Entry, audited: Sequence[str], carried: Sequence[str]) -> Iterator[list[Cell]]:
    """`entry` is a transmitter, a bad row or a simultaneous finding."""
    marks = {mark["figure"]: mark for mark in entry.get("audit") or ()}
    extra: list[Cell] = []
    for mark in map(marks.get, audited):
        extra += [mark["printed"], mark["summary"]] if mark else [None, None]
    extra += [(entry.get("carried") or {}).get(heading) for heading in carried]
    for finding in entry.get("findings", [entry]):
        cells = {**finding, **entry}
        if names := entry.get("worst_rows") or entry.get("transmitters"):
            cells["name"] = " + ".join(names)
        cells["frequency_mhz"] = finding.get("frequency_mhz") or entry.get("frequency_mhz")
        cells["notes"] = " ".join(finding.get("notes", ()))
        yield [*map(cells.get, COLUMNS), *extra]


@contextmanager
def table_writer(
    path: Path, audited: Sequence[str] = (), carried: Sequence[str] = ()
) -> Iterator[Callable[[Entry], None]]:
    """Yields a function that writes an entry. `path` is replaced only once the table is whole."""
    formats = {".csv": _csv, ".xlsx": _xlsx}
    if path.suffix.lower() not in formats:
        raise InputError(f"{path} is neither .csv nor .xlsx.", "End its name in one of the two.")
    headings = [
        *COLUMNS,
        *(f"{prefix}_{key}" for key in audited for prefix in ("printed", "audit")),
        *(f"input_{heading}" if heading.lower() in COLUMNS else heading for heading in carried),
    ]
    with saving(path) as partial, formats[path.suffix.lower()](partial) as write_line:
        write_line(headings)

        def write(entry: Entry) -> None:
            for line in _lines(entry, audited, carried):
                write_line(line)

        yield write


def _defused(cells: Sequence[Cell]) -> list[Cell]:
    return [
        f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ")[:1] in _FORMULA_STARTS else cell
        for cell in cells
    ]


@contextmanager
def _csv(path: Path) -> Iterator[WriteLine]:
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write("\ufeff")  # Excel needs the BOM, and the codec that adds one is slow
        writer = csv.writer(file)
        yield lambda cells: writer.writerow(_defused(cells))


@contextmanager
def _xlsx(path: Path) -> Iterator[WriteLine]:
    import xlsxwriter

    with path.open("wb") as file, xlsxwriter.Workbook(file, {"constant_memory": True}) as book:
        sheet = book.add_worksheet("Findings")
        sheet.freeze_panes(1, 2)
        sheet.set_column(1, 200, 18)
        bold, numbers = book.add_format({"bold": True}), itertools.count()

        def write_line(cells: Sequence[Cell]) -> None:
            if (row := next(numbers)) > _LAST_SHEET_ROW:
                raise InputError("The findings do not fit one sheet.", "Write a .csv file.")
            for column, cell in enumerate(cells):
                if isinstance(cell, str) and cell.startswith("<r>") and cell.endswith("</r>"):
                    sheet.write_rich_string(row, column, "<", "r", cell[2:])  # else taken as XML
                elif isinstance(cell, str) and cell:
                    sheet.write_string(row, column, cell, None if row else bold)
                elif isinstance(cell, int | float):
                    sheet.write_number(row, column, cell)

        yield write_line
