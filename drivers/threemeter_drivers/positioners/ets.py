"""ETS-Lindgren 2090, and the EMControl card in an EMCenter."""

import math
from abc import abstractmethod

from threemeter_drivers.interface import Identity, InstrumentError, Polarization
from threemeter_drivers.links.faults import Glitch
from threemeter_drivers.positioners.drive import Drive, Reading, figure, limit, position
from threemeter_drivers.replies import as_number, flag, nonsense, number

_FAULT_BITS = {
    1: "settings lost",
    2: "motor not moving",
    4: "motor not stopping",
    8: "moving in the wrong direction",
    16: "hard limit hit",
    32: "polarization limit",
}
_DEVICE_FAULT, _OUT_OF_RANGE, _BAD_COMMAND = 8, 16, 32
_STILL_S = 1.5


def _in_words(code: int) -> str:
    return ", ".join(words for bit, words in _FAULT_BITS.items() if code & bit) or f"code {code}"


class _EtsDrive(Drive):
    may_wrap = True

    @abstractmethod
    def _latched(self) -> int:
        """Reading the fault also clears it. Until then, the controller refuses to move."""

    def _clear_old_fault(self) -> None:
        if code := self._latched():
            if code & 1:
                raise self._fault(
                    "has lost its settings", "Set its position and limits again at the controller."
                )
            self.link.note(f"cleared an earlier fault of the {self.name}: {_in_words(code)}")

    def raise_fault(self) -> None:
        if code := self._latched():
            raise self._fault(
                f"reports a fault: {_in_words(code)}",
                "Check that nothing blocks it, and its limits, drive power and air supply.",
            )

    def _refusal(self, command: str) -> InstrumentError:
        remedy = "Make the chamber file's limits agree with the controller's"
        if self.is_mast:
            return self._fault(f"refused {command}", f"{remedy}, for both polarizations.")
        return self._fault(
            f"refused {command}", f"{remedy}. If the table turns for ever, set continuous = true."
        )


class Ets2090(_EtsDrive):
    vertical_reply = "0"
    _position_query = "CP?"

    def connect(self) -> Identity:
        self.link.frame("\r\n")
        text = self._identify("emco|ets|2090")
        _, model, serial, *_ = [*text.split(","), "", ""]
        if model.strip().upper().endswith("-TT" if self.is_mast else "-TWR"):
            raise self._fault(
                f"is set to the address of {model!a}",
                "Correct resource in the chamber file: the mast and the turntable may be swapped.",
            )
        self.link.write("N2")  # tenths instead of whole numbers; unconfirmed, so sent twice
        self.link.write("N2")
        self._position_query = "CP" if self.link.probe("CP?") is None else "CP?"
        self._clear_old_fault()
        return self._identity(text, model, serial)

    def limits(self) -> tuple[float | None, float | None]:
        low, high = ("LL?", "UL?") if self.is_mast else ("CL?", "WL?")
        return limit(self.link.probe(low)), limit(self.link.probe(high))

    def read(self) -> Reading:
        done = self.link.query("*OPC?")
        if (as_number(done) or 0) < 0:  # a known habit, which needs no new connection
            self.link.note(f"the {self.name} answered *OPC? with {done[:20]!a}; asking again")
            done = self.link.query("*OPC?")
        busy = not flag(done, "*OPC?")
        return Reading(position(self.link.query(self._position_query), "CP"), busy)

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

    def _latched(self) -> int:
        return int(as_number(self.link.probe("ERR?") or "") or 0)


class EmCenter(_EtsDrive):
    _tells_done = True
    _last_position = math.nan
    _last_moved_s = -math.inf

    def connect(self) -> Identity:
        # The chassis manual asks for CR and the card's for LF.
        self.link.frame("\r\n", baud_rate=115200)
        text = self._identify("ets|emcenter|emcontrol")
        if (reply := self.link.query(self._to_card("CP?"))).upper().startswith("ERROR"):
            raise self._fault(
                f"is not at {self.config.axis}: the controller answered {reply[:40]!a}",
                "Correct axis in the chamber file: the card's slot, then A or B.",
            )
        self._tells_done = any(self._optional("*OPC?") is not None for _ in range(2))
        self._clear_old_fault()
        return self._identity(text, "EMCenter", "")

    def limits(self) -> tuple[float | None, float | None]:
        if self.is_mast:  # no source gives the query
            return None, None
        return limit(self._optional("CL?")), limit(self._optional("WL?"))

    def read(self) -> Reading:
        done = flag(self._ask("*OPC?"), "*OPC?") if self._tells_done else None
        found = position(self._ask("CP?"), "CP?")
        now_s = self.link.clock.now()
        if abs(found - self._last_position) > 0.15:
            self._last_position, self._last_moved_s = found, now_s
        elif math.isnan(self._last_position):
            self._last_position = found
        if done is None:
            done = now_s - self._last_moved_s >= _STILL_S
        return Reading(found, not done)

    def seek(self, target: float) -> None:
        self._command(f"SK {figure(target)}")

    def halt(self) -> None:
        self._ask("ST")

    def shout_stop(self) -> None:
        self.link.shout(self._to_card("ST"))

    def turn(self, polarization: Polarization) -> None:
        self._command("PV" if polarization == "vertical" else "PH")

    def polarization_reply(self) -> str | None:
        return self._optional("P?")

    def release(self) -> None:
        self.link.shout("LOCAL")  # it may or may not be answered

    def _to_card(self, message: str) -> str:
        return f"{(self.config.axis or '').upper()}{message}"

    def _ask(self, message: str) -> str:
        return self.link.query(self._to_card(message))

    def _optional(self, query: str) -> str | None:
        reply = self.link.probe(self._to_card(query))
        return None if reply is None or reply.upper().startswith("ERROR") else reply

    def _command(self, command: str) -> None:
        reply = self._ask(command)
        if reply.upper().startswith("ERROR"):
            self.raise_fault()
            raise self._refusal(f"{command} with {reply[:40]!a}")
        if reply.upper() != "OK":
            raise nonsense(reply, command)

    def _latched(self) -> int:
        return int(as_number(self._optional("ERR?") or "") or 0)
