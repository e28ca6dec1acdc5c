"""Runs the test vectors of `vectors.toml` through the same code that judges a device."""

import tomllib
from collections.abc import Iterator, Mapping
from decimal import Decimal
from importlib import resources
from typing import Any, NamedTuple

from threemeter.inputs.plan import parse_plan
from threemeter.inputs.vocabulary import LEVEL_KEYS
from threemeter.levels.corrections import Applied
from threemeter.levels.power import DBM_TO_DBUV
from threemeter.result.judge import judge


class Check(NamedTuple):
    name: str
    expected: float | str
    #: None if the result has no such figure.
    obtained: float | str | None
    tolerance: float
    passed: bool


def run_vectors() -> Iterator[Check]:
    text = resources.files("threemeter.validation").joinpath("vectors.toml").read_text("utf-8")
    for vector in tomllib.loads(text)["vector"]:
        figures = _field(**vector["reading"]) if "reading" in vector else _judged(vector)
        for path, expected in vector["expect"].items():
            name = f"Vector {vector['number']}, {vector['title']}: {path}"
            yield check(name, expected, _look_up(figures, path))


def check(name: str, expected: str, obtained: Any) -> Check:
    if name.endswith("verdict"):
        return Check(name, expected, obtained, 0.0, obtained == expected)
    last_digit = 10.0 ** int(Decimal(expected).as_tuple().exponent)
    tolerance = 0.0 if name.endswith("value_rounded") else last_digit
    passed = obtained is not None and abs(obtained - float(expected)) <= tolerance
    return Check(name, float(expected), obtained, tolerance, passed)


def _field(level_dbm: float, **corrections_db: Any) -> dict[str, float]:
    chain = Applied(**corrections_db, parts=())
    return {"field_dbuv_m": chain.field_dbuv_m(level_dbm + DBM_TO_DBUV)}


def _judged(vector: Mapping[str, Any]) -> dict[str, Any]:
    keys = {"frequency_mhz": 433.92, "separation_mm": 5, **vector["given"]}
    if keys.keys().isdisjoint(LEVEL_KEYS):
        keys["conducted_mw"] = 0.001
    if "together" in vector:
        keys["transmitter"] = [
            {"name": str(number), **own} for number, own in enumerate(vector["together"], 1)
        ]
        keys["simultaneous"] = [[transmitter["name"] for transmitter in keys["transmitter"]]]
    document = judge(parse_plan(keys, f"Vector {vector['number']}")).document
    transmitter = document["transmitters"][0]
    finding = (document["simultaneous"] or transmitter["findings"])[0]
    steps = {step["symbol"]: step["value"] for step in finding["steps"]}
    return {**steps, **transmitter, **finding}


def _look_up(figures: Any, path: str) -> Any:
    try:
        for part in path.split("."):
            figures = figures[int(part) if part.isdecimal() else part]
    except LookupError:
        return None
    return figures
