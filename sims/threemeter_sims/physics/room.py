"""The room: a device on a table, an antenna on a mast, and the path to the analyzer's input."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from threemeter_sims.device import Device, Habits, Interferer, Pause
from threemeter_sims.physics.arrays import Floats
from threemeter_sims.physics.keying import Keying
from threemeter_sims.physics.motor import Mechanics, Motor
from threemeter_sims.physics.paths import Arrival, BilogPath, HornPath
from threemeter_sims.physics.pattern import Pattern
from threemeter_sims.physics.schedule import Schedule
from threemeter_sims.physics.sources import Source, spur_source
from threemeter_sims.scenario import Scenario

TILT_DEG = {"horizontal": 0.0, "vertical": 90.0}
TABLE_SWAY_DEG = 1.0
MAST_SWAY_CM = 2.0
HORN_FROM_HZ = 1e9
SPUR_REACH_HZ = 20e6
BRIEF_PRESS_S = 0.5


Disturbance = Pause | Interferer


class SweepStart(NamedTuple):
    """A single sweep, as it is armed. The first has the number 0."""

    number: int
    time_s: float
    center_hz: float
    span_hz: float
    rbw_hz: float
    sweep_s: float
    detector: str
    moving: bool


class Room:
    """Everything outside the instruments. Signals leave it as amplitudes in √mW."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.violations: list[str] = []
        azimuth_deg = _start(scenario.start_azimuth_deg, 0.0, scenario.table_limits_deg)
        height_cm = _start(scenario.start_height_cm, 100.0, scenario.mast_limits_cm)
        table, mast = _mechanics(scenario)
        self.table = Motor(azimuth_deg, scenario.table_speed_deg_s, table)
        self.mast = Motor(height_cm, scenario.mast_speed_cm_s, mast)
        boom = Mechanics(late_start_s=min(scenario.late_start_s, scenario.flip_s / 2))
        flip_deg_s = 90 / max(scenario.flip_s - boom.late_start_s, 1e-6)
        self.boom = Motor(TILT_DEG[scenario.start_polarization], flip_deg_s, boom)
        self._orientation = "X"
        self.bilog = self.path = BilogPath(scenario)
        self.horn = HornPath(scenario, scenario.horn) if scenario.horn else None
        self._neighbours: list[tuple[Interferer, Keying]] = []
        for neighbour in scenario.neighbours:
            self.disturb(neighbour, 0.0)
        self.sweeps: list[SweepStart] = []
        self.watchers: list[Callable[[SweepStart], Disturbance | None]] = []
        self.place(scenario.device, 0.0)

    def place(self, device: Device, now_s: float) -> None:
        self.device = device
        self._most_mw: dict[tuple[BilogPath, str, int], float] = {}
        self._since_s = self._battery_since_s = now_s
        self._fades_s = math.inf if device.fades_at_s is None else now_s + device.fades_at_s
        self.keying = Keying(device, now_s)
        if device.silent:
            self.keying.schedule.silence(-math.inf, math.inf)
        if device.stops_at_s is not None:
            self.keying.schedule.silence(now_s + device.stops_at_s, math.inf)
        self._own_neighbours = [_neighbour(device.interferer, now_s)] if device.interferer else []
        self._power = Schedule(Habits(), now_s)
        self._carrier = Source(device, self.keying, 1)
        self.spurs = [spur_source(device, spur, self.keying, self._power) for spur in device.spurs]

    def switch(self, now_s: float, *, on: bool) -> None:
        self._power.switch(now_s, on=on)
        self.keying.schedule.switch(now_s, on=on)

    def press_once(self, now_s: float, after_s: float) -> None:
        usual_s = math.inf if self.device.burst_interval_s else BRIEF_PRESS_S
        length_s = 0.0 if self.device.silent else self.device.transmission_s or usual_s
        self.keying.schedule.press_once(now_s, now_s + after_s, now_s + after_s + length_s)

    def disturb(self, disturbance: Disturbance, now_s: float) -> None:
        """Add a pause or a foreign signal, whose times count from now."""
        if isinstance(disturbance, Pause):
            start_s = now_s + disturbance.at_s
            self.keying.schedule.silence(start_s, start_s + disturbance.for_s)
        else:
            self._neighbours.append(_neighbour(disturbance, now_s))

    def fit_battery(self, now_s: float) -> None:
        """A sound cell: it runs down as the last one did, but does not fail."""
        self._battery_since_s, self._fades_s = now_s, math.inf

    def notice(self, sweep: SweepStart) -> None:
        self.sweeps.append(sweep)
        for watcher in self.watchers:
            if (disturbance := watcher(sweep)) is not None:
                self.disturb(disturbance, sweep.time_s)

    def battery_loss_db(self, times_s: Floats) -> Floats:
        device = self.device
        faded = np.minimum(np.maximum(times_s - self._fades_s, 0.0) / device.fade_s, 1.0)
        minutes = np.maximum(times_s - self._battery_since_s, 0.0) / 60
        return device.fade_db * faded + device.battery_db_per_min * minutes

    def orient(self, name: str) -> None:
        self._orientation = name

    @property
    def pattern(self) -> Pattern:
        """Of the carrier, on the broadband antenna."""
        return self._carrier.pattern(self._orientation, self.bilog)

    def spur_pattern(self, spur: Source) -> Pattern:
        """On the path that is meant for it."""
        is_high = spur.radiator.frequency_mhz * 1e6 > HORN_FROM_HZ
        return spur.pattern(self._orientation, self.horn if self.horn and is_high else self.bilog)

    def path_at(self, tuned_hz: float) -> BilogPath:
        if self.horn and self.scenario.horn and self.scenario.horn.switched:
            return self.horn if tuned_hz > HORN_FROM_HZ else self.bilog
        return self.path

    def carrier_hz(self, now_s: float) -> float:
        device = self.device
        drifted = min(max(now_s - self._since_s, 0.0) / device.drift_s, 1.0)
        offset_khz = device.carrier_offset_khz + drifted * device.drift_khz
        return device.frequency_mhz * 1e6 + offset_khz * 1e3

    def knots_s(self, start_s: float, end_s: float) -> Floats:
        """Times close enough to interpolate between: about one for each degree or centimetre."""
        travel = max(motor.travel(start_s, end_s) for motor in (self.table, self.mast, self.boom))
        if self._fades_s < end_s:
            travel += 10 * (end_s - start_s)
        count = min(2 + math.ceil(travel), 2000)
        return start_s + np.arange(count) * ((end_s - start_s) / (count - 1))

    def most_mw(self, center_hz: float) -> float:
        """A bound on the sum of all `arrivals`, which is far quicker to compute."""
        path = self.path_at(center_hz)
        key = (path, self._orientation, len(self._neighbours))
        if key not in self._most_mw:
            rise = 10 ** (max(-self.device.fade_db, 0) / 20)
            fields = [
                (
                    one.pattern(self._orientation, path).most_uv_m() * rise,
                    one.radiator.frequency_mhz,
                )
                for one in (self._carrier, *self.spurs)
            ]
            for other, _ in (*self._own_neighbours, *self._neighbours):
                fields.append((10 ** (other.field_dbuv_m / 20), other.frequency_mhz))
            input_mw = sum((uv_m * path.root_mw_per_uv_m(mhz)) ** 2 for uv_m, mhz in fields)
            gain = 10 ** (path.preamp.gain_db / 10) if path.preamp else 1.0
            self._most_mw[key] = 1.5 * gain * input_mw  # with the preamplifier's harmonics
        return self._most_mw[key]

    def arrivals(
        self, times_s: Floats, center_hz: float, span_hz: float, until_s: float | None = None
    ) -> list[Arrival]:
        """All that sends between the first of these times and the last, or `until_s`.

        Spurs are too weak to matter outside the span, and are left out there.
        """
        start_s, end_s = float(times_s[0]), until_s or float(times_s[-1])
        place = self.table.path(times_s), self.mast.path(times_s), self.boom.path(times_s)
        carrier_hz = self.carrier_hz(float(times_s[0] + times_s[-1]) / 2)
        path, found = self.path_at(center_hz), []
        for source in (self._carrier, *self.spurs):
            own_hz = source.frequency_hz(carrier_hz)
            is_near = abs(own_hz - center_hz) < span_hz / 2 + SPUR_REACH_HZ
            if (is_near or source is self._carrier) and source.keying.sends(start_s, end_s):
                field_uv_m = source.pattern(self._orientation, path).field_uv_m(*place)
                if self.device.battery_db_per_min or self._fades_s < end_s:
                    field_uv_m *= 10 ** (-self.battery_loss_db(times_s) / 20)
                root_mw = field_uv_m * path.root_mw_per_uv_m(source.radiator.frequency_mhz)
                found.append(Arrival(source.keying, source.harmonic or 0, own_hz, root_mw))
        for other, keying in (*self._own_neighbours, *self._neighbours):
            if keying.sends(start_s, end_s):
                dip = np.sin(place[1] / 70 + place[2] / 60 + other.frequency_mhz) ** 2
                field_uv_m = 10 ** ((other.field_dbuv_m - other.mast_db * dip) / 20)
                root_mw = field_uv_m * path.root_mw_per_uv_m(other.frequency_mhz)
                found.append(Arrival(keying, 1, other.frequency_mhz * 1e6, root_mw))
        return path.delivered(found)


