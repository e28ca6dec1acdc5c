"""What a zero-span peak trace shows of a transmitter over time: on, off, and odd pulses."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from threemeter.analysis.decibels import amplitude_db, to_amplitude
from threemeter.analysis.trace import Trace

Levels = NDArray[np.float64]

#: Two readings of one position may differ by this much.
STEADY_DB = 0.5
#: No null of a pattern is this steep from one slot to the next. A switched transmitter is.
ABRUPT_DB = 12.0
_CLEAR_DB = 5.0


def heard(trace: Trace) -> bool:
    """Whether a peak trace holds more than noise."""
    return trace.highest_dbm > trace.noise_ceiling_dbm + _CLEAR_DB


def scatter_db(level_dbm: float, noise_dbm: float) -> float:
    """How far noise can set two peak readings of this level apart."""
    return amplitude_db(1 + 1.2 * to_amplitude(noise_dbm - level_dbm))


def slot_levels(trace: Trace, slot_s: float) -> Levels:
    """The highest level in each of as many equal slots as fit, none shorter than `slot_s`."""
    points = len(trace.levels_dbm)
    count = max(1, points // max(1, int(np.ceil(slot_s / trace.step_s))))
    return np.maximum.reduceat(trace.levels_dbm, np.arange(count) * points // count)


def usual_dbm(trace: Trace, slot_s: float, within_db: float) -> float:
    """The level of an ordinary pulse, which neither a pause nor a few odd pulses change."""
    levels_dbm = slot_levels(trace, slot_s)
    return float(np.median(levels_dbm[levels_dbm > levels_dbm.max() - within_db]))


def stretches(on: NDArray[np.bool_], longest_gap: float) -> list[tuple[int, int]]:
    """The runs of true points, joined across gaps of up to `longest_gap` points."""
    points = np.flatnonzero(on)
    breaks = np.flatnonzero(np.diff(points) > longest_gap + 1)
    starts, ends = np.append(points[:1], points[breaks + 1]), np.append(points[breaks], points[-1:])
    return list(zip(starts.tolist(), (ends + 1).tolist(), strict=True))


@dataclass(frozen=True)
class Airtime:
    """What one interval of a device that sends rare bursts has shown."""

    highest_dbm: float
    #: Something else is on the air: a steady level, or bursts that are too many, or unlike.
    crowded: bool
    #: Its bursts are over within a quarter of a second.
    brief: bool
    #: A weaker signal would not have shown.
    ceiling_dbm: float
    #: Its bursts are both too many and unlike, so they come from two transmitters.
    mixed: bool


def airtime_of(trace: Trace) -> Airtime:
    on = trace.levels_dbm > trace.noise_ceiling_dbm + 3
    bursts = stretches(on, max(0.25 / trace.step_s, 1))
    longest_s = max((end - start - 1 for start, end in bursts), default=np.inf) * trace.step_s
    tops_dbm = [trace.levels_dbm[start:end].max() for start, end in bursts] or [0]
    crowded = bool(on.mean() > 0.6 or len(bursts) > 2 or np.ptp(tops_dbm) > 2)
    clear_dbm = [top for top in tops_dbm if top > trace.noise_ceiling_dbm + 6]
    mixed = len(clear_dbm) > 2 and bool(np.ptp(clear_dbm) > 3)
    return Airtime(trace.highest_dbm, crowded, longest_s < 0.25, trace.noise_ceiling_dbm + 3, mixed)


def has_start(on: NDArray[np.bool_], step_s: float, pause_s: float) -> bool:
    """Whether a transmission begins after a silence of `pause_s`, with 150 ms left to show it."""
    starts = (start for start, _ in stretches(on, pause_s / step_s))
    return any(pause_s < start * step_s < len(on) * step_s - 0.15 for start in starts)


def steps_up(levels_dbm: Levels, noise_dbm: float) -> list[int]:
    """The slots at which the level jumps by 0.5 dB or more, which no moving axis makes it do."""
    volts = 10 ** (levels_dbm / 20)
    if len(volts) < 4:
        return []
    before = np.maximum(volts[1:-2], volts[:-3])
    slope = abs(volts[1:-2] - volts[:-3]) + np.maximum(volts[3:] - volts[2:-1], 0)
    least = 3 * slope + 0.06 * before + 2 * to_amplitude(noise_dbm)
    return [int(index) + 2 for index in np.flatnonzero(volts[2:-1] - before > least)]


def off_levels_dbm(trace: Trace) -> Levels:
    """The points between the pulses, less those that touch a pulse's edge."""
    off = trace.levels_dbm < trace.highest_dbm - 4
    return trace.levels_dbm[1:-1][off[:-2] & off[1:-1] & off[2:]]
