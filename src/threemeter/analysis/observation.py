"""What a result says of a transmitter's habits, and of what else was on the air."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from threemeter.analysis.decibels import to_amplitude
from threemeter.analysis.duty import RIPPLE_DB, Doubt, Duty
from threemeter.analysis.measurement import BoundedFigure
from threemeter.analysis.notes import Note
from threemeter.analysis.readings import Observed, PeakRead
from threemeter.analysis.trace import peak_of

DUTY_DOUBTS: dict[Doubt, str] = {
    "detector": "the analyzer's average detector does not average voltage, so no duty cycle is "
    "credited",
    "filter": "a foreign signal left no room for a filter that holds the whole emission, so no "
    "duty cycle is credited",
    "cross-check": "the duty cycle's cross-check fails, so no duty cycle is credited",
    "resolution": "the trace's points are too far apart to place the pulses in time",
    "unrepeated": "its worst 100 ms could not be repeated, and may not be the device's alone",
    "noise": "the signal is weak, so noise may have raised the duty cycle",
}
_NEGLIGIBLE_DB = 35.0  # a foreign signal this far down adds 0.15 dB to the peak


def combined(steps: Sequence[Observed]) -> Observed | None:
    """One record of the whole run. A resumed run has begun its counts anew."""
    if not steps:
        return None
    return replace(
        steps[-1],
        observed_s=round(sum(step.observed_s for step in steps), 1),
        pauses=max(step.pauses for step in steps),
        longest_pause_s=max(step.longest_pause_s for step in steps),
        starts_captured=max(step.starts_captured for step in steps),
        swing_db=max(step.swing_db for step in steps),
        foreign_bursts=max(step.foreign_bursts for step in steps),
        foreign_level_dbm=_highest(step.foreign_level_dbm for step in steps),
        foreign_burst_dbm=_highest(step.foreign_burst_dbm for step in steps),
        own_hz=max((step.own_hz for step in steps), key=len),
        foreign_hz=max((step.foreign_hz for step in steps), key=len),
        no_azimuth=next((step.no_azimuth for step in steps if step.no_azimuth), None),
    )


def on_the_channel_dbm(observed: Observed | None) -> float | None:
    """The strongest foreign signal that no filter keeps out, steady or in bursts."""
    return _highest((observed.foreign_level_dbm, observed.foreign_burst_dbm) if observed else ())


def peak_bounds(
    top: PeakRead, allowance_db: float, observed: Observed | None, duty: Duty
) -> list[tuple[BoundedFigure, str]]:
    """The reasons for which the strongest reading, `top`, is only an upper bound."""
    found: list[tuple[BoundedFigure, str]] = []
    if top.upper_bound:
        found.append(("peak", "its highest pulse could not be shown to be the device's"))
    if allowance_db:
        found.append(("peak", "it allows for higher pulses that were heard elsewhere"))
    if duty.ripple_db > RIPPLE_DB - min(peak_of(top.trace).noise_lift_db, 0.1):  # the two add up
        reason = "the carrier ripples, as it does when a foreign one beats with it"
        found += [("peak", reason), ("bandwidth", reason)]
    if (foreign_dbm := on_the_channel_dbm(observed)) is not None:
        below_db = top.trace.highest_dbm - foreign_dbm
        reason = f"a foreign signal is on the channel, at {-below_db:+.0f} dB from the device"
        if below_db < _NEGLIGIBLE_DB:
            found += [("peak", reason), ("bandwidth", reason)]
        if below_db < _NEGLIGIBLE_DB or to_amplitude(-below_db) > duty.cycle / 12:
            found.append(("average", reason))
    return found


def added_notes(
    peak: PeakRead, allowance_db: float, restored_db: float, filter_db: float
) -> Iterator[Note]:
    name = f"{peak.orientation}, {peak.polarization}"
    if allowance_db:
        yield Note(
            f"{name}: the trace lacks the device's highest pulses, so {allowance_db:.2f} dB was "
            "added for them."
        )
    if filter_db:
        yield Note(
            f"{name}: the filter was tuned between the device's channels, so {filter_db:.2f} dB "
            "was added for its slope."
        )
    if restored_db:
        yield Note(
            f"{name}: the device's level had drifted by then, so {restored_db:.2f} dB was added."
        )


def notes(observed: Observed | None, other_channels_mhz: Sequence[float]) -> Iterator[Note]:
    if observed is None:
        return
    watched = f"The device was observed for {observed.observed_s:.0f} s"
    if not observed.pauses:
        yield Note(f"{watched}. It never paused, so no transmission's start was seen.")
    else:
        times = "once" if observed.pauses == 1 else f"{observed.pauses} times"
        starts = (
            "The start of a transmission is among the captures."
            if observed.starts_captured
            else "No start of a transmission was seen in a final capture."
        )
        yield Note(
            f"{watched}, and paused {times}, for up to {observed.longest_pause_s:.1f} s. {starts}"
        )
    if other_channels_mhz:
        yield Note(
            f"The device also sends on a second channel, at {_listed(other_channels_mhz)} MHz. "
            "The bandwidth spans all its channels, and the peak is that of the strongest."
        )
    if observed.foreign_hz:
        where = _listed([hz / 1e6 for hz in observed.foreign_hz])
        yield Note(
            f"A foreign signal at {where} MHz does not follow the table, and was kept out. It "
            "would hide a channel of the device on that frequency."
        )
    if observed.foreign_bursts:
        yield Note("Foreign bursts were heard on the channel, and kept out.")
    if observed.no_azimuth:
        yield Note(f"The level is the same at every azimuth; {observed.no_azimuth}.")


def _highest(levels_dbm: Iterable[float | None]) -> float | None:
    return max((level for level in levels_dbm if level is not None), default=None)


def _listed(frequencies_mhz: Sequence[float]) -> str:
    return " and ".join(f"{mhz:.2f}" for mhz in sorted(frequencies_mhz))
