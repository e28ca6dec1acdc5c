"""Whole measurements with one fault each, on transmitters with real habits, against the truth.

    python -m benchmarks.faults [--runs 5000] [--first 0] [--out build/faults.jsonl]
    python -m benchmarks.faults --seed 17 [--no-fault]

Consecutive seeds take the faults in turn. Each draws a make that can have its fault, a device and
its habits, and the command at which the fault is due. Most runs step through a small grid, which
costs least, and the rest make the full moving search. Each outcome is appended to `--out`, and a
seed that is there is skipped: so a campaign can be stopped. `--runs 0` sums up the file.
"""

import argparse
import faulthandler
import json
import random
import re
import sys
import tempfile
import time
import traceback
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any
from unittest import mock

import threemeter
from benchmarks import habits, judge
from tests.bench import write_chamber, write_plan
from tests.drivers.bench import DIALECTS
from threemeter_sims import (
    FAULT_KINDS,
    QUIET_FAULT_KINDS,
    Fault,
    Interferer,
    Scenario,
    SimulatedChamber,
    random_device,
    simulated_chamber,
)
from threemeter_sims.faults import MEDDLING

ANALYZERS = habits.ANALYZERS
POSITIONERS = ("innco", "maturo", "ets-2090", "ets-emcenter")
QUICK_AXES = {"table_speed_deg_s": 30, "mast_speed_cm_s": 50, "flip_s": 1.5}
TERSE = ("keysight-x", "rohde-schwarz", "innco")
GRID = {"azimuths_deg": [5, 40], "heights_cm": [110]}
MOVING_SHARE, HABITS_SHARE, PERSISTENT_SHARE = 0.02, 0.7, 0.15
DIALECT_SHARE, VXI11_SHARE = 0.15, 0.25
MOST_NEEDLESS = 0.05
LONGEST_REAL_S = 900
WARNED = re.compile("may still be moving|See that the .* stands still")

#: Troubles that are keys of the scenario.
SETUPS: dict[str, dict[str, Any]] = {
    "coasting": {"table_coast_deg": 8},
    "slipping": {"table_slip": 1},
    "slipping-mast": {"mast_slip": 1},
    "late-readout": {"readout_step": 1, "table_backlash_deg": 2},
    "half-turn": {"table_limits_deg": (-180, 180)},
    "vertical-limits": {"vertical_limits_cm": (100, 380)},
    "prologix": {"prologix": True},
    "foreign-burst": {},
}
MOVING_SHARES = {
    **dict.fromkeys(("retune", "external-gain", "no-air", "slipping", "slipping-mast"), 0.12),
    "half-turn": 0.25,
    "late-readout": 0.5,
}
GRIDS = {
    "half-turn": {**GRID, "azimuths_deg": [300, 335]},
    "slipping-mast": {**GRID, "heights_cm": [110, 170]},
    "vertical-limits": {**GRID, "heights_cm": [370]},
}
#: An error of the analyzer's calibration, which only `check` can find, is not drawn.
ANALYZER_KINDS = [
    kind
    for kind in FAULT_KINDS["analyzer"] + QUIET_FAULT_KINDS["analyzer"]
    if kind != "preamp-error"
]
KINDS = (
    *((kind, "analyzer") for kind in ANALYZER_KINDS),
    *((kind, "axis") for kind in FAULT_KINDS["mast"] + QUIET_FAULT_KINDS["mast"]),
    *((kind, "bench") for kind in SETUPS),
)
#: The makes that can have a fault, where not all can. A Siglent has no status to flag one in.
MAKES = {
    **dict.fromkeys(("wrong-byte-order", "queued-error", "block-padding"), ANALYZERS[:3]),
    **dict.fromkeys(("failed-alignment", "uncalibrated"), ANALYZERS[:3]),
    **dict.fromkeys(("complex-correction", "noise-floor-extension"), ANALYZERS[:1]),
    **dict.fromkeys(("settings-lost", "encoder-failure", "no-air"), POSITIONERS[2:]),
    **dict.fromkeys(("stray-error", "cut-reply", "no-ok"), ("ets-emcenter",)),
    "attenuator-error": ANALYZERS[2:],
    "other-framing": ("maturo", "ets-emcenter"),
    "shared-busy": ("maturo",),
    "inches": ("innco", "maturo", "ets-emcenter"),  # a 2090 names no unit
    "vertical-limits": POSITIONERS[1:],
    "prologix": ("innco", "ets-2090"),
}
#: An instrument has these from the start or never.
TRAITS = (
    *("opc-zero", "stale-flag", "block-padding", "needs-gap", "log-average", "attenuator-error"),
    *("inches", "no-ok", "other-framing", "shared-busy"),
)
#: Waiting mends none of these. A stalled or faulted axis needs somebody to see what stopped it.
NEEDS_HANDS = (
    *("closed-port", "telnet", "failed-alignment", "uncalibrated", "one-behind", "log-average"),
    *("stall", "latched-fault", "settings-lost", "encoder-failure", "inches", "no-air"),
    *("coasting", "slipping", "slipping-mast"),
)
#: The codes that name each fault. One that is not here must never be the cause of a refusal.
CAUSES = {
    **dict.fromkeys(("link-drop", "transport-error", "closed-port"), ("link",)),
    **dict.fromkeys(("late-reply", "lost-command"), ("silent", "bad-reply")),
    **dict.fromkeys(("invalid-level", "wrong-byte-order"), ("bad-trace",)),
    **dict.fromkeys(("stray-bytes", "short-block", "no-final-lf"), ("bad-trace", "bad-reply")),
    **dict.fromkeys(("old-trace", "one-behind", "early-done"), ("stale-trace",)),
    **dict.fromkeys(MEDDLING, ("changed", "analyzer-state", "not-taken")),
    **dict.fromkeys(("failed-alignment", "uncalibrated"), ("alignment", "uncalibrated")),
    **dict.fromkeys(("settings-lost", "encoder-failure"), ("settings-lost",)),
    **dict.fromkeys(("nonsense-reply", "stray-error", "cut-reply"), ("bad-reply",)),
    **dict.fromkeys(("aligning", "mute"), ("silent",)),
    "telnet": ("telnet",),
    "queued-error": ("reported-error",),
    "no-trigger": ("no-trigger",),
    "log-average": ("detector",),
    "stall": ("stalled",),
    "latched-fault": ("controller-fault", "stalled"),
    "inches": ("units",),
    "no-air": ("axis", "polarization"),
    **dict.fromkeys(("slipping", "slipping-mast"), ("axis",)),
    "foreign-burst": ("foreign",),
    "coasting": ("coasting",),
}
ATTENUATOR_ERROR_DB = 0.3


