"""Every edge of every range, from both sides. Thresholds are worked out by hand."""

import itertools

import pytest

from tests.rules.cases import (
    EN,
    EXEMPT,
    FCC,
    MPE,
    OUTSIDE,
    REQUIRED,
    RSS5,
    RSS6,
    V06,
    finding,
    says,
)
from threemeter.rules import fcc_1307, fcc_15231, fcc_mpe, rss102_tables


def at(rule, frequency, separation, **keys):
    return finding(rule, frequency_mhz=frequency, separation_mm=separation, **keys)


@pytest.mark.parametrize(
    ("rule", "inside", "outside"),
    [
        (V06, (0.01, 5), (0.00999, 5)),
        (V06, (6000, 5), (6000.001, 5)),
        (V06, (433.92, 199.9), (433.92, 200)),
        (FCC, (0.1, 5), (0.0999, 5)),
        (FCC, (100_000, 5), (100_001, 5)),
        (MPE, (0.3, 200), (0.2999, 200)),
        (MPE, (100_000, 200), (100_001, 200)),
        (MPE, (433.92, 200), (433.92, 199.9)),
        (RSS5, (0.1, 5), (0.0999, 5)),
        (RSS5, (5800, 200), (5800.1, 200)),
        (RSS6, (5800.1, 200.1), (5800.1, 200)),
        (RSS6, (0.003, 201), (0.0029, 201)),
        (RSS6, (300_000, 201), (300_000, 200)),
        (EN, (10, 5), (9.999, 5)),
        (EN, (300_000, 5), (9.999, 500)),
    ],
)
def test_range(rule, inside, outside):
    assert at(rule, *inside)["verdict"] in (EXEMPT, "pass")
    beyond = at(rule, *outside)
    assert beyond["verdict"] == OUTSIDE
    assert beyond["reason"] in beyond["conclusion"]


@pytest.mark.parametrize(
    ("frequency", "separation", "step", "threshold"),
    [
        (99.999, 5, "c) 2)", 237.172),
        (100, 5, "a)", 47.434),
        (1000, 4, "a)", 15),
        (1000, 5.5, "a)", 15),
        (1000, 5.51, "a)", 18),
        (1000, 50.5, "a)", 150),
        (1000, 50.51, "b) 1)", 156.667),
        (1500, 60, "b) 1)", 222.474),
        (1501, 60, "b) 2)", 222.434),
        (10, 50, "c) 2)", 474.342),
        (10, 51, "c) 1)", 950.017),
    ],
)
def test_v06_steps(frequency, separation, step, threshold):
    found = at(V06, frequency, separation)
    assert found["clause"].endswith(f"4.3.1 {step}")
    assert found["threshold_mw"] == pytest.approx(threshold, abs=0.001)
    assert ("value" in found) == (step == "a)")
    assert found["unchecked"] == (["kdb447498-v06-appendix-c"] if frequency < 100 else [])


@pytest.mark.parametrize(
    ("frequency", "separation", "power", "verdict", "warned"),
    [
        (433.92, 5, 22.7, EXEMPT, False),
        (433.92, 5, 23.4, EXEMPT, True),
        (433.92, 0, 22.7, EXEMPT, False),
        (433.92, 0, 23.4, EXEMPT, True),
        (433.92, 5, 23.5, REQUIRED, False),
        (2450, 5, 9.5, REQUIRED, True),
        (2450, 60.4, 197, REQUIRED, True),
    ],
)
def test_v06_warns_when_rounding_alone_decides(frequency, separation, power, verdict, warned):
    found = at(V06, frequency, separation, conducted_mw=power)
    assert found["verdict"] == verdict
    assert says(found, "Rounding alone") == warned
    assert says(found, "counts as 5 mm") == (separation < 5)


def test_v06_has_no_occupational_factor():
    found = finding(V06, population="occupational")
    assert found["threshold_mw"] == pytest.approx(22.7712, abs=1e-4)
    assert says(found, "no occupational factor")


@pytest.mark.parametrize(
    ("frequency", "power", "asked"), [(99, 500, True), (99, 1, False), (100, 500, False)]
)
def test_v06_miss_below_100_mhz_needs_an_inquiry(frequency, power, asked):
    assert says(at(V06, frequency, 5, conducted_mw=power), "KDB inquiry") == asked


