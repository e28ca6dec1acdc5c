"""The runs folder as the page may see it."""

from pathlib import Path
from typing import Any

from threemeter.console.places import inside
from threemeter.console.results import shown
from threemeter.jobs.verify import open_run
from threemeter.record.folder import RunFolder, open_folder
from threemeter.record.inputs import stored_plan
from threemeter.record.listing import list_runs
from threemeter.report import DOCUMENTS, documents_of


def run_folder(out: Path, name: str) -> RunFolder:
    return open_folder(inside(out, name), complete=False)


def runs(out: Path) -> list[dict[str, Any]]:
    return [
        {**row, "name": Path(row["path"]).relative_to(out).as_posix()} for row in list_runs(out)
    ]


def result(out: Path, name: str) -> dict[str, Any]:
    """A run whose files have changed is refused."""
    folder = run_folder(out, name)
    found = open_run(folder.path).assessment
    kind = folder.header["kind"]
    return {
        **shown(found),
        "name": name,
        "hash": folder.hash,
        "plots": folder.plots,
        "documents": {document: DOCUMENTS[document] for document in documents_of(found)},
        "amendable": kind != "table",
        "orientations": stored_plan(folder).measurement.orientations if kind == "measured" else (),
    }
