"""A connection to one instrument: logged, locked, and reopened after any fault."""

import base64
import hashlib
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Self, TypeVar

from threemeter_drivers.clock import ShieldedClock
from threemeter_drivers.interface import Clock, InstrumentError
from threemeter_drivers.links.faults import Glitch, LinkDown
from threemeter_drivers.links.resources import parse_resource
from threemeter_drivers.links.session import Session
from threemeter_drivers.links.wire import Expect, VisaWire, Wire

T = TypeVar("T")
Entry = dict[str, Any]

TRIES = 3
_RECONNECT_PAUSE_S = 0.5
_PATIENCE_S = 20.0  # with a peer that has been reached and now refuses
_PATIENCE_AGAIN_S = 3.0  # once that has run out, so that clean-up does not wait as long again
_FIRST_PATIENCE_S = 1.0
_LONGEST_LOGGED = 300
_REMEDY = (
    "Check that the instrument is on, that its cable, address and port are right, and that no "
    "other program is connected to it."
)


class Link:
    """Opens at the first message. `log` gets each exchange, `note` each retry or oddity.

    `timeout_s` is in real seconds; every other wait is on `clock`. Replies longer than 300 bytes
    are logged as length and SHA-256, unless `full_log` is set.
    """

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
    ) -> None:
        self.resource = resource
        self.clock = clock
        self.timeout_s = timeout_s
        self._address = parse_resource(resource)
        self._backend = backend
        self._log = log
        self._note = note
        self._full_log = full_log
        self._write_end, self._read_end = "\n", "\n"
        self._baud_rate: int | None = None
        self._gap_s = self._gap_if_lossy_s = 0.0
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

    def frame(self, write_end: str, read_end: str = "\n", baud_rate: int | None = None) -> None:
        """Set the terminators and the serial rate, before the first message."""
        self._write_end, self._read_end, self._baud_rate = write_end, read_end, baud_rate

    def pace_if_lossy(self, gap_s: float) -> None:
        """Leave this gap before every message, once two tries in a row have failed without."""
        self._gap_if_lossy_s = gap_s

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

    def attempt(
        self, action: Callable[[], T], doing: str, *, tries: int = TRIES, advice: str = ""
    ) -> T:
        """Run `action`; after a Glitch, again on a new connection. Then raise InstrumentError."""
        failures, waited_s, noted = 0, 0.0, ""
        with self._lock:
            while True:
                try:
                    return action()
                except Glitch as glitch:
                    self._in_step = False
                    self.close()
                    down = isinstance(glitch, LinkDown)
                    failures += not down
                    if failures >= tries or waited_s >= self._patience_s:
                        self._patience_s = min(self._patience_s, _PATIENCE_AGAIN_S)
                        raise InstrumentError(
                            f"{self.resource}: while {doing}, {glitch.cause}.",
                            glitch.remedy or f"{_REMEDY} {advice}".strip(),
                        ) from glitch
                    if glitch.cause != noted:
                        noted = glitch.cause
                        self.note(f"while {doing}, {noted}; trying again on a new connection")
                    if failures > 1 and self._gap_s < self._gap_if_lossy_s:
                        self._gap_s = self._gap_if_lossy_s
                        self.note(f"leaving {self._gap_s:g} s between commands from now on")
                    if down:
                        self.clock.sleep(_RECONNECT_PAUSE_S)
                        waited_s += _RECONNECT_PAUSE_S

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
                down = isinstance(glitch, LinkDown)
                if down and "closed" in glitch.cause and self._patience_s == _FIRST_PATIENCE_S:
                    self._patience_s = _PATIENCE_S  # someone is there
                self._record({"sent": message, "down" if down else "fault": glitch.cause})
                raise
            if reply is not None:
                self._patience_s = _PATIENCE_S
            if self._log is not None:
                self._record({"sent": message, **self._describe(reply, expect)})
            return reply

    def _connect(self) -> Wire:
        address = self._address
        session = Session(address, self._backend, self.timeout_s, self._read_end, self._baud_rate)
        if not self._in_step and address.kind != "socket":
            session.clear()
        return VisaWire(
            session,
            is_stream=address.is_stream,
            write_end=self._write_end,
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
            self._log({"time_s": round(self.clock.now(), 4), "resource": self.resource, **entry})
