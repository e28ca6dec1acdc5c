"""One raw analyzer trace, and the level that it shows."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from threemeter.analysis.decibels import amplitude_db, to_amplitude, to_db

#: What noise may add to a peak reading before the reading is corrected for it.
NEGLIGIBLE_LIFT_DB = 0.2


@dataclass(frozen=True, kw_only=True, eq=False)
class Trace:
    """Levels at the analyzer's input, with the settings that the analyzer read back."""

    levels_dbm: NDArray[np.float64]
    center_hz: float
    span_hz: float
    rbw_hz: float
    vbw_hz: float
    sweep_time_s: float
    detector: str
    attenuation_db: float
    reference_dbm: float
    preamp: bool
    #: Mean noise power in the same bandwidth and front end, read beside the channel.
    noise_dbm: float

    @property
    def step_s(self) -> float:
        return self.sweep_time_s / len(self.levels_dbm)

    @property
    def frequencies_hz(self) -> NDArray[np.float64]:
        return self.center_hz + self.span_hz * np.linspace(-0.5, 0.5, len(self.levels_dbm))

    @property
    def highest_dbm(self) -> float:
        return float(self.levels_dbm.max())

    @property
    def noise_ceiling_dbm(self) -> float:
        """The highest point to be expected of noise alone, with the peak detector."""
        return self.noise_dbm + to_db(math.log(self.rbw_hz * self.sweep_time_s + 2) + 1)


@dataclass(frozen=True)
class Peak:
    """`noise_lift_db` is how much of `level_dbm` may still be noise."""

    level_dbm: float
    noise_lift_db: float
    noise_removed_db: float


def peak_of(trace: Trace) -> Peak:
    """The carrier's level in a zero-span peak trace.

    It is the highest point, unless noise could have lifted that by more than 0.2 dB. Then the
    noise is taken off, but never to below the median of the pulse tops, so the error stays high.
    """
    highest = to_amplitude(trace.highest_dbm)
    sigma = to_amplitude(trace.noise_dbm) / math.sqrt(2)  # the part in phase with the carrier
    lift = sigma * _expected_maximum(trace.rbw_hz * trace.sweep_time_s)
    if amplitude_db(1 + lift / highest) <= NEGLIGIBLE_LIFT_DB or highest < 2.5 * lift:
        return Peak(trace.highest_dbm, amplitude_db(1 + lift / highest), 0.0)
    volts = 10 ** (trace.levels_dbm / 20)
    tops = float(np.median(volts[volts > max(highest - 1.5 * lift, highest / 2)]))
    level = max(tops, highest - lift)
    left = sigma * _expected_maximum(trace.rbw_hz * trace.step_s)
    return Peak(amplitude_db(level), amplitude_db(1 + left / level), amplitude_db(highest / level))


def without_noise_dbm(trace: Trace) -> float:
    """The highest point, less most of what noise is expected to have added to it."""
    sigma = to_amplitude(trace.noise_dbm) / math.sqrt(2)
    lift = 0.85 * sigma * _expected_maximum(trace.rbw_hz * trace.sweep_time_s)
    return amplitude_db(max(to_amplitude(trace.highest_dbm) - lift, lift / 2))


def _expected_maximum(samples: float) -> float:
    """Of that many standard normal values (Blom's approximation)."""
    count = max(samples, 2.0)
    return NormalDist().inv_cdf((count - 0.375) / (count + 0.25))
