"""Every rule, by the name that a plan uses. A new rule is a module and one line here."""

from threemeter.rules import (
    en62479,
    fcc_1307,
    fcc_15231,
    fcc_mpe,
    kdb447498,
    rss102,
    rss102_mpe,
    rss210,
)
from threemeter.rules.finding import ExposureRule
from threemeter.rules.periodic import EmissionRule

_ALL: tuple[ExposureRule | EmissionRule, ...] = (
    kdb447498.RULE,
    fcc_1307.RULE,
    fcc_mpe.RULE,
    rss102.RULE_5,
    rss102.RULE_6,
    rss102_mpe.RULE,
    en62479.RULE,
    fcc_15231.RULE_B,
    fcc_15231.RULE_E,
    rss210.RULE_A,
    rss210.RULE_E,
)
RULES = {rule.name: rule for rule in _ALL}
EMISSION_RULES = {rule.name: rule for rule in _ALL if isinstance(rule, EmissionRule)}


def default_rule(separation_mm: float) -> str:
    return kdb447498.RULE.name if separation_mm < fcc_mpe.MOBILE_FROM_MM else fcc_mpe.RULE.name
