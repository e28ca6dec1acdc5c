"""Getting data out: traces in each format, markers and screenshots, and the faults of each."""

import struct
import zlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from threemeter_sims.analyzers import scpi
from threemeter_sims.analyzers.controls import choice, inert
from threemeter_sims.analyzers.instrument import Call, Command
from threemeter_sims.analyzers.scpi import ScpiError
from threemeter_sims.physics.arrays import Floats

NOT_A_NUMBER = 9.91e37
EMPTY_TRACE_DBM = -1000.0
STRAY_BYTES = b"\x00\xfe#"


@dataclass(frozen=True, kw_only=True)
class Framing:
    """How a family wraps trace values."""

    number: str
    separator: str = ","
    trailer: str = ""
    text_in_block: bool = False
    binary_in_block: bool = True
    length_digits: int = 0

    def encode(self, call: Call, values: Floats) -> bytes:
        analyzer, settings = call.analyzer, call.settings

        def due(kind: str) -> bool:
            return analyzer.faults.take("analyzer", kind) is not None

        if due("invalid-level"):
            values = values.copy()
            values[analyzer.random.integers(len(values))] = NOT_A_NUMBER
        if settings.data_bits:
            order = ">" if settings.big_endian != due("wrong-byte-order") else "<"
            data = values.astype(f"{order}f{settings.data_bits // 8}").tobytes()
        else:
            template = self.separator.join([self.number] * len(values)) + self.trailer
            data = (template % tuple(values.tolist())).encode("ascii")
        in_block = self.binary_in_block if settings.data_bits else self.text_in_block
        reply = scpi.block(data, self.length_digits) if in_block else data
        if due("stray-bytes"):
            place = len(reply) - int(analyzer.random.integers(1, len(data)))
            reply = reply[:place] + STRAY_BYTES + reply[place:]
        if due("short-block"):
            reply = reply[: -int(analyzer.random.integers(1, len(data)))]
        analyzer.omit_terminator = due("no-final-lf")
        return reply


def trace(pattern: str, framing: Framing, *names: str) -> Command:
    """`names` are the forms that the trace's name may take, such as `TRACe#`."""

    def query(call: Call) -> bytes:
        for name in names:
            if match := scpi.compile_pattern(name).fullmatch(call.argument.upper()):
                levels = call.analyzer.trace(call.now_s)
                if int(match[1] or 1) > 1:
                    levels = np.full(len(levels), EMPTY_TRACE_DBM)
                return framing.encode(call, levels)
        raise ScpiError(scpi.ILLEGAL_VALUE)

    return Command(pattern, query=query, query_arguments=True)


def x_axis(call: Call, count: int) -> Floats:
    """Each point's frequency, or its time in zero span."""
    settings = call.settings
    if not settings.span_hz:
        return np.linspace(0, settings.actual_sweep_s(), count)
    shown_hz = settings.center_hz + settings.frequency_offset_hz
    return shown_hz + np.linspace(-0.5, 0.5, count) * settings.span_hz


def data_format(replies: dict[int, str]) -> Command:
    """`replies` holds the read-back for each width in bits: 0 for ASCII, then the usual one."""

    def write(call: Call) -> None:
        kind, *width = call.arguments or (call.argument,)
        if scpi.is_keyword(kind, "ASCii"):
            call.settings.data_bits = 0
            return
        bits = scpi.number(width[0], scpi.PLAIN) if width else list(replies)[1]
        if kind.upper() != "REAL" or not bits or bits not in replies:
            raise ScpiError(scpi.ILLEGAL_VALUE)
        call.settings.data_bits = int(bits)

    return Command(":FORMat[:TRACe][:DATA]", write, lambda call: replies[call.settings.data_bits])


def byte_order() -> Command:
    return choice(":FORMat:BORDer", "big_endian", {"NORMal": True, "SWAPped": False}, retunes=False)


