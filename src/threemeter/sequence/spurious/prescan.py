"""The prescan of one receive path: wide sweeps on maximum hold, and a watch on each suspect."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from threemeter.analysis import prescan
from threemeter.analysis.envelope import stretches
from threemeter.analysis.measurement import POLARIZATIONS, Polarization
from threemeter.analysis.paths import HIGHEST_HARMONIC, MICROWAVE_MHZ, Range
from threemeter.analysis.prescan import HEARD_DB, Look
from threemeter.analysis.readings import Held
from threemeter.analysis.spurious import mean_share
from threemeter.analysis.trace import Trace
from threemeter.sequence.receiver import Receiver, View
from threemeter.sequence.spurious.follower import Follower, Watch, lobe_deg, narrower, watch_on
from threemeter.sequence.spurious.keying import Keying

#: Any stretch this long holds a pulse of a spur whose keying is not known.
SLOW_DWELL_S = 0.12
_SHORTEST_SWEEP_S = 0.2
_MOST_ZOOMS = 3
_ZOOM_RBWS, _DETAIL_RBWS = 24, 240
_CARRIER_RBW_HZ = 300e3
#: To hear what a high-pass filter leaves of the carrier.
_LEAK_RBW_HZ = 30e3
_CARRIER_SPACING_DEG, _DETAIL_SPACING_DEG = 15.0, 20.0
#: A carrier this weak at the analyzer makes no harmonics in the path.
_HARMLESS_DBM = -45.0


@dataclass(eq=False)
class Signal:
    """A harmonic, or a line that a zoom has confirmed. The carrier is harmonic 1."""

    watch: Watch
    harmonic: int | None = None
    #: For a point on the carrier's sidebands, which is no line: its level against the carrier.
    sideband_db: float | None = None
    #: It has no keying, and so no sidebands.
    is_steady: bool = False

    @property
    def frequency_hz(self) -> float:
        return self.watch.view.center_hz


@dataclass(eq=False)
class SweptRange:
    """A range that one sweep covers, with every sweep that was taken of it.

    A detail is a short range around a signal, in which the points resolve the filter.
    """

    watch: Watch
    is_detail: bool = False
    sweeps: list[Trace] = field(default_factory=list)
    held: dict[Polarization, Trace] = field(default_factory=dict)

    @property
    def view(self) -> View:
        return self.watch.view

    @property
    def bucket_hz(self) -> float:
        """What one point stands for."""
        return max(self.view.span_hz / (len(self.sweeps[0].levels_dbm) - 1), self.view.rbw_hz)

    def holds(self, frequency_hz: float, spare_hz: float = 0.0) -> bool:
        return abs(frequency_hz - self.view.center_hz) + spare_hz <= self.view.span_hz / 2

    def add(self, trace: Trace, polarization: Polarization) -> Trace:
        self.sweeps.append(trace)
        if (before := self.held.get(polarization)) is not None:
            trace = replace(trace, levels_dbm=np.maximum(trace.levels_dbm, before.levels_dbm))
        self.held[polarization] = trace
        return trace

    def looks_at(self, frequency_hz: float) -> list[Look]:
        """What each sweep showed there."""
        apart_hz = abs(self.sweeps[0].frequencies_hz - frequency_hz)
        near = np.flatnonzero(apart_hz <= max(1.01 * self.bucket_hz, apart_hz.min()))
        levels_dbm = np.array([trace.levels_dbm for trace in self.sweeps])
        tops_dbm = levels_dbm[:, near].max(axis=1)
        noise_dbm = np.median(levels_dbm[:, max(near[0] - 40, 0) : near[-1] + 40], axis=1) + 3
        return [
            look._replace(level_dbm=level_dbm, over_db=over_db)
            for look, level_dbm, over_db in zip(
                self.watch.looks, tops_dbm.tolist(), (tops_dbm - noise_dbm).tolist(), strict=True
            )
        ]


@dataclass(eq=False)
class Suspect:
    """A point of a sweep that stood above the noise, and that no signal explains."""

    frequency_hz: float
    band: SweptRange
    zooms: int = 0
    zoomed_dbm: float = -np.inf


def wide_views(ranges_mhz: Sequence[Range]) -> Iterator[View]:
    """The filter is narrower than that of the final reading above 1 GHz, to hear more."""
    for low_mhz, high_mhz in ranges_mhz:
        for low, high, rbw_hz in (
            (low_mhz, min(high_mhz, MICROWAVE_MHZ), 100e3),
            (max(low_mhz, MICROWAVE_MHZ), high_mhz, 300e3),
        ):
            if high - low > 0.5:
                span_hz, center_hz = (high - low) * 1e6, (low + high) / 2 * 1e6
                seconds = max(_SHORTEST_SWEEP_S, 3 * span_hz / rbw_hz**2)
                yield View(
                    center_hz=center_hz, span_hz=span_hz, rbw_hz=rbw_hz, sweep_time_s=seconds
                )


class Prescan:
    """`watches` is what a turn of the prescan takes. It grows as signals are found."""

    def __init__(
        self,
        follower: Follower,
        receiver: Receiver,
        keying: Keying,
        ranges_mhz: Sequence[Range],
        show: Callable[[Held], None],
    ) -> None:
        self._follower, self._receiver, self._keying, self._show = follower, receiver, keying, show
        carrier = watch_on(keying.carrier_hz, keying.dwell_s)
        carrier.view = replace(carrier.view, rbw_hz=_CARRIER_RBW_HZ)
        carrier.spacing_deg = _CARRIER_SPACING_DEG
        self.carrier = Signal(carrier, 1)
        self.signals = [
            Signal(watch_on(n * keying.carrier_hz, keying.dwell_s), n)
            for n in range(2, HIGHEST_HARMONIC + 1)
            if any(low <= n * keying.carrier_hz / 1e6 <= high for low, high in ranges_mhz)
        ]
        for signal in self.signals:  # the wide sweeps meet them too
            signal.watch.spacing_deg *= 1 + keying.on_share
        self.watches = [carrier, *(signal.watch for signal in self.signals)]
        spacing_deg = min(max(20 * keying.on_share, 3.0), 6.0)
        self.bands = [self._band(view, spacing_deg) for view in wide_views(ranges_mhz)]
        self._details: list[SweptRange] = []
        self._suspects: list[Suspect] = []
        #: The carrier in a narrow filter, on a path that is not meant for it.
        self.leak: Signal | None = None
        if self.band_of(keying.carrier_hz).holds(keying.carrier_hz):
            self._add_detail(keying.carrier_hz)
        else:
            view = replace(carrier.view, rbw_hz=_LEAK_RBW_HZ)
            self.leak = Signal(Watch(view, _DETAIL_SPACING_DEG), 1)
            self.watches.append(self.leak.watch)

    @property
    def keyed(self) -> list[Signal]:
        """The carrier and its harmonics, less those that an ambient signal may cover."""
        harmonics = (s for s in self.signals if s.harmonic and not prescan.flat_in(s.watch.looks))
        return [self.carrier, *filter(None, [self.leak]), *harmonics]

    def retune_leak(self) -> None:
        """The carrier can drift out of so narrow a filter."""
        if self.leak is not None:
            view = self.leak.watch.view
            swept = replace(view, span_hz=8 * view.rbw_hz, sweep_time_s=20 * view.sweep_time_s)
            trace = self._receiver.capture(swept)
            if trace.highest_dbm > trace.noise_ceiling_dbm + HEARD_DB:
                center_hz = prescan.centre_hz(trace, int(trace.levels_dbm.argmax()))
                self.leak.watch.view = replace(view, center_hz=center_hz)

    @property
    def holds(self) -> tuple[Held, ...]:
        return tuple(
            Held(side, band.held[side])
            for band in self.bands
            for side in POLARIZATIONS
            if side in band.held
        )

    def beside_the_carrier(self) -> Iterator[Held]:
        for band in self._details[:1]:
            if band.holds(self._keying.carrier_hz):
                yield from (Held(*pair) for pair in band.held.items())

    def band_of(self, frequency_hz: float) -> SweptRange:
        return min(
            self.bands, key=lambda b: abs(frequency_hz - b.view.center_hz) - b.view.span_hz / 2
        )

    def zoom(self, frequency_hz: float, span_hz: float = 0.0, dwell_s: float = 0.0) -> Trace:
        """Sweep slowly around a frequency, and watch each new line that shows."""
        band = self.band_of(frequency_hz)
        view = self._around(frequency_hz, span_hz or 3.2 * band.bucket_hz)
        seconds = 1.2 * (dwell_s or self._keying.dwell_s) * view.span_hz / view.rbw_hz
        trace = self._receiver.capture(replace(view, sweep_time_s=seconds))
        spare_hz = 3 * view.rbw_hz
        for line_hz, _ in prescan.lines_in(trace):
            # At an end of the sweep, the skirt of a signal beyond it looks like a line.
            is_inside = abs(line_hz - view.center_hz) < view.span_hz / 2 - spare_hz
            if (is_inside or not band.holds(line_hz, spare_hz)) and self.signal_at(line_hz) is None:
                self.add(line_hz)
        return trace

    def add(self, frequency_hz: float, sideband_db: float | None = None) -> None:
        """Watch it from now on, with a dwell that suits its own keying."""
        signal = Signal(watch_on(frequency_hz, self._keying.dwell_s), None, sideband_db)
        apart_hz = {other: abs(other.frequency_hz - frequency_hz) for other in self.signals}
        if min(apart_hz.values(), default=np.inf) < 2 * signal.watch.view.rbw_hz:
            signal.watch.view = narrower(signal.watch.view)
        trace = self._receiver.capture(replace(signal.watch.view, sweep_time_s=3 * SLOW_DWELL_S))
        if sideband_db is None and self._is_sideband(signal.watch.view, trace):
            return
        for other in self.signals:
            if apart_hz[other] < 2 * other.watch.view.rbw_hz:
                other.watch.view = narrower(other.watch.view)
        on = trace.levels_dbm > max(trace.highest_dbm - 6, trace.noise_ceiling_dbm - 1)
        edges = np.array([0, *np.ravel(stretches(on, 0)), len(on)])
        gap_s = float(np.diff(edges)[::2].max()) * trace.step_s
        dwell_s = max(self._keying.dwell_s, min(1.15 * gap_s, SLOW_DWELL_S))
        signal.watch.view = replace(signal.watch.view, sweep_time_s=dwell_s)
        signal.is_steady = bool(on.mean() > 0.98)
        self.signals.append(signal)
        self.watches.append(signal.watch)
        self._follower.look(signal.watch)
        if sideband_db is None:
            self._add_detail(frequency_hz)

    def add_top_of(self, zoom: Trace) -> None:
        """A broad signal has no line. Its highest point is watched, if clear of the noise."""
        for point in np.argsort(-zoom.levels_dbm).tolist():
            if zoom.levels_dbm[point] < zoom.noise_ceiling_dbm + HEARD_DB:
                return
            if self.signal_at(frequency_hz := float(zoom.frequencies_hz[point])) is None:
                self.add(frequency_hz)
                return

    def thin_out(self) -> None:
        """After a turn, spend less on what has no pattern to be found."""
        if self.leak is not None:
            is_weak = self.carrier.watch.best.level_dbm < _HARMLESS_DBM
            self.carrier.watch.spacing_deg = 35.0 if is_weak else _CARRIER_SPACING_DEG
        for signal in (one for one in self.signals if not one.harmonic):
            is_flat = prescan.flat_in(signal.watch.looks)
            signal.watch.spacing_deg = 35.0 if is_flat else lobe_deg(signal.frequency_hz)

    def reach_hz(self, signal: Signal) -> float:
        """A line this near to the signal is part of it."""
        filter_hz = 2.5 * self.band_of(signal.frequency_hz).view.rbw_hz
        return (
            filter_hz + (signal.harmonic or 2 * (not signal.is_steady)) * self._keying.bandwidth_hz
        )

    def signal_at(self, frequency_hz: float) -> Signal | None:
        known = (self.carrier, *self.signals)
        return next(
            (s for s in known if abs(s.frequency_hz - frequency_hz) < self.reach_hz(s)), None
        )

    def swept_looks(self, signal: Signal) -> list[Look]:
        """What the wide sweeps saw of it. Nothing, if another signal may be in the same point."""
        band = self.band_of(signal.frequency_hz)
        reach_hz = 2.2 * band.bucket_hz
        for other in (self.carrier, *self.signals):
            apart_hz = abs(other.frequency_hz - signal.frequency_hz)
            most_dbm = other.watch.best.level_dbm
            if apart_hz > reach_hz:
                most_dbm += prescan.sidebands_db(apart_hz - reach_hz, band.view.rbw_hz)
            if other is not signal and most_dbm > signal.watch.best.level_dbm - 10:
                return []
        return band.looks_at(signal.frequency_hz)

    def unexplained(self) -> Iterator[tuple[float, list[Look]]]:
        """The suspects that no zoom has confirmed, each with what the sweeps saw of it."""
        for suspect in list(self._suspects):
            frequency_hz, band = suspect.frequency_hz, suspect.band
            looks = band.looks_at(frequency_hz)
            level_dbm = max(look.level_dbm for look in looks)
            if not any(
                abs(signal.frequency_hz - frequency_hz)
                < 1.6 * band.bucket_hz + self.reach_hz(signal)
                or level_dbm
                < signal.watch.best.level_dbm + self._leak_db(signal, band, frequency_hz)
                for signal in (self.carrier, *self.signals)
            ):
                yield frequency_hz, looks

    def _is_sideband(self, view: View, peak: Trace) -> bool:
        """Beside a keyed signal, a filter shows only the edges of its pulses: their mean is nil."""
        if not any(
            abs(one.frequency_hz - view.center_hz) < prescan.SIDEBANDS_HZ
            and not one.is_steady
            and one.watch.looks
            and one.watch.best.level_dbm > peak.highest_dbm
            for one in (self.carrier, *self.signals)
        ):
            return False
        view = replace(view, detector="voltage-average", sweep_time_s=peak.sweep_time_s)
        share = mean_share(self._receiver.capture(view), peak.highest_dbm)
        return share < 0.4 * min(self._keying.on_share, 0.2)

    def _band(self, view: View, spacing_deg: float, *, is_detail: bool = False) -> SweptRange:
        band = SweptRange(Watch(view, spacing_deg), is_detail)
        band.watch.taken = partial(self._swept, band)
        self.watches.append(band.watch)
        return band

    def _around(self, frequency_hz: float, span_hz: float) -> View:
        """A part of a wide sweep."""
        whole = self.band_of(frequency_hz).view
        span_hz = min(max(span_hz, _ZOOM_RBWS * whole.rbw_hz), whole.span_hz)
        room_hz = (whole.span_hz - span_hz) / 2
        center_hz = min(max(frequency_hz, whole.center_hz - room_hz), whole.center_hz + room_hz)
        return replace(whole, center_hz=center_hz, span_hz=span_hz, sweep_time_s=0.03)

    def _add_detail(self, frequency_hz: float) -> None:
        """In a wide sweep, a signal hides whatever shares its point or its sidebands."""
        view = self._around(frequency_hz, _DETAIL_RBWS * self.band_of(frequency_hz).view.rbw_hz)
        if not any(band.holds(frequency_hz, view.span_hz / 10) for band in self._details):
            self._details.append(self._band(view, _DETAIL_SPACING_DEG, is_detail=True))

    def _swept(self, band: SweptRange, trace: Trace, look: Look) -> None:
        held = band.add(trace, look.polarization)
        if band.is_detail:
            tops = prescan.lines_in(trace, over_db=HEARD_DB)
            # Keying sidebands come and go from one sweep to the next. A steady line stays.
            least_dbm = np.min([one.levels_dbm for one in band.sweeps[-3:]], axis=0)
            for line in prescan.lines_in(replace(trace, levels_dbm=least_dbm), over_db=0.0):
                if len(band.sweeps) > 2 and self.signal_at(line[0]) is None:
                    self._suspect(band, *line)
        else:
            points = prescan.suspects(trace, held)
            tops = list(zip(trace.frequencies_hz[points], trace.levels_dbm[points], strict=True))
            if len(band.sweeps) % 8 == 1:
                self._show(Held(look.polarization, held))
        for frequency_hz, level_dbm in tops:
            if not self._explains(band, frequency_hz, level_dbm):
                self._suspect(band, float(frequency_hz), float(level_dbm))

    def _suspect(self, band: SweptRange, frequency_hz: float, level_dbm: float) -> None:
        own = (one for one in self._suspects if one.band is band)
        near = (one for one in own if abs(one.frequency_hz - frequency_hz) < 1.6 * band.bucket_hz)
        if (suspect := next(near, None)) is None:
            self._suspects.append(suspect := Suspect(frequency_hz, band))
        if suspect.zooms < _MOST_ZOOMS and level_dbm > suspect.zoomed_dbm + 2:
            suspect.zooms, suspect.zoomed_dbm = suspect.zooms + 1, level_dbm
            self._follower.errands.append(partial(self.zoom, frequency_hz, 3.2 * band.bucket_hz))

    def _explains(self, band: SweptRange, frequency_hz: float, level_dbm: float) -> bool:
        """Whether a known signal, at the level that it has now, can be as strong as that there."""
        for signal in (self.carrier, *self.signals):
            if (leak_db := self._leak_db(signal, band, frequency_hz)) == -np.inf:
                continue
            if band.is_detail and self.signal_at(frequency_hz) is signal:
                return True
            recent_dbm = max((look.level_dbm for look in signal.watch.looks[-2:]), default=-np.inf)
            if level_dbm < recent_dbm + leak_db:
                return True
            if level_dbm < self._follower.look(signal.watch).level_dbm + leak_db:
                return True
        return False

    def _leak_db(self, signal: Signal, band: SweptRange, frequency_hz: float) -> float:
        """The most that a sweep can show there of this signal, against the signal's watch."""
        offset_hz = abs(signal.frequency_hz - frequency_hz) - band.bucket_hz - self.reach_hz(signal)
        if offset_hz > 0 and signal.is_steady:
            return -np.inf
        return 4 + prescan.sidebands_db(max(offset_hz, 0.0), band.view.rbw_hz)
