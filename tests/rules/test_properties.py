import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.rules.cases import EXPOSURE_RULES, OUTSIDE, finding, redo, redo_steps, result
from threemeter.figures import figure
from threemeter.rules.catalog import RULES


def logarithmic(low, high):
    return st.integers(round(low * 1000), round(high * 1000)).map(lambda n: 10 ** (n / 1000))


powers = logarithmic(-2, 4)
settings = st.fixed_dictionaries(
    {
        "frequency_mhz": logarithmic(0.9, 3.8) | st.sampled_from([13.56, 100, 433.92, 2450]),
        "separation_mm": st.integers(0, 600).map(lambda n: n / 10) | st.integers(0, 500),
        "exposure": st.sampled_from(["head-body", "extremity"]),
        "population": st.sampled_from(["general", "occupational"]),
        "rss102_stricter_row": st.booleans(),
        "rss102_interpolate_distance": st.booleans(),
    }
)
each_rule = pytest.mark.parametrize("rule", EXPOSURE_RULES)


def passes(rule, **keys):
    return finding(rule, **keys)["verdict"] in ("exempt", "pass")


@each_rule
@given(settings, powers, logarithmic(0, 1), st.integers(-10, 10))
def test_more_power_never_turns_a_miss_into_an_exemption(rule, keys, power, factor, gain):
    keys |= {"gain_dbi": gain}
    assert passes(rule, conducted_mw=power, **keys) >= passes(
        rule, conducted_mw=power * factor, **keys
    )


@each_rule
@given(settings, powers | st.sampled_from([0.5, 1, 20, 23.5]), st.integers(-10, 10))
def test_equal_inputs_in_other_units_give_equal_results(rule, keys, power, gain):
    dbm = 10 * math.log10(power)
    volts_per_metre = math.sqrt(30 * 10 ** ((dbm + gain - 30) / 10)) / 10
    first, *others = (
        finding(rule, gain_dbi=gain, **keys, **level)
        for level in (
            {"conducted_mw": power},
            {"conducted_dbm": dbm},
            {"eirp_dbm": dbm + gain},
            {"eirp_mw": power * 10 ** (gain / 10)},
            {"field_dbuv_m": 20 * math.log10(volts_per_metre * 1e6), "distance_m": 10},
            {"conducted_mw": power * 0.4, "tune_up_db": 10, "duty_cycle": 0.25},
        )
    )
    for other in others:
        assert other["verdict"] == first["verdict"]
        for key in ("power_mw", "margin_db", "value_rounded"):
            assert other.get(key, -1) == pytest.approx(first.get(key, -1), rel=1e-9, abs=1e-9)


@each_rule
@given(settings, powers, st.sampled_from(["conducted_mw", "eirp_mw"]), st.sampled_from([0, 2.5]))
def test_headroom_fed_back_sits_on_the_edge(rule, keys, power, level, guard_band):
    keys |= {level: power, "guard_band_db": guard_band}
    found = finding(rule, **keys)
    if found["verdict"] == OUTSIDE:
        return
    room = found["headroom"]
    highest = power * room["max_power_mw"] / found["power_mw"]
    assert passes(rule, **keys | {level: highest})
    assert not passes(rule, **keys | {level: highest * 1.0002})
    assert passes(rule, **keys | {level: power * 10 ** (room["max_increase_db"] / 10)})
    least = room["min_separation_mm"]
    if least is None:
        assert not any(passes(rule, **keys | {"separation_mm": mm}) for mm in (50, 199, 201, 900))
    elif least <= 100_000:
        step = 1 if rule == "kdb447498-v06" else 0.1
        assert passes(rule, **keys | {"separation_mm": least})
        for nearer in (least - step, least / 2) if least else ():
            assert not passes(rule, **keys | {"separation_mm": nearer}) or nearer > least - step
    for key, beyond in (("min_gain_dbi", -0.011), ("max_gain_dbi", 0.011)):
        if key in room and abs(room[key]) < 79:
            assert passes(rule, **keys, gain_dbi=room[key])
            assert not passes(rule, **keys, gain_dbi=room[key] + beyond)


levels = st.fixed_dictionaries(
    {"field_dbuv_m": st.integers(40, 130)},
    optional={
        "distance_m": st.sampled_from([1, 10]),
        "pulse_duty_cycle": logarithmic(-2, 0),
        "bandwidth_20db_khz": logarithmic(1, 4),
        "eirp_mw": powers,
        "conducted_mw": powers,
        "gain_dbi": st.integers(-15, 10),
        "tune_up_db": st.integers(0, 3),
        "duty_cycle": logarithmic(-2, 0),
    },
) | st.fixed_dictionaries({"conducted_dbm": st.integers(-30, 30), "gain_dbi": st.integers(-9, 9)})


@given(settings, levels)
def test_every_step_can_be_redone_from_its_inputs_and_from_their_print(keys, level):
    transmitter = result(rules=list(RULES), **keys, **level)["transmitters"][0]
    steps = [step for part in (transmitter, *transmitter["findings"]) for step in part["steps"]]
    redo_steps(steps)
    for step in steps:
        if step["formula"]:
            printed = {name: float(figure(value)) for name, value in step["inputs"].items()}
            tolerance = {"abs": 0.002} if step["unit"].startswith("dB") else {"rel": 3e-4}
            assert redo(step["formula"], printed) == pytest.approx(step["value"], **tolerance)


def ends(low, high):
    return st.sampled_from([low, high])


@given(
    st.fixed_dictionaries(
        {
            "frequency_mhz": st.sampled_from([0.001, 0.3, 40.66, 433.92, 300_000]),
            "separation_mm": ends(0, 100_000),
            "field_dbuv_m": ends(-60, 220),
            "distance_m": ends(0.01, 1000),
            "tune_up_db": ends(0, 40),
            "duty_cycle": ends(1e-9, 1),
            "pulse_duty_cycle": ends(1e-9, 1),
        },
        optional={"gain_dbi": ends(-100, 80), "conducted_mw": ends(1e-20, 1e10)},
    )
)
def test_the_most_extreme_inputs_give_finite_figures(keys):
    members = [{"name": "A"}, {"name": "B"}]
    document = result(rules=list(RULES), transmitter=members, simultaneous=[["A", "B"]], **keys)
    assert json.loads(json.dumps(document, allow_nan=False)) == document
