"""One axis inside a controller: its soft limits, its faults, and the watch on safety."""

from threemeter_sims.faults import FaultBook
from threemeter_sims.physics.room import TILT_DEG, Room

SPEED_STEPS = 8
NONSENSE = "-347"
INCH_CM = 2.54


class Drive:
    def __init__(self, name: str, room: Room, faults: FaultBook) -> None:
        self.name = name
        self.is_mast = name == "mast"
        self.room = room
        self.motor = room.mast if self.is_mast else room.table
        scenario = room.scenario
        self._safe = scenario.mast_limits_cm if self.is_mast else scenario.table_limits_deg
        self.horizontal_limits = self.vertical_limits = list(self._safe)
        if self.is_mast and scenario.vertical_limits_cm:
            self.vertical_limits = list(scenario.vertical_limits_cm)
        self._valve_vertical = scenario.start_polarization == "vertical"
        self.limit_names = ("LL", "UL") if self.is_mast else ("CL", "WL")
        self.next_target = self.motor.target
        self.faulted = False
        self._faults = faults

    def suffers(self, kind: str) -> bool:
        return self._faults.take(self.name, kind) is not None

    def has(self, kind: str) -> bool:
        """Whether a fault that lasts has set in."""
        return self._faults.lasting(self.name, kind) is not None

    def controller_has(self, kind: str) -> bool:
        return any(self._faults.lasting(name, kind) for name in ("turntable", "mast"))

    @property
    def limits(self) -> list[float]:
        return self.vertical_limits if self.vertical else self.horizontal_limits

    @property
    def unit_cm(self) -> float:
        """How long the unit is that the controller counts in. 1 for a table too."""
        return INCH_CM if self.has("inches") else 1.0

    def suffer_while_moving(self, now_s: float) -> None:
        """Let a stall or a latched fault strike, if one is due and the motor runs."""
        if self._faults.waiting and self.motor.running(now_s) and not self.motor.stalled:
            if self.suffers("stall"):
                self.motor.stall(now_s)
            elif self.suffers("latched-fault"):
                self.motor.stop(now_s)
                self.faulted = True

    def violate(self, what: str) -> None:
        self.room.violations.append(f"{self.name}: {what}")

    def accepts(self, target: float) -> bool:
        """Whether the soft limits allow it. Asking for a place outside the chamber's is noted."""
        if not self._safe[0] <= target <= self._safe[1]:
            self.violate(f"target {target:g} is past the limits")
        return self.limits[0] <= target <= self.limits[1]

    def go(self, now_s: float, target: float, least_busy_s: float = 0.0) -> None:
        if self.is_mast and self.room.boom.running(now_s):
            self.violate("moved while the antenna was turning")
        self.motor.go(now_s, target, least_busy_s)
        self.suffer_while_moving(now_s)

    def polarize(self, now_s: float, polarization: str) -> None:
        self._valve_vertical = polarization == "vertical"
        fits = self.limits[0] - 1 <= self.motor.load(now_s) <= self.limits[1] + 1
        if not fits and self.vertical_limits is not self.horizontal_limits:
            self.violate("antenna turned outside the limits of its new polarization")
        if self.room.boom.target != TILT_DEG[polarization] and not self.has("no-air"):
            if self.motor.running(now_s):
                self.violate("antenna turned while the mast was moving")
            self.room.boom.go(now_s, TILT_DEG[polarization])

    @property
    def vertical(self) -> bool:
        """The polarization last asked for, wherever the boom really is."""
        return self._valve_vertical

    @property
    def speed_share(self) -> float:
        return self.motor.speed / self.motor.top_speed

    def set_speed_share(self, share: float) -> bool:
        """Set the speed of later moves as a share of the top speed, if that is possible."""
        if 0 < share <= 1:
            self.motor.speed = share * self.motor.top_speed
        return 0 < share <= 1
