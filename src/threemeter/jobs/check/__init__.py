"""Is the bench ready? A check of the chamber file and its instruments, which can be replayed."""

import json
import os
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from threemeter.inputs.chamber import Chamber
from threemeter.jobs.check.files import check_calibration, check_corrections, check_file
from threemeter.jobs.check.instruments import Examination
from threemeter.jobs.check.items import FILE_GROUPS, Checklist, Item
from threemeter.jobs.connection import RunHooks, StoppableClock, reserved
from threemeter.jobs.equipment import example_notes
from threemeter.record.folder import JOURNAL, TRANSCRIPT, RunFolder, open_folder
from threemeter.record.inputs import ChamberFile, load_chamber, start_run, stored_chamber
from threemeter.record.journal import Journal
from threemeter.sequence.bench import links_of
from threemeter.simulation import simulate
from threemeter_drivers import Identity, SystemClock, replay

__all__ = ["Item", "check", "replay_check"]

REPORT = "check.json"
_ADDRESS = {"driver", "resource", "axis"}


def check(
    chamber_path: Path,
    hooks: RunHooks,
    move: bool = False,
    *,
    frequency_mhz: float = 433.92,
    out: Path = Path("checks"),
    show: Callable[[Item], None] = lambda _: None,
) -> dict[str, Any]:
    """Check the bench, and save the report and the transcript in a new folder under `out`.

    Nothing moves unless `move` is set or `hooks.ask` says yes. `show` gets each item as it is
    found. A file that cannot be read raises InputError; every other fault is a failed item.
    """
    bench = load_chamber(chamber_path)
    folder = start_run(
        out,
        f"check {bench.chamber.name}",
        "check",
        plan=None,
        chamber=bench,
        move=move,
        operator=hooks.ask is not None,
        frequency_mhz=frequency_mhz,
    )
    checklist = Checklist(show)
    check_file(checklist, bench)
    used = check_corrections(checklist, bench.chain, frequency_mhz)
    calibration = check_calibration(checklist, bench, used)
    identities: dict[str, Identity] = {}
    with closing(Journal(folder)) as journal:
        if checklist.failed("chamber file"):
            checklist.add("links", "Instruments", "skipped", "The chamber file is at fault.")
        else:
            with checklist.trying("links", "Instruments"), reserved(bench.chamber, "a check"):
                identities = _examine(checklist, bench, hooks, folder, journal)
    simulated = any(identity.simulated for identity in identities.values())
    for note in () if simulated else example_notes(bench, used):
        checklist.add("corrections", "Example", "warning", note, "Put in your own table.")
    report = {
        "format": 1,
        **_verdict(checklist.items),
        "simulated": simulated,
        "items": [asdict(item) for item in checklist.items],
        "instruments": {role: asdict(identity) for role, identity in identities.items()},
        "calibration": calibration,
        "corrections": [
            {
                "name": curve.name,
                "kind": curve.kind,
                "polarization": curve.polarization,
                "points": [list(point) for point in curve.points],
                "value_db": None if curve.points else curve.values_db[0],
            }
            for curve in bench.chain.curves
        ],
        "transcript": str(folder.path / TRANSCRIPT),
    }
    folder.write_json(REPORT, report)
    return report


def _examine(
    checklist: Checklist,
    bench: ChamberFile,
    hooks: RunHooks,
    folder: RunFolder,
    journal: Journal,
) -> dict[str, Identity]:
    notes: list[str] = []
    with ExitStack() as stack:
        chamber, clock = bench.chamber, hooks.clock or SystemClock()
        if chamber.simulation is not None:
            simulation = stack.enter_context(simulate(chamber, speed=hooks.speed))
            chamber, clock = simulation.chamber, simulation.clock
        if hooks.stop is not None:
            clock = StoppableClock(clock, hooks.stop)
        addresses = {r: e.model_dump(include=_ADDRESS) for r, e in chamber.instruments.items()}
        journal.mark("addresses", addresses=addresses)

        def ask(text: str) -> object:
            assert hooks.ask is not None
            answer = hooks.ask(text)
            journal.mark("asked", text=text, answer=answer if answer is None else bool(answer))
            return answer

        examination = Examination(
            checklist=checklist,
            bench=replace(bench, chamber=chamber),
            frequency_mhz=folder.header["frequency_mhz"],
            move=folder.header["move"],
            ask=None if hooks.ask is None else ask,
            listen=hooks.listen,
            link_for=links_of(chamber, stack, clock, journal.exchange, notes.append, full_log=True),
            clock=clock,
        )
        examination.run()
    _add_notes(checklist, notes)
    return examination.identities


def replay_check(path: str | os.PathLike[str]) -> list[Item]:
    """Run today's drivers against a check's folder, with no instrument, and give their items.

    A message that differs from the transcript, or is left unused, raises TranscriptError. For a
    check of version 0.1.0 the drivers send what they sent then, and the item of its reference
    radiator is given as it was stored.
    """
    folder = open_folder(path, complete=False)
    bench = stored_chamber(folder)
    assert bench is not None
    lines = folder.file(JOURNAL).read_text(encoding="utf-8").splitlines()
    if not lines:  # no instrument was tried
        return []
    first, *asked = map(json.loads, lines)
    answers = (record["answer"] for record in asked)
    checklist = Checklist()
    with replay(folder.file(TRANSCRIPT)) as played:
        examination = Examination(
            checklist=checklist,
            bench=replace(bench, chamber=_addressed(bench.chamber, first["addresses"])),
            frequency_mhz=folder.header["frequency_mhz"],
            move=folder.header["move"],
            ask=(lambda _: next(answers, False)) if folder.header["operator"] else None,
            listen=lambda _: None,
            link_for=played.link_for,
            clock=played.clock,
        )
        examination.run()
        if examination.revision < 2 and bench.chamber.reference is not None:
            played.skip_the_rest()
            stored = json.loads(folder.file(REPORT).read_text(encoding="utf-8"))["items"]
            checklist.items += [Item(**item) for item in stored if item["group"] == "reference"]
    _add_notes(checklist, played.notes)
    return checklist.items


def _addressed(chamber: Chamber, addresses: dict[str, dict[str, Any]]) -> Chamber:
    entries = chamber.instruments.items()
    return chamber.model_copy(update={r: e.model_copy(update=addresses[r]) for r, e in entries})


def _add_notes(checklist: Checklist, notes: list[str]) -> None:
    for text in dict.fromkeys(notes):
        checklist.add("links", "Note", "warning", text)


def _verdict(items: list[Item]) -> dict[str, Any]:
    """As in `measure`, bad input comes before a fault of the bench."""
    failed = [item for item in items if item.status == "failed"]
    if not failed:
        return {"ok": True}
    first = next((item for item in failed if item.group in FILE_GROUPS), failed[0])
    error = {
        "exit": 2 if first.group in FILE_GROUPS else 3,
        "cause": f"{first.name}: {first.detail}",
        "remedy": first.remedy,
    }
    return {"ok": False, "error": error}
