"""What is wrong between a plan's keys, found in the keys as typed."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from threemeter.analysis.decibels import to_db
from threemeter.errors import Fault
from threemeter.inputs.vocabulary import (
    FIELD_KEYS,
    LEVEL_KEYS,
    rule_names,
)
from threemeter.rules.catalog import RULES
from threemeter.rules.finding import ExposureRule

_ROUNDING_DB = 0.05


def members_of(transmitters: Iterable[tuple[str, str | None]]) -> dict[str, list[str]]:
    """From each transmitter's name and radio: the transmitters that each name stands for."""
    members: dict[str, list[str]] = {}
    for name, radio in transmitters:
        for key in dict.fromkeys(filter(None, (name, radio))):
            members.setdefault(key, []).append(name)
    return members


def number_of(value: Any) -> float | None:
    """The value as a finite number, or None. What is wrong with it is said elsewhere."""
    if value is None:
        return None
    try:
        return float(value) if math.isfinite(float(value)) else None
    except (TypeError, ValueError, OverflowError):
        return None


def items_of(value: object) -> Sequence[Any]:
    return value if isinstance(value, list | tuple) else ()


def _needs_separation(rules: object) -> bool:
    found = [
        RULES.get(name)
        for name in rule_names([rules] if isinstance(rules, str) else items_of(rules))
    ]
    return not found or any(
        rule is None or (isinstance(rule, ExposureRule) and not rule.gives_distance)
        for rule in found
    )


def _average_above_peak(values: Mapping[str, Any], peak_key: str, where: str) -> Iterator[Fault]:
    peak, average = number_of(values.get(peak_key)), number_of(values.get("average_dbuv_m"))
    if peak is not None and average is not None and average > peak:
        cause = f"{average:g} is above the peak, {peak:g}."
        yield Fault(f"{where}average_dbuv_m", cause, "Were the two swapped?")


def transmitter_faults(values: Mapping[str, Any]) -> Iterator[Fault]:
    """Faults between keys. It reads them as typed, so they are named with every other fault."""
    if "separation_mm" not in values and _needs_separation(values.get("rules")):
        remedy = "Give the least distance from the antenna to the body; 0 is allowed."
        yield Fault("separation_mm", "missing.", remedy)
    for power in ("eirp", "conducted"):
        dbm, mw = number_of(values.get(f"{power}_dbm")), number_of(values.get(f"{power}_mw"))
        if dbm is not None and mw is not None and mw > 0 and abs(to_db(mw) - dbm) > _ROUNDING_DB:
            cause = f"{mw:g} mW is not the {dbm:g} dBm of {power}_dbm."
            yield Fault(f"{power}_mw", cause, "Give one of the two.")
    yield from _average_above_peak(values, "field_dbuv_m", "")
    for row_number, row in enumerate(items_of(values.get("readings")), 1):
        if isinstance(row, Mapping):
            yield from _average_above_peak(row, "peak_dbuv_m", f"readings[{row_number}].")
    channel_mhz = number_of(values.get("frequency_mhz")) or math.nan
    for row_number, row in enumerate(items_of(values.get("emissions")), 1):
        if isinstance(row, Mapping):
            where = f"emissions[{row_number}]."
            yield from _average_above_peak(row, "peak_dbuv_m", where)
            if row.keys().isdisjoint(("peak_dbuv_m", "average_dbuv_m", "quasi_peak_dbuv_m")):
                yield Fault(f"{where}peak_dbuv_m", "missing.", "Give at least one level.")
            if abs((number_of(row.get("frequency_mhz")) or 0) / channel_mhz - 1) < 0.00125:
                remedy = "Give its level as field_dbuv_m, and leave this row out."
                yield Fault(f"{where}frequency_mhz", "this is the fundamental.", remedy)
    measure = values.get("measure") is True
    if upper_mhz := number_of(values.get("upper_frequency_mhz")):
        if upper_mhz <= (number_of(values.get("frequency_mhz")) or 0):
            yield Fault("upper_frequency_mhz", "it is not above frequency_mhz.", "Swap the two.")
        if measure or not (values.get("readings") or values.keys() & LEVEL_KEYS):
            remedy = "Give its level, or give each channel that is measured a transmitter."
            yield Fault("frequency_mhz", "a range cannot be measured.", remedy)
    for key in FIELD_KEYS:
        if key in values and (measure or values.get("readings")):
            other = "measure = true" if measure else "readings"
            yield Fault(key, f"the field also comes from {other}.", "Remove one of the two.")
    if measure and values.get("readings"):
        yield Fault("readings", "the field also comes from measure = true.", "Remove one of them.")
    if values.get("claim_pulse_duty") is True and "duty_cycle" in values:
        yield Fault("duty_cycle", "claim_pulse_duty sets it too.", "Remove one of the two.")


def _unknown_or_repeated(
    where: str, listed: Sequence[Any], members: Mapping[str, list[str]]
) -> Iterator[Fault]:
    given = [str(name) for name in listed]
    for name in given:
        if name not in members:
            known = ", ".join(map(repr, members))
            yield Fault(where, f"no transmitter is called {name!r}.", f"The names: {known}.")
    rows = [row for name in given for row in members.get(name, [name])]
    if len(given) < 2 or len(set(rows)) < len(rows):
        yield Fault(where, "it needs two or more transmitters or radios, each named once.")


def name_faults(
    plan: Mapping[str, Any], transmitters: Sequence[Mapping[str, Any]]
) -> Iterator[Fault]:
    names = [str(one["name"]) for one in transmitters]
    members = members_of((str(one["name"]), str(one.get("radio", ""))) for one in transmitters)
    for index, name in enumerate(names):
        if name in names[:index]:
            where = f"transmitter[{index + 1}].name"
            yield Fault(where, f"{name!r} is used twice.", "Give each transmitter its own name.")
    spellings: dict[str, str] = {}
    for index, one in enumerate(transmitters, 1):
        radio = str(one.get("radio", ""))
        first = spellings.setdefault(re.sub(r"[\s_-]", "", radio.casefold()), radio)
        if radio != first:  # a sum would miss the row
            cause = f"{radio!r} is spelt {first!r} before."
            yield Fault(f"transmitter[{index}].radio", cause, "Spell each radio one way.")
    for index, group in enumerate(items_of(plan.get("simultaneous")), 1):
        where = f"simultaneous[{index}]"
        if isinstance(group, list | tuple):
            yield from _unknown_or_repeated(where, group, members)
        else:
            yield Fault(where, "not a group.", 'Write simultaneous = [["first", "second"]].')
    pairs = {}
    for index, spacing in enumerate(items_of(plan.get("spacing")), 1):
        if isinstance(spacing, Mapping) and (between := items_of(spacing.get("between"))):
            yield from _unknown_or_repeated(f"spacing[{index}].between", between, members)
            pairs[index] = {str(name) for name in between}
    for earlier, later in itertools.combinations(pairs, 2):
        if pairs[earlier] == pairs[later]:
            yield Fault(f"spacing[{later}].between", "this pair is given twice.", "Remove one.")
