"""Whole measurements of a simulated device, which is told what to radiate, on each analyzer."""

import tempfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import tomli_w

from threemeter.errors import ThreemeterError
from threemeter.inputs.plan import load_plan
from threemeter.jobs.connection import RunHooks, run_tasks
from threemeter.jobs.recompute import recompute
from threemeter.record.inputs import load_chamber, start_run
from threemeter.record.journal import History, Journal
from threemeter.validation.vectors import Check, look_up, within

#: Each analyzer, with one of the positioners.
BENCHES = {
    "keysight-x": "innco",
    "rohde-schwarz": "ets-2090",
    "rigol-dsa": "maturo",
    "siglent-ssa": "ets-emcenter",
}
_SCENARIO = {
    "antenna_factor_db": 17.0,
    "cable_loss_db": 3.0,
    "external_preamp": {"gain_db": 20.0},
    "device": {
        "frequency_mhz": 433.92,
        "carrier_offset_khz": 40.0,
        "horizontal_dbuv_m": 90.0,
        "vertical_dbuv_m": 84.0,
        "pulses_us": [[500.0, 1500.0]],
    },
}
_CORRECTIONS = [
    {"kind": "antenna-factor", "value_db": 17.0},
    {"kind": "cable-loss", "value_db": 3.0},
    {"kind": "preamp-gain", "value_db": 20.0, "max_output_dbm": 0.0},
]
_PLAN = {
    "rules": ["kdb447498-v06", "fcc-15.231"],
    "separation_mm": 5,
    "transmitter": [{"name": "Known device", "frequency_mhz": 433.92}],
    "measurement": {"orientations": ["flat"]},
}
#: Title, place in the result, value and tolerance. By hand from the scenario: the average is
#: 90 + 20 log 0.25, and the EIRP (10^(90/20) µV/m × 3 m)² / 30 Ω = 0.3 mW.
_FIGURES = (
    ("peak, horizontal, dBµV/m", "horizontal", 90.0, 0.5),
    ("peak, vertical, dBµV/m", "vertical", 84.0, 0.5),
    ("average, dBµV/m", "measurement.average_dbuv_m", 77.959, 0.5),
    ("pulse duty cycle", "measurement.pulse_duty_cycle", 0.25, 0.01),
    ("carrier, MHz", "measurement.carrier_mhz", 433.96, 0.01),
    ("EIRP, dBm", "eirp_dbm", -5.229, 0.5),
)
#: 0.3 mW is under 22.8 mW; 90 and 77.96 dBµV/m are under 100.8 and 80.8.
_VERDICTS = ("exempt", "pass")


def run_chamber(analyzer: str) -> Iterator[Check]:
    bench = f"{analyzer} with {BENCHES[analyzer]}"
    try:
        found = _measure(analyzer)
    except ThreemeterError as error:
        yield Check(f"{bench}: the measurement", "finished", error.cause, 0.0, False)
        return
    peaks = {row["polarization"]: row["peak_dbuv_m"] for row in found["measurement"]["readings"]}
    for title, path, expected, tolerance in _FIGURES:
        yield within(f"{bench}: {title}", expected, look_up(found | peaks, path), tolerance)
    for finding, verdict in zip(found["findings"], _VERDICTS, strict=True):
        name = f"{bench}: {finding['rule']}"
        yield Check(name, verdict, finding["verdict"], 0.0, finding["verdict"] == verdict)


def _measure(analyzer: str) -> dict[str, Any]:
    """As `measure` does it, through a run folder, but with no exhibit."""
    simulation = {**_SCENARIO, "analyzer": analyzer, "positioner": BENCHES[analyzer]}
    with tempfile.TemporaryDirectory() as name:
        plan_path, chamber_path = Path(name, "plan.toml"), Path(name, "chamber.toml")
        plan_path.write_text(tomli_w.dumps(_PLAN), encoding="utf-8")
        chamber = {"simulation": simulation, "correction": _CORRECTIONS}
        chamber_path.write_text(tomli_w.dumps(chamber), encoding="utf-8")
        chamber_file = load_chamber(chamber_path)
        folder = start_run(
            Path(name), analyzer, "measured", plan=plan_path, chamber=chamber_file, compared=[]
        )
        with closing(Journal(folder)) as journal:
            run_tasks(folder, journal, load_plan(plan_path), chamber_file, RunHooks(), History())
            journal.mark("measured")
        result, _ = recompute(folder)
    return dict(result.document["transmitters"][0])
