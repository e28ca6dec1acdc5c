"""What a device, a cable or a neighbour may do during a spurious scan, on a short turn."""

from dataclasses import replace
from functools import partial

import pytest

import threemeter
from tests.bench import virtual_chamber, write_plan, write_two_path_chamber
from tests.sequence.test_spurious import ALL, DUTY_DB, session_in
from threemeter.analysis.prescan import Look
from threemeter.errors import SignalError
from threemeter.inputs.plan import load_plan
from threemeter.jobs.connection import euts_of
from threemeter.record.inputs import load_chamber
from threemeter.sequence.procedure import Procedure
from threemeter.sequence.spurious.climb import climb
from threemeter.sequence.spurious.follower import Follower, watch_on
from threemeter_sims.device import Interferer, Pause

pytestmark = pytest.mark.usefixtures("no_exhibit")

#: Strongest at 180°, in horizontal polarization.
LYING = [{"direction": [0, 1, 0]}]
THIRD = {"harmonic": 3, "peak_dbuv_m": 68, "dipoles": LYING}
RARE = {"burst_s": 0.2, "burst_interval_s": 6}
ROOM = {
    "analyzer_top_mhz": 1400,
    "trace_points": 601,
    "table_speed_deg_s": 24,
    "mast_speed_cm_s": 30,
    "table_limits_deg": [140, 210],
    "mast_limits_cm": [100, 150],
    "horn": {},
}
GRID = {"azimuths_deg": [140], "heights_cm": [100], "omnidirectional": True}


def go_on(folder, steps, device, *, stop_at="Repeat this step?", **room):
    """Do the tasks that `steps` lack, and add theirs. The operator declines one prompt."""

    def ask(text):
        sim.obey(text)
        return stop_at not in text

    scenario = {**ROOM, "device": device, **room}
    with virtual_chamber(scenario) as sim, session_in(sim, folder) as (session, *_):
        plan = load_plan(write_plan(folder, tests=["spurious"], **GRID))
        euts = euts_of(plan, load_chamber(folder / "chamber.toml"))
        Procedure(replace(session, method=plan.measurement, finished=steps, ask=ask), euts).run()
    return euts[0].paths[1]


@pytest.fixture(scope="module")
def below_1_ghz(tmp_path_factory):
    """The steps up to the change of antenna."""
    folder, steps = tmp_path_factory.mktemp("bilog"), []
    with pytest.raises(KeyboardInterrupt):
        go_on(folder, steps, {"spurs": [THIRD]}, stop_at="horn", table_limits_deg=[60, 240])
    return steps


def with_no_harmonic(steps):
    return [*steps[:-1], replace(steps[-1], beyond=())]


def measured(folder, device, answer, tests, **room):
    """The result of a device with rare bursts."""
    with virtual_chamber({**ROOM, "device": {**RARE, **device}, **room}) as sim:
        plan = write_plan(folder, tests=tests, burst_interval_s=6, **GRID)
        files = plan, write_two_path_chamber(folder, sim), folder / "runs"
        result = threemeter.measure(*files, ask=partial(answer, sim), clock=sim.clock)
    return result.to_dict()["transmitters"][0]


def harmonic(transmitter, number):
    return next(row for row in transmitter["measurement"]["emissions"] if row["harmonic"] == number)


def test_a_harmonic_that_the_horn_reads_far_lower_is_refused(below_1_ghz, tmp_path):
    device = {"spurs": [{**THIRD, "peak_dbuv_m": 48}]}
    with pytest.raises(SignalError, match=r"Harmonic 3 reads \d+ dB lower on the path horn"):
        go_on(tmp_path, [*below_1_ghz], device)


def test_a_fade_on_the_horn_is_refused_with_no_harmonic_to_show_it(below_1_ghz, tmp_path):
    device = {"fades_at_s": 14, "fade_s": 3, "fade_db": 5}
    with pytest.raises(SignalError, match="faded by"):
        go_on(tmp_path, with_no_harmonic(below_1_ghz), device)


def test_a_device_that_is_dead_on_the_horn_is_not_below_the_noise(below_1_ghz, tmp_path):
    with pytest.raises(SignalError, match="stopped or faded, so the scan"):
        go_on(tmp_path, with_no_harmonic(below_1_ghz), {"silent": True})


def test_a_pause_through_one_polarization_hides_nothing(below_1_ghz, tmp_path):
    steps = [*below_1_ghz]
    horn = go_on(tmp_path, steps, {"spurs": [THIRD], "pauses": [{"for_s": 17}]})
    [third] = steps[-1].signals
    field_dbuv_m = third.peak.highest_dbm + horn.offset_db(1301.76, third.polarization)
    assert field_dbuv_m == pytest.approx(68, abs=0.7)


def test_rare_bursts_keep_their_other_tests_if_there_is_no_test_mode(tmp_path):
    prompts = []

    def answer(sim, text):
        sim.obey(text)
        prompts.append(text)

    transmitter = measured(tmp_path, {"transmission_s": 0.2}, answer, ALL)
    verdicts = {one["test"]: one["verdict"] for one in transmitter["findings"][1:]}
    assert verdicts == {"fundamental": "pass", "spurious": "inconclusive", "timing": "pass"}
    assert transmitter["measurement"]["untested_mhz"] == [[30, 4339.2]]
    assert "test mode" in prompts[-1] and "transmitting" in prompts[-1]


def test_a_test_mode_is_scanned_and_foreign_bursts_stay_out_of_its_readings(tmp_path):
    """One burst fills the first two final captures, and another meets the first average."""
    burst = Interferer(frequency_mhz=867.9, field_dbuv_m=62, at_s=0, for_s=1.5)
    detectors = {"peak", "voltage-average"}

    def meet(sweep):
        is_final = not (sweep.span_hz or sweep.moving) and sweep.sweep_s > 0.39
        detector = "peak" if sweep.detector == "peak" else "voltage-average"
        if is_final and abs(sweep.center_hz - 867.9e6) < 1e5 and detector in detectors:
            detectors.remove(detector)
            return burst
        return None

    def answer(sim, text):
        sim.obey(text)
        if "test mode" in text:
            sim.set_device(replace(sim.scenario.device, burst_s=None, burst_interval_s=None))
            sim.on_sweep(meet)

    device = {"spurs": [{"harmonic": 2, "peak_dbuv_m": 66, "dipoles": LYING}]}
    found = measured(tmp_path, device, answer, ["spurious"], analyzer_top_mhz=900)
    assert not detectors
    assert harmonic(found, 2)["peak_dbuv_m"] == pytest.approx(66, abs=0.5)
    assert harmonic(found, 2)["average_dbuv_m"] == pytest.approx(66 + DUTY_DB, abs=0.5)


def test_a_climb_waits_out_a_pause_and_finds_the_lower_fringe(tmp_path):
    # At 700 MHz the rays from 0.8 m and from its image add at 1.3 m, and less well at 2.6 m.
    spur = {"frequency_mhz": 700, "peak_dbuv_m": 60, "runs": "keyed", "dipoles": LYING}
    scenario = {"device": {"spurs": [spur]}}
    with virtual_chamber(scenario) as sim, session_in(sim, tmp_path) as (session, *_):
        follower, view = Follower(session), watch_on(700e6, 0.05).view
        follower.go("horizontal", (180, 260))
        sim.disturb(Pause(for_s=55))
        start = Look(0, 180, 260, "horizontal", 0, -75, 20)
        options = {"reach_cm": 45, "patience_s": 35, "heights_cm": (110, 260)}
        top = climb(follower, session.positioners, view, start, **options)
    assert top.height_cm == pytest.approx(132, abs=10)
