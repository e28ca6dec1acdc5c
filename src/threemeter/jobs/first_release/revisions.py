"""The figures that this version knowingly computes otherwise than version 0.1.0 did.

Each revision has its reason, and a function that undoes it for the runs to which it applies.
"""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

from threemeter.analysis import pulses
from threemeter.analysis.curves import curves_of
from threemeter.analysis.decibels import amplitude_db
from threemeter.analysis.duty import CROSS_CHECK_DB, Duty, duty_of, on_share
from threemeter.analysis.measurement import Measurement
from threemeter.analysis.readings import AverageRead
from threemeter.analysis.reduction import Reduction
from threemeter.errors import ThreemeterError
from threemeter.inputs.chamber import parse_chamber
from threemeter.inputs.plan import Plan, parse_transmitter, with_overrides
from threemeter.inputs.toml import read_toml
from threemeter.inputs.uncertainty import budget_from
from threemeter.jobs.first_release.wording import mismatches
from threemeter.jobs.recompute import recompute, reductions_of, table_flags
from threemeter.record.compare import Difference, differences
from threemeter.record.folder import RunFolder
from threemeter.record.inputs import CHAMBER, PLAN, stored_chamber, stored_plan
from threemeter.record.journal import read_history, records
from threemeter.result.codec import read, to_json
from threemeter.result.judge import judge
from threemeter.result.model import TransmitterResult
from threemeter.result.table import Tally
from threemeter.result.transmitter import judge_transmitter
from threemeter.rules.finding import changed

_MISREAD = (
    "An input file was misread: cells in per cent, merged or with errors, an unread column, a "
    "linear or unitless correction, or a trace's level offset."
)
_BAND_EDGES = (
    "The measured carrier and the bandwidth are held against the restricted bands and the band "
    "edges, and not only the channel. A carrier with a lower limit than its channel gets that one."
)
#: What a correction table or a trace must hold for version 0.1.0 to have misread it.
_MISLEADING = re.compile(
    rb"^PK|^\xd0\xcf|(?<!dB)(?<!dB[ (\[])\b1/m|V/V|W/W|numeric|linear|\bratio|\bS[12][12]\b|phase"
    rb"|offset[^\d\n]{0,20}[0.,]*[1-9]",
    re.IGNORECASE,
)
_READ_FROM_ROW = re.compile(r"transmitters\[\d+\]($|\.(inputs|carried|audit))")


class Review(NamedTuple):
    """A stored result of version 0.1.0, held against what its raw data give."""

    #: What neither version computes from these data.
    mismatches: list[Difference]
    #: What that version computed and this one does not, and why.
    revised: list[Difference]
    reasons: list[str]
    reworded: list[Difference]
    #: Why this version would give no result at all.
    refusal: str | None = None


@dataclass(frozen=True)
class _OldRun:
    folder: RunFolder
    plan: Plan
    #: Each measurement as the result states it, and as the rules are to see it.
    stated: Mapping[str, Measurement]
    judged: Mapping[str, Measurement]
    channel_only: bool = False

    def measuring(self, measurements: Mapping[str, Measurement]) -> "_OldRun":
        return replace(self, stated=measurements, judged=measurements)


class _FirstReduction(Reduction):
    @cached_property
    def duty(self) -> Duty:
        """The higher of the two routes if they disagree, however far, and never a bound."""
        steps = [step for step in self.steps if isinstance(step, AverageRead)]
        today = duty_of(steps)
        cycle = max(pulses.worst_duty(on_share(s, s.average), s.average.step_s)[0] for s in steps)
        cycle = 1.0 if cycle > pulses.UNBROKEN else max(cycle, 1e-5)
        gap_db = None if today.rms_cycle is None else amplitude_db(today.rms_cycle / cycle)
        train = None
        if abs(gap_db or 0) > CROSS_CHECK_DB:
            cycle = max(cycle, today.rms_cycle or 0)
        elif today.period_s is not None and today.period_s <= pulses.WINDOW_S:
            train = min(cycle, pulses.worst_window(today.on_share, today.step_s, today.period_s)[0])
        return replace(
            today, cycle=cycle, gap_db=gap_db, train_cycle=train, doubt=None, unbroken=cycle == 1
        )


def _first_reductions(folder: RunFolder) -> dict[str, Reduction]:
    chamber_file = stored_chamber(folder)
    if folder.header["kind"] != "measured" or chamber_file is None:
        return {}
    found = reductions_of(stored_plan(folder), chamber_file, read_history(folder).finished)
    return {
        name: _FirstReduction(**{key.name: getattr(one, key.name) for key in fields(one)})
        for name, one in found.items()
    }


