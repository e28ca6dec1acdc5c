"""The pulses of one frame, with their tones and levels."""

import math
import random
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from threemeter_sims.device import Habits
from threemeter_sims.physics.arrays import Floats

FOREVER_S = 1e9
JOINED_S = 1e-8  # a gap shorter than this is rounding
ROLLING_CODES = 16
_CARRIER_PIECE_S = 0.02
_CHIRP_LEFT = (1.0, 0.5, 0.2)  # in each third of the chirp's time

#: Seconds, tone in Hz, and voltage gain (0 is off).
_Piece = tuple[float, float, float]


class Segments(NamedTuple):
    """Stretches of steady carrier in time order, each with its tone and its voltage gain."""

    starts_s: Floats
    ends_s: Floats
    tones_hz: Floats
    gains: Floats

    def worst_mean(self, window_s: float = 0.1) -> float:
        """The greatest mean gain of any window."""
        corners_s = np.column_stack([self.starts_s, self.ends_s]).ravel()
        areas = np.zeros(len(corners_s))
        areas[1::2] = (self.ends_s - self.starts_s) * self.gains
        areas = areas.cumsum()
        from_s = np.concatenate([self.starts_s, self.ends_s - window_s])
        inside = np.interp(from_s + window_s, corners_s, areas) - np.interp(
            from_s, corners_s, areas
        )
        return float(inside.max()) / window_s


def joined(parts: Sequence[Segments]) -> Segments:
    if len(parts) == 1:
        return parts[0]
    if not parts:
        return Segments(*np.empty((4, 0)))
    return Segments(*(np.concatenate(column) for column in zip(*parts, strict=True)))


class Frame:
    """Pieces of carrier that repeat without end."""

    def __init__(self, pieces: Sequence[_Piece]) -> None:
        seconds, tones_hz, gains = np.array(pieces).T
        ends_s = seconds.cumsum()
        is_on = (gains > 0) & (seconds > 0)
        self._pieces = Segments(
            (ends_s - seconds)[is_on], ends_s[is_on], tones_hz[is_on], gains[is_on]
        )
        self.period_s = float(ends_s[-1])
        self.shortest_s = float(seconds[seconds > 0].min())
        self.longest_gap_s = float(seconds[~is_on].max(initial=0.0))
        self.widest_hz = float(np.abs(tones_hz).max())

    def between(self, origin_s: float, start_s: float, end_s: float) -> Segments:
        """The carrier between two times, cut off at both, when a frame starts at `origin_s`."""
        own = self._pieces
        if self.period_s >= FOREVER_S:
            return Segments(np.array([start_s]), np.array([end_s]), own.tones_hz, own.gains.copy())
        (frames, first_s), (more, last_s) = (
            divmod(time_s - origin_s, self.period_s) for time_s in (start_s, end_s)
        )
        count = len(own.gains)
        first = int(frames) * count + int(own.ends_s.searchsorted(first_s, "right"))
        last = int(more) * count + int(own.starts_s.searchsorted(last_s))
        numbers = np.arange(first, last)
        frame = numbers // count  # several times as quick as np.divmod
        piece = numbers - frame * count
        frames_s = origin_s + self.period_s * frame
        starts_s = np.minimum(np.maximum(frames_s + own.starts_s[piece], start_s), end_s)
        ends_s = np.maximum(np.minimum(frames_s + own.ends_s[piece], end_s), starts_s)
        return Segments(starts_s, ends_s, own.tones_hz[piece], own.gains[piece])


def leak_gain(habits: Habits) -> float:
    return 0.0 if habits.leak_db is None else 10 ** (habits.leak_db / 20)


def carrier_frame() -> Frame:
    return Frame([(FOREVER_S, 0.0, 1.0)])


def pulse_frame(habits: Habits, pulses_us: Sequence[tuple[float, float]]) -> Frame:
    return Frame(_pulse_pieces(habits, pulses_us))


def usual_frame(habits: Habits) -> Frame:
    """All the frames that the device sends before it repeats itself."""
    hops = habits.second_channel_khz is not None and habits.hop == "frame"
    if habits.modulation == "cw":
        if not (hops or habits.sag_db):
            return carrier_frame()
        frames = [[(_CARRIER_PIECE_S, 0.0, 1.0)]]
    elif habits.modulation == "fsk":
        frames = [_tone_pieces(habits)]
    else:
        codes = range(ROLLING_CODES if habits.rolling_code else 1)
        frames = [_pulse_pieces(habits, _coded(habits.pulses_us, code)) for code in codes]
    if hops:
        frames *= 1 + len(frames) % 2
        offset_hz, gain = second_channel(habits)
        frames[1::2] = [
            [(seconds, tone_hz + offset_hz, own * gain) for seconds, tone_hz, own in frame]
            for frame in frames[1::2]
        ]
    return Frame([piece for frame in frames for piece in frame])


def second_channel(habits: Habits) -> tuple[float, float]:
    """Its offset in Hz, and its voltage gain."""
    return (habits.second_channel_khz or 0.0) * 1e3, 10 ** (habits.second_channel_db / 20)


def _coded(pulses_us: Sequence[tuple[float, float]], code: int) -> list[tuple[float, float]]:
    """The frame with other pulse-width bits. A sync pulse, with its long gap, stays."""
    chance = random.Random(code)
    return [
        (off, on) if code and on / 4 <= off <= 4 * on and chance.random() < 0.5 else (on, off)
        for on, off in pulses_us
    ]


def _pulse_pieces(habits: Habits, pulses_us: Sequence[tuple[float, float]]) -> list[_Piece]:
    pieces: list[_Piece] = []
    step_us = habits.chirp_us / len(_CHIRP_LEFT)
    for on_us, off_us in pulses_us:
        steps = min(len(_CHIRP_LEFT), math.floor(on_us / step_us) - 1) if habits.chirp_khz else 0
        shares = _CHIRP_LEFT[: max(steps, 0)]
        pieces += [(step_us * 1e-6, habits.chirp_khz * 1e3 * left, 1.0) for left in shares]
        pieces.append(((on_us - len(shares) * step_us) * 1e-6, 0.0, 1.0))
        pieces.append((off_us * 1e-6, 0.0, leak_gain(habits)))
    return pieces


def _tone_pieces(habits: Habits) -> list[_Piece]:
    bits = [1] * 7
    while len(bits) < 127:  # the pseudo-random sequence PRBS7
        bits.append(bits[-7] ^ bits[-6])
    return [
        (len(list(run)) / habits.bit_rate_bps, (2 * bit - 1) * habits.deviation_khz * 1e3, 1.0)
        for bit, run in groupby(bits)
    ]
