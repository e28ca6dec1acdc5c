"""A Prologix GPIB-Ethernet adapter, with instruments on its bus."""

import re

from threemeter_sims.net.session import Instrument, Timeline, Work

ADDRESSES = (18, 8, 9)
VERSION = b"Prologix GPIB-ETHERNET Controller version 01.06.06.00\r\n"


class Prologix:
    """It passes a reply on only when told to read, and drops a + that is not escaped."""

    command_ends = b"\r\n"
    one_connection = True
    socket_dead = False

    def __init__(self) -> None:
        self.names: tuple[str, ...] = ()
        self._bus: dict[int, Instrument] = {}
        self._address = ADDRESSES[0]
        self._unread: dict[int, bytes | None] = {}

    def plug(self, instrument: Instrument) -> int:
        """Put an instrument on the bus, and give its address."""
        address = ADDRESSES[len(self._bus)]
        self._bus[address] = instrument
        self.names += instrument.names
        return address

    def addressee(self, message: str) -> str:
        listener = self._bus.get(self._address)
        return listener.addressee(message) if listener else self.names[0]

    def expects_reply(self, message: str) -> bool:
        return message.startswith(("++read", "++ver"))

    def execute(self, message: str, now: Timeline, raw_socket: bool) -> Work:
        word, _, argument = message.partition(" ")
        if word == "++ver":
            return VERSION
        if word in ("++read", "++clr"):
            reply = self._unread.pop(self._address, None)
            return reply if word == "++read" else None
        if word == "++addr" and argument.isdigit():
            self._address = int(argument)
        elif not word.startswith("++") and self._address in self._bus:
            plain = re.sub(r"\x1b(.)|\+", r"\1", message)
            self._unread[self._address] = yield from self._bus[self._address].execute(
                plain, now, False
            )
        return None
