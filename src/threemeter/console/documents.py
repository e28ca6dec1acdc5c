"""Work that typesets. It is done in another process, so that it holds up no sweep and no stop."""

import io
import json
import subprocess
import sys
import tempfile
import threading
from functools import lru_cache
from pathlib import Path
from typing import Any

from threemeter.console.options import Options
from threemeter.console.stored import run_folder
from threemeter.errors import InputError

_TIMEOUT_S = 300
#: Pixels for each point, which makes an A4 page 1,190 wide.
_SCALE = 2
_PDFIUM = threading.Lock()  # it is not thread-safe


def evaluate(options: Options, plan: Path, run: str | None) -> str:
    """Make a run of a plan of known levels, or amend a run with the plan. Return its name."""
    out, source = options.out.absolute(), [str(plan.absolute())]
    if run is not None:
        source = [str(run_folder(options.out, run).path.absolute()), f"--plan={source[0]}"]
    return Path(_command(options.lab_in_force, "evaluate", *source, f"--out={out}")["run"]).name


def written(options: Options, name: str, document: str, file_format: str) -> bytes:
    """The document under today's letterhead. The last few are remembered."""
    folder, lab = run_folder(options.out, name), options.load_lab()
    files = [path.stat().st_mtime_ns for path in (lab.logo, lab.word_template) if path]
    facts = (folder.complete and (folder.hash, *folder.changed_files()), repr(lab), *files)
    return _written(options.lab_in_force, folder.path.absolute(), document, file_format, facts)


@lru_cache(maxsize=4)
def _written(lab: Path | None, run: Path, document: str, file_format: str, _facts: object) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"{document}.{file_format}"
        _command(lab, "report", str(run), f"--document={document}", f"--out={path}")
        return path.read_bytes()


def page_count(pdf: bytes) -> int:
    import pypdfium2

    with _PDFIUM, pypdfium2.PdfDocument(pdf) as pages:
        return len(pages)


def page_picture(pdf: bytes, number: int) -> bytes:
    """A PNG, since a browser's own PDF viewer would take the Esc key away from Stop."""
    import pypdfium2

    with _PDFIUM, pypdfium2.PdfDocument(pdf) as pages:
        if not 1 <= number <= len(pages):
            raise InputError(f"The document has no page {number}.")
        bitmap = pages[number - 1].render(scale=_SCALE)
        picture = bitmap.to_pil().copy()
        bitmap.close()
    picture.save(png := io.BytesIO(), "PNG", compress_level=1)
    return png.getvalue()


def _command(lab: Path | None, *arguments: str) -> dict[str, Any]:
    command = [sys.executable, "-P", "-m", "threemeter", *arguments, "--json"]
    done = subprocess.run(
        [*command, f"--lab={lab}"] if lab else command,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        timeout=_TIMEOUT_S,
    )
    answer: dict[str, Any] = json.loads(done.stdout or '{"error": {}}')
    if (error := answer.get("error")) is not None:
        raise InputError(error.get("cause", "It was broken off."), error.get("remedy", ""))
    return answer
