"""A table whose count makes a full turn while the device makes a part of one, or none."""

from dataclasses import replace
from unittest import mock

import pytest

from benchmarks import bare
from benchmarks.search import ideal, late
from tests.bench import measure_in, virtual_chamber
from threemeter import MeasurementError
from threemeter.errors import SignalError
from threemeter_sims import Scenario, random_device
from threemeter_sims.everyday import everyday_scenario

pytestmark = pytest.mark.usefixtures("no_exhibit")
SMALL_GRID = {"azimuths_deg": [5, 40], "heights_cm": [110]}


@pytest.mark.parametrize(
    ("scenario", "slip", "method"),
    [
        (ideal(201), 0.3, {}),
        (everyday_scenario(202), 0.5, {}),
        (ideal(202), 0.8, {"azimuth_step_deg": 30, "height_step_cm": 100}),
    ],
    ids=["0.3", "0.5", "0.8 on a grid"],
)
def test_a_part_of_a_turn_gives_no_verdict(scenario, slip, method):
    with pytest.raises(SignalError, match="turntable slips") as caught:
        bare.measure(replace(scenario, table_slip=slip), **method)
    assert caught.value.code == "axis"


def test_backlash_at_a_null_is_no_slip():
    """The antenna lies along the line to the mast at 0°, where 2° change the level most."""
    scenario = replace(late(2), device=Scenario().device, surroundings=None)
    lying = replace(scenario.device.dipoles[0], direction=(1, 0.05, 0), position_cm=(0, 0, 0))
    with mock.patch("threemeter.sequence.full_turn._is_in_doubt", return_value=True) as doubt:
        bare.measure(replace(scenario, device=replace(scenario.device, dipoles=(lying,))))
    assert doubt.called


def test_a_leaning_antenna_on_a_table_that_stands_is_not_taken_for_an_upright_one(tmp_path):
    """It leans by 25°, and its horizontal field is 11 dB under its vertical one."""
    with (
        virtual_chamber(Scenario(device=random_device(10058), table_slip=1)) as sim,
        pytest.raises(MeasurementError, match="turntable slips"),
    ):
        measure_in(sim, tmp_path, **SMALL_GRID)


def test_the_operator_is_asked_although_an_upright_antenna_explains_the_pattern(tmp_path):
    with (
        virtual_chamber({"device": {"dipoles": [{}]}, "table_slip": 1}) as sim,
        pytest.raises(MeasurementError, match="turntable slips"),
    ):
        measure_in(sim, tmp_path, ask=lambda text: "?" not in text, **SMALL_GRID)
