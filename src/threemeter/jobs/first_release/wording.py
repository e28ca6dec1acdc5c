"""Which differences from a document of version 0.1.0 are only additions or other words."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from importlib import resources
from typing import Any

from threemeter.record.compare import ABSENT, Difference

_FIRST = tomllib.loads(resources.files(__package__).joinpath("wording.toml").read_text("utf-8"))
_KEYS = {parent: frozenset(keys.split()) for parent, keys in _FIRST["keys"].items()}
_STEPS = re.compile("|".join(_FIRST["steps"]), re.DOTALL)
#: Explanations. Verdicts, conclusions, clauses and figures are not among them.
_PROSE = re.compile(r"(notes|unchecked)\[\d+\]$|headroom\.summary$|steps\[\d+\]\.(formula|symbol)$")


def wrote(stored: Any, parent: str = "result") -> bool:
    """Whether a result has no key that came later. The version that it names proves nothing."""
    if isinstance(stored, list):
        return all(wrote(item, parent) for item in stored)
    if not isinstance(stored, Mapping) or parent not in _KEYS:
        return True
    return stored.keys() <= _KEYS[parent] and all(wrote(stored[key], key) for key in stored)


def mismatches(found: Iterable[Difference]) -> list[Difference]:
    """Return the differences that no addition or rewording explains."""
    found = list(found)
    new_formulas = tuple(
        one.key.replace(".formula", ".inputs.") for one in found if one.key.endswith(".formula")
    )

    def is_renamed_symbol(one: Difference) -> bool:
        return one.key.startswith(new_formulas) and ABSENT in (one.stored, one.recomputed)

    excuses = (_is_prose, _is_addition, _is_listed_rewording, is_renamed_symbol)
    return [one for one in found if not any(excuse(one) for excuse in excuses)]


def _is_prose(one: Difference) -> bool:
    return bool(_PROSE.search(one.key))


def _is_addition(one: Difference) -> bool:
    if one.stored is not ABSENT:
        is_read_now = re.search(r"saved_traces\[\d+\]\.rbw_hz$", one.key)  # from any make's header
        return one.stored is None and (one.recomputed is ABSENT or bool(is_read_now))
    parent, key = ["result", *re.sub(r"\[\d+\]", "", one.key).split(".")][-2:]
    if one.key.endswith("]"):
        if key == "steps":
            return not _STEPS.fullmatch(one.recomputed["label"])
        return key == "inputs" and one.recomputed["key"] not in _FIRST["inputs"].split()
    if key in _FIRST["only"] and parent != "tests":
        return not _FIRST["only"][key].items() <= one.owner.items()
    if key == "max_gain_dbi":  # given only where the gain was assumed, which the key does not show
        return True
    had_no_value = key in _FIRST["optional"].split() and one.recomputed in (None, [])
    return had_no_value or key not in _KEYS.get(parent, [key])


def _is_listed_rewording(one: Difference) -> bool:
    if not isinstance(text := one.recomputed, str):
        return False
    for pattern, words in _FIRST["reworded"].items():
        text = re.sub(pattern, words, text)
    return bool(text == one.stored)
