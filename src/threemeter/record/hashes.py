"""The list of a run's SHA-256 hashes, in the form that `sha256sum --check` reads."""

import hashlib
import re
from collections.abc import Mapping
from pathlib import Path

HEADER, RESULT, PLOTS, SUMMARY = "run.json", "result.json", "plots.json", "summary.json"
JOURNAL, TRANSCRIPT, HASHES = "journal.jsonl", "transcript.jsonl", "SHA256SUMS"
#: What a result is computed from, beside the header.
RAW = (JOURNAL, TRANSCRIPT, "inputs/**/*", "traces/*.csv")
_HASHED = (HEADER, RESULT, PLOTS, SUMMARY, *RAW)
#: What file managers and office programs leave in a folder that someone has looked at.
LITTER = re.compile(r"Thumbs\.db$|\.DS_Store$|desktop\.ini$|\._|~\$|\.~lock\.")
_LINE = re.compile(r"^([0-9a-f]{64})  ([^\r\n]+)", re.MULTILINE)


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def names_in(folder: Path, patterns: tuple[str, ...] = _HASHED) -> list[str]:
    files = (path for pattern in patterns for path in folder.glob(pattern))
    return sorted(
        path.relative_to(folder).as_posix()
        for path in files
        if path.is_file() and not LITTER.match(path.name)
    )


def list_of_hashes(folder: Path) -> bytes:
    return _as_list({name: sha256(folder / name) for name in names_in(folder)})


def changes(folder: Path) -> dict[str, str]:
    """What is wrong with each file that is not as the list has it."""
    try:
        content = (folder / HASHES).read_bytes()
    except OSError as error:
        return {HASHES: f"cannot be read: {error.strerror}"}
    listed = {name: digest for digest, name in _LINE.findall(content.decode(errors="replace"))}
    found = {} if listed and content == _as_list(listed) else {HASHES: "is damaged"}
    present = names_in(folder)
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


def _as_list(hashes: Mapping[str, str]) -> bytes:
    return "".join(f"{hashes[name]}  {name}\n" for name in sorted(hashes)).encode("utf-8")
