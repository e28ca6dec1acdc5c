"""The spectrum that endless sweeps on maximum hold would draw."""

import math

import numpy as np

from threemeter_sims.physics import gaussian
from threemeter_sims.physics.arrays import Floats
from threemeter_sims.physics.frames import JOINED_S
from threemeter_sims.physics.keying import Keying

_EDGES_TRIED = 60
_OFFSETS_TRIED = 40


def edges_hz(keying: Keying, rbw_hz: float, depth_db: float = 20.0) -> tuple[float, float]:
    """The outermost offsets from the carrier that come within that depth of the top."""
    sent, sigma_s = keying.typical, gaussian.sigma_s(rbw_hz)
    # The longest pulses, and a sample of all the others.
    some = np.linspace(0, len(sent.gains) - 1, _EDGES_TRIED).astype(int)
    longest = np.argsort(sent.starts_s - sent.ends_s)[:4]
    chosen = np.unique(np.concatenate([some, longest]))
    starts_s, ends_s = sent.starts_s[chosen], sent.ends_s[chosen]
    times_s = (starts_s + ends_s) / 2
    if keying.habits.modulation == "ook":
        times_s = np.concatenate([times_s, starts_s, ends_s])
    else:  # the one click at either end of a press is not counted
        is_joined = np.append(sent.starts_s[1:] - sent.ends_s[:-1] < JOINED_S, False)
        times_s = np.concatenate([times_s, ends_s[is_joined[chosen]]])

    def held(offsets_hz: Floats) -> Floats:
        detuning = np.repeat(-math.tau * sigma_s * offsets_hz, len(times_s))
        levels = gaussian.envelope(sent, np.tile(times_s, len(offsets_hz)), detuning, sigma_s)
        highest: Floats = levels.reshape(len(offsets_hz), -1).max(axis=1)
        return highest

    tones_hz = np.array(keying.tones_hz, dtype=float)
    chirped_hz = np.linspace(0, keying.habits.chirp_khz * 1e3, 11)  # a short pulse is mostly chirp
    edge = held(np.append(tones_hz, chirped_hz)).max() * 10 ** (-depth_db / 20)
    reach_hz = 4 * rbw_hz + abs(keying.habits.chirp_khz) * 1e3 + min(3 / keying.shortest_s, 1e5)
    outwards_hz = reach_hz * np.linspace(0, 1, _OFFSETS_TRIED) ** 1.5
    found = []
    for offsets_hz in (tones_hz[0] - outwards_hz, tones_hz[-1] + outwards_hz):
        found.append(float(offsets_hz[np.flatnonzero(held(offsets_hz) >= edge).max(initial=0)]))
    return found[0], found[1]
