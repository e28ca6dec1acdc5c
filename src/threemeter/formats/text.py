"""Bytes on disk to text, however the file was saved."""

import codecs
import re
import stat
from pathlib import Path

from threemeter.errors import InputError

MAX_FILE_BYTES = 40_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)
}
_CODE_PAGES = ("gbk", "cp932", "cp949", "cp1251")
#: Letters that no name holds, and that a Chinese or Korean word gives if it passes for UTF-8.
_UNLIKELY = re.compile(
    "[\u0180-\u019f\u01b1-\u0217\u021c-\u02ff\u0460-\u048f\u0492-\u05cf\u0700-\u07ff]"
)


class OpenQuestion(InputError):
    """The file leaves something open, which the option `key` settles.

    The remedy names the flag. `as_key` is the same remedy for a chamber file.
    """

    def __init__(self, cause: str, key: str, example: str, advice: str = "State it with") -> None:
        super().__init__(cause, f"{advice} --{key.replace('_', '-')} {example}".rstrip() + ".")
        values = " or ".join(f'"{value}"' for value in example.split(" or ")) if example else "true"
        self.as_key = f"{advice} {key} = {values}."
        self.key, self.example = key, example


def shown(text: str, width: int = 60) -> str:
    """A file's text, short and free of control characters, for a message or a terminal."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text[:width])
    return printable + ("…" if len(text) > width else "")


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path} is not a file.", "Check the path.")
        if status.st_size > limit:
            raise InputError(
                f"{path} has {status.st_size:,} bytes; the limit is {limit / 1e6:g} MB.",
                "Check that it is the right file, or save only the part that is needed.",
            )
        return path.read_bytes()
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        reason = getattr(error, "strerror", None) or error
        name = shown(str(path), 400)
        raise InputError(f"{name} cannot be read: {reason}.", "Check the path.") from error


def decode(data: bytes, source: str, encoding: str | None = None) -> tuple[str, str]:
    """The text, with LF line ends and no NULs, and the name of its encoding.

    Unless `encoding` is stated: by the byte-order mark, else strict UTF-8, else cp1252.
    """
    certain = encoding or _wide_encoding(data)
    if certain:
        try:
            text = data.decode(certain)
        except (LookupError, ValueError) as error:
            cause = f"{source} cannot be read as {shown(certain)} text."
            raise OpenQuestion(cause, "encoding", "cp1252", "Name its encoding, as in") from error
    else:
        data = data.removeprefix(codecs.BOM_UTF8)
        try:
            text, certain = data.decode("utf-8"), "utf-8"
        except UnicodeDecodeError:
            text, certain = _not_quite_utf8(data)
    text = text.replace("\0", "").replace("\ufeff", "").rstrip("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), certain


def _not_quite_utf8(data: bytes) -> tuple[str, str]:
    """cp1252, unless it is UTF-8 but for a few bytes, as after a paste from an old program."""
    valid = data.decode("utf-8", errors="ignore")
    stray_bytes = len(data) - len(valid.encode("utf-8"))
    if len(valid) - len(valid.encode("ascii", errors="ignore")) <= stray_bytes:
        return data.decode("cp1252", errors="replace"), "cp1252"
    return data.decode("utf-8", errors="surrogateescape").translate(_STRAY_BYTES), "utf-8"


def encoding_doubt(data: bytes) -> str | None:
    """For text whose encoding `decode` can only guess, a sentence that says so."""
    if data.isascii() or data.startswith(codecs.BOM_UTF8) or _wide_encoding(data):
        return None
    text = data.decode("utf-8", errors="replace")
    if "\ufffd" not in text and (not _UNLIKELY.search(text) or max(text) > "\u07ff"):
        return None
    word = max(re.findall(rb"(?:[\x80-\xff][\x40-\x7e]?){1,16}", data[:20_000]) or [b""], key=len)
    readings = {page: word.decode(page, errors="replace") for page in _CODE_PAGES}
    fitting = [
        f'"{shown(reading)}" in {page}'
        for page, reading in readings.items()
        if len(word) > 3 and "\ufffd" not in reading
    ]
    return (
        f"The file does not name its encoding, and {decode(data, '')[1]} is a guess. If a name or "
        f"a sign is garbled, state --encoding, such as {', '.join(_CODE_PAGES)}."
        + (f" One word reads {', '.join(fitting)}." if fitting else "")
    )


def is_garbled(text: str) -> bool:
    """Whether text read as cp1252 is in another code page: no Western word runs on like that."""
    return re.search(r"[^\x00-\x7f\s]{4}", text) is not None


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]  # with no mark, UTF-16 shows as a NUL in every other byte
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[start::2].count(0) > 0.4 * len(head) and head[1 - start :: 2].count(0) < 3:
            return encoding
    return None


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> str:
    """The text of a file whose words matter, as they may be printed in an exhibit."""
    text, encoding = decode(read_bytes(path, limit), str(path))
    if encoding == "cp1252" and is_garbled(text):
        raise InputError(f"{path} is not in UTF-8, UTF-16 or cp1252.", "Save it as UTF-8.")
    return text
