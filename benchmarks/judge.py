"""A measurement held against the simulator's truth, for the campaigns of habits and of faults."""

import itertools
from collections.abc import Mapping
from typing import Any

from threemeter_sims import Device, SimulatedChamber

SIDES = ("horizontal", "vertical")
PEAK_DB, AVERAGE_DB = (-0.5, 0.5), (-0.5, 1.0)
#: The top and a side lobe may each be 0.5 dB off, so a lobe between 19 and 20 dB down may be out.
EDGE_DB = 19.0


def true_fields(sim: SimulatedChamber, method: Mapping[str, Any]) -> list[list[float]]:
    """For each orientation and polarization: the field at each point of a grid, or its maximum."""
    truth, rows = sim.truth, []
    for name, side in itertools.product(method.get("orientations", ["X"]), SIDES):
        if "orientations" in method:
            sim.set_orientation(name)
        if "azimuths_deg" in method:
            places = itertools.product(method["azimuths_deg"], method["heights_cm"])
            rows.append([truth.field_dbuv_m(side, *place) for place in places])
        else:
            rows.append([truth.maximum(side).field_dbuv_m])
    if "orientations" in method:
        sim.set_orientation("X")
    return rows


def judge(
    found: Mapping[str, Any], sim: SimulatedChamber, method: Mapping[str, Any]
) -> tuple[dict[str, float], dict[str, str]]:
    """A `measurement`'s errors in dB, and what is wrong with it. A bound may only be too high."""
    truth, bounds = sim.truth, set(found.get("upper_bounds", ()))
    bounds |= {"average"} if "peak" in bounds else set()
    field_dbuv_m = max(map(max, true_fields(sim, method)))
    errors_db = {"peak": found["peak_dbuv_m"] - field_dbuv_m - truth.peak_db()}
    # Of two channels, the average may count both or only the denser one.
    least_db, most_db = truth.average_db(one_channel=True), truth.average_db(long_frames=40)
    average_db = found["average_dbuv_m"] - field_dbuv_m
    errors_db["average"] = average_db - min(max(average_db, least_db), most_db)
    failures = {
        f"wrong {name}": f"{errors_db[name]:+.2f} dB"
        for name, (low_db, high_db) in (("peak", PEAK_DB), ("average", AVERAGE_DB))
        if errors_db[name] < low_db or (errors_db[name] > high_db and name not in bounds)
    }
    if fault := _bandwidth_fault(found, sim, "bandwidth" in bounds):
        failures["wrong bandwidth"] = fault
    return {name: error for name, error in errors_db.items() if name not in bounds}, failures


def _bandwidth_fault(found: Mapping[str, Any], sim: SimulatedChamber, is_bound: bool) -> str:
    if (width_khz := found.get("bandwidth_20db_khz")) is None:
        return ""
    device, (low_mhz, high_mhz) = sim.scenario.device, sim.truth.edges_mhz()
    said = f"{width_khz:.1f} kHz at {found['carrier_mhz']:.3f} MHz"
    named_mhz, spread_khz = found.get("other_channels_mhz", ()), (high_mhz - low_mhz) * 1e3
    own_khz = spread_khz - abs(device.second_channel_khz or 0)
    for tone_mhz in (low_mhz, high_mhz):
        is_inside = abs(tone_mhz - found["carrier_mhz"]) * 1e3 <= width_khz / 2 + 1
        if not is_inside and not any(abs(tone_mhz - n) * 1e3 < own_khz + 60 for n in named_mhz):
            return f"{said} misses {tone_mhz:.3f} MHz"
    rbws_khz = [row["rbw_khz"] for row in found["settings"] if "andwidth" in row["purpose"]]
    rbw_khz = rbws_khz[0] if rbws_khz else 1.0
    if not device.second_channel_khz and device.modulation != "cw":
        # The top is that of a press's start, and a sweep may meet the edges at its end.
        depth_db = EDGE_DB - device.sag_db - device.overshoot_db
        # What a filter of over 5 % adds is no part of the emission.
        proper_khz = min(rbw_khz, max(width_khz / 20, 1.0))
        low_mhz, high_mhz = sim.truth.edges_mhz(proper_khz * 1e3, depth_db)
        if width_khz < 0.7 * (high_mhz - low_mhz) * 1e3:
            return f"{said} for {(high_mhz - low_mhz) * 1e3:.1f} kHz"
    widest_khz = 1.2 * (spread_khz + abs(device.chirp_khz)) + 6 * rbw_khz + 40
    if width_khz <= widest_khz or is_bound or found["bandwidth_limited_by_rbw"]:
        return ""
    low_mhz, high_mhz = sim.truth.edges_mhz(rbw_khz * 1e3, 40 - EDGE_DB)
    if width_khz > (widest_khz := max(widest_khz, 1.2 * (high_mhz - low_mhz) * 1e3)):
        return f"{said}, though it is under {widest_khz:.0f} kHz"
    return ""


def missed_every_start(found: Mapping[str, Any], device: Device) -> bool:
    """Whether a short grid fell between the pauses, and says so, while the starts differ."""
    at_starts = device.preamble_s or device.overshoot_db or device.sag_db or device.rolling_code
    said = any("no transmission's start was seen" in note for note in found["notes"])
    brief = device.press_s and found["observed_s"] < 3 * device.press_s
    return bool(at_starts and said and brief)


def print_errors_and_cpu(found: list[Any]) -> None:
    """Of the outcomes of this campaign, or of the fault campaign."""
    for name in ("peak", "average"):
        errors_db = [each.errors_db[name] for each in found if name in each.errors_db] or [0]
        print(f"Error of the {name}: {min(errors_db):+.2f} to {max(errors_db):+.2f} dB")
    print(f"{sum(each.cpu_s for each in found):.0f} CPU s")
