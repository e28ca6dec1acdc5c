import math

import pytest

from tests.rules.cases import OUTSIDE, finding, redo_steps, says
from threemeter.analysis.measurement import Measurement

B, E = "fcc-15.231", "fcc-15.231e"


def measured(rule=B, plan=None, **keys):
    keys = {"peak_dbuv_m": 90, "average_dbuv_m": 80, "distance_m": 3, "readings": (), **keys}
    return finding(rule, measurements={"433.92 MHz": Measurement(**keys)}, **(plan or {}))


@pytest.mark.parametrize(
    ("frequency", "b_uv_m", "e_uv_m"),
    [
        (40.66, 2250, 1000),
        (40.70, 2250, 1000),
        (70, 1250, 500),
        (129.9, 1250, 500),
        (130.44, 1275, 510),
        (173.56, 3725, 1490),
        (174.1, 3750, 1500),
        (259.9, 3750, 1500),
        (260.21, 3758.75, 1503.5),
        (315, 6041.67, 2416.67),
        (433.92, 10996.67, 4398.67),
        (469.79, 12491.25, 4996.5),
        (470.1, 12500, 5000),
    ],
)
def test_limits(frequency, b_uv_m, e_uv_m):
    for rule, limit in ((B, b_uv_m), (E, e_uv_m)):
        found = finding(rule, frequency_mhz=frequency, field_dbuv_m=50)
        assert found["average_limit_dbuv_m"] == pytest.approx(20 * math.log10(limit), abs=1e-4)
        assert found["peak_limit_dbuv_m"] == found["average_limit_dbuv_m"] + 20
        assert says(found, "fundamental only")


@pytest.mark.parametrize("frequency", [40.659, 40.701, 69.99])
def test_outside_the_bands(frequency):
    assert finding(B, frequency_mhz=frequency, field_dbuv_m=50)["verdict"] == OUTSIDE


@pytest.mark.parametrize(
    ("frequency", "verdict"),
    [(399.8, "pass"), (399.9, "fail"), (410, "fail"), (410.1, "pass"), (40_000, "fail")],
)
def test_no_fundamental_in_a_restricted_band(frequency, verdict):
    found = finding(B, frequency_mhz=frequency, field_dbuv_m=50)
    assert found["verdict"] == verdict
    assert ("15.205" in found["conclusion"]) == (verdict == "fail")


@pytest.mark.parametrize(
    ("frequency", "limit"),
    [(40.67, 20), (40.695, 10), (70, 175), (433.92, 1084.8), (900, 2250), (901, 4505)],
)
def test_bandwidth(frequency, limit):
    keys = {"frequency_mhz": frequency, "field_dbuv_m": 50}
    found = finding(B, **keys, bandwidth_20db_khz=limit)
    assert (found["verdict"], found["bandwidth_limit_khz"]) == ("pass", pytest.approx(limit))
    redo_steps(found["steps"])
    assert finding(B, **keys, bandwidth_20db_khz=limit + 0.1)["verdict"] == "fail"
    assert says(finding(B, **keys), "levels alone")


def test_the_average_follows_the_pulse_duty_and_nothing_else():
    keys = {"field_dbuv_m": 90, "duty_cycle": 0.01, "tune_up_db": 3}
    assert finding(B, **keys)["margin_db"] == pytest.approx(80.8252 - 90, abs=1e-4)
    assert finding(B, **keys, pulse_duty_cycle=0.1)["average_dbuv_m"] == pytest.approx(70)


def test_another_distance_is_scaled_to_3_m():
    found = finding(B, field_dbuv_m=61, distance_m=30)
    assert (found["peak_dbuv_m"], found["verdict"]) == (pytest.approx(81), "fail")
    assert says(found, "scaled to 3 m")
    found = finding(B, field_dbuv_m=70, average_dbuv_m=60, distance_m=4)
    levels = {step["symbol"]: step["value"] for step in found["steps"]}
    assert (levels["E_pk"], levels["E_av"]) == pytest.approx((72.4988, 62.4988), abs=1e-4)


