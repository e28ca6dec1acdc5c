"""Spurious emissions and timing. The figures are worked by hand from 15.231, 15.205 and 15.209."""

import json
import math

import pytest

from tests.rules.cases import redo_steps, result, says
from threemeter import InputError, Result
from threemeter.analysis import pulses
from threemeter.analysis.measurement import Emission, Measurement, Timing
from threemeter.result.codec import to_json
from threemeter.rules.catalog import EMISSION_RULES

B, E, RSS, RSS_E = EMISSION_RULES
OPEN = "inconclusive"


def findings(rule=B, seen=None, **keys):
    if seen is None:
        keys = {"field_dbuv_m": 80, **keys}
    else:
        levels = {"peak_dbuv_m": 80, "average_dbuv_m": 60, "distance_m": 3, "readings": ()}
        keys["measurements"] = {"433.92 MHz": Measurement(**levels, **seen)}
    document = result(rules=[rule], **keys)
    assert to_json(Result(document).assessment) == document
    found = {one["test"]: one for one in document["transmitters"][0]["findings"]}
    redo_steps([step for one in found.values() for step in one["steps"]])
    return found


def row(mhz, peak, duty=None, rule=B, plan=None, **levels):
    emissions = [{"frequency_mhz": mhz, "peak_dbuv_m": peak, **levels}]
    found = findings(rule, emissions=emissions, pulse_duty_cycle=duty, **plan or {})["spurious"]
    [only] = found["rows"]
    assert (found["verdict"], found.get("margin_db")) == (only["verdict"], only["margin_db"])
    return only


@pytest.mark.parametrize(
    ("given", "more", "verdict", "margin_db"),
    [
        ((867.84, 70, 0.3), {}, "pass", 1.28),
        ((1301.76, 65, 0.3), {}, "fail", -0.56),
        ((1735.68, 65, 0.3), {}, "pass", 6.28),
        ((1301.76, 75, 0.05), {}, "fail", -1.02),
        ((1301.76, 75), {}, "fail", -1.02),
        ((1301.76, 60), {}, OPEN, -6.02),
        ((406, 50, 0.1), {}, OPEN, -3.98),
        ((406, 50, 0.1), {"quasi_peak_dbuv_m": 48}, "fail", -1.98),
        ((867.84, 66, 1), {"quasi_peak_dbuv_m": 60}, "pass", 0.83),
        ((867.84, 66), {"quasi_peak_dbuv_m": 62}, OPEN, -5.17),
        ((867.84, 59.5, 0.5, E), {}, "fail", -0.61),
        ((1735.68, 59.5, 0.5, E), {}, "pass", 0.50),
        ((1260, 61, 0.5, B, {"frequency_mhz": 315}), {}, "pass", 0.64),
        ((1260, 61, 0.5, RSS, {"frequency_mhz": 315}), {}, "fail", -1.00),
        ((3905.28, 62), {"distance_m": 1}, "pass", 53.98 - 52.46),
        ((700, 70, 0.3), {}, OPEN, -9.17),  # no harmonic, so perhaps a clock
        ((700, 70, 0.3), {"keyed": True}, "pass", 1.28),
        ((1301.76, 55, 0.3), {"below_noise": True}, OPEN, -1.02),
        ((1301.76, None), {"average_dbuv_m": 50}, OPEN, None),
        ((867.84, 59, 1, B, {"guard_band_db": 2}), {}, "fail", 1.83),
        ((867.84, 55, 1, B, {"field_dbuv_m": 54}), {}, "fail", 5.83),  # above the fundamental
        ((13.56, 40), {}, "not-applicable", None),
    ],
)
def test_a_row(given, more, verdict, margin_db):
    found = row(*given, **more)
    assert (found["verdict"], found["margin_db"]) == (verdict, pytest.approx(margin_db, abs=0.01))


@pytest.mark.parametrize(
    ("fundamental", "mhz", "quasi_peak", "average"),
    [
        (433.92, 38, 40.00, None),
        (433.92, 960, 46.02, None),
        (433.92, 1000, 53.98, None),
        (433.92, 1000.1, None, 53.98),
        (433.3, 1299.9, None, 60.80),
        (433.4, 1300.2, None, 53.98),
        (100, 300, 46.02, 41.94),
    ],
)
def test_limits(fundamental, mhz, quasi_peak, average):
    limits = EMISSION_RULES[B].limits_at(fundamental, mhz)
    assert limits[1:3] == pytest.approx((quasi_peak, average), abs=0.01)


