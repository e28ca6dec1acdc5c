"""One sweep up to the detector: attenuator, preamp, mixer and resolution filter."""

import math
from dataclasses import dataclass

import numpy as np

from threemeter_sims.physics import gaussian
from threemeter_sims.physics.arrays import Floats
from threemeter_sims.physics.keying import Segments
from threemeter_sims.physics.noise import Scale
from threemeter_sims.physics.room import Room, compression

NOISE_BANDWIDTHS = 1.064
OVERLOAD_BELOW_COMPRESSION_DB = 3.0
SECOND_HARMONIC_INTERCEPT_MW = 10 ** (45 / 10)
THIRD_HARMONIC_INTERCEPT_MW = 10 ** (20 / 10)
SIDEBAND_REACH_HZ = 10e6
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


class Receiver:
    """The noiseless envelope during one sweep, in units of the noise's RMS voltage."""

    def __init__(self, room: Room, tuning: Tuning, start_s: float) -> None:
        self.tuning = tuning
        self.mixer_overload = self.if_overload = False
        self._room = room
        self._middle_s = start_s + tuning.sweep_s / 2
        self._sigma_s = gaussian.sigma_s(tuning.bandwidth_hz)
        self._carrier_hz = room.carrier_hz(self._middle_s)
        self.bucket_s = tuning.sweep_s / tuning.points
        self._hz_per_s = tuning.span_hz / max(tuning.points - 1, 1) / self.bucket_s
        # A filter that is swept too fast answers lower and wider.
        self._widening = math.hypot(1, 0.441 * self._hz_per_s / tuning.bandwidth_hz**2)
        density_mw_hz = 10 ** (tuning.noise_dbm_hz / 10) + room.noise_mw_hz()
        self.noise_mw = density_mw_hz * NOISE_BANDWIDTHS * tuning.bandwidth_hz
        self.ceiling = math.sqrt(10 ** (tuning.clip_dbm / 10) / self.noise_mw)

        self._knots_s = room.knots_s(start_s, start_s + tuning.sweep_s)
        signal, other = room.amplitudes(self._knots_s)
        mixer_gain = 10 ** (tuning.mixer_gain_db / 10)
        self._mixer_mw = (signal * signal + other * other) * mixer_gain
        self._other_mixer_mw = float(other[0]) ** 2 * mixer_gain
        gain = compression(self._mixer_mw, 10 ** (tuning.compression_dbm / 10))
        gain /= math.sqrt(self.noise_mw * self._widening)
        self._signal, self._other = signal * gain, other * gain

    @property
    def has_sharp_edges(self) -> bool:
        """Whether this is zero span with a filter far quicker than both pulses and buckets."""
        brief_s = min(self._room.keying.shortest_s / 6, self.bucket_s / 10)
        on_channel = abs(self.tuning.center_hz - self._carrier_hz) < SIDEBAND_REACH_HZ
        return not self.tuning.span_hz and on_channel and self._sigma_s < brief_s

    def peaks(self, bounds_s: Floats) -> tuple[Floats, Floats]:
        """Each bucket's peak and the share of it spent there. Needs `has_sharp_edges`."""
        segments = self._segments(bounds_s[0], bounds_s[-1])
        tones_hz = self._room.keying.tones_hz
        offset_hz = self._carrier_hz - self.tuning.center_hz
        detunings = [math.tau * self._sigma_s * (offset_hz + tone_hz) for tone_hz in tones_hz]
        edge_gain = gaussian.edge_peak(*(round(detuning, 2) for detuning in detunings))
        gains, shares = np.zeros((2, len(bounds_s) - 1))
        steady_gains = [math.exp(-0.5 * detuning**2) for detuning in detunings]
        for steady_gain, tone_hz in sorted(zip(steady_gains, tones_hz, strict=True)):
            on_time_s = segments.on_time_s(bounds_s, tone_hz if len(tones_hz) > 1 else None)
            share = (on_time_s[1:] - on_time_s[:-1]) / self.bucket_s
            present = share > 1e-5
            gains = np.where(present, steady_gain, gains)
            shares = np.where(present, share, shares)
        if edge_gain > 1.002 * max(steady_gains):
            has_edge = (shares > 0) & (shares < 1 - 1e-5)
            gains[has_edge], shares[has_edge] = edge_gain, 1e-5
        times_s = bounds_s[:-1] + self.bucket_s / 2
        signal = gains * np.interp(times_s, self._knots_s, self._signal)
        return self._with_interferer(signal, times_s), shares

    def waveform(self, marks_s: Floats) -> tuple[Floats, Floats]:
        """Times that include `marks_s` and resolve every edge, and the envelope at each."""
        start_s, end_s = marks_s[0], marks_s[-1]
        margin_s = 2 * gaussian.REACH * self._sigma_s
        segments = self._segments(start_s - margin_s, end_s + margin_s)
        extra_s = np.concatenate([self._edge_times(segments, start_s, end_s), self._crossings()])
        extra_s = extra_s[(extra_s > start_s) & (extra_s < end_s)]
        times_s = np.sort(np.concatenate([marks_s, extra_s]), kind="stable")

        harmonic, offset_hz = self._nearest_harmonic(times_s)
        near = np.abs(offset_hz) < self._reach_hz
        signal = np.zeros(len(times_s))
        detuning = self._detuning(offset_hz[near])
        signal[near] = gaussian.envelope(segments, times_s[near], detuning, self._sigma_s)
        signal *= np.interp(times_s, self._knots_s, self._signal)
        if harmonic.max() > 1:
            mixer_mw = np.interp(times_s, self._knots_s, self._mixer_mw)
            second = np.sqrt(mixer_mw / SECOND_HARMONIC_INTERCEPT_MW)
            third = mixer_mw / THIRD_HARMONIC_INTERCEPT_MW
            signal *= np.minimum(np.select([harmonic == 2, harmonic == 3], [second, third], 1), 1)
        return times_s, self._with_interferer(signal, times_s)

    @property
    def _reach_hz(self) -> float:
        return SIDEBAND_REACH_HZ + 3 * self.tuning.bandwidth_hz * self._widening

    def _segments(self, start_s: float, end_s: float) -> Segments:
        segments = self._room.keying.segments(start_s, end_s)
        mixer_mw = self._mixer_mw.max() if len(segments.starts_s) else self._other_mixer_mw
        self.mixer_overload |= overloads(mixer_mw, self.tuning)
        return segments

    def _tuned_hz(self, times_s: Floats) -> Floats:
        return self.tuning.center_hz + (times_s - self._middle_s) * self._hz_per_s

    def _detuning(self, offset_hz: Floats) -> Floats:
        return offset_hz * (math.tau * self._sigma_s / self._widening)

    def _nearest_harmonic(self, times_s: Floats) -> tuple[Floats, Floats]:
        tuned_hz = self._tuned_hz(times_s)
        harmonic = np.clip(np.rint(tuned_hz / self._carrier_hz), 1, 3)
        return harmonic, harmonic * self._carrier_hz - tuned_hz

    def _edge_times(self, segments: Segments, start_s: float, end_s: float) -> Floats:
        edges_s = np.unique(np.concatenate([segments.starts_s, segments.ends_s]).round(9))
        edges_s = edges_s[np.abs(self._nearest_harmonic(edges_s)[1]) < self._reach_hz]
        delays_s = _AROUND_EDGE * self._sigma_s
        if self.tuning.video_time_s:
            delays_s = np.concatenate([delays_s, _AFTER_EDGE * self.tuning.video_time_s])
        step_s = 0.6 * self._sigma_s
        if (end_s - start_s) / step_s < len(edges_s) * len(delays_s):
            return np.arange(start_s, end_s, step_s, dtype=np.float64)
        times_s: Floats = np.add.outer(edges_s, delays_s).ravel()
        return times_s

    def _crossings(self) -> Floats:
        """Times around those at which the sweep passes over a carrier."""
        if not self._hz_per_s:
            return np.empty(0)
        tones_hz = self._room.keying.tones_hz
        lines_hz = [order * self._carrier_hz + tone for order in (1, 2, 3) for tone in tones_hz]
        if self._room.device.interferer is not None:
            lines_hz.append(self._room.device.interferer.frequency_mhz * 1e6)
        around_hz = _AROUND_CARRIER * self.tuning.bandwidth_hz * self._widening
        offsets_hz = np.add.outer(lines_hz, around_hz).ravel() - self.tuning.center_hz
        times_s: Floats = self._middle_s + offsets_hz / self._hz_per_s
        return times_s

    def _with_interferer(self, signal: Floats, times_s: Floats) -> Floats:
        interferer = self._room.device.interferer
        if interferer is not None:
            detuning = self._detuning(interferer.frequency_mhz * 1e6 - self._tuned_hz(times_s))
            other = np.interp(times_s, self._knots_s, self._other) * gaussian.steady_gain(detuning)
            # Two carriers beat, and a peak detector catches them in phase.
            signal = signal + other if self.tuning.detector == "peak" else np.hypot(signal, other)
        if signal.max() > self.ceiling:
            self.if_overload = True
            return np.minimum(signal, self.ceiling)
        return signal
