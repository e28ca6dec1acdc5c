"""The range that both the chamber file and the controller allow."""

from threemeter_drivers.interface import InstrumentError
from threemeter_drivers.positioners.drive import Drive, Limits

_TURN_DEG = 360.0
_NEARLY_A_TURN_DEG = 345.0


def shared_limits(drive: Drive, own: Limits, *, wraps: bool = False) -> tuple[float, float]:
    """A table whose file asks for a whole turn gets one, in the controller's own numbers."""
    low, high = drive.config.limits
    own_low, own_high = own
    if own_low is None or own_high is None or drive.config.continuous:
        return low, high
    if wraps and own_high >= 359.9:
        own_high = max(own_high, _TURN_DEG)
    unit = " cm" if drive.is_mast else "°"
    shared = max(low, own_low), min(high, own_high)
    allowed = f"{own_low:g} to {own_high:g}{unit}"
    wants_a_turn = not drive.is_mast and high - low >= _NEARLY_A_TURN_DEG
    if wants_a_turn and shared[1] - shared[0] < _NEARLY_A_TURN_DEG and drive.link.revision >= 2:
        span = min(high - low, _TURN_DEG)
        start = max(own_low, shared[1] - span)
        turn = start, min(own_high, start + span)
        if turn != shared and turn[0] < turn[1]:
            drive.link.note(
                f"the turntable's controller counts {allowed}, and the chamber file {low:g} to "
                f"{high:g}°; the table is turned from {turn[0]:g} to {turn[1]:g}°"
            )
            return turn
    if shared[0] > shared[1]:
        raise InstrumentError(
            f"The {drive.name}'s controller allows {allowed}, and the chamber file "
            f"{low:g} to {high:g}{unit}.",
            "Correct the limits or the axis in the chamber file.",
            "limits",
        )
    if shared != (low, high):
        drive.link.note(f"the controller confines the {drive.name} to {allowed}")
    return shared


def require_within(name: str, target: float, limits: tuple[float, float], unit: str) -> None:
    low, high = limits
    if not low <= target <= high:
        raise InstrumentError(
            f"{target:g}{unit} is outside the {name}'s limits, {low:g} to {high:g}{unit}.",
            "Ask for a position inside them, or correct the limits in the chamber file.",
            "limits",
        )
