"""The receive paths that a chamber file describes."""

import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from threemeter.analysis.corrections import Chain
from threemeter.analysis.paths import PathChain, Range, ReceivePath, gaps, shared_out
from threemeter.errors import Fault, InputError
from threemeter.inputs.chamber import MAIN_PATH, Chamber, PathEntry
from threemeter.inputs.corrections import load_chain

_EVERYWHERE = (0.0, math.inf)


def load_paths(chamber: Chamber, locate: Callable[[str], Path]) -> PathChain:
    """Read every table. The top-level corrections are a path for all that no `[[path]]` covers."""
    shares = shared_out([entry.range_mhz for entry in chamber.path])
    listed: list[tuple[str, PathEntry | None, tuple[Range, ...]]] = [
        (f"path[{number}].", entry, share)
        for number, (entry, share) in enumerate(zip(chamber.path, shares, strict=True), 1)
    ]
    if chamber.correction or not chamber.path:
        listed.insert(0, ("", None, tuple(gaps(_EVERYWHERE, sum(shares, ())))))
    paths, faults, first = [], [], 0
    for key, entry, share in listed:
        corrections = (entry or chamber).correction
        if not share:
            cause = "other paths take all of its range."
            faults.append(Fault(f"{key}range_mhz", cause, "Narrow theirs, or take it out."))
        try:
            curves = load_chain(corrections, locate).curves
        except InputError as error:
            faults += [replace(fault, where=key + fault.where) for fault in error.faults]
            continue
        paths.append(
            ReceivePath(
                name=entry.name if entry else MAIN_PATH,
                ranges_mhz=share,
                chain=Chain(tuple(replace(one, index=first + one.index) for one in curves)),
                distance_m=(entry and entry.distance_m) or chamber.distance_m,
                table_height_cm=(entry and entry.table_height_cm) or chamber.table_height_cm,
                instruction=entry.instruction if entry else None,
            )
        )
        first += len(corrections)
    if faults:
        raise InputError.listing("The chamber file", faults)
    return PathChain(tuple(curve for path in paths for curve in path.chain.curves), tuple(paths))
