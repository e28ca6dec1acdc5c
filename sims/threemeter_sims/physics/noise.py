"""A carrier plus complex Gaussian noise. Amplitudes are in units of the noise's RMS voltage."""

import math
from functools import cache
from statistics import NormalDist
from typing import Literal

import numpy as np

from threemeter_sims.physics.arrays import Floats

Scale = Literal["log", "voltage", "power"]

_TINY = 1e-12
_STEPS_PER_UNIT = 500
_TABLE_END = 6.0


def to_scale(amplitude: Floats, scale: Scale) -> Floats:
    """The quantity that is averaged on this scale."""
    if scale == "log":
        return np.log(np.maximum(amplitude, _TINY))
    return amplitude * amplitude if scale == "power" else amplitude


def from_scale(value: Floats, scale: Scale) -> Floats:
    if scale == "log":
        return np.exp(value)
    value = np.maximum(value, _TINY)
    return np.sqrt(value) if scale == "power" else value


def sample(carrier: Floats, random: np.random.Generator) -> Floats:
    """One noisy reading of each carrier."""
    in_phase, quadrature = random.normal(scale=math.sqrt(0.5), size=(2, len(carrier)))
    reading: Floats = np.hypot(carrier + in_phase, quadrature)
    return reading


def expected(carrier: Floats, scale: Scale) -> Floats:
    """The mean of endless noisy readings, on that scale."""
    if scale == "power":
        return carrier * carrier + 1
    carriers, means = _rice_means(scale)
    strong = np.sqrt(carrier * carrier + 0.5) if scale == "voltage" else to_scale(carrier, scale)
    return np.where(carrier < _TABLE_END, np.interp(carrier, carriers, means), strong)


def scatter(carrier: Floats, count: float, scale: Scale, random: np.random.Generator) -> Floats:
    """How far the mean of `count` independent readings falls from `expected`."""
    single = to_scale(sample(carrier, random), scale) - expected(carrier, scale)
    return single / math.sqrt(max(count, 1.0))


def extreme(
    carrier: Floats, count: Floats | float, random: np.random.Generator, *, highest: bool = True
) -> Floats:
    """The highest or lowest of `count` readings, drawn at once from its order statistic.

    It is exact for noise alone and for a strong carrier, and a blend of the two in between.
    """
    log_quantile = (random.standard_exponential(len(carrier)) + _TINY) / -np.maximum(count, 1.0)
    noise_power = -np.log(-np.expm1(log_quantile)) if highest else -log_quantile
    table = _in_phase_quantiles()
    index = (np.sqrt(noise_power) * _STEPS_PER_UNIT).astype(np.intp)
    in_phase = table.take(index, mode="clip")
    quadrature_power = 0.5 + (noise_power - in_phase * in_phase - 0.5) / (1 + 3 * carrier)
    reading: Floats = np.sqrt(np.maximum((carrier + in_phase) ** 2 + quadrature_power, _TINY))
    return reading


def excursion(count: float, size: int, random: np.random.Generator) -> Floats:
    """The highest of `count` standard normal values, `size` times over."""
    strong = 1e4
    return (extreme(np.full(size, strong), count, random) - strong) * math.sqrt(2)


@cache
def _in_phase_quantiles() -> Floats:
    """For each noise amplitude, the in-phase voltage that is exceeded equally often."""
    in_phase = NormalDist(sigma=math.sqrt(0.5))
    amplitudes = (np.arange(_TABLE_END * _STEPS_PER_UNIT) + 0.5) / _STEPS_PER_UNIT
    return np.array([-in_phase.inv_cdf(math.exp(-(each**2))) for each in amplitudes.tolist()])


@cache
def _rice_means(scale: Scale) -> tuple[Floats, Floats]:
    carriers = np.linspace(0, _TABLE_END, 121)
    readings = np.arange(0.01, _TABLE_END + 5, 0.02)
    density = readings * np.exp(-(readings**2)) * np.i0(2 * carriers[:, None] * readings)
    return carriers, density @ to_scale(readings, scale) / density.sum(axis=1)
