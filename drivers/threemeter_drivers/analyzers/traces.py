"""Turning a reply into levels, and refusing those that cannot be trusted."""

import re

import numpy as np
from numpy.typing import NDArray

from threemeter_drivers.links.faults import Glitch

Levels = NDArray[np.float64]

_DTYPES = {
    "float32-big": ">f4",
    "float32-little": "<f4",
    "float64-big": ">f8",
    "float64-little": "<f8",
}
_LOWEST_DBM, _HIGHEST_DBM = -260.0, 50.0
_TAIL = 24
REMEDY = (
    "Restart the analyzer and check its network cable. If a dialect file of your own is in use, "
    "check its [trace] table."
)


def from_block(payload: bytes, trace_format: str) -> Levels:
    if trace_format == "float32":  # in whichever byte order gives levels
        little, big = (from_block(payload, f"float32-{end}") for end in ("little", "big"))
        return big if _are_levels(big).all() and not _are_levels(little).all() else little
    dtype = np.dtype(_DTYPES[trace_format])
    if len(payload) % dtype.itemsize:
        raise Glitch(
            f"the trace had {len(payload)} bytes, which is no count of numbers", REMEDY, "bad-trace"
        )
    with np.errstate(invalid="ignore"):  # garbage may hold a signalling NaN
        return np.frombuffer(payload, dtype).astype(np.float64)


def from_text(reply: str) -> Levels:
    """A comma list, with or without a block header and a trailing comma."""
    if header := re.match(r"#([1-9])", reply):
        reply = reply[2 + int(header[1]) :]
    fields = reply.rstrip(", ").lower().split(",")
    try:
        levels = np.array(fields, dtype=np.float64)
    except ValueError:
        raise Glitch("the trace held text that is not a number", REMEDY, "bad-trace") from None
    *others, last = (len(field.partition("e")[2]) for field in fields[-_TAIL:])
    if last < min(others, default=0):
        raise Glitch("the trace was cut short in its last number", REMEDY, "bad-trace")
    return levels


def require_plausible(levels: Levels, points: int) -> None:
    if len(levels) != points:
        raise Glitch(f"the trace had {len(levels)} points instead of {points}", REMEDY, "bad-trace")
    sound = _are_levels(levels)
    if not sound.all():
        raise Glitch(
            f"the trace held {levels[~sound][0]:.3g}, which is no level in dBm", REMEDY, "bad-trace"
        )
    if not levels.any():
        raise Glitch("the trace held only zeros", REMEDY, "bad-trace")


def _are_levels(levels: Levels) -> NDArray[np.bool_]:
    """Swapped bytes give huge numbers, or tiny ones that would pass for 0 dBm."""
    size = np.abs(levels)
    in_range: NDArray[np.bool_] = (levels > _LOWEST_DBM) & (levels < _HIGHEST_DBM)
    return in_range & ((size > 1e-9) | np.equal(size, 0))


def is_flat(levels: Levels) -> bool:
    """Whether it shows so little noise that an honest sweep could repeat it exactly."""
    return len(np.unique(levels)) <= 3


def repeats(levels: Levels, previous: Levels | None) -> bool:
    """Whether this is the old trace, or a sweep that has not yet overwritten the old one's end."""
    if previous is None or len(previous) != len(levels):
        return False
    if not np.array_equal(levels[-_TAIL:], previous[-_TAIL:]):
        return False
    return np.array_equal(levels, previous) or len(np.unique(levels[-_TAIL:])) > _TAIL // 3
