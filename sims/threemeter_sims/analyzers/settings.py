"""An analyzer's settings, and the values that follow from those left on auto."""

import math
from dataclasses import dataclass, field

import numpy as np

from threemeter_sims.analyzers.models import Model
from threemeter_sims.physics.arrays import Floats
from threemeter_sims.physics.noise import Scale
from threemeter_sims.physics.receiver import Tuning

PREAMP_GAIN_DB = 20.0
DBUV_ABOVE_DBM = 10 * math.log10(50e-3) + 120
UNIT_ABOVE_DBM = {
    "DBM": 0.0,
    "DBMV": DBUV_ABOVE_DBM - 60,
    "DBUV": DBUV_ABOVE_DBM,
    "DBUVM": DBUV_ABOVE_DBM,
}
# How many 3 dB bandwidths each way of naming a Gaussian filter comes to.
FILTER_WIDTHS = {"3 dB": 1.0, "6 dB": 1.414, "emi": 1.414, "noise": 1.064, "impulse": 1.48}
_FIXED_SCALES: dict[str, Scale] = {"rms": "power", "voltage": "voltage"}


@dataclass
class Settings:
    """None stands for auto. Frequencies and levels are the true ones, without their offsets."""

    model: Model
    center_hz: float
    span_hz: float
    points: int
    mode: str
    big_endian: bool
    frequency_offset_hz: float = 0.0
    rbw_hz: float | None = None
    vbw_hz: float | None = None
    filter: str = "3 dB"
    sweep_s: float | None = None
    sweep_type: str | None = None
    attenuation_db: float | None = None
    reference_dbm: float = 0.0
    preamp: bool = False
    unit: str = "DBM"
    level_offset_db: float = 0.0
    impedance_ohm: int = 50
    detector: str | None = None
    average_type: Scale | None = None
    video_scale: Scale | None = None
    trace_mode: str = "write"
    sweep_count: int = 1
    continuous: bool = True
    trigger: str = "immediate"
    trigger_dbm: float = -25.0
    trigger_percent: float | None = None
    data_bits: int = 0  # 0 is ASCII
    others: dict[tuple[str, int], str] = field(default_factory=dict)

    @classmethod
    def preset(cls, model: Model) -> "Settings":
        settings = cls(
            model, model.top_hz / 2, model.top_hz, model.points, model.preset_mode, model.big_endian
        )
        if model.family == "keysight-x":
            settings.sweep_count = 100
        elif model.family == "rohde-schwarz":
            settings.sweep_count, settings.trigger_percent = 0, 50.0
            settings.average_type, settings.video_scale = "log", "voltage"
        else:
            settings.average_type, settings.detector = "log", "peak"
            settings.video_scale = "log" if model.family == "rigol-dsa" else None
        return settings

    def step_hz(self, wanted_hz: float, steps_hz: tuple[float, ...]) -> float:
        """The step that this model takes for a bandwidth."""
        below = max((step for step in steps_hz if step <= wanted_hz), default=steps_hz[0])
        above = min((step for step in steps_hz if step >= wanted_hz), default=steps_hz[-1])
        if self.model.rounding == "nearest":
            return below if wanted_hz - below < above - wanted_hz else above
        return below if self.model.rounding == "down" else above

    def rbw_steps_hz(self) -> tuple[float, ...]:
        if self.filter == "emi":
            return self.model.emi_steps_hz
        if self.filter == "3 dB":
            return self.model.rbw_steps_hz
        widths = FILTER_WIDTHS[self.filter]
        return tuple(float(f"{step * widths:.3g}") for step in self.model.rbw_steps_hz)

    def actual_rbw_hz(self) -> float:
        if self.rbw_hz is not None:
            return self.rbw_hz
        if self.filter == "emi":
            bands = sum(self.center_hz > edge_hz for edge_hz in (150e3, 30e6, 1e9))
            return self.model.emi_steps_hz[min(bands, len(self.model.emi_steps_hz) - 1)]
        return self.step_hz(min(self.span_hz / 100 or 3e6, 3e6), self.rbw_steps_hz())

    def actual_vbw_hz(self) -> float:
        return self.vbw_hz or self.step_hz(self.actual_rbw_hz(), self.model.vbw_steps_hz)

    def settling_sweep_s(self) -> float:
        """The sweep time below which the filters cannot follow."""
        rbw_hz = self.actual_rbw_hz()
        return self.span_hz / rbw_hz / min(rbw_hz, self.actual_vbw_hz())

    def actual_sweep_s(self) -> float:
        shortest_s, longest_s = self.model.sweep_range_s
        if self.span_hz:
            shortest_s = max(shortest_s, 1e-3)
        wanted_s = self.sweep_s or max(2.5 * self.settling_sweep_s(), 1e-3)
        return min(max(wanted_s, shortest_s), longest_s)

    def actual_attenuation_db(self) -> float:
        if self.attenuation_db is not None:
            return self.attenuation_db
        step_db = self.model.attenuation_step_db
        headroom_db = 20 if self.model.family == "siglent-ssa" else 10
        wanted_db = max(self.reference_dbm + headroom_db + self.preamp * PREAMP_GAIN_DB, 10)
        return min(math.ceil(wanted_db / step_db) * step_db, self.model.most_attenuation_db)

    def actual_detector(self) -> str:
        by_trace_mode = {"max-hold": "peak", "min-hold": "negative", "average": "sample"}
        return self.detector or by_trace_mode.get(self.trace_mode, self.model.preset_detector)

    def actual_average_type(self) -> Scale:
        if self.average_type is not None:
            return self.average_type
        if self.detector in ("quasi-peak", "cispr-average"):
            return "voltage"
        return "power" if self.detector == "average" else "log"

    def actual_sweep_type(self) -> str:
        return self.sweep_type or (
            "fft" if self.span_hz and self.actual_rbw_hz() < 210 else "swept"
        )

    def sweeps_per_start(self) -> int:
        if self.model.family == "keysight-x" and self.trace_mode == "write":
            return 1
        return max(self.sweep_count, 1)

    def tuning(self) -> Tuning:
        model, detector = self.model, self.actual_detector()
        attenuation_db, average_type = self.actual_attenuation_db(), self.actual_average_type()
        bypasses_video = detector in _FIXED_SCALES and model.family == "rohde-schwarz"
        noise_dbm_hz = model.noise_dbm_hz - self.preamp * model.preamp_lowers_noise_db
        return Tuning(
            center_hz=self.center_hz,
            span_hz=self.span_hz,
            bandwidth_hz=self.actual_rbw_hz() / FILTER_WIDTHS[self.filter],
            video_hz=math.inf if bypasses_video else self.actual_vbw_hz(),
            sweep_s=self.actual_sweep_s(),
            points=self.points,
            detector="average" if detector in _FIXED_SCALES else detector.removeprefix("auto-"),
            average_scale=_FIXED_SCALES.get(detector, average_type),
            video_scale=self.video_scale or average_type,
            mixer_gain_db=self.preamp * PREAMP_GAIN_DB - attenuation_db,
            compression_dbm=model.compression_dbm,
            noise_dbm_hz=noise_dbm_hz + attenuation_db,
            clip_dbm=self.reference_dbm + model.clips_above_reference_db,
        )


def from_dbm(levels_dbm: Floats, unit: str) -> Floats:
    if unit in UNIT_ABOVE_DBM:
        return levels_dbm + UNIT_ABOVE_DBM[unit]
    watts = np.power(10.0, levels_dbm / 10 - 3)
    return watts if unit == "W" else np.sqrt(50 * watts)


def to_dbm(level: float, unit: str) -> float:
    if unit in UNIT_ABOVE_DBM:
        return level - UNIT_ABOVE_DBM[unit]
    watts = level if unit == "W" else level * abs(level) / 50
    return 10 * math.log10(watts) + 30 if watts > 0 else -math.inf
