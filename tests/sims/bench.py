"""A plain socket client, so that no driver stands between a test and the simulator."""

import socket

import numpy as np

DBUV_M_ABOVE_DBM = 106.99 + 16.5 + 2.3
CARRIER = "433.951MHZ"


class Wire:
    def __init__(self, resource, end=b"\n"):
        _, host, port, _ = resource.split("::")
        self.socket = socket.create_connection((host, int(port)), timeout=20)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.end = end
        self._buffer = b""

    def write(self, text):
        self.socket.sendall(text.encode("latin-1") + b"\n")

    def _more(self):
        data = self.socket.recv(1 << 20)
        if not data:
            raise EOFError
        self._buffer += data

    def take(self, count):
        while len(self._buffer) < count:
            self._more()
        data, self._buffer = self._buffer[:count], self._buffer[count:]
        return data

    def line(self):
        while self.end not in self._buffer:
            self._more()
        return self.take(self._buffer.index(self.end) + 1)[:-1].decode("latin-1")

    def ask(self, text):
        self.write(text)
        return self.line()

    def number(self, text):
        return float(self.ask(text))

    def block(self, text):
        """The header and the data of a definite-length block."""
        self.write(text)
        start = self.take(2)
        length = self.take(int(start[1:]))
        data = self.take(int(length))
        assert self.take(1) == b"\n"
        return start + length, data

    def drain(self, quiet_s=0.15):
        """Everything that arrives until the line has been quiet for a while."""
        self.socket.settimeout(quiet_s)
        try:
            while True:
                self._more()
        except TimeoutError:
            return self.take(len(self._buffer))
        finally:
            self.socket.settimeout(20)

    def sweep(self, settings="*CLS", name="TRACE1"):
        """Apply the settings, sweep once and return the trace, read as text."""
        assert self.ask(f"{settings};:INIT:CONT 0;:INIT;*OPC?") == "1"
        return self.trace(name)

    def trace(self, name="TRACE1"):
        text = self.ask(f":TRAC? {name}")
        return np.array(text[11 * text.startswith("#9") :].rstrip(",").split(","), dtype=float)


def zero_span(detector="POS", rbw="100KHZ", sweep_s=0.2, center=CARRIER):
    """Keysight settings."""
    return (
        f":FREQ:CENT {center};SPAN 0;:BAND {rbw};:BAND:VID 50MHZ;"
        f":DET:TRAC1 {detector};:SWE:TIME {sweep_s}"
    )


def input_dbm(chamber):
    """What the analyzer ought to read where table and mast stand now."""
    azimuth_deg, height_cm, polarization = chamber.truth.position()
    return chamber.truth.field_dbuv_m(polarization, azimuth_deg, height_cm) - DBUV_M_ABOVE_DBM
