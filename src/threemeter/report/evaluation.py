"""The derivation, from the inputs to each verdict."""

import re
from collections.abc import Collection, Iterator, Sequence

from threemeter.analysis.notes import Note
from threemeter.analysis.step import Step
from threemeter.figures import figure
from threemeter.inputs.plan import Report
from threemeter.report import cells, layout
from threemeter.report.formula import ROUNDING, symbol, typeset
from threemeter.report.model import (
    Block,
    Cell,
    Derivation,
    Heading,
    Line,
    Listing,
    ListingColumn,
    Notes,
    Paragraph,
    Statement,
)
from threemeter.result.model import (
    Assessment,
    Input,
    TransmitterResult,
)
from threemeter.rules.finding import Comparison, ExemptionTest, Finding, LimitTable

_SYMBOLS = {
    "frequency_mhz": "f",
    "field_dbuv_m": "E",
    "distance_m": "d",
    "gain_dbi": "G",
    "tune_up_db": "T",
    "duty_cycle": "D",
    "separation_mm": "s",
    "eirp_constant_db": "K",
}
_INPUTS = (
    ListingColumn("Input", weight=3),
    ListingColumn("Value", numeric=True, weight=1.3),
    ListingColumn("Unit"),
    ListingColumn("Origin", weight=1.3),
)
_ORIGINS = (
    "Measured: read by the lab. Declared: from the customer or another report. "
    "Assumed: not given, so the default is used."
)
_TESTS = (
    ListingColumn("Test", weight=3),
    ListingColumn("Quantity", weight=2),
    ListingColumn("Value", "mW", numeric=True),
    ListingColumn("Threshold", "mW", numeric=True, weight=1.2),
    ListingColumn("Margin", "dB", numeric=True),
    ListingColumn("Verdict", weight=2),
)
_DIGITS = (
    "Figures are carried unrounded and printed to six digits. "
    "Redone by hand, a line agrees within 0.002 dB or 0.02 %."
)


def transmitter_blocks(entry: TransmitterResult, report: Report) -> Iterator[Block]:
    yield Heading("Inputs")
    yield Listing(_INPUTS, [_input_row(one) for one in entry.inputs], note=_ORIGINS)
    yield from cells.facts(
        [
            ("Reason for the separation", report.separation_reason),
            ("Source report", report.source_report),
        ]
    )
    if entry.steps:
        yield Heading("From level to power")
        yield Derivation([line_of(step) for step in entry.steps], _DIGITS)
    if entry.notes:
        yield Notes([note.text for note in entry.notes])
    for finding in entry.findings:
        yield from _finding(finding, finding.title, entry.notes)


def simultaneous_blocks(result: Assessment) -> Iterator[Block]:
    yield Paragraph(result.simultaneous_statement)
    for finding in result.simultaneous:
        yield from _finding(finding, f"{finding.title}: {' + '.join(finding.transmitters or ())}")


def _input_row(one: Input) -> list[Cell]:
    value, letter = one.value, _SYMBOLS.get(one.key)
    digits = 9 if one.key == "frequency_mhz" else 6
    return [
        Cell(f"{one.label}, {letter}" if letter and one.label[-1] != letter else one.label),
        Cell(value if isinstance(value, str) else cells.signed(figure(value, digits))),
        Cell(one.unit),
        Cell(one.origin, tone="open" if one.origin == "assumed" else ""),
    ]


def _finding(finding: Finding, title: str, said: Collection[Note] = ()) -> Iterator[Block]:
    yield Heading(title)
    clause, edition = finding.clause, finding.edition
    source = clause if edition in clause else f"{clause}. Edition: {edition}"
    yield Paragraph(f"{source}. {finding.compared_because or ''}".rstrip(), leads=True)
    if finding.table:
        yield _limit_table(finding.table)
    if steps := finding.steps:
        rounds = any("round_half" in (step.formula or "") for step in steps)
        yield Derivation([line_of(step) for step in steps], ROUNDING if rounds else "", leads=True)
    if finding.tests:
        yield Listing(_TESTS, [_test_row(test) for test in finding.tests])
    text = layout.finding_text(finding, said)
    yield Statement(text.conclusion, text.tone)
    if notes := [*filter(None, [text.headroom]), *text.notes]:
        yield Notes(notes)


def line_of(step: Step) -> Line:
    formula, inputs = step.formula or "", step.inputs
    value = figure(step.value)
    if rounded := re.fullmatch(r"round_half_up\(.*, (\d)\)", formula):
        value = f"{step.value:.{rounded[1]}f}"
    worked = formula and inputs
    return Line(
        step.label,
        symbol(step.symbol),
        typeset(formula) if worked else (),
        typeset(formula, inputs) if worked else (),
        cells.signed(value),
        step.unit,
    )


def _limit_table(table: LimitTable) -> Listing:
    used = table.cells_used
    separations = _axis(table.separations_mm, open_above=True)
    rows = [
        [
            Cell(frequency),
            *(
                Cell(figure(limit_mw), tone="marked" if (row, column) in used else "")
                for column, limit_mw in enumerate(table.limits_mw[row])
            ),
        ]
        for row, frequency in enumerate(_axis(table.frequencies_mhz, open_above=False))
    ]
    columns = [
        ListingColumn("Frequency", "MHz", numeric=True, weight=1.4),
        *(ListingColumn(separation, "mm", numeric=True) for separation in separations),
    ]
    title = f"{table.title}: exemption limits in mW"
    return Listing(columns, rows, title, "The cells that are used are shaded and bold.")


def _axis(values: Sequence[float], open_above: bool) -> list[str]:
    first, *middle, last = map(figure, values)
    return [f"≤ {first}", *middle, f"≥ {last}" if open_above else last]


def _test_row(test: ExemptionTest) -> list[Cell]:
    name, verdict = Cell(test.name, test.clause), cells.verdict_cell(test.verdict)
    if test.power_mw is None:
        return [name, Cell(cells.ABSENT, test.reason), *[Cell(cells.ABSENT)] * 3, verdict]
    compared = Comparison(
        test.compared or "", test.power_mw, test.threshold_mw, "mW", test.margin_db
    )
    text = layout.comparison_text(compared)
    texts = (text.quantity, text.value, text.limit or cells.ABSENT, cells.signed(text.margin))
    return [name, *map(Cell, texts), verdict]
