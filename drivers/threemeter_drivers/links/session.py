"""One open pyvisa session as a pipe of bytes, with pyvisa-py's traps closed."""

import io
import select
import socket
from contextlib import ExitStack, nullcontext, redirect_stdout, suppress
from typing import Any

from threemeter_drivers.interface import InstrumentError
from threemeter_drivers.links.faults import Glitch, HungUp, LinkDown
from threemeter_drivers.links.resources import Address, parse_resource

_SOCKET_CHUNK = 4096  # the most that pyvisa-py takes from a socket at once
_VI_SUCCESS_MAX_CNT = 0x3FFF0006  # a read got all that it asked for, of which pyvisa warns
_VENDOR = "or install the maker's VISA and choose it as the backend (@ivi)."
_EXTRAS = {
    "usb": f'Run pip install "threemeter[usb]" and install libusb, {_VENDOR}',
    "serial": f'Run pip install "threemeter[serial]", {_VENDOR}',
    "gpib": f'Run pip install "threemeter[gpib]" and install the card\'s driver, {_VENDOR}',
}


class VisaSession:
    """Raises Glitch for whatever the transport raises, be it a VISA error or not."""

    def __init__(
        self, address: Address, backend: str, timeout_s: float, read_end: str, baud_rate: int | None
    ) -> None:
        self._resource = _open(address, backend, timeout_s)
        self._timeout_s: float | None = None
        self._bytewise = address.is_stream and not read_end  # any terminator may come
        self._tcp = _private_socket(self._resource)
        #: Whether `read` can wait in short slices and sees a closed connection at once.
        self.watchable = address.kind == "socket" and self._tcp is not None
        self._quiet = ExitStack()
        try:
            self._handle = self._resource.session
            if self.watchable:
                self._quiet.enter_context(self._resource.ignore_warning(_VI_SUCCESS_MAX_CNT))
            self._set_timeout(timeout_s)
            if self._tcp is not None:
                # Without this a query after a write stalls 44 ms; the VISA attribute raises.
                self._tcp.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if address.is_stream and read_end and not self.watchable:
                self._resource.read_termination = read_end
            if address.kind == "serial" and baud_rate:
                self._resource.baud_rate = baud_rate
        except Exception as error:
            self.close(abruptly=True)
            raise _as_glitch(error) from error

    def write(self, data: bytes, timeout_s: float) -> None:
        try:
            if not self.watchable:
                self._set_timeout(timeout_s)
            self._resource.write_raw(data)
        except Exception as error:
            raise _as_glitch(error) from error

    def read(self, most: int, wait_s: float) -> bytes:
        """Up to `most` bytes; none if nothing came within `wait_s`."""
        try:
            if self.watchable:
                most = self._bytes_waiting(wait_s)
                # One low-level read takes what is waiting, in half the time of `read_bytes`.
                return bytes(self._resource.visalib.read(self._handle, most)[0]) if most else b""
            self._set_timeout(wait_s)
            most = 1 if self._bytewise else most
            return bytes(self._resource.read_bytes(most, most, break_on_termchar=True))
        except Exception as error:
            if getattr(error, "abbreviation", None) == "VI_ERROR_TMO":
                return b""
            raise _as_glitch(error) from error

    def clear(self) -> None:
        """Make the instrument drop a reply that it still owes. Never for a socket: it can hang."""
        with suppress(Exception):
            self._resource.clear()

    def close(self, *, abruptly: bool) -> None:
        if abruptly and self._tcp is not None:
            with suppress(OSError):  # or VXI-11 would wait for a mute peer to say goodbye
                self._tcp.shutdown(socket.SHUT_RDWR)
        self._quiet.close()
        with suppress(Exception):
            self._resource.close()

    def _bytes_waiting(self, wait_s: float) -> int:
        # pyvisa-py's own wait has no hard deadline, and spins when the peer has closed.
        assert self._tcp is not None
        if not select.select([self._tcp], [], [], wait_s)[0]:
            return 0
        waiting = len(self._tcp.recv(_SOCKET_CHUNK, socket.MSG_PEEK))
        if not waiting:
            raise ConnectionResetError
        return waiting

    def _set_timeout(self, seconds: float) -> None:
        if seconds != self._timeout_s:
            self._resource.timeout = max(1, round(seconds * 1000))
            self._timeout_s = seconds


def resolve_alias(address: Address, backend: str) -> Address:
    """The address that the maker's VISA keeps under this name."""
    manager = _manager(backend)
    try:
        return parse_resource(manager.resource_info(address.visa_name).resource_name)
    except Exception as error:
        raise InstrumentError(
            f"The VISA library knows no instrument called {address.visa_name!a}.",
            "Correct the alias, or give the full resource string.",
            "configuration",
        ) from error


def _manager(backend: str) -> Any:
    import pyvisa

    try:
        return pyvisa.ResourceManager(backend)  # shared by the whole process: never closed
    except Exception as error:
        raise InstrumentError(
            f"The VISA backend {backend!a} could not be loaded: {_words(error)}.",
            "Install the maker's VISA, or use the built-in backend, @py.",
            "configuration",
        ) from error


def _open(address: Address, backend: str, timeout_s: float) -> Any:
    manager = _manager(backend)
    # pyvisa-py prints a line when a HiSLIP instrument prefers overlapped mode.
    quiet = redirect_stdout(io.StringIO()) if address.kind == "hislip" else nullcontext()
    try:
        with quiet:
            return manager.open_resource(address.visa_name, open_timeout=round(timeout_s * 1000))
    except Exception as error:
        lacks_package = "install" in str(error).lower() or "no backend" in str(error).lower()
        if address.kind in _EXTRAS and lacks_package:
            raise InstrumentError(
                f"{address.visa_name} needs {address.kind} support, which is not installed.",
                _EXTRAS[address.kind],
                "configuration",
            ) from error
        raise LinkDown(f"no connection could be made ({_words(error)})") from error


def _private_socket(resource: Any) -> socket.socket | None:
    """pyvisa-py's socket, for a raw or VXI-11 session. None under any other backend."""
    try:
        interface = resource.visalib.sessions[resource.session].interface
    except (AttributeError, KeyError, TypeError):
        return None
    found = getattr(interface, "sock", interface)
    return found if isinstance(found, socket.socket) else None


def _as_glitch(error: Exception) -> Glitch:
    if isinstance(error, ConnectionRefusedError):
        return LinkDown("the connection was refused")
    if isinstance(error, ConnectionError):
        return HungUp()
    lost = getattr(error, "abbreviation", None) == "VI_ERROR_CONN_LOST"
    return (LinkDown if lost else Glitch)(f"the link failed ({_words(error)})", code="link")


def _words(error: Exception) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split())[:160].rstrip(".: ")
