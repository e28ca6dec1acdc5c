"""FCC KDB 447498 D01 v06: SAR test exclusion, alone (4.3.1) and together (4.3.2)."""

import itertools
import math
from dataclasses import replace

from threemeter.analysis.notes import Note, NoteCode
from threemeter.analysis.step import Step, derived, given, round_half_down, round_half_up, within
from threemeter.figures import quantity
from threemeter.rules import sums
from threemeter.rules.fcc_mpe import MOBILE_FROM_MM
from threemeter.rules.finding import (
    Allowance,
    Comparison,
    Edge,
    ExposureRule,
    Finding,
    Group,
    SeparationRatio,
    Source,
    Verdict,
    exemption,
    least_separation_mm,
    margin_step,
    not_applicable,
    power_comparison,
    power_figures,
    power_reason,
)

CLAUSE = "KDB 447498 D01 v06, 4.3.1"
TOGETHER_CLAUSE = "KDB 447498 D01 v06, 4.3.2"
WHY = "The exclusion is written for the conducted power, with tune-up and time-averaged."


def numeric_threshold(extremity: bool) -> float:
    return 7.5 if extremity else 3.0


def threshold_steps(frequency_mhz: float, distance_mm: float, numeric: float) -> list[Step]:
    """The derivation of the threshold in mW, which is the last step's value."""
    if frequency_mhz < 100:
        return _below_100_mhz(frequency_mhz, distance_mm, numeric)
    f_ghz = frequency_mhz / 1000
    if distance_mm <= 50:
        power_mw = numeric * distance_mm / math.sqrt(f_ghz)
        inputs = {"N": numeric, "d": distance_mm, "f_GHz": f_ghz}
        return [derived("Threshold", "P_th", "N * d / sqrt(f_GHz)", power_mw, "mW", **inputs)]
    at_50 = _at_50_mm(frequency_mhz, numeric)
    inputs = {"P_50": at_50.value, "d": distance_mm}
    if frequency_mhz <= 1500:
        formula, slope = "P_50 + (d - 50) * f_MHz / 150", frequency_mhz / 150
        inputs["f_MHz"] = frequency_mhz
    else:
        formula, slope = "P_50 + (d - 50) * 10", 10
    power_mw = at_50.value + (distance_mm - 50) * slope
    return [at_50, derived("Threshold", "P_th", formula, power_mw, "mW", **inputs)]


def _at_50_mm(frequency_mhz: float, numeric: float) -> Step:
    f_ghz = frequency_mhz / 1000
    label = f"Threshold at 50 mm and {quantity(frequency_mhz, 'MHz')}"
    power_mw = numeric * 50 / math.sqrt(f_ghz)
    return derived(label, "P_50", "N * 50 / sqrt(f_GHz)", power_mw, "mW", N=numeric, f_GHz=f_ghz)


def _below_100_mhz(frequency_mhz: float, distance_mm: float, numeric: float) -> list[Step]:
    at_50 = _at_50_mm(100, numeric)
    inputs = {"P_50": at_50.value, "f_MHz": frequency_mhz}
    if distance_mm <= 50:
        base, base_mw = "P_50 / 2", at_50.value / 2
    else:
        base, base_mw = "(P_50 + (d - 50) * 100 / 150)", at_50.value + (distance_mm - 50) / 1.5
        inputs["d"] = distance_mm
    power_mw = base_mw * (1 + math.log10(100 / frequency_mhz))
    formula = f"{base} * (1 + log10(100 / f_MHz))"
    return [at_50, derived("Threshold", "P_th", formula, power_mw, "mW", **inputs)]


def _threshold_mw(source: Source, distance_mm: float) -> float:
    numeric = numeric_threshold(source.extremity)
    return threshold_steps(source.frequency_mhz, distance_mm, numeric)[-1].value


def _rounded_mm(separation_mm: float) -> float:
    return max(round_half_down(separation_mm), 5.0)


def _step_of_the_clause(frequency_mhz: float, distance_mm: float) -> str:
    if frequency_mhz < 100:
        return "c) 2)" if distance_mm <= 50 else "c) 1)"
    if distance_mm <= 50:
        return "a)"
    return "b) 1)" if frequency_mhz <= 1500 else "b) 2)"


def _value(power_mw: float, distance_mm: float, frequency_mhz: float) -> float:
    return power_mw / distance_mm * math.sqrt(frequency_mhz / 1000)


def _excluded(source: Source, power_mw: float, distance_mm: float) -> bool:
    if _step_of_the_clause(source.frequency_mhz, distance_mm) != "a)":
        return within(power_mw, _threshold_mw(source, distance_mm))
    value = _value(round_half_up(power_mw), distance_mm, source.frequency_mhz)
    return round_half_up(value, 1) <= numeric_threshold(source.extremity)


def _highest_rounding_in_mw(source: Source, distance_mm: float, threshold_mw: float) -> float:
    """Just under the tie above the highest whole milliwatt that step a) excludes."""
    whole_mw = math.floor(threshold_mw)
    while _excluded(source, whole_mw + 1, distance_mm):
        whole_mw += 1
    return whole_mw + 0.5 - 1e-6


