"""The one place where a result becomes JSON, and is read back.

A field is a key. A list of notes is a list of sentences, and their codes stand in a second list
beside it (`notes` and `note_codes`), unless all are general. Writing is done by hand, since
building pydantic's schema would slow the start of every command.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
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
#: Rows of plain values, of which a long table has many.
_FLAT = (Step, Comparison, model.Input)
_CODES = {code.value: code for code in NoteCode}
_NULLS_OF_A_SUM = {"transmitters": None, "sum": None, "limit": None, "margin_db": None}
#: What a table of findings has no column for.
DERIVATIONS = frozenset(("steps", "term_limits", "comparisons", "tests", "table"))


def to_json(value: Any, without: Collection[str] = ()) -> Any:
    """Any part of a result as JSON's dictionaries and lists, `without` these keys at any depth."""
    return _writer(value.__class__)(value, without)


@cache
def _writer(kind: type) -> Callable[[Any, Collection[str]], Any]:
    if issubclass(kind, Enum):
        return lambda member, _: member.value
    if issubclass(kind, BaseModel):
        return lambda section, _: section.model_dump(mode="json", exclude_none=True)
    if issubclass(kind, Mapping):
        return lambda mapping, without: _object(mapping.items(), without)
    if kind in _FLAT:
        return lambda row, _: row._asdict()
    if names := getattr(kind, "_fields", None):
        return lambda row, without: _object(zip(names, row, strict=True), without)
    if issubclass(kind, list | tuple):
        return lambda items, without: [_writer(one.__class__)(one, without) for one in items]
    if issubclass(kind, _SPARSE):
        return partial(_sparse, {one.name for one in fields(kind) if one.default is MISSING})
    if hasattr(kind, "__dataclass_fields__"):
        return lambda part, without: _object(vars(part).items(), without)
    return lambda value, _: value


def _sparse(required: set[str], part: object, without: Collection[str]) -> dict[str, Any]:
    keys = {key: item for key, item in vars(part).items() if item is not None or key in required}
    if isinstance(part, Finding):
        keys.pop("edge", None)
        keys = _NULLS_OF_A_SUM | keys if part.transmitters else keys
    return _object(keys.items(), without)


def _object(items: Iterable[tuple[str, Any]], without: Collection[str]) -> dict[str, Any]:
    keys = {}
    for key, item in items:
        if item.__class__ in _PLAIN:
            keys[key] = item
        elif key.endswith("notes"):
            keys[key] = [note.text for note in item]
            if any(note.code is not NoteCode.GENERAL for note in item):
                keys[f"{key[:-1]}_codes"] = [note.code.value for note in item]
        elif key not in without:
            keys[key] = to_json(item, without)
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
