"""47 CFR 15.231: the limits on a periodic transmitter, with the restricted bands of 15.205."""

import math
from dataclasses import replace

from threemeter.rules.bands import Band
from threemeter.rules.periodic import EmissionRule

# fmt: off
RESTRICTED_BANDS_MHZ = (
    (37.5, 38.25), (73, 74.6), (74.8, 75.2), (108, 121.94), (123, 138), (149.9, 150.05),
    (156.52475, 156.52525), (156.7, 156.9), (162.0125, 167.17), (167.72, 173.2), (240, 285),
    (322, 335.4), (399.9, 410), (608, 614), (960, 1240), (1300, 1427), (1435, 1626.5),
    (1645.5, 1646.5), (1660, 1710), (1718.8, 1722.2), (2200, 2300), (2310, 2390), (2483.5, 2500),
    (2690, 2900), (3260, 3267), (3332, 3339), (3345.8, 3358), (3600, 4400), (4500, 5150),
    (5350, 5460), (7250, 7750), (8025, 8500), (9000, 9200), (9300, 9500), (10_600, 12_700),
    (13_250, 13_400), (14_470, 14_500), (15_350, 16_200), (17_700, 21_400), (22_010, 23_120),
    (23_600, 24_000), (31_200, 31_800), (36_430, 36_500), (38_600, math.inf),
)
# fmt: on


def _field_limits(at_40: int, low: int, middle: int, high: int) -> tuple[Band, ...]:
    """The average limits in µV/m at 3 m. The two slopes are linear in µV/m, never in dB."""

    def flat(low_mhz: float, high_mhz: float, limit: int) -> Band:
        return Band(low_mhz, high_mhz, str(limit), lambda f: limit)

    def slope(low_mhz: int, high_mhz: int, start: int, end: int) -> Band:
        rise, run = end - start, high_mhz - low_mhz
        formula = f"{start} + (f_MHz - {low_mhz}) * {rise} / {run}"
        return Band(low_mhz, high_mhz, formula, lambda f: start + (f - low_mhz) * rise / run)

    return (
        flat(40.66, 40.70, at_40),
        flat(70, 130, low),
        slope(130, 174, low, middle),
        flat(174, 260, middle),
        slope(260, 470, middle, high),
        flat(470, math.inf, high),
    )


LIMITS_B_UV_M = _field_limits(2250, 1250, 3750, 12500)
LIMITS_E_UV_M = _field_limits(1000, 500, 1500, 5000)
BANDWIDTH_LIMITS_KHZ = (
    Band(
        40.66,
        40.70,
        "2000 * min(f_MHz - 40.66, 40.7 - f_MHz)",  # 15.231(d): confined within the band
        lambda f: 2000 * min(f - 40.66, 40.7 - f),
    ),
    Band(70, 900, "0.0025 * 1000 * f_MHz", lambda f: 2.5 * f),
    Band(900, math.inf, "0.005 * 1000 * f_MHz", lambda f: 5 * f),
)


RULE_B = EmissionRule(
    name="fcc-15.231",
    title="FCC emission limit for control signals",
    edition="47 CFR 15.231",
    cited="47 CFR 15.231",
    fundamental_clause="47 CFR 15.231(b) and (c)",
    spurious_clause="47 CFR 15.231(b), 15.205 and 15.209",
    timing_clauses={
        "manual": "47 CFR 15.231(a)(1)",
        "automatic": "47 CFR 15.231(a)(2)",
        None: "47 CFR 15.231(a)(1) and (2)",
    },
    needs_silence=False,
    field_limits_uv_m=LIMITS_B_UV_M,
    bandwidth_limits_khz=BANDWIDTH_LIMITS_KHZ,
    bandwidth="20 dB",
    allowed_mhz=((40.66, 40.70), (70, math.inf)),
    allowed="40.66 to 40.70 MHz, and from 70 MHz",
    restricted_mhz=RESTRICTED_BANDS_MHZ,
    restricted_by="15.205",
    peak_clause="15.35(b)",
    distance_clause="15.31(f)(1)",
)
RULE_E = replace(
    RULE_B,
    name="fcc-15.231e",
    title="FCC emission limit for other periodic transmissions",
    cited="47 CFR 15.231(e)",
    fundamental_clause="47 CFR 15.231(e) and (c)",
    spurious_clause="47 CFR 15.231(e), 15.205 and 15.209",
    timing_clauses={None: "47 CFR 15.231(e)"},
    needs_silence=True,
    field_limits_uv_m=LIMITS_E_UV_M,
)
