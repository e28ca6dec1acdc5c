"""From a result to the exhibit's sections."""

import itertools
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from threemeter.inputs.lab import Lab
from threemeter.report import cells, evaluation, measured
from threemeter.report.model import (
    Block,
    Chapter,
    Exhibit,
    Heading,
    Notes,
    Paragraph,
    Plot,
    Signature,
)
from threemeter.report.summary import NOT_GIVEN, summary
from threemeter.result.codec import assessment_from, read
from threemeter.result.model import (
    Assessment,
)
from threemeter.result.plots import Curves

_SCOPE = (
    "The results relate only to the item tested, as it was received. Declared inputs were not "
    "verified by the laboratory, and can affect the validity of the results."
)
#: Control codes and non-characters, which neither a font nor XML can hold.
_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufeff\ufffe\uffff]")


def compose(
    document: Mapping[str, Any], plots: Mapping[str, Any], run_hash: str, lab: Lab
) -> Exhibit:
    result = assessment_from(_printable(document))
    curves = {_printable(name): read(Curves, _printable(drawn)) for name, drawn in plots.items()}
    device, report = result.device, result.report
    signature = [
        ("Authorized by", report.signatory or ""),
        ("Title", report.signatory_title or ""),
        ("Date", ""),
        ("Signature", ""),
    ]
    return Exhibit(
        title=_title(result),
        device_name=", ".join(dict.fromkeys(filter(None, (device.name, device.model)))),
        number=report.number or result.run_id or run_hash[:12],
        run_hash=run_hash,
        simulated=result.simulated,
        conclusion=result.conclusion,
        lab_name=_printable(lab.name),
        lab_address=_printable(lab.address).strip(),
        device=device,
        report=report,
        summary=summary(result),
        signature=Signature(signature),
        sections=_numbered(_sections(result, curves, run_hash, _printable(lab.name))),
    )


def _printable(value: Any) -> Any:
    if isinstance(value, str):
        return _UNPRINTABLE.sub(" ", value.replace("\r\n", "\n"))
    if isinstance(value, Mapping):
        return {key: _printable(item) for key, item in value.items()}
    return [_printable(item) for item in value] if isinstance(value, list | tuple) else value


def _title(result: Assessment) -> str:
    emission = {finding.test is not None for finding in result.findings}
    if len(emission) == 2:
        return "RF exposure and emission report"
    return "Radiated emission report" if True in emission else "RF exposure report"


def _sections(
    result: Assessment, curves: Mapping[str, Curves], run_hash: str, lab_name: str
) -> Iterator[tuple[str, str, Iterable[Block]]]:
    for one in result.transmitters:
        blocks = evaluation.transmitter_blocks(one, result.report)
        yield f"Evaluation: {one.name}", "Evaluation", blocks
    if result.simultaneous:
        yield "Simultaneous transmission", "Simultaneous", evaluation.simultaneous_blocks(result)
    for one in result.transmitters:
        if one.measurement:
            blocks = measured.measurement_blocks(one.measurement, curves.get(one.name, Curves()))
            yield f"Measurement: {one.name}", "Measurement", blocks
    if result.bench:
        yield "Site and equipment", "Equipment", measured.bench_blocks(result.bench)
    uncertainty = measured.uncertainty_blocks(result.uncertainty)
    yield "Uncertainty and decision rule", "Uncertainty", uncertainty
    yield "About this report", "Report", _about(result, run_hash, lab_name)


def _numbered(parts: Iterable[tuple[str, str, Iterable[Block]]]) -> list[Chapter]:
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
        sections.append(Chapter(str(number), title, tab, numbered))
    return sections


def _about(result: Assessment, run_hash: str, lab_name: str) -> Iterator[Block]:
    device, report = result.device, result.report
    earlier = result.derived_from
    yield from cells.facts(
        [
            ("Laboratory", lab_name or NOT_GIVEN),
            ("Place of test", report.location),
            ("Customer", report.customer),
            ("Customer's address", report.customer_address),
            ("Customer's contact", report.customer_contact),
            ("Item", device.description),
            ("Condition of the item", device.condition),
            *(
                ("PMN", device.pmn),
                ("HVIN", device.hvin),
                ("FVIN", device.fvin),
                ("HMN", device.hmn),
            ),
            ("Method", report.method),
            ("Deviations", report.deviations),
            ("Environment", report.environment),
            ("Received", report.received),
            ("Tested", report.tested),
            ("Issued", report.issued),
            ("Run", result.run_id),
            ("Started", cells.moment(result.started)),
            ("Finished", cells.moment(result.finished)),
            ("Software", result.software),
            ("Run hash, SHA-256", run_hash),
            ("Evaluated again from", f"{earlier.run_id}\n{earlier.hash}" if earlier else None),
        ]
    )
    if result.run_notes:
        yield Notes([note.text for note in result.run_notes])
    yield Paragraph(_SCOPE)
