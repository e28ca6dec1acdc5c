"""What a user can state where a file leaves it open."""

from dataclasses import dataclass

from threemeter.analysis.measurement import Polarization
from threemeter.formats.numbers import Mark


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Plain values only: `dataclasses.asdict` gives JSON, and `ReadOptions(**that)` reads it."""

    encoding: str | None = None
    decimal_mark: Mark | None = None
    sheet: str | None = None
    column: str | None = None  # of the values: its heading, or its number from 1
    frequency_unit: str | None = None
    unit: str | None = None  # of the values
    polarization: Polarization | None = None
    corrected: bool | None = None  # a trace's levels already include the corrections
