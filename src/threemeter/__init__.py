"""Radiated emission measurement and RF-exposure exhibits for radio test labs."""

import importlib
from typing import TYPE_CHECKING, Any

from threemeter.errors import ExhibitWarning, InputError, MeasurementError, ThreemeterError

if TYPE_CHECKING:
    from threemeter.jobs.measure import measure
    from threemeter.jobs.verify import open_run
    from threemeter.result.document import Result
    from threemeter.result.known import evaluate

__all__ = [
    "ExhibitWarning",
    "InputError",
    "MeasurementError",
    "Result",
    "ThreemeterError",
    "evaluate",
    "measure",
    "open_run",
]

# Imported at first use, so that `evaluate` and `--help` never wait for numpy or pyvisa.
_HOMES = {
    "Result": "result.document",
    "evaluate": "result.known",
    "measure": "jobs.measure",
    "open_run": "jobs.verify",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'threemeter' has no attribute {name!r}")
    return getattr(importlib.import_module(f"threemeter.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
