"""The one place where a result becomes JSON, and is read back.

A field is a key. A list of notes is a list of sentences, and their codes stand in a second list
beside it (`notes` and `note_codes`), unless all are general. Writing is done by hand, since
building pydantic's schema would slow the start of every command.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import MISSING, fields
from enum import Enum
from functools import cache, partial
from typing import Any, TypeVar

from pydantic import BaseModel, TypeAdapter, ValidationError

from threemeter.analysis.measurement import Measurement
from threemeter.analysis.notes import Note, NoteCode
from threemeter.analysis.step import Step
from threemeter.errors import InputError
from threemeter.result import model, released
from threemeter.rules.finding import Comparison, ExemptionTest, Finding, Headroom

Part = TypeVar("Part")
_reader: Callable[[type], TypeAdapter[Any]] = cache(TypeAdapter)
_PLAIN = frozenset((str, float, int, bool, type(None)))
#: These leave out an optional field that is None. All other classes write it as null.
_SPARSE = (
    *(model.Assessment, model.TransmitterResult, model.BadRow, model.Uncertainty, model.Equipment),
    *(Measurement, Finding, ExemptionTest, Headroom),
)
#: Rows of plain values, of which a long table has so many that their keys are spelt out.
_FLAT: dict[type, Callable[[Any], dict[str, Any]]] = {
    Step: lambda row: {
        "label": row[0],
        "symbol": row[1],
        "formula": row[2],
        "inputs": row[3],
        "value": row[4],
        "unit": row[5],
    },
    model.Input: lambda row: {
        "key": row[0],
        "label": row[1],
        "value": row[2],
        "unit": row[3],
        "origin": row[4],
    },
    Comparison: Comparison._asdict,
}
_CODES = {code.value: code for code in NoteCode}
_NULLS_OF_A_SUM = {"transmitters": None, "sum": None, "limit": None, "margin_db": None}


def to_json(value: Any) -> Any:
    """Any part of a result as JSON's dictionaries and lists."""
    return _writer(value.__class__)(value)


def to_cells(part: model.TransmitterResult | model.BadRow | Finding) -> dict[str, Any]:
    """The keys that a table of findings has columns for, at a fraction of `to_json`'s cost."""
    keys = vars(part).copy()
    if isinstance(part, Finding):
        keys["verdict"], keys["notes"] = part.verdict.value, [note.text for note in part.notes]
        keys.update(vars(part.headroom) if part.headroom else ())
    elif isinstance(part, model.TransmitterResult):
        keys["findings"] = list(map(to_cells, part.findings))
        keys |= {one.key: one.value for one in part.inputs if keys.get(one.key) is None}
        keys["audit"] = to_json(part.audit)
    return keys


@cache
def _writer(kind: type) -> Callable[[Any], Any]:
    if issubclass(kind, Enum):
        return lambda member: member.value
    if issubclass(kind, BaseModel):
        return lambda section: section.model_dump(mode="json", exclude_none=True)
    if issubclass(kind, Mapping):
        return lambda mapping: _object(mapping.items())
    if kind in _FLAT:
        return _FLAT[kind]
    if names := getattr(kind, "_fields", None):
        return lambda row: _object(zip(names, row, strict=True))
    if issubclass(kind, list | tuple):
        return lambda items: [_writer(one.__class__)(one) for one in items]
    if issubclass(kind, _SPARSE):
        return partial(_sparse, {one.name for one in fields(kind) if one.default is MISSING})
    if hasattr(kind, "__dataclass_fields__"):
        return lambda part: _object(vars(part).items())
    return lambda value: value


def _sparse(required: set[str], part: object) -> dict[str, Any]:
    keys = {key: item for key, item in vars(part).items() if item is not None or key in required}
    if isinstance(part, Finding):
        keys.pop("edge", None)
        keys = _NULLS_OF_A_SUM | keys if part.transmitters else keys
    return _object(keys.items())


def _object(items: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    keys = {}
    for key, item in items:
        if item.__class__ in _PLAIN:
            keys[key] = item
        elif key.endswith("notes"):
            keys[key] = [note.text for note in item]
            if any(note.code is not NoteCode.GENERAL for note in item):
                keys[f"{key[:-1]}_codes"] = [note.code.value for note in item]
        else:
            keys[key] = to_json(item)
    return keys


def assessment_from(document: Mapping[str, Any]) -> model.Assessment:
    assessment = read(model.Assessment, document)
    return released.upgraded(assessment) if released.wrote(document) else assessment


def read(kind: type[Part], stored: object) -> Part:
    """JSON as the class that wrote it."""
    try:
        part: Part = _reader(kind).validate_python(_with_typed_notes(stored))
    except ValidationError as error:
        where = ".".join(map(str, error.errors()[0]["loc"]))
        raise InputError(
            f"The result is not as this Threemeter writes it, at {where}.",
            "Open it with the Threemeter that made it, or restore the run from a backup.",
        ) from error
    return part


def _with_typed_notes(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_with_typed_notes(item) for item in value]
    if not isinstance(value, Mapping):
        return value
    keys = {key: _with_typed_notes(item) for key, item in value.items()}
    for key, texts in keys.items():
        if key.endswith("notes") and isinstance(texts, list):
            codes = iter(keys.get(f"{key[:-1]}_codes", ()))
            keys[key] = [
                Note(text, _CODES.get(next(codes, ""), NoteCode.GENERAL)) for text in texts
            ]
    return keys
