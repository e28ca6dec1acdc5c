"""A document as PDF/A. Its text reaches typst as JSON data, never as markup."""

import json
import re
import tempfile
from importlib import resources
from pathlib import Path
from typing import Any

import typst

from threemeter.errors import InputError
from threemeter.inputs.lab import Lab
from threemeter.report import model
from threemeter.report.content import printable
from threemeter.report.pictures import load_logo

_NO_GLYPH = re.compile(r'the text [`"]+(.*?)[`"]+ could not be displayed', re.DOTALL)
_PAGE_COUNT = re.compile(rb"/Type\s*/Pages\s*/Count (\d+)")
#: The sizes of type that a short document may have.
_POINTS = ("9.5", "8.8", "8.1", "7.5")
_ESCAPE = re.compile(r"\\u\{([0-9a-f]+)\}")


def render(printout: model.Printout, lab: Lab) -> bytes:
    logo = load_logo(lab.logo)
    files = {"pages.typ": resources.files(__package__).joinpath("pages.typ").read_bytes()}
    if logo:
        files["logo.png"] = logo.png

    def as_json(part: Any) -> dict[str, Any]:
        if isinstance(part, model.Plot):
            name = f"plot-{len(files)}.svg"
            files[name] = part.svg.encode("utf-8")
            return {"type": "Plot", "file": name, "caption": part.caption}
        if isinstance(part, model.Photograph):
            name = f"photograph-{len(files)}.jpg"
            files[name] = part.jpeg
            return {
                "type": "Photograph",
                "file": name,
                "caption": part.caption,
                "wide": part.width_px > 1.75 * part.height_px,
            }
        return {"type": type(part).__name__, **vars(part)}

    data = {
        "printout": printout,
        "paper": "us-letter" if lab.paper == "Letter" else "a4",
        "logo_mm": logo and logo.width_mm,
        "tones": model.TONES,
        "colours": [model.ACCENT, model.GREY, model.RULE, model.BAND],
        "simulated": model.SIMULATED,
        "end": model.END,
    }
    files["pages.json"] = json.dumps(data, default=as_json).encode("ascii")
    try:
        with tempfile.TemporaryDirectory(prefix="threemeter-") as folder:
            for name, content in files.items():
                Path(folder, name).write_bytes(content)
            return _fitted(str(Path(folder, "pages.typ")), printout.contents.most_pages)
    except OSError as error:
        raise InputError(
            f"The document's working files cannot be written: {error.strerror}.",
            "Make room in the folder for temporary files, then run `threemeter report`.",
        ) from error


def _fitted(source: str, most_pages: int | None) -> bytes:
    """In the largest type that keeps to the pages. If none does, shrinking gains nothing."""
    largest = _compile(source, points=_POINTS[0])
    if most_pages and most_pages < _pages(largest) <= most_pages + 2:
        for points in _POINTS[1:]:
            if _pages(smaller := _compile(source, points=points)) <= most_pages:
                return smaller
    return largest


def _pages(pdf: bytes) -> int:
    return max(map(int, _PAGE_COUNT.findall(pdf)), default=0)


def _compile(source: str | bytes, **inputs: str) -> bytes:
    """With typst's own fonts if they do, so that every computer prints the same pages.

    Plain PDF would print a box for a character that no font has; PDF/A refuses to.
    """
    for own_fonts_only in (True, False):
        try:
            pdf = typst.compile(
                source,
                sys_inputs=inputs,
                format="pdf",
                pdf_standards="a-2b",
                ignore_system_fonts=own_fonts_only,
            )
        except typst.TypstError as error:
            if not (missing := _NO_GLYPH.findall(str(error))):
                raise
        else:
            assert isinstance(pdf, bytes)
            return pdf
    characters = dict.fromkeys(_ESCAPE.sub(lambda code: chr(int(code[1], 16)), "".join(missing)))
    listed = ", ".join(f"{character} (U+{ord(character):04X})" for character in characters)
    raise InputError(
        f"No font on this computer can print {listed}, so no PDF can be written.",
        "Install a font that has it (Noto Sans CJK for Chinese, Japanese and Korean; another Noto "
        "font for other scripts), then run `threemeter report`. Word and xlsx need no font here.",
    )


def require_fonts(text: str) -> None:
    """Raise the InputError that a PDF with this text would meet on this computer."""
    if unusual := sorted(one for one in set(printable(text)) if ord(one) > 0x17F):
        _compile(b"#sys.inputs.text", text=" ".join(unusual))
