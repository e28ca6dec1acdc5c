"""The plan: what is measured, and how it is judged."""

import itertools
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, PrivateAttr

from threemeter.analysis.decibels import to_db
from threemeter.errors import Fault, InputError
from threemeter.inputs.method import Method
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
    FIELD_KEYS,
    LEVEL_KEYS,
    TWINS,
    Frequency,
    Millimetres,
    ReportedReading,
    Text,
    Vocabulary,
    rule_names,
    with_numbers,
)
from threemeter.rules.catalog import RULES, default_rule
from threemeter.rules.finding import ExposureRule

_ROUNDING_DB = 0.05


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
        groups = map(_items, _items(data.get("simultaneous")))
        require_radios(read, {str(name) for group in groups for name in group}, source)
    own = [*map(_as_given, tables), *(_overridden(row, flags) for row in read.rows)]
    merged = _named([{**_overridden(defaults, table), **table} for table in own])
    plan, faults = _validate({**data, "transmitter": merged}, source)
    for number, transmitter in enumerate(merged, 1):
        faults += [
            replace(fault, where=f"transmitter[{number}].{fault.where}")
            for fault in _transmitter_faults(transmitter)
        ]
    faults += _name_faults(data, merged)
    if plan is None or faults:
        placed = (_where_it_was_typed(fault, own, defaults, implicit) for fault in faults)
        rows = {f"transmitter[{n}]": place for n, place in enumerate(read.places, len(tables) + 1)}
        raise InputError.listing(source, dict.fromkeys(_in_row(fault, rows) for fault in placed))
    plan._table = read
    return plan


def members_of(transmitters: Iterable[tuple[str, str | None]]) -> dict[str, list[str]]:
    """From each transmitter's name and radio: the transmitters that each name stands for."""
    members: dict[str, list[str]] = {}
    for name, radio in transmitters:
        for key in dict.fromkeys(filter(None, (name, radio))):
            members.setdefault(key, []).append(name)
    return members


def parse_transmitter(values: Mapping[str, Any], source: str) -> Transmitter:
    """One transmitter that stands alone, such as a table's row."""
    data = _named([_as_given(values)])[0]
    faults = list(_transmitter_faults(data))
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
            frequency_mhz = _number(transmitter.get("frequency_mhz"))
            name = "Transmitter" if frequency_mhz is None else f"{frequency_mhz:.10g} MHz"
            if upper_mhz := _number(transmitter.get("upper_frequency_mhz")):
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


def _number(value: Any) -> float | None:
    """The value as a finite number, or None. What is wrong with it is said elsewhere."""
    if value is None:
        return None
    try:
        return float(value) if math.isfinite(float(value)) else None
    except (TypeError, ValueError, OverflowError):
        return None


def _items(value: object) -> Sequence[Any]:
    return value if isinstance(value, list | tuple) else ()


def _needs_separation(rules: object) -> bool:
    found = [
        RULES.get(name) for name in rule_names([rules] if isinstance(rules, str) else _items(rules))
    ]
    return not found or any(
        rule is None or (isinstance(rule, ExposureRule) and not rule.gives_distance)
        for rule in found
    )


def _average_above_peak(values: Mapping[str, Any], peak_key: str, where: str) -> Iterator[Fault]:
    peak, average = _number(values.get(peak_key)), _number(values.get("average_dbuv_m"))
    if peak is not None and average is not None and average > peak:
        cause = f"{average:g} is above the peak, {peak:g}."
        yield Fault(f"{where}average_dbuv_m", cause, "Were the two swapped?")


