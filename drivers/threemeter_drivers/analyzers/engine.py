"""The one analyzer driver. It trusts nothing that it has not read back, and reads it again."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

import numpy as np

from threemeter_drivers.analyzers import options, state, traces
from threemeter_drivers.analyzers.dialect import Dialect, FixedCommand
from threemeter_drivers.analyzers.status import Status
from threemeter_drivers.analyzers.sweeps import Sweeper
from threemeter_drivers.analyzers.tuner import Tuner
from threemeter_drivers.interface import (
    DetectorMissing,
    Identity,
    InstrumentError,
    Setup,
    Sweep,
    TriggerMissing,
)
from threemeter_drivers.links.faults import Glitch, LinkDown
from threemeter_drivers.links.link import Link
from threemeter_drivers.replies import nonsense

T = TypeVar("T")

#: Swept after each reset. That proves the trace format, and tells us what a stale trace would
#: look like.
_TRIAL = Setup(
    center_hz=100e6,
    span_hz=0.0,
    rbw_hz=100e3,
    vbw_hz=300e3,
    sweep_time_s=0.02,
    detector="peak",
    attenuation_db=30.0,
    reference_dbm=0.0,
    preamp=False,
)
_QUIET_TRIAL = replace(_TRIAL, rbw_hz=3e3)  # its noise is 15 dB lower
_SAME_NOISE_DB = 7.0
_SLOWEST_FLAG_S = 1.5
_UNREAD = "its settings could not be read, and it had to be reset"
#: How a changed setting can show: a narrower filter, say, makes the sweep outlast its time.
_AFTER_MEDDLING = ("no-trigger", "stale-trace", "bad-trace")
_HANDS_OFF = "See that nobody uses the analyzer's front panel, and that no other program does."


class ScpiAnalyzer:
    def __init__(self, link: Link, dialect: Dialect, identity: Identity) -> None:
        self._link = link
        self._dialect = dialect
        self._identity = identity
        self._status = Status(link, dialect)
        self._sweeper = Sweeper(
            link, dialect, self._status, self._note_once, self._sweep_queries, self._judge_sweep
        )
        self._tuner: Tuner | None = None  # None unless the last reset was completed
        self._known = False  # whether the analyzer can be used without a reset
        self._read_back: dict[str, str] = {}
        self._watched: dict[str, FixedCommand] = {}
        self._asked: Setup | None = None  # by the caller
        self._changes: dict[str, None] = {}  # found, and not yet told to the caller
        self._noted: set[str] = set()
        self._has_quasi_peak = dialect.emi_filter is not None  # until the analyzer shows otherwise
        self._is_quasi_peak = False  # whether the CISPR filter may be on

    @property
    def identity(self) -> Identity:
        return self._identity

    @property
    def attenuator_tolerance_db(self) -> float:
        return self._dialect.attenuator_tolerance_db

    def prepare(self) -> Mapping[str, str]:
        self._known = False
        return self._attempt(lambda: dict(self._read_back), "preparing the analyzer")

    def configure(self, setup: Setup) -> Setup:
        model = self._identity.model
        is_missing = setup.detector == "quasi-peak" and not self._has_quasi_peak
        if is_missing or setup.detector not in self._dialect.detectors:
            raise DetectorMissing(
                f"The {model} has no {setup.detector} detector.",
                "If it has one, add it to [detectors] in a dialect file.",
            )
        if setup.trigger_dbm is not None and setup.span_hz:
            raise ValueError("A video trigger needs zero span.")
        if setup.trigger_dbm is not None and self._dialect.trigger is None:
            raise TriggerMissing(
                f"The {model} has no video trigger.",
                "If it has one, add [trigger] to a dialect file.",
            )
        self._abandon_sweep()
        self._asked = setup
        return self._attempt(self._apply, "setting up the analyzer")

    def highest_hz(self, wanted_hz: float) -> float:
        def tune() -> float:
            self._look()
            assert self._tuner is not None
            self._tuner.sent = self._tuner.chosen = None
            return options.highest_hz(self._link, self._dialect, self._status, wanted_hz)

        self._abandon_sweep()
        return self._attempt(tune, "finding the analyzer's highest frequency")

    def start(self) -> None:
        self._abandon_sweep()
        self._attempt(lambda: self._sweeper.start(self._apply()), "starting a sweep")

    def finish(self, patience_s: float = 60.0) -> Sweep:
        def fresh_sweep() -> Sweep:
            chosen = self._apply()
            if self._sweeper.started_s is None:
                self._sweeper.start(chosen)
            return self._sweeper.finish(chosen, patience_s)

        return self._attempt(fresh_sweep, "reading a sweep")

    def changes(self) -> list[str]:
        def look() -> None:
            replies = self._look()
            if self._changes:
                self._reset()
            else:
                self._status.require_no_alarm(replies)

        if self._link.revision >= 2:
            self._attempt(look, "checking the analyzer's state")
        found, self._changes = list(self._changes), {}
        return found

    def release(self) -> None:
        tuner, self._tuner, self._known = self._tuner, None, False

        def hand_back() -> None:
            if tuner is not None:
                tuner.run_free()
            self._leave_quasi_peak()
            state.apply_steps(
                self._link, self._dialect, self._dialect.release, self._identity.model
            )
            if self._dialect.local is not None:
                self._link.write(self._dialect.local)

        with self._link.shielded(), suppress(InstrumentError):
            self._link.attempt(hand_back, "releasing the analyzer", tries=2)

    def _attempt(self, action: Callable[[], T], doing: str) -> T:
        def from_known_state() -> T:
            known, self._known = self._known, False  # and stays so if anything interrupts
            if not known:
                self._recover()
            outcome = action()
            self._known = True
            return outcome

        told = len(self._changes)
        try:
            return self._link.attempt(from_known_state, doing, advice=self._dialect.advice)
        except InstrumentError as error:
            found = [change for change in list(self._changes)[told:] if change != _UNREAD]
            if not found or error.code not in _AFTER_MEDDLING:
                raise
            cause = f"{self._link.resource}: somebody else changed the analyzer: {found[0]}."
            raise InstrumentError(cause, _HANDS_OFF, "changed") from error

    def _abandon_sweep(self) -> None:
        if self._sweeper.started_s is not None:  # its unseen trace could pass for a new one
            self._known = False

    def _recover(self) -> None:
        """A reset wipes out what somebody else has changed, so that is looked for first."""
        text = self._link.query_patiently("*IDN?", self._dialect.advice)
        if text != self._identity.text:
            raise nonsense(text, "*IDN?")
        if self._link.revision >= 2:
            try:
                self._look()
            except LinkDown:
                raise
            except Glitch:
                self._changes[_UNREAD] = None
                self._tuner = None
                raise
        self._reset()

    def _reset(self) -> None:
        link, dialect, status = self._link, self._dialect, self._status
        self._tuner = None
        self._sweeper.forget()
        self._leave_quasi_peak()
        status.read_before_clearing()
        self._read_back = state.reach_known_state(link, dialect, self._identity.model)
        self._watched = {
            name: step
            for family, first in dialect.state.items()
            for name, step in state.numbered(family, first).items()
            if self._read_back.get(name, state.UNCONFIRMED) != state.UNCONFIRMED
        }
        tuner = Tuner(link, dialect, status, self._note_once)
        status.find_overload_flags()
        if entries := status.drain():  # options that are not fitted have left them
            self._read_back["errors_cleared"] = "; ".join(dict.fromkeys(entries))
        if link.revision < 2:
            self._noise_dbm(tuner, _TRIAL)
        elif self._lags(tuner, 0.0) and self._lags(tuner, _SLOWEST_FLAG_S):
            raise Glitch("its trace is always one sweep behind", traces.REMEDY, "stale-trace")
        status.require_no_alarm(status.ask(status.alarm_queries))
        self._tuner = tuner

    def _lags(self, tuner: Tuner, settle_s: float) -> bool:
        """Whether the first trace after a change of bandwidth still shows the old one's noise."""
        setups = (_TRIAL, _QUIET_TRIAL, _QUIET_TRIAL)
        _, first_dbm, second_dbm = (self._noise_dbm(tuner, setup, settle_s) for setup in setups)
        return first_dbm - second_dbm > _SAME_NOISE_DB

    def _noise_dbm(self, tuner: Tuner, setup: Setup, settle_s: float = 0.0) -> float:
        chosen = tuner.chosen if tuner.sent == setup and tuner.chosen else tuner.apply(setup)
        self._sweeper.start(chosen)
        return float(np.median(self._sweeper.finish(chosen, settle_s=settle_s).levels_dbm))

    def _apply(self) -> Setup:
        """Bring the analyzer to what the caller asked for."""
        if self._asked is None:
            raise RuntimeError("Call configure() before sweeping.")
        assert self._tuner is not None
        tuner = self._tuner
        if tuner.sent == self._asked and tuner.chosen is not None:
            return tuner.chosen
        looks_first = tuner.sent is not _QUIET_TRIAL and self._link.revision >= 2
        if looks_first and (found := tuner.differences(self._status.ask(tuner.queries))):
            self._changes |= dict.fromkeys(found)
            self._recover()
        if self._is_quasi_peak != (self._asked.detector == "quasi-peak"):
            (self._recover if self._is_quasi_peak else self._enter_quasi_peak)()
        return self._tuner.apply(self._asked)

    def _enter_quasi_peak(self) -> None:
        tuner, emi_filter = self._tuner, self._dialect.emi_filter
        assert tuner is not None and emi_filter is not None
        self._look()
        self._tuner, self._is_quasi_peak = None, True
        if not options.enter_quasi_peak(self._link, self._dialect):
            self._has_quasi_peak = False
            self._reset()
            raise DetectorMissing(
                f"The {self._identity.model} has no quasi-peak detector.",
                "It comes with the analyzer's EMI option.",
            )
        tuner.sent = tuner.chosen = None
        self._tuner = tuner
        self._watched |= emi_filter.on

    def _leave_quasi_peak(self) -> None:
        if self._is_quasi_peak:
            options.leave_quasi_peak(self._link, self._dialect)
            self._is_quasi_peak = False

    def _look(self) -> dict[str, str]:
        """Read again all that can alter a level, and remember what is not as it was left."""
        tuner, status, dialect = self._tuner, self._status, self._dialect
        if tuner is None:
            return {}
        watched = {
            name: step
            for name, step in self._watched.items()
            if not (
                tuner.triggered and dialect.trigger and step.query == dialect.trigger.video.query
            )
        }
        queries = [*(str(step.query) for step in watched.values()), *tuner.queries]
        tables = dialect.transducers
        if tables is not None and self._read_back[state.TRANSDUCERS] != state.NOT_LISTED:
            queries.append(tables.active)
        replies = status.ask([*queries, *status.alarm_queries, *status.event_queries])
        found = [
            f"the {name.replace('_', ' ')} was set to {replies[str(step.query)][:40]!a}"
            for name, step in watched.items()
            if not state.is_confirmed(step, replies[str(step.query)])
        ]
        for name in state.names_in(replies.get(tables.active, "") if tables else ""):
            found.append(f"the transducer factor {name!a} was switched on")
        self._changes |= dict.fromkeys(
            [*found, *tuner.differences(replies), *status.past_alarms(replies)]
        )
        return replies

    def _sweep_queries(self) -> list[str]:
        """All the settings and alarms where they cost no message, and otherwise the centre."""
        if self._tuner is None or self._link.revision < 2:
            return []
        if self._dialect.joins_commands:
            return [*self._tuner.queries, *self._status.alarm_queries]
        return self._tuner.queries[:1]

    def _judge_sweep(self, replies: dict[str, str]) -> None:
        if found := self._tuner.differences(replies) if self._tuner else []:
            self._changes |= dict.fromkeys(found)
            raise Glitch(f"somebody else changed the analyzer: {found[0]}", _HANDS_OFF, "changed")
        self._status.require_no_alarm(replies)

    def _note_once(self, text: str) -> None:
        if text not in self._noted:
            self._noted.add(text)
            self._link.note(text)
