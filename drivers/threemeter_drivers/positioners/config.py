"""How one axis is connected, and how far it may go."""

import math
import re
from dataclasses import dataclass
from os import PathLike

from threemeter_drivers.links.resources import check_resource

POSITIONER_DRIVERS = ("innco", "maturo", "ets-2090", "ets-emcenter", "manual")
_AXIS_FORMS = {
    "innco": (r"[0-9]|1[0-5]", 'the device number, from "0" to "15"'),
    "maturo": (r"[0-9]{1,2}", 'the device number, such as "1"'),
    "ets-emcenter": (r"[1-7][ABab]", 'the slot (1 to 7) and A or B, such as "2A"'),
}


@dataclass(frozen=True)
class AxisConfig:
    """Degrees for a turntable, cm for a mast. Raises ValueError for what cannot work."""

    driver: str
    resource: str | None = None
    axis: str | None = None  # an ets-2090 has one address for each device, and needs none
    limits: tuple[float, float] = (0.0, 0.0)
    tolerance: float | None = None  # 1° or 1 cm
    flip_s: float = 6.0  # the wait for a change of polarization that gives no feedback
    vertical_reply: str | None = None  # what P? says when the antenna is vertical
    continuous: bool | None = None  # whether an ETS table reads 0 to 359.9 and turns for ever
    dialect: str | PathLike[str] | None = None  # the file, where the driver is "dialect"

    def __post_init__(self) -> None:
        if (self.driver == "dialect") != (self.dialect is not None):
            raise ValueError('a dialect file goes with the driver "dialect", and with no other.')
        if self.driver not in (*POSITIONER_DRIVERS, "dialect"):
            raise ValueError(
                f"driver {self.driver!a} is not one of {', '.join(POSITIONER_DRIVERS)}."
            )
        low, high = self.limits
        if not (math.isfinite(low) and math.isfinite(high) and low <= high):
            raise ValueError(f"limits {low:g} to {high:g} must be numbers, the lower one first.")
        if self.tolerance is not None and not 0 < self.tolerance < math.inf:
            raise ValueError(f"tolerance {self.tolerance:g} must be above 0.")
        if not 0 <= self.flip_s < math.inf:
            raise ValueError(f"flip_s {self.flip_s:g} must be 0 or more.")
        if self.driver == "manual":
            return
        if not self.resource:
            raise ValueError(f"the {self.driver} driver needs a resource.")
        check_resource(self.resource, aliases=True)
        if self.driver == "dialect" and not re.fullmatch(r"\w*", self.axis or "", re.ASCII):
            raise ValueError(f"axis is {self.axis!a}. It must be letters or digits.")
        if self.driver in _AXIS_FORMS:
            form, words = _AXIS_FORMS[self.driver]
            if not re.fullmatch(form, self.axis or ""):
                raise ValueError(f"axis is {self.axis!a}. For {self.driver} it must be {words}.")
