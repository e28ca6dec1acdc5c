"""The validation record as plain text: a summary, and the whole for an auditor to file."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

Record = Mapping[str, Any]


def summary(record: Record) -> Iterator[str]:
    checks = record["checks"]
    for title, own in _groups(checks):
        yield f"{title:<36}{sum(check['passed'] for check in own):>4} of {len(own)} agree"
    failed = [check for check in checks if not check["passed"]]
    for check in failed:
        expected, obtained = _figure(check["expected"]), _figure(check["obtained"])
        yield f"MISMATCH  {check['name']}: expected {expected}, obtained {obtained}"
    if failed:
        yield f"FAILED: {len(failed)} of {len(checks)} checks. Do not use this installation."
    else:
        yield f"PASSED: all {len(checks)} checks agree."


def whole(record: Record) -> Iterator[str]:
    yield from ("Threemeter software validation record", "")
    for key in ("date", "software", "python", "system"):
        yield f"{key.capitalize():<10}{record[key]}"
    yield from ("", textwrap.fill(record["scope"], 96), "", *summary(record), "")
    yield from (f"Reviewed by {'_' * 32}   Date {'_' * 16}", "", "Dependencies")
    yield from (f"  {name:<20}{version}" for name, version in record["dependencies"].items())
    for title, own in _groups(record["checks"]):
        yield from ("", title, _row("Result", "Expected", "Obtained", "Tolerance", "Check"))
        for check in own:
            figures = (_figure(check[key]) for key in ("expected", "obtained"))
            tolerance = _figure(check["tolerance"] or "exact")
            yield _row("ok" if check["passed"] else "MISMATCH", *figures, tolerance, check["name"])


def _groups(checks: Sequence[Record]) -> list[tuple[str, list[Record]]]:
    return [(title, list(own)) for title, own in groupby(checks, lambda check: check["group"])]


def _row(*cells: str) -> str:
    return "  {:<9}{:>20}{:>20}{:>10}  {}".format(*cells)


def _figure(value: object) -> str:
    return f"{value:.9g}" if isinstance(value, float) else "none" if value is None else str(value)
