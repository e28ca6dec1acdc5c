"""A run of format 1 stays readable for good.

`python -m tests.record.test_format_1` made tests/data/format-1, on a simulated chamber. Once a
version is released, that folder is never made again: mend the code that no longer reads it.
"""

import os
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

import pytest

import threemeter
from benchmarks.kills import write_inputs

FROZEN = Path(__file__).parents[1] / "data" / "format-1"


def test_it_verifies(cli):
    report = cli("verify", FROZEN, "--json").json
    assert (report["files"], report["not_recomputed"], report["differences"]) == ([], None, [])


def test_it_is_listed_printed_and_judged_again(cli, mocker):
    """The simulated device gives 86.83 dBµV/m at most, and the grid has a point close to that."""
    mocker.stopall()
    assert cli("runs", FROZEN, "--json").json["runs"][0]["status"] == "ok"
    assert cli("report", FROZEN, "--out", "exhibit.xlsx").code == 0
    mocker.patch("threemeter.report.write_exhibit")
    again = cli("evaluate", FROZEN, "--separation-mm", 10, "--json").json
    assert again["transmitters"][0]["field_dbuv_m"] == pytest.approx(86.83, abs=0.3)


def freeze():
    with tempfile.TemporaryDirectory() as home, chdir(home):
        scenario = {"trace_points": 601}
        inputs = write_inputs(Path(), scenario, azimuths_deg=[140, 230], heights_cm=[250])
        Path("lab.toml").touch()
        os.environ["THREEMETER_LAB"] = "lab.toml"
        run = threemeter.measure(*inputs).document["run"]
        shutil.rmtree(FROZEN, ignore_errors=True)
        shutil.copytree(run, FROZEN, ignore=shutil.ignore_patterns("exhibit.*"))


if __name__ == "__main__":
    freeze()
