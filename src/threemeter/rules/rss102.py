"""ISED RSS-102, Issues 5 and 6: exemption from routine evaluation."""

import bisect
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from threemeter.analysis.notes import Note, NoteCode
from threemeter.analysis.step import Step, derived, given, within
from threemeter.rules import rss102_tables as tables
from threemeter.rules import sums
from threemeter.rules.bands import lowest_limit
from threemeter.rules.finding import (
    Allowance,
    Edge,
    ExposureRule,
    Finding,
    Group,
    LimitTable,
    Source,
    changed,
    exemption,
    greater_power,
    least_separation_mm,
    margin_step,
    not_applicable,
    power_comparison,
    power_figures,
    power_reason,
)
from threemeter.rules.rss102_mpe import density_of
from threemeter.rules.rss102_tables import FREQUENCIES_MHZ, SEPARATIONS_MM

SAR_UP_TO_MM = 200
WHY_NEAR = "Within 20 cm the rule takes the greater of conducted power and EIRP, time-averaged."
WHY_FAR = "Beyond 20 cm the rule takes the EIRP, time-averaged."
_AS_MOBILE = Note(
    "The device is declared mobile, to be used at 20 cm or more, so the limits for beyond 20 cm "
    "are applied."
)
_MAY_BE_MOBILE = Note(
    "At exactly 200 mm the SAR table applies. For the limits beyond 20 cm, declare the device's "
    "category as mobile.",
    NoteCode.ADVICE,
)
_JUDGE_DENSITY = Note("The rule rss102-mpe evaluates its power density.", NoteCode.ADVICE)


@dataclass(frozen=True, kw_only=True)
class Issue:
    number: int
    table_name: str
    limits_mw: Sequence[Sequence[int]]
    near_clause: str
    far_clause: str
    together_clause: str
    interpolates_distance: bool


ISSUE_5 = Issue(
    number=5,
    table_name="RSS-102 Issue 5, Table 1",
    limits_mw=tables.ISSUE_5_TABLE_1_MW,
    near_clause="RSS-102 Issue 5, 2.5.1",
    far_clause="RSS-102 Issue 5, 2.5.2",
    together_clause="RSS-102 Issue 5, by the method of Issue 6, 7.1.8 and 8.2",
    interpolates_distance=False,
)
ISSUE_6 = Issue(
    number=6,
    table_name="RSS-102 Issue 6, Table 11",
    limits_mw=tables.ISSUE_6_TABLE_11_MW,
    near_clause="RSS-102 Issue 6, 6.3",
    far_clause="RSS-102 Issue 6, 6.6",
    together_clause="RSS-102 Issue 6, 7.1.8 and 8.2",
    interpolates_distance=True,
)


def _neighbours(axis: Sequence[int], value: float) -> list[int]:
    """The index of `value` on the axis, or of the end it lies beyond, or of the two around it."""
    below = bisect.bisect_right(axis, value) - 1
    if below < 0:
        return [0]
    return [below] if axis[below] == value or below == len(axis) - 1 else [below, below + 1]


def _cells(issue: Issue, source: Source) -> tuple[list[int], list[int]]:
    """The rows and the columns that the limit comes from."""
    rows = _neighbours(FREQUENCIES_MHZ, source.frequency_mhz)
    columns = _neighbours(SEPARATIONS_MM, source.separation_mm)
    if not (source.interpolate_distance and issue.interpolates_distance):
        columns = columns[:1]
    if source.stricter_row:
        rows = [min(rows, key=lambda row: _row_limit(issue, source, row, columns, "L").value)]
    return rows, columns


def _between(
    label: str, symbol: str, axis: str, at: float, ends: Sequence[float], limits: Sequence[float]
) -> Step:
    limit_mw = limits[0] + (at - ends[0]) * (limits[1] - limits[0]) / (ends[1] - ends[0])
    formula = f"L_1 + ({axis} - {axis}_1) * (L_2 - L_1) / ({axis}_2 - {axis}_1)"
    inputs = {"L_1": limits[0], "L_2": limits[1], axis: at}
    inputs |= {f"{axis}_1": ends[0], f"{axis}_2": ends[1]}
    return derived(label, symbol, formula, limit_mw, "mW", **inputs)


def _row_limit(issue: Issue, source: Source, row: int, columns: list[int], symbol: str) -> Step:
    limits = [float(issue.limits_mw[row][column]) for column in columns]
    ends = [SEPARATIONS_MM[column] for column in columns]
    label = f"Table limit at {FREQUENCIES_MHZ[row]} MHz"
    if len(columns) == 1:
        return given(f"{label} and {ends[0]} mm", symbol, limits[0], "mW")
    label += ", interpolated in distance"
    return _between(label, symbol, "d", source.separation_mm, ends, limits)


