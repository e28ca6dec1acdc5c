"""Everything that can be chosen about a simulated chamber."""

import dataclasses
import difflib
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, TypeAdapter, ValidationError, ValidationInfo, field_validator
from pydantic.dataclasses import dataclass

from threemeter_sims.analyzers.models import find_model
from threemeter_sims.device import Device, Dipole, Interferer, LongFrame, Pause, Spur
from threemeter_sims.faults import Fault
from threemeter_sims.values import (
    STRICT,
    Decibels,
    Flag,
    Limits,
    Megahertz,
    NotNegative,
    Number,
    Positive,
)

Share = Annotated[float, Field(strict=True, ge=0, le=1)]


class ScenarioError(ValueError):
    """A scenario that cannot be used. `faults` lists each (key, cause)."""

    def __init__(self, faults: list[tuple[str, str]]) -> None:
        super().__init__("\n".join(f"{key}: {cause}" for key, cause in faults))
        self.faults = faults


@dataclass(frozen=True, kw_only=True, config=STRICT)
class ExternalPreamp:
    """An amplifier between cable and analyzer. `compression_dbm` is its output at 1 dB loss."""

    gain_db: Decibels = 30.0
    compression_dbm: Decibels = 10.0
    noise_figure_db: Decibels = 3.0
    #: The output at which its harmonics would be as strong as the signal. With none, it makes none.
    harmonic_intercept_dbm: Decibels | None = None


@dataclass(frozen=True, kw_only=True, config=STRICT)
class Horn:
    """The path above 1 GHz. A `switched` one is connected whenever the analyzer tunes there."""

    preamp: ExternalPreamp = dataclasses.field(
        default_factory=lambda: ExternalPreamp(gain_db=38, harmonic_intercept_dbm=25)
    )
    preamp_powered: Flag = True
    high_pass_mhz: Positive = 1000.0
    rejection_db: Decibels = 40.0
    beamwidth_deg: Positive = 50.0
    floor_reflection: Share = 0.1
    table_height_cm: Annotated[float, Field(strict=True, ge=10, le=400)] = 150.0
    switched: Flag = False


@dataclass(frozen=True, kw_only=True, config=STRICT)
class Surroundings:
    """Walls and a ceiling that reflect this share of the field, and the antenna's own pattern."""

    reflection: Share = 0.2
    reflection_phase_deg: Number = 0.0
    behind_table_m: Positive = 2.0
    behind_antenna_m: Positive = 2.0
    left_m: Positive = 2.5
    right_m: Positive = 3.0
    ceiling_m: Annotated[float, Field(strict=True, gt=4, le=100)] = 5.5
    beamwidth_deg: Positive = 65.0
    cross_polarization_db: Decibels = 20.0
    cross_phase_deg: Number = 0.0


@dataclass(frozen=True, kw_only=True, config=STRICT)
class LastUser:
    """What was left switched on in the analyzer. A model ignores what it does not have."""

    level_offset_db: Decibels = 10.0
    external_gain_db: Decibels = 6.0
    correction_db: Decibels = 13.0
    frequency_offset_hz: Number = 2e6
    impedance_ohm: Literal[50, 75] = 75
    unit: Literal["DBM", "DBMV", "DBUV", "V", "W"] = "DBUV"
    max_hold: Flag = True
    video_trigger: Flag = True
    user_preset: Flag = True


