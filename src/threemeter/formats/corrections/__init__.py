"""Correction files, known by their content, as the values that the field formula takes."""

import statistics
from dataclasses import dataclass, replace
from typing import Literal

from threemeter.analysis.corrections import Kind
from threemeter.analysis.power import DIPOLE_GAIN_DBI
from threemeter.errors import InputError
from threemeter.formats.corrections import touchstone, vendors
from threemeter.formats.corrections.plain import read_plain
from threemeter.formats.corrections.series import Quantity, Series
from threemeter.formats.grid import Grid
from threemeter.formats.layout import find_table
from threemeter.formats.limits import in_bulk
from threemeter.formats.options import ReadOptions
from threemeter.formats.table import settle_unit
from threemeter.formats.text import OpenQuestion
from threemeter.formats.traces.instruments import recognise
from threemeter.formats.units import ratio_in

Sign = Literal["as-written", "reversed"]

#: What a file's numbers are multiplied by, for each kind that they can serve as.
_SIGNS: dict[Kind, dict[Quantity | None, int]] = {
    "antenna-factor": {"antenna-factor": 1, "added": 1, None: 1},
    "antenna-gain": {"antenna-gain": 1, "gain": 1, None: 1},
    "cable-loss": {"loss": 1, "added": 1, "transmission": -1, "gain": -1, None: 1},
    "preamp-gain": {"gain": 1, "transmission": 1, "added": -1, "loss": -1, None: 1},
}
_UNITS: dict[Kind, tuple[str, ...]] = {
    "antenna-factor": ("dB/m", "dB", "dBuV/m", "ratio"),
    "antenna-gain": ("dBi", "dBd", "dB", "ratio"),
    "cable-loss": ("dB", "ratio"),
    "preamp-gain": ("dB", "ratio"),
}
_KINDS: dict[Quantity | None, Kind] = {
    "antenna-factor": "antenna-factor",
    "antenna-gain": "antenna-gain",
    "loss": "cable-loss",
}
_SAME_DB = 0.005
_RIPPLE_DB = 0.1
_LARGEST_DB = 1000


@dataclass(frozen=True, kw_only=True)
class Correction:
    """Rising frequencies; losses and gains positive; an antenna's gain in dBi."""

    kind: Kind
    frequencies_mhz: tuple[float, ...]
    values_db: tuple[float, ...]
    sign: Sign
    as_read: Series


@in_bulk()
def read_correction(
    grid: Grid,
    kind: Kind | None,
    options: ReadOptions,
    *,
    sign: Sign | None = None,
    confirmed: bool = False,
) -> list[Correction]:
    """The file's one table, or one for each polarization. With no `kind`, the file must show it."""
    found = []
    for series in _read(grid, kind, options):
        if not series.lines:
            raise InputError(f"{grid.source} has no rows of data.", "Save the file again.")
        series = _with_unit(grid, series, options.unit)
        correction = _as_kind(grid, series, kind or _kind_shown(grid, series), sign)
        if not confirmed:
            _question_sign(grid, correction)
        found.append(correction)
    return found


def _read(grid: Grid, kind: Kind | None, options: ReadOptions) -> list[Series]:
    vendors.refuse_limit_lines(grid)
    if recognise(grid):
        raise InputError(f"{grid.source} is a saved trace.", "Choose the correction's file.")
    if vendors.is_mpylab(grid):
        return [vendors.read_mpylab(grid, options)]
    if vendors.is_keysight(grid):
        return [vendors.read_keysight(grid, options)]
    if vendors.is_transducer(grid):
        return [vendors.read_transducer(grid, options)]
    if vendors.is_fieldfox(grid):
        return read_plain(vendors.fieldfox_tables(grid, options), "fieldfox", kind, options)
    if touchstone.is_touchstone(grid):
        return [touchstone.read_touchstone(grid, options)]
    if sections := vendors.cable_sections(grid):
        return _one_direction(sections, kind, options)
    table = find_table(grid, options.decimal_mark)
    is_network = table.columns[0].heading.lower() == "freq[hz]" and grid.separator == ";"
    name = "xlsx" if grid.sheet is not None else "rohde-schwarz-network" if is_network else "plain"
    return read_plain([table], name, kind, options)


