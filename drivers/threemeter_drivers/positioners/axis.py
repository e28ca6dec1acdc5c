"""A motorised axis, supervised: inside its limits, making progress, and stopped on demand."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

from threemeter_drivers.interface import AxisState, Identity, InstrumentError
from threemeter_drivers.links.faults import Glitch
from threemeter_drivers.positioners.drive import Drive, Reading

T = TypeVar("T")

POLL_S = 0.1
START_S = 2.0  # a motor may start this late
RESENDS = 3
_STALL_S = 15.0
_STOPPING_S = 10.0
_SLOWEST_PER_S = 0.1  # sets the overall deadline; the slowest real axes do 3 per second
_PROGRESS = 0.05
_STRAY = 5.0  # how far off its path an axis may read
_LONGEST_LEG_DEG = 170.0  # a continuous table takes the shorter way round
_INSPECT = "Check that nothing blocks it, and its drive power, limit switches and emergency stop."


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
        #: The other axis. A stop halts both at once, before either waits for standstill.
        self.partner: MotorAxis | None = None
        self._identity = self._attempt(drive.connect, "connecting to")
        self._limits = drive.config.limits
        if self._attempt(drive.read, "reading").busy:
            self._link.note(f"the {self._name} was moving when connected, and was stopped")
            self.stop()
        self._limits = self._shared_limits()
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
                raise InstrumentError(error.cause, f"{doubt} {error.remedy}") from error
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
            self._await_standstill(was_moving)
        if clock.abort is not None:
            raise clock.abort

    def release(self) -> None:
        with self._link.shielded(), suppress(InstrumentError):
            self._link.attempt(self._drive.release, f"releasing the {self._name}", tries=1)

    def _await_standstill(self, was_moving: bool) -> None:
        """Stop is sent before each look, since one can be lost."""
        last: Reading | None = None
        for _ in range(round(_STOPPING_S / POLL_S)):
            try:
                self._attempt(self._drive.halt, "stopping")
                reading = self._read()
            except InstrumentError as error:
                raise InstrumentError(
                    f"{error.cause} The {self._name} may still be moving.",
                    f"Stop it at the controller. {error.remedy}",
                ) from error
            if last and not reading.busy and abs(reading.position - last.position) < 0.25:
                return
            if was_moving or reading.busy or last:
                self._link.clock.sleep(POLL_S)
            last = reading
        raise InstrumentError(
            f"The {self._name} is still moving {_STOPPING_S:g} s after it was told to stop.",
            "Press the emergency stop, then have the controller checked.",
        )

    def _attempt(self, action: Callable[[], T], doing: str) -> T:
        return self._link.attempt(action, f"{doing} the {self._name}")

    def _shared_limits(self) -> tuple[float, float]:
        low, high = self._drive.config.limits
        own_low, own_high = self._attempt(self._agreed_limits, "reading the limits of")
        if own_low is None or own_high is None or self._drive.config.continuous:
            return low, high
        if self._wraps and own_high >= 359.9:
            own_high = max(own_high, 360.0)
        shared = max(low, own_low), min(high, own_high)
        own = f"{own_low:g} to {own_high:g}{self._unit}"
        if shared[0] > shared[1]:
            raise InstrumentError(
                f"The {self._name}'s controller allows {own}, and the chamber file "
                f"{low:g} to {high:g}{self._unit}.",
                "Correct the limits or the axis in the chamber file.",
            )
        if shared != (low, high):
            self._link.note(f"the controller confines the {self._name} to {own}")
        return shared

    def _agreed_limits(self) -> tuple[float | None, float | None]:
        """Read twice, since one bad reply would narrow the whole search."""
        limits = self._drive.limits()
        if limits != self._drive.limits():
            raise Glitch("two readings of the limits differed")
        return limits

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
            )
        else:
            self._link.note(f"the {self._name} was outside its limits, at {here:g}{self._unit}")

    def _read(self) -> Reading:
        reading = self._attempt(self._read_on_path, "reading")
        self._position = reading.position
        return reading

    def _read_on_path(self) -> Reading:
        reading, leg = self._drive.read(), self._leg
        found = reading.position
        near = self._position if leg is None else (leg.origin + leg.target) / 2
        if self._wraps and near is not None:
            found += 360 * round((near - found) / 360)
        if leg is not None:
            low, high = sorted((leg.origin, leg.target))
            margin = _STRAY + self._tolerance
            if not low - margin <= found <= high + margin:
                raise Glitch(
                    f"it read {found:g}{self._unit} on the way from {leg.origin:g} to "
                    f"{leg.target:g}{self._unit}",
                    "Check that nobody else is moving it, and its direction at the controller.",
                )
        return Reading(found, reading.busy)

    def _require_standstill(self, purpose: str) -> float:
        if self._leg is None or self.poll().arrived:
            for _ in range(3):  # one reply can lie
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
        target = round(leg.target, 1)  # controllers take tenths, and rounding must stay inside
        target += 0.1 * ((target < low) - (target > high))
        if self._wraps and self._drive.config.continuous:
            target = 359.9 if target == 360 else target % 360
        elif self._wraps and target == 360:
            target = 359.9  # means the same to a continuous table and to any other
        self._attempt(lambda: self._drive.seek(target), "moving")
        leg.changed_s = self._link.clock.now()

    def _supervise(self, leg: _Leg, reading: Reading) -> None:
        now_s = self._link.clock.now()
        distance = abs(leg.target - reading.position)
        leg.seen_busy |= reading.busy
        if distance < leg.nearest - _PROGRESS:
            leg.nearest, leg.changed_s = distance, now_s
            leg.moved |= abs(reading.position - leg.origin) > self._tolerance / 2
        quiet_s = now_s - leg.changed_s
        # Just after the command an axis still reads idle, and may be within tolerance already.
        has_started = leg.seen_busy or leg.moved or quiet_s > START_S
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

    def _resend(self, leg: _Leg, reading: Reading, distance: float) -> None:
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

    def _fail(self, what: str, reading: Reading, remedy: str = _INSPECT) -> None:
        self._attempt(self._drive.raise_fault, "reading the faults of")
        raise InstrumentError(
            f"The {self._name} {what}: it is at {reading.position:g}{self._unit} on the way to "
            f"{self._target:g}{self._unit}.",
            remedy,
        )


def require_within(name: str, target: float, limits: tuple[float, float], unit: str) -> None:
    low, high = limits
    if not low <= target <= high:
        raise InstrumentError(
            f"{target:g}{unit} is outside the {name}'s limits, {low:g} to {high:g}{unit}.",
            "Ask for a position inside them, or correct the limits in the chamber file.",
        )
