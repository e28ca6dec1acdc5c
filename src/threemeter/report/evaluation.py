"""The derivation, from the inputs to each verdict."""

import re
from collections.abc import Collection, Iterator, Sequence

from threemeter.analysis.figures import figure
from threemeter.report import cells
from threemeter.report.formula import ROUNDING, symbol, typeset
from threemeter.report.model import (
    Block,
    Cell,
    Column,
    Derivation,
    Entry,
    Heading,
    Line,
    Notes,
    Paragraph,
    Statement,
    Table,
)
from threemeter.report.summary import side_by_side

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
    Column("Input", weight=3),
    Column("Value", numeric=True, weight=1.3),
    Column("Unit"),
    Column("Origin", weight=1.3),
)
_ORIGINS = (
    "Measured: read by the lab. Declared: from the customer or another report. "
    "Assumed: not given, so the default is used."
)
_TESTS = (
    Column("Test", weight=3),
    Column("Quantity", weight=2),
    Column("Value", "mW", numeric=True),
    Column("Threshold", "mW", numeric=True, weight=1.2),
    Column("Margin", "dB", numeric=True),
    Column("Verdict", weight=2),
)
_DIGITS = (
    "Figures are carried unrounded and printed to six digits. "
    "Redone by hand, a line agrees within 0.002 dB or 0.02 %."
)


def transmitter_blocks(entry: Entry, report: Entry) -> Iterator[Block]:
    yield Heading("Inputs")
    yield Table(_INPUTS, [_input_row(one) for one in entry["inputs"]], note=_ORIGINS)
    yield from cells.facts(
        [
            ("Reason for the separation", report.get("separation_reason")),
            ("Source report", report.get("source_report")),
        ]
    )
    if entry["steps"]:
        yield Heading("From level to power")
        yield Derivation([line_of(step) for step in entry["steps"]], _DIGITS)
    if entry["notes"]:
        yield Notes(entry["notes"])
    for finding in entry["findings"]:
        yield from _finding(finding, finding["title"], entry["notes"])


def simultaneous_blocks(document: Entry) -> Iterator[Block]:
    yield Paragraph(document["simultaneous_statement"])
    for finding in document["simultaneous"]:
        yield from _finding(finding, f"{finding['title']}: {' + '.join(finding['transmitters'])}")


def _input_row(one: Entry) -> list[Cell]:
    value, letter = one["value"], _SYMBOLS.get(one["key"])
    digits = 9 if one["key"] == "frequency_mhz" else 6
    return [
        Cell(
            f"{one['label']}, {letter}" if letter and one["label"][-1] != letter else one["label"]
        ),
        Cell(value if isinstance(value, str) else cells.signed(figure(value, digits))),
        Cell(one["unit"]),
        Cell(one["origin"], tone="open" if one["origin"] == "assumed" else ""),
    ]


def _finding(finding: Entry, title: str, said: Collection[str] = ()) -> Iterator[Block]:
    yield Heading(title)
    clause, edition = finding["clause"], finding["edition"]
    source = clause if edition in clause else f"{clause}. Edition: {edition}"
    yield Paragraph(f"{source}. {finding.get('compared_because', '')}".rstrip(), leads=True)
    if "table" in finding:
        yield _limit_table(finding["table"])
    if steps := finding["steps"]:
        rounds = any("round_half" in (step["formula"] or "") for step in steps)
        yield Derivation([line_of(step) for step in steps], ROUNDING if rounds else "", leads=True)
    if "tests" in finding:
        yield Table(_TESTS, [_test_row(test) for test in finding["tests"]])
    yield Statement(finding["conclusion"], cells.tone_of(finding["verdict"]))
    notes = [note for note in finding["notes"] if note not in (*said, finding["conclusion"])]
    if "headroom" in finding and "summary" in finding["headroom"]:
        notes.insert(0, finding["headroom"]["summary"])
    if notes:
        yield Notes(notes)


def line_of(step: Entry) -> Line:
    formula, inputs = step["formula"], step["inputs"]
    value = figure(step["value"])
    if rounded := re.fullmatch(r"round_half_up\(.*, (\d)\)", formula or ""):
        value = f"{step['value']:.{rounded[1]}f}"
    worked = formula and inputs
    return Line(
        step["label"],
        symbol(step["symbol"]),
        typeset(formula) if worked else (),
        typeset(formula, inputs) if worked else (),
        cells.signed(value),
        step["unit"],
    )


def _limit_table(table: Entry) -> Table:
    used = {tuple(cell) for cell in table["cells_used"]}
    separations = _axis(table["separations_mm"], open_above=True)
    rows = [
        [
            Cell(frequency),
            *(
                Cell(figure(limit_mw), tone="marked" if (row, column) in used else "")
                for column, limit_mw in enumerate(table["limits_mw"][row])
            ),
        ]
        for row, frequency in enumerate(_axis(table["frequencies_mhz"], open_above=False))
    ]
    columns = [
        Column("Frequency", "MHz", numeric=True, weight=1.4),
        *(Column(separation, "mm", numeric=True) for separation in separations),
    ]
    title = f"{table['title']}: exemption limits in mW"
    return Table(columns, rows, title, "The cells that are used are shaded and bold.")


def _axis(values: Sequence[float], open_above: bool) -> list[str]:
    first, *middle, last = map(figure, values)
    return [f"≤ {first}", *middle, f"≥ {last}" if open_above else last]


def _test_row(test: Entry) -> list[Cell]:
    name, verdict = Cell(test["name"], test["clause"]), cells.verdict_cell(test["verdict"])
    if "power_mw" not in test:
        return [name, Cell(cells.ABSENT, test["reason"]), *[Cell(cells.ABSENT)] * 3, verdict]
    power, threshold = side_by_side(test["power_mw"], test["threshold_mw"], "mW")
    texts = (test["compared"], power, threshold, cells.decibels(test["margin_db"]))
    return [name, *map(Cell, texts), verdict]
