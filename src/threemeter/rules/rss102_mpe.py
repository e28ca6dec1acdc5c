"""ISED RSS-102: the power density from a mobile device, against the reference levels."""

import math
from typing import NamedTuple

from threemeter.analysis.decibels import to_db
from threemeter.analysis.notes import Note
from threemeter.analysis.step import Step, derived, within
from threemeter.figures import comparison
from threemeter.rules import sums
from threemeter.rules.bands import lowest_limit
from threemeter.rules.fcc_mpe import (
    MOBILE_FROM_MM,
    distance_alone,
    near_field_notes,
    total_distance,
)
from threemeter.rules.finding import (
    Allowance,
    Comparison,
    Edge,
    ExposureRule,
    Finding,
    Group,
    Source,
    compliance,
    not_applicable,
)
from threemeter.rules.rss102_tables import REFERENCE_LEVELS_W_M2

CLAUSE = "RSS-102 Issue 6, Table 7"
UNIT = "W/m²"
_UNCHECKED = ("rss102-reference-levels",)


class Density(NamedTuple):
    density: Step
    limit: Step
    distance: Step


def density_of(source: Source) -> Density | None:
    """None outside the reference levels of 10 MHz to 15 GHz."""
    label = "Reference level for the general public"
    limit = lowest_limit(REFERENCE_LEVELS_W_M2, source.frequency_mhz, label, "S_limit", UNIT)
    if limit is None:
        return None
    eirp_mw, distance_cm = source.eirp_mw, max(source.separation_mm, MOBILE_FROM_MM) / 10
    density = 10 * eirp_mw / (4 * math.pi * distance_cm**2)
    compliance_cm = math.sqrt(10 * eirp_mw / (4 * math.pi * limit.value))
    spread, reach = "10 * EIRP_avg / (4 * pi * R ** 2)", "sqrt(10 * EIRP_avg / (4 * pi * S_limit))"
    at_limit = {"EIRP_avg": eirp_mw, "S_limit": limit.value}
    return Density(
        derived("Power density", "S", spread, density, UNIT, EIRP_avg=eirp_mw, R=distance_cm),
        limit,
        derived("Compliance distance", "R_c", reach, compliance_cm, "cm", **at_limit),
    )


def alone(source: Source) -> Finding:
    if (steps := density_of(source)) is None:
        return not_applicable(CLAUSE, "the reference levels cover 10 MHz to 15 GHz only")
    if not source.has_separation:
        return distance_alone(CLAUSE, steps[1:], _UNCHECKED)
    if source.separation_mm < MOBILE_FROM_MM:
        return not_applicable(CLAUSE, "under 200 mm the device is portable, and rss102-6 applies")
    density, limit, compliance_cm = (step.value for step in steps)
    margin_db, passed = to_db(limit / density), within(density, limit)
    threshold_mw = source.eirp_mw * limit / density
    least_mm = max(math.ceil(compliance_cm * 100 - 1e-8) / 10, MOBILE_FROM_MM)
    margin = "10 * log10(S_limit / S)"
    public = Note("The levels for the general public are used, not those for controlled use.")
    return Finding(
        verdict=compliance(passed),
        clause=CLAUSE,
        reason=f"the power density of {comparison(density, limit, UNIT, passed, 'limit')}",
        comparisons=[Comparison("power density", density, limit, UNIT, margin_db)],
        compared="EIRP",
        compared_because="Power density follows from the EIRP, time-averaged.",
        power_mw=source.eirp_mw,
        threshold_mw=threshold_mw,
        power_density_w_m2=density,
        limit_w_m2=limit,
        compliance_distance_cm=compliance_cm,
        margin_db=margin_db,
        steps=(*steps, derived("Margin", "M", margin, margin_db, "dB", S_limit=limit, S=density)),
        notes=near_field_notes(source) + [public] * source.occupational,
        unchecked=_UNCHECKED,
        edge=Edge(source.eirp_mw, threshold_mw, least_mm, [Allowance(eirp_mw=threshold_mw)]),
    )


def together(group: Group) -> Finding:
    judged = [(source, alone(source)) for source in group.sources]
    if outside := total_distance(CLAUSE, judged) or sums.outside_the_rule(CLAUSE, judged):
        return outside
    terms = sums.ratio_steps(judged, "power density over its limit", "S")
    return sums.add_up("sum of ratios", terms, CLAUSE, verdict=compliance, unchecked=_UNCHECKED)


RULE = ExposureRule(
    name="rss102-mpe",
    title="ISED power density",
    edition="RSS-102 Issue 6",
    alone=alone,
    together=together,
    gives_distance=True,
    corners_mhz=lambda _: (48,),
)
