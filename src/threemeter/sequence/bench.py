"""Connecting to a chamber's instruments, and leaving them safe on every way out."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from threemeter.errors import MeasurementError
from threemeter.inputs.chamber import Chamber
from threemeter_drivers import (
    Analyzer,
    Axis,
    Clock,
    Identity,
    InstrumentError,
    Link,
    Mast,
    open_analyzer,
    open_positioners,
)


@dataclass(frozen=True)
class Bench:
    analyzer: Analyzer
    turntable: Axis
    mast: Mast
    clock: Clock

    @property
    def identities(self) -> dict[str, Identity]:
        return {
            "analyzer": self.analyzer.identity,
            "turntable": self.turntable.identity,
            "mast": self.mast.identity,
        }


@contextmanager
def connect(
    chamber: Chamber,
    *,
    clock: Clock,
    dialects: Sequence[Path] = (),
    instruct: Callable[[str], None],
    log: Callable[[dict[str, Any]], None],
    note: Callable[[str], None],
    full_log: bool = False,
) -> Iterator[Bench]:
    """Nothing moves on the way in. An InstrumentError comes out as a MeasurementError."""
    links: dict[str, Link] = {}

    def link_for(resource: str) -> Link:
        if resource not in links:
            links[resource] = Link(
                resource,
                clock=clock,
                timeout_s=chamber.timeout_s,
                backend=chamber.visa,
                log=log,
                note=note,
                full_log=full_log,
            )
            stack.callback(links[resource].close)
        return links[resource]

    try:
        with ExitStack() as stack:
            analyzer_link = link_for(chamber.analyzer.resource or "")
            analyzer = open_analyzer(analyzer_link, chamber.analyzer.driver, dialects)
            stack.callback(analyzer.release)
            turntable, mast = open_positioners(
                chamber.turntable.config(),
                chamber.mast.config(),
                link_for=link_for,
                clock=clock,
                ask=instruct,
            )
            stack.callback(turntable.release)
            stack.callback(mast.release)
            stack.push(lambda _, cause, __: stop_axes((turntable, mast), cause))
            yield Bench(analyzer, turntable, mast, clock)
    except InstrumentError as error:
        raise MeasurementError(error.cause, error.remedy, code=error.code) from error


def stop_axes(axes: Sequence[Axis], cause: BaseException | None) -> None:
    """A motor that may still run matters more than why the run ended, but both are told."""
    failures: list[InstrumentError] = []
    for axis in axes:
        for _ in range(3):  # a second Ctrl-C must not cut the stop short
            try:
                axis.stop()
            except KeyboardInterrupt:
                continue
            except InstrumentError as error:
                failures.append(error)
            break
    if failures:
        causes = [getattr(cause, "cause", ""), *(failure.cause for failure in failures)]
        raise InstrumentError(" ".join(filter(None, dict.fromkeys(causes))), failures[0].remedy)
