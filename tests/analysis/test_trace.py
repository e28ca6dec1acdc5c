"""A trace's peak and bandwidth, against figures worked by hand.

The highest of n standard normal values is expected at 0.564 (n = 2), 1.539 (10) and 2.508 (100),
by Harter's table of order statistics (Biometrika 48, 1961).
"""

import math

import numpy as np
import pytest

from tests.analysis.traces import dbm, trace
from threemeter.analysis.bandwidth import bandwidth_of
from threemeter.analysis.trace import peak_of


def test_the_highest_point_is_the_peak_when_noise_cannot_matter():
    peak = peak_of(trace([-90, -40.5, -40, -90]))
    assert (peak.level_dbm, peak.noise_removed_db) == (-40, 0)


def test_noise_is_taken_off_a_weak_peak_but_never_too_much():
    random = np.random.default_rng(1)
    noise = random.normal(size=(10_000, 10, 2)) @ [1, 1j] * 10 ** (-28 / 20) / math.sqrt(2)
    noisy = trace(-70 + 20 * np.log10(abs(1 + noise).max(axis=1)), noise_dbm=-98)
    assert noisy.highest_dbm > -69.2
    peak = peak_of(noisy)
    assert -70 <= peak.level_dbm <= -69.55
    assert peak.level_dbm - peak.noise_lift_db == pytest.approx(-70, abs=0.1)
    assert peak_of(trace([-70] * 1000, noise_dbm=-98)).level_dbm == pytest.approx(-70)


def test_bandwidths_of_a_gaussian():
    offsets_hz = np.linspace(-50e3, 50e3, 2001)
    shape = trace(-40 - 3.0103 * (2 * offsets_hz / 10e3) ** 2, span_hz=100e3, rbw_hz=10e3)
    found = bandwidth_of(shape, silence_s=0)
    assert found.width_hz == pytest.approx(10e3 * math.sqrt(20 / 3.0103), rel=0.01)
    assert found.occupied_99_hz == pytest.approx(2 * 2.576 * 10e3 / 2.3548, rel=0.01)
    assert found.resolved
    assert found.limited_by_rbw
    assert not bandwidth_of(trace([-40] * 101, span_hz=1e5), 0).resolved


def lifted(volts, lift):
    """100 independent noise values, whose highest is expected to add `lift`."""
    return trace(dbm(volts), sweep_time_s=1e-3, noise_dbm=dbm(math.sqrt(2) * lift / 2.508))


@pytest.mark.parametrize(
    ("volts", "lift", "level", "still_noise"),
    [
        ([1] + [0.97] * 9, 0.022, 1, 0.022),  # 0.19 dB is left in
        ([1] + [0.97] * 9, 0.025, 0.975, 0.025 * 1.539 / 2.508),  # 0.21 dB is taken off
        ([1] + [0.86] * 5 + [0.1] * 4, 0.1, 0.9, 0.1 * 1.539 / 2.508),
        ([1, 0.95, 0.95, 0.87, 0.87] + [0.84] * 5, 0.1, 0.95, 0.1 * 1.539 / 2.508),  # the tops
        ([1, 0.8, 0.8] + [0.45] * 7, 0.38, 0.8, 0.38 * 1.539 / 2.508),  # under half is no top
        ([1, 0.8, 0.8] + [0.45] * 7, 0.42, 1, 0.42),  # too near the noise to correct
        ([1] + [0.86] * 99, 0.1, 0.9, 0.1 * 0.564 / 2.508),
    ],
)
def test_what_noise_adds_to_a_peak(volts, lift, level, still_noise):
    peak = peak_of(lifted(volts, lift))
    assert peak.level_dbm == pytest.approx(dbm(level), abs=0.005)
    assert peak.noise_removed_db == pytest.approx(-dbm(level), abs=0.005)
    assert peak.noise_lift_db == pytest.approx(dbm(1 + still_noise / level), abs=0.015)


def test_the_ceiling_of_noise():
    """The highest of n noise powers averages 1 + 1/2 + … + 1/n. The ceiling is a little above."""
    for count, most_db in ((2, 2.1), (10, 1.0), (100_000, 0.2)):
        expected_db = 10 * math.log10((1 / np.arange(1, count + 1)).sum())
        noise = trace([-90], sweep_time_s=count / 100e3, noise_dbm=-100)
        assert 0 < noise.noise_ceiling_dbm + 100 - expected_db < most_db


def spectrum(levels_dbm, floor_dbm=-150, **settings):
    """101 points, 1 kHz apart, from 433.87 MHz. `levels_dbm` is by point."""
    levels = [levels_dbm.get(point, floor_dbm) for point in range(101)]
    return trace(levels, **{"span_hz": 100e3, "rbw_hz": 1e3, **settings})


def test_the_outermost_points_within_20_db_bound_the_band():
    found = bandwidth_of(spectrum({29: -60.1, 30: -60, 50: -40, 60: -59.9, 61: -60.1}), 0)
    assert (found.low_hz, found.high_hz) == pytest.approx((433.8995e6, 433.9305e6), abs=1)
    assert (found.width_hz, found.center_hz) == pytest.approx((31e3, 433.915e6), abs=1)


def test_what_the_sweep_passed_in_silence_may_belong_to_the_band():
    """100 kHz in 2 s: a silence of 0.1 s hides 5 kHz."""
    found = bandwidth_of(spectrum({40: -40, 60: -40}, sweep_time_s=2), silence_s=0.1)
    assert (found.width_hz, found.occupied_99_hz) == pytest.approx((25e3, 25e3))


def test_99_percent_leaves_half_a_percent_on_each_side():
    shares = {10: 0.004, 20: 0.002, 50: 0.988, 70: 0.002, 90: 0.004}
    levels_dbm = {point: 10 * math.log10(share) for point, share in shares.items()}
    assert bandwidth_of(spectrum(levels_dbm), 0).occupied_99_hz == pytest.approx(51e3)


def test_noise_is_no_part_of_the_99_percent():
    """The floor holds 9 % of the power, but lies under the noise's ceiling of -69 dBm."""
    found = bandwidth_of(spectrum({50: -40}, floor_dbm=-70, noise_dbm=-78), 0)
    assert found.occupied_99_hz == pytest.approx(1e3)
    above = bandwidth_of(spectrum({50: -40}, floor_dbm=-68, noise_dbm=-78), 0)
    assert above.occupied_99_hz > 50e3


@pytest.mark.parametrize(("point", "inside"), [(4, False), (5, True), (95, True), (96, False)])
def test_a_band_must_keep_off_the_outer_5_percent_of_the_span(point, inside):
    assert bandwidth_of(spectrum({50: -40, point: -50}), 0).resolved is inside


@pytest.mark.parametrize(("noise_dbm", "clear"), [(-71.2, True), (-70.8, False)])
def test_the_edge_must_clear_the_noise_by_2_db(noise_dbm, clear):
    """The ceiling of 1,000 noise values is 9.0 dB over their mean, and the edge is at -60 dBm."""
    assert bandwidth_of(spectrum({50: -40}, noise_dbm=noise_dbm), 0).resolved is clear


@pytest.mark.parametrize(("last", "limited"), [(46, True), (48, False)])
def test_under_three_and_a_half_rbws_the_filter_draws_the_band(last, limited):
    assert bandwidth_of(spectrum({40: -40, last: -40}, rbw_hz=2e3), 0).limited_by_rbw is limited
