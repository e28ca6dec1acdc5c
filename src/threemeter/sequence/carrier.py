"""Finding the transmitter: its frequency, and how long it stays silent."""

from dataclasses import dataclass, replace

from threemeter.analysis.pulses import runs
from threemeter.analysis.trace import Trace
from threemeter.errors import SignalError
from threemeter.sequence.receiver import Receiver, View
from threemeter.sequence.rig import Rig

SEARCH_RBW_HZ = 300e3  # wide, so that drift and frequency keying do not show as a pattern
HEADROOM_DB = 15.0
_WIDE_SPAN_HZ, _WIDE_RBW_HZ = 800e3, 100e3
_FINE_SPAN_HZ, _FINE_RBW_HZ = 160e3, 30e3
_FARTHEST_HZ = 330e3
_LONGEST_SILENCE_S = 1.2  # that is found with no hint from the plan
_LISTEN_S = 2.6
_CLEAR_DB = 5.0  # above the highest noise


@dataclass(frozen=True)
class Carrier:
    """`frequency_hz` is the strongest tone: for frequency keying, one of the two."""

    channel_hz: float
    frequency_hz: float
    silence_s: float

    @property
    def dwell_s(self) -> float:
        """Any stretch this long holds a pulse."""
        return max(0.02, 1.15 * self.silence_s)

    def view(self, rbw_hz: float = SEARCH_RBW_HZ, *, dwells: float = 1.0) -> View:
        """Zero span, for longer than the longest frame."""
        seconds = max(0.3, dwells * self.dwell_s)
        return View(center_hz=self.frequency_hz, rbw_hz=rbw_hz, sweep_time_s=seconds)

    def swept(self, center_hz: float, span_hz: float, rbw_hz: float, pulses: float) -> View:
        """Slow enough to meet that many pulses within each RBW."""
        seconds = pulses * self.dwell_s * span_hz / rbw_hz
        return View(center_hz=center_hz, span_hz=span_hz, rbw_hz=rbw_hz, sweep_time_s=seconds)


def heard(trace: Trace) -> bool:
    return trace.highest_dbm > trace.noise_ceiling_dbm + _CLEAR_DB


def find_carrier(
    receiver: Receiver, rig: Rig, channel_hz: float, burst_interval_s: float | None
) -> Carrier:
    """Listens here, then in the other polarization, then elsewhere: here may be a null."""
    carrier = Carrier(channel_hz, channel_hz, burst_interval_s or _LONGEST_SILENCE_S)
    for attempt in range(3):
        if attempt == 1:
            rig.polarize("horizontal" if rig.mast.polarization() == "vertical" else "vertical")
        if attempt == 2:
            region, (azimuth_deg, height_cm) = rig.region, rig.position
            turn_deg = 50 if azimuth_deg < sum(region.azimuth_deg) / 2 else -50
            rise_cm = 60 if height_cm < sum(region.height_cm) / 2 else -60
            rig.move((azimuth_deg + turn_deg, height_cm + rise_cm))
        trace = _first_sight(receiver, carrier)
        if heard(trace):
            break
    else:
        raise SignalError(
            f"No signal within {_WIDE_SPAN_HZ / 2e3:g} kHz of {channel_hz / 1e6:g} MHz, in either "
            f"polarization: the highest point is noise, at {trace.highest_dbm:.1f} dBm.",
            "Check that the device is transmitting on that channel, and the antenna's cable. If "
            "its bursts are more than 1 s apart, give burst_interval_s under [measurement].",
        )
    carrier = replace(carrier, frequency_hz=_strongest_hz(trace))
    if burst_interval_s is None:
        carrier = replace(carrier, silence_s=_longest_silence_s(receiver, carrier))
    return retune(receiver, _locate(receiver, carrier))


def retune(receiver: Receiver, carrier: Carrier) -> Carrier:
    """Follow a drifting carrier. One that is too weak to see here is taken to be where it was."""
    for _ in range(2):
        trace = receiver.capture(
            carrier.swept(carrier.frequency_hz, _FINE_SPAN_HZ, _FINE_RBW_HZ, pulses=2.5)
        )
        if not heard(trace):
            break
        carrier = replace(carrier, frequency_hz=_strongest_hz(trace))
        if abs(carrier.frequency_hz - trace.center_hz) < 0.4 * _FINE_SPAN_HZ:
            break
    return carrier


def _first_sight(receiver: Receiver, carrier: Carrier) -> Trace:
    """A quick sweep finds most transmitters; the slow one cannot miss a burst."""
    slow = carrier.swept(carrier.channel_hz, _WIDE_SPAN_HZ, _WIDE_RBW_HZ, pulses=0.8)
    for view in (replace(slow, sweep_time_s=0.6), slow):
        trace = receiver.capture(view)
        receiver.range_for(trace.highest_dbm + HEADROOM_DB)
        if heard(trace):
            break
    return trace


def _longest_silence_s(receiver: Receiver, carrier: Carrier) -> float:
    trace = receiver.capture(replace(carrier.view(), sweep_time_s=_LISTEN_S))
    if not heard(trace):  # the narrower filter of the first sight lets in less noise
        trace = receiver.capture(replace(carrier.view(_WIDE_RBW_HZ), sweep_time_s=_LISTEN_S))
    silent = trace.levels_dbm < max(trace.highest_dbm - 8, trace.noise_ceiling_dbm + 2)
    buckets = max((end - start for start, end in runs(silent)), default=0)
    if buckets * trace.step_s > _LONGEST_SILENCE_S:
        raise SignalError(
            f"The transmitter was heard, then silent for {buckets * trace.step_s:.1f} s.",
            "Keep it transmitting. If its bursts are more than 1 s apart, give burst_interval_s "
            "under [measurement].",
        )
    return (buckets + 2) * trace.step_s


def _locate(receiver: Receiver, carrier: Carrier) -> Carrier:
    trace = receiver.capture(carrier.swept(carrier.channel_hz, _WIDE_SPAN_HZ, _WIDE_RBW_HZ, 1.5))
    if not heard(trace):
        raise SignalError(
            "The transmitter was heard, and then no more.",
            "Keep it transmitting for the whole run.",
        )
    offset_hz = _strongest_hz(trace) - carrier.channel_hz
    if abs(offset_hz) > _FARTHEST_HZ:
        raise SignalError(
            f"The strongest signal near {carrier.channel_hz / 1e6:g} MHz is {offset_hz / 1e3:+.0f} "
            "kHz or more off the channel.",
            "Correct frequency_mhz in the plan, or switch off the other transmitter.",
        )
    receiver.range_for(trace.highest_dbm + HEADROOM_DB)
    return replace(carrier, frequency_hz=carrier.channel_hz + offset_hz)


def _strongest_hz(trace: Trace) -> float:
    return float(trace.frequencies_hz[trace.levels_dbm.argmax()])
