"""What a spreadsheet's number format adds to a cell's meaning: per cent, a unit, a sign, a scale.

The digits are not rounded as the format would round them.
"""

import re
from typing import NamedTuple

from threemeter.formats.numbers import Stored, parts_of
from threemeter.formats.units import ratio_in

_TOKEN = re.compile(r'"[^"]*"?|\\.|[_*].|\[[^\]]*\]|general|e[-+]|.', re.IGNORECASE | re.DOTALL)
_DIGITS = ("0", "#", "?", "general", "e+", "e-")
_PREFIX = re.compile(r"[-−±≤≦≥≧<>]=?|\+/?-")


class NumberFormat(NamedTuple):
    prefix: str = ""
    scale: float = 1.0
    unit: str = ""

    def apply(self, value: float) -> Stored:
        sign = "" if value < 0 and self.prefix in "-−" else self.prefix
        return Stored(f"{sign}{value * self.scale:.15g} {self.unit}".rstrip())


def read_format(code: str) -> NumberFormat:
    """From the format's first section, which is the one for positive numbers."""
    tokens = _TOKEN.findall(code[:255])
    tokens = tokens[: tokens.index(";")] if ";" in tokens else tokens
    digits = [at for at, token in enumerate(tokens) if token.lower() in _DIGITS]
    if not digits:
        return NumberFormat()
    before, after = tokens[: digits[0]], tokens[digits[-1] + 1 :]
    prefix = _text(before) if _PREFIX.fullmatch(_text(before)) else ""
    if "%" in tokens:
        return NumberFormat(prefix, 100.0, "%")
    if any(token.startswith(("[<", "[>", "[=")) for token in tokens):  # it holds for some values
        return NumberFormat()
    thousands = next((at for at, token in enumerate(after) if token != ","), len(after))
    unit = _text(after[thousands:]).lstrip(".")
    is_meant = parts_of(f"1 {unit}") and not unit[:1].isdigit()  # a unit, or " ± 1 dB"
    return NumberFormat(prefix, 1000.0**-thousands, unit if is_meant or ratio_in(unit) else "")


def _text(tokens: list[str]) -> str:
    literal = (token for token in tokens if not token.startswith(("[", "_", "*")))
    return "".join(token.strip('"').removeprefix("\\") for token in literal).strip()
