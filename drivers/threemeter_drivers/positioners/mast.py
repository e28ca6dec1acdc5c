"""A motorised mast, which also turns the antenna."""

from threemeter_drivers.interface import InstrumentError, Polarization
from threemeter_drivers.positioners.axis import POLL_S, RESENDS, START_S, MotorAxis
from threemeter_drivers.positioners.drive import Drive
from threemeter_drivers.positioners.limits import shared_limits
from threemeter_drivers.replies import as_number, means

_TURNING_S = 60.0
_IN_WORDS: dict[str, Polarization] = {
    **dict.fromkeys(("H", "PH", "HOR", "HORIZONTAL"), "horizontal"),
    **dict.fromkeys(("V", "PV", "VER", "VERT", "VERTICAL"), "vertical"),
}


class MotorMast(MotorAxis):
    def __init__(self, drive: Drive) -> None:
        super().__init__(drive)
        self._vertical_reply = drive.config.vertical_reply or drive.vertical_reply
        self._turned_to: Polarization | None = None
        self._replies_seen: dict[Polarization, str | None] = {}
        self._limits_by: dict[Polarization, tuple[float, float]] = {}
        #: Otherwise the limits are read again after each first turn.
        self._knows_limits = self._link.revision < 2 or drive.is_stand
        if not self._knows_limits:
            told = self._agreed(drive.limits_by_polarization)
            if len(set(told.values())) > 1:
                self._limits_by = {side: shared_limits(drive, own) for side, own in told.items()}
                facing = self.polarization()
                self._limits = self._limits_by[facing] if facing else self._common_limits()
            self._knows_limits = bool(told)

    def limits_for(self, polarization: Polarization) -> tuple[float, float]:
        return self._limits_by.get(polarization, self._limits)

    def polarization_reply(self) -> str | None:
        return self._attempt(self._drive.polarization_reply, "reading the polarization of")

    def polarization(self) -> Polarization | None:
        reply = self.polarization_reply()
        if self._drive.senses_polarization or self._meaning(reply):
            return self._meaning(reply)
        unchanged = self._turned_to is not None and self._replies_seen[self._turned_to] == reply
        return self._turned_to if unchanged else None

    def polarize(self, polarization: Polarization) -> None:
        here = self._require_standstill("change polarization")
        trusted = self._drive.senses_polarization or self._turned_to == polarization
        if trusted and self.polarization() == polarization:
            return
        if self._limits_by:
            self._move_into(self._common_limits(), here)
        try:
            self._turn(polarization)
        except InstrumentError as error:
            if error.code != "limits" or self._link.revision < 2:
                raise
            middle = round(sum(self._limits) / 2)  # the other polarization's limits are not known
            self._move_into((middle, middle), here)
            self._turn(polarization)
        if not self._knows_limits and polarization not in self._limits_by:
            self._limits_by[polarization] = self._read_limits()
        self._limits = self.limits_for(polarization)

    def _common_limits(self) -> tuple[float, float]:
        lows, highs = zip(self._limits, *self._limits_by.values(), strict=True)
        return max(lows), min(highs)

    def _move_into(self, limits: tuple[float, float], here: float) -> None:
        target = min(max(here, limits[0]), limits[1])
        if abs(target - here) > self._tolerance / 2:
            self.go(target)
            while not self.poll().arrived:
                self._link.clock.sleep(POLL_S)

    def _turn(self, polarization: Polarization) -> None:
        self._turned_to = None
        for _ in range(RESENDS):
            self._attempt(lambda: self._drive.turn(polarization), "turning the antenna on")
            reply = self._await_turn(polarization)
            if self._confirms(reply, polarization):
                self._turned_to, self._replies_seen[polarization] = polarization, reply
                return
            self._attempt(self._drive.raise_fault, "reading the faults of")
            self._link.note(f"the antenna did not read {polarization} after it was told to turn")
        raise InstrumentError(
            f"The antenna did not turn to {polarization}: the controller's reply is {reply!a}.",
            "Check the air supply or the polarization drive. If the antenna did turn, correct "
            "vertical_reply in the chamber file.",
            "polarization",
        )

    def _await_turn(self, polarization: Polarization) -> str | None:
        """An air tower reports its valve, not its boom, so there the whole time is waited."""
        clock, flip_s = self._link.clock, self._drive.config.flip_s
        started_s, seen_turning = clock.now(), False
        while (elapsed_s := clock.now() - started_s) < _TURNING_S + flip_s:
            clock.sleep(2 * POLL_S)
            if self._read().busy:
                seen_turning = self._drive.senses_polarization
            elif seen_turning or elapsed_s >= flip_s:
                reply = self.polarization_reply()
                if self._confirms(reply, polarization) or elapsed_s >= flip_s + START_S:
                    return reply
        self._attempt(self._drive.raise_fault, "reading the faults of")
        raise InstrumentError(
            f"The antenna is still turning to {polarization} after {elapsed_s:.0f} s.",
            "Check that nothing blocks it, and the air supply or the polarization drive.",
            "polarization",
        )

    def _confirms(self, reply: str | None, polarization: Polarization) -> bool:
        if self._drive.senses_polarization or self._meaning(reply):
            return self._meaning(reply) == polarization
        # Whatever the reply means, it cannot be the same for both polarizations.
        others = [seen for other, seen in self._replies_seen.items() if other != polarization]
        return reply is None or reply not in others

    def _meaning(self, reply: str | None) -> Polarization | None:
        if reply is None:
            return None
        if self._vertical_reply is None or reply.upper() in _IN_WORDS:
            return _IN_WORDS.get(reply.upper())
        if means(reply, self._vertical_reply.upper()):
            return "vertical"
        return "horizontal" if as_number(reply) in (0, 1) else None
