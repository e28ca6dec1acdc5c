"""A run folder: making one, sealing it with its hashes, and opening it again."""

import datetime
import itertools
import json
import os
import sys
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from threemeter.analysis.cuts import with_measured_cuts
from threemeter.errors import InputError, MeasurementError
from threemeter.formats.atomic import replacing
from threemeter.record import hashes
from threemeter.record.hashes import HASHES, PLOTS, RESULT, SUMMARY
from threemeter.record.hashes import HEADER as HEADER
from threemeter.record.hashes import JOURNAL as JOURNAL
from threemeter.record.hashes import TRANSCRIPT as TRANSCRIPT
from threemeter.result.document import FORMAT, Result

if TYPE_CHECKING:
    from filelock import BaseFileLock

    from threemeter.record.keys import Header

RUN_FORMAT = 1
RESTORE = "Restore the folder from a backup."
#: A folder with any of these is a run, or what is left of one.
SIGNS_OF_A_RUN = frozenset((HEADER, HASHES, RESULT, JOURNAL))
#: The kind of a folder that `threemeter check` made. It has a header, but never a result.
CHECK = "check"
_LOCK = "run.lock"


class NewerFormat(InputError):
    """A later Threemeter wrote this run."""


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """A full disk or a lost share ends a run, with what is finished still in its folder."""
    try:
        yield
    except OSError as error:
        raise not_written(path, error) from error


def not_written(path: Path, error: OSError) -> MeasurementError:
    return MeasurementError(
        f"{path} could not be written: {error.strerror or error}.",
        "Free some space or reconnect the drive. What was finished is kept: a measurement "
        "goes on with `threemeter resume`.",
    )


def now() -> str:
    return datetime.datetime.now().astimezone().isoformat(timespec="seconds")


def parse_json(content: bytes, where: object) -> dict[str, Any]:
    try:
        document = _DECODER.decode(content.decode("utf-8"))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{where} is damaged: {error}.", RESTORE) from error
    if not isinstance(document, dict):
        raise InputError(f"{where} is not what Threemeter wrote.", RESTORE)
    return document


def _no_number(text: str) -> NoReturn:
    raise ValueError(f"{text} is no number")


_DECODER = json.JSONDecoder(parse_constant=_no_number)


def require_format(document: Mapping[str, Any], known: int, where: object) -> None:
    found = document.get("format")
    if isinstance(found, int) and found > known:
        raise NewerFormat(
            f"{where} has format {found}, and this Threemeter reads format {known}.",
            "Open it with a newer Threemeter.",
        )
    if found != known:
        raise InputError(f"{where} is damaged: it names no known format.", RESTORE)


