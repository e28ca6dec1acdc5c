"""The end of every run: its result, its hashes, and then its documents."""

import warnings

from threemeter import report
from threemeter.errors import ExhibitWarning, ThreemeterError
from threemeter.inputs.lab import Lab
from threemeter.jobs.recompute import recompute
from threemeter.log import log_bug
from threemeter.record.folder import RunFolder
from threemeter.record.listing import summary_of
from threemeter.result.document import Result

__all__ = ["ExhibitWarning", "finish"]

#: A plan has no more than these, but a table may.
MOST_TRANSMITTERS_PRINTED = 200


def finish(folder: RunFolder, lab: Lab) -> Result:
    """A run that is sealed already only gets its documents."""
    with folder.held(wait_s=60):
        if not folder.complete:
            result, plots = recompute(folder)
            folder.seal(result, plots, summary_of(result.document))
    result = folder.result
    # The exhibit comes last: `resume` takes a run that has one for finished.
    for kind in reversed(report.documents_of(result.assessment)):
        if cause := _write_document(folder, lab, kind):
            flag = "" if kind == "exhibit" else f" --document {kind}"
            command = f"threemeter report {folder.path}{flag}"
            remedy = f"The result stands. Write the {report.DOCUMENTS[kind]} with `{command}`."
            warnings.warn(f"{cause}\n{remedy}", ExhibitWarning, stacklevel=2)
    return result


def _write_document(folder: RunFolder, lab: Lab, kind: str) -> str | None:
    """Write one document, or return why it could not be written."""
    result, name, path = folder.result, report.DOCUMENTS[kind], folder.path / f"{kind}.pdf"
    if (rows := len(result.assessment.transmitters)) > MOST_TRANSMITTERS_PRINTED:
        return f"No {name} was written, since {rows} rows would fill many pages."
    try:
        report.write_exhibit(result.document, folder.plots, folder.hash, lab, path, kind=kind)
    except ThreemeterError as error:
        return f"The {name} could not be written: {error}"
    except Exception as error:
        return f"The {name} could not be written. {log_bug(error)}"
    return None
