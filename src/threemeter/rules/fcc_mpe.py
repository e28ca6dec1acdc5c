"""47 CFR 1.1310: the maximum permissible exposure from a mobile device."""

import math
from collections.abc import Sequence
from dataclasses import replace

from threemeter.analysis.decibels import to_db
from threemeter.analysis.notes import Note
from threemeter.analysis.power import wavelength_m
from threemeter.analysis.step import Step, derived, within
from threemeter.figures import comparison, quantity
from threemeter.rules import sums
from threemeter.rules.bands import Band, lowest_limit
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

CLAUSE = "47 CFR 1.1310, Table 1"
TOGETHER_CLAUSE = "47 CFR 1.1310, with KDB 447498 D01 v06, 7.2"
UNIT = "mW/cm²"
MOBILE_FROM_MM = 200.0
GENERAL = (
    Band(0.3, 1.34, "100", lambda f: 100),
    Band(1.34, 30, "180 / f_MHz ** 2", lambda f: 180 / f**2),
    Band(30, 300, "0.2", lambda f: 0.2),
    Band(300, 1500, "f_MHz / 1500", lambda f: f / 1500),
    Band(1500, 100_000, "1", lambda f: 1),
)
OCCUPATIONAL = (
    Band(0.3, 3, "100", lambda f: 100),
    Band(3, 30, "900 / f_MHz ** 2", lambda f: 900 / f**2),
    Band(30, 300, "1", lambda f: 1),
    Band(300, 1500, "f_MHz / 300", lambda f: f / 300),
    Band(1500, 100_000, "5", lambda f: 5),
)
_OCCUPATIONAL = Note("Occupational limits are used. A consumer device may never use them.")


def near_field_notes(source: Source) -> list[Note]:
    notes = []
    near_field_mm = 1000 * wavelength_m(source.frequency_mhz) / math.tau
    if source.separation_mm < near_field_mm:
        notes.append(
            Note(
                "The separation is not in the far field: it is under λ/2π, "
                f"{quantity(near_field_mm, 'mm')}, where power density from EIRP is only a guide."
            )
        )
    return notes


def distance_alone(clause: str, steps: Sequence[Step], unchecked: Sequence[str] = ()) -> Finding:
    """With no separation stated there is no verdict, but a compliance distance: the last step."""
    distance = steps[-1]
    least_cm = math.ceil(distance.value * 10 - 1e-8) / 10
    reason = f"no separation is stated; the compliance distance is {least_cm:g} cm"
    if least_cm < MOBILE_FROM_MM / 10:
        reason += ", so the limit is met from the 20 cm at which the rule begins"
    found = not_applicable(clause, reason)
    return replace(found, compliance_distance_cm=distance.value, steps=steps, unchecked=unchecked)


def total_distance(clause: str, judged: Sequence[tuple[Source, Finding]]) -> Finding | None:
    """Where the sum of ratios is 1, for transmitters of which none has a separation."""
    inputs = {
        f"R_{number}": finding.compliance_distance_cm
        for number, (source, finding) in enumerate(judged, 1)
        if finding.compliance_distance_cm and not source.has_separation
    }
    if len(inputs) < len(judged):
        return None
    formula = f"sqrt({' + '.join(f'{symbol} ** 2' for symbol in inputs)})"
    total_cm = math.hypot(*inputs.values())
    distance = derived("Compliance distance", "R_c", formula, total_cm, "cm", **inputs)
    return distance_alone(clause, [distance], judged[0][1].unchecked)


def alone(source: Source) -> Finding:
    bands = OCCUPATIONAL if source.occupational else GENERAL
    label = "Occupational limit" if source.occupational else "Limit for the general population"
    limit = lowest_limit(bands, source.frequency_mhz, label, "S_limit", UNIT)
    if limit is None:
        return not_applicable(CLAUSE, "the limits cover 300 kHz to 100 GHz only")
    eirp_mw, distance_cm = source.eirp_mw, source.separation_mm / 10
    compliance_cm = math.sqrt(eirp_mw / (4 * math.pi * limit.value))
    at_limit = {"EIRP_avg": eirp_mw, "S_limit": limit.value}
    spread, reach = "EIRP_avg / (4 * pi * R ** 2)", "sqrt(EIRP_avg / (4 * pi * S_limit))"
    distance = derived("Compliance distance", "R_c", reach, compliance_cm, "cm", **at_limit)
    if not source.has_separation:
        return replace(distance_alone(CLAUSE, (limit, distance)), limit_mw_cm2=limit.value)
    if source.separation_mm < MOBILE_FROM_MM:
        reason = "under 200 mm the device is portable, and kdb447498-v06 or fcc-1.1307 applies"
        return not_applicable(CLAUSE, reason)
    sphere_cm2 = 4 * math.pi * distance_cm**2
    density = eirp_mw / sphere_cm2
    margin_db, passed = to_db(limit.value / density), within(density, limit.value)
    at_separation = {"EIRP_avg": eirp_mw, "R": distance_cm}
    margin = {"S_limit": limit.value, "S": density}
    threshold_mw = limit.value * sphere_cm2
    least_mm = max(math.ceil(compliance_cm * 100 - 1e-8) / 10, MOBILE_FROM_MM)
    return Finding(
        verdict=compliance(passed),
        clause=CLAUSE,
        reason=f"the power density of {comparison(density, limit.value, UNIT, passed, 'limit')}",
        comparisons=[Comparison("power density", density, limit.value, UNIT, margin_db)],
        compared="EIRP",
        compared_because="Power density follows from the EIRP, time-averaged.",
        power_mw=eirp_mw,
        threshold_mw=threshold_mw,
        power_density_mw_cm2=density,
        limit_mw_cm2=limit.value,
        compliance_distance_cm=compliance_cm,
        margin_db=margin_db,
        steps=(
            derived("Power density", "S", spread, density, UNIT, **at_separation),
            limit,
            distance,
            derived("Margin", "M", "10 * log10(S_limit / S)", margin_db, "dB", **margin),
        ),
        notes=near_field_notes(source) + [_OCCUPATIONAL] * source.occupational,
        edge=Edge(eirp_mw, threshold_mw, least_mm, [Allowance(eirp_mw=threshold_mw)]),
    )


def together(group: Group) -> Finding:
    judged = [(source, alone(source)) for source in group.sources]
    unstated = total_distance(TOGETHER_CLAUSE, judged)
    if outside := unstated or sums.outside_the_rule(TOGETHER_CLAUSE, judged):
        return outside
    terms = sums.ratio_steps(judged, "power density over its limit", "S")
    unchecked = ("kdb447498-v06-simultaneous",)
    return sums.add_up(
        "sum of ratios", terms, TOGETHER_CLAUSE, verdict=compliance, unchecked=unchecked
    )


RULE = ExposureRule(
    name="fcc-mpe",
    title="FCC maximum permissible exposure",
    edition="47 CFR 1.1310",
    alone=alone,
    together=together,
    gives_distance=True,
    corners_mhz=lambda _: (30,),
)
