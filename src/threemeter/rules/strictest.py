"""The spurious limits that a measurement must aim at, when a plan names several rules or none."""

from collections.abc import Callable, Iterable

from threemeter.rules import fcc_15231
from threemeter.rules.catalog import EMISSION_RULES
from threemeter.rules.periodic import LOWEST_SPURIOUS_MHZ, Limits

#: A fundamental this low gets the general limits, and no more.
_GENERAL_MHZ = 70.0


def strictest_limits(rules: Iterable[str], fundamental_mhz: float) -> Callable[[float], Limits]:
    """At each frequency, those of the rule with the lowest. With no rule, the general limits."""
    named = (EMISSION_RULES[name] for name in rules if name in EMISSION_RULES)
    used = [(rule, fundamental_mhz) for rule in named if rule.field_limit(fundamental_mhz)]

    def limits(frequency_mhz: float) -> Limits:
        found = (
            rule.limits_at(own_mhz, max(frequency_mhz, LOWEST_SPURIOUS_MHZ))
            for rule, own_mhz in used or [(fcc_15231.RULE_E, _GENERAL_MHZ)]
        )
        return min(found, key=lambda one: (one.lowest_dbuv_m, not one.restricted))

    return limits


def limits_silence(rules: Iterable[str]) -> bool:
    """Whether the device is judged as a periodic one, by every emission rule that is named."""
    named = [EMISSION_RULES[name].needs_silence for name in rules if name in EMISSION_RULES]
    return bool(named) and all(named)
