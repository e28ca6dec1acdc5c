"""What the device radiates: its carrier and its spurs, each with a pattern and a keying."""

from dataclasses import dataclass, field, replace

from threemeter_sims.device import Device, Habits, Spur, random_device
from threemeter_sims.physics.keying import Keying
from threemeter_sims.physics.paths import BilogPath
from threemeter_sims.physics.pattern import Pattern, pattern_of
from threemeter_sims.physics.schedule import Schedule


@dataclass
class Source:
    """`radiator` has the frequency, dipoles and level. The carrier is harmonic 1."""

    radiator: Device
    keying: Keying
    harmonic: int | None
    _patterns: dict[tuple[str, BilogPath], Pattern] = field(default_factory=dict)

    def frequency_hz(self, carrier_hz: float) -> float:
        return self.harmonic * carrier_hz if self.harmonic else self.radiator.frequency_mhz * 1e6

    def pattern(self, orientation: str, path: BilogPath) -> Pattern:
        if (orientation, path) not in self._patterns:
            placed = replace(self.radiator, height_m=path.table_height_m or self.radiator.height_m)
            self._patterns[orientation, path] = pattern_of(placed, orientation, path.site)
        return self._patterns[orientation, path]


def spur_source(device: Device, spur: Spur, carrier: Keying, power: Schedule) -> Source:
    frequency_mhz = spur.frequency_mhz or device.frequency_mhz * (spur.harmonic or 1)
    radiator = Device(
        frequency_mhz=frequency_mhz,
        height_m=device.height_m,
        dipoles=spur.dipoles or random_device(round(frequency_mhz)).dipoles,
        peak_dbuv_m=spur.peak_dbuv_m,
    )
    runs = spur.runs or ("keyed" if spur.harmonic else "always")
    if runs == "keyed":
        return Source(radiator, carrier, spur.harmonic)
    habits = Habits(pulses_us=spur.pulses_us) if spur.pulses_us else Habits(modulation="cw")
    schedule = carrier.schedule if runs == "pressed" else power
    return Source(radiator, Keying(habits, 0.0, schedule), spur.harmonic)
