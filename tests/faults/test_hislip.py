"""A whole run over HiSLIP, through a least bridge of IVI-6.1 to the simulator's raw socket."""

import socket
import threading
from contextlib import contextmanager, suppress

import pytest

from tests.bench import measure_in, virtual_chamber
from tests.drivers.test_hislip import ASYNC_INITIALIZE, DATA_END, HEADER, INITIALIZE, MAX_SIZE
from tests.sims.bench import Wire
from threemeter_sims import Fault

CLEAR_COMPLETE, ASYNC_CLEAR, ASYNC_CLEARED = 8, 19, 23


def forward(analyzer, message):
    """The analyzer's whole reply, or None."""
    analyzer.write(message.decode("ascii").strip())
    if b"?" not in message:
        return None
    with suppress(TimeoutError):
        reply = analyzer.take(1)
        if reply == b"#":
            reply += analyzer.take(1)
            reply += analyzer.take(int(reply[1:]))
            reply += analyzer.take(int(reply[2:]))
        return reply + analyzer.line().encode("latin-1") + b"\n"


def serve_channel(connection, resource):
    with suppress(OSError, EOFError), connection, connection.makefile("rb") as incoming:
        analyzer = Wire(resource)
        analyzer.socket.settimeout(0.8)
        with analyzer.socket:
            while header := incoming.read(HEADER.size):
                _, kind, _, parameter, length = HEADER.unpack(header)
                payload = incoming.read(length)
                if kind == DATA_END:
                    payload = forward(analyzer, payload)
                else:
                    kind, parameter, payload = {
                        INITIALIZE: (INITIALIZE + 1, 0x0100_0001, b""),
                        ASYNC_INITIALIZE: (ASYNC_INITIALIZE + 1, 0, b""),
                        MAX_SIZE: (MAX_SIZE + 1, 0, payload),
                        ASYNC_CLEAR: (ASYNC_CLEARED, 0, b""),
                        CLEAR_COMPLETE: (CLEAR_COMPLETE + 1, 0, b""),
                    }[kind]
                if payload is not None:
                    connection.sendall(
                        HEADER.pack(b"HS", kind, 0, parameter, len(payload)) + payload
                    )


@contextmanager
def bridged(resource):
    def accept():
        with suppress(OSError):
            while True:
                arguments = [listener.accept()[0], resource]
                threading.Thread(target=serve_channel, args=arguments, daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=accept, daemon=True).start()
        yield f"TCPIP0::127.0.0.1::hislip0,{listener.getsockname()[1]}::INSTR"


def test_a_run_survives_a_silent_probe_and_a_dropped_link(tmp_path, mocker):
    mocker.patch("threemeter.report.write_exhibit")
    scenario = {"analyzer": "rohde-schwarz"}
    with virtual_chamber(scenario) as sim, bridged(sim.analyzer_resource) as resource:
        sim.inject(Fault("transport-error", at_command=150))
        chamber = {"analyzer": {"resource": resource}}
        found = measure_in(sim, tmp_path, chamber=chamber, azimuths_deg=[210], heights_cm=[240])
        assert sim.truth.fired()
        expected = sim.truth.field_dbuv_m("horizontal", 210, 240)
    assert found["peak_dbuv_m"] == pytest.approx(expected, abs=0.5)
