"""A run folder: making one, sealing it with its hashes, and opening it again."""

import datetime
import hashlib
import itertools
import json
import os
import re
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Any

from threemeter.errors import InputError, MeasurementError
from threemeter.result.document import Result

RUN_FORMAT = 1
HEADER, RESULT, PLOTS, HASHES = "run.json", "result.json", "plots.json", "SHA256SUMS"
JOURNAL, TRANSCRIPT = "journal.jsonl", "transcript.jsonl"
_HASHED = (HEADER, RESULT, PLOTS, JOURNAL, TRANSCRIPT, "inputs/**/*", "traces/*.csv")
_RESTORE = "Restore the folder from a backup."


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """A full disk or a lost share ends a run, with what is finished still in its folder."""
    try:
        yield
    except OSError as error:
        raise MeasurementError(
            f"{path} could not be written: {error.strerror or error}.",
            "Free some space or reconnect the drive. What was finished is kept: a measurement "
            "goes on with `threemeter resume`.",
        ) from error


def write_whole(path: Path, data: bytes) -> None:
    """The file appears complete and on the disk, or not at all."""
    partial = path.with_name(f"{path.name}.partial")
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def now() -> str:
    return datetime.datetime.now().astimezone().isoformat(timespec="seconds")


@dataclass(frozen=True)
class RunFolder:
    path: Path

    @cached_property
    def header(self) -> dict[str, Any]:
        header = self._json(HEADER)
        if header.get("format") != RUN_FORMAT:
            raise InputError(
                f"{self.path} has run format {header.get('format')}, and this Threemeter reads "
                f"format {RUN_FORMAT}.",
                "Open it with a newer Threemeter.",
            )
        return header

    @property
    def complete(self) -> bool:
        """The list of hashes is written last."""
        return (self.path / HASHES).is_file()

    @cached_property
    def result(self) -> Result:
        return Result({**self._json(RESULT), "run": str(self.path)})

    @cached_property
    def plots(self) -> dict[str, Any]:
        return self._json(PLOTS) if (self.path / PLOTS).exists() else {}

    @property
    def hash(self) -> str:
        return sha256(self.path / HASHES)

    def file(self, name: str) -> Path:
        """A file that the run names. It cannot lie outside the folder."""
        if not re.fullmatch(r"[^/\\:][^\\:]*", name) or ".." in PurePosixPath(name).parts:
            raise InputError(f"{self.path} names the file {name!r}, outside itself.", _RESTORE)
        return self.path / name

    def write_json(self, name: str, document: Mapping[str, Any], indent: int | None = 2) -> None:
        text = json.dumps(document, indent=indent, ensure_ascii=False, allow_nan=False)
        write_whole(self.path / name, f"{text}\n".encode("utf-8", "backslashreplace"))

    def seal(self, result: Result, plots: Mapping[str, Any]) -> None:
        if plots:
            self.write_json(PLOTS, plots, indent=None)
        self.write_json(RESULT, result.document)
        with writing(self.path):
            lines = [f"{digest}  {name}\n" for name, digest in self._hashes_now().items()]
        write_whole(self.path / HASHES, "".join(lines).encode("utf-8"))

    def changed_files(self) -> list[str]:
        """The hashed files that differ from the list, are missing, or are missing from it."""
        text = (self.path / HASHES).read_bytes().decode("utf-8", errors="replace")
        pairs = (line.partition("  ") for line in text.splitlines())
        listed, found = {name or HASHES: digest for digest, _, name in pairs}, self._hashes_now()
        return sorted(name for name in {*listed, *found} if listed.get(name) != found.get(name))

    def _hashes_now(self) -> dict[str, str]:
        files = (path for pattern in _HASHED for path in self.path.glob(pattern))
        names = (
            path.relative_to(self.path).as_posix()
            for path in files
            if path.is_file() and path.name not in ("Thumbs.db", ".DS_Store", "desktop.ini")
        )
        return {name: sha256(self.path / name) for name in sorted(names)}

    def _json(self, name: str) -> dict[str, Any]:
        try:
            document = json.loads((self.path / name).read_bytes())
        except (OSError, ValueError) as error:
            raise InputError(f"{self.path / name} cannot be read: {error}.", _RESTORE) from error
        if not isinstance(document, dict):
            raise InputError(f"{self.path / name} is not what Threemeter wrote.", _RESTORE)
        return document


def new_folder(out: Path, title: str) -> RunFolder:
    """A folder that did not exist before, named for today and the device."""
    plain = unicodedata.normalize("NFKD", title).encode("ascii", "ignore").decode("ascii")
    slug = re.sub(r"[^a-z0-9]+", "-", plain.lower())[:40].strip("-") or "run"
    stem = f"{datetime.date.today()}-{slug}"
    try:
        out.mkdir(parents=True, exist_ok=True)
        for number in itertools.count(1):
            path = out / (stem if number == 1 else f"{stem}-{number}")
            try:
                path.mkdir()
                break
            except FileExistsError:
                continue
    except OSError as error:
        raise InputError(
            f"No run folder can be made in {out}: {error.strerror}.", "Give another --out."
        ) from error
    return RunFolder(path)


def open_folder(path: str | os.PathLike[str], *, complete: bool = True) -> RunFolder:
    """With `complete`, a run that was broken off is refused."""
    folder = RunFolder(Path(path))
    if not (folder.path / HEADER).is_file():
        raise InputError(
            f"{path} is not a run folder: it has no {HEADER}.", "`threemeter runs` lists the runs."
        )
    if folder.header and complete and not folder.complete:
        raise InputError(
            f"{path} was broken off, and has no result.", "Go on with `threemeter resume`."
        )
    return folder


def open_run(path: str | os.PathLike[str]) -> Result:
    """The result of a finished run. One whose files have changed raises InputError."""
    folder = open_folder(path)
    if changed := folder.changed_files():
        raise InputError(f"{path} has changed since it was made: {', '.join(changed)}.", _RESTORE)
    return folder.result
