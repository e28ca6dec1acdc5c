"""The base of every table that users write."""

import datetime
from collections.abc import Mapping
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
    )


S = TypeVar("S", bound=Section)


def parse(model: type[S], data: Mapping[str, Any], source: str) -> S:
    """Validate `data`, or raise one InputError that names every fault."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        from threemeter_drivers.schema_faults import faults_of  # the drivers are slow to import

        faults = [Fault(*fault) for fault in faults_of(model, error)]
        raise InputError.listing(source, faults) from error
