"""The run folders that `threemeter evaluate` makes."""

import datetime
import errno
import hashlib
import re
import shutil
from pathlib import Path

import pytest

import threemeter
from tests.formats.samples import rows, x_series
from tests.record.conftest import contents, edit
from threemeter.record.folder import new_folder

FOB = ("evaluate", "--frequency-mhz", 433.92, "--separation-mm", 5)
KNOWN = (*FOB, "--field-dbuv-m", 80.78)
TRACED = (*FOB, "--chamber", "bench.toml", "--trace", "Łódź h.csv")
TABLE = "name;frequency_mhz;eirp_mw;separation_mm\nFob;1000;1,5;5\nTag;1000;20;5\n"
BENCH = """distance_m = 10
uncertainty = [{ name = "Antenna", half_width_db = 2, distribution = "normal" }]
[[correction]]
kind = "antenna-factor"
value_db = 16.5
serial = "ANT-9"
calibration_due = 2020-01-31
[[correction]]
kind = "cable-loss"
value_db = 2.3
"""


@pytest.fixture(autouse=True)
def files(tmp_path):
    plain = "Frequency (Hz),Level\n" + rows("{x},{y}")
    texts = {"bench.toml": BENCH, "Łódź h.csv": x_series(), "v.csv": plain, "radios.csv": TABLE}
    for name, text in texts.items():
        (tmp_path / name).write_text(text, encoding="utf-8")


def test_flags_make_a_folder_only_when_asked_and_it_has_an_exhibit(cli, mocker):
    mocker.stopall()
    plain = cli(*KNOWN, "--json").json
    assert not Path("runs").exists()
    recorded = cli(*KNOWN, "--out", "runs", "--json").json
    assert plain.items() <= recorded.items()
    assert Path(recorded["run"], "exhibit.pdf").read_bytes().startswith(b"%PDF")
    assert cli("verify", recorded["run"]).code == 0


def test_a_bug_in_the_exhibit_or_in_verify_leaves_its_traceback(
    cli, quick_exhibit, mocker, tmp_path
):
    mocker.patch("tempfile.tempdir", str(tmp_path))
    quick_exhibit.side_effect = KeyError("no_such_key")
    made = cli(*KNOWN, "--out", "runs", "--json")
    mocker.patch("threemeter.jobs.recompute.recompute", side_effect=KeyError("no_such_key"))
    verified = cli("verify", made.json["run"])
    assert (made.code, verified.code) == (0, 1)
    for said in (made.err, verified.out):
        log = re.search(r"has a bug \(KeyError\)\. The traceback is in (.*)", said)[1]
        assert "no_such_key" in Path(log).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("title", "name"), [("遥控器 2", "遥控器-2"), ("Clé/..\\K1", "cle-k1"), ("?", "run")]
)
def test_a_folder_is_named_for_its_device_in_any_script(tmp_path, title, name):
    assert new_folder(tmp_path, title).path.name == f"{datetime.date.today()}-{name}"


def test_the_result_stands_when_the_exhibit_fails(cli, quick_exhibit):
    quick_exhibit.side_effect = threemeter.InputError("no font")
    outcome = cli(*KNOWN, "--out", "runs", "--json")
    assert outcome.code == 0
    assert outcome.err.startswith("Warning: The exhibit could not be written: no font\n")
    assert cli("verify", outcome.json["run"]).code == 0


def test_a_full_disk_leaves_no_half_evaluation(cli, mocker):
    mocker.patch("os.fsync", side_effect=[None, None, OSError(errno.ENOSPC, "No space left")])
    assert cli(*KNOWN, "--out", "runs").code == 3
    assert list(Path("runs").iterdir()) == []


