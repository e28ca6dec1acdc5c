"""The runs in a folder. Only a few small files of each are read, so that thousands list quickly."""

import datetime
import hashlib
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from threemeter.errors import InputError
from threemeter.record.folder import (
    CHECK,
    RUN_FORMAT,
    SIGNS_OF_A_RUN,
    NewerFormat,
    RunFolder,
    parse_json,
    require_format,
)
from threemeter.record.hashes import HASHES, HEADER, JOURNAL, RESULT, SUMMARY

Row = dict[str, Any]

STATUSES = ("ok", "not-ok", "broken-off", "damaged", "newer-format")
_DEEPEST = 3
_TEXTS = ("run_id", "started", "title", "kind", "device", "model", "fcc_id", "sample_serial")
_WORST_FIRST = (
    "fail",
    "evaluation-required",
    "inconclusive",
    "not-applicable",
    "exempt",
    "pass",
)


def summary_of(document: Mapping[str, Any]) -> dict[str, Any]:
    """The few facts of a result that a list of runs shows and filters by: summary.json."""
    findings = [finding for one in document.get("transmitters", ()) for finding in one["findings"]]
    verdicts = {finding["verdict"] for finding in (*findings, *document.get("simultaneous", ()))}
    return {
        **device_facts(document.get("device", {})),
        "verdicts": [verdict for verdict in _WORST_FIRST if verdict in verdicts],
        "ok": document["ok"],
        "simulated": document.get("simulated"),
        "serials": serials_of((document.get("bench") or {}).get("equipment", ())),
    }


def device_facts(device: Mapping[str, Any]) -> dict[str, Any]:
    keys = {"device": "name", "model": "model", "fcc_id": "fcc_id", "sample_serial": "serial"}
    return {key: device.get(typed) for key, typed in keys.items()}


def serials_of(equipment: Iterable[Mapping[str, Any]]) -> list[str]:
    serials = (one.get(key) for one in equipment for key in ("serial", "reported_serial"))
    return list(dict.fromkeys(filter(None, serials)))


def list_runs(folder: str | os.PathLike[str], **filters: Any) -> list[Row]:
    """A row for each run in `folder` or up to three levels below, the newest first.

    A row has `path`, `run_id`, `started`, `title`, `kind`, `device`, `model`, `fcc_id`,
    `sample_serial`, `simulated`, `serials` (of the equipment), `derived_from` (a run_id), `status`
    (one of STATUSES), `problem` (why there is no result), `verdicts` (the worst first) and
    `verdict` (the worst). What is not known is None or empty. `matches` names the filters.
    """
    rows = (_row(path, names) for path, names in _run_folders(str(Path(folder)), _DEEPEST))
    found = [row for row in rows if row["kind"] != CHECK and matches(row, **filters)]
    return sorted(found, key=_age, reverse=True)


def matches(
    row: Row,
    *,
    device: str | None = None,
    fcc_id: str | None = None,
    since: datetime.date | str | None = None,
    until: datetime.date | str | None = None,
    verdict: str | None = None,
    serial: str | None = None,
) -> bool:
    """`device` and `fcc_id` match in part, `serial` in whole; `verdict` may be a status."""
    names = ("title", "device", "model", "sample_serial")
    if device and not any(_fold(device) in _fold(row[key]) for key in names):
        return False
    if fcc_id and _fold(fcc_id) not in _fold(row["fcc_id"]):
        return False
    if serial and _fold(serial) not in map(_fold, row["serials"]):
        return False
    if verdict and verdict not in (row["status"], *row["verdicts"]):
        return False
    day = (row["started"] or "")[:10]
    return not (since or until) or str(since or "0") <= day <= str(until or "9")


def _fold(text: str | None) -> str:
    return re.sub(r"[\s-]", "", text or "").casefold()


def _age(row: Row) -> tuple[float, int, str]:
    """Within one second, fob-10 comes after fob-9."""
    try:
        seconds = datetime.datetime.fromisoformat(row["started"] or "").timestamp()
    except (ValueError, OverflowError, OSError):
        seconds = 0.0
    return seconds, len(row["path"]), row["path"]


