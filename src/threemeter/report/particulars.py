"""What every document says of the device, the run, and the people who sign."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from threemeter.analysis.notes import Note, NoteCode
from threemeter.figures import in_words
from threemeter.inputs.keys import label_and_unit
from threemeter.report import cells
from threemeter.report.model import Block, Notes, Paragraph, Signature
from threemeter.result.model import Amendment, Assessment, TransmitterResult
from threemeter.result.plots import Curves
from threemeter.rules.finding import Finding
from threemeter.rules.unchecked import UNCHECKED

METHOD = "ANSI C63.10-2020"
NOT_GIVEN = "not given"
SCOPE = (
    "The results relate only to the item tested, as it was received. Declared inputs were not "
    "verified by the laboratory, and can affect the validity of the results."
)
_CATEGORY_CLAUSES = {"portable": "47 CFR 2.1093", "mobile": "47 CFR 2.1091"}
#: Advice, and notes whose matter a document states in its own place.
_NOT_FILED = (
    NoteCode.ADVICE,
    NoteCode.GAIN_ASSUMED,
    NoteCode.NOT_APPLICABLE,
    NoteCode.UNCHECKED,
    NoteCode.DERIVED,
)
_MIXED = "KDB 447498 D01 v06 and 47 CFR 1.1307(b)(3) are alternative procedures; both are shown."
#: How the rules' sentences end where they name a rule as a plan does, and how a document ends them.
_CITED = {
    "fcc-mpe applies.": "47 CFR 1.1310 applies.",
    "kdb447498-v06 or fcc-1.1307 applies.": "KDB 447498 D01 v06 or 47 CFR 1.1307(b)(3) applies.",
    "rss102-6 applies.": "the SAR exemption limits of RSS-102 apply.",
    " (rss102-6).": ".",
}


@dataclass(frozen=True, kw_only=True)
class Sources:
    """All that a document is made from."""

    result: Assessment
    curves: Mapping[str, Curves]
    run_hash: str
    lab_name: str
    #: The unchecked figures that the lab has compared with the official text.
    compared: Sequence[str]

    def unchecked_remarks(self, findings: Iterable[Finding]) -> list[str]:
        keys = dict.fromkeys(key for finding in findings for key in finding.unchecked)
        figures = [UNCHECKED[key] for key in keys if key in UNCHECKED and key not in self.compared]
        listed = "; ".join(figures)
        return (
            [f"Used here, and not verified against the official text: {listed}."] if listed else []
        )


def filed(notes: Iterable[Note]) -> list[str]:
    """The notes as a reviewer gets them: each once, and with no instruction to the operator."""
    texts = []
    for note in notes:
        if note.code is NoteCode.MIXED_PROCEDURES:
            texts.append(_MIXED)
        elif note.code is NoteCode.ENDS_IN_ADVICE:
            texts.append(note.text.rpartition(". ")[0] + ".")
        elif note.code not in _NOT_FILED:
            texts.append(cited(note.text))
    return list(dict.fromkeys(texts))


def cited(text: str) -> str:
    """A rule's name in a plan tells the operator what to type. A reviewer needs its citation."""
    for ending, citation in _CITED.items():
        if text.endswith(ending):
            return text.removesuffix(ending) + citation
    return text


def device_facts(result: Assessment) -> list[tuple[str, str | None]]:
    device = result.device
    return [
        ("Product", device.name or NOT_GIVEN),
        ("Model", device.model),
        ("FCC ID", device.fcc_id),
        ("IC", device.ic),
        ("Applicant", device.applicant),
        ("Manufacturer", device.manufacturer),
        ("Serial number", device.serial),
        *(("PMN", device.pmn), ("HVIN", device.hvin), ("FVIN", device.fvin), ("HMN", device.hmn)),
        ("Date of test", result.report.tested or _day_measured(result)),
        ("Date of issue", result.report.issued),
    ]


def body_part(transmitter: TransmitterResult) -> str:
    return transmitter.exposure.replace("head-body", "head and body")


def exposure_facts(result: Assessment) -> list[tuple[str, str | None]]:
    category = result.device.category or ""
    exposures = dict.fromkeys(
        f"{body_part(one)}, {one.population} population"
        for one in result.transmitters
        if one.separation_mm is not None
    )
    for_fcc = any(one.rule.startswith(("fcc", "kdb")) and not one.test for one in result.findings)
    clause = f" ({_CATEGORY_CLAUSES[category]})" if category and for_fcc else ""
    return [
        ("Category", category.capitalize() + clause),
        ("Exposure", "; ".join(exposures).capitalize()),
    ]


