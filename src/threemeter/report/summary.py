"""The first page, which stands alone: device, transmitters, each rule's result, conclusion."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from threemeter.analysis.figures import figure
from threemeter.report import cells
from threemeter.report.cells import ABSENT, Field, amount, number
from threemeter.report.model import (
    Block,
    Cell,
    Column,
    Entry,
    Heading,
    Notes,
    Statement,
    Table,
)

NOT_GIVEN = "not given"
_LONGEST_NAME = 30
_RESULTS = (
    Column("Rule", weight=6.2),
    Column("Quantity", weight=3.2),
    Column("Value", numeric=True, weight=1.7),
    Column("Limit", numeric=True, weight=1.4),
    Column("Unit", weight=1.5),
    Column("Margin", "dB", numeric=True, weight=1.4),
    Column("Verdict", weight=2.1),
)
_TRANSMITTERS = (
    Field("name", "Transmitter", weight=2.2),
    Field("frequency_mhz", "Frequency", "MHz", cells.as_given, 1.3),
    Field("modulation", "Modulation", weight=1.4),
    Field("antenna", "Antenna", weight=2.2),
    Field("gain_dbi", "Gain", "dBi", cells.decibels, 0.9),
    Field("field_dbuv_m", "Peak field", "dBµV/m", cells.decibels, 1.3),
    Field("distance_m", "at", "m", number, 0.6),
    Field("eirp_dbm", "EIRP", "dBm", cells.decibels),
    Field("separation_mm", "Separation", "mm", cells.as_given, 1.3),
)


class _Comparison(NamedTuple):
    name: str
    value: str
    limit: str
    unit: str = ""
    margin: str = ""


def findings_of(document: Entry) -> list[Entry]:
    alone = [finding for one in document["transmitters"] for finding in one["findings"]]
    return [*alone, *document["simultaneous"]]


def summary(document: Entry) -> list[Block]:
    return [
        Statement(document["conclusion"], "good" if document["ok"] else "bad"),
        Heading("Device"),
        *cells.facts(_device(document), paired=True),
        _transmitters([_transmitter(one) for one in document["transmitters"]]),
        Heading("Results"),
        Table(_RESULTS, list(_result_rows(document))),
        Notes(list(_remarks(document))),
    ]


def _device(document: Entry) -> list[tuple[str, str | None]]:
    device, transmitters = document["device"], document["transmitters"]
    exposed = [one for one in transmitters if "separation_mm" in one]
    exposures = dict.fromkeys(
        f"{one['exposure'].replace('head-body', 'head and body')}, {one['population']} population"
        for one in exposed
    )
    return [
        ("Product", device.get("name", NOT_GIVEN)),
        ("Model", device.get("model")),
        ("FCC ID", device.get("fcc_id")),
        ("IC", device.get("ic")),
        ("Applicant", device.get("applicant")),
        ("Manufacturer", device.get("manufacturer")),
        ("Serial number", device.get("serial")),
        ("Category", device.get("category", "").capitalize()),
        ("Exposure", "; ".join(exposures).capitalize()),
        ("Date of test", document["report"].get("tested") or _day_measured(document)),
    ]


def _day_measured(document: Entry) -> str | None:
    """Saved traces, and old readings evaluated again, were not measured on the run's day."""
    scanned = any("scans" in one.get("measurement", ()) for one in document["transmitters"])
    if scanned and not document.get("derived_from"):
        return str(document.get("started") or "")[:10]
    return None


def _transmitters(entries: Sequence[Entry]) -> Table:
    """Names too long for a column go across the table."""
    if all(len(entry["name"]) <= _LONGEST_NAME for entry in entries):
        return cells.listing(_TRANSMITTERS, entries)[0]
    [table] = cells.listing(_TRANSMITTERS[1:], entries)
    rows: list[Sequence[Cell | None]] = []
    for entry, row in zip(entries, table.rows, strict=True):
        rows += [[Cell(entry["name"])], row]
    return Table(table.columns, rows)


def _transmitter(entry: Entry) -> Entry:
    antenna = entry.get("antenna", NOT_GIVEN)
    if "diversity" in entry:
        antenna += f"; diversity: {entry['diversity']}"
    if any(one["key"] == "gain_dbi" and one["origin"] == "assumed" for one in entry["inputs"]):
        antenna += "; 0 dBi assumed"
    distance_m = entry.get("distance_m") if "field_dbuv_m" in entry else None
    return {**entry, "antenna": antenna, "distance_m": distance_m}


