"""The whole sequence: each unfinished task in turn, with the operator between them."""

import math
from collections.abc import Callable, Sequence

from threemeter.analysis import checks
from threemeter.analysis.paths import Range, ReceivePath, gaps, spurious_range_mhz
from threemeter.analysis.readings import (
    AmbientRead,
    Finished,
    Held,
    PathProof,
    PeakRead,
    SpuriousRead,
)
from threemeter.errors import SignalError, StartOver
from threemeter.events import Discarded, Noted, Offer, Placed
from threemeter.inputs.method import Method
from threemeter.sequence import neighbours, path_proof
from threemeter.sequence.fundamental import FundamentalTest
from threemeter.sequence.session import Eut, Session
from threemeter.sequence.spurious import origin
from threemeter.sequence.spurious.keying import keying_of
from threemeter.sequence.spurious.scan import SpuriousTest
from threemeter.sequence.tasks import Task, TaskTimer, Test, tasks_of
from threemeter.sequence.timing import capture_press

_MOST_REPEATS = 5
_PAST_THE_END_HZ = 5e6
_NOT_CONFIRMED = (
    "After the break the device's level was not checked, since the fundamental's receive path was "
    "no longer fitted. The later readings hold only if the device and its battery were unchanged."
)


def is_complete(finished: Sequence[Finished], euts: Sequence[Eut], method: Method) -> bool:
    return all(task.is_finished(finished) for task in tasks_of(euts, method))


