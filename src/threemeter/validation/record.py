"""The validation record: every check, with what it was run on."""

import importlib.metadata
import platform
import re
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from threemeter.record.folder import now
from threemeter.record.inputs import software
from threemeter.validation.chambers import BENCHES, run_chamber
from threemeter.validation.vectors import Check, run_tables, run_vectors

SCOPE = (
    "This record shows that the installed software gives known answers. The instruments were "
    "simulated: it says nothing of a real instrument, antenna or site."
)


def validate(began: Callable[[str], None] = lambda _: None) -> dict[str, Any]:
    """`began` gets the title of each part as it starts."""
    parts: dict[str, Callable[[], Iterable[Check]]] = {
        "Test vectors": run_vectors,
        "Published tables, mW": run_tables,
        **{f"Simulated chamber, {name}": partial(run_chamber, name) for name in BENCHES},
    }
    checks = []
    for title, run in parts.items():
        began(title)
        checks += [{"group": title, **check._asdict()} for check in run()]
    return {
        "format": 1,
        "ok": all(check["passed"] for check in checks),
        "date": now(),
        "software": software(),
        "python": f"{platform.python_implementation()} {platform.python_version()}",
        "system": platform.platform(),
        "dependencies": _dependencies(),
        "scope": SCOPE,
        "checks": checks,
    }


def _dependencies() -> dict[str, str]:
    required = importlib.metadata.requires("threemeter") or ()
    names = (re.split(r"[^\w.-]", line)[0] for line in required if "extra ==" not in line)
    return {name: _version(name) for name in names}


def _version(name: str) -> str:
    try:
        return importlib.metadata.version(name)
    except importlib.metadata.PackageNotFoundError:
        return "not installed"
