"""How a file was read, as a JSON document and as curves to plot."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from threemeter.analysis.corrections import ANTENNAS, Curve, Kind
from threemeter.analysis.saved import find_signal
from threemeter.errors import InputError
from threemeter.formats.corrections import Sign, read_correction
from threemeter.formats.corrections.plain import quantity_of
from threemeter.formats.grid import Grid
from threemeter.formats.layout import find_table
from threemeter.formats.options import ReadOptions
from threemeter.formats.separators import SEPARATORS
from threemeter.formats.settings import stated_in
from threemeter.formats.text import OpenQuestion, shown
from threemeter.formats.traces import trace_in
from threemeter.formats.traces.contents import (
    LEVEL_UNITS,
    FileTrace,
    SavedTrace,
    is_field,
    setting_notes,
)
from threemeter.formats.traces.instruments import recognise


@dataclass(frozen=True, kw_only=True)
class Inspection:
    document: dict[str, Any]
    curves: Sequence[tuple[str, Sequence[float], Sequence[float]]]  # name, x, y
    x_label: str
    y_label: str
    marker: tuple[float, float] | None
    logarithmic: bool = False


def looks_like_trace(grid: Grid, options: ReadOptions) -> bool:
    if recognise(grid):
        return True
    try:
        table = find_table(grid, options.decimal_mark)
    except InputError:
        return False
    columns = table.columns
    if any(one.name in ("rbw", "vbw") for one in stated_in(table.titles)):
        return not any(map(quantity_of, columns))
    levels = [column for column in columns if column.unit in LEVEL_UNITS and column.unit != "V"]
    return not all(map(quantity_of, levels))  # an antenna factor may be headed dBuV/m


def _about(grid: Grid, kind: str, file_format: str) -> dict[str, Any]:
    return {
        "format": 1,
        "ok": True,
        "file": grid.source,
        "kind": kind,
        "file_format": file_format,
        "encoding": grid.encoding,
        "separator": SEPARATORS.get(grid.separator or ""),
        "sheet": grid.sheet,
    }


def inspect_correction(
    grid: Grid,
    kind: Kind | None,
    options: ReadOptions,
    at_mhz: float | None,
    *,
    sign: Sign | None = None,
    interpolation: str | None = None,
    confirmed: bool = False,
) -> Inspection:
    table, *others = read_correction(grid, kind, options, sign=sign, confirmed=confirmed)
    if others:
        cause = f"{grid.source} has a table for each polarization."
        raise OpenQuestion(cause, "polarization", "horizontal or vertical", "Choose one with")
    read = table.as_read
    curve = Curve(
        index=0,
        kind=table.kind,
        name=grid.source,
        frequencies_mhz=table.frequencies_mhz,
        values_db=table.values_db,
        logarithmic=interpolation == "logarithmic" if interpolation else read.logarithmic,
        unlabelled=read.quantity is None,
        confirmed=confirmed,
        notes=read.notes,
    )
    value_db = None if at_mhz is None else curve.value_db(at_mhz)
    notes = curve.notes if at_mhz is None else curve.notes_at(at_mhz)
    used_as = "antenna factor" if table.kind in ANTENNAS else table.kind.replace("-", " ")
    points = curve.points
    return Inspection(
        document=_about(grid, table.kind, read.format)
        | {
            "column": read.column,
            "polarization": read.polarization,
            "frequency_unit": read.frequency_unit,
            "unit": read.unit,
            "sign": table.sign,
            "points": len(table.frequencies_mhz),
            "range_mhz": [table.frequencies_mhz[0], table.frequencies_mhz[-1]],
            "interpolation": "logarithmic" if curve.logarithmic else "linear",
            "at_mhz": at_mhz,
            "value_db": value_db,
            "used_as": used_as,
            "notes": [note.removeprefix(f"{grid.source}: ") for note in notes],
        },
        curves=[(used_as, [mhz for mhz, _ in points], [db for _, db in points])],
        x_label="Frequency (MHz)",
        y_label=f"{used_as.capitalize()} ({'dB/m' if table.kind in ANTENNAS else 'dB'})",
        marker=None if at_mhz is None or value_db is None else (at_mhz, value_db),
        logarithmic=curve.logarithmic,
    )


def inspect_trace(grid: Grid, options: ReadOptions, at_mhz: float | None) -> Inspection:
    trace = trace_in(grid, options)
    first = trace.sweeps[0]
    scale = 1e3 if trace.zero_span else 1e-6
    extent = [min(first.axis), max(first.axis)]
    peak = _peak(trace, first)
    channel_mhz = at_mhz or peak["peak_frequency_mhz"] or 0.0
    notes = setting_notes(trace, first, channel_mhz * 1e6)
    corrected = None
    try:
        if is_field(trace, first) or trace.alterations is not None or trace.corrected is not None:
            corrected = is_field(trace, first)
        else:
            notes.append("it does not say whether the analyzer applied corrections of its own.")
    except InputError as error:
        notes.append(f"it {error.cause.removeprefix(f'{grid.source} ')} {error.remedy}")
    duty_cycle = None
    if trace.zero_span and first.unit:
        center_hz = trace.center_hz or 0.0
        signal = find_signal(trace.capture(first, center_hz, bool(corrected)), center_hz)
        duty_cycle = signal.duty.cycle if signal.duty else None
        notes += [f"{signal.warning}."] if signal.warning else signal.notes
    marked, nearest = first.peak_index, {}
    if at_mhz is not None and not trace.zero_span and extent[0] <= at_mhz * 1e6 <= extent[1]:
        marked = _nearest(first, at_mhz * 1e6)
        nearest = {"nearest_mhz": first.axis[marked] / 1e6, "level": first.levels[marked]}
    elif at_mhz is not None and not trace.zero_span:
        notes.append(f"it has no point at {at_mhz:g} MHz.")
    return Inspection(
        document=_about(grid, "trace", trace.format)
        | {
            "instrument": trace.instrument,
            "column": first.name.removeprefix("column "),
            "unit": first.unit,
            "points": len(first.levels),
            "zero_span": trace.zero_span,
            "range_mhz": None if trace.zero_span else [hertz / 1e6 for hertz in extent],
            "duration_s": extent[1] - extent[0] if trace.zero_span else None,
            "pulse_duty_cycle": duty_cycle,
            "rbw_hz": trace.rbw_at(channel_mhz * 1e6),
            "detector": first.detector,
            "trace_mode": first.mode,
            "offset_db": trace.offset_db,
            "corrected": corrected,
            **peak,
            "at_mhz": at_mhz,
            **nearest,
            "traces": [{"name": one.name, **_peak(trace, one)} for one in trace.sweeps],
            "notes": notes,
        },
        curves=[_curve(sweep, scale) for sweep in trace.sweeps],
        x_label="Time (ms)" if trace.zero_span else "Frequency (MHz)",
        y_label=f"Level ({shown(first.unit or 'unit not stated').replace('uV', 'µV')})",
        marker=(first.axis[marked] * scale, first.levels[marked]),
    )


def _peak(trace: SavedTrace, sweep: FileTrace) -> dict[str, Any]:
    index = sweep.peak_index
    frequency_hz = trace.center_hz if trace.zero_span else sweep.axis[index]
    return {
        "peak_level": sweep.levels[index],
        "peak_frequency_mhz": None if frequency_hz is None else frequency_hz / 1e6,
    }


def _nearest(sweep: FileTrace, frequency_hz: float) -> int:
    """Return the nearest point's index; of two at one frequency, the higher one's."""
    return min(
        range(len(sweep.axis)),
        key=lambda index: (abs(sweep.axis[index] - frequency_hz), -sweep.levels[index]),
    )


def _curve(sweep: FileTrace, scale: float) -> tuple[str, list[float], list[float]]:
    points = sorted(zip(sweep.axis, sweep.levels, strict=True))
    return sweep.name, [x * scale for x, _ in points], [level for _, level in points]
