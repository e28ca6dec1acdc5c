"""What reading a data file costs: below the limits, how it grows; past them, how soon it stops.

Each file is read in a new process. Time is the mean CPU time of one reading; memory is the peak
resident size, where the platform reports one. The small file is read ten times as often as the
large one, in turns, so that a busy machine slows both alike.
"""

import gc
import json
import math
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import xlsxwriter

ROWS = (10_001, 100_001)
ROUNDS = 3
MOST_GROWTH = 12
REFUSAL_S, REFUSAL_MB = 2, 300


def points(count: int) -> Iterator[tuple[int, float]]:
    return ((30_000_000 + 9700 * index, 2 + math.sin(index)) for index in range(count))


def text(head: str, form: str) -> Callable[[Path, int], None]:
    def write(path: Path, count: int) -> None:
        with path.open("w", encoding="utf-8") as file:
            file.write(head.format(count=count))
            file.writelines(
                form.format(x=x, y=y, comma=f"{y:.3f}".replace(".", ",")) for x, y in points(count)
            )

    return write


def workbook(path: Path, rows: Iterable[str]) -> None:
    """A workbook with these `<row>` elements, written faster than a library would."""
    with xlsxwriter.Workbook(path.with_suffix(".empty")) as book:
        book.add_worksheet()
    with (
        zipfile.ZipFile(path.with_suffix(".empty")) as empty,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        for name in empty.namelist():
            head, is_sheet, tail = empty.read(name).partition(b"<sheetData/>")
            with archive.open(name, "w") as part:
                part.write(head)
                if is_sheet:
                    part.write(b"<sheetData>")
                    for row in rows:
                        part.write(row.encode())
                    part.write(b"</sheetData>" + tail)


def sheet_row(number: int, values: Iterable[float]) -> str:
    pairs = zip("ABCDEFGHIJKLMNOPQRSTUVWXYZ", values, strict=False)
    cells = "".join(f'<c r="{letter}{number}"><v>{value}</v></c>' for letter, value in pairs)
    return f'<row r="{number}">{cells}</row>'


def xlsx(path: Path, count: int) -> None:
    workbook(path, (sheet_row(number, point) for number, point in enumerate(points(count), 1)))


def repeated(line: bytes, count: int) -> Callable[[Path], object]:
    return lambda path: path.write_bytes(line * count)


ORDINARY = {
    "plain CSV": ("cable-loss", text("Hz,Loss (dB)\n", "{x},{y:.3f}\n")),
    "decimal commas, units": ("cable-loss", text("Frequenz;Dämpfung\n", "{x} Hz;{comma} dB\n")),
    "Touchstone": ("cable-loss", text("# HZ S DB R 50\n", "{x}" + " -{y:.6f} 12.5" * 4 + "\n")),
    "xlsx": ("cable-loss", xlsx),
    "X-series, six traces": (
        "trace",
        text("Number of Points,{count}\nY Axis Units,dBm\nDATA\n", "{x}" + ",-{y:.13f}" * 6 + "\n"),
    ),
}
TOO_LARGE: dict[str, Callable[[Path], object]] = {
    "bytes": repeated(b"433.92,16.5\n", 4_000_000),
    "rows": repeated(b"1,2\n", 9_000_000),
    "line length": repeated(b"12,", 13_000_000),
    "cells": repeated(b"12," * 30 + b"\n", 400_000),
    "cells, by spaces": repeated(b"12 " * 30 + b"\n", 400_000),
    "xlsx unpacked": lambda path: workbook(path, [" " * 1_000_000] * 200),
    "xlsx rows": lambda path: xlsx(path, 500_001),
    "xlsx cells": lambda path: workbook(path, (sheet_row(n, [1] * 26) for n in range(1, 155_000))),
    "xlsx stray cell": lambda path: workbook(
        path, [sheet_row(1, [1, 2]), '<row r="400000"><c r="XFD400000"><v>1</v></c></row>']
    ),
}


def read_here(path: Path, kind: str, repeats: int) -> dict[str, object]:
    import python_calamine  # noqa: F401  (so that its import is not timed)

    from threemeter.errors import InputError
    from threemeter.formats.corrections import read_correction
    from threemeter.formats.grid import read_grid
    from threemeter.formats.options import ReadOptions
    from threemeter.formats.traces import read_trace

    times_s, refusal = [], None
    for _ in range(repeats):
        gc.collect()
        start_s = time.process_time()
        try:
            if kind == "trace":
                read_trace(path)
            else:
                read_correction(read_grid(path), "cable-loss", ReadOptions(frequency_unit="Hz"))
        except InputError as error:
            refusal = error.cause
        times_s.append(time.process_time() - start_s)
    return {"seconds": sum(times_s) / repeats, "mb": peak_mb(), "refusal": refusal}


def peak_mb() -> float:
    status = Path("/proc/self/status")
    if not status.exists():
        return math.nan
    return int(status.read_text(encoding="utf-8").split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def read_apart(path: Path, kind: str, repeats: int) -> dict:
    command = [sys.executable, "-m", "benchmarks.readers", str(path), kind, str(repeats)]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def read_in_turns(folder: Path, kind: str, write: Callable[[Path, int], None]) -> list[dict]:
    for count in ROWS:
        write(folder / str(count), count)
    rounds = [
        [read_apart(folder / str(count), kind, round(ROWS[-1] / count)) for count in ROWS]
        for _ in range(ROUNDS)
    ]
    return [
        runs[0] | {"seconds": sum(run["seconds"] for run in runs) / ROUNDS}
        for runs in zip(*rounds, strict=True)
    ]


def main() -> int:
    verdicts = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data"
        print(f"| File | {ROWS[0]:,} rows | {ROWS[1]:,} rows | Time grows | Memory grows |")
        print("|---|---|---|---|---|")
        for name, (kind, write) in ORDINARY.items():
            runs = read_in_turns(Path(folder), kind, write)
            growth = [runs[1][key] / runs[0][key] for key in ("seconds", "mb")]
            verdicts.append(max(growth) <= MOST_GROWTH and not any(run["refusal"] for run in runs))
            costs = " | ".join(f"{run['seconds']:.3f} s, {run['mb']:.0f} MB" for run in runs)
            print(f"| {name} | {costs} | {growth[0]:.1f}× | {growth[1]:.1f}× |")
        print("\n| Limit passed | Refused after | Memory |\n|---|---|---|")
        for name, make in TOO_LARGE.items():
            make(path)
            run = read_apart(path, "cable-loss", 1)
            is_cheap = run["seconds"] <= REFUSAL_S and not run["mb"] > REFUSAL_MB
            verdicts.append(is_cheap and "limit" in (run["refusal"] or ""))
            print(f"| {name} | {run['seconds']:.2f} s | {run['mb']:.0f} MB |")
    print(f"\n{sum(verdicts)} of {len(verdicts)} within their targets.")
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(json.dumps(read_here(Path(sys.argv[1]), sys.argv[2], int(sys.argv[3]))))
    else:
        sys.exit(main())
