"""Holds the figures that a filing prints against our own."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from threemeter.analysis.decibels import amplitude_db, to_db, to_mw
from threemeter.analysis.step import round_half_up
from threemeter.figures import figure
from threemeter.formats.transmitters.rows import Printed
from threemeter.inputs.plan import Transmitter
from threemeter.result.model import AuditMark, AuditStatus, TransmitterResult
from threemeter.rules.rss102_tables import FREQUENCIES_MHZ

#: Judges the same transmitter with some keys changed.
Rejudge = Callable[[dict[str, Any]], TransmitterResult]

#: Beyond the last printed digit: room for K = 104.77 and for rounding twice.
_SLACK_DB = 0.003
_CONSTANTS_DB = {
    "K = 104.7": 104.7,
    "K = 104.8": 104.8,
    "the offset of 95.2 dB at 3 m": 95.2 + amplitude_db(3),
}
#: The frequencies at which each rule's published table has a row.
_ROWS_MHZ = {
    "kdb447498-v06": (150, 300, 450, 835, 900, 1500, 1900, 2450, 3600, 5200, 5400, 5800),
    "fcc-1.1307": (300, 450, 835, 1900, 2450, 3600, 5800),
    "rss102-5": FREQUENCIES_MHZ,
    "rss102-6": FREQUENCIES_MHZ,
}
_SAME_VERDICT = {"excluded": "exempt", "not-exempt": "evaluation-required"}


class _Outcome(NamedTuple):
    status: AuditStatus
    summary: str
    error_db: float | None = None


class _Candidate(NamedTuple):
    reason: str
    value: float | None


def audit(
    transmitter: Transmitter,
    entry: TransmitterResult,
    printed: Mapping[str, Printed],
    rejudge: Rejudge,
) -> tuple[AuditMark, ...]:
    """Each printed figure `agrees`, is `explained` by a convention, or is `wrong`."""
    marks = []
    for key, shown in printed.items():
        ours = _figure_of(entry, key)
        if isinstance(shown.value, str):
            mark = _mark_verdict(shown.value, ours)
        elif ours is None:
            mark = _Outcome("wrong", "wrong: the rule has no such figure here")
        else:
            mark = _mark(key, _Case(transmitter, entry, printed, rejudge))
        marks.append(AuditMark(key, shown.value, ours, *mark))
    return tuple(marks)


class _Case(NamedTuple):
    transmitter: Transmitter
    entry: TransmitterResult
    printed: Mapping[str, Printed]
    rejudge: Rejudge


def _figure_of(entry: TransmitterResult, key: str) -> Any:
    """The transmitter's figure, or that of the first of its findings to have one."""
    figures = (getattr(part, key, None) for part in (entry, *entry.findings))
    return next((figure for figure in figures if figure is not None), None)


def _mark_verdict(printed: str, ours: str) -> _Outcome:
    word = re.sub(r"[\s_]+", "-", printed.lower())
    word = _SAME_VERDICT.get(word, word)
    if word == ours or {word, ours} in ({"exempt", "pass"}, {"evaluation-required", "fail"}):
        return _Outcome("agrees", "agrees")
    return _Outcome("wrong", f"wrong: the verdict is {ours}")


def _fits(key: str, printed: Printed, value: float | None, cut_off: bool = False) -> bool:
    if value is None:
        return False
    shown, half = float(printed.value), printed.resolution / 2
    if cut_off:
        shown += math.copysign(half, shown)
    slack = _SLACK_DB if "_db" in key else abs(value) * (10 ** (_SLACK_DB / 10) - 1)
    return abs(shown - value) <= half + slack


def _mark(key: str, case: _Case) -> _Outcome:
    printed, ours = case.printed[key], _figure_of(case.entry, key)
    shown = float(printed.value)
    if "_db" in key:
        error_db = shown - ours
    else:
        error_db = to_db(shown / ours) if shown > 0 and ours > 0 else None
    if _fits(key, printed, ours):
        return _Outcome("agrees", "agrees", error_db)
    conventions = list(_conventions(key, case))
    reasons = [one.reason for one in conventions if _fits(key, printed, one.value)] + [
        f"{one.reason}{one.reason and ', with '}the last digit cut off, not rounded"
        for one in (_Candidate("", ours), *conventions)
        if _fits(key, printed, one.value, cut_off=True) and abs(error_db or 0) < 0.5
    ]
    if reasons:
        return _Outcome("explained", f"explained: {reasons[0]}", error_db)
    size = "" if error_db is None else f" by {error_db:+.2f} dB"
    hints = [f"; {one.reason}" for one in _slips(key, case) if _fits(key, printed, one.value)]
    summary = f"wrong{size}: it should be {figure(ours, 5)}{hints[0] if hints else ''}"
    return _Outcome("wrong", summary, error_db)


