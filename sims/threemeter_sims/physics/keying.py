"""When the carrier is on, and on which tone."""

import math
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from threemeter_sims.device import Device
from threemeter_sims.physics.arrays import Floats

FOREVER_S = 1e9


@dataclass(frozen=True)
class Segments:
    """Stretches of steady carrier in time order, each at an offset from the carrier frequency."""

    starts_s: Floats
    ends_s: Floats
    tones_hz: Floats

    def on_time_s(self, times_s: Floats, tone_hz: float | None = None) -> Floats:
        """How long the carrier, or one tone of it, has been on by each time."""
        if not len(self.starts_s):
            return np.zeros(len(times_s))
        corners = np.empty(2 * len(self.starts_s))
        corners[0::2], corners[1::2] = self.starts_s, self.ends_s
        gains = np.zeros(len(corners))
        gains[1::2] = self.ends_s - self.starts_s
        if tone_hz is not None:
            gains[1::2] *= self.tones_hz == tone_hz
        on_time: Floats = np.interp(times_s, corners, gains.cumsum())
        return on_time


class Keying:
    """A device's frame, repeated without end or restarted at each burst."""

    def __init__(self, device: Device, since_s: float) -> None:
        self._device = device
        self._since_s = since_s
        frame = np.array(_frame(device))
        on_s, off_s, self._tones_hz = frame.T
        self._ends_s = (on_s + off_s).cumsum() - off_s
        self._starts_s = self._ends_s - on_s
        self.period_s = float((on_s + off_s).sum())
        self.tones_hz = sorted(set(self._tones_hz.tolist()))
        self.shortest_s = min(on_s.min(), off_s[off_s > 0].min(initial=FOREVER_S))
        self.shortest_s = min(self.shortest_s, device.burst_s or FOREVER_S)

    def segments(self, start_s: float, end_s: float) -> Segments:
        """The carrier between two times, cut off at both."""
        device = self._device
        if device.stops_at_s is not None:
            end_s = min(end_s, self._since_s + device.stops_at_s)
        pieces = []
        if not device.silent and start_s < end_s:
            if device.burst_s is None or device.burst_interval_s is None:
                return self._frames(self._since_s, start_s, end_s)
            first = math.floor((start_s - self._since_s) / device.burst_interval_s)
            last = math.floor((end_s - self._since_s) / device.burst_interval_s)
            for burst in range(first, last + 1):
                origin_s = self._since_s + burst * device.burst_interval_s
                from_s, to_s = max(start_s, origin_s), min(end_s, origin_s + device.burst_s)
                if from_s < to_s:
                    pieces.append(self._frames(origin_s, from_s, to_s))
        return Segments(
            np.concatenate([[], *(piece.starts_s for piece in pieces)]),
            np.concatenate([[], *(piece.ends_s for piece in pieces)]),
            np.concatenate([[], *(piece.tones_hz for piece in pieces)]),
        )

    def _frames(self, origin_s: float, start_s: float, end_s: float) -> Segments:
        if self.period_s >= FOREVER_S:
            return Segments(np.array([start_s]), np.array([end_s]), self._tones_hz[:1])
        first = math.floor((start_s - origin_s) / self.period_s)
        last = math.floor((end_s - origin_s) / self.period_s)
        frames_s = origin_s + self.period_s * np.arange(first, last + 1)[:, None]
        starts_s, ends_s = (frames_s + self._starts_s).ravel(), (frames_s + self._ends_s).ravel()
        inside = slice(ends_s.searchsorted(start_s, "right"), starts_s.searchsorted(end_s))
        return Segments(
            np.maximum(starts_s[inside], start_s),
            np.minimum(ends_s[inside], end_s),
            self._tones_hz[None, :].repeat(len(frames_s), axis=0).ravel()[inside],
        )

    def worst_duty(self, window_s: float = 0.1) -> float:
        """The greatest share of any window for which the carrier is on."""
        cycle_s = self._device.burst_interval_s or self.period_s
        if cycle_s >= FOREVER_S:
            cycle_s = window_s
        segments = self.segments(self._since_s, self._since_s + cycle_s + window_s)
        starts_s = segments.starts_s
        on_s = segments.on_time_s(starts_s + window_s) - segments.on_time_s(starts_s)
        return float(on_s.max(initial=0.0)) / window_s


def _frame(device: Device) -> list[tuple[float, float, float]]:
    """One frame as (seconds on, seconds off, tone in Hz)."""
    if device.modulation == "cw":
        return [(FOREVER_S, 0.0, 0.0)]
    if device.modulation == "ook":
        return [(on_us * 1e-6, off_us * 1e-6, 0.0) for on_us, off_us in device.pulses_us]
    bits = [1] * 7
    while len(bits) < 127:  # the pseudo-random sequence PRBS7
        bits.append(bits[-7] ^ bits[-6])
    return [
        (len(list(run)) / device.bit_rate_bps, 0.0, (2 * bit - 1) * device.deviation_khz * 1e3)
        for bit, run in groupby(bits)
    ]
