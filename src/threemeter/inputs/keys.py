"""Every key of a plan, chamber or lab file, as its model describes it: for forms and the manual.

A key's help is the docstring under it, its unit the end of its name, and its label its name in
words, unless that is listed here.
"""

import ast
import datetime
import inspect
import types
import typing
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal

from threemeter.inputs.schema import Section
from threemeter.inputs.vocabulary import TERMS
from threemeter.rules.catalog import RULES
from threemeter.rules.unchecked import UNCHECKED
from threemeter_drivers import ANALYZER_DRIVERS

Kind = Literal["text", "file", "number", "integer", "date", "switch", "table", "mapping", "any"]
#: One value; two; a list; or a list of lists.
Shape = Literal["one", "pair", "list", "lists"]

_KINDS: dict[object, Kind] = {
    str: "text",
    Path: "file",
    float: "number",
    int: "integer",
    datetime.date: "date",
    bool: "switch",
}
_FILE_KEYS = ("file", "dialect", "table")
_UNITS = {
    **{"dbuv_m": "dBµV/m", "dbuv": "dBµV", "dbm": "dBm", "dbi": "dBi", "db": "dB", "mw": "mW"},
    **{"mhz": "MHz", "khz": "kHz", "m": "m", "cm": "cm", "mm": "mm", "s": "s", "us": "µs"},
    **{"deg": "°", "c": "°C", "percent": "%", "w_kg": "W/kg"},
}
_LABELS = {
    **{key: term.label for key, term in TERMS.items()},
    **{key: key.upper() for key in ("pmn", "hvin", "fvin", "hmn")},
    "ambient": "Ambient sweep",
    "bandwidth_99_khz": "99 % bandwidth",
    "correction": "Corrections",
    "duty": "Duty cycle reading",
    "fcc_id": "FCC ID",
    "flip_s": "Polarization change",
    "half_width_db": "Half-width",
    "ic": "IC number",
    "k": "Coverage factor k",
    "measure": "Measure, though a power is given",
    "number": "Report number",
    "path": "Receive paths",
    "photo": "Photographs",
    "quasi_peak_dbuv_m": "Quasi-peak",
    "resource": "Address",
    "rss102_interpolate_distance": "RSS-102: interpolate distance",
    "rss102_stricter_row": "RSS-102: stricter row",
    "sar_w_kg": "SAR",
    "serial": "Serial number",
    "simultaneous": "Sending together",
    "transmitter": "Transmitters",
    "uncertainty": "Uncertainty budget",
    "visa": "VISA library",
}
#: Keys whose usual values stand in a list of their own, not in their type.
_CHOICES = {
    "rules": tuple(RULES),
    "compared": tuple(UNCHECKED),
    "driver": tuple(ANALYZER_DRIVERS),
    "visa": ("@py", "@ivi"),
}


@dataclass(frozen=True, kw_only=True)
class Key:
    name: str
    label: str
    unit: str
    help: str
    kind: Kind
    shape: Shape
    required: bool
    default: object
    choices: tuple[str, ...]
    #: Those of a table.
    keys: tuple["Key", ...]


def label_and_unit(name: str) -> tuple[str, str]:
    suffix = next((end for end in _UNITS if name.endswith(f"_{end}")), "")
    words = name.removesuffix(f"_{suffix}").replace("_", " ").capitalize()
    return _LABELS.get(name, words), _UNITS.get(suffix, "")


@cache
def keys_of(model: type[Section]) -> tuple[Key, ...]:
    keys = []
    for name, field in model.model_fields.items():
        shape, item = _shape_of(field.annotation)
        label, unit = label_and_unit(name)
        kind, is_choice = _kind_of(name, item), typing.get_origin(item) is Literal
        has_default = not (field.is_required() or field.default_factory)
        key = Key(
            name=name,
            label=field.title or label,
            unit=unit,
            help=_docstrings(model).get(name, ""),
            kind=kind,
            shape=shape,
            required=field.is_required(),
            default=field.default if has_default and field.default not in ((), "") else None,
            choices=typing.get_args(item) if is_choice else _CHOICES.get(name, ()),
            keys=keys_of(item) if kind == "table" else (),
        )
        keys.append(key)
    return tuple(keys)


@cache
def _docstrings(model: type[Section]) -> dict[str, str]:
    """Return the docstring under each key. Pydantic would read them at every command's start."""
    found: dict[str, str] = {}
    if model is Section:
        return found
    for base in reversed(model.__bases__):
        found |= _docstrings(base)
    [definition] = ast.parse(inspect.getsource(model)).body
    for pair in pairwise(ast.iter_child_nodes(definition)):
        match pair:
            case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                found[name] = inspect.cleandoc(text)
    return found


def _bare(annotation: Any) -> Any:
    """Return the type without its validators, and without `| None`."""
    while typing.get_origin(annotation) in (Annotated, typing.Union, types.UnionType):
        annotation = typing.get_args(annotation)[0]
    return annotation


def _shape_of(annotation: Any) -> tuple[Shape, Any]:
    """Return the shape, and the type of each value in it."""
    bare = _bare(annotation)
    if typing.get_origin(bare) is not tuple:
        return "one", bare
    first, last = typing.get_args(bare)
    inner, item = _shape_of(first)
    return "lists" if inner != "one" else "list" if last is ... else "pair", item


def _kind_of(name: str, item: Any) -> Kind:
    if isinstance(item, type) and issubclass(item, Section):
        return "table"
    if typing.get_origin(item) is dict:
        return "mapping" if _bare(typing.get_args(item)[1]) is str else "any"
    return "file" if name in _FILE_KEYS else _KINDS.get(item, "text")
