"""Standard streams that can neither break off a run nor pass for a verdict."""

import errno
import io
import os
import sys
from typing import Any, TextIO

#: The reader has gone, as `head` does. Windows gives the second.
_NOBODY_READS = (errno.EPIPE, errno.EINVAL)


class Redirected(io.FileIO):
    """A pipe or file that drops all that follows a failed write."""

    failure: str | None = None
    _lost = False

    def write(self, data: Any, /) -> int:
        if not self._lost:
            try:
                return super().write(data)
            except OSError as error:
                self._lost = True
                if error.errno not in _NOBODY_READS:
                    self.failure = error.strerror
        return len(data)


def prepare_streams() -> Redirected | None:
    """Gives standard output's pipe or file, if it goes to one."""
    if sys.stdin is None:
        sys.stdin = io.StringIO()
    sys.stdout, output = _prepared(sys.stdout)
    sys.stderr, _ = _prepared(sys.stderr)
    return output


def _prepared(stream: TextIO | None) -> tuple[TextIO, Redirected | None]:
    """Set the stream to UTF-8, since a cp1252 pipe cannot take ≤ or √."""
    if stream is None:
        raw = Redirected(os.devnull, "w")
    elif isinstance(stream, io.TextIOWrapper) and _is_ours(stream) and not stream.isatty():
        raw = Redirected(stream.fileno(), "w", closefd=False)
    else:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
        return stream, None
    return io.TextIOWrapper(io.BufferedWriter(raw), "utf-8", "replace", line_buffering=True), raw


def _is_ours(stream: object) -> bool:
    """The process's own, and not one that a caller has put in its place."""
    return stream is sys.__stdout__ or stream is sys.__stderr__
