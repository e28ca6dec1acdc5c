"""From the field at the antenna to the analyzer's input: a broadband antenna, or a horn."""

import math
from typing import NamedTuple

import numpy as np

from threemeter_sims.physics.arrays import Floats
from threemeter_sims.physics.keying import Keying
from threemeter_sims.physics.pattern import Site
from threemeter_sims.scenario import ExternalPreamp, Horn, Scenario

ROOT_MW_PER_UV = 1e-6 / math.sqrt(50 * 1e-3)
THERMAL_DBM_HZ = -174.0
HORN_CUTOFF_MHZ = 800.0
PREAMP_HARMONICS = (2, 3, 4, 5)


class Arrival(NamedTuple):
    """A signal while it is on. `order` multiplies its keying's tones."""

    keying: Keying
    order: int
    carrier_hz: float
    root_mw: Floats


def compression(power_mw: Floats, one_db_mw: float) -> Floats:
    """The voltage gain of a stage that loses 1 dB when driven with `one_db_mw`."""
    return 1 / np.sqrt(1 + 0.259 * power_mw / one_db_mw)


class BilogPath:
    """Antenna, cable, and then a preamplifier if there is one."""

    table_height_m: float | None = None

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self.preamp: ExternalPreamp | None = scenario.external_preamp
        self.site = Site(scenario.distance_m, scenario.floor, scenario.surroundings)

    def antenna_factor_db(self, frequency_mhz: float) -> float:
        if self._scenario.antenna_factor_db is not None:
            return self._scenario.antenna_factor_db
        decades = math.log10(frequency_mhz / 433.92)
        return 16.5 + 18 * decades + 0.3 * math.sin(12 * decades)

    def loss_before_db(self, frequency_mhz: float) -> float:
        if self._scenario.cable_loss_db is not None:
            return self._scenario.cable_loss_db
        return 2.3 * math.sqrt(frequency_mhz / 433.92)

    def loss_after_db(self, frequency_mhz: Floats | float) -> Floats | float:
        return 0.0

    def root_mw_per_uv_m(self, frequency_mhz: float) -> float:
        """Up to the preamplifier."""
        loss_db = self.antenna_factor_db(frequency_mhz) + self.loss_before_db(frequency_mhz)
        return ROOT_MW_PER_UV * 10 ** (-loss_db / 20)

    def noise_mw_hz(self, frequency_hz: Floats | float) -> Floats | float:
        """What the preamplifier adds to the analyzer's own noise."""
        if self.preamp is None:
            return 0.0
        level_dbm_hz = THERMAL_DBM_HZ + self.preamp.noise_figure_db + self.preamp.gain_db
        return 10 ** ((level_dbm_hz - self.loss_after_db(frequency_hz / 1e6)) / 10)

    def delivered(self, inputs: list[Arrival]) -> list[Arrival]:
        """What the preamplifier makes of these, at the analyzer's input."""
        preamp = self.preamp
        if preamp is None or not inputs:
            return inputs
        one_db_mw = 10 ** ((preamp.compression_dbm + 1 - preamp.gain_db) / 10)
        input_mw = np.sum([each.root_mw**2 for each in inputs], axis=0)
        gain = 10 ** (preamp.gain_db / 20) * compression(input_mw, one_db_mw)
        outputs = [each._replace(root_mw=each.root_mw * gain) for each in inputs]
        if preamp.harmonic_intercept_dbm is not None:
            strongest = max(outputs, key=lambda each: each.root_mw.max())
            keying, order, carrier_hz, root_mw = strongest
            drive = np.minimum(root_mw / 10 ** (preamp.harmonic_intercept_dbm / 20), 0.5)
            outputs += [
                Arrival(keying, n * order, n * carrier_hz, root_mw * drive ** (n - 1))
                for n in PREAMP_HARMONICS
            ]
        return [
            each._replace(
                root_mw=each.root_mw * 10 ** (-self.loss_after_db(each.carrier_hz / 1e6) / 20)
            )
            for each in outputs
        ]


class HornPath(BilogPath):
    """Horn, high-pass filter, preamplifier and cable, with absorber on the floor."""

    def __init__(self, scenario: Scenario, horn: Horn) -> None:
        super().__init__(scenario)
        self._horn = horn
        self.preamp = horn.preamp if horn.preamp_powered else None
        self.table_height_m = horn.table_height_cm / 100
        self.site = Site(
            scenario.distance_m,
            scenario.floor,
            floor_reflection=horn.floor_reflection,
            beamwidth_deg=horn.beamwidth_deg,
        )

    def antenna_factor_db(self, frequency_mhz: float) -> float:
        below_cutoff_db = 50 * math.log10(max(HORN_CUTOFF_MHZ / frequency_mhz, 1.0))
        return 24 + 14 * math.log10(frequency_mhz / 1000) + below_cutoff_db

    def loss_before_db(self, frequency_mhz: float) -> float:
        octaves = math.log2(max(self._horn.high_pass_mhz / frequency_mhz, 1.0))
        unpowered_db = 0.0 if self._horn.preamp_powered else 20.0
        return 1.0 + min(120 * octaves, self._horn.rejection_db) + unpowered_db

    def loss_after_db(self, frequency_mhz: Floats | float) -> Floats | float:
        loss_db: Floats | float = 3.8 * np.abs(frequency_mhz / 1000) ** 0.65
        return loss_db
