"""From an identity to the dialect that fits it."""

import re
from collections.abc import Iterable
from os import PathLike

from threemeter_drivers.analyzers.dialect import (
    ANALYZER_DRIVERS,
    built_in,
    load_dialect,
)
from threemeter_drivers.analyzers.engine import ScpiAnalyzer
from threemeter_drivers.interface import (
    Analyzer,
    Identity,
    InstrumentError,
)
from threemeter_drivers.links.link import Link
from threemeter_drivers.replies import nonsense, says_simulated

_GAPS_IF_LOSSY_S = (0.06, 0.25)


def open_analyzer(
    link: Link, driver: str | None = None, dialect_files: Iterable[str | PathLike[str]] = ()
) -> Analyzer:
    """Connect, and choose the dialect named `driver`, or else the first that knows the model."""
    dialects = [*map(load_dialect, dialect_files), *map(built_in, ANALYZER_DRIVERS)]
    names = ", ".join(dialect.name for dialect in dialects)
    if driver is not None and all(dialect.name != driver for dialect in dialects):
        raise InstrumentError(
            f"There is no analyzer driver {driver!a}.", f"Use one of {names}.", "configuration"
        )
    advice = built_in("rigol-dsa").advice if "::5555::" in link.resource else ""
    link.pace(max((d.gap_s for d in dialects if driver in (None, d.name)), default=0.0))
    if link.revision >= 2:
        link.pace_if_lossy(*_GAPS_IF_LOSSY_S)
    text = link.attempt(
        lambda: _identify(link, advice), "connecting to the analyzer", advice=advice
    )
    matching = [d for d in dialects if re.search(d.identity, text, re.IGNORECASE)]
    if driver is None and not matching:
        raise InstrumentError(
            f"{link.resource} is {text!a}, which is not a known analyzer model.",
            f"Check the address. If it takes the commands of one of {names}, name that driver. "
            "Otherwise add the model with a dialect file (docs/drivers.md).",
            "configuration",
        )
    if driver is not None and matching and all(dialect.name != driver for dialect in matching):
        # Queries of the wrong dialect can kill a Rigol's socket.
        chosen = next(dialect for dialect in dialects if dialect.name == driver)
        if driver in ANALYZER_DRIVERS and chosen is built_in(driver):
            raise InstrumentError(
                f"{link.resource} is {text!a}, which the driver {driver} does not fit.",
                f"Use the driver {matching[0].name}, or name none.",
                "configuration",
            )
    dialect = next(d for d in dialects if d.name == driver) if driver else matching[0]
    _, model, serial, *_ = [field.strip() for field in text.split(",")] + ["", ""]
    identity = Identity(text, dialect.name, model, serial, says_simulated(serial))
    return ScpiAnalyzer(link, dialect, identity)


def _identify(link: Link, advice: str) -> str:
    """Asked twice, so that neither a greeting nor a garbled reply passes for an identity."""
    text, again = link.query_patiently("*IDN?", advice), link.query("*IDN?")
    if text != again or not text.isprintable():
        raise nonsense(text, "*IDN?")
    return text
