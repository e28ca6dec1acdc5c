"""The exhibit as a workbook: a sheet for each section, with figures as numbers."""

import io
import math
import re
from collections.abc import Sequence
from typing import Any

import xlsxwriter
from PIL import Image

from threemeter.inputs.lab import Lab
from threemeter.report import model
from threemeter.report.formula import plain
from threemeter.report.model import ACCENT, BAND, GREY, RULE, TONES, Cell, ListingColumn
from threemeter.report.pictures import converted, load_logo

#: In characters. The widest table has eleven columns.
_WIDTHS = (40, 21, *[15] * 9)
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


def render(exhibit: model.Exhibit, lab: Lab) -> bytes:
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, _OPTIONS) as book:
        book.set_properties({"title": exhibit.title, "author": exhibit.lab_name})
        first = _Sheet(book, "Summary", exhibit, lab.paper)
        if logo := load_logo(lab.logo):
            first.picture(logo.png, logo.width_mm)
        first.across(exhibit.lab_name, bold=True, font_size=12, font_color=f"#{ACCENT}")
        first.across(exhibit.lab_address, **_QUIET)
        first.heading(exhibit.title, 16)
        first.across(exhibit.device_name, font_size=12)
        first.across(f"Run hash {exhibit.run_hash}", **_QUIET)
        first.blocks([*exhibit.summary, exhibit.signature])
        for section in exhibit.sections:
            sheet = _Sheet(book, f"{section.number} {section.tab}", exhibit, lab.paper)
            sheet.heading(f"{section.number}  {section.title}", 14)
            sheet.blocks(section.blocks)
        sheet.across(f"— {model.END} —", **_QUIET)
    return file.getvalue()


def _toned(tone: str) -> dict[str, Any]:
    if not tone:
        return {}
    ink, ground = TONES[tone]
    return {"bold": True, "font_color": f"#{ink}", "bg_color": f"#{ground}"}


class _Sheet:
    def __init__(self, book: Any, name: str, exhibit: model.Exhibit, paper: str) -> None:
        self.book, self.sheet, self.row = book, book.add_worksheet(name), 0
        self.height_pt = 0.0
        for column, width in enumerate(_WIDTHS):
            self.sheet.set_column(column, column, width)
        self.sheet.hide_gridlines(2)
        self.sheet.set_paper(1 if paper == "Letter" else 9)
        self.sheet.set_landscape()
        self.sheet.fit_to_pages(1, 0)
        self.sheet.set_footer(f"&L&8Run hash {exhibit.run_hash}&R&8Page &P of &N")
        if exhibit.simulated:
            self.sheet.set_header(f"&C&B{model.SIMULATED}")
            self.across(model.SIMULATED, **_toned("open"))
        self.across(f"Report {exhibit.number}", **_QUIET)
        self.sheet.repeat_rows(self.row - 1)

    def put(self, first: int, last: int, text: str, numeric: bool = False, **style: Any) -> None:
        """Only our own figures become numbers; all else is stored as text, never as a formula."""
        style = {"font_size": 10, "text_wrap": True, "valign": "vcenter", **style}
        is_number = numeric and _NUMBER.fullmatch(text)
        style |= {"align": "right" if numeric else "left", "indent": 1}
        if is_number:
            decimals = len(text.partition(".")[2])
            style["num_format"] = f"0.{'0' * decimals}".rstrip(".")
        look = self.book.add_format(style)
        if last > first:
            self.sheet.merge_range(self.row, first, self.row, last, "", look)
        if is_number:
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

    def picture(self, png: bytes, width_mm: float) -> None:
        with Image.open(io.BytesIO(png)) as image:
            scale = width_mm / 25.4 * image.info.get("dpi", (96,))[0] / image.width
            self.height_pt = width_mm / 25.4 * 72 * image.height / image.width + 4
        options = {"image_data": io.BytesIO(png), "x_scale": scale, "y_scale": scale}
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
                case model.Facts() | model.Signature():
                    for label, value in block.items:
                        self.put(0, 0, label, **_QUIET, **_RULED)
                        self.put(1, _LAST, value, **_RULED)
                        self.next_row()
                case model.Listing():
                    self.table(block, [1] * len(block.columns))
                case model.Derivation():
                    rows = [_derivation_row(line) for line in block.lines]
                    self.table(model.Listing(_DERIVATION, rows, note=block.note), _DERIVATION_SPANS)
                case model.Plot():
                    self.picture(converted(block.svg), 210)
                    self.across(block.caption, **_QUIET)
            self.next_row()

    def table(self, table: model.Listing, spans: Sequence[int]) -> None:
        places = [(sum(spans[:at]), sum(spans[: at + 1]) - 1) for at in range(len(spans))]
        self.across(table.title, bold=True)
        for (first, last), column in zip(places, table.columns, strict=True):
            title = f"{column.title}\n{column.unit}".rstrip()
            self.put(first, last, title, column.numeric, **_HEAD)
        self.next_row()
        for row in table.rows:
            if len(row) < len(places) and row[0]:
                self.put(0, places[-1][1], row[0].text, bold=True, bg_color=f"#{BAND}")
            else:
                for (first, last), column, cell in zip(places, table.columns, row, strict=True):
                    cell = cell or Cell("")
                    text = f"{cell.text}\n{cell.detail}" if cell.detail else cell.text
                    self.put(first, last, text, column.numeric, **_RULED, **_toned(cell.tone))
            self.next_row()
        self.across(table.note, **_QUIET)


def _derivation_row(line: model.Line) -> list[Cell]:
    formulas = map(plain, (line.symbol, line.formula, line.numbers))
    return [Cell(text) for text in (line.label, *formulas, line.value, line.unit)]