def _table_steps(issue: Issue, source: Source) -> list[Step]:
    rows, columns = _cells(issue, source)
    symbols = ("L",) if len(rows) == 1 else ("L_1", "L_2")
    steps = [
        _row_limit(issue, source, row, columns, symbol)
        for row, symbol in zip(rows, symbols, strict=True)
    ]
    if len(rows) == 2:
        ends, limits = [FREQUENCIES_MHZ[row] for row in rows], [step.value for step in steps]
        label = "Limit, interpolated in frequency"
        steps.append(_between(label, "L", "f", source.frequency_mhz, ends, limits))
    if source.occupational or source.extremity:
        use = "controlled use" if source.occupational else "a limb-worn device"
        factor = tables.CONTROLLED_USE_FACTOR if source.occupational else tables.LIMB_FACTOR
        limit_mw, label = steps[-1].value, f"Threshold for {use}"
        return [
            *steps,
            derived(label, "P_th", f"{factor:g} * L", factor * limit_mw, "mW", L=limit_mw),
        ]
    return [*steps[:-1], steps[-1]._replace(symbol="P_th")]


def _far_steps(frequency_mhz: float) -> list[Step]:
    band = next(band for band in reversed(tables.BEYOND_20_CM_W) if band.low_mhz <= frequency_mhz)
    limit = band.step(frequency_mhz, "Exempt EIRP beyond 20 cm", "L", "W")
    return [
        limit,
        derived("Threshold", "P_th", "1000 * L", 1000 * limit.value, "mW", L=limit.value),
    ]


def _is_far(source: Source) -> bool:
    return source.separation_mm > SAR_UP_TO_MM or (
        source.mobile and source.separation_mm == SAR_UP_TO_MM
    )


def _in_range(source: Source) -> bool:
    if _is_far(source):
        return 0.003 <= source.frequency_mhz <= 300_000
    return 0.1 <= source.frequency_mhz <= FREQUENCIES_MHZ[-1]


def _exempt_at(issue: Issue, source: Source, separation_mm: float) -> bool:
    moved = changed(source, separation_mm=separation_mm)
    if not _in_range(moved):
        return False
    if _is_far(moved):
        return within(source.eirp_mw, _far_steps(source.frequency_mhz)[-1].value)
    return within(max(source.conducted_mw, source.eirp_mw), _table_steps(issue, moved)[-1].value)


def _least_separation_mm(issue: Issue, source: Source) -> float | None:
    exempt_at = partial(_exempt_at, issue, source)
    if source.interpolate_distance and issue.interpolates_distance:
        return least_separation_mm(exempt_at, (50, SAR_UP_TO_MM, SAR_UP_TO_MM + 1))
    if exempt_at(0.0):
        return 0.0
    columns_mm = SEPARATIONS_MM[1:]  # the limit changes only from column to column
    if (first := bisect.bisect_left(columns_mm, True, key=exempt_at)) < len(columns_mm):
        return float(columns_mm[first])
    far_mm = SAR_UP_TO_MM + (0.0 if source.mobile else 0.1)
    return far_mm if exempt_at(far_mm) else None


def _table(issue: Issue, source: Source) -> LimitTable:
    used = list(itertools.product(*_cells(issue, source)))
    return LimitTable(issue.table_name, FREQUENCIES_MHZ, SEPARATIONS_MM, issue.limits_mw, used)


def _table_notes(issue: Issue, source: Source) -> list[Note]:
    notes = []
    if source.stricter_row and len(_neighbours(FREQUENCIES_MHZ, source.frequency_mhz)) == 2:
        notes.append(
            Note("The stricter of the two neighbouring rows is used, without interpolation.")
        )
    if source.interpolate_distance and not issue.interpolates_distance:
        notes.append(Note("Issue 5 has no interpolation in distance: the smaller column is used."))
    if source.extremity and source.occupational:
        notes.append(
            Note("The limb and controlled-use factors are not multiplied: 5 alone is used.")
        )
    return notes


def _table_unchecked(issue: Issue, source: Source) -> tuple[str, ...]:
    if issue is ISSUE_6:
        return ("rss102-6-table-11",)
    interpolated = len(_cells(issue, source)[0]) == 2
    scaled = source.extremity or source.occupational
    return ("rss102-5-notes",) if interpolated or scaled or source.separation_mm > 50 else ()


