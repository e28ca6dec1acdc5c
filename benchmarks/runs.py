"""The size of a three-orientation run, and the time that `threemeter runs` takes for 10,000.

The listed runs have that run's own header, summary, result and hashes, each in a file of its own,
and one in a hundred is broken off or damaged. The time includes start-up, with a warm file cache.
"""

import json
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import threemeter
from benchmarks.kills import write_inputs

RUNS, ROUNDS = 10_000, 3
LIMIT_S, LIMIT_MB = 3.0, 10.0


def fill(folder: Path, run: Path) -> None:
    for number in range(RUNS):
        copy = folder / f"{run.name}-{number}"
        if number % 100 == 0:
            shutil.copytree(run, copy, ignore=shutil.ignore_patterns("tra*", "exhibit*", "plots*"))
            (copy / ("SHA256SUMS" if number % 200 else "result.json")).unlink()
        else:
            copy.mkdir(parents=True)
            for name in ("run.json", "summary.json", "result.json", "SHA256SUMS"):
                shutil.copyfile(run / name, copy / name)


def seconds_to_list(folder: Path) -> float:
    command = [sys.executable, "-m", "threemeter", "runs", str(folder), "--serial=ANT-7", "--json"]
    start = time.perf_counter()
    printed = subprocess.run(command, check=True, capture_output=True).stdout
    seconds = time.perf_counter() - start
    if (listed := len(json.loads(printed)["runs"])) != RUNS:
        raise SystemExit(f"{listed} runs were listed, not {RUNS}.")
    return seconds


def main() -> int:
    with tempfile.TemporaryDirectory() as name:
        inputs = write_inputs(Path(name), {}, orientations=["X", "Y", "Z"])
        run = Path(threemeter.measure(*inputs, Path(name, "one"), ask=bool).document["run"])
        size_mb = sum(path.stat().st_size for path in run.rglob("*") if path.is_file()) / 1e6
        fill(Path(name, "many"), run)
        seconds = statistics.median(seconds_to_list(Path(name, "many")) for _ in range(ROUNDS))
    print(f"Three orientations, with the exhibit: {size_mb:.1f} MB (limit {LIMIT_MB:g})")
    print(f"{RUNS:,} runs listed: {seconds:.2f} s, median of {ROUNDS} (limit {LIMIT_S:g})")
    return int(size_mb > LIMIT_MB or seconds > LIMIT_S)


if __name__ == "__main__":
    sys.exit(main())
