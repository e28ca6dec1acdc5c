"""Spurious emissions and timing of seeded devices, against the truth and an operator's routine.

    python -m benchmarks.spurious [--first 0] [--devices 100] [--out build/spurious]

Each device's outcome is a file in --out, and a finished one is skipped. So the benchmark can be
stopped, or split by --first among processes. `--devices 0` only sums up what is in --out.
"""

import argparse
import json
import math
import os
import sys
import tempfile
import time
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from unittest import mock

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

import threemeter
from tests.bench import write_plan, write_two_path_chamber
from threemeter.analysis.measurement import POLARIZATIONS
from threemeter.record.inputs import load_chamber
from threemeter.rules.fcc_15231 import RULE_B
from threemeter.sequence.bench import connect
from threemeter.sequence.positioners import Positioners
from threemeter.sequence.receiver import Receiver, View
from threemeter_sims import Scenario, random_device, simulated_chamber
from threemeter_sims.device import Interferer, Spur
from threemeter_sims.everyday import everyday_scenario
from threemeter_sims.scenario import Horn

CHANNELS_MHZ = (433.92, 315.0, 915.0)
ANALYZERS = (
    {"analyzer": "keysight-x"},
    {"analyzer": "rohde-schwarz", "analyzer_model": "FSW"},
    {"analyzer": "keysight-x", "trace_points": 601, "emi_fitted": False},
    {"analyzer": "rohde-schwarz"},
    {"analyzer": "siglent-ssa"},
)
KEYINGS = (
    {},
    {"modulation": "fsk"},
    {"pulses_us": ((500, 500),) * 7 + ((500, 62_500),)},  # 8 % in the worst 100 ms
    {"pulses_us": ((400, 800), (800, 400)) * 12 + ((400, 12_400),)},
    {"press_s": 12.0, "pause_s": 1.0, "pause_jitter": 0.5},
    {"pulses_us": ((300, 900), (300, 900), (900, 300)) * 8 + ((300, 9_300),)},
    {"pulses_us": ((250, 750),) * 20 + ((250, 19_750),)},
)
PRESCAN_S = 60.0  # the operator's, for each path and polarization
FINAL_READINGS_S = 5.0


