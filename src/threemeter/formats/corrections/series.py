"""A correction as its file has it, before any sign is changed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

#: What the numbers are. `added` is an analyzer's own correction, which it adds to the reading.
Quantity = Literal["antenna-factor", "antenna-gain", "loss", "gain", "transmission", "added"]


@dataclass(frozen=True, kw_only=True)
class Series:
    format: str
    column: str  # which numbers were taken, in words
    quantity: Quantity | None  # None where the file does not say
    frequency_unit: str
    unit: str | None
    lines: Sequence[int]
    frequencies_hz: Sequence[float]
    values_db: Sequence[float]
    logarithmic: bool = False
    polarization: str | None = None
    notes: tuple[str, ...] = ()
