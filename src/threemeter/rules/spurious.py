"""A periodic transmitter's spurious emissions, each against the limits at its own frequency."""

from collections.abc import Sequence
from typing import NamedTuple

from threemeter.analysis.decibels import amplitude_db
from threemeter.analysis.measurement import Emission
from threemeter.analysis.step import derived, within
from threemeter.figures import comparison, quantity
from threemeter.rules.finding import (
    Comparison,
    Detector,
    Finding,
    SpuriousRow,
    Verdict,
    not_applicable,
)
from threemeter.rules.periodic import LOWEST_SPURIOUS_MHZ, EmissionRule, Fundamental, Limits, Ranges

UNIT = "dBµV/m"
_MUST_REPORT_DB = 20.0
_WORST_FIRST = (Verdict.FAIL, Verdict.INCONCLUSIVE, Verdict.NOT_APPLICABLE, Verdict.PASS)


class _Test(NamedTuple):
    """One limit, and the level that is held against it."""

    detector: Detector
    level: float | None
    limit: float
    verdict: Verdict
    reason: str

    @property
    def margin_db(self) -> float | None:
        return None if self.level is None else self.limit - self.level


def _at_3_m(level: float | None, distance_m: float) -> float | None:
    return None if level is None else level + amplitude_db(distance_m / 3)


def _test(
    detector: Detector, own: float | None, peak: float | None, limit: float, emission: Emission
) -> _Test:
    """The peak stands in for a missing reading. Like the noise floor, it can only pass."""
    level, name = (peak, "peak") if own is None else (own, detector)
    if level is None:
        return _Test(detector, None, limit, Verdict.INCONCLUSIVE, f"the {detector} is not known")
    passed, name = within(level, limit), "noise floor" if emission.below_noise else name
    text = f"the {name} of {comparison(level, limit, UNIT, passed, f'{detector} limit')}"
    if passed:
        return _Test(detector, level, limit, Verdict.PASS, text)
    if own is None and not emission.below_noise:
        text += f", so the {detector} must be measured"
    elif emission.below_noise or emission.upper_bound:
        text += ", which proves neither a pass nor a fail"
    else:
        return _Test(detector, level, limit, Verdict.FAIL, text)
    return _Test(detector, level, limit, Verdict.INCONCLUSIVE, text)


def _severity(test: _Test | SpuriousRow) -> tuple[int, float]:
    return _WORST_FIRST.index(test.verdict), test.margin_db or 0.0


def _deciding(by_average: Sequence[_Test], quasi_peak: _Test | None) -> _Test | None:
    """Either method is enough. A quasi-peak that was not read does not lift a failed average."""
    worst = min(by_average, key=_severity, default=None)
    if worst is None or quasi_peak is None:
        return worst or quasi_peak
    if quasi_peak.verdict is Verdict.INCONCLUSIVE and worst.verdict is not Verdict.PASS:
        return worst
    return max(worst, quasi_peak, key=_severity)


