"""The test report: what was measured, how, and against which emission limits."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from threemeter.analysis.notes import NoteCode
from threemeter.formats.photos import read_photo
from threemeter.report import (
    cells,
    evaluation,
    layout,
    measured,
    particulars,
    plots,
    spurious,
    summary,
)
from threemeter.report.cells import amount
from threemeter.report.model import (
    Block,
    Chapter,
    Contents,
    Heading,
    Notes,
    Paragraph,
    Photograph,
    Plot,
    Statement,
)
from threemeter.report.particulars import Sources, filed
from threemeter.result.model import Assessment, TransmitterResult
from threemeter.result.plots import Curves
from threemeter.rules.catalog import EMISSION_RULES
from threemeter.rules.finding import EmissionTest, Finding

_NO_RULE = "Field strengths are reported. No emission limit was applied to them."
_OUT_OF_SCOPE = (
    "Radiated emissions below 30 MHz.",
    "Conducted emissions on the mains (47 CFR 15.207).",
    "The antenna requirement (47 CFR 15.203), and whether the kind of use is a permitted one.",
    "Supervision, alarm and set-up transmissions (47 CFR 15.231(a)(3) to (5)).",
    "Any requirement of 47 CFR 15.249 or EN 300 220.",
    "RF exposure, which is the subject of its own exhibit.",
)
_SEARCH = (
    "The device stood on a turntable and transmitted. In each orientation and polarization, "
    "azimuth and antenna height were searched for the highest level, and that position was read "
    "with the peak detector. The coverage and the analyzer's settings are listed after the "
    "tests."
)
_PRESCAN = (
    "Each receive path was swept on maximum hold, in both polarizations, while table and mast "
    "moved. Every harmonic, and each signal that the prescan kept, was then sought over azimuth "
    "and height. What stood above the noise was read at its maximum, in zero span."
)
_MARGINS = (
    "A margin is the limit less the level, so a negative margin is over the limit. "
    + evaluation.ROUNDED
)


def _tested(result: Assessment) -> list[TransmitterResult]:
    return [
        one for one in result.transmitters if one.measurement or any(f.test for f in one.findings)
    ]


def contents(sources: Sources) -> Contents:
    result = sources.result
    chapters = [Chapter("Method and site", list(_method(result)))]
    if result.bench:
        chapters.append(Chapter("Equipment", measured.equipment(result.bench)))
    for one in _tested(result):
        suffix = f": {one.name}" if len(_tested(result)) > 1 else ""
        tests = transmitter_chapters(one, sources.curves.get(one.name, Curves()))
        chapters += [Chapter(title + suffix, blocks) for title, blocks in tests if blocks]
    chapters.append(Chapter("Not tested", [Notes([*_gaps(result), *_OUT_OF_SCOPE])]))
    if result.photos:
        chapters.append(Chapter("Photographs", photographs(result)))
    chapters.append(Chapter("About this report", list(particulars.about(sources))))
    return Contents(
        title="Radiated emission test report",
        summary=list(_summary(sources)),
        signature=particulars.signature(result, every_role=True),
        chapters=chapters,
    )


def _summary(sources: Sources) -> Iterator[Block]:
    result = sources.result
    findings = [finding for finding in result.findings if finding.test]
    yield summary.statement(result, findings, _NO_RULE)
    yield Heading("Device")
    standards = "; ".join(dict.fromkeys(finding.edition for finding in findings))
    facts = [("Standards", standards), ("Test method", particulars.method(result))]
    yield from cells.facts([*particulars.device_facts(result), *facts], paired=True)
    yield summary.transmitters(_tested(result), emission_only=True)
    groups = [(one.name, [f for f in one.findings if f.test]) for one in _tested(result)]
    if findings:
        yield Heading("Summary by clause")
        yield summary.results([group for group in groups if group[1]], list(_missing_tests(result)))
    origins = [sentence for one in _tested(result) for sentence in _origins(one)]
    scope = (
        "Emissions below 30 MHz and on the mains were not tested. The section “Not tested” lists "
        "all that this report does not cover."
    )
    yield Notes([*origins, *summary.remarks(sources, findings), scope])


def _origins(one: TransmitterResult) -> Iterator[str]:
    """Which of the judged figures are only declared, and how far the spurious scan went."""
    seen, tests = one.measurement, {finding.test: finding for finding in one.findings}
    rows = len(tests["spurious"].rows or ()) if "spurious" in tests else 0
    rows_seen = len((seen and seen.emissions) or ())
    declared = {
        "the fundamental's level": not (seen and seen.origin == "measured")
        and (one.field_dbuv_m or one.average_dbuv_m),
        f"{'some of ' * bool(rows_seen)}the spurious emissions": rows > rows_seen,
        "the timing": "timing" in tests and not (seen and seen.timing),
    }
    if seen and seen.origin == "measured":
        origins = {given.key: given.origin for given in one.inputs}
        declared["the pulse duty cycle"] = origins.get("pulse_duty_cycle") == "declared"
        declared["the bandwidth"] = any(
            (finding.bandwidth_20db_khz and not seen.bandwidth_20db_khz)
            or (finding.bandwidth_99_khz and not seen.bandwidth_99_khz)
            for finding in one.findings
        )
    if names := [name for name, holds in declared.items() if holds]:
        yield f"{one.name}: declared, and not measured in this run: {', '.join(names)}."
    if seen and seen.spurious_range_mhz:
        gaps = " and ".join(map(_range, seen.untested_mhz))
        scanned = _range(seen.spurious_range_mhz) + f", except from {gaps}" * bool(gaps)
        yield f"{one.name}: spurious emissions were sought from {scanned}."


def _range(ends_mhz: tuple[float, float]) -> str:
    return f"{ends_mhz[0]:g} to {ends_mhz[1]:g} MHz"


def _missing_tests(result: Assessment) -> Iterator[tuple[str, str]]:
    """Each test that a rule asks for and a transmitter lacks, with its clauses."""
    for one in _tested(result):
        done = {finding.test for finding in one.findings}
        rules = [
            EMISSION_RULES[name] for name in dict.fromkeys(f.rule for f in one.findings if f.test)
        ]
        clauses = {
            "fundamental": [rule.fundamental_clause for rule in rules],
            "spurious": [rule.spurious_clause for rule in rules],
            "timing": [rule.timing_clauses[None] for rule in rules],
        }
        name = f" of {one.name}" if len(_tested(result)) > 1 else ""
        for test, own in clauses.items():
            if own and test not in done:
                yield summary.TEST_TITLES[test] + name, "; ".join(own)
        fundamentals = [f for f in one.findings if f.bandwidth_limit_khz is not None]
        if lacking := [f for f in fundamentals if not (f.bandwidth_20db_khz or f.bandwidth_99_khz)]:
            yield f"Bandwidth{name}", "; ".join(finding.clause for finding in lacking)


def _gaps(result: Assessment) -> Iterator[str]:
    yield from (f"{test} ({clauses})." for test, clauses in _missing_tests(result))
    for one in _tested(result):
        if not any(finding.test for finding in one.findings):
            yield f"{one.name}: any emission limit."
        for gap in one.measurement.untested_mhz if one.measurement else ():
            yield f"{one.name}: spurious emissions from {_range(gap)}."
    if others := [one.name for one in result.transmitters if one not in _tested(result)]:
        yield f"The emissions of {', '.join(others)}."


def _method(result: Assessment) -> Iterator[Block]:
    facts = [
        ("Test method", particulars.method(result) or particulars.NOT_GIVEN),
        ("Source report", result.report.source_report),
        *(measured.site_facts(result.bench) if result.bench else ()),
        *particulars.conditions(result),
    ]
    yield from cells.facts(facts, paired=True)
    if result.bench:
        yield from measured.paths(result.bench, result.transmitters)
    yield Paragraph(f"{_SEARCH} {_MARGINS}" if particulars.was_scanned(result) else _MARGINS)
    yield from measured.uncertainty_blocks(result.uncertainty)


def transmitter_chapters(
    one: TransmitterResult, curves: Curves
) -> Iterator[tuple[str, list[Block]]]:
    yield "Fundamental", list(_fundamental(one, curves))
    yield "Spurious emissions", [*spurious_blocks(one, curves), *_verdicts(one, "spurious")]
    yield "Timing", [*timing_blocks(one, curves), *_verdicts(one, "timing")]
    if one.measurement:
        yield "Coverage, checks and settings", list(measured.check_blocks(one.measurement))


def _fundamental(one: TransmitterResult, curves: Curves) -> Iterator[Block]:
    if measurement := one.measurement:
        yield Heading("Readings")
        yield from measured.reading_blocks(measurement)
    elif one.distance_m:
        yield from evaluation.input_facts(one.inputs, {"f", "E", "E_av", "d", "D_p", "B"})
    if steps := [
        *(step for step in one.steps if step.symbol in ("E", "E_av")),
        *measured.duty_steps(one),
    ]:
        yield Heading("Sample calculation")
        yield evaluation.derivation(steps, known=one, note=measured.calculation_note(steps))
    if measurement:
        yield from measured.plot_blocks(measurement, curves)
    yield from _verdicts(one, "fundamental")


def _verdicts(one: TransmitterResult, test: EmissionTest) -> Iterator[Block]:
    for finding in (finding for finding in one.findings if finding.test == test):
        yield Heading(f"Limits and result: {EMISSION_RULES[finding.rule].cited}")
        yield evaluation.source_of(finding)
        yield from evaluation.working(finding, known=one)
        yield Statement(_verdict_text(finding), layout.tone_of(finding.verdict))
        if notes := filed(finding.notes):
            yield Notes(notes)


def _verdict_text(finding: Finding) -> str:
    """A passing fundamental's own sentence has more digits of the bandwidth than are known."""
    if finding.test != "fundamental" or not finding.verdict.ok:
        return finding.conclusion
    compared = layout.finding_text(finding).comparisons
    sides = (
        f"{c.quantity.lower().replace('db', 'dB')}, {c.value} against {c.limit} {c.unit}"
        for c in compared
    )
    return f"{finding.verdict.label}: {'; '.join(sides)}."


