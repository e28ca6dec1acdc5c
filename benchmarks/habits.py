"""Whole measurements of transmitters with real habits, judged against the simulator's truth.

    python -m benchmarks.habits [--runs 2000] [--first 0] [--out build/habits]
    python -m benchmarks.habits --seed 17

Each seed draws an analyzer, a device, its habits and their phases, its neighbours and a search.
Half of the seeds also aim a pause or a foreign burst at one sweep; consecutive seeds spread their
aim over the whole sequence. Each outcome is a file in `--out`, and a seed that has one is skipped:
so a campaign can be stopped, or split over processes with `--first`. `--runs 0` sums up the folder.
"""

import argparse
import json
import math
import random
import sys
import tempfile
import time
import traceback
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any
from unittest import mock

import threemeter
from benchmarks.judge import judge, missed_every_start, print_errors_and_cpu, true_fields
from tests.bench import write_chamber, write_plan
from threemeter.inputs.method import Method
from threemeter_sims import (
    Device,
    Dipole,
    Interferer,
    Pause,
    Scenario,
    SimulatedChamber,
    random_device,
    simulated_chamber,
)
from threemeter_sims.physics.room import SweepStart

ANALYZERS = ("keysight-x", "rohde-schwarz", "rigol-dsa", "siglent-ssa")
GRID = {"azimuths_deg": [10, 50, 90], "heights_cm": [130]}
MOST_REFUSED = 0.02
MOVING_SHARE, SEVERAL_SHARE, AIMED_SHARE = 0.08, 0.12, 0.5
MOST_SWEEPS = 30_000
GOLDEN = (math.sqrt(5) - 1) / 2
TRAINS_US = (
    Device().pulses_us,
    ((400, 1200),) * 10 + ((1200, 400),) * 5 + ((400, 15_600),),
    ((500, 500),) * 30 + ((1000, 1000),) * 10 + ((500, 30_000),),
    ((200, 600),) * 24 + ((200, 90_000),),
)


@dataclass
class Outcome:
    seed: int
    habits: list[str]
    ending: str = "measured"  # or "refused", "crashed", or "unseen": no start was heard
    said: str = ""
    #: No foreign signal, no fading, and a device that works: a refusal is needless.
    ordinary: bool = True
    aimed_at: str = ""
    errors_db: dict[str, float] = field(default_factory=dict)
    bounds: list[str] = field(default_factory=list)
    failures: dict[str, str] = field(default_factory=dict)
    chamber_s: float = 0.0
    cpu_s: float = 0.0


def draw_habits(chance: random.Random) -> dict[str, Any]:
    """Keys of a `Device` that is in good order, and that keeps sending."""

    def sometimes(share: float, **keys: Any) -> dict[str, Any]:
        return keys if chance.random() < share else {}

    uniform, choice = chance.uniform, chance.choice
    habits: dict[str, Any] = {"phase_s": uniform(0, 60), "carrier_offset_khz": uniform(-60, 60)}
    kind = chance.choices(("ook", "fsk", "cw"), (14, 5, 1))[0]
    if kind == "ook":
        habits["pulses_us"] = choice(TRAINS_US)
        on_us = uniform(700, 1400)
        long = {"every_s": uniform(2, 6), "length_s": uniform(0.06, 0.3)}
        habits |= sometimes(0.2, long_frame={**long, "pulses_us": [[on_us, 1600 - on_us]]})
        habits |= sometimes(0.2, rolling_code=True)
        habits |= sometimes(0.15, leak_db=uniform(-40, -18))
        habits |= sometimes(0.12, chirp_khz=uniform(-120, 120))
    else:
        habits |= {"modulation": kind, "deviation_khz": choice((15, 30, 50, 100))}
    timing = chance.random()
    if timing < 0.6:
        habits |= {"press_s": choice((2, 5, 10, 25)) * uniform(0.9, 1.1)}
        habits |= {"pause_s": uniform(0.3, 2), "pause_jitter": choice((0, 0.5))}
        if "long_frame" in habits and habits["press_s"] < 4:  # so that each press has one
            habits["long_frame"]["first_s"] = 0.8
        habits |= sometimes(0.35, preamble_s=choice((0.02, 0.05, 0.1, 0.2)))
        habits |= sometimes(0.3, overshoot_db=uniform(0.7, 3))
        habits |= sometimes(0.3, sag_db=uniform(0.3, 1.5))
    elif timing < 0.66:
        habits |= {"burst_s": uniform(0.02, 0.3), "burst_interval_s": choice((3, 10, 60))}
    elif timing < 0.72:
        habits |= {"burst_s": uniform(0.02, 0.15), "burst_interval_s": uniform(0.25, 0.9)}
    if chance.random() < 0.06 and habits.get("burst_interval_s", 0) < 1:
        habits["carrier_offset_khz"] = -(half_khz := choice((150, 260)))
        hop = choice(("frame", "press")) if "press_s" in habits else "frame"
        hop = "press" if "burst_s" in habits else hop  # a burst may be shorter than a frame
        habits |= {"second_channel_khz": 2 * half_khz, "hop": hop}
    return habits


