"""A plan as a list of tasks. A run, and a resumed run, do those that are not finished."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from threemeter.analysis.readings import AmbientRead, AverageRead, Finished, LevelChecked
from threemeter.inputs.method import Method

Test = Literal["ambient", "fundamental", "duty"]

#: The step that closes a task.
_LAST_STEP: dict[Test, type[Finished]] = {
    "ambient": AmbientRead,
    "fundamental": LevelChecked,
    "duty": AverageRead,
}


@dataclass(frozen=True)
class Task:
    """One test of one transmitter. With no orientation, the test chooses one, or needs none."""

    test: Test
    transmitter: str
    orientation: str | None = None

    def is_finished(self, finished: Sequence[Finished]) -> bool:
        return any(
            isinstance(step, _LAST_STEP[self.test])
            and step.transmitter == self.transmitter
            and self.orientation in (None, step.orientation)
            for step in finished
        )


def tasks_of(transmitters: Sequence[str], method: Method) -> list[Task]:
    tasks = []
    for name in transmitters:
        tasks += [Task("ambient", name)] * method.ambient
        tasks += [Task("fundamental", name, orientation) for orientation in method.orientations]
        tasks += [Task("duty", name)] * (method.duty == "prompt")
    return tasks
