"""Innco CO3000 and Maturo NCD, which share a register language."""

import re

from threemeter_drivers.interface import Code, Identity, Polarization
from threemeter_drivers.links.faults import Glitch
from threemeter_drivers.links.wire import Unasked
from threemeter_drivers.positioners.drive import Drive, DriveStatus, Limits, figure
from threemeter_drivers.replies import as_number, flag, nonsense

_ERROR = re.compile(r"E\s*-\s*([A-Z])")
_STATUS = re.compile(
    r"(?P<name>\w+)\s*,\s*(?P<busy>[01])\s*,\s*(?P<position>[^,]+)(?:,\s*(?P<polarization>P.))?.*"
)
_FAULTS: dict[str, tuple[str, str, Code]] = {
    "V": (
        "refused a value",
        "Make the chamber file's limits agree with the controller's.",
        "limits",
    ),
    "D": (
        "is absent or does not move",
        "Check the axis number, the drive's power and cable, and that nothing blocks it.",
        "controller-fault",
    ),
    "P": (
        "has lost power",
        "Check its power, then reference the axis at the controller.",
        "settings-lost",
    ),
}
_TABLES, _MASTS = ("DT", "DS", "CT"), ("MA", "MM", "TWX", "TMX", "AS")
_MATURO_PAUSE_S = 0.12  # it can lose a command that follows another within 0.1 s


class _RegisterDrive(Drive):
    vertical_reply = "1"
    senses_polarization = True

    @property
    def _selection(self) -> str:
        return f"LD {self.config.axis} DV"

    def _new_position(self, target: float) -> str:
        return f"LD {figure(target)} {'CM' if self.is_mast else 'DG'} NP"

    def _ask(self, message: str) -> str:
        reply = self.link.query(message)
        if error := _ERROR.match(reply):
            self.link.distrust()  # a Maturo's error answers an earlier command
            if error[1] not in _FAULTS:
                raise Glitch(f"the controller answered {message} with {reply[:20]!a}")
            what, remedy, code = _FAULTS[error[1]]
            raise self._fault(f"{what}: it answered {message} with {reply[:20]!a}", remedy, code)
        return reply

    def _read_selected(self) -> DriveStatus:
        busy = flag(self._ask("BU"), "BU")
        if self.is_stand:
            return DriveStatus(self.config.limits[0], busy)
        return DriveStatus(self.position(self._ask("CP"), "CP"), busy)

    def _be_a_stand(self) -> None:
        self.is_stand = True
        if self.config.limits[0] != self.config.limits[1]:
            raise self._fault(
                "is an antenna stand, whose height is fixed",
                "Give that height twice in the chamber file, such as limits_cm = [150, 150].",
                "configuration",
            )

    def _polarization_of_selected(self) -> str:
        return "1" if flag(self._ask("P?"), "P?") else "0"

    def raise_fault(self) -> None:
        """Nothing to ask: an error takes the place of a reply."""


class Innco(_RegisterDrive):
    _device: str | None = None  # its name for STATUS, which tells all in one round trip

    def connect(self) -> Identity:
        text = self._identify("innco|co3000|co2000")
        self._select()
        slots = [slot.strip() for slot in self.link.query("*OPT?").split(",")]
        index = int(self.config.axis or 0)
        device = slots[index] if index < len(slots) else ""
        if device.startswith(_TABLES if self.is_mast else _MASTS):
            raise self._fault(
                f"is set to axis {index}, but that is {device!a}",
                "Correct axis in the chamber file: the mast and the turntable may be swapped.",
                "configuration",
            )
        if device.startswith("AS"):
            self._be_a_stand()
        elif re.fullmatch(r"[A-Z]+[0-9]*", device):
            known = _STATUS.fullmatch(self.link.query(f"STATUS {device} ?"))
            self._device = device if known else None
        model, serial, *_ = [*text.split("/"), ""]
        return self._identity(text, model.removeprefix("innco"), serial)

    def limits(self) -> Limits:
        self._select()
        low, high = ("LL", "UL") if self.is_mast else ("CL", "WL")
        return self.limit(self.link.query(low)), self.limit(self.link.query(high))

    def read(self) -> DriveStatus:
        if self._device is None:
            self._select()
            return self._read_selected()
        status = self._status()
        busy = status["busy"] == "1" or status["polarization"] == "P-"
        return DriveStatus(self.position(status["position"], "STATUS"), busy)

    def seek(self, target: float) -> None:
        self._select()
        self._do(self._new_position(target))
        self._do("GO")

    def halt(self) -> None:
        self.link.query("ST")  # stops every device; standstill is checked, not this reply

    def turn(self, polarization: Polarization) -> None:
        self._select()
        self._do("PV" if polarization == "vertical" else "PH")

    def polarization_reply(self) -> str | None:
        if self._device is not None and (shown := self._status()["polarization"]):
            return {"PH": "0", "PV": "1"}.get(shown)
        self._select()
        return self._polarization_of_selected()

    def release(self) -> None:
        self.link.query("LO")

    def _select(self) -> None:
        reply = self._ask(self._selection)
        if as_number(reply) != int(self.config.axis or 0):
            raise nonsense(reply, self._selection)

    def _do(self, command: str) -> None:
        reply = self._ask(command)
        if as_number(reply) is None:
            raise nonsense(reply, command)

    def _status(self) -> re.Match[str]:
        query = f"STATUS {self._device} ?"
        reply = self._ask(query)
        status = _STATUS.fullmatch(reply)
        if status is None or status["name"] != self._device:
            raise nonsense(reply, query)
        return status