def _run_folders(path: str, depth: int) -> Iterator[tuple[str, set[str]]]:
    try:
        with os.scandir(path) as scan:
            entries = list(scan)
    except (FileNotFoundError, NotADirectoryError):
        return
    except OSError:
        yield path, set()  # it may be a run, so it is listed as one that cannot be read
        return
    names = {entry.name for entry in entries}
    if HEADER in names or (names & SIGNS_OF_A_RUN and depth < _DEEPEST):
        yield path, names
    elif depth:
        for entry in entries:
            with suppress(OSError):
                if not entry.name.startswith((".", "$")) and entry.is_dir():
                    yield from _run_folders(entry.path, depth - 1)


def _row(path: str, names: set[str]) -> Row:
    row: Row = {"path": path, **dict.fromkeys(_TEXTS), "status": "damaged", "problem": None}
    row |= {"verdict": None, "verdicts": [], "simulated": None, "serials": [], "derived_from": None}
    try:
        if HASHES in names:
            _read_finished(row)
        else:
            _take_header(row, _read(path, HEADER))
            row.update(status="broken-off", problem="It was broken off, or is still going on.")
    except InputError as error:
        row["problem"] = error.cause
        try:
            RunFolder(Path(path)).require_known_format()
        except NewerFormat as newer:
            row.update(status="newer-format", problem=newer.cause)
    if row["status"] in ("broken-off", "damaged"):
        with suppress(OSError, StopIteration, LookupError, TypeError, ValueError, AttributeError):
            _read_journal(row)
    return row


def _read(path: str, name: str) -> bytes:
    try:
        with open(f"{path}{os.sep}{name}", "rb", buffering=0) as file:  # noqa: PTH123
            return file.read()
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror}.") from error


def _read_finished(row: Row) -> None:
    """No verdict is listed from a file that has changed. The raw data are left to `verify`."""
    path = row["path"]
    contents = {HEADER: _read(path, HEADER)}
    _take_header(row, contents[HEADER])
    contents |= {name: _read(path, name) for name in (SUMMARY, RESULT)}
    listed = _read(path, HASHES)
    for name, content in contents.items():
        if f"{hashlib.sha256(content).hexdigest()}  {name}\n".encode() not in listed:
            raise InputError(f"{name} does not match {HASHES}.")
    summary = parse_json(contents[SUMMARY], SUMMARY)
    if "sample_serial" not in summary and b'"serial"' in contents[RESULT].partition(b'"report"')[0]:
        summary |= device_facts(parse_json(contents[RESULT], RESULT).get("device", {}))
    _take(row, summary)
    row["status"] = "ok" if summary.get("ok") is True else "not-ok"
    row["verdict"] = next(iter(row["verdicts"]), None)


def _take_header(row: Row, content: bytes) -> None:
    header = parse_json(content, HEADER)
    require_format(header, RUN_FORMAT, HEADER)
    _take(row, header)
    if isinstance(source := header.get("derived_from"), dict):
        row["derived_from"] = str(source.get("run_id"))


def _take(row: Row, facts: Mapping[str, Any]) -> None:
    row.update({key: facts[key] for key in _TEXTS if isinstance(facts.get(key), str)})
    for key in ("verdicts", "serials"):
        if isinstance(facts.get(key), list):
            row[key] = [str(item) for item in facts[key]]
    if "simulated" in facts:
        row["simulated"] = bool(facts["simulated"])


def _read_journal(row: Row) -> None:
    """With no result to trust, the journal says which instruments answered."""
    with Path(row["path"], JOURNAL).open("rb") as file:
        line = next(line for line in file if line.startswith(b'{"event":"connected"'))
    identities = parse_json(line, JOURNAL)["identities"].values()
    row["serials"] = list(dict.fromkeys(serials_of(identities) + row["serials"]))
    row["simulated"] = any(identity["simulated"] for identity in identities)
