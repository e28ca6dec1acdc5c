"""The RF exposure exhibit: device, levels, each formula once with its numbers, and the verdict."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from threemeter.analysis.measurement import Reading
from threemeter.analysis.notes import NoteCode
from threemeter.report import cells, evaluation, layout, particulars, summary
from threemeter.report.cells import Field, as_given, decibels, number
from threemeter.report.layout import ComparisonText
from threemeter.report.model import (
    Block,
    Chapter,
    Contents,
    Heading,
    Listing,
    Notes,
    Paragraph,
    Statement,
)
from threemeter.report.particulars import Sources, cited, filed
from threemeter.result.model import Assessment, TransmitterResult
from threemeter.result.ranges import severity
from threemeter.rules.finding import Finding, Verdict

_NO_RULE = "No RF exposure rule was applied, so this exhibit draws no conclusion."
#: Inputs that bear on the emission limits alone.
_EMISSION_INPUTS = ("average_dbuv_m", "bandwidth_20db_khz", "pulse_duty_cycle")
#: No formula of an exposure rule takes the ERP in dBm.
_UNUSED_STEPS = ("E", "E_av", "ERP")
_READINGS: Sequence[Field[Reading]] = (
    Field("Highest reading", lambda one: one.polarization),
    Field("Orientation", lambda one: one.orientation),
    Field("Peak field", lambda one: one.peak_dbuv_m, "dBµV/m", decibels),
    Field("Average field", lambda one: one.average_dbuv_m, "dBµV/m", decibels),
)


class _Row(NamedTuple):
    transmitter: TransmitterResult
    finding: Finding


def contents(sources: Sources) -> Contents:
    result = sources.result
    by_rule: dict[str, list[_Row]] = {}
    for one in result.transmitters:
        for finding in (finding for finding in one.findings if finding.test is None):
            by_rule.setdefault(finding.rule, []).append(_Row(one, finding))
    worst = [max(rows, key=lambda row: severity(row.finding)) for rows in by_rule.values()]
    worked = list({row.transmitter.name: row.transmitter for row in worst}.values())
    chapters = [
        Chapter("From level to power", list(_powers(result, worked or result.transmitters[:1]))),
        *(
            Chapter(row.finding.title, list(_rule(rows, row, len(result.transmitters) > 1)))
            for rows, row in zip(by_rule.values(), worst, strict=True)
        ),
    ]
    if result.simultaneous:
        chapters.append(Chapter("Simultaneous transmission", list(_sums(result))))
    return Contents(
        title="RF exposure exhibit",
        summary=list(_summary(sources, worst)),
        signature=particulars.signature(result),
        chapters=chapters,
        most_pages=2 if len(result.transmitters) == 1 else 3,
    )


def _summary(sources: Sources, worst: Sequence[_Row]) -> Iterator[Block]:
    result, report = sources.result, sources.result.report
    findings = [finding for finding in result.findings if finding.test is None]
    yield summary.statement(result, findings, _NO_RULE)
    earlier = result.derived_from
    facts = [
        *particulars.device_facts(result),
        *particulars.exposure_facts(result),
        ("Transmitter", result.transmitters[0].name if len(result.transmitters) == 1 else None),
        ("Modulation", _of_each(result, lambda one: one.modulation)),
        ("Antenna", _of_each(result, particulars.antenna)),
        ("Test method", particulars.method(result)),
        ("Source report", report.source_report),
        ("Amends run", earlier.run_id if earlier else None),
    ]
    yield from cells.facts(facts, paired=True)
    if report.separation_reason:
        yield Paragraph(f"Reason for the separation: {report.separation_reason}")
    groups: dict[str, list[Finding]] = {}
    for one, finding in worst:
        name = f"Worst case: {one.name}" if len(result.transmitters) > 1 else one.name
        groups.setdefault(name, []).append(finding)
    if groups:
        named = [*groups.items(), *summary.together(result.simultaneous)]
        yield summary.results(named, among_others=len(result.transmitters) > 1)
    scope = f"This exhibit covers RF exposure alone, not the emission limits. {particulars.SCOPE}"
    low = filed(note for note in result.run_notes or () if note.code is NoteCode.READS_LOW)
    yield Notes([result.simultaneous_statement, *summary.remarks(sources, findings), *low, scope])


def _of_each(result: Assessment, text: Callable[[TransmitterResult], str | None]) -> str:
    """What all transmitters share, or each text with the first transmitter that has it."""
    names: dict[str | None, list[str]] = {}
    for one in result.transmitters:
        names.setdefault(text(one), []).append(one.name)
    if len(names) == 1:
        return next(iter(names)) or ""
    return "; ".join(
        f"{words} ({first}{f' and {len(others)} more' if others else ''})"
        for words, (first, *others) in names.items()
        if words
    )


def _powers(result: Assessment, worked: Sequence[TransmitterResult]) -> Iterator[Block]:
    """The worst cases in full, and of the others only what needs a further formula."""
    shown: set[str | None] = set()
    judged = (one for one in result.transmitters if any(not f.test for f in one.findings))
    for one in (*worked, *(one for one in judged if one not in worked)):
        steps = [step for step in one.steps if step.symbol not in _UNUSED_STEPS]
        steps = [
            step for step in steps if step.formula and (one in worked or step.formula not in shown)
        ]
        if one not in worked and not steps:
            continue
        shown.update(step.formula for step in steps)
        if len(result.transmitters) > 1:
            yield Heading(one.name)
        yield from _highest_readings(one)
        used = {name for step in steps for name in step.inputs}
        inputs = [given for given in one.inputs if given.key not in _EMISSION_INPUTS]
        yield from evaluation.input_facts(inputs, None if one in worked else used)
        if steps:
            yield evaluation.derivation(
                steps, known=one, note=_powers_note(one, first=one is worked[0])
            )
    if notes := _notes([(one.name, filed(one.notes)) for one in result.transmitters]):
        yield Notes(notes)


def _highest_readings(one: TransmitterResult) -> Sequence[Block]:
    """One row for each polarization, if both were read."""
    readings = one.measurement.readings if one.measurement else ()
    highest = {row.polarization: row for row in sorted(readings, key=lambda row: row.peak_dbuv_m)}
    rows = sorted(highest.values(), key=lambda row: row.polarization or "")
    return cells.listing(_READINGS, rows) if len(rows) > 1 else []


def _powers_note(one: TransmitterResult, first: bool) -> str:
    sentences = [evaluation.ROUNDED] if first else []
    if one.field_dbuv_m is not None:
        sentences.append(f"The EIRP follows from the field as in {particulars.METHOD}.")
    if one.measurement and (count := len(one.measurement.readings)) > 1:
        sentences.append(f"E is the highest of {count} peak readings.")
    return " ".join(sentences)


def _notes(of_each: Sequence[tuple[str, Sequence[str]]]) -> list[str]:
    """Each note once, with the names of its transmitters unless it holds for all."""
    names: dict[str, list[str]] = {}
    for name, notes in of_each:
        for note in notes:
            names.setdefault(note, []).append(name)
    return [
        note if len(own) == len(of_each) else f"{', '.join(own)}: {note}"
        for note, own in names.items()
    ]


def _rule(rows: Sequence[_Row], worst: _Row, among_others: bool) -> Iterator[Block]:
    one, finding = worst
    yield evaluation.source_of(finding)
    if len(rows) > 1:
        yield _table(rows)
        yield Paragraph(f"The worst case is {one.name}:", leads=True)
    elif among_others:
        yield Paragraph(f"It is applied to {one.name} alone:", leads=True)
    yield from evaluation.working(finding, known=one)
    yield Statement(cited(finding.conclusion), layout.tone_of(finding.verdict))
    own = [
        (
            row.transmitter.name,
            filed(
                note
                for note in row.finding.notes
                if note not in row.transmitter.notes and note.code not in _SAID_ELSEWHERE
            ),
        )
        for row in rows
    ]
    outside = [
        (row.transmitter.name, _why_outside(row.finding) if row is not worst else [])
        for row in rows
    ]
    if notes := [*_notes(outside), *_notes(own)]:
        yield Notes(notes)


def _why_outside(finding: Finding) -> list[str]:
    """A compliance distance stands in the table; any other reason needs its sentence."""
    is_outside = finding.verdict is Verdict.NOT_APPLICABLE and not finding.compliance_distance_cm
    return [cited(finding.conclusion)] if is_outside else []


def _sums(result: Assessment) -> Iterator[Block]:
    for finding in result.simultaneous:
        names = " + ".join(finding.transmitters or ())
        sentences = (f"{names}, under {finding.clause}.", *layout.worst_rows(finding))
        yield Paragraph(" ".join(sentences), leads=True)
        yield from evaluation.working(finding, known=result)
        yield Statement(cited(finding.conclusion), layout.tone_of(finding.verdict))
        if notes := filed(note for note in finding.notes if note.code not in _SAID_ELSEWHERE):
            yield Notes(notes)


_SAID_ELSEWHERE = (NoteCode.DECIDES_VERDICT, NoteCode.MIXED_PROCEDURES, NoteCode.CLOSE_MARGIN)


def _input(key: str) -> Callable[[_Row], object]:
    return lambda row: next((one.value for one in row.transmitter.inputs if one.key == key), None)


def _compared(index: int, part: Callable[[ComparisonText], str | None]) -> Callable[[_Row], object]:
    def text(row: _Row) -> str | None:
        comparisons = row.finding.comparisons[index:]
        return part(layout.comparison_text(comparisons[0])) if comparisons else None

    return text


_unit = _compared(0, lambda one: one.unit)


def _distance_cm(row: _Row) -> float | None:
    """Only a rule that compares the power density derives it."""
    derived = any(step.symbol == "R_c" for step in row.finding.steps)
    return row.finding.compliance_distance_cm if derived else None


def _origins(row: _Row) -> str:
    """That of the power which is compared: a declared one displaces a lower measured one."""
    one = row.transmitter
    steps = {step.symbol: step.value for step in one.steps}
    declared = steps.get("EIRP_decl") == one.eirp_dbm or (
        row.finding.compared == "conducted power" and steps.get("P_decl") == one.conducted_dbm
    )
    measured = one.measurement and one.measurement.origin == "measured"
    return "measured" if measured and not declared else "declared"


_TUNE_UP = Field("Tune-up", _input("tune_up_db"), "dB", decibels, 1.1)
#: Columns that go into the table's note if they are the same in every row.
_INPUTS: Sequence[Field[_Row]] = (
    Field("Level", _origins, weight=1.3),
    Field("Field read at", lambda row: row.transmitter.distance_m, "m", number, 1.3),
    Field("Gain", _input("gain_dbi"), "dBi", decibels, 0.9),
    Field("Duty cycle", _input("duty_cycle"), "", number, 0.9),
    Field("Separation", lambda row: row.transmitter.separation_mm, "mm", as_given, 1.45),
    Field("Exposure", lambda row: particulars.body_part(row.transmitter), weight=1.4),
    Field("Population", lambda row: row.transmitter.population, weight=1.6),
    Field("Compared", _compared(0, lambda one: one.quantity), weight=1.5),
)


def _table(rows: Sequence[_Row]) -> Listing:
    varying, shared = [], []
    for field in _INPUTS:
        values = {field.value(row) for row in rows}
        if len(values - {None}) > 1 or (len(values) > 1 and field.unit != "m"):
            varying.append(field)
        elif values := values - {None}:
            text = f"{(field.form or str)(values.pop())} {field.unit}".rstrip()
            shared.append(f"{field.title}: {text}.")
    units = {_unit(row) for row in rows} - {None}
    unit = str(units.pop()) if len(units) == 1 else ""
    second = next(
        (one.quantity for row in rows for one in layout.finding_text(row.finding).comparisons[1:]),
        "",
    )
    fields: list[Field[_Row]] = [
        Field("Radio", lambda row: row.transmitter.radio, weight=1.1),
        Field(
            "Frequency",
            lambda row: row.finding.frequency_mhz or row.transmitter.frequency_mhz,
            "MHz",
            as_given,
            1.45,
        ),
        Field("Peak field", lambda row: row.transmitter.field_dbuv_m, "dBµV/m", decibels, 1.15),
        Field("Conducted", lambda row: row.transmitter.conducted_dbm, "dBm", decibels, 1.5),
        Field("EIRP", lambda row: row.transmitter.eirp_dbm, "dBm", decibels),
        *([_TUNE_UP] if any(map(_TUNE_UP.value, rows)) else []),
        *varying,
        Field("Value", _compared(0, lambda one: one.value), unit, str, 1.3),
        Field("Limit", _compared(0, lambda one: one.limit), unit, str, 1.2),
        *([] if unit else [Field("Unit", _unit, weight=1.2)]),
        Field("Margin", _compared(0, lambda one: one.margin), "dB", cells.signed, 1.1),
        Field("Compliance distance", _distance_cm, "cm", number, 1.55),
        Field(second, _compared(1, lambda one: one.value), "", str, 1.25),
        Field("Verdict", lambda row: cells.verdict_cell(row.finding.verdict), weight=1.6),
    ]
    table = cells.named_listing(fields, rows, [row.transmitter.name for row in rows])
    note = "Conducted power and EIRP are before tune-up and duty cycle, and the value is after."
    return replace(table, note=" ".join((note, *shared)))
