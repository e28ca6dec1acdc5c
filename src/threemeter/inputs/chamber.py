"""The chamber file: the bench, its corrections and its uncertainty."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    StrictBool,
    ValidationInfo,
    field_validator,
    model_validator,
)

from threemeter.analysis.measurement import Polarization
from threemeter.inputs.corrections import CorrectionEntry
from threemeter.inputs.schema import AnyCase, Date, Number, Section, parse
from threemeter.inputs.uncertainty import UncertaintyRow
from threemeter.inputs.vocabulary import FieldLevel, Frequency, Text
from threemeter_drivers import AxisConfig, check_resource

#: The name of the path that the top-level corrections make.
MAIN_PATH = "main"


def _resource(text: str) -> str:
    check_resource(text, aliases=True)
    return text


def _rising(limits: tuple[float, float]) -> tuple[float, float]:
    if limits[0] > limits[1]:
        raise ValueError(f"found {list(limits)}. Give the lower limit first.")
    return limits


_Resource = Annotated[str, AfterValidator(_resource)]
_Degrees = Annotated[Number, Field(ge=-1000, le=1000)]
_Megahertz = Annotated[Number, Field(ge=0, le=1e6)]
_Centimetres = Annotated[Number, Field(ge=0, le=1000)]


class Instrument(Section):
    name: Text | None = None
    """What the list of equipment calls it; by default the model that it reports."""
    serial: Text | None = None
    """Its serial number; by default the one that it reports."""
    calibration_due: Date | None = None
    """The last day on which its calibration is valid."""
    resource: _Resource | None = None
    """Its VISA address, such as TCPIP0::192.168.1.20::5025::SOCKET."""
    baud_rate: Annotated[int, Field(strict=True, ge=50, le=4_000_000)] | None = None
    """The speed of a serial line; by default the driver's, or 9600."""
    gap_s: Annotated[Number, Field(ge=0, le=5)] = 0.0
    """A pause before each message, for an instrument that loses close ones."""
    dialect: str | None = None
    """A file that describes a model for which there is no driver."""


class AnalyzerEntry(Instrument):
    driver: Annotated[str, AnyCase] | None = None
    """The family of analyzers; by default it is chosen from what the analyzer reports."""


class AxisEntry(Instrument):
    driver: (
        Annotated[
            Literal["innco", "maturo", "ets-2090", "ets-emcenter", "manual", "dialect"], AnyCase
        ]
        | None
    ) = None
    """The family of controllers; with "manual" you are told each position."""
    axis: str | None = None
    """The device number in the controller, or an EMCenter's slot and letter."""
    tolerance: Annotated[Number, Field(gt=0, le=10)] | None = None
    """How near its target the axis has arrived, in degrees or cm; 1 by default."""

    def config(self, files: Mapping[str, Path] | None = None) -> AxisConfig:
        """`files` says where each path that was typed in the chamber file is."""
        dialect = self.dialect and (files or {}).get(self.dialect, self.dialect)
        driver = "dialect" if self.dialect is not None else self.driver or ""
        return AxisConfig(
            driver,
            self.resource,
            self.axis,
            tolerance=self.tolerance,
            dialect=dialect,
            **self._own(),
        )

    def _own(self) -> dict[str, Any]:
        raise NotImplementedError

    @model_validator(mode="before")
    @classmethod
    def _dialect_is_a_driver(cls, keys: Any) -> Any:
        if isinstance(keys, Mapping) and keys.get("dialect") is not None:
            if str(keys.get("driver") or "dialect").lower() != "dialect":
                raise ValueError("it has both a driver and a dialect. Take one out.")
            return {**keys, "driver": "dialect"}
        return keys

    @model_validator(mode="after")
    def _can_work(self) -> Self:
        # Without a driver or an address, only a simulation can supply the axis.
        if self.driver is not None and (self.resource or self.dialect is None):
            self.config()
        return self


class TurntableEntry(AxisEntry):
    limits_deg: Annotated[tuple[_Degrees, _Degrees], AfterValidator(_rising)] = (0.0, 360.0)
    """The lowest and highest angle that may be commanded."""
    continuous: StrictBool | None = None
    """Whether an ETS table turns without end."""

    def _own(self) -> dict[str, Any]:
        return {"limits": self.limits_deg, "continuous": self.continuous}


class MastEntry(AxisEntry):
    limits_cm: Annotated[tuple[_Centimetres, _Centimetres], AfterValidator(_rising)] = (100, 400)
    """The lowest and highest height that may be commanded; equal for a fixed stand."""
    flip_s: Annotated[Number, Field(ge=0, le=120)] = 6.0
    """The wait for a change of polarization that the controller cannot sense."""
    vertical_reply: str | None = None
    """What the controller answers for vertical polarization; by default the driver's."""

    def _own(self) -> dict[str, Any]:
        return {
            "limits": self.limits_cm,
            "flip_s": self.flip_s,
            "vertical_reply": self.vertical_reply,
        }


