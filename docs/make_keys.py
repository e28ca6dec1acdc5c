"""Write keys.md from the models of the input files: `python docs/make_keys.py`."""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path

from threemeter.inputs.chamber import Chamber
from threemeter.inputs.keys import Key, keys_of
from threemeter.inputs.lab import Lab
from threemeter.inputs.plan import Plan
from threemeter.inputs.vocabulary import Vocabulary

PAGE = Path(__file__).with_name("keys.md")
_TOP = """\
<!-- Made by make_keys.py from the docstrings in src/threemeter/inputs. Edit those. -->

# Every key

A plan, a chamber file and the lab's settings are [TOML](https://toml.io) files, which any text
editor writes. A key's unit is the end of its name. A number may also be text in quotes, in any form
that [a table's cell](tables.md#cells) takes, such as `"0.5 cm"`. An unknown key is an error.

A `[[table]]` in double brackets may be repeated. Keys for the top of a file stand above its first
table. A Windows path is read as typed, so `file = "C:\\temp\\new.csv"` holds no tab.

[Transmitter keys](#transmitter-keys) · [Plan](#plan) · [Chamber file](#chamber-file) ·
[Lab settings](#lab-settings)
"""
_TRANSMITTER = """\
These stand in a `[[transmitter]]`, or at the top of the plan for all transmitters. The same names
are arguments of `threemeter.evaluate`; most are also columns of a table and, with dashes, flags of
`threemeter evaluate`.
"""
_PLAN = """\
Besides the [transmitter keys](#transmitter-keys):
"""
_CHAMBER = """\
[Setting up a chamber](chamber.md) has an example.
"""
_LAB = """\
They are read from `--lab FILE`, else from the file that `THREEMETER_LAB` names, else from
`lab.toml` in `%LOCALAPPDATA%\\threemeter` (Linux: `~/.config/threemeter`; macOS:
`~/Library/Application Support/threemeter`).
"""
_LINKED = {
    "rules": "[rules](rules.md)",
    "compared": "[figures](rules.md#unchecked-figures)",
    "headings": "[headings](tables.md#your-own-headings)",
    "simulation": "[a scenario](developers/simulator.md)",
}
_SHAPES = {"one": "{}", "pair": "two: {}", "list": "list: {}", "lists": "lists: {}"}


def page() -> str:
    shared = keys_of(Vocabulary)
    parts = (
        ("Transmitter keys", _TRANSMITTER, "transmitter.", shared),
        ("Plan", _PLAN, "", keys_of(Plan)),
        ("Chamber file", _CHAMBER, "", keys_of(Chamber)),
        ("Lab settings", _LAB, "", keys_of(Lab)),
    )
    lines = [_TOP]
    for title, words, prefix, keys in parts:
        lines += [f"## {title}\n", words]
        lines += _tables(keys, prefix, shared if title == "Plan" else (), {})
    return "\n".join(lines)


def _tables(
    keys: Iterable[Key], prefix: str, told: tuple[Key, ...], seen: dict[object, str]
) -> Iterator[str]:
    """The plain keys, then each table. `told` are left out; `seen` has the tables so far."""
    own = [key for key in keys if key not in told]
    yield "| Key | Takes | Default | Meaning |\n|---|---|---|---|"
    yield from (_row(key) for key in own if not key.keys)
    yield ""
    for key in (key for key in own if key.keys):
        name = f"[{prefix}{key.name}]" if key.shape == "one" else f"[[{prefix}{key.name}]]"
        yield f"### `{name}`\n"
        if (first := seen.setdefault(key.keys, name)) != name:
            yield f"{key.help} The keys are those of `{first}`.\n"
        else:
            yield f"{key.help}\n"
            inner = told if key.name == "transmitter" else ()
            yield from _tables(key.keys, f"{prefix}{key.name}.", inner, seen)


def _row(key: Key) -> str:
    choices = ", ".join(f"`{choice}`" for choice in key.choices)
    kind = {"switch": "true or false"}.get(key.kind, key.kind)
    takes = _SHAPES[key.shape].format(_LINKED.get(key.name) or choices or kind)
    return f"| `{key.name}` | {takes} | {_default(key)} | {key.help} |"


def _default(key: Key) -> str:
    def as_typed(value: object) -> str:
        if isinstance(value, tuple):
            return f"[{', '.join(map(as_typed, value))}]"
        return f"{value:g}" if isinstance(value, float) else json.dumps(value)

    if key.required:
        return "required"
    return "" if key.default is None else f"`{as_typed(key.default)}`"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
