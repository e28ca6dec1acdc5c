"""A strict SCPI parser: exactly the short or the long keyword, and nothing in between."""

import math
import re
from collections.abc import Iterator
from functools import lru_cache

SYNTAX, DATA_TYPE, NOT_ALLOWED, MISSING, UNDEFINED_HEADER = -102, -104, -108, -109, -113
BAD_SUFFIX, CONFLICT, OUT_OF_RANGE, ILLEGAL_VALUE = -131, -221, -222, -224
FILE_NOT_FOUND, SYSTEM_ERROR, QUEUE_OVERFLOW, HARDWARE_MISSING = -256, -310, -350, -241
ERROR_TEXTS = {
    0: "No error",
    SYNTAX: "Syntax error",
    DATA_TYPE: "Data type error",
    NOT_ALLOWED: "Parameter not allowed",
    MISSING: "Missing parameter",
    UNDEFINED_HEADER: "Undefined header",
    BAD_SUFFIX: "Invalid suffix",
    -220: "Parameter error",
    CONFLICT: "Settings conflict",
    OUT_OF_RANGE: "Data out of range",
    ILLEGAL_VALUE: "Illegal parameter value",
    HARDWARE_MISSING: "Hardware missing",
    FILE_NOT_FOUND: "File name not found",
    SYSTEM_ERROR: "System error",
    QUEUE_OVERFLOW: "Queue overflow",
}

HERTZ = {"HZ": 1.0, "KHZ": 1e3, "MHZ": 1e6, "GHZ": 1e9}
SECONDS = {"S": 1.0, "MS": 1e-3, "US": 1e-6, "NS": 1e-9, "KS": 1e3}
DECIBELS = {"DB": 1.0}
PLAIN: dict[str, float] = {}

_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?)\s*([A-Z]*)", re.ASCII)
_UNIT = re.compile(r"""(?:[^;"']|"[^"]*"|'[^']*'|["'])+""")
_ARGUMENT = re.compile(r"""(?:[^,"']|"[^"]*"|'[^']*'|["'])+""")
_KEYWORD = re.compile(r"([A-Z]+)([a-z]*)")


class ScpiError(Exception):
    def __init__(self, code: int) -> None:
        super().__init__(ERROR_TEXTS[code])
        self.code = code


@lru_cache(maxsize=1024)
def compile_pattern(pattern: str) -> re.Pattern[str]:
    """From the manuals' notation, such as `[:SENSe]:BANDwidth|BWIDth[:RESolution]`.

    `#` stands for a numeric suffix that matters, and `[1]` for one that may be left out.
    """
    text = _KEYWORD.sub(lambda word: f"{word[1]}<{word[2].upper()}>", pattern.replace("*", r"\*"))
    text = re.sub(r"(?:\w+<\w*>\|)+\w+<\w*>", r"(?:\g<0>)", text).replace("<>", "")
    text = text.replace("[", "(?:").replace("<", "(?:").replace("]", ")?").replace(">", ")?")
    return re.compile(text.replace("#", "([1-9][0-9]?)?"))


@lru_cache(maxsize=4096)
def split_message(message: str) -> tuple[tuple[str, bool, tuple[str, ...]], ...]:
    """Each command of a message as (full header, is a query, arguments)."""
    return tuple(_commands(message))


def _commands(message: str) -> Iterator[tuple[str, bool, tuple[str, ...]]]:
    path = ""
    for unit in _UNIT.findall(message):
        if not unit.strip():
            continue
        header, *rest = unit.split(None, 1)
        header = header.upper()
        if not header.startswith(("*", "@", "&")):
            header = header if header.startswith(":") else f"{path}:{header}"
            path = header.rpartition(":")[0]
        arguments = tuple(part.strip() for part in _ARGUMENT.findall("".join(rest)))
        yield header.removesuffix("?"), header.endswith("?"), arguments


def is_keyword(text: str, keyword: str) -> bool:
    return compile_pattern(keyword).fullmatch(text.upper()) is not None


def short_form(keyword: str) -> str:
    return re.sub("[a-z]", "", keyword)


def quantity(text: str) -> tuple[float, str]:
    match = _NUMBER.fullmatch(text.upper())
    if match is None:
        raise ScpiError(DATA_TYPE)
    if not abs(float(match[1])) < 1e38:
        raise ScpiError(OUT_OF_RANGE)
    return float(match[1]), match[2]


def number(text: str, units: dict[str, float]) -> float:
    """A number in base units. MIN and MAX come back infinite, for the caller to clamp."""
    if text[:1].isalpha():
        for keyword, value in (("MINimum", -math.inf), ("MAXimum", math.inf)):
            if is_keyword(text, keyword):
                return value
    value, unit = quantity(text)
    if unit and unit not in units:
        raise ScpiError(BAD_SUFFIX)
    return value * units.get(unit, 1.0)


def boolean(text: str) -> bool:
    if text.upper() in ("ON", "OFF"):
        return text.upper() == "ON"
    return abs(number(text, PLAIN)) >= 0.5


def string(text: str) -> str:
    if len(text) < 2 or text[0] not in "'\"" or text[-1] != text[0]:
        raise ScpiError(DATA_TYPE)
    return text[1:-1]


def block(data: bytes, digits: int = 0) -> bytes:
    """A definite-length block, with its length padded to at least `digits`."""
    length = str(len(data)).zfill(digits)
    return f"#{len(length)}{length}".encode("ascii") + data
