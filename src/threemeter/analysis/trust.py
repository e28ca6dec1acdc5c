"""The reasons not to believe a finished reading. Each raises SignalError."""

from collections.abc import Sequence

from threemeter.analysis.decibels import amplitude_db, to_amplitude
from threemeter.analysis.readings import PeakRead
from threemeter.analysis.trace import Trace, peak_of
from threemeter.errors import SignalError

MOST_NOISE_LIFT_DB = 0.45
_MOST_DOUBT_DB = 0.3
_FLAT_DB = 0.3


def snr_db(trace: Trace) -> float:
    return peak_of(trace).level_dbm - trace.noise_dbm


def strongest(peaks: Sequence[PeakRead]) -> PeakRead:
    return max(peaks, key=lambda peak: peak.trace.highest_dbm)


def require_signal(peaks: Sequence[PeakRead]) -> None:
    """Only the strongest must be clear of the noise; a weaker reading is an upper bound."""
    trace = strongest(peaks).trace
    if (lift_db := peak_of(trace).noise_lift_db) > MOST_NOISE_LIFT_DB:
        raise SignalError(
            f"Too little signal: the strongest emission is {snr_db(trace):.0f} dB over the noise, "
            f"which may add {lift_db:.1f} dB to it.",
            "Add a preamplifier or use a cable with less loss, and check the device's battery.",
        )


def require_pattern(peaks: Sequence[PeakRead]) -> None:
    levels_dbm = [sample.level_dbm for peak in peaks for sample in peak.samples]
    if len(levels_dbm) > 16 and max(levels_dbm) - min(levels_dbm) < _FLAT_DB:
        raise SignalError(
            "The level is the same at every angle, height and polarization, so it does not come "
            "from the device on the table.",
            "Look for another source or a leaking cable, and check that the axes really move.",
        )


def require_settled(peaks: Sequence[PeakRead]) -> None:
    peak = strongest(peaks)
    if peak.doubt_db is not None and peak.doubt_db > _MOST_DOUBT_DB:
        raise SignalError(
            f"The search did not settle in {peak.polarization} polarization: the level changes too "
            "quickly with position, or with time.",
            "Steady the device, or give the plan azimuth_step_deg and height_step_cm.",
        )


def require_linear_preamp(peak: PeakRead, highest_linear_dbm: float) -> None:
    """The attenuator step cannot see an external preamplifier compress."""
    if (excess_db := peak.trace.highest_dbm - highest_linear_dbm) > 0:
        raise SignalError(
            f"The external preamplifier is overloaded: its output is {excess_db:.1f} dB above its "
            "max_output_dbm, so the reading is too low.",
            "Take it out of the line and out of the chamber file, and measure again.",
        )


def require_same_level(peak: PeakRead, summit_dbm: float, summit_noise_dbm: float) -> None:
    """The final trace, in its own bandwidth, against the search's last look at that position."""
    lift_db = amplitude_db(1 + 4 * to_amplitude(summit_noise_dbm - peak.trace.highest_dbm))
    if (fall_db := summit_dbm - peak.trace.highest_dbm) > 0.5 + lift_db:
        raise SignalError(
            f"The level fell by {fall_db:.1f} dB just as the peak was being read.",
            "Keep the device transmitting steadily for the whole run.",
        )
