"""Correcting a finished run. The original is never touched: a derived run cites it.

The derived run has its own copy of the raw data, and lists what was changed.
"""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from threemeter.errors import Fault, InputError
from threemeter.inputs.plan import Plan, Transmitter, parse_plan, with_overrides
from threemeter.inputs.toml import read_toml
from threemeter.inputs.vocabulary import TWINS, Vocabulary
from threemeter.jobs.evaluate import SETTLED, Request, finish_or_remove, flag_of
from threemeter.record import hashes
from threemeter.record.folder import RunFolder, new_folder, open_folder
from threemeter.record.inputs import (
    PLAN,
    copy_in,
    listed_device,
    measuring,
    plan_sources,
    removed_on_failure,
    stored_plan,
    write_header,
)
from threemeter.record.keys import Change
from threemeter.result.document import Result

_COMPUTED = (hashes.HEADER, hashes.RESULT, hashes.PLOTS, hashes.SUMMARY)
_MEASURE_AGAIN = "To change what is measured, start a new run."

#: The stored `measurement` of each transmitter that was measured, by its name.
Measured = Mapping[str, Mapping[str, Any]]


def derived_folder(
    source: RunFolder, out: Path, facts: Mapping[str, Any], plan_path: Path | None = None
) -> RunFolder:
    """Make a folder with the source's raw data. `facts` replace keys of the source's header."""
    if out.resolve().is_relative_to(source.path.resolve()):
        raise InputError(f"A new run cannot be made inside {source.path}.", "Give another --out.")
    cited = {"run_id": source.header["run_id"], "hash": source.hash}
    header: dict[str, Any] = {**source.header, "redone": [], **facts, "derived_from": cited}
    replaced, sources = {*_COMPUTED}, dict[str, Path]()
    if plan_path is not None:
        copies = source.header.get("plan_files", {})
        earlier = {typed: source.file(name) for typed, name in copies.items()}
        sources, header["plan_files"] = plan_sources(plan_path, earlier)
        replaced |= {PLAN, *copies.values()}
    folder = new_folder(out, header["title"])
    with removed_on_failure(folder):
        kept = {name: copy for name, copy in header["inputs"].items() if name not in replaced}
        header["inputs"] = kept | copy_in(folder, sources)
        header["changes"] = [*header["changes"], *_changed_files(source.header, header)]
        write_header(folder, header)
        for name in hashes.data_files(source.path):
            if name not in replaced:
                folder.write(name, source.read(name))
    return folder


def evaluate_again(path: Path, request: Request, plan_path: Path | None = None) -> Result:
    """Judge a run's measurement with further flags, an amended plan, or both."""
    source = open_folder(path)
    source.require_unchanged()
    measured = {
        one["name"]: one["measurement"]
        for one in source.result.document["transmitters"]
        if one.get("measurement", {}).get("origin") == "measured"
    }
    settled = {key for one in measured.values() for key in _settled_by(one)}
    if refused := [key for key in request.overrides if key in settled]:
        faults = (
            Fault(flag_of(k), "the measurement settles it.", "Leave it out.") for k in refused
        )
        raise InputError.listing("The command line", faults)
    old_flags = source.header.get("overrides", {})
    flags = with_overrides(old_flags, request.overrides)
    facts: dict[str, Any] = {**request.facts, "overrides": flags, "measured": list(measured)}
    facts["headings"] = headings = source.header.get("headings", {}) | (
        request.lab.headings if plan_path else {}
    )
    if source.header["kind"] == "table":
        if plan_path is not None:
            raise InputError(
                f"{path} was made from a table alone, so it has no plan to amend.",
                'Evaluate a plan that names the table: table = "FILE".',
            )
        before, after = old_flags, flags
    else:
        old, names = stored_plan(source), dict[str, str]()
        if plan_path is None:
            new = stored_plan(source, flags)
        else:
            new, names, amended = _amended(
                source, old, measured, plan_path, request.overrides, headings
            )
            facts |= amended
        before, after = _values(old, names), _values(new, {})
        facts["changes"] = [
            Change(key="name", before=a, after=b) for a, b in names.items() if a != b
        ]
    before = {**before, "compared": source.header.get("compared", [])}
    after = {**after, "compared": list(request.lab.compared)}
    facts["changes"] = [*facts.get("changes", ()), *_changes(before, after)]
    return finish_or_remove(derived_folder(source, request.out, facts, plan_path), request.lab)


def _amended(
    source: RunFolder,
    old: Plan,
    measured: Measured,
    path: Path,
    new_flags: Mapping[str, Any],
    headings: Mapping[str, str],
) -> tuple[Plan, dict[str, str], dict[str, Any]]:
    """Return the amended plan, the measured transmitters' names in it, and its header keys."""
    keys = read_toml(path)
    flags = with_overrides(_flags_left(source.header.get("overrides", {}), keys, old), new_flags)
    method = old.measurement.model_dump(mode="json", exclude_unset=True)
    copies = source.header.get("plan_files", {})

    def locate(typed: str) -> Path:
        sources, names = plan_sources(path, {text: source.file(copies[text]) for text in copies})
        return sources[names[typed]]

    new = parse_plan(
        {"measurement": method, **keys}, str(path), flags=flags, headings=headings, locate=locate
    )
    names = _new_names(old, new, measured)
    new = measuring(new, names.values())
    faults = list(_remeasured(old, new, measured, names))
    if source.header["kind"] == "measured":
        faults += [
            Fault(f"measurement.{key}", _was(value, getattr(new.measurement, key)), _MEASURE_AGAIN)
            for key, value in old.measurement
            if value != getattr(new.measurement, key) and key != "pulses_us"
        ]
    # The journal may know a transmitter by any name that it has had.
    renamed = {
        first: names[last]
        for first, last in source.header.get("renamed", {}).items()
        if last in names
    }
    faults += [
        Fault(name, f"the journal knows {renamed[name]} by this name.", "Choose another.")
        for name in names.values()
        if renamed.get(name, name) != name
    ]
    if faults:
        raise InputError.listing(str(path), faults)
    facts = {"title": new.title, **listed_device(keys), "overrides": flags, "method": method}
    return new, names, {**facts, "measured": list(names.values()), "renamed": renamed | names}


