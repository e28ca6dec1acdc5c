"""The end of every run: its result, its hashes, and then its exhibit."""

import warnings

from threemeter.errors import ExhibitWarning, ThreemeterError
from threemeter.inputs.lab import Lab
from threemeter.jobs.recompute import recompute
from threemeter.log import log_bug
from threemeter.record.folder import RunFolder
from threemeter.record.listing import summary_of
from threemeter.result.document import Result

__all__ = ["EXHIBIT", "ExhibitWarning", "finish"]

EXHIBIT = "exhibit.pdf"
#: Each takes a page or more. A plan has no more than these, but a table may.
MOST_TRANSMITTERS_PRINTED = 200


def finish(folder: RunFolder, lab: Lab) -> Result:
    """A run that is sealed already only gets its exhibit."""
    with folder.held(wait_s=60):
        if not folder.complete:
            result, plots = recompute(folder)
            folder.seal(result, plots, summary_of(result.document))
    if cause := _write_exhibit(folder, lab):
        remedy = f"The result stands. Write the exhibit with `threemeter report {folder.path}`."
        warnings.warn(f"{cause}\n{remedy}", ExhibitWarning, stacklevel=2)
    return folder.result


def _write_exhibit(folder: RunFolder, lab: Lab) -> str | None:
    """Gives the reason if there is none."""
    document = folder.result.document
    if (rows := len(document["transmitters"])) > MOST_TRANSMITTERS_PRINTED:
        return f"No exhibit was written, since {rows} rows would fill as many pages or more."
    try:
        from threemeter.report import write_exhibit

        write_exhibit(document, folder.plots, folder.hash, lab, folder.path / EXHIBIT)
    except ThreemeterError as error:
        return f"The exhibit could not be written: {error}"
    except Exception as error:
        return f"The exhibit could not be written. {log_bug(error)}"
    return None
