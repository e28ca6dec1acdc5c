"""The exhibit: a result as the document that a lab signs. It presents, and computes nothing."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from threemeter.errors import InputError
from threemeter.formats.atomic import write_whole

if TYPE_CHECKING:
    from threemeter.inputs.lab import Lab

FORMATS = ("pdf", "docx", "xlsx")


def write_exhibit(
    document: Mapping[str, Any],
    plots: Mapping[str, Any] | None,
    run_hash: str,
    lab: "Lab",
    path: Path | str,
    format: str = "pdf",
) -> None:
    """Write the whole file or leave `path` as it was. `plots` is keyed by transmitter name.

    A missing font, a bad logo or template, or a path that cannot be written is an InputError.
    """
    from threemeter.report.content import compose

    if format == "pdf":
        from threemeter.report.pdf import render
    elif format == "docx":
        from threemeter.report.word import render
    elif format == "xlsx":
        from threemeter.report.workbook import render
    else:
        raise InputError(f"No exhibit format is called {format!r}.", "Use pdf, docx or xlsx.")
    write_whole(Path(path), render(compose(document, plots or {}, run_hash, lab), lab))
