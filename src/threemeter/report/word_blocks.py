"""A document's blocks as Word paragraphs and tables.

Headings take the template's heading styles. The rest takes its typeface and is formatted
directly, since a lab's template need not define any other style.
"""

import io
from collections.abc import Sequence
from typing import Any

from docx.document import Document
from docx.enum.table import WD_CELL_VERTICAL_ALIGNMENT
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Emu, Mm, Pt, RGBColor
from docx.table import Table, _Cell
from docx.text.paragraph import Paragraph
from docx.text.run import Run

from threemeter.report import model
from threemeter.report.model import ACCENT, BAND, GREY, RULE, TONES
from threemeter.report.pictures import converted
from threemeter.report.word_math import add_equation

_SMALL_PT = 8


def element(tag: str, attributes: str = "", children: str = "") -> Any:
    return parse_xml(f"<w:{tag} {nsdecls('w')} {attributes}>{children}</w:{tag}>")


def add_text(
    paragraph: Paragraph, text: str, points: float = 0, colour: str = "", bold: bool = False
) -> Run:
    run = paragraph.add_run(text)
    if points:
        run.font.size = Pt(points)
    if colour:
        run.font.color.rgb = RGBColor.from_string(colour)
    if bold:
        run.bold = True
    return run


class Writer:
    """Puts blocks before a paragraph of a document."""

    def __init__(self, document: Document, anchor: Paragraph, width: int, tight: bool) -> None:
        self.document, self.anchor, self.width = document, anchor, width
        #: A short document has smaller type, and less room in its tables.
        self.points, self.padding_pt = (8, 0.5) if tight else (9, 1.5)

    def chapters(self, chapters: Sequence[model.Chapter], on_a_new_page: bool) -> None:
        for chapter in chapters:
            heading = self._heading(1, chapter.number, chapter.title)
            if on_a_new_page and chapter is chapters[0]:
                heading.paragraph_format.page_break_before = True
            self.blocks(chapter.blocks)

    def end_mark(self) -> None:
        end = self._paragraph()
        end.alignment = WD_ALIGN_PARAGRAPH.CENTER
        add_text(end, f"— {model.END} —", _SMALL_PT, GREY)

    def blocks(self, blocks: Sequence[model.Block]) -> None:
        for block in blocks:
            match block:
                case model.Heading():
                    self._heading(2, block.number, block.text)
                case model.Paragraph():
                    add_text(self._paragraph(block.leads), block.text, self.points + 1)
                case model.Notes():
                    self._notes(block)
                case model.Statement():
                    self._statement(block)
                case model.Facts():
                    self._facts(block)
                case model.Listing():
                    self._listing(block)
                case model.Derivation():
                    self._derivation(block)
                case model.Plot():
                    self._picture(converted(block.svg), self.width, block.caption)
                case model.Photograph():
                    width = min(self.width, Mm(95) * block.width_px // block.height_px)
                    self._picture(block.jpeg, width, block.caption)
                case model.Signature():
                    self._signature(block)

    def _paragraph(self, leads: bool = False, after_pt: float = 4) -> Paragraph:
        paragraph = self.anchor.insert_paragraph_before()
        paragraph.paragraph_format.keep_with_next = leads
        paragraph.paragraph_format.space_after = Pt(after_pt)
        return paragraph

    def _heading(self, level: int, number: str, title: str) -> Paragraph:
        paragraph, text = self._paragraph(leads=True), f"{number}  {title}".lstrip()
        if f"Heading {level}" in self.document.styles:
            paragraph.style = f"Heading {level}"
            paragraph.add_run(text)
        else:
            paragraph.paragraph_format.space_before = Pt(10)
            add_text(paragraph, text, 15 - 2 * level, ACCENT, bold=True)
        return paragraph

    def _notes(self, notes: model.Notes) -> None:
        for note in notes.items:
            paragraph = self._paragraph(after_pt=self.padding_pt)
            paragraph.paragraph_format.left_indent = Pt(10)
            paragraph.paragraph_format.first_line_indent = Pt(-10)
            add_text(paragraph, f"•\t{note}", self.points)

    def _table(self, weights: Sequence[float], rows: int, ruled: bool = True) -> list[list[_Cell]]:
        table: Table = self.document.add_table(rows, len(weights))
        self.anchor._p.addprevious(table._tbl)
        line = f'w:val="single" w:sz="4" w:color="{RULE}"'
        borders = "".join(f"<w:{side} {line}/>" for side in ("top", "bottom", "insideH") if ruled)
        margins = '<w:left w:w="50" w:type="dxa"/><w:right w:w="50" w:type="dxa"/>'
        properties = (
            f'<w:tblW w:w="{Emu(self.width).twips}" w:type="dxa"/>'
            f'<w:tblBorders>{borders}</w:tblBorders><w:tblLayout w:type="fixed"/>'
            f"<w:tblCellMar>{margins}</w:tblCellMar>"
        )
        table._tbl.replace(table._tbl.tblPr, element("tblPr", children=properties))
        widths = [Emu(int(self.width * weight / sum(weights))) for weight in weights]
        for column, width in zip(table.columns, widths, strict=True):
            column.width = width
        grid = []
        for row in table._tbl.tr_lst:
            row.get_or_add_trPr().append(element("cantSplit"))
            grid.append([_Cell(cell, table) for cell in row.tc_lst])
            for cell, width in zip(grid[-1], widths, strict=True):
                cell.width = width
        return grid

    def _close(self, note: str = "") -> None:
        """Word would join two tables that no paragraph parts."""
        paragraph = self._paragraph(after_pt=5 if note else 0)
        if note:
            add_text(paragraph, note, _SMALL_PT, GREY)
        else:
            paragraph.paragraph_format.line_spacing = Pt(6)

    def _statement(self, statement: model.Statement) -> None:
        [[cell]] = self._table([1], 1, ruled=False)
        ink, ground = TONES[statement.tone]
        add_text(
            _opened(cell, ground, padding_pt=3 + self.padding_pt),
            statement.text,
            self.points + 1,
            ink,
            bold=True,
        )
        self._close()

    def _facts(self, facts: model.Facts) -> None:
        weights = (17, 33, 17, 33) if facts.paired else (25, 75)
        weights = (28, 22, 28, 22) if facts.long_labels else weights
        texts = [text for item in facts.items for text in item]
        texts += [""] * (-len(texts) % len(weights))
        grid = self._table(weights, len(texts) // len(weights))
        for position, cell in enumerate(cell for row in grid for cell in row):
            add_text(
                _opened(cell, padding_pt=self.padding_pt),
                texts[position],
                self.points,
                "" if position % 2 else GREY,
            )
        self._close()

    def _listing(self, table: model.Listing) -> None:
        if table.title:
            add_text(self._paragraph(leads=True, after_pt=2), table.title, 9, bold=True)
        head, *grid = self._table([column.weight for column in table.columns], len(table.rows) + 1)
        head[0]._tc.xpath("../w:trPr")[0].append(element("tblHeader"))
        points = min(self.points - 0.5, 7 if len(head) > 11 else 8 if len(head) > 9 else 9)
        for cell, column in zip(head, table.columns, strict=True):
            paragraph = _opened(cell, ACCENT, right=column.numeric, leads=True)
            add_text(paragraph, column.title, points - 0.5, "FFFFFF", bold=True)
            add_text(paragraph, column.unit and f"\n{column.unit}", points - 0.5, "FFFFFF")
        for cells, row in zip(grid, table.rows, strict=True):
            together = len(grid) <= 8 and (cells is not grid[-1] or bool(table.note))
            if len(row) < len(cells) and row[0]:
                band = _opened(cells[0].merge(cells[-1]), BAND, leads=True)
                add_text(band, row[0].text, points, bold=True)
                continue
            for cell, content, column in zip(cells, row, table.columns, strict=True):
                _fill(cell, content, column, together, points, self.padding_pt)
        self._close(table.note)

    def _derivation(self, derivation: model.Derivation) -> None:
        grid = self._table((28, 72), len(derivation.lines))
        for (label, cell), line in zip(grid, derivation.lines, strict=True):
            add_text(_opened(label, padding_pt=self.padding_pt), line.label, self.points - 0.5)
            paragraph = _opened(cell, padding_pt=self.padding_pt)
            add_equation(paragraph, self.points, line.symbol, line.formula)
            if line.numbers:
                add_text(paragraph, " = ", self.points)
                add_equation(paragraph, self.points, line.numbers)
            add_text(paragraph, " = ", self.points)
            add_text(paragraph, f"{line.value}\u00a0{line.unit}".rstrip(), self.points, bold=True)
        self._close(derivation.note)

    def _picture(self, picture: bytes, width: int, caption: str) -> None:
        run = self._paragraph(leads=True, after_pt=0).add_run()
        run.add_picture(io.BytesIO(picture), width=Emu(width))
        self._close(caption)

    def _signature(self, signature: model.Signature) -> None:
        self._close()
        grid = self._table((3, 3, 2, 4), len(signature.lines))
        for cells, line in zip(grid, signature.lines, strict=True):
            for cell, (label, value) in zip(cells, line, strict=True):
                paragraph = _opened(cell, leads=True, padding_pt=3)
                add_text(paragraph, label, _SMALL_PT, GREY)
                add_text(paragraph, f"\n{value}", self.points + 1)
        self._close()


def _opened(
    cell: _Cell, ground: str = "", right: bool = False, leads: bool = False, padding_pt: float = 1.5
) -> Paragraph:
    """A cell's paragraph, ready for its text."""
    if ground:
        cell._tc.get_or_add_tcPr().append(element("shd", f'w:val="clear" w:fill="{ground}"'))
    cell.vertical_alignment = WD_CELL_VERTICAL_ALIGNMENT.CENTER
    space = f'w:before="{padding_pt * 20:.0f}" w:after="{padding_pt * 20:.0f}"'
    properties = (
        f'{"<w:keepNext/>" if leads else ""}<w:spacing {space} w:line="240" w:lineRule="auto"/>'
        f'<w:jc w:val="{"right" if right else "left"}"/>'
    )
    paragraph: Paragraph = cell.paragraphs[0]
    paragraph._p.insert(0, element("pPr", children=properties))
    return paragraph


def _fill(
    cell: _Cell,
    content: model.Cell | None,
    column: model.ListingColumn,
    leads: bool,
    points: float,
    padding_pt: float,
) -> None:
    if content is None or content.span > 1:
        cell._tc.vMerge = "restart" if content else "continue"
    ink, ground = TONES.get(content.tone if content else "", ("", ""))
    paragraph = _opened(cell, ground, column.numeric, leads, padding_pt)
    if content:
        add_text(paragraph, content.text, points, ink, bold=bool(ink))
    if content and content.detail:
        add_text(paragraph, f"\n{content.detail}", points - 0.5, GREY)
