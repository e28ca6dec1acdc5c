"""What the tasks of a run share: the bench, the operator, and the steps finished so far."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

from threemeter.analysis.measurement import Polarization
from threemeter.analysis.paths import ReceivePath
from threemeter.analysis.readings import Finished, PeakRead, S, Sample
from threemeter.analysis.trace import Trace
from threemeter.errors import Retake, SignalError
from threemeter.events import Activity, Ask, Began, Emit, Noted
from threemeter.inputs.method import Method
from threemeter.sequence.carrier import Carrier
from threemeter.sequence.listener import Listener
from threemeter.sequence.positioners import Positioners
from threemeter.sequence.priors import Site
from threemeter.sequence.readout import Readout
from threemeter.sequence.receiver import Receiver

T = TypeVar("T")

_MOST_RETAKES = 3


@dataclass(frozen=True)
class DriftReference:
    """A level to be found again, and the range that it was read on, since noise lifts it."""

    polarization: Polarization
    sample: Sample
    reference_dbm: float
    #: Given if the level is that of a peak reading, which has a filter of its own.
    trace: Trace | None = None
    #: The level is that of a transmission's start.
    at_start: bool = False


@dataclass(frozen=True)
class Faded:
    """A position that was read after the battery was spent, and how much it had lost by then."""

    orientation: str
    reference: DriftReference
    loss_db: float


@dataclass(kw_only=True)
class Eut:
    """A transmitter under test, and what the run has learnt of it."""

    name: str
    site: Site
    #: By polarization: the reading above which an external preamplifier is not known linear.
    highest_linear_dbm: Mapping[str, float]
    #: That of the fundamental, and then the others that reach its spurious range.
    paths: tuple[ReceivePath, ...] = ()
    #: The plan's rules, which say what is worth a closer look.
    rules: tuple[str, ...] = ()
    listener: Listener = field(default_factory=Listener)
    carrier: Carrier | None = None
    faded: Faded | None = None
    #: From when its drift has not been accounted for by an end check.
    unchecked_since_s: float | None = None
    #: Its surroundings have been watched through a whole press and pause.
    watched_around: bool = False
    #: A signal has been found since its bandwidth was read.
    bandwidth_outdated: bool = False


@dataclass
class Session:
    positioners: Positioners
    receiver: Receiver
    method: Method
    emit: Emit
    finished: list[Finished]
    #: How many searches the run has: one for each orientation and polarization.
    searches: int
    ask: Ask | None = None
    #: For the operator to follow instructions.
    waited_s: float = 0.0

    @cached_property
    def readout(self) -> Readout:
        return Readout(self.positioners)

    def instruct(self, text: str) -> None:
        """Park the axes, and wait until the operator has done this."""
        if self.ask is not None:
            self.positioners.park()
            asked_s = self.positioners.clock.now()
            instruct(self.ask, text)
            self.waited_s += self.positioners.clock.now() - asked_s

    def steps(self, kind: type[S], transmitter: str, orientation: str | None = None) -> list[S]:
        return [
            step
            for step in self.finished
            if isinstance(step, kind)
            and step.transmitter == transmitter
            and orientation in (None, step.orientation)
        ]

    def finish(self, step: Finished) -> None:
        """Record a step, unless the analyzer's settings were changed while it was taken."""
        self.receiver.require_unchanged()
        self.emit(step)
        self.finished.append(step)

    def retaking(self, step: Callable[[], T]) -> T:
        """Do the step, and again if something that may have passed has spoilt it."""
        for _ in range(_MOST_RETAKES - 1):
            try:
                return self._blaming_the_analyzer(step)
            except Retake as error:
                self.positioners.halt()
                self.emit(Noted(f"A step was taken again. {error.cause}"))
        return self._blaming_the_analyzer(step)

    def _blaming_the_analyzer(self, step: Callable[[], T]) -> T:
        """A changed setting looks like a changed signal, so it is ruled out first."""
        try:
            found = step()
        except SignalError:
            self.receiver.require_unchanged()
            raise
        self.receiver.require_unchanged()
        return found

    def begin(
        self,
        activity: Activity,
        title: str,
        transmitter: str,
        orientation: str,
        polarization: str | None = None,
    ) -> None:
        peaks = (step for step in self.finished if isinstance(step, PeakRead))
        self.emit(
            Began(
                activity=activity,
                title=title,
                time_s=self.positioners.clock.now(),
                transmitter=transmitter,
                orientation=orientation,
                polarization=polarization,
                done=len({(p.transmitter, p.orientation, p.polarization) for p in peaks}),
                total=self.searches,
            )
        )


def instruct(ask: Ask | None, text: str) -> None:
    """Wait until the operator has done this. Declining interrupts the run."""
    if ask is not None and ask(text) is False:
        raise KeyboardInterrupt
