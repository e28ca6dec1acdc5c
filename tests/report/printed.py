"""Reading an exhibit back, with other people's readers."""

import re

import docx
import pypdfium2
from python_calamine import CalamineWorkbook

from tests.report.documents import HASH
from threemeter.inputs.lab import Lab
from threemeter.report import exhibit, whole_run, write_exhibit
from threemeter.report.content import sources_of


def write(folder, document, kind="pdf", plots=None, which="exhibit", **lab):
    path = folder / f"{which}.{kind}"
    write_exhibit(document, plots, HASH, Lab(**lab), path, kind, which)
    return path


def blocks_of(document, contents=exhibit.contents, plots=None, **lab):
    """A document's blocks, without the cost of typesetting it."""
    found = contents(sources_of(document, plots or {}, HASH, Lab(**lab)))
    return [
        *found.summary,
        *(block for part in found.chapters for block in part.blocks),
        found.signature,
    ]


def whole(sources):
    return whole_run.contents(sources, with_advice=False)


def pages(path):
    with pypdfium2.PdfDocument(path.read_bytes()) as pdf:
        return [" ".join(page.get_textpage().get_text_bounded().split()) for page in pdf]


def sheets(path):
    book = CalamineWorkbook.from_path(str(path))
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def word_text(element):
    paragraphs = element.xpath(".//w:p")
    words = ["".join(one.xpath(".//w:t/text()")) for one in paragraphs]
    return " ".join(words + element.xpath(".//m:t/text()"))


def text_of(path):
    if path.suffix == ".pdf":
        return " ".join(pages(path))
    if path.suffix == ".docx":
        return word_text(docx.Document(str(path)).element)
    return " ".join(str(cell) for rows in sheets(path).values() for row in rows for cell in row)


def decimals_in(text):
    """Every number that has a fraction, without its sign."""
    found = {float(digits) for digits in re.findall(r"(?<![\d.])\d+\.\d+", text)}
    return {number for number in found if not number.is_integer()}
