"""What every driver offers, whatever its maker. A sequence knows instruments only by these."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np
from numpy.typing import NDArray

Detector = Literal["peak", "voltage-average", "rms", "sample"]
Polarization = Literal["horizontal", "vertical"]


class InstrumentError(Exception):
    """An instrument, link or motion fault that a bounded retry did not cure."""

    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(f"{cause}\nTo fix: {remedy}")
        self.cause = cause
        self.remedy = remedy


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
    rbw_hz: float  # 3 dB width of the ordinary Gaussian filter
    vbw_hz: float
    sweep_time_s: float
    detector: Detector
    attenuation_db: float
    reference_dbm: float
    preamp: bool
    points: int = 1001


@dataclass(frozen=True)
class Sweep:
    """One fresh clear-write trace. Point i was taken at started_s + (i + 0.5) * bucket time."""

    levels_dbm: NDArray[np.float64]
    setup: Setup
    started_s: float
    overload: bool | None  # None: the model has no overload flag


class Analyzer(Protocol):
    @property
    def identity(self) -> Identity: ...

    def prepare(self) -> Mapping[str, str]:
        """Reach a known state, whatever the last user left. Returns the settings read back."""

    def configure(self, setup: Setup) -> Setup:
        """Send what changed and return what the instrument really chose.

        Bandwidths, attenuation, reference, sweep time and points may be rounded or clamped, and
        a preamp that is not fitted comes back False. A centre, span or detector that was not
        taken raises InstrumentError (DetectorMissing if the model has no such detector).
        """

    def start(self) -> None:
        """Start one sweep and return at once, so that the caller can poll the axes."""

    def finish(self) -> Sweep:
        """Wait for the started sweep and fetch it. After a fault it sweeps again."""

    def release(self) -> None:
        """Leave the analyzer sweeping freely and usable by hand. Never raises."""


class DetectorMissing(InstrumentError):
    """The analyzer has no such detector."""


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
        """The range that both the chamber file and the controller allow."""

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
    def polarization(self) -> Polarization | None:
        """Where the antenna points now; None while it turns or when that is unknown."""

    def polarize(self, polarization: Polarization) -> None:
        """Turn the antenna and wait until it is there. Refuses while the mast moves."""

    def polarization_reply(self) -> str | None:
        """The controller's own word for the polarization, to confirm `vertical_reply` by."""