@dataclass(frozen=True)
class RunFolder:
    path: Path

    @cached_property
    def header(self) -> "Header":
        """Each input's `from` is absolute here, and relative to the folder in the file."""
        from threemeter.record.keys import Header, from_stored

        where, header = self.path / HEADER, self.read_json(HEADER)
        require_format(header, RUN_FORMAT, where)
        texts = dict.fromkeys(("kind", "run_id", "title", "software", "started"), "")
        try:
            found = from_stored(Header, {**texts, "inputs": {}, "chamber_files": {}, **header})
            for copy in found["inputs"].values():
                copy["from"] = os.path.normpath(self.path.resolve() / copy["from"])
        except (TypeError, ValueError) as error:
            raise InputError(f"{where} is damaged.", RESTORE) from error
        return found

    @property
    def complete(self) -> bool:
        """Whether the run is finished. Its list of hashes is written last."""
        return (self.path / HASHES).is_file()

    @cached_property
    def result(self) -> Result:
        document = self.read_json(RESULT)
        require_format(document, FORMAT, self.path / RESULT)
        return Result({**document, "run": str(self.path)})

    @cached_property
    def plots(self) -> dict[str, Any]:
        plots = self.read_json(PLOTS) if (self.path / PLOTS).exists() else {}
        with suppress(AttributeError, LookupError, TypeError, ValueError):  # verify names damage
            for curves in plots.values():
                curves["cuts"] = [with_measured_cuts(cut) for cut in curves["cuts"]]
        return plots

    @property
    def hash(self) -> str:
        return hashes.sha256(self.path / HASHES)

    def file(self, name: str) -> Path:
        """A file that the run names. It cannot lie outside the folder."""
        if not hashes.is_inside(name):
            raise InputError(f"{self.path} names the file {name!r}, outside itself.", RESTORE)
        return self.path / name

    def read(self, name: str) -> bytes:
        path = self.file(name)
        try:
            return path.read_bytes()
        except OSError as error:
            raise InputError(f"{path} cannot be read: {error.strerror}.", RESTORE) from error

    def read_json(self, name: str) -> dict[str, Any]:
        return parse_json(self.read(name), self.path / name)

    def write(self, name: str, data: bytes) -> None:
        """Write a data file. Whatever its name, it is hashed when the run is sealed."""
        if not hashes.is_own_place(name) and self._will_be_sealed():
            with writing(self.path), (self.path / hashes.WRITTEN).open("ab") as names:
                names.write(f"\n{name}".encode())
                names.flush()
                os.fsync(names.fileno())
        path = self.file(name)
        with writing(path), replacing(path) as partial:
            path.parent.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(data)

    def _will_be_sealed(self) -> bool:
        """The folders of a check and of a validation get no hashes."""
        return (self.path / HEADER).exists() and self.header["kind"] != CHECK

    def write_json(self, name: str, document: Mapping[str, Any], indent: int | None = 2) -> None:
        text = json.dumps(document, indent=indent, ensure_ascii=False, allow_nan=False)
        self.write(name, f"{text}\n".encode("utf-8", "backslashreplace"))

    def seal(self, result: Result, plots: Mapping[str, Any], summary: Mapping[str, Any]) -> None:
        with writing(self.path):
            for leftover in (*self.path.glob("*.partial"), *self.path.glob("*/*.partial")):
                leftover.unlink()
        if plots:
            self.write_json(PLOTS, plots, indent=None)
        self.write_json(SUMMARY, summary)
        self.write_json(RESULT, result.document)
        try:
            with writing(self.path / HASHES), replacing(self.path / HASHES) as partial:
                partial.write_bytes(hashes.list_of_hashes(self.path))
        finally:
            with suppress(OSError):  # a script may take the result's presence for the end
                (self.path / (hashes.WRITTEN if self.complete else RESULT)).unlink()

    def changed_files(self) -> list[str]:
        """The hashed files that differ from the list, are missing, or are missing from it."""
        return list(hashes.changes(self.path))

    def require_unchanged(self) -> None:
        if changed := self.changed_files():
            raise InputError(
                f"{self.path} has changed since it was made: {', '.join(changed)}.",
                f"{RESTORE} `threemeter verify` says what differs.",
            )

    def require_known_format(self) -> None:
        """Raises NewerFormat, and leaves every other fault to the hashes."""
        for name, known in ((HEADER, RUN_FORMAT), (RESULT, FORMAT)):
            try:
                require_format(self.read_json(name), known, self.path / name)
            except NewerFormat:
                raise
            except InputError:
                continue

    @contextmanager
    def held(self, wait_s: float = 0) -> Iterator[None]:
        """Keeps every other writer out. It nests, and the system frees it if the process dies."""
        from filelock import Timeout

        with writing(self.path / _LOCK):
            try:
                with suppress(NotImplementedError):  # a drive without locks
                    self._lock.acquire(timeout=wait_s)
            except Timeout:
                raise MeasurementError(
                    f"{self.path} is in use: another Threemeter is still writing this run.",
                    "Wait for it to end, or stop it.",
                ) from None
        try:
            yield
        finally:
            self._lock.release()
            if not self._lock.is_locked and (self.complete or self.header["kind"] == CHECK):
                with suppress(OSError):
                    (self.path / _LOCK).unlink()

    @cached_property
    def _lock(self) -> "BaseFileLock":
        from filelock import FileLock

        return FileLock(self.path / _LOCK, thread_local=False)


def new_folder(out: Path, title: str) -> RunFolder:
    """A folder that did not exist before, named for today and the device."""
    stem = f"{datetime.date.today()}-{_slug(title) or 'run'}"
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


def _slug(title: str) -> str:
    """The title in plain Latin letters, or in its own if that would lose most of them."""
    text = unicodedata.normalize("NFKD", title).encode("ascii", "ignore").decode("ascii")
    if 2 * sum(map(str.isalnum, text)) < sum(map(str.isalnum, title)):
        encoding = sys.getfilesystemencoding()
        text = unicodedata.normalize("NFKC", title).encode(encoding, "ignore").decode(encoding)
    spaced = "".join(one if unicodedata.category(one)[0] in "LMN" else " " for one in text.lower())
    return "-".join(spaced.split())[:40].strip("-")


def find_folder(path: str | os.PathLike[str]) -> RunFolder:
    """A run of a format that can be read, in whatever state it is."""
    folder = RunFolder(Path(path))
    try:
        names = {entry.name for entry in folder.path.iterdir()}
    except OSError as error:
        raise InputError(
            f"{path} is not a run folder: {error.strerror}.", "`threemeter runs` lists the runs."
        ) from error
    if not names & SIGNS_OF_A_RUN:
        raise InputError(
            f"{path} is not a run folder: it has no {HEADER}.", "`threemeter runs` lists the runs."
        )
    folder.require_known_format()
    return folder


def open_folder(path: str | os.PathLike[str], *, complete: bool = True) -> RunFolder:
    """Open a run folder. With `complete`, one that was broken off is refused."""
    folder = find_folder(path)
    if folder.header["kind"] == CHECK and complete:
        raise InputError(f"{path} records a check of the bench, and is not a run.")
    if complete and not folder.complete:
        raise InputError(
            f"{path} was broken off, and has no result.", "Go on with `threemeter resume`."
        )
    return folder
