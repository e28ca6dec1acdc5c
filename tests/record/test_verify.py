"""`threemeter verify`, and every other command on a damaged run."""

import random
import shutil

import pytest

from tests.record.conftest import contents, edit, rehash, rewrite
from threemeter.record import hashes
from threemeter.record.compare import differences
from threemeter.record.hashes import HASHES

OTHERS = (("resume",), ("report",), ("evaluate", "--separation-mm", 10))


def test_a_run_verifies_after_a_move_without_its_originals(cli, run, tmp_path):
    moved = shutil.move(run, tmp_path / "Łódź [old]" / "renamed")
    for name in ("plan.toml", "chamber.toml", "antenna.csv"):
        (tmp_path / name).unlink()
    for litter in ("inputs/Thumbs.db", "inputs/~$antenna.xlsx", "traces/._0001.csv", "photo.jpg"):
        (moved / litter).touch()
    before = contents(moved)
    outcome = cli("verify", moved, "--json")
    assert (outcome.code, outcome.json["reworded"]) == (0, [])
    assert outcome.json["hash"] == (moved / "exhibit.pdf").read_text(encoding="ascii")
    assert contents(moved) == before


def test_any_change_to_any_hashed_file_is_named(cli, run):
    chance = random.Random(0)
    files = {path: data for path, data in contents(run).items() if path.suffix != ".pdf"}
    assert len(files) > 15
    for path, data in files.items():
        if path.parent.name == "traces" and path.name != "0001.csv":
            continue
        at = chance.randrange(len(data))
        flipped = data[:at] + bytes([data[at] ^ 0x40]) + data[at + 1 :]
        for damaged in (flipped, data + b"\n", data[: len(data) // 2], None):
            path.unlink() if damaged is None else path.write_bytes(damaged)
            named = hashes.changes(run)  # a changed line of the list blames that line's file
            assert path.relative_to(run).as_posix() in named or (path.name == HASHES and named)
        assert cli("verify", run).code == 1, path
        path.write_bytes(data)
    assert cli("verify", run).code == 0


@pytest.mark.parametrize("content", [b"", b"\xff\0", b"[]", b'{"format": 1}', b"[" * 100_000])
@pytest.mark.parametrize("name", ["run.json", "result.json", "SHA256SUMS"])
def test_no_command_trips_over_a_damaged_run(cli, run, name, content):
    (run / name).write_bytes(content)
    outcome = cli("verify", run, "--json")
    assert outcome.code == 1
    assert name in [one["file"] for one in outcome.json["files"]]
    assert [cli(*command, run).code for command in OTHERS] == [2, 2, 2]
    assert cli("runs", "--json").json["runs"][0]["status"] == "damaged"


def test_new_hashes_do_not_hide_an_edited_figure_or_verdict(cli, run):
    def change(document):
        document["transmitters"][0]["eirp_dbm"] -= 0.001
        document["transmitters"][0]["findings"][0]["verdict"] = "fail"
        del document["simulated"]

    rewrite(run, "result.json", change)
    outcome = cli("verify", run, "--json")
    assert (outcome.code, outcome.json["files"]) == (1, [])
    assert {one["key"] for one in outcome.json["differences"]} == {
        "transmitters[0].eirp_dbm",
        "transmitters[0].findings[0].verdict",
        "simulated",
    }


def test_new_hashes_do_not_hide_an_edited_correction_or_plot(cli, run):
    edit(run / "inputs" / "chamber.toml", "value_db = 2.3", "value_db = 1.3")
    rehash(run)
    outcome = cli("verify", run)
    assert outcome.code == 1
    assert "result.json, transmitters[0].field_dbuv_m" in outcome.out
    assert "plots.json" in cli("verify", run, "--json").out


def test_new_hashes_do_not_hide_a_sentence_or_a_missing_key_whatever_the_version(cli, run):
    def change(document):
        document["software"] = "threemeter 0.1.0"
        document["conclusion"] = "All is well."
        finding = document["transmitters"][0]["findings"][0]
        finding["notes"] = ["All is well."]
        del finding["margin_db"], finding["comparisons"]
        document["transmitters"][0]["eirp_dbm"] += 1e-12  # as another machine may compute it

    rewrite(run, "run.json", lambda header: header.update(software="threemeter 0.1.0"))
    rewrite(run, "result.json", change)
    outcome = cli("verify", run, "--json")
    assert outcome.code == 1
    named = {one["key"].rpartition(".")[2].partition("[")[0] for one in outcome.json["differences"]}
    assert named == {"conclusion", "notes", "margin_db", "comparisons"}


def test_a_small_figure_is_compared_by_its_ratio():
    assert list(differences({"power_mw": 1e-7}, {"power_mw": 2e-7}))


@pytest.mark.parametrize("name", ["run.json", "result.json"])
def test_a_newer_format_is_refused_by_every_command(cli, run, name):
    edit(run / name, '"format": 1', '"format": 2')
    for command in (("verify",), *OTHERS):
        outcome = cli(*command, run)
        assert outcome.code == 2
        assert "newer Threemeter" in outcome.err
    assert cli("runs", "--json").json["runs"][0]["status"] == "newer-format"


def test_a_folder_that_is_no_run_is_bad_input(cli):
    assert [cli("verify", path).code for path in (".", "nowhere")] == [2, 2]
