"""A turntable or tripod that the operator moves."""

from collections.abc import Callable

from threemeter_drivers.interface import AxisState, Identity, Polarization
from threemeter_drivers.positioners.limits import require_within


class ManualAxis:
    _name, _unit, _request = "turntable", "°", "Turn the table to {:g}°."

    def __init__(self, limits: tuple[float, float], ask: Callable[[str], object]) -> None:
        self._limits = limits
        self._ask = ask
        self._position: float | None = None

    @property
    def identity(self) -> Identity:
        return Identity(f"{self._name} moved by hand", "manual", "", "", simulated=False)

    @property
    def limits(self) -> tuple[float, float]:
        return self._limits

    @property
    def manual(self) -> bool:
        return True

    def go(self, target: float) -> None:
        require_within(self._name, target, self._limits, self._unit)
        if target != self._position:
            self._position = None
            self._ask(self._request.format(round(target, 1)))
            self._position = target

    def poll(self) -> AxisState:
        """Until the operator has confirmed a position, this gives the lower limit."""
        return AxisState(self._limits[0] if self._position is None else self._position, True)

    def stop(self) -> None:
        """There is no motor."""

    def release(self) -> None:
        """There is no controller."""


class ManualMast(ManualAxis):
    _name, _unit, _request = "mast", " cm", "Set the antenna's height to {:g} cm."
    _polarization: Polarization | None = None

    def limits_for(self, polarization: Polarization) -> tuple[float, float]:
        return self._limits

    def polarization(self) -> Polarization | None:
        return self._polarization

    def polarization_reply(self) -> str | None:
        return None

    def polarize(self, polarization: Polarization) -> None:
        if polarization != self._polarization:
            self._polarization = None
            self._ask(f"Turn the antenna to {polarization} polarization.")
            self._polarization = polarization
