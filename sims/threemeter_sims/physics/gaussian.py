"""What a Gaussian resolution filter makes of a keyed carrier, in closed form.

The filter's impulse response is a Gaussian of width sigma. With time in sigmas and detuning in
radians per sigma, a stretch of carrier contributes the integral of exp(-x²/2 + j·detuning·x)
over that stretch. Pulse desensitization and keying sidebands both follow from this alone.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from threemeter_sims.physics.arrays import Complexes, Floats
from threemeter_sims.physics.frames import Segments

REACH = 5.0  # sigmas; further from an edge its transient is under -108 dB
_TERMS = 16
_ROWS, _ROWS_PER_UNIT = 2400, 240
_EDGE_TIMES = np.array([-2.0, -1.3, -0.8, -0.4, 0.0, 0.4, 0.8, 1.3, 2.0])
_PAIRS_AT_ONCE = 8000  # so that the arrays stay in the processor's cache


def sigma_s(bandwidth_hz: float) -> float:
    """The impulse response's width for this 3 dB bandwidth."""
    return math.sqrt(math.log(2)) / (math.pi * bandwidth_hz)


def steady_gain(detuning: Floats) -> Floats:
    """The voltage gain for an unbroken carrier."""
    return np.exp(-0.5 * np.minimum(detuning * detuning, 200.0))


def envelope(segments: Segments, times_s: Floats, detuning: Floats, sigma: float) -> Floats:
    """The filter's output at each time, for a carrier of amplitude 1 with continuous phase."""
    first = segments.ends_s.searchsorted(times_s - REACH * sigma)
    counts = segments.starts_s.searchsorted(times_s + REACH * sigma) - first
    if counts.sum() > _PAIRS_AT_ONCE:
        totals = counts.cumsum()
        cuts = totals.searchsorted(np.arange(_PAIRS_AT_ONCE, totals[-1], _PAIRS_AT_ONCE))
        pieces = zip(*(np.split(x, cuts) for x in (times_s, detuning, first, counts)), strict=True)
        return np.concatenate([_summed(segments, sigma, *piece) for piece in pieces])
    return _summed(segments, sigma, times_s, detuning, first, counts)


def _summed(
    segments: Segments,
    sigma: float,
    times_s: Floats,
    detuning: Floats,
    first: NDArray[np.intp],
    counts: NDArray[np.intp],
) -> Floats:
    """The output at each time, from that many segments, starting with its first."""
    sample = np.repeat(np.arange(len(times_s)), counts)
    segment = np.arange(len(sample)) + np.repeat(first - (counts.cumsum() - counts), counts)
    since_start_s = times_s[sample] - segments.starts_s[segment]
    tones_rad_s = math.tau * segments.tones_hz
    detuned = detuning[sample] + tones_rad_s[segment] * sigma
    parts = _integral((segments.ends_s[segment] - times_s[sample]) / sigma, detuned)
    parts -= _integral(-since_start_s / sigma, detuned)
    parts *= segments.gains[segment]
    if tones_rad_s.any():
        turns = tones_rad_s * (segments.ends_s - segments.starts_s)
        phases = (turns.cumsum() - turns)[segment] + tones_rad_s[segment] * since_start_s
        parts *= np.exp(1j * phases)
    real = np.bincount(sample, parts.real, len(times_s))
    imaginary = np.bincount(sample, parts.imag, len(times_s))
    output: Floats = np.sqrt(real * real + imaginary * imaginary)
    return output


def edge_peaks(before: Floats, detuned: Floats, after: Floats, retuned: Floats) -> Floats:
    """The highest output around each lone edge, from the gain and detuning on either side."""
    table, highest = _switching_on()
    rows, later_rows = _table_row(-detuned), _table_row(retuned)
    peaks: Floats = before * highest[rows] + after * highest[later_rows]
    both = (before * after).nonzero()[0]
    if not len(both):
        return peaks
    output = table[later_rows[both]] * after[both, None]
    output += table[rows[both], ::-1] * before[both, None]
    peaks[both] = np.sqrt((output.real**2 + output.imag**2).T.max(axis=0))
    return peaks


def _table_row(detuning: Floats) -> NDArray[np.intp]:
    row = np.arcsinh(detuning) * _ROWS_PER_UNIT + (_ROWS + 0.5)
    rows: NDArray[np.intp] = np.minimum(np.maximum(row.astype(np.intp), 0), 2 * _ROWS)
    return rows


@cache
def _switching_on() -> tuple[Complexes, Floats]:
    """The output around a carrier's start, by detuning and time; and the highest of each row."""
    rows = np.sinh(np.arange(-_ROWS, _ROWS + 1) / _ROWS_PER_UNIT)
    times, detunings = (each.ravel() for each in np.meshgrid(_EDGE_TIMES, rows))
    output: Complexes = np.exp(1j * detunings * times) * _integral(times, detunings).conj()
    output = output.reshape(len(rows), -1)
    return output, np.abs(output).max(axis=1)


def _integral(limit: Floats, detuning: Floats) -> Complexes:
    """The weighted carrier, integrated from the far past up to `limit`."""
    total: Complexes = ((limit > 0) * steady_gain(detuning)).astype(np.complex128)
    near = np.flatnonzero(np.abs(limit) < REACH)
    distance, detuned = np.abs(limit[near]), detuning[near]
    tail = 0.5 * np.exp(-distance * (0.5 * distance + 1j * detuned))
    tail *= _faddeeva((1j * distance - detuned) / math.sqrt(2))
    total[near] += np.where(limit[near] > 0, -tail.conj(), tail)
    return total


def _faddeeva(z: Complexes) -> Complexes:
    """exp(-z²) erfc(-jz) in the upper half plane, by Weideman's rational series (1994)."""
    scale, coefficients = _series()
    inverse = 1 / (scale - 1j * z)
    ratio = (scale + 1j * z) * inverse
    series = np.zeros_like(z)
    for coefficient in coefficients:
        series *= ratio
        series += coefficient
    value: Complexes = (2 * series * inverse + 1 / math.sqrt(math.pi)) * inverse
    return value


@cache
def _series() -> tuple[float, list[float]]:
    scale = math.sqrt(_TERMS / math.sqrt(2))
    angles = np.arange(1 - 2 * _TERMS, 2 * _TERMS) * math.pi / (2 * _TERMS)
    nodes = scale * np.tan(angles / 2)
    weights = np.exp(-(nodes**2)) * (scale**2 + nodes**2) / (4 * _TERMS)
    return scale, [float(weights @ np.cos(order * angles)) for order in range(_TERMS, 0, -1)]
