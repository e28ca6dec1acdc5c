"""The rules that a filing for these markets usually names."""

from collections.abc import Collection, Mapping
from typing import Any

from threemeter.inputs.vocabulary import FIELD_KEYS, LEVEL_KEYS, with_numbers
from threemeter.rules.catalog import default_rule

MARKETS = {
    "us": "United States",
    "canada": "Canada",
    "europe": "Europe",
    "periodic": "It sends at regular intervals, by itself",
}
#: By market: the emission rule, and that for a device which sends at regular intervals.
_EMISSION = {"us": ("fcc-15.231", "fcc-15.231e"), "canada": ("rss210", "rss210e")}
_HIGHEST_MHZ = 1000


def with_suggested_rules(plan: Mapping[str, Any], markets: Collection[str]) -> dict[str, Any]:
    """Return the plan's keys with those rules. A radio known by its power gets no emission rule."""
    if not set(markets) - {"periodic"}:
        return dict(plan)
    rows = [row for row in plan.get("transmitter", ()) if isinstance(row, dict)]
    each = [_rules(with_numbers({**plan, **row}), markets) for row in rows]
    if "table" in plan:  # whose rows are taken to be known by their power
        shared = _rules(with_numbers({**plan, "eirp_mw": 1}), markets)
    else:
        shared = each[0] if each else _rules(with_numbers(plan), markets)
    transmitters = [
        {key: value for key, value in row.items() if key != "rules"}
        | ({} if rules == shared else {"rules": rules})
        for row, rules in zip(rows, each, strict=True)
    ]
    return {**plan, "rules": shared} | ({"transmitter": transmitters} if rows else {})


def _rules(keys: Mapping[str, Any], markets: Collection[str]) -> list[str]:
    def number(key: str) -> float:
        return value if isinstance(value := keys.get(key), int | float) else 0.0

    exposure = {"us": default_rule(number("separation_mm")), "canada": "rss102-6"}
    rules = [name for key, name in (exposure | {"europe": "en62479"}).items() if key in markets]
    has_field = any(keys.get(key) for key in (*FIELD_KEYS, "readings", "measure"))
    if (has_field or not keys.keys() & LEVEL_KEYS) and number("frequency_mhz") <= _HIGHEST_MHZ:
        rules += [pair["periodic" in markets] for key, pair in _EMISSION.items() if key in markets]
    return rules
