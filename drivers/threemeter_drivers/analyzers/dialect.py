"""Dialect files: what one family of analyzers must be told, as data."""

import difflib
import re
import tomllib
from collections.abc import Mapping
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from threemeter_drivers.interface import Detector

ANALYZER_DRIVERS = ("keysight-x", "rohde-schwarz", "rigol-dsa", "siglent-ssa")
_FOLDER = Path(__file__).parent / "dialects"


class DialectError(ValueError):
    """A dialect file cannot be used. `faults` holds one line for each fault."""

    def __init__(self, path: Path, faults: list[str]) -> None:
        super().__init__("\n".join(f"{path}: {fault}" for fault in faults))
        self.path = path
        self.faults = faults


def _one_line(text: str) -> str:
    if not (text.strip() and text.isascii() and text.isprintable()):
        raise ValueError("must be one line of ASCII text")
    return text


def _command(text: str) -> str:
    if "?" in text:
        raise ValueError("must be a command, not a query")
    return _one_line(text)


def _query(text: str) -> str:
    if text.count("?") != 1:
        raise ValueError("must be one query, with a question mark")
    return _one_line(text)


def _template(text: str) -> str:
    if text.count("{}") != 1:
        raise ValueError("must hold {} once, where the value goes")
    return _command(text)


def _pattern(text: str) -> str:
    try:
        re.compile(text)
    except re.error as error:
        raise ValueError(f"is not a regular expression ({error})") from error
    return _one_line(text)


def _listed(value: object) -> object:
    return [value] if isinstance(value, str) else value


Command = Annotated[str, AfterValidator(_command)]
Query = Annotated[str, AfterValidator(_query)]
Pattern = Annotated[str, AfterValidator(_pattern)]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


class Step(_Table):
    """A fixed command. Without a query it is sent twice, in case one is lost."""

    write: Command
    query: Query | None = None
    expect: Annotated[tuple[str, ...], BeforeValidator(_listed)] = ()
    optional: bool = False  # the query may get no reply
    models: Pattern | None = None
    if_accepted: bool = False  # an error after the command means that the model lacks the feature
    sets: Annotated[int, Field(ge=1, le=99)] | None = None  # {} counts from 1 up to this

    @model_validator(mode="after")
    def _query_goes_with_expect(self) -> Self:
        if bool(self.query) != bool(self.expect):
            raise ValueError("needs both query and expect, or neither")
        return self


class Setting(_Table):
    write: Annotated[str, AfterValidator(_template)]
    query: Query


class Preamp(Setting):
    optional: bool = False


class Settings(_Table):
    center_hz: Setting
    span_hz: Setting
    rbw_hz: Setting
    vbw_hz: Setting
    points: Setting | None = None
    sweep_time_s: Setting
    attenuation_db: Setting
    reference_dbm: Setting
    preamp: Preamp | None = None


class Trace(_Table):
    start: Command
    query: Query
    format: Literal[
        "ascii", "float32-big", "float32-little", "float32", "float64-big", "float64-little"
    ]
    points: Annotated[int, Field(ge=2)] | None = None  # where the count cannot be set


class Overload(_Table):
    query: Query
    mask: Annotated[int, Field(gt=0)]


class Alarm(_Table):
    """Bits of a status register by which the analyzer says that its levels may be wrong."""

    query: Query
    event: Query | None = None  # the register that remembers them until it is read
    mask: Annotated[int, Field(gt=0)]
    code: Literal["alignment", "uncalibrated"]
    means: str
    lasts: bool = False  # an event from before the run counts too
    if_accepted: Command | None = None  # ask only if this draws no error


class Trigger(_Table):
    video: Step
    free: Command
    level: Setting
    percent_of_db: Annotated[float, Field(gt=0)] | None = None  # the level is a share of the screen


class EmiFilter(_Table):
    """The CISPR filter of the quasi-peak detector. A step replaces the state of the same name."""

    on: dict[str, Step]
    off: Command


class Transducers(_Table):
    """For analyzers that switch correction tables off one at a time, by name."""

    active: Query
    select: Annotated[str, AfterValidator(_template)]
    off: Command


class Dialect(_Table):
    name: Annotated[str, AfterValidator(_one_line)]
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
    state: dict[str, Step]
    transducers: Transducers | None = None
    settings: Settings
    detectors: dict[Detector, tuple[Step, ...]]
    trace: Trace
    overload: dict[str, Overload] = {}
    alarms: dict[str, Alarm] = {}
    trigger: Trigger | None = None
    emi_filter: EmiFilter | None = None
    release: dict[str, Step] = {}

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


def _is_read_back(step: Step) -> bool:
    return step.query is not None and not (step.optional or step.if_accepted or step.models)


def load_dialect(path: str | PathLike[str]) -> Dialect:
    """Read a dialect file, or raise a DialectError that names every fault."""
    path = Path(path)
    try:
        return Dialect.model_validate(_table(path, seen=()))
    except ValidationError as error:
        raise DialectError(path, [_fault(detail) for detail in error.errors()]) from error


@cache
def built_in(name: str) -> Dialect:
    return load_dialect(_FOLDER / f"{name}.toml")


def _table(path: Path, seen: tuple[Path, ...]) -> dict[str, Any]:
    try:
        data = path.read_bytes()
        encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        # Commands must be ASCII, so a byte of another encoding matters only in a comment.
        table = tomllib.loads(data.decode(encoding, "replace").replace("\r\n", "\n"))
    except OSError as error:
        raise DialectError(path, [f"cannot be read ({error.strerror}). Check the path."]) from error
    except tomllib.TOMLDecodeError as error:
        raise DialectError(path, [f"is not valid TOML: {error}."]) from error
    parent = table.pop("extends", None)
    if parent is None:
        return table
    base = _FOLDER / f"{parent}.toml" if parent in ANALYZER_DRIVERS else path.parent / str(parent)
    if not base.is_file():
        choices = ", ".join(ANALYZER_DRIVERS)
        raise DialectError(path, [f"extends: {parent!a} is not a file or one of {choices}."])
    if base.resolve() in seen:
        raise DialectError(path, ["extends: the files extend each other. Break the circle."])
    inherited = _table(base, (*seen, base.resolve()))
    inherited.pop("name", None)  # a record must not pass a lab's dialect off as a built-in one
    return _merged(inherited, table)


def _merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in changes.items():
        if isinstance(value, dict) and isinstance(base.get(key), dict):
            merged[key] = _merged(base[key], value)
        elif value is False and key in base:
            del merged[key]
        else:
            merged[key] = value
    return merged


def _fault(detail: Mapping[str, Any]) -> str:
    where = ".".join(str(part) for part in detail["loc"] if part != "[key]") or "the dialect"
    if detail["type"] == "extra_forbidden":
        tables = (Dialect, Step, Settings, Trace, Overload, Alarm, Trigger, EmiFilter, Transducers)
        known = ["extends", *(key for table in tables for key in table.model_fields)]
        key = str(detail["loc"][-1])
        close = difflib.get_close_matches(key, [other for other in known if other != key], n=1)
        return f"{where}: unknown key. " + (f"Did you mean {close[0]}?" if close else "Remove it.")
    if detail["type"] == "missing":
        return f"{where}: missing. Add it."
    if detail["type"] == "value_error":
        return f"{where}: {detail['ctx']['error']}."
    return f"{where}: found {ascii(detail['input'])[:60]}. {detail['msg']}."
