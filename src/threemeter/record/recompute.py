"""A run's result, from nothing but its folder. Finishing a run and verifying it both do this."""

from collections.abc import Mapping
from typing import Any

from threemeter.inputs.plan import Plan
from threemeter.inputs.uncertainty import budget_from
from threemeter.levels.curves import curves_of
from threemeter.levels.reduction import Reduction
from threemeter.record.folder import RunFolder
from threemeter.record.inputs import ChamberFile, stored_chamber, stored_plan
from threemeter.record.journal import read_history
from threemeter.result.document import Result
from threemeter.result.judge import judge

_ANECHOIC = (
    "The site is fully anechoic, and reads lower than the reflecting floor that the Part 15 "
    "limits assume."
)


def recompute(folder: RunFolder) -> tuple[Result, dict[str, Any]]:
    """The result, and the data of its plots."""
    header, plan, bench = folder.header, stored_plan(folder), stored_chamber(folder)
    assert bench is not None
    history = read_history(folder)
    reductions = {
        transmitter.name: Reduction(
            steps=[step for step in history.finished if step.transmitter == transmitter.name],
            chain=bench.chain,
            channel_mhz=transmitter.frequency_mhz,
            distance_m=bench.chamber.distance_m,
            declared_pulses_us=plan.measurement.pulses_us,
        )
        for transmitter in plan.transmitter
        if transmitter.measured
    }
    sitting = history.sittings[0]
    result = judge(
        plan,
        {name: reduction.measurement() for name, reduction in reductions.items()},
        budget=budget_from(bench.chamber.uncertainty),
        compared=header["compared"],
        simulated=any(identity["simulated"] for identity in sitting["identities"].values()),
    )
    anechoic = [_ANECHOIC] if bench.chamber.site == "fully-anechoic" else []
    result = result.with_keys(
        run=str(folder.path),
        **{key: header[key] for key in ("run_id", "software", "started")},
        finished=history.ended,
        run_notes=list(dict.fromkeys(anechoic + history.notes)),
        bench=describe_bench(bench, plan, sitting),
    )
    return result, {name: curves_of(reduction) for name, reduction in reductions.items()}


def describe_bench(bench: ChamberFile, plan: Plan, sitting: Mapping[str, Any]) -> dict[str, Any]:
    """The instruments that answered, and the corrections that were used."""
    chamber = bench.chamber
    equipment = []
    for role, identity in sitting.get("identities", {}).items():
        entry = chamber.instruments[role]
        equipment.append(
            {
                "role": role,
                "name": entry.name or identity["model"] or identity["text"],
                "serial": entry.serial or identity["serial"] or None,
                "calibration_due": entry.calibration_due and entry.calibration_due.isoformat(),
                "driver": identity["driver"],
                "identity": identity["text"],
            }
        )
    equipment += [
        {
            "role": part.kind,
            "name": part.name,
            "serial": part.serial,
            "calibration_due": part.calibration_due and part.calibration_due.isoformat(),
        }
        for part in bench.parts_for(plan)
    ]
    return {
        "name": chamber.name,
        "site": chamber.site,
        "distance_m": chamber.distance_m,
        "table_height_cm": chamber.table_height_cm,
        "equipment": equipment,
        "analyzer_state": sitting.get("analyzer_state", {}),
    }
