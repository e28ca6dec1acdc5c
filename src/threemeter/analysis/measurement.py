"""Corrected levels of one transmitter: what a measurement hands to the rules.

Each field of these classes is a key of the result's JSON. Give a new field a default, so that
results stored without it still open.
"""

from dataclasses import dataclass, replace
from typing import Literal

from threemeter.analysis.decibels import amplitude_db
from threemeter.analysis.notes import Note

Polarization = Literal["horizontal", "vertical"]
POLARIZATIONS: tuple[Polarization, ...] = ("horizontal", "vertical")
BoundedFigure = Literal["peak", "average", "bandwidth"]


@dataclass(frozen=True, kw_only=True)
class Reading:
    """The strongest emission of one orientation and polarization."""

    orientation: str | None = None
    polarization: str | None = None
    azimuth_deg: float | None = None
    height_cm: float | None = None
    reading_dbuv: float | None = None
    antenna_factor_db: float | None = None
    cable_loss_db: float | None = None
    preamp_gain_db: float | None = None
    peak_dbuv_m: float
    average_dbuv_m: float | None = None

    def averaged(self, duty_cycle: float | None) -> "Reading":
        """With the average that the pulse duty cycle gives, if that is known."""
        average_dbuv_m = self.peak_dbuv_m + amplitude_db(duty_cycle) if duty_cycle else None
        return replace(self, average_dbuv_m=average_dbuv_m)


@dataclass(frozen=True, kw_only=True)
class ScanSummary:
    """What the search of one orientation and polarization covered, and how sound its peak is."""

    orientation: str
    polarization: str
    search: str
    samples: int
    azimuth_deg: tuple[float, float]
    height_cm: tuple[float, float]
    widest_gap_deg: float
    widest_gap_cm: float
    signal_to_noise_db: float
    attenuator_step_db: float
    attenuator_change_db: float
    #: Of one turn by 1 to 4 m: the share that lies within 15° and 25 cm of a sample.
    covered_share: float | None = None


@dataclass(frozen=True)
class PulseKind:
    width_us: float
    count: int


@dataclass(frozen=True, kw_only=True)
class PulseSummary:
    """The pulses behind the duty cycle."""

    source: Literal["measured", "declared"]
    kinds: tuple[PulseKind, ...]
    kinds_seen_in_ms: float
    kinds_in_worst_window: bool | None = None
    period_ms: float | None = None
    rms_duty_cycle: float | None = None
    cross_check_gap_db: float | None = None


@dataclass(frozen=True, kw_only=True)
class LevelCheck:
    """How far the level at one position moved while an orientation was measured."""

    orientation: str
    change_db: float


@dataclass(frozen=True, kw_only=True)
class CaptureSettings:
    """The analyzer's settings for one capture, as it read them back."""

    purpose: str
    center_mhz: float
    span_khz: float
    rbw_khz: float
    vbw_khz: float
    sweep_time_ms: float
    points: int
    detector: str
    attenuation_db: float
    reference_dbm: float
    preamp: bool


@dataclass(frozen=True, kw_only=True)
class SavedTraceSummary:
    """The saved trace behind one reading. `corrected`: its levels were field strength already."""

    file: str
    file_format: str
    instrument: str | None = None
    trace: str
    polarization: str | None = None
    frequency_mhz: float
    unit: str | None = None
    detector: str | None = None
    rbw_hz: float | None = None
    zero_span: bool = False
    corrected: bool


@dataclass(frozen=True, kw_only=True)
class Emission:
    """The corrected levels of one spurious emission at its maximum."""

    frequency_mhz: float
    harmonic: int | None = None
    path: str | None = None
    orientation: str | None = None
    polarization: str | None = None
    azimuth_deg: float | None = None
    height_cm: float | None = None
    #: Of its receive path, at which the levels are given. None: that of the fundamental.
    distance_m: float | None = None
    reading_dbuv: float | None = None
    antenna_factor_db: float | None = None
    cable_loss_db: float | None = None
    preamp_gain_db: float | None = None
    peak_dbuv_m: float | None = None
    average_dbuv_m: float | None = None
    quasi_peak_dbuv_m: float | None = None
    #: It is keyed with the carrier, and its average is the peak with the duty factor.
    keyed: bool = False
    #: Nothing stood above the noise, and the levels are those of the noise floor.
    below_noise: bool = False
    #: The levels may read high, so they can pass a limit but not fail it.
    upper_bound: bool = False


@dataclass(frozen=True, kw_only=True)
class PrescanSignal:
    """A signal that a prescan showed, and why it was maximised or dropped."""

    frequency_mhz: float
    path: str | None = None
    peak_dbuv_m: float
    kept: bool
    reason: str


@dataclass(frozen=True, kw_only=True)
class Timing:
    """One transmission from its first edge to its last, and the silence after it."""

    transmission_s: float | None = None
    silence_s: float | None = None
    #: False if the capture began or ended while the device was sending: the true time is longer.
    transmission_ended: bool = True
    #: False if the capture ended before the next transmission: the true silence is longer.
    silence_ended: bool = True


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """The `measurement` of a result. Peak and average are the highest among the readings."""

    #: "declared" for readings that a plan copies from a test report.
    origin: Literal["measured", "declared"] = "measured"
    peak_dbuv_m: float
    distance_m: float
    readings: tuple[Reading, ...]
    average_dbuv_m: float | None = None
    #: The average over one whole pulse train of 100 ms or less, where a capture shows one.
    train_average_dbuv_m: float | None = None
    #: The middle of the 20 dB bandwidth, where that was read.
    carrier_mhz: float | None = None
    #: Further channels on which the same device was heard.
    other_channels_mhz: tuple[float, ...] = ()
    pulse_duty_cycle: float | None = None
    #: The carrier was never seen to break. Only then can a lower declared duty cycle count.
    unbroken: bool = False
    bandwidth_20db_khz: float | None = None
    bandwidth_99_khz: float | None = None
    bandwidth_limited_by_rbw: bool | None = None
    #: The figures that are safe upper bounds. Such a figure can pass a limit, but not fail it.
    upper_bounds: tuple[BoundedFigure, ...] = ()
    #: For how long the analyzer listened to the device.
    observed_s: float | None = None
    #: The names of the checks that the figures passed.
    checks: tuple[str, ...] = ()
    scans: tuple[ScanSummary, ...] = ()
    pulses: PulseSummary | None = None
    level_checks: tuple[LevelCheck, ...] = ()
    settings: tuple[CaptureSettings, ...] = ()
    saved_traces: tuple[SavedTraceSummary, ...] = ()
    #: None if spurious emissions were not tested.
    emissions: tuple[Emission, ...] | None = None
    prescan_signals: tuple[PrescanSignal, ...] = ()
    #: The range that the rule asks to be scanned, and the parts of it that were not.
    spurious_range_mhz: tuple[float, float] | None = None
    untested_mhz: tuple[tuple[float, float], ...] = ()
    timing: Timing | None = None
    notes: tuple[Note, ...] = ()

    def is_upper_bound(self, figure: BoundedFigure) -> bool:
        """An average is worked out from the peak, so it is a bound whenever the peak is."""
        if figure == "bandwidth" and self.bandwidth_limited_by_rbw:
            return True
        return figure in self.upper_bounds or (figure == "average" and "peak" in self.upper_bounds)
