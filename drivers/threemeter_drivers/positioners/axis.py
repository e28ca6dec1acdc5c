"""A motorised axis, supervised: inside its limits, making progress, and stopped on demand."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

from threemeter_drivers.interface import AxisState, Code, Identity, InstrumentError
from threemeter_drivers.links.faults import Glitch
from threemeter_drivers.positioners.drive import Drive, DriveStatus, Limits, Stillness
from threemeter_drivers.positioners.limits import require_within, shared_limits

T = TypeVar("T")

POLL_S = 0.1
START_S = 2.0  # a motor may start this late
RESENDS = 3
_STALL_S = 15.0
_STOPPING_S = 10.0
_SLOWEST_PER_S = 0.1  # sets the overall deadline; the slowest real axes do 3 per second
_PROGRESS = 0.05
_STRAY = 5.0  # how far off its path an axis may read
_LONGEST_COAST = 45.0  # farther past its target than this, something else is wrong
_STEADY_S = 1.0
_LATEST_READOUT_S = 1.0
_LONGEST_LEG_DEG = 170.0  # a continuous table takes the shorter way round
_INSPECT = "Check that nothing blocks it, and its drive power, limit switches and emergency stop."
_BRAKE = "Lower its speed at the controller, or have its brake adjusted."


@dataclass
class _Leg:
    """A stretch of a move that one command covers."""

    origin: float
    target: float
    nearest: float  # the least distance to the target so far
    changed_s: float  # when it was last commanded, or last got nearer
    seen_busy: bool = False
    moved: bool = False
    resends: int = 0
    overshoot: float = 0.0  # the farthest that it has run past the target

    def beyond(self, position: float) -> float:
        return (position - self.target) * (1 if self.target > self.origin else -1)


class MotorAxis:
    def __init__(self, drive: Drive) -> None:
        self._drive = drive
        self._link = drive.link
        self._name = drive.name
        self._unit = " cm" if drive.is_mast else "°"
        self._tolerance = drive.config.tolerance or 1.0
        self._wraps = drive.may_wrap and not drive.is_mast and drive.config.continuous is not False
        self._position: float | None = None
        self._target = 0.0
        self._leg: _Leg | None = None
        self._deadline_s = 0.0
        self._halted_s = -math.inf  # when it was last stopped on its way
        self._stillness = Stillness(self._link.clock, _STEADY_S)
        #: The other axis. A stop halts both at once, before either waits for standstill.
        self.partner: MotorAxis | None = None
        self._identity = self._attempt(drive.connect, "connecting to")
        self._limits = drive.config.limits
        self._known_limits: dict[Limits, tuple[float, float]] = {}
        if self._attempt(drive.read, "reading").busy:
            self._link.note(f"the {self._name} was moving when connected, and was stopped")
            self.stop()
        self._limits = self._read_limits()
        self._find_position()

    @property
    def identity(self) -> Identity:
        return self._identity

    @property
    def limits(self) -> tuple[float, float]:
        return self._limits

    @property
    def manual(self) -> bool:
        return False

    def go(self, target: float) -> None:
        require_within(self._name, target, self._limits, self._unit)
        here = self._require_standstill("start another move")
        self._target = target
        if abs(target - here) > self._tolerance / 2:
            self._deadline_s = self._link.clock.now() + 60 + abs(target - here) / _SLOWEST_PER_S
            self._start_leg(here)

    def poll(self) -> AxisState:
        try:
            reading = self._read()
            if self._leg is not None:
                self._supervise(self._leg, reading)
        except InstrumentError as error:
            if self._leg is not None:
                self._leg.resends = RESENDS  # another poll must not restart it
            with suppress(InstrumentError):
                self._link.attempt(self._drive.halt, f"stopping the {self._name}", tries=1)
            if self._leg is not None and self._drive.selects_blindly:
                doubt = f"See that the {self._name} stands still: its controller confirms no stop."
                raise InstrumentError(error.cause, f"{doubt} {error.remedy}", error.code) from error
            raise
        return AxisState(reading.position, arrived=self._leg is None and not reading.busy)

    def stop(self) -> None:
        """An abort that the clock raises meanwhile is passed on once the axis stands still."""
        with self._link.shielded() as clock:
            # A shout spoils the connection, so it is kept for an axis that should be moving.
            for axis in (self, self.partner):
                if axis is not None and axis._leg is not None:
                    axis._drive.shout_stop()
                    axis._leg.moved = False  # polled again, the partner takes up its move
            was_moving, self._leg = self._leg is not None, None
            if was_moving:
                self._halted_s = clock.now()
            try:
                self._await_standstill(was_moving)
            except InstrumentError as error:
                if clock.abort is None:
                    raise
                clock.abort.add_note(str(error))
        if clock.abort is not None:
            raise clock.abort

    def release(self) -> None:
        with self._link.shielded(), suppress(InstrumentError):
            self._link.attempt(self._drive.release, f"releasing the {self._name}", tries=1)

    def _await_standstill(self, was_moving: bool) -> None:
        """Stop is sent before each look, since one can be lost."""
        last: DriveStatus | None = None
        for _ in range(round(_STOPPING_S / POLL_S)):
            try:
                self._attempt(self._drive.halt, "stopping")
                reading = self._read()
            except InstrumentError as error:
                raise InstrumentError(
                    f"{error.cause} The {self._name} may still be moving.",
                    f"Stop it at the controller. {error.remedy}",
                    "still-moving",
                ) from error
            if last and not reading.busy and abs(reading.position - last.position) < 0.25:
                return
            if was_moving or reading.busy or last:
                self._link.clock.sleep(POLL_S)
            last = reading
        raise InstrumentError(
            f"The {self._name} is still moving {_STOPPING_S:g} s after it was told to stop.",
            "Press the emergency stop, then have the controller checked.",
            "still-moving",
        )

    def _attempt(self, action: Callable[[], T], doing: str) -> T:
        return self._link.attempt(action, f"{doing} the {self._name}")

    def _read_limits(self) -> tuple[float, float]:
        if self._drive.is_stand:
            return self._drive.config.limits
        own = self._agreed(self._drive.limits)
        if own not in self._known_limits:  # so that it is noted once
            self._known_limits[own] = shared_limits(self._drive, own, wraps=self._wraps)
        return self._known_limits[own]

    def _agreed(self, read: Callable[[], T]) -> T:
        """Limits are read twice, since one bad reply would narrow the whole search."""

        def twice() -> T:
            if (limits := read()) != read():
                raise Glitch("two readings of the limits differed")
            return limits

        return self._attempt(twice, "reading the limits of")

    def _find_position(self) -> None:
        self._position = None
        here = self._read().position
        low, high = self._limits[0] - self._tolerance, self._limits[1] + self._tolerance
        if not 0 <= here < 360 and not self._drive.config.continuous:
            self._wraps = False
        if low <= here <= high:
            return
        turns = [turned for turned in (here - 360, here + 360) if low <= turned <= high]
        if self._wraps and turns and self._drive.config.continuous:
            self._position = turns[0]
        elif self._wraps and turns:
            raise InstrumentError(
                f"The turntable reads {here:g}°, which is outside its limits unless it means "
                f"{turns[0]:g}°. A guess could wind up the cables.",
                "Set continuous = true or false for the turntable in the chamber file.",
                "configuration",
            )
        else:
            self._link.note(f"the {self._name} was outside its limits, at {here:g}{self._unit}")

    def _read(self) -> DriveStatus:
        reading = self._attempt(self._read_on_path, "reading")
        self._position = reading.position
        moving, leg = self._stillness.is_moving(reading.position), self._leg
        if self._drive.shares_busy and self._partner_moves() and not moving:
            there = leg is None or abs(leg.target - reading.position) <= self._tolerance
            return DriveStatus(reading.position, reading.busy and not there)
        return reading

    def _partner_moves(self) -> bool:
        partner = self.partner
        return partner is not None and partner._link is self._link and partner._leg is not None

    def _read_on_path(self) -> DriveStatus:
        reading, leg = self._drive.read(), self._leg
        found = reading.position
        near = self._position if leg is None else (leg.origin + leg.target) / 2
        if self._wraps and near is not None:
            found += 360 * round((near - found) / 360)
        if leg is not None:
            margin = _STRAY + self._tolerance
            catching_up = self._link.clock.now() < self._halted_s + 2 * _LATEST_READOUT_S
            if catching_up and 0 < leg.beyond(leg.origin) - leg.beyond(found) < _LONGEST_COAST:
                leg.origin, leg.nearest = found, abs(leg.target - found)  # a late readout
            low, high = sorted((leg.origin, leg.target))
            if not low - margin <= found <= high + margin and self._link.revision >= 2:
                self._drive.raise_fault()  # such as lost settings, which make the count jump
            if margin < leg.beyond(found) < _LONGEST_COAST:
                raise Glitch(
                    f"it coasted past its target of {leg.target:g} to {found:g}{self._unit}",
                    _BRAKE,
                    "coasting",
                )
            if not low - margin <= found <= high + margin:
                raise Glitch(
                    f"it read {found:g}{self._unit} on the way from {leg.origin:g} to "
                    f"{leg.target:g}{self._unit}",
                    "Check that nobody else is moving it, and its direction at the controller.",
                    "controller-fault",
                )
        return DriveStatus(found, reading.busy)

    def _require_standstill(self, purpose: str) -> float:
        if self._leg is None or self.poll().arrived:
            # One reply can lie. And a late readout can show a small move done before it starts.
            for _ in range(round(2 * START_S / POLL_S)):
                if not (reading := self._read()).busy:
                    return reading.position
                self._link.clock.sleep(POLL_S)
        raise InstrumentError(
            f"The {self._name} is moving, so it cannot {purpose}.",
            "Wait until it has arrived, or stop it.",
        )

    def _start_leg(self, here: float) -> None:
        target = self._target
        if self._wraps and abs(target - here) > _LONGEST_LEG_DEG:
            legs = abs(target - here) // _LONGEST_LEG_DEG + 1
            low, high = self._limits
            target = min(max(round(here + (target - here) / legs), low), high)
        self._leg = _Leg(here, target, abs(target - here), self._link.clock.now())
        self._seek(self._leg)

    def _seek(self, leg: _Leg) -> None:
        low, high = self._limits
        step = self._drive.step
        target = round(round(leg.target / step) * step, 6)  # and rounding must stay inside
        target += step * ((target < low) - (target > high))
        if self._wraps and self._drive.config.continuous:
            target = 359.9 if target == 360 else target % 360
        elif self._wraps and target == 360:
            target = 359.9  # means the same to a continuous table and to any other
        self._attempt(lambda: self._drive.seek(target), "moving")
        leg.changed_s = self._link.clock.now()

    def _supervise(self, leg: _Leg, reading: DriveStatus) -> None:
        now_s = self._link.clock.now()
        distance = abs(leg.target - reading.position)
        leg.seen_busy |= reading.busy
        leg.overshoot = max(leg.overshoot, leg.beyond(reading.position))
        if distance < leg.nearest - _PROGRESS:
            leg.nearest, leg.changed_s = distance, now_s
            leg.moved |= abs(reading.position - leg.origin) > self._tolerance / 2
        quiet_s = now_s - leg.changed_s
        # Just after the command an axis still reads idle, and may be within tolerance already.
        has_started = leg.seen_busy or leg.moved or quiet_s > START_S
        if reading.busy and distance <= self._tolerance and quiet_s > _STALL_S:
            self._attempt(self._drive.halt, "stopping")  # it is there, and hunts for the last bit
            reading = self._read()
        if not reading.busy and distance <= self._tolerance and has_started:
            self._leg = None
            if leg.target != self._target:
                self._start_leg(reading.position)
        elif now_s > self._deadline_s:
            self._fail("is too slow", reading)
        elif reading.busy and quiet_s > _STALL_S:
            self._fail("has stalled", reading)
        elif not reading.busy and quiet_s > START_S:
            self._resend(leg, reading, distance)

    def _resend(self, leg: _Leg, reading: DriveStatus, distance: float) -> None:
        gives_up = distance > _STRAY or leg.resends >= RESENDS
        if gives_up and leg.overshoot > self._tolerance:
            what = f"coasts {leg.overshoot:.0f}{self._unit} past its target"
            self._fail(what, reading, f"{_BRAKE} Or raise tolerance.", "coasting")
        if leg.moved and distance > _STRAY:  # somebody may have stopped it: never restart that
            self._fail("has stopped", reading)
        if leg.resends >= RESENDS:
            if leg.moved:
                self._fail(
                    "keeps missing its target", reading, "Lower its speed or raise tolerance."
                )
            self._fail("does not move", reading)
        self._attempt(self._drive.raise_fault, "reading the faults of")
        leg.resends += 1
        self._link.note(
            f"the {self._name} was idle at {reading.position:g}{self._unit}, short of "
            f"{leg.target:g}{self._unit}; sending the move again"
        )
        self._seek(leg)

    def _fail(
        self, what: str, reading: DriveStatus, remedy: str = _INSPECT, code: Code = "stalled"
    ) -> None:
        self._attempt(self._drive.raise_fault, "reading the faults of")
        raise InstrumentError(
            f"The {self._name} {what}: it is at {reading.position:g}{self._unit} on the way to "
            f"{self._target:g}{self._unit}.",
            remedy,
            code,
        )
