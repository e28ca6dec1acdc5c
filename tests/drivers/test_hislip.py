"""A link over HiSLIP, against the least of IVI-6.1 that a client needs."""

import socket
import struct
import threading
from contextlib import suppress

from threemeter_drivers import Link

HEADER = struct.Struct("!2sBBIQ")
INITIALIZE, DATA_END, MAX_SIZE, ASYNC_INITIALIZE = 0, 7, 15, 17
REPLIES = {b"*IDN?\n": b"maker,model\n", b"T?\n": b"#14\n\0\r\n\n"}


def serve_channel(listener):
    connection, _ = listener.accept()
    with suppress(OSError), connection, connection.makefile("rb") as incoming:
        while header := incoming.read(HEADER.size):
            _, kind, _, parameter, length = HEADER.unpack(header)
            payload = incoming.read(length)
            kind, parameter, payload = {
                INITIALIZE: (INITIALIZE + 1, 0x0100_0001, b""),
                ASYNC_INITIALIZE: (ASYNC_INITIALIZE + 1, 0, b""),
                MAX_SIZE: (MAX_SIZE + 1, 0, payload),
                DATA_END: (DATA_END, parameter, REPLIES.get(payload)),
            }[kind]
            if payload is not None:
                connection.sendall(HEADER.pack(b"HS", kind, 0, parameter, len(payload)) + payload)


def test_lines_and_blocks_arrive_whole(clock):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        for _ in ("synchronous", "asynchronous"):
            threading.Thread(target=serve_channel, args=[listener], daemon=True).start()
        resource = f"TCPIP0::127.0.0.1::hislip0,{listener.getsockname()[1]}::INSTR"
        with Link(resource, clock=clock) as link:
            link.write("W")
            assert link.query_block("T?") == b"\n\0\r\n"
            assert link.query("*IDN?") == "maker,model"
