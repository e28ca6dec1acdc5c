"""The `[[correction]]` tables of a chamber file, and the chain that they make."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, StrictBool, field_validator, model_validator

from threemeter.analysis.corrections import Chain, Curve, Kind
from threemeter.analysis.measurement import Polarization
from threemeter.errors import Fault, InputError
from threemeter.formats.corrections import Correction, Sign, read_correction
from threemeter.formats.grid import read_grid
from threemeter.formats.numbers import Mark
from threemeter.formats.options import ReadOptions
from threemeter.formats.text import OpenQuestion
from threemeter.formats.units import HERTZ, unit_named
from threemeter.inputs.schema import AnyCase, Date, Number, Section

#: How a file is read.
FILE_KEYS = "interpolation frequency_unit unit column sheet encoding decimal_mark sign"
_LARGEST_DB = 200


def _dashed(value: object) -> object:
    return re.sub(r"[ _]", "-", value.strip().lower()) if isinstance(value, str) else value


class CorrectionEntry(Section):
    kind: Annotated[Kind, BeforeValidator(_dashed)]
    """What it corrects for; a filter or an attenuator is a cable loss."""
    file: str | None = None
    """Its table against frequency, relative to the chamber file."""
    value_db: Number | None = None
    """One value for every frequency, in place of a file."""
    name: str | None = None
    """What messages and the list of equipment call it; by default its file's name."""
    serial: str | None = None
    """Its serial number."""
    calibration_due: Date | None = None
    """The last day on which its calibration is valid."""
    range_mhz: tuple[Number, Number] | None = None
    """The lowest and highest frequency at which it is used."""
    polarization: Annotated[Polarization, AnyCase] | None = None
    """The only polarization for which it is used."""
    max_output_dbm: Number | None = None
    """A preamplifier's highest linear output, about 10 dB under its 1 dB compression."""
    confirmed: StrictBool = False
    """You vouch for values that look wrong."""
    interpolation: Annotated[Literal["linear", "logarithmic"], AnyCase] | None = None
    """How values between frequencies are found; by default as the file says, or linear."""
    frequency_unit: str | None = None
    """The unit of the file's frequencies, if it does not say."""
    unit: str | None = None
    """The unit of the file's values, if it does not say."""
    column: str | None = None
    """The heading or number of the column to read, if several fit."""
    sheet: str | None = None
    """The sheet to read, if the workbook has several."""
    encoding: str | None = None
    """The file's text encoding, such as cp1252, if it cannot be told."""
    decimal_mark: Annotated[Mark, AnyCase] | None = None
    """The file's decimal mark, if it cannot be told."""
    sign: Annotated[Sign, BeforeValidator(_dashed)] | None = None
    """Whether the file's values are taken as written or with their sign reversed."""

    @property
    def label(self) -> str:
        """What messages and exhibits call this entry."""
        return self.name or re.split(r"[/\\]", self.file or "")[-1] or self.kind

    @field_validator("range_mhz")
    @classmethod
    def _rising(cls, limits: tuple[float, float] | None) -> tuple[float, float] | None:
        if limits and not 0 <= limits[0] < limits[1]:
            raise ValueError("it must be [lowest, highest], as in [30, 1000].")
        return limits

    @field_validator("frequency_unit")
    @classmethod
    def _of_frequency(cls, unit: str | None) -> str | None:
        if unit is not None and unit_named(unit) not in HERTZ:
            raise ValueError("it must be Hz, kHz, MHz or GHz.")
        return unit

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.file is None) == (self.value_db is None):
            raise ValueError("give either file or value_db.")
        if self.max_output_dbm is not None and self.kind != "preamp-gain":
            raise ValueError("max_output_dbm is for a preamp-gain only.")
        if self.value_db is None:
            return self
        if stray := [key for key in FILE_KEYS.split() if getattr(self, key) is not None]:
            raise ValueError(f"{', '.join(stray)}: only for a file, not for value_db.")
        if abs(self.value_db) > _LARGEST_DB:
            raise ValueError(f"value_db = {self.value_db:g} is not a value in dB.")
        if self.value_db < 0 and self.kind in ("cable-loss", "preamp-gain") and not self.confirmed:
            raise ValueError(
                f"value_db is {self.value_db:g}, but losses and gains are positive numbers. "
                "If the value is right, state confirmed = true."
            )
        return self


def load_chain(entries: Sequence[CorrectionEntry], locate: Callable[[str], Path]) -> Chain:
    """Read every entry's table. One InputError names the faults of them all."""
    curves, faults = [], []
    for index, entry in enumerate(entries):
        try:
            curves += curves_of(entry, index, locate)
        except InputError as error:
            remedy = error.as_key if isinstance(error, OpenQuestion) else error.remedy
            faults.append(Fault(f"correction[{index + 1}]", error.cause, remedy))
    if faults:
        raise InputError.listing("The chamber file", faults)
    return Chain(tuple(curves))


def curves_of(entry: CorrectionEntry, index: int, locate: Callable[[str], Path]) -> list[Curve]:
    """One curve, or one for each polarization that its file has."""
    tables = _read(entry, locate(entry.file)) if entry.file is not None else [None]
    return [curve_of(entry, index, table) for table in tables]


def _read(entry: CorrectionEntry, path: Path) -> Sequence[Correction | None]:
    options = ReadOptions(
        decimal_mark=entry.decimal_mark,
        column=entry.column,
        frequency_unit=entry.frequency_unit,
        unit=entry.unit,
        polarization=entry.polarization,
    )
    grid = read_grid(path, encoding=entry.encoding, sheet=entry.sheet)
    return read_correction(grid, entry.kind, options, sign=entry.sign, confirmed=entry.confirmed)


def curve_of(entry: CorrectionEntry, index: int, table: Correction | None) -> Curve:
    """The entry with its file's table, or with its fixed value if `table` is None."""
    read = table.as_read if table else None
    in_file = "logarithmic" if read and read.logarithmic else "linear"
    return Curve(
        index=index,
        kind=entry.kind,
        name=entry.label,
        serial=entry.serial,
        calibration_due=entry.calibration_due,
        max_output_dbm=entry.max_output_dbm,
        frequencies_mhz=table.frequencies_mhz if table else (),
        values_db=table.values_db if table else (entry.value_db or 0.0,),
        logarithmic=(entry.interpolation or in_file) == "logarithmic",
        range_mhz=entry.range_mhz,
        polarization=entry.polarization or (read.polarization if read else None),
        unlabelled=read is not None and read.quantity is None,
        confirmed=entry.confirmed,
        notes=read.notes if read else (),
    )