def method_for(habits: Mapping[str, Any]) -> dict[str, Any]:
    """What the plan must declare about these habits."""
    interval_s = habits.get("burst_interval_s", 0)
    return {"burst_interval_s": interval_s} if interval_s > 1 else {}


def draw_foreign(chance: random.Random, carrier_mhz: float, peak_dbuv_m: float) -> Interferer:
    """Somebody else's transmitter: on the channel or beside it, keyed or steady."""
    offset_mhz = chance.choice((0, 0, 0.04, -0.2, 0.2, 0.35))
    keying = chance.choice(
        (
            {},
            {"modulation": "ook", "pulses_us": ((640, 1280), (1280, 640), (640, 9000))},
            {"modulation": "fsk", "burst_s": 0.08, "burst_interval_s": chance.uniform(0.4, 7)},
        )
    )
    return Interferer(
        frequency_mhz=carrier_mhz + offset_mhz,
        field_dbuv_m=peak_dbuv_m + chance.choice((-26, -15, -6, 6)) + chance.uniform(-2, 2),
        mast_db=chance.uniform(0, 6),
        phase_s=chance.uniform(0, 7),
        **keying,
    )


def true_causes(device: Device, *, foreign: bool, paused: bool) -> set[str]:
    """The codes that a refusal may carry."""
    causes = {"foreign"} if foreign else set()
    if device.silent:
        return causes | {"no-signal"}
    if device.battery_db_per_min or device.fades_at_s is not None:
        causes.add("faded")
    if paused or device.press_s or device.stops_at_s is not None:
        causes.add("stopped")
    return causes


class Hang(BaseException):
    pass


class Aim:
    """Disturbs one sweep: the nth of those taken standing, or of those taken moving."""

    def __init__(self, chance: random.Random, number: int, moving: bool, burst: Interferer | None):
        self._chance, self._left, self._moving, self._burst = chance, number, moving, burst
        self.struck = ""

    def __call__(self, sweep: SweepStart) -> Pause | Interferer | None:
        self._left -= sweep.moving == self._moving
        if self.struck or self._left >= 0:
            return None
        chance = self._chance
        at_s = chance.choice((0.0, chance.random() * sweep.sweep_s))
        for_s = chance.choice((0.05, 0.3, 2.0) if self._burst else (0.5, 1.5, 4.0, 8.0))
        self.struck = (
            f"{for_s:g} s, {at_s:.2f} s into sweep {sweep.number} ({sweep.detector}, span "
            f"{sweep.span_hz / 1e3:g} kHz, RBW {sweep.rbw_hz / 1e3:g} kHz, {sweep.sweep_s:g} s)"
        )
        if self._burst is None:
            return Pause(at_s=at_s, for_s=for_s)
        return replace(self._burst, at_s=at_s, for_s=for_s)


class Watchdog:
    """The chamber's clock, which ends a run that sweeps without end."""

    def __init__(self, sim: SimulatedChamber) -> None:
        self.sleep, self._now, self._sweeps = sim.clock.sleep, sim.clock.now, 0
        sim.on_sweep(lambda sweep: setattr(self, "_sweeps", sweep.number))
        self._most: float = MOST_SWEEPS

    def now(self) -> float:
        if self._sweeps > self._most:
            self._most = math.inf  # so that it can clean up
            raise Hang
        return self._now()


class Operator:
    """Does what is asked, but repeats a step only twice, and only with a new battery."""

    def __init__(self, sim: SimulatedChamber) -> None:
        self._sim, self._batteries = sim, 2

    def __call__(self, prompt: str) -> bool:
        if prompt.endswith("Repeat this step?"):
            self._batteries -= 1
            if "new battery" not in prompt or self._batteries < 0:
                return False
        self._sim.obey(prompt)
        return True


