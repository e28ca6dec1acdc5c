"""TOML as people type it: in any encoding, and with Windows paths as Explorer copies them."""

import re
from pathlib import Path
from typing import Any

from threemeter.errors import InputError
from threemeter.formats.text import read_text, shown

MAX_TOML_BYTES = 5_000_000
_LONGEST_PATH = 1000

#: Comments and every kind of string, so that a quote inside one of them starts nothing.
_TOKEN = re.compile(
    r"""(?P<space>\u00a0) | \#[^\n]*+
    | '''.*?(?:'''|\Z) | "{3}(?:\\.|[^\\])*?(?:"{3}|\\?\Z) | '[^'\n]*+'?
    | (?P<key>\b\w++[ \t]*+=[ \t]*+)? "(?P<text>(?:\\[^\n]|[^"\\\n])*+)(?P<closed>")?""",
    re.VERBOSE | re.DOTALL,
)
_PATH_KEY = re.compile(r"(?:\w*_)?(?:file|path|logo|template|signature|folder|library)\b")
_PATH_TEXT = re.compile(r"[A-Za-z]:\\|\.{1,2}\\|\\\\|[^\"]*\.[A-Za-z]\w{1,3}$")


def read_toml(path: Path) -> dict[str, Any]:
    return parse_toml(read_text(path, MAX_TOML_BYTES), str(path))


def strict_toml(typed: str) -> str:
    """Return the text as any TOML parser reads what was meant."""
    return _TOKEN.sub(_with_literal_backslashes, typed)


def parse_toml(typed: str, source: str) -> dict[str, Any]:
    import tomllib

    text = strict_toml(typed)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        cause = "it is nested too deeply" if isinstance(error, RecursionError) else str(error)
        number = re.search(r"at line (\d+)", cause)
        line = text.split("\n")[int(number[1]) - 1].strip() if number else ""
        quoted = f"\n  {shown(line, 100)}" if line else ""
        raise InputError(f"{source} is not valid TOML: {cause}.{quoted}", _remedy(line)) from error


def _with_literal_backslashes(token: re.Match[str]) -> str:
    r"""TOML would read a tab and a new line in "C:\temp\new.csv". In a path they are neither."""
    if token["space"]:  # a no-break space, as pasted from a web page
        return " "
    key, text = token["key"] or "", token["text"]
    if not token["closed"] or len(text) > _LONGEST_PATH or "\\" not in text.replace("\\\\", ""):
        return token[0]
    if not _PATH_KEY.match(key):
        if not _PATH_TEXT.match(text) or re.search(r'\\"|\\u[0-9a-fA-F]{4}|\\n.* ', text):
            return token[0]
    elif not re.search(r"\\(?!u[0-9a-fA-F]{4})", text.replace("\\\\", "")):
        return token[0]  # only escaped letters, as programs write them
    return key + '"' + text.replace("\\", "\\\\") + '"'


def _remedy(line: str) -> str:
    if "\\" in line:
        return r"""Put text with backslashes in single quotes, as in 'C:\lab\bilog.csv'."""
    if re.search("[“”„‘’]", line):
        return 'Use straight quotes ("), not the curly ones of a word processor.'
    if re.search(r"=\s*[-+]?\d+,\d", line):
        return "Write numbers with a decimal point and no thousands mark, as in 433.92."
    if percent := re.search(r"=\s*(\d{1,3}(?:\.\d+)?)\s*%", line):
        if "_percent" in line:
            return "Leave out the per cent sign."
        share = f"{percent[1]} % is {float(percent[1]) / 100:g}"
        return f"Leave out the per cent sign and write a fraction: {share}."
    if re.search(r"=\s*[-+]?[\d.]*\s*(?:[±≤≥<>~]|\d\s*-\s*\d{1,5}\s*$)", line):
        return 'Put a range or a tolerance in quotes, as in "2402-2480" or "12±1".'
    if re.search(r"=\s*[−–]", line):
        return "Write a minus as a plain hyphen (-)."
    if re.search(r"=\s*\d+[./]\d+[./]\d", line):
        return "Write a date as year-month-day, as in 2027-03-31."
    if re.search(r"=\s*[-+]?[\d.]+\s*[^\W\d]", line):
        return "Write the number alone, as its unit is in the key's name; put text in quotes."
    if re.search(r"=\s*[^\W\d]", line):
        return 'Put text in quotes, as in name = "Key fob"; true and false are in lower case.'
    return "Correct that line."
