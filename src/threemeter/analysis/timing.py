"""How long a transmission lasts, and the silence after it, from a zero-span peak trace."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from threemeter.analysis.envelope import Levels, stretches
from threemeter.analysis.measurement import Timing
from threemeter.analysis.notes import Note, NoteCode
from threemeter.analysis.trace import Trace

#: A longer gap ends a transmission, where the silence between two is judged.
LONGEST_GAP_S = 1.0
#: A transmission this near the fundamental's level is the device's.
ALIKE_DB = 4.0
_BELOW_TOP_DB = 20.0
_ENDED_AFTER_S = 2.0
_ALIKE = 1.1


@dataclass(frozen=True)
class Timed:
    """Times count from the start of the trace, and each point with any carrier in it counts."""

    timing: Timing
    start_s: float
    end_s: float
    step_s: float


def transmissions(
    levels_db: Levels, step_s: float, noise_db: float, gap_s: float = LONGEST_GAP_S
) -> list[tuple[float, float]]:
    """Start and end of each. `noise_db` is the highest that noise alone reaches."""
    on = levels_db > max(noise_db + 4, float(levels_db.max()) - _BELOW_TOP_DB)
    return [(start * step_s, end * step_s) for start, end in stretches(on, gap_s / step_s)]


def transmissions_in(trace: Trace) -> list[tuple[float, float]]:
    return transmissions(trace.levels_dbm, trace.step_s, trace.noise_ceiling_dbm)


def tops_dbm(trace: Trace, sent: list[tuple[float, float]]) -> list[float]:
    """The highest level of each of these transmissions."""
    points = (
        (round(start_s / trace.step_s), round(end_s / trace.step_s)) for start_s, end_s in sent
    )
    return [float(trace.levels_dbm[first:last].max()) for first, last in points]


def timed(
    sent: list[tuple[float, float]],
    total_s: float,
    step_s: float,
    periodic: bool,
    *,
    earliest_s: float,
) -> Timed:
    """A `periodic` device is judged by its longest transmission and its shortest silence.

    For any other, all that follows the press is one transmission, whatever its gaps. One that
    begins by `earliest_s` may have been under way before the trace, and is not whole.
    """
    silences_s = [later[0] - earlier[1] for earlier, later in pairwise(sent)]
    left_s = total_s - sent[-1][1]
    if periodic:
        whole = [one for one in sent if one[0] > earliest_s and total_s - one[1] > LONGEST_GAP_S]
        start_s, end_s = max(sent, key=lambda one: one[1] - one[0])
        # One that is cut, and longer than every whole one, may have any length.
        is_whole = any(
            end_s - start_s < _ALIKE * (last - first) + 2 * step_s for first, last in whole
        )
    else:
        (start_s, end_s), longest_s = (sent[0][0], sent[-1][1]), max(silences_s, default=0.0)
        is_whole, silences_s = start_s > earliest_s and left_s > max(_ENDED_AFTER_S, longest_s), []
    timing = Timing(
        transmission_s=round(end_s - start_s, 4),
        silence_s=round(min(silences_s, default=left_s), 4),
        transmission_ended=is_whole,
        silence_ended=bool(silences_s),
    )
    return Timed(timing, start_s, end_s, step_s)


def timed_in(trace: Trace, detail: Trace | None, periodic: bool) -> Timed:
    """`detail` is a triggered sweep of one transmission. It counts if `trace` bears it out."""
    sent, gap_s = transmissions_in(trace), _between_frames_s(trace)
    found = timed(sent, trace.sweep_time_s, trace.step_s, periodic, earliest_s=gap_s)
    if detail is not None and len(sent := transmissions_in(detail)) == 1:
        length_s, coarse_s = sent[0][1], found.end_s - found.start_s
        is_whole = length_s < 0.95 * detail.sweep_time_s
        if is_whole and coarse_s - 2.1 * trace.step_s < length_s < coarse_s:
            timing = replace(found.timing, transmission_s=round(length_s, 4))
            return Timed(timing, found.start_s, found.end_s, detail.step_s)
    return found


def _between_frames_s(trace: Trace) -> float:
    """The longest gap inside a transmission. The trace may have begun in such a gap."""
    frames = transmissions(trace.levels_dbm, trace.step_s, trace.noise_ceiling_dbm, gap_s=0)
    gaps_s = (later[0] - earlier[1] for earlier, later in pairwise(frames))
    return max((gap_s for gap_s in gaps_s if gap_s <= LONGEST_GAP_S), default=0.0)


def notes(found: Timed, periodic: bool) -> Iterator[Note]:
    counted = (
        f"A gap of over {LONGEST_GAP_S:g} s ends a transmission."
        if periodic
        else "It counts from the first edge, so the time for which the button was held is in it."
    )
    resolution = f"The transmission may read up to {2e3 * found.step_s:.0f} ms long."
    yield Note(f"{resolution} {counted}", NoteCode.TIMING)


def level_notes(trace: Trace, device_dbm: float) -> Iterator[Note]:
    """`device_dbm` is what the fundamental read at the same position."""
    apart_db = [top - device_dbm for top in tops_dbm(trace, transmissions_in(trace))]
    if abs(furthest_db := max(apart_db, key=abs, default=0)) > ALIKE_DB:
        yield Note(
            f"What was timed reads {furthest_db:+.0f} dB from the device's level. A hand near the "
            "device can do that, and so can a foreign signal.",
            NoteCode.TIMING,
        )


def curve(found: Timed, levels_dbuv_m: Levels, step_s: float) -> dict[str, object]:
    """The data of the timing plot, with 2,000 points at most."""
    firsts = np.arange(0, len(levels_dbuv_m), max(len(levels_dbuv_m) // 1000, 1))
    return {
        "time_s": (firsts * step_s).round(4).tolist(),
        "level_dbuv_m": np.maximum.reduceat(levels_dbuv_m, firsts).round(1).tolist(),
        "start_s": round(found.start_s, 4),
        "end_s": round(found.end_s, 4),
    }
