"""The plan: what is measured, and how it is judged."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, PrivateAttr

from threemeter.errors import Fault, InputError
from threemeter.inputs.method import Method
from threemeter.inputs.plan_faults import items_of, name_faults, number_of, transmitter_faults
from threemeter.inputs.plan_table import (
    MOST_TRANSMITTERS,
    PlanTable,
    TableKeys,
    read_plan_table,
    require_radios,
)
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
    with_numbers,
)
from threemeter.rules.catalog import default_rule


class Device(Section):
    name: Text | None = None
    """What the applicant calls the device."""
    model: Text | None = None
    """The model number or name."""
    fcc_id: Text | None = None
    """The grantee code and product code, as on the label."""
    ic: Text | None = None
    """The ISED certification number."""
    applicant: Text | None = None
    """The company that files for the approval."""
    manufacturer: Text | None = None
    """The maker, if it is not the applicant."""
    serial: Text | None = None
    """The serial number of the sample that was tested."""
    category: Annotated[Literal["portable", "mobile"], AnyCase] | None = None
    """Portable is used within 20 cm of the body, and mobile further away."""
    description: Text | None = None
    """What the device is and does."""
    condition: Text | None = None
    """The state of the sample, such as its battery and test firmware."""
    pmn: Text | None = None
    """ISED's product marketing name."""
    hvin: Text | None = None
    """ISED's hardware version identification number."""
    fvin: Text | None = None
    """ISED's firmware version identification number."""
    hmn: Text | None = None
    """ISED's host marketing name."""


class Report(Section):
    number: Text | None = None
    """The report's number; without one it takes the name of the run's folder."""
    customer: Text | None = None
    """Who ordered the test."""
    customer_address: Text | None = None
    """The customer's postal address."""
    customer_contact: Text | None = None
    """The person to ask at the customer's."""
    source_report: Text | None = None
    """The test report that known levels were taken from."""
    separation_reason: Text | None = None
    """Why the device stays at least its separation away from the body."""
    method: Text | None = None
    """The test method and its edition, if the lab names its own."""
    location: Text | None = None
    """Where the test was made."""
    environment: Text | None = None
    """Any conditions of the test besides temperature and humidity."""
    temperature_c: Annotated[Number, Field(ge=-60, le=100)] | None = None
    """The air temperature during the test."""
    humidity_percent: Annotated[Number, Field(ge=0, le=100)] | None = None
    """The relative humidity during the test."""
    deviations: Text | None = None
    """How the test departed from the method, if it did."""
    received: Text | None = None
    """The date on which the sample arrived."""
    tested: Text | None = None
    """The date or dates of the test."""
    issued: Text | None = None
    """The date on which the report is issued."""
    tested_by: Text | None = None
    """Who made the measurement."""
    reviewed_by: Text | None = None
    """Who checked the results."""
    approved_by: Text | None = None
    """Who released the report."""
    signatory: Text | None = None
    """Who signs for the lab."""
    signatory_title: Text | None = None
    """The job title of the person who signs."""


class Photo(Section):
    """A photograph for the test report. `file` is relative to the plan."""

    file: Annotated[str, Field(min_length=1)]
    """A JPEG or PNG picture, relative to the plan."""
    caption: Text = ""
    """The words under the picture."""


class Transmitter(Vocabulary):
    name: Text = ""
    """What the documents call this channel, button or mode; by default its frequency."""
    radio: Text | None = None
    """Modes and channels of one radio, of which only one is on at a time, share this name."""
    frequency_mhz: Frequency
    """The channel, or the lower end of a range of channels."""
    modulation: Text | None = None
    """The modulation, such as OOK or FSK."""
    antenna: Text | None = None
    """The kind of antenna, such as a printed loop."""
    diversity: Text | None = None
    """Whether and how the device switches between antennas."""
    measure: bool = False
    """Measure it in the chamber although a power is declared."""
    readings: tuple[ReportedReading, ...] = ()
    """The readings of the fundamental in a test report, of which the highest counts."""
    sar_w_kg: Annotated[Number, Field(ge=1e-9, le=1000)] | None = None
    """A SAR from a report, which stands in for the estimate when transmitters are summed."""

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
    """The names of the two transmitters."""
    distance_mm: Millimetres
    """The distance between their antennas, or between their SAR peaks."""


