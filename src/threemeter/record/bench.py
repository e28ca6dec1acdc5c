"""The `bench` of a result: the instruments that answered, and the corrections that were used."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from threemeter.analysis.corrections import Part
from threemeter.inputs.chamber import Chamber, Instrument


def describe_bench(
    chamber: Chamber, parts: Iterable[Part], connection: Mapping[str, Any]
) -> dict[str, Any]:
    """With an empty `connection`, the instruments are those that the chamber file names."""
    corrections = [{"role": part.kind, **_as_typed(part)} for part in parts]
    return {
        "name": chamber.name,
        "site": chamber.site,
        "distance_m": chamber.distance_m,
        "table_height_cm": chamber.table_height_cm,
        "equipment": [*_instruments(chamber, connection.get("identities", {})), *corrections],
        "analyzer_state": connection.get("analyzer_state", {}),
    }


def _instruments(chamber: Chamber, identities: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    for role, entry in chamber.instruments.items():
        if identity := identities.get(role):
            yield {
                "role": role,
                **_as_typed(entry),
                "name": entry.name or identity["model"] or identity["text"],
                "serial": entry.serial or identity["serial"] or None,
                "reported_serial": identity["serial"] or None,
                "driver": identity["driver"],
                "identity": identity["text"],
            }
        elif entry.name or entry.serial or entry.calibration_due:
            yield {"role": role, **_as_typed(entry)}


def _as_typed(entry: Instrument | Part) -> dict[str, Any]:
    due = entry.calibration_due
    return {"name": entry.name, "serial": entry.serial, "calibration_due": due and due.isoformat()}
