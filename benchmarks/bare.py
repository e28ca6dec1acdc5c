"""The fundamental's sequence on the simulator's room and motors alone, at a third of the cost.

There are no links, drivers or keying, and the carrier is known. Bandwidth and duty are left out.
"""

import math
from types import SimpleNamespace
from unittest import mock

import numpy as np

from threemeter.analysis.measurement import POLARIZATIONS
from threemeter.analysis.readings import PeakRead
from threemeter.inputs.method import Method
from threemeter.sequence.carrier import Carrier
from threemeter.sequence.fundamental import FundamentalTest
from threemeter.sequence.positioners import Positioners
from threemeter.sequence.priors import Site
from threemeter.sequence.receiver import Receiver
from threemeter.sequence.session import Eut, Session
from threemeter_drivers.interface import AxisState, Sweep
from threemeter_sims.physics.room import TILT_DEG, Room

QUERY_S, SETTLE_S, POINT_S = 0.005, 1.0, 0.04
FIELD_TO_DBM, NOISE_DBM_HZ = -125.0, -152.0


class Clock:
    now_s = 0.0

    def now(self):
        return self.now_s

    def sleep(self, seconds):
        self.now_s += max(seconds, 0)


class Axis:
    manual = False

    def __init__(self, motor, limits, clock, boom=None):
        self.motor, self.limits, self.clock, self.boom = motor, limits, clock, boom

    def go(self, target):
        self.clock.sleep(3 * QUERY_S)
        self.motor.go(self.clock.now(), target)

    def poll(self):
        self.clock.sleep(QUERY_S)
        position = self.motor.position(self.clock.now())
        near = abs(position - self.motor.target) <= 1
        return AxisState(position, near and not self.motor.running(self.clock.now()))

    def stop(self):
        self.motor.stop(self.clock.now())

    def polarization(self):
        return next(name for name, deg in TILT_DEG.items() if deg == self.boom.target)

    def polarize(self, polarization):
        self.boom.go(self.clock.now(), TILT_DEG[polarization])
        self.clock.sleep(self.boom.arrival_s - self.clock.now() + 0.1)


class Analyzer:
    def __init__(self, room, clock):
        self.room, self.pattern, self.clock = room, room.pattern, clock
        self.random = np.random.default_rng(room.scenario.seed)

    def configure(self, setup):
        self.setup = setup
        return setup

    def start(self):
        self.clock.sleep(QUERY_S)
        if self.setup.trigger_dbm is not None:
            self.clock.sleep(-self.clock.now() % self.room.device.burst_interval_s)
        self.started_s = self.clock.now()

    def finish(self, _patience_s=None):
        room, setup = self.room, self.setup
        self.clock.sleep(self.started_s + setup.sweep_time_s - self.clock.now())
        self.clock.sleep(3 * QUERY_S)
        count = math.ceil(setup.sweep_time_s / POINT_S)
        times_s = self.started_s + (np.arange(count) + 0.5) / count * setup.sweep_time_s
        noise = 10 ** ((NOISE_DBM_HZ + setup.attenuation_db) / 20) * math.sqrt(setup.rbw_hz)
        volts = np.full(count, noise)
        if setup.detector == "peak":
            place = (motor.path(times_s) for motor in (room.table, room.mast, room.boom))
            signal = self.pattern.field_uv_m(*place) * 10 ** (FIELD_TO_DBM / 20)
            volts = signal + noise * self.random.normal(2.5, 0.25, count)
        levels_dbm = 20 * np.log10(volts)[np.arange(setup.points) * count // setup.points]
        return Sweep(levels_dbm, setup, self.started_s, overload=False)


class DeafReceiver(Receiver):
    def finish(self, _parts=1):
        return super().finish()


def ignore(_):
    pass


def bench(scenario):
    """Its room, axes and receiver."""
    room, clock = Room(scenario), Clock()
    table = Axis(room.table, scenario.table_limits_deg, clock)
    mast = Axis(room.mast, scenario.mast_limits_cm, clock, room.boom)
    axes = Positioners(table, mast, clock, SETTLE_S, ignore)
    return room, axes, DeafReceiver(Analyzer(room, clock), ignore)


def measure(scenario, emit=ignore, **method):
    """One orientation. Gives the room, the peak readings and the time."""
    room, axes, receiver = bench(scenario)
    device, plan = scenario.device, Method(duty="prompt", **method)
    carrier = Carrier(*[device.frequency_mhz * 1e6] * 2, device.burst_interval_s or 0.01)
    session = Session(axes, receiver, plan, emit, [], searches=2)
    linear_dbm = dict.fromkeys(POLARIZATIONS, math.inf)
    eut = Eut(name="", site=Site(device.frequency_mhz, 3.0), highest_linear_dbm=linear_dbm)
    with mock.patch("threemeter.sequence.fundamental.find_carrier", return_value=carrier):
        FundamentalTest(session, eut, "X").measure()
    peaks = {step.polarization: step for step in session.steps(PeakRead, "")}
    return SimpleNamespace(room=room, peaks=peaks, seconds=axes.clock.now())


def misses_db(pattern, places):
    """Below the device's true maximum, and below its own in the worse polarization."""
    fields, maxima = [], []
    for name, place in places.items():
        field_uv_m = pattern.field_uv_m(*np.array([[*place, TILT_DEG[name]]]).T)
        fields.append(20 * math.log10(field_uv_m[0]))
        maxima.append(pattern.maximum(name).field_dbuv_m)
    return {"miss_db": max(maxima) - max(fields), "worse_db": max(np.subtract(maxima, fields))}


def places(run):
    return {name: (peak.azimuth_deg, peak.height_cm) for name, peak in run.peaks.items()}
