"""A result's document as the page shows it, with the figures that every presenter prints."""

from collections.abc import Iterable, Mapping
from typing import Any

from threemeter.analysis.figures import figure, quantity
from threemeter.inputs.plan import parse_plan
from threemeter.result.judge import judge
from threemeter.result.transmitter import MIXED_PROCEDURES
from threemeter.rules.catalog import RULES

Entry = Mapping[str, Any]

_FIGURES = (
    ("Peak field", "field_dbuv_m", "dBµV/m"),
    ("Average field", "average_dbuv_m", "dBµV/m"),
    ("Measuring distance", "distance_m", "m"),
    ("EIRP", "eirp_dbm", "dBm"),
    ("ERP", "erp_dbm", "dBm"),
    ("Conducted power", "conducted_mw", "mW"),
    ("Channel", "frequency_mhz", "MHz"),
    ("Pulse duty cycle", "pulse_duty_cycle", ""),
    ("20 dB bandwidth", "bandwidth_20db_khz", "kHz"),
    ("Separation", "separation_mm", "mm"),
)


def shown(document: Entry) -> dict[str, Any]:
    device = document["device"]
    notes = [
        *document["notes"],
        *document.get("run_notes", ()),
        document["simultaneous_statement"],
        document["uncertainty"]["statement"],
    ]
    return {
        "ok": document["ok"],
        "simulated": document["simulated"],
        "conclusion": document["conclusion"],
        "device": ", ".join(device[key] for key in ("name", "model", "fcc_id") if key in device),
        "transmitters": [_transmitter(entry) for entry in document["transmitters"]],
        "simultaneous": [_finding(finding) for finding in document["simultaneous"]],
        "notes": notes,
    }


def under_every_rule(typed: Entry, compared: Iterable[str]) -> dict[str, Any]:
    """The calculator. It files nothing, so the warning against mixing procedures is left out."""
    plan = parse_plan({**typed, "rules": list(RULES)}, "The form")
    transmitter = _transmitter(judge(plan, compared=tuple(compared)).document["transmitters"][0])
    for finding in transmitter["findings"]:
        finding["notes"] = [note for note in finding["notes"] if note != MIXED_PROCEDURES]
    return transmitter


def _transmitter(entry: Entry) -> dict[str, Any]:
    measurement = entry.get("measurement", {})
    notes = list(dict.fromkeys([*measurement.get("notes", ()), *entry["notes"]]))
    return {
        "name": entry["name"],
        "figures": [
            [label, quantity(entry[key], unit)] for label, key, unit in _FIGURES if key in entry
        ],
        "readings": measurement.get("readings", []),
        "steps": _steps(entry["steps"]),
        "notes": notes,
        "findings": [_finding(finding, notes) for finding in entry["findings"]],
    }


def _finding(finding: Entry, said: Iterable[str] = ()) -> dict[str, Any]:
    margin_db = finding.get("margin_db")
    tests = [
        f"{test['name']}, {test['verdict'].replace('-', ' ')}: {test['reason']}."
        for test in finding.get("tests", ())
    ]
    return {
        **{key: finding[key] for key in ("rule", "title", "clause", "verdict", "conclusion")},
        "together": " + ".join(finding.get("transmitters", ())),
        "margin": None if margin_db is None else quantity(margin_db, "dB"),
        "headroom": finding.get("headroom", {}).get("summary"),
        "reasons": [*tests, *filter(None, [finding.get("compared_because")])],
        "notes": [note for note in finding["notes"] if note not in (*said, finding["conclusion"])],
        "steps": _steps(finding["steps"]),
    }


def _steps(steps: Iterable[Entry]) -> list[dict[str, str]]:
    return [
        {
            "label": step["label"],
            "formula": " = ".join(filter(None, (step["symbol"], step["formula"]))),
            "inputs": ", ".join(f"{name} = {figure(v)}" for name, v in step["inputs"].items()),
            "value": f"{figure(step['value'])} {step['unit']}".rstrip(),
        }
        for step in steps
    ]
