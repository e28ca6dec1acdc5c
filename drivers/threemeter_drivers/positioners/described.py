"""A controller that is driven as a lab's dialect file describes it."""

import re
from collections.abc import Iterable

from threemeter_drivers.interface import Identity, InstrumentError, Polarization
from threemeter_drivers.links.faults import Glitch
from threemeter_drivers.links.link import Link
from threemeter_drivers.positioners.config import AxisConfig
from threemeter_drivers.positioners.dialect import UNITS, ValueQuery, load_positioner_dialect
from threemeter_drivers.positioners.drive import Drive, DriveStatus, Stillness
from threemeter_drivers.replies import nonsense, says_simulated


class DescribedDrive(Drive):
    vertical_reply = "1"

    def __init__(self, link: Link, config: AxisConfig, *, is_mast: bool) -> None:
        super().__init__(link, config, is_mast=is_mast)
        self._dialect = dialect = load_positioner_dialect(config.dialect or "")
        table = dialect.mast if is_mast else dialect.turntable
        if table is None:
            raise InstrumentError(
                f"{config.dialect} does not describe a {self.name}.",
                f"Add a [{self.name}] table to it.",
                "configuration",
            )
        if config.axis is None and "{axis}" in f"{table!r}{dialect.setup}{dialect.local}":
            raise InstrumentError(
                f"{config.dialect} uses {{axis}}, and the {self.name} has none.",
                f"Give axis under [{self.name}] in the chamber file.",
                "configuration",
            )
        self._table = table
        self._facing = dialect.mast.polarization if is_mast and dialect.mast else None
        self._stillness = Stillness(link.clock, table.steady_s or 0.0)
        self.unit = table.unit
        self.step = max(0.1, round(UNITS[table.unit] / 10**table.decimals, 9))
        self.senses_polarization = self._facing is not None and self._facing.senses
        self.may_wrap = dialect.turntable is not None and dialect.turntable.wraps
        self.selects_blindly = bool(table.select) and dialect.acknowledgement is None
        # One busy query for two axes that nothing tells apart speaks of both.
        self.shares_busy = table.busy is not None and "{axis}" not in table.busy.query

    @property
    def device(self) -> tuple[str, ...]:
        table = self._table
        return tuple(map(self._filled, (*table.select, table.position.query)))

    def connect(self) -> Identity:
        dialect = self._dialect
        self.link.frame(dialect.write_end, "", dialect.baud_rate)
        self.link.pace(dialect.gap_s)
        text = f"{self.name} that gives no identity"
        if dialect.identity is not None:
            text = self._identify(dialect.identity.reply, self._filled(dialect.identity.query))
        self.read()  # motion commands go only to something that tells its position
        self._send(dialect.setup * (1 if dialect.acknowledgement else 2))
        self.link.clock.sleep(self._table.steady_s or 0.0)  # so that the next reading shows motion
        self.raise_fault()
        return Identity(text, dialect.name, "", "", says_simulated(text))

    def limits(self) -> tuple[float | None, float | None]:
        self._select()
        low, high = self._table.low_limit, self._table.high_limit
        return (self._value(low) if low else None, self._value(high) if high else None)

    def read(self) -> DriveStatus:
        self._select()
        if (busy := self._table.busy) is None:
            found = self._value(self._table.position)
            return DriveStatus(found, self._stillness.is_moving(found))
        moving = self._which(busy.query, busy.idle, busy.moving)
        return DriveStatus(self._value(self._table.position), bool(moving))

    def seek(self, target: float) -> None:
        table = self._table
        value = f"{target / UNITS[table.unit] + 0.0:.{table.decimals}f}"
        self._select()
        self._send(command.replace("{}", value) for command in table.move)

    def halt(self) -> None:
        self._select()
        self._send(self._table.stop)

    def shout_stop(self) -> None:
        for command in (*self._table.select, *self._table.stop):
            self.link.shout(self._filled(command))

    def turn(self, polarization: Polarization) -> None:
        self._select()
        self._send(getattr(self._table, polarization))

    def polarization_reply(self) -> str | None:
        if (facing := self._facing) is None:
            return None
        self._select()
        reply = self._ask(facing.query)
        if re.fullmatch(facing.vertical, reply):
            return "1"
        return "0" if re.fullmatch(facing.horizontal, reply) else "neither"

    def raise_fault(self) -> None:
        if (sound := self._table.no_fault) is not None:
            self._select()
            if not re.fullmatch(sound.reply, reply := self._ask(sound.query)):
                raise self._fault(
                    f"reports a fault: it answered {sound.query} with {reply[:40]!a}",
                    "Look that up in the controller's manual. Check its position too.",
                )

    def release(self) -> None:
        for command in self._dialect.local:
            self.link.shout(self._filled(command))  # it may or may not be answered

    def _filled(self, message: str) -> str:
        return message.replace("{axis}", self.config.axis or "")

    def _select(self) -> None:
        """Twice if nothing confirms it, since a lost one would address the other axis."""
        self._send(self._table.select * (2 if self.selects_blindly else 1))

    def _send(self, commands: Iterable[str]) -> None:
        for command in commands:
            if self._dialect.acknowledgement is None:
                self.link.write(self._filled(command))
            elif not re.fullmatch(self._dialect.acknowledgement, reply := self._ask(command)):
                raise nonsense(reply, self._filled(command))

    def _ask(self, query: str) -> str:
        reply = self.link.query(self._filled(query))
        if self._dialect.error is not None and re.search(self._dialect.error, reply):
            raise Glitch(
                f"the controller answered {self._filled(query)} with {reply[:40]!a}",
                "Look that up in the controller's manual, and check its limits and drive power.",
                "controller-fault",
            )
        return reply

    def _which(self, query: str, *patterns: str) -> int:
        reply = self._ask(query)
        fitting = [i for i, pattern in enumerate(patterns) if re.fullmatch(pattern, reply)]
        if len(fitting) != 1:
            raise nonsense(reply, self._filled(query))
        return fitting[0]

    def _value(self, value: ValueQuery) -> float:
        reply = self._ask(value.query)
        if value.reply is not None:
            if (match := re.fullmatch(value.reply, reply)) is None:
                raise nonsense(reply, self._filled(value.query))
            self.require_unit(reply[match.end(1) :])
            reply = match[1] or ""
        return self.position(reply, self._filled(value.query), UNITS[self.unit])
