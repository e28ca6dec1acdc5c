"""What a run tells its journal and its front end. A finished step is an event too."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

from threemeter.analysis.envelope import Levels
from threemeter.analysis.readings import Finished, Sample, SpuriousRead
from threemeter.analysis.trace import Trace

_SAME_SPUR_HZ = 20e6  # wider than any prescan's trace point

Activity = Literal[
    "ambient",
    "carrier",
    "search",
    "peak",
    "bandwidth",
    "duty",
    "return",
    "check",
    "resume",
    "spurious",
    "timing",
]


@dataclass(frozen=True)
class Connected:
    run: str
    simulated: bool


@dataclass(frozen=True, kw_only=True)
class Began:
    """`done` of `total` searches (one for each orientation and polarization) are finished."""

    activity: Activity
    title: str
    time_s: float
    transmitter: str
    orientation: str
    polarization: str | None
    done: int
    total: int


@dataclass(frozen=True)
class Listed:
    """The run's tasks, each with whether it is finished. The first that is not begins now."""

    tasks: tuple[tuple[str, bool], ...]
    #: Chamber time, less the operator's, at the pace of this connection's tasks so far.
    left_s: float


@dataclass(frozen=True)
class Placed:
    """The device lies in this orientation now."""

    transmitter: str
    orientation: str


@dataclass(frozen=True)
class Moved:
    azimuth_deg: float
    height_cm: float


@dataclass(frozen=True)
class Swept:
    trace: Trace


@dataclass(frozen=True, kw_only=True, eq=False)
class Prescanned:
    """A prescan so far. Each suspect is a frequency in MHz, and its peak's margin in dB."""

    path: str
    polarization: str
    frequencies_mhz: Levels
    levels_dbuv_m: Levels
    #: The lowest limit at each point, at this path's distance.
    limits_dbuv_m: Levels
    suspects: tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Sampled:
    samples: tuple[Sample, ...]


@dataclass(frozen=True)
class Noted:
    """Something for the record that leaves the levels trustworthy, such as a retry."""

    text: str


@dataclass(frozen=True)
class Discarded:
    """The steps so far of this orientation do not count."""

    transmitter: str
    orientation: str
    cause: str

    def remove_from(self, steps: Iterable[Finished]) -> list[Finished]:
        """Return the steps without those of this orientation, or those that rest on them.

        Another orientation's prescan does if it passed over a spur as weaker than it was here.
        """
        kept: list[Finished] = []
        read_here_hz: list[float] = []
        for step in steps:
            is_own = step.transmitter == self.transmitter
            signals = step.signals if is_own and isinstance(step, SpuriousRead) else ()
            weaker_hz = [signal.frequency_hz for signal in signals if signal.outcome == "weaker"]
            rests = any(abs(a - b) < _SAME_SPUR_HZ for a in weaker_hz for b in read_here_hz)
            if rests or (is_own and step.orientation == self.orientation):
                read_here_hz += [signal.frequency_hz for signal in signals if signal.peak]
            else:
                kept.append(step)
        return kept


class Offer(str):
    """A question that the run can do without. Where no person reads it, the answer is no."""


Event = (
    Connected
    | Listed
    | Began
    | Placed
    | Moved
    | Swept
    | Prescanned
    | Sampled
    | Noted
    | Discarded
    | Finished
)
Emit = Callable[[Event], None]
#: Puts a request to the operator and waits. False means that they decline.
Ask = Callable[[str], object]