def _duty_as_first_read(case: _OldRun) -> _OldRun:
    found = {name: one.measurement() for name, one in _first_reductions(case.folder).items()}
    return case.measuring(
        {name: replace(one, upper_bounds=()) for name, one in found.items()} or case.stated
    )


def _files_as_first_read(case: _OldRun) -> _OldRun:
    """The stored measurement has to be believed. All that follows from it is still checked."""
    stored = _measurements(case.folder.result.document)
    was, now = ([one.peak_dbuv_m for one in found.values()] for found in (stored, case.stated))
    misread = any(differences(was, now)) and _misleads(case.folder)
    return case.measuring(stored) if misread else case


def _declared_duty_from_90_percent(case: _OldRun) -> _OldRun:
    declaring = {one.name for one in case.plan.transmitter if one.pulse_duty_cycle is not None}
    unbroken = {
        name: replace(one, pulse_duty_cycle=1.0, unbroken=True)
        for name, one in case.judged.items()
        if name in declaring and (one.pulse_duty_cycle or 0) >= 0.9
    }
    return replace(case, judged={**case.judged, **unbroken})


def _train_over_declared_duty(case: _OldRun) -> _OldRun:
    """With no measured duty cycle beside it, a declared one does not displace the train."""
    declared = {t.name: t.pulse_duty_cycle or 0 for t in case.plan.transmitter if t.train_average}
    by_train = {
        name: replace(one, pulse_duty_cycle=None, average_dbuv_m=None)
        for name, one in case.judged.items()
        if declared.get(name, 0) > (one.pulse_duty_cycle or 1)
    }
    return replace(case, judged={**case.judged, **by_train})


def _channel_alone_judged(case: _OldRun) -> _OldRun:
    return replace(case, channel_only=True)


def _category_unused(case: _OldRun) -> _OldRun:
    device = case.plan.device.model_copy(update={"category": None})
    return replace(case, plan=case.plan.model_copy(update={"device": device}))


REVISIONS: tuple[tuple[str, Callable[[_OldRun], _OldRun]], ...] = (
    (
        "A duty cycle is only an upper bound if its cross-check fails by over 3 dB or its trace "
        "is too coarse. A level between the pulses, and any break in the carrier, are allowed for.",
        _duty_as_first_read,
    ),
    (_MISREAD, _files_as_first_read),
    (
        "A declared pulse duty cycle counts only for a carrier that never breaks, and not for "
        "every measured one from 90 % up.",
        _declared_duty_from_90_percent,
    ),
    (
        "A declared pulse duty cycle above the measured one counts even with train_average.",
        _train_over_declared_duty,
    ),
    (_BAND_EDGES, _channel_alone_judged),
    ("A device declared mobile gets ISED's limits for beyond 20 cm at 200 mm.", _category_unused),
)


def review(folder: RunFolder) -> Review:
    """Raises what today's computation raises, unless a file that was misread explains it."""
    stored, refusal = folder.result.document, None
    is_table = folder.header["kind"] == "table"
    try:
        today = recompute(folder)[0].document
    except ThreemeterError as error:
        if not (_table_misleads(folder, {}) if is_table else _misleads(folder)):
            raise
        read_history(folder)  # a damaged journal is not excused
        today, refusal = stored, error.cause
    found = list(differences(stored, today))
    left = first = mismatches(found)
    reasons = [_MISREAD] if refusal else []
    if first or refusal:
        for reason, keys in (
            _table_undone(folder, today, first) if is_table else _undone(folder, today)
        ):
            before, left = left, mismatches(differences(stored, {**today, **keys}))
            reasons += [reason] * (left != before and not refusal)
            if not left and not refusal:
                break
    unexplained = {one.key for one in left}
    revised = [one for one in first if one.key not in unexplained]
    return Review(left, revised, reasons, [one for one in found if one not in first], refusal)


