"""The plan: what is measured, and how it is judged."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from threemeter.errors import Fault, InputError
from threemeter.inputs import plan_checks
from threemeter.inputs.method import Method
from threemeter.inputs.schema import AnyCase, Number, Section, parse
from threemeter.inputs.toml import read_toml
from threemeter.inputs.vocabulary import (
    LEVEL_KEYS,
    TWINS,
    Frequency,
    Millimetres,
    ReportedReading,
    Text,
    Vocabulary,
)
from threemeter.rules.catalog import default_rule


class Device(Section):
    name: Text | None = None
    model: Text | None = None
    fcc_id: Text | None = None
    ic: Text | None = None
    applicant: Text | None = None
    manufacturer: Text | None = None
    serial: Text | None = None
    category: Annotated[Literal["portable", "mobile"], AnyCase] | None = None
    description: Text | None = None
    condition: Text | None = None
    # ISED's product marketing name, hardware and firmware versions, and host marketing name.
    pmn: Text | None = None
    hvin: Text | None = None
    fvin: Text | None = None
    hmn: Text | None = None


class Report(Section):
    number: Text | None = None
    customer: Text | None = None
    customer_address: Text | None = None
    customer_contact: Text | None = None
    source_report: Text | None = None
    separation_reason: Text | None = None
    method: Text | None = None
    location: Text | None = None
    environment: Text | None = None
    deviations: Text | None = None
    received: Text | None = None
    tested: Text | None = None
    issued: Text | None = None
    signatory: Text | None = None
    signatory_title: Text | None = None


class Transmitter(Vocabulary):
    name: Text = ""
    frequency_mhz: Frequency
    modulation: Text | None = None
    antenna: Text | None = None
    diversity: Text | None = None
    measure: bool = False
    readings: tuple[ReportedReading, ...] = ()
    #: From a SAR report; it stands in for the estimate when transmitters are summed.
    sar_w_kg: Annotated[Number, Field(ge=1e-9, le=1000)] | None = None

    @property
    def measured(self) -> bool:
        """Whether its level must come from the chamber or a saved trace."""
        known = self.readings or any(getattr(self, key) is not None for key in LEVEL_KEYS)
        return self.measure or not known

    @property
    def rule_names(self) -> tuple[str, ...]:
        """Its `rules`, or the default for its separation."""
        return self.rules or (default_rule(self.separation_mm or 0.0),)


class Spacing(Section):
    """The distance between two transmitters' antennas, or between their SAR peaks."""

    between: tuple[Text, Text]
    distance_mm: Millimetres


class Plan(Vocabulary):
    """Make one with `load_plan` or `parse_plan`, which hand the defaults to each transmitter."""

    device: Device = Field(default_factory=Device.model_construct)
    report: Report = Field(default_factory=Report.model_construct)
    transmitter: Annotated[tuple[Transmitter, ...], Field(max_length=200)] = ()
    measurement: Method = Field(default_factory=Method)
    simultaneous: tuple[tuple[Text, ...], ...] = ()
    spacing: tuple[Spacing, ...] = ()
    #: Accept only what passes by the chamber's expanded uncertainty, or by `guard_band_db`.
    guard_band: bool = False
    guard_band_db: Annotated[Number, Field(ge=0, le=30)] | None = None


def load_plan(path: Path) -> Plan:
    return parse_plan(read_toml(Path(path)), str(path))


def parse_plan(mapping: Mapping[str, Any], source: str) -> Plan:
    """The plan, or one InputError that names every fault.

    With no `[[transmitter]]`, the keys at the top describe the only one.
    """
    data = _without_none(mapping)
    implicit = data.get("transmitter") in (None, [], ())
    tables = [{}] if implicit else data["transmitter"]
    if not isinstance(tables, list | tuple) or not all(isinstance(t, Mapping) for t in tables):
        faults = [Fault("transmitter", "not a list of tables.", "Head each with [[transmitter]].")]
        del data["transmitter"]
        raise InputError.listing(source, faults + _validate(data, source)[1])
    own = [_without_none(table) for table in tables]
    defaults = {key: value for key, value in data.items() if key in Vocabulary.model_fields}
    merged = _named([{**_overridden(defaults, table), **table} for table in own])
    plan, faults = _validate({**data, "transmitter": merged}, source)
    for number, transmitter in enumerate(merged, 1):
        faults += [
            replace(fault, where=f"transmitter[{number}].{fault.where}")
            for fault in plan_checks.of_transmitter(transmitter)
        ]
    faults += plan_checks.of_names(data, [transmitter["name"] for transmitter in merged])
    if plan is None or faults:
        placed = (_where_it_was_typed(fault, own, defaults, implicit) for fault in faults)
        raise InputError.listing(source, dict.fromkeys(placed))
    return plan


def parse_transmitter(values: Mapping[str, Any], source: str) -> Transmitter:
    """One transmitter that stands alone, such as a table's row."""
    data = _named([_without_none(values)])[0]
    faults = list(plan_checks.of_transmitter(data))
    try:
        transmitter = parse(Transmitter, data, source)
    except InputError as error:
        raise InputError.listing(source, [*error.faults, *faults]) from error
    if faults:
        raise InputError.listing(source, faults)
    return transmitter


def with_overrides(mapping: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """A plan's keys, with `values` in force for every transmitter."""
    data = {**_overridden(mapping, values), **values}
    if isinstance(tables := data.get("transmitter"), list | tuple):
        data["transmitter"] = [
            _overridden(table, values) if isinstance(table, Mapping) else table for table in tables
        ]
    return data


def _without_none(mapping: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in mapping.items() if value is not None}


def _overridden(mapping: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    twins = {TWINS.get(key) for key, value in values.items() if value is not False}
    return {key: value for key, value in mapping.items() if key not in values and key not in twins}


def _named(transmitters: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A transmitter with no name is called after its frequency."""
    taken = {str(transmitter.get("name")) for transmitter in transmitters}
    for number, transmitter in enumerate(transmitters, 1):
        if transmitter.get("name", "") == "":
            frequency_mhz = plan_checks.number(transmitter.get("frequency_mhz"))
            name = "Transmitter" if frequency_mhz is None else f"{frequency_mhz:.10g} MHz"
            transmitter["name"] = f"{name} ({number})" if name in taken else name
            taken.add(name)
    return transmitters


def _validate(data: Mapping[str, Any], source: str) -> tuple[Plan | None, list[Fault]]:
    try:
        return parse(Plan, data, source), []
    except InputError as error:
        return None, list(error.faults)


def _where_it_was_typed(
    fault: Fault, own: Iterable[Mapping[str, Any]], defaults: Mapping[str, Any], implicit: bool
) -> Fault:
    """A fault in a default belongs to the top of the plan, and is named once."""
    for number, table in enumerate(own, 1):
        if fault.where.startswith(prefix := f"transmitter[{number}]."):
            rest = fault.where.removeprefix(prefix)
            key = rest.partition("[")[0]
            if implicit or (key in defaults and key not in table):
                return replace(fault, where=rest)
    return fault
