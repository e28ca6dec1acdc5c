"""A sample of `benchmarks.faults`, and proof that its judge can fail."""

import pytest

from benchmarks import faults
from threemeter_drivers.positioners.axis import MotorAxis
from threemeter_sims import Fault


@pytest.mark.parametrize("seed", [0, 7, 8, 52, 58, 101, 107, 150, 153, 156])
def test_a_random_fault_ends_in_the_right_level_or_a_refusal(seed):
    _, outcome = faults.trial(seed)
    assert outcome.fired and outcome.failures == {}


def test_a_maturo_that_loses_every_selection_is_not_said_to_have_stopped():
    fault = Fault("lost-command", "turntable", at_command=229, persistent=True)
    outcome = faults.measure(4, 42, fault)
    assert outcome.ending == "refused" and faults.WARNED.search(outcome.said)


def test_the_judge_sees_a_wrong_level(monkeypatch):
    monkeypatch.setattr("threemeter.analysis.reduction.DBM_TO_DBUV", 107.6)
    assert list(faults.measure(0, 0, None).failures) == ["wrong level"]


def test_the_judge_sees_a_motor_left_running(monkeypatch):
    monkeypatch.setattr(MotorAxis, "stop", lambda _: None)
    monkeypatch.setattr("threemeter_drivers.positioners.registers.Innco.halt", lambda _: None)
    assert list(faults.measure(0, 0, Fault("stall", "mast")).failures) == ["motor left running"]