@dataclass(frozen=True, kw_only=True, config=STRICT)
class Scenario:
    """A chamber, its instruments and the device in it. The defaults are the demo's."""

    seed: Annotated[int, Field(strict=True, ge=0)] = 0
    device: Device = dataclasses.field(default_factory=Device)
    neighbours: tuple[Interferer, ...] = ()
    faults: tuple[Fault, ...] = ()

    floor: Flag = True
    surroundings: Surroundings | None = None
    distance_m: Annotated[float, Field(strict=True, ge=0.5, le=100)] = 3.0
    antenna_factor_db: Decibels | None = None
    cable_loss_db: Decibels | None = None
    external_preamp: ExternalPreamp | None = None
    horn: Horn | None = None

    analyzer: Literal["keysight-x", "rohde-schwarz", "rigol-dsa", "siglent-ssa"] = "keysight-x"
    analyzer_model: str | None = None
    trace_points: Annotated[int, Field(strict=True, ge=2, le=100_001)] | None = None
    analyzer_top_mhz: Megahertz | None = None
    preamp_fitted: Flag = True
    emi_fitted: Flag = True
    dirty: Flag = True
    last_user: LastUser = dataclasses.field(default_factory=LastUser)
    query_s: NotNegative = 0.005

    positioner: Literal["innco", "maturo", "ets-2090", "ets-emcenter"] = "innco"
    table_speed_deg_s: Positive = 12.0
    mast_speed_cm_s: Positive = 15.0
    flip_s: NotNegative = 4.0
    settling_s: NotNegative = 1.0
    late_start_s: NotNegative = 0.3
    table_ramp_s: NotNegative = 0.0
    mast_ramp_s: NotNegative = 0.0
    table_backlash_deg: NotNegative = 0.0
    mast_backlash_cm: NotNegative = 0.0
    table_coast_deg: NotNegative = 0.0
    table_slip: Share = 0.0
    mast_slip: Share = 0.0
    slips_at_s: NotNegative = 0.0
    readout_lag_s: Annotated[float, Field(strict=True, ge=0, le=10)] = 0.0
    readout_period_s: Annotated[float, Field(strict=True, ge=0, le=10)] = 0.0
    readout_step: NotNegative = 0.0
    table_limits_deg: Limits = (0.0, 360.0)
    mast_limits_cm: Limits = (100.0, 400.0)
    vertical_limits_cm: Limits | None = None
    antenna_stand: Flag = False
    start_azimuth_deg: Number | None = None
    start_height_cm: Number | None = None
    start_polarization: Literal["horizontal", "vertical"] = "horizontal"
    continuous_table: Flag = False
    polarization_offset_cm: Annotated[float, Field(strict=True, ge=-50, le=50)] = 0.0
    emcenter_vertical_reply: Literal[0, 1] = 0
    prologix: Flag = False
    command_gap_s: NotNegative = 0.0

    @field_validator("analyzer_model")
    @classmethod
    def _belongs_to_the_family(cls, model: str | None, info: ValidationInfo) -> str | None:
        if "analyzer" in info.data:
            find_model(info.data["analyzer"], model)
        return model

    @field_validator("start_azimuth_deg", "start_height_cm")
    @classmethod
    def _within_limits(cls, start: float | None, info: ValidationInfo) -> float | None:
        key = "table_limits_deg" if info.field_name == "start_azimuth_deg" else "mast_limits_cm"
        limits = info.data.get(key)
        if start is not None and limits and not limits[0] <= start <= limits[1]:
            raise ValueError(f"it lies outside {key}, {limits[0]:g} to {limits[1]:g}")
        return start

    @classmethod
    def from_mapping(cls, mapping: Mapping[str, Any]) -> "Scenario":
        """Build one from plain data, such as a TOML table. Raises ScenarioError."""
        try:
            return _ADAPTER.validate_python(
                dict(mapping) if isinstance(mapping, Mapping) else mapping
            )
        except ValidationError as error:
            raise ScenarioError([_describe(entry) for entry in error.errors()]) from error


_ADAPTER = TypeAdapter(Scenario)
_TABLES: dict[str, Any] = {
    "device": Device,
    "dipoles": Dipole,
    "interferer": Interferer,
    "neighbours": Interferer,
    "long_frame": LongFrame,
    "pauses": Pause,
    "spurs": Spur,
    "horn": Horn,
    "preamp": ExternalPreamp,
    "faults": Fault,
    "external_preamp": ExternalPreamp,
    "last_user": LastUser,
    "surroundings": Surroundings,
}
_PLAIN_CAUSES = {
    "missing": "missing",
    "dataclass_type": "should be a table",
    "tuple_type": "should be a list",
}


def _describe(error: Mapping[str, Any]) -> tuple[str, str]:
    parts = error["loc"]
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in parts)
    key = key.removeprefix(".") or "simulation"
    if error["type"] == "unexpected_keyword_argument":
        tables = [part for part in parts[:-1] if isinstance(part, str)]
        owner = _TABLES[tables[-1]] if tables else Scenario
        known = [field.name for field in dataclasses.fields(owner)]
        if close := difflib.get_close_matches(str(parts[-1]), known, n=1):
            return key, f"unknown key; did you mean {close[0]}?"
        return key, f"unknown key; the keys are {', '.join(known)}"
    if error["type"] == "value_error":
        return key, str(error["ctx"]["error"])
    if error["type"] in _PLAIN_CAUSES:
        return key, _PLAIN_CAUSES[error["type"]]
    return key, f"{error['msg'].removeprefix('Input ')}, not {error['input']!r}"
