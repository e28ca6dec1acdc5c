"""The transmitter on the turntable, as data."""

from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, Field, ValidationInfo, field_validator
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
Kilohertz = Annotated[float, Field(strict=True, ge=-900, le=900)]


def _has_pulses(pulses: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    if not pulses or any(on_us < 0.1 for on_us, _ in pulses):
        raise ValueError("give at least one [on, off] pair, each on for 0.1 µs or more")
    return pulses


Pulses = Annotated[tuple[tuple[Microseconds, Microseconds], ...], AfterValidator(_has_pulses)]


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
class LongFrame:
    """A frame of its own that takes the place of the usual ones, timed from each press."""

    every_s: BurstSeconds = 4.0
    length_s: BurstSeconds = 0.15
    first_s: NotNegative | None = None
    pulses_us: Pulses = ((1000.0, 500.0),)


@dataclass(frozen=True, kw_only=True, config=STRICT)
class Pause:
    """One silence. The device then starts afresh, as at a press."""

    at_s: NotNegative = 0.0
    for_s: Positive


@dataclass(frozen=True, kw_only=True, config=STRICT)
class Habits:
    """How a transmitter is keyed. A transmission is one press, or one burst within a press."""

    modulation: Literal["ook", "fsk", "cw"] = "ook"
    pulses_us: Pulses = DEMO_PULSES_US
    deviation_khz: Annotated[float, Field(strict=True, gt=0, le=1000)] = 30.0
    bit_rate_bps: Annotated[float, Field(strict=True, ge=1, le=500e3)] = 4800.0
    burst_s: BurstSeconds | None = None
    burst_interval_s: BurstSeconds | None = None

    press_s: BurstSeconds | None = None
    pause_s: BurstSeconds = 1.0
    pause_jitter: Annotated[float, Field(strict=True, ge=0, le=0.9)] = 0.0
    timeout_s: BurstSeconds | None = None
    phase_s: NotNegative = 0.0
    pauses: tuple[Pause, ...] = ()

    preamble_s: NotNegative = 0.0
    long_frame: LongFrame | None = None
    rolling_code: Flag = False
    overshoot_db: Annotated[float, Field(strict=True, ge=0, le=20)] = 0.0
    sag_db: Annotated[float, Field(strict=True, ge=0, le=60)] = 0.0
    sag_s: Positive | None = None
    leak_db: Annotated[float, Field(strict=True, ge=-200, lt=0)] | None = None
    chirp_khz: Kilohertz = 0.0
    chirp_us: Annotated[float, Field(strict=True, ge=1, le=1e6)] = 150.0
    second_channel_khz: Annotated[float, Field(strict=True, ge=-5000, le=5000)] | None = None
    second_channel_db: Decibels = 0.0
    hop: Literal["frame", "press"] = "frame"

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


@dataclass(frozen=True, kw_only=True, config=STRICT)
class Interferer(Habits):
    """A signal from elsewhere, which does not follow the table. Steady unless it is keyed."""

    frequency_mhz: Megahertz
    field_dbuv_m: Decibels
    modulation: Literal["ook", "fsk", "cw"] = "cw"
    at_s: NotNegative | None = None
    for_s: Positive | None = None
    #: How far it falls below `field_dbuv_m` at some heights and polarizations.
    mast_db: Annotated[float, Field(strict=True, ge=0, le=60)] = 0.0


@dataclass(frozen=True, kw_only=True, config=STRICT)
class Spur:
    """A harmonic, or an emission at a frequency of its own. Its level is its true maximum.

    It is `keyed` with the carrier, steady while the device is `pressed`, or `always` on while the
    device is switched on. With no `dipoles` it has a random pattern, fixed by its frequency.
    """

    harmonic: Annotated[int, Field(strict=True, ge=2, le=20)] | None = None
    frequency_mhz: Megahertz | None = None
    peak_dbuv_m: Decibels
    runs: Literal["keyed", "pressed", "always"] | None = None
    pulses_us: Pulses | None = None
    dipoles: tuple[Dipole, ...] = ()

    @field_validator("frequency_mhz")
    @classmethod
    def _one_frequency(cls, frequency_mhz: float | None, info: ValidationInfo) -> float | None:
        if "harmonic" in info.data and (info.data["harmonic"] is None) == (frequency_mhz is None):
            raise ValueError("give either harmonic or frequency_mhz")
        return frequency_mhz


@dataclass(frozen=True, kw_only=True, config=STRICT)
class Device(Habits):
    """A transmitter. Its times count from the moment it is put on the table.

    The levels are true maxima over 360° and 1 to 4 m, lying unrotated. Give `peak_dbuv_m` or one
    polarization to scale the whole pattern, or both polarizations to scale each by itself. With
    none of them it has the demo's levels.
    """

    frequency_mhz: Megahertz = 433.92
    carrier_offset_khz: Kilohertz = 31.0
    drift_khz: Kilohertz = 0.0
    drift_s: Positive = 120.0

    silent: Flag = False
    stops_at_s: NotNegative | None = None
    fades_at_s: NotNegative | None = None
    fade_db: Decibels = 6.0
    fade_s: Positive = 10.0
    battery_db_per_min: Annotated[float, Field(strict=True, ge=0, le=60)] = 0.0
    interferer: Interferer | None = None
    spurs: tuple[Spur, ...] = ()
    #: For how long it sends after one brief press. Bursts go on without end unless this is given.
    transmission_s: Positive | None = None

    height_m: Annotated[float, Field(strict=True, gt=0, le=4)] = 0.8
    dipoles: tuple[Dipole, ...] = DEMO_DIPOLES
    horizontal_dbuv_m: Decibels | None = None
    vertical_dbuv_m: Decibels | None = None
    peak_dbuv_m: Decibels | None = None

    @field_validator("dipoles")
    @classmethod
    def _has_dipoles(cls, dipoles: tuple[Dipole, ...]) -> tuple[Dipole, ...]:
        if not dipoles:
            raise ValueError("give at least one dipole")
        return dipoles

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
