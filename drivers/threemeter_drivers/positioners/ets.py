"""ETS-Lindgren 2090, and the EMControl card in an EMCenter."""

from abc import abstractmethod
from typing import get_args

from threemeter_drivers.interface import Identity, InstrumentError, Polarization
from threemeter_drivers.links.faults import Glitch
from threemeter_drivers.positioners.drive import Drive, DriveStatus, Limits, Stillness, figure
from threemeter_drivers.replies import as_number, flag, nonsense, number

_FAULT_BITS = {
    2: "settings lost",
    4: "motor not moving",
    8: "motor not stopping",
    16: "moving in the wrong direction",
    32: "hard limit hit",
    64: "polarization limit",
    128: "fibre link lost",
    256: "flotation",
    512: "encoder failure",
}
_POSITION_LOST, _LIMIT_BITS = 2 | 512, 32 | 64
_STRAY_ERROR, _ASKINGS = "ERROR 1", 5
_DEVICE_FAULT, _OUT_OF_RANGE, _BAD_COMMAND = 8, 16, 32
_STILL_S = 1.5


def _in_words(code: int) -> str:
    return ", ".join(words for bit, words in _FAULT_BITS.items() if code & bit) or f"code {code}"


class _EtsDrive(Drive):
    may_wrap = True

    def _latched(self) -> int:
        """Reading the fault also clears it. Until then, the controller refuses to move."""
        reply = self._optional("ERR?")
        if reply is None and self.link.revision >= 2:  # the query may have been lost
            reply = self._optional("ERR?")
        return int(as_number(reply or "") or 0)

    @abstractmethod
    def _optional(self, query: str) -> str | None:
        """None if the controller does not know the query."""

    def limits_by_polarization(self) -> dict[Polarization, Limits]:
        found: dict[Polarization, Limits] = {}
        for side in get_args(Polarization):
            low, high = (self.limit(self._optional(f"{end}{side[0].upper()}?")) for end in "LU")
            if low is None or high is None:
                return {}
            found[side] = low, high
        return found

    def _clear_old_fault(self) -> None:
        if code := self._sound_position(self._latched()):
            self.link.note(f"cleared an earlier fault of the {self.name}: {_in_words(code)}")

    def raise_fault(self) -> None:
        if code := self._sound_position(self._latched()):
            raise self._fault(
                f"reports a fault: {_in_words(code)}",
                "Check that nothing blocks it, and its limits, drive power and air supply.",
                "limits" if code & _LIMIT_BITS else "controller-fault",
            )

    def _sound_position(self, code: int) -> int:
        if code & _POSITION_LOST:
            what = "has lost its settings" if code & 2 else "reports an encoder failure"
            raise self._fault(
                f"{what}, so the position that it shows may be false",
                "Set its position and limits again at the controller before anything moves. "
                "The controller gives this warning only once.",
                "settings-lost",
            )
        return code

    def _refusal(self, command: str) -> InstrumentError:
        remedy = "Make the chamber file's limits agree with the controller's"
        if self.is_mast:
            return self._fault(f"refused {command}", f"{remedy}, for both polarizations.", "limits")
        return self._fault(
            f"refused {command}",
            f"{remedy}. If the table turns for ever, set continuous = true.",
            "limits",
        )


class Ets2090(_EtsDrive):
    vertical_reply = "0"
    _position_query = "CP?"

    @property
    def device(self) -> tuple[str, ...]:
        return ("",)  # each has an address of its own

    def connect(self) -> Identity:
        self.link.frame("\r\n")
        text = self._identify("emco|ets|2090")
        _, model, serial, *_ = [*text.split(","), "", ""]
        if model.strip().upper().endswith("-TT" if self.is_mast else "-TWR"):
            raise self._fault(
                f"is set to the address of {model!a}",
                "Correct resource in the chamber file: the mast and the turntable may be swapped.",
                "configuration",
            )
        self.link.write("N2")  # tenths instead of whole numbers; unconfirmed, so sent twice
        self.link.write("N2")
        self._position_query = "CP" if self.link.probe("CP?") is None else "CP?"
        self._clear_old_fault()
        return self._identity(text, model, serial)

    def limits(self) -> Limits:
        low, high = ("LL?", "UL?") if self.is_mast else ("CL?", "WL?")
        return self.limit(self.link.probe(low)), self.limit(self.link.probe(high))

    def read(self) -> DriveStatus:
        done = self.link.query("*OPC?")
        if (as_number(done) or 0) < 0:  # a known habit, which needs no new connection
            self.link.note(f"the {self.name} answered *OPC? with {done[:20]!a}; asking again")
            done = self.link.query("*OPC?")
        busy = not flag(done, "*OPC?")
        return DriveStatus(self.position(self.link.query(self._position_query), "CP"), busy)

    def seek(self, target: float) -> None:
        # In one command if it can be: after a lost TG, SK would seek some older target.
        if not self._command(f"SK {figure(target)}"):
            self.link.write(f"TG {figure(target)}")
            if not (self._command(f"TG {figure(target)}") and self._command("SK")):
                raise Glitch("the controller did not understand SK")

    def halt(self) -> None:
        self.link.write("ST")

    def turn(self, polarization: Polarization) -> None:
        command = "PV" if polarization == "vertical" else "PH"
        if not self._command(command):
            raise Glitch(f"the controller did not understand {command}")

    def polarization_reply(self) -> str | None:
        return "1" if flag(self.link.query("P?"), "P?") else "0"

    def release(self) -> None:
        self.link.write("RTL")

    def _command(self, command: str) -> bool:
        """Whether it was understood."""
        self.link.query("*ESR?")  # clears what earlier commands left
        self.link.write(command)
        status = int(number(self.link.query("*ESR?"), "*ESR?"))
        if status & (_DEVICE_FAULT | _OUT_OF_RANGE):
            self.raise_fault()
        if status & _OUT_OF_RANGE:
            raise self._refusal(command)
        return not status & _BAD_COMMAND

    def _optional(self, query: str) -> str | None:
        return self.link.probe(query)


