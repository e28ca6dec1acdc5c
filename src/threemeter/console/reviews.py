"""What is wrong with a draft, and what there is to show beside its form."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from threemeter.analysis.corrections import Curve
from threemeter.console import plans, results
from threemeter.console.drafts import Draft, kept, place_of
from threemeter.console.editing import Values
from threemeter.console.failures import described
from threemeter.console.forms import Kind
from threemeter.console.options import Options
from threemeter.errors import Fault, InputError
from threemeter.formats.grid import read_grid
from threemeter.formats.photos import read_photo
from threemeter.formats.text import OpenQuestion
from threemeter.formats.transmitters.columns import find_headings
from threemeter.formats.transmitters.meanings import ANY_DISTANCE, ColumnMeaning
from threemeter.inputs.corrections import CorrectionEntry, curves_of
from threemeter.inputs.lab import Lab
from threemeter.inputs.plan import Plan, parse_plan
from threemeter.inputs.schema import parse
from threemeter.inputs.uncertainty import budget_from
from threemeter.jobs.connection import euts_of
from threemeter.jobs.preflight import bench_faults, font_fault
from threemeter.record.inputs import ChamberFile, beside, chamber_from
from threemeter.report.pictures import load_logo
from threemeter.result.known import under_every_rule
from threemeter.sequence.tasks import tasks_of

_CURVE_POINTS = 1000


def require_sound(options: Options, kind: Kind, keys: Values, path: Path) -> None:
    """Raise the InputError that a file with these keys would meet."""
    if kind == "chamber":
        chamber_from(keys, path)
    elif kind == "lab":
        _require_lab(keys, path)
    else:
        _plan(options, keys, path)


def review(options: Options, draft: Draft, bench: ChamberFile | None) -> dict[str, Any]:
    """`error` is the first refusal; whatever was learnt before it is shown all the same."""
    _, path = place_of(options, draft.kind, draft.name)
    keys, shown = draft.keys, dict[str, Any](error=None)
    try:
        if draft.kind == "chamber":
            _review_chamber(shown, keys, path)
        elif draft.kind == "lab":
            _require_lab(keys, path)
        elif draft.kind == "calculator":
            found = under_every_rule(keys, options.load_lab().compared)
            shown["rules"] = parse_plan(keys, "The form").transmitter[0].rule_names
            shown["levels"] = results.transmitter_shown(found)
        else:
            _review_plan(shown, options, draft, path, bench)
    except InputError as error:
        shown["error"] = described(error)
    return shown


def _require_lab(keys: Values, path: Path) -> None:
    lab, faults = parse(Lab, keys, "The form"), []
    for key, file in (("logo", lab.logo), ("word_template", lab.word_template)):
        try:
            if file and not (path.parent / file).is_file():
                raise InputError(f"there is no file {path.parent / file}.")
            if file and key == "logo":
                load_logo(path.parent / file)
        except InputError as error:
            faults.append(Fault(key, error.cause, error.remedy))
    if faults:
        raise InputError.listing("The form", faults)


def _review_chamber(shown: dict[str, Any], keys: Values, path: Path) -> None:
    shown["corrections"] = {where: _correction(row, path) for where, row in _corrections(keys)}
    bench = chamber_from(keys, path)
    budget = budget_from(bench.chamber.uncertainty)
    shown["uncertainty_db"] = budget and budget.expanded_db
    if faults := list(bench_faults(bench)):
        raise InputError.listing("The chamber", faults)


def _corrections(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Values]]:
    for key in ("correction", "path"):
        rows = table.get(key)
        for number, row in enumerate(rows if isinstance(rows, list) else (), 1):
            if isinstance(row, dict):
                where = f"{prefix}{key}[{number}]"
                yield from _corrections(row, f"{where}.") if key == "path" else [(where, row)]


def _correction(row: Values, path: Path) -> dict[str, Any]:
    """Each is read alone, so that it shows while the rest of the chamber is unfinished."""
    try:
        entry = parse(CorrectionEntry, row, "")
        curves = curves_of(entry, 0, lambda text: beside(path, text))
    except OpenQuestion as asked:
        answers = [one for one in asked.example.split(" or ") if one not in ("NAME", "N", "trace")]
        return {"question": asked.cause, "key": asked.key, "answers": answers}
    except InputError as error:
        return {} if error.faults else {"question": f"{error.cause} {error.remedy}"}
    notes = dict.fromkeys(note for curve in curves for note in curve.notes)
    return {"curves": [_curve(curve) for curve in curves], "notes": list(notes)}


def _curve(curve: Curve) -> dict[str, Any]:
    points = curve.points
    thinned = points[: -1 : math.ceil(len(points) / _CURVE_POINTS) or 1] + points[-1:]
    value_db = None if points else curve.values_db[0]
    return {"polarization": curve.polarization, "points": thinned, "value_db": value_db}


def _plan(options: Options, keys: Values, path: Path) -> Plan:
    plan = parse_plan(keys, str(path), headings=options.load_lab().headings)
    faults = []
    for number, photo in enumerate(plan.photo, 1):
        file = beside(path, photo.file)
        try:
            _require_photo(file, file.is_file() and file.stat().st_mtime_ns)
        except InputError as error:
            faults.append(Fault(f"photo[{number}].file", error.cause, error.remedy))
    if faults:
        raise InputError.listing(str(path), faults)
    return plan


@lru_cache(maxsize=100)
def _require_photo(file: Path, _changed_ns: int) -> None:
    read_photo(file)


def _review_plan(
    shown: dict[str, Any], options: Options, draft: Draft, path: Path, bench: ChamberFile | None
) -> None:
    keys, lab = draft.keys, options.load_lab()
    shown["columns"] = _columns(keys, path, lab)
    plan = _plan(options, keys, path)
    shown["columns"] = plan.table_read.meanings
    shown["notes"] = [*plan.table_read.notes, *filter(None, [font_fault(plan, lab)])]
    if draft.kind == "plan" and kept(options, "chamber"):
        shown["notes"].append("The Chamber screen has unsaved changes. A run uses the saved file.")
    shown["transmitters"] = [
        {"name": one.name, "measured": one.measured, "rules": one.rule_names}
        for one in plan.transmitter
    ]
    shown["known"] = not any(one.measured for one in plan.transmitter)
    if bench and draft.kind == "plan" and not shown["known"]:
        plans.require_measurable(plan, bench, options.allow_overdue)
        tasks = tasks_of(euts_of(plan, bench), plan.measurement)
        method = plan.measurement
        shown["time"] = {
            "tasks": len(tasks),
            "usual_s": sum(task.usual_s for task in tasks),
            "slower": bool(method.stepped or method.burst_interval_s or method.pattern_cuts),
        }


def _columns(keys: Values, path: Path, lab: Lab) -> list[tuple[str, str]]:
    """The headings by their words alone, so that a table which is refused can be explained."""
    with suppress(InputError, KeyError, TypeError, AttributeError):  # the plan's faults say why
        file = beside(path, keys["table"])
        grid = read_grid(file, encoding=keys.get("table_encoding"), sheet=keys.get("table_sheet"))
        _, columns = find_headings(grid, lab.headings | keys.get("headings", {}))
        return [(column.heading, _meaning(column)) for column in columns]
    return []


def _meaning(column: ColumnMeaning) -> str:
    """What kind of distance a column holds is only settled with the whole table."""
    if column.kind == "unknown":
        return "not understood"
    return "a distance" if column.key == ANY_DISTANCE else column.meaning
