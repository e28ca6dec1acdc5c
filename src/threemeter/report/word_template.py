"""The Word template that Threemeter ships. A lab saves a copy and makes it its own."""

import io

import docx
from docx.document import Document
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_TAB_ALIGNMENT
from docx.oxml.ns import qn
from docx.section import Section
from docx.shared import Emu, Mm, Pt, RGBColor
from docx.text.paragraph import Paragraph

from threemeter.report.model import ACCENT, GREY
from threemeter.report.word_blocks import add_text, element

_PAPER_MM = {"A4": (210, 297), "Letter": (215.9, 279.4)}
_MARGIN_MM = 20
#: Size, colour, weight, and the space before and after, in points.
_STYLES = {
    "Normal": (10, "000000", False, 0, 4),
    "Title": (19, ACCENT, True, 4, 2),
    "Subtitle": (13, "000000", False, 0, 2),
    "Heading 1": (12.5, ACCENT, True, 8, 3),
    "Heading 2": (10.5, ACCENT, True, 6, 3),
    "Header": (8, GREY, False, 0, 0),
    "Footer": (8, GREY, False, 0, 0),
}


def shipped_template(paper: str) -> bytes:
    document = docx.Document()
    document.core_properties.author = document.core_properties.comments = ""
    _set_styles(document)
    _set_page(document.sections[0], paper)
    name, logo = document.add_table(1, 2).rows[0].cells
    add_text(name.paragraphs[0], "{{ lab.name }}", 13, ACCENT, bold=True)
    add_text(name.paragraphs[0], "\n{{ lab.address }}", 8.5, GREY)
    logo.paragraphs[0].add_run("{{ lab.logo }}")
    logo.paragraphs[0].alignment = WD_ALIGN_PARAGRAPH.RIGHT
    document.add_paragraph("{{ title }}", "Title")
    document.add_paragraph("{{ subject }}", "Subtitle")
    add_text(document.add_paragraph(), "Report {{ number }}", colour=GREY)
    document.add_paragraph("{{ document }}")
    file = io.BytesIO()
    document.save(file)
    return file.getvalue()


def _set_styles(document: Document) -> None:
    for name, (points, colour, bold, before, after) in _STYLES.items():
        style = document.styles[name]
        for part in (*style.element.findall(qn("w:rPr")), *style.element.xpath(".//w:pBdr")):
            part.getparent().remove(part)
        style.font.name, style.font.size, style.font.bold = "Times New Roman", Pt(points), bold
        style.font.color.rgb = RGBColor.from_string(colour)
        layout = style.paragraph_format
        layout.space_before, layout.space_after, layout.line_spacing = Pt(before), Pt(after), 1
        layout.tab_stops.clear_all()


def _set_page(section: Section, paper: str) -> None:
    width_mm, height_mm = _PAPER_MM[paper]
    section.page_width, section.page_height = Mm(width_mm), Mm(height_mm)
    section.left_margin = section.right_margin = Mm(_MARGIN_MM)
    section.top_margin = section.bottom_margin = Mm(_MARGIN_MM - 3)
    section.header_distance = section.footer_distance = Mm(9)
    header, footer = section.header.paragraphs[0], section.footer.paragraphs[0]
    for paragraph in (header, footer):
        right_edge = Emu(Mm(width_mm - 2 * _MARGIN_MM))
        paragraph.paragraph_format.tab_stops.add_tab_stop(right_edge, WD_TAB_ALIGNMENT.RIGHT)
    header.add_run("{{ lab.name }}\t{{ title }}")
    footer.add_run("Report {{ number }}\tPage ")
    _add_field(footer, "PAGE")
    footer.add_run(" of ")
    _add_field(footer, "NUMPAGES")
    footer.add_run("\nRun hash {{ run_hash }}")


def _add_field(paragraph: Paragraph, name: str) -> None:
    paragraph._p.append(element("fldSimple", f'w:instr="{name}"', "<w:r><w:t>1</w:t></w:r>"))
