"""The checks on finished steps. Those named `require_` raise SignalError."""

import math
from collections.abc import Sequence

from threemeter.analysis.decibels import to_amplitude
from threemeter.analysis.duty import RIPPLE_DB, duty_of
from threemeter.analysis.envelope import heard
from threemeter.analysis.lines import Line
from threemeter.analysis.readings import AverageRead, Observed, PeakRead
from threemeter.analysis.trace import Trace, peak_of
from threemeter.errors import Retake, SignalError

MOST_NOISE_LIFT_DB = 0.45
#: The remedy for a foreign signal.
SHUT_OUT = "Switch off other transmitters near the chamber, and close its door."
_MOST_REMAINING_GAIN_DB = 0.3
_CLEAR_CHANNEL_DB = 20.0
_OVERSHOOT_DB = 6.0
_RIVAL_DB = 6.0  # bursts this near the device's level can lead the search astray


def snr_db(trace: Trace) -> float:
    return peak_of(trace).level_dbm - trace.noise_dbm


def strongest(peaks: Sequence[PeakRead]) -> PeakRead:
    return max(peaks, key=lambda peak: peak.trace.highest_dbm)


def require_signal(peaks: Sequence[PeakRead]) -> None:
    """Only the strongest must be clear of the noise; a weaker reading is an upper bound."""
    trace = strongest(peaks).trace
    levels_dbm = [trace.highest_dbm, *(s.level_dbm for peak in peaks for s in peak.samples)]
    is_fixed = heard(trace) and max(levels_dbm) - min(levels_dbm) < _RIVAL_DB
    doubt = " It hardly follows the axes: noise hides that, or the signal is foreign." * is_fixed
    if (lift_db := peak_of(trace).noise_lift_db) > MOST_NOISE_LIFT_DB:
        raise SignalError(
            f"Too little signal: the strongest emission is {snr_db(trace):.0f} dB over the noise, "
            f"which may add {lift_db:.1f} dB to it.{doubt}",
            "Add a preamplifier or use a cable with less loss, and check the device's battery.",
            code="weak",
        )


def require_settled(peaks: Sequence[PeakRead]) -> None:
    peak = strongest(peaks)
    if peak.remaining_gain_db is not None and peak.remaining_gain_db > _MOST_REMAINING_GAIN_DB:
        raise SignalError(
            f"The search did not settle in {peak.polarization} polarization: the level changes too "
            "quickly with position, or with time.",
            "Steady the device, or give the plan azimuth_step_deg and height_step_cm.",
            code="unsettled",
        )


def require_linear_preamp(peak: PeakRead, highest_linear_dbm: float) -> None:
    """The attenuator step cannot see an external preamplifier compress."""
    if (excess_db := peak.trace.highest_dbm - highest_linear_dbm) > 0:
        raise SignalError(
            f"The external preamplifier is overloaded: its output is {excess_db:.1f} dB above its "
            "max_output_dbm, so the reading is too low.",
            "Take it out of the line and out of the chamber file, and measure again.",
            code="overload",
        )


def require_peak_over_spectrum(peak: PeakRead, spectrum: Trace, own_hz: Sequence[float]) -> None:
    """At one position, the device cannot read far higher in a narrow, swept filter."""
    top_hz = float(spectrum.frequencies_hz[spectrum.levels_dbm.argmax()])
    excess_db = spectrum.highest_dbm - peak.trace.highest_dbm
    if excess_db > _OVERSHOOT_DB and Line(top_hz, spectrum.highest_dbm).is_among(own_hz):
        raise Retake(
            f"The spectrum stands {excess_db:.0f} dB above the peak that was read there: the "
            "device changes channel in a way that was not followed, or the signal is foreign.",
            "Hold the device on one channel, and switch off other transmitters nearby.",
            code="foreign",
        )


def require_clear_channel(
    observed: Observed, peaks: Sequence[PeakRead], averages: Sequence[AverageRead]
) -> None:
    """A foreign signal in the filter makes the levels upper bounds. Too loose a bound is none."""
    top_dbm = strongest(peaks).trace.highest_dbm
    if (observed.foreign_burst_dbm or -math.inf) > top_dbm - _RIVAL_DB:
        raise SignalError(
            "Foreign bursts keep coming on the device's channel, about as strong as the device.",
            SHUT_OUT,
            code="foreign",
        )
    if (foreign_dbm := observed.foreign_level_dbm) is None:
        return
    below_db = top_dbm - foreign_dbm
    steady = all((step.floor_dbm or -math.inf) > foreign_dbm - 4 for step in averages)
    cycle = duty_of(averages).cycle if averages else 1.0
    if below_db < _CLEAR_CHANNEL_DB or (not steady and to_amplitude(-below_db) > cycle / 4):
        raise SignalError(
            f"A foreign signal is on the device's channel, {max(below_db, 0):.0f} dB below the "
            "device at its strongest. It does not follow the table, and would raise the levels.",
            SHUT_OUT,
            code="foreign",
        )


def require_bursts_alone(averages: Sequence[AverageRead], mixed_intervals: int) -> None:
    """Rare bursts are seen too seldom to tell which of two signals on the channel is theirs."""
    ripples = averages and duty_of(averages).ripple_db > 3 * RIPPLE_DB
    if ripples or mixed_intervals > 3:
        sign = "The carrier ripples" if ripples else "The bursts are of two levels, and too many"
        raise SignalError(
            f"{sign}, so a foreign signal is on the channel with the device's bursts.",
            SHUT_OUT,
            code="foreign",
        )


def repeated_orientation(peaks: Sequence[PeakRead], orientation: str) -> str | None:
    """An earlier orientation that has the same maxima in the same places, if there is one."""
    latest = {(peak.orientation, peak.polarization): peak for peak in peaks}
    own = [peak for peak in latest.values() if peak.orientation == orientation]
    for name in dict.fromkeys(peak.orientation for peak in peaks):
        if name == orientation:
            break
        if all(_is_same(peak, latest[name, peak.polarization]) for peak in own):
            return name
    return None


def _is_same(one: PeakRead, other: PeakRead) -> bool:
    if not (heard(one.trace) or heard(other.trace)):
        return True
    # A dipole's pattern repeats after half a turn, so the search may end on either lobe.
    apart_deg = abs((one.azimuth_deg - other.azimuth_deg + 90) % 180 - 90)
    same_place = apart_deg < 10 and abs(one.height_cm - other.height_cm) < 20
    return same_place and abs(one.trace.highest_dbm - other.trace.highest_dbm) < 0.25
