"""A simulated test chamber: one physical model behind real instrument protocols on loopback."""

from threemeter_sims.chamber import SimulatedChamber, simulated_chamber
from threemeter_sims.device import Device, Dipole, Interferer, Pause, random_device
from threemeter_sims.faults import FAULT_KINDS, QUIET_FAULT_KINDS, Fault
from threemeter_sims.scenario import ExternalPreamp, LastUser, Scenario, ScenarioError

__all__ = [
    "FAULT_KINDS",
    "QUIET_FAULT_KINDS",
    "Device",
    "Dipole",
    "ExternalPreamp",
    "Fault",
    "Interferer",
    "LastUser",
    "Pause",
    "Scenario",
    "ScenarioError",
    "SimulatedChamber",
    "random_device",
    "simulated_chamber",
]
