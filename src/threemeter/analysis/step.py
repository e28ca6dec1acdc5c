"""One line of a derivation, in a form that an exhibit can typeset and a test can redo."""

import math
from collections.abc import Mapping
from typing import NamedTuple

#: Floating-point noise, which must not move a value off a tie or over a limit.
_NOISE = 1e-10


class Step(NamedTuple):
    """`formula` is a Python expression over `inputs`, or None for a value given or looked up.

    It may use + - * / **, pi, log10, sqrt, max, min, round_half_up and round_half_down.
    """

    label: str
    symbol: str
    formula: str | None
    inputs: Mapping[str, float]
    value: float
    unit: str


def given(label: str, symbol: str, value: float, unit: str = "") -> Step:
    return Step(label, symbol, None, {}, value, unit)


def derived(
    label: str, symbol: str, formula: str, value: float, unit: str, /, **inputs: float
) -> Step:
    # As Step(...), less one call: a long table makes millions.
    return tuple.__new__(Step, (label, symbol, formula, inputs, value, unit))


def round_half_up(value: float, decimals: int = 0) -> float:
    scale = 10.0**decimals
    return math.floor(value * scale + 0.5 + _NOISE) / scale


def round_half_down(value: float) -> float:
    return float(math.ceil(value - 0.5 - _NOISE))


def within(value: float, limit: float) -> bool:
    """Whether `value` is at most the positive `limit`. Equality passes, in whatever unit."""
    return value <= limit * (1 + _NOISE)
