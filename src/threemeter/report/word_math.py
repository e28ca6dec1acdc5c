"""A derivation's line as a native Word equation, which the lab can edit."""

from xml.sax.saxutils import escape

from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.text.paragraph import Paragraph

from threemeter.report.formula import Formula, Node

#: Each structure's element, its properties, and the elements of its parts.
_STRUCTURES = {
    "brackets": ("d", "", ("e",)),
    "root": ("rad", '<m:radPr><m:degHide m:val="1"/></m:radPr><m:deg/>', ("e",)),
    "fraction": ("f", "", ("num", "den")),
    "power": ("sSup", "", ("e", "sup")),
    "index": ("sSub", "", ("e", "sub")),
}
_FONT = '<w:rPr><w:rFonts w:ascii="Cambria Math" w:hAnsi="Cambria Math"/></w:rPr>'


def add_equation(paragraph: Paragraph, points: float, left: Formula, right: Formula = ()) -> None:
    body = _formula(left) + (_run("=") + _formula(right) if right else "")
    body = body.replace("</w:rPr>", f'<w:sz w:val="{2 * points:.0f}"/></w:rPr>')
    paragraph._p.append(parse_xml(f"<m:oMath {nsdecls('m', 'w')}>{body}</m:oMath>"))


def _formula(formula: Formula) -> str:
    return "".join(map(_node, formula))


def _node(node: Node) -> str:
    if node.kind not in _STRUCTURES:
        return _run(node.text, upright=node.kind in ("word", "slash"))
    element, properties, slots = _STRUCTURES[node.kind]
    parts = "".join(
        f"<m:{slot}>{_formula(part)}</m:{slot}>"
        for slot, part in zip(slots, node.parts, strict=True)
    )
    return f"<m:{element}>{properties}{parts}</m:{element}>"


def _run(text: str, upright: bool = False) -> str:
    style = "<m:rPr><m:nor/></m:rPr>" if upright else ""
    return f"<m:r>{style}{_FONT}<m:t>{escape(text)}</m:t></m:r>"