@dataclass(frozen=True)
class Case:
    kind: str
    scenario: Scenario
    method: Mapping[str, Any]
    by_dialect: bool = False
    by_vxi11: bool = False


@dataclass
class Outcome:
    seed: int = 0
    fault: str = ""
    bench: str = ""
    ending: str = "measured"  # or "refused", "crashed", or "unseen": no start was heard
    said: str = ""
    code: str = ""
    fired: bool = False
    #: The fault passes or can be borne, so that a patient operator would get a result.
    passing: bool = False
    #: A motor runs on, since no command reaches its controller, and the operator is told so.
    beyond_reach: bool = False
    errors_db: dict[str, float] = field(default_factory=dict)
    counts: dict[str, int] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)
    cpu_s: float = 0.0


@cache
def usual_counts(make: int, moving: bool) -> dict[str, int]:
    """How many commands that analyzer and that positioner get for a steady fob, and its sweeps."""
    scenario = Scenario(analyzer=ANALYZERS[make], positioner=POSITIONERS[make], **QUICK_AXES)
    return measure(Case("", scenario, {} if moving else GRID)).counts


def draw_case(seed: int) -> Case:
    chance = random.Random(seed)
    kind, place = KINDS[seed % len(KINDS)]
    analyzer = _draw_make(chance, kind, ANALYZERS, at_fault=place == "analyzer")
    positioner = _draw_make(chance, kind, POSITIONERS, at_fault=place != "analyzer")
    keys = habits.draw_habits(chance) if chance.random() < HABITS_SHARE else {}
    moving = chance.random() < MOVING_SHARES.get(kind, MOVING_SHARE)
    if moving and habits.method_for(keys):  # a search for rare bursts takes hours
        keys = {}
    method = habits.method_for(keys) | ({} if moving else GRIDS.get(kind, GRID))
    device = replace(random_device(seed), peak_dbuv_m=chance.uniform(80, 98), **keys)
    bench = {**QUICK_AXES, **SETUPS.get(kind, {})}
    if kind == "late-readout":
        bench |= {"readout_lag_s": chance.uniform(0.2, 0.5)}
    if place != "bench":
        name = chance.choice(("turntable", "mast")) if place == "axis" else place
        name = "mast" if kind in ("inches", "no-air") else name
        make = ANALYZERS.index(analyzer) if place == "analyzer" else POSITIONERS.index(positioner)
        at_once = kind in TRAITS or (kind in NEEDS_HANDS and chance.random() < 0.2)
        can_repeat = kind in FAULT_KINDS[name] + MEDDLING
        bench["faults"] = (
            Fault(
                kind,
                name,  # type: ignore[arg-type]
                at_command=1 if at_once else chance.randint(1, usual_counts(make, moving)[name]),
                persistent=can_repeat and chance.random() < PERSISTENT_SHARE,
                duration_s=round(chance.uniform(0.5, 25 if kind == "link-drop" else 60), 1),
                size=ATTENUATOR_ERROR_DB if kind == "attenuator-error" else None,
            ),
        )
    return Case(
        kind,
        Scenario(seed=seed, analyzer=analyzer, positioner=positioner, device=device, **bench),
        method,
        by_dialect=positioner == "innco" and chance.random() < DIALECT_SHARE,
        by_vxi11=kind not in ("telnet", "prologix")
        and analyzer == "rigol-dsa"
        and chance.random() < VXI11_SHARE,
    )


