"""A transmitter's carrier as it was found, and the analyzer's views of it."""

from dataclasses import dataclass, replace

from threemeter.analysis.bandwidth import FILTER_WIDTH, bandwidth_of
from threemeter.analysis.envelope import heard
from threemeter.analysis.lines import RESOLVED_HZ, level_at, straddling_loss_db
from threemeter.analysis.readings import SpectrumRead
from threemeter.analysis.trace import Trace
from threemeter.errors import StartOver
from threemeter.sequence.receiver import Receiver, View

SEARCH_RBW_HZ = 300e3  # wide, so that drift and frequency keying do not show as a pattern
_WIDEST_RBW_HZ = 1e6  # that every make has
HEADROOM_DB = 15.0
#: Bursts that are further apart than this are waited for with the video trigger.
RARE_S = 1.2
_FINE_SPAN_HZ, _FINE_RBW_HZ = 160e3, 30e3
_SAME_HZ = 10e3
_LOST_HZ = 120e3  # further off, the scan has read the skirt of the filter


@dataclass(frozen=True)
class Carrier:
    """`frequency_hz` is the strongest tone: for frequency keying, one of the two."""

    channel_hz: float
    frequency_hz: float
    #: The longest gap between pulses within a transmission, or from one burst to the next.
    silence_s: float
    #: Each separate signal near the channel that is the device's, and each that is not.
    own_hz: tuple[float, ...] = ()
    foreign_hz: tuple[float, ...] = ()
    #: The centre of the emission and its width without the filter's, once they are measured.
    band_hz: tuple[float, float] | None = None

    @property
    def dwell_s(self) -> float:
        """Any stretch this long holds a pulse."""
        return max(0.02, 1.15 * self.silence_s)

    @property
    def pause_s(self) -> float:
        """A silence this long is no part of the keying."""
        return max(0.04, 1.3 * self.silence_s)

    @property
    def rare(self) -> bool:
        return self.silence_s > RARE_S

    def clear_rbw_hz(self, rbw_hz: float, center_hz: float) -> float:
        """That bandwidth, or the next narrower one that keeps every foreign signal 39 dB down."""
        nearest_hz = min((abs(other - center_hz) for other in self.foreign_hz), default=1e9)
        clear = (step for step in (rbw_hz, 300e3, 100e3) if step <= min(rbw_hz, nearest_hz / 1.8))
        return next(clear, min(rbw_hz, 30e3))

    @property
    def spread_hz(self) -> float:
        """From the device's lowest signal to its highest, where the search's filter is too narrow
        for both. Else 0."""
        spread_hz = max(self.own_hz, default=0) - min(self.own_hz, default=0)
        center_hz = min(self.own_hz, default=0) + spread_hz / 2
        room = self.clear_rbw_hz(_WIDEST_RBW_HZ, center_hz) == _WIDEST_RBW_HZ
        return spread_hz if room and spread_hz > SEARCH_RBW_HZ / 2 else 0.0

    def loss_db(self, tuned: View | Trace) -> float:
        """What this filter takes off each of two channels."""
        return straddling_loss_db(tuned.center_hz, tuned.rbw_hz, self.own_hz)

    def view(self, rbw_hz: float | None = None, *, dwells: float = 1.0) -> View:
        """Zero span, for longer than the longest frame, or for the next of rare bursts.

        With no RBW it is the search's view, which holds all the device's channels alike.
        """
        center_hz = self.frequency_hz
        if rbw_hz is None and self.spread_hz:
            center_hz, rbw_hz = min(self.own_hz) + self.spread_hz / 2, _WIDEST_RBW_HZ
        return View(
            center_hz=center_hz,
            rbw_hz=self.clear_rbw_hz(rbw_hz or SEARCH_RBW_HZ, center_hz),
            sweep_time_s=0.3 if self.rare else max(0.3, dwells * self.dwell_s),
            wait_s=self.dwell_s if self.rare else 0.0,
        )

    @property
    def whole_rbw_hz(self) -> float:
        """So wide that both tones of frequency keying read alike, and only on and off show."""
        return _WIDEST_RBW_HZ if self.band_hz and self.band_hz[1] > 60e3 else SEARCH_RBW_HZ

    def whole_view(self, *, dwells: float = 1.0) -> View:
        """Of the whole emission. Where a neighbour leaves no room, of the strongest tone."""
        center_hz, width_hz = self.band_hz or (self.frequency_hz, 0)
        rbw_hz = self.clear_rbw_hz(self.whole_rbw_hz, center_hz)
        if rbw_hz < 2.5 * width_hz and rbw_hz < self.whole_rbw_hz:
            return self.view(dwells=dwells)
        return replace(self.view(dwells=dwells), center_hz=center_hz, rbw_hz=rbw_hz)

    def with_band(self, spectrum: SpectrumRead) -> "Carrier":
        found = bandwidth_of(spectrum.trace, spectrum.silence_s)
        width_hz = found.width_hz - FILTER_WIDTH * spectrum.trace.rbw_hz
        if not found.resolved:
            return replace(self, band_hz=None)
        # Where a device changes channel in mid-sweep, the step in its skirt looks like a line.
        own_hz = tuple(
            hz
            for hz in self.own_hz
            if not found.low_hz + RESOLVED_HZ < hz < found.high_hz - RESOLVED_HZ
            or level_at(spectrum.trace, hz) > spectrum.trace.highest_dbm - 20
        )
        return replace(self, band_hz=(found.center_hz, width_hz), own_hz=own_hz or self.own_hz)

    def swept(self, center_hz: float, span_hz: float, rbw_hz: float, pulses: float) -> View:
        """Slow enough to meet that many pulses within each RBW."""
        seconds = pulses * self.dwell_s * span_hz / rbw_hz
        return View(center_hz=center_hz, span_hz=span_hz, rbw_hz=rbw_hz, sweep_time_s=seconds)


def retune(receiver: Receiver, carrier: Carrier) -> Carrier:
    """Follow a drifting carrier. It has moved only if two sweeps say so, since a pause or a
    foreign burst can shift the highest point of one."""
    if carrier.rare:
        return carrier
    found_hz = carrier.frequency_hz
    for _ in range(4):
        trace = receiver.capture(carrier.swept(found_hz, _FINE_SPAN_HZ, _FINE_RBW_HZ, pulses=2.5))
        levels_dbm = trace.levels_dbm.copy()
        for other_hz in carrier.foreign_hz:
            levels_dbm[abs(trace.frequencies_hz - other_hz) < RESOLVED_HZ * 0.6] = -200
        if not heard(trace):
            break
        last_hz, found_hz = found_hz, float(trace.frequencies_hz[levels_dbm.argmax()])
        if abs(found_hz - last_hz) < _SAME_HZ:
            if abs(found_hz - carrier.frequency_hz) > _LOST_HZ:
                raise StartOver(
                    "The carrier is not where it was found: the transmitter pauses or drifts.",
                    "Keep it transmitting, and let it warm up.",
                    code="stopped",
                )
            return replace(carrier, frequency_hz=found_hz)
    return carrier
