"""Reading short replies, in whichever form an instrument gives them."""

import re
from functools import lru_cache

from threemeter_drivers.links.faults import Glitch

_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([a-z°]*)", re.IGNORECASE)
_PREFIXED = {"khz": 1e3, "mhz": 1e6, "ghz": 1e9, "ms": 1e-3, "us": 1e-6}
_SWITCH = {"OFF": 0.0, "ON": 1.0}
_LARGEST = 1e13  # SCPI says "not a number" with 9.91e37


@lru_cache(maxsize=1024)
def as_number(reply: str) -> float | None:
    """The number in `1.0E+05`, `100 kHz`, `90.0 DEGREES` or `ON`; None for anything else."""
    text = reply.strip()
    match = _NUMBER.fullmatch(text)
    if match is None:
        return _SWITCH.get(text.upper())
    value = float(match[1]) * _PREFIXED.get(match[2].lower(), 1.0)
    return value if abs(value) < _LARGEST else None


def number(reply: str, query: str) -> float:
    value = as_number(reply)
    if value is None:
        raise nonsense(reply, query)
    return value


def flag(reply: str, query: str) -> bool:
    value = as_number(reply)
    if value not in (0, 1):
        raise nonsense(reply, query)
    return value == 1


def nonsense(reply: str, query: str) -> Glitch:
    return Glitch(f"the reply to {query} made no sense: {reply[:60]!a}")


@lru_cache(maxsize=1024)
def means(reply: str, expected: str) -> bool:
    """Whether `reply` says `expected`: a number, ON, OFF or a keyword such as `POSitive`."""
    if as_number(expected) is not None:
        return as_number(reply) == as_number(expected)
    short = "".join(letter for letter in expected if not letter.islower())
    return reply.replace(" ", "").strip("\"'").upper() in (short, expected.upper())


def says_simulated(text: str) -> bool:
    """Whether a part of this serial number or identity starts with SIM."""
    return re.search(r"(?<![A-Za-z0-9])SIM", text) is not None
