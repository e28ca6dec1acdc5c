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
    serial: Text | None = None
    calibration_due: Date | None = None
    resource: _Resource | None = None
    baud_rate: Annotated[int, Field(strict=True, ge=50, le=4_000_000)] | None = None
    gap_s: Annotated[Number, Field(ge=0, le=5)] = 0.0
    dialect: str | None = None


class AnalyzerEntry(Instrument):
    driver: Annotated[str, AnyCase] | None = None


class AxisEntry(Instrument):
    driver: (
        Annotated[
            Literal["innco", "maturo", "ets-2090", "ets-emcenter", "manual", "dialect"], AnyCase
        ]
        | None
    ) = None
    axis: str | None = None
    tolerance: Annotated[Number, Field(gt=0, le=10)] | None = None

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
    continuous: StrictBool | None = None

    def _own(self) -> dict[str, Any]:
        return {"limits": self.limits_deg, "continuous": self.continuous}


class MastEntry(AxisEntry):
    limits_cm: Annotated[tuple[_Centimetres, _Centimetres], AfterValidator(_rising)] = (100, 400)
    flip_s: Annotated[Number, Field(ge=0, le=120)] = 6.0
    vertical_reply: str | None = None

    def _own(self) -> dict[str, Any]:
        return {
            "limits": self.limits_cm,
            "flip_s": self.flip_s,
            "vertical_reply": self.vertical_reply,
        }


class Reference(Section):
    """A reference radiator, and the level that it is known to give at one position."""

    name: Text = "Reference radiator"
    frequency_mhz: Frequency
    field_dbuv_m: FieldLevel
    tolerance_db: Annotated[Number, Field(gt=0, le=20)] = 2.0
    polarization: Annotated[Polarization, AnyCase] = "vertical"
    azimuth_deg: _Degrees = 0.0
    height_cm: _Centimetres = 100.0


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
    distance_m: Annotated[Number, Field(ge=0.1, le=100)] = 3.0
    site: Annotated[Literal["semi-anechoic", "open-area", "fully-anechoic"], AnyCase] | None = None
    table_height_cm: Annotated[Number, Field(ge=10, le=400)] = 80.0
    settle_s: Annotated[Number, Field(ge=0, le=60)] = 1.0
    visa: str = "@py"
    timeout_s: Annotated[Number, Field(ge=0.05, le=120)] = 5.0
    analyzer: AnalyzerEntry = Field(default_factory=AnalyzerEntry)
    turntable: TurntableEntry = Field(default_factory=TurntableEntry)
    mast: MastEntry = Field(default_factory=MastEntry)
    correction: tuple[CorrectionEntry, ...] = ()
    path: tuple[PathEntry, ...] = ()
    """Receive paths. The corrections above are one more, for whatever these do not cover."""
    uncertainty: tuple[UncertaintyRow, ...] = ()
    reference: Reference | None = None
    #: A scenario. With it, the product starts simulated instruments and measures on those.
    simulation: dict[str, Any] | None = None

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
