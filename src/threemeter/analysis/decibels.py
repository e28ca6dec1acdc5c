"""Decibels and back: 10 log for a power, 20 log for a voltage or a field."""

import math


def to_db(power_ratio: float) -> float:
    return 10 * math.log10(power_ratio)


def to_mw(power_dbm: float) -> float:
    """Twelve digits, so that a power given in mW comes back as it was typed."""
    return float(f"{10 ** (power_dbm / 10):.12g}")


def amplitude_db(amplitude_ratio: float) -> float:
    return 20 * math.log10(amplitude_ratio)


def to_amplitude(level_db: float) -> float:
    return float(10 ** (level_db / 20))
