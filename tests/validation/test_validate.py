import datetime
import importlib.metadata
import json
import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import threemeter
from threemeter.validation.chambers import run_chamber
from threemeter_drivers import ANALYZER_DRIVERS

WITHOUT_CHAMBERS = """
import sys, threemeter.validation.record, threemeter.cli.main
threemeter.validation.record.BENCHES = {}
sys.exit(threemeter.cli.main.run(["validate", "--json"]))
"""


@pytest.fixture
def at_the_maxima(mocker):
    """The search has its own tests, and `.ci/run` validates with it."""
    grid = {"azimuths_deg": [141, 235], "heights_cm": [250]}
    mocker.patch.dict(
        "threemeter.validation.chambers._PLAN", measurement={"orientations": ["flat"], **grid}
    )


def test_the_record(cli, at_the_maxima):
    ended = cli("validate", "--json")
    record = ended.json
    assert ended.code == 0 and [c for c in record["checks"] if not c["passed"]] == []
    groups = {check["group"] for check in record["checks"]}
    assert groups >= {f"Simulated chamber, {name}" for name in ANALYZER_DRIVERS}
    path = Path(record["record"])
    assert json.loads(path.with_suffix(".json").read_bytes()) == record
    text = path.read_text(encoding="utf-8")
    versions = [importlib.metadata.version(name) for name in ("threemeter", "numpy", "pyvisa")]
    for fact in (str(datetime.date.today()), platform.python_version(), *versions, "PASSED"):
        assert fact in text
    assert all(check["name"] in text for check in record["checks"])


@pytest.mark.parametrize(
    ("file", "right", "wrong", "seen_in"),
    [
        ("analysis/power.py", "90 + 10 * math.log10(30)", "104.77", "K exact"),
        ("analysis/power.py", "90 + 10 * math.log10(50)", "107.0", "Field from a reading"),
        ("rules/rss102_tables.py", "124, 170, 225", "124, 171, 225", "3500 MHz, 40 mm"),
    ],
)
@pytest.mark.slow(quick=1)
def test_a_planted_error_fails(tmp_path, file, right, wrong, seen_in):
    copy = shutil.copytree(Path(threemeter.__file__).parent, tmp_path / "threemeter")
    source = (copy / file).read_text(encoding="utf-8")
    assert source.count(right) == 1
    (copy / file).write_text(source.replace(right, wrong), encoding="utf-8")
    ended = subprocess.run(
        [sys.executable, "-c", WITHOUT_CHAMBERS],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(tmp_path)},
        capture_output=True,
        check=False,
    )
    record = json.loads(ended.stdout)
    assert (ended.returncode, record["ok"]) == (1, False)
    assert any(seen_in in check["name"] for check in record["checks"] if not check["passed"])
    assert "FAILED" in (tmp_path / record["record"]).read_text(encoding="utf-8")


def test_an_error_that_only_a_measurement_meets_fails(monkeypatch, at_the_maxima):
    monkeypatch.setattr("threemeter.analysis.reduction.DBM_TO_DBUV", 106.0)
    failed = [check.name for check in run_chamber("keysight-x") if not check.passed]
    assert "keysight-x with innco: EIRP, dBm" in failed
