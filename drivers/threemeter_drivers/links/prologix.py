"""GPIB through a Prologix adapter, whose one connection serves every instrument on its bus."""

import re
import threading
import time
from collections.abc import Callable

from threemeter_drivers.links.faults import LinkDown
from threemeter_drivers.links.resources import Address
from threemeter_drivers.links.session import VisaSession

_LISTENS_S = 3.0  # the longest that the adapter waits for a talker
#: Leave its stored settings alone, be the controller, read on request, and end with LF and EOI.
_SET_UP = b"++savecfg 0\n++mode 1\n++auto 0\n++eoi 1\n++eos 2\n++eot_enable 0\n++read_tmo_ms 3000\n"


class _Adapter:
    def __init__(self) -> None:
        self.session: VisaSession | None = None
        self.users = 0


_ADAPTERS: dict[str, _Adapter] = {}
_LOCK = threading.Lock()


class PrologixSession:
    """One address on the adapter's bus. The links of one adapter belong to one thread."""

    watchable = False

    def __init__(self, address: Address, connect: Callable[[], VisaSession]) -> None:
        self._connect = connect
        self._select = f"++addr {address.device}\n".encode() if address.device else b""
        self._reply_began = False
        with _LOCK:
            self._adapter = _ADAPTERS.setdefault(address.visa_name, _Adapter())
            self._adapter.users += 1

    def write(self, data: bytes, timeout_s: float) -> None:
        escaped = re.sub(rb"[\r\n\x1b+]", b"\x1b\\g<0>", data.rstrip(b"\r\n\0"))
        self._reply_began = False
        self._send(self._select + escaped + b"\n", timeout_s)

    def read(self, most: int, wait_s: float) -> bytes:
        ends_s = time.monotonic() + wait_s
        while (left_s := ends_s - time.monotonic()) > 0:
            if not self._reply_began:
                self._send(b"++read eoi\n", wait_s)
            if data := self._session().read(most, min(left_s, _LISTENS_S + 0.1)):
                self._reply_began = True
                return data
        return b""

    def clear(self) -> None:
        self._send(self._select + b"++clr\n", _LISTENS_S)

    def close(self, *, abruptly: bool) -> None:
        """After a fault the connection goes for all, since a stray reply could reach any."""
        adapter = self._adapter
        with _LOCK:
            adapter.users -= 1
            if adapter.session is not None and (abruptly or not adapter.users):
                adapter.session.close(abruptly=abruptly)
                adapter.session = None

    def _send(self, data: bytes, timeout_s: float) -> None:
        session = self._session()
        if session.watchable and not self._reply_began and data != b"++read eoi\n":
            session.read(4096, 0.0)  # what followed the last reply's end
        session.write(data, timeout_s)

    def _session(self) -> VisaSession:
        adapter = self._adapter
        if adapter.session is None:
            session = self._connect()
            try:
                session.write(_SET_UP, _LISTENS_S)
            except LinkDown:
                session.close(abruptly=True)
                raise
            adapter.session = session
        return adapter.session
