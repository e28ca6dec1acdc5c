"""Kills, power cuts and full disks, and going on after them."""

import errno
import random
import shutil
from pathlib import Path

import pytest

import threemeter
from benchmarks.kills import cut_back, gap_db, kill_at, resumed, seeded_byte
from tests.record.conftest import contents, edit
from threemeter.inputs.lab import Lab
from threemeter.jobs.connection import RunHooks
from threemeter.jobs.resume import resume
from threemeter.jobs.verify import verify
from threemeter.record.folder import RunFolder
from threemeter.record.journal import _Lines, read_history
from threemeter.record.listing import list_runs

FULL = OSError(errno.ENOSPC, "No space left on device")


def inside(run, event):
    return (run / "journal.jsonl").read_bytes().index(b'{"event":"%s"' % event) + 30


def assert_resumes(broken, unbroken):
    assert list_runs(broken)[0]["status"] == "broken-off"
    with pytest.raises(threemeter.InputError, match="broken off"):
        threemeter.open_run(broken)
    before = (broken / "journal.jsonl").read_bytes()
    peaks = before.count(b'"event":"peak"')
    result = resumed(broken)
    after = (broken / "journal.jsonl").read_bytes()
    assert gap_db(result, unbroken) < 0.3
    assert after.startswith(before)
    assert after.count(b'"activity":"search"', len(before)) <= 3 - peaks
    assert any("was broken off" in note for note in result.document["run_notes"])
    assert verify(broken)["ok"]
    assert [*broken.rglob("*.partial"), *broken.glob("*.lock")] == []
    return result


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.slow(quick=2)
def test_a_power_cut_at_a_seeded_byte(run, seed):
    unbroken = threemeter.open_run(run)
    cut_back(run, seeded_byte(run, random.Random(seed)), b"\0" * 100 * (seed % 2))
    assert_resumes(run, unbroken)


def test_a_cut_while_resuming_from_a_cut(run):
    unbroken = threemeter.open_run(run)
    cut_back(run, inside(run, b"level-check"), b'\n{"event":"resu')
    assert_resumes(run, unbroken)


@pytest.mark.slow
def test_a_killed_process(run, tmp_path):
    inputs = tmp_path / "plan.toml", tmp_path / "chamber.toml"
    killed = kill_at(*inputs, tmp_path / "killed", inside(run, b"spectrum"))
    assert_resumes(killed, threemeter.open_run(run))


def test_a_disk_that_fills_in_the_middle_of_a_line(cli, run, mocker):
    """There is room again at once, so later lines could follow the cut one."""
    add = _Lines.add

    def filling(lines, line, **how):
        if line.startswith(b'{"event":"spectrum"'):
            lines._file.write(line[:40])
            with mocker.mock_module.patch.object(lines, "_file", **{"write.side_effect": FULL}):
                add(lines, line, **how)
        add(lines, line, **how)

    mocker.patch.object(_Lines, "add", filling)
    outcome = cli("measure", "plan.toml", "--chamber", "chamber.toml", "--out", "full")
    assert (outcome.code, outcome.out) == (3, "")
    assert "No space left" in outcome.err
    [broken] = Path("full").iterdir()
    assert len(read_history(RunFolder(broken)).finished) == 1
    mocker.patch.object(_Lines, "add", add)
    assert_resumes(broken, threemeter.open_run(run))


@pytest.mark.parametrize("name", ["0003.csv", "result.json", "SHA256SUMS"])
def test_a_disk_that_is_full_for_a_file(cli, run, mocker, name):
    opener, full = Path.open, [name]

    def filling(path, *arguments, **options):
        if path.suffix == ".partial" and path.stem.rpartition(".")[0] in full:
            raise FULL
        return opener(path, *arguments, **options)

    unbroken = threemeter.open_run(run)
    cut_back(run, inside(run, b"began" if name.endswith(".csv") else b"measured"))
    mocker.patch.object(Path, "open", filling)
    assert cli("resume", run).code == 3
    full.clear()
    assert not (run / "result.json").exists()
    assert_resumes(run, unbroken)


def test_a_killed_finish_needs_neither_bench_nor_originals(run, tmp_path):
    unbroken = threemeter.open_run(run)
    (run / "SHA256SUMS").rename(run / "SHA256SUMS.partial")
    (tmp_path / "chamber.toml").write_text("not a chamber", encoding="utf-8")
    assert gap_db(assert_resumes(run, unbroken), unbroken) == 0


def test_a_finished_run_only_gets_a_missing_exhibit(cli, run):
    before = contents(run)
    assert cli("resume", run).code == 2
    (run / "exhibit.pdf").unlink()
    assert cli("resume", run).code == 0
    assert contents(run) == before


def test_a_second_resume_of_one_folder_is_kept_out(cli, run):
    cut_back(run, inside(run, b"level-check"))
    second = []
    hooks = RunHooks(listen=lambda _: second or second.append(cli("resume", run)))
    assert len(resume(run, hooks, Lab()).document["breaks"]) == 1
    assert second[0].code == 3
    assert "in use" in second[0].err
    assert verify(run)["ok"]


@pytest.mark.parametrize(
    ("name", "old", "new", "code", "words"),
    [
        (
            "chamber.toml",
            "[simulation]",
            "[simulation]\ndevice.peak_dbuv_m = 85",
            3,
            "not as it was",
        ),
        (
            "chamber.toml",
            "[simulation]",
            '[simulation]\nanalyzer = "rigol-dsa"',
            2,
            "analyzer is now",
        ),
        ("chamber.toml", "[simulation]", "distance_m = 10\n[simulation]", 2, "paths, distance_m"),
        ("chamber.toml", "ANT-7", "ANT-8", 2, "in its corrections"),
        ("antenna.csv", ".", ".0", 2, "in its corrections"),
        ("plan.toml", "separation_mm = 5", "separation_mm = 6", 2, "plan.toml has changed"),
    ],
)
def test_a_change_is_refused_until_it_is_undone(cli, run, name, old, new, code, words):
    unbroken, original = threemeter.open_run(run), Path(name).read_bytes()
    cut_back(run, inside(run, b"level-check"))
    edit(name, old, new)
    outcome = cli("resume", run, "--no-input")
    assert (outcome.code, outcome.out) == (code, "")
    assert words in outcome.err
    Path(name).write_bytes(original)
    if code == 3:
        assert words in assert_resumes(run, unbroken).document["breaks"][-1]["cause"]


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("traces/0001.csv", "\n-", "\n-1"),
        ("journal.jsonl", '"rbw_hz":1', '"rbw_hz":3'),
        ("inputs/chamber.toml", "2.3", "2.4"),
        ("run.json", '"compared": []', '"compared": 1'),
    ],
)
def test_damage_during_the_break_is_never_sealed(cli, run, name, old, new):
    cut_back(run, inside(run, b"level-check"))
    edit(run / name, old, new)
    outcome = cli("resume", run)
    assert outcome.code == 2
    assert Path(name).name in outcome.err


def test_a_moved_run_goes_on_with_its_copies_and_says_so(run, tmp_path):
    unbroken = threemeter.open_run(run)
    cut_back(run, inside(run, b"level-check"))
    moved = shutil.move(run, tmp_path / "far" / "away" / "fob")
    notes = assert_resumes(moved, unbroken).document["run_notes"]
    assert any("chamber file was not found" in note for note in notes)