def _transmitter_faults(values: Mapping[str, Any]) -> Iterator[Fault]:
    """Faults between keys. It reads them as typed, so they are named with every other fault."""
    if "separation_mm" not in values and _needs_separation(values.get("rules")):
        remedy = "Give the least distance from the antenna to the body; 0 is allowed."
        yield Fault("separation_mm", "missing.", remedy)
    for power in ("eirp", "conducted"):
        dbm, mw = _number(values.get(f"{power}_dbm")), _number(values.get(f"{power}_mw"))
        if dbm is not None and mw is not None and mw > 0 and abs(to_db(mw) - dbm) > _ROUNDING_DB:
            cause = f"{mw:g} mW is not the {dbm:g} dBm of {power}_dbm."
            yield Fault(f"{power}_mw", cause, "Give one of the two.")
    yield from _average_above_peak(values, "field_dbuv_m", "")
    for row_number, row in enumerate(_items(values.get("readings")), 1):
        if isinstance(row, Mapping):
            yield from _average_above_peak(row, "peak_dbuv_m", f"readings[{row_number}].")
    channel_mhz = _number(values.get("frequency_mhz")) or math.nan
    for row_number, row in enumerate(_items(values.get("emissions")), 1):
        if isinstance(row, Mapping):
            where = f"emissions[{row_number}]."
            yield from _average_above_peak(row, "peak_dbuv_m", where)
            if row.keys().isdisjoint(("peak_dbuv_m", "average_dbuv_m", "quasi_peak_dbuv_m")):
                yield Fault(f"{where}peak_dbuv_m", "missing.", "Give at least one level.")
            if abs((_number(row.get("frequency_mhz")) or 0) / channel_mhz - 1) < 0.00125:
                remedy = "Give its level as field_dbuv_m, and leave this row out."
                yield Fault(f"{where}frequency_mhz", "this is the fundamental.", remedy)
    measure = values.get("measure") is True
    if upper_mhz := _number(values.get("upper_frequency_mhz")):
        if upper_mhz <= (_number(values.get("frequency_mhz")) or 0):
            yield Fault("upper_frequency_mhz", "it is not above frequency_mhz.", "Swap the two.")
        if measure or not (values.get("readings") or values.keys() & LEVEL_KEYS):
            remedy = "Give its level, or give each channel that is measured a transmitter."
            yield Fault("frequency_mhz", "a range cannot be measured.", remedy)
    for key in FIELD_KEYS:
        if key in values and (measure or values.get("readings")):
            other = "measure = true" if measure else "readings"
            yield Fault(key, f"the field also comes from {other}.", "Remove one of the two.")
    if measure and values.get("readings"):
        yield Fault("readings", "the field also comes from measure = true.", "Remove one of them.")
    if values.get("claim_pulse_duty") is True and "duty_cycle" in values:
        yield Fault("duty_cycle", "claim_pulse_duty sets it too.", "Remove one of the two.")


def _unknown_or_repeated(
    where: str, listed: Sequence[Any], members: Mapping[str, list[str]]
) -> Iterator[Fault]:
    given = [str(name) for name in listed]
    for name in given:
        if name not in members:
            known = ", ".join(map(repr, members))
            yield Fault(where, f"no transmitter is called {name!r}.", f"The names: {known}.")
    rows = [row for name in given for row in members.get(name, [name])]
    if len(given) < 2 or len(set(rows)) < len(rows):
        yield Fault(where, "it needs two or more transmitters or radios, each named once.")


def _name_faults(
    plan: Mapping[str, Any], transmitters: Sequence[Mapping[str, Any]]
) -> Iterator[Fault]:
    names = [str(one["name"]) for one in transmitters]
    members = members_of((str(one["name"]), str(one.get("radio", ""))) for one in transmitters)
    for index, name in enumerate(names):
        if name in names[:index]:
            where = f"transmitter[{index + 1}].name"
            yield Fault(where, f"{name!r} is used twice.", "Give each transmitter its own name.")
    spellings: dict[str, str] = {}
    for index, one in enumerate(transmitters, 1):
        radio = str(one.get("radio", ""))
        first = spellings.setdefault(re.sub(r"[\s_-]", "", radio.casefold()), radio)
        if radio != first:  # a sum would miss the row
            cause = f"{radio!r} is spelt {first!r} before."
            yield Fault(f"transmitter[{index}].radio", cause, "Spell each radio one way.")
    for index, group in enumerate(_items(plan.get("simultaneous")), 1):
        where = f"simultaneous[{index}]"
        if isinstance(group, list | tuple):
            yield from _unknown_or_repeated(where, group, members)
        else:
            yield Fault(where, "not a group.", 'Write simultaneous = [["first", "second"]].')
    pairs = {}
    for index, spacing in enumerate(_items(plan.get("spacing")), 1):
        if isinstance(spacing, Mapping) and (between := _items(spacing.get("between"))):
            yield from _unknown_or_repeated(f"spacing[{index}].between", between, members)
            pairs[index] = {str(name) for name in between}
    for first, second in itertools.combinations(pairs, 2):
        if pairs[first] == pairs[second]:
            yield Fault(f"spacing[{second}].between", "this pair is given twice.", "Remove one.")
