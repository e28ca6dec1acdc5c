"""The kinds of value that a scenario is made of."""

from typing import Annotated

from pydantic import AfterValidator, ConfigDict, Field

STRICT = ConfigDict(extra="forbid", allow_inf_nan=False, validate_default=True)


def _ascending(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] >= pair[1]:
        raise ValueError("the lower limit must come first")
    return pair


Flag = Annotated[bool, Field(strict=True)]
Number = Annotated[float, Field(strict=True, ge=-1e9, le=1e9)]
Positive = Annotated[float, Field(strict=True, gt=0, le=1e9)]
NotNegative = Annotated[float, Field(strict=True, ge=0, le=1e9)]
Decibels = Annotated[float, Field(strict=True, ge=-200, le=200)]
Megahertz = Annotated[float, Field(strict=True, ge=1, le=26_500)]
Limits = Annotated[tuple[Number, Number], AfterValidator(_ascending)]
Vector = tuple[Number, Number, Number]
