"""The chamber file: the bench, its corrections and its uncertainty."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, StrictBool, model_validator

from threemeter.analysis.measurement import Polarization
from threemeter.inputs.corrections import CorrectionEntry
from threemeter.inputs.schema import AnyCase, Date, Number, Section, parse
from threemeter.inputs.uncertainty import UncertaintyRow
from threemeter.inputs.vocabulary import FieldLevel, Frequency, Text
from threemeter_drivers import AxisConfig, check_resource


def _resource(text: str) -> str:
    check_resource(text)
    return text


def _rising(limits: tuple[float, float]) -> tuple[float, float]:
    if limits[0] > limits[1]:
        raise ValueError(f"found {list(limits)}. Give the lower limit first.")
    return limits


_Resource = Annotated[str, AfterValidator(_resource)]
_Degrees = Annotated[Number, Field(ge=-1000, le=1000)]
_Centimetres = Annotated[Number, Field(ge=0, le=1000)]


class Instrument(Section):
    name: Text | None = None
    serial: Text | None = None
    calibration_due: Date | None = None
    resource: _Resource | None = None


class AnalyzerEntry(Instrument):
    driver: Annotated[str, AnyCase] | None = None
    dialect: str | None = None


class AxisEntry(Instrument):
    driver: (
        Annotated[Literal["innco", "maturo", "ets-2090", "ets-emcenter", "manual"], AnyCase] | None
    ) = None
    axis: str | None = None
    tolerance: Annotated[Number, Field(gt=0, le=10)] | None = None

    def config(self) -> AxisConfig:
        raise NotImplementedError

    @model_validator(mode="after")
    def _can_work(self) -> Self:
        if self.driver is not None:  # without one, only a simulation can supply the axis
            self.config()
        return self


class TurntableEntry(AxisEntry):
    limits_deg: Annotated[tuple[_Degrees, _Degrees], AfterValidator(_rising)] = (0.0, 360.0)
    continuous: StrictBool | None = None

    def config(self) -> AxisConfig:
        address = (self.driver or "", self.resource, self.axis)
        return AxisConfig(*address, self.limits_deg, self.tolerance, continuous=self.continuous)


class MastEntry(AxisEntry):
    limits_cm: Annotated[tuple[_Centimetres, _Centimetres], AfterValidator(_rising)] = (100, 400)
    flip_s: Annotated[Number, Field(ge=0, le=120)] = 6.0
    vertical_reply: str | None = None

    def config(self) -> AxisConfig:
        address = (self.driver or "", self.resource, self.axis)
        return AxisConfig(
            *address, self.limits_cm, self.tolerance, self.flip_s, self.vertical_reply
        )


class Reference(Section):
    """A reference radiator, and the level that it is known to give at one position."""

    name: Text = "Reference radiator"
    frequency_mhz: Frequency
    field_dbuv_m: FieldLevel
    tolerance_db: Annotated[Number, Field(gt=0, le=20)] = 2.0
    polarization: Annotated[Polarization, AnyCase] = "vertical"
    azimuth_deg: _Degrees = 0.0
    height_cm: _Centimetres = 100.0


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
    uncertainty: tuple[UncertaintyRow, ...] = ()
    reference: Reference | None = None
    #: A scenario. With it, the product starts simulated instruments and measures on those.
    simulation: dict[str, Any] | None = None

    @property
    def instruments(self) -> Mapping[str, Instrument]:
        return {"analyzer": self.analyzer, "turntable": self.turntable, "mast": self.mast}

    @property
    def resources(self) -> set[str]:
        entries = self.instruments.values()
        return {e.resource for e in entries if e.resource and getattr(e, "driver", "") != "manual"}


def parse_chamber(mapping: Mapping[str, Any], source: str) -> Chamber:
    return parse(Chamber, mapping, source)
