"""From two axis descriptions to a connected turntable and mast."""

from collections.abc import Callable

from threemeter_drivers.interface import Axis, Clock, InstrumentError, Mast
from threemeter_drivers.links.link import Link
from threemeter_drivers.positioners.axis import MotorAxis
from threemeter_drivers.positioners.config import AxisConfig
from threemeter_drivers.positioners.described import DescribedDrive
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
    "dialect": DescribedDrive,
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

    def drive(config: AxisConfig, *, is_mast: bool) -> Drive | None:
        if config.driver == "manual":
            return None
        link = link_for(config.resource or "")
        link.clock = clock
        return _DRIVES[config.driver](link, config, is_mast=is_mast)

    turns, lifts = drive(turntable, is_mast=False), drive(mast, is_mast=True)
    shared = (turntable.resource or "").upper() == (mast.resource or "").upper()
    if turns and lifts and shared and turns.device == lifts.device:
        raise InstrumentError(
            f"The turntable and the mast are the same device on {mast.resource}.",
            "Give each its own axis, or on an ets-2090 its own address.",
            "configuration",
        )
    table = MotorAxis(turns) if turns else ManualAxis(turntable.limits, ask)
    tower = MotorMast(lifts) if lifts else ManualMast(mast.limits, ask)
    if isinstance(table, MotorAxis) and isinstance(tower, MotorAxis):
        table.partner, tower.partner = tower, table
    return table, tower
