"""Writing a file so that it appears complete and on the disk, or not at all."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from threemeter.errors import InputError

#: On Windows, a virus scanner or an indexer holds a new file for a moment.
_WAITS_S = (0.05, 0.1, 0.2, 0.4, 0.8, 1.6)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary name to write to, and then rename it to `path`. Raises OSError."""
    partial = path.with_name(f"{path.name[:40]}.{os.urandom(4).hex()}.partial")
    try:
        yield partial
        for wait_s in _WAITS_S:
            with suppress(PermissionError):
                _put_in_place(partial, path)
                return
            time.sleep(wait_s)
        _put_in_place(partial, path)
    finally:
        with suppress(OSError):
            partial.unlink()


@contextmanager
def saving(path: Path) -> Iterator[Path]:
    """As `replacing`, for a file that the user has named. Raises InputError."""
    try:
        with replacing(path) as partial:
            yield partial
    except BrokenPipeError:  # of the caller's own output
        raise
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror}.",
            "Close the file if another program has it open, or choose another place.",
        ) from error


def write_whole(path: Path, data: bytes) -> None:
    """Save a file that the user has named, and make its folder if there is none."""
    with saving(path) as partial:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(data)


def _put_in_place(partial: Path, path: Path) -> None:
    with partial.open("rb+") as file:
        os.fsync(file.fileno())
    partial.replace(path)
    with suppress(OSError):  # the new name must outlast a power cut too; Windows opens no folder
        descriptor = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
