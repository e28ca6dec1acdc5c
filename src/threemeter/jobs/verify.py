"""Checking a stored run: every hash, and then every figure from the raw data. It writes nothing."""

import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from threemeter.errors import InputError, ThreemeterError
from threemeter.jobs.recompute import recompute
from threemeter.log import log_bug
from threemeter.record import hashes
from threemeter.record.compare import Difference, differences
from threemeter.record.folder import CHECK, RunFolder, find_folder, open_folder
from threemeter.record.hashes import HASHES, PLOTS, RESULT, SUMMARY
from threemeter.record.inputs import software
from threemeter.record.keys import Header
from threemeter.record.listing import summary_of
from threemeter.result.document import FORMAT

#: A plot's points are rounded to 0.01, and one on a tie may go either way.
_PLOT_SLACK = 0.0101
_UNFINISHED = "is missing: the run was broken off, or the file was deleted"


def verify(path: Path) -> dict[str, Any]:
    """The report of `threemeter verify --json`. InputError only for no run, or a newer format."""
    folder, run_hash = find_folder(path), None
    header: Header = {}
    with suppress(InputError):
        header = folder.header
    if header.get("kind") == CHECK and not folder.complete:
        open_folder(path)
    with suppress(OSError):
        run_hash = folder.hash
    changes = hashes.changes(folder.path) if folder.complete else {HASHES: _UNFINISHED}
    found: list[tuple[str, Difference]] = []
    failure = None
    try:
        found = list(_differences(folder))
    except ThreemeterError as error:
        failure = error.cause
    except Exception as error:  # damaged raw data can upset any step of the arithmetic
        failure = f"Either its data are damaged, or {log_bug(error)}"
    mismatches = [_entry(name, one) for name, one in found if not one.harmless]
    return {
        "format": FORMAT,
        "ok": not (changes or mismatches or failure),
        "run": str(path),
        "run_id": header.get("run_id"),
        "hash": run_hash,
        "made_by": header.get("software"),
        "verified_by": software(),
        "files": [{"file": name, "cause": cause} for name, cause in changes.items()],
        "not_recomputed": failure,
        "differences": mismatches,
        "reworded": [_entry(name, one) for name, one in found if one.harmless],
    }


def _differences(folder: RunFolder) -> Iterator[tuple[str, Difference]]:
    result, plots = recompute(folder)
    document = _as_stored(result.document)
    yield from ((RESULT, one) for one in differences(folder.result.document, document))
    summary = summary_of(document)
    yield from ((SUMMARY, one) for one in differences(folder.read_json(SUMMARY), summary))
    yield from ((PLOTS, one) for one in differences(folder.plots, _as_stored(plots), _PLOT_SLACK))


def _as_stored(document: Any) -> Any:
    return json.loads(json.dumps(document))


def _entry(name: str, difference: Difference) -> dict[str, str]:
    key, stored, recomputed, _ = difference
    return {"file": name, "key": key, "stored": stored, "recomputed": recomputed}
