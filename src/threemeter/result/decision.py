"""The decision rule, and a finding as the result states it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from threemeter.analysis.notes import Note, NoteCode
from threemeter.analysis.uncertainty import COVERAGE_FACTOR, Budget
from threemeter.errors import InputError
from threemeter.figures import quantity
from threemeter.inputs.plan import Plan
from threemeter.result.model import BudgetLine, Uncertainty
from threemeter.rules.finding import Finding, Headroom, Rule, Source, Verdict, changed
from threemeter.rules.unchecked import still_unchecked, unchecked_note


@dataclass(frozen=True, kw_only=True)
class Decision:
    """What holds for every finding of a result."""

    budget: Budget | None = None
    guard_band_db: float = 0.0
    #: The unchecked figures that the lab has compared with the official text.
    compared: Collection[str] = ()
    #: Judge the bands on the channel alone. Only for verifying a run of version 0.1.0, which did.
    channel_only: bool = False

    def raise_source(self, source: Source) -> Source:
        """The source that must pass: a guard band raises every level by its width."""
        if not self.guard_band_db:
            return source
        factor = 10 ** (self.guard_band_db / 10)
        return replace(
            source, conducted_mw=source.conducted_mw * factor, eirp_mw=source.eirp_mw * factor
        )

    def raised(self, level_db: float | None) -> float | None:
        return None if level_db is None else level_db + self.guard_band_db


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


def uncertainty_of(decision: Decision) -> Uncertainty:
    rule = "The decision rule is simple acceptance (ILAC-G8): a level at the limit passes."
    if decision.guard_band_db:
        width = quantity(decision.guard_band_db, "dB")
        rule = f"The decision rule is a guard band (ILAC-G8): a level must pass by {width}."
    budget, size = decision.budget, "No uncertainty budget is given, so no uncertainty is stated."
    if budget:
        size = f"The expanded uncertainty U is {quantity(budget.expanded_db, 'dB')} (k = 2)."
    return Uncertainty(
        decision_rule="guard-band" if decision.guard_band_db else "simple-acceptance",
        guard_band_db=decision.guard_band_db,
        expanded_db=budget.expanded_db if budget else None,
        combined_db=budget.combined_db if budget else None,
        coverage_factor=COVERAGE_FACTOR if budget else None,
        budget=tuple(
            BudgetLine(one.name, one.half_width_db, one.distribution, one.divisor, one.standard_db)
            for one in (budget.contributions if budget else ())
        ),
        statement=f"{size} {rule}",
    )


def decided(
    rule: Rule,
    finding: Finding,
    guarded: Finding,
    decision: Decision,
    notes: Sequence[Note] = (),
    headroom: Headroom | None = None,
) -> Finding:
    """The finding as the result states it. `guarded`, on raised levels, can turn the verdict."""
    verdict, reason, notes = finding.verdict, finding.reason, [*notes, *finding.notes]
    if verdict.ok and not guarded.verdict.ok:
        verdict = guarded.verdict
        reason += f", but not by the guard band of {quantity(decision.guard_band_db, 'dB')}"
        notes.append(Note("The guard band alone decides this verdict.", NoteCode.DECIDES_VERDICT))
    close = None
    if decision.budget is not None and finding.margin_db is not None:
        expanded_db = decision.budget.expanded_db
        if close := abs(finding.margin_db) < expanded_db:
            text = (
                f"The margin of {quantity(finding.margin_db, 'dB')} is smaller than the "
                f"expanded uncertainty U of {quantity(expanded_db, 'dB')}."
            )
            notes.append(Note(text, NoteCode.CLOSE_MARGIN))
    unchecked = still_unchecked(finding.unchecked, decision.compared)
    notes += [*rule.notes, *map(unchecked_note, unchecked)]
    if verdict is Verdict.NOT_APPLICABLE:
        notes.append(Note(f"Not applicable: {reason}.", NoteCode.NOT_APPLICABLE))
    return changed(
        finding,
        rule=rule.name,
        title=rule.title,
        edition=rule.edition,
        verdict=verdict,
        reason=reason,
        conclusion=f"{verdict.label}: {reason}.",
        margin_within_uncertainty=close,
        unchecked=unchecked,
        notes=notes,
        headroom=headroom,
    )
