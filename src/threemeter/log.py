"""Diagnostics. A program that uses Threemeter finds them under the logger `threemeter`."""

import logging
import sys
import tempfile
import traceback
from collections.abc import Iterator
from contextlib import closing, contextmanager

LOGGER = logging.getLogger("threemeter")
LOGGER.addHandler(logging.NullHandler())


def log_bug(error: BaseException) -> str:
    """Write the traceback to a new log file, and return the sentences that tell the user so."""
    bug = f"Threemeter has a bug ({type(error).__name__})."
    LOGGER.error(bug, exc_info=error)
    try:
        with tempfile.NamedTemporaryFile(
            "w",
            encoding="utf-8",
            errors="backslashreplace",
            prefix="threemeter-",
            suffix=".log",
            delete=False,
        ) as file:
            file.write("".join(traceback.format_exception(error)))
    except OSError as failure:
        return f"{bug} Its log could not be written: {failure.strerror}."
    return f"{bug} The traceback is in {file.name}"


@contextmanager
def shown() -> Iterator[None]:
    """Inside, everything that is logged goes to standard error."""
    level = LOGGER.level
    with closing(logging.StreamHandler(sys.stderr)) as handler:
        LOGGER.addHandler(handler)
        LOGGER.setLevel(logging.DEBUG)
        try:
            yield
        finally:
            LOGGER.removeHandler(handler)
            LOGGER.setLevel(level)
