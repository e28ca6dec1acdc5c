"""47 CFR 1.1307(b)(3): the 1 mW, SAR-based and MPE-based exemptions."""

import itertools
import math
from dataclasses import dataclass, replace

from threemeter.analysis.notes import Note, NoteCode
from threemeter.analysis.power import DIPOLE_GAIN_DBI, wavelength_m
from threemeter.analysis.step import Step, derived, given, within
from threemeter.figures import quantity
from threemeter.rules import sums
from threemeter.rules.bands import Band, lowest_limit
from threemeter.rules.finding import (
    Allowance,
    Comparison,
    Edge,
    ExemptionTest,
    ExposureRule,
    Finding,
    Group,
    Source,
    Verdict,
    changed,
    exemption,
    least_separation_mm,
    margin_step,
    not_applicable,
    power_comparison,
    power_figures,
    power_reason,
)

_SAR_UP_TO_MM = 400
CLAUSE = "47 CFR 1.1307(b)(3)(i)"
TOGETHER_CLAUSE = "47 CFR 1.1307(b)(3)(ii)"
DIPOLE_GAIN = 10 ** (DIPOLE_GAIN_DBI / 10)
#: Table 1 to (i)(C): the threshold ERP in watts, divided by R² in square metres.
ERP_PER_SQUARE_METRE = (
    Band(0.3, 1.34, "1920", lambda f: 1920),
    Band(1.34, 30, "3450 / f_MHz ** 2", lambda f: 3450 / f**2),
    Band(30, 300, "3.83", lambda f: 3.83),
    Band(300, 1500, "0.0128 * f_MHz", lambda f: 0.0128 * f),
    Band(1500, 100_000, "19.2", lambda f: 19.2),
)
TESTS = {"A": "1 mW test", "B": "SAR-based test", "C": "MPE-based test"}
WHY = {
    "A": "The 1 mW test takes the available (conducted) power, time-averaged.",
    "B": "The SAR-based test takes the greater of conducted power and ERP, time-averaged.",
    "C": "The MPE-based test takes the ERP, time-averaged.",
}
OUT_OF_RANGE = {
    "A": "it covers 100 kHz to 100 GHz",
    "B": "it covers 300 MHz to 6 GHz, up to 400 mm",
    "C": "it covers 300 kHz to 100 GHz, from a separation of λ/2π",
}


@dataclass(frozen=True)
class _Exemption:
    letter: str
    compared: str
    power_mw: float
    threshold_mw: float
    allowance: Allowance
    steps: tuple[Step, ...]

    @property
    def ratio(self) -> float:
        return self.power_mw / self.threshold_mw

    @property
    def passed(self) -> bool:
        return within(self.power_mw, self.threshold_mw)


def _one_milliwatt(source: Source) -> _Exemption | None:
    if not 0.1 <= source.frequency_mhz <= 100_000:
        return None
    step = given("(A) Threshold for the conducted power", "P_th", 1.0, "mW")
    allowance = Allowance(conducted_mw=step.value)
    return _Exemption("A", "conducted power", source.conducted_mw, step.value, allowance, (step,))


def _sar_threshold_mw(erp_20_mw: float, exponent: float, separation_mm: float) -> float:
    return float(erp_20_mw * (min(max(separation_mm, 5) / 10, 20) / 20) ** exponent)


def _sar_based(source: Source) -> _Exemption | None:
    if not 300 <= source.frequency_mhz <= 6000 or source.separation_mm > _SAR_UP_TO_MM:
        return None
    f_ghz, distance_cm = source.frequency_mhz / 1000, max(source.separation_mm, 5) / 10
    label = "(B) Threshold at 20 cm"
    if f_ghz < 1.5:
        at_20 = derived(label, "ERP_20", "2040 * f_GHz", 2040 * f_ghz, "mW", f_GHz=f_ghz)
    else:
        at_20 = given(label, "ERP_20", 3060.0, "mW")
    exponent = -math.log10(60 / (at_20.value * math.sqrt(f_ghz)))
    threshold_mw = _sar_threshold_mw(at_20.value, exponent, source.separation_mm)
    erp_mw = source.eirp_mw / DIPOLE_GAIN
    power_mw = max(source.conducted_mw, erp_mw)
    powers = {"P_avg": source.conducted_mw, "ERP_avg": erp_mw}
    slope = {"ERP_20": at_20.value, "f_GHz": f_ghz}
    inputs = {"ERP_20": at_20.value, "d_cm": distance_cm, "x": exponent}
    formula = "ERP_20 * (min(d_cm, 20) / 20) ** x"
    steps = (
        at_20,
        derived("(B) Exponent", "x", "-log10(60 / (ERP_20 * sqrt(f_GHz)))", exponent, "", **slope),
        derived("(B) Threshold", "P_th", formula, threshold_mw, "mW", **inputs),
        derived("(B) Power compared", "P", "max(P_avg, ERP_avg)", power_mw, "mW", **powers),
    )
    compared = "ERP" if erp_mw > source.conducted_mw else "conducted power"
    allowance = Allowance(threshold_mw, threshold_mw * DIPOLE_GAIN)
    return _Exemption("B", compared, power_mw, threshold_mw, allowance, steps)