def was_scanned(result: Assessment) -> bool:
    return any(one.measurement and one.measurement.scans for one in result.transmitters)


def method(result: Assessment) -> str | None:
    """Of saved traces and declared levels, only the plan can say how they were taken."""
    return result.report.method or (METHOD if was_scanned(result) else None)


def _day_measured(result: Assessment) -> str | None:
    """Neither saved traces nor the readings of a derived run date from the run's start."""
    started = result.started if was_scanned(result) and not result.derived_from else None
    times = filter(None, (started, result.measurement_ended))
    return " to ".join(dict.fromkeys(time[:10] for time in times))


def conditions(result: Assessment) -> list[tuple[str, str | None]]:
    report = result.report
    return [
        ("Place of test", report.location),
        ("Temperature", cells.amount(report.temperature_c, "°C")),
        ("Relative humidity", cells.amount(report.humidity_percent, "%")),
        ("Environment", report.environment),
        ("Deviations", report.deviations),
    ]


def channel(transmitter: TransmitterResult) -> str:
    ends = transmitter.frequency_range_mhz or (transmitter.frequency_mhz,)
    return " to ".join(map(cells.as_given, ends))


def antenna(transmitter: TransmitterResult) -> str | None:
    diversity = transmitter.diversity and f"diversity: {transmitter.diversity}"
    return "; ".join(filter(None, (transmitter.antenna, diversity))) or None


def signature(result: Assessment, every_role: bool = False) -> Signature:
    """A line for each person whom the plan names, and at least one for the signatory."""
    report, title = result.report, result.report.signatory_title or ""
    roles = {"Tested by": report.tested_by, "Reviewed by": report.reviewed_by}
    lines = [(role, name or "", "") for role, name in roles.items() if name or every_role]
    approver, signatory = report.approved_by, report.signatory
    if approver and signatory and approver != signatory:
        lines += [("Approved by", approver, ""), ("Authorized by", signatory, title)]
    else:
        role = "Approved by" if approver or every_role else "Authorized by"
        lines.append((role, approver or signatory or "", title))
    return Signature(
        [
            [(role, name), ("Title", job), ("Date", ""), ("Signature", "")]
            for role, name, job in lines
        ]
    )


def _changed_item(change: Amendment) -> str:
    """The label of a key such as `device.fcc_id`, or `transmitter BLE: gain_dbi`."""
    owner, _, name = change.key.rpartition(": ")
    if " " in name:
        return change.key[0].upper() + change.key[1:]
    label, unit = label_and_unit(name.rpartition(".")[2])
    return ", ".join(filter(None, (label, unit))) + f" ({owner})" * bool(owner)


def _changed_value(value: object) -> str:
    return "" if value is None else in_words(value)


_CHANGES: Sequence[cells.Field[Amendment]] = (
    cells.Field("Item", _changed_item),
    cells.Field("Before", lambda one: _changed_value(one.before)),
    cells.Field("Now", lambda one: _changed_value(one.after)),
)


def about(sources: Sources, more: Iterable[tuple[str, str | None]] = ()) -> Iterator[Block]:
    result = sources.result
    device, report, earlier = result.device, result.report, result.derived_from
    yield from cells.facts(
        [
            ("Laboratory", sources.lab_name or NOT_GIVEN),
            ("Customer", report.customer),
            ("Customer's address", report.customer_address),
            ("Customer's contact", report.customer_contact),
            ("Item", device.description),
            ("Condition of the item", device.condition),
            ("Received", report.received),
            *more,
            ("Run", result.run_id),
            ("Started", cells.moment(result.started)),
            ("Finished", cells.moment(result.finished)),
            (
                "Measurement ended",
                None if result.finished else cells.moment(result.measurement_ended),
            ),
            ("Software", result.software),
            ("Run hash, SHA-256", sources.run_hash),
            ("Evaluated again from", f"{earlier.run_id}\n{earlier.hash}" if earlier else None),
        ]
    )
    yield from cells.listing(_CHANGES, result.changes or (), "Changes from that run")
    if notes := filed(result.run_notes or ()):
        yield Notes(notes)
    yield Paragraph(SCOPE)
