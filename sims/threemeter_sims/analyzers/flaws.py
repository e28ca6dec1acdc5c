"""What other hands do to an analyzer during a run, and the flaws that make it read wrongly."""

from dataclasses import replace
from typing import TYPE_CHECKING

from threemeter_sims.faults import MEDDLING, Fault, FaultBook
from threemeter_sims.physics.receiver import Tuning

if TYPE_CHECKING:
    from threemeter_sims.analyzers.instrument import Analyzer

LAB_TABLE = "BILOG"
NOISE_FLOOR_EXTENSION_DB = 10.0


def meddle(analyzer: "Analyzer", now_s: float) -> None:
    """Let somebody at the front panel do what is due."""
    for kind in MEDDLING:
        if fault := analyzer.faults.take("analyzer", kind):
            analyzer.sweeper.catch_up(now_s)
            _change(analyzer, fault)
            analyzer.sweeper.retune(now_s)


def _change(analyzer: "Analyzer", fault: Fault) -> None:
    settings, family = analyzer.settings, analyzer.model.family
    match fault.kind:
        case "external-gain" if family == "keysight-x":
            analyzer.external_gain_db = fault.size or 10.0
        case "external-gain":  # on the others that is entered as an offset
            settings.level_offset_db = -(fault.size or 10.0)
        case "correction":
            name = LAB_TABLE if family == "rohde-schwarz" else "1"
            analyzer.tables_db[name] = -(fault.size or 6.0)
            analyzer.tables_on.add(name)
            analyzer.corrections_enabled, analyzer.selected_table = True, name
        case "complex-correction":
            analyzer.complex_db["2"] = -(fault.size or 6.0)
        case "noise-floor-extension":
            analyzer.extends_noise_floor = True
        case "retune":
            settings.center_hz += fault.size or 66e3
        case "bandwidth":
            settings.rbw_hz = 1e3
        case "detector":
            settings.detector = "negative"
        case "average-type":
            settings.average_type = "log"
        case "trace-mode":
            settings.trace_mode = "min-hold"
        case "unit":
            settings.unit = "DBMV"
        case "impedance":
            settings.impedance_ohm = 75


class Flaws:
    """Each lasts from the command at which it is due."""

    def __init__(self, faults: FaultBook) -> None:
        self._faults = faults

    def size(self, kind: str, usual: float) -> float:
        """Zero unless the analyzer has this flaw by now."""
        fault = self._faults.lasting("analyzer", kind)
        return 0.0 if fault is None else fault.size or usual

    def has(self, kind: str) -> bool:
        return self._faults.lasting("analyzer", kind) is not None

    def gain_db(self, attenuation_db: float, *, preamp: bool) -> float:
        """A poor attenuator reads high on one 10 dB step and low on the next."""
        sign = -1 if round(attenuation_db / 10) % 2 else 1
        low_db = self.size("failed-alignment", 4.0) + self.size("uncalibrated", 4.0)
        low_db += preamp * self.size("preamp-error", 0.7)
        return sign * self.size("attenuator-error", 0.3) - low_db

    def distorted(self, tuning: Tuning, *, extends_noise_floor: bool) -> Tuning:
        if tuning.detector != "average":
            return tuning
        if self.has("log-average"):
            tuning = replace(tuning, average_scale="log")
        if extends_noise_floor:
            tuning = replace(tuning, noise_dbm_hz=tuning.noise_dbm_hz - NOISE_FLOOR_EXTENSION_DB)
        return tuning
