"""For how long a periodic transmitter may send, and for how long it must then be silent."""

from threemeter.analysis.measurement import Timing
from threemeter.analysis.step import Step, derived, given, within
from threemeter.figures import comparison, quantity
from threemeter.rules.finding import Comparison, Finding, Verdict, not_applicable
from threemeter.rules.periodic import Activation, EmissionRule

LONGEST_CONTROL_S, _LONGEST_PERIODIC_S = 5.0, 1.0


def _transmission(time_s: float | None, limit_s: float, ended: bool) -> tuple[Verdict, str]:
    if time_s is None:
        return Verdict.INCONCLUSIVE, "the length of a transmission is not known"
    passed = within(time_s, limit_s)
    if passed and not ended:
        seen = quantity(time_s, "s")
        return Verdict.INCONCLUSIVE, f"the capture may hold only a part of a transmission, {seen}"
    text = f"{'' if ended else 'at least '}{comparison(time_s, limit_s, 's', passed, 'limit')}"
    return Verdict.PASS if passed else Verdict.FAIL, f"the transmission of {text}"


def _silence(time_s: float | None, least_s: float, ended: bool) -> tuple[Verdict, str]:
    if time_s is None:
        return Verdict.INCONCLUSIVE, "the silence between transmissions is not known"
    seen, least = f"{'' if ended else 'at least '}{quantity(time_s, 's')}", quantity(least_s, "s")
    if within(least_s, time_s):
        return Verdict.PASS, f"the silence of {seen} reaches the {least} required"
    if ended:
        return Verdict.FAIL, f"the silence of {seen} is under the {least} required"
    return Verdict.INCONCLUSIVE, f"the capture shows a silence of {seen}, and {least} is required"


def judge_timing(
    rule: EmissionRule,
    frequency_mhz: float,
    timing: Timing,
    activation: Activation | None,
    held_s: float | None = None,
) -> Finding:
    """The time for which a manual switch was held does not count, except under 15.231(e)."""
    clause = rule.timing_clauses.get(activation, rule.timing_clauses[None])
    if rule.field_limit(frequency_mhz) is None:
        return not_applicable(clause, f"the section covers {rule.allowed}")
    limit_s = _LONGEST_PERIODIC_S if rule.needs_silence else LONGEST_CONTROL_S
    sent_s, silent_s, least_s = timing.transmission_s, None, None
    steps: list[Step] = [] if sent_s is None else [given("Transmission", "t", sent_s, "s")]
    if sent_s is not None and held_s and activation == "manual" and not rule.needs_silence:
        times = {"t": sent_s, "t_held": held_s}
        sent_s = max(sent_s - held_s, 0.0)
        steps.append(derived("After release", "t_r", "max(t - t_held, 0)", sent_s, "s", **times))
    steps.append(given("Longest transmission allowed", "t_max", limit_s, "s"))
    outcomes = [_transmission(sent_s, limit_s, timing.transmission_ended)]
    comparisons = [] if sent_s is None else [Comparison("transmission", sent_s, limit_s, "s")]
    if rule.needs_silence:
        silent_s, least_s = timing.silence_s, max(30 * (sent_s or 0), 10.0)
        steps.append(
            derived("Least silence", "t_min", "max(30 * t, 10)", least_s, "s", t=sent_s or 0)
        )
        outcomes.append(_silence(silent_s, least_s, timing.silence_ended))
        if silent_s is not None:
            steps.append(given("Silence", "t_off", silent_s, "s"))
            comparisons.append(Comparison("silence", silent_s, least_s, "s", at_least=True))
    verdicts = {verdict for verdict, _ in outcomes}
    worst = next(
        one for one in (Verdict.FAIL, Verdict.INCONCLUSIVE, Verdict.PASS) if one in verdicts
    )
    return Finding(
        verdict=worst,
        clause=clause,
        reason="; ".join(reason for verdict, reason in outcomes if verdict is worst),
        comparisons=comparisons,
        transmission_s=sent_s,
        transmission_limit_s=limit_s,
        silence_s=silent_s,
        silence_limit_s=least_s,
        steps=steps,
    )
