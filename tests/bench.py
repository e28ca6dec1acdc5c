"""Measuring a simulated chamber on its virtual clock, as a lab's own test would."""

import tomllib
from contextlib import contextmanager

import tomli_w

import threemeter
from threemeter_config import FULL_DEMO_CHAMBER
from threemeter_sims import simulated_chamber


def write_plan(folder, frequency_mhz=433.92, top=None, **method):
    plan = {
        "separation_mm": 5,
        "rules": ["kdb447498-v06", "fcc-15.231"],
        **(top or {}),
        "transmitter": [{"name": "Fob", "frequency_mhz": frequency_mhz}],
        "measurement": {"orientations": ["flat"], **method},
    }
    path = folder / "plan.toml"
    path.write_text(tomli_w.dumps(plan), encoding="utf-8")
    return path


def write_chamber(folder, sim, **changes):
    """The simulator's own chamber file. A change that is a table is merged into that table."""
    chamber = tomllib.loads(sim.chamber_toml())
    for key, value in changes.items():
        chamber[key] = {**chamber.get(key, {}), **value} if isinstance(value, dict) else value
    path = folder / "chamber.toml"
    path.write_text(tomli_w.dumps(chamber), encoding="utf-8")
    return path


def write_two_path_chamber(folder, sim):
    """With the full demo's bilog and horn, each of which the operator must fit."""
    paths = tomllib.loads(FULL_DEMO_CHAMBER.read_text(encoding="utf-8"))["path"]
    for correction in (one for path in paths for one in path["correction"] if "file" in one):
        correction["file"] = str(FULL_DEMO_CHAMBER.parent / correction["file"])
    return write_chamber(folder, sim, correction=[], path=paths)


@contextmanager
def virtual_chamber(scenario=None):
    """On the way out, no motor may run and nothing unsafe may have been asked."""
    with simulated_chamber(scenario, virtual_time=True) as sim:
        try:
            yield sim
        finally:
            assert not sim.truth.motors_running()
            assert sim.truth.violations() == []


def measure_in(sim, folder, *, ask=None, chamber=None, top=None, **method):
    """The first transmitter's `measurement`."""
    plan = write_plan(folder, sim.scenario.device.frequency_mhz, top, **method)
    chamber_file = write_chamber(folder, sim, **(chamber or {}))
    result = threemeter.measure(plan, chamber_file, folder / "runs", ask=ask, clock=sim.clock)
    return result.to_dict()["transmitters"][0]["measurement"]
