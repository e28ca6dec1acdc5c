"""The arithmetic on raw traces, against figures worked by hand."""

import math

import numpy as np
import pytest

from threemeter.levels import pulses
from threemeter.levels.bandwidth import bandwidth_of
from threemeter.levels.coverage import widest_gap
from threemeter.levels.duty import duty_of
from threemeter.levels.readings import AverageRead
from threemeter.levels.trace import Trace, peak_of


def trace(levels_dbm, **settings):
    defaults = {
        "center_hz": 433.92e6,
        "span_hz": 0,
        "rbw_hz": 100e3,
        "vbw_hz": 300e3,
        "sweep_time_s": 1.0,
        "detector": "peak",
        "attenuation_db": 10,
        "reference_dbm": -10,
        "preamp": False,
        "noise_dbm": -200,
    }
    return Trace(levels_dbm=np.asarray(levels_dbm, dtype=float), **{**defaults, **settings})


def test_the_window_slides_to_the_densest_stretch():
    values = [0] * 30 + [1] * 4 + [0] * 3 + [1] * 3 + [0] * 30
    assert pulses.worst_window(values, 0.01) == pytest.approx((0.7, 0.3))
    assert pulses.worst_window([1, 0, 0, 0], 0.01) == (0.25, 0.0)


@pytest.mark.parametrize(
    ("train", "duty"),
    [
        (((10_000, 20_000),), 0.4),  # four pulses begin within 100 ms
        (((5_000, 195_000),), 0.05),
        (((30_000, 200_000), (20_000, 10_000)), 0.5),  # the worst window spans the loop's seam
        (((150_000, 1),), 1.0),
    ],
)
def test_declared_pulses(train, duty):
    assert pulses.looped_duty(train) == pytest.approx(duty)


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


@pytest.mark.parametrize(("rms_db", "used"), [(10 * math.log10(0.25), 0.25), (-3.0103, 0.5)])
def test_when_the_two_duty_routes_disagree_the_higher_counts(rms_db, used):
    step = AverageRead(
        "Fob",
        "X",
        peak=trace([-40] * 1000),
        average=trace([-40 + 20 * math.log10(0.25)] * 1000, detector="voltage-average"),
        rms=trace([-40 + rms_db] * 1000, detector="rms"),
    )
    duty = duty_of([step])
    assert duty.cycle == pytest.approx(used, rel=0.01)
    assert duty.gap_db == pytest.approx(20 * math.log10(used / 0.25), abs=0.02)


def test_an_end_of_the_range_bounds_a_gap():
    assert widest_gap([10, 20, 300, 400], (0, 360)) == (20, 300)
    assert widest_gap([100, 110], (100, 400)) == (110, 400)
