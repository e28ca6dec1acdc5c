"""A finding's inputs and derivation, as blocks of a document."""

import re
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from threemeter.analysis.step import Step
from threemeter.figures import figure, quantity
from threemeter.report import cells, layout, spurious, symbols
from threemeter.report.formula import ROUNDING, numeral, symbol, typeset
from threemeter.report.model import (
    Block,
    Cell,
    Derivation,
    DerivationLine,
    Facts,
    Listing,
    ListingColumn,
    Paragraph,
)
from threemeter.result.model import (
    Assessment,
    Input,
    TransmitterResult,
)
from threemeter.rules.finding import Comparison, ExemptionTest, Finding, LimitTable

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
_PLAINER_ORIGINS = {
    ("distance_m", "measured"): "test site",
    ("eirp_constant_db", "assumed"): "free space",
}
_TESTS = (
    ListingColumn("Test", weight=3),
    ListingColumn("Quantity", weight=2),
    ListingColumn("Value", "mW", numeric=True),
    ListingColumn("Threshold", "mW", numeric=True, weight=1.2),
    ListingColumn("Margin", "dB", numeric=True),
    ListingColumn("Verdict", weight=2),
)
ROUNDED = "Figures are carried unrounded, so a line redone by hand may differ in its last digit."


def _label(one: Input) -> str:
    letter = symbols.OF_INPUT.get(one.key, "")
    return f"{one.label}, {letter}" if len(letter) == 1 and one.label[-1] != letter else one.label


def _origin(one: Input) -> str:
    return _PLAINER_ORIGINS.get((one.key, one.origin), one.origin)


def input_table(inputs: Sequence[Input]) -> Listing:
    rows = []
    for one in inputs:
        value = Cell(str(one.value))
        if not isinstance(one.value, str):
            text = cells.signed(figure(one.value, 9 if one.key == "frequency_mhz" else 6))
            value = Cell(text, exact=(symbols.OF_INPUT.get(one.key, one.key), one.value))
        origin = Cell(_origin(one), tone="open" if _origin(one) == "assumed" else "")
        rows.append([Cell(_label(one)), value, Cell(one.unit), origin])
    return Listing(_INPUTS, rows, note=_ORIGINS)


def input_facts(inputs: Iterable[Input], letters: Container[str] | None = None) -> list[Facts]:
    """The inputs that are figures, or only those with these letters, each with its origin."""
    items = [
        (
            _label(one),
            f"{cells.signed(_short(one.value, one.unit))} {one.unit}".rstrip()
            + f" ({_origin(one)})",
        )
        for one in inputs
        if not isinstance(one.value, str)
        and (letters is None or symbols.OF_INPUT.get(one.key, "") in letters)
    ]
    return [Facts(items, paired=True, long_labels=True)] if items else []


def source_of(finding: Finding) -> Paragraph:
    clause, edition = finding.clause, finding.edition
    source = clause if edition in clause else f"{clause}. Edition: {edition}"
    sentences = (f"{source}.", finding.compared_because, *layout.worst_rows(finding))
    return Paragraph(" ".join(filter(None, sentences)), leads=True)


def working(
    finding: Finding, known: TransmitterResult | Assessment | None = None
) -> Iterator[Block]:
    """All that leads to a verdict."""
    if steps := (*(finding.term_limits or ()), *finding.steps):
        rounds = any("round_half" in (step.formula or "") for step in steps)
        lines = derivation(steps, finding.rule, known, ROUNDING if rounds else "")
        yield replace(lines, transmitters=finding.worst_rows or finding.transmitters or ())
    if finding.tests:
        yield Listing(_TESTS, [_test_row(test) for test in finding.tests])
    if finding.rows:
        yield spurious.judged(finding.rows)


def derivation(
    steps: Sequence[Step],
    rule: str = "",
    known: TransmitterResult | Assessment | None = None,
    note: str = "",
) -> Derivation:
    """With six digits; or, given what the figures are `known` from, with those of a summary."""
    digits: dict[float, str] = {}
    if known:
        earlier: list[Step | Input] = [*steps]
        for one in known.transmitters if isinstance(known, Assessment) else (known,):
            earlier += [*one.inputs, *one.steps, *(step for f in one.findings for step in f.steps)]
        digits = {
            one.value: _short(one.value, one.unit)
            for one in earlier
            if not isinstance(one.value, str)
        }
        watts = (step.inputs["EIRP_W"] for step in steps if "EIRP_W" in step.inputs)
        digits |= {power_w: _short(power_w, "W") for power_w in watts}
        if isinstance(known, TransmitterResult) and known.measurement:
            for row in known.measurement.readings:
                parts = (
                    row.reading_dbuv,
                    row.antenna_factor_db,
                    row.cable_loss_db,
                    row.preamp_gain_db,
                )
                digits |= {db: _short(db, "dB") for db in parts if db is not None}
        widths = (one for f in known.findings for one in f.comparisons if one.unit == "kHz")
        digits |= {one.value: layout.comparison_text(one).value for one in widths}
    return Derivation([_line(step, rule, digits) for step in steps], note, rule)


def _short(value: float, unit: str) -> str:
    """The digits of a summary, unless the value has fewer."""
    return min(quantity(value, unit).split(" ")[0], figure(value, 9), key=len)


def _line(step: Step, rule: str, digits: Mapping[float, str]) -> DerivationLine:
    formula = step.formula if step.formula and step.inputs else ""
    value = digits.get(step.value) or figure(step.value)
    if rounded := re.fullmatch(r"round_half_up\(.*, (\d)\)", formula):
        value = f"{step.value:.{rounded[1]}f}"
    letters = {name: symbol(symbols.printed(name, rule, step)) for name in step.inputs}
    numbers = {
        name: numeral(_input_text(given, formula, digits)) for name, given in step.inputs.items()
    }
    return DerivationLine(
        step.label,
        symbol(symbols.printed(step.symbol, rule, step)),
        typeset(formula, letters) if formula else (),
        typeset(formula, numbers) if formula and formula not in step.inputs else (),
        cells.signed(value),
        step.unit,
        step,
    )


def _input_text(value: float, formula: str, digits: Mapping[float, str]) -> str:
    """A value that the rule rounds must not read as a tie that it is not."""
    text = digits.get(value) or figure(value)
    return figure(value) if "round_half" in formula and text.endswith(".5") else text


def limit_table(table: LimitTable) -> Listing:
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
        return [name, Cell(test.reason), *[Cell(cells.ABSENT)] * 3, verdict]
    compared = Comparison(
        test.compared or "", test.power_mw, test.threshold_mw, "mW", test.margin_db
    )
    text = layout.comparison_text(compared)
    texts = (text.quantity, text.value, text.limit or cells.ABSENT, cells.signed(text.margin))
    return [name, *map(Cell, texts), verdict]
