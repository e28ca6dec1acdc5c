"""One conversation with an instrument: its commands in order, and the faults of a link."""

import math
import re
from collections import deque
from collections.abc import Generator
from dataclasses import dataclass
from typing import Protocol

from threemeter_sims.faults import FaultBook

_ANY_END = b"\r\n\0"

# A piece of work yields the time it is waiting for, and returns its reply.
Work = Generator[float, None, bytes | None]


class Instrument(Protocol):
    """What a server needs from whatever stands behind it."""

    names: tuple[str, ...]  # which of analyzer, turntable and mast it is
    one_connection: bool
    socket_dead: bool

    @property
    def command_ends(self) -> bytes:
        """Each of these bytes ends a command; with none, each packet is one."""

    def addressee(self, message: str) -> str: ...
    def expects_reply(self, message: str) -> bool: ...
    def execute(self, message: str, now: "Timeline", raw_socket: bool) -> Work: ...


class Timeline(Protocol):
    def __call__(self) -> float: ...


@dataclass
class LinkBroken(Exception):
    """An injected fault ends this connection, and the port stays shut for `closed_s`."""

    closed_s: float
    reset: bool = False


class Session:
    """Runs messages one after another. A waiting command holds up those behind it."""

    def __init__(
        self,
        instrument: Instrument,
        faults: FaultBook,
        now: Timeline,
        query_s: float,
        *,
        raw_socket: bool,
    ) -> None:
        self.replies: deque[bytes] = deque()
        self.query_s = query_s
        self.telnet = False
        self._instrument = instrument
        self._faults = faults
        self._now = now
        self._raw_socket = raw_socket
        self._messages: deque[str] = deque()
        self._work: Work | None = None
        self._held: bytes | None = None
        self._partial = b""

    @property
    def busy(self) -> bool:
        return bool(self._messages)

    @property
    def awaited(self) -> bool:
        """Whether the client is owed a reply, and so presumably waits."""
        return bool(self._messages) and any(map(self._instrument.expects_reply, self._messages))

    def feed(self, data: bytes, *, complete: bool = False) -> None:
        ends = self._instrument.command_ends
        data = self._partial + data
        lines = data.split(ends) if len(ends) == 1 else re.split(b"[%s]" % (ends or _ANY_END), data)
        self._partial = b"" if complete or not ends else lines.pop()
        self._messages += [text for line in lines if (text := line.decode("latin-1").strip())]

    def clear(self) -> None:
        self._messages.clear()
        self.replies.clear()
        self._work, self._held, self._partial = None, None, b""

    def run(self) -> float:
        """Do all that can be done now. Returns the time that it waits for, or infinity."""
        while self._messages:
            self._work = self._work or self._handle(self._messages[0])
            try:
                return next(self._work)
            except StopIteration:
                self._messages.popleft()
                self._work = None
        return math.inf

    def _handle(self, message: str) -> Work:
        instrument, faults = self._instrument, self._faults
        name = instrument.addressee(message)
        faults.commands[name] += 1
        if self._held is not None:
            self.replies.append(self._held)
            self._held = None
        if faults.waiting and self._is_lost(name):
            return None
        if instrument.expects_reply(message):
            ready_s = self._now() + self.query_s
            while self._now() < ready_s:
                yield ready_s
        if self._raw_socket and instrument.socket_dead:
            return None
        reply = yield from instrument.execute(message, self._now, self._raw_socket)
        if self.telnet:
            reply = (reply[:-1] + b"\r\n" if reply else b"") + PROMPT
        if reply is not None:
            if faults.take(name, "late-reply"):
                self._held = reply
            else:
                self.replies.append(reply)
        return None

    def _is_lost(self, name: str) -> bool:
        """Apply the faults of the link itself."""
        faults = self._faults
        if fault := faults.take(name, "link-drop"):
            raise LinkBroken(fault.duration_s)
        if faults.take(name, "closed-port"):
            raise LinkBroken(math.inf)
        if faults.take(name, "transport-error"):
            raise LinkBroken(0.0, reset=True)
        self.greet(name)
        return faults.take(name, "lost-command") is not None

    def greet(self, name: str, *, ahead: int = 0) -> None:
        """Become a telnet port, if that fault is due or has fired before."""
        if self.telnet or not self._raw_socket:
            return
        self._faults.take(name, "telnet", ahead=ahead)
        if any(each.kind == "telnet" and each.instrument == name for each in self._faults.fired):
            self.telnet = True
            self.replies.append(GREETING + PROMPT)


GREETING = b"\xff\xfb\x03Welcome to the instrument's SCPI server\r\n\0\r\n"
PROMPT = b"SCPI> "