def markers(peak_search: str, *, needs_switching_on: bool = False) -> list[Command]:
    root = ":CALCulate[1]:MARKer#"

    def switch(call: Call) -> None:
        if scpi.boolean(call.argument):
            call.analyzer.markers.setdefault(call.suffix, call.settings.points // 2)
        else:
            call.analyzer.markers.pop(call.suffix, None)

    def to_peak(call: Call) -> None:
        if call.suffix in call.analyzer.markers or not needs_switching_on:
            call.analyzer.markers[call.suffix] = int(call.analyzer.trace(call.now_s).argmax())

    def move(call: Call) -> None:
        wanted = scpi.number(call.argument, scpi.HERTZ | scpi.SECONDS)
        axis = x_axis(call, call.settings.points)
        on_screen = axis[0] <= wanted <= axis[-1]
        call.analyzer.markers[call.suffix] = (
            int(np.abs(axis - wanted).argmin()) if on_screen else -1
        )

    def reading(values_of: Callable[[Call], Floats], is_level: bool) -> Callable[[Call], str]:
        def query(call: Call) -> str:
            values, index = values_of(call), call.analyzer.markers.get(call.suffix, -1)
            spoilt = is_level and call.analyzer.faults.take("analyzer", "invalid-level")
            if spoilt or not 0 <= index < len(values):
                return "9.91E+37"
            dialect = call.analyzer.dialect
            is_hertz = call.settings.span_hz and not is_level
            return (dialect.hertz if is_hertz else dialect.real)(values[index])

        return query

    return [
        Command(
            f"{root}[:STATe]", switch, lambda call: str(int(call.suffix in call.analyzer.markers))
        ),
        Command(f"{root}:{peak_search}", to_peak),
        Command(f"{root}:X", move, reading(lambda call: x_axis(call, call.settings.points), False)),
        Command(f"{root}:Y", query=reading(lambda call: call.analyzer.trace(call.now_s), True)),
        Command(f"{root}:AOFF", lambda call: call.analyzer.markers.clear()),
        inert(f"{root}:MODE", "POS"),
        inert(f"{root}:TRACe", "1"),
    ]


def _screen(call: Call, width: int, height: int) -> NDArray[np.uint8]:
    """The trace in green on black, over 100 dB below the reference level."""
    call.analyzer.sweeper.catch_up(call.now_s)
    levels_dbm = call.analyzer.sweeper.trace_dbm
    rows = np.clip((call.settings.reference_dbm - levels_dbm) / 100, 0, 1) * (height - 1)
    columns = np.linspace(0, width - 1, len(levels_dbm))
    pixels = np.zeros((height, width, 3), dtype=np.uint8)
    pixels[rows.astype(int), columns.astype(int), 1] = 255
    return pixels


def png(call: Call) -> bytes:
    def chunk(body: bytes) -> bytes:
        return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))

    rows = b"".join(b"\0" + row.tobytes() for row in _screen(call, 800, 480))
    header = b"IHDR" + struct.pack(">2I5B", 800, 480, 8, 2, 0, 0, 0)
    chunks = (header, b"IDAT" + zlib.compress(rows), b"IEND")
    return b"\x89PNG\r\n\x1a\n" + b"".join(map(chunk, chunks))


def bmp(call: Call, width: int, height: int) -> bytes:
    pixels = _screen(call, width, height)[::-1].tobytes()
    header = struct.pack("<2s6I2H", b"BM", 54 + len(pixels), 0, 54, 40, width, height, 1, 24)
    return header.ljust(54, b"\0") + pixels


def stored_files() -> list[Command]:
    def fetch(call: Call) -> bytes:
        name = scpi.string(call.argument)
        if name not in call.analyzer.files:
            raise ScpiError(scpi.FILE_NOT_FOUND)
        return scpi.block(call.analyzer.files[name])

    return [
        Command(":MMEMory:DATA", query=fetch, query_arguments=True),
        Command(
            ":MMEMory:DELete",
            lambda call: call.analyzer.files.pop(scpi.string(call.argument), None),
        ),
    ]