class Procedure:
    """Goes on from `session.finished`. The caller stops the motors on the way out."""

    def __init__(self, session: Session, euts: Sequence[Eut]) -> None:
        self._session = session
        self._euts = {eut.name: eut for eut in euts}
        self._switched_on: str | None = None
        self._orientation: str | None = None
        self._path: ReceivePath | None = None
        self._path_proof: PathProof | None = None
        #: The operator has let go of the button, or made the device send otherwise.
        self._interrupted = False
        self._highest_mhz = 0.0

    def run(self, *, redoing: bool = False) -> None:
        """With `redoing`, the device is only checked if an orientation is half done."""
        session = self._session
        procedures: dict[Test, Callable[[Task], None]] = {
            "ambient": self._ambient,
            "fundamental": self._fundamental,
            "duty": self._duty,
            "spurious": self._spurious,
            "timing": self._timing,
        }
        tasks = tasks_of(list(self._euts.values()), session.method)
        if "spurious" in session.method.tests:
            self._say_what_is_not_covered()
        peaks = [step for step in session.finished if isinstance(step, PeakRead)]
        left = [task for task in tasks if not task.is_finished(session.finished)]
        # A run that was broken off during the timing, or after it, has left the button released.
        self._interrupted = bool(peaks) and any(
            task.test == "timing" and (task not in left or task is left[0]) for task in tasks
        )
        if peaks and any(t.path in (None, self._euts[t.transmitter].paths[0].name) for t in left):
            last = peaks[-1]
            task = Task("fundamental", last.transmitter, last.orientation)
            if not (redoing and task.is_finished(session.finished)):
                self._confirm(Placed(last.transmitter, last.orientation))
        elif peaks and left:
            session.emit(Noted(_NOT_CONFIRMED))
        pace = TaskTimer(session)
        for task in tasks:
            if not task.is_finished(session.finished):
                session.emit(pace.listed(tasks))
                with pace.timing(task):
                    procedures[task.test](task)
        session.emit(pace.listed(tasks))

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
        self._rig(self._euts[name], self._euts[name].paths[0])
        session.instruct(origin.DEVICE_OFF)
        session.begin("ambient", "Sweeping with the device off", name, "")
        channel_hz = self._euts[name].site.frequency_mhz * 1e6

        def sweep() -> None:
            trace = neighbours.hold_ambient(session.receiver, session.positioners, channel_hz)
            session.finish(AmbientRead(name, "", trace=trace))

        self._repeatable(lambda: session.retaking(sweep))
        session.instruct(origin.DEVICE_ON)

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
        self._interrupted = True

    def _say_what_is_not_covered(self) -> None:
        session = self._session
        wanted = {n: spurious_range_mhz(eut.site.frequency_mhz) for n, eut in self._euts.items()}
        beyond_hz = max(high for _, high in wanted.values()) * 1e6 + _PAST_THE_END_HZ
        self._highest_mhz = session.receiver.highest_hz(beyond_hz) / 1e6
        for name, eut in self._euts.items():
            covered = [one for path in eut.paths for one in self._ranges_mhz(eut, path)]
            for low, high in gaps(wanted[name], covered):
                lack = "the analyzer" if low >= self._highest_mhz else "any path's corrections"
                text = f"{low:g} to {high:g} MHz cannot be tested: it lies beyond {lack}."
                session.emit(Noted(text))

    def _ranges_mhz(self, eut: Eut, path: ReceivePath) -> list[Range]:
        """A carrier above its channel takes the tenth harmonic past the end of the range."""
        low, high = spurious_range_mhz(eut.site.frequency_mhz)
        return path.covered_mhz((low, min(high + _PAST_THE_END_HZ / 1e6, self._highest_mhz)))

    def _spurious(self, task: Task) -> None:
        session, eut, orientation = (
            self._session,
            self._euts[task.transmitter],
            task.orientation or "",
        )
        path = next(path for path in eut.paths if path.name == task.path)
        keying, ranges_mhz = keying_of(session, eut, orientation), self._ranges_mhz(eut, path)
        if not ranges_mhz:
            session.finish(
                SpuriousRead(
                    eut.name,
                    orientation,
                    path=path.name,
                    dwell_s=keying.dwell_s,
                    on_share=keying.on_share,
                )
            )
            return
        self._place(eut.name, orientation, path=path)
        session.receiver.listener.tune(math.nan, 0)
        earlier = (step for step in session.steps(SpuriousRead, eut.name) if step.path == path.name)
        ambient: list[Held] = []
        if session.method.ambient and not any(step.ambient for step in earlier):
            session.instruct(origin.DEVICE_OFF)
            session.begin("ambient", "Sweeping with the device off", eut.name, "")
            self._repeatable(lambda: ambient.extend(origin.hold_ambient(session, ranges_mhz)))
            session.instruct(origin.DEVICE_ON)

        def scan() -> None:
            session.receiver.accept_changes()
            session.receiver.forget()
            is_own = path is eut.paths[0]
            if self._path_proof is None and not is_own:
                peaks = session.steps(PeakRead, eut.name, orientation)
                self._path_proof = path_proof.prove_by_carrier(session, path, peaks)
            session.receiver.range_for(keying.strongest_dbm + 4 if is_own else -math.inf)
            proof = self._path_proof or ("signal" if is_own else None)
            for may_ask in (True, False):
                test = SpuriousTest(
                    session, eut, path, orientation, keying, ranges_mhz, tuple(ambient)
                )
                if (read := test.measure(proof, may_ask=may_ask)) is not None:
                    session.finish(read)
                    return

        self._repeatable(lambda: session.retaking(scan))
        session.receiver.forget()

    def _timing(self, task: Task) -> None:
        """The device stays as it lies."""
        session, eut = self._session, self._euts[task.transmitter]
        orientation = self._orientation or session.method.orientations[-1]
        self._interrupted = False
        self._place(eut.name, orientation)
        self._repeatable(lambda: session.retaking(lambda: capture_press(session, eut, orientation)))
        self._interrupted = True

    def _rig(self, eut: Eut, path: ReceivePath) -> None:
        """Change to that path. Where the chamber has others, prove that it is the right one."""
        session = self._session
        if self._path is path:
            return
        if path.instruction:
            session.instruct(path.instruction)
        self._path, self._path_proof = path, None
        if others := [other for other in eut.paths if other is not path]:
            own_mhz = eut.site.frequency_mhz
            low, high = (self._ranges_mhz(eut, path) or [(own_mhz, own_mhz)])[0]
            quiet_mhz = own_mhz if path is eut.paths[0] else (low + high) / 2

            def prove() -> None:
                session.receiver.forget()
                self._path_proof = path_proof.prove_by_noise(session, path, others, quiet_mhz)

            self._repeatable(prove)

    def _place(
        self, name: str, orientation: str, why: str = "", path: ReceivePath | None = None
    ) -> FundamentalTest:
        session, eut = self._session, self._euts[name]
        self._rig(eut, path or eut.paths[0])
        is_turned = len(session.method.orientations) > 1 and self._orientation != orientation
        if self._interrupted and not is_turned:
            session.instruct("Keep the device transmitting again, as it did for the other tests.")
        self._interrupted = False
        if len(self._euts) > 1 and self._switched_on != name:
            session.instruct(f"Switch on {name}, and no other transmitter.")
        if is_turned:
            session.instruct(f"Turn the device to {orientation}, and keep it transmitting.{why}")
        self._switched_on, self._orientation = name, orientation
        session.emit(Placed(name, orientation))
        return FundamentalTest(session, self._euts[name], orientation)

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
