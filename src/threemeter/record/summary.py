"""The few facts of a result that a list of runs shows and filters by."""

from collections.abc import Iterable, Mapping
from typing import Any

_WORST_FIRST = ("fail", "evaluation-required", "inconclusive", "not-applicable", "exempt", "pass")


def summary_of(document: Mapping[str, Any]) -> dict[str, Any]:
    findings = [finding for one in document.get("transmitters", ()) for finding in one["findings"]]
    verdicts = {finding["verdict"] for finding in (*findings, *document.get("simultaneous", ()))}
    return {
        **device_facts(document.get("device", {})),
        "verdicts": [verdict for verdict in _WORST_FIRST if verdict in verdicts],
        "ok": document["ok"],
        "simulated": document.get("simulated"),
        "serials": serials_of((document.get("bench") or {}).get("equipment", ())),
    }


def device_facts(device: Mapping[str, Any]) -> dict[str, Any]:
    return {"device": device.get("name"), **{key: device.get(key) for key in ("model", "fcc_id")}}


def serials_of(equipment: Iterable[Mapping[str, Any]]) -> list[str]:
    serials = (one.get(key) for one in equipment for key in ("serial", "reported_serial"))
    return list(dict.fromkeys(filter(None, serials)))
