"""The end of every run: its result, its hashes, and then its exhibit."""

import warnings

from threemeter.inputs.lab import Lab
from threemeter.record.folder import RunFolder
from threemeter.record.recompute import recompute
from threemeter.result.document import Result


class ExhibitWarning(UserWarning):
    """The run is finished and its result stands, but it has no exhibit yet."""


def finish(folder: RunFolder, lab: Lab) -> Result:
    folder.seal(*recompute(folder))
    try:
        from threemeter.present.exhibit import write_exhibit

        path = folder.path / "exhibit.pdf"
        write_exhibit(folder.result.document, folder.plots, folder.hash, lab, path)
    except Exception as error:
        warnings.warn(
            f"The exhibit could not be written: {error}\n"
            f"The result stands. Write the exhibit with `threemeter report {folder.path}`.",
            ExhibitWarning,
            stacklevel=2,
        )
    return folder.result
