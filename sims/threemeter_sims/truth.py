"""What is really so in a simulated chamber. For tests: a measurement must never look here."""

import math
from typing import NamedTuple

import numpy as np

from threemeter_sims.faults import Fault, FaultBook
from threemeter_sims.net.server import Server
from threemeter_sims.physics import spectrum
from threemeter_sims.physics.frames import leak_gain
from threemeter_sims.physics.pattern import NO_FIELD, POLARIZATIONS, Maximum
from threemeter_sims.physics.room import TILT_DEG, Room, SweepStart


class TrueSpur(NamedTuple):
    frequency_mhz: float
    peak_dbuv_m: float
    average_dbuv_m: float


class Truth:
    """Fields are those of an ordinary pulse of the device as it lies now, on a full battery."""

    def __init__(self, room: Room, faults: FaultBook, server: Server) -> None:
        self._room = room
        self._faults = faults
        self._server = server

    def maximum(self, polarization: str | None = None) -> Maximum:
        """The true maximum over 360° and 1 to 4 m, in one polarization or the stronger."""
        if polarization is not None:
            return self._room.pattern.maximum(polarization)
        return max(map(self.maximum, POLARIZATIONS), key=lambda found: found.field_dbuv_m)

    def field_dbuv_m(self, polarization: str, azimuth_deg: float, height_cm: float) -> float:
        place = (np.array([value]) for value in (azimuth_deg, height_cm, TILT_DEG[polarization]))
        return 20 * math.log10(max(self._room.pattern.field_uv_m(*place)[0], NO_FIELD))

    def duty_cycle(self) -> float:
        """The share of the worst 100 ms for which the carrier is on."""
        sent, leak = self._room.keying.typical, leak_gain(self._room.device)
        leak *= sent.gains.max()
        return sent._replace(gains=np.where(sent.gains > 1.001 * leak, 1.0, 0.0)).worst_mean()

    def peak_db(self) -> float:
        """How far the highest pulse stands above the fields given here."""
        return 20 * math.log10(self._room.keying.typical.gains.max())

    def average_db(self, *, one_channel: bool = False, long_frames: int = 2) -> float:
        """The mean voltage of the worst 100 ms, against the fields given here.

        It counts both channels of a device that has two, or else only the denser one. Among
        more `long_frames`, one may come closer to an ordinary frame.
        """
        sent = self._room.keying.lasting(long_frames)
        second_khz = self._room.device.second_channel_khz
        counted = [sent.gains]
        if one_channel and second_khz:
            on_second = sent.tones_hz / (second_khz * 1e3) > 0.5
            counted = [sent.gains * on_second, sent.gains * ~on_second]
        return 20 * math.log10(max(sent._replace(gains=each).worst_mean() for each in counted))

    def edges_mhz(self, rbw_hz: float | None = None, depth_db: float = 20.0) -> tuple[float, float]:
        """The lowest and highest steady tone; or the 20 dB points, held at maximum in an RBW."""
        keying = self._room.keying
        low_hz, high_hz = keying.tones_hz[0], keying.tones_hz[-1]
        if rbw_hz is not None:
            low_hz, high_hz = spectrum.edges_hz(keying, rbw_hz, depth_db)
        return self.carrier_mhz() + low_hz / 1e6, self.carrier_mhz() + high_hz / 1e6

    def spurs(self) -> list[TrueSpur]:
        """Each spur of the device as it lies now, on the path that is meant for it."""
        found = []
        for source in self._room.spurs:
            pattern, sent = self._room.spur_pattern(source), source.keying.typical
            level_dbuv_m = max(pattern.maximum(side).field_dbuv_m for side in POLARIZATIONS)
            found.append(
                TrueSpur(
                    source.frequency_hz(self.carrier_mhz() * 1e6) / 1e6,
                    level_dbuv_m + 20 * math.log10(sent.gains.max()),
                    level_dbuv_m + 20 * math.log10(sent.worst_mean()),
                )
            )
        return found

    def battery_loss_db(self) -> float:
        with self._server.settled() as now_s:
            return float(self._room.battery_loss_db(np.array([now_s]))[0])

    def sweeps(self) -> list[SweepStart]:
        """Every single sweep that has been started."""
        with self._server.settled():
            return list(self._room.sweeps)

    def carrier_mhz(self) -> float:
        with self._server.settled() as now_s:
            return self._room.carrier_hz(now_s) / 1e6

    def position(self) -> tuple[float, float, str | None]:
        """Azimuth, height, and the polarization (None while the antenna turns)."""
        room = self._room
        with self._server.settled() as now_s:
            tilt_deg = room.boom.position(now_s)
            polarization = next((name for name in TILT_DEG if TILT_DEG[name] == tilt_deg), None)
            return room.table.load(now_s), room.mast.load(now_s), polarization

    def motors_running(self) -> bool:
        """Whether table or mast is driven, about to start, or straining against a stall."""
        with self._server.settled() as now_s:
            return self._room.table.running(now_s) or self._room.mast.running(now_s)

    def violations(self) -> list[str]:
        """Everything unsafe or destructive that a client has asked for."""
        with self._server.settled():
            return list(self._room.violations)

    def commands(self) -> dict[str, int]:
        """How many messages the analyzer, the turntable and the mast have each received."""
        with self._server.settled():
            return dict(self._faults.commands)

    def fired(self) -> list[Fault]:
        """The injected faults that have struck."""
        with self._server.settled():
            return list(self._faults.fired)