def test_a_table_is_recorded_and_judged_again(cli):
    """At 1 GHz the threshold is 3 mW for each mm: 15 mW, and then 30 mW."""
    first = cli("evaluate", "radios.csv", "--out", "runs", "--guard-band-db", 1, "--json")
    assert (first.code, len(first.json["transmitters"])) == (1, 2)
    Path("radios.csv").unlink()
    second = cli("evaluate", first.json["run"], "--separation-mm", 10, "--json")
    assert (second.code, second.json["uncertainty"]["guard_band_db"]) == (0, 1)
    assert [cli("verify", one.json["run"]).code for one in (first, second)] == [0, 0]


def test_a_table_with_a_bad_row_makes_no_folder(cli):
    edit("radios.csv", ";20;", ";many;")
    outcome = cli("evaluate", "radios.csv", "--out", "runs", "--json")
    assert (outcome.code, outcome.json["ok"]) == (2, False)
    assert "No run folder" in outcome.err
    assert not Path("runs").exists()


def test_a_long_table_has_no_exhibit(cli, quick_exhibit):
    Path("radios.csv").write_text(TABLE + "Fob;1000;1;5\n" * 199, encoding="utf-8")
    outcome = cli("evaluate", "radios.csv", "--out", "runs")
    assert "201 rows" in outcome.err
    assert "Run folder" in outcome.out
    assert "Exhibit:" not in outcome.out
    quick_exhibit.assert_not_called()


def test_a_table_too_long_to_record_is_refused_before_any_row_is_judged(cli):
    Path("radios.csv").write_text(TABLE + "Fob;1000;1;5\n" * 19_999, encoding="utf-8")
    outcome = cli("evaluate", "radios.csv", "--out", "runs")
    assert (outcome.code, outcome.out) == (2, "")
    assert "20,001 rows; a run folder holds 20,000" in outcome.err
    assert not Path("runs").exists()


@pytest.mark.parametrize("arguments", [KNOWN, ("evaluate", "radios.csv")])
def test_the_last_lines_name_the_exhibit_and_the_run(cli, arguments):
    *_, exhibit, folder = cli(*arguments, "--out", "runs").out.splitlines()
    (run,) = Path("runs").iterdir()
    assert (exhibit, folder) == (f"Exhibit: {run / 'exhibit.pdf'}", f"Run folder: {run}")


@pytest.mark.parametrize("name", ["findings.pdf", "nowhere/findings.csv", "nowhere/findings.xlsx"])
def test_a_bad_table_out_leaves_no_run_folder(cli, name):
    assert cli(*KNOWN, "--out", "runs", "--table-out", name).code == 2
    assert not Path("runs").exists()


@pytest.mark.parametrize("arguments", [KNOWN, ("evaluate", "radios.csv", "--separation-mm", 10)])
def test_the_findings_may_go_beside_the_first_run(cli, arguments):
    assert cli(*arguments, "--out", "new", "--table-out", "new/findings.csv").code == 0
    assert "exempt" in Path("new/findings.csv").read_text(encoding="utf-8")


def test_saved_traces_go_to_a_verdict_and_a_folder(cli, mocker):
    opened = mocker.patch("pyvisa.ResourceManager")
    polarizations = ("--polarization", "horizontal", "--polarization", "vertical")
    outcome = cli(*TRACED, "v.csv", *polarizations, "--unit", "dBm", "--json")
    document, fob = outcome.json, outcome.json["transmitters"][0]
    assert fob["field_dbuv_m"] == pytest.approx(-38.96 + 106.99 + 16.5 + 2.3, abs=0.005)
    assert fob["eirp_dbm"] == pytest.approx(86.83 + 20 - 104.77, abs=0.01)
    assert len(fob["measurement"]["readings"]) == 2
    assert document["uncertainty"]["expanded_db"] == pytest.approx(2)
    assert "2020-01-31" in document["notes"][0]
    assert Path(document["run"], "inputs/traces/1/Łódź h.csv").is_file()
    Path("v.csv").unlink()
    assert cli("verify", document["run"]).code == 0
    assert len(cli("runs", "--serial", "ant-9", "--json").json["runs"]) == 1
    opened.assert_not_called()


