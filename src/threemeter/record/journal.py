"""The journal of a measurement: one JSON line for each event, only ever appended."""

import hashlib
import json
import logging
import os
import zlib
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from threemeter.analysis.readings import Finished
from threemeter.errors import InputError, MeasurementError
from threemeter.events import Discarded, Event, Noted
from threemeter.log import LOGGER
from threemeter.record.folder import RESTORE, RunFolder, not_written, now, writing
from threemeter.record.hashes import JOURNAL, TRANSCRIPT
from threemeter.record.keys import EVENTS, from_stored, to_stored

_NAMES = {kind: name for name, kind in EVENTS.items()}
_TRACE_HEADING = "level_dbm"
_ENCODER = json.JSONEncoder(separators=(",", ":"))


class _Lines:
    """A file of JSON lines. A line that a power cut left open is closed, never taken away."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._failure: MeasurementError | None = None
        with writing(path):
            self._file = path.open("a+b", buffering=0)
            if self._file.seek(0, os.SEEK_END):
                self._file.seek(-1, os.SEEK_END)
                if self._file.read(1) != b"\n":
                    self._file.write(b"\n")

    def add(self, line: bytes, *, sync: bool = False) -> None:
        """After one failure nothing more is written, so that a cut line stays the last."""
        if self._failure is not None:
            raise self._failure
        data = line + b"\n"
        try:
            while data:
                data = data[self._file.write(data) :]
            if sync:
                os.fsync(self._file.fileno())
        except OSError as error:
            self._failure = not_written(self._path, error)
            raise self._failure from error

    def close(self) -> None:
        with suppress(OSError):
            os.fsync(self._file.fileno())
        with suppress(OSError):
            self._file.close()


def _encoded(record: Mapping[str, Any]) -> bytes:
    return _ENCODER.encode(record).encode("ascii")


def _readable(entry: Mapping[str, Any]) -> str:
    """One line of the transcript for a terminal. Control codes in a reply are escaped."""
    rest = dict(entry)
    where = f"{rest.pop('time_s', 0):.3f} {rest.pop('resource', '')}"
    return "  ".join([where, *(f"{key} {ascii(value)[:200]}" for key, value in rest.items())])


def _checked(start: bytes) -> bytes:
    """End a line with a checksum, which guards it until the run has its hashes."""
    return b'%s,"crc32":"%08x"}' % (start, zlib.crc32(start))


class Journal:
    """Writes a run's events, raw traces and transcript as they arrive."""

    def __init__(self, folder: RunFolder) -> None:
        self._folder = folder
        with ExitStack() as stack:
            stack.enter_context(folder.held())
            self._lines = _Lines(folder.path / JOURNAL)
            stack.callback(self._lines.close)
            self._transcript = _Lines(folder.path / TRANSCRIPT)
            stack.callback(self._transcript.close)
            self._open = stack.pop_all()
        stems = [path.stem for path in folder.path.glob("traces/*.csv")]
        self._traces = max((int(stem) for stem in stems if stem.isdecimal()), default=0)
        self._lost: Exception | None = None

    def close(self) -> None:
        self._open.close()

    def mark(self, event: str, **facts: Any) -> None:
        self._add({"event": event, "at": now(), **facts})

    def exchange(self, entry: Mapping[str, Any]) -> None:
        """Never raises, since a stop command passes through here. The next event does."""
        try:
            self._transcript.add(_encoded(entry))
            if LOGGER.isEnabledFor(logging.DEBUG):
                LOGGER.debug("%s", _readable(entry))
        except Exception as error:
            self._lost = error

    def record(self, event: Event) -> None:
        if (name := _NAMES.get(type(event))) is None:
            return
        if self._lost is not None and not isinstance(event, Noted):
            raise self._lost
        try:
            self._add({"event": name, **to_stored(event, self._store)})
        except Exception as error:
            self._lost = error
            if not isinstance(event, Noted):  # drivers make notes while they stop a motor
                raise

    def _add(self, record: Mapping[str, Any]) -> None:
        self._lines.add(_checked(_encoded(record)[:-1]), sync=record["event"] != "samples")

    def _store(self, levels_dbm: Any) -> dict[str, str]:
        self._traces += 1
        name = f"traces/{self._traces:04}.csv"
        data = "\n".join([_TRACE_HEADING, *map(repr, levels_dbm.tolist()), ""]).encode("ascii")
        self._folder.write(name, data)
        return {"file": name, "sha256": hashlib.sha256(data).hexdigest()}


