"""The two ways to carry a session over TCP: plain lines, and VXI-11's remote procedure calls."""

import math
import struct
from collections import deque
from collections.abc import Callable

from threemeter_sims.net.session import Session, Timeline


class SocketLink:
    """Commands and replies as they are."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self.outbox = bytearray()

    @property
    def awaited(self) -> bool:
        return self.session.awaited

    @property
    def has_work(self) -> bool:
        return bool(self.outbox) or self.session.busy

    def feed(self, data: bytes) -> None:
        self.session.feed(data)

    def run(self) -> float:
        """Returns the time that the link waits for, or infinity."""
        wake_s = self.session.run()
        while self.session.replies:
            self.outbox += self.session.replies.popleft()
        return wake_s


CORE_PROGRAM = 0x0607AF
CREATE_LINK, WRITE, READ, READ_STATUS_BYTE, CLEAR, DESTROY_LINK = 10, 11, 12, 13, 15, 23
ACKNOWLEDGED = (0, 14, 16, 17, 18, 19)  # ping, trigger, remote, local, lock, unlock
NOT_ACCESSIBLE, NOT_SUPPORTED, IO_TIMEOUT = 3, 8, 15
END_FLAG, TERMINATOR_FLAG = 8, 128
COUNT_REACHED, TERMINATOR_SEEN, MESSAGE_ENDED = 1, 2, 4
LAST_FRAGMENT = 1 << 31
LARGEST_WRITE = 65536


def _words(*values: int) -> bytes:
    return struct.pack(f">{len(values)}I", *values)


def _opaque(data: bytes) -> bytes:
    return _words(len(data)) + data + bytes(-len(data) % 4)


def _take_opaque(data: bytes, offset: int) -> tuple[bytes, int]:
    (length,) = struct.unpack_from(">I", data, offset)
    return data[offset + 4 : offset + 4 + length], offset + 4 + length + -length % 4


class Vxi11Link(SocketLink):
    """The core channel of VXI-11, with one device link for each connection."""

    def __init__(
        self, session: Session, now: Timeline, speed: float, status_byte: Callable[[], int]
    ) -> None:
        super().__init__(session)
        self._now = now
        self._speed = speed
        self._status_byte = status_byte
        self._inbox = self._fragments = b""
        self._calls: deque[bytes] = deque()
        self._read_ends_s: float | None = None

    @property
    def awaited(self) -> bool:
        return bool(self._calls)

    @property
    def has_work(self) -> bool:
        return self.awaited or super().has_work

    def feed(self, data: bytes) -> None:
        self._inbox += data
        while len(self._inbox) >= 4:
            mark = int.from_bytes(self._inbox[:4])
            end = 4 + mark % LAST_FRAGMENT
            if len(self._inbox) < end:
                return
            self._fragments += self._inbox[4:end]
            self._inbox = self._inbox[end:]
            if mark & LAST_FRAGMENT:
                self._calls.append(self._fragments)
                self._fragments = b""

    def run(self) -> float:
        while True:
            wake_s = self.session.run()
            if not self._calls:
                return wake_s
            try:
                reply = self._answer(self._calls[0])
            except struct.error:
                reply = _words(4)  # garbage arguments
            if reply is None:
                return min(wake_s, self._read_ends_s or math.inf)
            call_id = self._calls.popleft()[:4]
            record = call_id + _words(1, 0, 0, 0) + reply  # a reply, accepted, with no verifier
            self.outbox += _words(LAST_FRAGMENT | len(record)) + record

    def _answer(self, call: bytes) -> bytes | None:
        """The acceptance status and the result, or None while a read still waits."""
        program, _, procedure = struct.unpack_from(">3I", call, 12)
        _, offset = _take_opaque(call, 28)  # credentials
        _, offset = _take_opaque(call, offset + 4)  # verifier
        arguments = call[offset:]
        if program != CORE_PROGRAM:
            return _words(1)  # program unavailable
        if procedure == CREATE_LINK:
            known = _take_opaque(arguments, 12)[0].lower() == b"inst0"
            return _words(0, 0 if known else NOT_ACCESSIBLE, 1, 0, LARGEST_WRITE)
        if procedure == WRITE:
            (flags,) = struct.unpack_from(">I", arguments, 12)
            data, _ = _take_opaque(arguments, 16)
            self.session.replies.clear()  # IEEE 488.2: a new message discards an unread reply
            self.session.feed(data, complete=bool(flags & END_FLAG))
            return _words(0, 0, len(data))
        if procedure == READ:
            return self._read(*struct.unpack_from(">5I", arguments, 4))
        if procedure == READ_STATUS_BYTE:
            return _words(0, 0, self._status_byte() | (16 if self.session.replies else 0))
        if procedure in (CLEAR, DESTROY_LINK):
            self.session.clear()
            return _words(0, 0)
        return _words(0, 0 if procedure in ACKNOWLEDGED else NOT_SUPPORTED)

    def _read(self, size: int, timeout_ms: int, _: int, flags: int, stop: int) -> bytes | None:
        replies = self.session.replies
        if not replies:
            if self._read_ends_s is None:
                self._read_ends_s = self._now() + timeout_ms / 1000 * self._speed
            if self._now() < self._read_ends_s:
                return None
            self._read_ends_s = None
            return _words(0, IO_TIMEOUT, 0) + _opaque(b"")
        self._read_ends_s = None
        reply = replies.popleft()
        data, reason = reply[:size], 0
        if flags & TERMINATOR_FLAG and (found := data.find(stop % 256)) >= 0:
            data, reason = data[: found + 1], TERMINATOR_SEEN
        if len(data) < len(reply):
            replies.appendleft(reply[len(data) :])
        else:
            reason |= MESSAGE_ENDED
        return _words(0, 0, reason or COUNT_REACHED) + _opaque(data)
