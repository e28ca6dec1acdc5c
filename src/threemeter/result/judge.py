"""From a plan and its measurements to the result. Pure: the same inputs give the same result."""

from collections.abc import Collection, Mapping
from types import MappingProxyType

from threemeter.analysis.measurement import Measurement
from threemeter.analysis.notes import Note
from threemeter.analysis.uncertainty import Budget
from threemeter.errors import Fault, InputError
from threemeter.inputs.plan import Device, Plan, Transmitter
from threemeter.result.conclusions import conclusion_of, simultaneous_statement
from threemeter.result.decision import Decision, guard_band_db, uncertainty_of
from threemeter.result.document import Result
from threemeter.result.model import Assessment, HeadingRead
from threemeter.result.together import sums_of
from threemeter.result.transmitter import (
    FCC_PROCEDURES,
    MIXED_PROCEDURES,
    judge_transmitter,
)
from threemeter.rules.catalog import EMISSION_RULES
from threemeter.rules.fcc_mpe import MOBILE_FROM_MM
from threemeter.rules.fcc_mpe import RULE as MPE

NO_LEVEL = "Give field_dbuv_m, eirp_dbm, eirp_mw, conducted_dbm or conducted_mw, or measure it."


def judge(
    plan: Plan,
    measurements: Mapping[str, Measurement] = MappingProxyType({}),
    *,
    budget: Budget | None = None,
    compared: Collection[str] = (),
    simulated: bool = False,
    channel_only: bool = False,
) -> Result:
    """`measurements` is keyed by transmitter name; `compared` is from the lab's settings."""
    missing = [t.name for t in plan.transmitter if _needs_level(t) and t.name not in measurements]
    if missing:
        faults = (
            Fault(name, "its level is neither given nor measured.", NO_LEVEL) for name in missing
        )
        raise InputError.listing("The input", faults)
    decision = Decision(
        budget=budget,
        guard_band_db=guard_band_db(plan, budget),
        compared=compared,
        channel_only=channel_only,
    )
    rules = [name for transmitter in plan.transmitter for name in transmitter.rule_names]
    declared = {"category": plan.category or plan.device.category}
    judged = {
        t.name: judge_transmitter(
            t if t.category else t.model_copy(update=declared),
            measurements.get(t.name),
            decision,
            rules,
        )
        for t in plan.transmitter
    }
    transmitters = tuple(one.entry for one in judged.values())
    simultaneous = tuple(sums_of(plan, judged, decision))
    findings = [*(finding for entry in transmitters for finding in entry.findings), *simultaneous]
    device, notes = _device(plan)
    notes += tuple(map(Note, plan.table_read.notes))
    return Result(
        Assessment(
            ok=all(finding.verdict.ok for finding in findings),
            simulated=simulated,
            conclusion=("SIMULATED. " if simulated else "")
            + conclusion_of(transmitters, simultaneous),
            device=device,
            report=plan.report,
            transmitters=transmitters,
            headings=tuple(HeadingRead(*one) for one in plan.table_read.meanings) or None,
            simultaneous=simultaneous,
            simultaneous_statement=simultaneous_statement(plan, bool(simultaneous)),
            uncertainty=uncertainty_of(decision),
            notes=(*notes, MIXED_PROCEDURES) if FCC_PROCEDURES.issubset(rules) else notes,
        )
    )


def _needs_level(transmitter: Transmitter) -> bool:
    """Declared spurious emissions and times can be judged without the fundamental."""
    declared = transmitter.emissions or transmitter.transmission_s is not None
    return transmitter.measured and not (
        declared and EMISSION_RULES.keys() >= set(transmitter.rule_names)
    )


def _device(plan: Plan) -> tuple[Device, tuple[Note, ...]]:
    device = plan.device
    separations_mm = [t.separation_mm for t in plan.transmitter if t.separation_mm is not None]
    if not separations_mm:
        return device, ()
    least_mm = min(separations_mm)
    implied = "portable" if least_mm < MOBILE_FROM_MM else "mobile"
    declared = plan.category or device.category or implied
    by_mpe = any(MPE.name in transmitter.rule_names for transmitter in plan.transmitter)
    if declared == implied or (least_mm == MOBILE_FROM_MM and not by_mpe):
        return device.model_copy(update={"category": declared}), ()
    note = Note(
        f"The device is declared {declared}, but a separation of {least_mm:g} mm makes it "
        f"{implied}. The rules were applied at that separation."
    )
    return device.model_copy(update={"category": declared}), (note,)
