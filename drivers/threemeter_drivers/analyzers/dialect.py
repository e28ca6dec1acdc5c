"""Dialect files: what one family of analyzers must be told, as data."""

from functools import cache
from os import PathLike
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    model_validator,
)

from threemeter_drivers.dialect_files import (
    DialectTable,
    Line,
    Pattern,
    listed,
    load_file,
    one_line,
)
from threemeter_drivers.interface import Detector

ANALYZER_DRIVERS = ("keysight-x", "rohde-schwarz", "rigol-dsa", "siglent-ssa")
_FOLDER = Path(__file__).parent / "dialects"


def _command(text: str) -> str:
    if "?" in text:
        raise ValueError("must be a command, not a query")
    return one_line(text)


def _query(text: str) -> str:
    if text.count("?") != 1:
        raise ValueError("must be one query, with a question mark")
    return one_line(text)


def _template(text: str) -> str:
    if text.count("{}") != 1:
        raise ValueError("must hold {} once, where the value goes")
    return _command(text)


Command = Annotated[str, AfterValidator(_command)]
Query = Annotated[str, AfterValidator(_query)]


class FixedCommand(DialectTable):
    """A fixed command. Without a query it is sent twice, in case one is lost."""

    write: Command
    query: Query | None = None
    expect: Annotated[tuple[str, ...], BeforeValidator(listed)] = ()
    optional: bool = False  # the query may get no reply
    models: Pattern | None = None
    if_accepted: bool = False  # an error after the command means that the model lacks the feature
    sets: Annotated[int, Field(ge=1, le=99)] | None = None  # {} counts from 1 up to this

    @model_validator(mode="after")
    def _query_goes_with_expect(self) -> Self:
        if bool(self.query) != bool(self.expect):
            raise ValueError("needs both query and expect, or neither")
        return self


class Setting(DialectTable):
    write: Annotated[str, AfterValidator(_template)]
    query: Query


class Preamp(Setting):
    optional: bool = False


class SettingCommands(DialectTable):
    center_hz: Setting
    span_hz: Setting
    rbw_hz: Setting
    vbw_hz: Setting
    points: Setting | None = None
    sweep_time_s: Setting
    attenuation_db: Setting
    reference_dbm: Setting
    preamp: Preamp | None = None


class TraceCommands(DialectTable):
    start: Command
    query: Query
    format: Literal[
        "ascii", "float32-big", "float32-little", "float32", "float64-big", "float64-little"
    ]
    points: Annotated[int, Field(ge=2)] | None = None  # where the count cannot be set


class Overload(DialectTable):
    query: Query
    mask: Annotated[int, Field(gt=0)]


class Alarm(DialectTable):
    """Bits of a status register by which the analyzer says that its levels may be wrong."""

    query: Query
    event: Query | None = None  # the register that remembers them until it is read
    mask: Annotated[int, Field(gt=0)]
    code: Literal["alignment", "uncalibrated"]
    means: str
    lasts: bool = False  # an event from before the run counts too
    if_accepted: Command | None = None  # ask only if this draws no error


class Trigger(DialectTable):
    video: FixedCommand
    free: Command
    level: Setting
    percent_of_db: Annotated[float, Field(gt=0)] | None = None  # the level is a share of the screen


class EmiFilter(DialectTable):
    """The CISPR filter of the quasi-peak detector. A step replaces the state of the same name."""

    on: dict[str, FixedCommand]
    off: Command


class Transducers(DialectTable):
    """For analyzers that switch correction tables off one at a time, by name."""

    active: Query
    select: Annotated[str, AfterValidator(_template)]
    off: Command


class Dialect(DialectTable):
    name: Line
    identity: Pattern
    joins_commands: bool = False
    gap_s: Annotated[float, Field(ge=0, le=5)] = 0.0
    attenuator_tolerance_db: Annotated[float, Field(gt=0, le=3)] = 0.3
    before_reset: tuple[Command, ...] = ()
    reset: tuple[Command, ...]
    reset_s: Annotated[float, Field(ge=0, le=60)] = 0.0
    error_query: Query | None = None
    local: Command | None = None
    advice: str = ""
    state: dict[str, FixedCommand]
    transducers: Transducers | None = None
    settings: SettingCommands
    detectors: dict[Detector, tuple[FixedCommand, ...]]
    trace: TraceCommands
    overload: dict[str, Overload] = Field(default_factory=dict)
    alarms: dict[str, Alarm] = Field(default_factory=dict)
    trigger: Trigger | None = None
    emi_filter: EmiFilter | None = None
    release: dict[str, FixedCommand] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        faults = []
        if (self.settings.points is None) == (self.trace.points is None):
            faults.append("needs one of settings.points and trace.points (false removes a key)")
        unit = self.state.get("unit")
        if unit is None or not _is_read_back(unit):
            faults.append("needs a state.unit that is always read back")
        if "peak" not in self.detectors:
            faults.append("needs detectors.peak")
        for name, steps in self.detectors.items():
            if not steps or not all(_is_read_back(step) for step in steps):
                faults.append(f"detectors.{name} needs steps that are always read back")
        if self.trigger is not None and self.trigger.video.query is None:
            faults.append("trigger.video needs a query")
        if self.emi_filter and not all(step.query for step in self.emi_filter.on.values()):
            faults.append("each step of emi_filter.on needs a query")
        if faults:
            raise ValueError("; ".join(faults))
        return self


def _is_read_back(step: FixedCommand) -> bool:
    return step.query is not None and not (step.optional or step.if_accepted or step.models)


def load_dialect(path: str | PathLike[str]) -> Dialect:
    """Read a dialect file, or raise a DialectError that names every fault."""
    return load_file(path, Dialect, {n: _FOLDER / f"{n}.toml" for n in ANALYZER_DRIVERS})


@cache
def built_in(name: str) -> Dialect:
    return load_dialect(_FOLDER / f"{name}.toml")
