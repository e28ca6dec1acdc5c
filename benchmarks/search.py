"""The search against the usual routine and a grid: how far off the maximum, in how much time.

    python -m benchmarks.search [--devices 200] [--mhz 433.92 315 915] [--jobs 2]

All three run through the same drivers against the simulated chamber, on its virtual clock.
"""

import argparse
import math
import os
import tomllib
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from itertools import pairwise

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from threemeter.analysis.measurement import POLARIZATIONS
from threemeter.analysis.readings import PeakRead
from threemeter.events import Began
from threemeter.inputs.chamber import parse_chamber
from threemeter.inputs.method import Method
from threemeter.sequence.bench import connect
from threemeter.sequence.fundamental import Fundamental
from threemeter.sequence.peak import read_peak
from threemeter.sequence.positioners import Positioners
from threemeter.sequence.priors import Site
from threemeter.sequence.receiver import Receiver
from threemeter.sequence.route import Leg
from threemeter.sequence.scanner import LevelScanner
from threemeter.sequence.search import step_through
from threemeter.sequence.session import Eut, Session
from threemeter.sequence.tuning import find_carrier
from threemeter_sims import Scenario, random_device, simulated_chamber

CHAMBER_TIME = ("search", "peak")


def ignore(_):
    pass


@contextmanager
def session_with(seed, mhz, emit=ignore):
    device = random_device(seed, mhz, radius_cm=(5, 15)[seed % 2])
    with simulated_chamber(Scenario(seed=seed, device=device), virtual_time=True) as sim:
        chamber = parse_chamber(tomllib.loads(sim.chamber_toml()), "benchmark")
        with connect(chamber, clock=sim.clock, instruct=ignore, log=ignore, note=ignore) as bench:
            positioners = Positioners(
                bench.turntable, bench.mast, sim.clock, chamber.settle_s, ignore
            )
            yield sim, Session(positioners, Receiver(bench.analyzer, ignore), Method(), emit, [], 2)


def misses_db(sim, positions):
    """Below each polarization's true maximum, and last below the device's."""
    fields = {name: sim.truth.field_dbuv_m(name, *positions[name]) for name in POLARIZATIONS}
    each = [sim.truth.maximum(name).field_dbuv_m - field for name, field in fields.items()]
    return [*each, sim.truth.maximum().field_dbuv_m - max(fields.values())]


def ours(seed, mhz):
    events = []
    with session_with(seed, mhz, events.append) as (sim, session):
        linear_dbm = dict.fromkeys(POLARIZATIONS, math.inf)
        subject = Eut(name="", site=Site(mhz, 3.0), highest_linear_dbm=linear_dbm)
        Fundamental(session, subject, "flat").measure()
        marks = [(e.activity, e.time_s) for e in events if isinstance(e, Began)]
        seconds = Counter()
        for (activity, start_s), (_, end_s) in pairwise([*marks, ("", sim.clock.now())]):
            seconds[activity] += end_s - start_s
        peaks = [event for event in events if isinstance(event, PeakRead)]
        positions = {peak.polarization: (peak.azimuth_deg, peak.height_cm) for peak in peaks}
        return misses_db(sim, positions), seconds


def routine(scanner, positioners):
    """A turn at 1 m, back to the best angle, 1 to 4 m, back to the best height."""
    start_deg = 0 if positioners.position[0] <= 180 else 360
    positioners.move((start_deg, 100))
    scanner.travel(Leg.to((360 - start_deg, 100)))
    best = max(scanner.samples, key=lambda sample: sample.level_dbm)
    positioners.move((best.azimuth_deg, 100))
    scanner.travel(Leg.to((best.azimuth_deg, 400)))
    best = max(scanner.samples, key=lambda sample: sample.level_dbm)
    scanner.visit((best.azimuth_deg, best.height_cm))


def grid(scanner, positioners):
    step_through(scanner, range(0, 360, 15), range(100, 401, 50), by_rows=True)


def baseline(method, seed, mhz):
    with session_with(seed, mhz) as (sim, session):
        positioners, receiver = session.positioners, session.receiver
        carrier = find_carrier(receiver, positioners, mhz * 1e6, None)
        start_s, positions = sim.clock.now(), {}
        for polarization in POLARIZATIONS:
            positioners.polarize(polarization)
            scanner = LevelScanner(positioners, receiver, carrier, ignore)
            method(scanner, positioners)
            read_peak(receiver, carrier, scanner.samples[-1].level_dbm)
            positions[polarization] = positioners.position
        return misses_db(sim, positions), Counter(search=sim.clock.now() - start_s)


def one_device(seed, mhz):
    return ours(seed, mhz), baseline(routine, seed, mhz), baseline(grid, seed, mhz)


def report(mhz, outcomes):
    names = ("Threemeter", "Usual routine", "Grid")
    methods = dict(zip(names, zip(*outcomes, strict=True), strict=True))
    times_s = {
        name: np.mean([sum(seconds[key] for key in CHAMBER_TIME) for _, seconds in runs])
        for name, runs in methods.items()
    }
    for name, runs in methods.items():
        missed = np.maximum([misses for misses, _ in runs], 0)
        cells = [
            " / ".join(f"{figure:.2f}" for figure in np.percentile(values, [95, 99, 100]))
            for values in (missed[:, 2], missed[:, :2].max(axis=1))
        ]
        ratio = times_s["Threemeter"] / times_s[name]
        print(f"| {mhz:g} | {name} | {' | '.join(cells)} | {times_s[name]:.0f} | {ratio:.2f} |")
    spent = sum((seconds for _, seconds in methods["Threemeter"]), Counter())
    parts = ", ".join(
        f"{activity} {total / len(outcomes):.1f}" for activity, total in spent.items()
    )
    print(f"Mean seconds at {mhz:g} MHz: {parts}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--devices", type=int, default=200)
    parser.add_argument("--mhz", type=float, nargs="+", default=[433.92, 315, 915])
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    print("Misses in dB: 95 % / 99 % / worst of the devices.")
    print("| MHz | Method | Device's maximum | Worse polarization | Seconds | Ours ÷ this |")
    with ProcessPoolExecutor(options.jobs) as pool:
        for mhz in options.mhz:
            seeds = range(options.devices)
            report(mhz, list(pool.map(one_device, seeds, [mhz] * len(seeds))))


if __name__ == "__main__":
    main()
