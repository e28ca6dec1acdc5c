"""Corrections in an instrument's or a program's own layout."""

import re
import statistics
from collections.abc import Sequence
from dataclasses import replace

from threemeter.errors import InputError
from threemeter.formats.corrections.series import Quantity, Series
from threemeter.formats.grid import Grid, Row
from threemeter.formats.numbers import Mark, is_number
from threemeter.formats.options import ReadOptions
from threemeter.formats.settings import Settings, index_of, key_of, require_count
from threemeter.formats.table import (
    Column,
    Table,
    number_in,
    require_frequencies,
    settle_unit,
    table_of,
)
from threemeter.formats.text import shown
from threemeter.formats.units import HERTZ, fold, ratio_in, unit_named

_MPYLAB_KEY = re.compile(r"\s*(funit|unit|relerror|abserror)\s*:(.*)", re.IGNORECASE)
_MPYLAB_PAIR = re.compile(r"\[\s*+([^\s,\[\]]++)\s*+,[^\[\]]*+\]")
_MPYLAB_QUANTITIES: dict[str | None, Quantity] = {
    "dB": "transmission",
    "dB/m": "antenna-factor",
    "dBi": "antenna-gain",
    "dBd": "antenna-gain",
}
_SECTION = re.compile(r"\[ *([tr]x)(?![a-z0-9]).*\]|([tr]x):?|\[.*\]", re.IGNORECASE)
_FIELDFOX_KEY = re.compile(r"!\s*(data unit|freq unit|data)\b\s*(.*)", re.IGNORECASE)


def refuse_limit_lines(grid: Grid) -> None:
    """They are laid out just as corrections are."""
    kind = Settings(grid, grid.rows[:20]).text("type") or ""
    is_keysight = key_of(grid.rows[0]).startswith("limit") and index_of(grid.rows, "data")
    if is_keysight or fold(kind).startswith("rs_limitline"):
        raise InputError(f"{grid.source} is a limit line.", "Choose the correction's file.")


def is_keysight(grid: Grid) -> bool:
    return index_of(grid.rows[:10], "amplitude correction") is not None and bool(
        index_of(grid.rows, "data")
    )


def read_keysight(grid: Grid, options: ReadOptions) -> Series:
    start = index_of(grid.rows, "data") or 0
    settings = Settings(grid, grid.rows[:start])
    antenna_unit = settings.text("antenna unit") or "None"
    if fold(antenna_unit) != "none" and unit_named(antenna_unit) != "dBuV/m":
        raise _not_electric(grid, antenna_unit)
    written = settings.text("frequency unit") or "Hz"
    if (frequency_unit := unit_named(written)) not in HERTZ:
        cause = f'{grid.source}: the Frequency Unit is "{written}".'
        raise InputError(cause, "Write Hz, kHz, MHz or GHz.")
    series = _two_columns(grid, grid.rows[start + 1 :], frequency_unit, options, "keysight")
    return replace(
        series,
        quantity="added" if fold(antenna_unit) == "none" else "antenna-factor",
        logarithmic=fold(settings.text("frequency interpolation") or "").startswith("log"),
    )


def is_transducer(grid: Grid) -> bool:
    return fold(Settings(grid, grid.rows[:20]).text("type") or "") == "rs_transducerfactor"


def read_transducer(grid: Grid, options: ReadOptions) -> Series:
    numbered = (at for at, row in enumerate(grid.rows) if is_number(row.cells[0]))
    start = next(numbered, len(grid.rows))
    settings = Settings(grid, grid.rows[:start])
    unit = fold(settings.text("yaxisunit") or "db").removeprefix("level_")
    if unit != "db" and unit_named(unit) not in ("dBuV/m", "dB/m"):
        raise _not_electric(grid, settings.text("yaxisunit") or "")
    series = _two_columns(grid, grid.rows[start:], "Hz", options, "rohde-schwarz")
    require_count(grid, settings.number("noofpoints"), len(series.lines))
    return replace(
        series,
        quantity="added" if unit == "db" else "antenna-factor",
        logarithmic=fold(settings.text("xaxisscaling") or "").startswith("log"),
    )


def _not_electric(grid: Grid, unit: str) -> InputError:
    return InputError(
        f"{grid.source} converts readings to {unit}, which is not an electric field.",
        "Use a table in dB, or of an antenna for dBµV/m.",
    )