def scenario(seed):
    """Most harmonics, up to three other spurs, and up to three ambient signals."""
    random = np.random.default_rng([seed, 16])
    uniform, channel_mhz = random.uniform, CHANNELS_MHZ[seed % 3]
    keying, hot_db = KEYINGS[seed % len(KEYINGS)], uniform(-8, 10)
    high_pass_mhz = 1300 if channel_mhz > 800 else 1000

    def spur(mhz, **keys):
        level_dbuv_m = RULE_B.limits_at(channel_mhz, mhz).lowest_dbuv_m + hot_db - uniform(0, 20)
        own = random_device(int(random.integers(1e9)), radius_cm=(4, 8)[seed // 3 % 2])
        return Spur(peak_dbuv_m=level_dbuv_m, dipoles=own.dipoles, **keys)

    spurs = [spur(n * channel_mhz, harmonic=n) for n in range(2, 11) if random.random() < 0.75]
    for _ in range(random.integers(0, 4)):
        mhz = math.exp(uniform(math.log(50), math.log(6 * channel_mhz)))
        # The chamber file gives the filter's loss in its pass band only.
        is_filtered = 1000 < mhz < high_pass_mhz
        if abs(mhz - channel_mhz * round(mhz / channel_mhz)) > 3 and not is_filtered:
            runs = "keyed" if random.random() < 0.25 else "always"
            spurs.append(spur(mhz, frequency_mhz=mhz, runs=runs))
    places_mhz = [uniform(88, 108), uniform(1805, 1825)][: random.integers(0, 3)]
    if spurs[-1].frequency_mhz and random.random() < 0.4:  # in the same point of a wide sweep
        places_mhz.append(spurs[-1].frequency_mhz + (0.5 if spurs[-1].frequency_mhz < 1e3 else 2.5))
    device = replace(
        random_device(seed, channel_mhz),
        peak_dbuv_m=uniform(75, 90),
        spurs=tuple(spurs),
        transmission_s=uniform(0.3, 7),
        **keying,
    )
    return replace(
        everyday_scenario(seed) if seed % 2 else Scenario(seed=seed),
        device=device,
        neighbours=tuple(
            Interferer(frequency_mhz=mhz, field_dbuv_m=uniform(40, 58), mast_db=uniform(0, 8))
            for mhz in places_mhz
        ),
        horn=Horn(high_pass_mhz=high_pass_mhz),
        analyzer_top_mhz=13_600,
        **ANALYZERS[seed % len(ANALYZERS)],
    )


def ignore(_):
    pass


def ours(sim, folder):
    """The result's transmitter, and the seconds of each step of the spurious test."""
    channel_mhz = sim.scenario.device.frequency_mhz
    plan = write_plan(folder, channel_mhz, tests=["fundamental", "spurious", "timing"])
    chamber = write_two_path_chamber(folder, sim)
    with mock.patch("threemeter.report.write_exhibit"):
        result = threemeter.measure(plan, chamber, folder / "runs", ask=sim.obey, clock=sim.clock)
    document, steps_s = result.to_dict(), Counter()
    lines = Path(document["run"], "journal.jsonl").read_text(encoding="utf-8").splitlines()
    began = [entry for entry in map(json.loads, lines) if entry["event"] == "began"]
    for entry, following in pairwise([*began, {"time_s": sim.clock.now()}]):
        if entry["activity"] == "spurious":
            steps_s[entry["title"].split()[0]] += following["time_s"] - entry["time_s"]
    return document["transmitters"][0], steps_s


def operator(sim, folder, frequencies_mhz):
    """The floor that an operator sees at each frequency, and the routine's time for one emission.

    That is, in each polarization: a turn at 1 m, back to the best angle, 1 to 4 m, and back to
    the best height. The carrier's maximum stands for the best.
    """
    chamber_file = load_chamber(folder / "chamber.toml")
    chamber, hooks = chamber_file.chamber, dict.fromkeys(("instruct", "log", "note"), ignore)
    carrier_mhz, floors_dbuv_m = sim.truth.carrier_mhz(), []
    offset_db = chamber_file.chain.path_at(carrier_mhz).offset_db(carrier_mhz, "vertical")
    carrier_dbm = sim.truth.maximum().field_dbuv_m - offset_db
    sim.switch_device(on=False)
    with connect(chamber, clock=sim.clock, files={}, **hooks) as bench:
        receiver = Receiver(bench.analyzer, ignore)
        for mhz in frequencies_mhz:
            path = chamber_file.chain.path_at(mhz)
            sim.fit_antenna(path.name)
            receiver.range_for(carrier_dbm + 4 if mhz < 1e3 else -math.inf)
            view = View(center_hz=mhz * 1e6, rbw_hz=1e5 if mhz < 1e3 else 1e6, sweep_time_s=0.5)
            floors_dbuv_m.append(receiver.noise_ceiling_dbm(view) + path.offset_db(mhz, "vertical"))
        axes = Positioners(bench.turntable, bench.mast, sim.clock, chamber.settle_s, ignore)
        axes.polarize("vertical")
        start_s = sim.clock.now()
        for polarization in POLARIZATIONS:
            best = sim.truth.maximum(polarization)
            axes.polarize(polarization)
            start_deg = 0 if axes.position[0] <= 180 else 360
            for azimuth_deg in (start_deg, 360 - start_deg, best.azimuth_deg):
                axes.move((azimuth_deg, 100))
            for height_cm in (400, best.height_cm):
                axes.move((best.azimuth_deg, height_cm))
        return floors_dbuv_m, sim.clock.now() - start_s + FINAL_READINGS_S


def true_margin_db(channel_mhz, spur):
    """The quasi-peak is taken to equal the peak, which flatters no pass."""
    _, quasi_peak, average, peak = RULE_B.limits_at(channel_mhz, spur.frequency_mhz)
    margins = [] if quasi_peak is None else [quasi_peak - spur.peak_dbuv_m]
    if average is not None:
        margins.append(min(average - spur.average_dbuv_m, peak - spur.peak_dbuv_m))
    return max(margins)


def is_same(row, spur):
    return abs(row["frequency_mhz"] - spur.frequency_mhz) < 0.25 + 1.5e-4 * spur.frequency_mhz


def trial(seed):
    drawn, started_s = scenario(seed), time.process_time()
    channel_mhz = drawn.device.frequency_mhz
    with simulated_chamber(drawn, virtual_time=True) as sim, tempfile.TemporaryDirectory() as name:
        try:
            transmitter, steps_s = ours(sim, Path(name))
        except threemeter.MeasurementError as error:
            return {"seed": seed, "refused": error.cause}
        true = sim.truth.spurs()
        floors, routine_s = operator(sim, Path(name), [spur.frequency_mhz for spur in true])
    measurement = transmitter["measurement"]
    rows = [row for row in measurement["emissions"] if not row["below_noise"]]
    spurs = []
    for spur, floor_dbuv_m in zip(true, floors, strict=True):
        row = next((row for row in rows if is_same(row, spur)), None)
        spurs.append(
            {
                "mhz": spur.frequency_mhz,
                "margin_db": true_margin_db(channel_mhz, spur),
                "over_floor_db": spur.peak_dbuv_m - floor_dbuv_m,
                "error_db": row and row["peak_dbuv_m"] - spur.peak_dbuv_m,
                "average_error_db": row
                and row["average_dbuv_m"]
                and row["average_dbuv_m"] - spur.average_dbuv_m,
            }
        )
    visible = [spur for spur in spurs if spur["over_floor_db"] >= 6]
    maximised = max(sum(spur["margin_db"] <= 20 for spur in visible), min(len(visible), 6))
    return {
        "seed": seed,
        "spurs": spurs,
        "invented": [
            (row["frequency_mhz"], row["upper_bound"])
            for row in rows
            if not any(is_same(row, spur) for spur in true)
        ],
        "verdicts": {one["test"]: one["verdict"] for one in transmitter["findings"][1:]},
        "transmission_s": drawn.device.transmission_s,
        "timing_error_s": measurement["timing"]["transmission_s"] - drawn.device.transmission_s,
        "steps_s": steps_s,
        "maximised": maximised,
        "routine_s": 2 * len(POLARIZATIONS) * PRESCAN_S + maximised * routine_s,
        "cpu_s": time.process_time() - started_s,
    }


def sum_up(outcomes):
    """Prints the figures, and gives whether any is out of bounds."""
    refused = {each["seed"]: each["refused"] for each in outcomes if "refused" in each}
    runs = [each for each in outcomes if "refused" not in each]
    near = [(r["seed"], spur) for r in runs for spur in r["spurs"] if spur["margin_db"] <= 20]
    visible = [(seed, spur) for seed, spur in near if spur["over_floor_db"] >= 6]
    missed = [(seed, round(spur["mhz"])) for seed, spur in visible if spur["error_db"] is None]
    found = [(seed, spur) for seed, spur in visible if spur["error_db"] is not None]
    clear = [(seed, spur) for seed, spur in found if spur["over_floor_db"] >= 15]
    off = [
        (n, round(s["mhz"]), round(s["error_db"], 1)) for n, s in clear if abs(s["error_db"]) > 1
    ]
    invented = [(run["seed"], *row) for run in runs for row in run["invented"]]
    wrong = {"pass": [], "fail": []}
    for run in runs:
        margins = {
            "spurious": min(spur["margin_db"] for spur in run["spurs"]),
            "timing": 5 - run["transmission_s"],
        }
        for test, margin in margins.items():
            if (verdict := run["verdicts"][test]) == ("fail" if margin >= 0 else "pass"):
                wrong[verdict].append((run["seed"], test, round(margin, 2)))
    steps_s = sum((Counter(run["steps_s"]) for run in runs), Counter())
    ratio = steps_s.total() / sum(run["routine_s"] for run in runs)
    ratios = [sum(run["steps_s"].values()) / run["routine_s"] for run in runs]

    def spread(values):
        return " / ".join(
            f"{one:+.2f}" for one in np.percentile(values or [0], [0, 5, 50, 95, 100])
        )

    print(
        f"{len(outcomes)} devices. Refused: {refused}\n"
        f"Spurious verdicts: {dict(Counter(run['verdicts']['spurious'] for run in runs))}\n"
        f"False passes (seed, test, true margin): {wrong['pass']}. False fails: {wrong['fail']}\n"
        f"Invented (seed, MHz, called an upper bound): {invented}\n"
        f"Missed, of {len(visible)} within 20 dB of the limit and 6 dB over the floor: {missed}\n"
        f"Over 1 dB off, of {len(clear)} that are 15 dB over it: {off}\n"
        "Least / 5 % / median / 95 % / most:\n"
        f"  their peak's error, dB: {spread([s['error_db'] for _, s in clear])}\n"
        f"  their average's: {spread([e for _, s in clear if (e := s['average_error_db'])])}\n"
        f"  the peak's, of all found: {spread([s['error_db'] for _, s in found])}\n"
        f"  the timing's, s: {spread([run['timing_error_s'] for run in runs])}\n"
        f"  time ÷ routine: {spread(ratios)}\n"
        f"Seconds: {', '.join(f'{step} {s / len(runs):.0f}' for step, s in steps_s.items())}; "
        f"{steps_s.total() / len(runs):.0f} in all, {ratio:.2f} of the routine, in which the "
        f"operator maximises {np.mean([run['maximised'] for run in runs]):.1f} emissions\n"
        f"{np.mean([run['cpu_s'] for run in runs]):.1f} CPU s a device"
    )
    is_wrong = refused or wrong["pass"] or invented or missed or len(off) > 0.01 * len(clear)
    return bool(is_wrong or ratio > 0.6)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--devices", type=int, default=100)
    parser.add_argument("--out", type=Path, default=Path("build/spurious"))
    given = parser.parse_args()
    given.out.mkdir(parents=True, exist_ok=True)
    for seed in range(given.first, given.first + given.devices):
        if not (path := given.out / f"{seed:06}.json").exists():
            path.with_suffix(".part").write_text(json.dumps(trial(seed)), encoding="utf-8")
            path.with_suffix(".part").replace(path)
    paths = sorted(given.out.glob("*.json"))
    return int(sum_up([json.loads(path.read_text(encoding="utf-8")) for path in paths]))


if __name__ == "__main__":
    sys.exit(main())