def test_a_row_more_than_20_db_under_its_limit_may_be_left_out():
    limit = 20 * math.log10(500)
    assert row(1301.76, limit - 20)["must_report"]
    assert not row(1301.76, limit - 20.01)["must_report"]


def test_the_filed_and_constructed_cases(shared):
    rules, checked = {"15.231(b)": B, "15.231(e)": E}, 0
    for case in json.loads((shared / "cases" / "emissions.json").read_bytes()):
        if (rule := rules.get(case["rule"])) is None:
            continue
        plan, duty = {"frequency_mhz": case["fundamental_mhz"]}, case["pulse_duty_cycle"]
        for want in (*case["rows"], *case.get("limit_checks", ())):
            peak, checked = want.get("peak_dbuv_m", 0), checked + 1
            if want.get("fundamental"):
                found = findings(rule, field_dbuv_m=peak, pulse_duty_cycle=duty, **plan)[
                    "fundamental"
                ]
                del want["limits_dbuv_m"]["quasi_peak"]
            else:
                found = row(want["frequency_mhz"], peak, duty, rule, plan)
                assert found["restricted"] == want["restricted"]
            for name, limit in want["limits_dbuv_m"].items():
                assert found[f"{name}_limit_dbuv_m"] == pytest.approx(limit, abs=0.01)
            for name, margin in want.get("margins_db", {}).items():
                assert found[f"{name}_margin_db"] == pytest.approx(margin, abs=0.01)
            assert found["verdict"] == want.get("verdict", "pass")
    assert checked == 40


def test_the_duty_factor_of_a_train_and_of_a_rare_burst():
    train = pulses.worst_window(([1] * 128 + [0] * 272) * 3, 1e-4, 0.04)[0]
    burst = pulses.looped_duty(((9300, 115_700),))
    assert [20 * math.log10(d) for d in (train, burst)] == pytest.approx([-9.90, -20.63], abs=0.01)


@pytest.mark.parametrize(("unbroken", "averages"), [(True, [55, 65]), (False, [65, 65])])
def test_a_plain_carrier_lends_its_declared_duty_to_its_harmonics_alone(unbroken, averages):
    levels = {"peak_dbuv_m": 65, "average_dbuv_m": 65}
    harmonic = Emission(frequency_mhz=867.84, harmonic=2, keyed=True, **levels)
    seen = {"emissions": (harmonic, Emission(frequency_mhz=700, **levels)), "unbroken": unbroken}
    found = findings(seen=seen | {"pulse_duty_cycle": 1}, pulse_duty_cycle=10**-0.5)["spurious"]
    assert [one["average_dbuv_m"] for one in found["rows"]] == pytest.approx(averages)


def test_a_gap_in_the_scan_or_a_high_floor_is_never_a_pass():
    low, high = (
        Emission(frequency_mhz=1301.76, peak_dbuv_m=db, below_noise=True) for db in (45, 56)
    )
    assert findings(seen={"emissions": (low,)})["spurious"]["verdict"] == "pass"
    assert findings(seen={"emissions": (low, high)})["spurious"]["verdict"] == OPEN
    assert findings(seen={"emissions": ()})["spurious"]["verdict"] == OPEN
    found = findings(seen={"emissions": (low,), "untested_mhz": ((3000, 4339.2),)})["spurious"]
    assert (found["verdict"], "3000 to 4339.2 MHz" in found["conclusion"]) == (OPEN, True)


