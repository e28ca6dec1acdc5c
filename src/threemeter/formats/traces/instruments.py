"""Each analyzer's layout, cut into blocks: the settings, the columns and the rows of data."""

import itertools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from threemeter.errors import InputError
from threemeter.formats.grid import Grid, Row
from threemeter.formats.numbers import is_number
from threemeter.formats.settings import Settings, index_of, key_of, require_count
from threemeter.formats.table import Column, number_in
from threemeter.formats.text import shown
from threemeter.formats.units import HERTZ, fold, unit_in, unit_named

_MOST_BLOCKS = 32
_SCAN_COLUMNS = ("start frequency", "stop frequency", "rbw", "scan points")


@dataclass(frozen=True)
class Block:
    """Rows that share one axis. With no axis column, the settings give start and stop."""

    settings: Settings
    rows: Sequence[Row]
    axis: Column | None
    levels: Sequence[Column]
    usual_unit: str | None = None  # of the axis, if neither it nor the settings show one


def _run_of_data(rows: Sequence[Row], after: int) -> tuple[int, int]:
    """Start and end of the rows from `after` on that begin with a number."""
    start = next((at for at in range(after, len(rows)) if is_number(rows[at].cells[0])), len(rows))
    ends = (at for at in range(start, len(rows)) if rows[at].cells[0][:1] not in "+-−.0123456789")
    end = next(ends, len(rows))
    return start, end


def _data(grid: Grid, after: int) -> tuple[Sequence[Row], Sequence[Row]]:
    """The rows above the file's one table, and that table without the notes below it."""
    start, _ = _run_of_data(grid.rows, after)
    end = len(grid.rows)
    while end > start and not is_number(grid.rows[end - 1].cells[0]):
        end -= 1
    if start == end:
        raise InputError(f"{grid.source} has no rows of data.", "Save the trace again.")
    return grid.rows[:start], grid.rows[start:end]


def _unit(text: str | None) -> str | None:
    return (unit_named(text) or text) if text else None


def _levels(first: Row, names: Sequence[str], unit: str | None) -> list[Column]:
    return [
        Column(at, shown(names[at]) if at < len(names) and names[at] else f"Trace {at}", unit)
        for at in range(1, len(first.cells))
        if first.cells[at] and not (at > 1 and first.cells[at] == first.cells[0])
    ]


def _keyed(grid: Grid) -> list[Block]:
    """Keysight X-series and N934xC, and Siglent."""
    header, rows = _data(grid, index_of(grid.rows, "data", "trace data") or 0)
    settings = Settings(grid, header)
    names = next((row.cells for row in settings.rows("trace name")), ())
    axis = Column(0, unit=_unit(settings.text("x axis units", "x axis unit")))
    unit = _unit(settings.text("y axis units", "y axis unit"))
    return [Block(settings, rows, axis, _levels(rows[0], names, unit), "Hz")]


def _scan_table(grid: Grid) -> int | None:
    """Where the headings of an EMI scan's table of ranges are."""
    headings = (at for at, row in enumerate(grid.rows[:200]) if len(row.cells) > 3)
    return next(
        (at for at in headings if {*_SCAN_COLUMNS} <= {*map(fold, grid.rows[at].cells)}), None
    )


def scan_ranges(grid: Grid) -> list[tuple[float, float, float, float]]:
    """Start, stop, RBW and points of each range in the scan table of an X-series EMI scan."""
    if (top := _scan_table(grid)) is None:
        return []
    names, ranges = [fold(cell) for cell in grid.rows[top].cells], []
    for row in itertools.takewhile(lambda row: is_number(row.cells[0]), grid.rows[top + 1 :]):
        cells = (row.cell(names.index(name)) for name in _SCAN_COLUMNS)
        read = (number_in(grid, row.line, c, "comma" if "," in c else "point") for c in cells)
        start, stop, rbw, points = (value * HERTZ.get(unit, 1) for value, unit in read)
        ranges.append((start, stop, rbw, points))
    return ranges


def _emi_scan(grid: Grid) -> list[Block]:
    """Each trace has its number and detector above it, in a block or a column of its own."""
    at = (index_of(grid.rows, "data") or 0) + 1
    header = [row for row in grid.rows[:at] if "stop frequency" not in map(fold, row.cells[1:])]
    ranges, blocks = scan_ranges(grid), list[Block]()
    while len(blocks) < _MOST_BLOCKS and (run := _run_of_data(grid.rows, at))[0] < run[1]:
        (start, end), own = run, grid.rows[at : run[0]]
        after = grid.rows[end : end + 2]
        is_next_trace = index_of(after, "trace", "detector", "data") is not None
        if any(is_number(row.cells[0]) for row in after) and not is_next_trace:
            cause = f"{grid.at(after[0].line)} is not a row of numbers."
            raise InputError(cause, "Save the trace again.")
        settings, rows, at = Settings(grid, [*own, *header]), grid.rows[start:end], end
        if len(ranges) == 1:
            require_count(grid, ranges[0][3], len(rows))
        numbers = next((row.cells for row in Settings(grid, own).rows("trace")), ())
        names = [f"Trace {number.removeprefix('Trace').strip()}" for number in numbers]
        unit = _unit(settings.text("y axis unit", "y axis units"))
        blocks.append(Block(settings, rows, Column(0), _levels(rows[0], names, unit), "Hz"))
    return blocks


