"""The decision rule, and a finding as the result states it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

from threemeter.analysis.figures import quantity
from threemeter.analysis.uncertainty import COVERAGE_FACTOR, Budget
from threemeter.errors import InputError
from threemeter.inputs.plan import Plan
from threemeter.rules.finding import Emission, Finding, Rule, Source, Verdict
from threemeter.rules.unchecked import still_unchecked, unchecked_note

OPENINGS = {
    Verdict.EXEMPT: "Exempt",
    Verdict.EVALUATION_REQUIRED: "Evaluation required",
    Verdict.PASS: "Pass",
    Verdict.FAIL: "Fail",
    Verdict.NOT_APPLICABLE: "Not applicable",
    Verdict.INCONCLUSIVE: "Inconclusive",
}


@dataclass(frozen=True, kw_only=True)
class Decision:
    """What holds for every finding of a result."""

    budget: Budget | None = None
    guard_band_db: float = 0.0
    #: The unchecked figures that the lab has compared with the official text.
    compared: Collection[str] = ()

    def raise_source(self, source: Source) -> Source:
        """The source that must pass: a guard band raises every level by its width."""
        if not self.guard_band_db:
            return source
        factor = 10 ** (self.guard_band_db / 10)
        return replace(
            source, conducted_mw=source.conducted_mw * factor, eirp_mw=source.eirp_mw * factor
        )

    def raise_emission(self, emission: Emission) -> Emission:
        peak, average = (
            None if level is None else level + self.guard_band_db
            for level in (emission.peak_dbuv_m, emission.average_dbuv_m)
        )
        return replace(emission, peak_dbuv_m=peak, average_dbuv_m=average)


def guard_band_db(plan: Plan, budget: Budget | None) -> float:
    """The plan's guard band. Call it before measuring: it refuses one that has no width."""
    if plan.guard_band_db is not None:
        return plan.guard_band_db
    if not plan.guard_band:
        return 0.0
    if budget is None:
        raise InputError(
            "The plan asks for a guard band, but there is no uncertainty budget to give its width.",
            "Add [[uncertainty]] rows to the chamber file, or set guard_band_db in the plan.",
        )
    return budget.expanded_db


def uncertainty_entry(decision: Decision) -> dict[str, Any]:
    entry: dict[str, Any] = {"decision_rule": "simple-acceptance", "guard_band_db": 0.0}
    rule = "The decision rule is simple acceptance (ILAC-G8): a level at the limit passes."
    if decision.guard_band_db:
        entry = {"decision_rule": "guard-band", "guard_band_db": decision.guard_band_db}
        width = quantity(decision.guard_band_db, "dB")
        rule = f"The decision rule is a guard band (ILAC-G8): a level must pass by {width}."
    budget = decision.budget
    if budget is None:
        statement = f"No uncertainty budget is given, so no uncertainty is stated. {rule}"
        return {**entry, "expanded_db": None, "budget": [], "statement": statement}
    expanded = quantity(budget.expanded_db, "dB")
    return {
        **entry,
        "expanded_db": budget.expanded_db,
        "combined_db": budget.combined_db,
        "coverage_factor": COVERAGE_FACTOR,
        "budget": [
            {
                "name": part.name,
                "half_width_db": part.half_width_db,
                "distribution": part.distribution,
                "divisor": part.divisor,
                "standard_db": part.standard_db,
            }
            for part in budget.contributions
        ],
        "statement": f"The expanded uncertainty U is {expanded} (k = 2). {rule}",
    }


def finding_entry(
    rule: Rule, finding: Finding, guarded: Finding, decision: Decision, notes: Sequence[str] = ()
) -> dict[str, Any]:
    """The figures are those of `finding`; `guarded`, on the raised levels, can turn the verdict."""
    verdict, reason, notes = finding.verdict, finding.reason, [*notes, *finding.notes]
    if verdict.ok and not guarded.verdict.ok:
        verdict = guarded.verdict
        reason += f", but not by the guard band of {quantity(decision.guard_band_db, 'dB')}"
        notes.append("The guard band alone decides this verdict.")
    figures = dict(finding.figures)
    if decision.budget is not None and figures.get("margin_db") is not None:
        expanded_db = decision.budget.expanded_db
        figures["margin_within_uncertainty"] = abs(figures["margin_db"]) < expanded_db
        if figures["margin_within_uncertainty"]:
            notes.append(
                f"The margin of {quantity(figures['margin_db'], 'dB')} is smaller than the "
                f"expanded uncertainty U of {quantity(expanded_db, 'dB')}."
            )
    unchecked = still_unchecked(finding.unchecked, decision.compared)
    return {
        "rule": rule.name,
        "title": rule.title,
        "clause": finding.clause,
        "edition": rule.edition,
        "verdict": verdict.value,
        "conclusion": f"{OPENINGS[verdict]}: {reason}.",
        **({"reason": reason} if verdict is Verdict.NOT_APPLICABLE else {}),
        **figures,
        "steps": [step._asdict() for step in finding.steps],
        "unchecked": unchecked,
        "notes": [
            *notes,
            *rule.notes,
            *map(unchecked_note, unchecked),
            *([f"Not applicable: {reason}."] if verdict is Verdict.NOT_APPLICABLE else []),
        ],
    }
