"""Plans between the form and ordinary plan files, which are kept in the runs folder."""

import itertools
import re
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomli_w

from threemeter.console.stored import inside
from threemeter.errors import Fault, InputError
from threemeter.formats.atomic import write_whole
from threemeter.inputs.plan import Plan, load_plan, parse_plan
from threemeter.inputs.vocabulary import Vocabulary
from threemeter.jobs.preflight import require_ready
from threemeter.record.inputs import PLAN, ChamberFile

_FOLDER = "plans"


def as_typed(plan: Plan) -> dict[str, Any]:
    """Its keys, with the defaults handed to the transmitters, where the form has them."""
    keys = plan.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    return {key: value for key, value in keys.items() if key not in Vocabulary.model_fields}


def parsed(typed: dict[str, Any]) -> Plan:
    return parse_plan(typed, "The plan")


def ready(typed: dict[str, Any], bench: ChamberFile, allow_overdue: bool) -> Plan:
    """The plan, if this bench can measure it. A transmitter's fault is placed by its number."""
    plan = parsed(typed)
    try:
        require_ready(plan, bench, operator=True, allow_overdue=allow_overdue)
    except InputError as error:
        error.faults = tuple(_numbered(fault, plan) for fault in error.faults)
        raise
    return plan


def _numbered(fault: Fault, plan: Plan) -> Fault:
    name, _, key = fault.where.rpartition(": ")
    for number, transmitter in enumerate(plan.transmitter, 1):
        if transmitter.name == name:
            return replace(fault, where=f"transmitter[{number}].{key}")
    return fault


def save(plan: Plan, out: Path) -> Path:
    """No plan is overwritten, because a broken run can only go on with its own."""
    data = tomli_w.dumps(as_typed(plan)).encode("utf-8")
    title = plan.device.name or plan.device.model or ""
    stem = "-".join([*re.findall(r"[a-z0-9]+", title.lower()[:40]), "plan"])
    for number in itertools.count(1):
        path = out / _FOLDER / (f"{stem}.toml" if number == 1 else f"{stem}-{number}.toml")
        if not path.exists():
            write_whole(path, data)
        if path.is_file() and path.read_bytes() == data:
            break
    return path


def earlier(out: Path) -> list[dict[str, str]]:
    """The saved plans and those of runs, the newest first."""
    found = [(path, path.name, "Saved plans") for path in out.glob(f"{_FOLDER}/*.toml")]
    found += [(path, path.parents[1].name, "Plans of runs") for path in out.glob(f"*/{PLAN}")]
    found = [entry for entry in found if entry[0].is_file()]
    found.sort(key=lambda entry: entry[0].stat().st_mtime, reverse=True)
    return [
        {"name": path.relative_to(out).as_posix(), "label": label, "group": group}
        for path, label, group in found
    ]


def opened(out: Path, name: str) -> Plan:
    if not name.endswith(".toml"):
        raise InputError(f"{name} is not a plan file.")
    return load_plan(inside(out, name))


def uploaded(name: str, data: bytes) -> Plan:
    """A file that the operator chose in the browser, read as any other plan file is."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "plan.toml"
        path.write_bytes(data)
        try:
            return load_plan(path)
        except InputError as error:
            raise InputError(error.cause.replace(str(path), name), error.remedy) from error
