"""A run as a workbook: a sheet for each chapter, with figures as numbers and live formulas."""

import io
import math
import re
from collections.abc import Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import xlsxwriter
from PIL import Image
from xlsxwriter.utility import xl_rowcol_to_cell

from threemeter.inputs.lab import Lab
from threemeter.report import model, symbols
from threemeter.report.formula import plain
from threemeter.report.live_formulas import ValueCell, formula_of
from threemeter.report.model import ACCENT, BAND, GREY, RULE, TONES, Cell, ListingColumn
from threemeter.report.pictures import converted, load_logo

#: In characters. The widest table has fourteen columns.
_WIDTHS = (40, 21, *[15] * 12)
_OPTIONS = {"in_memory": True, "default_format_properties": {"font_name": "Arial", "font_size": 10}}
_LAST = len(_WIDTHS) - 1
_LINE_PT, _TALLEST_PT = 13.5, 409
_NUMBER = re.compile(r"−?\d+(\.\d+)?")
_RULED: dict[str, Any] = {"bottom": 1, "bottom_color": f"#{RULE}"}
_HEAD: dict[str, Any] = {"bold": True, "font_color": "#FFFFFF", "bg_color": f"#{ACCENT}"}
_QUIET: dict[str, Any] = {"font_color": f"#{GREY}"}
_DERIVATION = (
    ListingColumn("Step"),
    ListingColumn("Symbol"),
    ListingColumn("Formula"),
    ListingColumn("With the numbers"),
    ListingColumn("Result", numeric=True),
    ListingColumn("Unit"),
)
#: How many of the sheet's columns each of those covers.
_DERIVATION_SPANS = (1, 1, 3, 4, 1, 1)
_LIVE = (
    "The results below are formulas, and follow these inputs. They keep this run's clauses and "
    "table cells, which another frequency or separation may leave. Verdicts and text do not follow."
)
_CHANGED = "An input was changed: the verdicts and the text are still those of the recorded run."


def render(printout: model.Printout, lab: Lab) -> bytes:
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, _OPTIONS) as book:
        book.set_properties({"title": printout.contents.title, "author": printout.lab_name})
        first = _Sheet(book, "Summary", printout, lab.paper, [])
        if logo := load_logo(lab.logo):
            first.picture(logo.png, logo.width_mm)
        first.across(printout.lab_name, bold=True, font_size=12, font_color=f"#{ACCENT}")
        first.across(printout.lab_address, **_QUIET)
        first.heading(printout.contents.title, 16)
        first.across(printout.device_name, font_size=12)
        first.across(f"Run hash {printout.run_hash}", **_QUIET)
        first.blocks([*printout.contents.summary, printout.contents.signature])
        values: list[ValueCell] = []
        for chapter in printout.contents.chapters:
            name = f"{chapter.number} {chapter.tab}"
            sheet = _Sheet(book, name, printout, lab.paper, values, chapter.transmitter)
            sheet.heading(f"{chapter.number}  {chapter.title}", 14)
            sheet.blocks(chapter.blocks)
        sheet.across(f"— {model.END} —", **_QUIET)
    return file.getvalue()


def _toned(tone: str) -> dict[str, Any]:
    if not tone:
        return {}
    ink, ground = TONES[tone]
    return {"bold": True, "font_color": f"#{ink}", "bg_color": f"#{ground}"}


class _Live(NamedTuple):
    """An unrounded figure, and the formula that gives it unless it is an input."""

    value: float
    formula: str | None = None