def spurious_blocks(one: TransmitterResult, curves: Curves) -> Iterator[Block]:
    findings = [finding for finding in one.findings if finding.rows]
    emissions = [row.as_read for row in findings[0].rows or ()] if findings else []
    emissions = emissions or list((one.measurement and one.measurement.emissions) or ())
    if curves.prescans:
        yield Heading("Prescans")
        if one.measurement and one.measurement.scans:
            yield Paragraph(_PRESCAN, leads=True)
        rules = [EMISSION_RULES[finding.rule] for finding in findings]
        yield from spurious.prescans(one, curves.prescans, emissions, rules)
    if emissions:
        yield Heading("Final readings")
        yield from spurious.readings(one, emissions)
    yield from measured.notes_on(one.measurement, NoteCode.SPURIOUS, NoteCode.SPURIOUS_DOUBT)


def timing_blocks(one: TransmitterResult, curves: Curves) -> Iterator[Block]:
    seen = one.measurement and one.measurement.timing
    if seen:
        facts = [
            ("Frequency", f"{particulars.channel(one)} MHz"),
            ("Activation", one.activation),
            ("Transmission", _at_least(seen.transmission_s, seen.transmission_ended)),
            ("Silence after it", _at_least(seen.silence_s, seen.silence_ended)),
        ]
        yield from cells.facts(facts, paired=True)
    elif any(finding.test == "timing" for finding in one.findings):
        yield Paragraph("The times are declared, and were not measured in this run.")
    if curves.timing:
        caption = (
            "The carrier in zero span. The shaded transmission is timed from its first edge to "
            "its last."
        )
        yield Plot(plots.timing(curves.timing), caption)
    yield from measured.notes_on(one.measurement, NoteCode.TIMING)


def _at_least(time_s: float | None, ended: bool) -> str | None:
    return None if time_s is None else f"{'' if ended else 'at least '}{amount(time_s, 's')}"


def photographs(result: Assessment) -> Sequence[Block]:
    return [
        Photograph(*read_photo(Path(result.run or "", photo.file)), photo.caption or "")
        for photo in result.photos or ()
    ]