@pytest.mark.parametrize(
    ("keys", "verdict"),
    [
        ({"conducted_dbm": -30}, OUTSIDE),
        ({"average_dbuv_m": 70}, OUTSIDE),
        ({"average_dbuv_m": 81}, "fail"),
        ({"average_dbuv_m": 80, "pulse_duty_cycle": 0.1}, "pass"),
        ({"average_dbuv_m": 80, "pulse_duty_cycle": 0.05}, "fail"),
    ],
)
def test_an_unknown_peak_is_no_pass(keys, verdict):
    assert finding(B, **keys)["verdict"] == verdict


def test_the_train_average_counts_only_when_the_plan_asks():
    keys = {"average_dbuv_m": 81, "train_average_dbuv_m": 80.5}
    assert measured(**keys)["verdict"] == "fail"
    assert measured(plan={"train_average": True}, **keys)["verdict"] == "pass"
    assert measured(plan={"train_average": True}, average_dbuv_m=81)["verdict"] == "fail"


def test_an_upper_bound_on_the_bandwidth_can_pass_but_not_fail():
    assert measured(bandwidth_20db_khz=3, bandwidth_limited_by_rbw=True)["verdict"] == "pass"
    assert measured(bandwidth_20db_khz=2000, bandwidth_limited_by_rbw=True)["verdict"] == OUTSIDE


@pytest.mark.parametrize(
    ("seen_duty", "unbroken", "declared", "average"),
    [
        (1.0, True, 0.1, 70),
        (1.0, False, 0.1, 90),  # 100 ms of carrier, then pulses
        (0.92, False, 0.1, 89.28),
        (0.316, False, 0.1, 80),
        (0.1, False, 0.5, 83.98),
    ],
)
def test_a_declared_duty_replaces_only_a_plain_carrier_or_a_lower_one(
    seen_duty, unbroken, declared, average
):
    seen = {"pulse_duty_cycle": seen_duty, "average_dbuv_m": 90 + 20 * math.log10(seen_duty)}
    found = measured(plan={"pulse_duty_cycle": declared}, unbroken=unbroken, **seen)
    assert found["average_dbuv_m"] == pytest.approx(average, abs=0.01)


@pytest.mark.parametrize(
    ("channel", "keys", "verdict"),
    [
        (399.8, {"carrier_mhz": 400.0}, "fail"),
        (399.8, {"carrier_mhz": 399.85, "bandwidth_20db_khz": 90}, "pass"),
        (399.8, {"carrier_mhz": 399.85, "bandwidth_20db_khz": 110}, "fail"),
        (399.8, {"carrier_mhz": 399.8, "other_channels_mhz": (400.1,)}, "fail"),
        (410.1, {"carrier_mhz": 410.05, "bandwidth_20db_khz": 110}, "fail"),
        (40.68, {"carrier_mhz": 40.78}, "fail"),
        (40.68, {"carrier_mhz": 40.69, "bandwidth_20db_khz": 18}, "pass"),
        (40.68, {"carrier_mhz": 40.69, "bandwidth_20db_khz": 22}, "fail"),
        (70.1, {"carrier_mhz": 69.95}, "fail"),
    ],
)
def test_the_bands_are_judged_on_all_that_was_measured(channel, keys, verdict):
    plan = {"frequency_mhz": channel, "transmitter": [{"name": "433.92 MHz"}]}
    assert measured(plan=plan, peak_dbuv_m=50, average_dbuv_m=40, **keys)["verdict"] == verdict


@pytest.mark.parametrize(
    ("peak", "average", "bounds", "verdict"),
    [
        (90, 80, ("peak", "average"), "pass"),
        (90, 82, ("average",), "inconclusive"),
        (102, 82, ("peak",), "inconclusive"),
        (102, 82, ("average",), "fail"),
    ],
)
def test_an_upper_bound_on_a_level_can_pass_but_not_fail(peak, average, bounds, verdict):
    found = measured(peak_dbuv_m=peak, average_dbuv_m=average, upper_bounds=bounds)
    assert found["verdict"] == verdict


def test_a_declared_denser_duty_cycle_outranks_the_samples_train():
    """90 dBµV/m at a duty cycle of 0.5 is 83.98, over the limit of 80.83."""
    plan = {"train_average": True, "pulse_duty_cycle": 0.5}
    found = measured(plan=plan, average_dbuv_m=70, pulse_duty_cycle=0.1, train_average_dbuv_m=69)
    assert (found["verdict"], found["average_dbuv_m"]) == ("fail", pytest.approx(83.98, abs=0.005))
