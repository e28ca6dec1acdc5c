from pathlib import Path

import pytest

from threemeter.analysis.readings import Sample
from threemeter.events import Began
from threemeter.inputs.plan import parse_plan
from threemeter.jobs.live_levels import LiveLevels
from threemeter.record.inputs import chamber_from


def test_a_live_margin_is_for_the_distance_of_the_receive_path():
    """-30 dBm and 10 dB/m are 86.99 dBµV/m at 10 m, so 97.45 at 3 m. The peak limit is 100.83."""
    antenna = {"kind": "antenna-factor", "value_db": 10}
    path = {"name": "far", "range_mhz": [30, 1000], "distance_m": 10, "correction": [antenna]}
    chamber = chamber_from({"distance_m": 3, "path": [path]}, Path("chamber.toml"))
    plan = parse_plan({"frequency_mhz": 433.92, "rules": "fcc-15.231"}, "plan")
    place = {"transmitter": "433.92 MHz", "orientation": "X", "polarization": "vertical"}
    step = Began(activity="search", title="", time_s=0, done=0, total=2, **place)
    view = LiveLevels(plan, chamber, step, [], [Sample(0, 0, 100, -30)]).view()
    assert view["limits"][0]["margin_db"] == pytest.approx(3.38, abs=0.005)
