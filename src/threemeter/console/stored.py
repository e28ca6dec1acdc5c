"""The runs folder as the page may see it."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from threemeter.console.options import Options
from threemeter.console.results import shown
from threemeter.errors import InputError
from threemeter.jobs.verify import open_run
from threemeter.record.folder import RunFolder, open_folder
from threemeter.record.listing import list_runs

_EXHIBIT_TIMEOUT_S = 300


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


def run_folder(out: Path, name: str) -> RunFolder:
    return open_folder(inside(out, name), complete=False)


def runs(out: Path) -> list[dict[str, Any]]:
    return [
        {**row, "name": Path(row["path"]).relative_to(out).as_posix()} for row in list_runs(out)
    ]


def result(out: Path, name: str) -> dict[str, Any]:
    """A run whose files have changed is refused."""
    folder = run_folder(out, name)
    found = open_run(folder.path).assessment
    return {**shown(found), "name": name, "hash": folder.hash, "plots": folder.plots}


def exhibit(options: Options, name: str, exhibit_format: str) -> bytes:
    """Typeset in another process, so that it can hold up neither a sweep nor a stop."""
    run = run_folder(options.out, name).path.absolute()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"exhibit.{exhibit_format}"
        command = [sys.executable, "-P", "-m", "threemeter", "report", str(run), f"--out={path}"]
        command += ["--json"]
        command += [f"--lab={options.lab}"] if options.lab else []
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=_EXHIBIT_TIMEOUT_S,
        )
        if done.returncode:
            error = json.loads(done.stdout or "{}").get("error", {})
            cause = error.get("cause", "The exhibit could not be written.")
            raise InputError(cause, error.get("remedy", ""))
        return path.read_bytes()
