"""A plan as a list of tasks. A run, and a resumed run, do those that are not finished."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal

from threemeter.analysis.readings import (
    AmbientRead,
    AverageRead,
    Finished,
    LevelChecked,
    SpuriousRead,
    TimingRead,
)
from threemeter.events import Listed
from threemeter.inputs.method import Method
from threemeter.sequence.carrier import RARE_S
from threemeter.sequence.session import Eut, Session

Test = Literal["ambient", "fundamental", "duty", "spurious", "timing"]

#: The step that closes a task.
_LAST_STEP: dict[Test, type[Finished]] = {
    "ambient": AmbientRead,
    "fundamental": LevelChecked,
    "duty": AverageRead,
    "spurious": SpuriousRead,
    "timing": TimingRead,
}
_TITLES: dict[Test, str] = {
    "ambient": "Ambient sweep",
    "fundamental": "Fundamental",
    "duty": "Duty cycle",
    "spurious": "Spurious emissions",
    "timing": "Timing",
}
#: For a fob that sends without a break, on a table that turns at 12 °/s.
_USUAL_S: dict[Test, float] = {
    "ambient": 20,
    "fundamental": 160,
    "duty": 30,
    "spurious": 280,
    "timing": 45,
}


@dataclass(frozen=True)
class Task:
    """One test of one transmitter. With no orientation, the test chooses one, or needs none."""

    test: Test
    transmitter: str
    orientation: str | None = None
    #: Of the spurious test. Every other uses the path of the fundamental.
    path: str | None = None

    @property
    def title(self) -> str:
        path = self.path and f"path {self.path}"
        where = ", ".join(filter(None, (self.transmitter, self.orientation, path)))
        return f"{_TITLES[self.test]} ({where})"

    @property
    def usual_s(self) -> float:
        """The chamber time to expect, until a run has shown its own pace."""
        return _USUAL_S[self.test]

    def is_finished(self, finished: Sequence[Finished]) -> bool:
        return any(
            isinstance(step, _LAST_STEP[self.test])
            and step.transmitter == self.transmitter
            and self.orientation in (None, step.orientation)
            and self.path == (step.path if isinstance(step, SpuriousRead) else None)
            for step in finished
        )


class TaskTimer:
    """How long this connection's tasks have taken, against their usual time."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._took_s = self._usual_s = 0.0

    @contextmanager
    def timing(self, task: Task) -> Iterator[None]:
        session = self._session
        began_s = session.positioners.clock.now() - session.waited_s
        yield
        self._took_s += session.positioners.clock.now() - session.waited_s - began_s
        self._usual_s += task.usual_s

    def listed(self, tasks: Sequence[Task]) -> Listed:
        done = {task: task.is_finished(self._session.finished) for task in tasks}
        left_s = sum(task.usual_s for task in tasks if not done[task])
        # One short task says little about the long ones.
        pace = (self._took_s + 60) / (self._usual_s + 60)
        return Listed(tuple((task.title, done[task]) for task in tasks), round(pace * left_s))


def tasks_of(euts: Sequence[Eut], method: Method) -> list[Task]:
    """All that needs the fundamental's path comes first, and then each other path in turn."""
    tasks = [task for eut in euts for task in _on_its_own_path(eut, method)]
    first = int(needs_test_mode(method))
    if "spurious" in method.tests:
        others = [(path.name, eut.name) for eut in euts for path in eut.paths[1:]]
        order = [path for path, _ in others]
        others.sort(key=lambda other: order.index(other[0]))
        for number, (path, name) in enumerate(others, first):
            # There and back, so that the device stays as it lies across each change.
            orientations = method.orientations[:: 1 if number % 2 else -1]
            tasks += [Task("spurious", name, orientation, path) for orientation in orientations]
    return tasks


def needs_test_mode(method: Method) -> bool:
    """Whether the bursts are too rare for a prescan."""
    return (method.burst_interval_s or 0) > RARE_S


def _on_its_own_path(eut: Eut, method: Method) -> Iterator[Task]:
    """What needs the test mode comes last, so that the mode is set only one time."""
    if method.ambient:
        yield Task("ambient", eut.name)
    for orientation in method.orientations:
        yield Task("fundamental", eut.name, orientation)
        if "spurious" in method.tests and not needs_test_mode(method):
            yield Task("spurious", eut.name, orientation, eut.paths[0].name)
    if method.duty == "prompt":
        yield Task("duty", eut.name)
    if "timing" in method.tests:
        yield Task("timing", eut.name)
    if "spurious" in method.tests and needs_test_mode(method):
        for orientation in reversed(method.orientations):
            yield Task("spurious", eut.name, orientation, eut.paths[0].name)