def _mpe_based(source: Source) -> _Exemption | None:
    frequency_mhz, distance_m = source.frequency_mhz, source.separation_mm / 1000
    nearest_m = wavelength_m(frequency_mhz) / math.tau
    if distance_m < nearest_m:
        return None
    factor = lowest_limit(ERP_PER_SQUARE_METRE, frequency_mhz, "(C) ERP at 1 m", "ERP_1", "W")
    if factor is None:
        return None
    threshold_mw = 1000 * factor.value * distance_m**2
    label, formula = "(C) Least separation, λ/2π", "299.792458 / (2 * pi * f_MHz)"
    inputs = {"ERP_1": factor.value, "R": distance_m}
    steps = (
        derived(label, "R_min", formula, nearest_m, "m", f_MHz=frequency_mhz),
        factor,
        derived("(C) Threshold ERP", "P_th", "1000 * ERP_1 * R ** 2", threshold_mw, "mW", **inputs),
    )
    allowance = Allowance(eirp_mw=threshold_mw * DIPOLE_GAIN)
    return _Exemption("C", "ERP", source.eirp_mw / DIPOLE_GAIN, threshold_mw, allowance, steps)


def _tests(source: Source) -> list[_Exemption]:
    """Return those of the three exemption tests that apply."""
    return [test for run in (_one_milliwatt, _sar_based, _mpe_based) if (test := run(source))]


def _summary(letter: str, tests: list[_Exemption]) -> ExemptionTest:
    name, clause = TESTS[letter], f"{CLAUSE}({letter})"
    test = next((test for test in tests if test.letter == letter), None)
    if test is None:
        verdict, reason = Verdict.NOT_APPLICABLE, OUT_OF_RANGE[letter]
        return ExemptionTest(name=name, clause=clause, verdict=verdict, reason=reason)
    return ExemptionTest(
        name=name,
        clause=clause,
        verdict=exemption(test.passed),
        reason=power_reason(test.compared, test.power_mw, test.threshold_mw),
        **power_figures(test.compared, WHY[letter], test.power_mw, test.threshold_mw),
    )


def _rests_on_5_mm(source: Source, test: _Exemption) -> bool:
    return test.letter == "B" and source.separation_mm < 5


def _least_separation_mm(source: Source, tests: list[_Exemption]) -> float | None:
    if tests[0].letter == "A" and tests[0].passed:
        return 0.0
    sar = _sar_based(changed(source, separation_mm=0.0))
    nearest_mm = 1000 * wavelength_m(source.frequency_mhz) / math.tau

    def passes(separation_mm: float) -> bool:
        if sar and separation_mm <= _SAR_UP_TO_MM:
            at_20, exponent = sar.steps[0].value, sar.steps[1].value
            if within(sar.power_mw, _sar_threshold_mw(at_20, exponent, separation_mm)):
                return True
        if separation_mm < nearest_mm - 1:  # spares a long table the test that cannot apply
            return False
        test = _mpe_based(changed(source, separation_mm=separation_mm))
        return test is not None and test.passed

    return least_separation_mm(passes, (_SAR_UP_TO_MM, 1_000_000))


