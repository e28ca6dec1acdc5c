"""An exception as the page shows it."""

from dataclasses import asdict
from typing import Any

from threemeter.errors import ThreemeterError
from threemeter.log import log_bug


class Busy(ThreemeterError):
    """The bench is in use, or the request has been overtaken."""


def described(error: BaseException) -> dict[str, Any]:
    if isinstance(error, ThreemeterError):
        cause, remedy = error.cause, error.remedy
    elif isinstance(error, KeyboardInterrupt):
        cause, remedy = "Stopped by the operator.", ""
    else:
        cause = log_bug(error)
        remedy = "Send that log to the developers."
    return {
        "cause": cause,
        "remedy": remedy,
        "faults": [asdict(fault) for fault in getattr(error, "faults", ())],
        "notes": getattr(error, "__notes__", []),
    }
