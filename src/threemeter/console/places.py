"""Where the page may read and write: beside the console's own files, and in the runs folder."""

import itertools
import re
from pathlib import Path

from threemeter.errors import InputError
from threemeter.formats.atomic import write_whole
from threemeter_config import DEMO_CHAMBER

_UPLOADS = "files"
_NOT_IN_A_NAME = re.compile(r'[<>:"|?*]|^(?=(con|prn|aux|nul|com\d|lpt\d)\s*(\.|$))', re.IGNORECASE)
_LONGEST_NAME_BYTES = 150


def inside(out: Path, name: str) -> Path:
    """What `name` means in the runs folder. It cannot lead out of it, even through a link."""
    parts = name.split("/")
    if not any(part in ("", ".", "..") or set(part) & set("\\:\0") for part in parts):
        path = out.joinpath(*parts)
        try:
            if path.resolve(strict=True).is_relative_to(out.resolve()):
                return path
        except (OSError, ValueError):
            pass
    raise InputError(f"The runs folder has no {name!r}.", "Choose one from the list.")


def write(root: Path, path: Path, data: bytes) -> None:
    """Write the whole file, unless a link would take it out of `root`."""
    target = path.resolve()
    if target.is_relative_to(DEMO_CHAMBER.parent.resolve()):
        raise InputError(
            "The demo's chamber is a part of Threemeter, and cannot be changed.",
            "Start `threemeter console` without --demo, in a folder of your own.",
        )
    if not target.is_relative_to(root.resolve()):
        raise InputError(
            f"{path} leads to {target}, and the console writes nothing outside {root.resolve()}.",
            "Start the console where that file really is, or replace the link with a copy.",
        )
    write_whole(target, data)


def write_new(root: Path, wanted: Path, data: bytes) -> Path:
    """Write under this name or the next free one. A file that has these bytes is used again."""
    numbered = (wanted.with_stem(f"{wanted.stem}-{number}") for number in itertools.count(2))
    for path in itertools.chain([wanted], numbered):
        if not (path.exists() or path.is_symlink()):
            write(root, path, data)
        if path.is_file() and path.read_bytes() == data:
            break
    return path


def add_file(root: Path, folder: Path, name: str, data: bytes) -> str:
    """Keep an uploaded file, and return what a chamber file or a plan in `folder` calls it."""
    last = "".join(filter(str.isprintable, re.split(r"[/\\]", name)[-1]))
    short = last.encode()[-_LONGEST_NAME_BYTES:].decode(errors="ignore")
    safe = _NOT_IN_A_NAME.sub("_", short.strip(". ")) or "file"
    return write_new(root, folder / _UPLOADS / safe, data).relative_to(folder).as_posix()
