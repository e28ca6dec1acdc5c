"""Changing the keys of a TOML text, while its comments and its layout stay."""

import datetime
import difflib
import itertools
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import tomli_w
import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT, Table

from threemeter.errors import InputError
from threemeter.inputs.toml import parse_toml, strict_toml

Values = dict[str, Any]


def plain(value: Any) -> Any:
    """Return a TOML value as JSON can carry it: a date or an infinity becomes text."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [plain(item) for item in value]
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def edited(text: str, values: Values) -> str:
    """Return the text with just these values. It is read back before it is believed."""
    for candidate in _candidates(strict_toml(text), values):
        with suppress(InputError):
            if plain(parse_toml(candidate, "")) == plain(values):
                return candidate
    raise InputError(
        "These values would not read back from a file as they were typed, so nothing is saved.",
        "Take out any line break or tab in a text that ends like a file's name.",
    )


def _candidates(text: str, values: Values) -> Iterator[str]:
    """The first keeps the layout. The others are for a layout that cannot take the change."""
    with suppress(TOMLKitError, ValueError, TypeError):
        document = tomlkit.parse(text)
        _update(document, plain(document.unwrap()), values)
        yield _with_lost_comments(text, tomlkit.dumps(document))
    afresh = tomli_w.dumps(values)
    yield _with_lost_comments(text, afresh)
    yield "".join(f"{line}\n" for line in text.split("\n") if _is_comment(line)) + afresh


def _update(table: Any, old: Values, new: Values) -> None:
    for key in old.keys() - new.keys():
        del table[key]
    for key, value in new.items():
        if key not in old:
            _add(table, key, value)
        elif isinstance(value, dict) and isinstance(old[key], dict):
            _update(table[key], old[key], value)
        elif _are_rows(value) and _are_rows(old[key]):
            _update_rows(table[key], old[key], value)
        elif plain(value) != old[key]:
            table[key] = value


def _add(table: Any, key: str, value: Any) -> None:
    tail = _take_tail(table)
    table[key] = value
    _last_body(table).extend(tail)


def _update_rows(rows: Any, old: list[Values], new: list[Values]) -> None:
    origins = _origins(old, plain(new))
    for index, origin in origins.items():
        _update(rows[origin], old[origin], new[index])
    for origin in sorted(set(range(len(old))) - set(origins.values()), reverse=True):
        if origin + 1 < len(rows) and (tail := _take_tail(rows[origin])):
            above = "".join(item.as_string() for _, item in tail).lstrip("\n")
            rows[origin + 1].trivia.indent = above + rows[origin + 1].trivia.indent
        del rows[origin]
    for index, row in enumerate(new):
        if index not in origins:
            tail = _take_tail(rows[index - 1]) if index else []
            rows.insert(index, row)
            if tail:
                rows[index].trivia.indent = "\n"
                _last_body(rows[index]).extend(tail)


def _take_tail(table: Any) -> list[Any]:
    """Take off the comments that end a table. They are about what follows, and stay with that."""
    body, tail = _last_body(table), list[Any]()
    while body and body[-1][0] is None and body[-1][1].as_string():
        tail.insert(0, body.pop())
    return tail


def _last_body(table: Any) -> list[Any]:
    body = table.value.body if isinstance(table, Table) else []
    last = body[-1][1] if body else None
    if isinstance(last, AoT) and last:
        last = last[-1]
    return _last_body(last) if isinstance(last, Table) else body


def _are_rows(value: object) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(v, dict) for v in value)


def _origins(old: list[Values], new: list[Values]) -> dict[int, int]:
    """For each new row, the old one that it is most like. Rows keep their order."""

    def likeness(pair: tuple[int, int]) -> tuple[int, int]:
        row, origin = new[pair[0]], old[pair[1]]
        return sum(origin.get(key) == value for key, value in row.items()), -abs(pair[0] - pair[1])

    found: dict[int, int] = {}
    pairs = itertools.product(range(len(new)), range(len(old)))
    for index, origin in sorted(pairs, key=likeness, reverse=True):
        if index not in found and all((index - a) * (origin - b) > 0 for a, b in found.items()):
            found[index] = origin
    return found


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith("#")


def _with_lost_comments(before: str, after: str) -> str:
    """Put back the lines of comment that went with a table that was removed."""
    old, new = before.split("\n"), after.split("\n")
    lost = Counter(filter(_is_comment, old)) - Counter(new)
    lines = []
    for tag, a, b, c, d in difflib.SequenceMatcher(None, old, new).get_opcodes():
        lines += [line for line in old[a:b] if tag != "equal" and line in lost] + new[c:d]
    return "\n".join(lines)


def merged(base: Any, mine: Any, theirs: Any) -> Any:
    """Return both sets of changes to `base`. Where they meet, mine counts. None is no value."""
    if mine == base:
        return theirs
    if isinstance(mine, dict) and isinstance(theirs, dict):
        was: Mapping[str, Any] = base if isinstance(base, dict) else {}
        both = {key: merged(was.get(key), mine.get(key), theirs.get(key)) for key in theirs | mine}
        return {key: value for key, value in both.items() if value is not None}
    if _are_rows(theirs) and (mine is None or mine == [] or _are_rows(mine)):
        return _merged_rows(base if _are_rows(base) else [], mine or [], theirs)
    return mine


def _merged_rows(base: list[Values], mine: list[Values], theirs: list[Values]) -> list[Values]:
    my_origins, their_origins = _origins(base, mine), _origins(base, theirs)
    my_rows = {origin: mine[index] for index, origin in my_origins.items()}
    rows = []
    for index, row in enumerate(theirs):
        if (origin := their_origins.get(index)) is None:
            rows.append(row)
        elif origin in my_rows:
            rows.append(merged(base[origin], my_rows.pop(origin), row))
    rows += [row for origin, row in my_rows.items() if row != base[origin]]
    return rows + [row for index, row in enumerate(mine) if index not in my_origins]
