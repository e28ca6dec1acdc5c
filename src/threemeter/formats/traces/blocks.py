"""From an analyzer's blocks to a saved trace. Each setting has a few names among the makers."""

import re
from collections.abc import Sequence
from dataclasses import replace

from threemeter.errors import InputError
from threemeter.formats.grid import Grid
from threemeter.formats.options import ReadOptions
from threemeter.formats.settings import (
    Settings,
    frequency_unit_by_header,
    is_set,
    key_of,
    require_count,
)
from threemeter.formats.table import Table, table_of
from threemeter.formats.text import shown
from threemeter.formats.traces.contents import FileTrace, SavedTrace
from threemeter.formats.traces.instruments import Block, scan_ranges
from threemeter.formats.traces.offsets import offsets_in
from threemeter.formats.units import SECONDS

_POINTS = ("number of points", "num points", "numberpoints", "values")
_START = ("start frequency", "start freq", "start", "xstart")
_STOP = ("stop frequency", "stop freq", "stop", "xstop")
_CENTER = ("center frequency", "center freq", "frequency")
_SWEEP_TIME = ("sweep time", "sweep time(s)", "swt")
_DETECTOR = ("detector", "trace detector", "detection", "trace detection type", "detector type")
_MODE = ("trace type", "trace mode", "function")
_CORRECTIONS = ("transducer", "primary transducer", "secondary transducer", "apply corrections")
_ARITHMETIC = ("trace math", "normalize", "psd mode")


def from_blocks(
    grid: Grid, format_name: str, blocks: Sequence[Block], options: ReadOptions
) -> SavedTrace:
    if not blocks:
        raise InputError(f"{grid.source} has no rows of data.", "Save the trace again.")
    if len({_is_zero_span(block) for block in blocks}) > 1:
        cause = f"{grid.source} holds both swept and zero-span traces."
        raise InputError(cause, "Save each to a file of its own.")
    settings = blocks[0].settings
    impedance_ohm = settings.number("impedance", "input impedance", "input z correction") or 50.0
    if not 1 <= impedance_ohm <= 1e6:
        raise InputError(f"{grid.source} has an impedance of {impedance_ohm:g} Ω.", "Correct it.")
    is_zero_span = _is_zero_span(blocks[0])
    offsets = offsets_in(settings.header)
    return SavedTrace(
        source=grid.source,
        format=format_name,
        sweeps=tuple(sweep for block in blocks for sweep in _sweeps(grid, block, options)),
        instrument=_instrument(grid, format_name, settings),
        zero_span=is_zero_span,
        center_hz=settings.number(*_CENTER, *_START[:3]) if is_zero_span else None,
        rbw_hz=settings.number("rbw", "resolution bandwidth"),
        vbw_hz=settings.number("vbw", "video bandwidth"),
        ranges=_ranges(grid),
        impedance_ohm=impedance_ohm,
        offset_db=offsets.added_db,
        frequency_offset_hz=settings.number("freq offset", "frequency offset") or 0.0,
        alterations=_alterations(blocks, offsets.doubtful),
    )


def _is_zero_span(block: Block) -> bool:
    settings = block.settings
    if block.axis and block.axis.unit in SECONDS:
        return True
    start = settings.number(*_START)
    is_one_frequency = start is not None and start == settings.number(*_STOP)
    return is_one_frequency or settings.number("span", "span freq") == 0


def _sweeps(grid: Grid, block: Block, options: ReadOptions) -> list[FileTrace]:
    settings = block.settings
    require_count(grid, settings.number(*_POINTS), len(block.rows))
    columns = [*filter(None, [block.axis]), *block.levels]
    table = table_of(grid, block.rows, columns, options.decimal_mark)
    axis = _axis(table, block, options)
    sweeps: dict[str, FileTrace] = {}
    for number, column in enumerate(block.levels, 1):
        sweep = FileTrace(
            name=column.heading,
            axis=axis,
            levels=table.values(column),
            unit=column.unit,
            detector=settings.text(*_DETECTOR, position=number) or settings.text(*_DETECTOR),
            mode=settings.text(*_MODE, position=number) or settings.text(*_MODE),
        )
        if twin := sweeps.get(sweep.name):
            sweep = replace(twin, levels=list(map(max, twin.levels, sweep.levels)))
        sweeps[sweep.name] = sweep
    return list(sweeps.values())


def _axis(table: Table, block: Block, options: ReadOptions) -> list[float]:
    settings, count = block.settings, len(block.rows)
    if block.axis and block.axis.unit in SECONDS:
        return table.scaled(block.axis, SECONDS, block.axis.unit)
    start, stop = settings.number(*_START), settings.number(*_STOP)
    if _is_zero_span(block):  # the axis column may then hold anything
        start, stop = 0.0, settings.number(*_SWEEP_TIME)
    elif block.axis:
        ends = [row.cell(block.axis.position) for row in (block.rows[0], block.rows[-1])]
        unit = frequency_unit_by_header(settings.header, ends, table.mark) or block.usual_unit
        axis = replace(block.axis, unit=block.axis.unit or unit)
        frequencies_hz = table.frequencies_hz(axis, options.frequency_unit)[0]
        if settings.number(*_POINTS) is None:
            _require_whole_span(table.grid, settings, frequencies_hz)
        return frequencies_hz
    if start is None or stop is None or not 0 <= start < stop < 1e13:
        cause = f"{table.grid.source} does not give the frequencies or times of its points."
        raise InputError(cause, "Save the trace again, with its header.")
    return [start + (stop - start) * index / max(count - 1, 1) for index in range(count)]


def _require_whole_span(grid: Grid, settings: Settings, frequencies_hz: Sequence[float]) -> None:
    """With no count of points declared, the span shows a file that was cut off."""
    span_hz = settings.number("span", "span freq")
    found_hz = max(frequencies_hz) - min(frequencies_hz)
    if span_hz and found_hz * (1 + 1.5 / len(frequencies_hz)) < span_hz:
        raise InputError(
            f"{grid.source} declares a span of {span_hz / 1e6:g} MHz but holds "
            f"{found_hz / 1e6:g} MHz: it was cut off or edited.",
            "Save or copy the file again.",
        )


def _instrument(grid: Grid, format_name: str, settings: Settings) -> str | None:
    for row in grid.rows[:6]:
        is_version = format_name.startswith("keysight-x") and re.match(r"[A-Z]\.\d", row.cells[0])
        if is_version or key_of(row).endswith("machine module"):
            return shown(row.cell(1)) or None
    return settings.text("model", "instrument", "type")


def _ranges(grid: Grid) -> tuple[tuple[float, float, float], ...]:
    ranges = [(start, stop, rbw) for start, stop, rbw, _ in scan_ranges(grid)]
    for at, row in enumerate(grid.rows[:300]):
        if re.fullmatch(r"scan \d+", key_of(row)):
            settings = Settings(grid, grid.rows[at : at + 8])
            start, stop, rbw = (settings.number(key) for key in ("start", "stop", "rbw"))
            if start is not None and stop and rbw:
                ranges.append((start, stop, rbw))
    return tuple(ranges)


def _alterations(blocks: Sequence[Block], offsets: list[str]) -> tuple[str, ...] | None:
    found = offsets + [
        f"{shown(row.cells[0])} is {shown(cell)}"
        for block in blocks
        for key in (*_CORRECTIONS, "antenna unit", *_ARITHMETIC)
        for row in block.settings.rows(key)
        for cell in row.cells[1:9]
        if is_set(cell)
    ]
    can_tell = found or blocks[0].settings.rows(*_CORRECTIONS)
    return tuple(dict.fromkeys(found)) if can_tell else None
