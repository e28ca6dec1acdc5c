"""Time and size of the demo's exhibit, in each format.

Each is `threemeter report` in a process of its own, start-up and the check of the hashes included:
the median of five. The PDF may take 3 s.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from threemeter.report import FORMATS

LIMIT_S = 3
REPEATS = 5


def seconds_of(*arguments: object) -> float:
    start = time.perf_counter()
    command = [sys.executable, "-m", "threemeter", *map(str, arguments)]
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - start


def main() -> int:
    medians_s = {}
    with tempfile.TemporaryDirectory() as name:
        seconds_of("demo", "--out", name)
        [run] = (path.parent for path in Path(name).glob("*/result.json"))
        print(f"{'Format':<8}{'median s':>10}{'slowest s':>11}{'kB':>7}")
        for kind in FORMATS:
            times_s = [seconds_of("report", run, "--format", kind) for _ in range(REPEATS)]
            medians_s[kind] = statistics.median(times_s)
            size_kb = (run / f"exhibit.{kind}").stat().st_size / 1000
            print(f"{kind:<8}{medians_s[kind]:>10.2f}{max(times_s):>11.2f}{size_kb:>7.0f}")
    return int(medians_s["pdf"] >= LIMIT_S)


if __name__ == "__main__":
    sys.exit(main())
