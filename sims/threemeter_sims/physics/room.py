"""The room: a device on a table, an antenna on a mast, and the path to the analyzer's input."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from threemeter_sims.device import Device, Interferer, Pause
from threemeter_sims.physics.arrays import Floats
from threemeter_sims.physics.keying import Keying
from threemeter_sims.physics.motor import Mechanics, Motor
from threemeter_sims.physics.pattern import Site, pattern_of
from threemeter_sims.scenario import Scenario

ROOT_MW_PER_UV = 1e-6 / math.sqrt(50 * 1e-3)
THERMAL_DBM_HZ = -174.0
TILT_DEG = {"horizontal": 0.0, "vertical": 90.0}
TABLE_SWAY_DEG = 1.0
MAST_SWAY_CM = 2.0


def compression(power_mw: Floats, one_db_mw: float) -> Floats:
    """The voltage gain of a stage that loses 1 dB when driven with `one_db_mw`."""
    return 1 / np.sqrt(1 + 0.259 * power_mw / one_db_mw)


Disturbance = Pause | Interferer


class Arrival(NamedTuple):
    """A signal at the analyzer's input while it is on. `order` multiplies its keying's tones."""

    keying: Keying
    order: int
    carrier_hz: float
    root_mw: Floats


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
        self._neighbours: list[tuple[Interferer, Keying]] = []
        for neighbour in scenario.neighbours:
            self.disturb(neighbour, 0.0)
        self.sweeps: list[SweepStart] = []
        self.watchers: list[Callable[[SweepStart], Disturbance | None]] = []
        self.place(scenario.device, 0.0)

    def place(self, device: Device, now_s: float) -> None:
        self.device = device
        self._since_s = self._battery_since_s = now_s
        self._fades_s = math.inf if device.fades_at_s is None else now_s + device.fades_at_s
        self.keying = Keying(device, now_s)
        if device.silent:
            self.keying.schedule.silence(-math.inf, math.inf)
        if device.stops_at_s is not None:
            self.keying.schedule.silence(now_s + device.stops_at_s, math.inf)
        self._own_neighbours = [_neighbour(device.interferer, now_s)] if device.interferer else []
        self.orient(self._orientation)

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
        scenario = self.scenario
        site = Site(scenario.distance_m, scenario.floor, scenario.surroundings)
        self.pattern = pattern_of(self.device, name, site)

    def antenna_factor_db(self, frequency_mhz: float) -> float:
        if self.scenario.antenna_factor_db is not None:
            return self.scenario.antenna_factor_db
        decades = math.log10(frequency_mhz / 433.92)
        return 16.5 + 18 * decades + 0.3 * math.sin(12 * decades)

    def cable_loss_db(self, frequency_mhz: float) -> float:
        if self.scenario.cable_loss_db is not None:
            return self.scenario.cable_loss_db
        return 2.3 * math.sqrt(frequency_mhz / 433.92)

    def carrier_hz(self, now_s: float) -> float:
        device = self.device
        drifted = min(max(now_s - self._since_s, 0.0) / device.drift_s, 1.0)
        offset_khz = device.carrier_offset_khz + drifted * device.drift_khz
        return device.frequency_mhz * 1e6 + offset_khz * 1e3

    def noise_mw_hz(self) -> float:
        """What an external preamp adds to the analyzer's own noise."""
        preamp = self.scenario.external_preamp
        if preamp is None:
            return 0.0
        return 10 ** ((THERMAL_DBM_HZ + preamp.noise_figure_db + preamp.gain_db) / 10)

    def knots_s(self, start_s: float, end_s: float) -> Floats:
        """Times close enough to interpolate between: about one for each degree or centimetre."""
        travel = max(motor.travel(start_s, end_s) for motor in (self.table, self.mast, self.boom))
        if self._fades_s < end_s:
            travel += 10 * (end_s - start_s)
        count = min(2 + math.ceil(travel), 2000)
        return start_s + np.arange(count) * ((end_s - start_s) / (count - 1))

    def arrivals(self, times_s: Floats, *, until_s: float | None = None) -> list[Arrival]:
        """All that sends between the first of these times and the last, or `until_s`."""
        start_s, end_s = float(times_s[0]), until_s or float(times_s[-1])
        place = self.table.path(times_s), self.mast.path(times_s), self.boom.path(times_s)
        found = []
        if self.keying.sends(start_s, end_s):
            field_uv_m = self.pattern.field_uv_m(*place)
            if self.device.battery_db_per_min or self._fades_s < end_s:
                field_uv_m *= 10 ** (-self.battery_loss_db(times_s) / 20)
            carrier_hz = self.carrier_hz(float(times_s[0] + times_s[-1]) / 2)
            root_mw = field_uv_m * self._path_gain(self.device.frequency_mhz)
            found.append(Arrival(self.keying, 1, carrier_hz, root_mw))
        for other, keying in (*self._own_neighbours, *self._neighbours):
            if keying.sends(start_s, end_s):
                dip = np.sin(place[1] / 70 + place[2] / 60 + other.frequency_mhz) ** 2
                field_uv_m = 10 ** ((other.field_dbuv_m - other.mast_db * dip) / 20)
                root_mw = field_uv_m * self._path_gain(other.frequency_mhz)
                found.append(Arrival(keying, 1, other.frequency_mhz * 1e6, root_mw))
        preamp = self.scenario.external_preamp
        if preamp is None or not found:
            return found
        one_db_mw = 10 ** ((preamp.compression_dbm + 1 - preamp.gain_db) / 10)
        input_mw = np.sum([each.root_mw**2 for each in found], axis=0)
        gain = 10 ** (preamp.gain_db / 20) * compression(input_mw, one_db_mw)
        return [each._replace(root_mw=each.root_mw * gain) for each in found]

    def _path_gain(self, frequency_mhz: float) -> float:
        loss_db = self.antenna_factor_db(frequency_mhz) + self.cable_loss_db(frequency_mhz)
        return ROOT_MW_PER_UV * 10 ** (-loss_db / 20)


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
