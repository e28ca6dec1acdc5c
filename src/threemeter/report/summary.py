"""The first page, which stands alone: device, transmitters, each rule's result, conclusion."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from threemeter.analysis.notes import NoteCode
from threemeter.report import cells, layout
from threemeter.report.cells import ABSENT, Field, amount, number
from threemeter.report.model import (
    Block,
    Cell,
    Heading,
    Listing,
    ListingColumn,
    Notes,
    Statement,
)
from threemeter.result.model import (
    Assessment,
    TransmitterResult,
)
from threemeter.rules.finding import Finding, Verdict

NOT_GIVEN = "not given"
_LONGEST_NAME = 30
_RESULTS = (
    ListingColumn("Rule", weight=6.2),
    ListingColumn("Quantity", weight=3.2),
    ListingColumn("Value", numeric=True, weight=1.7),
    ListingColumn("Limit", numeric=True, weight=1.4),
    ListingColumn("Unit", weight=1.5),
    ListingColumn("Margin", "dB", numeric=True, weight=1.4),
    ListingColumn("Verdict", weight=2.1),
)
_TRANSMITTERS: Sequence[Field[TransmitterResult]] = (
    Field("Transmitter", lambda one: one.name, weight=2.2),
    Field("Frequency", lambda one: one.frequency_mhz, "MHz", cells.as_given, 1.3),
    Field("Modulation", lambda one: one.modulation, weight=1.4),
    Field("Antenna", lambda one: _antenna(one), weight=2.2),
    Field("Gain", lambda one: one.gain_dbi, "dBi", cells.decibels, 0.9),
    Field("Peak field", lambda one: one.field_dbuv_m, "dBµV/m", cells.decibels, 1.3),
    Field("at", lambda one: one.distance_m, "m", number, 0.6),
    Field("EIRP", lambda one: one.eirp_dbm, "dBm", cells.decibels),
    Field("Separation", lambda one: one.separation_mm, "mm", cells.as_given, 1.3),
)


def summary(result: Assessment) -> list[Block]:
    return [
        Statement(result.conclusion, "good" if result.ok else "bad"),
        Heading("Device"),
        *cells.facts(_device(result), paired=True),
        _transmitters(result.transmitters),
        Heading("Results"),
        Listing(_RESULTS, list(_result_rows(result))),
        Notes(list(dict.fromkeys(_remarks(result)))),
    ]


def _device(result: Assessment) -> list[tuple[str, str | None]]:
    device, transmitters = result.device, result.transmitters
    exposed = [one for one in transmitters if one.separation_mm is not None]
    exposures = dict.fromkeys(
        f"{one.exposure.replace('head-body', 'head and body')}, {one.population} population"
        for one in exposed
    )
    return [
        ("Product", device.name or NOT_GIVEN),
        ("Model", device.model),
        ("FCC ID", device.fcc_id),
        ("IC", device.ic),
        ("Applicant", device.applicant),
        ("Manufacturer", device.manufacturer),
        ("Serial number", device.serial),
        ("Category", (device.category or "").capitalize()),
        ("Exposure", "; ".join(exposures).capitalize()),
        ("Date of test", result.report.tested or _day_measured(result)),
    ]


def _day_measured(result: Assessment) -> str | None:
    """Saved traces, and old readings evaluated again, were not measured on the run's day."""
    scanned = any(one.measurement and one.measurement.scans for one in result.transmitters)
    if scanned and not result.derived_from:
        return str(result.started or "")[:10]
    return None


def _transmitters(entries: Sequence[TransmitterResult]) -> Listing:
    """Names too long for a column go across the table."""
    if all(len(entry.name) <= _LONGEST_NAME for entry in entries):
        return cells.listing(_TRANSMITTERS, entries)[0]
    [table] = cells.listing(_TRANSMITTERS[1:], entries)
    rows: list[Sequence[Cell | None]] = []
    for entry, row in zip(entries, table.rows, strict=True):
        rows += [[Cell(entry.name)], row]
    return Listing(table.columns, rows)


def _antenna(transmitter: TransmitterResult) -> str:
    antenna = transmitter.antenna or NOT_GIVEN
    if transmitter.diversity:
        antenna += f"; diversity: {transmitter.diversity}"
    if any(one.key == "gain_dbi" and one.origin == "assumed" for one in transmitter.inputs):
        antenna += "; 0 dBi assumed"
    return antenna


def _result_rows(result: Assessment) -> Iterator[Sequence[Cell | None]]:
    groups = [(one.name, one.findings) for one in result.transmitters]
    for names, together in groupby(result.simultaneous, lambda one: one.transmitters or ()):
        groups.append((f"Together: {' + '.join(names)}", tuple(together)))
    for name, findings in groups:
        if len(groups) > 1:
            yield [Cell(name)]
        for finding in findings:
            text = layout.finding_text(finding)
            first, *others = [_compared(one) for one in text.comparisons] or [[Cell(ABSENT)] * 5]
            rule = Cell(text.title, text.clause, span=1 + len(others))
            yield [rule, *first, cells.verdict_cell(text.verdict, rule.span)]
            yield from ([None, *other, None] for other in others)


def _compared(one: layout.ComparisonText) -> list[Cell]:
    value, limit, margin = map(cells.signed, (one.value, one.limit or ABSENT, one.margin))
    return [Cell(text) for text in (one.quantity, value, limit, one.unit, margin)]


def _remarks(result: Assessment) -> Iterator[str]:
    """What a reader of this page alone must know."""
    findings = result.findings
    for one in findings:
        if one.verdict is Verdict.NOT_APPLICABLE:
            yield f"{one.edition} does not apply: {one.reason}."
        yield from (
            f"{one.edition}: {n.text}" for n in one.notes if n.code is NoteCode.DECIDES_VERDICT
        )
    for entry in result.transmitters:
        if any(note.code is NoteCode.PARTIAL_SCAN for note in layout.notes_of(entry)):
            yield (
                f"{entry.name}: not every azimuth and height was scanned, so a stronger "
                "emission may have been missed."
            )
    if any(one.power_mw for one in findings):
        yield "The powers under Results include tune-up and duty cycle; the EIRP above does not."
    yield from (note.text for note in result.notes)
    yield result.simultaneous_statement
    yield result.uncertainty.statement
    if close := _editions(one for one in findings if one.margin_within_uncertainty):
        width = amount(result.uncertainty.expanded_db, "dB")
        yield f"A margin is smaller than the uncertainty of {width} under {close}."
    if unchecked := _editions(one for one in findings if one.unchecked):
        yield (
            f"A figure that was not verified against the official text is used under {unchecked}. "
            "The notes to those results name it."
        )


def _editions(findings: Iterable[Finding]) -> str:
    return "; ".join(dict.fromkeys(one.edition for one in findings))
