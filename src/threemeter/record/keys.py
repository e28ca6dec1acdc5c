"""The keys that a run folder stores. Runs are kept for years, so no key here is ever changed.

To store a new type or a new field, add it to `KEYS`; a new field needs a default, which is what
older runs get. To rename a field, keep its key and write `key=new_name`. A new step or other
event of the journal also gets its name in `EVENTS`. Any array is stored as a file under traces/.
"""

import dataclasses
import functools
import operator
from collections.abc import Callable, Mapping
from types import UnionType
from typing import Annotated, Any, TypeVar, Union, cast, get_args, get_origin, get_type_hints

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    PlainSerializer,
    TypeAdapter,
    WrapSerializer,
    with_config,
)
from typing_extensions import TypedDict

from threemeter import events
from threemeter.analysis import readings
from threemeter.analysis.trace import Trace
from threemeter.formats.options import ReadOptions
from threemeter_drivers import Identity

T = TypeVar("T")

#: The `event` of a journal line. Events that are not listed are not stored.
EVENTS: dict[str, type] = {
    "began": events.Began,
    "samples": events.Sampled,
    "note": events.Noted,
    "discarded": events.Discarded,
    "peak": readings.PeakRead,
    "spectrum": readings.SpectrumRead,
    "average": readings.AverageRead,
    "ambient": readings.AmbientRead,
    "spurious": readings.SpuriousRead,
    "timing": readings.TimingRead,
    "observed": readings.Observed,
    "level-check": readings.LevelChecked,
}

#: Each type's keys. A key fills the field of the same name, or the one after its `=`.
KEYS: dict[type, str] = {
    events.Began: "activity title time_s transmitter orientation polarization done total",
    events.Sampled: "samples",
    events.Noted: "text",
    events.Discarded: "transmitter orientation cause",
    readings.PeakRead: """
        transmitter orientation polarization azimuth_deg height_cm trace attenuated
        search azimuth_range_deg height_range_cm samples
        landmark=drift_reference landmark_reference_dbm=drift_range_dbm
        doubt_db=remaining_gain_db
        time_s complete upper_bound usual
    """,
    readings.SpectrumRead: "transmitter orientation trace silence_s stable",
    readings.AverageRead: """
        transmitter orientation peak average rms details
        usual complete swing_db floor_dbm doubt heard_cycle leak tilt_db
    """,
    readings.AmbientRead: "transmitter orientation trace",
    readings.Observed: """
        transmitter orientation observed_s pauses longest_pause_s starts_captured swing_db
        foreign_bursts foreign_level_dbm foreign_burst_dbm own_hz foreign_hz no_azimuth
    """,
    readings.LevelChecked: "transmitter orientation polarization before after loss_db",
    readings.SpuriousRead: """
        transmitter orientation path ranges_mhz holds ambient signals
        sweeps dwell_s on_share path_proof device_heard lacks_quasi_peak
        beyond heard_afterwards in_test_mode
    """,
    readings.Held: "polarization trace",
    readings.SignalRead: """
        frequency_hz harmonic outcome polarization azimuth_deg height_cm level_dbm
        peak narrow average quasi_peak doubtful
    """,
    readings.TimingRead: "transmitter orientation polarization trace detail",
    readings.Sample: "time_s azimuth_deg height_cm level_dbm",
    Trace: """
        levels_dbm center_hz span_hz rbw_hz vbw_hz sweep_time_s detector
        attenuation_db reference_dbm preamp noise_dbm
    """,
    Identity: "text driver model serial simulated",
    ReadOptions: "encoding decimal_mark sheet column frequency_unit unit polarization corrected",
}

#: These come in thousands, so they are stored as bare lists. A new key goes at the end.
_AS_LISTS = (readings.Sample,)

#: The `options` of a stored transmitter table, for the arguments of `read_table`.
TABLE_OPTIONS = "encoding sheet mark headings"

#: An input's copy: its hash, and where the original was.
Copy = TypedDict("Copy", {"from": Any, "sha256": str})


class FileToRead(TypedDict):
    file: str
    options: dict[str, Any]


class Change(TypedDict):
    """One way in which a derived run differs from its source."""

    key: str
    before: Any
    after: Any


