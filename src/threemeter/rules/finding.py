"""What a rule is given, and what it answers."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Literal, NamedTuple, TypedDict, TypeVar

from threemeter.analysis.decibels import to_db
from threemeter.analysis.measurement import Emission
from threemeter.analysis.notes import Note
from threemeter.analysis.step import Step, derived, within
from threemeter.figures import comparison

Part = TypeVar("Part")
Detector = Literal["peak", "average", "quasi-peak"]
EmissionTest = Literal["fundamental", "spurious", "timing"]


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

    @property
    def label(self) -> str:
        return self.replace("-", " ").capitalize()


@dataclass(frozen=True, kw_only=True)
class Source:
    """A transmitter as an exposure rule sees it. Its powers include tune-up and duty."""

    name: str = ""
    frequency_mhz: float
    separation_mm: float
    #: False if none is stated; `separation_mm` is then 0.
    has_separation: bool = True
    #: The device is declared mobile, so a separation of 20 cm means 20 cm or more.
    mobile: bool = False
    conducted_mw: float
    eirp_mw: float
    extremity: bool = False
    occupational: bool = False
    stricter_row: bool = False
    interpolate_distance: bool = False
    #: From a SAR report; it stands in for the estimate in a simultaneous sum.
    sar_w_kg: float | None = None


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


class Edge(NamedTuple):
    """Where an exposure verdict turns: the highest power, and the least separation if any."""

    power_mw: float
    max_power_mw: float
    min_separation_mm: float | None
    allowances: Sequence[Allowance]


@dataclass(frozen=True, kw_only=True)
class Headroom:
    max_power_mw: float
    max_increase_db: float
    min_separation_mm: float | None
    summary: str
    min_gain_dbi: float | None = None
    max_gain_dbi: float | None = None


class Comparison(NamedTuple):
    """A value held against its limit. `decimals` is set where the rule itself rounds both."""

    quantity: str
    value: float
    limit: float | None
    unit: str = ""
    margin_db: float | None = None
    decimals: int | None = None
    #: The limit is the least that the value may be.
    at_least: bool = False


@dataclass(frozen=True, kw_only=True)
class ExemptionTest:
    """One of several tests, of which any is enough."""

    name: str
    clause: str
    verdict: Verdict
    reason: str
    compared: str | None = None
    compared_because: str | None = None
    power_mw: float | None = None
    threshold_mw: float | None = None
    margin_db: float | None = None


class LimitTable(NamedTuple):
    title: str
    frequencies_mhz: Sequence[float]
    separations_mm: Sequence[float]
    limits_mw: Sequence[Sequence[float]]
    cells_used: Sequence[tuple[int, int]]


class SeparationRatio(NamedTuple):
    """The SAR to peak location separation ratio (SPLSR) of two transmitters."""

    transmitters: tuple[str, str]
    value: float
    value_rounded: float


class SpuriousRow(NamedTuple):
    """One spurious emission against its limits. Levels and limits are at 3 m."""

    frequency_mhz: float
    harmonic: int | None
    restricted: bool
    below_noise: bool
    peak_dbuv_m: float | None
    average_dbuv_m: float | None
    quasi_peak_dbuv_m: float | None
    peak_limit_dbuv_m: float | None
    average_limit_dbuv_m: float | None
    quasi_peak_limit_dbuv_m: float | None
    #: Where a reading is missing, its margin is that of the peak, which stands in for it.
    peak_margin_db: float | None
    average_margin_db: float | None
    quasi_peak_margin_db: float | None
    #: The limit that decides, and the margin to it.
    detector: Detector | None
    margin_db: float | None
    verdict: Verdict
    reason: str
    #: It is within 20 dB of its limit, so a report may not leave it out (47 CFR 15.31(o)).
    must_report: bool
    as_read: Emission

    @property
    def peak_stands_in(self) -> bool:
        """Whether the limit that decides was held against the peak, for want of its own reading."""
        readings = {"average": self.average_dbuv_m, "quasi-peak": self.quasi_peak_dbuv_m}
        return self.detector in readings and readings[self.detector] is None

    @property
    def deciding_limit_dbuv_m(self) -> float | None:
        limits = {"peak": self.peak_limit_dbuv_m, "average": self.average_limit_dbuv_m}
        return limits.get(self.detector or "", self.quasi_peak_limit_dbuv_m)


@dataclass(frozen=True, kw_only=True)
class Finding:
    """A verdict with its comparisons and derivation. `result.decision` adds the rule's names."""

    rule: str = ""
    title: str = ""
    edition: str = ""
    #: Set for a finding on several transmitters together.
    transmitters: tuple[str, ...] | None = None
    #: Where `transmitters` names radios: the row that stands for each, in the same order.
    worst_rows: tuple[str, ...] | None = None
    #: Set for a finding of an emission rule.
    test: EmissionTest | None = None
    #: Set for a range of frequencies: the end at which it is judged.
    frequency_mhz: float | None = None
    clause: str
    verdict: Verdict
    #: Why, as the second half of a sentence.
    reason: str = ""
    conclusion: str = ""
    margin_db: float | None = None
    margin_within_uncertainty: bool | None = None
    comparisons: Sequence[Comparison] = ()
    # Figures by name, for programs. Those of an exposure rule:
    compared: str | None = None
    compared_because: str | None = None
    power_mw: float | None = None
    threshold_mw: float | None = None
    value: float | None = None
    value_rounded: float | None = None
    value_limit: float | None = None
    power_density_mw_cm2: float | None = None
    limit_mw_cm2: float | None = None
    power_density_w_m2: float | None = None
    limit_w_m2: float | None = None
    compliance_distance_cm: float | None = None
    tests: Sequence[ExemptionTest] | None = None
    table: LimitTable | None = None
    # Of a sum:
    terms: Sequence[float] | None = None
    #: The steps to the limits of those terms that have no limit in a finding of their own.
    term_limits: Sequence[Step] | None = None
    sum: float | None = None
    limit: float | None = None
    unit: str | None = None
    splsr: Sequence[SeparationRatio] | None = None
    splsr_limit: float | None = None
    spacing_mm: float | None = None
    # Of an emission rule:
    average_dbuv_m: float | None = None
    average_limit_dbuv_m: float | None = None
    average_margin_db: float | None = None
    peak_dbuv_m: float | None = None
    peak_limit_dbuv_m: float | None = None
    peak_margin_db: float | None = None
    bandwidth_20db_khz: float | None = None
    bandwidth_99_khz: float | None = None
    bandwidth_limit_khz: float | None = None
    rows: Sequence[SpuriousRow] | None = None
    untested_mhz: Sequence[tuple[float, float]] | None = None
    transmission_s: float | None = None
    transmission_limit_s: float | None = None
    silence_s: float | None = None
    silence_limit_s: float | None = None
    steps: Sequence[Step] = ()
    #: Keys of `rules.unchecked.UNCHECKED` that the verdict rests on.
    unchecked: Sequence[str] = ()
    notes: Sequence[Note] = ()
    headroom: Headroom | None = None
    #: What the headroom is worked out from. It is not stored.
    edge: Edge | None = None


