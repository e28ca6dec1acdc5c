"""The one module of the product that knows of simulators. It starts them, and no more."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from typing import Any

from threemeter.errors import Fault, InputError
from threemeter.inputs.chamber import Chamber
from threemeter_drivers import Clock
from threemeter_sims import Scenario, ScenarioError, simulated_chamber


@dataclass(frozen=True)
class Simulation:
    """`chamber` has the servers' addresses; `place` is the operator's hand on the device."""

    chamber: Chamber
    clock: Clock
    place: Callable[[str], None]
    vxi11_resource: str
    obey: Callable[[str], None]

    def attended(self, ask: Callable[[str], object] | None) -> Callable[[str], object] | None:
        """The same operator, whose every yes is carried out in the simulated chamber."""
        if ask is None:
            return None

        def asking(prompt: str) -> object:
            if (answer := ask(prompt)) is not False:
                self.obey(prompt)
            return answer

        return asking


def scenario_faults(mapping: Mapping[str, Any]) -> list[Fault]:
    try:
        Scenario.from_mapping(mapping)
    except ScenarioError as error:
        return [Fault(f"simulation.{key}", f"{cause}.") for key, cause in error.faults]
    return []


@contextmanager
def simulate(
    chamber: Chamber, *, speed: float | None = None, ports: tuple[int, int] = (0, 0)
) -> Iterator[Simulation]:
    """Serve the chamber's `[simulation]`: on a virtual clock, or `speed` times as fast as life."""
    scenario = {"distance_m": chamber.distance_m, **(chamber.simulation or {})}
    if chamber.path:
        scenario.setdefault("horn", {"switched": True})
    if faults := scenario_faults(scenario):
        raise InputError.listing("The chamber file", faults)
    with simulated_chamber(
        scenario,
        virtual_time=speed is None,
        speed=speed or 1.0,
        analyzer_port=ports[0],
        positioner_port=ports[1],
    ) as served:
        addresses = {
            "analyzer": {"resource": served.analyzer_resource},
            "turntable": asdict(served.turntable),
            "mast": asdict(served.mast),
        }
        entries = {
            role: entry.model_copy(update=addresses[role])
            for role, entry in chamber.instruments.items()
        }
        connected = chamber.model_copy(update=entries)
        yield Simulation(
            connected,
            served.clock,
            served.set_orientation,
            served.analyzer_vxi11_resource,
            served.obey,
        )
