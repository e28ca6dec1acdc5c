"""How large a data file may be. Each limit is checked before the memory for it is taken."""

import contextlib
import gc
from collections.abc import Iterator

from threemeter.errors import InputError

MAX_ROWS = 500_000
MAX_CELLS = 4_000_000
MAX_LINE_LENGTH = 100_000
MAX_UNPACKED_BYTES = 150_000_000


def require_within(source: str, count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(
            f"{source} has more than {limit:,} {what}, which is the limit.",
            "Check that it is the right file, or save only the part that is needed.",
        )


@contextlib.contextmanager
def in_bulk() -> Iterator[None]:
    """Rows hold no cycles, and the collector's passes over them outgrow the file's size."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