@pytest.mark.parametrize(
    ("rule", "keys", "verdict"),
    [
        (B, {"transmission_s": 12.9, "held_s": 8, "activation": "manual"}, "pass"),
        (B, {"transmission_s": 12.9, "held_s": 8, "activation": "automatic"}, "fail"),
        (RSS, {"transmission_s": 5}, "pass"),
        (RSS, {"transmission_s": 5.01}, "fail"),
        (E, {"transmission_s": 0.2, "silence_s": 9}, "fail"),
        (E, {"transmission_s": 0.5, "silence_s": 14}, "fail"),
        (E, {"transmission_s": 0.5, "silence_s": 15}, "pass"),
        (RSS_E, {"transmission_s": 1.1, "silence_s": 60}, "fail"),
        (E, {"transmission_s": 0.5}, OPEN),
        (B, {"seen": {"timing": Timing(transmission_s=3, transmission_ended=False)}}, OPEN),
        (B, {"seen": {"timing": Timing(transmission_s=9, transmission_ended=False)}}, "fail"),
        (B, {"seen": {"timing": Timing(transmission_s=6)}, "transmission_s": 1}, "fail"),
        (
            E,
            {"seen": {"timing": Timing(transmission_s=1, silence_s=20, silence_ended=False)}},
            OPEN,
        ),
    ],
)
def test_timing(rule, keys, verdict):
    assert findings(rule, **keys)["timing"]["verdict"] == verdict


@pytest.mark.parametrize(("mhz", "limit_khz"), [(868.3, 2170.75), (915, 4575)])
def test_canada_limits_the_99_per_cent_bandwidth(mhz, limit_khz):
    keys = {"frequency_mhz": mhz, "bandwidth_20db_khz": 100, "bandwidth_99_khz": limit_khz + 1}
    us, canada = (findings(rule, **keys)["fundamental"] for rule in (B, RSS))
    assert us["bandwidth_limit_khz"] == canada["bandwidth_limit_khz"] == pytest.approx(limit_khz)
    assert (us["verdict"], canada["verdict"], canada["unchecked"]) == ("pass", "fail", ["rss-gen"])


def test_canada_bars_a_fundamental_from_the_tv_bands():
    verdicts = [findings(r, frequency_mhz=500)["fundamental"]["verdict"] for r in (B, RSS)]
    assert verdicts == ["pass", "fail"]


def test_a_result_claims_only_the_tests_that_it_has():
    spur = [{"frequency_mhz": 867.84, "peak_dbuv_m": 50}]
    found = findings(emissions=spur, transmission_s=1)
    assert list(found) == ["fundamental", "spurious", "timing"]
    assert not says(found["fundamental"], "fundamental only")
    alone = result(rules=B, field_dbuv_m=70)["conclusion"]
    assert alone.endswith("on the fundamental. Not judged: spurious emissions and timing.")
    assert result(rules=B, emissions=spur)["conclusion"].endswith("the fundamental and timing.")
    assert says(result(field_dbuv_m=70, emissions=spur)["transmitters"][0], "no emission rule")


@pytest.mark.parametrize(
    "bad", [{"frequency_mhz": 867.84}, {"frequency_mhz": 434, "peak_dbuv_m": 1}]
)
def test_a_row_needs_a_level_and_is_not_the_fundamental(bad):
    with pytest.raises(InputError, match=r"emissions\[1\]"):
        findings(emissions=[bad])


@pytest.mark.parametrize(
    ("heard", "limit_db"),
    [
        ({"carrier_mhz": 300.3}, 74.675),  # 41.6667 × 300 − 7083.33 = 5416.7 µV/m
        ({"carrier_mhz": 299.99}, 74.675),
        ({"carrier_mhz": 299.7}, 74.655),  # 5404.2 µV/m
        ({"carrier_mhz": 299.7, "other_channels_mhz": (300.3,)}, 74.655),
        ({"carrier_mhz": 300, "other_channels_mhz": (298,)}, 74.540),  # 5333.3 µV/m
    ],
)
def test_the_limits_are_those_of_the_carrier_with_the_lowest(heard, limit_db):
    spur = Emission(frequency_mhz=600, peak_dbuv_m=54.66, average_dbuv_m=54.66)
    plan = {"frequency_mhz": 300, "transmitter": [{"name": "433.92 MHz"}]}
    found = findings(seen={"emissions": (spur,), **heard}, **plan)
    assert found["fundamental"]["average_limit_dbuv_m"] == pytest.approx(limit_db, abs=0.0006)
    [judged] = found["spurious"]["rows"]
    assert judged["average_limit_dbuv_m"] == pytest.approx(limit_db - 20, abs=0.0006)
    assert judged["verdict"] == ("pass" if limit_db > 74.66 else "fail")
