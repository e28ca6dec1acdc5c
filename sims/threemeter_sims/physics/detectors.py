"""From the envelope to a trace: noise, the video filter, and one value for each bucket."""

import math
from dataclasses import dataclass

import numpy as np

from threemeter_sims.physics import noise
from threemeter_sims.physics.arrays import Floats
from threemeter_sims.physics.receiver import Receiver, Tuning
from threemeter_sims.physics.room import Room

CHARGE_S, DISCHARGE_S, METER_S = 1e-3, 0.55, 0.1
_SECONDS_AT_ONCE = 4.0
# The standard deviation of one reading of noise alone, on each scale.
_NOISE_SPREAD = {"log": 0.641, "voltage": 0.463, "power": 1.0}


@dataclass(frozen=True)
class Acquisition:
    """One sweep, as power at the analyzer's input, before any offset or unit."""

    levels_dbm: Floats
    mixer_overload: bool
    if_overload: bool


def acquire(room: Room, tuning: Tuning, start_s: float, random: np.random.Generator) -> Acquisition:
    """Sweep once from `start_s`, with each bucket taken at its own time."""
    receiver = Receiver(room, tuning, start_s)
    bounds_s = start_s + np.arange(tuning.points + 1) * receiver.bucket_s
    is_sharp = not tuning.video_time_s and receiver.has_sharp_edges
    if tuning.detector == "peak" and is_sharp:
        readings = _noisy_peaks(receiver, *receiver.peaks(bounds_s), random)
    elif tuning.detector == "average" and is_sharp and not tuning.span_hz:
        readings = _noisy_means(receiver, bounds_s, random)
    else:
        step = 2 * math.ceil(_SECONDS_AT_ONCE / receiver.bucket_s / 2)
        pieces = [bounds_s[first : first + step + 1] for first in range(0, tuning.points, step)]
        readings = np.concatenate(
            [_Buckets(receiver, piece, random).read(tuning.detector) for piece in pieces]
        )
    levels_dbm = 20 * np.log10(np.minimum(readings * receiver.tilt(), receiver.ceiling))
    levels_dbm += 10 * math.log10(receiver.noise_mw)
    return Acquisition(levels_dbm, receiver.mixer_overload, receiver.if_overload)


def _noisy_peaks(
    receiver: Receiver, peaks: Floats, shares: Floats, random: np.random.Generator
) -> Floats:
    count = receiver.tuning.bandwidth_hz * receiver.bucket_s
    # A weak pulse can be beaten by the noise in the rest of its bucket.
    readings = noise.extreme(peaks, np.where(shares > 0, shares, 1.0) * count, random)
    weak = np.flatnonzero((peaks < 6) & (shares > 0) & (shares < 1 - 1 / max(count, 1.0)))
    if len(weak):
        rest = noise.extreme(np.zeros(len(weak)), (1 - shares[weak]) * count, random)
        readings[weak] = np.maximum(readings[weak], rest)
    return readings


def _noisy_means(receiver: Receiver, bounds_s: Floats, random: np.random.Generator) -> Floats:
    scale, steps = receiver.tuning.average_scale, receiver.steps(bounds_s)
    count = receiver.tuning.bandwidth_hz * receiver.bucket_s
    means = steps.means(noise.expected(steps.levels, scale))
    means += noise.scatter(steps.means(steps.levels), count, scale, random)
    return noise.from_scale(means, scale)