class Plan(Vocabulary, TableKeys):
    """Make one with `load_plan` or `parse_plan`, which hand the defaults to each transmitter."""

    device: Device = Field(default_factory=Device.model_construct)
    """The device under test."""
    report: Report = Field(default_factory=Report.model_construct)
    """The particulars that the documents print, and who signs them."""
    transmitter: Annotated[tuple[Transmitter, ...], Field(max_length=MOST_TRANSMITTERS)] = ()
    """Each channel, button or radio; one with no level is measured."""
    photo: Annotated[tuple[Photo, ...], Field(max_length=50)] = ()
    """Photographs of the set-up, for the test report."""
    measurement: Method = Field(default_factory=Method)
    """How the transmitters are measured."""
    simultaneous: tuple[tuple[Text, ...], ...] = ()
    """Each group of transmitters that can send at the same time."""
    no_other_transmitter: bool = False
    """The applicant declares that the device has no transmitter but these."""
    spacing: tuple[Spacing, ...] = ()
    """Distances between antennas, which only the tests for transmitters together need."""
    guard_band: bool = False
    """Accept only what passes by the chamber's expanded uncertainty."""
    guard_band_db: Annotated[Number, Field(ge=0, le=30)] | None = None
    """Accept only what passes by this much."""
    _table: PlanTable = PrivateAttr(PlanTable())

    @property
    def table_read(self) -> PlanTable:
        return self._table

    @property
    def title(self) -> str:
        """What a run of it is called."""
        return self.device.name or self.device.model or self.transmitter[0].name


def load_plan(path: Path, headings: Mapping[str, str] | None = None) -> Plan:
    return parse_plan(read_toml(Path(path)), str(path), headings=headings)


def parse_plan(
    mapping: Mapping[str, Any],
    source: str,
    *,
    flags: Mapping[str, Any] | None = None,
    headings: Mapping[str, str] | None = None,
    locate: Callable[[str], Path] | None = None,
) -> Plan:
    """The plan with `flags` in force for every transmitter, or one InputError for every fault.

    With no `[[transmitter]]` and no `table`, the keys at the top describe the only one. The table
    lies beside the file `source`, unless `locate` finds it; `headings` are the lab's.
    """
    flags = _as_given(flags or {})
    data = _as_given(with_overrides(mapping, flags))
    implicit = data.get("transmitter") in (None, [], ()) and "table" not in data
    tables = [{}] if implicit else data.get("transmitter", [])
    if not isinstance(tables, list | tuple) or not all(isinstance(t, Mapping) for t in tables):
        faults = [Fault("transmitter", "not a list of tables.", "Head each with [[transmitter]].")]
        del data["transmitter"]
        raise InputError.listing(source, faults + _validate(data, source)[1])
    defaults = {key: value for key, value in data.items() if key in Vocabulary.model_fields}
    read = PlanTable()
    if "table" in data:
        keys = parse(TableKeys, {k: data[k] for k in data.keys() & TableKeys.model_fields}, source)
        typed = keys.table or ""
        path = locate(typed) if locate else Path(source).parent / typed.replace("\\", "/")
        parse(Vocabulary, defaults, source)  # so that a bad flag is not blamed on the rows
        read = read_plan_table(path, keys, defaults, flags, headings or {})
        groups = map(items_of, items_of(data.get("simultaneous")))
        require_radios(read, {str(name) for group in groups for name in group}, source)
    own = [*map(_as_given, tables), *(_overridden(row, flags) for row in read.rows)]
    merged = _named([{**_overridden(defaults, table), **table} for table in own])
    plan, faults = _validate({**data, "transmitter": merged}, source)
    for number, transmitter in enumerate(merged, 1):
        faults += [
            replace(fault, where=f"transmitter[{number}].{fault.where}")
            for fault in transmitter_faults(transmitter)
        ]
    faults += name_faults(data, merged)
    if plan is None or faults:
        placed = (_where_it_was_typed(fault, own, defaults, implicit) for fault in faults)
        rows = {f"transmitter[{n}]": place for n, place in enumerate(read.places, len(tables) + 1)}
        raise InputError.listing(source, dict.fromkeys(_in_row(fault, rows) for fault in placed))
    plan._table = read
    return plan


def parse_transmitter(values: Mapping[str, Any], source: str) -> Transmitter:
    """One transmitter that stands alone, such as a table's row."""
    data = _named([_as_given(values)])[0]
    faults = list(transmitter_faults(data))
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


def _as_given(mapping: Mapping[str, Any]) -> dict[str, Any]:
    return with_numbers({key: value for key, value in mapping.items() if value is not None})


def _overridden(mapping: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    twins = {TWINS.get(key) for key, value in values.items() if value is not False}
    return {key: value for key, value in mapping.items() if key not in values and key not in twins}


def _named(transmitters: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A transmitter with no name is called after its frequency."""
    taken = {str(transmitter.get("name")) for transmitter in transmitters}
    for number, transmitter in enumerate(transmitters, 1):
        if transmitter.get("name", "") == "":
            frequency_mhz = number_of(transmitter.get("frequency_mhz"))
            name = "Transmitter" if frequency_mhz is None else f"{frequency_mhz:.10g} MHz"
            if upper_mhz := number_of(transmitter.get("upper_frequency_mhz")):
                name = name.replace(" MHz", f"–{upper_mhz:.10g} MHz")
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


def _in_row(fault: Fault, places: Mapping[str, str]) -> Fault:
    head, _, key = fault.where.partition(".")
    return replace(fault, where=f"{places[head]}, {key}") if head in places else fault
