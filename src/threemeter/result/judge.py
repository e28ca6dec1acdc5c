"""From a plan and its measurements to the result. Pure: the same inputs give the same result."""

import itertools
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from types import MappingProxyType

from threemeter.analysis.measurement import Measurement
from threemeter.analysis.notes import Note
from threemeter.analysis.uncertainty import Budget
from threemeter.errors import Fault, InputError
from threemeter.inputs.plan import Device, Plan, Transmitter
from threemeter.result.conclusions import conclusion_of, simultaneous_statement
from threemeter.result.decision import Decision, decided, guard_band_db, uncertainty_of
from threemeter.result.document import Result
from threemeter.result.model import Assessment
from threemeter.result.ranges import severity
from threemeter.result.transmitter import (
    FCC_PROCEDURES,
    MIXED_PROCEDURES,
    NO_PEAK,
    Judged,
    judge_transmitter,
)
from threemeter.rules.catalog import EMISSION_RULES, RULES
from threemeter.rules.fcc_mpe import MOBILE_FROM_MM
from threemeter.rules.fcc_mpe import RULE as MPE
from threemeter.rules.finding import ExposureRule, Finding, Group, not_applicable

NO_LEVEL = "Give field_dbuv_m, eirp_dbm, eirp_mw, conducted_dbm or conducted_mw, or measure it."


def judge(
    plan: Plan,
    measurements: Mapping[str, Measurement] = MappingProxyType({}),
    *,
    budget: Budget | None = None,
    compared: Collection[str] = (),
    simulated: bool = False,
) -> Result:
    """`measurements` is keyed by transmitter name; `compared` is from the lab's settings."""
    missing = [t.name for t in plan.transmitter if _needs_level(t) and t.name not in measurements]
    if missing:
        faults = (
            Fault(name, "its level is neither given nor measured.", NO_LEVEL) for name in missing
        )
        raise InputError.listing("The input", faults)
    decision = Decision(budget=budget, guard_band_db=guard_band_db(plan, budget), compared=compared)
    rules = [name for transmitter in plan.transmitter for name in transmitter.rule_names]
    judged = {
        t.name: judge_transmitter(t, measurements.get(t.name), decision, rules)
        for t in plan.transmitter
    }
    transmitters = tuple(one.entry for one in judged.values())
    simultaneous = tuple(_simultaneous(plan, judged, decision))
    findings = [*(finding for entry in transmitters for finding in entry.findings), *simultaneous]
    device, notes = _device(plan)
    return Result(
        Assessment(
            ok=all(finding.verdict.ok for finding in findings),
            simulated=simulated,
            conclusion=("SIMULATED. " if simulated else "") + conclusion_of(findings),
            device=device,
            report=plan.report,
            transmitters=transmitters,
            simultaneous=simultaneous,
            simultaneous_statement=simultaneous_statement(plan, bool(simultaneous)),
            uncertainty=uncertainty_of(decision),
            notes=(*notes, MIXED_PROCEDURES) if FCC_PROCEDURES.issubset(rules) else notes,
        )
    )


def _needs_level(transmitter: Transmitter) -> bool:
    """Declared spurious emissions and times can be judged without the fundamental."""
    declared = transmitter.emissions or transmitter.transmission_s is not None
    return transmitter.measured and not (
        declared and EMISSION_RULES.keys() >= set(transmitter.rule_names)
    )


def _device(plan: Plan) -> tuple[Device, tuple[Note, ...]]:
    device = plan.device
    separations_mm = [t.separation_mm for t in plan.transmitter if t.separation_mm is not None]
    if not separations_mm:
        return device, ()
    least_mm = min(separations_mm)
    implied = "portable" if least_mm < MOBILE_FROM_MM else "mobile"
    declared = device.category or implied
    by_mpe = any(MPE.name in transmitter.rule_names for transmitter in plan.transmitter)
    if declared == implied or (least_mm == MOBILE_FROM_MM and not by_mpe):
        return device.model_copy(update={"category": declared}), ()
    note = Note(
        f"The device is declared {declared}, but a separation of {least_mm:g} mm makes it "
        f"{implied}. The rules were applied at that separation."
    )
    return device, (note,)


def _simultaneous(
    plan: Plan, judged: Mapping[str, Judged], decision: Decision
) -> Iterator[Finding]:
    """Each group, under every exposure rule that one of its transmitters is judged by."""
    spacings_mm = {frozenset(spacing.between): spacing.distance_mm for spacing in plan.spacing}
    rules_of = {transmitter.name: transmitter.rule_names for transmitter in plan.transmitter}
    for names in plan.simultaneous:
        choices = [judged[name].sources for name in names]
        for rule_name in dict.fromkeys(rule for name in names for rule in rules_of[name]):
            rule = RULES[rule_name]
            if not isinstance(rule, ExposureRule):
                continue
            found = [
                decided(
                    rule,
                    rule.together(Group(sources, spacings_mm)),
                    rule.together(Group(list(map(decision.raise_source, sources)), spacings_mm)),
                    decision,
                )
                for sources in itertools.product(*choices)
            ]
            no_peak = not_applicable(rule.edition, NO_PEAK)
            worst = max(found, key=severity, default=decided(rule, no_peak, no_peak, decision))
            yield replace(worst, transmitters=names)
