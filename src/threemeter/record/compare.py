"""Where a stored document differs from the same document computed again."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

#: Far above the last bits in which two machines differ, and far below any printed digit.
_RELATIVE, _ABSOLUTE = 1e-6, 1e-9
#: Keys, alone or under a parent, whose text a later version may put in other words.
_WORDING = frozenset(
    (
        *("notes", "run_notes", "conclusion", "statement", "simultaneous_statement", "summary"),
        *("label", "title", "clause", "edition", "reason", "compared", "compared_because"),
        *("purpose", "unchecked", "file_format", "steps.symbol", "steps.formula", "tests.name"),
    )
)
#: A later version may add keys to a result, but these were always there.
_ESSENTIAL = frozenset(
    ("ok", "simulated", "transmitters", "simultaneous", "findings", "verdict", "measurement")
)
_ABSENT = object()


class Difference(NamedTuple):
    key: str
    stored: str
    recomputed: str
    #: Whether it is only in the wording, or a key that the stored document does not have yet.
    harmless: bool


def differences(stored: Any, recomputed: Any, slack: float = _ABSOLUTE) -> Iterator[Difference]:
    """`slack` is the least difference that counts; for rounded figures, their last digit."""

    def walk(old: Any, new: Any, where: str, key: str, parent: str) -> Iterator[Difference]:
        if old == new and type(old) is type(new):
            return
        if key in _WORDING or f"{parent}.{key}" in _WORDING:
            yield Difference(where, _shown(old), _shown(new), True)
        elif isinstance(old, dict) and isinstance(new, dict):
            for name in {**old, **new}:
                inner = f"{where}.{name}".lstrip(".")
                yield from walk(old.get(name, _ABSENT), new.get(name, _ABSENT), inner, name, key)
        elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
            for index, (one, other) in enumerate(zip(old, new, strict=True)):
                yield from walk(one, other, f"{where}[{index}]", key, parent)
        elif not _close(old, new, slack):
            added = old is _ABSENT and key not in _ESSENTIAL
            yield Difference(where, _shown(old), _shown(new), added)

    return walk(stored, recomputed, "", "", "")


def _close(old: Any, new: Any, slack: float) -> bool:
    if {type(old), type(new)} <= {int, float} and abs(old) < 1e300:
        return math.isclose(old, new, rel_tol=_RELATIVE, abs_tol=slack)
    return all(value is None or value is _ABSENT for value in (old, new))


def _shown(value: Any) -> str:
    if value is _ABSENT:
        return "absent"
    if isinstance(value, list | dict):
        return f"{len(value)} {'item' if len(value) == 1 else 'items'}"
    return f"{value:.10g}" if isinstance(value, float) else repr(value)[:100]
