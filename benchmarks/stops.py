"""How soon Ctrl-C and SIGTERM halt the motors, in real time.

python -m benchmarks.stops
"""

import itertools
import math
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.faults import ANALYZERS, POSITIONERS
from tests.bench import write_chamber, write_plan
from threemeter_sims import SimulatedChamber, simulated_chamber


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


def main() -> int:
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


if __name__ == "__main__":
    sys.exit(main())
