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
    else:
        text = f"{float(f'{value:.4g}') if abs(value) < 1e4 else round(value):.12g}"
        text = figure(float(text), 12)
    return f"{text} {unit}".rstrip()


def comparison(value: float, limit: float, unit: str, passed: bool, limit_name: str) -> str:
    """'1.2 mW is within the threshold of 22.77 mW', with the digits to tell a miss apart."""
    left, right = quantity(value, unit), quantity(limit, unit)
    digits = 6
    while left == right and not passed and digits <= 12:
        left, right = (f"{figure(side, digits)} {unit}".rstrip() for side in (value, limit))
        digits += 2
    return f"{left} is {'within' if passed else 'above'} the {limit_name} of {right}"
