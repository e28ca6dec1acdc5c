"""The forms: the input models' keys in panels, and what was typed as values of those keys.

Only the order is stated here. A key that is named nowhere appears under its table's "More".
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict
from typing import Any, Literal

from threemeter.formats.amounts import read_one
from threemeter.formats.dates import read_date
from threemeter.inputs.chamber import Chamber
from threemeter.inputs.keys import Key, keys_of
from threemeter.inputs.lab import Lab
from threemeter.inputs.plan import Plan
from threemeter.inputs.schema import Section
from threemeter.inputs.vocabulary import Vocabulary

Kind = Literal["chamber", "lab", "plan", "amend", "calculator"]

MODELS: dict[Kind, type[Section]] = {
    "chamber": Chamber,
    "lab": Lab,
    "plan": Plan,
    "amend": Plan,
    "calculator": Plan,
}
_AXIS = "driver resource axis limits_deg limits_cm serial calibration_due"
#: By table: the keys that are always shown.
_FIRST = {
    "analyzer": "resource driver serial calibration_due",
    "turntable": _AXIS,
    "mast": _AXIS,
    "correction": "kind file value_db name serial calibration_due",
    "path": "name range_mhz table_height_cm instruction correction",
    "uncertainty": "name half_width_db distribution k",
    "reference": "frequency_mhz field_dbuv_m",
    "device": "name model serial fcc_id ic applicant category",
    "transmitter": "name frequency_mhz separation_mm gain_dbi modulation activation conducted_dbm "
    "tune_up_db measure",
    "emissions": "frequency_mhz peak_dbuv_m average_dbuv_m quasi_peak_dbuv_m",
    "measurement": "tests orientations burst_interval_s ambient",
    "report": "number temperature_c humidity_percent tested_by reviewed_by approved_by "
    "separation_reason",
    "photo": "file caption",
    "spacing": "between distance_mm",
}
#: Each panel's title, its keys, and those under "More", where * is every key not named.
_Panels = Sequence[tuple[str, str, str]]
_RULES = ("Rules, and what holds for every transmitter", "rules", "*")
_TABLE = (
    "Transmitters from a spreadsheet",
    "table table_sheet",
    "headings table_encoding table_decimal_mark",
)
_TOGETHER = ("Several radios", "simultaneous no_other_transmitter", "spacing")


def _tables(names: str) -> _Panels:
    return [("", name, "") for name in names.split()]


_PANELS: dict[Kind, _Panels] = {
    "chamber": [
        ("Site", "name site distance_m table_height_cm", "*"),
        *_tables("analyzer turntable mast correction path uncertainty reference"),
    ],
    "lab": [
        ("Letterhead", "name address logo paper word_template", "*"),
        ("Figures that the lab has compared with the official text", "compared", ""),
    ],
    "plan": [
        *_tables("device transmitter"),
        _RULES,
        *_tables("measurement"),
        *(_TABLE, _TOGETHER),
        *_tables("report photo"),
    ],
    "amend": [
        *_tables("report photo device transmitter"),
        *(_RULES, _TABLE, _TOGETHER),
        *_tables("measurement"),
    ],
    "calculator": [
        (
            "Known level: give one",
            "field_dbuv_m distance_m eirp_dbm conducted_dbm eirp_mw conducted_mw",
            "",
        ),
        (
            "Transmitter and use",
            "frequency_mhz separation_mm gain_dbi tune_up_db pulse_duty_cycle duty_cycle "
            "exposure population",
            "*",
        ),
        ("Rules of the saved run", "rules", ""),
        *_tables("device report"),
    ],
}


def panels_of(kind: Kind) -> list[dict[str, Any]]:
    keys = {key.name: key for key in keys_of(MODELS[kind])}
    named = {name for _, first, more in _PANELS[kind] for name in f"{first} {more}".split()}
    offered = Vocabulary.model_fields if kind == "calculator" else keys
    rest = " ".join(name for name in offered if name not in named)
    return [
        {"title": title, "keys": _ordered(keys, first, more.replace("*", rest))}
        for title, first, more in _PANELS[kind]
    ]


def _ordered(keys: Mapping[str, Key], first: str, more: str) -> list[dict[str, Any]]:
    def described(key: Key) -> dict[str, Any]:
        own = {one.name: one for one in key.keys}
        inner = _ordered(own, _FIRST.get(key.name, ""), " ".join(own))
        return {**asdict(key), "keys": inner, "first": key.required or key.name in first.split()}

    names = dict.fromkeys(f"{first} {more}".split())
    return [described(keys[name]) for name in names if name in keys]


def typed(keys: Sequence[Key], values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values without the empty ones, and with text as the number or date that it is.

    Text that is neither stays, for the model to accept, as it does `12±1`, or to refuse.
    """
    known = {key.name: key for key in keys}
    found = {}
    for name, value in values.items():
        if name in known and known[name].kind != "any":
            value = _value(known[name], value)
            if value in ("", [], {}, ["", ""]):
                continue
        if value is not None:
            found[name] = value
    return found


def _value(key: Key, value: Any) -> Any:
    if isinstance(value, list):
        return [_value(key, item) for item in value]
    if isinstance(value, dict) and key.kind == "table":
        return typed(key.keys, value)
    if isinstance(value, str):
        with suppress(ValueError):
            if key.kind == "date":
                return read_date(value)
            if key.kind in ("number", "integer"):
                number = read_one(value, key.name)
                return int(number) if number.is_integer() and abs(number) < 1e15 else number
    return value
