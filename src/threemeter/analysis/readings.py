"""The finished steps of a measurement, as raw data. A result is a pure function of these."""

from dataclasses import dataclass

from threemeter.analysis.measurement import Polarization
from threemeter.analysis.trace import Trace


@dataclass(frozen=True)
class Sample:
    """One level of the search, at the time and place of its own trace point."""

    time_s: float
    azimuth_deg: float
    height_cm: float
    level_dbm: float


@dataclass(frozen=True)
class Taken:
    transmitter: str
    orientation: str


@dataclass(frozen=True, kw_only=True)
class PeakRead(Taken):
    """One polarization searched, and its strongest position read standing still."""

    polarization: Polarization
    azimuth_deg: float
    height_cm: float
    trace: Trace
    #: The same with more attenuation, which proves that the analyzer was linear.
    attenuated: Trace
    search: str
    azimuth_range_deg: tuple[float, float]
    height_range_cm: tuple[float, float]
    samples: tuple[Sample, ...]
    #: The earliest sample that can be found again, for the check at the end.
    landmark: Sample
    #: The range that it was read on. On another, noise would lift it differently.
    landmark_reference_dbm: float
    #: What the search still expected to gain when it stopped. None for a grid.
    doubt_db: float | None
    #: (azimuth or height, dBm) through the strongest position, interpolated from the samples.
    azimuth_cut: tuple[tuple[float, float], ...]
    height_cut: tuple[tuple[float, float], ...]


@dataclass(frozen=True, kw_only=True)
class SpectrumRead(Taken):
    trace: Trace
    #: The transmitter's longest silence, during which the sweep moves on unseeing.
    silence_s: float


@dataclass(frozen=True, kw_only=True)
class AverageRead(Taken):
    """Zero-span captures of the keying. Only a transmitter's first has `rms` and `details`."""

    peak: Trace
    average: Trace
    rms: Trace | None = None
    details: tuple[Trace, ...] = ()


@dataclass(frozen=True, kw_only=True)
class LevelChecked(Taken):
    """An earlier position read again. It closes an orientation."""

    polarization: Polarization
    before: Sample
    after: Sample


Finished = PeakRead | SpectrumRead | AverageRead | LevelChecked