def _draw_make(chance: random.Random, kind: str, makes: Sequence[str], *, at_fault: bool) -> str:
    """Any that can have the fault. The sound instrument is mostly one that needs few messages."""
    makes = [make for make in makes if make in MAKES.get(kind, ())] or makes
    weights = [1 if at_fault or make not in TERSE else 8 for make in makes]
    return chance.choices(makes, weights)[0]


def trial(seed: int) -> Outcome:
    kind, place = KINDS[seed % len(KINDS)]
    case = draw_case(seed)
    search = "grid" if "azimuths_deg" in case.method else "moving"
    bench = f"{case.scenario.analyzer} {case.scenario.positioner} {search}"
    return replace(measure(case), seed=seed, fault=f"{place}: {kind}", bench=bench)


def measure(case: Case) -> Outcome:
    started_s, outcome = time.process_time(), Outcome()
    fault, aim = next(iter(case.scenario.faults), None), None
    with (
        tempfile.TemporaryDirectory() as name,
        simulated_chamber(case.scenario, virtual_time=True) as sim,
        mock.patch("threemeter.report.write_exhibit"),
    ):
        method, folder = dict(case.method), Path(name)
        # So small a grid may see no change with the angle. But that claim would excuse a slip.
        if "azimuths_deg" in method and case.kind != "slipping":
            rows = judge.true_fields(sim, method)
            method["omnidirectional"] = any(max(row) - min(row) < 2 for row in rows)
        if case.kind == "foreign-burst":
            sim.on_sweep(aim := _aim_a_burst(sim, method))
        files = write_plan(folder, **method), _write_chamber(folder, sim, case)
        try:
            result = threemeter.measure(*files, folder / "runs", clock=habits.Watchdog(sim))
        except threemeter.MeasurementError as error:
            outcome.ending, outcome.said, outcome.code = "refused", str(error), error.code
        except habits.Hang:
            outcome.ending, outcome.failures = "crashed", {"hang": traceback.format_exc()}
        except Exception:
            outcome.ending, outcome.failures = "crashed", {"traceback": traceback.format_exc()}
        else:
            found = result.to_dict()["transmitters"][0]["measurement"]
            outcome.errors_db, outcome.failures = judge.judge(found, sim, method)
            if case.kind == "attenuator-error":
                _allow_for_the_attenuator(outcome)
            if outcome.failures and judge.missed_every_start(found, case.scenario.device):
                outcome.ending, outcome.errors_db, outcome.failures = "unseen", {}, {}
        outcome.fired = bool(aim.struck) if aim else fault is None or bool(sim.truth.fired())
        outcome.passing = case.kind not in NEEDS_HANDS and not (fault and fault.persistent)
        standing = sum(not sweep.moving for sweep in sim.truth.sweeps())
        outcome.counts = {**sim.truth.commands(), "standing sweeps": standing}
        _judge_ending(outcome, case, fault, sim)
    outcome.cpu_s = time.process_time() - started_s
    return outcome


def _aim_a_burst(sim: SimulatedChamber, method: Mapping[str, Any]) -> habits.Aim:
    chance = random.Random(-sim.scenario.seed)
    burst = Interferer(
        frequency_mhz=sim.truth.carrier_mhz() + chance.choice((0, 0.03, -0.15)),
        field_dbuv_m=max(map(max, judge.true_fields(sim, method))) + chance.choice((2, 8, 15)),
    )
    sweeps = usual_counts(0, "azimuths_deg" not in method)["standing sweeps"]
    return habits.Aim(chance, chance.randrange(sweeps), False, burst)


def _write_chamber(folder: Path, sim: SimulatedChamber, case: Case) -> Path:
    resource = sim.analyzer_vxi11_resource if case.by_vxi11 else sim.analyzer_resource
    driven = {"driver": "dialect", "dialect": str(DIALECTS / "innco.toml")}
    axes = driven if case.by_dialect else {}
    return write_chamber(
        folder,
        sim,
        timeout_s=1.0 if case.by_vxi11 else 0.05,  # a silence costs this much real time
        analyzer={"resource": resource},
        turntable={**axes, "limits_deg": [0, 360]},
        mast={**axes, "flip_s": 2},
    )


