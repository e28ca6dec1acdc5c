import pytest

from tests.rules.cases import (
    EN,
    EXEMPT,
    EXPOSURE_RULES,
    FCC,
    MPE,
    OUTSIDE,
    REQUIRED,
    RSS5,
    RSS6,
    V06,
    result,
    says,
    together,
)


def radio(frequency, power, separation=5, **keys):
    return {"frequency_mhz": frequency, "conducted_mw": power, "separation_mm": separation, **keys}


@pytest.mark.parametrize(
    ("rule", "members", "total", "limit", "verdict"),
    [
        (V06, [radio(1000, 7.5, 0), radio(4000, 7.5, 10)], 0.4, 1.6, EXEMPT),
        (V06, [radio(1000, 75, 50), radio(1000, 1, 51)], 0.6, 1.6, EXEMPT),
        (V06, [radio(1000, 1, 60)] * 4, 1.6, 1.6, EXEMPT),
        (V06, [radio(1000, 1, 60)] * 5, 2.0, 1.6, REQUIRED),
        (V06, [radio(1000, 1, 60, exposure="extremity")] * 2, 2.0, 4.0, EXEMPT),
        (V06, [radio(1000, 99, sar_w_kg=1.3), radio(1000, 7.5)], 1.5, 1.6, EXEMPT),
        (FCC, [radio(2450, 1530, 200)] * 2, 1.0, 1, EXEMPT),
        (FCC, [radio(2450, 1530, 200), radio(900, 99, sar_w_kg=1.2)], 1.25, 1, REQUIRED),
        (MPE, [radio(2450, 2513.274, 200), radio(750, 1507.964, 200)], 1.1, 1, "fail"),
        (MPE, [radio(2450, 502.6548, 200)] * 2, 0.2, 1, "pass"),
        (RSS5, [radio(450, 26), radio(2450, 4)], 0.375, 1, EXEMPT),
        (RSS6, [radio(450, 32), radio(2450, 99, sar_w_kg=1.6)], 1.25, 1, REQUIRED),
        (RSS6, [radio(450, 16, 200), radio(450, 16, 200)], 8 / 296, 1, EXEMPT),
        (EN, [radio(433.92, 12), radio(2450, 10)], 1.1, 1, REQUIRED),
        (EN, [radio(433.92, 12), radio(2450, 8)], 1.0, 1, EXEMPT),
    ],
)
def test_sums(rule, members, total, limit, verdict):
    found = together(rule, *members)
    assert found["sum"] == pytest.approx(total, rel=1e-5)
    assert (found["limit"], found["verdict"]) == (limit, verdict)
    assert (found["margin_db"] > -1e-9) == (verdict in (EXEMPT, "pass"))


@pytest.mark.parametrize(
    ("keys", "limit"),
    [
        ({}, 1.6),
        ({"exposure": "extremity"}, 4),
        ({"population": "occupational"}, 8),
        ({"population": "occupational", "exposure": "extremity"}, 20),
    ],
)
def test_a_reported_sar_is_held_against_its_own_limit(keys, limit):
    found = together(FCC, radio(900, 99, sar_w_kg=1, **keys), radio(900, 1))
    assert found["terms"][0] == 1 / limit


@pytest.mark.parametrize(
    ("frequency", "level_w_m2"),
    [(10, 2), (19.9, 2), (25, 1.7888), (100, 1.291), (1000, 2.9399), (15_000, 10)],
)
def test_beyond_20_cm_the_ratio_is_of_power_density(frequency, level_w_m2):
    found = together(RSS6, radio(frequency, 12_566.37, 1000), radio(450, 1))  # 1 W/m²
    assert found["terms"][0] == pytest.approx(1 / level_w_m2, rel=1e-4)


@pytest.mark.parametrize(
    ("exposure", "sar", "apart", "verdict"),
    [
        ("head-body", 1.0, None, REQUIRED),
        ("head-body", 1.0, 0, REQUIRED),
        ("head-body", 1.0, 63, EXEMPT),  # 2^1.5 / 63 = 0.0449
        ("head-body", 1.0, 62, REQUIRED),
        ("head-body", 1.7, 1000, REQUIRED),  # no spacing excuses a SAR above the limit
        ("extremity", 2.5, 107, EXEMPT),  # 5^1.5 / 107 = 0.1045
        ("extremity", 2.5, 106, REQUIRED),
    ],
)
def test_splsr(exposure, sar, apart, verdict):
    member = radio(900, 99, sar_w_kg=sar, exposure=exposure)
    found = together(V06, member, member, apart_mm=apart)
    assert found["verdict"] == verdict
    assert says(found, "Rounding alone") == (verdict == EXEMPT)


@pytest.mark.parametrize(
    ("powers", "apart", "verdict"),
    [
        ((0.5, 0.49), None, EXEMPT),
        ((0.5, 0.5), None, REQUIRED),
        ((1, 1), 20, EXEMPT),
        ((1, 1), 19.9, REQUIRED),
        ((1, 1.001), 20, REQUIRED),
    ],
)
def test_one_milliwatt_sources(powers, apart, verdict):
    members = [radio(13.56, power) for power in powers]
    assert together(FCC, *members, apart_mm=apart)["verdict"] == verdict


@pytest.mark.parametrize("rule", [V06, RSS5, RSS6])
def test_no_sar_is_estimated_for_a_transmitter_that_is_not_exempt(rule):
    found = together(rule, radio(2450, 12), radio(433.92, 0.1))
    assert (found["verdict"], found["sum"]) == (REQUIRED, None)
    assert says(found, "sar_w_kg")


@pytest.mark.parametrize("rule", EXPOSURE_RULES)
def test_a_member_outside_the_rule_leaves_no_sum(rule):
    separation = 200 if rule == MPE else 5
    assert together(rule, radio(900, 1, separation), radio(0.002, 1))["verdict"] == OUTSIDE
    assert together(rule, radio(900, 1, separation), {"average_dbuv_m": 70})["verdict"] == OUTSIDE


def test_v06_does_not_add_1_g_to_10_g():
    assert together(V06, radio(900, 1), radio(900, 1, exposure="extremity"))["verdict"] == OUTSIDE


def test_a_failed_sum_fails_the_result():
    members = [{"name": "A", **radio(433.92, 6.32)}, {"name": "B", **radio(2450, 2)}]
    assert result(rules=[FCC], transmitter=members)["ok"]
    assert not result(rules=[FCC], transmitter=members, simultaneous=[["A", "B"]])["ok"]


def test_a_transmitter_is_the_only_one_if_the_plan_says_so():
    assert result(eirp_mw=1)["simultaneous_statement"] == "One transmitter was evaluated."
    declared = result(eirp_mw=1, no_other_transmitter=True)
    assert "declared to have no other transmitter" in declared["simultaneous_statement"]


def test_splsr_names_its_limit_and_rounds_a_tie_up():
    member = radio(900, 99, sar_w_kg=1.125)  # 2.25^1.5 / 75 = 0.045
    found = together(V06, member, member, apart_mm=75)
    assert (found["splsr_limit"], found["splsr"][0]["value_rounded"]) == (0.04, 0.05)
    assert "SPLSR, 0.05, is above 0.04" in found["conclusion"]