@pytest.mark.parametrize(
    ("frequency", "metres", "watts_at_1_m"),
    [
        (0.6, 100, 1920),
        (1.34, 100, 1920),
        (1.35, 100, 1893.004),
        (29.9, 2, 3.85902),
        (30, 2, 3.83),
        (300, 1, 3.83),
        (300.1, 1, 3.84128),
        (1499, 1, 19.1872),
        (1501, 1, 19.2),
        (100_000, 1, 19.2),
    ],
)
def test_mpe_based_bands(frequency, metres, watts_at_1_m):
    test = at(FCC, frequency, 1000 * metres)["tests"][2]
    assert test["threshold_mw"] == pytest.approx(1000 * watts_at_1_m * metres**2, rel=1e-5)


def test_mpe_based_test_starts_at_a_wavelength_over_two_pi():
    assert at(FCC, 433.92, 109.95)["tests"][2]["verdict"] == OUTSIDE
    assert at(FCC, 433.92, 109.97)["tests"][2]["verdict"] == EXEMPT


@pytest.mark.parametrize(("frequency", "threshold"), [(1499, 3057.96), (1501, 3060)])
def test_sar_based_bands(frequency, threshold):
    assert at(FCC, frequency, 300)["tests"][1]["threshold_mw"] == pytest.approx(threshold)


@pytest.mark.parametrize(
    ("keys", "letter", "compared", "power"),
    [
        ({"conducted_mw": 10, "gain_dbi": 2}, "B", "conducted power", 10),
        ({"conducted_mw": 10, "gain_dbi": 5.15}, "B", "ERP", 19.953),
        ({"conducted_mw": 0.9, "gain_dbi": 20}, "A", "conducted power", 0.9),
        ({"conducted_mw": 900, "gain_dbi": -7.85, "separation_mm": 200}, "C", "ERP", 90),
    ],
)
def test_1307_reports_the_widest_margin(keys, letter, compared, power):
    found = finding(FCC, **keys)
    assert (found["verdict"], found["clause"][-2], found["compared"]) == (EXEMPT, letter, compared)
    assert found["power_mw"] == pytest.approx(power, rel=1e-4)
    assert found["margin_db"] == max(test.get("margin_db", -99) for test in found["tests"])


def test_1307_says_when_it_takes_5_mm_or_withholds_a_factor():
    assert at(FCC, 433.92, 4.9)["unchecked"] == ["kdb447498-d04-5mm"]
    assert at(FCC, 433.92, 5)["unchecked"] == at(FCC, 100, 0)["unchecked"] == []
    assert says(finding(FCC, exposure="extremity"), "no factor")
    assert says(finding(FCC, population="occupational"), "no factor")


@pytest.mark.parametrize(
    ("frequency", "general", "occupational"),
    [
        (0.3, 100, 100),
        (1.34, 100, 100),
        (1.35, 98.765, 100),
        (2.99, 20.134, 100),
        (3.01, 19.867, 99.337),
        (29.9, 0.20134, 1.0067),
        (30.1, 0.2, 1),
        (299, 0.2, 1),
        (301, 0.20067, 1.00333),
        (1499, 0.99933, 4.9967),
        (1501, 1, 5),
        (100_000, 1, 5),
    ],
)
def test_mpe_limits(frequency, general, occupational):
    for population, limit in (("general", general), ("occupational", occupational)):
        found = at(MPE, frequency, 200, population=population)
        assert found["limit_mw_cm2"] == pytest.approx(limit, rel=5e-5)


def test_mpe_compliance_distance():
    found = at(MPE, 2450, 200, eirp_mw=10_000)  # √(10000 / 4π) = 28.209 cm
    assert found["verdict"] == "fail"
    assert found["compliance_distance_cm"] == pytest.approx(28.209, abs=0.001)
    assert found["threshold_mw"] == pytest.approx(5026.55, abs=0.01)
    assert found["headroom"]["min_separation_mm"] == 282.1


def test_mpe_warns_of_the_near_field():
    assert says(at(MPE, 100, 477), "far field")  # λ/2π is 477.1 mm
    assert not says(at(MPE, 100, 478), "far field")


