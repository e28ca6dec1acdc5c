"""One sweep up to the detector: attenuator, preamp, mixer and resolution filter."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from threemeter_sims.physics import gaussian
from threemeter_sims.physics.arrays import Floats
from threemeter_sims.physics.frames import JOINED_S, Segments
from threemeter_sims.physics.keying import Keying
from threemeter_sims.physics.noise import Scale
from threemeter_sims.physics.paths import Arrival, BilogPath, compression
from threemeter_sims.physics.room import Room

NOISE_BANDWIDTHS = 1.064
OVERLOAD_BELOW_COMPRESSION_DB = 3.0
SECOND_HARMONIC_INTERCEPT_MW = 10 ** (45 / 10)
THIRD_HARMONIC_INTERCEPT_MW = 10 ** (20 / 10)
SIDEBAND_REACH_HZ = 10e6
_NEGLIGIBLE = 0.02  # of the noise voltage
_SIDEBAND_BANDWIDTHS = 0.5  # n bandwidths from the carrier, its edges stay below this share over n
_RINGS_ABOVE = 0.7  # the detuning at which an edge stands 0.1 dB above the steady output
_AROUND_EDGE = np.array([-4.0, -2.5, -1.6, -0.8, 0.0, 0.8, 1.6, 2.5, 4.0])  # sigmas
_AFTER_EDGE = np.array([0.3, 0.7, 1.2, 2.0, 3.0, 5.0])  # video time constants
_AROUND_CARRIER = np.linspace(-3, 3, 49)  # bandwidths


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """How the hardware is set for a sweep. `bandwidth_hz` is always the 3 dB width."""

    center_hz: float
    span_hz: float
    bandwidth_hz: float
    video_hz: float
    sweep_s: float
    points: int
    detector: str
    average_scale: Scale
    video_scale: Scale
    mixer_gain_db: float
    compression_dbm: float
    noise_dbm_hz: float
    clip_dbm: float

    @property
    def video_time_s(self) -> float:
        """The video filter's time constant; 0 when it is too wide to matter."""
        return 1 / (math.tau * self.video_hz) if self.video_hz < self.bandwidth_hz else 0.0


def overloads(mixer_mw: float, tuning: Tuning) -> bool:
    return bool(mixer_mw > 10 ** ((tuning.compression_dbm - OVERLOAD_BELOW_COMPRESSION_DB) / 10))


def _noise_mw(path: BilogPath, tuning: Tuning, frequency_hz: Floats | float) -> Floats | float:
    density_mw_hz = 10 ** (tuning.noise_dbm_hz / 10) + path.noise_mw_hz(frequency_hz)
    return density_mw_hz * NOISE_BANDWIDTHS * tuning.bandwidth_hz


@lru_cache(maxsize=16)
def _tilt(path: BilogPath, tuning: Tuning) -> Floats:
    tuned_hz = tuning.center_hz + tuning.span_hz * np.linspace(-0.5, 0.5, tuning.points)
    center_mw = _noise_mw(path, tuning, tuning.center_hz)
    tilt: Floats = np.sqrt(_noise_mw(path, tuning, tuned_hz) / center_mw)
    return tilt


@dataclass(frozen=True)
class _Line:
    """An emitter, or a harmonic of it, that the sweep comes near."""

    keying: Keying
    order: int
    carrier_hz: float
    #: At each knot, in units of the noise.
    levels: Floats
    #: Further from the carrier than this, its sidebands are lost in the noise.
    reach_hz: float


@dataclass(frozen=True)
class Steps:
    """An envelope that is level from each edge or bucket boundary to the next."""

    levels: Floats
    #: The same, or the transient at the step's start where that is higher.
    tops: Floats
    #: Each step's share of its bucket, and each bucket's first step.
    shares: Floats
    firsts: NDArray[np.intp]

    def means(self, values: Floats) -> Floats:
        means: Floats = np.add.reduceat(values * self.shares, self.firsts)
        return means


