"""Runs the test vectors and the published tables through the same code that judges a device."""

import tomllib
from collections.abc import Iterator, Mapping
from decimal import Decimal
from importlib import resources
from typing import Any, NamedTuple

from threemeter.analysis.corrections import Applied
from threemeter.analysis.power import DBM_TO_DBUV
from threemeter.inputs.plan import parse_plan
from threemeter.inputs.vocabulary import LEVEL_KEYS
from threemeter.result.judge import judge


class Check(NamedTuple):
    name: str
    expected: float | str
    #: None if the result has no such figure.
    obtained: float | str | None
    tolerance: float
    passed: bool


def run_vectors() -> Iterator[Check]:
    for vector in _bundled("vectors.toml")["vector"]:
        figures = _field(**vector["reading"]) if "reading" in vector else _judged(vector)
        for path, expected in vector["expect"].items():
            name = f"Vector {vector['number']}, {vector['title']}: {path}"
            yield check(name, expected, look_up(figures, path))


def run_tables() -> Iterator[Check]:
    for table in _bundled("tables.toml")["table"]:
        for frequency_mhz, row in table["rows"].items():
            for separation_mm, printed_mw in zip(range(5, 55, 5), row, strict=True):
                if printed_mw == "-":
                    continue
                given = {
                    "rules": [table["rule"]],
                    "frequency_mhz": int(frequency_mhz),
                    "separation_mm": separation_mm,
                }
                figures = _judged({"number": table["title"], "given": given})
                name = f"{table['title']}: {frequency_mhz} MHz, {separation_mm} mm"
                obtained_mw = look_up(figures, table["figure"])
                yield within(name, printed_mw, obtained_mw, table["tolerance_mw"])


def within(name: str, expected: float, obtained: Any, tolerance: float) -> Check:
    passed = obtained is not None and abs(obtained - expected) <= tolerance
    return Check(name, expected, obtained, tolerance, passed)


def check(name: str, expected: str, obtained: Any) -> Check:
    if name.endswith("verdict"):
        return Check(name, expected, obtained, 0.0, obtained == expected)
    last_digit = 10.0 ** int(Decimal(expected).as_tuple().exponent)
    tolerance = 0.0 if name.endswith("value_rounded") else last_digit
    return within(name, float(expected), obtained, tolerance)


def _bundled(name: str) -> dict[str, Any]:
    return tomllib.loads(resources.files("threemeter.validation").joinpath(name).read_text("utf-8"))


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


def look_up(figures: Any, path: str) -> Any:
    try:
        for part in path.split("."):
            figures = figures[int(part) if part.isdecimal() else part]
    except LookupError:
        return None
    return figures