class _Sheet:
    def __init__(
        self,
        book: Any,
        name: str,
        printout: model.Printout,
        paper: str,
        values: list[ValueCell],
        transmitter: str = "",
    ) -> None:
        """`values` collects the cells that formulas can use, over all sheets."""
        self.values, self.transmitter = values, transmitter
        self.book, self.sheet, self.row = book, book.add_worksheet(name), 0
        self.height_pt = 0.0
        for column, width in enumerate(_WIDTHS):
            self.sheet.set_column(column, column, width)
        self.sheet.hide_gridlines(2)
        self.sheet.set_paper(1 if paper == "Letter" else 9)
        self.sheet.set_landscape()
        self.sheet.fit_to_pages(1, 0)
        self.sheet.set_footer(f"&L&8Run hash {printout.run_hash}&R&8Page &P of &N")
        if printout.simulated:
            self.sheet.set_header(f"&C&B{model.SIMULATED}")
            self.across(model.SIMULATED, **_toned("open"))
        self.across(f"Report {printout.number}", **_QUIET)
        self.sheet.repeat_rows(self.row - 1)

    def put(
        self,
        first: int,
        last: int,
        text: str,
        numeric: bool = False,
        live: _Live | None = None,
        **style: Any,
    ) -> None:
        """Only our own figures become numbers; all else is stored as text, never as a formula."""
        style = {"font_size": 10, "text_wrap": True, "valign": "vcenter", **style}
        is_number = numeric and _NUMBER.fullmatch(text)
        style |= {"align": "right" if numeric else "left", "indent": 1}
        if is_number:
            decimals = len(text.partition(".")[2])
            # A live figure may come to need more decimals than it has now.
            places = "0".ljust(max(decimals, 4), "#") if live else "0" * decimals
            style["num_format"] = f"0.{places}".rstrip(".")
        look = self.book.add_format(style)
        if last > first:
            self.sheet.merge_range(self.row, first, self.row, last, "", look)
        if live and live.formula:
            self.sheet.write_formula(self.row, first, f"={live.formula}", look, live.value)
        elif live:
            self.sheet.write_number(self.row, first, live.value, look)
        elif is_number:
            self.sheet.write_number(self.row, first, float(text.replace("−", "-")), look)
        elif text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for XML
            self.sheet.write_rich_string(self.row, first, text[:1], text[1:2], text[2:], look)
        else:
            self.sheet.write_string(self.row, first, text, look)
        scale = style["font_size"] / 10
        room = (sum(_WIDTHS[first : last + 1]) - 2) / scale
        lines = sum(math.ceil(len(line) / room) or 1 for line in text.split("\n"))
        self.height_pt = max(self.height_pt, lines * _LINE_PT * scale + 2)

    def next_row(self) -> None:
        self.sheet.set_row(self.row, min(self.height_pt or 8, _TALLEST_PT))
        self.row, self.height_pt = self.row + 1, 0

    def across(self, text: str, **style: Any) -> None:
        if text:
            self.put(0, _LAST, text, **style)
            self.next_row()

    def heading(self, text: str, points: float) -> None:
        self.across(text.lstrip(), bold=True, font_size=points, font_color=f"#{ACCENT}")

    def picture(self, picture: bytes, width_mm: float) -> None:
        with Image.open(io.BytesIO(picture)) as image:
            scale = width_mm / 25.4 * image.info.get("dpi", (96,))[0] / image.width
            self.height_pt = width_mm / 25.4 * 72 * image.height / image.width + 4
        options = {"image_data": io.BytesIO(picture), "x_scale": scale, "y_scale": scale}
        self.sheet.insert_image(self.row, 0, "picture.png", options)
        self.next_row()

    def blocks(self, blocks: Sequence[model.Block]) -> None:
        for block in blocks:
            match block:
                case model.Heading():
                    self.heading(f"{block.number}  {block.text}", 11.5)
                    continue
                case model.Paragraph():
                    self.across(block.text)
                case model.Statement():
                    self.across(block.text, **_toned(block.tone))
                case model.Notes():
                    for note in block.items:
                        self.across(f"• {note}")
                case model.Signature():
                    self.blocks([model.Facts(line) for line in block.lines])
                case model.Facts():
                    for label, value in block.items:
                        self.put(0, 0, label, **_QUIET, **_RULED)
                        self.put(1, _LAST, value, **_RULED)
                        self.next_row()
                case model.Listing():
                    before = len(self.values)
                    self.table(block)
                    self.warn_of_changes(self.values[before:])
                case model.Derivation():
                    self.derivation(block)
                case model.Photograph():
                    self.picture(block.jpeg, min(210, 95 * block.width_px / block.height_px))
                    self.across(block.caption, **_QUIET)
                case model.Plot():
                    self.picture(converted(block.svg), 210)
                    self.across(block.caption, **_QUIET)
            self.next_row()

    def table(self, table: model.Listing) -> None:
        spans = [1] * len(table.columns)
        self.across(table.title, bold=True)
        self.head(table.columns, spans)
        for row in table.rows:
            if len(row) < len(spans) and row[0]:
                self.put(0, len(spans) - 1, row[0].text, bold=True, bg_color=f"#{BAND}")
                self.next_row()
            else:
                self.line(table.columns, spans, row)
        self.across(table.note, **_QUIET)

    def head(self, columns: Sequence[ListingColumn], spans: Sequence[int]) -> None:
        for (first, last), column in zip(_places(spans), columns, strict=True):
            self.put(
                first, last, f"{column.title}\n{column.unit}".rstrip(), column.numeric, **_HEAD
            )
        self.next_row()

    def line(
        self,
        columns: Sequence[ListingColumn],
        spans: Sequence[int],
        row: Sequence[Cell | None],
        rule: str = "",
        formula: str | None = None,
    ) -> None:
        for (first, last), column, cell in zip(_places(spans), columns, row, strict=True):
            cell, live = cell or Cell(""), None
            if cell.exact:
                address = f"'{self.sheet.name}'!{xl_rowcol_to_cell(self.row, first)}"
                self.values.append(ValueCell(self.transmitter, rule, *cell.exact, address))
                live = _Live(
                    cell.exact[1], formula and formula.replace(f"'{self.sheet.name}'!", "")
                )
            text = f"{cell.text}\n{cell.detail}" if cell.detail else cell.text
            self.put(first, last, text, column.numeric, live, **_RULED, **_toned(cell.tone))
        self.next_row()

    def derivation(self, derivation: model.Derivation) -> None:
        self.head(_DERIVATION, _DERIVATION_SPANS)
        for line in derivation.lines:
            step, owners = line.step, {self.transmitter}
            term, names = symbols.term_of(step), derivation.transmitters
            owners.update(names[term - 1 : term] if term else names)
            known = [cell for cell in self.values if cell.transmitter in owners]
            texts = (line.label, *map(plain, (line.symbol, line.formula, line.numbers)))
            row = [
                *map(Cell, texts),
                Cell(line.value, exact=(step.symbol, step.value)),
                Cell(line.unit),
            ]
            formula = formula_of(step, derivation.rule, known)
            self.line(_DERIVATION, _DERIVATION_SPANS, row, derivation.rule, formula)
        self.across(derivation.note, **_QUIET)

    def warn_of_changes(self, inputs: Sequence[ValueCell]) -> None:
        """Below a table of inputs, a line that appears once one of them is changed."""
        if inputs:
            self.across(_LIVE, **_QUIET)
            same = ",".join(f"ABS({cell.address}-({cell.value!r}))<1E-9" for cell in inputs)
            look = self.book.add_format({"bold": True, "font_color": f"#{TONES['bad'][0]}"})
            self.sheet.write_formula(self.row, 0, f'=IF(AND({same}),"","{_CHANGED}")', look, "")
            self.height_pt = _LINE_PT
            self.next_row()


def _places(spans: Sequence[int]) -> list[tuple[int, int]]:
    """The first and the last of the sheet's columns that each of a table's columns covers."""
    return [(end - span, end - 1) for span, end in zip(spans, accumulate(spans), strict=True)]
