"""The whole sequence: each unfinished task in turn, with the operator between them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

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
from threemeter.sequence.spurious import origin, sending
from threemeter.sequence.spurious.keying import Keying, keying_of
from threemeter.sequence.spurious.scan import SpuriousTest
from threemeter.sequence.tasks import Task, TaskTimer, Test, needs_test_mode, tasks_of
from threemeter.sequence.timing import capture_press

_MOST_REPEATS = 5
_PAST_THE_END_HZ = 5e6
_NOT_CONFIRMED = (
    "After the break the device's level was not checked, since the fundamental's receive path was "
    "no longer fitted. The later readings hold only if the device and its battery were unchanged."
)
_TEST_MODE = (
    "Put the device in its test mode, and keep it transmitting without a break. If it has no such "
    "mode, confirm all the same: its spurious emissions are then listed as not tested."
)
_BACK = (
    "Nothing of the device was heard on the path {}. Leave it sending as it is: the path {} must "
    "now show that it has not stopped."
)


def is_complete(finished: Sequence[Finished], euts: Sequence[Eut], method: Method) -> bool:
    return all(task.is_finished(finished) for task in tasks_of(euts, method))


class Procedure:
    """Goes on from `session.finished`. The caller stops the motors on the way out."""

    def __init__(self, session: Session, euts: Sequence[Eut]) -> None:
        self._session = session
        self._euts = {eut.name: eut for eut in euts}
        self._switched_on: str | None = None
        self._in_test_mode: str | None = None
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
        session, eut = self._session, self._euts[task.transmitter]
        path = next(path for path in eut.paths if path.name == task.path)
        orientation, ranges_mhz = task.orientation or "", self._ranges_mhz(eut, path)
        keying, earlier = (
            keying_of(session, eut, orientation),
            session.steps(SpuriousRead, eut.name),
        )
        untested = SpuriousRead(
            eut.name, orientation, path=path.name, dwell_s=keying.dwell_s, on_share=keying.on_share
        )
        if not ranges_mhz or any(step.in_test_mode is False for step in earlier):
            session.finish(untested)
            return
        in_test_mode = needs_test_mode(session.method) or None
        self._interrupted &= not in_test_mode
        self._place(eut.name, orientation, path=path)
        session.receiver.listener.tune(math.nan, 0)
        ambient: list[Held] = []
        if session.method.ambient and not any(s.ambient for s in earlier if s.path == path.name):
            session.instruct(origin.DEVICE_OFF)
            session.begin("ambient", "Sweeping with the device off", eut.name, "")
            hold = partial(origin.hold_ambient, session, ranges_mhz)
            self._repeatable(lambda: ambient.extend(session.retaking(hold)))
            session.instruct(origin.DEVICE_ON)
        if in_test_mode:
            if (found := self._test_mode(eut, path, orientation, keying)) is None:
                session.finish(replace(untested, in_test_mode=False))
                return
            keying = found

        def scan() -> None:
            read = self._scan(eut, path, orientation, keying, tuple(ambient))
            session.finish(replace(read, in_test_mode=in_test_mode))

        self._repeatable(lambda: session.retaking(scan))
        session.receiver.forget()

    def _test_mode(
        self, eut: Eut, path: ReceivePath, orientation: str, usual: Keying
    ) -> Keying | None:
        """The keying in the test mode, which only the fundamental's path can show."""
        if self._in_test_mode != eut.name:
            self._session.instruct(_TEST_MODE)
            self._in_test_mode = eut.name
        if path is not eut.paths[0]:
            return sending.without_pauses(usual)
        self._session.receiver.accept_changes()
        listen = partial(sending.keying_in_test_mode, self._session, eut, orientation, usual)
        return self._session.retaking(listen)

    def _scan(
        self,
        eut: Eut,
        path: ReceivePath,
        orientation: str,
        keying: Keying,
        ambient: tuple[Held, ...],
    ) -> SpuriousRead:
        """A device that this path cannot hear must show on its own path that it still sends."""
        session, own = self._session, eut.paths[0]
        self._rig(eut, path)
        session.receiver.accept_changes()
        session.receiver.forget()
        if self._path_proof is None and path is not own:
            peaks = session.steps(PeakRead, eut.name, orientation)
            self._path_proof = path_proof.prove_by_carrier(session, path, peaks)
        session.receiver.range_for(keying.strongest_dbm + 4 if path is own else -math.inf)
        others = eut.paths[1:] if path is own else ()
        next_mhz = [one for other in others for one in self._ranges_mhz(eut, other)]
        ranges_mhz = self._ranges_mhz(eut, path)
        test = SpuriousTest(session, eut, path, orientation, keying, ranges_mhz, ambient, next_mhz)
        read = test.measure(self._path_proof or ("signal" if path is own else None))
        if read.device_heard or read.path_proof is None:
            return read
        session.receiver.require_unchanged()
        session.emit(Noted(_BACK.format(path.name, own.name)))
        if path.instruction and not own.instruction:
            session.instruct(f"Change back to the receive path {own.name}.")
        self._rig(eut, own)
        sending.require_sending(session, eut, orientation, keying)
        return replace(read, heard_afterwards=True)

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
