"""The transmitter on the turntable, as data."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field, ValidationInfo, field_validator
from pydantic.dataclasses import dataclass

from threemeter_sims.values import (
    STRICT,
    Decibels,
    Flag,
    Megahertz,
    NotNegative,
    Number,
    Positive,
    Vector,
)

Microseconds = Annotated[float, Field(strict=True, ge=0, le=1e9)]
BurstSeconds = Annotated[float, Field(strict=True, ge=1e-4, le=1e6)]


@dataclass(frozen=True, kw_only=True, config=STRICT)
class Dipole:
    """A short dipole. At azimuth 0, x points at the mast; z points up."""

    position_cm: Vector = (0.0, 0.0, 0.0)
    direction: Vector = (0.0, 0.0, 1.0)
    amplitude: Positive = 1.0
    phase_deg: Number = 0.0

    @field_validator("direction")
    @classmethod
    def _points_somewhere(cls, direction: Vector) -> Vector:
        if not any(direction):
            raise ValueError("a direction cannot be all zeros")
        return direction


@dataclass(frozen=True, kw_only=True, config=STRICT)
class Interferer:
    """A steady carrier from elsewhere, the same at every angle, height and polarization."""

    frequency_mhz: Megahertz
    field_dbuv_m: Decibels


DEMO_HORIZONTAL_DBUV_M = 86.83
DEMO_VERTICAL_DBUV_M = 78.44
DEMO_DIPOLES = (
    Dipole(position_cm=(7, -1, 1), direction=(-0.8, 0.9, 0.3)),
    Dipole(position_cm=(-5, -1, 2), direction=(-0.8, 0.7, -0.3), amplitude=0.7, phase_deg=-70),
    Dipole(position_cm=(5, 7, 0), direction=(1.0, 0.7, 0.2), amplitude=0.5, phase_deg=-80),
)

# A sync pulse and 24 pulse-width bits, as an EV1527 sends: at most 33.1 ms on in any 100 ms.
_SHORT_US, _LONG_US, _SYNC_GAP_US = 371.0, 1113.0, 11371.0
DEMO_PULSES_US = (
    (_SHORT_US, _SYNC_GAP_US),
    *(
        (_LONG_US, _SHORT_US) if bit == "1" else (_SHORT_US, _LONG_US)
        for bit in "010101111000000010000000"
    ),
)


@dataclass(frozen=True, kw_only=True, config=STRICT)
class Device:
    """A transmitter. Its times count from the moment it is put on the table.

    The levels are true maxima over 360° and 1 to 4 m, lying unrotated. Give `peak_dbuv_m` or one
    polarization to scale the whole pattern, or both polarizations to scale each by itself. With
    none of them it has the demo's levels.
    """

    frequency_mhz: Megahertz = 433.92
    carrier_offset_khz: Annotated[float, Field(strict=True, ge=-900, le=900)] = 31.0
    drift_khz: Annotated[float, Field(strict=True, ge=-900, le=900)] = 0.0
    drift_s: Positive = 120.0

    modulation: Literal["ook", "fsk", "cw"] = "ook"
    pulses_us: tuple[tuple[Microseconds, Microseconds], ...] = DEMO_PULSES_US
    deviation_khz: Annotated[float, Field(strict=True, gt=0, le=1000)] = 30.0
    bit_rate_bps: Annotated[float, Field(strict=True, ge=1, le=500e3)] = 4800.0
    burst_s: BurstSeconds | None = None
    burst_interval_s: BurstSeconds | None = None

    silent: Flag = False
    stops_at_s: NotNegative | None = None
    fades_at_s: NotNegative | None = None
    fade_db: Decibels = 6.0
    fade_s: Positive = 10.0
    interferer: Interferer | None = None

    height_m: Annotated[float, Field(strict=True, gt=0, le=4)] = 0.8
    dipoles: tuple[Dipole, ...] = DEMO_DIPOLES
    horizontal_dbuv_m: Decibels | None = None
    vertical_dbuv_m: Decibels | None = None
    peak_dbuv_m: Decibels | None = None

    @field_validator("pulses_us")
    @classmethod
    def _has_pulses(
        cls, pulses: tuple[tuple[float, float], ...]
    ) -> tuple[tuple[float, float], ...]:
        if not pulses or any(on_us < 0.1 for on_us, _ in pulses):
            raise ValueError("give at least one [on, off] pair, each on for 0.1 µs or more")
        return pulses

    @field_validator("dipoles")
    @classmethod
    def _has_dipoles(cls, dipoles: tuple[Dipole, ...]) -> tuple[Dipole, ...]:
        if not dipoles:
            raise ValueError("give at least one dipole")
        return dipoles

    @field_validator("burst_interval_s")
    @classmethod
    def _holds_its_burst(cls, interval_s: float | None, info: ValidationInfo) -> float | None:
        if "burst_s" in info.data:
            burst_s = info.data["burst_s"]
            if (burst_s is None) != (interval_s is None):
                raise ValueError("burst_s and burst_interval_s go together")
            if interval_s is not None and interval_s < burst_s:
                raise ValueError("bursts are timed from start to start, so it is at least burst_s")
        return interval_s

    @field_validator("peak_dbuv_m")
    @classmethod
    def _stands_alone(cls, peak: float | None, info: ValidationInfo) -> float | None:
        others = (info.data.get("horizontal_dbuv_m"), info.data.get("vertical_dbuv_m"))
        if peak is not None and others != (None, None):
            raise ValueError("give either this or a level for each polarization, not both")
        return peak


def random_device(seed: int, frequency_mhz: float = 433.92, radius_cm: float = 5.0) -> Device:
    """One to three random dipoles within `radius_cm` of the table's centre, at 85 dBµV/m."""
    random = np.random.default_rng(seed)

    def vector(length: float) -> Vector:
        components = random.normal(size=3)
        x, y, z = (components * length / np.linalg.norm(components)).tolist()
        return x, y, z

    dipoles = tuple(
        Dipole(
            position_cm=vector(radius_cm * random.random() ** (1 / 3)),
            direction=vector(1.0),
            amplitude=random.uniform(0.3, 1.0),
            phase_deg=random.uniform(0.0, 360.0),
        )
        for _ in range(random.integers(1, 4))
    )
    return Device(frequency_mhz=frequency_mhz, dipoles=dipoles, peak_dbuv_m=85.0)
