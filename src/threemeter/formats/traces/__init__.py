"""Saved traces, known by their content."""

from dataclasses import replace
from pathlib import Path

from threemeter.errors import InputError
from threemeter.formats.grid import Grid, read_grid
from threemeter.formats.options import ReadOptions
from threemeter.formats.table import Column, pick, settle_unit
from threemeter.formats.text import OpenQuestion, shown
from threemeter.formats.traces.blocks import from_blocks
from threemeter.formats.traces.contents import LEVEL_UNITS, FileTrace, SavedTrace
from threemeter.formats.traces.instruments import recognise
from threemeter.formats.traces.plain import read_plain

_EMPTY_BELOW_DB = -500  # an unused trace holds −1000 dBm, or less
_HIGHEST_DB = 300


def read_trace(path: Path, options: ReadOptions | None = None) -> SavedTrace:
    """Every trace in the file that holds data, or the one that `options.column` names.

    Its `source` is the file's name without its folder, so a copy gives the same result.
    """
    options = options or ReadOptions()
    grid = read_grid(path, encoding=options.encoding, sheet=options.sheet)
    return replace(trace_in(grid, options), source=shown(path.name, 200))


def trace_in(grid: Grid, options: ReadOptions) -> SavedTrace:
    if known := recognise(grid):
        format_name, cut = known
        trace = from_blocks(grid, format_name, cut(grid), options)
        if options.column:
            names = [Column(at, sweep.name) for at, sweep in enumerate(trace.sweeps)]
            trace = replace(trace, sweeps=(trace.sweeps[pick(grid, names, options.column)],))
    else:
        trace = read_plain(grid, options)
    filled = [sweep for sweep in trace.sweeps if max(sweep.levels) > _EMPTY_BELOW_DB]
    if not filled:
        cause = f"{grid.source}: the trace is empty."
        raise InputError(cause, "Choose or save a trace that holds a measurement.")
    fitting = [one for one in filled if options.polarization in (None, one.polarization)]
    sweeps = tuple(_as_stated(grid, sweep, options) for sweep in fitting or filled)
    if abs(trace.offset_db) > _HIGHEST_DB:
        raise InputError(f"{grid.source} has an offset of {trace.offset_db:g} dB.", "Correct it.")
    return replace(trace, sweeps=sweeps, corrected=options.corrected)


def _as_stated(grid: Grid, sweep: FileTrace, options: ReadOptions) -> FileTrace:
    unit = settle_unit(grid, None if sweep.unit == "dB" else sweep.unit, options.unit, "unit")
    if unit and unit not in LEVEL_UNITS:
        raise InputError(
            f"{grid.source}: {sweep.name} is in {shown(unit)}, which is no level at an analyzer "
            "and no electric field.",
            "Use a trace in dBm, dBuV or dBuV/m.",
        )
    highest = max(sweep.levels)
    if highest > (_HIGHEST_DB if (unit or "dB").startswith("dB") else 1e12):
        raise InputError(
            f"{grid.source}: {sweep.name} reaches {highest:g}, which is not a level.",
            "Check the order of the columns, the unit and the decimal mark.",
        )
    if sweep.polarization and options.polarization not in (None, sweep.polarization):
        cause = f"{grid.source} is of {sweep.polarization} polarization."
        raise OpenQuestion(cause, "polarization", sweep.polarization)
    return replace(
        sweep,
        unit=unit,
        levels=[max(level, 2 * _EMPTY_BELOW_DB) for level in sweep.levels],
        polarization=options.polarization or sweep.polarization,
    )
