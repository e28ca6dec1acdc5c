"""The one analyzer driver. It trusts nothing that it has not read back."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict
from typing import TypeVar

from threemeter_drivers.analyzers import state, traces
from threemeter_drivers.analyzers.dialect import (
    Dialect,
    Overload,
    Setting,
)
from threemeter_drivers.interface import (
    DetectorMissing,
    Identity,
    InstrumentError,
    Setup,
    Sweep,
)
from threemeter_drivers.links.faults import Glitch
from threemeter_drivers.links.link import Link
from threemeter_drivers.replies import as_number, flag, nonsense, number

T = TypeVar("T")

_SLICE_S = 0.25
_OVERRUN_S = 0.3  # a DSA815 is done 250 ms after its sweep time
_ORDER = (
    *("center_hz", "span_hz", "rbw_hz", "vbw_hz", "detector", "points", "sweep_time_s"),
    *("attenuation_db", "reference_dbm"),  # a Siglent ignores a level that needs more attenuation
)
#: Swept once after each reset. That proves the trace format, and tells us what a stale trace
#: would look like.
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


class ScpiAnalyzer:
    def __init__(self, link: Link, dialect: Dialect, identity: Identity) -> None:
        self._link = link
        self._dialect = dialect
        self._identity = identity
        self._known = False  # whether the analyzer is as the fields below say
        self._read_back: dict[str, str] = {}
        self._settings: dict[str, Setting] = {}
        self._registers: list[Overload] = []
        self._asked: Setup | None = None  # by the caller
        self._sent: Setup | None = None
        self._chosen = _TRIAL
        self._roundings: set[tuple[str, object, object]] = set()
        self._started_s: float | None = None
        self._previous: Sweep | None = None
        self._noted: set[str] = set()

    @property
    def identity(self) -> Identity:
        return self._identity

    def prepare(self) -> Mapping[str, str]:
        self._known = False
        return self._attempt(lambda: dict(self._read_back), "preparing the analyzer")

    def configure(self, setup: Setup) -> Setup:
        if setup.detector not in self._dialect.detectors:
            raise DetectorMissing(
                f"The {self._identity.model} has no {setup.detector} detector.",
                "If it has one, add it to [detectors] in a dialect file.",
            )
        self._abandon_sweep()
        self._asked = setup
        return self._attempt(lambda: self._apply(setup), "setting up the analyzer")

    def start(self) -> None:
        self._abandon_sweep()
        self._attempt(self._start_as_asked, "starting a sweep")

    def finish(self) -> Sweep:
        return self._attempt(self._fresh_sweep, "reading a sweep")

    def release(self) -> None:
        self._known = False
        with self._link.shielded(), suppress(InstrumentError):
            self._link.attempt(self._release, "releasing the analyzer", tries=2)

    def _release(self) -> None:
        state.apply_steps(self._link, self._dialect.release, self._identity.model)
        if self._dialect.local is not None:
            self._link.write(self._dialect.local)

    def _attempt(self, action: Callable[[], T], doing: str) -> T:
        def from_known_state() -> T:
            known, self._known = self._known, False  # and stays so if anything interrupts
            if not known:
                self._restore()
            outcome = action()
            self._known = True
            return outcome

        return self._link.attempt(from_known_state, doing, advice=self._dialect.advice)

    def _abandon_sweep(self) -> None:
        if self._started_s is not None:  # its trace was never seen, so could pass for a new one
            self._known = False

    def _restore(self) -> None:
        link, dialect = self._link, self._dialect
        self._sent = self._started_s = None
        if (text := link.query("*IDN?")) != self._identity.text:
            raise nonsense(text, "*IDN?")
        self._read_back = state.reach_known_state(link, dialect, self._identity.model)
        self._settings = {name: setting for name, setting in dialect.settings if setting}
        preamp = dialect.settings.preamp
        if preamp is not None and preamp.optional and not self._answers(preamp.query):
            del self._settings["preamp"]
        self._registers = [r for r in dialect.overload.values() if self._answers(r.query)]
        if dialect.error_query is not None:  # options that are not fitted have left entries
            first = link.query(dialect.error_query)
            if entries := state.drain_errors(link, dialect.error_query, first):
                self._read_back["errors_cleared"] = "; ".join(dict.fromkeys(entries))
        self._apply(_TRIAL)
        self._start()
        self._previous = self._collect()

    def _answers(self, query: str) -> bool:
        """Asked twice, so that one lost query does not pass for a missing option."""
        return any(as_number(self._link.probe(query) or "") is not None for _ in range(2))

    def _apply(self, wanted: Setup) -> Setup:
        if wanted == self._sent:
            return self._chosen
        names = self._in_safe_order(wanted)
        sent = {} if self._sent is None else asdict(self._sent)
        chosen, fits = self._set(wanted, [n for n in names if getattr(wanted, n) != sent.get(n)])
        # A value that differs was rounded, lost, or moved by a later setting. Sending it again
        # tells which.
        doubtful = [
            name
            for name in names
            if (not fits if name == "detector" else self._is_new_rounding(name, wanted, chosen))
        ]
        if doubtful:
            first = chosen, fits
            chosen, fits = self._set(wanted, doubtful)
            if (chosen, fits) != first:
                self._note_once(f"{', '.join(doubtful)} had to be sent twice")
        _require_taken(wanted, chosen, fits)
        self._roundings |= {(n, getattr(wanted, n), getattr(chosen, n)) for n in doubtful}
        self._sent, self._chosen = wanted, chosen
        return chosen

    def _in_safe_order(self, wanted: Setup) -> list[str]:
        """The preamp goes off before, and on after, any change of attenuation."""
        order = (*_ORDER, "preamp") if wanted.preamp else ("preamp", *_ORDER)
        return [name for name in order if name in self._settings or name == "detector"]

    def _is_new_rounding(self, name: str, wanted: Setup, chosen: Setup) -> bool:
        asked, got = getattr(wanted, name), getattr(chosen, name)
        return not math.isclose(asked, got) and (name, asked, got) not in self._roundings

    def _set(self, wanted: Setup, names: Sequence[str]) -> tuple[Setup, bool]:
        """Send these and read all back, since settings move each other. True: detector taken."""
        detector = self._dialect.detectors[wanted.detector]
        commands = []
        for name in names:
            if name == "detector":
                commands += [step.write for step in detector]
            else:
                value = _as_text(getattr(wanted, name))
                commands.append(self._settings[name].write.replace("{}", value))
        if self._dialect.joins_commands and commands:
            commands = [_joined(commands)]
        for command in commands:
            self._link.write(command)
        queries = [setting.query for setting in self._settings.values()]
        replies, errors, _ = self._ask_with_status([*queries, *(str(s.query) for s in detector)])
        for entry in errors:  # a clamped value leaves one, and the read-back shows the outcome
            self._note_once(f"while being set up, the analyzer reported {entry}")
        read = {
            name: number(reply, query)
            for name, query, reply in zip(self._settings, queries, replies, strict=False)
        }
        points = int(read.pop("points", self._dialect.trace.points or 0))
        preamp = bool(read.pop("preamp", 0))
        chosen = Setup(**read, points=points, preamp=preamp, detector=wanted.detector)
        if min(chosen.rbw_hz, chosen.vbw_hz, chosen.sweep_time_s, chosen.points) <= 0:
            raise Glitch("a bandwidth, the sweep time or the point count read back as zero or less")
        return chosen, all(map(state.is_confirmed, detector, replies[len(queries) :]))

    def _ask_with_status(
        self, queries: list[str], extra_s: float = 0.0
    ) -> tuple[list[str], list[str], bool | None]:
        """The replies, the error queue, and overload. Reading an event register clears it."""
        link, error_query = self._link, self._dialect.error_query
        asked = [*queries, *(register.query for register in self._registers)]
        if error_query is not None:
            asked.append(error_query)
        if self._dialect.joins_commands:
            reply = link.query(_joined(asked), extra_s)
            replies = reply.split(";", len(asked) - 1)  # an error's text may hold a semicolon
            if len(replies) != len(asked):
                raise nonsense(reply, _joined(asked))
        else:
            replies = [link.query(query, extra_s) for query in asked]
        flags = [
            int(number(reply, register.query)) & register.mask
            for register, reply in zip(self._registers, replies[len(queries) :], strict=False)
        ]
        errors = state.drain_errors(link, error_query, replies[-1]) if error_query else []
        return replies[: len(queries)], errors, any(flags) if flags else None

    def _start_as_asked(self) -> None:
        if self._asked is None:
            raise RuntimeError("Call configure() before sweeping.")
        self._apply(self._asked)
        self._start()

    def _start(self) -> None:
        self._link.write(self._dialect.trace.start)
        self._started_s = self._link.clock.now()

    def _fresh_sweep(self) -> Sweep:
        if self._started_s is None:
            self._start_as_asked()
        sweep, previous = self._collect(), self._previous
        if previous is not None and traces.repeats(sweep.levels_dbm, previous.levels_dbm):
            if sweep.setup != previous.setup or not traces.is_flat(sweep.levels_dbm):
                raise Glitch("the analyzer gave its old trace again", traces.REMEDY)
            self._start()  # a strong, steady carrier does repeat: a second sweep settles it
            sweep = self._collect()
        self._previous = sweep
        return sweep

    def _collect(self) -> Sweep:
        link, setup, trace = self._link, self._chosen, self._dialect.trace
        started_s, self._started_s = self._started_s, None
        assert started_s is not None
        # Some firmware says "done" early, so the sweep time is waited out first.
        while (left_s := started_s + setup.sweep_time_s - link.clock.now()) > 1e-6:
            link.clock.sleep(min(left_s, _SLICE_S))
        overrun_s = _OVERRUN_S + setup.sweep_time_s / 4
        (done,), errors, overload = self._ask_with_status(["*OPC?"], overrun_s)
        if not flag(done, "*OPC?"):
            raise Glitch("the sweep did not finish")
        if errors and not overload:
            raise Glitch(
                f"the analyzer reported {errors[0]}",
                "Look that error up in the analyzer's manual, and clear its cause.",
            )
        if trace.format == "ascii":
            levels = traces.from_text(link.query(trace.query))
        else:
            levels = traces.from_block(link.query_block(trace.query), trace.format)
        traces.require_plausible(levels, setup.points)
        return Sweep(levels, setup, started_s, overload)

    def _note_once(self, text: str) -> None:
        if text not in self._noted:
            self._noted.add(text)
            self._link.note(text)


def _require_taken(wanted: Setup, chosen: Setup, detector_taken: bool) -> None:
    remedy = "Check that this model covers the setting, and that nobody else is using it."
    if not detector_taken:
        raise Glitch(f"the {wanted.detector} detector was not taken", remedy)
    if not math.isclose(chosen.center_hz, wanted.center_hz, rel_tol=1e-6, abs_tol=1.0):
        found = f"{chosen.center_hz / 1e6:.9g} MHz, not {wanted.center_hz / 1e6:.9g} MHz"
        raise Glitch(f"the centre frequency read back as {found}", remedy)
    if not math.isclose(chosen.span_hz, wanted.span_hz, rel_tol=0.01):
        found = f"{chosen.span_hz:.9g} Hz, not {wanted.span_hz:.9g} Hz"
        raise Glitch(f"the span read back as {found}", remedy)
    if chosen.preamp and not wanted.preamp:
        raise Glitch("the preamp stayed on", remedy)


def _as_text(value: float | bool) -> str:
    if isinstance(value, bool):
        return "ON" if value else "OFF"
    return f"{value:.12g}"


def _joined(messages: Iterable[str]) -> str:
    """One message, with each header starting from the root."""
    return ";".join(m if m.startswith((":", "*")) else f":{m}" for m in messages)
