"""What a sheet's author sees and its stored values lack: formats, errors and merged cells."""

import posixpath
import re
import zipfile
from collections.abc import Callable
from xml.parsers import expat

from threemeter.formats.limits import MAX_CELLS
from threemeter.formats.number_formats import NumberFormat, read_format
from threemeter.formats.numbers import UNCALCULATED, Stored, is_error, parts_of

Cells = list[list[str]]
Attributes = dict[str, str]

_BUILT_IN = {"9": "0%", "10": "0.00%"}
_REFERENCE = re.compile(r"\$?([A-Za-z]{1,3})\$?([0-9]{1,7})")
_CALCULATED = re.compile(rb"""[<:]f[ >/]|t=["']e["']|mergeCell""")


class Banner(str):
    """Text that is merged across several columns, as the title of a part of a table is."""

    __slots__ = ()


def column_number(letters: str) -> int:
    """1 for A."""
    number = 0
    for letter in letters.upper():
        number = number * 26 + ord(letter) - ord("A") + 1
    return number


def show_as_seen(archive: zipfile.ZipFile, sheet: str, cells: Cells) -> None:
    """Change the sheet's stored values in place. Raises ValueError for a damaged workbook."""
    book = _elements(archive, "xl/workbook.xml")
    links = {one.get("Id"): one for _, one in _elements(archive, "xl/_rels/workbook.xml.rels")}
    entry = next(one for name, one in book if name == "sheet" and one.get("name") == sheet)
    target = links[next(value for key, value in entry.items() if key.endswith(":id"))]["Target"]
    markup = _part(archive, posixpath.normpath(posixpath.join("/xl", target)).lstrip("/"))
    formats = _formats(archive)
    if not formats and not _CALCULATED.search(markup):
        return
    never_opened = any(one.get("fullCalcOnLoad") in ("1", "true") for _, one in book)
    reader = _SheetReader(cells, formats, never_opened)
    _parse(markup, reader.start, reader.text)
    reader.end_cell()
    _fill_merged(cells, reader.merged)


def _part(archive: zipfile.ZipFile, name: str) -> bytes:
    found = (one for one in archive.namelist() if one.replace("\\", "/").lower() == name.lower())
    return archive.read(own) if (own := next(found, None)) else b"<none/>"


def _parse(
    markup: bytes,
    start: Callable[[str, Attributes], object],
    text: Callable[[str], object] | None = None,
) -> None:
    def refuse(*_: object) -> None:
        raise ValueError("a workbook has no document type")

    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler = refuse
    parser.StartElementHandler = start
    parser.CharacterDataHandler = text
    try:
        parser.Parse(markup, True)
    except expat.ExpatError as error:
        raise ValueError(str(error)) from error


def _elements(archive: zipfile.ZipFile, name: str) -> list[tuple[str, Attributes]]:
    found: list[tuple[str, Attributes]] = []
    _parse(_part(archive, name), lambda tag, one: found.append((tag.rpartition(":")[2], one)))
    return found


def _formats(archive: zipfile.ZipFile) -> dict[str, NumberFormat]:
    """By style number, the formats that change what a number means."""
    codes, section = dict(_BUILT_IN), ""
    styles: list[NumberFormat] = []
    for name, one in _elements(archive, "xl/styles.xml"):
        if name in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
            section = name
        elif (section, name) == ("numFmts", "numFmt"):
            codes[one.get("numFmtId", "")] = one.get("formatCode", "")
        elif (section, name) == ("cellXfs", "xf"):
            styles.append(read_format(codes.get(one.get("numFmtId", ""), "")))
    return {str(number): one for number, one in enumerate(styles) if one != NumberFormat()}


def _place(reference: str) -> tuple[int, int]:
    """Row and column, from 0."""
    if not (found := _REFERENCE.fullmatch(reference)):
        raise ValueError(f"{reference} is no cell")
    return int(found[2]) - 1, column_number(found[1]) - 1


class _SheetReader:
    def __init__(self, cells: Cells, formats: dict[str, NumberFormat], never_opened: bool) -> None:
        self.merged: list[str] = []
        self._cells, self._formats = cells, formats
        #: A program that writes formulas but cannot calculate them stores 0 for each.
        self._no_values = ("", "0") if never_opened else ("",)
        self._row = self._cells_on = -1
        self._tag = self._reference = ""
        self._cell: Attributes | None = None
        self._value: str | None = None
        self._has_formula = False

    def start(self, tag: str, attributes: Attributes) -> None:
        self._tag = tag = tag.rpartition(":")[2]
        if tag in ("v", "is"):
            self._value = ""
        elif tag == "c":
            self.end_cell()
            self._cell, self._value, self._has_formula = attributes, None, False
            self._cells_on = 0 if "r" in attributes else self._cells_on + 1
            self._reference = attributes.get("r", self._reference)
        elif tag == "row":
            self.end_cell()
            self._row = int(attributes.get("r", self._row + 2)) - 1
            self._reference, self._cells_on = f"A{self._row + 1}", -1
        elif tag == "f":
            self._has_formula = True
        elif tag == "mergeCell":
            self.merged.append(attributes.get("ref", ""))
        elif tag != "t":
            self.end_cell()

    def text(self, text: str) -> None:
        if self._tag == "v":
            self._value = (self._value or "") + text.strip()

    def end_cell(self) -> None:
        cell, self._cell = self._cell, None
        if cell is None:
            return
        kind = cell.get("t", "n")
        lacks_value = self._value is None or (kind == "n" and self._value in self._no_values)
        if kind == "e":
            self._put(self._value if self._value and is_error(self._value) else "#VALUE!")
        elif self._has_formula and lacks_value:
            self._put(UNCALCULATED)
        elif kind == "n" and self._value and (style := self._formats.get(cell.get("s", "0"))):
            self._put(style.apply(float(self._value)))

    def _put(self, text: str) -> None:
        row, column = _place(self._reference)
        column += self._cells_on
        if (row + 1) * (column + 1) > MAX_CELLS:
            raise ValueError("a cell lies far outside the sheet")
        self._cells += [[] for _ in range(row + 1 - len(self._cells))]
        self._cells[row] += [""] * (column + 1 - len(self._cells[row]))
        self._cells[row][column] = text


def _fill_merged(cells: Cells, ranges: list[str]) -> None:
    """A value holds for each row and column of its range; text is not repeated to the right."""
    filled = [any(row) for row in cells]
    budget = MAX_CELLS
    for reference in ranges:
        (top, left), (bottom, right) = map(_place, (reference.split(":") * 2)[:2])
        if top >= len(cells) or left >= len(cells[top]):
            continue
        value = beside = cells[top][left]
        if not (isinstance(value, Stored) or parts_of(value) or is_error(value)):
            value, beside = Banner(value) if right > left + 1 else value, ""
        for row in range(top, min(bottom + 1, len(cells))):
            width = min(right + 1, max(len(cells[row]), len(cells[top]))) - left
            if (budget := budget - max(width, 1)) < 0:
                raise ValueError("its merged ranges overlap")
            if filled[row]:
                cells[row] += [""] * (left + width - len(cells[row]))
                cells[row][left : left + width] = [value, *[beside] * (width - 1)]
