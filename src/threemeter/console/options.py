"""What a console was started with."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from threemeter.inputs.lab import Lab, load_lab
from threemeter_config import STARTER_FILES

_LAB = "lab.toml"


@dataclass(frozen=True, kw_only=True)
class Options:
    #: Where the console was started. It may hold plans and the lab's settings.
    folder: Path
    #: It need not exist yet.
    chamber: Path
    #: The runs folder. New plans and drafts are kept in it too.
    out: Path
    lab: Path | None = None
    #: The plan that the form starts with.
    first_plan: Path | None = None
    #: The pace of a chamber's own simulation; None is as fast as it can go.
    speed: float | None = None
    allow_overdue: bool = False
    #: Writes a line on the terminal.
    say: Callable[[str], None]

    @property
    def lab_to_edit(self) -> Path:
        return self.lab or self.folder / _LAB

    @property
    def lab_in_force(self) -> Path | None:
        """None is the user's own settings, which the untouched file of `init` does not replace."""
        path, starter = self.lab_to_edit, next(one for one in STARTER_FILES if one.name == _LAB)
        counts = self.lab or (path.is_file() and path.read_bytes() != starter.read_bytes())
        return path if counts else None

    def load_lab(self) -> Lab:
        return load_lab(self.lab_in_force)
