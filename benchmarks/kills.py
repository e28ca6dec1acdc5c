"""Runs broken off at 200 seeded points must resume to within 0.3 dB of the unbroken run.

At one point in ten a real process is killed when its journal reaches a seeded size. At the others
a copy of the unbroken run is cut back to a seeded byte of its journal, as a power cut leaves it.
Every reading's peak and average is compared, and every resumed run is verified. The exhibit is
left out, to save time. `python -m benchmarks.kills 20` takes fewer points.
"""

import itertools
import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from typing import Any
from unittest import mock

import tomli_w

import threemeter
from threemeter import Result, ThreemeterError

POINTS = 200
LIMIT_DB = 0.3
#: Analyzer, positioner and orientations. The last is seldom taken, since it is the longest.
BENCHES = (
    ("keysight-x", "innco", ["flat"]),
    ("rohde-schwarz", "maturo", ["flat"]),
    ("siglent-ssa", "ets-2090", ["flat"]),
    ("rigol-dsa", "ets-emcenter", ["X", "Y", "Z"]),
)
WEIGHTS = (3, 3, 3, 1)


def write_inputs(folder: Path, simulation: dict[str, Any], **method: Any) -> tuple[Path, Path]:
    """A plan, and a chamber that simulates itself, with its antenna's table."""
    from threemeter_config import DEMO_CHAMBER

    folder.mkdir(parents=True, exist_ok=True)
    shutil.copy(DEMO_CHAMBER.with_name("antenna.csv"), folder)
    plan = {
        "separation_mm": 5,
        "rules": ["kdb447498-v06", "fcc-15.231"],
        "device": {"name": "Key fob", "fcc_id": "2ABCD-FOB1"},
        "transmitter": [{"name": "Fob", "frequency_mhz": 433.92}],
        "measurement": {"orientations": ["flat"], **method},
    }
    chamber = {
        "simulation": {"cable_loss_db": 2.3, **simulation},
        "correction": [
            {"kind": "antenna-factor", "file": "antenna.csv", "serial": "ANT-7"},
            {"kind": "cable-loss", "value_db": 2.3},
        ],
    }
    paths = folder / "plan.toml", folder / "chamber.toml"
    for path, content in zip(paths, (plan, chamber), strict=True):
        path.write_text(tomli_w.dumps(content), encoding="utf-8")
    return paths


def seeded_byte(run: Path, chance: random.Random) -> int:
    """Every journal line is as likely; three times in four the point lies inside it."""
    lines = (run / "journal.jsonl").read_bytes().splitlines(keepends=True)
    ends = list(itertools.accumulate(map(len, lines), initial=0))
    index = chance.randrange(len(lines))
    return ends[index + 1] if chance.random() < 0.25 else chance.randrange(*ends[index : index + 2])


def cut_back(run: Path, size: int, tail: bytes = b"") -> None:
    """Leave `run` as a power cut would, with the next trace written and the one after begun."""
    for name in ("SHA256SUMS", "result.json", "summary.json", "plots.json", "exhibit.pdf"):
        (run / name).unlink(missing_ok=True)
    whole = (run / "journal.jsonl").read_bytes()
    (run / "journal.jsonl").write_bytes(whole[:size] + tail)
    transcript = run / "transcript.jsonl"
    os.truncate(transcript, transcript.stat().st_size * size // len(whole))
    later = sorted(run.glob("traces/*.csv"))[whole[:size].count(b'"traces/') + 1 :]
    for path in later[1:]:
        path.unlink()
    for path in later[:1]:
        os.truncate(path, 100)
        path.rename(f"{path}.partial")


def kill_at(plan: Path, chamber: Path, out: Path, size: int) -> Path:
    """Measure in another process, and kill it once its journal has `size` bytes."""
    command = [sys.executable, "-m", "threemeter", "measure", str(plan), "--no-input"]
    command += ["--chamber", str(chamber), "--out", str(out)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        while not any(path.stat().st_size >= size for path in out.glob("*/journal.jsonl")):
            if process.poll() is not None:
                raise RuntimeError(f"The run ended with exit {process.returncode}, unkilled.")
            time.sleep(0.002)
    finally:
        process.kill()
        process.wait()
    return next(out.iterdir())


def resumed(run: Path) -> Result:
    from threemeter.inputs.lab import Lab
    from threemeter.jobs.connection import RunHooks
    from threemeter.jobs.resume import resume

    return resume(run, RunHooks(ask=lambda text: not text.endswith("?")), Lab())


def gap_db(one: Result, other: Result) -> float:
    first, second = (
        result.document["transmitters"][0]["measurement"]["readings"] for result in (one, other)
    )
    return max(
        abs(ours[key] - theirs[key])
        for ours, theirs in zip(first, second, strict=True)
        for key in ("peak_dbuv_m", "average_dbuv_m")
    )


def break_off(unbroken: Path, way: str, chance: random.Random) -> Path:
    home, size = unbroken.parents[1], seeded_byte(unbroken, chance)
    if way == "killed":
        return kill_at(home / "plan.toml", home / "chamber.toml", home / "broken", size)
    run = Path(shutil.copytree(unbroken, home / "broken" / unbroken.name))
    cut_back(run, size, b"\0" * chance.choice((0, 0, 0, 512)))
    return run


def main(points: int) -> int:
    from threemeter.jobs.verify import verify

    gaps_db, failures = defaultdict(list), []
    with (
        tempfile.TemporaryDirectory() as name,
        mock.patch("threemeter.report.write_exhibit"),
    ):
        unbroken = []
        for seed, (analyzer, positioner, orientations) in enumerate(BENCHES):
            scenario = {"seed": seed, "analyzer": analyzer, "positioner": positioner}
            inputs = write_inputs(Path(name, analyzer), scenario, orientations=orientations)
            unbroken.append(threemeter.measure(*inputs, Path(name, analyzer, "runs"), ask=bool))
        for point in range(points):
            chance, way = random.Random(point), "cut" if point % 10 else "killed"
            choices = unbroken[:-1] if way == "killed" else unbroken  # no operator in a process
            [whole] = chance.choices(choices, WEIGHTS[: len(choices)])
            run = break_off(Path(whole.document["run"]), way, chance)
            try:
                gap = gap_db(resumed(run), whole)
                gaps_db[way].append(gap)
                if gap > LIMIT_DB or not verify(run)["ok"]:
                    failures.append(f"Point {point}: {gap:.2f} dB off, or not verified")
            except ThreemeterError as error:
                failures.append(f"Point {point}: {error.cause}")
            shutil.rmtree(run.parent)
            print(f"{point + 1} points, {len(failures)} failed", end="\r", file=sys.stderr)
    print(f"{'Broken off':<12}{'resumed':>8}{'mean dB':>9}{'worst dB':>10}")
    for way, gaps in gaps_db.items():
        print(f"{way:<12}{len(gaps):>8}{sum(gaps) / len(gaps):>9.3f}{max(gaps):>10.3f}")
    print(*failures, f"{len(failures)} of {points} points failed (limit {LIMIT_DB} dB)", sep="\n")
    return int(bool(failures))


if __name__ == "__main__":
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else POINTS))
