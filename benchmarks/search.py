"""The search against the usual routine: how far off the maximum, in how much chamber time.

    python -m benchmarks.search [--case everyday] [--first 1000] [--devices 500] [--out DIR]

Each device's outcome is a file in --out, and a finished one is skipped. So the benchmark can be
stopped, or split by --first among processes. `--devices 0` only sums up all cases in --out.
"""

import argparse
import json
import os
import sys
import tempfile
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from unittest import mock

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

import threemeter
from benchmarks import bare
from tests.bench import write_chamber, write_plan
from threemeter.analysis.measurement import POLARIZATIONS
from threemeter.analysis.reduction import NOTED_GAIN_DB
from threemeter.errors import SignalError
from threemeter.sequence.carrier import Carrier
from threemeter.sequence.positioners import Leg
from threemeter.sequence.scanner import LevelScanner
from threemeter_sims import Scenario, random_device, simulated_chamber
from threemeter_sims.everyday import everyday_scenario
from threemeter_sims.physics.room import Room

ROUTINE_EXTRA_S = 15.0  # for its carrier, duty and bandwidth
WARNING = "had ruled out"


def ideal(seed):
    return Scenario(seed=seed, device=random_device(seed, radius_cm=(5, 15)[seed % 2]))


def late(seed):
    """A quick table with 2° of backlash, read 200 to 500 ms late in whole degrees."""
    return replace(
        everyday_scenario(seed),
        table_speed_deg_s=(12, 20, 30)[seed % 3],
        table_ramp_s=seed % 2,
        table_backlash_deg=2,
        readout_lag_s=0.2 + 0.1 * (seed // 2 % 4),
        readout_step=1,
    )


def sensor(seed):
    scenario = everyday_scenario(seed)
    device = replace(scenario.device, burst_s=0.1, burst_interval_s=10, phase_s=seed % 10)
    return replace(scenario, device=device)


CASES = {
    "everyday": everyday_scenario,
    "search-alone": everyday_scenario,
    "ideal": ideal,
    "everyday-315": lambda seed: everyday_scenario(seed, 315),
    "everyday-915": lambda seed: everyday_scenario(seed, 915),
    "late": late,
    "sensor": sensor,
}


def ours(scenario):
    """A whole run of one orientation, from its first sweep to the end of its last."""
    device = scenario.device
    method = {"burst_interval_s": device.burst_interval_s} if device.burst_interval_s else {}
    with (
        simulated_chamber(scenario, virtual_time=True) as sim,
        tempfile.TemporaryDirectory() as name,
        mock.patch("threemeter.report.write_exhibit"),
    ):
        folder = Path(name)
        files = write_plan(folder, device.frequency_mhz, **method), write_chamber(folder, sim)
        try:
            result = threemeter.measure(*files, folder / "runs", clock=sim.clock).to_dict()
        except threemeter.MeasurementError as error:
            return {"refused": error.cause}
        found, (first, *_, last) = result["transmitters"][0]["measurement"], sim.truth.sweeps()
        end_s = last.time_s + last.sweep_s
        lines = Path(result["run"], "journal.jsonl").read_text(encoding="utf-8").splitlines()
        began = [entry for entry in map(json.loads, lines) if entry["event"] == "began"]
        steps_s = Counter()
        for entry, following in pairwise([*began, {"time_s": end_s}]):
            steps_s[entry["activity"]] += following["time_s"] - entry["time_s"]
        places = {r["polarization"]: (r["azimuth_deg"], r["height_cm"]) for r in found["readings"]}
        strongest = max(found["readings"], key=lambda reading: reading["peak_dbuv_m"])
        warnings = [note for note in found["notes"] if WARNING in note]
        return {
            **bare.misses_db(Room(scenario).pattern, places),
            "error_db": found["peak_dbuv_m"] - sim.truth.maximum().field_dbuv_m,
            "warned": any(strongest["polarization"] in note for note in warnings),
            "seconds": end_s - first.time_s,
            "steps_s": steps_s,
        }


def search_alone(scenario):
    try:
        run = bare.measure(scenario)
    except SignalError as error:
        return {"refused": error.cause}
    strongest = max(run.peaks.values(), key=lambda peak: peak.trace.highest_dbm)
    return {
        **bare.misses_db(run.room.pattern, bare.places(run)),
        "warned": strongest.remaining_gain_db > NOTED_GAIN_DB,
        "seconds": run.seconds,
    }


def routine(scenario):
    """In each polarization: a turn at 1 m, back to the best angle, 1 to 4 m, back to the best."""
    (room, axes, receiver), places = bare.bench(scenario), {}
    for polarization in POLARIZATIONS:
        axes.polarize(polarization)
        carrier = Carrier(0, scenario.device.frequency_mhz * 1e6, 0.02)
        scanner = LevelScanner(axes, receiver, carrier, bare.ignore)
        axes.move((0 if axes.position[0] <= 180 else 360, 100))
        for end in (lambda deg: (360 - round(deg / 360) * 360, 100), lambda deg: (deg, 400)):
            scanner.travel(Leg.to(end(axes.position[0])))
            best = max(scanner.samples, key=lambda sample: sample.level_dbm)
            axes.move((best.azimuth_deg, best.height_cm))
        scanner.visit(axes.position)
        places[polarization] = axes.position
    return {**bare.misses_db(room.pattern, places), "seconds": axes.clock.now() + ROUTINE_EXTRA_S}


def trial(case, seed):
    scenario = CASES[case](seed)
    if case == "search-alone":
        return {"seed": seed, "ours": search_alone(scenario)}
    outcome = {"seed": seed, "ours": ours(scenario)}
    return outcome if case == "sensor" else {**outcome, "routine": routine(scenario)}


def sum_up(case, outcomes):
    """Prints the case's rows. Gives whether a run was refused, or missed much with no warning."""
    refused = [each["seed"] for each in outcomes if "refused" in each["ours"]]
    measured = [each for each in outcomes if each["seed"] not in refused]
    times_s = {}
    for method in ("routine", "ours"):
        if runs := [each[method] for each in measured if method in each]:
            times_s[method] = np.mean([run["seconds"] for run in runs])
            cells = [
                " / ".join(f"{max(db, 0):.2f}" for db in np.percentile(misses, [95, 99, 100]))
                for misses in ([run[key] for run in runs] for key in ("miss_db", "worse_db"))
            ]
            ratio = f"{times_s[method] / times_s['routine']:.2f}" if "routine" in times_s else ""
            row = (case, len(runs), method, *cells, f"{times_s[method]:.0f}", ratio)
            print("|", " | ".join(map(str, row)), "|")
    runs = {each["seed"]: each["ours"] for each in measured}
    silent = [seed for seed, run in runs.items() if run["miss_db"] > 0.5 and not run["warned"]]
    over = [sum(run["miss_db"] > db for run in runs.values()) for db in (0.1, 0.2)]
    print(
        f"  Over 0.1 and 0.2 dB: {over}. Over 0.5 dB with no warning: {silent}. "
        f"Warned: {sum(run['warned'] for run in runs.values())}. Refused: {refused}."
    )
    if whole := [run for run in runs.values() if "steps_s" in run]:
        steps_s = sum((Counter(run["steps_s"]) for run in whole), Counter())
        errors_db = [run["error_db"] for run in whole]
        print(
            f"  Seconds: {', '.join(f'{name} {s / len(whole):.1f}' for name, s in steps_s.items())}"
            f"\n  Reported peak: {min(errors_db):+.2f} to {max(errors_db):+.2f} dB off the truth"
        )
    return bool(silent or refused)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--case", choices=CASES, default="everyday")
    parser.add_argument(
        "--first", type=int, default=1000, help="the first seed; lower ones tuned it"
    )
    parser.add_argument("--devices", type=int, default=500)
    parser.add_argument("--out", type=Path, default=Path("build/search"))
    given = parser.parse_args()
    for seed in range(given.first, given.first + given.devices):
        if not (path := given.out / given.case / f"{seed:06}.json").exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            outcome = json.dumps(trial(given.case, seed))
            path.with_suffix(".part").write_text(outcome, encoding="utf-8")
            path.with_suffix(".part").replace(path)
    print("Misses in dB: 95 % / 99 % / all of the devices.")
    print("| Case | Devices | Method | Maximum | Worse polarization | Seconds | ÷ routine |")
    failed = False
    for case in CASES:
        if paths := sorted((given.out / case).glob("*.json")):
            failed |= sum_up(case, [json.loads(path.read_text(encoding="utf-8")) for path in paths])
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
