"""`threemeter measure` in a process of its own, against instruments in real time."""

import datetime
import math
import signal
import sys

import pytest

from benchmarks.stops import interrupt
from tests.bench import write_chamber, write_plan
from tests.sims.bench import Wire
from threemeter_sims import simulated_chamber


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send these signals")
@pytest.mark.parametrize(("how", "positioner"), [("SIGINT", "innco"), ("SIGTERM", "ets-2090")])
@pytest.mark.slow(quick=1)
def test_a_signal_stops_the_motors_and_a_second_run_is_refused(cli, tmp_path, how, positioner):
    second = []

    def second_run():
        second.append(cli("measure", "plan.toml", "--chamber", "chamber.toml", "--no-input"))

    with simulated_chamber({"positioner": positioner, "device": {"modulation": "cw"}}) as sim:
        method = {"burst_interval_s": 0.02, "azimuths_deg": [350], "heights_cm": [390]}
        stopped_s, ended = interrupt(sim, tmp_path, getattr(signal, how), second_run, **method)
        assert ended.returncode == 130 and "Traceback" not in ended.stderr
        assert stopped_s < math.inf and not sim.truth.motors_running()
        azimuth_deg, height_cm, _ = sim.truth.position()
        assert azimuth_deg < 340 and height_cm < 380  # they did not just arrive
        assert sim.truth.violations() == []
        analyzer = Wire(sim.analyzer_resource)
        with analyzer.socket:
            assert analyzer.ask(":INIT:CONT?") == "1"
    assert second[0].code == 3
    assert "in use by measuring Fob" in second[0].err and "process" in second[0].err


def test_overdue_calibration_is_refused_and_its_override_recorded(cli, tmp_path, mocker):
    mocker.patch("threemeter.report.write_exhibit")
    due = datetime.date.today() - datetime.timedelta(1)
    plan = write_plan(tmp_path, azimuths_deg=[0], heights_cm=[100])
    with simulated_chamber() as sim:
        chamber = write_chamber(tmp_path, sim, analyzer={"calibration_due": due})
        command = ("measure", plan, "--chamber", chamber, "--no-input", "--json")
        refused = cli(*command)
        assert not any(sim.truth.commands().values())
    assert refused.code == 2 and str(due) in refused.err
    chamber.write_text(
        f"[simulation]\n[analyzer]\ncalibration_due = {due}\n"
        '[[correction]]\nkind = "antenna-factor"\nvalue_db = 16.5\n',
        encoding="utf-8",
    )
    notes = cli(*command, "--allow-overdue").json["run_notes"]
    assert any(str(due) in note and "overrode" in note for note in notes)
