"""Numbers as they are printed, in a note, on a terminal and in an exhibit."""

from decimal import Decimal


def figure(value: float, digits: int = 6) -> str:
    """A number for a derivation: six significant digits, enough to redo the line by hand."""
    text = f"{value + 0.0:.{digits}g}"
    if text.endswith(".5"):  # 23.4999996 must not read as a tie, which would round the other way
        text = f"{value:.12g}"
    return format(Decimal(text), "f") if "e" in text and abs(value) >= 1e-7 else text


def quantity(value: float, unit: str = "") -> str:
    """A number for a summary, with its unit: decibels to 0.01, others to four digits."""
    if unit.startswith("dB"):
        text = f"{round(value, 2) + 0.0:.2f}"
    elif unit.endswith("Hz") and unit != "kHz":
        text = figure(value, 9)
    elif unit == "s" and 0.1 <= value < 1:  # a timing capture does not resolve a millisecond
        text = figure(round(value, 3))
    elif 1e-4 <= abs(value) < 9999:
        text = f"{value:.4g}"
    else:
        text = f"{float(f'{value:.4g}') if abs(value) < 1e4 else round(value):.12g}"
        text = figure(float(text), 12)
    return f"{text} {unit}".rstrip()


def in_words(value: object, is_inner: bool = False) -> str:
    """Any value of a plan. A list within a list stands in brackets."""
    if isinstance(value, dict | list):
        items = value.values() if isinstance(value, dict) else value
        parts = [item for item in items if item not in (None, "")]
        if len(parts) == 1:
            return in_words(parts[0], is_inner)
        text = ", ".join(in_words(part, True) for part in parts)
        return f"({text})" if is_inner else text
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def comparison(value: float, limit: float, unit: str, passed: bool, limit_name: str) -> str:
    """'1.2 mW is within the threshold of 22.77 mW', with the digits to tell a miss apart."""
    left, right = quantity(value, unit), quantity(limit, unit)
    digits = 6
    while left == right and not passed and digits <= 12:
        left, right = (f"{figure(side, digits)} {unit}".rstrip() for side in (value, limit))
        digits += 2
    return f"{left} is {'within' if passed else 'above'} the {limit_name} of {right}"
