"""What a console was started with."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True, kw_only=True)
class Options:
    chamber: Path
    #: The runs folder. Plans are saved in it too.
    out: Path
    lab: Path | None = None
    #: The plan that the form starts with.
    first_plan: Path | None = None
    #: The pace of a chamber's own simulation; None is as fast as it can go.
    speed: float | None = None
    allow_overdue: bool = False
    #: Writes a line on the terminal.
    say: Callable[[str], None]