def _mechanics(scenario: Scenario) -> tuple[Mechanics, Mechanics]:
    """Of the table and of the mast."""
    both = Mechanics(
        late_start_s=scenario.late_start_s,
        settling_s=scenario.settling_s,
        slips_at_s=scenario.slips_at_s,
        readout_lag_s=scenario.readout_lag_s,
        readout_period_s=scenario.readout_period_s,
        readout_step=scenario.readout_step,
    )
    table = replace(
        both,
        sway=TABLE_SWAY_DEG,
        ramp_s=scenario.table_ramp_s,
        backlash=scenario.table_backlash_deg,
        slip=scenario.table_slip,
        coast=scenario.table_coast_deg,
    )
    mast = replace(
        both,
        sway=MAST_SWAY_CM,
        ramp_s=scenario.mast_ramp_s,
        backlash=scenario.mast_backlash_cm,
        slip=scenario.mast_slip,
    )
    return table, mast


def _neighbour(other: Interferer, now_s: float) -> tuple[Interferer, Keying]:
    start_s = now_s + (other.at_s or 0.0)
    keying = Keying(other, start_s)
    if other.at_s is not None or other.for_s is not None:
        keying.schedule.silence(-math.inf, start_s)
    if other.for_s is not None:
        keying.schedule.silence(start_s + other.for_s, math.inf)
    return other, keying


def _start(given: float | None, usual: float, limits: tuple[float, float]) -> float:
    return given if given is not None else min(max(usual, limits[0]), limits[1])
