"""Adding up transmitters that can be on together."""

from collections.abc import Callable, Iterable, Sequence

from threemeter.analysis.decibels import to_db
from threemeter.analysis.notes import Note, NoteCode
from threemeter.analysis.step import Step, derived, within
from threemeter.figures import comparison
from threemeter.rules.finding import (
    Comparison,
    Finding,
    Source,
    Verdict,
    exemption,
    not_applicable,
)


def sar_limit_w_kg(source: Source) -> float:
    """The local SAR limit of 47 CFR 1.1310, which RSS-102 shares."""
    if source.occupational:
        return 20.0 if source.extremity else 8.0
    return 4.0 if source.extremity else 1.6


def ratio_step(number: int, label: str, level: float, limit: float, symbol: str = "P") -> Step:
    """The term `r_1`, `r_2`, … of a sum of ratios."""
    inputs = {symbol: level, f"{symbol}_limit": limit}
    formula = f"{symbol} / {symbol}_limit"
    return derived(label, f"r_{number}", formula, level / limit, "", **inputs)


def ratio_steps(
    judged: Iterable[tuple[Source, Finding]], label: str, symbol: str = "P"
) -> list[Step]:
    """Each transmitter's level over its own limit."""
    return [
        ratio_step(number, f"{source.name}: {label}", level, limit, symbol)
        for number, (source, finding) in enumerate(judged, 1)
        for _, level, limit, *_ in finding.comparisons
        if limit is not None
    ]


def reported_sar_ratio(number: int, source: Source, sar_w_kg: float) -> Step:
    label = f"{source.name}: reported SAR over its limit"
    return ratio_step(number, label, sar_w_kg, sar_limit_w_kg(source), "SAR")


def add_up(
    name: str,
    terms: Sequence[Step],
    clause: str,
    *,
    limit: float = 1.0,
    verdict: Callable[[bool], Verdict] = exemption,
    unchecked: Sequence[str] = (),
) -> Finding:
    """The finding on the sum of `terms`, called `name`, with one term for each transmitter."""
    total, unit = sum(term.value for term in terms), terms[0].unit
    inputs = {term.symbol: term.value for term in terms}
    passed = within(total, limit)
    label = name[0].upper() + name[1:]
    return Finding(
        verdict=verdict(passed),
        clause=clause,
        reason=f"the {name} of {comparison(total, limit, unit, passed, 'limit')}",
        comparisons=[Comparison(name, total, limit, unit, to_db(limit / total))],
        compared=name,
        terms=[term.value for term in terms],
        sum=total,
        limit=limit,
        unit=unit,
        margin_db=to_db(limit / total),
        steps=(*terms, derived(label, "Sum", " + ".join(inputs), total, unit, **inputs)),
        unchecked=unchecked,
    )


def outside_the_rule(clause: str, judged: Iterable[tuple[Source, Finding]]) -> Finding | None:
    """A sum does not apply if the rule does not apply to one of its transmitters."""
    for source, finding in judged:
        if finding.verdict is Verdict.NOT_APPLICABLE:
            return not_applicable(clause, f"for {source.name}, {finding.reason}")
    return None


def needs_sar(clause: str, source: Source) -> Finding:
    return Finding(
        verdict=Verdict.EVALUATION_REQUIRED,
        clause=clause,
        reason=f"{source.name} is not exempt alone, so its SAR cannot be estimated",
        notes=[
            Note(
                f"Once the SAR of {source.name} is measured, give it as sar_w_kg.", NoteCode.ADVICE
            )
        ],
    )