def _row(rule: EmissionRule, fundamental: Fundamental, emission: Emission) -> SpuriousRow:
    limits = Limits(False, None, None, None)
    if emission.frequency_mhz >= LOWEST_SPURIOUS_MHZ:
        limits = rule.limits_at(rule.limiting_mhz(fundamental), emission.frequency_mhz)
    peak, average, quasi_peak = (
        _at_3_m(level, emission.distance_m or fundamental.distance_m)
        for level in (emission.peak_dbuv_m, emission.average_dbuv_m, emission.quasi_peak_dbuv_m)
    )
    readings: tuple[tuple[Detector, float | None, float | None], ...] = (
        ("peak", peak, limits.peak_dbuv_m),
        ("average", average, limits.average_dbuv_m),
        ("quasi-peak", quasi_peak, limits.quasi_peak_dbuv_m),
    )
    tests = {
        detector: _test(detector, level, peak, limit, emission)
        for detector, level, limit in readings
        if limit is not None
    }
    by_average = [test for test in tests.values() if test.detector != "quasi-peak"]
    test = _deciding(by_average, tests.get("quasi-peak"))
    verdict, reason = Verdict.NOT_APPLICABLE, "emissions below 30 MHz are not judged"
    if test:
        verdict, reason = test.verdict, test.reason
    highest, carrier = peak or quasi_peak, _at_3_m(fundamental.peak_dbuv_m, fundamental.distance_m)
    exact = not (emission.below_noise or emission.upper_bound)
    if verdict is not Verdict.FAIL and exact and highest and carrier and highest > carrier + 1e-9:
        verdict = Verdict.FAIL
        reason = f"the level of {comparison(highest, carrier, UNIT, False, 'fundamental')}"
    margins = {detector: one.margin_db for detector, one in tests.items()}
    margin_db = test.margin_db if test else None
    return SpuriousRow(
        frequency_mhz=emission.frequency_mhz,
        harmonic=emission.harmonic,
        restricted=limits.restricted,
        below_noise=emission.below_noise,
        peak_dbuv_m=peak,
        average_dbuv_m=average,
        quasi_peak_dbuv_m=quasi_peak,
        peak_limit_dbuv_m=limits.peak_dbuv_m,
        average_limit_dbuv_m=limits.average_dbuv_m,
        quasi_peak_limit_dbuv_m=limits.quasi_peak_dbuv_m,
        peak_margin_db=margins.get("peak"),
        average_margin_db=margins.get("average"),
        quasi_peak_margin_db=margins.get("quasi-peak"),
        detector=test.detector if test else None,
        margin_db=margin_db,
        verdict=verdict,
        reason=reason,
        must_report=margin_db is None or within(margin_db, _MUST_REPORT_DB),
        as_read=emission,
    )


def _comparisons(row: SpuriousRow) -> list[Comparison]:
    limit = row.deciding_limit_dbuv_m
    if limit is None or row.margin_db is None:
        return []
    level = f"peak, for the {row.detector}," if row.peak_stands_in else row.detector
    level = "noise floor" if row.below_noise else level
    name = f"{level} at {quantity(round(row.frequency_mhz, 2), 'MHz')}"
    return [Comparison(name, limit - row.margin_db, limit, UNIT, row.margin_db)]


def judge_spurious(
    rule: EmissionRule, fundamental: Fundamental, emissions: Sequence[Emission], untested: Ranges
) -> Finding:
    """`untested` are the parts of the range that no scan covered."""
    linear = rule.field_limit(rule.limiting_mhz(fundamental))
    if linear is None:
        return not_applicable(rule.spurious_clause, f"the section covers {rule.allowed}")
    rows = [_row(rule, fundamental, emission) for emission in emissions]
    worst = min(rows, key=_severity, default=None)
    verdict, reasons = Verdict.INCONCLUSIVE, ["no level was read"]
    if worst:
        verdict = worst.verdict
        reasons = [f"at {quantity(round(worst.frequency_mhz, 2), 'MHz')}, {worst.reason}"]
        if (alike := sum(row.verdict is verdict for row in rows)) > 1:
            reasons[0] += f" (the worst of {alike} rows with this verdict)"
    if untested:
        ranges = " and ".join(f"{low:g} to {high:g} MHz" for low, high in untested)
        reasons.insert(verdict is Verdict.FAIL, f"{ranges} could not be tested")
        verdict = verdict if verdict is Verdict.FAIL else Verdict.INCONCLUSIVE
    scaled = any((one.distance_m or fundamental.distance_m) != 3 for one in emissions)
    label, tenth_db = "Spurious limit, a tenth of that", amplitude_db(linear.value / 10)
    return Finding(
        verdict=verdict,
        clause=rule.spurious_clause,
        reason="; ".join(reasons),
        margin_db=worst.margin_db if worst else None,
        comparisons=_comparisons(worst) if worst else [],
        rows=rows,
        untested_mhz=untested,
        steps=(
            linear._replace(label="Average limit of the fundamental"),
            derived(label, "L_s", "20 * log10(L / 10)", tenth_db, UNIT, L=linear.value),
        ),
        notes=[rule.scaling_note] if scaled else [],
        unchecked=rule.unchecked,
    )