class Receiver:
    """The noiseless envelope during one sweep, in units of the noise's RMS voltage."""

    def __init__(self, room: Room, tuning: Tuning, start_s: float) -> None:
        self.tuning = tuning
        self.if_overload = False
        self._middle_s = start_s + tuning.sweep_s / 2
        self._sigma_s = gaussian.sigma_s(tuning.bandwidth_hz)
        self.bucket_s = tuning.sweep_s / tuning.points
        self._hz_per_s = tuning.span_hz / max(tuning.points - 1, 1) / self.bucket_s
        # A filter that is swept too fast answers lower and wider.
        self._widening = math.hypot(1, 0.441 * self._hz_per_s / tuning.bandwidth_hz**2)
        self._path = room.path_at(tuning.center_hz)
        self.noise_mw = float(_noise_mw(self._path, tuning, tuning.center_hz))
        self.ceiling = math.sqrt(10 ** (tuning.clip_dbm / 10) / self.noise_mw)

        self._knots_s = room.knots_s(start_s, start_s + tuning.sweep_s)
        arrivals = room.arrivals(self._knots_s, tuning.center_hz, tuning.span_hz)
        mixer_gain = 10 ** (tuning.mixer_gain_db / 10)
        mixer_mw = sum((each.root_mw**2 for each in arrivals), 0 * self._knots_s) * mixer_gain
        self.mixer_overload = overloads(mixer_mw.max(), tuning)
        gain = compression(mixer_mw, 10 ** (tuning.compression_dbm / 10))
        gain /= math.sqrt(self.noise_mw * self._widening)
        self._lines: list[_Line] = []
        for arrival in arrivals:
            for harmonic in (1, 2, 3):
                self._add_line(arrival, harmonic, gain, mixer_gain)

    def tilt(self) -> Floats | float:
        """The noise voltage at each point, over that at the centre."""
        tuning = self.tuning
        if not tuning.span_hz or self._path.preamp is None:
            return 1.0
        return _tilt(self._path, tuning)

    def _add_line(self, arrival: Arrival, harmonic: int, gain: Floats, mixer_gain: float) -> None:
        tuning, order = self.tuning, arrival.order * harmonic
        carrier_hz = harmonic * arrival.carrier_hz
        outside_hz = abs(carrier_hz - tuning.center_hz) - self._hz_per_s * tuning.sweep_s / 2
        width_hz = order * arrival.keying.widest_hz + 3 * tuning.bandwidth_hz * self._widening
        if outside_hz > width_hz + SIDEBAND_REACH_HZ:
            return
        levels = arrival.root_mw * gain
        if tuning.span_hz:
            levels *= math.sqrt(self.noise_mw / _noise_mw(self._path, tuning, carrier_hz))
        if harmonic > 1:
            own_mw = arrival.root_mw**2 * mixer_gain
            second = np.sqrt(own_mw / SECOND_HARMONIC_INTERCEPT_MW)
            levels *= np.minimum(
                second if harmonic == 2 else own_mw / THIRD_HARMONIC_INTERCEPT_MW, 1
            )
        strength = float(levels.max()) / _NEGLIGIBLE
        sidebands_hz = _SIDEBAND_BANDWIDTHS * strength * tuning.bandwidth_hz * self._widening
        reach_hz = width_hz + min(sidebands_hz, SIDEBAND_REACH_HZ)
        if strength > 1 and outside_hz < reach_hz:
            self._lines.append(_Line(arrival.keying, order, carrier_hz, levels, reach_hz))

    @property
    def has_sharp_edges(self) -> bool:
        """Whether the filter is far quicker than both pulses and buckets."""
        shortest_s = min((line.keying.shortest_s for line in self._lines), default=math.inf)
        return self._sigma_s < min(shortest_s / 6, self.bucket_s / 10)

    def peaks(self, bounds_s: Floats) -> tuple[Floats, Floats]:
        """Each bucket's peak and the share of it spent there. Needs `has_sharp_edges`."""
        if not self._lines:
            return np.zeros(len(bounds_s) - 1), np.zeros(len(bounds_s) - 1)
        steps = self.steps(bounds_s)
        peaks = np.maximum.reduceat(steps.tops, steps.firsts)
        shares = steps.means(steps.levels**2) / (peaks * peaks + 1e-30) + 1e-9
        return peaks, shares * (peaks > 0.1)

    def steps(self, bounds_s: Floats) -> Steps:
        """The envelope between these bucket boundaries. Needs `has_sharp_edges`."""
        start_s, end_s = float(bounds_s[0]), float(bounds_s[-1])
        heard = [(line, self._segments(line, start_s, end_s)) for line in self._lines]
        heard = [(line, segments) for line, segments in heard if len(segments.starts_s)]
        marks_s = [bounds_s, *(s for _, each in heard for s in (each.starts_s, each.ends_s))]
        if self._hz_per_s * self.bucket_s > self.tuning.bandwidth_hz / 4:
            marks_s.append(self._crossings(start_s, end_s))
        times_s = np.sort(np.concatenate(marks_s), kind="stable")
        from_s, to_s = times_s[:-1], times_s[1:]
        levels, tops = np.zeros((2, len(from_s)))
        for line, segments in heard:
            first = max(int(from_s.searchsorted(segments.starts_s[0])) - 1, 0)
            near = slice(first, from_s.searchsorted(segments.ends_s[-1], "right"))
            own, own_tops = self._own_steps(
                line, segments, from_s[near], to_s[near], (start_s, end_s)
            )
            levels[near] = self._combined(levels[near], own)
            tops[near] = self._combined(tops[near], own_tops)
        firsts = times_s.searchsorted(bounds_s[:-1])
        shares = (to_s - from_s) / self.bucket_s
        return Steps(self._clipped(levels), self._clipped(tops), shares, firsts)

    def _own_steps(
        self,
        line: _Line,
        segments: Segments,
        from_s: Floats,
        to_s: Floats,
        whole_s: tuple[float, float],
    ) -> tuple[Floats, Floats]:
        index = segments.starts_s.searchsorted(from_s, "right") - 1
        is_on = (from_s < segments.ends_s[index]) & (index >= 0)
        offsets_hz = line.carrier_hz - self.tuning.center_hz + segments.tones_hz
        if self._hz_per_s:  # as near as the sweep comes during the step
            passes_s = (self._middle_s + offsets_hz / self._hz_per_s)[index]
            nearest_hz = (
                passes_s - np.minimum(np.maximum(passes_s, from_s), to_s)
            ) * self._hz_per_s
            levels = segments.gains[index] * gaussian.steady_gain(self._detuning(nearest_hz))
        else:
            levels = (segments.gains * gaussian.steady_gain(self._detuning(offsets_hz)))[index]
        slow = np.interp((from_s + to_s) / 2, self._knots_s, line.levels)
        levels *= is_on
        tops = levels
        rings = self._hz_per_s or self._detuning(np.abs(offsets_hz)).max() > _RINGS_ABOVE
        if rings and self.tuning.detector == "peak":
            tops = levels.copy()
            edges_s, transients = self._transients(line, segments, offsets_hz, *whole_s)
            np.maximum.at(tops, from_s.searchsorted(edges_s, "right") - 1, transients)
        return levels * slow, tops * slow

    def _transients(
        self, line: _Line, segments: Segments, offsets_hz: Floats, start_s: float, end_s: float
    ) -> tuple[Floats, Floats]:
        """The time and height of each edge, which is all that a detuned filter shows."""
        starts_s, ends_s, gains = segments.starts_s, segments.ends_s, segments.gains
        joined = starts_s[1:] - ends_s[:-1] < JOINED_S
        rising = np.concatenate([[True], ~joined])
        rising_hz = offsets_hz[rising]
        edges_s = np.concatenate([ends_s, starts_s[rising]])
        before = np.concatenate([gains, np.zeros(len(rising_hz))])
        after = np.concatenate([gains[1:] * joined, [0.0], gains[rising]])
        swept_hz = (edges_s - self._middle_s) * self._hz_per_s
        before_hz = np.concatenate([offsets_hz, rising_hz]) - swept_hz
        after_hz = np.concatenate([offsets_hz[1:], offsets_hz[:1], rising_hz]) - swept_hz
        heights = gaussian.edge_peaks(
            before, self._detuning(before_hz), after, self._detuning(after_hz)
        )
        from_s, to_s = self._window(line, start_s, end_s)  # where the segments were cut off
        return edges_s, heights * ((edges_s > from_s) & (edges_s < to_s))

    def waveform(self, marks_s: Floats) -> tuple[Floats, Floats]:
        """Times that include `marks_s` and resolve every edge, and the envelope at each."""
        start_s, end_s = float(marks_s[0]), float(marks_s[-1])
        margin_s = 2 * gaussian.REACH * self._sigma_s
        heard = [(line, self._segments(line, start_s, end_s, margin_s)) for line in self._lines]
        heard = [(line, segments) for line, segments in heard if len(segments.starts_s)]
        extra_s = self._edge_times([segments for _, segments in heard], start_s, end_s)
        extra_s = np.concatenate([extra_s, self._crossings(start_s, end_s)])
        extra_s = extra_s[(extra_s > start_s) & (extra_s < end_s)]
        times_s = np.sort(np.concatenate([marks_s, extra_s]), kind="stable")
        envelope = np.zeros(len(times_s))
        for line, segments in heard:
            from_s, to_s = self._window(line, start_s, end_s)
            near = slice(times_s.searchsorted(from_s), times_s.searchsorted(to_s, "right"))
            swept_hz = (times_s[near] - self._middle_s) * self._hz_per_s
            detuning = self._detuning(line.carrier_hz - self.tuning.center_hz - swept_hz)
            own = gaussian.envelope(segments, times_s[near], detuning, self._sigma_s)
            own *= np.interp(times_s[near], self._knots_s, line.levels)
            envelope[near] = self._combined(envelope[near], own)
        return times_s, self._clipped(envelope)

    def _window(self, line: _Line, start_s: float, end_s: float) -> tuple[float, float]:
        """The part of this time for which the sweep is within reach of the line."""
        if not self._hz_per_s:
            return start_s, end_s
        passes_s = self._middle_s + (line.carrier_hz - self.tuning.center_hz) / self._hz_per_s
        reach_s = line.reach_hz / self._hz_per_s
        return max(start_s, passes_s - reach_s), min(end_s, passes_s + reach_s)

    def _segments(
        self, line: _Line, start_s: float, end_s: float, margin_s: float = 0.0
    ) -> Segments:
        from_s, to_s = self._window(line, start_s, end_s)
        segments = line.keying.segments(from_s - margin_s, to_s + margin_s)
        if line.order == 1:
            return segments
        return segments._replace(tones_hz=segments.tones_hz * line.order)

    def _detuning(self, offset_hz: Floats) -> Floats:
        return offset_hz * (math.tau * self._sigma_s / self._widening)

    def _edge_times(self, heard: list[Segments], start_s: float, end_s: float) -> Floats:
        edges = [times_s for each in heard for times_s in (each.starts_s, each.ends_s)]
        edges_s = np.unique(np.concatenate([[], *edges]).round(9))
        delays_s = _AROUND_EDGE * self._sigma_s
        if self.tuning.video_time_s:
            delays_s = np.concatenate([delays_s, _AFTER_EDGE * self.tuning.video_time_s])
        step_s = 0.6 * self._sigma_s
        if (end_s - start_s) / step_s < len(edges_s) * len(delays_s):
            return np.arange(start_s, end_s, step_s, dtype=np.float64)
        times_s: Floats = np.add.outer(edges_s, delays_s).ravel()
        return times_s

    def _crossings(self, start_s: float, end_s: float) -> Floats:
        """Times around those at which the sweep passes over a carrier."""
        if not self._hz_per_s:
            return np.empty(0)
        lines_hz = [
            line.carrier_hz + line.order * tone_hz
            for line in self._lines
            for tone_hz in line.keying.tones_hz
        ]
        around_hz = _AROUND_CARRIER * self.tuning.bandwidth_hz * self._widening
        offsets_hz = np.add.outer(lines_hz, around_hz).ravel() - self.tuning.center_hz
        times_s: Floats = self._middle_s + offsets_hz / self._hz_per_s
        return times_s[(times_s > start_s) & (times_s < end_s)]

    def _combined(self, one: Floats, other: Floats) -> Floats:
        """Two carriers beat, and a peak detector catches them in phase."""
        return one + other if self.tuning.detector == "peak" else np.sqrt(one**2 + other**2)

    def _clipped(self, envelope: Floats) -> Floats:
        if envelope.max() <= self.ceiling:
            return envelope
        self.if_overload = True
        return np.minimum(envelope, self.ceiling)
