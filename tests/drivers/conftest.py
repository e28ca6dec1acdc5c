import socket
import threading
from contextlib import suppress

import pytest

from threemeter_drivers import Link


class FakeClock:
    def __init__(self):
        self.time_s = 0.0

    def now(self):
        return self.time_s

    def sleep(self, seconds):
        self.time_s += seconds


class Server:
    """Gives each line to `answer(line, connection)`, and sends back the bytes it returns."""

    def __init__(self, answer, greeting):
        self.lines, self.connections = [], 0
        self._answer, self._greeting = answer, greeting
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.resource = f"TCPIP0::127.0.0.1::{self.listener.getsockname()[1]}::SOCKET"
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with suppress(OSError):
            while True:
                connection, _ = self.listener.accept()
                self.connections += 1
                threading.Thread(target=self._serve, args=[connection], daemon=True).start()

    def _serve(self, connection):
        with suppress(OSError), connection, connection.makefile("rb") as lines:
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            connection.sendall(self._greeting)
            for line in lines:
                self.lines.append(line.decode().strip())
                connection.sendall(self._answer(self.lines[-1], connection) or b"")


@pytest.fixture
def clock():
    return FakeClock()


@pytest.fixture
def notes():
    return []


@pytest.fixture
def serve(clock, notes):
    """A server on loopback, and a link to it."""
    opened = []

    def start(answer, greeting=b"", **options):
        server = Server(answer, greeting)
        options = {"timeout_s": 5.0, "clock": clock, "note": notes.append} | options
        opened.append((server, Link(server.resource, **options)))
        return opened[-1]

    yield start
    for server, link in opened:
        link.close()
        with suppress(OSError):
            server.listener.shutdown(socket.SHUT_RDWR)
        server.listener.close()
