"""When a video trigger fires."""

import math

import numpy as np

from threemeter_sims.physics.frames import JOINED_S
from threemeter_sims.physics.paths import Arrival
from threemeter_sims.physics.receiver import Tuning
from threemeter_sims.physics.room import Room

_HORIZONS_S = (0.2, 3.0, 30.0, 130.0, 4000.0)
_LONGEST_BUSY_S = 130.0  # of sending that is searched for an edge


def rising_edge_s(
    room: Room, tuning: Tuning, threshold_dbm: float, armed_s: float, now_s: float
) -> float | None:
    """When any signal next rises through the level, from where the axes stand now.

    A signal that stays above it for 30 s fires the trigger at once.
    """
    arrivals = room.arrivals(
        np.array([now_s]), tuning.center_hz, tuning.span_hz, until_s=now_s + _HORIZONS_S[-1]
    )
    audible = [each for each in arrivals if _most_dbm(each, tuning) >= threshold_dbm]
    if not audible:
        return None
    for horizon_s in _HORIZONS_S:
        spans = [_above(each, tuning, threshold_dbm, armed_s, horizon_s) for each in audible]
        starts_s, ends_s = np.concatenate(spans, axis=1)
        order = starts_s.argsort()
        covered_s = np.maximum.accumulate(np.append(armed_s, ends_s[order]))[:-1]
        if len(rising_s := starts_s[order][starts_s[order] - covered_s > JOINED_S]):
            return float(rising_s[0])
        if len(starts_s) and horizon_s >= 30:
            return armed_s
    return None


def _most_dbm(arrival: Arrival, tuning: Tuning) -> float:
    """A bound on the level behind the resolution filter."""
    keying, tuned_hz = arrival.keying, tuning.center_hz - tuning.span_hz / 2
    apart_hz = max(abs(arrival.carrier_hz - tuned_hz) - arrival.order * keying.widest_hz, 0.0)
    level_dbm = 20 * math.log10(arrival.root_mw[0] * keying.typical.gains.max() + 1e-30)
    return level_dbm - 3.0 * (2 * apart_hz / tuning.bandwidth_hz) ** 2


def _above(
    arrival: Arrival, tuning: Tuning, threshold_dbm: float, start_s: float, seconds: float
) -> np.ndarray:
    """The starts and the ends of the segments that stand above the level."""
    end_s, left_s = start_s + seconds, _LONGEST_BUSY_S
    for sent in arrival.keying.schedule.transmissions(start_s, end_s):
        if sent.to_s - sent.from_s > left_s:
            end_s = sent.from_s + left_s
            break
        left_s -= sent.to_s - sent.from_s
    segments = arrival.keying.segments(start_s, end_s)
    tuned_hz = tuning.center_hz - tuning.span_hz / 2
    offsets_hz = arrival.carrier_hz + arrival.order * segments.tones_hz - tuned_hz
    levels_dbm = 20 * np.log10(arrival.root_mw[0] * segments.gains + 1e-30)
    is_above = levels_dbm - 3.01 * (2 * offsets_hz / tuning.bandwidth_hz) ** 2 >= threshold_dbm
    return np.array([segments.starts_s[is_above], segments.ends_s[is_above]])
