"""A connection to one instrument: logged, locked, and reopened after any fault."""

import base64
import hashlib
import re
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Self, TypeVar

from threemeter_drivers.clock import ShieldedClock
from threemeter_drivers.interface import Clock, InstrumentError
from threemeter_drivers.links.faults import Glitch, HungUp, LinkDown, Silence
from threemeter_drivers.links.prologix import PrologixSession
from threemeter_drivers.links.resources import parse_resource
from threemeter_drivers.links.session import VisaSession, resolve_alias
from threemeter_drivers.links.wire import Expect, Unasked, VisaWire, Wire

T = TypeVar("T")
Entry = dict[str, Any]

#: Raised whenever the drivers send other messages, so that an older transcript still replays.
REVISION = 2
TRIES = 3
BUSY_S = 90.0  # the longest that an instrument may keep silent, as it does while it aligns
_LONGEST_PAUSE_S = 10.0
_RECONNECT_PAUSE_S = 0.5
_PATIENCE_S = 20.0  # with a peer that has been reached and now refuses
_PATIENCE_AGAIN_S = 3.0  # once that has run out, so that clean-up does not wait as long again
_FIRST_PATIENCE_S = 1.0
_REOPEN_S = 1.0  # on Windows, pyvisa-py waits out its whole time even for a refusal
_LONGEST_LOGGED = 300
_REMEDY = (
    "Check that the instrument is on, that its cable, address and port are right, and that no "
    "other program is connected to it."
)


