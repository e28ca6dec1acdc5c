"""What a maker's commands must offer. Retries, deadlines and safety are not their concern."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from threemeter_drivers.interface import Identity, InstrumentError, Polarization
from threemeter_drivers.links.link import Link
from threemeter_drivers.positioners.config import AxisConfig
from threemeter_drivers.replies import as_number, nonsense, number, says_simulated

_FARTHEST = 1000.0


@dataclass(frozen=True)
class Reading:
    position: float
    busy: bool


class Drive(ABC):
    """Each method raises Glitch for a bad reply, and InstrumentError for a reported fault."""

    vertical_reply: ClassVar[str | None] = None
    senses_polarization: ClassVar[bool] = False
    may_wrap: ClassVar[bool] = False
    #: Nothing confirms which axis is addressed, so the other's standstill can pass for this one's.
    selects_blindly: ClassVar[bool] = False

    def __init__(self, link: Link, config: AxisConfig, *, is_mast: bool) -> None:
        self.link = link
        self.config = config
        self.is_mast = is_mast
        self.name = "mast" if is_mast else "turntable"

    @abstractmethod
    def connect(self) -> Identity: ...

    @abstractmethod
    def limits(self) -> tuple[float | None, float | None]:
        """The controller's own, where it tells them."""

    @abstractmethod
    def read(self) -> Reading:
        """Busy is read first, so that the position of an idle axis is final."""

    @abstractmethod
    def seek(self, target: float) -> None: ...

    @abstractmethod
    def halt(self) -> None: ...

    @abstractmethod
    def turn(self, polarization: Polarization) -> None: ...

    @abstractmethod
    def polarization_reply(self) -> str | None:
        """The raw reply. None while the antenna turns, or if the controller has none."""

    @abstractmethod
    def raise_fault(self) -> None:
        """Ask for a latched fault, and raise it if there is one."""

    @abstractmethod
    def release(self) -> None: ...

    def shout_stop(self) -> None:
        self.link.shout("ST")

    def _identify(self, marker: str) -> str:
        """The identity, which must hold `marker`: motion commands must reach nothing else."""
        text, again = self.link.query("*IDN?"), self.link.query("*IDN?")
        if text != again or not text.isprintable():
            raise nonsense(text, "*IDN?")
        if not any(word in text.lower() for word in marker.split("|")):
            raise InstrumentError(
                f"{self.link.resource} is {text[:80]!a}, which the {self.name}'s driver, "
                f"{self.config.driver}, does not fit.",
                f"Correct the {self.name}'s resource or driver.",
            )
        return text

    def _identity(self, text: str, model: str, serial: str) -> Identity:
        simulated = says_simulated(text)
        return Identity(text, self.config.driver, model.strip(), serial.strip(), simulated)

    def _fault(self, what: str, remedy: str) -> InstrumentError:
        return InstrumentError(f"The {self.name} ({self.link.resource}) {what}.", remedy)


def position(reply: str, query: str) -> float:
    """The number that starts the reply; a unit or other words may follow it."""
    value = number(reply.strip().partition(" ")[0], query)
    if abs(value) > _FARTHEST:
        raise nonsense(reply, query)
    return value


def limit(reply: str | None) -> float | None:
    return as_number((reply or "").strip().partition(" ")[0])


def figure(value: float) -> str:
    return f"{round(value, 1) + 0.0:g}"  # adding zero turns -0 into 0
