"""Where a stored document differs from the same document computed again."""

import math
from collections.abc import Iterator, Mapping
from difflib import SequenceMatcher
from itertools import zip_longest
from typing import Any, NamedTuple

#: Far above the last bits in which two machines differ, and far below any printed digit.
_RELATIVE, _ABSOLUTE = 1e-6, 1e-9
#: An item of a list is known by these, so that one more item does not shift all the others.
_IDENTITY = ("key", "label", "rule", "name")
ABSENT = object()


class Difference(NamedTuple):
    #: As in `transmitters[0].findings[1].verdict`.
    key: str
    stored: Any
    recomputed: Any
    #: The stored object that has, or lacks, the key.
    owner: Any = None


def differences(stored: Any, recomputed: Any, slack: float = _ABSOLUTE) -> Iterator[Difference]:
    """`slack` is the least difference that counts; for rounded figures, their last digit."""

    def walk(old: Any, new: Any, where: str, owner: Any = None) -> Iterator[Difference]:
        if isinstance(old, Mapping) and isinstance(new, Mapping):
            for key in {**old, **new}:
                inner = f"{where}.{key}".lstrip(".")
                yield from walk(old.get(key, ABSENT), new.get(key, ABSENT), inner, old)
        elif isinstance(old, list) and isinstance(new, list):
            for index, one, other in _paired(old, new):
                yield from walk(one, other, f"{where}[{index}]")
        elif not _same(old, new, slack):
            yield Difference(where, old, new, owner)

    return walk(stored, recomputed, "")


def shown(value: Any) -> str:
    if value is ABSENT:
        return "absent"
    if isinstance(value, list | dict):
        return f"{len(value)} {'item' if len(value) == 1 else 'items'}"
    return f"{value:.10g}" if isinstance(value, float) else repr(value)[:200]


def _paired(old: list[Any], new: list[Any]) -> Iterator[tuple[int, Any, Any]]:
    """Yield each stored item's index, the item, and its counterpart. Either may be ABSENT."""

    def identity(item: Any) -> str:
        if isinstance(item, dict):
            return str([item.get(key) for key in _IDENTITY])
        return item if isinstance(item, str) else ""

    blocks = [("", 0, len(old), 0, len(new))]
    if len(old) != len(new) and len(new) < 500:  # matching takes the square of the length
        matcher = SequenceMatcher(None, [*map(identity, old)], [*map(identity, new)], False)
        blocks = [*matcher.get_opcodes()]
    for _, start, end, new_start, new_end in blocks:
        pairs = zip_longest(old[start:end], new[new_start:new_end], fillvalue=ABSENT)
        yield from ((index, *pair) for index, pair in enumerate(pairs, start))


def _same(old: Any, new: Any, slack: float) -> bool:
    if {type(old), type(new)} <= {int, float} and abs(old) < 1e300:
        return math.isclose(old, new, rel_tol=_RELATIVE, abs_tol=slack)
    return bool(type(old) is type(new) and old == new)