@with_config(ConfigDict(extra="allow", strict=True))
class Header(TypedDict, total=False):
    """run.json. docs/runs.md says what each key means."""

    format: int
    run_id: str
    software: str
    started: str
    kind: str
    title: str
    inputs: dict[str, Copy]
    chamber_files: dict[str, str]
    plan_files: dict[str, str]
    device: str | None
    model: str | None
    fcc_id: str | None
    sample_serial: str | None
    serials: list[str]
    traces: list[FileToRead]
    table: FileToRead
    overrides: dict[str, Any]
    measured: list[str]
    compared: list[str]
    headings: dict[str, str]
    notes: list[str]
    # A derived run:
    derived_from: dict[str, Any]
    changes: list[Change]
    redone: list[str]
    renamed: dict[str, str]
    method: dict[str, Any]
    # A check of the bench:
    move: bool
    operator: bool
    frequency_mhz: float


def to_stored(value: object, write_array: Callable[[Any], object] | None = None) -> Any:
    """Return the value as JSON data. `write_array` saves an array, and gives what stands for it."""
    kind: type = type(value)
    stored = _adapter(kind).dump_python(value, warnings=False)
    return stored if write_array is None else _with_arrays_written(stored, write_array)


def from_stored(kind: type[T], stored: object, read_array: Callable[[Any], Any] | None = None) -> T:
    """Undo `to_stored`. Data that do not fit raise ValueError, or TypeError for a missing key."""
    value: T = _adapter(cast(type, kind)).validate_python(stored, context=read_array)
    return value


def table_options_to_stored(arguments: Mapping[str, Any]) -> dict[str, Any]:
    keys = {name: key for key, name in _fields_by_key(TABLE_OPTIONS).items()}
    return {keys[name]: value for name, value in arguments.items()}


def table_options_from_stored(stored: Mapping[str, Any]) -> dict[str, Any]:
    names = _fields_by_key(TABLE_OPTIONS)
    return {name: stored[key] for key, name in names.items() if key in stored}


def _fields_by_key(listed: str) -> dict[str, str]:
    return {entry.partition("=")[0]: entry.rpartition("=")[2] for entry in listed.split()}


def _with_arrays_written(stored: Any, write: Callable[[Any], object]) -> Any:
    """This is not left to pydantic, which would hide a full disk in an error of its own."""
    if isinstance(stored, np.ndarray):
        return write(stored)
    if isinstance(stored, dict):
        return {key: _with_arrays_written(value, write) for key, value in stored.items()}
    if isinstance(stored, list | tuple):
        return [_with_arrays_written(value, write) for value in stored]
    return stored


@functools.cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(_stored_type(kind))


def _stored_type(annotation: Any) -> Any:
    """Return the annotation with each dataclass and array in it replaced by its stored form."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if getattr(annotation, "__name__", "") in ("ndarray", "NDArray"):
        return Annotated[Any, AfterValidator(lambda stored, info: info.context(stored))]
    if isinstance(annotation, type) and dataclasses.is_dataclass(annotation):
        return _stored_dataclass(annotation)
    if origin in (Union, UnionType):
        return functools.reduce(operator.or_, map(_stored_type, arguments))
    if origin is not None and isinstance(origin, type):
        return origin[tuple(map(_stored_type, arguments))]  # type: ignore[index]
    return annotation


@functools.cache
def _stored_dataclass(kind: type) -> Any:
    names, hints = _fields_by_key(KEYS.get(kind, "")), get_type_hints(kind)
    if unmatched := {field.name for field in dataclasses.fields(kind)} ^ set(names.values()):
        raise LookupError(f"{kind.__name__} and {__name__}.KEYS differ in {sorted(unmatched)}.")

    def by_key(value: object) -> dict[str, Any]:
        return {key: getattr(value, name) for key, name in names.items()}

    types = {key: _stored_type(hints[name]) for key, name in names.items()}
    stored = TypedDict(kind.__name__, types, total=False)  # type: ignore[misc]
    build = AfterValidator(lambda found: kind(**{names[key]: found[key] for key in found}))
    if kind in _AS_LISTS:
        name_items = BeforeValidator(lambda items: dict(zip(names, items, strict=False)))
        as_list = PlainSerializer(lambda value: list(by_key(value).values()))
        return Annotated[stored, name_items, build, as_list]
    return Annotated[stored, build, WrapSerializer(lambda value, dump: dump(by_key(value)))]