def alone(source: Source) -> Finding:
    tests = _tests(source)
    if not tests:
        return not_applicable(CLAUSE, "the exemptions cover 100 kHz to 100 GHz only")
    best = min(tests, key=lambda test: test.ratio)
    notes = []
    if _rests_on_5_mm(source, best):
        notes.append(
            Note("The SAR-based test starts at 5 mm; a smaller separation is taken as 5 mm.")
        )
    if source.extremity or source.occupational:
        notes.append(
            Note("The rule has no factor for extremities or occupational use; none is used.")
        )
    label, formula = "ERP with tune-up and duty cycle", "EIRP_avg / 10 ** (2.15 / 10)"
    erp_mw = source.eirp_mw / DIPOLE_GAIN
    margin = margin_step(best.power_mw, best.threshold_mw)
    reason = power_reason(best.compared, best.power_mw, best.threshold_mw)
    least_mm = _least_separation_mm(source, tests)
    return Finding(
        verdict=exemption(best.passed),
        clause=f"{CLAUSE}({best.letter})",
        reason=f"in the {TESTS[best.letter]}, which has the widest margin, {reason}",
        comparisons=[power_comparison(best.compared, best.power_mw, best.threshold_mw)],
        **power_figures(best.compared, WHY[best.letter], best.power_mw, best.threshold_mw),
        tests=[_summary(letter, tests) for letter in TESTS],
        steps=(
            derived(label, "ERP_avg", formula, erp_mw, "mW", EIRP_avg=source.eirp_mw),
            *(step for test in tests for step in test.steps),
            margin._replace(label=f"({best.letter}) Margin"),
        ),
        notes=notes,
        unchecked=("kdb447498-d04-5mm",) if _rests_on_5_mm(source, best) else (),
        edge=Edge(best.power_mw, best.threshold_mw, least_mm, [test.allowance for test in tests]),
    )


def _sum_of_ratios(group: Group) -> Finding:
    """(ii)(B). Each source enters once, by its lowest ratio; the 1 mW test gives none."""
    clause = f"{TOGETHER_CLAUSE}(B)"
    terms, unchecked = [], []
    for number, source in enumerate(group.sources, 1):
        tests = [test for test in _tests(source) if test.letter != "A"]
        if source.sar_w_kg is not None:
            terms.append(sums.reported_sar_ratio(number, source, source.sar_w_kg))
        elif tests:
            best = min(tests, key=lambda test: test.ratio)
            label = f"{source.name}: {best.compared} over the threshold of the {TESTS[best.letter]}"
            terms.append(sums.ratio_step(number, label, best.power_mw, best.threshold_mw))
            unchecked += ["kdb447498-d04-5mm"] if _rests_on_5_mm(source, best) else []
        else:
            reason = f"{source.name} has no SAR-based or MPE-based threshold to enter the sum with"
            return Finding(verdict=Verdict.EVALUATION_REQUIRED, clause=clause, reason=reason)
    return sums.add_up("sum of ratios", terms, clause, unchecked=unchecked)


def together(group: Group) -> Finding:
    if outside := sums.outside_the_rule(TOGETHER_CLAUSE, ((s, alone(s)) for s in group.sources)):
        return outside
    by_ratios = _sum_of_ratios(group)
    if by_ratios.verdict.ok or not all(within(s.conducted_mw, 1.0) for s in group.sources):
        return by_ratios
    terms = [
        given(f"{source.name}: conducted power", f"P_{number}", source.conducted_mw, "mW")
        for number, source in enumerate(group.sources, 1)
    ]
    by_total = sums.add_up("total power", terms, f"{TOGETHER_CLAUSE}(A)")
    [total] = by_total.comparisons
    if not within(1.0, total.value):  # "less than 1 mW": here equality does not pass
        return by_total
    pairs = itertools.combinations(group.sources, 2)
    least_mm = min(group.spacing_mm(first, second) or 0.0 for first, second in pairs)
    if least_mm < 20:
        note = "Each is within 1 mW, so a [[spacing]] of 20 mm between all antennas would do."
        return replace(by_ratios, notes=(Note(note, NoteCode.ADVICE),))
    return replace(
        by_total,
        verdict=Verdict.EXEMPT,
        reason="each transmitter is within 1 mW, and their antennas are at least "
        f"{quantity(least_mm, 'mm')} apart, where 20 mm is needed",
        comparisons=[
            total._replace(limit=None, margin_db=None),
            Comparison("antenna spacing", least_mm, None, "mm"),
        ],
        limit=None,
        margin_db=None,
        spacing_mm=least_mm,
    )


RULE = ExposureRule(
    name="fcc-1.1307",
    title="FCC exemption from routine RF exposure evaluation",
    edition="47 CFR 1.1307(b)(3), as amended by FCC 19-126, with KDB 447498 D04 v01",
    alone=alone,
    together=together,
    corners_mhz=lambda _: (30,),
)