@pytest.mark.parametrize(
    ("rule", "frequency", "separation", "keys", "threshold"),
    [
        (RSS5, 100, 0, {}, 71),
        (RSS5, 450, 9.99, {}, 52),
        (RSS5, 450, 49.9, {}, 195),
        (RSS5, 450, 200, {}, 213),
        (RSS5, 450, 200.1, {}, 852.07),
        (RSS5, 433.92, 5, {"rss102_stricter_row": True}, 52),
        (RSS5, 1800, 50, {"rss102_stricter_row": True}, 130),
        (RSS5, 450, 7.5, {"rss102_interpolate_distance": True}, 52),
        (RSS6, 450, 7.5, {"rss102_interpolate_distance": True}, 51.5),
        (RSS6, 450, 7.5, {}, 32),
        (RSS6, 450, 5, {"exposure": "extremity"}, 80),
        (RSS6, 450, 5, {"population": "occupational"}, 160),
        (RSS6, 450, 5, {"population": "occupational", "exposure": "extremity"}, 160),
        (RSS6, 19.99, 201, {}, 1000),
        (RSS6, 20, 201, {}, 1003.99),
        (RSS6, 47.99, 201, {}, 648.14),
        (RSS6, 48, 201, {"exposure": "extremity"}, 600),
        (RSS6, 5999, 201, {}, 5002.77),
        (EN, 433.92, 5, {}, 20),
        (EN, 433.92, 5, {"exposure": "extremity"}, 40),
        (EN, 433.92, 5, {"population": "occupational"}, 100),
        (EN, 433.92, 5, {"population": "occupational", "exposure": "extremity"}, 200),
    ],
)
def test_canadian_and_european_thresholds(rule, frequency, separation, keys, threshold):
    found = at(rule, frequency, separation, **keys)
    assert found["threshold_mw"] == pytest.approx(threshold, rel=1e-4)


@pytest.mark.parametrize("rule", [RSS5, RSS6, EN])
@pytest.mark.parametrize(
    ("gain", "compared", "power"), [(10, "EIRP", 20), (-10, "conducted power", 2)]
)
def test_the_greater_power_is_compared(rule, gain, compared, power):
    found = finding(rule, conducted_mw=2, gain_dbi=gain)
    assert (found["compared"], found["power_mw"], found["verdict"]) == (compared, power, EXEMPT)


def test_beyond_20_cm_canada_takes_the_eirp():
    assert at(RSS6, 433.92, 201, conducted_mw=2, gain_dbi=-10)["power_mw"] == 0.2


def test_the_cells_used_are_marked():
    table = finding(RSS6, separation_mm=7, rss102_interpolate_distance=True)["table"]
    used = [table["limits_mw"][row][column] for row, column in table["cells_used"]]
    assert used == [45, 116, 32, 71]


@pytest.mark.parametrize(
    ("rule", "keys", "unchecked"),
    [
        (RSS6, {}, ["rss102-6-table-11"]),
        (RSS6, {"separation_mm": 201}, []),
        (RSS5, {"separation_mm": 201}, []),
        (RSS5, {}, ["rss102-5-notes"]),
        (RSS5, {"rss102_stricter_row": True, "separation_mm": 50}, []),
        (RSS5, {"rss102_stricter_row": True, "separation_mm": 51}, ["rss102-5-notes"]),
        (RSS5, {"frequency_mhz": 450, "exposure": "extremity"}, ["rss102-5-notes"]),
        (EN, {}, ["en62479-table-a1"]),
    ],
)
def test_unchecked_figures_are_noted_until_the_lab_has_compared_them(rule, keys, unchecked):
    found = finding(rule, **keys)
    assert found["unchecked"] == unchecked
    assert says(found, "Unchecked") == bool(unchecked)
    assert says(found, "superseded") == (rule == RSS5)
    assert not says(finding(rule, compared=unchecked, **keys), "Unchecked")


@pytest.mark.parametrize(
    ("rule", "words", "noted", "plain"),
    [
        (RSS6, "nerve", {"frequency_mhz": 10}, {"frequency_mhz": 10.1}),
        (RSS6, "stricter", {"rss102_stricter_row": True}, {}),
        (RSS5, "no interpolation", {"rss102_interpolate_distance": True}, {}),
        (
            RSS6,
            "not multiplied",
            {"exposure": "extremity", "population": "occupational"},
            {"exposure": "extremity"},
        ),
        (EN, "EN 62311", {"conducted_mw": 21}, {"conducted_mw": 20}),
    ],
)
def test_notes_on_a_special_case(rule, words, noted, plain):
    assert says(finding(rule, **noted), words)
    assert not says(finding(rule, **plain), words)


