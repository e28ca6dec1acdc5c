"""Limits that a table gives as one formula for each band of frequencies."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from threemeter.analysis.step import Step, derived, given


class Band(NamedTuple):
    low_mhz: float
    high_mhz: float
    formula: str
    limit: Callable[[float], float]

    def step(self, frequency_mhz: float, label: str, symbol: str, unit: str) -> Step:
        value = float(self.limit(frequency_mhz))
        if "f_MHz" not in self.formula:
            return given(label, symbol, value, unit)
        return derived(label, symbol, self.formula, value, unit, f_MHz=frequency_mhz)


def lowest_limit(
    bands: Iterable[Band], frequency_mhz: float, label: str, symbol: str, unit: str
) -> Step | None:
    """The limit at a frequency, the lower one on a shared edge; None outside every band."""
    steps = [
        band.step(frequency_mhz, label, symbol, unit)
        for band in bands
        if band.low_mhz <= frequency_mhz <= band.high_mhz
    ]
    return min(steps, key=lambda step: step.value, default=None)