def _conventions(key: str, case: _Case) -> Iterator[_Candidate]:
    """What the figure is under each convention that labs follow."""
    transmitter, entry = case.transmitter, case.entry
    if key == "threshold_mw":
        yield from _table_rows(case)
        if (value := _figure_of(entry, "value")) is not None:
            unrounded_mw = _figure_of(entry, "value_limit") * _figure_of(entry, "power_mw") / value
            yield _Candidate("the separation is not rounded", unrounded_mw)
        return
    if transmitter.field_dbuv_m is not None:
        for name, constant_db in _CONSTANTS_DB.items():
            yield _Candidate(name, _figure_of(case.rejudge({"eirp_constant_db": constant_db}), key))
    for source, carried in _carried_forward(key, case):
        if _mark(source, case).status != "wrong":
            yield _Candidate(f"rounding carried forward from the printed {source}", carried)
    if key in ("value", "power_mw"):
        power_mw = _figure_of(entry, "power_mw")
        whole = _figure_of(entry, "value_rounded") if key == "value" else round_half_up(power_mw)
        if _figure_of(entry, "value_rounded") is not None:
            yield _Candidate("rounded as the rule says", whole)
    if key == "value":
        for decimals in range(4):
            rounded_mw = round_half_up(power_mw, decimals)
            reason = f"rounding carried forward from a power of {figure(rounded_mw)} mW"
            yield _Candidate(reason, _figure_of(entry, key) * rounded_mw / power_mw)


def _carried_forward(key: str, case: _Case) -> Iterator[tuple[str, float]]:
    """The figure as it follows from each printed one that comes earlier in the derivation."""
    order = ("eirp_dbm", "eirp_mw", "conducted_dbm", "conducted_mw", "power_mw")
    if key not in (*order, "erp_dbm", "value", "power_density_mw_cm2"):
        return
    ours = _figure_of(case.entry, key)
    for source in order[: order.index(key)] if key in order else order:
        exact = _figure_of(case.entry, source)
        if source not in case.printed or exact is None:
            continue
        shown = float(case.printed[source].value)
        factor = to_mw(min(shown - exact, 99)) if source.endswith("dbm") else shown / exact
        if factor > 0:
            yield source, ours + to_db(factor) if "_db" in key else ours * factor


def _table_rows(case: _Case) -> Iterator[_Candidate]:
    rule = next(one.rule for one in case.entry.findings if one.threshold_mw is not None)
    frequency_mhz, rows = case.transmitter.frequency_mhz, _ROWS_MHZ.get(rule, ())
    if not rows or not rows[0] <= frequency_mhz <= rows[-1]:
        return
    nearest = min(rows, key=lambda row: abs(row - frequency_mhz))
    at_row = case.rejudge({"frequency_mhz": nearest})
    reason = f"the nearest row of the table, {nearest} MHz"
    yield _Candidate(reason, _figure_of(at_row, "threshold_mw"))
    if rule.startswith("rss102"):
        stricter = case.rejudge({"rss102_stricter_row": True})
        yield _Candidate("the stricter neighbouring row", _figure_of(stricter, "threshold_mw"))


def _slips(key: str, case: _Case) -> Iterator[_Candidate]:
    """Mistakes that filings make. One that fits is a hint, never an excuse."""
    if key == "threshold_mw":
        for reason, change in (
            ("it is the threshold at 50 mm", {"separation_mm": 50}),
            ("it is the threshold for an extremity", {"exposure": "extremity"}),
        ):
            yield _Candidate(reason, _figure_of(case.rejudge(change), key))
    if key == "power_mw":
        yield _Candidate("it is the plain EIRP", case.entry.eirp_mw)
        yield _Candidate("it is the plain conducted power", case.entry.conducted_mw)
    for source, carried in _carried_forward(key, case):
        yield _Candidate(f"it follows from the printed {source}", carried)