def measure(sim: SimulatedChamber, method: Mapping[str, Any], *, attended: bool) -> dict[str, Any]:
    known = {key: value for key, value in method.items() if key in Method.model_fields}
    with (
        tempfile.TemporaryDirectory() as name,
        mock.patch("threemeter.report.write_exhibit"),
        mock.patch("threemeter.record.journal.Journal.exchange", lambda *_: None),
    ):
        folder = Path(name)
        files = write_plan(folder, **known), write_chamber(folder, sim)
        ask = Operator(sim) if attended else None
        result = threemeter.measure(*files, folder / "runs", ask=ask, clock=Watchdog(sim))
    return dict(result.to_dict()["transmitters"][0]["measurement"])


@cache
def sweep_counts(moving: bool) -> Counter[bool]:
    """How many sweeps a pressed fob takes in one orientation, by whether an axis moves."""
    with simulated_chamber({"device": {"press_s": 10}}, virtual_time=True) as sim:
        try:
            measure(sim, {} if moving else GRID, attended=False)
        except threemeter.MeasurementError as error:
            print(f"The run that counts the sweeps was refused: {error.cause}", file=sys.stderr)
        return Counter(sweep.moving for sweep in sim.truth.sweeps())


def draw_case(seed: int, chance: random.Random) -> tuple[Scenario, dict[str, Any], list[str]]:
    """The scenario, the plan's [measurement], and the names of what is special about them."""
    habits = draw_habits(chance)
    method = method_for(habits)
    if method or chance.random() > MOVING_SHARE:
        method |= GRID
    several = chance.random() < SEVERAL_SHARE
    method["orientations"] = ["X", "Y", "Z"][: chance.randint(2, 3) if several else 1]
    trouble = chance.random()
    if trouble < 0.03:
        habits["silent"] = True
    elif trouble < 0.13 or (several and trouble < 0.4):
        habits["battery_db_per_min"] = chance.choice((0.05, 0.15, 0.5))
    elif trouble > 0.97:
        habits["dipoles"], method["omnidirectional"] = (Dipole(),), True
    device = replace(random_device(seed), peak_dbuv_m=chance.uniform(80, 98), **habits)
    usual = ("phase_s", "carrier_offset_khz", "pulses_us", "deviation_khz", "pause_s", "hop")
    names = [habits[key] if key == "modulation" else key for key in habits if key not in usual]
    names += [ANALYZERS[seed % 4], "grid" if "azimuths_deg" in method else "moving"]
    scenario = Scenario(seed=seed, analyzer=ANALYZERS[seed % 4], device=device)
    if "azimuths_deg" in method:  # polling a slow axis is most of what a grid costs
        scenario = replace(scenario, table_speed_deg_s=30, mast_speed_cm_s=50, flip_s=1.5)
    names += ["neighbour"] * (chance.random() < (0.8 if device.silent else 0.12))
    return scenario, method, names + ["several orientations"] * several


def names_of(seed: int) -> list[str]:
    return draw_case(seed, random.Random(seed))[2]


