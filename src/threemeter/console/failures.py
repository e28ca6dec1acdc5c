"""An exception as the page shows it."""

from dataclasses import asdict
from typing import Any

from threemeter.console.options import Options
from threemeter.errors import ThreemeterError


class Busy(ThreemeterError):
    """The bench is in use, or the request has been overtaken."""


def described(error: BaseException, options: Options) -> dict[str, Any]:
    """Call it while handling `error`, so that a bug's traceback reaches the log."""
    if isinstance(error, ThreemeterError):
        cause, remedy = error.cause, error.remedy
    elif isinstance(error, KeyboardInterrupt):
        cause, remedy = "Stopped by the operator.", ""
    else:
        cause = f"Threemeter has a bug ({type(error).__name__}). {options.log_bug()}"
        remedy = "Send that log to the developers."
    return {
        "cause": cause,
        "remedy": remedy,
        "faults": [asdict(fault) for fault in getattr(error, "faults", ())],
        "notes": getattr(error, "__notes__", []),
    }
