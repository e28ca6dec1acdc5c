"""Starting a sweep, waiting for its end, and making sure that the trace is that sweep's."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from threemeter_drivers.analyzers import state, traces
from threemeter_drivers.analyzers.dialect import Dialect
from threemeter_drivers.analyzers.status import Status, StatusReport, reported
from threemeter_drivers.interface import NoTrigger, Setup, Sweep
from threemeter_drivers.links.faults import Glitch, Silence
from threemeter_drivers.links.link import BUSY_S, Link
from threemeter_drivers.replies import flag, number

_SLICE_S = 0.25
_OVERRUN_S = 0.3  # a DSA815 is done 250 ms after its sweep time
_HELD_UP_S = 2.0  # a sweep that ends this much later did not run when it was started
_STALE_PAUSES_S = (0.1, 0.15, 0.25, 0.5, 1.0)
_DEAD_TRIGGER = (
    "See whether the analyzer sweeps by hand with its trigger set to free run. If it does not, "
    "restart it. If it does, somebody else may be restarting its sweeps."
)


class Sweeper:
    """`queries` are asked along with each "finished?", and `judge` gets their replies."""

    def __init__(
        self,
        link: Link,
        dialect: Dialect,
        status: Status,
        note: Callable[[str], None],
        queries: Callable[[], list[str]],
        judge: Callable[[dict[str, str]], None],
    ) -> None:
        self._link = link
        self._dialect = dialect
        self._status = status
        self._note = note
        self._queries = queries
        self._judge = judge
        self.started_s: float | None = None
        self._previous: Sweep | None = None
        self._before_reset: Sweep | None = None
        self._has_event_status: bool | None = None
        self._before_trigger: traces.Levels | None = None

    def forget(self) -> None:
        """The analyzer is being reset."""
        self._before_reset = self._previous or self._before_reset
        self.started_s = self._previous = None

    def start(self, setup: Setup) -> None:
        link, triggered = self._link, setup.trigger_dbm is not None
        if triggered and self._tells_completion():
            link.query("*ESR?")  # clears it
        elif triggered:
            self._before_trigger = self._fetch()
        link.write(self._dialect.trace.start)
        self.started_s = link.clock.now()
        if triggered and self._has_event_status:
            link.write("*OPC")

    def finish(self, setup: Setup, patience_s: float = 0.0, settle_s: float = 0.0) -> Sweep:
        """`settle_s` is waited before the trace is read."""
        previous = self._previous
        sweep, held_up = self._collect(setup, patience_s, settle_s)
        if held_up:
            self._note("a sweep was held up, as by an alignment, and was taken again")
        repeated = previous is not None and traces.repeats(sweep.levels_dbm, previous.levels_dbm)
        if held_up or repeated:  # a strong, steady carrier does repeat: a second sweep settles it
            self._previous = sweep
            self.start(setup)
            sweep, _ = self._collect(setup, patience_s, settle_s)
        self._previous = sweep
        return sweep

    def _collect(self, setup: Setup, patience_s: float, settle_s: float) -> tuple[Sweep, bool]:
        clock = self._link.clock
        started_s, self.started_s = self.started_s, None
        assert started_s is not None
        # Some firmware says "done" early, so the sweep time is waited out first.
        while (left_s := started_s + setup.sweep_time_s + settle_s - clock.now()) > 1e-6:
            clock.sleep(min(left_s, _SLICE_S))
        overrun_s = _OVERRUN_S + setup.sweep_time_s / 4
        if setup.trigger_dbm is not None:
            self._await_trigger(setup, started_s, patience_s)
        asked_s = clock.now()
        report = self._await_end(overrun_s + setup.sweep_time_s * (setup.trigger_dbm is not None))
        held_up = clock.now() - asked_s > overrun_s + _HELD_UP_S and self._link.revision >= 2
        if setup.trigger_dbm is not None:
            started_s, held_up = max(started_s, clock.now() - setup.sweep_time_s), False
        sweep = Sweep(self._fetch(), setup, started_s, report.overload)
        for pause_s in _STALE_PAUSES_S if self._link.revision >= 2 else ():
            if len(sweep.levels_dbm) == setup.points and not self._is_stale(sweep):
                break
            clock.sleep(pause_s)  # "finished" may still have been the last sweep's
            overload = self._await_end(overrun_s).overload or sweep.overload
            sweep = replace(sweep, levels_dbm=self._fetch(), overload=overload)
        if self._is_stale(sweep) or self._outlived_a_reset(sweep):
            raise Glitch("the analyzer gave its old trace again", traces.REMEDY, "stale-trace")
        traces.require_plausible(sweep.levels_dbm, setup.points)
        return sweep, held_up

    def _is_stale(self, sweep: Sweep) -> bool:
        previous = self._previous
        if previous is None or not traces.repeats(sweep.levels_dbm, previous.levels_dbm):
            return False
        return sweep.setup != previous.setup or not traces.is_flat(sweep.levels_dbm)

    def _outlived_a_reset(self, sweep: Sweep) -> bool:
        old, misfits = self._before_reset, len(sweep.levels_dbm) != sweep.setup.points
        return misfits and old is not None and traces.repeats(sweep.levels_dbm, old.levels_dbm)

    def _await_end(self, overrun_s: float) -> StatusReport:
        """Some analyzers hold the reply until the sweep has ended, and others answer 0."""
        clock = self._link.clock
        asked_s, overload = clock.now(), False
        while True:
            try:
                report = self._status.report(["*OPC?", *self._queries()], overrun_s)
            except Silence as silence:
                cause = f"the sweep did not finish, as with a dead trigger ({silence.cause})"
                raise Silence(cause, _DEAD_TRIGGER, "no-trigger") from silence
            overload |= bool(report.overload)
            self._judge(report.replies)
            if report.errors and not overload:
                raise reported(report.errors[0])
            if flag(report.replies["*OPC?"], "*OPC?"):
                return replace(report, overload=overload or report.overload)
            waited_s = clock.now() - asked_s
            if waited_s > overrun_s + BUSY_S or self._link.revision < 2:
                cause = "the sweep did not finish, as with a dead trigger"
                raise Glitch(cause, _DEAD_TRIGGER, "no-trigger")
            clock.sleep(min(0.02 + waited_s / 4, 1.0))

    def _await_trigger(self, setup: Setup, armed_s: float, patience_s: float) -> None:
        """Polls, since *OPC? would hold the connection for as long as nothing comes."""
        link = self._link
        while True:
            if self._has_event_status:
                if int(number(link.query("*ESR?"), "*ESR?")) & 1:
                    return
            elif not np.array_equal(self._fetch(), np.asarray(self._before_trigger)):
                return
            if link.clock.now() > armed_s + patience_s + setup.sweep_time_s + _OVERRUN_S:
                raise NoTrigger(
                    f"Nothing rose through the trigger level of {setup.trigger_dbm:.1f} dBm "
                    f"within {patience_s:g} s.",
                    "See that the device transmits.",
                )
            link.clock.sleep(_SLICE_S)

    def _tells_completion(self) -> bool:
        """Whether *OPC and *ESR? work. Without them, a new trace shows the trigger."""
        if self._has_event_status is None:
            self._has_event_status = (
                self._dialect.error_query is None
                or state.accepts(self._link, self._dialect, "*OPC")
            ) and self._status.answers("*ESR?")
            self._status.drain()
        return self._has_event_status

    def _fetch(self) -> traces.Levels:
        trace = self._dialect.trace
        if trace.format == "ascii":
            return traces.from_text(self._link.query(trace.query))
        return traces.from_block(self._link.query_block(trace.query), trace.format)
