"""The warning that a run has no exhibit, and its form on a terminal."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from threemeter.errors import ExhibitWarning


@contextmanager
def said_plainly() -> Iterator[None]:
    """Inside, the warning goes to standard error without Python's file name and source line."""
    with warnings.catch_warnings():
        usual = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
            if issubclass(category, ExhibitWarning):
                print(f"Warning: {message}", file=sys.stderr)
            else:
                usual(message, category, *place, **more)

        warnings.showwarning = show
        warnings.simplefilter("always", ExhibitWarning)
        yield
