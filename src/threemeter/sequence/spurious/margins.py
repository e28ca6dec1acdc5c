"""How near to its limit a level at the analyzer is, on one receive path."""

import math
from collections.abc import Sequence

import numpy as np

from threemeter.analysis.decibels import amplitude_db
from threemeter.analysis.envelope import Levels
from threemeter.analysis.paths import Range, ReceivePath
from threemeter.analysis.prescan import Look
from threemeter.analysis.readings import Held
from threemeter.analysis.spurious import inside
from threemeter.errors import SignalError
from threemeter.events import Prescanned
from threemeter.rules.strictest import strictest_limits
from threemeter.sequence.session import Eut
from threemeter.sequence.spurious.keying import Keying
from threemeter.sequence.spurious.prescan import Prescan, Signal


class Margins:
    """These steer the search and the display. The result computes its own."""

    def __init__(
        self, eut: Eut, path: ReceivePath, ranges_mhz: list[Range], keying: Keying
    ) -> None:
        self._path, self._ranges_mhz, self._keying = path, ranges_mhz, keying
        self._limits = strictest_limits(eut.rules, eut.site.frequency_mhz)
        self._to_3_m_db = amplitude_db(path.distance_m / 3)
        self._lines: dict[tuple[float, str], tuple[Levels, Levels]] = {}

    def at(self, frequency_hz: float, level_dbm: float, polarization: str) -> float:
        """Of a peak, to the lowest limit."""
        limit_dbuv_m = self._limits(frequency_hz / 1e6).lowest_dbuv_m
        return limit_dbuv_m - level_dbm - self._offset_db(frequency_hz, polarization)

    def of(self, signal: Signal) -> float:
        best = signal.watch.best
        return self.at(signal.frequency_hz, best.level_dbm, best.polarization)

    def to_failing(self, signal: Signal, best: Look) -> float:
        """Roughly: with what an average limit will allow an emission that is keyed."""
        is_averaged = self._limits(signal.frequency_hz / 1e6).average_dbuv_m is not None
        share = max(self._keying.on_share, 0.1) if is_averaged and not signal.is_steady else 1.0
        return self.at(signal.frequency_hz, best.level_dbm, best.polarization) - amplitude_db(share)

    def quasi_peak_above_dbm(self, frequency_hz: float, polarization: str) -> float:
        limit_dbuv_m = self._limits(frequency_hz / 1e6).quasi_peak_dbuv_m
        if limit_dbuv_m is None:
            return math.inf
        return limit_dbuv_m - 2 - self._offset_db(frequency_hz, polarization)

    def is_amplified(self, signal: Signal) -> bool:
        frequency_mhz = inside(self._ranges_mhz, signal.frequency_hz / 1e6)
        return self._path.chain.at(frequency_mhz, signal.watch.best.polarization).preamp_gain_db > 0

    def restricted_sideband(self, scan: Prescan) -> tuple[float, float] | None:
        """Keying sidebands that reach a restricted band's limit count as an emission there.

        Gives the worst one's frequency, and its level against the carrier.
        """
        found = [
            (self.at(hz, level_dbm, held.polarization), hz, level_dbm)
            for held in scan.beside_the_carrier()
            for hz, level_dbm in zip(
                held.trace.frequencies_hz.tolist(), held.trace.levels_dbm.tolist(), strict=True
            )
            if level_dbm > held.trace.noise_ceiling_dbm + 6
            and self._limits(hz / 1e6).restricted
            and scan.signal_at(hz) is None
        ]
        margin_db, frequency_hz, level_dbm = min(found, default=(math.inf, 0.0, 0.0))
        if margin_db > 2:
            return None
        return frequency_hz, level_dbm - scan.carrier.watch.best.level_dbm

    def require_linear_preamp(self, scan: Prescan) -> None:
        for held in scan.holds:
            trace, carrier = held.trace, scan.carrier
            top_mhz = float(trace.frequencies_hz[trace.levels_dbm.argmax()]) / 1e6
            for mhz, level_dbm in (
                (inside(self._ranges_mhz, top_mhz), trace.highest_dbm),
                (carrier.frequency_hz / 1e6, carrier.watch.best.level_dbm),
            ):
                over_db = level_dbm - self._path.highest_linear_dbm(mhz, held.polarization)
                if over_db > 0:
                    raise SignalError(
                        f"The preamplifier of the path {self._path.name} is overloaded by "
                        f"{over_db:.1f} dB at {mhz:.1f} MHz, so it reads low and makes harmonics.",
                        "Put a filter or a pad before it, and enter that as a correction.",
                        code="overload",
                    )

    def shown(self, held: Held, suspects: Sequence[Signal]) -> Prescanned:
        frequencies_mhz = held.trace.frequencies_hz / 1e6
        if (key := (held.trace.center_hz, held.polarization)) not in self._lines:
            at_3_m = np.array([self._limits(mhz).lowest_dbuv_m for mhz in frequencies_mhz.tolist()])
            offsets_db = self._path.offsets_db(frequencies_mhz, held.polarization)
            self._lines[key] = offsets_db, at_3_m - self._to_3_m_db
        offsets_db, limits_dbuv_m = self._lines[key]
        return Prescanned(
            path=self._path.name,
            polarization=held.polarization,
            frequencies_mhz=frequencies_mhz,
            levels_dbuv_m=held.trace.levels_dbm + offsets_db,
            limits_dbuv_m=limits_dbuv_m,
            suspects=tuple((one.frequency_hz / 1e6, self.of(one)) for one in suspects),
        )

    def _offset_db(self, frequency_hz: float, polarization: str) -> float:
        """From dBm to the field at 3 m."""
        frequency_mhz = inside(self._ranges_mhz, frequency_hz / 1e6)
        return self._path.offset_db(frequency_mhz, polarization) + self._to_3_m_db