def alone(issue: Issue, source: Source) -> Finding:
    far = _is_far(source)
    at_20_cm = [_AS_MOBILE if far else _MAY_BE_MOBILE] * (source.separation_mm == SAR_UP_TO_MM)
    clause = issue.far_clause if far else issue.near_clause
    if not _in_range(source):
        covered = "3 kHz to 300 GHz" if far else "100 kHz to 5800 MHz"
        reason = f"at this separation the exemption covers {covered} only"
        return changed(not_applicable(clause, reason), notes=at_20_cm)
    if far:
        compared, why = "EIRP", WHY_FAR
        power = given("EIRP with tune-up and duty cycle", "P", source.eirp_mw, "mW")
        steps, notes, table = _far_steps(source.frequency_mhz), [], None
        unchecked: tuple[str, ...] = ()
    else:
        (compared, power), why = greater_power(source), WHY_NEAR
        steps, notes = _table_steps(issue, source), _table_notes(issue, source)
        unchecked, table = _table_unchecked(issue, source), _table(issue, source)
    if source.frequency_mhz <= 10:
        notes.append(
            Note("Up to 10 MHz nerve stimulation is assessed as well; this does not cover it.")
        )
    threshold_mw = steps[-1].value
    allowance = Allowance(math.inf if far else threshold_mw, threshold_mw)
    exempt, field = within(power.value, threshold_mw), density_of(source) if far else None
    return Finding(
        verdict=exemption(exempt),
        clause=clause,
        reason=power_reason(compared, power.value, threshold_mw),
        comparisons=[power_comparison(compared, power.value, threshold_mw)],
        **power_figures(compared, why, power.value, threshold_mw),
        power_density_w_m2=field.density.value if field else None,
        limit_w_m2=field.limit.value if field else None,
        compliance_distance_cm=field.distance.value if field else None,
        table=table,
        steps=(power, *steps, margin_step(power.value, threshold_mw)),
        notes=notes + at_20_cm + [_JUDGE_DENSITY] * bool(field and not exempt),
        unchecked=unchecked,
        edge=Edge(power.value, threshold_mw, _least_separation_mm(issue, source), [allowance]),
    )


def _reference_level(number: int, source: Source) -> Step | None:
    label, levels = f"{source.name}: reference level", tables.REFERENCE_LEVELS_W_M2
    return lowest_limit(levels, source.frequency_mhz, label, f"S_{number}", "W/m²")


def _field_ratio(number: int, source: Source, level: Step) -> Step:
    inputs = {"EIRP_W": source.eirp_mw / 1000, "R": source.separation_mm / 1000}
    ratio = inputs["EIRP_W"] / (4 * math.pi * inputs["R"] ** 2 * level.value)
    label = f"{source.name}: power density over the reference level, in W/m²"
    formula = "EIRP_W / (4 * pi * R ** 2 * S_limit)"
    return derived(label, f"r_{number}", formula, ratio, "", S_limit=level.value, **inputs)


def together(issue: Issue, group: Group) -> Finding:
    clause = issue.together_clause
    judged = [(source, alone(issue, source)) for source in group.sources]
    if outside := sums.outside_the_rule(clause, judged):
        return outside
    terms, levels, unchecked = [], [], ["rss102-simultaneous"]
    for number, (source, finding) in enumerate(judged, 1):
        if _is_far(source):
            if (level := _reference_level(number, source)) is None:
                reason = f"{source.name} is outside the reference levels of 10 MHz to 15 GHz"
                return not_applicable(clause, reason)
            levels.append(level)
            term = _field_ratio(number, source, level)
        elif source.sar_w_kg is not None:
            term = sums.reported_sar_ratio(number, source, source.sar_w_kg)
        elif finding.verdict.ok and finding.power_mw and finding.threshold_mw:
            inputs = {"P": finding.power_mw, "P_th": finding.threshold_mw}
            label = f"{source.name}: estimated SAR over its limit"
            ratio = 0.25 * inputs["P"] / inputs["P_th"]
            term = derived(label, f"r_{number}", "0.25 * P / P_th", ratio, "", **inputs)
            unchecked += finding.unchecked
        else:
            return sums.needs_sar(clause, source)
        terms.append(term)
    total = sums.add_up("total exposure ratio", terms, clause, unchecked=unchecked)
    return changed(total, term_limits=levels or None)


def _corners_mhz(source: Source) -> Sequence[float]:
    return (48,) if _is_far(source) else FREQUENCIES_MHZ


RULE_5 = ExposureRule(
    name="rss102-5",
    title="ISED exemption from routine evaluation (Issue 5)",
    edition="RSS-102 Issue 5",
    notes=(
        Note(
            "RSS-102 Issue 5 is superseded: since 15 December 2024 ISED accepts only Issue 6 "
            "(rss102-6)."
        ),
    ),
    alone=partial(alone, ISSUE_5),
    together=partial(together, ISSUE_5),
    corners_mhz=_corners_mhz,
)
RULE_6 = ExposureRule(
    name="rss102-6",
    title="ISED exemption from routine evaluation",
    edition="RSS-102 Issue 6",
    alone=partial(alone, ISSUE_6),
    together=partial(together, ISSUE_6),
    corners_mhz=_corners_mhz,
)
