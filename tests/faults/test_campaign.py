"""A sample of `benchmarks.faults`, and proof that its judge can fail."""

import pytest

from benchmarks import faults, judge
from tests.bench import measure_in, virtual_chamber
from tests.drivers.bench import ZERO_SPAN, bench
from threemeter.errors import MeasurementError, Retake
from threemeter.sequence.receiver import Receiver, View
from threemeter_drivers.positioners.axis import MotorAxis
from threemeter_sims import Fault, Scenario


def measure(fault=None, **keys):
    scenario = Scenario(faults=(fault,) if fault else (), **faults.QUICK_AXES, **keys)
    return faults.measure(faults.Case(fault.kind if fault else "", scenario, faults.GRID))


@pytest.mark.parametrize(
    ("fault", "makes", "ending"),
    [
        (Fault("external-gain", at_command=150), {}, "measured"),
        (Fault("retune", at_command=300), {"analyzer": "siglent-ssa"}, "measured"),
        (Fault("link-drop", "mast", at_command=30), {"positioner": "ets-2090"}, "measured"),
        (Fault("failed-alignment", at_command=150), {"analyzer": "rohde-schwarz"}, "refused"),
        (Fault("no-air", "mast"), {"positioner": "ets-emcenter"}, "refused"),
        (Fault("inches", "mast"), {"positioner": "maturo"}, "refused"),
        (Fault("settings-lost", "turntable", 40), {"positioner": "ets-2090"}, "refused"),
        (Fault("complex-correction", at_command=250), {}, "measured"),
    ],
)
@pytest.mark.slow(quick=2)
def test_a_fault_ends_in_the_right_level_or_in_its_cause(fault, makes, ending):
    outcome = measure(fault, **makes)
    assert (outcome.fired, outcome.ending, outcome.failures) == (True, ending, {})


@pytest.mark.usefixtures("no_exhibit")
def test_air_that_fails_before_the_end_check_is_not_taken_for_a_flat_battery(tmp_path):
    keys = {"positioner": "ets-2090", "device": {"modulation": "cw"}}
    with virtual_chamber({**faults.QUICK_AXES, **keys}) as sim:

        def once_vertical(_):
            if sim.truth.position()[2] == "vertical" and not sim.truth.fired():
                sim.inject(Fault("no-air", "mast", at_command=0))

        sim.on_sweep(once_vertical)
        with pytest.raises(MeasurementError, match="antenna no longer turns"):
            measure_in(sim, tmp_path, **faults.GRID)


@pytest.mark.parametrize("kind", ["half-turn", "vertical-limits"])
def test_the_controllers_own_limits_are_worked_within(kind):
    scenario = Scenario(positioner="ets-2090", **faults.QUICK_AXES, **faults.SETUPS[kind])
    outcome = faults.measure(faults.Case(kind, scenario, faults.GRIDS[kind]))
    assert (outcome.ending, outcome.failures) == ("measured", {})


@pytest.mark.usefixtures("no_exhibit")
def test_gain_that_is_set_between_two_orientations_reaches_no_level(tmp_path):
    method = {"orientations": ["X", "Y"], "azimuths_deg": [5], "heights_cm": [110]}
    with virtual_chamber({**faults.QUICK_AXES, "device": {"modulation": "cw"}}) as sim:

        def operator(text):
            if "device to Y" in text:
                sim.inject(Fault("external-gain", at_command=0))
            return sim.obey(text)

        found = measure_in(sim, tmp_path, ask=operator, **method)
        true_dbuv_m = [max(row) for row in judge.true_fields(sim, method)]
        assert sim.truth.fired()
    read_dbuv_m = [row["peak_dbuv_m"] for row in found["readings"]]
    assert sorted(read_dbuv_m) == pytest.approx(sorted(true_dbuv_m), abs=0.5)


def test_what_was_heard_through_a_changed_analyzer_is_forgotten():
    with bench(device={"modulation": "cw"}) as lab:
        receiver = Receiver(lab.analyzer(), lambda _: None)
        view = View(center_hz=ZERO_SPAN.center_hz, rbw_hz=100e3, sweep_time_s=0.3)
        receiver.listener.tune(view.center_hz, 0.03)
        before = receiver.capture(view)
        receiver.require_unchanged()
        lab.inject("external-gain", "analyzer", size=40)
        receiver.capture(view)
        receiver.desensitize(0)
        with pytest.raises(Retake, match="external gain"):
            receiver.require_unchanged()
        assert receiver.capture(view).reference_dbm == before.reference_dbm
    assert (receiver.listener.pauses, receiver.listener.observed_s) == ([], 0.6)


def test_every_kind_is_drawn_on_a_bench_that_can_have_it(monkeypatch):
    counts = dict.fromkeys(("analyzer", "turntable", "mast"), 100)
    monkeypatch.setattr(faults, "usual_counts", lambda *_: counts)
    for seed, (kind, _) in enumerate(faults.KINDS):
        scenario = faults.draw_case(seed).scenario
        makes = {scenario.analyzer, scenario.positioner}
        assert makes & set(faults.MAKES.get(kind, makes))
        assert [fault.kind for fault in scenario.faults] == [kind] * (kind not in faults.SETUPS)


def test_a_maturo_that_loses_every_selection_is_not_said_to_have_stopped():
    fault = Fault("lost-command", "turntable", at_command=80, persistent=True)
    outcome = measure(fault, positioner="maturo")
    assert outcome.ending == "refused" and faults.WARNED.search(outcome.said)


@pytest.mark.slow
@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(70222, id="an old trace of another length"),
        pytest.param(72362, id="a correction that comes on while two tones are told apart"),
        pytest.param(72764, id="air that fails where the other polarization is a null"),
        pytest.param(73128, id="a sag that the wide filter's noise hides"),
        pytest.param(73500, id="bursts on a quick table's slopes that are no neighbour"),
        pytest.param(74838, id="no air, and a stronger place that only one polarization met"),
        pytest.param(71422, id="air that fails where both polarizations read nearly alike"),
    ],
)
def test_a_drawn_fault_ends_in_the_right_level_or_in_its_cause(seed):
    assert faults.trial(seed).failures == {}


def test_the_judge_sees_a_wrong_level(monkeypatch):
    monkeypatch.setattr("threemeter.analysis.reduction.DBM_TO_DBUV", 107.6)
    assert "wrong peak" in measure().failures


def test_the_judge_sees_a_motor_left_running_and_a_wrong_cause(monkeypatch):
    monkeypatch.setattr(MotorAxis, "stop", lambda _: None)
    monkeypatch.setattr("threemeter_drivers.positioners.registers.Innco.halt", lambda _: None)
    monkeypatch.setitem(faults.CAUSES, "stall", ("link",))
    assert list(measure(Fault("stall", "mast")).failures) == ["wrong cause", "motor left running"]
