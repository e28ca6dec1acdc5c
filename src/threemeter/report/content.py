"""From a result to a document's finished text."""

import itertools
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from threemeter.inputs.lab import Lab
from threemeter.report.model import Block, Chapter, Contents, Heading, Photograph, Plot, Printout
from threemeter.report.particulars import Sources
from threemeter.result.codec import assessment_from, read
from threemeter.result.plots import Curves

#: Control codes and non-characters, which neither a font nor XML can hold.
_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufeff\ufffe\uffff]")


def sources_of(
    document: Mapping[str, Any], plots: Mapping[str, Any], run_hash: str, lab: Lab
) -> Sources:
    return Sources(
        result=assessment_from({**printable(document), "run": document.get("run")}),
        curves={printable(name): read(Curves, printable(drawn)) for name, drawn in plots.items()},
        run_hash=run_hash,
        lab_name=printable(lab.name),
        compared=lab.compared,
    )


def compose(contents: Contents, sources: Sources, lab: Lab) -> Printout:
    result = sources.result
    device, report = result.device, result.report
    return Printout(
        contents=replace(contents, chapters=_numbered(contents.chapters)),
        device_name=", ".join(dict.fromkeys(filter(None, (device.name, device.model)))),
        number=report.number or result.run_id or sources.run_hash[:12],
        run_hash=sources.run_hash,
        simulated=result.simulated,
        lab_name=sources.lab_name,
        lab_address=printable(lab.address).strip(),
        device=device,
        report=report,
    )


def printable(value: Any) -> Any:
    if isinstance(value, str):
        return _UNPRINTABLE.sub(" ", value.replace("\r\n", "\n"))
    if isinstance(value, Mapping):
        return {key: printable(item) for key, item in value.items()}
    return [printable(item) for item in value] if isinstance(value, list | tuple) else value


def _numbered(chapters: Iterable[Chapter]) -> list[Chapter]:
    done, figures = [], itertools.count(1)
    for number, chapter in enumerate(chapters, 1):
        headings = itertools.count(1)
        blocks: list[Block] = []
        for block in chapter.blocks:
            if isinstance(block, Heading):
                block = replace(block, number=f"{number}.{next(headings)}")
            elif isinstance(block, Plot | Photograph):
                block = replace(block, caption=f"Figure {next(figures)}. {block.caption}".rstrip())
            blocks.append(block)
        done.append(replace(chapter, blocks=blocks, number=str(number)))
    return done