class EmCenter(_EtsDrive):
    _tells_done = True
    _colon = ""
    _gives_unit = False
    _acknowledges = False  # some firmware says OK to a setting, and some says nothing
    _has_strayed = False

    def connect(self) -> Identity:
        # Firmware differs in the end of a command, and in the colon after the slot.
        self.link.frame("\r", baud_rate=115200, or_else=("\n", "\r\n"))
        text = self._identify("ets|emcenter|emcontrol")
        self._stillness = Stillness(self.link.clock, _STILL_S)
        self._acknowledges = self.link.revision < 2
        for colon in (":", ":", "") if self.link.revision >= 2 else ("",):  # one may be lost
            self._colon = colon
            reply = self._ask("CP?", optional=bool(colon)) or "ERROR"
            if not reply.upper().startswith("ERROR"):
                break
        else:
            raise self._fault(
                f"is not at {self.config.axis}: the controller answered {reply[:40]!a}",
                "Correct axis in the chamber file: the card's slot, then A or B.",
                "configuration",
            )
        self._tells_done = any(self._optional("*OPC?") is not None for _ in range(2))
        self._clear_old_fault()
        return self._identity(text, "EMCenter", "")

    def limits(self) -> Limits:
        if self.is_mast and self.link.revision < 2:
            return None, None
        low, high = ("LL?", "UL?") if self.is_mast else ("CL?", "WL?")
        return self.limit(self._optional(low)), self.limit(self._optional(high))

    def read(self) -> DriveStatus:
        done = flag(self._ask("*OPC?") or "", "*OPC?") if self._tells_done else None
        found = self.position(self._ask("CP?") or "", "CP?")
        moving = self._stillness.is_moving(found)
        return DriveStatus(found, moving if done is None else not done)

    def seek(self, target: float) -> None:
        self._command(f"SK {figure(target)}")

    def halt(self) -> None:
        self._ask("ST", optional=not self._acknowledges)

    def shout_stop(self) -> None:
        self.link.shout(self._to_card("ST"))

    def turn(self, polarization: Polarization) -> None:
        self._command("PV" if polarization == "vertical" else "PH")

    def polarization_reply(self) -> str | None:
        return self._optional("P?")

    def release(self) -> None:
        self.link.shout("LOCAL")  # it may or may not be answered

    def _to_card(self, message: str) -> str:
        return f"{(self.config.axis or '').upper()}{self._colon}{message}"

    def _ask(self, message: str, *, optional: bool = False) -> str | None:
        """A card now and then refuses a sound command, or cuts a position short of its unit."""
        send = self.link.probe if optional else self.link.query
        for _ in range(_ASKINGS):
            reply = send(self._to_card(message))
            if reply is None or self.link.revision < 2:
                return reply
            if message == "CP?" and not reply.upper().startswith("ERROR"):
                has_unit = self.require_unit(reply.lstrip("+-.0123456789"))
                self._gives_unit |= has_unit
                if has_unit or not self._gives_unit:
                    return reply
                self.link.distrust()  # the rest of it may follow
            elif reply.upper() != _STRAY_ERROR:
                return reply
            if not (optional or self._has_strayed):
                self._has_strayed = True
                self.link.note(f"the {self.name} answered {message} with {reply!a}; asking again")
        if optional and message.endswith("?"):
            return reply
        raise Glitch(
            f"the controller kept answering {message} with {reply!a}",
            "Check the cable to the EMCenter, and restart it.",
        )

    def _optional(self, query: str) -> str | None:
        reply = self._ask(query, optional=True)
        return None if reply is None or reply.upper().startswith("ERROR") else reply

    def _command(self, command: str) -> None:
        """Silence passes, since the position shows whether a move was taken."""
        reply = self._ask(command, optional=not self._acknowledges)
        if reply is None:
            return
        if reply.upper().startswith("ERROR"):
            self.raise_fault()
            raise self._refusal(f"{command} with {reply[:40]!a}")
        if reply.upper() != "OK":
            raise nonsense(reply, command)
        self._acknowledges = True