def _undone(folder: RunFolder, today: Mapping[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Undo one revision after the other, and yield its reason and the result's keys so far."""
    measurements = _measurements(today)
    case = _OldRun(folder, stored_plan(folder), measurements, measurements)
    for reason, undo in REVISIONS:
        with suppress(ThreemeterError):  # its files are refused today
            case = undo(case)
        yield reason, _judged(case)


def _judged(case: _OldRun) -> dict[str, Any]:
    """Return the keys of a result that follow from its plan and measurements."""
    folder, budget = case.folder, None
    if CHAMBER in folder.header["inputs"]:
        budget = budget_from(parse_chamber(read_toml(folder.file(CHAMBER)), CHAMBER).uncertainty)
    simulated = folder.result.document["simulated"] is True
    compared = folder.header["compared"]
    found = judge(
        case.plan,
        case.judged,
        budget=budget,
        compared=compared,
        simulated=simulated,
        channel_only=case.channel_only,
    )
    document = found.to_dict()
    for entry in document["transmitters"]:
        if entry["name"] in case.stated:
            entry["measurement"] = to_json(case.stated[entry["name"]])
    return {key: document[key] for key in ("ok", "conclusion", "transmitters", "simultaneous")}


def _measurements(document: Mapping[str, Any]) -> dict[str, Measurement]:
    return {
        entry["name"]: read(Measurement, entry["measurement"])
        for entry in document["transmitters"]
        if entry.get("measurement", {}).get("origin") == "measured"
    }


def _misleads(folder: RunFolder) -> bool:
    tables = (
        name for name in folder.header["inputs"] if name != PLAN and not name.endswith(".toml")
    )
    return any(_MISLEADING.search(folder.read(name).replace(b"\0", b"")) for name in tables)


def _table_misleads(folder: RunFolder, today: Mapping[str, Any]) -> bool:
    """Whether the table is a workbook, is not UTF-8, or has a title, distance or new column."""
    content, rows = (
        folder.read(folder.header["table"]["file"]),
        folder.result.document["transmitters"],
    )
    still_carried = {key for row in today.get("transmitters", ()) for key in row.get("carried", ())}
    carried = {key for row in rows for key in row.get("carried", ())} - still_carried
    if not today and any("db" in (row.get("antenna") or "").lower() for row in rows):
        return True  # a gain that only the antenna's description gave
    with suppress(UnicodeDecodeError):
        *title, headings = content.decode("utf-8").splitlines()[: rows[0]["row"] - 1]
        return bool(title) or "distance" in headings.lower() or any(k in headings for k in carried)
    return True


def _table_undone(
    folder: RunFolder, today: Mapping[str, Any], found: list[Difference]
) -> Iterator[tuple[str, dict[str, Any]]]:
    """A misread table's stored rows have to be believed. All that follows from them is checked."""
    misread = any(_READ_FROM_ROW.match(one.key) for one in found) and _table_misleads(folder, today)
    overrides, decision = table_flags(folder)
    tally, entries = Tally(), []
    decision = replace(decision, channel_only=True)
    for stored in (folder.result.document if misread else today)["transmitters"]:
        row = read(TransmitterResult, stored)
        values = {one.key: one.value for one in row.inputs if one.origin == "declared"}
        texts = {key: stored.get(key) for key in ("name", "modulation", "antenna", "diversity")}
        keys = {**values, **texts, "rules": [one.rule for one in row.findings]}
        transmitter = parse_transmitter(with_overrides(keys, overrides), f"Row {row.row}")
        entry = judge_transmitter(transmitter, None, decision).entry
        entries.append(changed(entry, row=row.row, carried=row.carried, audit=row.audit))
        tally.add(entries[-1])
    ok = tally.exit_code == 0
    yield (
        _MISREAD if misread else _BAND_EDGES,
        {"ok": ok, "conclusion": tally.conclusion(), "transmitters": to_json(entries)},
    )


def plot_mismatches(
    folder: RunFolder, stored: Any, review: Review, slack: float
) -> list[Difference]:
    """That version drew each pattern from a fit, which its journal holds."""
    if _MISREAD in review.reasons:
        return []
    fits = {
        (record["transmitter"], record["orientation"], record["polarization"]): record
        for _, record in records(folder)
        if record["event"] == "peak"
    }
    found = []
    for name, reduction in _first_reductions(folder).items():
        curves = json.loads(json.dumps(curves_of(reduction)))
        for cut in curves["cuts"]:
            fit = fits[name, cut["orientation"], cut["polarization"]]
            offset_db = reduction.field_dbuv_m(0, cut["polarization"])
            for axis in ("azimuth", "height"):
                cut[axis] = [[at, dbm + offset_db] for at, dbm in fit[f"{axis}_cut"]]
        found += mismatches(differences({"curves": stored.get(name)}, {"curves": curves}, slack))
    return found
