"""Runs that need the operator's hands."""

import pytest

import threemeter
from tests.bench import measure_in, virtual_chamber
from threemeter import InputError, MeasurementError
from threemeter_sims import Device

FEW_POINTS = {"azimuths_deg": [141], "heights_cm": [242]}
pytestmark = pytest.mark.usefixtures("no_exhibit")


def test_each_orientation_is_asked_for_and_read(tmp_path):
    asked, expected = [], []
    with virtual_chamber() as sim:

        def turn(text):
            asked.append(text)
            sim.set_orientation(text.split()[4].rstrip(","))
            expected.extend(sim.truth.field_dbuv_m(p, 141, 242) for p in ("horizontal", "vertical"))

        found = measure_in(sim, tmp_path, ask=turn, orientations=["X", "Y", "Z"], **FEW_POINTS)
    assert [text.split(",")[0] for text in asked] == [f"Turn the device to {n}" for n in "XYZ"]
    assert [r["peak_dbuv_m"] for r in found["readings"]] == pytest.approx(expected, abs=0.3)
    assert found["peak_dbuv_m"] == pytest.approx(max(expected), abs=0.3)


@pytest.mark.parametrize("method", [{"orientations": ["X", "Y"]}, {"duty": "prompt"}])
def test_with_no_operator_it_is_refused_before_any_command(tmp_path, method):
    with virtual_chamber() as sim:
        with pytest.raises(InputError, match="an operator must"):
            measure_in(sim, tmp_path, **method)
        assert sum(sim.truth.commands().values()) == 0


def test_the_operator_can_mend_a_fading_device_and_repeat(tmp_path):
    asked = []
    with virtual_chamber({"device": {"fades_at_s": 20, "fade_db": 3}}) as sim:

        def new_battery(text):
            asked.append(text)
            sim.set_device(Device())

        found = measure_in(sim, tmp_path, ask=new_battery, **FEW_POINTS)
    assert len(asked) == 1
    assert asked[0].endswith("Repeat this step?")
    assert len(found["readings"]) == 2
    assert found["peak_dbuv_m"] == pytest.approx(86.83, abs=0.3)


def test_declining_to_repeat_gives_no_verdict(tmp_path):
    with (
        virtual_chamber({"device": {"silent": True}}) as sim,
        pytest.raises(MeasurementError, match="No signal"),
    ):
        measure_in(sim, tmp_path, ask=lambda _: False)


def test_the_duty_can_be_a_step_of_its_own(tmp_path):
    with virtual_chamber({"device": {"modulation": "cw"}}) as sim:

        def press(text):
            assert "button" in text
            sim.set_device(Device(pulses_us=((500, 1500),)))

        found = measure_in(sim, tmp_path, ask=press, duty="prompt", **FEW_POINTS)
    assert found["pulse_duty_cycle"] == pytest.approx(0.25, rel=0.02)
    assert found["bandwidth_limited_by_rbw"] is False


@pytest.mark.parametrize(("claimed", "share"), [(False, 1), (True, 0.25)])
def test_exposure_uses_the_peak_unless_the_duty_is_claimed(tmp_path, claimed, share):
    with virtual_chamber({"device": {"pulses_us": [[500, 1500]]}}) as sim:
        measure_in(sim, tmp_path, top={"claim_pulse_duty": claimed}, **FEW_POINTS)
    (run,) = (tmp_path / "runs").iterdir()
    finding = threemeter.open_run(run).to_dict()["transmitters"][0]["findings"][0]
    assert finding["power_mw"] == pytest.approx(0.1446 * share, rel=0.03)