def _flags_left(flags: Mapping[str, Any], keys: Mapping[str, Any], old: Plan) -> dict[str, Any]:
    """Return the source's flags for what the plan leaves open. None holds for a further radio."""
    tables = keys["transmitter"] if isinstance(keys.get("transmitter"), list) else []
    if len(tables) > len(old.transmitter) or "table" in keys:
        return {}
    stated = {key for table in (keys, *tables) if isinstance(table, dict) for key in table}
    return {key: value for key, value in flags.items() if not {key, TWINS.get(key)} & stated}


def _new_names(old: Plan, new: Plan, measured: Measured) -> dict[str, str]:
    """A measured transmitter is known by its name, or else as the only one on its frequency."""

    def unmatched(plan: Plan, other: Plan, frequency_mhz: float) -> list[str]:
        taken = {one.name for one in other.transmitter}
        same = (one.name for one in plan.transmitter if one.frequency_mhz == frequency_mhz)
        return [name for name in same if name not in taken]

    names = {one.name: one.name for one in new.transmitter if one.name in measured}
    for one in old.transmitter:
        gone, come = unmatched(old, new, one.frequency_mhz), unmatched(new, old, one.frequency_mhz)
        if one.name in measured and gone == [one.name] and len(come) == 1:
            names[one.name] = come[0]
    return names


def _remeasured(
    old: Plan, new: Plan, measured: Measured, names: Mapping[str, str]
) -> Iterator[Fault]:
    """Yield each way in which the amended transmitters contradict the measurement."""
    amended = {one.name: one for one in new.transmitter}
    for was in (one for one in old.transmitter if one.name in measured):
        if was.name not in names:
            cause = f"it was measured at {was.frequency_mhz:g} MHz, and is not in this plan."
            yield Fault(was.name, cause, f"Keep its name and frequency_mhz. {_MEASURE_AGAIN}")
            continue
        now, measurement = amended[names[was.name]], measured[was.name]
        for key in _settled_by(measurement):
            before, after = getattr(was, key), getattr(now, key)
            agrees = key == "distance_m" and after == measurement[key]
            if key in now.model_fields_set and before != after and not agrees:
                cause = f"the measurement settles it: {_was(before, after)}"
                yield Fault(f"{now.name}: {key}", cause, _MEASURE_AGAIN)
    for one in new.transmitter:
        if one.measured and one.name not in names.values():
            yield Fault(one.name, "this run did not measure it.", "Give its level in the plan.")


def _settled_by(measurement: Mapping[str, Any]) -> Iterator[str]:
    yield from (*SETTLED, "readings", "frequency_mhz", "distance_m")
    read = {**measurement, **measurement.get("timing", {})}
    keys = ("bandwidth_20db_khz", "bandwidth_99_khz", "transmission_s", "silence_s")
    yield from (key for key in keys if read.get(key) is not None)
    if "timing" in measurement:
        yield "held_s"
    if "emissions" in measurement and not measurement["untested_mhz"]:
        yield "emissions"
    if measurement.get("pulse_duty_cycle", 1) < 1:
        yield "pulse_duty_cycle"


def _was(before: object, after: object) -> str:
    def shown(value: object) -> object:
        if not isinstance(value, tuple):
            return "none" if value is None else value
        is_table = any(isinstance(item, BaseModel) for item in value)
        return f"{len(value)} declared" if is_table else list(value) or "none"

    return f"the run's plan has {shown(before)}, and this plan {shown(after)}."


def _values(plan: Plan, names: Mapping[str, str]) -> dict[str, Any]:
    """Return what the plan says under flat keys, with its transmitters under their new names."""
    values = plan.model_dump(mode="json", exclude={"transmitter", *Vocabulary.model_fields})
    for table in ("device", "report", "measurement"):
        values |= {f"{table}.{key}": value for key, value in values.pop(table).items()}
    for one in plan.transmitter:
        name = names.get(one.name, one.name)
        values[f"transmitter {name}"] = _stated(one)
    return values


def _stated(transmitter: Transmitter) -> dict[str, Any]:
    return transmitter.model_dump(mode="json", exclude={"name", "measure"})


def _changes(
    before: Mapping[str, Any], after: Mapping[str, Any], path: str = ""
) -> Iterator[Change]:
    for key in {**before, **after}:
        old, new = before.get(key), after.get(key)
        if isinstance(old, dict) and isinstance(new, dict):
            yield from _changes(old, new, f"{key}: ")
        elif isinstance(old, dict) or isinstance(new, dict):
            yield Change(key=key, before=old and "declared", after=new and "declared")
        elif old != new:
            yield Change(key=path + key, before=old, after=new)


def _changed_files(old: Mapping[str, Any], new: Mapping[str, Any]) -> Sequence[Change]:
    """Return the photographs and tables that have kept their name but not their content."""
    before, after = (
        {
            typed: header["inputs"][name]["sha256"]
            for typed, name in header.get("plan_files", {}).items()
        }
        for header in (old, new)
    )
    return [
        Change(key=f"SHA-256 of {typed}", before=before[typed], after=digest)
        for typed, digest in after.items()
        if before.get(typed, digest) != digest
    ]
