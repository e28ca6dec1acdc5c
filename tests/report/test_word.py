"""Word output, and the lab's own template."""

import docx
import pytest

from tests.report.documents import HASH, fob
from tests.report.printed import text_of, word_text, write
from threemeter.errors import InputError


def template(folder, *paragraphs, change=lambda document: None):
    document = docx.Document()
    for text in paragraphs:
        document.add_paragraph(text)
    change(document)
    document.save(folder / "ours.docx")
    return folder / "ours.docx"


def test_the_shipped_template_has_paper_page_numbers_and_equations(tmp_path):
    document = docx.Document(write(tmp_path, fob(), "docx", paper="Letter"))
    [section] = document.sections
    assert (section.page_width.inches, section.page_height.inches) == (8.5, 11)
    assert section.footer.part.element.xpath(".//w:fldSimple/@w:instr") == ["PAGE", "NUMPAGES"]
    assert HASH in word_text(section.footer.part.element)
    assert "0.43392" in document.element.xpath(".//m:f/m:den/m:rad//m:t/text()")
    assert "SIMULATED" not in section.header.part.element.xml


def test_the_labs_template_is_filled(tmp_path):
    def without_heading_styles(document):
        document.styles["Heading 1"].delete()
        document.styles["Heading 2"].delete()

    lines = ("Ours: {{ device.fcc_id }}|{{ device.hvin }}|{{ lab.name }}", "{{ details }}", "Last")
    ours = template(tmp_path, *lines, change=without_heading_styles)
    text = text_of(write(tmp_path, fob(), "docx", word_template=ours, name="A & <B>"))
    assert text.startswith("Ours: 2ABCD-KF433||A & <B> 1  Evaluation")
    assert "End of report — Last" in text


def test_no_template_hides_a_simulation_or_the_hash(tmp_path):
    def more_headers(document):
        document.sections[0].different_first_page_header_footer = True
        document.add_section().header.is_linked_to_previous = False

    ours = template(tmp_path, "{{ conclusion }}", change=more_headers)
    path = write(tmp_path, {**fob(), "simulated": True}, "docx", word_template=ours)
    for section in docx.Document(path).sections:
        for header in (section.header, section.first_page_header, section.even_page_header):
            assert header.part.element.xml.count('string="SIMULATED"') == 1
        assert HASH in word_text(section.footer.part.element)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("{{ sumary }}", "no placeholder is called sumary. Did you mean summary?"),
        ("{{ device.fccid }}", "Did you mean device.fcc_id?"),
        ("{% if device.hvin %}{{ nothing }}{% endif %}", "no placeholder is called nothing"),
        ("{{ device }}", "such as device.name"),
        ("{{ title.colour }}", "colour"),
        ("{{ title", "has a fault"),
        ("{{ title + 1 }}", "faulty expression"),
        ("See {{ summary }}", "alone in a paragraph"),
        ("{{p summary }}", "alone in a paragraph"),
    ],
)
def test_a_fault_in_a_template_is_named(tmp_path, text, complaint):
    with pytest.raises(InputError) as raised:
        write(tmp_path, fob(), "docx", word_template=template(tmp_path, text))
    assert complaint in str(raised.value)
    assert "ours.docx" in str(raised.value)
    assert not (tmp_path / "exhibit.docx").exists()


def test_an_unknown_placeholder_in_a_header_is_named(tmp_path):
    ours = template(tmp_path, change=lambda one: one.sections[0].header.add_paragraph("{{ nmbr }}"))
    with pytest.raises(InputError, match="nmbr"):
        write(tmp_path, fob(), "docx", word_template=ours)


def test_a_file_that_is_not_word_is_refused(tmp_path):
    (tmp_path / "ours.docx").write_bytes(b"plain text")
    for wrong in (tmp_path / "ours.docx", write(tmp_path, fob(), "xlsx"), tmp_path / "none.docx"):
        with pytest.raises(InputError, match="cannot be read as a Word document"):
            write(tmp_path, fob(), "docx", word_template=wrong)