@dataclass
class History:
    """What a journal holds. `connections` has a record for each time the bench was connected."""

    finished: list[Finished] = field(default_factory=list)
    connections: list[dict[str, Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    ended: str | None = None
    #: When each break ended, and its cause where one could still be written.
    breaks: list[tuple[str, str | None]] = field(default_factory=list)
    #: The hash that each trace had when it was written.
    trace_hashes: dict[str, str] = field(default_factory=dict)


def read_history(folder: RunFolder) -> History:
    history, previous = History(), {"event": ""}
    for number, record in records(folder):
        try:
            if record["event"] == "resumed":
                cause = previous.get("cause") if previous["event"] == "broken-off" else None
                _take_break(history, record["at"], cause)
            else:
                _take(history, dict(record), folder)
        except (KeyError, TypeError, ValueError) as error:
            raise _damaged(folder, number, f"it or its trace cannot be read ({error})") from error
        previous = record
    return history


def _take_break(history: History, resumed: str, cause: str | None) -> None:
    cause = "Interrupted." if cause == "KeyboardInterrupt" else cause
    history.breaks.append((resumed, cause))
    because = f" The cause: {cause}" if cause else ""
    history.notes.append(f"The run was broken off, and resumed at {resumed}.{because}")


def _take(history: History, record: dict[str, Any], folder: RunFolder) -> None:
    def read_array(stored: dict[str, str]) -> Any:
        history.trace_hashes[stored["file"]] = stored["sha256"]
        return _levels_dbm(folder, stored["file"])

    name = record.pop("event")
    if new_name := folder.header.get("renamed", {}).get(record.get("transmitter", "")):
        record["transmitter"] = new_name
    if name == "connected":
        history.connections.append(record)
    elif name == "measured":
        history.ended = record["at"]
    elif name == "reopened":
        history.ended = None
    elif name in EVENTS and name != "began":
        event: Any = from_stored(EVENTS[name], record, read_array)
        if isinstance(event, Noted):
            history.notes.append(event.text)
        elif isinstance(event, Discarded):
            history.finished = event.remove_from(history.finished)
            history.notes.append(f"{event.orientation} was repeated. {event.cause}")
        else:
            history.finished.append(event)


def _levels_dbm(folder: RunFolder, name: str) -> Any:
    try:
        return np.array(folder.read(name).split()[1:], dtype=np.float64)
    except ValueError as error:
        raise ValueError(f"{name} is not a column of levels") from error


def records(folder: RunFolder) -> Iterator[tuple[int, dict[str, Any]]]:
    """A cut line can only be at the end of a connection; anywhere else it is damage.

    Samples are not forced to the disk, so a power cut may leave whole ones after a cut one.
    """
    lines = folder.read(JOURNAL).splitlines() if (folder.path / JOURNAL).exists() else []
    cut = None
    for number, line in enumerate(lines, 1):
        start = line.rpartition(b',"crc32":')[0]
        if not start or line != _checked(start):
            cut = cut or number
            continue
        record = json.loads(start + b"}")
        if record["event"] == "samples":
            continue
        if cut is not None and record["event"] != "resumed":
            raise _damaged(folder, cut, "it does not match its checksum")
        cut = None
        yield number, record


def _damaged(folder: RunFolder, line: int, cause: str) -> InputError:
    return InputError(f"{folder.path / JOURNAL}, line {line}, is damaged: {cause}.", RESTORE)