def _esa(grid: Grid) -> list[Block]:
    header, rows = _data(grid, index_of(grid.rows, "num points") or 0)
    units = header[-1]
    axis = Column(0, unit=unit_named(units.cell(0)))
    levels = _levels(rows[0], (), _unit(units.cell(1)) if axis.unit else None)
    return [Block(Settings(grid, header), rows, axis, levels)]


def _n9340(grid: Grid) -> list[Block]:
    header, rows = _data(grid, index_of(grid.rows, "system parameter") or 0)
    pairs = [
        Row(row.line, row.cells[at : at + 2])  # a line holds several settings
        for row in header[:100]
        for at, cell in enumerate(row.cells[:12])
        if cell[:1].isalpha()
    ]
    units = (unit_in(row.cells[0]) for row in header if key_of(row).startswith("trace data"))
    names = header[-1].cells
    modes = ["".join(re.findall(r"\((.*)\)", name[:40])) for name in names[1:]]
    pairs.append(Row(header[-1].line, ("Trace Type", *modes)))
    axis = Column(0, unit=unit_in(names[0]))
    return [Block(Settings(grid, pairs), rows, axis, _levels(rows[0], names, next(units, None)))]


def _fsh(grid: Grid) -> list[Block]:
    header, rows = _data(grid, index_of(grid.rows, "trace detector") or 0)
    names = header[-1].cells
    levels = [
        Column(at, shown(name), unit_in(name))
        for at, name in enumerate(names)
        if at and name and rows[0].cell(at) and unit_in(name) != unit_in(names[0])
    ]
    return [Block(Settings(grid, header), rows, Column(0, unit=unit_in(names[0])), levels)]


def _starts(grid: Grid, key: str) -> list[int]:
    starts = [at for at, row in enumerate(grid.rows) if row.cells[0].lower() == key]
    if len(starts) > _MOST_BLOCKS:
        cause = f"{grid.source} holds more than {_MOST_BLOCKS} traces."
        raise InputError(cause, "Save only the trace that is needed.")
    return starts


def _rohde_schwarz(grid: Grid) -> list[Block]:
    """A trace's own settings stand above its `Values` line, and go before the file's."""
    blocks: list[Block] = []
    earlier: list[Row] = []
    end = 0
    for marker in _starts(grid, "values"):
        earlier = [*reversed(grid.rows[end : marker + 1]), *earlier][:2000]
        start, end = _run_of_data(grid.rows, marker)
        settings, rows = Settings(grid, earlier), grid.rows[start:end]
        titles = (key_of(row) for row in earlier if re.fullmatch(r"trace \d+", key_of(row)))
        name = next(titles, "trace 1").capitalize()
        unit = _unit(settings.text("y-unit"))
        levels = [Column(1, name, unit)]
        if rows and rows[0].cell(2):  # the auto-peak detector's two values, in either order
            levels.append(Column(2, name, unit))
        blocks.append(Block(settings, rows, Column(0, unit=_unit(settings.text("x-unit"))), levels))
    return blocks


def _tektronix(grid: Grid) -> list[Block]:
    """Keys repeat from section to section, so each trace gets only the sections that are its."""
    starts = _starts(grid, "[trace]")
    if not starts:
        cause = f"{grid.source} is a Tektronix export with no [Trace] in it."
        raise InputError(cause, "Export the spectrum's trace as CSV.")
    sections: list[list[Row]] = [[]]
    for row in grid.rows[: min(starts[0], 2000)]:
        if row.cells[0].startswith("["):
            sections.append([])
        sections[-1].append(row)
    sections = [section for section in sections if len(section) > 1]
    general = [s for s in sections if key_of(s[0]) in ("[parameters]", "[global parameters]")]
    blocks = []
    for marker in starts:
        start, end = _run_of_data(grid.rows, marker)
        if start == end:
            continue
        title, rows = grid.rows[marker + 1], grid.rows[start:end]
        own = [section for section in sections if key_of(section[1]) == key_of(title)]
        header = [row for part in (grid.rows[marker:start], *own, *general) for row in part]
        settings = Settings(grid, header)
        axis = Column(1, unit=_unit(settings.text("xstart", position=2)))
        level = Column(0, shown(title.cells[0]), _unit(title.cell(2)))
        blocks.append(Block(settings, rows, axis if rows[0].cell(1) else None, [level]))
    return blocks


def recognise(grid: Grid) -> tuple[str, Callable[[Grid], list[Block]]] | None:
    """The format's name and its reader, if an analyzer wrote this file."""
    keys = {key_of(row): row for row in reversed(grid.rows[:1000])}
    module = next((row for key, row in keys.items() if key.endswith("machine module")), None)
    if module and "trace data" in keys:
        return "keysight-n934xc" if module.cell(1).upper().startswith("N9") else "siglent", _keyed
    if "data" in keys and (any(key.startswith("emi:") for key in keys) or _scan_table(grid)):
        return "keysight-x-emi", _emi_scan
    if {"data", "y axis units"} <= keys.keys():
        return "keysight-x-series", _keyed
    if {"model", "num points"} <= keys.keys():
        return "agilent-esa", _esa
    if "system parameter" in keys:
        return "keysight-n9340", _n9340
    if "[global parameters]" in keys:
        return "tektronix-rsa", _tektronix
    if {"values", "y-unit"} <= keys.keys():
        return "rohde-schwarz-ascii", _rohde_schwarz
    if {"instrument", "trace detector"} <= keys.keys():
        return "rohde-schwarz-fsh", _fsh
    return None
