"""Judges a table one row at a time, so that its size costs time but little memory."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from threemeter.errors import Fault, InputError
from threemeter.formats.transmitters import Table, TableRow, require_columns
from threemeter.inputs.plan import Transmitter, parse_transmitter, with_overrides
from threemeter.result.audit import audit
from threemeter.result.decision import Decision, uncertainty_entry
from threemeter.result.document import FORMAT
from threemeter.result.judge import NO_LEVEL, conclusion
from threemeter.result.transmitter import FCC_PROCEDURES, MIXED_PROCEDURES, judge_transmitter
from threemeter.rules.finding import Verdict


def judge_rows(
    table: Table, overrides: Mapping[str, Any], decision: Decision
) -> Iterator[dict[str, Any]]:
    """A transmitter's entry for each row. A bad row's has `error`, and no findings."""
    require_columns(table, overrides)
    return (_judge_row(row, overrides, decision) for row in table.rows())


def _parse(row: TableRow, overrides: Mapping[str, Any]) -> Transmitter:
    faults = list(row.faults)
    try:
        transmitter = parse_transmitter(with_overrides(row.values, overrides), "The row")
    except InputError as error:
        more = [fault for fault in error.faults if not row.unread & {"*", fault.where}]
        raise InputError.listing("The row", faults + more) from error
    if transmitter.measured and not faults:
        faults.append(Fault("", "no level is given.", NO_LEVEL))
    if faults:
        raise InputError.listing("The row", faults)
    return transmitter


def _judge_row(row: TableRow, overrides: Mapping[str, Any], decision: Decision) -> dict[str, Any]:
    carried = {"carried": row.carried} if row.carried else {}
    try:
        transmitter = _parse(row, overrides)
    except InputError as error:
        cause = " ".join(map(str, error.faults))
        return {"row": row.number, "name": row.values.get("name", ""), "error": cause, **carried}
    entry = {"row": row.number, **judge_transmitter(transmitter, None, decision).entry, **carried}

    def rejudge(change: dict[str, Any]) -> dict[str, Any]:
        return judge_transmitter(transmitter.model_copy(update=change), None, decision).entry

    if row.printed:
        entry["audit"] = audit(transmitter, entry, row.printed, rejudge)
    return entry


@dataclass
class Tally:
    """What is kept of the rows that have gone by."""

    verdicts: Counter[str] = field(default_factory=Counter)
    marks: Counter[str] = field(default_factory=Counter)
    rules: set[str] = field(default_factory=set)
    bad_rows: list[dict[str, Any]] = field(default_factory=list)
    rows: int = 0

    def add(self, entry: dict[str, Any]) -> None:
        self.rows += 1
        if "error" in entry:
            self.bad_rows.append(entry)
        for finding in entry.get("findings", ()):
            self.verdicts[finding["verdict"]] += 1
            self.rules.add(finding["rule"])
        for mark in entry.get("audit", ()):
            self.marks[mark["status"]] += 1

    @property
    def exit_code(self) -> int:
        if self.bad_rows:
            return InputError.exit_code
        return 0 if all(Verdict(verdict).ok for verdict in self.verdicts) else 1

    def document(self, table: Table, decision: Decision) -> dict[str, Any]:
        """The result's document, but for its `transmitters`."""
        mixed = [MIXED_PROCEDURES] if self.rules >= FCC_PROCEDURES else []
        return {
            "format": FORMAT,
            "ok": self.exit_code == 0,
            "simulated": False,
            "conclusion": self._conclusion(),
            "device": {},
            "report": {},
            "bad_rows": self.bad_rows,
            "simultaneous": [],
            "simultaneous_statement": "Each row of a table is judged alone.",
            "uncertainty": uncertainty_entry(decision),
            "notes": [*table.notes, *mixed],
        }

    def _conclusion(self) -> str:
        sentences = []
        if self.bad_rows:
            sentences.append(f"No verdict for {len(self.bad_rows)} of {self.rows} rows: bad input.")
        if self.verdicts:
            subject = "every other row" if self.bad_rows else "every row"
            sentences.append(conclusion(self.verdicts, subject))
        if self.marks:
            sentences.append(
                f"Printed figures: {self.marks['agrees']} in agreement, "
                f"{self.marks['explained']} explained, {self.marks['wrong']} wrong."
            )
        return " ".join(sentences)
