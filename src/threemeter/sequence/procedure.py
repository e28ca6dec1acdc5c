"""The whole sequence: every transmitter in every orientation, with the operator between them."""

from collections.abc import Callable, Sequence

from threemeter.analysis import trust
from threemeter.analysis.readings import AverageRead, Finished, LevelChecked, PeakRead
from threemeter.errors import SignalError
from threemeter.inputs.method import Method
from threemeter.sequence.events import Ask, Discarded, Placed
from threemeter.sequence.orientation import Orientation, Session, Subject

_MOST_REPEATS = 5


def is_complete(finished: Sequence[Finished], subjects: Sequence[Subject], method: Method) -> bool:
    return not any(
        _open_orientations(finished, subject, method) or _owes_duty(finished, subject, method)
        for subject in subjects
    )


def instruct(ask: Ask | None, text: str) -> None:
    """Wait until the operator has done this. Declining interrupts the run."""
    if ask is not None and ask(text) is False:
        raise KeyboardInterrupt


class Procedure:
    """Goes on from `session.finished`. The caller stops the motors on the way out."""

    def __init__(self, session: Session, subjects: Sequence[Subject], ask: Ask | None) -> None:
        self._session = session
        self._subjects = subjects
        self._ask = ask
        self._placed: Placed | None = None

    def run(self) -> None:
        finished, method = self._session.finished, self._session.method
        if peaks := [step for step in finished if isinstance(step, PeakRead)]:
            subject = next(s for s in self._subjects if s.name == peaks[-1].transmitter)
            self._repeatable(self._place(subject, peaks[-1].orientation).confirm_unchanged)
        for subject in self._subjects:
            for name in _open_orientations(finished, subject, method):
                self._repeatable(self._place(subject, name).measure, Placed(subject.name, name))
            if _owes_duty(finished, subject, method):
                self._read_duty_apart(subject)

    def _read_duty_apart(self, subject: Subject) -> None:
        own = [s for s in self._session.finished if s.transmitter == subject.name]
        name = trust.strongest([s for s in own if isinstance(s, PeakRead)]).orientation
        orientation = self._place(subject, name)
        orientation.return_to_strongest()
        instruct(
            self._ask, "Make the device send its normal pulses: press and hold its button now."
        )
        self._repeatable(orientation.measure_keying)

    def _place(self, subject: Subject, name: str) -> Orientation:
        last, self._placed = self._placed, Placed(subject.name, name)
        if len(self._subjects) > 1 and (last is None or last.transmitter != subject.name):
            instruct(self._ask, f"Switch on {subject.name}, and no other transmitter.")
        several = len(self._session.method.orientations) > 1
        if several and (last is None or last.orientation != name):
            instruct(self._ask, f"Turn the device to {name}, and keep it transmitting.")
        self._session.emit(self._placed)
        return Orientation(self._session, subject, name)

    def _repeatable(self, step: Callable[[], None], spoils: Placed | None = None) -> None:
        """After a fault of the signal, the operator may mend it and have the step repeated."""
        session = self._session
        for repeats_left in range(_MOST_REPEATS, -1, -1):
            try:
                step()
                return
            except SignalError as error:
                session.rig.halt()
                if spoils is not None:
                    discarded = Discarded(spoils.transmitter, spoils.orientation, error.cause)
                    session.emit(discarded)
                    session.finished[:] = discarded.spare(session.finished)
                question = f"{error.cause}\nTo fix: {error.remedy}\nRepeat this step?"
                if self._ask is None or not repeats_left or self._ask(question) is False:
                    raise
                session.receiver.forget()


def _open_orientations(finished: Sequence[Finished], subject: Subject, method: Method) -> list[str]:
    closed = {(s.transmitter, s.orientation) for s in finished if isinstance(s, LevelChecked)}
    return [name for name in method.orientations if (subject.name, name) not in closed]


def _owes_duty(finished: Sequence[Finished], subject: Subject, method: Method) -> bool:
    read = any(isinstance(s, AverageRead) and s.transmitter == subject.name for s in finished)
    return method.duty == "prompt" and not read
