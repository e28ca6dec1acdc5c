"""Corrected levels of one transmitter: what a measurement hands to the rules."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

Polarization = Literal["horizontal", "vertical"]
POLARIZATIONS: tuple[Polarization, ...] = ("horizontal", "vertical")


@dataclass(frozen=True, kw_only=True)
class Reading:
    """The strongest emission of one orientation and polarization."""

    orientation: str | None = None
    polarization: str | None = None
    azimuth_deg: float | None = None
    height_cm: float | None = None
    reading_dbuv: float | None = None
    antenna_factor_db: float | None = None
    cable_loss_db: float | None = None
    preamp_gain_db: float | None = None
    peak_dbuv_m: float
    average_dbuv_m: float | None = None


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """The `measurement` of a result. Peak and average are the highest among the readings."""

    peak_dbuv_m: float
    distance_m: float
    readings: tuple[Reading, ...]
    average_dbuv_m: float | None = None
    carrier_mhz: float | None = None
    pulse_duty_cycle: float | None = None
    bandwidth_20db_khz: float | None = None
    bandwidth_99_khz: float | None = None
    bandwidth_limited_by_rbw: bool | None = None
    notes: tuple[str, ...] = ()
    #: Further JSON keys that no rule reads (coverage, pulses, settings); copied into the result.
    details: Mapping[str, Any] = field(default_factory=dict)
