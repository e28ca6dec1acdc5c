"""A trace that an analyzer saved, in the file's own units and order."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from threemeter.analysis.decibels import to_db

#: Each unit's decibels per decade (0 if it is in dB already), and what takes it to dBµV or dBµV/m.
#: A power is across 1 Ω here; the input's impedance comes on top.
_TO_DBUV = {
    "dBuV": (0, 0),
    "dBmV": (0, 60),
    "dBV": (0, 120),
    "uV": (20, 0),
    "mV": (20, 60),
    "V": (20, 120),
    "dBm": (0, 90),
    "dBW": (0, 120),
    "uW": (10, 60),
    "mW": (10, 90),
    "W": (10, 120),
}
_POWERS = ("dBm", "dBW", "uW", "mW", "W")
FIELD_UNITS = tuple(f"{unit}/m" for unit in _TO_DBUV if unit not in _POWERS)
LEVEL_UNITS = (*_TO_DBUV, *FIELD_UNITS)


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """One of the file's traces. `axis` is in Hz, or in seconds for zero span."""

    name: str
    axis: Sequence[float]
    levels: Sequence[float]
    unit: str | None
    detector: str | None = None
    mode: str | None = None
    polarization: str | None = None

    @property
    def peak_index(self) -> int:
        """Of the highest point; of equal ones, the first in the file."""
        return max(range(len(self.levels)), key=self.levels.__getitem__)


@dataclass(frozen=True, kw_only=True)
class SavedTrace:
    """None is a setting that the file does not record."""

    source: str
    format: str
    sweeps: tuple[Sweep, ...]  # at least one; empty traces are left out
    instrument: str | None = None
    zero_span: bool = False
    center_hz: float | None = None
    rbw_hz: float | None = None
    vbw_hz: float | None = None
    #: A receiver's scan has (start, stop, RBW) for each range, in Hz.
    ranges: tuple[tuple[float, float, float], ...] = ()
    impedance_ohm: float = 50.0
    #: What the analyzer added to every level: its level offset, less its external gain.
    offset_db: float = 0.0
    frequency_offset_hz: float = 0.0
    #: The settings that changed the levels by an amount that the file does not hold.
    alterations: tuple[str, ...] | None = None
    #: The user's word on whether the levels are field strength already.
    corrected: bool | None = None

    def rbw_at(self, frequency_hz: float) -> float | None:
        inside = (rbw for start, stop, rbw in self.ranges if start <= frequency_hz <= stop)
        return next(inside, self.rbw_hz)

    def levels_dbuv(self, sweep: Sweep) -> list[float]:
        """In dBµV, or dBµV/m for a field. The sweep's unit must be known."""
        unit = (sweep.unit or "").removesuffix("/m")
        per_decade, shift_db = _TO_DBUV[unit]
        shift = shift_db + (to_db(self.impedance_ohm) if unit in _POWERS else 0)
        if not per_decade:
            return [level + shift for level in sweep.levels]
        return [per_decade * math.log10(max(level, 1e-30)) + shift for level in sweep.levels]