def _result_rows(document: Entry) -> Iterator[Sequence[Cell | None]]:
    groups = [(one["name"], one["findings"]) for one in document["transmitters"]]
    for names, together in groupby(document["simultaneous"], lambda one: one["transmitters"]):
        groups.append((f"Together: {' + '.join(names)}", list(together)))
    for name, findings in groups:
        if len(groups) > 1:
            yield [Cell(name)]
        for finding in findings:
            first, *others = list(_comparisons(finding)) or [_Comparison(ABSENT, ABSENT, ABSENT)]
            span = 1 + len(others)
            rule = Cell(finding["title"], finding["clause"], span=span)
            yield [rule, *map(Cell, first), cells.verdict_cell(finding["verdict"], span)]
            yield from ([None, *map(Cell, other), None] for other in others)


def _comparisons(finding: Entry) -> Iterator[_Comparison]:
    def compared(name: str, key: str, limit_key: str, unit: str, margin_key: str) -> _Comparison:
        value, limit = side_by_side(finding[key], finding.get(limit_key), unit)
        margin_db = finding.get(margin_key)
        margin = "" if margin_db is None else number(margin_db, "dB")
        return _Comparison(name[0].upper() + name[1:], value, limit, unit, margin)

    if "power_density_mw_cm2" in finding:
        keys = ("power_density_mw_cm2", "limit_mw_cm2", "mW/cm²", "margin_db")
        yield compared("Power density", *keys)
    elif "power_mw" in finding:
        yield compared(finding["compared"], "power_mw", "threshold_mw", "mW", "margin_db")
    if "value_rounded" in finding:
        rounded, limit = finding["value_rounded"], finding["value_limit"]
        yield _Comparison("Value, rounded", f"{rounded:.1f}", f"{limit:.1f}")
    for level in ("peak", "average"):
        if f"{level}_dbuv_m" in finding:
            keys = (f"{level}_dbuv_m", f"{level}_limit_dbuv_m", "dBµV/m", f"{level}_margin_db")
            yield compared(f"{level} field at 3 m", *keys)
    if "bandwidth_20db_khz" in finding:
        yield compared("20 dB bandwidth", "bandwidth_20db_khz", "bandwidth_limit_khz", "kHz", "")
    if finding.get("sum") is not None:
        yield compared(finding["compared"], "sum", "limit", finding["unit"], "margin_db")
    for pair in finding.get("splsr", ()):
        name = f"SPLSR, {' and '.join(pair['transmitters'])}"
        yield _Comparison(name, f"{pair['value_rounded']:.2f}", f"{finding['splsr_limit']:.2f}")
    if "spacing_mm" in finding:
        yield _Comparison("Antenna spacing", number(finding["spacing_mm"]), ABSENT, "mm")


def side_by_side(value: float, limit: float | None, unit: str) -> tuple[str, str]:
    """A value and its limit, with the digits to show a value that is just above it."""
    texts = number(value, unit), number(limit, unit)
    for digits in (6, 8, 10, 12):
        if limit is not None and value > limit and texts[0] == texts[1]:
            texts = figure(value, digits), figure(limit, digits)
    return texts


def _remarks(document: Entry) -> Iterator[str]:
    """What a reader of this page alone must know."""
    findings = findings_of(document)
    yield from dict.fromkeys(
        f"{one['edition']} does not apply: {one['reason']}." for one in findings if "reason" in one
    )
    yield from dict.fromkeys(
        f"{one['edition']}: {note}"
        for one in findings
        for note in one["notes"]
        if "alone decides" in note  # the verdict is not the one that the margin suggests
    )
    for entry in document["transmitters"]:
        notes = entry.get("measurement", {}).get("notes", ())
        if any("may have been missed" in note for note in notes):
            yield (
                f"{entry['name']}: not every azimuth and height was scanned, so a stronger "
                "emission may have been missed."
            )
    if any("power_mw" in one for one in findings):
        yield "The powers under Results include tune-up and duty cycle; the EIRP above does not."
    yield from document["notes"]
    yield document["simultaneous_statement"]
    yield document["uncertainty"]["statement"]
    if close := _editions(findings, "margin_within_uncertainty"):
        width = amount(document["uncertainty"]["expanded_db"], "dB")
        yield f"A margin is smaller than the uncertainty of {width} under {close}."
    if unchecked := _editions(findings, "unchecked"):
        yield (
            f"A figure that was not verified against the official text is used under {unchecked}. "
            "The notes to those results name it."
        )


def _editions(findings: Sequence[Entry], key: str) -> str:
    return "; ".join(dict.fromkeys(one["edition"] for one in findings if one.get(key)))
