"""All that a run holds, with every derivation: for the workbook and a lab's Word template."""

from collections.abc import Iterator

from threemeter.report import (
    cells,
    emission_report,
    evaluation,
    layout,
    measured,
    particulars,
    summary,
)
from threemeter.report.model import Block, Chapter, Contents, Heading, Notes, Paragraph, Statement
from threemeter.report.particulars import Sources, cited, filed
from threemeter.result.conclusions import conclusion_of
from threemeter.result.model import Assessment, TransmitterResult
from threemeter.result.plots import Curves
from threemeter.rules.finding import Finding

_DIGITS = (
    "Figures are carried unrounded and printed to six digits. "
    "Redone by hand, a line agrees within 0.002 dB or 0.02 %."
)
_POWERS = "The powers under Results include tune-up and duty cycle; the EIRP above does not."


def contents(sources: Sources, with_advice: bool) -> Contents:
    """Advice, such as the headroom, is for a working copy and not for a filed one."""
    result = sources.result
    groups = [(one.name, one.findings) for one in result.transmitters]
    powers = [_POWERS] if any(finding.power_mw for finding in result.findings) else []
    facts = [*particulars.device_facts(result), *particulars.exposure_facts(result)]
    conclusion = "SIMULATED. " * result.simulated + conclusion_of(
        result.transmitters, result.simultaneous
    )
    return Contents(
        title=_title(result),
        summary=[
            summary.headline(result, result.findings, conclusion),
            Heading("Device"),
            *cells.facts(facts, paired=True),
            summary.transmitters(result.transmitters),
            Heading("Results"),
            summary.results(
                [*groups, *summary.together(result.simultaneous)], title=summary.title_of
            ),
            Notes(
                [*powers, result.simultaneous_statement, *summary.remarks(sources, result.findings)]
            ),
        ],
        signature=particulars.signature(result),
        chapters=list(_chapters(sources, with_advice)),
    )


def _title(result: Assessment) -> str:
    emission = {finding.test is not None for finding in result.findings}
    if len(emission) == 2:
        return "RF exposure and emission report"
    return "Radiated emission report" if True in emission else "RF exposure report"


def _chapters(sources: Sources, with_advice: bool) -> Iterator[Chapter]:
    result = sources.result
    for one in result.transmitters:
        blocks = list(_evaluation(one, sources, with_advice))
        yield Chapter(f"Evaluation: {one.name}", blocks, "Evaluation", one.name)
    if result.simultaneous:
        blocks = [Paragraph(result.simultaneous_statement)]
        for finding in result.simultaneous:
            blocks.append(Heading(f"{finding.title}: {' + '.join(finding.transmitters or ())}"))
            blocks += _finding(finding, None, sources, with_advice)
        yield Chapter("Simultaneous transmission", blocks, "Simultaneous")
    for one in result.transmitters:
        if blocks := list(_measurement(one, sources.curves.get(one.name, Curves()))):
            yield Chapter(f"Measurement: {one.name}", blocks, "Measurement")
    if result.bench:
        blocks = list(measured.bench_blocks(result.bench, result.transmitters))
        yield Chapter("Site and equipment", blocks, "Equipment")
    uncertainty = list(measured.uncertainty_blocks(result.uncertainty))
    yield Chapter("Uncertainty and decision rule", uncertainty, "Uncertainty")
    more = [("Method", particulars.method(result)), *particulars.conditions(result)]
    yield Chapter("About this report", list(particulars.about(sources, more)), "Report")
    if result.photos:
        yield Chapter("Photographs", emission_report.photographs(result), "Photographs")


def _evaluation(one: TransmitterResult, sources: Sources, with_advice: bool) -> Iterator[Block]:
    report = sources.result.report
    yield Heading("Inputs")
    yield evaluation.input_table(one.inputs)
    yield from cells.facts(
        [
            ("Reason for the separation", report.separation_reason),
            ("Source report", report.source_report),
        ]
    )
    if one.steps:
        yield Heading("From level to power")
        yield evaluation.derivation(one.steps, note=_DIGITS)
    if notes := [note.text for note in one.notes] if with_advice else filed(one.notes):
        yield Notes(notes)
    for finding in one.findings:
        yield Heading(summary.title_of(finding))
        yield from _finding(finding, one, sources, with_advice)


def _finding(
    finding: Finding, of: TransmitterResult | None, sources: Sources, with_advice: bool
) -> Iterator[Block]:
    said = of.notes if of else ()
    text = layout.finding_text(finding, said)
    yield evaluation.source_of(finding)
    if finding.table:
        yield evaluation.limit_table(finding.table)
    yield from evaluation.working(finding)
    yield Statement(text.conclusion if with_advice else cited(text.conclusion), text.tone)
    notes = [*filter(None, [text.headroom]), *text.notes]
    if not with_advice:
        notes = filed(note for note in finding.notes if note not in said)
        notes += sources.unchecked_remarks([finding])
    if notes:
        yield Notes(notes)


def _measurement(one: TransmitterResult, curves: Curves) -> Iterator[Block]:
    if one.measurement:
        yield Heading("Readings")
        yield from measured.reading_blocks(one.measurement)
        yield from measured.plot_blocks(one.measurement, curves)
    yield from emission_report.spurious_blocks(one, curves)
    if timing := list(emission_report.timing_blocks(one, curves)):
        yield from (Heading("Timing"), *timing)
    if one.measurement:
        yield Heading("Coverage, checks and settings")
        yield from measured.check_blocks(one.measurement)
        yield from measured.detail_blocks(one.measurement)