class _Buckets:
    """A run of buckets, with the envelope resolved inside each."""

    def __init__(self, receiver: Receiver, bounds_s: Floats, random: np.random.Generator) -> None:
        self._receiver = receiver
        self._tuning = tuning = receiver.tuning
        self._random = random
        middles_s = bounds_s[:-1] + receiver.bucket_s / 2
        marks_s = np.sort(np.concatenate([bounds_s, middles_s]))
        if tuning.video_time_s:  # the filter has settled before the first bucket
            marks_s = np.insert(marks_s, 0, bounds_s[0] - 8 * tuning.video_time_s)
        self._times_s, self._envelope = receiver.waveform(marks_s)
        self._bounds = self._times_s.searchsorted(bounds_s)
        self._middles = self._times_s.searchsorted(middles_s)
        self._count = tuning.bandwidth_hz * receiver.bucket_s

    def read(self, detector: str) -> Floats:
        if detector == "normal":
            readings = self.read("peak")
            readings[1::2] = self.read("negative")[1::2]
            return readings
        if detector == "quasi-peak":
            return self._meter(self._quasi_peak())
        if detector == "cispr-average":
            return self._meter(self._average("voltage"))
        if detector == "average":
            return self._average(self._tuning.average_scale)
        if self._tuning.video_time_s:
            return self._smoothed(detector)
        if detector == "sample":
            return noise.sample(self._envelope[self._middles], self._random)
        if detector == "negative":
            lowest = self._reduce(np.minimum, self._envelope)
            return noise.extreme(lowest, self._count, self._random, highest=False)
        peaks = self._reduce(np.maximum, self._envelope)
        shares = self._mean(self._envelope**2) / np.maximum(peaks**2, 1e-30)
        return _noisy_peaks(self._receiver, peaks, np.where(peaks > 0.1, shares, 0), self._random)

    def _reduce(self, choose: np.ufunc, values: Floats) -> Floats:
        inside = choose.reduceat(values[: self._bounds[-1] + 1], self._bounds[:-1])
        chosen: Floats = choose(inside, values[self._bounds[1:]])
        return chosen

    def _mean(self, values: Floats) -> Floats:
        areas = np.append(np.diff(self._times_s) * (values[1:] + values[:-1]) / 2, 0.0)
        widths_s = np.maximum(np.diff(self._times_s[self._bounds]), 1e-15)
        means: Floats = np.add.reduceat(areas, self._bounds[:-1]) / widths_s
        return means

    def _video(self) -> Floats:
        """The video filter's mean output, on its own scale."""
        values = noise.expected(self._envelope, self._tuning.video_scale)
        return _low_pass(self._times_s, values, self._tuning.video_time_s)

    def _video_count(self) -> float:
        """How many independent readings the video filter averages."""
        return max(2 * self._tuning.video_time_s * self._tuning.bandwidth_hz, 1.0)

    def _average(self, scale: noise.Scale) -> Floats:
        if self._tuning.video_time_s:
            video = noise.from_scale(self._video(), self._tuning.video_scale)
            means = self._mean(noise.to_scale(video, scale))
        else:
            means = self._mean(noise.expected(self._envelope, scale))
        count = max(self._count, self._video_count())
        means += noise.scatter(self._mean(self._envelope), count, scale, self._random)
        return noise.from_scale(means, scale)

    def _smoothed(self, detector: str) -> Floats:
        """Peak, negative peak or sample behind a video filter narrower than the RBW."""
        scale, video, averaged = self._tuning.video_scale, self._video(), self._video_count()
        if detector == "sample":
            carriers = self._envelope[self._middles]
            scatter = noise.scatter(carriers, averaged, scale, self._random)
            return noise.from_scale(video[self._middles] + scatter, scale)
        choose, sign = (np.maximum, 1) if detector == "peak" else (np.minimum, -1)
        carriers = self._reduce(choose, self._envelope)
        spread = {
            "log": _NOISE_SPREAD[scale] / np.sqrt(1 + 0.82 * carriers**2),
            "voltage": np.interp(carriers, (0, 2), (_NOISE_SPREAD[scale], math.sqrt(0.5))),
            "power": np.sqrt(1 + 2 * carriers**2),
        }[scale] / math.sqrt(averaged)
        excursion = noise.excursion(self._count / averaged, len(carriers), self._random)
        return noise.from_scale(self._reduce(choose, video) + sign * spread * excursion, scale)

    def _quasi_peak(self) -> Floats:
        """The charge on the quasi-peak capacitor at the end of each bucket."""
        bucket_s = self._receiver.bucket_s
        peaks = self.read("peak")
        shares = np.minimum(self._average("voltage") / peaks, 1.0)
        charge, charges = 0.0, []
        for peak, share in zip(peaks.tolist(), shares.tolist(), strict=True):
            charge *= math.exp(-bucket_s * (1 - share * (peak > charge)) / DISCHARGE_S)
            charge += max(peak - charge, 0.0) * -math.expm1(-share * bucket_s / CHARGE_S)
            charges.append(charge)
        return np.array(charges)

    def _meter(self, readings: Floats) -> Floats:
        """A critically damped meter that starts from rest."""
        times_s = np.arange(len(readings) + 1, dtype=np.float64) * self._receiver.bucket_s
        needle = np.insert(readings, 0, 0.0)
        for _ in range(2):
            needle = _low_pass(times_s, needle, METER_S)
        return np.maximum(needle[1:], 1e-3)


def _low_pass(times_s: Floats, values: Floats, time_constant_s: float) -> Floats:
    """A one-pole filter on uneven samples, as a prefix scan of y = kept × y + added."""
    steps = np.maximum(np.diff(times_s) / time_constant_s, 1e-12)
    kept = np.insert(np.exp(-steps), 0, 0.0)
    lag = -np.expm1(-steps) / steps
    added = np.insert(values[1:] * (1 - lag) + values[:-1] * (lag - kept[1:]), 0, values[0])
    stride = 1
    while stride < len(added):
        added[stride:] += kept[stride:] * added[:-stride]
        kept[stride:] *= kept[:-stride].copy()
        stride *= 2
    return added