class Link:
    """Opens at the first message. `log` gets each exchange, `note` each retry or oddity.

    `timeout_s` is in real seconds; every other wait is on `clock`. Replies longer than 300 bytes
    are logged as length and SHA-256, unless `full_log` is set. `baud_rate` and `gap_s`, the pause
    before each message, take the place of the driver's own.
    """

    #: The drivers leave out what they did not send at this revision. Only a replay lowers it.
    revision = REVISION

    def __init__(
        self,
        resource: str,
        *,
        clock: Clock,
        timeout_s: float = 5.0,
        backend: str = "@py",
        log: Callable[[Entry], None] | None = None,
        note: Callable[[str], None] | None = None,
        full_log: bool = False,
        baud_rate: int | None = None,
        gap_s: float = 0.0,
    ) -> None:
        self.resource = resource
        self.clock = clock
        self.timeout_s = timeout_s
        self._address = parse_resource(resource, aliases=backend != "@py")
        self._backend = backend
        self._log = log
        self._note = note
        self._full_log = full_log
        self._write_ends, self._read_end = ["\n"], "\n"
        self._baud_rate = baud_rate
        self._gap_s = gap_s
        self._gaps_if_lossy_s: tuple[float, ...] = ()
        self._has_answered = self._has_logged = self._is_framed = self._adapter_ruled_out = False
        self._lock = threading.RLock()
        self._wire: Wire | None = None
        self._in_step = True
        self._patience_s = _FIRST_PATIENCE_S

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        with self._lock:
            wire, self._wire = self._wire, None
            if wire is not None:
                wire.close(abruptly=not self._in_step)

    def frame(
        self,
        write_end: str,
        read_end: str = "\n",
        baud_rate: int | None = None,
        *,
        or_else: tuple[str, ...] = (),
    ) -> None:
        """Set the terminators and the serial rate, before the first message.

        An empty `read_end` takes CR, LF or NUL. The ends in `or_else` are tried in turn for as
        long as the instrument has never answered.
        """
        self._is_framed = True
        if not self._has_answered:
            if sorted(self._write_ends) != sorted([write_end, *or_else]):
                self._write_ends = [write_end, *or_else]
            self._read_end, self._baud_rate = read_end, self._baud_rate or baud_rate

    def pace(self, gap_s: float) -> None:
        """Leave at least this gap before every message."""
        self._gap_s = max(self._gap_s, gap_s)

    def pace_if_lossy(self, gap_s: float, *longer_s: float) -> None:
        """Leave this gap, and then the longer ones, once messages go missing twice in a row."""
        self._gaps_if_lossy_s = (gap_s, *longer_s)

    def note(self, text: str) -> None:
        if self._note is not None:
            self._note(f"{self.resource}: {text}.")

    def write(self, message: str) -> None:
        self._exchange(message, "nothing")

    def query(self, message: str, extra_s: float = 0.0) -> str:
        return (self._exchange(message, "line", extra_s) or b"").decode("latin-1")

    def query_block(self, message: str) -> bytes:
        return self._exchange(message, "block") or b""

    def probe(self, message: str) -> str | None:
        """Ask what the instrument may not know. None if it stays silent."""
        reply = self._exchange(message, "line-or-silence")
        return None if reply is None else reply.decode("latin-1")

    def shout(self, message: str) -> None:
        """Send a stop on the open connection, even in mid-query. One try, and no reply is read."""
        with self._lock:
            self._in_step = False
            if self._wire is not None:
                with suppress(Glitch):
                    self._wire.shout(message)
                self._record({"sent": message, "urgent": True})

    def query_patiently(self, message: str, advice: str = "") -> str:
        """Ask until an instrument that is busy answers. Raises InstrumentError after BUSY_S."""
        waited_s, pause_s = 0.0, 0.0
        while True:
            asked_s = self.clock.now()
            try:
                return self.query(message)
            except Silence as silence:
                if self.revision < 2:
                    raise
                self._refuse_adapter()
                waited_s += max(self.clock.now() - asked_s, self.timeout_s) + pause_s
                if waited_s >= BUSY_S:
                    cause = f"it takes connections but has been silent for {BUSY_S:g} s"
                    raise InstrumentError(
                        f"{self.resource}: {cause}: {silence.cause}.",
                        f"If it is aligning, let it finish. {_REMEDY} {advice}".strip(),
                        "silent",
                    ) from silence
                if not pause_s:
                    self.note("it is silent, and may be aligning; waiting for it")
                pause_s = min(2 * pause_s + 1, _LONGEST_PAUSE_S)
                self.clock.sleep(pause_s)

    def attempt(
        self, action: Callable[[], T], doing: str, *, tries: int = TRIES, advice: str = ""
    ) -> T:
        """Run `action`; after a Glitch, again on a new connection. Then raise InstrumentError."""
        failures, noted = 0, ""
        down_since: tuple[float, float] | None = None
        with self._lock:
            if tries == TRIES and not self._has_answered and self.revision >= 2:
                tries += len(self._write_ends) - 1
            while True:
                try:
                    return action()
                except Glitch as glitch:
                    self._in_step = False
                    self.close()
                    if isinstance(glitch, LinkDown):
                        down_since = down_since or (self.clock.now(), time.monotonic())
                        gives_up = self._out_of_patience(*down_since)
                    else:
                        failures += 1
                        slowed = failures > 1 and tries >= TRIES and self._slow_down(glitch)
                        gives_up = failures >= tries and not slowed
                    if gives_up:
                        self._patience_s = min(self._patience_s, _PATIENCE_AGAIN_S)
                        if isinstance(glitch, Silence):
                            self._refuse_adapter()
                        raise InstrumentError(
                            f"{self.resource}: while {doing}, {glitch.cause}.",
                            glitch.remedy or f"{_REMEDY} {advice}".strip(),
                            glitch.code,
                        ) from glitch
                    if glitch.cause != noted:
                        noted = glitch.cause
                        self.note(f"while {doing}, {noted}; trying again on a new connection")
                    if isinstance(glitch, LinkDown):
                        self.clock.sleep(_RECONNECT_PAUSE_S)
                    elif isinstance(glitch, Silence) and not self._has_answered:
                        self._write_ends.append(self._write_ends.pop(0))

    def _out_of_patience(self, clock_s: float, real_s: float) -> bool:
        """Real time counts too, since a connection can take all of `timeout_s` to fail."""
        waited_s = max(self.clock.now() - clock_s, time.monotonic() - real_s)
        return waited_s > self._patience_s - 0.01

    def _slow_down(self, glitch: Glitch) -> bool:
        """Take the next longer gap, if there is one and a message may have gone missing."""
        gap_s = next((gap_s for gap_s in self._gaps_if_lossy_s if gap_s > self._gap_s), None)
        if gap_s is None or glitch.code not in ("silent", "not-taken"):
            return False
        self._gap_s = gap_s
        self.note(f"leaving {gap_s:g} s between commands from now on")
        return True

    def _refuse_adapter(self) -> None:
        """A GPIB adapter that is taken for the instrument is silent, but for its own commands."""
        address = self._address
        if self._has_answered or self._adapter_ruled_out or self.revision < 2:
            return
        self._adapter_ruled_out = True
        if address.prologix or not address.is_stream:
            return
        with suppress(Glitch):
            version = self.query("++ver", extra_s=min(0.0, 1.0 - self.timeout_s))
            if re.search("prologix|gpib", version, re.IGNORECASE):
                lan = address.kind == "socket"
                where = f"TCPIP::{address.host}::{address.port}" if lan else f"ASRL{address.device}"
                raise InstrumentError(
                    f"{self.resource} is a Prologix GPIB adapter ({version[:60]!a}), and not "
                    "the instrument.",
                    f"Write the resource as PRLGX-{where}::18::INSTR, with the instrument's GPIB "
                    "address in place of 18.",
                    "prologix",
                )
        self._has_answered = self._in_step = False  # that may have been a late reply

    def distrust(self) -> None:
        """Use a new connection for the next message, since a stray reply may be on its way."""
        self._in_step = False

    @contextmanager
    def shielded(self) -> Iterator[ShieldedClock]:
        """Within this, an abort from the clock is kept instead of raised."""
        with self._lock:
            clock = self.clock
            self.clock = shield = ShieldedClock(clock)
            try:
                yield shield
            finally:
                self.clock = clock

    def _exchange(self, message: str, expect: Expect, extra_s: float = 0.0) -> bytes | None:
        with self._lock:
            try:
                if not self._in_step:
                    self.close()
                if self._wire is None:
                    self._wire = self._connect()
                self._in_step = False  # and stays so if anything, Ctrl-C included, interrupts
                reply = self._wire.exchange(message, expect, self.timeout_s + extra_s)
                self._in_step = True
            except Glitch as glitch:
                if isinstance(glitch, HungUp) and self._patience_s == _FIRST_PATIENCE_S:
                    self._patience_s = _PATIENCE_S  # someone is there
                key = "down" if isinstance(glitch, LinkDown) else "fault"
                self._record({"sent": message, key: glitch.cause, **_kind_of(glitch)})
                raise
            if reply is not None:
                self._patience_s, self._has_answered = _PATIENCE_S, True
            if self._log is not None:
                self._record({"sent": message, **self._describe(reply, expect)})
            return reply

    def _connect(self) -> Wire:
        if self._address.kind == "alias":
            self._address = resolve_alias(self._address, self._backend)
        address, open_s = self._address, self.timeout_s
        if self._has_answered and address.kind == "socket":
            open_s = min(open_s, _REOPEN_S)

        def connect() -> VisaSession:
            return VisaSession(address, self._backend, open_s, self._read_end, self._baud_rate)

        session = PrologixSession(address, connect) if address.prologix else connect()
        if not self._in_step and (address.prologix or address.kind != "socket"):
            with suppress(Glitch):
                session.clear()
        return VisaWire(
            session,
            is_stream=address.is_stream,
            write_end=self._write_ends[0],
            before_writing=lambda: self.clock.sleep(self._gap_s) if self._gap_s else None,
            while_waiting=lambda: self.clock.sleep(0.0),  # lets the clock abort a long wait
            note=self.note,
        )

    def _describe(self, reply: bytes | None, expect: Expect) -> Entry:
        if reply is None:
            return {}
        if len(reply) > _LONGEST_LOGGED and not self._full_log:
            return {"length": len(reply), "sha256": hashlib.sha256(reply).hexdigest()}
        if expect == "block":
            return {"block_base64": base64.b64encode(reply).decode("ascii")}
        return {"received": reply.decode("latin-1")}

    def _record(self, entry: Entry) -> None:
        if self._log is not None:
            by_a_driver = self._is_framed or entry["sent"] == "*IDN?"
            if by_a_driver and not self._has_logged:
                self._has_logged, entry = True, {**entry, "revision": self.revision}
            self._log({"time_s": round(self.clock.now(), 4), "resource": self.resource, **entry})


def _kind_of(glitch: Glitch) -> Entry:
    """What a replay needs in order to raise the same fault."""
    if isinstance(glitch, Unasked):
        return {"unasked": glitch.text}
    return {"code": "hung-up" if isinstance(glitch, HungUp) else glitch.code}
