"""Whole measurements with one random fault each, judged against the simulator's truth.

    python -m benchmarks.faults [--runs 1000] [--first 0] [--verbose]
    python -m benchmarks.faults --stops

Ten seeds in a row share a bench: an analyzer, a positioner, a device and a search. Every fifth
bench makes the full moving search; the others step through a grid of six positions, which costs
less. A bench is first measured with no fault, to count its commands, and each fault is due at any
one of them. `--stops` times how soon Ctrl-C and SIGTERM halt the motors, in real time.
"""

import argparse
import faulthandler
import itertools
import math
import random
import re
import signal
import subprocess
import sys
import tempfile
import time
import traceback
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path
from typing import Any
from unittest import mock

import threemeter
from tests.bench import write_chamber, write_plan
from threemeter.errors import MeasurementError, SignalError
from threemeter_sims import (
    FAULT_KINDS,
    Fault,
    Scenario,
    SimulatedChamber,
    random_device,
    simulated_chamber,
)

ANALYZERS = ("keysight-x", "rohde-schwarz", "rigol-dsa", "siglent-ssa")
POSITIONERS = ("innco", "maturo", "ets-2090", "ets-emcenter")
GRID = {"azimuths_deg": [20, 60, 100], "heights_cm": [120, 180]}
RUNS_PER_BENCH = 10
PERSISTENT_SHARE = 0.15
TOLERANCE_DB = 0.5
WEAK_DBUV_M = 65.0  # below this, noise may lift a reading, and the record says so
LONGEST_CHAMBER_S, LONGEST_REAL_S = 3600, 180
#: A Siglent sends its traces as text, and has no error queue.
IMPOSSIBLE = {("siglent-ssa", "wrong-byte-order"), ("siglent-ssa", "queued-error")}
WARNED = re.compile("may still be moving|See that the .* stands still")
FAILURES = (
    "wrong level",
    "hang",
    "traceback",
    "motor left running",
    "violation",
    "unexplained",
    "false alarm",
)


@dataclass
class Outcome:
    ending: str  # "measured", "refused" (exit 3) or "crashed"
    said: str = ""
    error_db: float = 0.0
    fired: bool = False
    noted: bool = False
    #: A motor runs on, since no command reaches its controller, and the operator is told so.
    beyond_reach: bool = False
    commands: dict[str, int] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)


class Hang(BaseException):
    pass


class Watchdog:
    """The chamber's clock, which ends a run that goes on for too long."""

    def __init__(self, sim: SimulatedChamber) -> None:
        self.sleep, self._now = sim.clock.sleep, sim.clock.now
        self._deadline_s = time.monotonic() + LONGEST_REAL_S

    def now(self) -> float:
        if (now_s := self._now()) > LONGEST_CHAMBER_S or time.monotonic() > self._deadline_s:
            self._now, self._deadline_s = lambda: 0.0, math.inf  # so that it can clean up
            raise Hang
        return now_s


