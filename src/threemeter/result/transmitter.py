"""One transmitter's entry in a result: its inputs, conversions and findings."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

from threemeter.analysis.decibels import to_mw
from threemeter.analysis.measurement import Measurement
from threemeter.analysis.power import KnownLevels, Powers, derive_powers
from threemeter.inputs.plan import Transmitter
from threemeter.inputs.vocabulary import TERMS
from threemeter.result.decision import Decision, finding_entry
from threemeter.result.fields import Fields, emission_of, gather, reported_measurement
from threemeter.result.headroom import gain_headroom, headroom
from threemeter.rules.catalog import RULES
from threemeter.rules.finding import EmissionRule, ExposureRule, Source, not_applicable

NO_PEAK = "an average field alone gives no exposure verdict; give the peak as field_dbuv_m"
FCC_PROCEDURES = frozenset(("kdb447498-v06", "fcc-1.1307"))
MIXED_PROCEDURES = (
    "KDB 447498 v06 and 47 CFR 1.1307 are both used here. One FCC filing must not mix them: "
    "choose one."
)
_COPIED = (
    *("name", "frequency_mhz", "modulation", "antenna", "diversity", "gain_dbi"),
    *("separation_mm", "exposure", "population", "sar_w_kg"),
)


class Judged(NamedTuple):
    entry: dict[str, Any]
    #: None when no peak level is known.
    source: Source | None


def judge_transmitter(
    transmitter: Transmitter,
    measurement: Measurement | None,
    decision: Decision,
    rules_in_filing: Sequence[str] = (),
) -> Judged:
    origin = "declared" if measurement is None else "measured"
    measurement = measurement or reported_measurement(transmitter)
    fields = gather(transmitter, measurement, origin)
    powers = derive_powers(_known_levels(transmitter, fields))
    source = None if powers is None else _source(transmitter, powers)
    power_notes = [*fields.exposure_notes, *(powers.notes if powers else ())]
    mixed = FCC_PROCEDURES.issubset((*rules_in_filing, *transmitter.rule_names))
    findings = []
    for rule in map(RULES.__getitem__, transmitter.rule_names):
        notes = fields.notes + ([MIXED_PROCEDURES] if mixed and rule.name in FCC_PROCEDURES else [])
        if isinstance(rule, EmissionRule):
            emission, emission_notes = emission_of(transmitter, fields, measurement)
            finding, guarded = rule.alone(emission), rule.alone(decision.raise_emission(emission))
            findings.append(finding_entry(rule, finding, guarded, decision, notes + emission_notes))
        elif powers is None or source is None:
            finding = not_applicable(rule.edition, NO_PEAK)
            findings.append(finding_entry(rule, finding, finding, decision, notes))
        else:
            assumed = transmitter.gain_dbi is None and powers.from_gain is not None
            findings.append(_exposure(rule, source, powers, assumed, decision, notes + power_notes))
    entry = {
        **_identity(transmitter),
        **{key: value.value for key, value in fields.values.items() if value.origin != "assumed"},
        **_levels(powers),
        "inputs": _inputs(transmitter, fields, powers),
        "steps": [step._asdict() for step in (*fields.steps, *(powers.steps if powers else ()))],
        "findings": findings,
        "notes": fields.notes + power_notes,
    }
    if "distance_m" in fields.values:
        entry["distance_m"] = fields.get("distance_m")
    if measurement is not None:
        entry["measurement"] = _measurement_entry(measurement)
    return Judged(entry, source)


def _known_levels(transmitter: Transmitter, fields: Fields) -> KnownLevels:
    return KnownLevels(
        field_dbuv_m=fields.get("field_dbuv_m"),
        distance_m=fields.get("distance_m") or transmitter.distance_m,
        eirp_constant_db=transmitter.eirp_constant_db,
        eirp_dbm=transmitter.eirp_dbm,
        eirp_mw=transmitter.eirp_mw,
        conducted_dbm=transmitter.conducted_dbm,
        conducted_mw=transmitter.conducted_mw,
        gain_dbi=transmitter.gain_dbi,
        tune_up_db=transmitter.tune_up_db,
        duty_cycle=fields.get("duty_cycle") or transmitter.duty_cycle,
    )


def _source(transmitter: Transmitter, powers: Powers) -> Source:
    return Source(
        name=transmitter.name,
        frequency_mhz=transmitter.frequency_mhz,
        separation_mm=transmitter.separation_mm or 0.0,
        conducted_mw=powers.averaged_conducted_mw,
        eirp_mw=powers.averaged_eirp_mw,
        extremity=transmitter.exposure == "extremity",
        occupational=transmitter.population == "occupational",
        stricter_row=transmitter.rss102_stricter_row,
        interpolate_distance=transmitter.rss102_interpolate_distance,
        sar_w_kg=transmitter.sar_w_kg,
    )


def _exposure(
    rule: ExposureRule,
    source: Source,
    powers: Powers,
    gain_assumed: bool,
    decision: Decision,
    notes: list[str],
) -> dict[str, Any]:
    finding, raised = rule.alone(source), decision.raise_source(source)
    guarded = finding if raised is source else rule.alone(raised)
    room = headroom(guarded, decision.guard_band_db)
    if gain_assumed and guarded.allowances:
        gain_limit, note = gain_headroom(guarded, raised, powers)
        room, notes = room | gain_limit, [note, *notes]
    entry = finding_entry(rule, finding, guarded, decision, notes)
    return {**entry, "headroom": room} if room else entry


def _identity(transmitter: Transmitter) -> dict[str, Any]:
    return {key: value for key in _COPIED if (value := getattr(transmitter, key)) is not None}


def _levels(powers: Powers | None) -> dict[str, float]:
    if powers is None:
        return {}
    return {
        "eirp_dbm": powers.eirp_dbm,
        "eirp_mw": to_mw(powers.eirp_dbm),
        "erp_dbm": powers.erp_dbm,
        "conducted_dbm": powers.conducted_dbm,
        "conducted_mw": to_mw(powers.conducted_dbm),
    }


def _inputs(
    transmitter: Transmitter, fields: Fields, powers: Powers | None
) -> list[dict[str, Any]]:
    """Every input that was used, and whether it was measured, declared or assumed."""
    stated = transmitter.model_fields_set
    values: dict[str, tuple[Any, str]] = {
        key: (getattr(transmitter, key), "declared" if key in stated else "assumed")
        for key in TERMS
    }
    del values["distance_m"]
    values |= fields.values
    if transmitter.gain_dbi is None and powers and powers.from_gain:
        values["gain_dbi"] = (0.0, "assumed")
    if "field_dbuv_m" not in fields.values:
        del values["eirp_constant_db"]
    if "average_dbuv_m" not in stated and values["average_dbuv_m"][1] in ("assumed", "derived"):
        del values["average_dbuv_m"]
    return [
        {"key": key, "label": term.label, "value": value, "unit": term.unit, "origin": origin}
        for key, term in TERMS.items()
        for value, origin in [values.get(key, (None, ""))]
        if value is not None
    ]


def _measurement_entry(measurement: Measurement) -> dict[str, Any]:
    entry = json.loads(json.dumps(asdict(measurement)))
    entry["notes"] = [note.text for note in measurement.notes]
    return {key: value for key, value in entry.items() if value is not None}
