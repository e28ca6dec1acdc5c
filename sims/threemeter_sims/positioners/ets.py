"""ETS-Lindgren's 2090, with a port for each device, and the EMControl card in an EMCenter."""

import re

from threemeter_sims.net.session import Timeline, Work
from threemeter_sims.positioners.drive import NONSENSE, SPEED_STEPS, Drive

BAD_COMMAND, BAD_PARAMETER, TOO_HIGH, TOO_LOW, UNKNOWN_DEVICE, DEVICE_FAULT = 3, 5, 6, 7, 21, 4
WRONG_COMMAND = 1  # what a card now and then says to a sound command
_EVENT_BITS = {DEVICE_FAULT: 8, TOO_HIGH: 16, TOO_LOW: 16, BAD_COMMAND: 32, BAD_PARAMETER: 32}
SETTINGS_LOST, MOTOR_NOT_MOVING, POLARIZATION_LIMIT = 1 << 1, 1 << 2, 1 << 6
ENCODER_FAILURE = 1 << 9
FALSE_BY = 40.0  # degrees or cm, once the position has been lost
_COMMAND = re.compile(r"(\*?[A-Z]+\??)\s*(.*)")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)", re.ASCII)
_PREFIXED = re.compile(r"([1-7][AB]?):?(.*)")


class Refused(Exception):
    def __init__(self, code: int) -> None:
        super().__init__(code)
        self.code = code


def _number(text: str) -> float:
    if not _NUMBER.fullmatch(text):
        raise Refused(BAD_PARAMETER)
    return float(text)


class EtsAxis:
    """The commands that both controllers have for one device."""

    def __init__(self, drive: Drive, vertical_reply: int) -> None:
        self.drive = drive
        self.event_status = 0
        self._vertical_reply = vertical_reply
        self._relabelled_by = 0.0
        self._error_bits = 0
        self._continuous = drive.room.scenario.continuous_table and not drive.is_mast

    def position(self, now_s: float) -> float:
        position = self.drive.motor.position(now_s) + self._offset
        return round(position, 1) % 360 if self._continuous else position / self.drive.unit_cm

    def suffer(self, now_s: float) -> None:
        self.drive.suffer_while_moving(now_s)
        for kind, bit in (("settings-lost", SETTINGS_LOST), ("encoder-failure", ENCODER_FAILURE)):
            if self.drive.suffers(kind):
                self.drive.motor.stop(now_s)
                self._error_bits |= bit
                self._relabelled_by = FALSE_BY

    @property
    def _offset(self) -> float:
        drive = self.drive
        turned = drive.is_mast and drive.vertical
        return self._relabelled_by + turned * drive.room.scenario.polarization_offset_cm

    def query(self, word: str, now_s: float) -> str:
        drive, motor = self.drive, self.drive.motor
        if word == "*OPC?":
            return NONSENSE if drive.suffers("nonsense-reply") else str(int(not motor.busy(now_s)))
        if word == "DIR?":
            direction = 1 if motor.target > motor.position(now_s) else -1
            return str(direction * motor.busy(now_s))
        if word == "P?" and drive.is_mast:
            return str(self._vertical_reply if drive.vertical else 1 - self._vertical_reply)
        if word == "TG?":
            return f"{drive.next_target:g}"
        if word == "ERR?":
            bits = self._error_bits | MOTOR_NOT_MOVING * drive.faulted
            self._error_bits, drive.faulted = 0, False
            return str(bits)
        if word == "*ESR?":
            status, self.event_status = self.event_status, 0
            return str(status | _EVENT_BITS[DEVICE_FAULT] * drive.faulted)
        limits, side = self._limit(word[:-1])
        return f"{limits[side] / drive.unit_cm:g}"

    def act(self, word: str, argument: str, now_s: float) -> None:
        drive = self.drive
        to_limit = ("DN", "UP") if drive.is_mast else ("CC", "CW")
        if word == "ST":
            drive.motor.stop(now_s)
        elif word == "*CLS":
            self.event_status = 0
        elif word == "TG":
            drive.next_target = _number(argument)
        elif word == "CP":
            self._relabelled_by += _number(argument) - self.position(now_s)
            drive.violate("the position was relabelled with CP")
        elif word in ("SK", "SKP", "SKN"):
            label = _number(argument) if argument else drive.next_target
            self._seek(word, label * drive.unit_cm, now_s)
        elif word in to_limit:
            self._seek("SK", drive.limits[to_limit.index(word)], now_s)
        elif word in ("PH", "PV") and drive.is_mast:
            self._require_no_fault()
            low, high = drive.horizontal_limits if word == "PH" else drive.vertical_limits
            if not low - 1 <= drive.motor.position(now_s) <= high + 1:
                self._error_bits |= POLARIZATION_LIMIT
                raise Refused(DEVICE_FAULT)
            drive.polarize(now_s, "horizontal" if word == "PH" else "vertical")
        else:
            limits, side = self._limit(word)
            limits[side] = _number(argument)

    def _limit(self, word: str) -> tuple[list[float], int]:
        """The pair that a word names, and which of the two."""
        drive = self.drive
        if drive.is_mast and word in ("LH", "LV", "UH", "UV"):
            pair = drive.horizontal_limits if word[1] == "H" else drive.vertical_limits
            return pair, "LU".index(word[0])
        if word not in drive.limit_names:
            raise Refused(BAD_COMMAND)
        return drive.limits, drive.limit_names.index(word)

    def _require_no_fault(self) -> None:
        if self.drive.faulted or self._error_bits:
            raise Refused(DEVICE_FAULT)

    def _seek(self, word: str, label: float, now_s: float) -> None:
        drive = self.drive
        self._require_no_fault()
        here, target = drive.motor.position(now_s), label - self._offset
        if self._continuous:  # the short way round unless told otherwise, whatever the limits
            forward = (target - here) % 360
            backwards = forward and (word == "SKN" or (word == "SK" and forward > 180))
            target = round(here + forward - 360 * bool(backwards), 6)
            drive.accepts(target)
        elif not drive.accepts(label):
            raise Refused(TOO_HIGH if label > drive.limits[1] else TOO_LOW)
        elif (word == "SKP" and target < here) or (word == "SKN" and target > here):
            return
        drive.go(now_s, target)


