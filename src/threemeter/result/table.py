"""Judges a table one row at a time, so that its size costs time but little memory."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from threemeter.analysis.notes import Note
from threemeter.errors import Fault, InputError
from threemeter.formats.transmitters import TransmitterTable
from threemeter.formats.transmitters.rows import TableRow
from threemeter.inputs.plan import Device, Report, Transmitter, parse_transmitter, with_overrides
from threemeter.result.audit import audit
from threemeter.result.conclusions import Outcome, conclusion, outcome_of
from threemeter.result.decision import Decision, uncertainty_of
from threemeter.result.judge import NO_LEVEL
from threemeter.result.model import Assessment, BadRow, HeadingRead, TransmitterResult
from threemeter.result.transmitter import FCC_PROCEDURES, MIXED_PROCEDURES, judge_transmitter
from threemeter.rules.finding import changed


def judge_rows(
    table: TransmitterTable, overrides: Mapping[str, Any], decision: Decision
) -> Iterator[TransmitterResult | BadRow]:
    """The result of each row, in order."""
    table.require_whole(overrides)
    return (_judge_row(row, overrides, decision) for row in table.rows(overrides))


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


def _judge_row(
    row: TableRow, overrides: Mapping[str, Any], decision: Decision
) -> TransmitterResult | BadRow:
    try:
        transmitter = _parse(row, overrides)
    except InputError as error:
        name, cause = str(row.values.get("name", "")), " ".join(map(str, error.faults))
        return BadRow(row=row.number, name=name, error=cause, carried=row.carried or None)

    def rejudge(change: dict[str, Any]) -> TransmitterResult:
        return judge_transmitter(transmitter.model_copy(update=change), None, decision).entry

    entry = judge_transmitter(transmitter, None, decision).entry
    marks = audit(transmitter, entry, row.printed, rejudge) if row.printed else None
    if row.notes:
        notes = list(map(Note, row.notes))
        findings = tuple(changed(one, notes=[*notes, *one.notes]) for one in entry.findings)
        entry = changed(entry, notes=(*notes, *entry.notes), findings=findings)
    return changed(entry, row=row.number, carried=row.carried or None, audit=marks)


@dataclass
class Tally:
    """What is kept of the rows that have gone by."""

    verdicts: Counter[Outcome] = field(default_factory=Counter)
    marks: Counter[str] = field(default_factory=Counter)
    rules: set[str] = field(default_factory=set)
    bad_rows: list[BadRow] = field(default_factory=list)
    rows: int = 0

    def add(self, entry: TransmitterResult | BadRow) -> None:
        self.rows += 1
        if isinstance(entry, BadRow):
            self.bad_rows.append(entry)
            return
        for finding in entry.findings:
            self.verdicts[outcome_of(finding)] += 1
            self.rules.add(finding.rule)
        for mark in entry.audit or ():
            self.marks[mark.status] += 1

    @property
    def exit_code(self) -> int:
        if self.bad_rows:
            return InputError.exit_code
        return 0 if all(one.verdict.ok for one in self.verdicts) else 1

    def assessment(
        self, table: TransmitterTable, decision: Decision, rows: Iterable[TransmitterResult] = ()
    ) -> Assessment:
        """The whole table's result. A caller that streams the rows leaves them out."""
        mixed = [MIXED_PROCEDURES] if self.rules >= FCC_PROCEDURES else []
        return Assessment(
            ok=self.exit_code == 0,
            simulated=False,
            conclusion=self.conclusion(),
            device=Device(),
            report=Report(),
            transmitters=tuple(rows),
            bad_rows=tuple(self.bad_rows),
            headings=tuple(HeadingRead(one.heading, one.meaning) for one in table.columns),
            simultaneous=(),
            simultaneous_statement="Each row of a table is judged alone.",
            uncertainty=uncertainty_of(decision),
            notes=(*map(Note, table.notes), *mixed),
        )

    def conclusion(self) -> str:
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
