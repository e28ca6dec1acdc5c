"""The errors that an operator sees. Each names a cause and a remedy, and has an exit code."""

from collections.abc import Iterable
from dataclasses import dataclass


class ThreemeterError(Exception):
    """Something that the user can put right; never a bug of ours."""

    exit_code = 70

    def __init__(self, cause: str, remedy: str = "") -> None:
        super().__init__(f"{cause}\nTo fix: {remedy}" if remedy else cause)
        self.cause = cause
        self.remedy = remedy


@dataclass(frozen=True)
class Fault:
    """One thing wrong with an input. `where` is a key, a flag, a line or a row."""

    where: str
    cause: str
    remedy: str = ""

    def __str__(self) -> str:
        text = f"{self.where}: {self.cause}" if self.where else self.cause
        return f"{text} {self.remedy}".rstrip()


class InputError(ThreemeterError, ValueError):
    """A bad flag, plan, chamber or data file."""

    exit_code = 2
    faults: tuple[Fault, ...] = ()

    @classmethod
    def listing(cls, source: str, faults: Iterable[Fault]) -> "InputError":
        """One error that names every fault found in `source`."""
        found = tuple(faults)
        count = "a fault" if len(found) == 1 else f"{len(found)} faults"
        error = cls("\n".join([f"{source} has {count}:", *(f"  {fault}" for fault in found)]))
        error.faults = found
        return error


class MeasurementError(ThreemeterError):
    """No trustworthy measurement: an instrument, motion or signal fault. There is no verdict."""

    exit_code = 3

    def __init__(self, cause: str, remedy: str = "", *, code: str = "") -> None:
        """`code` names the kind of fault for programs; docs/python.md lists them."""
        super().__init__(cause, remedy)
        self.code = code


class SignalError(MeasurementError):
    """A fault of the signal, not of the bench: an operator can mend it and repeat the step."""


class Retake(SignalError):
    """A step was spoilt by something that may have passed. It is taken again, unasked."""


class StartOver(SignalError):
    """Something was learnt that the orientation's earlier steps lacked. It is begun again."""


class ExhibitWarning(UserWarning):
    """A run's result stands, but its exhibit cannot be written."""
