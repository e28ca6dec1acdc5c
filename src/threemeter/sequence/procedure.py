"""The whole sequence: each unfinished task in turn, with the operator between them."""

from collections.abc import Callable, Sequence

from threemeter.analysis import checks
from threemeter.analysis.readings import AmbientRead, Finished, PeakRead
from threemeter.errors import SignalError, StartOver
from threemeter.events import Discarded, Offer, Placed
from threemeter.inputs.method import Method
from threemeter.sequence import neighbours
from threemeter.sequence.fundamental import Fundamental
from threemeter.sequence.session import Eut, Session
from threemeter.sequence.tasks import Task, Test, tasks_of

_MOST_REPEATS = 5


def is_complete(finished: Sequence[Finished], euts: Sequence[Eut], method: Method) -> bool:
    return all(task.is_finished(finished) for task in tasks_of([e.name for e in euts], method))


class Procedure:
    """Goes on from `session.finished`. The caller stops the motors on the way out."""

    def __init__(self, session: Session, euts: Sequence[Eut]) -> None:
        self._session = session
        self._euts = {eut.name: eut for eut in euts}
        self._switched_on: str | None = None
        self._orientation: str | None = None

    def run(self, *, redoing: bool = False) -> None:
        """With `redoing`, the device is only checked if an orientation is half done."""
        session = self._session
        procedures: dict[Test, Callable[[Task], None]] = {
            "ambient": self._ambient,
            "fundamental": self._fundamental,
            "duty": self._duty,
        }
        if peaks := [step for step in session.finished if isinstance(step, PeakRead)]:
            last = peaks[-1]
            task = Task("fundamental", last.transmitter, last.orientation)
            if not (redoing and task.is_finished(session.finished)):
                self._confirm(Placed(last.transmitter, last.orientation))
        for task in tasks_of(list(self._euts), session.method):
            if not task.is_finished(session.finished):
                procedures[task.test](task)

    def _confirm(self, placed: Placed) -> None:
        """After a break, the orientation that was read last must give its level again."""
        session, name = self._session, placed.orientation
        why = (
            f" Its strongest reading in {name} is checked, to show that the break changed nothing."
        )
        fundamental = self._place(placed.transmitter, name, why)

        def check() -> None:
            try:
                fundamental.confirm_unchanged()
            except SignalError as error:
                if error.code != "changed":
                    raise
                session.positioners.halt()
                if session.ask is not None:
                    session.positioners.park()
                offer = f"{error.cause}\nAny other orientation is kept. Measure {name} again?"
                if session.ask is None or session.ask(offer) is False:
                    remedy = f"{error.remedy} `resume --redo {name}` measures it again."
                    raise SignalError(error.cause, remedy, code=error.code) from error
                self._discard(placed, error.cause)

        self._repeatable(check)

    def _ambient(self, task: Task) -> None:
        session, name = self._session, task.transmitter
        session.instruct("Switch the device off, for a sweep of what else is on the air.")
        session.begin("ambient", "Sweeping with the device off", name, "")
        channel_hz = self._euts[name].site.frequency_mhz * 1e6

        def sweep() -> None:
            trace = neighbours.hold_ambient(session.receiver, session.positioners, channel_hz)
            session.finish(AmbientRead(name, "", trace=trace))

        self._repeatable(lambda: session.retaking(sweep))
        session.instruct("Switch the device on, and keep it transmitting.")

    def _fundamental(self, task: Task) -> None:
        session, name, orientation = self._session, task.transmitter, task.orientation or ""
        placed = Placed(name, orientation)
        self._repeatable(self._place(name, orientation).measure, placed)
        twin = checks.repeated_orientation(session.steps(PeakRead, name), orientation)
        if twin is None or session.ask is None:
            return
        cause = f"{orientation} reads the same as {twin}, as if the device had not been turned."
        if session.ask(Offer(f"{cause}\nMeasure {orientation} again?")) is not False:
            self._discard(placed, cause)
            self._orientation = None
            self._repeatable(self._place(name, orientation).measure, placed)

    def _duty(self, task: Task) -> None:
        session = self._session
        strongest = checks.strongest(session.steps(PeakRead, task.transmitter))
        fundamental = self._place(task.transmitter, strongest.orientation)
        session.instruct("Make the device send its normal pulses: press and hold its button now.")
        self._repeatable(fundamental.measure_duty)

    def _place(self, name: str, orientation: str, why: str = "") -> Fundamental:
        session = self._session
        if len(self._euts) > 1 and self._switched_on != name:
            session.instruct(f"Switch on {name}, and no other transmitter.")
        if len(session.method.orientations) > 1 and self._orientation != orientation:
            session.instruct(f"Turn the device to {orientation}, and keep it transmitting.{why}")
        self._switched_on, self._orientation = name, orientation
        session.emit(Placed(name, orientation))
        return Fundamental(session, self._euts[name], orientation)

    def _discard(self, placed: Placed, cause: str) -> None:
        discarded = Discarded(placed.transmitter, placed.orientation, cause)
        self._session.emit(discarded)
        self._session.finished[:] = discarded.remove_from(self._session.finished)

    def _repeatable(self, step: Callable[[], None], spoils: Placed | None = None) -> None:
        """After a fault of the signal, the operator may mend it and have the step repeated."""
        session = self._session
        for repeats_left in range(_MOST_REPEATS, -1, -1):
            try:
                step()
                return
            except SignalError as error:
                session.positioners.halt()
                if spoils is not None:
                    self._discard(spoils, error.cause)
                if isinstance(error, StartOver) and spoils is not None and repeats_left:
                    continue
                if session.ask is None or not repeats_left:
                    raise
                session.positioners.park()
                question = f"{error.cause}\nTo fix: {error.remedy}\nRepeat this step?"
                if session.ask(question) is False:
                    raise
                session.receiver.forget()
