"""From a plan and its measurements to the result. Pure: the same inputs give the same result."""

import itertools
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from types import MappingProxyType

from threemeter.analysis.measurement import Measurement
from threemeter.analysis.notes import Note
from threemeter.analysis.uncertainty import Budget
from threemeter.errors import Fault, InputError
from threemeter.inputs.plan import Device, Plan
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
from threemeter.rules.catalog import RULES
from threemeter.rules.fcc_mpe import MOBILE_FROM_MM
from threemeter.rules.finding import ExposureRule, Finding, Group, Verdict, not_applicable

NO_LEVEL = "Give field_dbuv_m, eirp_dbm, eirp_mw, conducted_dbm or conducted_mw, or measure it."
_MISSES = {
    Verdict.EVALUATION_REQUIRED: "requiring evaluation",
    Verdict.FAIL: "failing",
    Verdict.INCONCLUSIVE: "inconclusive",
    Verdict.NOT_APPLICABLE: "not applicable, which is not a pass",
}


def judge(
    plan: Plan,
    measurements: Mapping[str, Measurement] = MappingProxyType({}),
    *,
    budget: Budget | None = None,
    compared: Collection[str] = (),
    simulated: bool = False,
) -> Result:
    """`measurements` is keyed by transmitter name; `compared` is from the lab's settings."""
    missing = [t.name for t in plan.transmitter if t.measured and t.name not in measurements]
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
    verdicts = Counter(finding.verdict for finding in findings)
    device, notes = _device(plan)
    return Result(
        Assessment(
            ok=all(verdict.ok for verdict in verdicts),
            simulated=simulated,
            conclusion=("SIMULATED. " if simulated else "") + conclusion(verdicts),
            device=device,
            report=plan.report,
            transmitters=transmitters,
            simultaneous=simultaneous,
            simultaneous_statement=_simultaneous_statement(plan, bool(simultaneous)),
            uncertainty=uncertainty_of(decision),
            notes=(*notes, MIXED_PROCEDURES) if FCC_PROCEDURES.issubset(rules) else notes,
        )
    )


def conclusion(verdicts: Mapping[Verdict, int], subject: str = "the device") -> str:
    """One sentence on the whole result, from the count of each verdict."""
    total = sum(verdicts.values())
    misses = [f"{verdicts[key]} {words}" for key, words in _MISSES.items() if verdicts.get(key)]
    if misses:
        findings = "1 finding" if total == 1 else f"{total} findings"
        return f"Not every rule is met: {findings}, with {'; '.join(misses)}."
    claims = {
        Verdict.EXEMPT: "is exempt from routine RF exposure evaluation",
        Verdict.PASS: "meets the limits",
    }
    joint = " and " if subject == "the device" else ", or "
    met = joint.join(claim for verdict, claim in claims.items() if verdicts.get(verdict))
    return f"Under the rules applied, {subject} {met}."


def _device(plan: Plan) -> tuple[Device, tuple[Note, ...]]:
    device = plan.device
    separations_mm = [t.separation_mm for t in plan.transmitter if t.separation_mm is not None]
    if not separations_mm:
        return device, ()
    least_mm = min(separations_mm)
    implied = "portable" if least_mm < MOBILE_FROM_MM else "mobile"
    declared = device.category or implied
    if declared == implied or least_mm == MOBILE_FROM_MM:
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


def _simultaneous_statement(plan: Plan, any_judged: bool) -> str:
    if len(plan.transmitter) == 1:
        return "The device has one transmitter, so there is no simultaneous transmission."
    if not plan.simultaneous:
        return "No simultaneous transmission is declared, so each transmitter is judged alone."
    groups = "; ".join(" + ".join(names) for names in plan.simultaneous)
    unjudged = "" if any_judged else " No exposure rule was asked for, so no sum is judged."
    return f"These can transmit at the same time: {groups}.{unjudged}"
