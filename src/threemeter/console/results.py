"""A result as the page shows it."""

from dataclasses import asdict
from typing import Any

from threemeter.report import layout
from threemeter.result.model import Assessment, TransmitterResult


def shown(result: Assessment) -> dict[str, Any]:
    notes = [note.text for note in (*result.notes, *(result.run_notes or ()))]
    return {
        "ok": result.ok,
        "revised": bool(layout.revision(result)),
        "simulated": result.simulated,
        "conclusion": result.conclusion + layout.revision(result),
        "device": layout.device_name(result.device),
        "transmitters": [transmitter_shown(one) for one in result.transmitters],
        "simultaneous": [asdict(layout.finding_text(one)) for one in result.simultaneous],
        "notes": [*notes, result.simultaneous_statement, result.uncertainty.statement],
    }


def transmitter_shown(one: TransmitterResult) -> dict[str, Any]:
    notes = layout.notes_of(one)
    figures = [
        ("Peak field", one.field_dbuv_m, "dBµV/m"),
        ("Average field", one.average_dbuv_m, "dBµV/m"),
        ("Measuring distance", one.distance_m, "m"),
        ("EIRP", one.eirp_dbm, "dBm"),
        ("ERP", one.erp_dbm, "dBm"),
        ("Conducted power", one.conducted_mw, "mW"),
        ("Channel", one.frequency_mhz, "MHz"),
        ("Pulse duty cycle", one.pulse_duty_cycle, ""),
        ("20 dB bandwidth", one.bandwidth_20db_khz, "kHz"),
        ("Separation", one.separation_mm, "mm"),
    ]
    return {
        "name": one.name,
        "figures": layout.amounts(figures),
        "readings": [asdict(row) for row in one.measurement.readings] if one.measurement else [],
        "steps": [asdict(step) for step in layout.steps_text(one.steps)],
        "notes": [note.text for note in notes],
        "findings": [asdict(layout.finding_text(finding, notes)) for finding in one.findings],
    }
