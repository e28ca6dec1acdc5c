"""Dialect files for positioners: what a controller without a driver must be told, as data."""

import math
import re
from os import PathLike
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from threemeter_drivers.dialect_files import DialectTable, Line, Pattern, listed, load_file

#: Degrees or cm in one of each.
UNITS = {"deg": 1.0, "rad": 180 / math.pi, "cm": 1.0, "mm": 0.1, "m": 100.0, "in": 2.54}


def _plain(text: str) -> str:
    if "{}" in text:
        raise ValueError("takes no value, so must not hold {}")
    return text


def _moves(commands: tuple[str, ...]) -> tuple[str, ...]:
    if sum(command.count("{}") for command in commands) != 1:
        raise ValueError("must hold {} once, where the target goes")
    return commands


def _one_group(pattern: str) -> str:
    if re.compile(pattern).groups != 1:
        raise ValueError("must have one group in brackets, around the number")
    return pattern


Plain = Annotated[Line, AfterValidator(_plain)]
Commands = Annotated[tuple[Plain, ...], BeforeValidator(listed)]
Needed = Annotated[Commands, Field(min_length=1)]
End = Annotated[str, Field(pattern=r"^[\r\n\x00]{1,2}$")]


class Expected(DialectTable):
    """A query, and what its reply must hold."""

    query: Plain
    reply: Pattern


class ValueQuery(DialectTable):
    query: Plain
    reply: Annotated[Pattern, AfterValidator(_one_group)] | None = None


class BusyQuery(DialectTable):
    query: Plain
    moving: Pattern
    idle: Pattern


class Facing(DialectTable):
    query: Plain
    horizontal: Pattern
    vertical: Pattern
    senses: bool = False  # the reply comes from the boom, and not from a valve


class AxisTable(DialectTable):
    unit: Literal["deg", "rad", "cm", "mm", "m", "in"]
    decimals: Annotated[int, Field(ge=0, le=6)] = 1
    select: Commands = ()
    position: ValueQuery
    move: Annotated[tuple[Line, ...], BeforeValidator(listed), AfterValidator(_moves)]
    stop: Needed
    busy: BusyQuery | None = None
    steady_s: Annotated[float, Field(ge=0.5, le=5)] | None = None
    low_limit: ValueQuery | None = None
    high_limit: ValueQuery | None = None
    no_fault: Expected | None = None

    @model_validator(mode="after")
    def _tells_arrival(self) -> Self:
        if (self.busy is None) == (self.steady_s is None):
            raise ValueError("needs one of busy and steady_s")
        if {*self.stop} & {*self.select, *self.move, self.position.query}:
            raise ValueError("needs a stop command that does nothing else")
        return self


class TurntableTable(AxisTable):
    unit: Literal["deg", "rad"]
    wraps: bool = False  # it may read 0 to 359.9, and take the shorter way round


class MastTable(AxisTable):
    unit: Literal["cm", "mm", "m", "in"]
    horizontal: Needed
    vertical: Needed
    polarization: Facing | None = None


class PositionerDialect(DialectTable):
    name: Line
    identity: Expected | None = None
    write_end: End = "\n"
    baud_rate: Annotated[int, Field(gt=0)] | None = None
    gap_s: Annotated[float, Field(ge=0, le=5)] = 0.0
    acknowledgement: Pattern | None = None  # without it, a command gets no reply
    error: Pattern | None = None
    setup: Commands = ()
    local: Commands = ()
    turntable: TurntableTable | None = None
    mast: MastTable | None = None


def load_positioner_dialect(path: str | PathLike[str]) -> PositionerDialect:
    """Read a positioner's dialect file, or raise a DialectError that names every fault."""
    return load_file(path, PositionerDialect, built_in={})