@pytest.mark.parametrize("replaced", [False, True])
def test_an_example_table_does_not_pass_for_a_calibration(cli, replaced):
    cli("init")
    Path("cable.csv").rename("ours.csv")
    edit("chamber.toml", '"cable.csv"', '"ours.csv"')
    edit("ours.csv", "\n", "\r\n")
    edit("antenna.csv", "10.68", "10.70")
    if replaced:
        edit("ours.csv", "1.56", "1.55")
    outcome = cli(*FOB, "--chamber", "chamber.toml", "--trace", "Łódź h.csv", "--json")
    named = [note.split()[0] for note in outcome.json["notes"] if "example table" in note]
    assert named == ([] if replaced else ["ours.csv"])
    assert cli("verify", outcome.json["run"], "--json").json["reworded"] == []


def test_a_forgotten_cable_is_noted(cli):
    assert cli(*TRACED, "--json").json["run_notes"] == []
    Path("bench.toml").write_text(BENCH.rpartition("[[correction]]")[0], encoding="utf-8")
    assert "no cable loss" in cli(*TRACED).out


def test_a_declared_power_does_not_displace_the_trace(cli):
    fob = cli(*TRACED, "--conducted-dbm", -30, "--json").json["transmitters"][0]
    assert fob["conducted_dbm"] == pytest.approx(2.06, abs=0.01)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ((*TRACED, "--field-dbuv-m", 60), "--field-dbuv-m: the level comes from the traces"),
        ((*TRACED, "--eirp-mw", 1), "--eirp-mw: the level comes from the traces"),
        ((*TRACED, "--distance-m", 3), "the chamber's 10 m"),
        ((*TRACED, "v.csv"), "--unit"),
        ((*TRACED, "missing.csv"), "missing.csv cannot be read"),
        ((*FOB, "--trace", "v.csv"), "go together"),
        (("evaluate", "radios.csv", *TRACED[1:]), "is neither"),
        (("evaluate", "radios.csv", "--unit", "dBm"), "--unit says how to read a --trace"),
        ((*KNOWN, "--sheet", "A"), "or a table"),
        ((*TRACED, "--table-out", "Łódź h.csv"), "would replace"),
        ((*FOB, "--out", "runs"), "neither given nor measured"),
    ],
)
def test_bad_input_makes_no_folder(cli, command, words):
    outcome = cli(*command)
    assert outcome.code == 2
    assert words in outcome.err
    assert not Path("runs").exists()


def test_a_run_is_judged_again_as_a_new_record_that_stands_alone(cli, run):
    before = contents(run)
    old = cli("evaluate", run, "--conducted-dbm", -40, "--json").json
    assert contents(run) == before
    cited = {"run_id": run.name, "hash": hashlib.sha256(before[run / "SHA256SUMS"]).hexdigest()}
    assert old["derived_from"] == cited
    new = cli("evaluate", old["run"], "--gain-dbi", -10, "--rule", "rss102-6", "--json").json
    for folder in (run, old["run"]):
        shutil.rmtree(folder)
    was, now = old["transmitters"][0], new["transmitters"][0]
    assert now["measurement"] == was["measurement"]
    assert now["conducted_dbm"] == pytest.approx(was["field_dbuv_m"] - 95.23 + 10, abs=0.01)
    assert [finding["rule"] for finding in now["findings"]] == ["rss102-6"]
    assert new["simulated"]
    assert cli("verify", new["run"]).code == 0


@pytest.mark.parametrize(
    "flag",
    ["--frequency-mhz", "--field-dbuv-m", "--distance-m", "--eirp-dbm", "--pulse-duty-cycle"],
)
def test_a_flag_cannot_contradict_the_measurement(cli, run, flag):
    outcome = cli("evaluate", run, flag, 0.5)
    assert outcome.code == 2
    assert f"{flag}: the measurement settles it" in outcome.err
    assert list(run.parent.iterdir()) == [run]
