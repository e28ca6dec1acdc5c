"""How far a transmitter is from the edge of its verdict, rounded to the safe side."""

import math
from typing import Any

from threemeter.analysis.decibels import to_db
from threemeter.analysis.figures import figure, quantity
from threemeter.analysis.power import Powers
from threemeter.analysis.step import within
from threemeter.rules.finding import Finding, Source

GAIN_ASSUMED = "No antenna gain is given, so 0 dBi is assumed."


def _down(value: float, decimals: int) -> float:
    scale = 10.0**decimals
    return round(math.floor(value * scale + 1e-7) / scale, decimals)


def headroom(finding: Finding, guard_band_db: float) -> dict[str, Any]:
    """`finding` is the one that decided: that of the levels raised by the guard band."""
    if finding.max_power_mw is None:
        return {}
    edge_mw = finding.max_power_mw / 10 ** (guard_band_db / 10)
    max_power_mw = _down(edge_mw, 4 - math.floor(math.log10(edge_mw)))
    change_db = _down(to_db(finding.max_power_mw / finding.figures["power_mw"]), 2)
    least_mm, ok = finding.min_separation_mm, finding.verdict.ok
    power = f"{figure(max_power_mw)} mW ({quantity(abs(change_db), 'dB')}"
    if ok:
        where = (
            f"from a separation of {figure(least_mm, 9)} mm" if least_mm else "at any separation"
        )
        summary = f"It holds up to {power} more), and {where}."
    elif least_mm is None:
        summary = f"It would pass at {power} less); no separation within this rule would do."
    else:
        where = f"a separation of {figure(least_mm, 9)} mm"
        summary = f"It would pass at {power} less), or at {where}."
    return {
        "max_power_mw": max_power_mw,
        "max_increase_db": change_db,
        "min_separation_mm": least_mm,
        "summary": summary,
    }


def gain_headroom(finding: Finding, source: Source, powers: Powers) -> tuple[dict[str, float], str]:
    """Where 0 dBi was assumed: the gain at which the verdict turns, and the note that says so."""
    if powers.from_gain == "conducted":
        guard_factor = source.eirp_mw / powers.averaged_eirp_mw
        declared_mw = (powers.averaged_declared_mw or 0.0) * guard_factor
        known_mw, key, bound, sign = source.eirp_mw, "min_gain_dbi", "at least", -1
        allowed_mw = [
            way.conducted_mw
            for way in finding.allowances
            if within(known_mw, way.eirp_mw) and within(declared_mw, way.conducted_mw)
        ]
    else:
        known_mw, key, bound, sign = source.conducted_mw, "max_gain_dbi", "at most", 1
        allowed_mw = [w.eirp_mw for w in finding.allowances if within(known_mw, w.conducted_mw)]
    if not allowed_mw or math.isinf(max(allowed_mw)):
        return {}, f"{GAIN_ASSUMED} This verdict does not depend on it."
    gain_dbi = sign * _down(to_db(max(allowed_mw) / known_mw), 2) + 0.0
    outcome = "The verdict holds" if finding.verdict.ok else "It would pass"
    return {key: gain_dbi}, f"{GAIN_ASSUMED} {outcome} for a gain of {bound} {gain_dbi:.2f} dBi."
