"""Transmitters that can be on together. A radio counts once, by its worst row."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from threemeter.inputs.plan import Plan
from threemeter.inputs.plan_faults import members_of
from threemeter.result.decision import Decision, decided
from threemeter.result.ranges import severity
from threemeter.result.transmitter import NO_PEAK, Judged
from threemeter.rules.catalog import RULES
from threemeter.rules.finding import ExposureRule, Finding, Group, Source, not_applicable

Spacings = Mapping[frozenset[str], float]


def sums_of(plan: Plan, judged: Mapping[str, Judged], decision: Decision) -> Iterator[Finding]:
    """Each group, under every exposure rule that one of its transmitters is judged by."""
    members = members_of((one.name, one.radio) for one in plan.transmitter)
    rules_of = {transmitter.name: transmitter.rule_names for transmitter in plan.transmitter}
    spacings_mm = {
        frozenset(pair): spacing.distance_mm
        for spacing in sorted(plan.spacing, key=lambda one: -one.distance_mm)  # the least counts
        for pair in itertools.product(*(members[name] for name in spacing.between))
    }
    for names in plan.simultaneous:
        rows = [row for name in names for row in members[name]]
        choices = [[one for row in members[name] for one in judged[row].sources] for name in names]
        for rule_name in dict.fromkeys(rule for row in rows for rule in rules_of[row]):
            rule = RULES[rule_name]
            if not isinstance(rule, ExposureRule):
                continue
            if all(judged[row].sources for row in rows):
                found, chosen = _worst(rule, choices, spacings_mm, decision)
                if (worst_rows := tuple(source.name for source in chosen)) != names:
                    found = replace(found, worst_rows=worst_rows)
            else:
                no_peak = not_applicable(rule.edition, NO_PEAK)
                found = decided(rule, no_peak, no_peak, decision)
            yield replace(found, transmitters=names)


def _worst(
    rule: ExposureRule,
    choices: Sequence[Sequence[Source]],
    spacings_mm: Spacings,
    decision: Decision,
) -> tuple[Finding, list[Source]]:
    """One source of each choice is exchanged at a time, until no exchange makes the sum worse."""

    def judge(sources: list[Source]) -> tuple[Finding, list[Source]]:
        found = rule.together(Group(sources, spacings_mm))
        guarded = rule.together(Group(list(map(decision.raise_source, sources)), spacings_mm))
        return decided(rule, found, guarded, decision), sources

    worst = judge([max(rows, key=lambda one: severity(rule.alone(one))) for rows in choices])
    while True:
        exchanged = [
            judge([*worst[1][:at], source, *worst[1][at + 1 :]])
            for at, rows in enumerate(choices)
            for source in rows
            if source is not worst[1][at]
        ]
        worse = max([worst, *exchanged], key=lambda one: _weight(one[0]))
        if worse is worst:
            return worst
        worst = worse


def _weight(finding: Finding) -> tuple[float, ...]:
    """The sum goes before the margin, which leaps where a second test, as the SPLSR, takes over."""
    is_missed, is_over, *rest = severity(finding)
    return is_missed, is_over, finding.sum or 0.0, *rest
