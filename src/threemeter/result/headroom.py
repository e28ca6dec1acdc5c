"""How far a transmitter is from the edge of its verdict, rounded to the safe side."""

import math

from threemeter.analysis.decibels import to_db
from threemeter.analysis.notes import Note, NoteCode
from threemeter.analysis.step import within
from threemeter.figures import figure
from threemeter.result.powers import Powers
from threemeter.rules.finding import Edge, Headroom, Source, changed

GAIN_ASSUMED = "No antenna gain is given, so 0 dBi is assumed."


def _down(value: float, decimals: int) -> float:
    scale = 10.0**decimals
    return round(math.floor(value * scale + 1e-7) / scale, decimals)


def headroom(edge: Edge, ok: bool, guard_band_db: float) -> Headroom:
    """`edge` and `ok` are of the finding that decided: that of the levels with the guard band."""
    edge_mw = edge.max_power_mw / 10 ** (guard_band_db / 10)
    max_power_mw = _down(edge_mw, 4 - math.floor(math.log10(edge_mw)))
    change_db = _down(to_db(edge.max_power_mw / edge.power_mw), 2)
    return Headroom(
        max_power_mw=max_power_mw,
        max_increase_db=change_db,
        min_separation_mm=edge.min_separation_mm,
        summary=summary(max_power_mw, edge.min_separation_mm, ok),
    )


def summary(max_power_mw: float, least_mm: float | None, ok: bool) -> str:
    """Two sentences, each of which names what it holds fixed."""
    outcome = "it holds" if ok else "it would pass"
    by_power = f"At this separation, {outcome} up to {figure(max_power_mw)} mW."
    if least_mm is None:
        return f"{by_power} At this power, no separation within this rule would do."
    return f"{by_power} At this power, {outcome} from a separation of {figure(least_mm, 9)} mm."


def with_highest_gain(room: Headroom, edge: Edge, source: Source) -> Headroom:
    """The highest gain that passes at this conducted power, if the gain can turn the verdict."""
    ways = [w.eirp_mw for w in edge.allowances if within(source.conducted_mw, w.conducted_mw)]
    if not ways or math.isinf(max(ways)):
        return room
    return changed(room, max_gain_dbi=_down(to_db(max(ways) / source.conducted_mw), 2) + 0.0)


def with_gain_limit(
    room: Headroom, edge: Edge, ok: bool, source: Source, powers: Powers
) -> tuple[Headroom, Note]:
    """Where 0 dBi was assumed: the gain at which the verdict turns, and the note that says so."""
    if powers.from_gain == "conducted":
        guard_factor = source.eirp_mw / powers.averaged_eirp_mw
        declared_mw = (powers.averaged_declared_mw or 0.0) * guard_factor
        known_mw, bound, sign = source.eirp_mw, "at least", -1
        allowed_mw = [
            way.conducted_mw
            for way in edge.allowances
            if within(known_mw, way.eirp_mw) and within(declared_mw, way.conducted_mw)
        ]
    else:
        known_mw, bound, sign = source.conducted_mw, "at most", 1
        allowed_mw = [w.eirp_mw for w in edge.allowances if within(known_mw, w.conducted_mw)]
    if not allowed_mw or math.isinf(max(allowed_mw)):
        return room, Note(
            f"{GAIN_ASSUMED} This verdict does not depend on it.", NoteCode.GAIN_ASSUMED
        )
    gain_dbi = sign * _down(to_db(max(allowed_mw) / known_mw), 2) + 0.0
    outcome = "The verdict holds" if ok else "It would pass"
    room = (
        changed(room, max_gain_dbi=gain_dbi) if sign > 0 else changed(room, min_gain_dbi=gain_dbi)
    )
    text = f"{GAIN_ASSUMED} {outcome} for a gain of {bound} {gain_dbi:.2f} dBi."
    return room, Note(text, NoteCode.GAIN_ASSUMED)
