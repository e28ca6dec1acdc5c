"""Consoles for the tests, each on a free loopback port."""

import time
from contextlib import contextmanager

import httpx
import tomli_w

from threemeter.console.options import Options
from threemeter.console.server import serving
from threemeter_config import DEMO_CHAMBER

PATIENCE_S = 120


def plan_of(*orientations, **transmitter):
    return {
        "device": {"name": "Fob"},
        "transmitter": [{"frequency_mhz": "433.92", "separation_mm": "5", **transmitter}],
        "measurement": {"orientations": list(orientations)},
    }


def until(condition):
    deadline_s = time.monotonic() + PATIENCE_S
    while not (found := condition()):
        assert time.monotonic() < deadline_s, "it never came about"
        time.sleep(0.03)
    return found


def simulated_chamber_file(folder, name="Chamber 1", **simulation):
    corrections = [
        {"kind": "antenna-factor", "value_db": 16.5},
        {"kind": "cable-loss", "value_db": 2.3},
    ]
    chamber = {"name": name, "simulation": {"seed": 0, **simulation}, "correction": corrections}
    path = folder / "chamber.toml"
    path.write_text(tomli_w.dumps(chamber), encoding="utf-8")
    return path


class Console:
    """Speaks to a console as its page does."""

    def __init__(self, address, out):
        self.address, self.out = address, out
        self.http = httpx.Client(base_url=address, timeout=PATIENCE_S, trust_env=False)

    def call(self, action, **values):
        headers = {"Origin": self.address.rstrip("/")}
        return self.http.post(f"/page/{action}", json=values, headers=headers)

    def state(self):
        return self.http.get("/page/state").json()

    def idle(self):
        return until(lambda: not (state := self.state())["job"]["active"] and state)

    def prompt(self):
        return until(lambda: self.state()["job"]["prompt"])


@contextmanager
def console_on(out, chamber=DEMO_CHAMBER, **more):
    options = Options(chamber=chamber, out=out, say=print, **more)
    with serving(options, 0) as address:
        console = Console(address, out)
        try:
            console.idle()
            yield console
        finally:
            console.http.close()
