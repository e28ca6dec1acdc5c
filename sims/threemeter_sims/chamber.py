"""A whole simulated chamber, served on loopback."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from functools import cache
from typing import Any, Literal

import tomli_w

from threemeter_sims.analyzers import keysight, rigol, rohde_schwarz, siglent
from threemeter_sims.analyzers.instrument import Analyzer, Dialect
from threemeter_sims.analyzers.models import Model, find_model
from threemeter_sims.device import Device, Interferer, Pause
from threemeter_sims.faults import Fault, FaultBook
from threemeter_sims.net.links import SocketLink, Vxi11Link
from threemeter_sims.net.port import HOST, Port
from threemeter_sims.net.prologix import Prologix
from threemeter_sims.net.server import Clock, Server
from threemeter_sims.net.session import Instrument, Session
from threemeter_sims.physics.room import Room, SweepStart
from threemeter_sims.positioners.drive import Drive
from threemeter_sims.positioners.ets import EmCenter, Ets2090
from threemeter_sims.positioners.registers import RegisterController
from threemeter_sims.scenario import Scenario
from threemeter_sims.truth import Truth

_DIALECTS = {
    "keysight-x": keysight.dialect,
    "rohde-schwarz": rohde_schwarz.dialect,
    "rigol-dsa": rigol.dialect,
    "siglent-ssa": siglent.dialect,
}


@cache
def _dialect(model: Model) -> Dialect:
    return _DIALECTS[model.family](model)


@dataclass(frozen=True)
class AxisAddress:
    """How to reach a turntable or a mast, in the words of a chamber file."""

    driver: str
    resource: str
    axis: str | None


class SimulatedChamber:
    """The addresses of a running chamber, and the operator's hands in it."""

    def __init__(
        self,
        scenario: Scenario,
        server: Server,
        faults: FaultBook,
        analyzer_port: int,
        positioner_port: int,
    ) -> None:
        self.scenario = scenario
        self._server = server
        self._faults = faults
        self._room = Room(scenario)
        self.clock = Clock(server)
        self.truth = Truth(self._room, faults, server)
        model = find_model(scenario.analyzer, scenario.analyzer_model)
        self._analyzer = Analyzer(self._room, model, _dialect(model), faults)
        self._adapter = Prologix()
        self._adapter_port = 0
        self.analyzer_resource = self._serve(self._analyzer, analyzer_port)
        self.turntable, self.mast = self._serve_positioners(positioner_port)
        vxi11_port = server.add(Port(0, self._analyzer, self._vxi11_link))
        self.analyzer_vxi11_resource = f"TCPIP::{HOST},{vxi11_port}::INSTR"

    def set_orientation(self, name: str) -> None:
        """Lay the device another way up. X, Y and Z are orthogonal; any other name is X."""
        with self._changing():
            self._room.orient(name)

    def set_device(self, device: Device) -> None:
        """Put this device on the table, in the same orientation. Its times count from now."""
        with self._changing() as now_s:
            self._room.place(device, now_s)

    def switch_device(self, *, on: bool) -> None:
        with self._changing() as now_s:
            self._room.switch(now_s, on=on)

    def press_once(self, after_s: float = 3.0) -> None:
        """Let go of the button, and press it briefly after this long."""
        with self._changing() as now_s:
            self._room.press_once(now_s, after_s)

    def fit_antenna(self, name: Literal["bilog", "horn"]) -> None:
        """Rig that path, and set the device at its height. With no horn, the bilog stays."""
        with self._changing():
            room = self._room
            room.path = room.horn if name == "horn" and room.horn else room.bilog

    def fit_battery(self) -> None:
        """Bring the device back to its full level."""
        with self._changing() as now_s:
            self._room.fit_battery(now_s)

    def disturb(self, disturbance: Pause | Interferer) -> None:
        """Add a pause or a foreign signal, whose `at_s` counts from now."""
        with self._changing() as now_s:
            self._room.disturb(disturbance, now_s)

    def on_sweep(self, watcher: Callable[[SweepStart], Pause | Interferer | None]) -> None:
        """Ask at the start of each single sweep what disturbs it, with `at_s` counted from then.

        The watcher runs on the chamber's own thread, and must not call the chamber.
        """
        self._room.watchers.append(watcher)

    def obey(self, prompt: str) -> None:
        """Do what a prompt asks of the operator. Of two antennas, the first named is fitted."""
        words = prompt.lower()
        if turned := re.search(r"turn the device to (.+?),", words):
            self.set_orientation(turned[1])
        if "new battery" in words:
            self.fit_battery()
        if antennas := re.findall("bilog|horn", words):
            self.fit_antenna(antennas[0])
        if "device off" in words:
            self.switch_device(on=False)
        elif re.search(r"\bonce\b", words):
            self.press_once()
        elif "device on" in words or "transmitting" in words:
            self.switch_device(on=True)

    @contextmanager
    def _changing(self) -> Iterator[float]:
        with self._server.settled() as now_s:
            self._analyzer.sweeper.before_change(now_s)
            yield now_s

    def inject(self, fault: Fault) -> None:
        """Add a fault. Its `at_command` counts from the chamber's start."""
        with self._server.settled():
            self._faults.waiting.append(fault)
            self._server.close_ports_due()

    def chamber_toml(self) -> str:
        """A chamber file for these servers, with fixed corrections at the device's frequency."""
        scenario, room = self.scenario, self._room
        frequency_mhz = room.device.frequency_mhz
        corrections: list[dict[str, object]] = [
            {
                "kind": "antenna-factor",
                "value_db": round(room.bilog.antenna_factor_db(frequency_mhz), 3),
            },
            {"kind": "cable-loss", "value_db": round(room.bilog.loss_before_db(frequency_mhz), 3)},
        ]
        if preamp := scenario.external_preamp:
            linear_dbm = preamp.compression_dbm - 10  # where it loses about 0.1 dB
            corrections.append(
                {"kind": "preamp-gain", "value_db": preamp.gain_db, "max_output_dbm": linear_dbm}
            )
        table, mast = (
            {key: value for key, value in asdict(address).items() if value is not None}
            for address in (self.turntable, self.mast)
        )
        return tomli_w.dumps(
            {
                "name": "Simulated chamber",
                "distance_m": scenario.distance_m,
                "analyzer": {"resource": self.analyzer_resource},
                "turntable": {**table, "limits_deg": scenario.table_limits_deg},
                "mast": {**mast, "limits_cm": scenario.mast_limits_cm},
                "correction": corrections,
            }
        )

    def _session(self, instrument: Instrument, *, raw_socket: bool) -> Session:
        now, query_s = self._server.time_s, self.scenario.query_s
        return Session(instrument, self._faults, now, query_s, raw_socket=raw_socket)

    def _serve(self, instrument: Instrument, number: int) -> str:
        if not self.scenario.prologix:
            return f"TCPIP0::{HOST}::{self._listen(instrument, number)}::SOCKET"
        self._adapter_port = self._adapter_port or self._listen(self._adapter, number)
        return f"PRLGX-TCPIP::{HOST}::{self._adapter_port}::{self._adapter.plug(instrument)}::INSTR"

    def _listen(self, instrument: Instrument, number: int) -> int:
        return self._server.add(
            Port(number, instrument, lambda: SocketLink(self._session(instrument, raw_socket=True)))
        )

    def _vxi11_link(self) -> Vxi11Link:
        server, analyzer = self._server, self._analyzer
        return Vxi11Link(
            self._session(analyzer, raw_socket=False),
            server.time_s,
            server.speed,
            lambda: analyzer.status_byte(server.time_s()),
        )

    def _serve_positioners(self, port: int) -> tuple[AxisAddress, AxisAddress]:
        driver = self.scenario.positioner
        table, mast = (Drive(name, self._room, self._faults) for name in ("turntable", "mast"))
        if driver == "ets-2090":
            shared: dict[str, bool] = {}
            return (
                AxisAddress(driver, self._serve(Ets2090(table, shared), port), None),
                AxisAddress(driver, self._serve(Ets2090(mast, shared), port and port + 1), None),
            )
        if driver == "ets-emcenter":
            resource = self._serve(EmCenter(table, mast), port)
            return AxisAddress(driver, resource, "2A"), AxisAddress(driver, resource, "2B")
        resource = self._serve(RegisterController(table, mast, maturo=driver == "maturo"), port)
        return AxisAddress(driver, resource, "1"), AxisAddress(driver, resource, "0")


@contextmanager
def simulated_chamber(
    scenario: Scenario | Mapping[str, Any] | None = None,
    *,
    virtual_time: bool = False,
    speed: float = 1.0,
    analyzer_port: int = 0,
    positioner_port: int = 0,
) -> Iterator[SimulatedChamber]:
    """Serve a chamber on 127.0.0.1. Port 0 takes a free port; one in use raises OSError.

    With `virtual_time` the client must do all its waiting through the chamber's `clock`.
    Otherwise time is real, or runs `speed` times as fast.
    """
    if not isinstance(scenario, Scenario):
        scenario = Scenario.from_mapping({} if scenario is None else scenario)
    if not 0 < speed < math.inf:
        raise ValueError(f"speed must be a positive number, not {speed}")
    faults = FaultBook(scenario.faults)
    server = Server(faults, virtual_time=virtual_time, speed=1.0 if virtual_time else speed)
    try:
        chamber = SimulatedChamber(scenario, server, faults, analyzer_port, positioner_port)
        server.start()
        yield chamber
    finally:
        server.stop()
