"""What the chamber file and its tables show before an instrument is touched."""

import datetime
from typing import Any

from threemeter.analysis.corrections import Applied, Chain
from threemeter.analysis.measurement import POLARIZATIONS
from threemeter.analysis.paths import LOWEST_MHZ, ReceivePath
from threemeter.errors import InputError
from threemeter.jobs.check.items import Checklist, Status
from threemeter.jobs.preflight import bench_faults
from threemeter.record.inputs import ChamberFile

_OFF_CHANNEL_MHZ = 0.33  # how far from its channel a carrier is accepted
_NOTICE_DAYS = 30
_HIGHEST_MHZ = 100e3


def check_file(checklist: Checklist, bench: ChamberFile) -> None:
    chamber = bench.chamber
    for fault in bench_faults(bench):
        checklist.add("chamber file", fault.where, "failed", fault.cause, fault.remedy)
    if not checklist.failed("chamber file"):
        distances = " and ".join(dict.fromkeys(f"{p.distance_m:g} m" for p in bench.chain.paths))
        checklist.add("chamber file", chamber.name, "ok", f"{distances}, {bench.path}")
    for path in bench.chain.paths if chamber.path else ():
        _check_path(checklist, path)


def _check_path(checklist: Checklist, path: ReceivePath) -> None:
    name, wanted = f"Path {path.name}", (LOWEST_MHZ, _HIGHEST_MHZ)
    if covered := " and ".join(
        f"{low:g} to {high:g} MHz" for low, high in path.covered_mhz(wanted)
    ):
        place = f"at {path.distance_m:g} m, with the device at {path.table_height_cm:g} cm"
        checklist.add("chamber file", name, "ok", f"{covered} {place}")
    else:
        remedy = "Give it tables for its range_mhz, or take it out."
        checklist.add(
            "chamber file", name, "warning", "Its tables cover none of its range.", remedy
        )


def check_corrections(checklist: Checklist, chain: Chain, frequency_mhz: float) -> set[int]:
    """Gives the index of every correction that a measurement at this frequency may use."""
    name = f"At {frequency_mhz:g} MHz"
    try:
        applied = {side: chain.at(frequency_mhz, side) for side in POLARIZATIONS}
    except InputError as error:
        checklist.add("corrections", name, "failed", error.cause, error.remedy)
        return {curve.index for curve in chain.curves}
    sums = {side: _as_sum(found) for side, found in applied.items()}
    alike = len(set(sums.values())) == 1
    for title, text in {name if alike else f"{name}, {s}": t for s, t in sums.items()}.items():
        checklist.add("corrections", title, "ok", text)
    for note in dict.fromkeys(note for found in applied.values() for note in found.notes):
        checklist.add("corrections", "Note", "warning", note)
    try:
        for offset_mhz in (-_OFF_CHANNEL_MHZ, _OFF_CHANNEL_MHZ):
            for side in POLARIZATIONS:
                chain.at(max(frequency_mhz + offset_mhz, frequency_mhz / 2), side)
    except InputError as error:
        checklist.add("corrections", "Beside the channel", "warning", error.cause, error.remedy)
    used = {part.index for found in applied.values() for part in found.parts}
    for curve in chain.curves:
        if curve.index in used and (known_mhz := curve.frequencies_mhz):
            covers = f"{known_mhz[0]:g} to {known_mhz[-1]:g} MHz, {len(known_mhz)} points"
            checklist.add("corrections", curve.name, "ok", f"{curve.kind}, {covers}")
    return used


def _as_sum(applied: Applied) -> str:
    return (
        f"antenna factor {applied.antenna_factor_db:.2f} + cable loss {applied.cable_loss_db:.2f} "
        f"- preamp gain {applied.preamp_gain_db:.2f} = {applied.field_dbuv_m(0):.2f} dB"
    )


def check_calibration(
    checklist: Checklist, bench: ChamberFile, used: set[int]
) -> list[dict[str, Any]]:
    """Gives a row for each instrument, each correction in use, and those of the other paths."""
    parts = {curve.index: curve for curve in bench.chain.curves if curve.index in used}
    further = {
        curve.index: curve
        for path in bench.chain.paths[1:]
        for curve in path.chain.curves
        if curve.index not in used
    }
    equipment = [
        (entry.name or role, entry.serial, entry.calibration_due)
        for role, entry in bench.chamber.instruments.items()
        if role == "analyzer" or entry.calibration_due is not None
    ]
    equipment += [(part.name, part.serial, part.calibration_due) for part in parts.values()]
    needed = len(equipment)
    equipment += [(part.name, part.serial, part.calibration_due) for part in further.values()]
    rows = []
    for name, serial, due in equipment:
        days = None if due is None else (due - datetime.date.today()).days
        rows.append(
            {"name": name, "serial": serial, "due": due and due.isoformat(), "days_left": days}
        )
        if days is None:
            continue
        if days < 0:
            status: Status = "failed" if len(rows) <= needed else "warning"
            refuser = "`measure`" if status == "failed" else "A spurious test"
            remedy = f"Have it calibrated. {refuser} refuses it, unless given --allow-overdue."
            checklist.add("calibration", name, status, f"Overdue: it was due on {due}.", remedy)
        else:
            status = "ok" if days > _NOTICE_DAYS else "warning"
            checklist.add("calibration", name, status, f"due on {due}, in {days} days")
    if undated := [name for name, _, due in equipment if due is None]:
        remedy = "Give each a calibration_due in the chamber file."
        checklist.add("calibration", "No date", "warning", ", ".join(undated), remedy)
    return rows
