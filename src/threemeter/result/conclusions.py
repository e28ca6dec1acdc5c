"""The sentences that sum a result up. Each claims no more than was judged or declared."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from threemeter.inputs.plan import Plan
from threemeter.result.model import TransmitterResult
from threemeter.rules.finding import EmissionTest, Finding, Verdict

ONE_EVALUATED = "One transmitter was evaluated."
TESTS: Mapping[EmissionTest, str] = {
    "fundamental": "the fundamental",
    "spurious": "spurious emissions",
    "timing": "timing",
}
_MOST_NAMED = 5
_MISSES = {
    Verdict.EVALUATION_REQUIRED: "requiring evaluation",
    Verdict.FAIL: "failing",
    Verdict.INCONCLUSIVE: "inconclusive",
    Verdict.NOT_APPLICABLE: "not applicable, which is not a pass",
}


class Outcome(NamedTuple):
    verdict: Verdict
    test: EmissionTest | None


def outcome_of(finding: Finding) -> Outcome:
    return Outcome(finding.verdict, finding.test)


def conclusion_of(transmitters: Sequence[TransmitterResult], sums: Iterable[Finding]) -> str:
    findings = [*(finding for one in transmitters for finding in one.findings), *sums]
    return " ".join((conclusion(Counter(map(outcome_of, findings))), *_left_out(transmitters)))


def _left_out(transmitters: Sequence[TransmitterResult]) -> Iterator[str]:
    """What is said of the device does not hold for a transmitter that had no such rule."""
    for kind, is_emission in (("RF exposure", False), ("emission", True)):
        names = [
            one.name
            for one in transmitters
            if not any(bool(finding.test) is is_emission for finding in one.findings)
        ]
        if 0 < len(names) < len(transmitters):
            counted = f"{len(names)} of the {len(transmitters)} transmitters"
            which = _listed(names) if len(names) <= _MOST_NAMED else counted
            yield f"No {kind} rule was applied to {which}."


def conclusion(outcomes: Mapping[Outcome, int], subject: str = "the device") -> str:
    """From the count of each outcome."""
    verdicts: Counter[Verdict] = Counter()
    tests: Counter[EmissionTest | None] = Counter()
    for outcome, count in outcomes.items():
        verdicts[outcome.verdict] += count
        tests[outcome.test] += count
    if misses := [f"{verdicts[key]} {words}" for key, words in _MISSES.items() if verdicts[key]]:
        findings = "1 finding" if verdicts.total() == 1 else f"{verdicts.total()} findings"
        return f"Not every rule is met: {findings}, with {'; '.join(misses)}."
    judged = [name for test, name in TESTS.items() if tests[test]]
    claims = {
        "is exempt from routine RF exposure evaluation": verdicts[Verdict.EXEMPT],
        "meets the RF exposure limits": outcomes.get(Outcome(Verdict.PASS, None)),
        f"meets the emission limits on {_listed(judged)}": judged,
    }
    met = (" and " if subject == "the device" else ", or ").join(filter(claims.get, claims))
    sentences = [f"Under the rules applied, {subject} {met}."]
    if judged and (absent := [name for test, name in TESTS.items() if not tests[test]]):
        sentences.append(f"Not judged: {_listed(absent)}.")
    most = max(tests[test] for test in TESTS)
    if partly := [name for test, name in TESTS.items() if 0 < tests[test] < most]:
        sentences.append(f"Judged for some transmitters only: {_listed(partly)}.")
    return " ".join(sentences)


def _listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def simultaneous_statement(plan: Plan, any_judged: bool) -> str:
    no_other = " The device is declared to have no other transmitter." * plan.no_other_transmitter
    if len(plan.transmitter) == 1:
        return ONE_EVALUATED + no_other
    if not plan.simultaneous:
        alone = "No simultaneous transmission is declared, so each transmitter is judged alone."
        return alone + no_other
    groups = "; ".join(" + ".join(names) for names in plan.simultaneous)
    unjudged = "" if any_judged else " No exposure rule was asked for, so no sum is judged."
    grouped = {name for names in plan.simultaneous for name in names}
    apart = [
        one.radio or one.name for one in plan.transmitter if not {one.name, one.radio} & grouped
    ]
    if apart and any(one.radio for one in plan.transmitter):
        unjudged += f" Judged alone only: {'; '.join(dict.fromkeys(apart))}."
    return f"These can transmit at the same time: {groups}.{unjudged}{no_other}"
