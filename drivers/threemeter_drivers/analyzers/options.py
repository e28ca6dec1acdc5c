"""What an analyzer has only if it was ordered: the quasi-peak detector, and its top frequency."""

import math

from threemeter_drivers.analyzers import state
from threemeter_drivers.analyzers.dialect import Dialect, FixedCommand
from threemeter_drivers.analyzers.status import Status
from threemeter_drivers.links.link import Link
from threemeter_drivers.replies import number

_SURE_HZ = 100e6  # every analyzer tunes to this
_CLOSE_HZ = 1e6


def enter_quasi_peak(link: Link, dialect: Dialect) -> bool:
    """Switch to the CISPR filter and detector. False if the analyzer does not take them."""
    assert dialect.emi_filter is not None
    steps = (*dialect.emi_filter.on.values(), *dialect.detectors["quasi-peak"])
    # Each is tried twice, so that one lost command does not pass for a missing option.
    return all(any(_is_taken(link, dialect, step) for _ in range(2)) for step in steps)


def _is_taken(link: Link, dialect: Dialect, step: FixedCommand) -> bool:
    if dialect.error_query is None:
        link.write(step.write)
    elif not state.accepts(link, dialect, step.write):
        return False
    return state.is_confirmed(step, link.probe(str(step.query)) or "")


def leave_quasi_peak(link: Link, dialect: Dialect) -> None:
    """A preset does not undo this on every model."""
    assert dialect.emi_filter is not None
    for command in (*(step.write for step in dialect.detectors["peak"]), dialect.emi_filter.off):
        link.write(command)


def highest_hz(link: Link, dialect: Dialect, status: Status, wanted_hz: float) -> float:
    """Found by tuning, since some models clamp a frequency and others refuse it."""
    center, span = dialect.settings.center_hz, dialect.settings.span_hz

    def tunes_to(hertz: float) -> bool:
        for _ in range(2):  # in case a command is lost
            link.write(span.write.replace("{}", "0"))
            link.write(center.write.replace("{}", f"{hertz:.0f}"))
            taken_hz = number(link.query(center.query), center.query)
            status.drain()
            if math.isclose(taken_hz, hertz, rel_tol=1e-6):
                return True
        return False

    if tunes_to(wanted_hz):
        return wanted_hz
    low, high = round(_SURE_HZ / _CLOSE_HZ), math.ceil(wanted_hz / _CLOSE_HZ)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if tunes_to(middle * _CLOSE_HZ) else (low, middle)
    return low * _CLOSE_HZ