def _two_columns(
    grid: Grid, rows: Sequence[Row], frequency_unit: str | None, options: ReadOptions, maker: str
) -> Series:
    rows = [row for row in rows if not row.cells[0].startswith(("#", "!"))]
    while rows and not rows[-1].cells[0][:1].isdigit() and not is_number(rows[-1].cells[0]):
        rows.pop()
    for row in rows:
        if len(row.cells) > 2:
            cause = f"{grid.at(row.line)} has {len(row.cells)} cells, not a frequency and a value."
            raise InputError(cause, "Correct that row.")
    frequency, value = Column(0, unit=frequency_unit), Column(1, unit="dB")
    table = table_of(grid, rows, (frequency, value), options.decimal_mark)
    frequencies_hz, unit = table.frequencies_hz(frequency, options.frequency_unit)
    return Series(
        format=f"{maker}-correction",
        column="2",
        quantity=None,
        frequency_unit=unit,
        unit="dB",
        lines=[row.line for row in rows],
        frequencies_hz=frequencies_hz,
        values_db=table.values(value),
    )


def cable_sections(grid: Grid) -> dict[str, Grid]:
    """The [Tx] and [Rx] sections that hold numbers, each as a file of its own."""
    sections: dict[str, list[Row]] = {}
    rows: list[Row] = []
    for row in grid.rows:
        if len(row.cells) == 1 and (title := _SECTION.fullmatch(row.cells[0])):
            rows = sections.setdefault((title[1] or title[2] or "").capitalize(), [])
        else:
            rows.append(row)
    return {
        name: replace(grid, rows=tuple(rows))
        for name, rows in sections.items()
        if name in ("Tx", "Rx") and any(is_number(row.cells[0]) for row in rows)
    }


def is_mpylab(grid: Grid) -> bool:
    return any(key_of(row).startswith("funit") for row in grid.rows[:200])


def read_mpylab(grid: Grid, options: ReadOptions) -> Series:
    """A row is a frequency, then a value and its two bounds in any order, so take the middle."""
    units: dict[str, str | None] = {}
    lines, frequencies_hz, values_db = [], [], []
    for row in grid.rows:
        text = grid.text_of(row).partition("#")[0]
        if keyword := _MPYLAB_KEY.match(text):
            key, unit = keyword[1].lower(), unit_named(keyword[2])
            if key == "unit" and (unit not in _MPYLAB_QUANTITIES or units.get(key, unit) != unit):
                cause = f'{grid.at(row.line)}: the unit is "{shown(keyword[2].strip())}".'
                raise InputError(cause, "Use one of dB, dB/m, dBi and dBd for the whole table.")
            units[key] = unit
        elif cells := _MPYLAB_PAIR.sub(r" \1 ", text).split():
            if not any(map(is_number, cells[:1])) and not cells[0][0].isdigit():
                continue
            if len(cells) not in (2, 4) or units.get("funit") not in HERTZ or "unit" not in units:
                raise InputError(
                    f'{grid.at(row.line)}: "{shown(text)}" is not a row of an mpylab table.',
                    "After FUNIT: and UNIT: lines, write a frequency and one or three values.",
                )
            frequency, *values = (number_in(grid, row.line, c, _mark_of(c))[0] for c in cells)
            lines.append(row.line)
            frequencies_hz.append(frequency * HERTZ[units["funit"] or ""])
            values_db.append(statistics.median(values))
    require_frequencies(grid, lines, frequencies_hz)
    frequency_unit = settle_unit(grid, units.get("funit"), options.frequency_unit, "frequency_unit")
    return Series(
        format="mpylab",
        column="the middle one of each row's values",
        quantity=_MPYLAB_QUANTITIES.get(units.get("unit")),
        frequency_unit=frequency_unit or "",
        unit=units.get("unit"),
        lines=lines,
        frequencies_hz=frequencies_hz,
        values_db=values_db,
    )


def _mark_of(cell: str) -> Mark | None:
    return None if "," in cell else "point"


def is_fieldfox(grid: Grid) -> bool:
    return any(key_of(row).replace(" ", "") == "!filetypecsv" for row in grid.rows[:10])


def fieldfox_tables(grid: Grid, options: ReadOptions) -> list[Table]:
    """One table for each block between BEGIN and END."""
    tables = []
    header: dict[str, str] = {}
    block: list[Row] | None = None
    for row in grid.rows:
        word = row.cells[0].lower()
        if word == "end" and block is not None:
            names = re.split(r"[,;\t]", header.get("data", ""))[1:]
            unit = header.get("data unit", "")
            columns = [Column(0, "Freq", unit_named(header.get("freq unit", "")))]
            linear = f" ({shown(unit)})" if ratio_in(unit) else ""
            named = None if linear else unit_named(unit) or shown(unit) or None
            columns += [
                Column(at, name.strip() + linear, named) for at, name in enumerate(names, 1)
            ]
            tables.append(table_of(grid, block, columns, options.decimal_mark))
            block, header = None, {}
        elif block is not None:
            block.append(row)
        elif word == "begin":
            block = []
        elif keyword := _FIELDFOX_KEY.match("\t".join(row.cells)):
            header[keyword[1].lower()] = keyword[2]
    if block is not None or not tables:
        cause = f"{grid.source} has no END after its data: it was cut off."
        raise InputError(cause, "Save or copy the file again.")
    return tables