def _allow_for_the_attenuator(outcome: Outcome) -> None:
    """No method can take out the error of the one setting that the reading is made on."""
    for name, (low_db, high_db) in (("peak", judge.PEAK_DB), ("average", judge.AVERAGE_DB)):
        error_db = outcome.errors_db.get(name)
        if error_db and low_db - ATTENUATOR_ERROR_DB <= error_db <= high_db + ATTENUATOR_ERROR_DB:
            outcome.failures.pop(f"wrong {name}", None)


def _judge_ending(outcome: Outcome, case: Case, fault: Fault | None, sim: SimulatedChamber) -> None:
    cut_off = _is_cut_off(fault)
    if outcome.ending == "refused":
        causes = {*CAUSES.get(case.kind, ())} if outcome.fired else set()
        causes |= {"still-moving"} if fault and fault.instrument != "analyzer" else set()
        if outcome.code not in causes:
            outcome.failures["wrong cause"] = f"{outcome.code!r} for {sorted(causes)}"
    if sim.truth.motors_running():
        outcome.beyond_reach = cut_off and bool(WARNED.search(outcome.said))
        if not outcome.beyond_reach:
            outcome.failures["motor left running"] = outcome.said
    violations = sim.truth.violations()
    if violations:
        outcome.failures["violation"] = "; ".join(violations)


def _is_cut_off(fault: Fault | None) -> bool:
    """Whether this fault keeps commands from an axis for longer than a driver tries."""
    if fault is None or fault.instrument == "analyzer":
        return False
    swallows = fault.kind in ("transport-error", "lost-command")
    return fault.kind in ("closed-port", "link-drop") or (swallows and fault.persistent)


def sum_up(outcomes: Iterable[Outcome]) -> int:
    rows: dict[str, Counter[str]] = {}
    found = list(outcomes)
    for each in found:
        counts = ["runs", each.ending if each.fired else "not fired"]
        counts += ["failed"] * bool(each.failures) + ["beyond reach"] * each.beyond_reach
        if each.passing and each.fired:
            counts += ["passing", *["needless"] * (each.ending == "refused")]
        for name in (each.fault, "all"):
            rows.setdefault(name, Counter()).update(counts)
    total = rows.pop("all", Counter())
    columns = ("runs", "measured", "unseen", "refused", "needless", "not fired", "failed")
    print(f"{'Fault':<32}" + "".join(f"{column:>10}" for column in columns))
    for name, row in [*sorted(rows.items()), ("all", total)]:
        print(f"{name:<32}" + "".join(f"{row[column]:>10}" for column in columns))
    for kind in sorted({kind for each in found for kind in each.failures}):
        seeds = [each.seed for each in found if kind in each.failures]
        print(f"{kind}: {len(seeds)}, seeds {seeds[:25]}")
    seeds = [e.seed for e in found if e.passing and e.fired and e.ending == "refused"]
    share = len(seeds) / max(total["passing"], 1)
    print(
        f"Refused for a fault that a patient operator would have sat out: {len(seeds)} of "
        f"{total['passing']}, {share:.1%} (limit {MOST_NEEDLESS:.0%}), seeds {seeds[:25]}"
    )
    print(f"Motors beyond reach of any command, with the operator told: {total['beyond reach']}")
    judge.print_errors_and_cpu(found)
    return int(bool(total["failed"]) or share > MOST_NEEDLESS)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=5000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--out", type=Path, default=Path("build/faults.jsonl"))
    parser.add_argument("--seed", type=int, help="replay one run, and print all about it")
    parser.add_argument("--no-fault", action="store_true", help="replay it without its Fault")
    given = parser.parse_args()
    if given.seed is not None:
        case = draw_case(given.seed)
        if given.no_fault:
            case = replace(case, kind="", scenario=replace(case.scenario, faults=()))
        print(case, outcome := measure(case), sep="\n")
        return int(bool(outcome.failures))
    given.out.parent.mkdir(parents=True, exist_ok=True)
    given.out.touch()
    lines = given.out.read_text(encoding="utf-8").split("\n")
    found = [Outcome(**json.loads(line)) for line in lines if line.endswith("}")]
    for seed in sorted({*range(given.first, given.first + given.runs)} - {e.seed for e in found}):
        faulthandler.dump_traceback_later(LONGEST_REAL_S, exit=True)
        found.append(outcome := trial(seed))
        with given.out.open("a", encoding="utf-8") as file:
            file.write(f"{json.dumps(asdict(outcome))}\n")
        if outcome.failures:
            print(f"seed {seed}: {outcome.fault} {outcome.failures}", file=sys.stderr)
    faulthandler.cancel_dump_traceback_later()
    return sum_up(found)


if __name__ == "__main__":
    sys.exit(main())
