"""Consoles for the tests, each on a free loopback port."""

import time
from contextlib import contextmanager

import httpx
import tomli_w

from threemeter.console.options import Options
from threemeter.console.server import serving
from threemeter_config import DEMO_CHAMBER

PATIENCE_S = 60
#: It holds the simulated fob's maximum, and is soon measured.
SHORT_GRID = {"azimuths_deg": [0, 140], "heights_cm": [240]}


def plan_of(*orientations, **transmitter):
    return {
        "device": {"name": "Fob"},
        "transmitter": [{"frequency_mhz": "433.92", "separation_mm": "5", **transmitter}],
        "measurement": {"orientations": list(orientations), **SHORT_GRID},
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

    def upload(self, data, **query):
        headers = {"Origin": self.address.rstrip("/"), "Content-Type": "application/octet-stream"}
        return self.http.post("/page/upload", content=data, params=query, headers=headers)

    def draft(self, kind):
        return self.call("first_draft", kind=kind).json()[0]

    def state(self):
        return self.http.get("/page/state").json()

    def idle(self):
        return until(lambda: not ((state := self.state())["job"] or {}).get("active") and state)

    def prompt(self):
        return until(lambda: self.state()["job"]["prompt"])


@contextmanager
def console_on(out, chamber=DEMO_CHAMBER, **more):
    options = Options(folder=out.parent, chamber=chamber, out=out, say=print, **more)
    with serving(options, 0) as address:
        console = Console(address, out)
        try:
            console.idle()
            yield console
        finally:
            console.http.close()


def console_in(folder, **more):
    """As `threemeter console` with no flag."""
    return console_on(folder / "runs", folder / "chamber.toml", **more)
