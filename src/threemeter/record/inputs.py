"""The files that a run rests on: read from the user's folders, or from the run's own copies."""

import hashlib
import importlib.metadata
import os
import re
import shutil
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from threemeter.analysis.corrections import Part
from threemeter.analysis.measurement import POLARIZATIONS
from threemeter.analysis.paths import PathChain, spurious_range_mhz
from threemeter.errors import InputError
from threemeter.formats.photos import read_photo
from threemeter.formats.text import read_bytes
from threemeter.inputs.chamber import Chamber, parse_chamber
from threemeter.inputs.paths import load_paths
from threemeter.inputs.plan import Plan, parse_plan
from threemeter.inputs.toml import read_toml
from threemeter.record.folder import RUN_FORMAT, RunFolder, new_folder, now
from threemeter.record.hashes import HEADER, LITTER
from threemeter.record.listing import device_facts, serials_of

T = TypeVar("T")
PLAN, CHAMBER = "inputs/plan.toml", "inputs/chamber.toml"


@dataclass(frozen=True)
class ChamberFile:
    """A chamber file with its tables read. `files` maps each path typed in it to the file."""

    path: Path
    chamber: Chamber
    chain: PathChain
    files: Mapping[str, Path]

    @property
    def dialects(self) -> list[Path]:
        dialect = self.chamber.analyzer.dialect
        return [] if dialect is None else [self.files[dialect]]

    def parts_for(self, plan: Plan) -> list[Part]:
        """The corrections that measuring this plan uses. InputError if they do not cover it."""
        parts = {
            part.index: part
            for transmitter in plan.transmitter
            if transmitter.measured
            for polarization in POLARIZATIONS
            for part in self.chain.at(transmitter.frequency_mhz, polarization).parts
        }
        highest_mhz = max((t.frequency_mhz for t in plan.transmitter if t.measured), default=0)
        for path in self.chain.paths if "spurious" in plan.measurement.tests else ():
            parts = {
                one.index: one for one in path.parts_in(spurious_range_mhz(highest_mhz))
            } | parts
        return [parts[index] for index in sorted(parts)]


def load_chamber(path: Path, locate: Callable[[str], Path] | None = None) -> ChamberFile:
    return chamber_from(read_toml(path), path, locate)


def chamber_from(
    keys: Mapping[str, Any], path: Path, locate: Callable[[str], Path] | None = None
) -> ChamberFile:
    """The chamber that a file at `path` with these keys describes."""
    if "transmitter" in keys and not keys.keys() & Chamber.model_fields.keys() - {"distance_m"}:
        raise InputError(f"{path} is a plan, not a chamber file.", "Give the file of the bench.")
    chamber = parse_chamber(keys, str(path))
    typed = [entry.file for entry in chamber.all_corrections]
    typed += [entry.dialect for entry in chamber.instruments.values()]
    locate = locate or (lambda text: beside(path, text))
    files = {text: locate(text) for text in typed if text is not None}
    try:
        return ChamberFile(path, chamber, load_paths(chamber, files.__getitem__), files)
    except InputError as error:
        raise InputError.listing(str(path), error.faults) from error


def with_parents(path: Path) -> list[Path]:
    """Return a file and, if it is a dialect, each file that it extends, the nearest first."""
    files = [path]
    with suppress(InputError, OSError):  # a fault in a dialect is named when that is loaded
        while b"extends" in read_bytes(files[-1]).replace(b"\0", b""):
            parent = files[-1].parent / str(read_toml(files[-1]).get("extends", ""))
            if not parent.is_file() or any(map(parent.samefile, files)):
                break
            files.append(parent)
    return files


def both(first: Callable[[], T], second: Callable[[], ChamberFile]) -> tuple[T, ChamberFile]:
    """Load two files, so that the faults of the first do not hide those of the second."""
    try:
        loaded = first()
    except InputError as error:
        try:
            second()
        except InputError as other:
            together = InputError(f"{error}\n{other}")
            together.faults = error.faults + other.faults
            raise together from other
        raise
    return loaded, second()


def start_run(
    out: Path,
    title: str,
    kind: str,
    *,
    plan: Path | None,
    chamber: ChamberFile | None,
    others: Mapping[str, Path] | None = None,
    **facts: Any,
) -> RunFolder:
    """A new folder with a copy of every input. `others` maps names in it to further files."""
    sources, plan_files = plan_sources(plan) if plan else ({}, {})
    sources |= others or {}
    copies = {}
    if chamber is not None:
        sources[CHAMBER] = chamber.path
        for number, (text, path) in enumerate(chamber.files.items(), 1):
            named = _copy_names("chamber", number, with_parents(path))
            copies[text] = next(iter(named))
            sources |= named
    folder = new_folder(out, title)
    with removed_on_failure(folder):
        header: dict[str, Any] = {"kind": kind, "title": title, "inputs": copy_in(folder, sources)}
        header |= {"chamber_files": copies, "plan_files": plan_files}
        write_header(folder, {**header, **_for_the_list(plan, chamber), **facts})
    return folder


