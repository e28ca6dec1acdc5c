"""`threemeter runs`."""

import datetime
import shutil
from pathlib import Path

import pytest

from benchmarks.kills import cut_back
from tests.record.conftest import edit
from threemeter.record.listing import list_runs

PLAN = 'device = { name = "[red]Gate\\u001b[2J" }\nfrequency_mhz = 1000\neirp_mw = 20\n'
MEASURED = {"whole", "broken", "edited"}


@pytest.fixture
def archive(cli, run):
    """Four runs, one of them in a subfolder, among things that are no runs."""
    whole = run.rename(run.with_name("whole"))
    cut_back(shutil.copytree(whole, run.parent / "older" / "broken"), 3000)
    edited = shutil.copytree(whole, run.with_name("edited"))
    edit(edited / "summary.json", "exempt", "fail")
    Path("gate.toml").write_text(PLAN, encoding="utf-8")
    gate = cli("evaluate", "gate.toml", "--separation-mm", 5, "--out", "runs", "--json").json
    Path(gate["run"]).rename("runs/gate")
    Path("runs/photos").mkdir()
    Path("runs/notes.txt").touch()


def test_each_run_has_its_status(archive):
    assert {
        Path(row["path"]).name: (row["status"], row["verdict"]) for row in list_runs("runs")
    } == {
        "whole": ("ok", "exempt"),
        "broken": ("broken-off", None),
        "edited": ("damaged", None),
        "gate": ("not-ok", "evaluation-required"),
    }


def test_filters(cli, archive):
    tomorrow = datetime.date.today() + datetime.timedelta(1)
    for flags, expected in {
        ("--device", "gate"): {"gate"},
        ("--fcc-id", "2abcdfob"): MEASURED,
        ("--serial", "ANT-7"): MEASURED,
        ("--serial", "ANT"): set(),
        ("--verdict", "pass"): {"whole"},
        ("--verdict", "broken-off", "--device", "fob"): {"broken"},
        ("--since", tomorrow): set(),
        ("--since", "31.12.2020", "--until", tomorrow): {*MEASURED, "gate"},
        ("--until", "2020-12-31"): set(),
    }.items():
        outcome = cli("runs", *flags, "--json")
        assert {Path(row["path"]).name for row in outcome.json["runs"]} == expected, flags
        assert "summary.json does not match" in outcome.err


def test_the_table_is_plain_text(cli, archive):
    printed = cli("runs").out
    assert "exempt, SIMULATED" in printed
    assert "[red]Gate" in printed
    assert "\x1b" not in printed


def test_no_runs_and_bad_flags(cli):
    assert cli("runs", "--json").json == {"format": 1, "runs": []}
    assert cli("runs", "nowhere").code == 2
    assert "can be 2027-01-02 or 2027-02-01" in cli("runs", "--since", "01/02/2027").err
