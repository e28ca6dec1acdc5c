"""One press, with what else may happen while it is captured."""

import pytest

import threemeter
from tests.bench import virtual_chamber, write_chamber, write_plan
from threemeter_sims.device import Interferer, Pause

pytestmark = pytest.mark.usefixtures("no_exhibit")


def timed(folder, device, meanwhile=lambda sim, press: None, rule="fcc-15.231", **scenario):
    """The timing's finding, and how often the button was pressed for it."""
    presses = []

    def ask(text):
        sim.obey(text)
        if "once" in text:
            presses.append(text)
            meanwhile(sim, len(presses))

    with virtual_chamber({"device": device, **scenario}) as sim:
        grid = {"azimuths_deg": [140], "heights_cm": [240], "omnidirectional": True}
        plan = write_plan(folder, top={"rules": [rule]}, tests=["timing"], **grid)
        files = plan, write_chamber(folder, sim), folder / "runs"
        result = threemeter.measure(*files, ask=ask, clock=sim.clock)
    return result.to_dict()["transmitters"][0]["findings"][-1], len(presses)


def test_a_device_that_sends_again_after_its_release_fails(tmp_path):
    # It is pressed after 3 s, and is silent from 0.5 s to 7.5 s after that.
    finding, _ = timed(
        tmp_path, {"transmission_s": 8}, lambda sim, _: sim.disturb(Pause(at_s=3.5, for_s=7))
    )
    assert finding["verdict"] == "fail"
    assert finding["transmission_s"] == pytest.approx(8, abs=0.03)


@pytest.mark.parametrize("field_dbuv_m", [75, 110])
def test_a_foreign_burst_is_not_timed_for_the_device(tmp_path, field_dbuv_m):
    burst = Interferer(frequency_mhz=433.92, field_dbuv_m=field_dbuv_m, at_s=14, for_s=0.1)

    def meanwhile(sim, press):
        if press == 1:
            sim.disturb(burst)

    finding, presses = timed(tmp_path, {"transmission_s": 2}, meanwhile)
    assert finding["verdict"] == "pass"
    assert finding["transmission_s"] == pytest.approx(2, abs=0.03)
    assert presses == 2 or field_dbuv_m == 110


def test_a_capture_that_ends_while_the_device_sends_is_no_pass(tmp_path):
    finding, _ = timed(tmp_path, {"transmission_s": 9}, lambda sim, _: sim.press_once(after_s=22))
    assert finding["verdict"] == "inconclusive"


def test_a_periodic_device_is_timed_finely_on_601_points(tmp_path):
    finding, _ = timed(tmp_path, {"transmission_s": 0.9}, rule="fcc-15.231e", trace_points=601)
    assert finding["verdict"] == "pass"
    assert finding["transmission_s"] == pytest.approx(0.9, abs=0.014)
    assert finding["silence_s"] > 27


def test_601_points_do_not_fail_a_device_that_stops_just_in_time(tmp_path):
    finding, presses = timed(
        tmp_path, {"transmission_s": 4.98, "modulation": "cw"}, trace_points=601
    )
    assert (finding["verdict"], presses) == ("pass", 2)
