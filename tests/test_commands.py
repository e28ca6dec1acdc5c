"""demo, init, sim and measure, as a user runs them."""

import re
import socket
import subprocess
import sys

import pytest

from tests.bench import write_plan
from threemeter.cli.main import COMMANDS

CHAMBER = """
[analyzer]
resource = "TCPIP0::127.0.0.1::{port}::SOCKET"
[turntable]
driver = "innco"
resource = "TCPIP0::127.0.0.1::{controller}::SOCKET"
axis = "1"
[mast]
driver = "innco"
resource = "TCPIP0::127.0.0.1::{controller}::SOCKET"
axis = "0"
[[correction]]
kind = "antenna-factor"
value_db = 16.5
[[correction]]
kind = "cable-loss"
value_db = 2.3
"""


def test_the_demo_gives_the_filed_levels(cli, tmp_path):
    outcome = cli("demo", "--json")
    assert outcome.code == 0
    assert "SIMULATED" in outcome.err
    result = outcome.json
    assert result["simulated"] is True
    (fob,) = result["transmitters"]
    readings = fob["measurement"]["readings"]
    levels = [r[key] for r in readings for key in ("peak_dbuv_m", "average_dbuv_m")]
    assert levels == pytest.approx([86.83, 77.23, 78.44, 68.84], abs=0.3)
    v06, ised, emission = fob["findings"]
    assert (v06["power_mw"], v06["value"]) == pytest.approx((0.145, 0.019), rel=0.05)
    assert [v06["verdict"], ised["verdict"], emission["verdict"]] == ["exempt", "exempt", "pass"]
    assert (tmp_path / result["run"] / "exhibit.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.usefixtures("no_exhibit")
def test_a_seed_repeats_a_run_exactly(cli, tmp_path):
    chamber = tmp_path / "chamber.toml"
    correction = '[[correction]]\nkind = "antenna-factor"\nvalue_db = 18.8\n'
    chamber.write_text(f"[simulation]\nseed = 7\n{correction}", encoding="utf-8")
    plan = write_plan(tmp_path, azimuths_deg=[141], heights_cm=[242])
    first, second = (cli("measure", plan, "--chamber", chamber, "--json").json for _ in range(2))
    assert first["run"] != second["run"]
    assert first["transmitters"] == second["transmitters"]


@pytest.mark.usefixtures("no_exhibit")
@pytest.mark.slow
def test_the_starter_files_measure_a_simulator_in_another_process(cli, tmp_path):
    """In real time, with quick axes."""
    quick = "table_speed_deg_s = 150\nmast_speed_cm_s = 150\nflip_s = 0.2\nlate_start_s = 0.05\n"
    (tmp_path / "quick.toml").write_text(f"[simulation]\n{quick}", encoding="utf-8")
    command = [sys.executable, "-m", "threemeter", "sim", "--port", "0", "--scenario", "quick.toml"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8") as sim:
        try:
            greeting = "".join(sim.stdout.readline() for _ in range(4))
            analyzer, controller, _ = re.findall(r"::(\d+)::SOCKET", greeting)
            assert cli("init", "lab").code == 0
            chamber = tmp_path / "lab" / "chamber.toml"
            text = chamber.read_text(encoding="utf-8")
            text = text.replace("::5025::", f"::{analyzer}::").replace(
                "::5026::", f"::{controller}::"
            )
            chamber.write_text(text, encoding="utf-8")
            plan = tmp_path / "lab" / "plan.toml"
            grid = "azimuths_deg = [141]\nheights_cm = [242]\n"
            plan.write_text(plan.read_text(encoding="utf-8") + grid, encoding="utf-8")
            outcome = cli("measure", plan, "--chamber", chamber, "--no-input", "--json")
        finally:
            sim.kill()
    assert outcome.code == 0, outcome.err
    assert outcome.json["simulated"] is True
    found = outcome.json["transmitters"][0]["measurement"]
    assert (found["peak_dbuv_m"], found["average_dbuv_m"]) == pytest.approx((86.83, 77.23), abs=0.3)


def test_init_replaces_nothing(cli, tmp_path):
    (tmp_path / "plan.toml").write_text("mine", encoding="utf-8")
    assert cli("init").code == 2
    assert [path.name for path in tmp_path.iterdir()] == ["plan.toml"]
    assert (tmp_path / "plan.toml").read_text(encoding="utf-8") == "mine"


def test_an_unreachable_instrument_gives_no_verdict(cli, tmp_path):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))  # ours, and not listening
        port = unused.getsockname()[1]
        chamber = tmp_path / "chamber.toml"
        chamber.write_text(CHAMBER.format(port=port, controller=port), encoding="utf-8")
        outcome = cli("measure", write_plan(tmp_path), "--chamber", chamber, "--json")
    assert outcome.code == 3
    assert f"127.0.0.1::{port}" in outcome.err
    assert "transmitters" not in outcome.json


def test_every_fault_of_both_files_is_named_before_anything_is_made(cli, tmp_path):
    plan = (
        "separation_mm = -5\n[[transmitter]]\nfrequency_mhz = nan\n[measurement]\norientation = 1"
    )
    (tmp_path / "plan.toml").write_text(plan, encoding="utf-8")
    chamber = "distance_m = -3\n" + CHAMBER.format(port=1, controller=1).replace("axis", "axes", 1)
    (tmp_path / "chamber.toml").write_text(chamber, encoding="utf-8")
    outcome = cli("measure", "plan.toml", "--chamber", "chamber.toml")
    assert outcome.code == 2
    for words in ("separation_mm", "frequency_mhz", "orientations?", "distance_m", "mean axis?"):
        assert words in outcome.err
    assert not (tmp_path / "runs").exists()


def test_a_chamber_is_simulated_or_real_never_both(cli, tmp_path):
    text = CHAMBER.format(port=1, controller=1) + "[simulation]\nsead = 1"
    (tmp_path / "chamber.toml").write_text(text, encoding="utf-8")
    outcome = cli("measure", write_plan(tmp_path), "--chamber", "chamber.toml")
    assert outcome.code == 2
    assert "also names real instruments" in outcome.err
    assert "did you mean seed" in outcome.err


def test_our_own_bug_goes_to_a_log(cli, mocker, tmp_path):
    mocker.patch("tempfile.tempdir", str(tmp_path))
    mocker.patch("threemeter.jobs.measure.require_ready", side_effect=ZeroDivisionError)
    outcome = cli("demo")
    assert outcome.code == 70
    assert "Traceback" not in outcome.err
    (log,) = tmp_path.glob("threemeter-*.log")
    assert str(log) in outcome.err
    assert "ZeroDivisionError" in log.read_text(encoding="utf-8")


@pytest.mark.parametrize("name", COMMANDS)
def test_every_help_has_an_example(cli, name):
    assert re.search(rf"Examples?:\s+threemeter {name}", cli(name, "--help").out)
