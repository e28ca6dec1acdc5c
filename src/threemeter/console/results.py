"""A result as the page shows it."""

from collections.abc import Container
from dataclasses import asdict
from typing import Any

from threemeter.analysis.notes import Note
from threemeter.report import layout, summary
from threemeter.result.model import Assessment, TransmitterResult
from threemeter.rules.finding import Finding, SpuriousRow


def shown(result: Assessment) -> dict[str, Any]:
    notes = [note.text for note in (*result.notes, *(result.run_notes or ()))]
    return {
        "ok": result.ok,
        "revised": bool(layout.revision(result)),
        "simulated": result.simulated,
        "conclusion": result.conclusion + layout.revision(result),
        "device": layout.device_name(result.device),
        "transmitters": [transmitter_shown(one) for one in result.transmitters],
        "simultaneous": [_finding(one) for one in result.simultaneous],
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
        "findings": [_finding(finding, notes) for finding in one.findings],
    }


def _finding(finding: Finding, said: Container[Note] = ()) -> dict[str, Any]:
    return {
        **asdict(layout.finding_text(finding, said)),
        "title": summary.title_of(finding),
        "rows": [_emission(row) for row in finding.rows or ()],
    }


def _emission(row: SpuriousRow) -> dict[str, Any]:
    levels = (row.peak_dbuv_m, row.average_dbuv_m, row.quasi_peak_dbuv_m)
    figures = (row.frequency_mhz, *levels, row.margin_db)
    return {
        "figures": ["" if figure is None else f"{figure:.2f}" for figure in figures],
        "verdict": row.verdict,
        "remarks": layout.remarks_on(row),
    }
