"""Framing: one message out, and one whole line or block back before a hard deadline."""

import re
import time
from collections.abc import Callable
from typing import Literal, Protocol

from threemeter_drivers.links.faults import Glitch, Silence
from threemeter_drivers.links.prologix import PrologixSession
from threemeter_drivers.links.session import VisaSession

Expect = Literal["nothing", "line", "block", "line-or-silence"]

_PADDING = b"\r\n\0 "
_LINE_END = re.compile(rb"[\r\n\0]")
_AFTER_A_BLOCK = re.compile(rb"\r?\n{0,2}\0?")
_TELNET = re.compile(rb"\xff[\xfb-\xfe][\x00-\x28]|SCPI ?>|(?:^|\n)>>|(?i:welcome|telnet)")
_CHUNK = 1 << 20
_LONGEST_REPLY = 1 << 24
_SLICE_S = 0.2
_SILENCE_S = 1.0


class Unasked(Glitch):
    """Bytes came before the query went out. They may be the answer to a setting."""

    def __init__(self, text: str) -> None:
        super().__init__(f"the instrument sent {text!a} unasked")
        self.text = text


class Wire(Protocol):
    """What a Link talks through: a connection, or a transcript that stands in for one."""

    def exchange(self, message: str, expect: Expect, timeout_s: float) -> bytes | None: ...
    def shout(self, message: str) -> None: ...
    def close(self, *, abruptly: bool) -> None: ...


class VisaWire:
    def __init__(
        self,
        session: VisaSession | PrologixSession,
        *,
        is_stream: bool,
        write_end: str,
        before_writing: Callable[[], None],
        while_waiting: Callable[[], None],
        note: Callable[[str], None],
    ) -> None:
        self._session = session
        self._is_stream = is_stream
        self._write_end = write_end
        self._before_writing = before_writing
        self._while_waiting = while_waiting
        self._note = note
        self._buffer = bytearray()
        self._identity: bytes | None = None
        self._blocks_end_in_newline = True
        self._message = ""
        self._timeout_s = 0.0
        self._deadline_s = 0.0

    def exchange(self, message: str, expect: Expect, timeout_s: float) -> bytes | None:
        if expect == "line-or-silence":
            return self._probe(message, timeout_s)
        self._send(message, timeout_s)
        if expect == "nothing":
            return None
        reply = self._block() if expect == "block" else self._line()
        if message == "*IDN?":
            self._identity = reply
        return reply

    def shout(self, message: str) -> None:
        """Send at once, whatever is still in the pipe."""
        self._write(message, _SILENCE_S)

    def close(self, *, abruptly: bool) -> None:
        self._session.close(abruptly=abruptly)

    def _send(self, message: str, timeout_s: float) -> None:
        if self._session.watchable:
            self._buffer += self._session.read(_CHUNK, 0.0)
        if self._buffer and (unasked := bytes(self._buffer.strip(_PADDING))):
            self._refuse_telnet()
            raise Unasked(unasked[:40].decode("latin-1"))
        self._buffer.clear()
        self._message, self._timeout_s = message, timeout_s
        self._write(message, timeout_s)
        self._deadline_s = time.monotonic() + timeout_s

    def _write(self, message: str, timeout_s: float) -> None:
        self._before_writing()
        self._session.write((message + self._write_end).encode("ascii"), timeout_s)

    def _probe(self, message: str, timeout_s: float) -> bytes | None:
        if not self._session.watchable:
            # Once this is answered, earlier commands are done, and the instrument's pace is known.
            asked_s = time.monotonic()
            self.exchange("*IDN?", "line", timeout_s)
            silence_s = max(_SILENCE_S, 3 * (time.monotonic() - asked_s))
            self._send(message, timeout_s)
            self._buffer += self._session.read(_CHUNK, min(timeout_s, silence_s))
            if not self._buffer:
                self._session.clear()
            return self._line() if self._buffer.strip(_PADDING) else None
        # A query that is always answered follows, so silence shows without a timeout.
        if self._identity is None:
            self.exchange("*IDN?", "line", timeout_s)
        self._send(message, timeout_s)
        self.shout("*IDN?")
        self._deadline_s = time.monotonic() + timeout_s  # a gap may have been left before that
        reply = self._line()
        if reply == self._identity:
            return None
        if self._line() != self._identity:
            raise Glitch(f"replies were out of step after {message}")
        return reply

    def _line(self) -> bytes:
        self._skip_padding()
        while (end := _LINE_END.search(self._buffer)) is None:
            if self._is_stream:
                self._receive()
            else:
                self._buffer += b"\n"  # the bus itself marked the end
        line = bytes(self._buffer[: end.start()])
        if len(line) < 1000:
            self._refuse_telnet()
        del self._buffer[: end.start() + 1]
        return line.strip()

    def _block(self) -> bytes:
        """The payload of a definite-length block, read by length since it may hold any byte."""
        self._skip_padding()
        self._fill(2)
        if not re.match(rb"#[1-9]", self._buffer):
            raise Glitch(f"the reply to {self._message} did not start as a block")
        start = 2 + int(self._buffer[1:2])
        self._fill(start)
        if not self._buffer[2:start].isdigit():
            raise Glitch(f"the block after {self._message} had a broken header")
        end = start + int(self._buffer[2:start])
        self._fill(end)
        payload = bytes(self._buffer[start:end])
        del self._buffer[:end]
        if not self._buffer and self._is_stream and self._blocks_end_in_newline:
            self._buffer += self._session.read(_CHUNK, min(self._timeout_s, _SILENCE_S / 2))
            if not self._buffer:
                self._blocks_end_in_newline = False
                self._note("a block came whole, but without its final line feed")
        if not _AFTER_A_BLOCK.fullmatch(self._buffer):
            raise Glitch(f"the block after {self._message} held stray bytes")
        return payload

    def _skip_padding(self) -> None:
        while not (rest := self._buffer.lstrip(_PADDING)):
            self._buffer.clear()
            self._receive()
        self._buffer = rest

    def _fill(self, count: int) -> None:
        while len(self._buffer) < count:
            self._receive(count - len(self._buffer) if self._is_stream else _CHUNK)

    def _receive(self, most: int = _CHUNK) -> None:
        """What has arrived counts even after the deadline: this computer may have been held up."""
        watchable, last_look = self._session.watchable, False
        while (left_s := max(self._deadline_s - time.monotonic(), 0.0)) or watchable:
            if len(self._buffer) > _LONGEST_REPLY:
                raise Glitch(f"the reply to {self._message} had no end")
            wait_s = min(left_s, _SLICE_S) if watchable else left_s
            if data := self._session.read(min(most, _CHUNK), wait_s):
                self._buffer += data
                return
            if last_look or not watchable:
                break
            last_look = time.monotonic() >= self._deadline_s
            self._while_waiting()
        if not self._buffer.startswith(b"#"):
            self._refuse_telnet()
        late = f"to {self._message[:60]} came within {self._timeout_s:.3g} s"
        raise (
            Glitch(f"only part of a reply {late}") if self._buffer else Silence(f"no reply {late}")
        )

    def _refuse_telnet(self) -> None:
        if _TELNET.search(self._buffer[:1000]):
            raise Glitch(
                "this is a telnet port: it sends a greeting or a prompt",
                "Use the instrument's raw socket port (5025; Rigol 5555) in place of its "
                "telnet port (often 5023 or 5024).",
                "telnet",
            )
