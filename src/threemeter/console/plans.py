"""The plans that the page can open, and plans that a program hands over as keys."""

import re
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomli_w

from threemeter.console.drafts import HERE, PLANS, kept, place_of
from threemeter.console.options import Options
from threemeter.console.places import inside, write_new
from threemeter.errors import Fault, InputError
from threemeter.formats.text import decode
from threemeter.inputs.plan import Plan, load_plan, parse_plan
from threemeter.inputs.toml import parse_toml, read_toml
from threemeter.inputs.vocabulary import Vocabulary
from threemeter.jobs.preflight import require_ready
from threemeter.record.folder import RunFolder
from threemeter.record.inputs import PLAN, ChamberFile, beside
from threemeter.record.listing import list_runs


def as_typed(plan: Plan) -> dict[str, Any]:
    """Its keys, with the defaults handed to the transmitters, where the form has them."""
    keys = plan.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    return {key: value for key, value in keys.items() if key not in Vocabulary.model_fields}


def parsed(typed: dict[str, Any], options: Options, source: str = "The plan") -> Plan:
    def locate(text: str) -> Path:
        return beside(place_of(options, "plan", None)[1], text)

    return parse_plan(typed, source, headings=options.load_lab().headings, locate=locate)


def require_measurable(plan: Plan, bench: ChamberFile, allow_overdue: bool) -> None:
    """A transmitter's fault is placed by its number, as the form places it."""
    try:
        require_ready(plan, bench, operator=True, allow_overdue=allow_overdue)
    except InputError as error:
        error.faults = tuple(_numbered(fault, plan) for fault in error.faults)
        raise


def _numbered(fault: Fault, plan: Plan) -> Fault:
    name, _, key = fault.where.rpartition(": ")
    for number, transmitter in enumerate(plan.transmitter, 1):
        if transmitter.name == name:
            return replace(fault, where=f"transmitter[{number}].{key}")
    return fault


def file_name(title: str | None, ending: str = "plan") -> str:
    return "-".join([*re.findall(r"[a-z0-9]+", (title or "").lower()[:40]), ending]) + ".toml"


def save(plan: Plan, out: Path) -> Path:
    """Under a name of its own, so that no plan is overwritten."""
    path = out / PLANS / file_name(plan.device.name or plan.device.model)
    return write_new(out, path, tomli_w.dumps(as_typed(plan)).encode("utf-8"))


def is_needed_as_it_is(out: Path, path: Path) -> bool:
    """A run that was broken off can only go on while its plan file is unchanged."""
    for row in list_runs(out, verdict="broken-off"):
        with suppress(InputError, KeyError):
            if Path(RunFolder(Path(row["path"])).header["inputs"][PLAN]["from"]) == path.resolve():
                return True
    return False


def earlier(out: Path) -> list[dict[str, str]]:
    """The saved plans and those of runs, the newest first."""
    found = [(path, path.name, "Saved plans") for path in out.glob(f"{PLANS}/*.toml")]
    found += [(path, path.parents[1].name, "Plans of runs") for path in out.glob(f"*/{PLAN}")]
    found = [entry for entry in found if entry[0].is_file()]
    found.sort(key=lambda entry: entry[0].stat().st_mtime, reverse=True)
    return [
        {"name": path.relative_to(out).as_posix(), "label": label, "group": group}
        for path, label, group in found
    ]


def to_open(options: Options) -> list[dict[str, str]]:
    """The unsaved drafts, the plans in the console's folder, and the earlier ones."""
    found = []
    for draft, changed_s in kept(options, "plan"):
        device = draft.values.get("device")
        title = (isinstance(device, dict) and device.get("name")) or draft.name or "No name"
        label = f"{title}, {time.strftime('%Y-%m-%d %H:%M', time.localtime(changed_s))}"
        found.append({"name": draft.id, "label": label, "group": "Unsaved drafts"})
    for path in sorted(options.folder.glob("*.toml")):
        with suppress(InputError):
            if read_toml(path).keys() & {"transmitter", "frequency_mhz", "table"}:
                found.append({"name": HERE + path.name, "label": path.name, "group": "This folder"})
    return found + earlier(options.out)


def opened(out: Path, name: str) -> Plan:
    if not name.endswith(".toml"):
        raise InputError(f"{name} is not a plan file.")
    return load_plan(inside(out, name))


def uploaded(name: str, data: bytes, options: Options) -> Plan:
    return parsed(parse_toml(decode(data, name)[0], name), options, name)
