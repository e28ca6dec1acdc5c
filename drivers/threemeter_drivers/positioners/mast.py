"""A motorised mast, which also turns the antenna."""

from threemeter_drivers.interface import InstrumentError, Polarization
from threemeter_drivers.positioners.axis import POLL_S, RESENDS, START_S, MotorAxis
from threemeter_drivers.positioners.drive import Drive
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

    def polarization_reply(self) -> str | None:
        return self._attempt(self._drive.polarization_reply, "reading the polarization of")

    def polarization(self) -> Polarization | None:
        reply = self.polarization_reply()
        if self._drive.senses_polarization or self._meaning(reply):
            return self._meaning(reply)
        unchanged = self._turned_to is not None and self._replies_seen[self._turned_to] == reply
        return self._turned_to if unchanged else None

    def polarize(self, polarization: Polarization) -> None:
        self._require_standstill("change polarization")
        trusted = self._drive.senses_polarization or self._turned_to == polarization
        if trusted and self.polarization() == polarization:
            return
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
