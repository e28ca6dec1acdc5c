"""Lines of text to cells: which separator a file uses, and splitting by it."""

import csv
import re
from collections.abc import Iterator, Sequence

from threemeter.formats.numbers import is_number, parts_of
from threemeter.formats.units import unit_named

#: In order of precedence. " " stands for any run of spaces and tabs.
SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "spaces"}

#: What the wrong separator leaves: `92;16` of `433,92;16,5`, or `100,` of `100, 0.2`.
_BROKEN_NUMBERS = re.compile(r"[-−+.0-9][^,;|\s]*+[,;|\s](?:.*[0-9,;|])?")
_WORD = re.compile(r'"[^"]*"|[^ \t]+')
_LETTER = re.compile(r'[^\W\d_eE]|["%(\[]')
_LINES_IN_A_CELL = 12


def find_separator(lines: Sequence[str]) -> str:
    """The separator that Excel's `sep=` line names, or else the one that sets most numbers free."""
    filled = [line for line in lines if line.strip()]
    if filled and (declared := re.fullmatch(r'"?sep=([\t;|,])"?', filled[0].strip(" ").lower())):
        return declared[1]
    sample = [line[:1000] for line in filled[:: max(1, len(filled) // 200)]]
    scores = {one: sum(_score(line, one) for line in sample) for one in SEPARATORS}
    best = max(scores.values())
    if best <= 0:
        return max("\t;,", key=lambda one: (sum(one in line for line in sample), one == ","))
    return next(one for one, score in scores.items() if score > 0.6 * best)


def _score(line: str, separator: str) -> int:
    cells = [cell for cell in split_line(line, separator) if cell]
    others = [cell for cell in cells if not _is_amount(cell)]
    numbers = len(cells) - len(others)
    if len(cells) < 2 or (separator == " " and numbers <= len(others)):
        return 0
    if separator == "," and any(map(_is_row_of_numbers, others)):  # the comma was in a number
        return 0
    score = min(numbers, 2) - any(_BROKEN_NUMBERS.fullmatch(cell) for cell in others)
    return score * (3 if numbers > 1 else 1)  # a title may hold one number too


def _is_amount(cell: str) -> bool:
    """`400 -2` is two numbers, not a range."""
    return is_number(cell) or (bool(parts_of(cell)) and not _is_row_of_numbers(cell))


def _is_row_of_numbers(cell: str) -> bool:
    words = _split_at_spaces(cell)
    return len(words) > 1 and all(map(is_number, words))


def split_lines(lines: Sequence[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row's line number and cells. A quoted cell may run over a few lines."""
    index = 0
    while index < len(lines):
        line, length = lines[index], 1
        if line.count('"') % 2 and separator != " ":
            length = _quoted_length(lines[index : index + _LINES_IN_A_CELL], separator)
            line = "\n".join(lines[index : index + length])
        yield index + 1, split_line(line, separator)
        index += length


def _quoted_length(lines: Sequence[str], separator: str) -> int:
    """How many lines the first row takes. A quote that never closes is just a character."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        next(reader)
    except csv.Error:
        return 1
    return reader.line_num


def split_line(line: str, separator: str) -> list[str]:
    if separator == " ":
        return _split_at_spaces(line)
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def _split_at_spaces(line: str) -> list[str]:
    """A unit stays with the word before it, and so do the words of a column set off by gaps."""
    if not _LETTER.search(line):
        return [cell for cell in line.replace("\t", " ").split(" ") if cell]
    blocks = re.split(r"[ \t]{2,}|\t", line.strip())
    cells: list[str] = []
    for block in blocks:
        found = [word.strip('"') for word in _WORD.findall(block)]
        if len(blocks) > 1 and sum(map(is_number, found)) < 2:
            found = [" ".join(found)]
        for word in found:
            follows_number = bool(cells) and cells[-1][-1:].isdigit()
            in_brackets = len(blocks) == 1 and word[:1] in ("(", "[") and unit_named(word)
            is_unit = (follows_number and len(word) > 1 and unit_named(word)) or in_brackets
            if len(cells) > 1 and cells[-1].lower() == "in" and unit_named(word):  # f in MHz
                cells[-2:] = [f"{cells[-2]} in {word}"]
            elif cells and is_unit and not (in_brackets and unit_named(cells[-1])):
                cells[-1] += f" {word}"
            else:
                cells.append(word)
    return cells
