"""A document in Word, from the shipped template or the lab's own."""

import difflib
import io
import secrets
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import docx
import jinja2
from docx.document import Document
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.opc.exceptions import OpcError
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Mm
from docx.text.paragraph import Paragraph
from docxtpl import DocxTemplate, InlineImage
from jinja2.sandbox import SandboxedEnvironment

from threemeter.errors import InputError
from threemeter.inputs.lab import Lab
from threemeter.report import model
from threemeter.report.pictures import load_logo
from threemeter.report.word_blocks import Writer, add_text
from threemeter.report.word_template import shipped_template

#: Placeholders that stand for whole blocks, each alone in its paragraph.
PARTS = ("document", "summary", "signature", "details")
_START_AGAIN = "`threemeter report --save-template FILE` gives a template to start from."
_WATERMARK = f"""<w:r {nsdecls("w")} xmlns:v="urn:schemas-microsoft-com:vml"
xmlns:o="urn:schemas-microsoft-com:office:office"><w:pict>
<v:shapetype id="_x0000_t136" coordsize="21600,21600" o:spt="136"
path="m0,0l21600,0m0,21600l21600,21600e"><v:path textpathok="t"/><v:textpath on="t" fitshape="t"/>
</v:shapetype><v:shape id="Simulated" type="#_x0000_t136" fillcolor="#e8b8b8" stroked="f"
style="position:absolute;width:460pt;height:80pt;rotation:320;z-index:-1;\
mso-position-horizontal:center;mso-position-horizontal-relative:margin;\
mso-position-vertical:center;mso-position-vertical-relative:margin"><v:fill opacity=".5"/>
<v:textpath style="font-family:&quot;Times New Roman&quot;;font-size:1pt" string="SIMULATED"/>
</v:shape></w:pict></w:r>"""


class _Group:
    """Placeholders under one name, as in `device.model`."""

    def __init__(self, name: str, values: Mapping[str, Any]) -> None:
        self._name, self._values = name, values

    def __getitem__(self, key: str) -> Any:
        if key not in self._values:
            known = [f"{self._name}.{one}" for one in self._values]
            raise jinja2.UndefinedError(_unknown(f"{self._name}.{key}", known))
        return self._values[key]

    def __str__(self) -> str:
        example = f"{self._name}.{next(iter(self._values))}"
        raise jinja2.UndefinedError(f"{self._name} is a group; name one of it, such as {example}.")


def _unknown(name: str, known: list[str]) -> str:
    close = difflib.get_close_matches(name, known, n=1)
    hint = f"Did you mean {close[0]}?" if close else f"There are: {', '.join(known)}."
    return f"no placeholder is called {name}. {hint}"


def asks_for_whole_run(lab: Lab) -> bool:
    """A lab's template without {{ document }} gets the whole run, not the short exhibit."""
    if lab.word_template is None:
        return False
    with _faults_named(lab):
        template = DocxTemplate(io.BytesIO(lab.word_template.read_bytes()))
        return "document" not in template.get_undeclared_template_variables()


@contextmanager
def _faults_named(lab: Lab) -> Iterator[None]:
    source = _name(lab)
    try:
        yield
    except jinja2.TemplateError as error:
        raise InputError(f"{source} has a fault: {error}", _START_AGAIN) from error
    except (TypeError, ArithmeticError) as error:
        raise InputError(f"{source} has a faulty expression: {error}.", _START_AGAIN) from error
    except (OSError, OpcError, zipfile.BadZipFile, KeyError, ValueError, SyntaxError) as error:
        remedy = f"Save it from Word as a .docx file. {_START_AGAIN}"
        raise InputError(f"{source} cannot be read as a Word document.", remedy) from error


def _name(lab: Lab) -> str:
    return f"The template {lab.word_template or ''}".rstrip()


def render(printout: model.Printout, lab: Lab) -> bytes:
    marks = {part: f"{part}-{secrets.token_hex(8)}" for part in PARTS}
    with _faults_named(lab):
        document = _filled(printout, lab, marks)
    for part, mark in marks.items():
        _put_part(document, printout, part, mark)
        if any(mark in root.xml for root in _roots(document)):
            cause = f"{_name(lab)} has {{{{ {part} }}}} where it cannot be filled."
            raise InputError(cause, "Put it alone in a paragraph, outside any table or header.")
    _mark_pages(document, printout)
    document.core_properties.title = f"{printout.contents.title} {printout.number}"[:255]
    file = io.BytesIO()
    document.save(file)
    return file.getvalue()


