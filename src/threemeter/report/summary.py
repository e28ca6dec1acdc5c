"""What a first page holds: the conclusion, the table of results, and what qualifies them."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby

from threemeter.analysis.notes import NoteCode
from threemeter.report import cells, layout, particulars
from threemeter.report.cells import ABSENT, Field, amount, number
from threemeter.report.model import Cell, Listing, ListingColumn, Statement
from threemeter.report.particulars import Sources, cited, filed
from threemeter.result.conclusions import TESTS, conclusion, outcome_of
from threemeter.result.model import Assessment, TransmitterResult
from threemeter.result.ranges import severity
from threemeter.rules.catalog import EMISSION_RULES
from threemeter.rules.finding import Finding, Verdict

#: Findings under a name: that of their transmitter, or of several together.
Named = tuple[str, Sequence[Finding]]

TEST_TITLES = {"fundamental": "Fundamental", "spurious": "Spurious emissions", "timing": "Timing"}
_RESULTS = (
    ListingColumn("Rule", weight=5.6),
    ListingColumn("Quantity", weight=4),
    ListingColumn("Value", numeric=True, weight=1.7),
    ListingColumn("Limit", numeric=True, weight=1.4),
    ListingColumn("Unit", weight=1.8),
    ListingColumn("Margin", "dB", numeric=True, weight=1.4),
    ListingColumn("Verdict", weight=2.3),
)
_TRANSMITTERS: Sequence[Field[TransmitterResult]] = (
    Field("Frequency", particulars.channel, "MHz", str, 1.3),
    Field("Modulation", lambda one: one.modulation, weight=1.4),
    Field("Antenna", particulars.antenna, weight=2.2),
    Field("Gain", lambda one: one.gain_dbi, "dBi", cells.decibels, 0.9),
    Field("Peak field", lambda one: one.field_dbuv_m, "dBµV/m", cells.decibels, 1.3),
    Field("Distance", lambda one: one.distance_m, "m", number, 1.1),
    Field("EIRP", lambda one: one.eirp_dbm, "dBm", cells.decibels),
    Field("Separation", lambda one: one.separation_mm, "mm", cells.as_given, 1.3),
)


def statement(result: Assessment, findings: Sequence[Finding], if_none: str) -> Statement:
    """The conclusion from these findings alone, about the transmitters that they cover."""
    left_out = _uncovered(result, findings)
    names = [one.name for one in result.transmitters if one.name not in left_out]
    subject = (
        "each transmitter judged here" if len(names) > 1 else f"the transmitter {''.join(names)}"
    )
    outcomes = Counter(map(outcome_of, findings))
    text = conclusion(outcomes, subject if left_out else "the device") if findings else if_none
    sentences = ["SIMULATED."] * result.simulated + [text, *_misses(findings)]
    if findings and left_out:
        sentences.append(f"Not covered: {', '.join(left_out)}.")
    return headline(result, findings, " ".join(sentences))


def _uncovered(result: Assessment, findings: Sequence[Finding]) -> list[str]:
    """The names of the transmitters that have none of these findings."""
    judged = set(map(id, findings))
    return [one.name for one in result.transmitters if judged.isdisjoint(map(id, one.findings))]


def headline(result: Assessment, findings: Iterable[Finding], text: str) -> Statement:
    """Set the conclusion in the colour of the worst verdict."""
    tones = {layout.tone_of(finding.verdict) for finding in findings}
    if revision := layout.revision(result):
        text += revision
        tones.add("open")
    return Statement(text, "bad" if "bad" in tones else "good" if tones == {"good"} else "open")


def _misses(findings: Sequence[Finding]) -> Iterator[str]:
    """For each verdict that is no pass, the rules that gave it."""
    missed: dict[Verdict, dict[str, list[str]]] = {}
    for one in (one for one in findings if not one.verdict.ok):
        tests = missed.setdefault(one.verdict, {}).setdefault(
            EMISSION_RULES[one.rule].cited if one.test else one.clause, []
        )
        if one.test and TESTS[one.test] not in tests:
            tests.append(TESTS[one.test])
    for verdict, rules in missed.items():
        named = (f"{rule} ({', '.join(tests)})" if tests else rule for rule, tests in rules.items())
        yield f"{verdict.label}: {'; '.join(named)}."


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


def _short_title(finding: Finding) -> str:
    return TEST_TITLES[finding.test] if finding.test else finding.title


def results(
    groups: Sequence[Named],
    not_tested: Iterable[tuple[str, str]] = (),
    title: Callable[[Finding], str] = _short_title,
    among_others: bool = False,
) -> Listing:
    """A row for each comparison. `not_tested` adds rows, each from a test and its clause."""
    rows: list[Sequence[Cell | None]] = []
    for name, findings in groups:
        rows += [[Cell(name)]] if among_others or len(groups) > 1 else []
        for finding in findings:
            first, *others = _comparison_cells(finding) or [_without_comparison(finding)]
            rule = Cell(title(finding), finding.clause, span=1 + len(others))
            rows.append([rule, *first, cells.verdict_cell(finding.verdict, rule.span)])
            rows += [[None, *other, None] for other in others]
    untested = [[Cell(*test), *[Cell("")] * 5, Cell("Not tested")] for test in not_tested]
    rows += [[Cell("Further tests")]] if untested and len(groups) > 1 else []
    return Listing(_RESULTS, rows + untested)


def _without_comparison(finding: Finding) -> list[Cell]:
    if finding.compliance_distance_cm is None:
        return [Cell(ABSENT)] * 5
    distance = number(finding.compliance_distance_cm)
    return list(map(Cell, ("Compliance distance", distance, ABSENT, "cm", ABSENT)))


def _comparison_cells(finding: Finding) -> list[list[Cell]]:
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


def _needs_its_reason(finding: Finding) -> bool:
    """A failure that the table of results shows in figures needs no sentence."""
    if finding.verdict is not Verdict.FAIL:
        return finding.verdict is Verdict.INCONCLUSIVE
    return finding.test != "timing" and (finding.margin_db or 0) >= 0


def _remarks(sources: Sources, findings: Sequence[Finding]) -> Iterator[str]:
    result = sources.result
    outside = [one for one in findings if one.verdict is Verdict.NOT_APPLICABLE]
    worst = {(one.rule, one.test, one.transmitters): one for one in sorted(outside, key=severity)}
    yield from (cited(f"{one.edition} does not apply: {one.reason}.") for one in worst.values())
    for one in findings:
        if one.test and _needs_its_reason(one):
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
        if any(one.test == "spurious" for one in findings):
            notes = layout.notes_of(entry)
            yield from (note.text for note in notes if note.code is NoteCode.SPURIOUS_DOUBT)
        if entry.measurement and (bounds := entry.measurement.upper_bounds):
            yield f"{entry.name}: given as a safe upper bound: the {' and the '.join(bounds)}."
    yield from filed(result.notes)
    yield result.uncertainty.statement
    if close := dict.fromkeys(one.edition for one in findings if one.margin_within_uncertainty):
        width = amount(result.uncertainty.expanded_db, "dB")
        yield f"A margin is smaller than the uncertainty of {width} under {'; '.join(close)}."
    yield from sources.unchecked_remarks(findings)
