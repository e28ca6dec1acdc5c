"""The base of every table that users write, and its faults in plain words."""

import datetime
import difflib
import typing
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, ValidationInfo

from threemeter.errors import Fault, InputError
from threemeter.formats.amounts import read_one
from threemeter.formats.dates import read_date


def _fold(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


def _as_number(value: object, info: ValidationInfo) -> object:
    """Text may have a decimal comma, or any unit that converts to the one in the key's name."""
    if isinstance(value, bool):
        raise ValueError(f"{str(value).lower()} is not a number.")
    return read_one(value, info.field_name or "") if isinstance(value, str) else value


def _as_date(value: object) -> object:
    if isinstance(value, datetime.datetime):
        return value.date()
    return value if isinstance(value, datetime.date) else read_date(str(value))


#: Annotate a Literal with this to accept it in any letter case.
AnyCase = BeforeValidator(_fold)
Number = Annotated[float, BeforeValidator(_as_number)]
Date = Annotated[datetime.date, BeforeValidator(_as_date)]


class Section(BaseModel):
    """An unknown key, a NaN and an infinity are faults."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
        use_attribute_docstrings=True,
    )


S = TypeVar("S", bound=Section)


def parse(model: type[S], data: Mapping[str, Any], source: str) -> S:
    """Validate `data`, or raise one InputError that names every fault."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        faults = [_fault(model, detail) for detail in error.errors()]
        raise InputError.listing(source, faults) from error


def _fault(model: type[Section], detail: Mapping[str, Any]) -> Fault:
    path = detail["loc"]
    where = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in path).lstrip(".")
    if detail["type"] == "extra_forbidden":
        known = _keys_beside(model, path)
        close = difflib.get_close_matches(str(path[-1]).lower(), known, n=1)
        remedy = f"Did you mean {close[0]}?" if close else f"The keys here: {', '.join(known)}."
        return Fault(where, "unknown key.", remedy)
    if detail["type"] == "missing":
        return Fault(where, "missing.", "Add it.")
    if detail["type"] == "value_error":
        return Fault(where, str(detail["ctx"]["error"]))
    wanted = detail["msg"].replace("Input should", "It must", 1).partition(", unable to")[0]
    if detail["type"] == "model_type":
        wanted = "It must be a [table] of keys"
    return Fault(where, f"found {repr(detail['input'])[:80]}.", f"{wanted}.")


def _keys_beside(model: type[Section], path: tuple[str | int, ...]) -> list[str]:
    for part in path[:-1]:
        if isinstance(part, str) and part in model.model_fields:
            model = next(_sections_in(model.model_fields[part].annotation), model)
    return list(model.model_fields)


def _sections_in(annotation: object) -> Iterator[type[Section]]:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _sections_in(argument)
