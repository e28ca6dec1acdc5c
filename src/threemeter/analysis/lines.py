"""The separate signals in a swept peak trace, and a maximum hold over several sweeps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from threemeter.analysis.trace import Trace

#: Signals closer together than this count as one.
RESOLVED_HZ = 80e3
_DEPTH_DB = 35.0
_VALLEY_DB = 6.0


@dataclass(frozen=True)
class Line:
    frequency_hz: float
    level_dbm: float

    def is_among(self, frequencies_hz: Sequence[float], near_hz: float = RESOLVED_HZ / 2) -> bool:
        return any(abs(self.frequency_hz - other) < near_hz for other in frequencies_hz)


def filter_loss_db(center_hz: float, rbw_hz: float, tone_hz: float) -> float:
    """What a Gaussian filter takes off a signal beside its centre."""
    return 12.04 * ((tone_hz - center_hz) / rbw_hz) ** 2


def straddling_loss_db(center_hz: float, rbw_hz: float, own_hz: Sequence[float]) -> float:
    """What a wide filter that is tuned between a device's channels takes off the nearer one."""
    if rbw_hz < 1e6 or not min(own_hz, default=0) < center_hz < max(own_hz, default=0):
        return 0.0
    loss_db = min(filter_loss_db(center_hz, rbw_hz, hz) for hz in own_hz)
    return loss_db if loss_db > 0.15 else 0.0


def max_hold(sweeps: Sequence[Trace]) -> Trace:
    """The highest level at each frequency, with the settings of the first sweep."""
    return replace(sweeps[0], levels_dbm=np.max([sweep.levels_dbm for sweep in sweeps], axis=0))


def bridged(trace: Trace, silence_s: float) -> NDArray[np.float64]:
    """The levels with the transmitter's silences filled in, as a long maximum hold shows them."""
    reach = int(silence_s / trace.step_s / 2) + 1
    padded = np.pad(trace.levels_dbm, reach, mode="edge")
    windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1)
    levels_dbm: NDArray[np.float64] = windows.max(axis=1)
    return levels_dbm


def level_at(trace: Trace, frequency_hz: float) -> float:
    near = abs(trace.frequencies_hz - frequency_hz) < max(0.8 * trace.rbw_hz, RESOLVED_HZ / 3)
    return float(trace.levels_dbm[near].max())


def lines_of(trace: Trace, silence_s: float) -> list[Line]:
    """Every signal that is more than another's skirt or sidebands, the strongest first."""
    frequencies_hz, filled_dbm = trace.frequencies_hz, bridged(trace, silence_s)
    lowest_dbm = max(trace.noise_ceiling_dbm + 5, trace.highest_dbm - _DEPTH_DB)
    left_dbm, found, tops = trace.levels_dbm.copy(), [], list[int]()
    while left_dbm[top := int(left_dbm.argmax())] > lowest_dbm:
        level_dbm, apart_hz = float(left_dbm[top]), abs(frequencies_hz - frequencies_hz[top])
        valleys_dbm = (filled_dbm[min(top, other) : max(top, other) + 1].min() for other in tops)
        if all(valley_dbm < level_dbm - _VALLEY_DB for valley_dbm in valleys_dbm):
            power = 10 ** (trace.levels_dbm / 10) * (apart_hz < 1.2 * trace.rbw_hz)
            found.append(Line(float(np.average(frequencies_hz, weights=power)), level_dbm))
        tops.append(top)
        # A pulse's edge rings a filter to 0.24 RBW / offset of its height, and two edges to twice.
        skirt_db = 20 * np.log10(0.5 * trace.rbw_hz / np.maximum(apart_hz, 1))
        near = apart_hz < max(RESOLVED_HZ, 1.5 * trace.rbw_hz)
        left_dbm[near | (left_dbm < level_dbm + skirt_db)] = -np.inf
    return found
