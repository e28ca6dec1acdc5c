"""What every driver offers, whatever its maker. A sequence knows instruments only by these."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np
from numpy.typing import NDArray

Detector = Literal["peak", "voltage-average", "rms", "sample", "quasi-peak"]
Polarization = Literal["horizontal", "vertical"]


#: The kind of a fault, for programs. docs/drivers.md says what each means.
Code = Literal[
    "instrument",
    "configuration",
    "in-use",
    "link",
    "silent",
    "bad-reply",
    "telnet",
    "prologix",
    "not-taken",
    "changed",
    "reported-error",
    "alignment",
    "uncalibrated",
    "bad-trace",
    "stale-trace",
    "no-trigger",
    "trigger-missing",
    "detector-missing",
    "limits",
    "units",
    "settings-lost",
    "controller-fault",
    "stalled",
    "coasting",
    "polarization",
    "still-moving",
]


class InstrumentError(Exception):
    """An instrument, link or motion fault that a bounded retry did not cure."""

    code: Code = "instrument"

    def __init__(self, cause: str, remedy: str, code: Code | None = None) -> None:
        super().__init__(f"{cause}\nTo fix: {remedy}")
        self.cause = cause
        self.remedy = remedy
        self.code = code or self.code


class Clock(Protocol):
    """Monotonic seconds. Every wait of a driver goes through `sleep`, which may raise to abort."""

    def now(self) -> float: ...
    def sleep(self, seconds: float) -> None: ...


@dataclass(frozen=True)
class Identity:
    """Who answered `*IDN?`. `simulated` is true when the serial starts with SIM."""

    text: str
    driver: str
    model: str
    serial: str
    simulated: bool


@dataclass(frozen=True, kw_only=True)
class Setup:
    """One analyzer set-up. `configure` takes what is wanted and returns what was chosen."""

    center_hz: float
    span_hz: float  # 0 is zero span
    rbw_hz: float  # 3 dB width of the Gaussian filter; for quasi-peak, 6 dB of the CISPR filter
    vbw_hz: float
    sweep_time_s: float
    detector: Detector
    attenuation_db: float
    reference_dbm: float
    preamp: bool
    points: int = 1001
    trigger_dbm: float | None = None  # in zero span, start when the level rises through this


@dataclass(frozen=True)
class Sweep:
    """One fresh clear-write trace. Point i was taken at started_s + (i + 0.5) * bucket time.

    After a video trigger, `started_s` may be up to half a second late.
    """

    levels_dbm: NDArray[np.float64]
    setup: Setup
    started_s: float
    overload: bool | None  # None: the model has no overload flag


class Analyzer(Protocol):
    @property
    def identity(self) -> Identity: ...

    @property
    def attenuator_tolerance_db(self) -> float:
        """How far a level may move between two attenuations from the attenuator's error alone."""
        return 0.3

    def prepare(self) -> Mapping[str, str]:
        """Reach a known state, whatever the last user left. Returns the settings read back."""

    def configure(self, setup: Setup) -> Setup:
        """Send what changed and return what the instrument really chose.

        Bandwidths, attenuation, reference, sweep time and points may be rounded or clamped, and
        a preamp that is not fitted comes back False. A centre, span or detector that was not
        taken raises InstrumentError (DetectorMissing if the model has no such detector, and
        TriggerMissing if it has no video trigger).
        """

    def highest_hz(self, wanted_hz: float) -> float:
        """This frequency if the analyzer tunes to it, and else its highest, in whole MHz."""
        return wanted_hz

    def start(self) -> None:
        """Start one sweep and return at once, so that the caller can poll the axes."""

    def finish(self, patience_s: float = 60.0) -> Sweep:
        """Wait for the started sweep and fetch it. After a fault it sweeps again.

        Raises NoTrigger if a video trigger has not come `patience_s` after the start.
        """

    def changes(self) -> list[str]:
        """What somebody else has changed since the last call, in words. It has been put right.

        Unless the list is empty, no sweep since the last call can be trusted. Raises
        InstrumentError for what cannot be put right, such as a failed alignment.
        """
        return []

    def release(self) -> None:
        """Leave the analyzer sweeping freely and usable by hand. Never raises."""


class DetectorMissing(InstrumentError):
    """The analyzer has no such detector."""

    code: Code = "detector-missing"


class TriggerMissing(InstrumentError):
    """The analyzer has no video trigger."""

    code: Code = "trigger-missing"


class NoTrigger(InstrumentError):
    """Nothing rose through the trigger level in time. The analyzer is ready for another sweep."""

    code: Code = "no-trigger"


@dataclass(frozen=True)
class AxisState:
    """`arrived` means idle and within tolerance of the last target (true before any `go`)."""

    position: float
    arrived: bool


class Axis(Protocol):
    """A turntable in degrees, or a mast in cm."""

    @property
    def identity(self) -> Identity: ...

    @property
    def limits(self) -> tuple[float, float]:
        """The range that both the chamber file and the controller allow.

        A mast's is that of the present polarization.
        """

    @property
    def manual(self) -> bool:
        """Whether an operator moves it. Then `go` returns when they have confirmed."""

    def go(self, target: float) -> None:
        """Start a move from standstill and return at once. Refuses a target past `limits`."""

    def poll(self) -> AxisState:
        """Read the position. Raises InstrumentError on a stall, a fault or a missed deadline."""

    def stop(self) -> None:
        """Halt at once, on a new connection if need be. Raises InstrumentError if it cannot."""

    def release(self) -> None:
        """Hand the controller back to its front panel, after both axes have stopped."""


class Mast(Axis, Protocol):
    def limits_for(self, polarization: Polarization) -> tuple[float, float]:
        """The limits in that polarization, as far as the controller has told them."""
        return self.limits

    def polarization(self) -> Polarization | None:
        """Where the antenna points now; None while it turns or when that is unknown."""

    def polarize(self, polarization: Polarization) -> None:
        """Turn the antenna and wait until it is there. Refuses while the mast moves.

        A mast that stands outside the new polarization's limits is first moved inside them.
        """

    def polarization_reply(self) -> str | None:
        """The controller's own word for the polarization, to confirm `vertical_reply` by."""
