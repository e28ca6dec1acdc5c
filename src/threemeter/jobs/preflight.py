"""Everything that can be found wrong before an instrument is touched."""

import datetime
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from threemeter.analysis.corrections import Entry
from threemeter.analysis.paths import spurious_range_mhz
from threemeter.errors import Fault, InputError
from threemeter.inputs.chamber import Chamber
from threemeter.inputs.lab import Lab
from threemeter.inputs.plan import Plan
from threemeter.inputs.uncertainty import budget_from
from threemeter.record.inputs import ChamberFile
from threemeter.result.decision import guard_band_db
from threemeter.simulation import scenario_faults
from threemeter_drivers import ANALYZER_DRIVERS, DialectError, load_dialect, load_positioner_dialect

_BAND_MHZ = (30.0, 1000.0)
_DETECTORS = ("peak", "voltage-average", "rms")


def require_ready(
    plan: Plan, chamber_file: ChamberFile, *, operator: bool, allow_overdue: bool
) -> list[str]:
    """Raises InputError with every fault. Gives the notes that the record must carry."""
    faults = [*bench_faults(chamber_file), *_plan_faults(plan, chamber_file)]
    if not operator:
        faults += _needs_of_hands(plan, chamber_file)
    late: list[str] = []
    for check in (
        lambda: guard_band_db(plan, budget_from(chamber_file.chamber.uncertainty)),
        lambda: late.extend(overdue(chamber_file.chamber, chamber_file.parts_for(plan))),
    ):
        try:
            check()
        except InputError as error:
            faults += error.faults or [Fault("", error.cause, error.remedy)]
    if not allow_overdue:
        remedy = "Have it calibrated, or give --allow-overdue, which is recorded."
        faults += [Fault("calibration_due", text, remedy) for text in late]
    if faults:
        raise InputError.listing(f"The plan, with {chamber_file.path},", faults)
    return [f"{text} The operator overrode the refusal." for text in late]


def font_fault(plan: Plan, lab: Lab, chamber: Chamber | None = None) -> str | None:
    """Say why no PDF could be written for this plan. The measurement can still be made."""
    from threemeter.report.pdf import require_fonts

    texts = [plan.model_dump_json(exclude={"photo": {"__all__": {"file"}}}), lab.name, lab.address]
    if chamber:
        parts = (*chamber.instruments.values(), *chamber.all_corrections, *chamber.uncertainty)
        named = (chamber, *chamber.path, *parts)
        texts += [one.model_dump_json(include={"name", "serial"}) for one in named]
    try:
        require_fonts(" ".join(texts))
    except InputError as error:
        return str(error)
    return None


def overdue(chamber: Chamber, parts: Iterable[Entry]) -> list[str]:
    dates = [
        (e.name or f"the {role}", e.calibration_due) for role, e in chamber.instruments.items()
    ]
    dates += [(part.name, part.calibration_due) for part in parts]
    return [
        f"The calibration of {name} was due on {due}."
        for name, due in dates
        if due is not None and due < datetime.date.today()
    ]


def bench_faults(chamber_file: ChamberFile) -> Iterator[Fault]:
    """What keeps this chamber file from driving instruments."""
    chamber = chamber_file.chamber
    if chamber.simulation is not None:
        yield from scenario_faults(chamber.simulation)
        if chamber.resources:
            remedy = "Take out [simulation] to use the instruments, or each resource to simulate."
            yield Fault("simulation", "the file also names real instruments.", remedy)
    else:
        if chamber.analyzer.resource is None:
            yield Fault("analyzer.resource", "missing.", "Give the analyzer's VISA address.")
        for role, entry in (("turntable", chamber.turntable), ("mast", chamber.mast)):
            if entry.driver is None:
                yield Fault(f"{role}.driver", "missing.", 'Name its controller, or "manual".')
            elif entry.dialect is not None and entry.resource is None:
                yield Fault(f"{role}.resource", "missing.", "Give its controller's VISA address.")
    for role, entry in (("turntable", chamber.turntable), ("mast", chamber.mast)):
        if entry.dialect is not None:
            yield from _positioner_dialect_faults(role, chamber_file.files[entry.dialect])
    drivers = list(ANALYZER_DRIVERS)
    try:
        dialects = [load_dialect(path) for path in chamber_file.dialects]
    except DialectError as error:
        yield from (Fault(str(error.path), fault) for fault in error.faults)
        return
    for dialect in dialects:
        drivers.append(dialect.name)
        if missing := [name for name in _DETECTORS if name not in dialect.detectors]:
            cause = f"a measurement needs the detectors {', '.join(missing)}."
            yield Fault("analyzer.dialect", cause, "Add them to its [detectors].")
    if chamber.analyzer.driver not in (None, *drivers):
        yield Fault(
            "analyzer.driver",
            f"found {chamber.analyzer.driver!r}.",
            f"Use one of {', '.join(drivers)}, or add the model with a dialect file.",
        )