def _one_direction(
    sections: dict[str, Grid], kind: Kind | None, options: ReadOptions
) -> list[Series]:
    """A tester's cable file has a table for Tx and one for Rx. If they differ, the user chooses."""
    chosen = (options.column or "").strip(" []").capitalize()
    if chosen in sections:
        sections, options = {chosen: sections[chosen]}, replace(options, column=None)
    first, *others = (
        read_plain([find_table(part, options.decimal_mark)], "cable-sections", kind, options)[0]
        for part in sections.values()
    )
    points = [
        sorted(zip(one.frequencies_hz, one.values_db, strict=True)) for one in (first, *others)
    ]
    if any(other != points[0] for other in points):
        cause = f"{next(iter(sections.values())).source} has tables for Tx and Rx, and they differ."
        raise OpenQuestion(cause, "column", "Tx or Rx", "Choose one with")
    return [replace(first, column=f"{first.column} of {' and '.join(sections)}")]


def _with_unit(grid: Grid, series: Series, stated: str | None) -> Series:
    stated = "ratio" if ratio_in(stated or "") else stated
    if series.unit == "dB" and stated and stated.lower() in ("dbi", "dbd", "db/m"):
        series = replace(series, unit=None)  # the user says which dB the file means
    unit = settle_unit(grid, series.unit, stated, "unit")
    if unit is None:
        return replace(series, notes=(*series.notes, "its values name no unit; dB is assumed."))
    return replace(series, unit=unit)


def _kind_shown(grid: Grid, series: Series) -> Kind:
    if series.quantity == "transmission":
        return "preamp-gain" if statistics.median(series.values_db) > 1 else "cable-loss"
    if series.quantity in _KINDS:
        return _KINDS[series.quantity]
    cause = f"{grid.source} does not say what column {series.column} is for."
    raise OpenQuestion(cause, "kind", " or ".join([*_SIGNS, "trace"]))


def _as_kind(grid: Grid, series: Series, kind: Kind, sign: Sign | None) -> Correction:
    where = f"{grid.source}: column {series.column}"
    if series.quantity not in _SIGNS[kind]:
        fitting = " or ".join(other for other in _SIGNS if series.quantity in _SIGNS[other])
        cause = f"{where} holds {str(series.quantity).replace('-', ' ')} values, not {kind}."
        raise OpenQuestion(cause, "kind", fitting, "Choose another file or column, or state")
    if series.unit and series.unit not in _UNITS[kind]:
        raise InputError(
            f"{where} is in {series.unit}, but {kind} is in {_UNITS[kind][0]}.",
            "Choose another kind, file or column.",
        )
    factor = {"as-written": 1, "reversed": -1, None: _SIGNS[kind][series.quantity]}[sign]
    offset_db = DIPOLE_GAIN_DBI if series.unit == "dBd" else 0.0
    points = _one_value_each(grid, series)
    return Correction(
        kind=kind,
        frequencies_mhz=tuple(points),
        values_db=tuple(factor * value_db + offset_db for value_db in points.values()),
        sign="as-written" if factor == 1 else "reversed",
        as_read=series,
    )


def _one_value_each(grid: Grid, series: Series) -> dict[float, float]:
    points: dict[float, float] = {}
    line_before = 0
    rows = zip(series.frequencies_hz, series.lines, series.values_db, strict=True)
    for frequency_hz, line, value_db in sorted(rows):
        frequency_mhz = round(frequency_hz / 1e6, 9)
        if abs(value_db) > _LARGEST_DB:
            cause = f"{grid.at(line)}: {value_db:g} is not a value in dB."
            raise InputError(cause, "Check the column, and the decimal mark of that row.")
        if abs(points.setdefault(frequency_mhz, value_db) - value_db) > _SAME_DB:
            raise InputError(
                f"{grid.at(line)} gives {value_db:g} for {frequency_mhz:.9g} MHz, but line "
                f"{line_before} gives {points[frequency_mhz]:g}.",
                "Remove the row that does not count. Two tables need a file or a column each.",
            )
        line_before = line
    return points


def _question_sign(grid: Grid, correction: Correction) -> None:
    """A wrong sign is an error of twice the value, so no absolute value is ever taken."""
    values_db = correction.values_db
    typical_db = statistics.median(values_db)
    is_negative = max(values_db) <= 0 and min(values_db) < -_RIPPLE_DB
    if correction.kind == "cable-loss" and (is_negative or typical_db < -_RIPPLE_DB):
        cause = f"as a loss, it is about {typical_db:.2f} dB, which is really a gain."
    elif correction.kind == "preamp-gain" and is_negative:
        cause = f"as a gain, it is about {typical_db:.2f} dB, which is really a loss."
    else:
        return
    other = "reversed" if correction.sign == "as-written" else "as-written"
    advice = "Check its kind. If the file only has the other sign convention, state"
    raise OpenQuestion(f"{grid.source}: {cause}", "sign", other, advice)