@pytest.mark.parametrize(
    ("bands", "edges"),
    [
        (fcc_mpe.GENERAL, (0.3, 1.34, 30, 300, 1500, 100_000)),
        (fcc_mpe.OCCUPATIONAL, (0.3, 3, 30, 300, 1500, 100_000)),
        (fcc_1307.ERP_PER_SQUARE_METRE, (0.3, 1.34, 30, 300, 1500, 100_000)),
        (rss102_tables.BEYOND_20_CM_W, (0.003, 20, 48, 300, 6000, 300_000)),
        (rss102_tables.REFERENCE_LEVELS_W_M2, (10, 20, 48, 300, 6000, 15_000)),
        (fcc_15231.LIMITS_B_UV_M[1:], (70, 130, 174, 260, 470, float("inf"))),
        (fcc_15231.BANDWIDTH_LIMITS_KHZ[1:], (70, 900, float("inf"))),
    ],
)
def test_bands_meet_at_the_published_edges(bands, edges):
    assert [(band.low_mhz, band.high_mhz) for band in bands] == list(itertools.pairwise(edges))


def test_the_least_separation_follows_the_greater_power():
    assert (
        finding(RSS5, frequency_mhz=450, conducted_mw=80, gain_dbi=-10)["headroom"][
            "min_separation_mm"
        ]
        == 15
    )


def test_the_lowest_gain_under_the_1_mw_test():
    assert finding(FCC, frequency_mhz=100, eirp_mw=0.1)["headroom"]["min_gain_dbi"] == -10


@pytest.mark.parametrize(("power", "least"), [(231, 50), (232, 52)])
def test_the_least_separation_where_v06_changes_step(power, least):
    """Rounding admits 231 mW at 50 mm, but step b) allows only 230.6 mW at 51 mm."""
    assert finding(V06, conducted_mw=power)["headroom"]["min_separation_mm"] == least


@pytest.mark.parametrize(
    ("rule", "channels", "separation_mm", "power_mw", "threshold_mw"),
    [
        ("kdb447498-v06", "150-835", 100, 400, 369.9),  # 150 / √0.37 + 50 × 370 / 150
        ("fcc-mpe", "27-434", 200, 1100, 1005.3),  # 0.2 mW/cm² × 5026.5 cm²
        ("rss102-mpe", "27-434", 200, 700, 648.9),  # 1.291 W/m² × 0.50265 m²
        ("rss102-6", "27-434", 300, 620, 600),
        ("fcc-1.1307", "27-434", 2000, 27_000, 15_320),  # an ERP of 3.83 W × 2²
    ],
)
def test_a_range_whose_ends_pass_is_held_against_the_lowest_limit_between_them(
    rule, channels, separation_mm, power_mw, threshold_mw
):
    keys = {"separation_mm": separation_mm, "conducted_mw": power_mw}
    for end in channels.split("-"):
        assert finding(rule, frequency_mhz=end, **keys)["verdict"] in ("exempt", "pass")
    found = finding(rule, frequency_mhz=channels, **keys)
    assert found["verdict"] in ("evaluation-required", "fail")
    assert found["threshold_mw"] == pytest.approx(threshold_mw, abs=0.05)


@pytest.mark.parametrize(
    ("channels", "field_dbuv_m", "verdict", "at_mhz"),
    [
        ("315-433.92", 70, "inconclusive", 315),  # across 322 to 335.4 and 399.9 to 410 MHz
        ("315-433.92", 76, "fail", 315),  # over 75.62 dBµV/m
        ("315-330", 70, "fail", 330),
        ("433.05-434.79", 70, "pass", 433.05),
    ],
)
def test_a_range_across_a_restricted_band_proves_neither_a_pass_nor_a_fail(
    channels, field_dbuv_m, verdict, at_mhz
):
    found = finding("fcc-15.231", frequency_mhz=channels, field_dbuv_m=field_dbuv_m)
    assert (found["verdict"], found["frequency_mhz"]) == (verdict, at_mhz)
    assert found["conclusion"].lower().startswith(verdict)
