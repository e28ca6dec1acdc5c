"""The duty cycle of captures made by hand."""

import math

import numpy as np
import pytest

from tests.analysis.traces import dbm, trace
from threemeter.analysis.duty import duty_of
from threemeter.analysis.readings import AverageRead


@pytest.mark.parametrize(("rms_cycle", "used"), [(0.25, 0.25), (0.33, 0.33), (0.05, 1), (0.5, 1)])
def test_when_the_two_routes_disagree_the_higher_counts_or_no_duty_at_all(rms_cycle, used):
    rms_db = 10 * math.log10(rms_cycle)
    step = AverageRead(
        "Fob",
        "X",
        peak=trace([-40] * 1000),
        average=trace([-40 + 20 * math.log10(0.25)] * 1000, detector="voltage-average"),
        rms=trace([-40 + rms_db] * 1000, detector="rms"),
    )
    duty = duty_of([step])
    assert duty.cycle == pytest.approx(used, rel=0.01)
    assert duty.gap_db == pytest.approx(20 * math.log10(rms_cycle / 0.25), abs=0.02)


def keyed(on, off, count):
    return np.tile([0.0] * off + [1.0] * on, count)


def capture(volts, step_s=1e-3, detector="voltage-average", **settings):
    """A carrier of 1 is at -40 dBm."""
    return trace(dbm(volts) - 40, sweep_time_s=len(volts) * step_s, detector=detector, **settings)


def read(volts, step_s=1e-3, **others):
    captures = {"peak": trace([-40] * 100), "average": capture(volts, step_s), **others}
    return AverageRead("Fob", "X", **captures)


def test_the_worst_100_ms_and_one_train():
    """10 ms in every 30: four pulses fit in 100 ms."""
    duty = duty_of([read(keyed(10, 20, 20))])
    assert (duty.cycle, duty.period_s, duty.train_cycle) == pytest.approx((0.4, 0.03, 1 / 3))
    assert (duty.rms_cycle, duty.gap_db) == (None, None)


def test_a_train_over_100_ms_gives_no_average_of_its_own():
    duty = duty_of([read(keyed(10, 110, 5))])
    assert (duty.cycle, duty.period_s) == pytest.approx((0.1, 0.12))
    assert duty.train_cycle is None


def test_the_densest_capture_counts():
    trains = [keyed(on, 50 - on, 10) for on in (10, 20, 5)]
    duty = duty_of([read(train, rms=capture(train, detector="rms")) for train in trains])
    assert (duty.cycle, duty.rms_cycle, duty.gap_db) == pytest.approx((0.4, 0.4, 0), abs=1e-6)


@pytest.mark.parametrize(("off", "cycle", "period_s"), [(4, 0.96, 0.1), (2, 1, None)])
def test_over_97_percent_is_a_carrier_that_never_stops(off, cycle, period_s):
    duty = duty_of([read(keyed(100 - off, off, 5))])
    assert (duty.cycle, duty.period_s) == pytest.approx((cycle, period_s), abs=1e-6)


def test_silence_still_has_a_level_in_decibels():
    assert duty_of([read(np.zeros(200))]).cycle == 1e-5


@pytest.mark.parametrize(
    ("rms_cycle", "cycle", "has_train"),
    [(0.22, 0.2, True), (0.18, 0.2, True), (0.23, 0.23, False), (0.17, 0.2, False)],
)
def test_the_routes_agree_within_1_db(rms_cycle, cycle, has_train):
    """1 dB either side of 0.2 is 0.178 to 0.224."""
    rms = capture(np.full(500, math.sqrt(rms_cycle)), detector="rms")
    duty = duty_of([read(keyed(10, 40, 10), rms=rms)])
    assert (duty.cycle, duty.rms_cycle) == pytest.approx((cycle, rms_cycle), rel=0.01)
    assert (duty.train_cycle is not None) is has_train


def test_noise_between_the_pulses_is_not_on_time():
    """Noise of RMS 0.1 averages 0.0886 in volts (Rayleigh), and adds 0.01 in power."""
    on = keyed(10, 40, 10)
    average = capture(np.where(on, 1, 0.08862), noise_dbm=-60)
    rms = capture(np.sqrt(on + 0.01), detector="rms", noise_dbm=-60)
    duty = duty_of([read(on, average=average, rms=rms)])
    assert (duty.cycle, duty.rms_cycle) == pytest.approx((0.2, 0.2), rel=1e-3)
    assert duty.gap_db == pytest.approx(0, abs=0.01)


def test_doubt_about_the_carrier_raises_the_duty_cycle():
    """Noise may be 2 % of this peak: 2.508 standard deviations, among 100 values."""
    noise_dbm = dbm(math.sqrt(2) * 0.02 / 2.508) - 40
    peak = trace([-40] * 100, sweep_time_s=1e-3, noise_dbm=noise_dbm)
    assert duty_of([read(keyed(10, 40, 10), peak=peak)]).cycle == pytest.approx(0.204, rel=1e-3)


def kinds_of(duty):
    return [(round(kind.width_us), kind.count) for kind in duty.kinds]


def test_pulses_that_the_long_capture_resolves_are_counted_in_the_worst_window():
    volts = np.zeros(500)
    for start, width in ((50, 6), (194, 3), (200, 10), (240, 3), (290, 10), (304, 3), (420, 6)):
        volts[start : start + width] = 1
    duty = duty_of([read(volts, details=(capture(keyed(30, 30, 4), 100e-6),))])
    assert (duty.cycle, duty.window_start_s) == pytest.approx((0.23, 0.2))
    assert kinds_of(duty) == [(3000, 1), (10_000, 2)]
    assert (duty.kinds_in_window, duty.kinds_seen_in_s) == (True, 0.1)


def test_shorter_pulses_are_counted_in_the_detail_captures():
    detail = capture(keyed(20, 30, 4), 100e-6)  # the last pulse is cut by the capture's end
    wider = capture(keyed(40, 10, 4), 100e-6)
    duty = duty_of([read(keyed(2, 3, 100), details=(detail, wider))])
    assert kinds_of(duty) == [(2000, 3), (4000, 3)]
    assert (duty.kinds_in_window, duty.kinds_seen_in_s) == (False, pytest.approx(0.04))


def test_a_steady_carrier_has_no_pulses():
    duty = duty_of([read(np.ones(500), details=(capture(keyed(20, 30, 4), 100e-6),))])
    assert (duty.cycle, duty.kinds, duty.kinds_in_window) == (1, (), False)


def test_a_carrier_is_unbroken_only_if_it_never_stops():
    assert duty_of([read(np.ones(500))]).unbroken
    assert not duty_of([read(keyed(49, 1, 10))]).unbroken
    assert not duty_of([read(np.concatenate([np.ones(300), keyed(2, 3, 40)]))]).unbroken