@dataclass(frozen=True, kw_only=True)
class Rule:
    name: str
    title: str
    edition: str
    #: What every result under this rule must say, such as that the edition is superseded.
    notes: tuple[Note, ...] = ()


@dataclass(frozen=True, kw_only=True)
class ExposureRule(Rule):
    alone: Callable[[Source], Finding]
    together: Callable[[Group], Finding]
    #: With no separation stated, it gives the distance from which its limit is met.
    gives_distance: bool = False
    #: Where its limit may be lower than at both ends of a range of frequencies.
    corners_mhz: Callable[[Source], Sequence[float]] = lambda _: ()


def changed(part: Part, /, **values: object) -> Part:
    """`dataclasses.replace` at a tenth of its cost, for what every row of a table passes."""
    copy = object.__new__(type(part))
    vars(copy).update(vars(part), **values)
    return copy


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


class PowerFigures(TypedDict):
    compared: str
    compared_because: str
    power_mw: float
    threshold_mw: float
    margin_db: float


def power_figures(compared: str, why: str, power_mw: float, threshold_mw: float) -> PowerFigures:
    return {
        "compared": compared,
        "compared_because": why,
        "power_mw": power_mw,
        "threshold_mw": threshold_mw,
        "margin_db": to_db(threshold_mw / power_mw),
    }


def power_comparison(compared: str, power_mw: float, threshold_mw: float) -> Comparison:
    return Comparison(compared, power_mw, threshold_mw, "mW", to_db(threshold_mw / power_mw))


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
