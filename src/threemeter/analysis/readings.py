"""The finished steps of a measurement, as raw data. A result is a pure function of these."""

from dataclasses import dataclass
from typing import Literal, TypeVar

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
    drift_reference: Sample
    #: The range that it was read on. On another, noise would lift it differently.
    drift_range_dbm: float
    #: What the search still expected to gain when it stopped. None for a grid.
    remaining_gain_db: float | None
    time_s: float = 0.0
    #: `trace` holds what the device does only now and then, such as a transmission's start.
    complete: bool = False
    #: Its highest pulse could not be shown to be the device's.
    upper_bound: bool = False
    #: An ordinary capture, where `trace` is not one. `attenuated` is compared with it.
    usual: Trace | None = None


@dataclass(frozen=True, kw_only=True)
class SpectrumRead(Taken):
    trace: Trace
    #: The transmitter's longest silence, during which the sweep moves on unseeing.
    silence_s: float
    #: False if its edges were not seen twice, or it holds a burst that may be foreign.
    stable: bool = True


@dataclass(frozen=True, kw_only=True)
class AverageRead(Taken):
    """Zero-span captures of the keying. Only a transmitter's first has `rms` and `details`."""

    peak: Trace
    #: The voltage-average trace with the worst 100 ms.
    average: Trace
    rms: Trace | None = None
    details: tuple[Trace, ...] = ()
    #: An ordinary voltage-average trace, taken next to `rms` and compared with it.
    usual: Trace | None = None
    #: As of a `PeakRead`, for `peak`.
    complete: bool = False
    #: How far ordinary pulses may lie below the highest of `peak`.
    swing_db: float = 0.0
    #: The level between the pulses, where that is above the noise.
    floor_dbm: float | None = None
    #: Why the duty cycle is only an upper bound: the analyzer's detector does not average voltage;
    #: a neighbour forced a filter narrower than the emission; or the worst 100 ms did not come
    #: again, and then `heard_cycle` is what the search heard.
    doubt: Literal["detector", "filter", "unrepeated"] | None = None
    heard_cycle: float = 0.0
    #: The device's own level between its pulses, as a share of theirs. 0 if the noise hides it.
    leak: float = 0.0
    #: How much more the filter takes off one of the device's tones than off another.
    tilt_db: float = 0.0


@dataclass(frozen=True, kw_only=True)
class LevelChecked(Taken):
    """An earlier position read again. It closes an orientation."""

    polarization: Polarization
    before: Sample
    after: Sample
    #: How much the device had lost since the run began when `before` was read, if that is known.
    loss_db: float | None = None


@dataclass(frozen=True, kw_only=True)
class AmbientRead(Taken):
    """The channel and its surroundings with the device off, held at maximum."""

    trace: Trace


@dataclass(frozen=True, kw_only=True)
class Observed(Taken):
    """What all the sweeps of a transmitter have shown of it by the end of an orientation."""

    #: Since the previous such step.
    observed_s: float
    pauses: int
    longest_pause_s: float
    starts_captured: int
    #: How far the highest pulse stands above the lowest ordinary one.
    swing_db: float
    foreign_bursts: int
    #: Of a foreign signal that is too near the carrier to be filtered out.
    foreign_level_dbm: float | None
    #: Of foreign bursts on the channel that come again and again.
    foreign_burst_dbm: float | None
    own_hz: tuple[float, ...]
    foreign_hz: tuple[float, ...]
    #: Why a level that is the same at every azimuth was accepted.
    no_azimuth: str | None


#: What became of a harmonic or a suspect. `analysis.spurious` says each in words.
Outcome = Literal[
    "measured", "noise", "ambient", "receiver", "minor", "weaker", "transient", "unconfirmed"
]
PathProof = Literal["noise", "signal"]


@dataclass(frozen=True)
class Held:
    """Many wide sweeps, on maximum hold."""

    polarization: Polarization
    trace: Trace


@dataclass(frozen=True, kw_only=True)
class SignalRead:
    """A harmonic or a suspect, where the search found it strongest, and with what level."""

    frequency_hz: float
    harmonic: int | None
    outcome: Outcome
    polarization: Polarization
    azimuth_deg: float
    height_cm: float
    level_dbm: float
    #: The final captures. `narrow` has less noise in it than `peak`.
    peak: Trace | None = None
    narrow: Trace | None = None
    average: Trace | None = None
    quasi_peak: Trace | None = None
    #: What else may be in the reading: an ambient signal, or the preamplifier's own harmonic.
    doubtful: Literal["ambient", "preamplifier"] | None = None


@dataclass(frozen=True, kw_only=True)
class SpuriousRead(Taken):
    """The prescan of one receive path, and the final readings of what it found."""

    path: str
    ranges_mhz: tuple[tuple[float, float], ...] = ()
    holds: tuple[Held, ...] = ()
    #: With the device off.
    ambient: tuple[Held, ...] = ()
    signals: tuple[SignalRead, ...] = ()
    #: How often each range was swept, and the carrier's keying meanwhile.
    sweeps: int = 0
    dwell_s: float
    on_share: float
    path_proof: PathProof | None = None
    device_heard: bool = False
    lacks_quasi_peak: bool = False
    #: The first harmonics above this path's range, for the next path to be held against.
    beyond: tuple[SignalRead, ...] = ()
    #: The device was not heard on this path, but on the fundamental's straight afterwards.
    heard_afterwards: bool = False
    #: Of a device with rare bursts: whether it sent without a break, and so could be scanned.
    in_test_mode: bool | None = None


@dataclass(frozen=True, kw_only=True)
class TimingRead(Taken):
    """One press, in zero span. `detail` is a short sweep that a transmission triggered."""

    polarization: Polarization
    trace: Trace
    detail: Trace | None = None


Finished = (
    PeakRead
    | SpectrumRead
    | AverageRead
    | LevelChecked
    | AmbientRead
    | Observed
    | SpuriousRead
    | TimingRead
)
S = TypeVar("S", bound=Taken)
