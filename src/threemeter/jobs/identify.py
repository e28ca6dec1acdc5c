"""Asking one instrument what it is, at the address that was typed for it. Nothing moves."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Literal

from threemeter.errors import InputError, MeasurementError
from threemeter.jobs.connection import RunHooks, StoppableClock, reserved
from threemeter.jobs.preflight import bench_faults
from threemeter.record.inputs import ChamberFile, chamber_from
from threemeter.sequence.bench import Connector, links_of
from threemeter_drivers import Clock, Identity, InstrumentError, SystemClock

Role = Literal["analyzer", "turntable", "mast"]


def with_only(role: Role, keys: Mapping[str, Any], path: Path) -> ChamberFile:
    """A chamber with this instrument alone, so that the rest of the file may be unfinished."""
    own = {key: keys[key] for key in ("visa", "timeout_s", role) if key in keys}
    by_hand = {"driver": "manual"}
    bench = chamber_from({"turntable": by_hand, "mast": by_hand, role: {}, **own}, path)
    others = bench.chamber.instruments.keys() - {role}
    if faults := [one for one in bench_faults(bench) if one.where.split(".")[0] not in others]:
        raise InputError.listing(f"The {role}", faults)
    if not bench.chamber.resources:
        raise InputError(f"The {role} is moved by hand, so it has no address to test.")
    return bench


def identify(role: Role, bench: ChamberFile, hooks: RunHooks) -> Identity:
    chamber = bench.chamber
    clock: Clock = StoppableClock(SystemClock(), hooks.stop) if hooks.stop else SystemClock()
    with reserved(chamber, "testing an address"):
        try:
            with ExitStack() as stack:
                link_for = links_of(chamber, stack, clock, lambda _: None, lambda _: None)
                connector = Connector(chamber, bench.files, link_for, clock, lambda _: None, stack)
                if role == "analyzer":
                    return connector.analyzer().identity
                turntable, mast = connector.axes(*connector.configs())
                axis = mast if role == "mast" else turntable
                stack.callback(axis.release)
                axis.poll()
                return axis.identity
        except InstrumentError as error:
            raise MeasurementError(error.cause, error.remedy, code=error.code) from error