def _value_steps(source: Source, distance_mm: float) -> tuple[Step, Step, Step]:
    power_mw, frequency_mhz = source.conducted_mw, source.frequency_mhz
    whole_mw, f_ghz = round_half_up(power_mw), frequency_mhz / 1000
    value = _value(power_mw, max(source.separation_mm, 5), frequency_mhz)
    rounded = round_half_up(_value(whole_mw, distance_mm, frequency_mhz), 1)
    exact_inputs = {"P": power_mw, "s": source.separation_mm, "f_GHz": f_ghz}
    inputs = {"P_r": whole_mw, "d": distance_mm, "f_GHz": f_ghz}
    formula = "round_half_up(P_r / d * sqrt(f_GHz), 1)"
    return (
        derived("Value, unrounded", "V", "P / max(s, 5) * sqrt(f_GHz)", value, "", **exact_inputs),
        derived("Power to the nearest mW", "P_r", "round_half_up(P)", whole_mw, "mW", P=power_mw),
        derived("Value, rounded as the rule says", "V_r", formula, rounded, "", **inputs),
    )


def _notes(source: Source, passed: bool) -> list[Note]:
    notes = []
    unrounded_mm = max(source.separation_mm, 5)
    if within(source.conducted_mw, _threshold_mw(source, unrounded_mm)) != passed:
        outcome = "would not be" if passed else "would be"
        notes.append(
            Note(
                f"Rounding alone decides this verdict: unrounded, the transmitter {outcome} "
                "excluded. The rule rounds; ties are taken on the cautious side.",
                NoteCode.DECIDES_VERDICT,
            )
        )
    if source.separation_mm < 5:
        notes.append(Note("A separation under 5 mm counts as 5 mm."))
    if source.occupational:
        notes.append(
            Note("The exclusion has no occupational factor; the general threshold is used.")
        )
    if source.frequency_mhz < 100 and not passed:
        notes.append(
            Note(
                "No SAR method is established below 100 MHz: ask the FCC in a KDB inquiry.",
                NoteCode.ADVICE,
            )
        )
    return notes


def alone(source: Source) -> Finding:
    frequency_mhz, power_mw = source.frequency_mhz, source.conducted_mw
    if not 0.01 <= frequency_mhz <= 6000:
        return not_applicable(CLAUSE, "the exclusion covers 10 kHz to 6 GHz only")
    if source.separation_mm >= MOBILE_FROM_MM:
        return not_applicable(CLAUSE, "at 200 mm or more the device is mobile, and fcc-mpe applies")
    distance_mm, numeric = _rounded_mm(source.separation_mm), numeric_threshold(source.extremity)
    mass = "10-g extremity" if source.extremity else "1-g"
    part = _step_of_the_clause(frequency_mhz, distance_mm)
    label, formula = "Separation to the nearest mm, at least 5", "max(round_half_down(s), 5)"
    steps = [
        given("Conducted power with tune-up and duty cycle", "P", power_mw, "mW"),
        derived(label, "d", formula, distance_mm, "mm", s=source.separation_mm),
        given(f"Numeric threshold for {mass} SAR", "N", numeric),
        *threshold_steps(frequency_mhz, distance_mm, numeric),
    ]
    max_power_mw = threshold_mw = steps[-1].value
    passed = _excluded(source, power_mw, distance_mm)
    comparisons = [power_comparison("conducted power", power_mw, threshold_mw)]
    value = rounded = None
    reason = power_reason("conducted power", power_mw, threshold_mw)
    if part == "a)":
        value, whole, rounded = _value_steps(source, distance_mm)
        steps += [value, whole, rounded]
        comparisons.append(Comparison("value, rounded", rounded.value, numeric, decimals=1))
        max_power_mw = _highest_rounding_in_mw(source, distance_mm, threshold_mw)
        reason = (
            f"the conducted power of {quantity(power_mw, 'mW')} gives a rounded value of "
            f"{rounded.value:.1f} ({quantity(value.value)} unrounded), "
            f"{'within' if passed else 'above'} the {mass} limit of {numeric:.1f}"
        )
    least_mm = least_separation_mm(
        lambda mm: _excluded(source, power_mw, _rounded_mm(mm)), (50, 199), steps_per_mm=1
    )
    return Finding(
        verdict=exemption(passed),
        clause=f"{CLAUSE} {part}",
        reason=reason,
        comparisons=comparisons,
        **power_figures("conducted power", WHY, power_mw, threshold_mw),
        value=value.value if value else None,
        value_rounded=rounded.value if rounded else None,
        value_limit=numeric if rounded else None,
        steps=(*steps, margin_step(power_mw, threshold_mw)),
        notes=_notes(source, passed),
        unchecked=("kdb447498-v06-appendix-c",) if frequency_mhz < 100 else (),
        edge=Edge(power_mw, max_power_mw, least_mm, [Allowance(conducted_mw=max_power_mw)]),
    )


