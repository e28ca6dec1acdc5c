"""From a result's document to the exhibit's sections."""

import itertools
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from threemeter.inputs.lab import Lab
from threemeter.report import cells, evaluation, measured
from threemeter.report.model import (
    Block,
    Entry,
    Exhibit,
    Heading,
    Notes,
    Paragraph,
    Plot,
    Section,
    Signature,
)
from threemeter.report.summary import NOT_GIVEN, findings_of, summary

_SCOPE = (
    "The results relate only to the item tested, as it was received. Declared inputs were not "
    "verified by the laboratory, and can affect the validity of the results."
)
#: Control codes and non-characters, which neither a font nor XML can hold.
_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufeff\ufffe\uffff]")


def compose(document: Entry, plots: Entry, run_hash: str, lab: Lab) -> Exhibit:
    document = _printable(document)
    plots = {_printable(name): _printable(drawn) for name, drawn in plots.items()}
    device, report = document["device"], document["report"]
    names = [device[key] for key in ("name", "model") if device.get(key)]
    signature = [
        ("Authorized by", report.get("signatory", "")),
        ("Title", report.get("signatory_title", "")),
        ("Date", ""),
        ("Signature", ""),
    ]
    return Exhibit(
        title=_title(document),
        subject=", ".join(dict.fromkeys(names)),
        number=report.get("number") or document.get("run_id") or run_hash[:12],
        run_hash=run_hash,
        simulated=document["simulated"],
        conclusion=document["conclusion"],
        lab_name=_printable(lab.name),
        lab_address=_printable(lab.address).strip(),
        device=device,
        report=report,
        summary=summary(document),
        signature=Signature(signature),
        sections=_numbered(_sections(document, plots, run_hash, _printable(lab.name))),
    )


def _printable(value: Any) -> Any:
    if isinstance(value, str):
        return _UNPRINTABLE.sub(" ", value.replace("\r\n", "\n"))
    if isinstance(value, Mapping):
        return {key: _printable(item) for key, item in value.items()}
    return [_printable(item) for item in value] if isinstance(value, list | tuple) else value


def _title(document: Entry) -> str:
    emission = {finding["rule"].startswith("fcc-15.") for finding in findings_of(document)}
    if len(emission) == 2:
        return "RF exposure and emission report"
    return "Radiated emission report" if True in emission else "RF exposure report"


def _sections(
    document: Entry, plots: Entry, run_hash: str, lab_name: str
) -> Iterator[tuple[str, str, Iterable[Block]]]:
    for one in document["transmitters"]:
        blocks = evaluation.transmitter_blocks(one, document["report"])
        yield f"Evaluation: {one['name']}", "Evaluation", blocks
    if document["simultaneous"]:
        yield "Simultaneous transmission", "Simultaneous", evaluation.simultaneous_blocks(document)
    for one in document["transmitters"]:
        if "measurement" in one:
            blocks = measured.measurement_blocks(one["measurement"], plots.get(one["name"], {}))
            yield f"Measurement: {one['name']}", "Measurement", blocks
    if document.get("bench"):
        yield "Site and equipment", "Equipment", measured.bench_blocks(document["bench"])
    uncertainty = measured.uncertainty_blocks(document["uncertainty"])
    yield "Uncertainty and decision rule", "Uncertainty", uncertainty
    yield "About this report", "Report", _about(document, run_hash, lab_name)


def _numbered(parts: Iterable[tuple[str, str, Iterable[Block]]]) -> list[Section]:
    sections, figures = [], itertools.count(1)
    for number, (title, tab, blocks) in enumerate(parts, 1):
        headings = itertools.count(1)
        numbered: list[Block] = []
        for block in blocks:
            if isinstance(block, Heading):
                block = replace(block, number=f"{number}.{next(headings)}")
            elif isinstance(block, Plot):
                block = replace(block, caption=f"Figure {next(figures)}. {block.caption}")
            numbered.append(block)
        sections.append(Section(str(number), title, tab, numbered))
    return sections


def _about(document: Entry, run_hash: str, lab_name: str) -> Iterator[Block]:
    device, report = document["device"], document["report"]
    earlier = document.get("derived_from")
    yield from cells.facts(
        [
            ("Laboratory", lab_name or NOT_GIVEN),
            ("Place of test", report.get("location")),
            ("Customer", report.get("customer")),
            ("Customer's address", report.get("customer_address")),
            ("Customer's contact", report.get("customer_contact")),
            ("Item", device.get("description")),
            ("Condition of the item", device.get("condition")),
            *((key.upper(), device.get(key)) for key in ("pmn", "hvin", "fvin", "hmn")),
            ("Method", report.get("method")),
            ("Deviations", report.get("deviations")),
            ("Environment", report.get("environment")),
            ("Received", report.get("received")),
            ("Tested", report.get("tested")),
            ("Issued", report.get("issued")),
            ("Run", document.get("run_id")),
            ("Started", cells.moment(document.get("started"))),
            ("Finished", cells.moment(document.get("finished"))),
            ("Software", document.get("software")),
            ("Run hash, SHA-256", run_hash),
            ("Evaluated again from", earlier and f"{earlier['run_id']}\n{earlier['hash']}"),
        ]
    )
    if document.get("run_notes"):
        yield Notes(document["run_notes"])
    yield Paragraph(_SCOPE)