def plan_sources(
    path: Path, earlier: Mapping[str, Path] | None = None
) -> tuple[dict[str, Path], dict[str, str]]:
    """Return the files of a sound plan by their names in a run, and those names by typed path.

    `earlier` has another run's copies, which stand in for files that are not beside the plan.
    """
    keys = read_toml(path)
    photos = [str(photo["file"]) for photo in keys.get("photo", ())]
    sources, copies = {PLAN: path}, {}
    for number, text in enumerate(dict.fromkeys(filter(None, [*photos, keys.get("table")])), 1):
        source = beside(path, text)
        if earlier and not source.exists():
            source = earlier.get(text, source)
        if text in photos:
            read_photo(source)  # so that a bad one is refused before the run
        copies[text] = copy_name("plan", number, source)
        sources[copies[text]] = source
    return sources, copies


def beside(path: Path, typed: str) -> Path:
    """The file that is meant by a path which was typed in the file at `path`."""
    return path.parent / typed.replace("\\", "/")


def copy_in(folder: RunFolder, sources: Mapping[str, Path]) -> dict[str, Any]:
    """Copy each file to its name in the run, and return them as the header's `inputs`."""
    inputs = {}
    for name, source in sources.items():
        folder.write(name, data := read_bytes(source))
        inputs[name] = {"from": source, "sha256": hashlib.sha256(data).hexdigest()}
    return inputs


def _for_the_list(plan: Path | None, chamber_file: ChamberFile | None) -> dict[str, Any]:
    """What a run is found by until it has a result: the device, and every serial of the chamber."""
    entries = (
        (*chamber_file.chamber.instruments.values(), *chamber_file.chamber.all_corrections)
        if chamber_file
        else ()
    )
    device = listed_device(read_toml(plan) if plan else {})
    return {**device, "serials": serials_of(map(dict, entries))}


def listed_device(plan_keys: Mapping[str, Any]) -> dict[str, str | None]:
    facts = device_facts(plan_keys.get("device", {}))
    return {key: None if text is None else str(text) for key, text in facts.items()}


def write_header(folder: RunFolder, facts: Mapping[str, Any]) -> None:
    own = {"run_id": folder.path.name, "software": software(), "started": now()}
    inputs = {
        name: {**source, "from": _way_to(Path(source["from"]), folder)}
        for name, source in facts["inputs"].items()
    }
    folder.write_json(HEADER, {"format": RUN_FORMAT, **own, **facts, **own, "inputs": inputs})


@contextmanager
def removed_on_failure(folder: RunFolder) -> Iterator[None]:
    """For a new folder that holds only copies. Once it is sealed, it stays."""
    try:
        yield
    except BaseException:
        if not folder.complete:
            shutil.rmtree(folder.path, ignore_errors=True)
        raise


def _way_to(source: Path, folder: RunFolder) -> str:
    """From the run's folder, so that it holds on a drive that each machine names differently.

    A link is not followed to its target, since the paths in a file are relative to the link.
    """
    place = source.parent.resolve() / source.name
    try:
        return Path(os.path.relpath(place, folder.path.resolve())).as_posix()
    except ValueError:  # on another drive
        return place.as_posix()


def copy_name(group: str, number: int, path: Path) -> str:
    """A copy keeps its name, which notes quote, in a folder of its own."""
    name = re.sub(r'[<>:"/\\|?*\x00-\x1f\x85\u2028\u2029\ud800-\udfff]', "_", path.name)
    return f"inputs/{group}/{number}/{'_' if LITTER.match(name) else ''}{name}"


def _copy_names(group: str, number: int, paths: list[Path]) -> dict[str, Path]:
    """Files that name one another keep their places relative to one another."""
    if len(paths) > 1:
        places = [Path(os.path.normpath(path.absolute())) for path in paths]
        with suppress(ValueError):  # on two drives
            top = os.path.commonpath(places)
            names = (f"inputs/{group}/{number}/{p.relative_to(top).as_posix()}" for p in places)
            return dict(zip(names, paths, strict=True))
    return {copy_name(group, number, path): path for path in paths}


def software() -> str:
    return f"threemeter {importlib.metadata.version('threemeter')}"


def stored_plan(folder: RunFolder, overrides: Mapping[str, Any] | None = None) -> Plan:
    """The run's plan, with the flags that were in force, or else with these."""
    mapping = read_toml(folder.file(PLAN)) if PLAN in folder.header["inputs"] else {}
    mapping.setdefault("measurement", folder.header.get("method"))
    overrides = folder.header.get("overrides", {}) if overrides is None else overrides
    copies = folder.header.get("plan_files", {})
    plan = parse_plan(
        mapping,
        str(folder.file(PLAN)),
        flags=overrides,
        headings=folder.header.get("headings"),
        locate=lambda text: folder.file(copies.get(text, "missing")),
    )
    return measuring(plan, folder.header.get("measured", ()))


def measuring(plan: Plan, names: Collection[str]) -> Plan:
    """These transmitters keep their measured level, though a flag declares a power."""
    transmitters = tuple(
        one.model_copy(update={"measure": True}) if one.name in names else one
        for one in plan.transmitter
    )
    return plan.model_copy(update={"transmitter": transmitters})


def stored_chamber(folder: RunFolder) -> ChamberFile | None:
    if CHAMBER not in folder.header["inputs"]:
        return None
    copies = folder.header["chamber_files"]
    return load_chamber(folder.file(CHAMBER), lambda text: folder.file(copies.get(text, "missing")))
