"""Time and memory of `threemeter evaluate TABLE --table-out FILE`, at two sizes.

Each size runs in a process of its own, start-up included, on seeded rows under all six exposure
rules. 100,000 rows may take 12 times the time and memory of 10,000. Needs Linux or macOS.
"""

import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from threemeter.formats.transmitters import MAX_TRANSMITTERS

LIMIT = 12
RULES = ("kdb447498-v06", "fcc-1.1307", "fcc-mpe", "rss102-5", "rss102-6", "en62479")


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float


def write_table(path: Path, rows: int) -> None:
    chance = random.Random(1)
    with path.open("w", encoding="utf-8") as file:
        file.write("name,frequency_mhz,field_dbuv_m,gain_dbi,separation_mm,rules\n")
        for number in range(rows):
            rule = chance.choice(RULES)
            separation_mm = chance.randint(200, 500) if rule == "fcc-mpe" else chance.randint(0, 60)
            file.write(
                f"Radio {number},{chance.uniform(300, 5800):.2f},{chance.uniform(70, 115):.2f},"
                f"{chance.uniform(-10, 5):.1f},{separation_mm},{rule}\n"
            )


def cost_of(folder: Path, rows: int, exit_code: int) -> Cost:
    write_table(folder / "in.csv", rows)
    command = [sys.executable, "-m", "threemeter", "evaluate", "in.csv", "--table-out", "out.csv"]
    start = time.perf_counter()
    quiet = subprocess.DEVNULL
    process = subprocess.Popen(command, cwd=folder, stdout=quiet, stderr=quiet)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode != exit_code:
        raise SystemExit(f"{rows} rows ended with exit {process.returncode}, not {exit_code}.")
    peak_mb = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, peak_mb)


def main() -> int:
    with tempfile.TemporaryDirectory() as name:
        costs = {rows: cost_of(Path(name), rows, 1) for rows in (10_000, 100_000)}
        refusal = cost_of(Path(name), MAX_TRANSMITTERS + 1, 2)
    print(f"{'Rows':>8}{'wall s':>9}{'CPU s':>9}{'peak MB':>9}{'rows per CPU s':>16}")
    for rows, (wall_s, cpu_s, peak_mb) in costs.items():
        print(f"{rows:>8}{wall_s:>9.1f}{cpu_s:>9.1f}{peak_mb:>9.0f}{rows / cpu_s:>16.0f}")
    small, large = costs.values()
    time_ratio, memory_ratio = large.cpu_s / small.cpu_s, large.peak_mb / small.peak_mb
    print(f"Ten times the rows: {time_ratio:.1f} times the time, {memory_ratio:.1f} the memory")
    print(f"One row past the limit is refused in {refusal.cpu_s:.1f} s, {refusal.peak_mb:.0f} MB")
    return int(max(time_ratio, memory_ratio) > LIMIT)


if __name__ == "__main__":
    sys.exit(main())
