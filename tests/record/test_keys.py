"""Stored keys are fixed, whatever the fields are called, and every data file is hashed."""

import dataclasses
import json
import shutil
from pathlib import Path

import pytest

from threemeter.record import hashes, keys
from threemeter.record.folder import RunFolder
from threemeter.record.journal import Journal, read_history

FROZEN = Path(__file__).parents[1] / "data" / "0.1.0"


@pytest.mark.parametrize("kind", [*keys.KEYS, *keys.EVENTS.values()])
def test_every_field_has_a_key(kind):
    names = [entry.rpartition("=")[2] for entry in keys.KEYS[kind].split()]
    assert sorted(names) == sorted(field.name for field in dataclasses.fields(kind))


def test_a_renamed_field_and_a_new_one_read_an_old_record(mocker):
    @dataclasses.dataclass
    class Step:
        remaining_gain_db: float
        repeats: int = 0

    mocker.patch.dict(keys.KEYS, {Step: "repeats"})
    with pytest.raises(LookupError, match="remaining_gain_db"):
        keys.to_stored(Step(0.1))
    keys.KEYS[Step] = "doubt_db=remaining_gain_db repeats"
    assert keys.from_stored(Step, {"doubt_db": 0.1}) == Step(0.1, 0)
    assert keys.to_stored(Step(0.1, 2)) == {"doubt_db": 0.1, "repeats": 2}


#: A line's checksum, and the fitted patterns, which are no longer made.
NOT_KEPT = ("crc32", "azimuth_cut", "height_cut")


def holds(new, old):
    """Whether `new` has all of `old`. It may have more keys, and longer samples."""
    if isinstance(old, dict):
        return all(holds(new[key], old[key]) for key in old if key not in NOT_KEPT)
    if isinstance(old, list):
        return len(new) >= len(old) and all(map(holds, new, old))
    return new == old


def test_steps_are_written_with_the_keys_of_the_first_release(tmp_path):
    def steps(folder):
        records = map(json.loads, (folder / "journal.jsonl").read_bytes().splitlines())
        return [record for record in records if record["event"] in names]

    names = ("peak", "spectrum", "average", "level-check")
    shutil.copy(FROZEN / "searched" / "run.json", tmp_path)
    journal = Journal(RunFolder(tmp_path))
    for step in read_history(RunFolder(FROZEN / "searched")).finished:
        journal.record(step)
    journal.close()
    assert {step["event"] for step in steps(tmp_path)} == set(names)
    assert holds(steps(tmp_path), steps(FROZEN / "searched"))


def test_a_new_kind_of_data_file_is_hashed_and_a_users_file_is_not(tmp_path):
    run = shutil.copytree(FROZEN / "known", tmp_path / "run")
    result = RunFolder(run).result
    (run / hashes.HASHES).unlink()
    RunFolder(run).write("prescan/peaks.json", b"[]")
    (run / "my notes.json").touch()
    RunFolder(run).seal(result, {}, {})
    (run / "my notes.json").write_bytes(b"more")
    assert hashes.changes(run) == {}
    (run / "prescan" / "peaks.json").write_bytes(b"[1]")
    assert hashes.changes(run) == {"prescan/peaks.json": "has changed"}
