"""What a maker's commands must offer. Retries, deadlines and safety are not their concern."""

import math
import re
from abc import ABC, abstractmethod
from dataclasses import dataclass

from threemeter_drivers.interface import Clock, Code, Identity, InstrumentError, Polarization
from threemeter_drivers.links.link import Link
from threemeter_drivers.positioners.config import AxisConfig
from threemeter_drivers.replies import as_number, nonsense, says_simulated

Limits = tuple[float | None, float | None]

_FARTHEST = 1000.0
_NUMBER_THEN_WORDS = re.compile(r"\s*([-+]?[\d.]+(?:e[-+]?\d+)?)(.*)", re.IGNORECASE | re.DOTALL)
_UNITS = {
    "deg": r"deg(ree)?s?|dg|°",
    "rad": r"rad(ian)?s?",
    "cm": r"cm|centimet\w+",
    "mm": r"mm|millimet\w+",
    "m": r"m|met(er|re)s?",
    "in": r'in|inch(es)?|"',
    "ft": r"ft|feet|foot",
}
_IN_WORDS = {"deg": "degrees", "rad": "radians", "m": "metres", "in": "inches", "ft": "feet"}


@dataclass(frozen=True)
class DriveStatus:
    position: float
    busy: bool


class Stillness:
    """Tells a moving axis by its position alone."""

    def __init__(self, clock: Clock, steady_s: float) -> None:
        self._now = clock.now
        self._steady_s = steady_s
        self._position = math.nan
        self._moved_s = -math.inf

    def is_moving(self, position: float) -> bool:
        if abs(position - self._position) > 0.15:
            self._position, self._moved_s = position, self._now()
        elif math.isnan(self._position):
            self._position = position
        return self._now() - self._moved_s < self._steady_s


class Drive(ABC):
    """Each method raises Glitch for a bad reply, and InstrumentError for a reported fault."""

    vertical_reply: str | None = None
    senses_polarization = False
    may_wrap = False
    #: Nothing confirms which axis is addressed, so the other's standstill can pass for this one's.
    selects_blindly = False
    #: Its busy flag may be set while any axis of the controller moves.
    shares_busy = False
    #: An antenna stand, which turns the antenna and has no height to read or set.
    is_stand = False
    #: The finest step of a target, in degrees or cm.
    step = 0.1

    def __init__(self, link: Link, config: AxisConfig, *, is_mast: bool) -> None:
        self.link = link
        self.config = config
        self.is_mast = is_mast
        self.name = "mast" if is_mast else "turntable"
        self.unit = "cm" if is_mast else "deg"

    @property
    def device(self) -> tuple[str, ...]:
        """What tells it from another axis on the same link."""
        return ((self.config.axis or "").upper(),)

    @abstractmethod
    def connect(self) -> Identity: ...

    @abstractmethod
    def limits(self) -> Limits:
        """The controller's own, where it tells them. A mast's may be those of the moment."""

    def limits_by_polarization(self) -> dict[Polarization, Limits]:
        """Empty unless the controller tells them without turning the antenna."""
        return {}

    @abstractmethod
    def read(self) -> DriveStatus:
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

    def position(self, reply: str, query: str, scale: float = 1.0) -> float:
        """The number that starts the reply. A unit that follows it must be the right one."""
        match = _NUMBER_THEN_WORDS.fullmatch(reply)
        value = None if match is None else as_number(match[1])
        if match is None or value is None or abs(value * scale) > _FARTHEST:
            raise nonsense(reply, query)
        if not self.require_unit(match[2]) and match[2][:1].strip():
            raise nonsense(reply, query)
        return value * scale

    def limit(self, reply: str | None) -> float | None:
        match = _NUMBER_THEN_WORDS.fullmatch(reply or "")
        if match is None:
            return None
        self.require_unit(match[2])
        return as_number(match[1])

    def require_unit(self, words: str) -> bool:
        """Whether these words start with a unit. Raises InstrumentError if it is the wrong one."""
        word = re.split(r"[\s,;.]", words.strip().lower())[0]
        found = next((unit for unit, form in _UNITS.items() if re.fullmatch(form, word)), None)
        if found in (None, self.unit):
            return found is not None
        said, wanted = (_IN_WORDS.get(str(unit), unit) for unit in (found, self.unit))
        if (found in ("deg", "rad")) == self.is_mast:
            remedy = "Correct axis in the chamber file: the mast and the turntable may be swapped."
        else:
            remedy = f"Set the controller to {wanted}, and check its position and limits."
        raise self._fault(f"answers in {said}, and not in {wanted}", remedy, "units")

    def _identify(self, marker: str, query: str = "*IDN?") -> str:
        """The identity, which must match `marker`: motion commands must reach nothing else."""
        text, again = self.link.query(query), self.link.query(query)
        if text != again or not text.isprintable():
            raise nonsense(text, query)
        if not re.search(marker, text, re.IGNORECASE):
            raise InstrumentError(
                f"{self.link.resource} is {text[:80]!a}, which the {self.name}'s driver, "
                f"{self.config.driver}, does not fit.",
                f"Correct the {self.name}'s resource or driver.",
                "configuration",
            )
        return text

    def _identity(self, text: str, model: str, serial: str) -> Identity:
        simulated = says_simulated(text)
        return Identity(text, self.config.driver, model.strip(), serial.strip(), simulated)

    def _fault(self, what: str, remedy: str, code: Code = "controller-fault") -> InstrumentError:
        return InstrumentError(f"The {self.name} ({self.link.resource}) {what}.", remedy, code)


def figure(value: float) -> str:
    return f"{round(value, 1) + 0.0:g}"  # adding zero turns -0 into 0