def scenario_of(bench: int) -> Scenario:
    analyzer, positioner = ANALYZERS[bench % 4], POSITIONERS[bench // 4 % 4]
    return Scenario(analyzer=analyzer, positioner=positioner, device=random_device(bench))


def is_moving(bench: int) -> bool:
    return bench % 5 == 4


@cache
def without_fault(bench: int) -> Outcome:
    return measure(bench, bench, None)


def fault_for(seed: int) -> Fault:
    bench, chance = seed // RUNS_PER_BENCH, random.Random(seed)
    kinds = [(kind, name) for name, own in FAULT_KINDS.items() for kind in own]
    analyzer = scenario_of(bench).analyzer
    kind, name = chance.choice([k for k in kinds if (analyzer, k[0]) not in IMPOSSIBLE])
    return Fault(
        kind,
        name,  # type: ignore[arg-type]
        at_command=chance.randint(1, without_fault(bench).commands[name]),
        persistent=chance.random() < PERSISTENT_SHARE,
        duration_s=round(chance.uniform(0.5, 15), 1),
    )


def trial(seed: int) -> tuple[Fault, Outcome]:
    fault = fault_for(seed)
    return fault, measure(seed // RUNS_PER_BENCH, seed, fault)


def measure(bench: int, seed: int, fault: Fault | None) -> Outcome:
    scenario = replace(scenario_of(bench), seed=seed, faults=(fault,) if fault else ())
    with (
        tempfile.TemporaryDirectory() as name,
        simulated_chamber(scenario, virtual_time=True) as sim,
        mock.patch("threemeter.report.write_exhibit"),
    ):
        folder, resource = Path(name), sim.analyzer_resource
        if scenario.analyzer == "rigol-dsa" and not (fault and fault.kind == "telnet"):
            resource = sim.analyzer_vxi11_resource
        plan = write_plan(folder, **({} if is_moving(bench) else GRID))
        chamber = write_chamber(folder, sim, timeout_s=0.3, analyzer={"resource": resource})
        try:
            result = threemeter.measure(plan, chamber, folder / "runs", clock=Watchdog(sim))
        except MeasurementError as error:
            outcome = Outcome("refused", str(error))
            if isinstance(error, SignalError):  # the device is steady, so it is blamed wrongly
                outcome.failures["false alarm"] = error.cause
            elif not (error.cause and error.remedy and sim.truth.fired()):
                outcome.failures["unexplained"] = f"refused with no fault, or no remedy: {error}"
        except Hang:
            outcome = Outcome("crashed", failures={"hang": traceback.format_exc()})
        except Exception:
            outcome = Outcome("crashed", failures={"traceback": traceback.format_exc()})
        else:
            outcome = judge(result.to_dict(), sim, is_moving(bench))
        if sim.truth.motors_running():
            outcome.beyond_reach = is_cut_off(fault) and bool(WARNED.search(outcome.said))
            if not outcome.beyond_reach:
                outcome.failures["motor left running"] = outcome.said
        if violations := sim.truth.violations():
            outcome.failures["violation"] = "; ".join(violations)
        return replace(outcome, fired=bool(sim.truth.fired()), commands=sim.truth.commands())


def is_cut_off(fault: Fault | None) -> bool:
    """Whether this fault keeps every further command from an axis."""
    if fault is None or fault.instrument == "analyzer":
        return False
    swallows = fault.kind in ("link-drop", "transport-error", "lost-command")
    return fault.kind == "closed-port" or (swallows and fault.persistent)


def judge(result: dict[str, Any], sim: SimulatedChamber, moving: bool) -> Outcome:
    found, truth = result["transmitters"][0]["measurement"], sim.truth
    strongest = {
        side: truth.maximum(side).field_dbuv_m
        if moving
        else max(truth.field_dbuv_m(side, *place) for place in itertools.product(*GRID.values()))
        for side in ("horizontal", "vertical")
    }
    peak_dbuv_m = max(strongest.values())
    errors_db = {
        "peak": found["peak_dbuv_m"] - peak_dbuv_m,
        "average": found["average_dbuv_m"] - peak_dbuv_m - 20 * math.log10(truth.duty_cycle()),
    }
    for row in found["readings"]:
        side = row["polarization"]
        if strongest[side] > WEAK_DBUV_M:
            there = truth.field_dbuv_m(side, row["azimuth_deg"], row["height_cm"])
            errors_db[side] = row["peak_dbuv_m"] - strongest[side]
            errors_db[f"{side} at its position"] = row["peak_dbuv_m"] - there
    name, error_db = max(errors_db.items(), key=lambda pair: abs(pair[1]))
    remarks = [note for note in result["run_notes"] if "TCPIP" in note]
    outcome = Outcome("measured", " ".join(remarks), error_db, noted=bool(remarks))
    if abs(error_db) > TOLERANCE_DB:
        outcome.failures["wrong level"] = f"{name}: {error_db:+.2f} dB"
    transcript = Path(result["run"], "transcript.jsonl").read_text(encoding="utf-8")
    if ('"fault":' in transcript or '"down":' in transcript) and not remarks:
        outcome.failures["unexplained"] = "a retry is not noted in the record"
    return outcome


def campaign(seeds: range, verbose: bool) -> int:
    rows: dict[str, Counter[str]] = {}
    worst_db = 0.0
    for seed in seeds:
        faulthandler.dump_traceback_later(3 * LONGEST_REAL_S, exit=True)
        fault, outcome = trial(seed)
        place = "analyzer" if fault.instrument == "analyzer" else "axis"
        counts = ["runs", outcome.ending if outcome.fired else "not fired", *outcome.failures]
        counts += ["noted"] if outcome.fired and outcome.noted else []
        counts += ["beyond reach"] if outcome.beyond_reach else []
        rows.setdefault(f"{place}: {fault.kind}", Counter()).update(counts)
        worst_db = max(worst_db, abs(outcome.error_db))
        if verbose or outcome.failures:
            print(f"seed {seed}: {fault}: {outcome}", file=sys.stderr, flush=True)
    faulthandler.cancel_dump_traceback_later()
    total = sum(rows.values(), Counter())
    columns = ("runs", "measured", "noted", "refused", "not fired")
    print(f"{'Fault':<28}" + "".join(f"{column:>11}" for column in columns))
    for name, row in [*sorted(rows.items()), ("all", total)]:
        print(f"{name:<28}" + "".join(f"{row[column]:>11}" for column in columns))
    print(", ".join(f"{name}: {total[name]}" for name in FAILURES))
    print(f"Motors beyond reach of any command, with the operator told: {total['beyond reach']}")
    print(
        f"Largest error {worst_db:.2f} dB (limit {TOLERANCE_DB}); {time.process_time():.0f} CPU s"
    )
    return int(any(total[name] for name in FAILURES))


def interrupt(
    sim: SimulatedChamber, folder: Path, how: int, meanwhile: Callable[[], object], **method: Any
) -> tuple[float, subprocess.CompletedProcess[str]]:
    """Signal `threemeter measure` while a motor runs. Gives the seconds until none does."""
    files = [str(write_plan(folder, **method)), "--chamber", str(write_chamber(folder, sim))]
    command = [sys.executable, "-m", "threemeter", "measure", *files, "--no-input"]
    with subprocess.Popen(
        command,
        cwd=folder,
        encoding="utf-8",
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        # A process started in the background inherits a SIGINT that is ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            for then in (meanwhile, lambda: None):
                while process.poll() is None and not sim.truth.motors_running():
                    time.sleep(0.02)
                then()
            sent_s = time.monotonic()
            process.send_signal(how)
            while process.poll() is None and sim.truth.motors_running():
                time.sleep(0.002)
            stopped_s = math.inf if sim.truth.motors_running() else time.monotonic() - sent_s
            out, err = process.communicate(timeout=60)
        finally:
            process.kill()
    return stopped_s, subprocess.CompletedProcess(command, process.returncode, out, err)


def stops() -> int:
    print(f"{'Analyzer':<16}{'Positioner':<14}{'Signal':<9}{'Stop s':>8}{'Exit':>6}")
    failed = False
    for index, how in itertools.product(range(4), (signal.SIGINT, signal.SIGTERM)):
        scenario = {"analyzer": ANALYZERS[index], "positioner": POSITIONERS[index]}
        # A plan for bursts 2 s apart makes each sweep of the moving search 4.6 s long.
        method = {"burst_interval_s": 2} if (index, how) == (0, signal.SIGTERM) else {}
        with tempfile.TemporaryDirectory() as name, simulated_chamber(scenario) as sim:
            seconds, ended = interrupt(
                sim, Path(name), how, partial(time.sleep, 0.6 + 0.2 * index), **method
            )
        row = f"{ANALYZERS[index]:<16}{POSITIONERS[index]:<14}{how.name:<9}"
        print(f"{row}{seconds:>8.3f}{ended.returncode:>6}", "long sweeps" if method else "")
        failed |= seconds > 1 or ended.returncode != 130
    return int(failed)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--verbose", action="store_true", help="print every run")
    parser.add_argument("--stops", action="store_true", help="time Ctrl-C and SIGTERM instead")
    given = parser.parse_args()
    if given.stops:
        return stops()
    return campaign(range(given.first, given.first + given.runs), given.verbose)


if __name__ == "__main__":
    sys.exit(main())
