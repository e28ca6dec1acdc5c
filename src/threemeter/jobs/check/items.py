"""The list that a check fills in, one item at a time."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Literal

from threemeter.errors import ThreemeterError
from threemeter_drivers import InstrumentError

Status = Literal["ok", "warning", "failed", "skipped"]

#: A failure in one of these groups is bad input; in any other, a fault of the bench.
FILE_GROUPS = ("chamber file", "corrections", "calibration")


@dataclass(frozen=True)
class Item:
    group: str
    name: str
    status: Status
    detail: str
    remedy: str = ""


@dataclass
class Checklist:
    show: Callable[[Item], None] = lambda _: None
    items: list[Item] = field(default_factory=list)

    def add(self, group: str, name: str, status: Status, detail: str, remedy: str = "") -> None:
        self.items.append(Item(group, name, status, detail, remedy))
        self.show(self.items[-1])

    def failed(self, group: str) -> bool:
        return any(item.group == group and item.status == "failed" for item in self.items)

    @contextmanager
    def trying(self, group: str, name: str) -> Iterator[None]:
        """An error inside becomes a failed item, and the check goes on."""
        try:
            yield
        except (InstrumentError, ThreemeterError) as error:
            self.add(group, name, "failed", error.cause, error.remedy)