def sar_step(source: Source, number: int = 1) -> Step:
    """The reported SAR of a source, or the estimate for one that is excluded."""
    symbol, label = f"SAR_{number}", f"{source.name}: estimated SAR"
    if source.sar_w_kg is not None:
        return given(f"{source.name}: reported SAR", symbol, source.sar_w_kg, "W/kg")
    if _rounded_mm(source.separation_mm) > 50:
        return given(f"{label} beyond 50 mm", symbol, 1.0 if source.extremity else 0.4, "W/kg")
    distance_mm, divisor = max(source.separation_mm, 5), 18.75 if source.extremity else 7.5
    sar_w_kg = _value(source.conducted_mw, distance_mm, source.frequency_mhz) / divisor
    inputs = {"P": source.conducted_mw, "d": distance_mm, "f_GHz": source.frequency_mhz / 1000}
    return derived(label, symbol, f"P / d * sqrt(f_GHz) / {divisor}", sar_w_kg, "W/kg", **inputs)


def together(group: Group) -> Finding:
    judged = [(source, alone(source)) for source in group.sources]
    if outside := sums.outside_the_rule(TOGETHER_CLAUSE, judged):
        return outside
    if len({source.extremity for source in group.sources}) > 1:
        reason = "SAR is summed for one part of the body, so give the transmitters one exposure"
        return not_applicable(TOGETHER_CLAUSE, reason)
    for source, finding in judged:
        if source.sar_w_kg is None and not finding.verdict.ok:
            return sums.needs_sar(TOGETHER_CLAUSE, source)
    terms = [sar_step(source, number) for number, source in enumerate(group.sources, 1)]
    limit_w_kg = 4.0 if group.sources[0].extremity else 1.6
    unchecked = ("kdb447498-v06-simultaneous",)
    summed = sums.add_up("SAR sum", terms, TOGETHER_CLAUSE, limit=limit_w_kg, unchecked=unchecked)
    if summed.verdict.ok or not all(within(term.value, limit_w_kg) for term in terms):
        return summed
    return _by_peak_separation(group, terms, summed)


def _by_peak_separation(group: Group, terms: list[Step], summed: Finding) -> Finding:
    """Above the sum's limit, every pair must pass the SAR to peak location separation ratio."""
    limit = 0.10 if group.sources[0].extremity else 0.04
    steps, comparisons, pairs, highest = list(summed.steps), list(summed.comparisons), [], 0.0
    members = zip(group.sources, terms, strict=True)
    for (first, first_sar), (second, second_sar) in itertools.combinations(members, 2):
        names = f"{first.name} and {second.name}"
        spacing_mm = group.spacing_mm(first, second)
        if not spacing_mm:
            note = f"The SPLSR test needs a [[spacing]] above 0 mm between {names}."
            return replace(summed, notes=(Note(note, NoteCode.ADVICE),))
        ratio = (first_sar.value + second_sar.value) ** 1.5 / spacing_mm
        rounded = round_half_up(ratio, 2)
        formula = f"round_half_up(({first_sar.symbol} + {second_sar.symbol}) ** 1.5 / R, 2)"
        inputs = {first_sar.symbol: first_sar.value, second_sar.symbol: second_sar.value}
        inputs["R"] = spacing_mm
        steps.append(derived(f"SPLSR of {names}", "SPLSR", formula, rounded, "", **inputs))
        pairs.append(SeparationRatio((first.name, second.name), ratio, rounded))
        comparisons.append(Comparison(f"SPLSR, {names}", rounded, limit, decimals=2))
        highest = max(highest, ratio)
    passed = round_half_up(highest, 2) <= limit
    note_on_rounding = Note(
        "Rounding alone decides this verdict, in the SPLSR.", NoteCode.DECIDES_VERDICT
    )
    return replace(
        summed,
        verdict=Verdict.EXEMPT if passed else summed.verdict,
        reason=f"{summed.reason}, {'but' if passed else 'and'} the highest SPLSR, "
        f"{round_half_up(highest, 2):.2f}, is {'within' if passed else 'above'} {limit:.2f}",
        comparisons=comparisons,
        splsr=pairs,
        splsr_limit=limit,
        steps=steps,
        notes=[note_on_rounding] if passed and not within(highest, limit) else [],
    )


def _corners_mhz(source: Source) -> list[float]:
    """In step b) 1), P_50 falls with frequency and the distance term rises: where they balance."""
    if (beyond_mm := _rounded_mm(source.separation_mm) - 50) <= 0:
        return []
    at_1_mhz_mw = _at_50_mm(1, numeric_threshold(source.extremity)).value
    return [round((75 * at_1_mhz_mw / beyond_mm) ** (2 / 3), 1)]


RULE = ExposureRule(
    name="kdb447498-v06",
    title="FCC SAR test exclusion",
    edition="KDB 447498 D01 General RF Exposure Guidance v06",
    alone=alone,
    together=together,
    corners_mhz=_corners_mhz,
)
