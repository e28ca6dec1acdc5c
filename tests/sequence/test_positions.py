"""What the axes do around a search: late readouts, parking, whole cuts and fine grids."""

import itertools
import tracemalloc
from dataclasses import replace
from unittest import mock

import pytest

from benchmarks import bare
from benchmarks.search import ideal, late
from tests.bench import measure_in, virtual_chamber
from threemeter.analysis.cuts import measured_cuts
from threemeter.analysis.readings import Sample
from threemeter.analysis.response import answers_to_axis, answers_to_polarization
from threemeter_sims import Pause, Scenario
from threemeter_sims.everyday import everyday_scenario

pytestmark = pytest.mark.usefixtures("no_exhibit")


@pytest.mark.slow(quick=3)
@pytest.mark.parametrize(
    "scenario",
    [ideal(5), *map(everyday_scenario, (52, 240, 310, 326, 337)), late(2), late(7)],
    ids=[
        "far lobe",
        "height",
        "equal lobes",
        "steep start",
        "unseen lobe",
        "cable",
        "late",
        "later",
    ],
)
def test_finds_the_maximum_in_an_everyday_room(scenario):
    run = bare.measure(scenario)
    assert bare.misses_db(run.room.pattern, bare.places(run))["miss_db"] < 0.2


@pytest.mark.slow
def test_a_quick_table_that_is_read_late_does_not_look_like_a_fading_device(tmp_path):
    scenario = replace(late(2), readout_lag_s=0.5, readout_period_s=0.2)
    assert (scenario.table_speed_deg_s, scenario.table_backlash_deg) == (30, 2)
    with virtual_chamber(scenario) as sim:
        assert measure_in(sim, tmp_path)["peak_dbuv_m"] == pytest.approx(85, abs=0.2)


def test_the_table_is_parked_and_the_mast_lowered_before_each_prompt(tmp_path):
    seen = []
    with virtual_chamber({"start_azimuth_deg": 200, "start_height_cm": 300}) as sim:

        def turn(text):
            seen.append((*sim.truth.position()[:2], sim.truth.motors_running()))
            sim.obey(text)

        point = {"azimuths_deg": [141], "heights_cm": [242]}
        measure_in(sim, tmp_path, ask=turn, orientations=["X", "Y"], **point)
    assert seen == [(360, 100, False), (0, 100, False)]  # whichever end of the turn is nearer


def test_pattern_cuts_give_one_whole_turn_and_height_scan_through_each_maximum():
    for peak in bare.measure(everyday_scenario(1), pattern_cuts=True).peaks.values():
        samples = [(s.azimuth_deg, s.height_cm, s.level_dbm) for s in peak.samples]
        (around,), (upward,) = measured_cuts(samples, peak.azimuth_deg, peak.height_cm)
        assert (around[0][0], around[-1][0]) == pytest.approx((0, 360), abs=4)
        assert (upward[0][0], upward[-1][0]) == pytest.approx((100, 400), abs=4)


def test_a_grid_is_read_and_never_fitted():
    with mock.patch("threemeter.sequence.search.Pattern", side_effect=AssertionError):
        run = bare.measure(Scenario(), azimuth_step_deg=30, height_step_cm=50)
    for peak in run.peaks.values():
        assert len({(s.azimuth_deg, s.height_cm) for s in peak.samples}) == 12 * 7
        assert peak.trace.highest_dbm == pytest.approx(
            max(sample.level_dbm for sample in peak.samples), abs=0.2
        )


def test_the_axes_are_proved_from_a_fine_grid_in_little_memory():
    """Every pair of its 7,320 points would take 860 MB."""
    places = itertools.product(range(0, 360, 3), range(100, 401, 5))
    samples = [Sample(0, deg, cm, -40 - deg / 60) for deg, cm in places]
    tracemalloc.start()
    answers = [answers_to_axis(samples, axis, 0.5) for axis in (0, 1)]
    turned = answers_to_polarization(samples, samples, 0.5)
    _, most_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert (answers, turned) == ([True, False], False)
    assert most_bytes < 80e6


def test_a_pause_while_a_grid_stands_at_the_maximum_does_not_lose_it(tmp_path):
    grid, moved, pauses = {"azimuths_deg": [81, 141, 201], "heights_cm": [242]}, [], []

    def pause_at_the_second_point(sweep):
        if sweep.moving:
            moved.append(sweep)
        elif moved and not pauses:
            pauses.append(Pause(for_s=1.5))
            return pauses[0]
        return None

    with virtual_chamber({"start_azimuth_deg": 81, "start_height_cm": 242}) as sim:
        fields = [sim.truth.field_dbuv_m("horizontal", deg, 242) for deg in grid["azimuths_deg"]]
        sim.on_sweep(pause_at_the_second_point)
        found = measure_in(sim, tmp_path, **grid)
    assert pauses
    assert fields[1] > max(fields[0], fields[2]) + 3
    assert found["peak_dbuv_m"] == pytest.approx(fields[1], abs=0.2)
