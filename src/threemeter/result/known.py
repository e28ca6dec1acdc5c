"""Judging a level that is already known."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from threemeter.inputs.lab import load_lab
from threemeter.inputs.plan import parse_plan
from threemeter.result.document import Result
from threemeter.result.judge import judge
from threemeter.result.model import TransmitterResult
from threemeter.result.transmitter import MIXED_PROCEDURES
from threemeter.rules.catalog import RULES


def evaluate(*, rules: Sequence[str] | str | None = None, **vocabulary: Any) -> Result:
    """Judge a known level. The arguments are the keys of a plan; a bad one raises InputError.

    >>> evaluate(frequency_mhz=433.92, field_dbuv_m=80.78, separation_mm=5).ok
    True
    """
    keys = {**vocabulary, "rules": rules}
    if "name" in keys and "transmitter" not in keys:
        keys["transmitter"] = [{"name": keys.pop("name")}]
    lab = load_lab()
    return judge(
        parse_plan(keys, "The call to evaluate", headings=lab.headings), compared=lab.compared
    )


def under_every_rule(keys: Mapping[str, Any], compared: Collection[str]) -> TransmitterResult:
    """For a calculator. It files nothing, so the warning against mixing procedures is left out."""
    plan = parse_plan({**keys, "rules": list(RULES)}, "The form")
    transmitter = judge(plan, compared=compared).assessment.transmitters[0]
    findings = (
        replace(one, notes=[note for note in one.notes if note != MIXED_PROCEDURES])
        for one in transmitter.findings
    )
    return replace(transmitter, findings=tuple(findings))
