"""Axes and rooms that are not ideal, against hand arithmetic."""

import cmath
import math

import numpy as np
import pytest

from threemeter_sims import Device, Dipole
from threemeter_sims.physics.motor import Mechanics, Motor
from threemeter_sims.physics.pattern import Pattern, Site
from threemeter_sims.scenario import Surroundings


def turned_to_90(**mechanics):
    motor = Motor(0, 10, Mechanics(**mechanics))
    motor.go(0, 90)
    return motor


def test_ramps_add_their_time_once():
    motor = turned_to_90(ramp_s=2)
    assert [motor.position(time_s) for time_s in (1, 2, 10, 11)] == [2.5, 10, 87.5, 90]
    motor.go(20, 85)  # too short for full speed: 2.5° at 5°/s² take 1 s
    assert motor.arrival_s == pytest.approx(22)


def test_a_late_readout_in_whole_degrees_trails_the_load():
    motor = turned_to_90(readout_lag_s=0.5, readout_step=1)
    assert (motor.position(3.04), motor.load(3.04)) == (25, pytest.approx(30.4))
    assert (motor.busy(9.1), motor.position(9.1)) == (False, 86)


def test_backlash_leaves_the_load_short_from_either_side():
    motor = turned_to_90(backlash=2)
    motor.go(10, 50)
    assert motor.path(np.array([9.5, 10.1, 10.3, 20])) == pytest.approx([89, 89, 88, 51])


def test_the_count_shows_coasting_and_hides_slip():
    assert turned_to_90(coast=8).position(20) == 98
    slipping = turned_to_90(slip=0.75, slips_at_s=5)
    assert (slipping.position(20), slipping.load(20)) == (90, 60)


def test_each_wall_adds_a_ray_weighted_by_the_antennas_beam():
    room = Surroundings(cross_polarization_db=200)
    device = Device(dipoles=(Dipole(direction=(0, 0, 1)),), height_m=1.0)
    expected = 0
    # Images of an upright dipole: reversed in the four walls, upright in the ceiling.
    rays = [(3, 0, 0, 1), (7, 0, 0, -0.2), (-7, 0, 0, -0.2), (3, 5, 0, -0.2), (3, 6, 0, -0.2)]
    for along, across, up, weight in [*rays, (3, 0, 9, 0.2)]:
        range_m = math.hypot(along, across, up)
        loss_db = min(12 * (math.degrees(math.acos(along / range_m)) / 65) ** 2, 15)
        wave = cmath.exp(-1j * math.tau * 433.92e6 / 299_792_458 * range_m) / range_m
        expected += weight * wave * (1 - (up / range_m) ** 2) * 10 ** (-loss_db / 20)
    _, vertical = Pattern(device, "X", Site(3, False, room)).components(
        np.zeros(1), np.full(1, 100)
    )
    assert vertical[0] == pytest.approx(expected)