def trial(seed: int, verbose: bool = False) -> Outcome:
    chance = random.Random(seed)
    scenario, method, names = draw_case(seed, chance)
    device, outcome, moving = scenario.device, Outcome(seed, names), "moving" in names
    counts = sweep_counts(moving) if chance.random() < AIMED_SHARE else None
    started_s = time.process_time()
    with simulated_chamber(scenario, virtual_time=True) as sim:
        fields = true_fields(sim, method)
        carrier_mhz, peak_dbuv_m = sim.truth.carrier_mhz(), max(map(max, fields))
        if not moving and any(max(row) - min(row) < 2 for row in fields):
            method["omnidirectional"] = True  # as far as this grid can tell
        neighbour = None
        if "neighbour" in names:
            sim.disturb(neighbour := draw_foreign(chance, carrier_mhz, peak_dbuv_m))
        if chance.random() < 0.15 or (neighbour and "omnidirectional" in method):
            method["ambient"] = True
            names.append("ambient")
        aim = burst = None
        if counts is not None:
            if chance.random() < 0.5:
                burst = Interferer(
                    frequency_mhz=carrier_mhz + chance.choice((0, 0, 0.03, -0.15)),
                    field_dbuv_m=peak_dbuv_m + chance.choice((-6, 2, 8, 15)),
                )
            in_motion = moving and chance.random() < 0.3
            share = seed * GOLDEN % 1 * len(method["orientations"])
            sim.on_sweep(aim := Aim(chance, int(share * counts[in_motion]), in_motion, burst))
        attended = "ambient" in method or len(method["orientations"]) > 1 or chance.random() < 0.2
        if verbose:
            print(device, neighbour, burst, method, f"attended: {attended}", sep="\n")
        code = None
        try:
            found = measure(sim, method, attended=attended)
        except threemeter.MeasurementError as error:
            outcome.ending, outcome.said = "refused", error.cause
            code = getattr(error, "code", "")
        except (Exception, Hang):
            outcome.ending, outcome.failures = "crashed", {"crash": traceback.format_exc()}
        else:
            outcome.bounds = list(found.get("upper_bounds", ()))
            outcome.errors_db, outcome.failures = judge(found, sim, method)
            if outcome.failures and missed_every_start(found, device):
                outcome.ending, outcome.errors_db, outcome.failures = "unseen", {}, {}
            if device.silent:
                outcome.errors_db, outcome.failures = {}, {"dead device measured": ""}
            if verbose:
                print(json.dumps(found, indent=1, ensure_ascii=False))
        if verbose:
            print(*sim.truth.sweeps(), sep="\n")
        outcome.chamber_s, lost_db = sim.clock.now(), sim.truth.battery_loss_db()
    if aim and aim.struck:
        outcome.aimed_at = aim.struck
        names.append("aimed burst" if burst else "aimed pause")
    foreign = bool({"neighbour", "aimed burst"} & set(names))
    causes = true_causes(device, foreign=foreign, paused="aimed pause" in names)
    causes |= {"weak"} if lost_db > 20 else set()  # its remedy names the battery
    outcome.ordinary = causes <= {"stopped"}
    # A slipping table, or a device that sends rarely, looks the same, and the refusal names both.
    one_of_two = foreign and "or the signal is foreign" in outcome.said
    if code is not None and code not in causes and not one_of_two:
        outcome.failures["wrong cause"] = f"{code!r} for {sorted(causes)}"
    outcome.cpu_s = time.process_time() - started_s
    return outcome


def sum_up(outcomes: Iterable[Outcome]) -> int:
    rows: dict[str, Counter[str]] = {}
    found = list(outcomes)
    for each in found:
        counts = ["runs", each.ending, *each.failures]
        counts += ["bound"] * bool(each.bounds) + ["failed"] * bool(each.failures)
        counts += ["ordinary", *["needless"] * (each.ending == "refused")] * each.ordinary
        for name in (*each.habits, "all"):
            rows.setdefault(name, Counter()).update(counts)
    total = rows.pop("all", Counter())
    columns = ("runs", "measured", "bound", "unseen", "refused", "needless", "failed")
    print(f"{'Habit':<22}" + "".join(f"{column:>10}" for column in columns))
    for name, row in [*sorted(rows.items()), ("all", total)]:
        print(f"{name:<22}" + "".join(f"{row[column]:>10}" for column in columns))
    for kind in sorted({kind for each in found for kind in each.failures}):
        seeds = [each.seed for each in found if kind in each.failures]
        print(f"{kind}: {len(seeds)}, seeds {seeds[:25]}")
    seeds = [each.seed for each in found if each.ordinary and each.ending == "refused"]
    share = len(seeds) / max(total["ordinary"], 1)
    print(f"Refused without need: {share:.1%} (limit {MOST_REFUSED:.0%}), seeds {seeds[:25]}")
    print_errors_and_cpu(found)
    return int(bool(total["failed"]) or share > MOST_REFUSED)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=2000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--out", type=Path, default=Path("build/habits"))
    parser.add_argument("--seed", type=int, help="replay one run, and print all about it")
    given = parser.parse_args()
    if given.seed is not None:
        print(outcome := trial(given.seed, verbose=True))
        return int(bool(outcome.failures))
    given.out.mkdir(parents=True, exist_ok=True)
    for seed in range(given.first, given.first + given.runs):
        if not (path := given.out / f"{seed:06}.json").exists():
            outcome = trial(seed)
            path.with_suffix(".part").write_text(json.dumps(asdict(outcome)), encoding="utf-8")
            path.with_suffix(".part").replace(path)
            if outcome.failures:
                print(f"seed {seed}: {outcome.habits} {outcome.failures}", file=sys.stderr)
    paths = sorted(given.out.glob("*.json"))
    return sum_up(Outcome(**json.loads(path.read_text(encoding="utf-8"))) for path in paths)


if __name__ == "__main__":
    sys.exit(main())