def _filled(printout: model.Printout, lab: Lab, marks: Mapping[str, str]) -> Document:
    content = lab.word_template.read_bytes() if lab.word_template else shipped_template(lab.paper)
    template = DocxTemplate(io.BytesIO(content))
    logo = load_logo(lab.logo)
    picture = InlineImage(template, io.BytesIO(logo.png), width=Mm(logo.width_mm)) if logo else ""
    groups: dict[str, Mapping[str, Any]] = {
        "lab": {"name": printout.lab_name, "address": printout.lab_address, "logo": picture},
        "device": {key: "" if value is None else value for key, value in printout.device},
        "report": {key: "" if value is None else value for key, value in printout.report},
    }
    context = {
        "title": printout.contents.title,
        "subject": printout.device_name,
        "number": printout.number,
        "run_hash": printout.run_hash,
        "conclusion": printout.contents.conclusion,
        **{name: _Group(name, values) for name, values in groups.items()},
        **marks,
    }
    # StrictUndefined alone would miss a name in a branch that this run does not take.
    if unknown := sorted(template.get_undeclared_template_variables() - context.keys()):
        raise jinja2.UndefinedError(" Also, ".join(_unknown(one, [*context]) for one in unknown))
    environment = SandboxedEnvironment(undefined=jinja2.StrictUndefined, autoescape=True)
    template.render(context, environment, autoescape=True)
    file = io.BytesIO()
    template.save(file)
    return docx.Document(file)


def _put_part(document: Document, printout: model.Printout, part: str, mark: str) -> None:
    for anchor in [one for one in document.paragraphs if one.text.strip() == mark]:
        before = anchor._p.getprevious()
        writer = Writer(
            document,
            anchor,
            _text_width(document, anchor),
            printout.contents.most_pages is not None,
        )
        contents = printout.contents
        signed_last = part == "document" and contents.most_pages is not None
        if part in ("document", "summary"):
            writer.blocks(contents.summary)
        if part == "signature" or (part == "document" and not signed_last):
            writer.blocks([contents.signature])
        if part in ("document", "details"):
            writer.chapters(contents.chapters, on_a_new_page=part == "document" and not signed_last)
            writer.blocks([contents.signature] if signed_last else [])
            writer.end_mark()
        first = document.element.body[0] if before is None else before.getnext()
        if anchor.paragraph_format.page_break_before and first.tag == qn("w:p"):
            Paragraph(first, document).paragraph_format.page_break_before = True
        if anchor._p.xpath(".//w:sectPr"):
            anchor.text = ""
            anchor.paragraph_format.page_break_before = None
        else:
            document.element.body.remove(anchor._p)


def _text_width(document: Document, paragraph: Paragraph) -> int:
    section = document.sections[len(paragraph._p.xpath("preceding::w:sectPr"))]
    margins = (section.left_margin or 0) + (section.right_margin or 0)
    return (section.page_width or Mm(210)) - margins


def _roots(document: Document) -> Iterator[Any]:
    yield document.element
    for link in document.part.rels.values():
        if link.reltype.endswith(("/header", "/footer")):
            yield link.target_part.element


def _mark_pages(document: Document, printout: model.Printout) -> None:
    """No template can leave out the run's hash, or that the run was simulated."""
    has_hash = any(printout.run_hash in root.xml for root in _roots(document))
    for number, section in enumerate(document.sections):
        for header in (section.header, section.first_page_header, section.even_page_header):
            if printout.simulated and (number == 0 or not header.is_linked_to_previous):
                warning = header.add_paragraph()
                warning.alignment = WD_ALIGN_PARAGRAPH.CENTER
                add_text(warning, model.SIMULATED, 8, model.TONES["bad"][0], bold=True)
                warning._p.append(parse_xml(_WATERMARK))
        for footer in (section.footer, section.first_page_footer, section.even_page_footer):
            if not has_hash and (number == 0 or not footer.is_linked_to_previous):
                add_text(footer.add_paragraph(), f"Run hash {printout.run_hash}", 8, model.GREY)
