"""What a first page holds: the conclusion, the table of results, and what qualifies them."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from threemeter.analysis.notes import NoteCode
from threemeter.report import cells, layout, particulars
from threemeter.report.cells import ABSENT, Field, amount, number
from threemeter.report.model import Cell, Listing, ListingColumn, Statement
from threemeter.report.particulars import Sources, filed
from threemeter.result.conclusions import conclusion_of
from threemeter.result.model import Assessment, TransmitterResult
from threemeter.rules.finding import Finding, Verdict

#: Findings under a name: that of their transmitter, or of several together.
Named = tuple[str, Sequence[Finding]]

TEST_TITLES = {"fundamental": "Fundamental", "spurious": "Spurious emissions", "timing": "Timing"}
_RESULTS = (
    ListingColumn("Rule", weight=5.8),
    ListingColumn("Quantity", weight=3.6),
    ListingColumn("Value", numeric=True, weight=1.7),
    ListingColumn("Limit", numeric=True, weight=1.4),
    ListingColumn("Unit", weight=1.5),
    ListingColumn("Margin", "dB", numeric=True, weight=1.4),
    ListingColumn("Verdict", weight=2.3),
)
_TRANSMITTERS: Sequence[Field[TransmitterResult]] = (
    Field("Frequency", particulars.channel, "MHz", str, 1.3),
    Field("Modulation", lambda one: one.modulation, weight=1.4),
    Field("Antenna", particulars.antenna, weight=2.2),
    Field("Gain", lambda one: one.gain_dbi, "dBi", cells.decibels, 0.9),
    Field("Peak field", lambda one: one.field_dbuv_m, "dBµV/m", cells.decibels, 1.3),
    Field("at", lambda one: one.distance_m, "m", number, 0.6),
    Field("EIRP", lambda one: one.eirp_dbm, "dBm", cells.decibels),
    Field("Separation", lambda one: one.separation_mm, "mm", cells.as_given, 1.3),
)


def statement(findings: Sequence[Finding], result: Assessment, if_none: str) -> Statement:
    """The conclusion from these findings alone."""
    text = "SIMULATED. " * result.simulated + (conclusion_of(findings) if findings else if_none)
    tones = {layout.tone_of(finding.verdict) for finding in findings}
    if any(note.code is NoteCode.REVISED for note in result.notes):
        text += " That is the stored result, and today's figures differ: see the note below."
        tones.add("open")
    return Statement(text, "bad" if "bad" in tones else "good" if tones == {"good"} else "open")


def transmitters(entries: Sequence[TransmitterResult], emission_only: bool = False) -> Listing:
    fields = _TRANSMITTERS[:-2] if emission_only else _TRANSMITTERS
    return cells.named_listing(fields, entries, [entry.name for entry in entries])


def together(findings: Sequence[Finding]) -> list[Named]:
    groups = groupby(findings, lambda one: one.transmitters or ())
    return [(f"Together: {' + '.join(names)}", list(group)) for names, group in groups]


def title_of(finding: Finding) -> str:
    return (
        f"{finding.title}: {TEST_TITLES[finding.test].lower()}" if finding.test else finding.title
    )


def results(groups: Sequence[Named], not_tested: Iterable[tuple[str, str]] = ()) -> Listing:
    """A row for each comparison. `not_tested` adds rows, each from a test and its clause."""
    rows: list[Sequence[Cell | None]] = []
    for name, findings in groups:
        rows += [[Cell(name)]] if len(groups) > 1 else []
        for finding in findings:
            first, *others = comparison_cells(finding) or [[Cell(ABSENT)] * 5]
            title = TEST_TITLES[finding.test] if finding.test else finding.title
            rule = Cell(title, finding.clause, span=1 + len(others))
            rows.append([rule, *first, cells.verdict_cell(finding.verdict, rule.span)])
            rows += [[None, *other, None] for other in others]
    untested = [[Cell(*test), *[Cell("")] * 5, Cell("Not tested")] for test in not_tested]
    rows += [[Cell("Further tests")]] if untested and len(groups) > 1 else []
    return Listing(_RESULTS, rows + untested)


def comparison_cells(finding: Finding) -> list[list[Cell]]:
    """Quantity, value, limit, unit and margin of each."""
    return [
        [
            Cell(one.quantity),
            *(Cell(cells.signed(text or ABSENT)) for text in (one.value, one.limit)),
            Cell(one.unit),
            Cell(cells.signed(one.margin)),
        ]
        for one in layout.finding_text(finding).comparisons
    ]


def remarks(sources: Sources, findings: Sequence[Finding]) -> list[str]:
    """What a reader of the first page alone must know about these findings."""
    return list(dict.fromkeys(_remarks(sources, findings)))


def _remarks(sources: Sources, findings: Sequence[Finding]) -> Iterator[str]:
    result = sources.result
    for one in findings:
        if one.verdict is Verdict.NOT_APPLICABLE:
            yield f"{one.edition} does not apply: {one.reason}."
        elif one.test and not one.verdict.ok:
            yield f"{one.clause}: {one.reason}."
        deciding = (note for note in one.notes if note.code is NoteCode.DECIDES_VERDICT)
        yield from (f"{one.edition}: {note.text}" for note in deciding)
    for entry in result.transmitters:
        codes = {note.code for note in layout.notes_of(entry)}
        if NoteCode.PARTIAL_SCAN in codes:
            yield (
                f"{entry.name}: not every azimuth and height, or not every orientation, was "
                "scanned, so a stronger emission may have been missed."
            )
        if entry.measurement and (bounds := entry.measurement.upper_bounds):
            yield f"{entry.name}: given as a safe upper bound: the {' and the '.join(bounds)}."
    yield from filed(result.notes)
    yield result.uncertainty.statement
    if close := dict.fromkeys(one.edition for one in findings if one.margin_within_uncertainty):
        width = amount(result.uncertainty.expanded_db, "dB")
        yield f"A margin is smaller than the uncertainty of {width} under {'; '.join(close)}."
    yield from sources.unchecked_remarks(findings)
