"""47 CFR 15.231: the field and bandwidth limits on a periodic transmitter's fundamental."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from threemeter.analysis.decibels import amplitude_db
from threemeter.analysis.notes import Note
from threemeter.analysis.step import Step, derived, given, within
from threemeter.figures import comparison
from threemeter.rules.bands import Band, lowest_limit
from threemeter.rules.finding import (
    Comparison,
    EmissionRule,
    Finding,
    Fundamental,
    Verdict,
    not_applicable,
)
from threemeter.rules.restricted_bands import RESTRICTED_BANDS_MHZ

UNIT = "dBµV/m"
SCOPE = "This covers the fundamental only, not spurious emissions or timing."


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


class _Check(NamedTuple):
    name: str
    passed: bool
    text: str
    comparison: Comparison
    steps: Sequence[Step]


def _field_check(name: str, level_dbuv_m: float, distance_m: float, limit_dbuv_m: float) -> _Check:
    symbol = "E_pk" if name == "peak" else "E_av"
    label = f"{name.capitalize()} field at 3 m"
    if distance_m == 3:
        level = given(label, symbol, level_dbuv_m, UNIT)
    else:
        at_3_m = level_dbuv_m + amplitude_db(distance_m / 3)
        formula = "E + 20 * log10(d / 3)"
        level = derived(label, symbol, formula, at_3_m, UNIT, E=level_dbuv_m, d=distance_m)
    margin_db, passed = limit_dbuv_m - level.value, within(level.value, limit_dbuv_m)
    inputs = {"E_limit": limit_dbuv_m, symbol: level.value}
    margin = derived(f"Margin, {name}", "M", f"E_limit - {symbol}", margin_db, "dB", **inputs)
    return _Check(
        name,
        passed,
        f"the {name} of {comparison(level.value, limit_dbuv_m, UNIT, passed, 'limit')}",
        Comparison(f"{name} field at 3 m", level.value, limit_dbuv_m, UNIT, margin_db),
        (level, margin),
    )


def _bandwidth_check(bandwidth_khz: float, limit: Step) -> _Check:
    passed = within(bandwidth_khz, limit.value)
    return _Check(
        "bandwidth",
        passed,
        f"the bandwidth of {comparison(bandwidth_khz, limit.value, 'kHz', passed, 'limit')}",
        Comparison("20 dB bandwidth", bandwidth_khz, limit.value, "kHz"),
        (limit, given("20 dB bandwidth", "B", bandwidth_khz, "kHz")),
    )


def _misplaced(low_mhz: float, high_mhz: float, measured: bool) -> str | None:
    """Why no fundamental may occupy this range, if it may not."""
    for low, high in RESTRICTED_BANDS_MHZ:
        if low <= high_mhz and low_mhz <= high:
            band = f"from {low:g} to {high:g}" if math.isfinite(high) else f"above {low:g}"
            return f"15.205 allows no fundamental {band} MHz"
    if measured and not (low_mhz >= 70 or 40.66 <= low_mhz <= high_mhz <= 40.70):
        return "15.231 allows a fundamental only from 40.66 to 40.70 MHz, and from 70 MHz"
    return None


def _band_faults(emission: Fundamental) -> tuple[list[str], list[str]]:
    """The carriers that lie where they may not, and those whose 20 dB bandwidth alone does."""
    measured, half_mhz = emission.carrier_mhz is not None, (emission.bandwidth_20db_khz or 0) / 2e3
    if why := _misplaced(emission.frequency_mhz, emission.frequency_mhz, False):
        return [why], []
    carriers, edges = [], []
    for mhz in (emission.carrier_mhz or emission.frequency_mhz, *emission.other_channels_mhz):
        low_mhz, high_mhz = mhz - half_mhz, mhz + half_mhz
        if why := _misplaced(mhz, mhz, measured):
            carriers.append(f"a carrier was measured at {mhz:.3f} MHz, and {why}")
        elif why := _misplaced(low_mhz, high_mhz, measured):
            edges.append(f"the emission spans {low_mhz:.3f} to {high_mhz:.3f} MHz, and {why}")
    return carriers, edges


def alone(clause: str, limits_uv_m: Sequence[Band], emission: Fundamental) -> Finding:
    frequency_mhz = emission.frequency_mhz
    linear = lowest_limit(limits_uv_m, frequency_mhz, "Average limit at 3 m", "L", "µV/m")
    widest = lowest_limit(BANDWIDTH_LIMITS_KHZ, frequency_mhz, "Bandwidth limit", "B_limit", "kHz")
    if linear is None or widest is None:
        return not_applicable(clause, "the section covers 40.66 to 40.70 MHz, and from 70 MHz")
    for other_mhz in emission.other_channels_mhz:
        other = lowest_limit(limits_uv_m, other_mhz, linear.label, linear.symbol, linear.unit)
        linear = other if other and other.value < linear.value else linear
    if emission.average_dbuv_m is None:
        return not_applicable(clause, "the limit is on field strength, and none is known")
    average_limit = amplitude_db(linear.value)
    peak_limit = average_limit + 20
    checks = [_field_check("average", emission.average_dbuv_m, emission.distance_m, average_limit)]
    unknown, notes = [], []
    if emission.peak_dbuv_m is None:
        unknown.append("the peak limit cannot be judged without the peak field")
    else:
        checks.append(_field_check("peak", emission.peak_dbuv_m, emission.distance_m, peak_limit))
    if emission.bandwidth_20db_khz is None:
        notes.append(Note("No 20 dB bandwidth is known, so the levels alone are judged."))
    elif "bandwidth" in emission.upper_bounds and not within(
        emission.bandwidth_20db_khz, widest.value
    ):
        unknown.append("the bandwidth is only an upper bound, which is above the limit")
    else:
        checks.append(_bandwidth_check(emission.bandwidth_20db_khz, widest))
    if emission.distance_m != 3:
        notes.append(Note("The field is scaled to 3 m at 20 dB a decade, as 15.31(f)(1) says."))
    misses = [check for check in checks if not check.passed]
    failed = [check.text for check in misses if check.name not in emission.upper_bounds]
    unproven = [f"{c.text}, but is only an upper bound" for c in misses if c.text not in failed]
    carriers, edges = _band_faults(emission)
    failed += carriers
    if "bandwidth" in emission.upper_bounds:
        unproven += [f"{edge}, but the bandwidth is only an upper bound" for edge in edges]
    else:
        failed += edges
    verdict = Verdict.NOT_APPLICABLE if unknown else Verdict.PASS
    if failed or (unproven and not unknown):
        verdict = Verdict.FAIL if failed else Verdict.INCONCLUSIVE
    compared = {check.name: check.comparison for check in checks}
    average, peak, width = compared["average"], compared.get("peak"), compared.get("bandwidth")
    label = "Peak limit, by 15.35(b)"
    return Finding(
        verdict=verdict,
        clause=clause,
        reason="; ".join(failed or unknown or unproven or [check.text for check in checks]),
        comparisons=[one for one in (peak, average, width) if one],
        average_limit_dbuv_m=average_limit,
        peak_limit_dbuv_m=peak_limit,
        bandwidth_limit_khz=widest.value,
        average_dbuv_m=average.value,
        average_margin_db=average.margin_db,
        peak_dbuv_m=peak.value if peak else None,
        peak_margin_db=peak.margin_db if peak else None,
        bandwidth_20db_khz=width.value if width else None,
        margin_db=min(one.margin_db for one in compared.values() if one.margin_db is not None),
        steps=(
            linear,
            derived("Average limit", "L_av", "20 * log10(L)", average_limit, UNIT, L=linear.value),
            derived(label, "L_pk", "L_av + 20", peak_limit, UNIT, L_av=average_limit),
            *(step for check in checks for step in check.steps),
        ),
        notes=notes,
    )


RULE_B = EmissionRule(
    name="fcc-15.231",
    title="FCC emission limit for control signals",
    edition="47 CFR 15.231",
    notes=(Note(SCOPE),),
    alone=partial(alone, "47 CFR 15.231(b) and (c)", LIMITS_B_UV_M),
)
RULE_E = EmissionRule(
    name="fcc-15.231e",
    title="FCC emission limit for other periodic transmissions",
    edition="47 CFR 15.231",
    notes=(Note(SCOPE),),
    alone=partial(alone, "47 CFR 15.231(e) and (c)", LIMITS_E_UV_M),
)
