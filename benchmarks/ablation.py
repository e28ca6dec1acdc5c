"""Each check on the captures switched off in turn: a campaign must then find a wrong figure.

    python -m benchmarks.ablation [--most 25] [CHECK ...]

Of the campaign's seeds, only those that draw what the check guards against are run. A seed counts
when it gives a wrong figure with the check off, and none with it on.
"""

import argparse
import itertools
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any
from unittest import mock

from benchmarks import faults, habits
from threemeter.sequence import watch

Trial = Callable[[], Any]
WRONG = {"wrong peak", "wrong average", "wrong bandwidth", "dead device measured"}


@dataclass(frozen=True)
class Check:
    #: Names in `threemeter.sequence` and beside it, with what stands in for each.
    patches: Mapping[str, Any]
    #: A case of the habits campaign must have all of these; or the fault campaign draws this fault.
    habits: tuple[str, ...] = ()
    fault: str = ""


def _everywhere(name: str, stand_in: Any) -> dict[str, Any]:
    modules = ("watch", "peak", "duty", "scanner", "end_check", "tuning")
    found = (import_module(f"threemeter.sequence.{module}") for module in modules)
    return {f"{module.__name__}.{name}": stand_in for module in found if hasattr(module, name)}


def _believe(receiver, carrier, view, *_):
    return receiver.capture(view)


def _all_own(receiver, positioners, carrier, spectrum, lines, patience_s):
    return replace(carrier, own_hz=(*carrier.own_hz, *(line.frequency_hz for line in lines)))


def _nothing(*_, **__):
    return None


S = "threemeter.sequence"
CHECKS = {
    "device-on": Check(
        {
            f"{S}.scanner.capture_on": _believe,
            f"{S}.scanner.LevelScanner.revisit_silences": _nothing,
        },
        habits=("press_s", "grid"),
    ),
    "peak-repeated": Check(
        _everywhere("capture_agreeing", _believe)
        | {f"{S}.peak._step_attenuator": lambda *given: (given[3], given[3], True)}
        | {f"{S}.peak.require_maximum": _nothing, f"{S}.peak.require_lasting": _nothing}
        | {f"{S}.watch._confirmed": lambda found, _: watch._top(found)},
        fault="foreign-burst",
    ),
    "transmission-start": Check(
        _everywhere("capture_highest", lambda *given, **_: watch.Highest(given[3]))
        | {f"{S}.listener.Listener.own_jumps": []},
        habits=("overshoot_db", "grid"),
    ),
    "worst-window-repeated": Check(
        {
            f"{S}.duty_watch.DutyWatch.worst": lambda _, step, *rest: replace(
                step, average=step.usual
            )
        },
        habits=("long_frame", "grid"),
    ),
    "bandwidth-stable": Check(
        {f"{S}.bandwidth._hold": lambda *given: (_believe(*given), True)},
        habits=("fsk", "press_s", "grid"),
    ),
    "neighbours": Check(
        {f"{S}.neighbours.tell_apart": _all_own, f"{S}.listener._fixed_level_dbm": _nothing},
        habits=("neighbour", "grid"),
    ),
    "drift-budget": Check(
        {
            "threemeter.analysis.drift.is_spent": _nothing,
            "threemeter.analysis.drift.restored_db": lambda *_: 0.0,
        },
        habits=("battery_db_per_min", "several orientations", "grid"),
    ),
    "axis-response": Check({f"{S}.axes.require_axes": _nothing}, fault="no-air"),
    "analyzer-state": Check(
        {f"{S}.receiver.Receiver._changes": lambda _: []}, fault="external-gain"
    ),
    "duty-cross-check": Check(
        {
            f"{S}.receiver.Receiver.averages_voltage": lambda *_: True,
            "threemeter.analysis.duty.cross_check_db": _nothing,
        },
        fault="log-average",
    ),
}


def trials(check: Check) -> Iterator[tuple[int, Trial]]:
    for seed in itertools.count():
        if check.fault and faults.KINDS[seed % len(faults.KINDS)][0] == check.fault:
            yield seed, lambda seed=seed: faults.trial(seed)
        elif not check.fault and set(check.habits) <= set(habits.names_of(seed)):
            yield seed, lambda seed=seed: habits.trial(seed)


def first_wrong_figure(check: Check, most: int) -> str | None:
    for count, (seed, trial) in enumerate(itertools.islice(trials(check), most), 1):
        with ExitStack() as stack:
            for name, stand_in in check.patches.items():
                stack.enter_context(mock.patch(name, stand_in))
            wrong = {kind: said for kind, said in trial().failures.items() if kind in WRONG}
        if wrong and not WRONG & set(trial().failures):
            return f"run {count}, seed {seed}: {wrong}"
    return None


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checks", nargs="*", default=list(CHECKS), help=", ".join(CHECKS))
    parser.add_argument("--most", type=int, default=60, help="runs for each check")
    given, idle = parser.parse_args(), 0
    for name in given.checks:
        found = first_wrong_figure(CHECKS[name], given.most)
        print(f"{name:<22} {found or 'no wrong figure'}", flush=True)
        idle += found is None
    return int(bool(idle))


if __name__ == "__main__":
    sys.exit(main())
