"""Connecting to a chamber's instruments, and leaving them safe on every way out."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any
from weakref import WeakSet

from threemeter.errors import MeasurementError
from threemeter.inputs.chamber import Chamber
from threemeter_drivers import (
    Analyzer,
    Axis,
    AxisConfig,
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


_CONNECTED: WeakSet[Axis] = WeakSet()


def links_of(
    chamber: Chamber,
    stack: ExitStack,
    clock: Clock,
    log: Callable[[dict[str, Any]], None],
    note: Callable[[str], None],
    *,
    full_log: bool = False,
) -> Callable[[str], Link]:
    """Gives the one link of each resource. `stack` closes them."""

    @cache
    def link_for(resource: str) -> Link:
        entries = [entry for entry in chamber.instruments.values() if entry.resource == resource]
        link = Link(
            resource,
            clock=clock,
            timeout_s=chamber.timeout_s,
            backend=chamber.visa,
            log=log,
            note=note,
            full_log=full_log,
            baud_rate=next((entry.baud_rate for entry in entries if entry.baud_rate), None),
            gap_s=max((entry.gap_s for entry in entries), default=0.0),
        )
        return stack.enter_context(link)

    return link_for


@dataclass(frozen=True)
class Connector:
    """Opens instruments for a run or a check. `stack` stops and releases them."""

    chamber: Chamber
    files: Mapping[str, Path]
    link_for: Callable[[str], Link]
    clock: Clock
    instruct: Callable[[str], None]
    stack: ExitStack

    def analyzer(self) -> Analyzer:
        entry = self.chamber.analyzer
        dialects = [] if entry.dialect is None else [self.files[entry.dialect]]
        analyzer = open_analyzer(self.link_for(entry.resource or ""), entry.driver, dialects)
        self.stack.callback(analyzer.release)
        return analyzer

    def configs(self) -> tuple[AxisConfig, AxisConfig]:
        return self.chamber.turntable.config(self.files), self.chamber.mast.config(self.files)

    def axes(self, turntable: AxisConfig, mast: AxisConfig) -> tuple[Axis, Mast]:
        """Pass them to `leave_safe` before anything moves."""
        return open_positioners(
            turntable, mast, link_for=self.link_for, clock=self.clock, ask=self.instruct
        )

    def leave_safe(
        self, axes: Sequence[Axis], stop: Callable[[Sequence[Axis], BaseException | None], None]
    ) -> None:
        for axis in axes:
            _CONNECTED.add(axis)
            self.stack.callback(_CONNECTED.discard, axis)
            self.stack.callback(axis.release)
        self.stack.push(lambda _, cause, __: stop(axes, cause))


@contextmanager
def connect(
    chamber: Chamber,
    *,
    clock: Clock,
    files: Mapping[str, Path],
    instruct: Callable[[str], None],
    log: Callable[[dict[str, Any]], None],
    note: Callable[[str], None],
) -> Iterator[Bench]:
    """Nothing moves on the way in. An InstrumentError comes out as a MeasurementError."""
    try:
        with ExitStack() as stack:
            link_for = links_of(chamber, stack, clock, log, note)
            connector = Connector(chamber, files, link_for, clock, instruct, stack)
            analyzer = connector.analyzer()
            turntable, mast = connector.axes(*connector.configs())
            connector.leave_safe((turntable, mast), stop_axes)
            yield Bench(analyzer, turntable, mast, clock)
    except InstrumentError as error:
        raise MeasurementError(error.cause, error.remedy, code=error.code) from error


def stop_axes(axes: Sequence[Axis], cause: BaseException | None) -> None:
    """A motor that may still run matters more than why the run ended, but both are told.

    A Ctrl-C or Stop that comes meanwhile is passed on once the axes stand.
    """
    failures: list[InstrumentError] = []
    interrupt: KeyboardInterrupt | None = None
    for axis in axes:
        for _ in range(3):
            try:
                axis.stop()
            except KeyboardInterrupt as error:
                interrupt = error
                continue
            except InstrumentError as error:
                failures.append(error)
            break
    if interrupt is not None and cause is None:
        for failure in failures:
            interrupt.add_note(str(failure))
        raise interrupt
    if failures:
        causes = [getattr(cause, "cause", ""), *(failure.cause for failure in failures)]
        code = cause.code if isinstance(cause, InstrumentError) else failures[0].code
        text = " ".join(filter(None, dict.fromkeys(causes)))
        raise InstrumentError(text, failures[0].remedy, code)


def stop_every_axis() -> None:
    """From any thread, when the process is about to be ended."""
    for axis in list(_CONNECTED):
        with suppress(InstrumentError, KeyboardInterrupt):
            axis.stop()
