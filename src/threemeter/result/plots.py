"""The data behind a transmitter's plots, as a run stores them. Levels are in dBµV/m."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class PatternCut:
    """Level against azimuth and height through the maximum, in the stretches that were measured."""

    orientation: str
    polarization: str
    azimuth_deg: float
    height_cm: float
    azimuth_segments: Sequence[Sequence[tuple[float, float]]]
    height_segments: Sequence[Sequence[tuple[float, float]]]
    #: Azimuth, height and level of each sample of the search.
    samples: Sequence[tuple[float, float, float]] = ()


@dataclass(frozen=True, kw_only=True)
class CarrierSpectrum:
    frequency_mhz: Sequence[float]
    level_dbuv_m: Sequence[float]
    #: The ends of the 20 dB bandwidth.
    low_mhz: float
    high_mhz: float
    rbw_khz: float


@dataclass(frozen=True, kw_only=True)
class PulseTrain:
    time_ms: Sequence[float]
    on_share: Sequence[float]
    window_start_ms: float


@dataclass(frozen=True, kw_only=True)
class PrescanTrace:
    """The maximum hold of one receive path, orientation and polarization."""

    path: str | None = None
    orientation: str | None = None
    polarization: str | None = None
    frequency_mhz: Sequence[float]
    level_dbuv_m: Sequence[float]
    distance_m: float = 3.0
    rbw_khz: float | None = None


@dataclass(frozen=True, kw_only=True)
class TimingTrace:
    """A zero-span capture, with the start and end of the transmission that was timed."""

    time_s: Sequence[float]
    level_dbuv_m: Sequence[float]
    start_s: float
    end_s: float


@dataclass(frozen=True, kw_only=True)
class Curves:
    cuts: Sequence[PatternCut] = ()
    spectrum: CarrierSpectrum | None = None
    pulse_train: PulseTrain | None = None
    prescans: Sequence[PrescanTrace] = ()
    timing: TimingTrace | None = None
