"""The list of a run's SHA-256 hashes, in the form that `sha256sum --check` reads."""

import hashlib
import re
from collections.abc import Mapping
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path

HEADER, RESULT, PLOTS, SUMMARY = "run.json", "result.json", "plots.json", "summary.json"
JOURNAL, TRANSCRIPT, HASHES = "journal.jsonl", "transcript.jsonl", "SHA256SUMS"
#: Until a run is sealed, the names of its data files that `_OWN_PLACES` does not cover.
WRITTEN = "run.files"
#: No file of a user's belongs here, so one that is added counts as a change.
_OWN_PLACES = (HEADER, RESULT, PLOTS, SUMMARY, JOURNAL, TRANSCRIPT, "inputs/**/*", "traces/*.csv")
#: What file managers and office programs leave in a folder that someone has looked at.
LITTER = re.compile(r"Thumbs\.db$|\.DS_Store$|desktop\.ini$|\._|~\$|\.~lock\.")
_LINE = re.compile(r"^([0-9a-f]{64})  ([^\r\n]+)", re.MULTILINE)


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def is_inside(name: str) -> bool:
    """Whether a file of this name lies inside the folder, on any system."""
    return bool(re.fullmatch(r"[^/\\:\0][^\\:\0]*", name)) and ".." not in name.split("/")


def is_own_place(name: str) -> bool:
    return any(fnmatchcase(name, pattern.replace("**/", "")) for pattern in _OWN_PLACES)


def data_files(folder: Path) -> list[str]:
    """The files that the product wrote as data, and any that were put among them."""
    paths = (path for pattern in _OWN_PLACES for path in folder.glob(pattern))
    names = {path.relative_to(folder).as_posix() for path in paths if not LITTER.match(path.name)}
    with suppress(OSError):
        names.update((folder / WRITTEN).read_bytes().decode(errors="replace").splitlines())
    with suppress(OSError):
        names.update(_listed((folder / HASHES).read_bytes()))
    return sorted(name for name in names if is_inside(name) and (folder / name).is_file())


def list_of_hashes(folder: Path) -> bytes:
    return _as_list({name: sha256(folder / name) for name in data_files(folder)})


def changes(folder: Path) -> dict[str, str]:
    """What is wrong with each file that is not as the list has it."""
    try:
        content = (folder / HASHES).read_bytes()
    except OSError as error:
        return {HASHES: f"cannot be read: {error.strerror}"}
    listed = _listed(content)
    found = {} if listed and content == _as_list(listed) else {HASHES: "is damaged"}
    present = data_files(folder)
    for name in sorted({*listed, *present}):
        try:
            if name not in present:
                found[name] = "is missing"
            elif name not in listed:
                found[name] = f"is not in {HASHES}"
            elif sha256(folder / name) != listed[name]:
                found[name] = "has changed"
        except OSError as error:
            found[name] = f"cannot be read: {error.strerror}"
    return found


def _listed(content: bytes) -> dict[str, str]:
    return {name: digest for digest, name in _LINE.findall(content.decode(errors="replace"))}


def _as_list(hashes: Mapping[str, str]) -> bytes:
    return "".join(f"{hashes[name]}  {name}\n" for name in sorted(hashes)).encode("utf-8")
