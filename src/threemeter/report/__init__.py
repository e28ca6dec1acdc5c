"""A result as the documents that a lab signs. They present, and judge nothing."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from threemeter.errors import InputError
from threemeter.formats.atomic import write_whole

if TYPE_CHECKING:
    from threemeter.inputs.lab import Lab
    from threemeter.result.model import Assessment

FORMATS = ("pdf", "docx", "xlsx")
#: Each document's name in a file's name, and in a sentence.
DOCUMENTS = {"exhibit": "exhibit", "test-report": "test report"}


def documents_of(result: "Assessment") -> list[str]:
    """Every run has an exhibit. One with a measurement or an emission finding has a test report."""
    measured = any(one.measurement for one in result.transmitters)
    return list(DOCUMENTS) if measured or any(one.test for one in result.findings) else ["exhibit"]


def write_exhibit(
    document: Mapping[str, Any],
    plots: Mapping[str, Any] | None,
    run_hash: str,
    lab: "Lab",
    path: Path | str,
    format: str = "pdf",
    kind: str = "exhibit",
) -> None:
    """Write the whole file or leave `path` as it was. `plots` is keyed by transmitter name.

    `kind` is one of DOCUMENTS; a workbook holds the whole run, whichever is named. A missing font,
    a bad logo or template, or a path that cannot be written is an InputError.
    """
    from threemeter.report import emission_report, exhibit, whole_run
    from threemeter.report.content import compose, sources_of

    if format not in FORMATS:
        raise InputError(f"No exhibit format is called {format!r}.", "Use pdf, docx or xlsx.")
    sources = sources_of(document, plots or {}, run_hash, lab)
    if kind not in documents_of(sources.result):
        raise InputError(
            f"The run has no {DOCUMENTS.get(kind, kind)}: nothing was measured, and no emission "
            "rule was applied.",
            "Write its exhibit, or evaluate it again with an emission rule such as fcc-15.231.",
        )
    chosen = exhibit.contents if kind == "exhibit" else emission_report.contents
    if format == "pdf":
        from threemeter.report import pdf

        content = pdf.render(compose(chosen(sources), sources, lab), lab)
    elif format == "docx":
        from threemeter.report import word

        whole = kind == "exhibit" and word.asks_for_whole_run(lab)
        contents = whole_run.contents(sources, with_advice=False) if whole else chosen(sources)
        content = word.render(compose(contents, sources, lab), lab)
    else:
        from threemeter.report import workbook

        contents = whole_run.contents(sources, with_advice=True)
        content = workbook.render(compose(contents, sources, lab), lab)
    write_whole(Path(path), content)