class Maturo(_RegisterDrive):
    selects_blindly = shares_busy = True

    def connect(self) -> Identity:
        self.link.frame("\n", read_end="", or_else=("\0",))  # the bus has LF, and port 200 NUL
        self.link.pace_if_lossy(_MATURO_PAUSE_S)
        text = self._identify("maturo|ncd|fcu|mcu")
        if self.is_mast and self.link.revision >= 2:
            low, high = self.config.limits
            if low % 1 == high % 1 == 0 and (self.config.tolerance or 1) >= 1:
                self.step = 1.0  # the manual shows a height in whole numbers only
            if low == high:
                self._select(_MATURO_PAUSE_S)
                if all(self.limit(self.link.probe("CP")) is None for _ in range(2)):
                    self._be_a_stand()
        model, _, serial = text.partition(",")[2].partition("_")
        return self._identity(text, model, serial)

    def limits(self) -> Limits:
        if self.is_mast and self.link.revision < 2:
            return None, None
        self._select(_MATURO_PAUSE_S)
        self._ask("BU")  # an absent device shows here
        low, high = ("LL", "UL") if self.is_mast else ("CL", "WL")
        return self.limit(self.link.probe(low)), self.limit(self.link.probe(high))

    def limits_by_polarization(self) -> dict[Polarization, Limits]:
        low, high = self.limits()
        upright = self.limit(self.link.probe("UV"))
        if low is None or high is None or upright is None or not low < upright < high:
            return {}
        # The manual does not say which end UV is, so it is taken for the nearer one.
        vertical = (low, upright) if upright > (low + high) / 2 else (upright, high)
        return {"horizontal": (low, high), "vertical": vertical}

    def read(self) -> DriveStatus:
        self._select()
        return self._read_selected()

    def seek(self, target: float) -> None:
        self._command(f"{self._new_position(target)} GO")

    def halt(self) -> None:
        self._select()
        self.link.write("ST")

    def shout_stop(self) -> None:
        for message in ("ST", self._selection, "ST"):
            self.link.shout(message)

    def turn(self, polarization: Polarization) -> None:
        self._command("PV" if polarization == "vertical" else "PH")

    def polarization_reply(self) -> str | None:
        self._select()
        return self._polarization_of_selected()

    def release(self) -> None:
        """No command for it is known."""

    def _command(self, command: str) -> None:
        self._select(_MATURO_PAUSE_S)
        self.link.write(command)
        self.link.clock.sleep(_MATURO_PAUSE_S)
        self._ask("BU")  # collects an error, if the command drew one

    def _select(self, pause_s: float = 0.0) -> None:
        """Twice, since nothing confirms it, and a lost one would address the other axis."""
        for _ in range(2):
            self.link.write(self._selection)
            if pause_s:
                self.link.clock.sleep(pause_s)

    def _ask(self, message: str) -> str:
        try:
            return super()._ask(message)
        except Unasked as glitch:
            error = _ERROR.search(glitch.text)  # one that came before the query went out
            if error is None or error[1] not in _FAULTS:
                raise
            what, remedy, code = _FAULTS[error[1]]
            raise self._fault(f"{what}: it sent {error[0]!a}", remedy, code) from glitch