def _split(command: str) -> tuple[str, str]:
    match = _COMMAND.fullmatch(command.strip())
    if match is None:
        raise Refused(BAD_COMMAND)
    return match[1], match[2]


class Ets2090:
    """One of a 2090's two addresses. Settings get no reply, and errors only set a status bit."""

    command_ends = b"\r\n"
    one_connection = True
    socket_dead = False

    def __init__(self, drive: Drive, shared: dict[str, bool]) -> None:
        self.names: tuple[str, ...] = (drive.name,)
        self._axis = EtsAxis(drive, vertical_reply=0)
        self._shared = shared  # the number format belongs to both devices

    def addressee(self, message: str) -> str:
        return self.names[0]

    def expects_reply(self, message: str) -> bool:
        return "?" in message or "CP" in message.upper().replace(" ", "").split(";")

    def execute(self, message: str, now: Timeline, raw_socket: bool) -> Work:
        replies, drive = [], self._axis.drive
        for command in filter(str.strip, message.upper().split(";")):
            self._axis.suffer(now())
            while command.strip() == "*WAI" and drive.motor.running(now()):
                yield drive.motor.arrival_s
            try:
                if (reply := self._command(*_split(command), now())) is not None:
                    replies.append(reply)
            except Refused as refusal:
                self._axis.event_status |= _EVENT_BITS[refusal.code]
        return ";".join(replies).encode("ascii") + b"\n" if replies else None

    def _command(self, word: str, argument: str, now_s: float) -> str | None:
        drive = self._axis.drive
        if word == "*IDN?":
            return f"EMCO,2090-{'TWR' if drive.is_mast else 'TT'},SIM0001,REV 3.12"
        if word in ("CP?", "CP") and not argument:
            return f"{self._axis.position(now_s):.{int(self._shared.get('decimals', False))}f}"
        if word == "S?":
            return str(max(round(drive.speed_share * SPEED_STEPS), 1))
        if word.endswith("?"):
            return self._axis.query(word, now_s)
        if word == "N" and argument in ("1", "2"):
            self._shared["decimals"] = argument == "2"
        elif word == "S":
            if not drive.set_speed_share(_number(argument) / SPEED_STEPS):
                raise Refused(TOO_HIGH)
        elif word not in ("RTL", "*WAI"):
            self._axis.act(word, argument, now_s)
        return None


class EmCenter:
    """An EMControl card in slot 2, with the table on A and the mast on B. All is answered."""

    names: tuple[str, ...] = ("turntable", "mast")
    one_connection = True
    socket_dead = False

    def __init__(self, table: Drive, mast: Drive) -> None:
        reply = mast.room.scenario.emcenter_vertical_reply
        self._axes = {"2A": EtsAxis(table, reply), "2B": EtsAxis(mast, reply)}
        self._has = table.controller_has

    @property
    def command_ends(self) -> bytes:
        """Old firmware wants LF, and no colon after the slot."""
        return b"\n" if self._has("other-framing") else b"\r\n"

    def addressee(self, message: str) -> str:
        return "mast" if message.upper().startswith("2B") else "turntable"

    def expects_reply(self, message: str) -> bool:
        return True

    def execute(self, message: str, now: Timeline, raw_socket: bool) -> Work:
        yield from ()
        try:
            reply = self._command(message.upper(), now())
        except Refused as refusal:
            reply = f"ERROR {refusal.code}"
        if self._has("no-ok"):
            return None if reply == "OK" else reply.encode("ascii") + b"\n\0"
        return reply.encode("ascii") + b"\n"

    def _command(self, message: str, now_s: float) -> str:
        if message == "*IDN?":
            return "ETS-Lindgren EMCenter version 4.3.12, SIM0001"
        if message == "LOCAL":
            return "OK"
        prefixed = _PREFIXED.fullmatch(message)
        if prefixed is None or (":" in message and self._has("other-framing")):
            raise Refused(BAD_COMMAND)
        word, argument = _split(prefixed[2])
        if word == "*IDN?" and prefixed[1].startswith("2"):
            return "ETS-Lindgren, EMControl 7006-001, 1.5.0, SIM0001"
        if prefixed[1] not in self._axes:
            raise Refused(UNKNOWN_DEVICE)
        axis = self._axes[prefixed[1]]
        axis.suffer(now_s)
        if axis.drive.suffers("stray-error"):
            raise Refused(WRONG_COMMAND)
        if word == "CP?":
            unit = ("CM" if axis.drive.unit_cm == 1 else "IN") if axis.drive.is_mast else "DEGREES"
            reply = f"{axis.position(now_s):.1f} {unit}"
            return reply[:1] if axis.drive.suffers("cut-reply") else reply
        if word == "SPEED?":
            return f"{100 * axis.drive.speed_share:g}"
        if word.endswith("?"):
            return axis.query(word, now_s)
        if word != "SPEED":
            axis.act(word, argument, now_s)
        elif not axis.drive.set_speed_share(_number(argument) / 100):
            raise Refused(BAD_PARAMETER)
        return "OK"
