"""Set-up, sweep and fetch: Threemeter beside PyMeasure and a plain socket, on one simulator.

    python -m benchmarks.link_speed [--cycles N]

All three drive the same simulated R&S analyzer, in another process and in real time. A cycle
changes the centre frequency and the bandwidth, sweeps once and fetches 1001 points. The plain
socket sends the least that does this, and checks nothing. PyMeasure comes with the `peers` extra.
Exits with 1 if a target is missed.
"""

import argparse
import multiprocessing
import socket
import statistics
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from multiprocessing.connection import Connection

import numpy as np

from threemeter_drivers import Link, Setup, SystemClock, open_analyzer
from threemeter_sims import simulated_chamber

#: Takes centre and bandwidth in Hz, and returns the trace's highest level in dBm.
Cycle = Callable[[float, float], float]

SETUP = Setup(
    center_hz=433.951e6,
    span_hz=0,
    rbw_hz=100e3,
    vbw_hz=1e6,
    sweep_time_s=0.01,
    detector="peak",
    attenuation_db=10,
    reference_dbm=-10,
    preamp=False,
)
SETTINGS = ((433.951e6, 100e3), (433.952e6, 300e3))
CASES = {"5 ms a message": 0.005, "instant analyzer": 0.0}


def serve(query_s: float, pipe: Connection) -> None:
    scenario = {"analyzer": "rohde-schwarz", "query_s": query_s, "device": {"modulation": "cw"}}
    with simulated_chamber(scenario) as chamber:
        pipe.send(chamber.analyzer_resource)
        pipe.recv()


@contextmanager
def simulator(query_s: float) -> Iterator[str]:
    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.Process(target=serve, args=(query_s, theirs), daemon=True)
    process.start()
    theirs.close()
    try:
        yield ours.recv()
    finally:
        ours.send(None)
        process.join()


@contextmanager
def threemeter(resource: str) -> Iterator[Cycle]:
    """Also leaves the analyzer in SETUP, from which the other two start."""
    with Link(resource, clock=SystemClock()) as link:
        analyzer = open_analyzer(link)
        analyzer.configure(SETUP)

        def cycle(center_hz: float, rbw_hz: float) -> float:
            analyzer.configure(replace(SETUP, center_hz=center_hz, rbw_hz=rbw_hz))
            analyzer.start()
            return float(analyzer.finish().levels_dbm.max())

        yield cycle


@contextmanager
def plain_socket(resource: str) -> Iterator[Cycle]:
    _, host, port, _ = resource.split("::")
    with socket.create_connection((host, int(port)), 5) as tcp, tcp.makefile("rb") as replies:
        tcp.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

        def cycle(center_hz: float, rbw_hz: float) -> float:
            tcp.sendall(f"FREQ:CENT {center_hz};:BAND {rbw_hz}\nINIT;*OPC?\n".encode())
            replies.readline()
            tcp.sendall(b"TRAC? TRACE1\n")
            length = int(replies.read(int(replies.read(2)[1:])))
            return float(np.frombuffer(replies.read(length + 1)[:-1], "<f4").max())

        yield cycle


@contextmanager
def pymeasure(resource: str) -> Iterator[Cycle]:
    with warnings.catch_warnings(action="ignore"):
        from pymeasure.instruments.rohdeschwarz import FSL  # type: ignore[import-untyped]

        ends = {"read_termination": "\n", "write_termination": "\n"}
        analyzer = FSL(resource, visa_library="@py", **ends)
    analyzer.write("FORM ASC")

    def cycle(center_hz: float, rbw_hz: float) -> float:
        analyzer.freq_center = center_hz
        analyzer.res_bandwidth = rbw_hz
        analyzer.single_sweep()
        return float(analyzer.read_trace()[1].max())

    try:
        yield cycle
    finally:
        analyzer.adapter.close()


def median_ms(action: Callable[[int], object], count: int) -> float:
    times_s = []
    for index in range(count):
        started_s = time.perf_counter()
        action(index)
        times_s.append(time.perf_counter() - started_s)
    return 1000 * statistics.median(times_s)


def cycle_ms(cycle: Cycle, count: int, levels_dbm: list[float]) -> float:
    return median_ms(lambda index: levels_dbm.append(cycle(*SETTINGS[index % 2])), count)


def measure(query_s: float, count: int) -> dict[str, float]:
    found, levels_dbm = {}, list[float]()
    with ExitStack() as stack:
        resource = stack.enter_context(simulator(query_s))
        for client in (threemeter, plain_socket, pymeasure):
            with client(resource) as cycle:
                found[client.__name__] = cycle_ms(cycle, count, levels_dbm)
        link = stack.enter_context(Link(resource, clock=SystemClock()))

        def write_then_query(_: int) -> None:
            link.write("*CLS")
            link.query("*OPC?")

        found["pair"] = median_ms(write_then_query, count)
    if max(levels_dbm) - min(levels_dbm) > 2:
        raise SystemExit("The three clients did not read the same level, so the times are void.")
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cycles", type=int, default=100)
    count = parser.parse_args().cycles
    print(f"Median ms of {count} cycles, each with a {SETUP.sweep_time_s * 1000:g} ms sweep\n")
    print("| Simulator | Threemeter | PyMeasure | Socket | ÷ socket | Write, then query | Met |")
    print("|---|---|---|---|---|---|---|")
    missed = False
    for name, query_s in CASES.items():
        ms = measure(query_s, count)
        ratio = ms["threemeter"] / ms["plain_socket"]
        met = ms["threemeter"] <= ms["pymeasure"] and ratio <= 2 and ms["pair"] < 30
        missed |= not met
        print(
            f"| {name} | {ms['threemeter']:.1f} | {ms['pymeasure']:.1f} | {ms['plain_socket']:.1f} "
            f"| {ratio:.2f} | {ms['pair']:.2f} | {'yes' if met else 'no'} |"
        )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
