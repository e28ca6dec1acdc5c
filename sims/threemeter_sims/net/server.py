"""All ports of one chamber, served by one thread, and the chamber's clock.

The two belong together: virtual time may only move once everything that the client has sent so
far has been carried out, or a run would not repeat exactly.
"""

import contextlib
import math
import selectors
import socket
import struct
import sys
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass

from threemeter_sims.faults import FaultBook
from threemeter_sims.net.links import SocketLink
from threemeter_sims.net.port import Port
from threemeter_sims.net.session import Instrument, LinkBroken

_QUICK_ACK: int | None = getattr(socket, "TCP_QUICKACK", None)
_NO_LINGER = struct.pack("HH" if sys.platform == "win32" else "ii", 1, 0)


@dataclass(eq=False)
class _Connection:
    socket: socket.socket
    port: Port
    link: SocketLink
    ended: bool = False  # the client has gone, but its last commands still count
    wake_s: float = math.inf
    events: int = selectors.EVENT_READ


class Server:
    def __init__(self, faults: FaultBook, *, virtual_time: bool, speed: float) -> None:
        self.virtual_time = virtual_time
        self.speed = speed
        self._faults = faults
        self._now_s = 0.0
        self._started_s = time.monotonic()
        self._lock = threading.RLock()
        self._selector = selectors.DefaultSelector()
        self._ports: list[Port] = []
        self._shut_ports: list[Port] = []
        self._connections: list[_Connection] = []
        self._bell, self._ear = socket.socketpair()
        self._bell.setblocking(False)
        self._selector.register(self._ear, selectors.EVENT_READ)
        self._running = False
        self._idle = False  # nothing falls due and nothing is unsent, so only input needs work
        self._failure: Exception | None = None
        self._thread = threading.Thread(target=self._serve, name="threemeter-sim", daemon=True)

    def time_s(self) -> float:
        """The chamber's time, for the instruments."""
        if self.virtual_time:
            return self._now_s
        return (time.monotonic() - self._started_s) * self.speed

    def add(self, port: Port) -> int:
        self._ports.append(port)
        self._listen(port)
        return port.number

    def start(self) -> None:
        self.close_ports_due()
        self._running = True
        self._thread.start()

    def stop(self) -> None:
        """Close everything. A bug on the serving thread is raised here."""
        if self._running:
            with self.settled():
                self._running = False
            self._ring()
            self._thread.join()
        for connection in self._connections:
            connection.socket.close()
        for port in self._ports:
            port.socket.close()
        self._selector.close()
        self._bell.close()
        self._ear.close()
        if self._failure is not None:
            raise self._failure

    def close_ports_due(self) -> None:
        """A port that is to be closed at its next command refuses the connection as well."""
        for port in self._ports:
            for name in port.instrument.names:
                if self._faults.take(name, "closed-port", ahead=1):
                    self._break(port.instrument, LinkBroken(math.inf))

    @contextlib.contextmanager
    def settled(self) -> Iterator[float]:
        """Hold the chamber still, with all input so far carried out. Yields the time."""
        with self._lock:
            self._work_for_caller()
            yield self.time_s()

    def advance(self, seconds: float) -> float:
        """Move virtual time on, doing what falls due on the way. Returns the new time."""
        with self._lock:
            wake_s = self._work_for_caller()
            end_s = self._now_s + seconds
            while wake_s <= end_s:
                self._now_s = max(self._now_s, wake_s)
                wake_s = self._work_for_caller()
            self._now_s = max(self._now_s, end_s)
            return self._now_s

    def _work_for_caller(self) -> float:
        if not self._running or (self._idle and not self._selector.select(0)):
            return math.inf
        watched = (*self._connections, *self._shut_ports)
        wake_s = self._work()
        # The serving thread may be asleep on an old set of sockets, or an old deadline.
        if watched != (*self._connections, *self._shut_ports) or not self.virtual_time:
            self._ring()
        return wake_s

    def _ring(self) -> None:
        with contextlib.suppress(OSError):
            self._bell.send(b".")

    def _serve(self) -> None:
        timeout_s: float | None = None
        while self._running:
            try:
                ready = [key.data for key, _ in self._selector.select(timeout_s)]
                if None in ready:
                    self._ear.recv(4096)
            except (OSError, ValueError):  # a socket closed by another thread
                ready = []
            with self._lock:
                if not self._running:
                    return
                for each in ready:
                    if each in self._connections:
                        self._read(each)
                wake_s = self._work()
            timeout_s = None
            if wake_s < math.inf and not self.virtual_time:
                timeout_s = min(max(wake_s - self.time_s(), 0.0) / self.speed, 60.0)

    def _work(self) -> float:
        """Carry out all input. Returns the next time at which something falls due."""
        for port in tuple(self._shut_ports):
            if port.opens_s <= self.time_s():
                self._shut_ports.remove(port)
                self._listen(port)
        while self._receive():
            pass
        while True:
            active = [each for each in self._connections if each.ended or each.link.has_work]
            wake_s = awaited_s = math.inf
            for connection in active:
                if connection.link.session.busy or connection.link.awaited:
                    self._run(connection)
                    wake_s = min(wake_s, connection.wake_s)
                    if connection.wake_s < awaited_s and connection.link.awaited:
                        awaited_s = connection.wake_s
            if not self.virtual_time or awaited_s == math.inf:
                break
            self._now_s = max(self._now_s, wake_s)
        self._idle = wake_s == math.inf and not self._shut_ports
        for connection in active:
            if connection not in self._connections:
                continue
            if connection.ended and not connection.link.session.busy:
                self._close(connection)
                continue
            if connection.link.outbox:
                self._send(connection)
            if connection.link.outbox or connection.link.session.busy:
                self._idle = False
        for port in self._shut_ports:
            wake_s = min(wake_s, port.opens_s)
        return wake_s

    def _run(self, connection: _Connection) -> None:
        connection.wake_s = math.inf
        try:
            connection.wake_s = connection.link.run()
        except LinkBroken as broken:
            self._break(connection.port.instrument, broken)
        except Exception as error:  # the other instruments must go on answering
            self._failure = self._failure or error
            self._close(connection)
        if connection.ended and connection.wake_s > self.time_s() + connection.link.session.query_s:
            connection.link.session.clear()
            connection.wake_s = math.inf

    def _receive(self) -> bool:
        """Take in what has arrived. Returns whether there was anything."""
        ready = [key.data for key, events in self._selector.select(0) if events & 1 and key.data]
        for each in ready:
            if isinstance(each, _Connection):
                self._read(each)
            else:
                self._accept(each)
        return bool(ready)

    def _read(self, connection: _Connection) -> bool:
        if connection.ended:
            return False
        try:
            data = connection.socket.recv(65536)
        except BlockingIOError:
            return False
        except OSError:
            data = b""
        connection.link.feed(data)
        if not data:
            connection.ended = True
            self._selector.unregister(connection.socket)
        elif self.virtual_time and _QUICK_ACK is not None and not connection.link.awaited:
            # With no reply to acknowledge it, Nagle's algorithm would keep a client's next write
            # back while time moves.
            with contextlib.suppress(OSError):
                connection.socket.setsockopt(socket.IPPROTO_TCP, _QUICK_ACK, 1)
        return bool(data)

    def _accept(self, port: Port) -> None:
        try:
            client, _ = port.socket.accept()
        except OSError:
            return
        others = [each for each in self._connections if each.port is port]
        for other in others:
            while self._read(other):
                pass
        if port.instrument.one_connection and not all(other.ended for other in others):
            client.close()
            return
        client.setblocking(False)
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection = _Connection(client, port, port.new_link())
        self._connections.append(connection)
        self._selector.register(client, selectors.EVENT_READ, connection)
        connection.link.session.greet(port.instrument.names[0], ahead=1)
        connection.link.run()

    def _send(self, connection: _Connection) -> None:
        outbox = connection.link.outbox
        try:
            del outbox[: connection.socket.send(outbox)]
        except BlockingIOError:
            pass
        except OSError:
            outbox.clear()
        if not connection.ended:
            events = selectors.EVENT_READ | (selectors.EVENT_WRITE if outbox else 0)
            if events != connection.events:
                connection.events = events
                self._selector.modify(connection.socket, events, connection)
            if outbox and threading.current_thread() is not self._thread:
                self._ring()

    def _listen(self, port: Port) -> None:
        try:
            port.listen()
        except OSError as error:
            raise OSError(error.errno, f"cannot listen on port {port.number}") from error
        self._selector.register(port.socket, selectors.EVENT_READ, port)

    def _break(self, instrument: Instrument, broken: LinkBroken) -> None:
        self._idle = False
        for port in self._ports:
            if broken.closed_s and port.instrument is instrument:
                if port not in self._shut_ports:
                    self._selector.unregister(port.socket)
                    self._shut_ports.append(port)
                port.shut(max(port.opens_s, self.time_s() + broken.closed_s))
                self._ring()  # so that the server's thread lets go of the old socket
        for connection in tuple(self._connections):
            if connection.port.instrument is instrument:
                if broken.reset:
                    connection.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _NO_LINGER)
                self._close(connection)

    def _close(self, connection: _Connection) -> None:
        if connection in self._connections:
            self._connections.remove(connection)
            connection.link.session.clear()
            if not connection.ended:
                self._selector.unregister(connection.socket)
            with contextlib.suppress(OSError):
                connection.socket.send(connection.link.outbox)
            connection.socket.close()


class Clock:
    """The chamber's seconds since it started: real, quickened or virtual."""

    def __init__(self, server: Server) -> None:
        self._server = server

    def now(self) -> float:
        server = self._server
        return server.advance(0.0) if server.virtual_time else server.time_s()

    def sleep(self, seconds: float) -> None:
        if self._server.virtual_time:
            self._server.advance(max(seconds, 0.0))
        else:
            time.sleep(max(seconds, 0.0) / self._server.speed)
