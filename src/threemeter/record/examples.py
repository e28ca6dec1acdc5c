"""The tables that `threemeter init` writes are made up, and must not pass for a calibration."""

from collections.abc import Iterable
from pathlib import Path

from threemeter.formats.text import read_bytes
from threemeter.record.inputs import ChamberFile
from threemeter_config import STARTER_FILES


def example_notes(chamber_file: ChamberFile, indices: Iterable[int]) -> list[str]:
    """One for each of these corrections whose table is still an example, under any name."""
    examples = [_words(path) for path in STARTER_FILES if path.suffix == ".csv"]
    typed = (chamber_file.chamber.correction[index].file for index in sorted(indices))
    return [
        f"{name} is Threemeter's example table, not a calibration of real equipment. "
        "Levels corrected with it must not be filed."
        for name in typed
        if name is not None and _words(chamber_file.files[name]) in examples
    ]


def _words(path: Path) -> list[bytes]:
    """Whatever its line ends."""
    return read_bytes(path).split()
