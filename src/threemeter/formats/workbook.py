"""One sheet of an xlsx workbook as its author sees it. No formula runs, no link is followed."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any

from threemeter.errors import InputError
from threemeter.formats.limits import MAX_CELLS, MAX_ROWS, MAX_UNPACKED_BYTES, require_within
from threemeter.formats.numbers import Stored, parts_of
from threemeter.formats.sheet_markup import Cells, column_number, show_as_seen
from threemeter.formats.text import OpenQuestion, shown

_MAX_PARTS = 5000
_CHUNK_BYTES = 1 << 20
_FILLED_CELL = re.compile(rb"""r=["']([A-Za-z]{1,9})([0-9]{1,18})["'][^<>/]{0,200}+>""")
_STRING_COUNT = re.compile(rb"""uniqueCount=["']([0-9]{1,30})""")
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


def read_sheet(data: bytes, source: str, sheet: str | None) -> tuple[str, Cells]:
    """The name and cells, from A1 on, of `sheet`, or else of the one sheet that holds a table."""
    try:
        _check_size(data, source)
    except InputError:
        raise
    except (*_ZIP_FAULTS, OverflowError) as error:
        raise _damaged(source) from error
    sheets = _load(data, source, sheet)
    tables = [name for name, rows in sheets.items() if _holds_numbers(rows)]
    if len(tables) > 1:
        names = ", ".join(f'"{shown(name)}"' for name in tables)
        raise OpenQuestion(f"{source} has tables on several sheets: {names}.", "sheet", "NAME")
    name = next(iter(tables or [name for name, rows in sheets.items() if rows]), "")
    if name:
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                show_as_seen(archive, name, sheets[name])
        except (*_ZIP_FAULTS, LookupError, StopIteration) as error:
            raise _damaged(source) from error
    return name, sheets.get(name, [])


def _damaged(source: str) -> InputError:
    return InputError(
        f"{source} is a damaged workbook, or a ZIP archive that is no workbook.",
        "Open it in a spreadsheet program and save it as .xlsx or .csv.",
    )


def _check_size(data: bytes, source: str) -> None:
    """The reader fills the whole rectangle up to a sheet's last cell, so measure that first."""
    require_within(source, data.count(b"PK\x01\x02"), _MAX_PARTS, "parts")
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        unpacked = sum(part.file_size for part in parts)
        require_within(source, unpacked, MAX_UNPACKED_BYTES, "bytes when unpacked")
        if any(part.compress_type not in (0, zipfile.ZIP_DEFLATED) for part in parts):
            raise _damaged(source)
        cells = 0
        for part in parts:  # a quick count first, which refuses most large files
            for chunk in _chunks(archive, part):
                cells += chunk.count(b"</c>")
                strings = max(map(int, _STRING_COUNT.findall(chunk)), default=0)
                require_within(source, max(cells, strings), MAX_CELLS, "cells")
        area = 0
        for part in parts:
            width = height = 0
            for chunk in _chunks(archive, part):
                if found := _FILLED_CELL.findall(chunk):
                    columns = {letters for letters, _ in found}
                    width = max(width, *(column_number(one.decode()) for one in columns))
                    height = max(height, *map(int, {digits for _, digits in found}))
                require_within(source, height, MAX_ROWS, "rows")
                require_within(source, area + width * height, MAX_CELLS, "cells in its used range")
            area += width * height


def _chunks(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> Iterator[bytes]:
    """The part in pieces that overlap a little, so that no tag is missed at a cut."""
    tail = b""
    with archive.open(part) as stream:
        while chunk := stream.read(_CHUNK_BYTES):
            yield tail + chunk
            tail = chunk[-250:].rpartition(b">")[2]


def _load(data: bytes, source: str, wanted: str | None) -> dict[str, Cells]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    if b"xl/workbook.xml" not in data:  # the library reads other formats too, unmeasured
        raise _damaged(source)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        known = book.sheet_names
        if wanted is None:
            visible = SheetVisibleEnum.Visible
            names = [sheet.name for sheet in book.sheets_metadata if sheet.visible == visible]
        else:
            names = [name for name in known if name.strip().lower() == wanted.strip().lower()]
        values = {n: book.get_sheet_by_name(n).to_python(skip_empty_area=False) for n in names}
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic of the library's Rust code is no Exception
        raise _damaged(source) from error
    if wanted is not None and not names:
        listed = ", ".join(f'"{shown(name)}"' for name in known)
        cause = f'{source} has no sheet "{shown(wanted)}". It has {listed}.'
        raise OpenQuestion(cause, "sheet", "NAME", "Choose one with")
    return {name: [list(map(_text, row)) for row in rows] for name, rows in values.items()}


def _text(value: Any) -> str:
    if isinstance(value, float | int) and not isinstance(value, bool):
        return Stored(repr(value).removesuffix(".0"))
    return str(value).strip()


def _holds_numbers(rows: Cells) -> bool:
    return any(sum(map(bool, map(parts_of, row))) >= 2 for row in rows)
