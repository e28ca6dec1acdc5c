"""Reading a dialect file, an analyzer's or a positioner's, and naming every fault in it."""

import re
import tomllib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError

from threemeter_drivers.schema_faults import faults_of


class DialectError(ValueError):
    """A dialect file cannot be used. `faults` holds one line for each fault."""

    def __init__(self, path: Path, faults: list[str]) -> None:
        super().__init__("\n".join(f"{path}: {fault}" for fault in faults))
        self.path = path
        self.faults = faults


def one_line(text: str) -> str:
    if not (text.strip() and text.isascii() and text.isprintable()):
        raise ValueError("must be one line of ASCII text")
    return text


def _pattern(text: str) -> str:
    try:
        re.compile(text)
    except re.error as error:
        raise ValueError(f"is not a regular expression ({error})") from error
    return one_line(text)


def listed(value: object) -> object:
    return [value] if isinstance(value, str) else value


Line = Annotated[str, AfterValidator(one_line)]
Pattern = Annotated[str, AfterValidator(_pattern)]


class DialectTable(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


T = TypeVar("T", bound=DialectTable)


def load_file(path: str | PathLike[str], whole: type[T], built_in: Mapping[str, Path]) -> T:
    """`built_in` has the files that it may extend by name."""
    path = Path(path)
    try:
        return whole.model_validate(_table(path, built_in, seen=()))
    except ValidationError as error:
        faults = [
            f"{where or 'the dialect'}: {cause.rstrip('.')}. {remedy}".rstrip()
            for where, cause, remedy in faults_of(whole, error)
        ]
        raise DialectError(path, faults) from error


def _table(path: Path, built_in: Mapping[str, Path], seen: tuple[Path, ...]) -> dict[str, Any]:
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
    base = built_in.get(str(parent), path.parent / str(parent))
    if not base.is_file():
        choices = f" or one of {', '.join(built_in)}" if built_in else ""
        raise DialectError(path, [f"extends: {parent!a} is not a file{choices}."])
    if base.resolve() in seen:
        raise DialectError(path, ["extends: the files extend each other. Break the circle."])
    inherited = _table(base, built_in, (*seen, base.resolve()))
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
