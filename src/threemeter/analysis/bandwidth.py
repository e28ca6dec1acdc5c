"""The 20 dB and 99 % bandwidths of a swept peak trace."""

from dataclasses import dataclass

import numpy as np

from threemeter.analysis.decibels import amplitude_db, to_amplitude
from threemeter.analysis.trace import Trace

#: A plain carrier draws the Gaussian filter itself, which is this many RBW wide at -20 dB.
FILTER_WIDTH = 2.58
_FILTER_ONLY = 3.5


@dataclass(frozen=True)
class Bandwidth:
    low_hz: float
    high_hz: float
    occupied_99_hz: float
    limited_by_rbw: bool
    inside_span: bool
    above_noise: bool

    @property
    def resolved(self) -> bool:
        """False when span or noise hides a -20 dB point; the widths then mean nothing."""
        return self.inside_span and self.above_noise

    @property
    def width_hz(self) -> float:
        return self.high_hz - self.low_hz

    @property
    def center_hz(self) -> float:
        return (self.low_hz + self.high_hz) / 2


def bandwidth_of(trace: Trace, silence_s: float, foreign_dbm: float | None = None) -> Bandwidth:
    """The outermost points count, so a gap between lobes or pulses never narrows the result.

    A foreign signal of `foreign_dbm` may have raised the top, so that much is taken off it.
    """
    frequencies_hz = trace.frequencies_hz
    step_hz = float(frequencies_hz[1] - frequencies_hz[0])
    edge_dbm = trace.highest_dbm - 20
    if foreign_dbm is not None:
        edge_dbm += amplitude_db(max(1 - to_amplitude(foreign_dbm - trace.highest_dbm), 0.1))
    above = np.flatnonzero(trace.levels_dbm >= edge_dbm)
    unseen_hz = max(step_hz, trace.span_hz * silence_s / trace.sweep_time_s)
    low_hz = float(frequencies_hz[above[0]]) - unseen_hz / 2
    high_hz = float(frequencies_hz[above[-1]]) + unseen_hz / 2
    margin = len(frequencies_hz) // 20
    inside = margin <= above[0] and above[-1] < len(frequencies_hz) - margin

    noise_mw = 10 ** (trace.noise_ceiling_dbm / 10)
    power = np.cumsum(np.maximum(10 ** (trace.levels_dbm / 10) - noise_mw, 0))
    first, last = np.searchsorted(power, [0.005 * power[-1], 0.995 * power[-1]])
    return Bandwidth(
        low_hz,
        high_hz,
        occupied_99_hz=float(last - first) * step_hz + unseen_hz,
        limited_by_rbw=high_hz - low_hz < _FILTER_ONLY * trace.rbw_hz + unseen_hz,
        inside_span=bool(inside),
        above_noise=edge_dbm > trace.noise_ceiling_dbm + 2,
    )
