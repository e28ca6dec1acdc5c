"""A listening port on loopback, which can be shut for a while and keep its number."""

import contextlib
import errno
import math
import os
import socket
from collections.abc import Callable

from threemeter_sims.net.links import SocketLink
from threemeter_sims.net.session import Instrument

HOST = "127.0.0.1"


class Port:
    def __init__(
        self, number: int, instrument: Instrument, new_link: Callable[[], SocketLink]
    ) -> None:
        self.instrument = instrument
        self.new_link = new_link
        self.socket = _bound(number)
        self.number: int = self.socket.getsockname()[1]
        self.opens_s = -math.inf

    def shut(self, until_s: float) -> None:
        """Refuse connections. The socket stays bound, so that nobody else takes the number."""
        self.socket.close()
        self.opens_s = until_s
        with contextlib.suppress(OSError):  # Windows holds it while another thread waits on it
            self.socket = _bound(self.number)

    def listen(self) -> None:
        if self.socket.fileno() < 0:
            self.socket = _bound(self.number)
        self.socket.listen()


def _bound(number: int) -> socket.socket:
    if not 0 <= number <= 65535:
        raise OSError(errno.EINVAL, f"there is no port {number}")
    listener = socket.socket()
    try:
        if os.name == "posix":  # on Windows this option would let us take a port that is in use
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((HOST, number))
    except OSError as error:
        listener.close()
        raise OSError(error.errno, f"cannot listen on {HOST}:{number}: {error.strerror}") from error
    listener.setblocking(False)
    return listener
