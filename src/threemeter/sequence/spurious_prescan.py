"""The prescan of one receive path: wide sweeps on maximum hold, and a watch on each suspect."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from threemeter.analysis import prescan
from threemeter.analysis.measurement import POLARIZATIONS, Polarization
from threemeter.analysis.paths import HIGHEST_HARMONIC, MICROWAVE_MHZ, Range
from threemeter.analysis.prescan import Look
from threemeter.analysis.readings import Held
from threemeter.analysis.trace import Trace
from threemeter.sequence.receiver import Receiver, View
from threemeter.sequence.spurious_keying import Keying
from threemeter.sequence.spurious_scan import Follower, Watch, watch_on

_SHORTEST_SWEEP_S = 0.2
_MOST_ZOOMS = 3
_ZOOM_RBWS = 24
_CARRIER_RBW_HZ = 300e3
_CARRIER_SPACING_DEG = 12.0


@dataclass(eq=False)
class Signal:
    """A harmonic, or a line that a zoom has confirmed. The carrier is harmonic 1."""

    watch: Watch
    harmonic: int | None = None
    #: It is a point on the carrier's sidebands, so there is no line to tune to.
    is_sideband: bool = False

    @property
    def frequency_hz(self) -> float:
        return self.watch.view.center_hz


@dataclass(eq=False)
class Suspect:
    """A point of a wide sweep that stood above the noise, and that no signal explains."""

    frequency_hz: float
    bucket_hz: float
    zooms: int = 0
    zoomed_dbm: float = -np.inf


@dataclass
class Band:
    """A range that one sweep covers, with every sweep that was taken of it."""

    view: View
    sweeps: list[tuple[Trace, Look]] = field(default_factory=list)
    held: dict[Polarization, Trace] = field(default_factory=dict)

    @property
    def bucket_hz(self) -> float:
        return self.view.span_hz / (len(self.sweeps[0][0].levels_dbm) - 1)

    def holds(self, frequency_hz: float) -> bool:
        return abs(frequency_hz - self.view.center_hz) <= self.view.span_hz / 2

    def add(self, trace: Trace, look: Look) -> Trace:
        self.sweeps.append((trace, look))
        if (before := self.held.get(look.polarization)) is not None:
            trace = replace(trace, levels_dbm=np.maximum(trace.levels_dbm, before.levels_dbm))
        self.held[look.polarization] = trace
        return trace

    def looks_at(self, frequency_hz: float) -> list[Look]:
        """What each sweep showed there."""
        frequencies_hz = self.sweeps[0][0].frequencies_hz
        near = np.flatnonzero(abs(frequencies_hz - frequency_hz) <= 1.01 * self.bucket_hz)
        around = slice(max(near[0] - 40, 0), near[-1] + 40)
        return [
            look._replace(level_dbm=level_dbm, over_db=level_dbm - noise_dbm)
            for trace, look in self.sweeps
            for level_dbm in [float(trace.levels_dbm[near].max())]
            for noise_dbm in [float(np.median(trace.levels_dbm[around])) + 3]
        ]


def bands_of(ranges_mhz: Sequence[Range]) -> Iterator[Band]:
    """The filter is narrower than that of the final reading above 1 GHz, to hear more."""
    for low_mhz, high_mhz in ranges_mhz:
        for low, high, rbw_hz in (
            (low_mhz, min(high_mhz, MICROWAVE_MHZ), 100e3),
            (max(low_mhz, MICROWAVE_MHZ), high_mhz, 300e3),
        ):
            if high - low > 0.5:
                span_hz = (high - low) * 1e6
                seconds = max(_SHORTEST_SWEEP_S, 3 * span_hz / rbw_hz**2)
                center_hz = (low + high) / 2 * 1e6
                yield Band(
                    View(center_hz=center_hz, span_hz=span_hz, rbw_hz=rbw_hz, sweep_time_s=seconds)
                )


class Prescan:
    """`watches` is what a travel of the prescan takes. It grows as signals are found."""

    def __init__(
        self,
        follower: Follower,
        receiver: Receiver,
        keying: Keying,
        ranges_mhz: Sequence[Range],
        show: Callable[[Held], None],
    ) -> None:
        self._follower, self._receiver, self._keying, self._show = follower, receiver, keying, show
        self.bands = list(bands_of(ranges_mhz))
        carrier = watch_on(keying.carrier_hz, keying.dwell_s)
        carrier.view = replace(carrier.view, rbw_hz=_CARRIER_RBW_HZ)
        carrier.spacing_deg = _CARRIER_SPACING_DEG
        self.carrier = Signal(carrier, 1)
        self.signals = [
            Signal(watch_on(n * keying.carrier_hz, keying.dwell_s), n)
            for n in range(2, HIGHEST_HARMONIC + 1)
            if any(low <= n * keying.carrier_hz / 1e6 <= high for low, high in ranges_mhz)
        ]
        self.suspects: list[Suspect] = []
        spacing_deg = min(max(20 * keying.on_share, 2.5), 6.0)
        self.watches = [
            carrier,
            *(Watch(band.view, spacing_deg, partial(self._swept, band)) for band in self.bands),
            *(signal.watch for signal in self.signals),
        ]

    @property
    def holds(self) -> tuple[Held, ...]:
        return tuple(
            Held(side, band.held[side])
            for band in self.bands
            for side in POLARIZATIONS
            if side in band.held
        )

    def band_of(self, frequency_hz: float) -> Band:
        return min(
            self.bands, key=lambda b: abs(frequency_hz - b.view.center_hz) - b.view.span_hz / 2
        )

    def zoom(self, frequency_hz: float, span_hz: float | None = None) -> Trace:
        """Sweep slowly around a frequency, and watch each new line that shows."""
        band = self.band_of(frequency_hz)
        rbw_hz, whole = band.view.rbw_hz, band.view
        span_hz = min(max(span_hz or 3.2 * band.bucket_hz, _ZOOM_RBWS * rbw_hz), whole.span_hz)
        room_hz = (whole.span_hz - span_hz) / 2
        view = View(
            center_hz=min(max(frequency_hz, whole.center_hz - room_hz), whole.center_hz + room_hz),
            span_hz=span_hz,
            rbw_hz=rbw_hz,
            sweep_time_s=1.2 * self._keying.dwell_s * span_hz / rbw_hz,
        )
        trace = self._receiver.capture(view)
        for line_hz, _ in prescan.lines_in(trace):
            if self.signal_at(line_hz) is None:
                self.add(line_hz)
        return trace

    def add(self, frequency_hz: float, *, is_sideband: bool = False) -> None:
        signal = Signal(watch_on(frequency_hz, self._keying.dwell_s), None, is_sideband)
        self.signals.append(signal)
        self.watches.append(signal.watch)
        self._follower.look(signal.watch)

    def reach_hz(self, signal: Signal) -> float:
        """A line this near to the signal is part of it."""
        filter_hz = 2.5 * self.band_of(signal.frequency_hz).view.rbw_hz
        return filter_hz + (signal.harmonic or 2) * self._keying.bandwidth_hz

    def signal_at(self, frequency_hz: float) -> Signal | None:
        known = (self.carrier, *self.signals)
        return next(
            (s for s in known if abs(s.frequency_hz - frequency_hz) < self.reach_hz(s)), None
        )

    def unexplained(self) -> Iterator[tuple[Suspect, list[Look]]]:
        """The suspects that no zoom has confirmed, each with what the wide sweeps saw of it."""
        for suspect in self.suspects:
            band = self.band_of(suspect.frequency_hz)
            looks = band.looks_at(suspect.frequency_hz)
            level_dbm = max(look.level_dbm for look in looks)
            is_beside = any(
                abs(signal.frequency_hz - suspect.frequency_hz) < 1.6 * suspect.bucket_hz
                for signal in self.signals
            )
            if not (is_beside or self._explains(band, suspect.frequency_hz, level_dbm)):
                yield suspect, looks

    def _swept(self, band: Band, trace: Trace, look: Look) -> None:
        held = band.add(trace, look)
        if len(band.sweeps) % 8 == 1:
            self._show(Held(look.polarization, held))
        frequencies_hz = held.frequencies_hz
        for point in prescan.suspects(held).tolist():
            frequency_hz, level_dbm = float(frequencies_hz[point]), float(trace.levels_dbm[point])
            is_fresh = level_dbm >= held.levels_dbm[point]
            if not is_fresh or self._explains(band, frequency_hz, level_dbm):
                continue
            near = (
                s for s in self.suspects if abs(s.frequency_hz - frequency_hz) < 1.6 * s.bucket_hz
            )
            if (suspect := next(near, None)) is None:
                self.suspects.append(suspect := Suspect(frequency_hz, band.bucket_hz))
            if suspect.zooms < _MOST_ZOOMS and level_dbm > suspect.zoomed_dbm + 2:
                suspect.zooms, suspect.zoomed_dbm = suspect.zooms + 1, level_dbm
                self._follower.errands.append(partial(self._zoom_on, band, suspect))

    def _zoom_on(self, band: Band, suspect: Suspect) -> None:
        """A signal's own watch may only have been behind with its rising level."""
        for signal in (self.carrier, *self.signals):
            if (
                abs(signal.frequency_hz - suspect.frequency_hz)
                < prescan.SIDEBANDS_HZ + band.bucket_hz
            ):
                self._follower.look(signal.watch)
        if not self._explains(band, suspect.frequency_hz, suspect.zoomed_dbm):
            self.zoom(suspect.frequency_hz)

    def _explains(self, band: Band, frequency_hz: float, level_dbm: float) -> bool:
        """Whether a known signal, or its keying sidebands, can be as strong as that there."""
        for signal in (self.carrier, *self.signals):
            offset_hz = abs(signal.frequency_hz - frequency_hz) - band.bucket_hz / 2
            offset_hz = max(offset_hz - self.reach_hz(signal), 0.0)
            if offset_hz < prescan.SIDEBANDS_HZ and signal.watch.looks:
                most_dbm = signal.watch.best.level_dbm + 4
                if level_dbm < most_dbm + prescan.sidebands_db(offset_hz, band.view.rbw_hz):
                    return True
        return False
