"""The register language of Innco's CO3000 and Maturo's NCD: load a value, then say where to."""

import math
import re

from threemeter_sims.net.session import Timeline, Work
from threemeter_sims.positioners.drive import NONSENSE, SPEED_STEPS, Drive

SYNTAX, BAD_VALUE, BAD_DEVICE = "E - S", "E - V", "E - D"
LONGEST_COMMAND = 64
BUSY_FOR_NO_MOVE_S = 0.5
SLOT_NAMES = ("MA1", "DT1")
_SELECTION = re.compile(r"\bLD\s+(\w+)\s+DV\b|^STATUS\s+(\w+)", re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)", re.ASCII)
_QUERIES = frozenset(
    {"*IDN?", "*OPT?", "CP", "RP", "BU", "P?", "SP", "NSP", "SF", "STATUS"}
    | {"LL", "UL", "UV", "CL", "WL"}
)


class Refused(Exception):
    """An error code, which replaces any reply."""


class RegisterController:
    """Mast 0 and table 1 on one port. Innco answers everything; Maturo only queries and errors."""

    names: tuple[str, ...] = ("turntable", "mast")
    one_connection = True
    socket_dead = False

    def __init__(self, table: Drive, mast: Drive, *, maturo: bool) -> None:
        self._is_stand = mast.room.scenario.antenna_stand
        self._slot_names = ("AS1", SLOT_NAMES[1]) if self._is_stand else SLOT_NAMES
        self._has = table.controller_has
        self._maturo = maturo
        self._drives = (mast, table)
        self._slots = {"0": mast, "1": table}
        if not maturo:
            self._slots |= dict(zip(self._slot_names, self._drives, strict=True))
        self._selected: Drive | None = None
        self._register: tuple[str, str] | None = None
        self._deaf_until_s = -math.inf

    @property
    def command_ends(self) -> bytes:
        if self._maturo:
            return b"\0" if self._has("other-framing") else b""
        return b"\n"

    def addressee(self, message: str) -> str:
        named = _SELECTION.search(message)
        drive = self._slots.get((named[1] or named[2]).upper()) if named else self._selected
        return drive.name if drive else "turntable"

    def expects_reply(self, message: str) -> bool:
        if not self._maturo:
            return True
        words = message.upper().split()
        loads_it = len(words) > 2 and "LD" in words[-4:-2] and words[-2] != "DV"
        return bool(words) and words[-1] in _QUERIES and not loads_it

    def execute(self, message: str, now: Timeline, raw_socket: bool) -> Work:
        yield from ()
        now_s = now()
        if now_s < self._deaf_until_s:
            return None
        try:
            if len(message) >= LONGEST_COMMAND:
                raise Refused(SYNTAX)
            words, reply = message.upper().split(), ""
            while words:
                reply = self._word(words.pop(0), words, now_s)
        except Refused as refusal:
            reply = str(refusal)
        else:
            if not self.expects_reply(message):
                self._deaf_until_s = now_s + self._drives[0].room.scenario.command_gap_s
                return None
        return reply.encode("ascii") + (b"\0" if self._maturo else b"\n")

    def _word(self, word: str, rest: list[str], now_s: float) -> str:
        if word == "LD":
            return self._load(rest)
        if word == "*IDN?":
            return "maturo,NCD_SIM0001" if self._maturo else "inncoCO3000/SIM0001/1.02.62"
        if word in ("ST", "ES"):
            only = self._selected if self._maturo and word == "ST" else None
            for drive in (only,) if only else self._drives:
                drive.motor.stop(now_s)
                drive.faulted = False
            return "1"
        if not self._maturo:
            if word == "*OPT?":
                return ",".join([*self._slot_names, *["0"] * 14])
            if word == "LO":
                return "1"
            if word == "STATUS":
                return self._status(rest, now_s)
        return self._axis_word(word, now_s)

    def _drive(self) -> Drive:
        if self._selected is None:
            raise Refused(BAD_DEVICE)
        return self._selected

    def _load(self, rest: list[str]) -> str:
        if len(rest) < 2:
            raise Refused(SYNTAX)
        text, destination = rest.pop(0), rest.pop(0)
        if destination == "DV":
            if text not in self._slots:
                raise Refused(BAD_DEVICE)
            self._selected = self._slots[text]
            return str(self._drives.index(self._selected))
        if not _NUMBER.fullmatch(text):
            raise Refused(SYNTAX)
        drive, value = self._drive(), float(text)
        if destination in ("SP", "SF" if self._maturo else "NSP"):
            top = SPEED_STEPS if destination == "SP" else drive.motor.top_speed
            if not drive.set_speed_share(value / top):
                raise Refused(BAD_VALUE)
            return text
        if destination not in ("CM", "DG"):
            raise Refused(SYNTAX)
        if destination != ("CM" if drive.is_mast else "DG"):
            raise Refused(BAD_VALUE)
        self._register = (drive.name, text)
        if rest and rest[0] in drive.limit_names:
            drive.limits[drive.limit_names.index(rest.pop(0))] = value
        elif rest and rest[0] == "CP":
            drive.violate("the position was relabelled")
        return text

    def _axis_word(self, word: str, now_s: float) -> str:
        moves = ("NP", "GO", "UP", "DN", "CW", "CC", "PH", "PV")
        if word not in _QUERIES and word not in moves:
            raise Refused(SYNTAX)
        drive = self._drive()
        drive.suffer_while_moving(now_s)
        if drive.faulted:
            raise Refused(BAD_DEVICE)
        if self._is_stand and drive.is_mast and word not in ("PH", "PV", "P?", "BU"):
            raise Refused(SYNTAX)
        if word in moves:
            self._move(drive, word, now_s)
            return "1"
        position = drive.motor.position(now_s)
        if word == "CP" and drive.unit_cm != 1:
            return f"{position / drive.unit_cm:.1f} IN"
        if word == "CP":
            return f"{position:4.0f}" if self._maturo else f"{position:.1f}"
        if word == "BU":
            asked = self._drives if self._maturo and self._has("shared-busy") else (drive,)
            return max((self._busy(each, now_s) for each in asked), key=lambda r: abs(int(r)))
        if word == "RP" and self._maturo:
            return f"{position:.2f}"
        if word == "P?" and drive.is_mast:
            return str(int(drive.room.boom.position(now_s) > 45))
        if word == "UV" and self._maturo and drive.is_mast:
            return f"{drive.vertical_limits[1]:g}"
        if word in drive.limit_names and self._maturo:
            return f"{drive.horizontal_limits[drive.limit_names.index(word)]:g}"
        if word in drive.limit_names:
            return f"{drive.limits[drive.limit_names.index(word)]:g}"
        if word == "SP":
            return str(max(round(drive.speed_share * SPEED_STEPS), 1))
        if word == ("SF" if self._maturo else "NSP"):
            return f"{drive.motor.speed:.1f}"
        raise Refused(SYNTAX)

    def _move(self, drive: Drive, word: str, now_s: float) -> None:
        to_limit = ("DN", "UP") if drive.is_mast else ("CC", "CW")
        if word == "NP":
            if self._register is None or self._register[0] != drive.name:
                raise Refused(SYNTAX)
            if not drive.accepts(float(self._register[1])):
                raise Refused(BAD_VALUE)
            drive.next_target = float(self._register[1])
        elif word == "GO":
            stays = drive.next_target == drive.motor.position(now_s)
            drive.go(now_s, drive.next_target, BUSY_FOR_NO_MOVE_S * stays)
        elif word in to_limit:
            drive.go(now_s, drive.limits[to_limit.index(word)])
        elif word in ("PH", "PV") and drive.is_mast:
            drive.polarize(now_s, "horizontal" if word == "PH" else "vertical")
        else:
            raise Refused(SYNTAX)

    def _busy(self, drive: Drive, now_s: float) -> str:
        if drive.suffers("nonsense-reply"):
            return NONSENSE
        return str(int(drive.motor.busy(now_s) or (drive.is_mast and drive.room.boom.busy(now_s))))

    def _status(self, rest: list[str], now_s: float) -> str:
        if len(rest) != 2 or rest.pop() != "?":
            raise Refused(SYNTAX)
        drive = self._slots.get(rest.pop())
        if drive is not None:
            drive.suffer_while_moving(now_s)
        if drive is None or drive.faulted:
            raise Refused(BAD_DEVICE)
        name, position = self._slot_names[self._drives.index(drive)], drive.motor.position(now_s)
        if name == "AS1":
            raise Refused(SYNTAX)
        status = f"{name}, {self._busy(drive, now_s)}, {position / drive.unit_cm:.1f}"
        if not drive.is_mast:
            return f"{status} DG"
        boom = drive.room.boom
        unit = "CM" if drive.unit_cm == 1 else "IN"
        return f"{status} {unit}, " + {0.0: "PH", 90.0: "PV"}.get(boom.position(now_s), "P-")
