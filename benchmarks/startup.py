"""How long `threemeter evaluate` takes with flags, beside `python -c "import pyvisa"`.

The two run in turn, so that a busy machine slows both. The limit is 1.5 times.
"""

import statistics
import subprocess
import sys
import time

ROUNDS = 15
LIMIT = 1.5
FLAGS = "--frequency-mhz 433.92 --field-dbuv-m 80.78 --separation-mm 5"
COMMANDS = {
    "import pyvisa": ["-c", "import pyvisa"],
    "evaluate": ["-m", "threemeter", "evaluate", *FLAGS.split()],
}


def seconds_for(arguments: list[str]) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    return time.perf_counter() - start


def main() -> int:
    rounds = [list(map(seconds_for, COMMANDS.values())) for _ in range(ROUNDS + 1)][1:]
    print(f"{'Command':<16}{'median s':>10}{'best s':>10}")
    for name, times in zip(COMMANDS, zip(*rounds, strict=True), strict=True):
        print(f"{name:<16}{statistics.median(times):>10.3f}{min(times):>10.3f}")
    ratio = statistics.median(ours / theirs for theirs, ours in rounds)
    print(f"Median ratio over {ROUNDS} rounds: {ratio:.2f} (limit {LIMIT})")
    return int(ratio > LIMIT)


if __name__ == "__main__":
    sys.exit(main())