def _positioner_dialect_faults(role: str, path: Path) -> Iterator[Fault]:
    try:
        if getattr(load_positioner_dialect(path), role) is None:
            yield Fault(str(path), f"it does not describe a {role}.", f"Add a [{role}] table.")
    except DialectError as error:
        yield from (Fault(str(error.path), fault) for fault in error.faults)


def _plan_faults(plan: Plan, chamber_file: ChamberFile) -> Iterator[Fault]:
    chamber = chamber_file.chamber
    measured = [transmitter for transmitter in plan.transmitter if transmitter.measured]
    if not measured:
        remedy = "Use `threemeter evaluate`, or give a transmitter measure = true."
        yield Fault("transmitter", "every level is known, so there is nothing to measure.", remedy)
    for transmitter in measured:
        if not _BAND_MHZ[0] <= transmitter.frequency_mhz <= _BAND_MHZ[1]:
            yield Fault(
                f"{transmitter.name}: frequency_mhz",
                f"the sequence follows the method for {_BAND_MHZ[0]:g} to {_BAND_MHZ[1]:g} MHz, "
                f"not {transmitter.frequency_mhz:g} MHz.",
                "Give this transmitter's level in the plan.",
            )
        stated = "distance_m" in transmitter.model_fields_set
        distance_m = chamber.distance_m
        with suppress(InputError):  # a frequency with no path is named among the corrections
            distance_m = chamber_file.chain.path_at(transmitter.frequency_mhz).distance_m
        if stated and transmitter.distance_m != distance_m:
            cause = f"it is {transmitter.distance_m:g} m, and the chamber's {distance_m:g} m."
            yield Fault(f"{transmitter.name}: distance_m", cause, "Take it out of the plan.")
    for key, (low, high) in (
        ("azimuths_deg", chamber.turntable.limits_deg),
        ("heights_cm", chamber.mast.limits_cm),
    ):
        if outside := [x for x in getattr(plan.measurement, key) or () if not low <= x <= high]:
            cause = f"{outside[0]:g} is outside the chamber's limits, {low:g} to {high:g}."
            yield Fault(f"measurement.{key}", cause, "Take it out.")


def _needs_of_hands(plan: Plan, chamber_file: ChamberFile) -> Iterator[Fault]:
    chamber, method = chamber_file.chamber, plan.measurement
    rigs = "spurious" in method.tests and any(
        path.instruction and path.covered_mhz(spurious_range_mhz(one.frequency_mhz))
        for one in plan.transmitter
        if one.measured
        for path in chamber_file.chain.paths
        if not any(low <= one.frequency_mhz <= high for low, high in path.ranges_mhz)
    )
    needs = {
        "path.instruction": (rigs, "change the receive path"),
        "measurement.tests": ("timing" in method.tests, "press the device's button to time it"),
        "measurement.orientations": (len(method.orientations) > 1, "turn the device"),
        "measurement.ambient": (method.ambient, "switch the device off and on"),
        "measurement.duty": (method.duty == "prompt", "press the device's button"),
        "transmitter": (sum(t.measured for t in plan.transmitter) > 1, "switch transmitters"),
        "turntable.driver": (chamber.turntable.driver == "manual", "turn the table"),
        "mast.driver": (chamber.mast.driver == "manual", "move the antenna"),
    }
    for key, (needed, task) in needs.items():
        if needed:
            remedy = "Run it with one (without --no-input; in Python, with ask=), or change this."
            yield Fault(key, f"an operator must {task}.", remedy)
