"""Pydantic's errors in plain words, for every file that users write: dialects, plans, chambers."""

import difflib
import typing
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel, ValidationError


def faults_of(model: type[BaseModel], error: ValidationError) -> list[tuple[str, str, str]]:
    """Return each fault's key, cause and remedy."""
    return [_fault(model, detail) for detail in error.errors()]


def _fault(model: type[BaseModel], detail: Mapping[str, Any]) -> tuple[str, str, str]:
    path = tuple(part for part in detail["loc"] if part != "[key]")
    where = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in path).lstrip(".")
    if detail["type"] == "extra_forbidden":
        known = _keys_beside(model, path)
        close = difflib.get_close_matches(str(path[-1]).lower(), known, n=1)
        remedy = f"Did you mean {close[0]}?" if close else f"The keys here: {', '.join(known)}."
        return where, "unknown key.", remedy
    if detail["type"] == "missing":
        return where, "missing.", "Add it."
    if detail["type"] == "value_error":
        return where, str(detail["ctx"]["error"]), ""
    wanted = detail["msg"].replace("Input should", "It must", 1).partition(", unable to")[0]
    if detail["type"] == "model_type":
        wanted = "It must be a [table] of keys"
    return where, f"found {repr(detail['input'])[:80]}.", f"{wanted}."


def _keys_beside(model: type[BaseModel], path: tuple[str | int, ...]) -> list[str]:
    for part in path[:-1]:
        if isinstance(part, str) and part in model.model_fields:
            model = next(_sections_in(model.model_fields[part].annotation), model)
    return list(model.model_fields)


def _sections_in(annotation: object) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _sections_in(argument)
