"""What a result says of the bench: the instruments that answered, and the corrections used."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from threemeter.analysis.corrections import Part
from threemeter.formats.text import read_bytes
from threemeter.inputs.chamber import Chamber, Instrument
from threemeter.record.inputs import ChamberFile
from threemeter.result.model import BenchSummary, Equipment, PathSummary
from threemeter_config import STARTER_FILES


def describe_bench(
    chamber: Chamber, parts: Iterable[Part], connection: Mapping[str, Any]
) -> BenchSummary:
    """With an empty `connection`, the instruments are those that the chamber file names."""
    instruments = _instruments(chamber, connection.get("identities", {}))
    return BenchSummary(
        name=chamber.name,
        site=chamber.site,
        distance_m=chamber.distance_m,
        table_height_cm=chamber.table_height_cm,
        equipment=(*instruments, *(_as_typed(part.kind, part) for part in parts)),
        analyzer_state=connection.get("analyzer_state", {}),
        paths=tuple(
            PathSummary(
                path.name,
                path.range_mhz,
                path.distance_m or chamber.distance_m,
                path.table_height_cm or chamber.table_height_cm,
            )
            for path in chamber.path
        ),
    )


def bench_notes(chamber: Chamber, parts: Sequence[Part]) -> Iterator[str]:
    if chamber.site == "fully-anechoic":
        yield (
            "The site is fully anechoic, and reads lower than the reflecting floor that the "
            "Part 15 limits assume."
        )
    if parts and all(part.kind != "cable-loss" for part in parts):
        yield (
            "The chamber file gives no cable loss. Unless another correction includes it, every "
            "level reads low by that loss."
        )


def example_notes(chamber_file: ChamberFile, indices: Iterable[int]) -> list[str]:
    """Name each of these corrections whose table is one that `threemeter init` made up."""
    examples = [_words(path) for path in STARTER_FILES if path.suffix == ".csv"]
    typed = (chamber_file.chamber.all_corrections[index].file for index in sorted(indices))
    return [
        f"{name} is Threemeter's example table, not a calibration of real equipment. "
        "Levels corrected with it must not be filed."
        for name in typed
        if name is not None and _words(chamber_file.files[name]) in examples
    ]


def _words(path: Path) -> list[bytes]:
    """Split a file at white space, so that other line ends do not disguise it."""
    return read_bytes(path).split()


def _instruments(chamber: Chamber, identities: Mapping[str, Any]) -> Iterator[Equipment]:
    for role, entry in chamber.instruments.items():
        if identity := identities.get(role):
            yield replace(
                _as_typed(role, entry),
                name=entry.name or identity["model"] or identity["text"],
                serial=entry.serial or identity["serial"] or None,
                reported_serial=identity["serial"] or None,
                driver=identity["driver"],
                identity=identity["text"],
            )
        elif entry.name or entry.serial or entry.calibration_due:
            yield _as_typed(role, entry)


def _as_typed(role: str, entry: Instrument | Part) -> Equipment:
    due = entry.calibration_due.isoformat() if entry.calibration_due else None
    return Equipment(role=role, name=entry.name, serial=entry.serial, calibration_due=due)
