"""The field strength, bandwidth and band of a periodic transmitter's fundamental."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from threemeter.analysis.decibels import amplitude_db
from threemeter.analysis.notes import Note
from threemeter.analysis.step import Step, derived, given, within
from threemeter.figures import comparison
from threemeter.rules.bands import lowest_limit
from threemeter.rules.finding import (
    Comparison,
    Finding,
    Verdict,
    not_applicable,
)
from threemeter.rules.periodic import EmissionRule, Fundamental

UNIT = "dBµV/m"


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


def _bandwidth_check(name: str, bandwidth_khz: float, limit: Step) -> _Check:
    passed = within(bandwidth_khz, limit.value)
    return _Check(
        "bandwidth",
        passed,
        f"the bandwidth of {comparison(bandwidth_khz, limit.value, 'kHz', passed, 'limit')}",
        Comparison(f"{name} bandwidth", bandwidth_khz, limit.value, "kHz"),
        (limit, given(f"{name} bandwidth", "B", bandwidth_khz, "kHz")),
    )


def misplaced(rule: EmissionRule, low_mhz: float, high_mhz: float, measured: bool) -> str | None:
    """Why no fundamental may occupy this range, if it may not."""
    for low, high in (*rule.restricted_mhz, *rule.barred_mhz):
        if low <= high_mhz and low_mhz <= high:
            band = f"from {low:g} to {high:g}" if math.isfinite(high) else f"above {low:g}"
            return f"{rule.restricted_by} allows no fundamental {band} MHz"
    if measured and not any(low <= low_mhz and high_mhz <= high for low, high in rule.allowed_mhz):
        return f"the section allows a fundamental only in {rule.allowed}"
    return None


def _band_faults(
    rule: EmissionRule, emission: Fundamental, bandwidth_khz: float
) -> tuple[list[str], list[str]]:
    """The carriers that lie where they may not, and those whose bandwidth alone does."""
    measured, half_mhz = emission.carrier_mhz is not None, bandwidth_khz / 2e3
    if why := misplaced(rule, emission.frequency_mhz, emission.frequency_mhz, False):
        return [why], []
    if emission.channel_only:
        return [], []
    carriers, edges = [], []
    for mhz in (emission.carrier_mhz or emission.frequency_mhz, *emission.other_channels_mhz):
        low_mhz, high_mhz = mhz - half_mhz, mhz + half_mhz
        if why := misplaced(rule, mhz, mhz, measured):
            carriers.append(f"a carrier was measured at {mhz:.3f} MHz, and {why}")
        elif why := misplaced(rule, low_mhz, high_mhz, measured):
            edges.append(f"the emission spans {low_mhz:.3f} to {high_mhz:.3f} MHz, and {why}")
    return carriers, edges


def judge_fundamental(rule: EmissionRule, emission: Fundamental) -> Finding:
    frequency_mhz, clause = emission.frequency_mhz, rule.fundamental_clause
    linear = rule.field_limit(rule.limiting_mhz(emission))
    widest = lowest_limit(
        rule.bandwidth_limits_khz, frequency_mhz, "Bandwidth limit", "B_limit", "kHz"
    )
    if linear is None or widest is None:
        return not_applicable(clause, f"the section covers {rule.allowed}")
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
    occupied = rule.bandwidth == "99 %"
    width_khz = emission.bandwidth_99_khz if occupied else emission.bandwidth_20db_khz
    if width_khz is None:
        notes.append(
            Note(f"No {rule.bandwidth} bandwidth is known, so the levels alone are judged.")
        )
    elif "bandwidth" in emission.upper_bounds and not within(width_khz, widest.value):
        unknown.append("the bandwidth is only an upper bound, which is above the limit")
    else:
        checks.append(_bandwidth_check(rule.bandwidth, width_khz, widest))
    if emission.distance_m != 3:
        notes.append(rule.scaling_note)
    misses = [check for check in checks if not check.passed]
    failed = [check.text for check in misses if check.name not in emission.upper_bounds]
    unproven = [f"{c.text}, but is only an upper bound" for c in misses if c.text not in failed]
    carriers, edges = _band_faults(rule, emission, width_khz or 0)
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
    label = f"Peak limit, by {rule.peak_clause}"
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
        bandwidth_20db_khz=width_khz if width and not occupied else None,
        bandwidth_99_khz=width_khz if width and occupied else None,
        margin_db=min(one.margin_db for one in compared.values() if one.margin_db is not None),
        steps=(
            linear,
            derived("Average limit", "L_av", "20 * log10(L)", average_limit, UNIT, L=linear.value),
            derived(label, "L_pk", "L_av + 20", peak_limit, UNIT, L_av=average_limit),
            *(step for check in checks for step in check.steps),
        ),
        notes=notes,
        unchecked=rule.unchecked,
    )
