"""Opening and checking a stored run: its hashes, and its figures against its raw data."""

import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from threemeter.analysis.notes import NoteCode
from threemeter.errors import InputError, ThreemeterError
from threemeter.jobs.first_release import wording
from threemeter.log import log_bug
from threemeter.record import hashes
from threemeter.record.compare import ABSENT, Difference, differences, shown
from threemeter.record.folder import CHECK, RunFolder, find_folder, open_folder
from threemeter.record.hashes import HASHES, HEADER, PLOTS, RESULT, SUMMARY
from threemeter.record.inputs import software
from threemeter.record.listing import summary_of
from threemeter.result.document import FORMAT, Result

if TYPE_CHECKING:
    from threemeter.jobs.first_release.revisions import Review
    from threemeter.record.keys import Header

#: A plot's points are rounded to 0.01, and one on a tie may go either way.
_PLOT_SLACK = 0.0101
_UNFINISHED = "is missing: the run was broken off, or the file was deleted"
#: The figures that a note on a revised run quotes, besides verdicts and margins.
_FIGURES = {
    "field_dbuv_m": "peak in dBµV/m",
    "average_dbuv_m": "average in dBµV/m",
    "pulse_duty_cycle": "pulse duty cycle",
    "eirp_dbm": "EIRP in dBm",
}
_QUOTED = re.compile(
    rf"transmitters\[(\d+)\]\.({'|'.join(_FIGURES)})"
    r"|(?:transmitters\[(\d+)\]\.findings|simultaneous)\[(\d+)\]\.(verdict|margin_db)"
)
_MOST_QUOTED = 12


def open_run(path: str | os.PathLike[str]) -> Result:
    """The result of a finished run. One whose files have changed raises InputError.

    Where this version judges an earlier version's run otherwise, a note gives both figures.
    """
    folder = open_folder(path)
    folder.require_unchanged()
    result = folder.result
    if not wording.wrote(result.document):
        return result
    from threemeter.jobs.first_release.revisions import review

    try:
        note = _revision_note(result.document, review(folder))
    except ThreemeterError as error:
        note = _refusal_note(error.cause)
    except Exception as error:  # the stored result must open, whatever became of its raw data
        note = f"This result could not be computed again. {log_bug(error)}"
    if note is None:
        return result
    notes = result.document.get("notes", ())
    codes = [NoteCode.GENERAL.value] * len(notes) + [NoteCode.REVISED.value]
    return result.with_keys(notes=[*notes, note], note_codes=codes)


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
    found: dict[str, Any] = {"differences": [], "reworded": [], "revised": [], "reasons": []}
    failure = None
    try:
        changes = {**dict(_not_as_recorded(folder)), **changes}
        found |= _compared(folder)
    except ThreemeterError as error:
        failure = error.cause
    except Exception as error:  # damaged raw data can upset any step of the arithmetic
        failure = f"Either its data are damaged, or {log_bug(error)}"
    return {
        "format": FORMAT,
        "ok": not (changes or found["differences"] or failure),
        "run": str(path),
        "run_id": header.get("run_id"),
        "hash": run_hash,
        "made_by": header.get("software"),
        "verified_by": software(),
        "files": [{"file": name, "cause": cause} for name, cause in changes.items()],
        "not_recomputed": failure,
        **found,
    }


def _not_as_recorded(folder: RunFolder) -> Iterator[tuple[str, str]]:
    """The header has each input's hash too, so a new list of hashes does not hide a change."""
    for name, copy in folder.header["inputs"].items():
        if not folder.file(name).is_file() or hashes.sha256(folder.file(name)) != copy["sha256"]:
            yield name, f"is not as {HEADER} has it"


def _compared(folder: RunFolder) -> dict[str, Any]:
    from threemeter.jobs.first_release import revisions
    from threemeter.jobs.recompute import recompute

    stored, found = folder.result.document, dict[str, Any]()
    stored_plots = folder.read_json(PLOTS) if folder.file(PLOTS).exists() else {}
    if wording.wrote(stored):
        review = revisions.review(folder)
        summary = {"summary": folder.read_json(SUMMARY)}, {"summary": summary_of(stored)}
        in_result, in_summary = review.mismatches, wording.mismatches(differences(*summary))
        in_plots = revisions.plot_mismatches(folder, stored_plots, review, _PLOT_SLACK)
        found["revised"] = _entries(RESULT, _revised(stored, review))
        found |= {"reasons": review.reasons, "reworded": _entries(RESULT, review.reworded)}
    else:
        result, plots = recompute(folder)
        today, plots = json.loads(json.dumps([result.document, plots]))
        in_result = list(differences(stored, today))
        in_summary = list(differences(folder.read_json(SUMMARY), summary_of(today)))
        in_plots = list(differences(stored_plots, plots, _PLOT_SLACK))
    mismatches = _entries(RESULT, in_result) + _entries(SUMMARY, in_summary)
    return {**found, "differences": mismatches + _entries(PLOTS, in_plots)}


def _entries(name: str, found: Iterable[Difference]) -> list[dict[str, str]]:
    return [
        {"file": name, "key": key, "stored": shown(stored), "recomputed": shown(recomputed)}
        for key, stored, recomputed, _ in found
    ]


def _revised(stored: Mapping[str, Any], review: "Review") -> list[Difference]:
    """The verdicts and chief figures come first."""
    if review.refusal:
        return [Difference("conclusion", stored["conclusion"], f"Refused: {review.refusal}")]
    return sorted(review.revised, key=lambda one: not _QUOTED.fullmatch(one.key))


def _revision_note(stored: Mapping[str, Any], review: "Review") -> str | None:
    if review.refusal:
        return _refusal_note(review.refusal)
    quoted = []
    for key, *values, _ in review.revised:
        was, now = (
            f"{v:.4g}" if isinstance(v, float) else "none" if v in (None, ABSENT) else v
            for v in values
        )
        if (match := _QUOTED.fullmatch(key)) and was != now:
            quoted.append(f"{_subject(stored, match)} {was} stored, {now} now")
    if not quoted:
        return None
    more = "; `threemeter verify` lists more" * (len(quoted) > _MOST_QUOTED)
    return (
        f"This is the result as it was stored, and {software()} computes it otherwise. "
        f"{' '.join(review.reasons)} {'; '.join(quoted[:_MOST_QUOTED])}{more}."
    )


def _subject(result: Mapping[str, Any], match: re.Match[str]) -> str:
    if match[1]:
        return f"{result['transmitters'][int(match[1])]['name']}, {_FIGURES[match[2]]}:"
    entry = result["transmitters"][int(match[3])] if match[3] else None
    finding = (entry["findings"] if entry else result["simultaneous"])[int(match[4])]
    what = "verdict" if match[5] == "verdict" else "margin in dB"
    return f"{entry['name'] if entry else 'Together'}, {finding['edition']}, {what}:"


def _refusal_note(cause: str) -> str:
    cause = " ".join(cause.split())
    return f"This is the result as it was stored, and {software()} would give no verdict: {cause}"
