"""From two axis descriptions to a connected turntable and mast."""

from collections.abc import Callable

from threemeter_drivers.interface import Axis, Clock, InstrumentError, Mast
from threemeter_drivers.links.link import Link
from threemeter_drivers.positioners.axis import MotorAxis
from threemeter_drivers.positioners.config import AxisConfig
from threemeter_drivers.positioners.drive import Drive
from threemeter_drivers.positioners.ets import EmCenter, Ets2090
from threemeter_drivers.positioners.manual import ManualAxis, ManualMast
from threemeter_drivers.positioners.mast import MotorMast
from threemeter_drivers.positioners.registers import Innco, Maturo

_DRIVES: dict[str, type[Drive]] = {
    "innco": Innco,
    "maturo": Maturo,
    "ets-2090": Ets2090,
    "ets-emcenter": EmCenter,
}


def open_positioners(
    turntable: AxisConfig,
    mast: AxisConfig,
    *,
    link_for: Callable[[str], Link],
    clock: Clock,
    ask: Callable[[str], object],
) -> tuple[Axis, Mast]:
    """Connect both axes, and stop any that is moving. Nothing is told to move.

    `link_for` gives the one Link of a resource, which must run on `clock`. `ask` returns when
    the operator has done what its text says.
    """
    if "manual" not in (turntable.driver, mast.driver) and _device(turntable) == _device(mast):
        raise InstrumentError(
            f"The turntable and the mast are the same device on {mast.resource}.",
            "Give each its own axis, or on an ets-2090 its own address.",
        )

    def drive(config: AxisConfig, *, is_mast: bool) -> Drive:
        link = link_for(config.resource or "")
        link.clock = clock
        return _DRIVES[config.driver](link, config, is_mast=is_mast)

    table = (
        ManualAxis(turntable.limits, ask)
        if turntable.driver == "manual"
        else MotorAxis(drive(turntable, is_mast=False))
    )
    tower = (
        ManualMast(mast.limits, ask)
        if mast.driver == "manual"
        else MotorMast(drive(mast, is_mast=True))
    )
    if isinstance(table, MotorAxis) and isinstance(tower, MotorAxis):
        table.partner, tower.partner = tower, table
    return table, tower


def _device(config: AxisConfig) -> tuple[str, str]:
    axis = "" if config.driver == "ets-2090" else config.axis or ""
    return (config.resource or "").upper(), axis.upper()