class Reference(Section):
    """A reference radiator, and the level that it is known to give at one position."""

    name: Text = "Reference radiator"
    """What the check calls it."""
    frequency_mhz: Frequency
    """Its frequency; the strongest signal within 400 kHz is read."""
    field_dbuv_m: FieldLevel
    """Its known peak field strength at the chamber's distance."""
    tolerance_db: Annotated[Number, Field(gt=0, le=20)] = 2.0
    """How far the reading may be from the known level."""
    polarization: Annotated[Polarization, AnyCase] = "vertical"
    """The polarization in which that level is known."""
    azimuth_deg: _Degrees = 0.0
    """The angle of the turntable at which that level is known."""
    height_cm: _Centimetres = 100.0
    """The height of the antenna at which that level is known."""


class PathEntry(Section):
    """A receive path: from antenna to analyzer, for one range of frequencies."""

    name: Annotated[Text, Field(min_length=1)]
    """What prompts and reports call this path."""
    range_mhz: Annotated[tuple[_Megahertz, _Megahertz], AfterValidator(_rising)]
    """The lowest and the highest frequency that it serves."""
    distance_m: Annotated[Number, Field(ge=0.1, le=100)] | None = None
    """From the device to this antenna, if that is not the chamber's distance."""
    table_height_cm: Annotated[Number, Field(ge=10, le=400)] | None = None
    """The height of the device on this path, if that is not the chamber's."""
    instruction: Text | None = None
    """What the operator must do to change to this path. With none, that needs no hands."""
    correction: Annotated[tuple[CorrectionEntry, ...], Field(min_length=1)]
    """Its antenna, cables, filters and preamplifier."""


class Chamber(Section):
    """The instruments may be left out of a chamber that only corrects saved traces."""

    name: Text = "Chamber"
    """What the documents call the chamber."""
    distance_m: Annotated[Number, Field(ge=0.1, le=100)] = 3.0
    """The distance from the device to the receiving antenna."""
    site: Annotated[Literal["semi-anechoic", "open-area", "fully-anechoic"], AnyCase] | None = None
    """The kind of test site."""
    table_height_cm: Annotated[Number, Field(ge=10, le=400)] = 80.0
    """The height of the device over the floor."""
    settle_s: Annotated[Number, Field(ge=0, le=60)] = 1.0
    """The wait for the mast to stop swaying after a move."""
    visa: str = "@py"
    """The VISA library: "@py" is the one built in, and "@ivi" an installed vendor's."""
    timeout_s: Annotated[Number, Field(ge=0.05, le=120)] = 5.0
    """The wait for an instrument's reply, beyond a sweep's own time."""
    analyzer: AnalyzerEntry = Field(default_factory=AnalyzerEntry)
    """The spectrum analyzer."""
    turntable: TurntableEntry = Field(default_factory=TurntableEntry)
    """The turntable and its controller."""
    mast: MastEntry = Field(default_factory=MastEntry)
    """The antenna mast and its controller, which may be the turntable's."""
    correction: tuple[CorrectionEntry, ...] = ()
    """One for the antenna, and one for each cable, filter and preamplifier."""
    path: tuple[PathEntry, ...] = ()
    """Receive paths. The corrections above are one more, for whatever these do not cover."""
    uncertainty: tuple[UncertaintyRow, ...] = ()
    """The lines of the lab's uncertainty budget."""
    reference: Reference | None = None
    """A steady source of known level, which the check reads."""
    simulation: dict[str, Any] | None = None
    """A scenario of simulated instruments, which are measured on in place of real ones."""

    @field_validator("analyzer", "turntable", "mast")
    @classmethod
    def _alias_needs_a_vendor(cls, entry: Instrument, info: ValidationInfo) -> Instrument:
        if entry.resource is not None and info.data.get("visa") == "@py":
            try:
                check_resource(entry.resource)
            except ValueError as error:
                raise ValueError(f"resource {error}") from error
        return entry

    @model_validator(mode="after")
    def _paths_differ(self) -> Self:
        names = [entry.name for entry in self.path] + [MAIN_PATH] * bool(self.correction)
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"two paths are named {twice[0]!r}. Give each a name of its own.")
        return self

    @property
    def all_corrections(self) -> tuple[CorrectionEntry, ...]:
        """The top-level ones, and then those of each path."""
        return (*self.correction, *(one for entry in self.path for one in entry.correction))

    @property
    def instruments(self) -> Mapping[str, Instrument]:
        return {"analyzer": self.analyzer, "turntable": self.turntable, "mast": self.mast}

    @property
    def resources(self) -> set[str]:
        entries = self.instruments.values()
        return {e.resource for e in entries if e.resource and getattr(e, "driver", "") != "manual"}


def parse_chamber(mapping: Mapping[str, Any], source: str) -> Chamber:
    return parse(Chamber, mapping, source)
