"""S21 from a two-port Touchstone file, version 1 or 2."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from threemeter.analysis.decibels import amplitude_db
from threemeter.errors import InputError
from threemeter.formats.corrections.series import Series
from threemeter.formats.grid import Grid
from threemeter.formats.numbers import Mark
from threemeter.formats.options import ReadOptions
from threemeter.formats.settings import require_count
from threemeter.formats.table import number_in, require_frequencies, settle_unit
from threemeter.formats.text import OpenQuestion, shown
from threemeter.formats.units import HERTZ, unit_named

_OPTION = re.compile(r"[kmg]?hz|[syzhg]|db|ma|ri|r|[0-9][0-9.,e+]*")
_KEYWORD = re.compile(r"\[([^\]]*)\](.*)")
_NOISE_ROW_LENGTH = 5


@dataclass
class _File:
    options: list[str] | None = None
    keywords: dict[str, str] = field(default_factory=dict)
    rows: list[tuple[int, str]] = field(default_factory=list)


def _content(grid: Grid) -> Iterator[tuple[int, str]]:
    for row in grid.rows:
        if text := grid.text_of(row).partition("!")[0].strip().lower():
            yield row.line, text


def is_touchstone(grid: Grid) -> bool:
    """`# MHz dB` may head a plain table too, so a short option line needs a row of nine."""
    has_options = False
    for _, text in _content(grid):
        parts = text.lstrip("#").split()
        if text.startswith("[version]"):
            return True
        if text.startswith("#") and all(map(_OPTION.fullmatch, parts)):
            if {"s", "y", "z", "r", "ri", "ma"} & set(parts):
                return True
            has_options = True
        elif text[0] in "0123456789.+":
            return has_options and len(parts) == 9
    return False


def read_touchstone(grid: Grid, options: ReadOptions) -> Series:
    file = _scan(grid)
    given = file.options or []
    if other := {"y", "z", "h", "g"} & set(given):
        cause = f"{grid.source} holds {other.pop().upper()} parameters."
        raise InputError(cause, "Save it with S parameters.")
    lengths = {len(text.split()) for _, text in file.rows}
    if file.keywords.get("number of ports", "1" if lengths == {3} else "") == "1":
        cause = f"{grid.source} is of one port (3 numbers a row), so it holds S11, a reflection."
        raise InputError(cause, "Measure S21 from port 1 to port 2, and save it as an .s2p file.")
    if file.keywords.get("number of ports", "2") != "2" or "mixed-mode order" in file.keywords:
        raise InputError(f"{grid.source} is not of a plain two-port.", "Save S21 as an .s2p file.")
    unit = next((unit_named(part) for part in given if part.endswith("hz")), None) or "GHz"
    settle_unit(grid, unit, options.frequency_unit, "frequency_unit")
    form = next((part for part in given if part in ("db", "ma", "ri")), "ma")
    name, position, length = _place(grid, file, options.column)
    lines, frequencies_hz, values_db = [], [], []
    for line, text in _network_rows(grid, file, length):
        cells = text.split()
        frequency, first, second = (_number(grid, line, cells[at]) for at in (0, *position))
        magnitude = math.hypot(first, second) if form == "ri" else first
        if form != "db" and magnitude <= 0:
            if frequency == 0:  # a blocking capacitor
                continue
            cause = f"{grid.at(line)}: {name} is {magnitude:g}, so it was not measured."
            raise InputError(cause, "Measure the path from port 1 to port 2.")
        lines.append(line)
        frequencies_hz.append(frequency * HERTZ[unit])
        values_db.append(first if form == "db" else amplitude_db(magnitude))
    require_frequencies(grid, lines, frequencies_hz)
    return Series(
        format="touchstone-2" if "version" in file.keywords else "touchstone-1",
        column=f"{name}, from the {form.upper()} form",
        quantity="transmission",
        frequency_unit=unit,
        unit="dB",
        lines=lines,
        frequencies_hz=frequencies_hz,
        values_db=values_db,
        notes=_impedance_notes(grid, file),
    )


def _number(grid: Grid, line: int, cell: str) -> float:
    mark: Mark = "comma" if "," in cell else "point"
    value, unit = number_in(grid, line, cell, mark)
    if unit:
        cause = f'{grid.at(line)}: "{shown(cell)}" is not a bare number.'
        raise InputError(cause, "Units belong in the option line, which begins with #.")
    return value


def _scan(grid: Grid) -> _File:
    file, section = _File(), ""
    for line, text in _content(grid):
        if keyword := _KEYWORD.match(text):
            section = " ".join(keyword[1].split())
            if section in ("noise data", "end"):
                break
            file.keywords[section] = keyword[2].strip()
        elif text.startswith("#"):
            if file.options is None and all(map(_OPTION.fullmatch, text[1:].split())):
                file.options = text[1:].split()
            elif file.options is None and "version" in file.keywords:
                cause = f'{grid.at(line)}: "{shown(text)}" is not an option line.'
                raise InputError(cause, "Write it as in # MHz S DB R 50.")
        elif section == "reference" and len(file.keywords[section]) < 100:
            file.keywords[section] += f" {text}"
        elif section == "network data" or (file.options is not None and not file.keywords):
            file.rows.append((line, text))
    return file


def _place(grid: Grid, file: _File, column: str | None) -> tuple[str, tuple[int, int], int]:
    """The parameter's name, where its two numbers are in a row, and the row's length."""
    name = (column or "S21").strip().upper()
    if name not in ("S21", "S12"):
        cause = f'{grid.source} has no transmission "{shown(name)}".'
        if name in ("S11", "S22"):
            cause = f"{grid.source}: {name} is a reflection, which is no correction."
        raise OpenQuestion(cause, "column", "S21 or S12")
    if file.keywords.get("matrix format", "full") in ("lower", "upper"):
        return name, (3, 4), 7
    order = file.keywords.get("two-port data order", "" if "version" in file.keywords else "21_12")
    if order not in ("21_12", "12_21"):
        cause = f"{grid.source} does not say whether S21 or S12 comes first."
        raise InputError(cause, "Add the line [Two-Port Data Order] 21_12, or 12_21.")
    return name, (3, 4) if order.startswith(name[1:]) else (5, 6), 9


def _network_rows(grid: Grid, file: _File, length: int) -> list[tuple[int, str]]:
    rows: list[tuple[int, str]] = []
    may_wrap = "number of ports" in file.keywords
    for line, text in file.rows:
        if rows and may_wrap and len(rows[-1][1].split()) < length:
            rows[-1] = (rows[-1][0], f"{rows[-1][1]} {text}")
        elif rows and not may_wrap and _begins_noise(grid, line, text.split(), rows[-1][1]):
            break
        else:
            rows.append((line, text))
    for line, text in rows:
        if len(cells := text.split()) != length:
            raise InputError(
                f"{grid.at(line)} has {len(cells)} numbers; a two-port's row has {length}.",
                "Save S21 again as a whole .s2p file.",
            )
    if declared := file.keywords.get("number of frequencies"):
        require_count(grid, _number(grid, 1, declared), len(rows))
    return rows


def _begins_noise(grid: Grid, line: int, cells: list[str], before: str) -> bool:
    """Version 1 marks its noise data only by shorter rows and a frequency that drops back."""
    if len(cells) != _NOISE_ROW_LENGTH:
        return False
    return _number(grid, line, cells[0]) <= _number(grid, line, before.split()[0])


def _impedance_notes(grid: Grid, file: _File) -> tuple[str, ...]:
    given = file.options or []
    written = given[given.index("r") + 1 :][:1] if "r" in given else []
    written = file.keywords.get("reference", "").split() or written
    if all(re.fullmatch(r"50([.,]0*)?|5([.,]0*)?e\+?0*1", ohms) for ohms in written):
        return ()
    return (
        f"S21 is referred to {shown(' and '.join(written))} Ω, not 50 Ω. It is used as written, "
        "so the value in a 50 Ω system may differ.",
    )
