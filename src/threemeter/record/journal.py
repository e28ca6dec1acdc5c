"""The journal of a measurement: one JSON line for each event, only ever appended."""

import json
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from threemeter.errors import InputError
from threemeter.levels.readings import (
    AverageRead,
    Finished,
    LevelChecked,
    PeakRead,
    Sample,
    SpectrumRead,
)
from threemeter.levels.trace import Trace
from threemeter.record.folder import JOURNAL, TRANSCRIPT, RunFolder, now, write_whole, writing
from threemeter.sequence.events import Began, Discarded, Event, Noted, Sampled

_STEPS: dict[str, Callable[..., Finished]] = {
    "peak": PeakRead,
    "spectrum": SpectrumRead,
    "average": AverageRead,
    "level-check": LevelChecked,
}
_OTHERS = {"began": Began, "samples": Sampled, "note": Noted, "discarded": Discarded}
_NAMES = {kind: name for name, kind in {**_STEPS, **_OTHERS}.items()}
_TRACE_HEADING = "level_dbm"


class _Lines:
    """A file of JSON lines. A line that a power cut left open is closed, never taken away."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with writing(path):
            self._file = path.open("a+b", buffering=0)
            if self._file.seek(0, os.SEEK_END):
                self._file.seek(-1, os.SEEK_END)
                if self._file.read(1) != b"\n":
                    self._file.write(b"\n")

    def add(self, record: Mapping[str, Any], *, sync: bool = False) -> None:
        data = (json.dumps(record, separators=(",", ":")) + "\n").encode("ascii")
        with writing(self._path):
            while data:
                data = data[self._file.write(data) :]
            if sync:
                os.fsync(self._file.fileno())

    def close(self) -> None:
        with suppress(OSError):
            os.fsync(self._file.fileno())
        self._file.close()


class Journal:
    """Writes a run's events, raw traces and transcript as they arrive."""

    def __init__(self, folder: RunFolder) -> None:
        self._folder = folder
        self._lines = _Lines(folder.path / JOURNAL)
        self._transcript = _Lines(folder.path / TRANSCRIPT)
        self._traces = len(list(folder.path.glob("traces/*.csv")))
        self._lost: Exception | None = None

    def close(self) -> None:
        self._lines.close()
        self._transcript.close()

    def mark(self, event: str, **facts: Any) -> None:
        self._lines.add({"event": event, "at": now(), **facts}, sync=True)

    def exchange(self, entry: Mapping[str, Any]) -> None:
        """Never raises, since a stop command passes through here. The next event does."""
        try:
            self._transcript.add(entry)
        except Exception as error:
            self._lost = error

    def record(self, event: Event) -> None:
        if (name := _NAMES.get(type(event))) is None:
            return
        if self._lost is not None and not isinstance(event, Noted):
            raise self._lost
        try:
            self._lines.add({"event": name, **self._plain(event)}, sync=name != "samples")
        except Exception as error:
            self._lost = error
            if not isinstance(event, Noted):  # drivers make notes while they stop a motor
                raise

    def _plain(self, value: Any) -> Any:
        if isinstance(value, Sample):
            return [value.time_s, value.azimuth_deg, value.height_cm, value.level_dbm]
        if isinstance(value, np.ndarray):
            return self._store(value)
        if isinstance(value, tuple):
            return [self._plain(item) for item in value]
        if is_dataclass(value):
            return {key.name: self._plain(getattr(value, key.name)) for key in fields(value)}
        return value

    def _store(self, levels_dbm: Any) -> str:
        self._traces += 1
        name = f"traces/{self._traces:04}.csv"
        text = "\n".join([_TRACE_HEADING, *map(repr, levels_dbm.tolist()), ""])
        write_whole(self._folder.path / name, text.encode("ascii"))
        return name


@dataclass
class History:
    """What a journal holds. `sittings` has one record for each time the bench was connected."""

    finished: list[Finished] = field(default_factory=list)
    sittings: list[dict[str, Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    ended: str | None = None


def read_history(folder: RunFolder) -> History:
    history = History()
    for number, record in _records(folder.path / JOURNAL):
        try:
            _take(history, dict(record), folder)
        except (KeyError, TypeError, ValueError, OSError) as error:
            raise _damaged(folder.path / JOURNAL, number, repr(error)) from error
    return history


def _take(history: History, record: dict[str, Any], folder: RunFolder) -> None:
    match event := record.pop("event"):
        case "connected":
            history.sittings.append(record)
        case "resumed":
            history.notes.append(f"The run was broken off, and resumed at {record['at']}.")
        case "measured":
            history.ended = record["at"]
        case "note":
            history.notes.append(record["text"])
        case "discarded":
            history.finished = Discarded(**record).spare(history.finished)
            history.notes.append(f"{record['orientation']} was repeated. {record['cause']}")
        case _ if event in _STEPS:
            values = {key: _typed(key, value, folder) for key, value in record.items()}
            history.finished.append(_STEPS[event](**values))


def _typed(key: str, value: Any, folder: RunFolder) -> Any:
    if isinstance(value, dict):
        _, *rows = folder.file(value["levels_dbm"]).read_text(encoding="ascii").split()
        return Trace(**{**value, "levels_dbm": np.array(rows, dtype=np.float64)})
    if key in ("landmark", "before", "after", "sample"):
        return Sample(*value)
    if isinstance(value, list):
        return tuple(_typed(key.removesuffix("s"), item, folder) for item in value)
    return value


def _records(path: Path) -> Iterator[tuple[int, dict[str, Any]]]:
    """A cut line can only be the last of a sitting; anywhere else it is damage."""
    cut = None
    for number, line in enumerate(path.read_bytes().splitlines() if path.exists() else (), 1):
        try:
            record = json.loads(line)
        except ValueError:
            record = None
        if not isinstance(record, dict):
            cut = cut or number
            continue
        if cut is not None and record.get("event") != "resumed":
            raise _damaged(path, cut, "it is not JSON")
        cut = None
        yield number, record


def _damaged(path: Path, line: int, cause: str) -> InputError:
    return InputError(
        f"{path}, line {line}, is damaged: {cause}.", "Restore the folder from a backup."
    )
