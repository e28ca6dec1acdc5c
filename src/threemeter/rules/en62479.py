"""EN 62479:2010: the low-power exclusion."""

from threemeter.analysis.notes import Note, NoteCode
from threemeter.analysis.step import given, within
from threemeter.rules import sums
from threemeter.rules.finding import (
    Allowance,
    Edge,
    ExposureRule,
    Finding,
    Group,
    Source,
    exemption,
    greater_power,
    margin_step,
    not_applicable,
    power_comparison,
    power_figures,
    power_reason,
)

CLAUSE = "EN 62479:2010, 4.2 and Table A.1"
WHY = "The greater of conducted power and EIRP bounds the available and the radiated power."
UNCHECKED = ("en62479-table-a1",)
#: By (occupational, extremity): the local SAR limit times 10 g.
LOW_POWER_LEVELS_MW = {
    (False, False): ("general public, head and trunk", 20.0),
    (False, True): ("general public, limbs", 40.0),
    (True, False): ("workers, head and trunk", 100.0),
    (True, True): ("workers, limbs", 200.0),
}


def alone(source: Source) -> Finding:
    if not 10 <= source.frequency_mhz <= 300_000:
        return not_applicable(CLAUSE, "the standard covers 10 MHz to 300 GHz only")
    case, threshold_mw = LOW_POWER_LEVELS_MW[source.occupational, source.extremity]
    compared, power = greater_power(source)
    passed = within(power.value, threshold_mw)
    return Finding(
        verdict=exemption(passed),
        clause=CLAUSE,
        reason=power_reason(compared, power.value, threshold_mw),
        comparisons=[power_comparison(compared, power.value, threshold_mw)],
        **power_figures(compared, WHY, power.value, threshold_mw),
        steps=(
            power,
            given(f"Low-power level: {case}", "P_th", threshold_mw, "mW"),
            margin_step(power.value, threshold_mw),
        ),
        notes=()
        if passed
        else (Note("Assess it under EN 62311, EN 50566 or EN 50360.", NoteCode.ADVICE),),
        unchecked=UNCHECKED,
        edge=Edge(
            power.value,
            threshold_mw,
            0.0 if passed else None,
            [Allowance(threshold_mw, threshold_mw)],
        ),
    )


def together(group: Group) -> Finding:
    judged = [(source, alone(source)) for source in group.sources]
    if outside := sums.outside_the_rule(CLAUSE, judged):
        return outside
    terms = sums.ratio_steps(judged, "power over the low-power level")
    return sums.add_up("sum of ratios", terms, CLAUSE, unchecked=UNCHECKED)


RULE = ExposureRule(
    name="en62479",
    title="European low-power exclusion",
    edition="EN 62479:2010",
    alone=alone,
    together=together,
)
