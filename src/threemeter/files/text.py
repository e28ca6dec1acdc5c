"""Bytes on disk to text, however the file was saved."""

import codecs
from pathlib import Path

from threemeter.errors import InputError


def read_text(path: Path) -> str:
    """The file's text with LF line ends: by its BOM, else strict UTF-8, else cp1252."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.", "Check the path.") from error
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", errors="replace")
    else:
        try:
            text = data.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = data.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")
