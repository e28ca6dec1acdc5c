"""Faults that lie between the keys of a plan.

They are looked for in the keys as typed, so that they are named along with every other fault.
"""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from threemeter.analysis.decibels import to_db
from threemeter.errors import Fault
from threemeter.inputs.vocabulary import FIELD_KEYS, rule_names
from threemeter.rules.catalog import RULES
from threemeter.rules.finding import EmissionRule

_ROUNDING_DB = 0.05


def number(value: Any) -> float | None:
    """The value as a finite number, or None. What is wrong with it is said elsewhere."""
    if value is None:
        return None
    try:
        return float(value) if math.isfinite(float(value)) else None
    except (TypeError, ValueError, OverflowError):
        return None


def _items(value: object) -> Sequence[Any]:
    return value if isinstance(value, list | tuple) else ()


def _emission_only(rules: object) -> bool:
    names = rule_names([rules] if isinstance(rules, str) else _items(rules))
    found = [RULES.get(name) for name in names]
    return bool(found) and all(isinstance(rule, EmissionRule) for rule in found)


def _average_above_peak(values: Mapping[str, Any], peak_key: str, where: str) -> Iterator[Fault]:
    peak, average = number(values.get(peak_key)), number(values.get("average_dbuv_m"))
    if peak is not None and average is not None and average > peak:
        cause = f"{average:g} is above the peak, {peak:g}."
        yield Fault(f"{where}average_dbuv_m", cause, "Were the two swapped?")


def of_transmitter(values: Mapping[str, Any]) -> Iterator[Fault]:
    if "separation_mm" not in values and not _emission_only(values.get("rules")):
        remedy = "Give the least distance from the antenna to the body; 0 is allowed."
        yield Fault("separation_mm", "missing.", remedy)
    for power in ("eirp", "conducted"):
        dbm, mw = number(values.get(f"{power}_dbm")), number(values.get(f"{power}_mw"))
        if dbm is not None and mw is not None and mw > 0 and abs(to_db(mw) - dbm) > _ROUNDING_DB:
            cause = f"{mw:g} mW is not the {dbm:g} dBm of {power}_dbm."
            yield Fault(f"{power}_mw", cause, "Give one of the two.")
    yield from _average_above_peak(values, "field_dbuv_m", "")
    for row_number, row in enumerate(_items(values.get("readings")), 1):
        if isinstance(row, Mapping):
            yield from _average_above_peak(row, "peak_dbuv_m", f"readings[{row_number}].")
    measure = values.get("measure") is True
    for key in FIELD_KEYS:
        if key in values and (measure or values.get("readings")):
            other = "measure = true" if measure else "readings"
            yield Fault(key, f"the field also comes from {other}.", "Remove one of the two.")
    if measure and values.get("readings"):
        yield Fault("readings", "the field also comes from measure = true.", "Remove one of them.")
    if values.get("claim_pulse_duty") is True and "duty_cycle" in values:
        yield Fault("duty_cycle", "claim_pulse_duty sets it too.", "Remove one of the two.")


def _unknown_or_repeated(where: str, listed: Sequence[Any], names: list[str]) -> Iterator[Fault]:
    given = [str(name) for name in listed]
    for name in given:
        if name not in names:
            known = ", ".join(map(repr, names))
            yield Fault(where, f"no transmitter is called {name!r}.", f"The names: {known}.")
    if len(set(given)) < max(len(given), 2):
        yield Fault(where, "it needs two or more transmitters, each named once.")


def of_names(plan: Mapping[str, Any], transmitter_names: Sequence[object]) -> Iterator[Fault]:
    names = [str(name) for name in transmitter_names]
    for index, name in enumerate(names):
        if name in names[:index]:
            where = f"transmitter[{index + 1}].name"
            yield Fault(where, f"{name!r} is used twice.", "Give each transmitter its own name.")
    for index, group in enumerate(_items(plan.get("simultaneous")), 1):
        where = f"simultaneous[{index}]"
        if isinstance(group, list | tuple):
            yield from _unknown_or_repeated(where, group, names)
        else:
            yield Fault(where, "not a group.", 'Write simultaneous = [["first", "second"]].')
    pairs = {}
    for index, spacing in enumerate(_items(plan.get("spacing")), 1):
        if isinstance(spacing, Mapping) and (between := _items(spacing.get("between"))):
            yield from _unknown_or_repeated(f"spacing[{index}].between", between, names)
            pairs[index] = {str(name) for name in between}
    for first, second in itertools.combinations(pairs, 2):
        if pairs[first] == pairs[second]:
            yield Fault(f"spacing[{second}].between", "this pair is given twice.", "Remove one.")
