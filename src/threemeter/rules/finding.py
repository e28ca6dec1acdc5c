"""What a rule is given, and what it answers."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple

from threemeter.analysis.decibels import to_db
from threemeter.analysis.figures import comparison
from threemeter.analysis.measurement import BoundedFigure
from threemeter.analysis.step import Step, derived, within


class Verdict(StrEnum):
    EXEMPT = "exempt"
    EVALUATION_REQUIRED = "evaluation-required"
    PASS = "pass"
    FAIL = "fail"
    NOT_APPLICABLE = "not-applicable"
    #: A further reading is needed to prove either a pass or a fail.
    INCONCLUSIVE = "inconclusive"

    @property
    def ok(self) -> bool:
        return self in (Verdict.EXEMPT, Verdict.PASS)


@dataclass(frozen=True, kw_only=True)
class Source:
    """A transmitter as an exposure rule sees it. Its powers include tune-up and duty."""

    name: str = ""
    frequency_mhz: float
    separation_mm: float
    conducted_mw: float
    eirp_mw: float
    extremity: bool = False
    occupational: bool = False
    stricter_row: bool = False
    interpolate_distance: bool = False
    #: From a SAR report; it stands in for the estimate in a simultaneous sum.
    sar_w_kg: float | None = None


@dataclass(frozen=True, kw_only=True)
class Emission:
    """A transmitter as an emission rule sees it."""

    frequency_mhz: float
    distance_m: float = 3.0
    peak_dbuv_m: float | None = None
    average_dbuv_m: float | None = None
    bandwidth_20db_khz: float | None = None
    #: Where the carrier was measured, and any further channels that the device was heard on.
    carrier_mhz: float | None = None
    other_channels_mhz: tuple[float, ...] = ()
    upper_bounds: tuple[BoundedFigure, ...] = ()


@dataclass(frozen=True)
class Group:
    """Sources that can be on together, and the known spacings of their antennas."""

    sources: Sequence[Source]
    spacings_mm: Mapping[frozenset[str], float] = field(default_factory=dict)

    def spacing_mm(self, first: Source, second: Source) -> float | None:
        return self.spacings_mm.get(frozenset((first.name, second.name)))


class Allowance(NamedTuple):
    """One way to be exempt: both powers at most these."""

    conducted_mw: float = math.inf
    eirp_mw: float = math.inf


@dataclass(frozen=True, kw_only=True)
class Finding:
    verdict: Verdict
    clause: str
    #: Why, as the second half of a sentence.
    reason: str
    #: The JSON keys of this rule, such as `power_mw`, `threshold_mw` and `margin_db`.
    figures: Mapping[str, Any] = field(default_factory=dict)
    steps: Sequence[Step] = ()
    notes: Sequence[str] = ()
    #: Keys of `rules.unchecked.UNCHECKED` that the verdict rests on.
    unchecked: Sequence[str] = ()
    allowances: Sequence[Allowance] = ()
    #: The highest `power_mw`, and the least separation (None: there is none), that would do.
    max_power_mw: float | None = None
    min_separation_mm: float | None = None


@dataclass(frozen=True, kw_only=True)
class Rule:
    name: str
    title: str
    edition: str
    #: What every result under this rule must say, such as that the edition is superseded.
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class ExposureRule(Rule):
    alone: Callable[[Source], Finding]
    together: Callable[[Group], Finding]


@dataclass(frozen=True, kw_only=True)
class EmissionRule(Rule):
    alone: Callable[[Emission], Finding]


def exemption(passed: bool) -> Verdict:
    return Verdict.EXEMPT if passed else Verdict.EVALUATION_REQUIRED


def compliance(passed: bool) -> Verdict:
    return Verdict.PASS if passed else Verdict.FAIL


def not_applicable(clause: str, reason: str) -> Finding:
    return Finding(verdict=Verdict.NOT_APPLICABLE, clause=clause, reason=reason)


def margin_step(power_mw: float, threshold_mw: float) -> Step:
    margin_db = to_db(threshold_mw / power_mw)
    formula = "10 * log10(P_th / P)"
    return derived("Margin", "M", formula, margin_db, "dB", P_th=threshold_mw, P=power_mw)


def greater_power(source: Source) -> tuple[str, Step]:
    """The greater of conducted power and EIRP: which it is, and the step that picks it."""
    conducted_mw, eirp_mw = source.conducted_mw, source.eirp_mw
    label = "Greater of conducted power and EIRP"
    inputs = {"P_avg": conducted_mw, "EIRP_avg": eirp_mw}
    step = derived(label, "P", "max(P_avg, EIRP_avg)", max(conducted_mw, eirp_mw), "mW", **inputs)
    return ("EIRP" if eirp_mw > conducted_mw else "conducted power"), step


def power_figures(compared: str, why: str, power_mw: float, threshold_mw: float) -> dict[str, Any]:
    return {
        "compared": compared,
        "compared_because": why,
        "power_mw": power_mw,
        "threshold_mw": threshold_mw,
        "margin_db": to_db(threshold_mw / power_mw),
    }


def power_reason(compared: str, power_mw: float, threshold_mw: float) -> str:
    passed = within(power_mw, threshold_mw)
    return f"the {compared} of {comparison(power_mw, threshold_mw, 'mW', passed, 'threshold')}"


def least_separation_mm(
    passes: Callable[[float], bool], range_ends_mm: Sequence[float], steps_per_mm: int = 10
) -> float | None:
    """The least separation that passes. Within each range, further must never be worse."""
    if passes(0.0):
        return 0.0
    low = 0
    for end_mm in range_ends_mm:
        high = round(end_mm * steps_per_mm)
        if passes(high / steps_per_mm):
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (low, middle) if passes(middle / steps_per_mm) else (middle, high)
            return high / steps_per_mm
        low = high
    return None
