"""A measurement from saved traces: it finds the signal, and then goes the way of a live one."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from threemeter.analysis.bandwidth import Bandwidth, bandwidth_of
from threemeter.analysis.corrections import Chain
from threemeter.analysis.decibels import to_amplitude
from threemeter.analysis.duty import Duty, duty_of
from threemeter.analysis.envelope import Levels
from threemeter.analysis.measurement import Measurement, Reading, SavedTraceSummary
from threemeter.analysis.notes import Note
from threemeter.analysis.power import DBM_TO_DBUV
from threemeter.analysis.pulses import WINDOW_S, runs
from threemeter.analysis.readings import AverageRead
from threemeter.analysis.trace import Trace
from threemeter.errors import InputError, MeasurementError

_COARSEST_STEP_S = 0.001
_ON_DB = 6.0  # a pulse is on above half its voltage
_KEYED_DB = 15.0  # noise alone does not fall so far below its own highest point for half the time
_OFF_DB = 30.0  # what lies this far below the pulses is taken for noise, not for the carrier
_STEADY_DB = 1.0
_NOISELESS_DB = 20.0
_POINTS_IN_A_FINE_PULSE = 17  # one more point is then under 0.5 dB
_WIDEST_BANDWIDTH_RBW_HZ = 30e3


@dataclass(frozen=True, kw_only=True, eq=False)
class SavedCapture(Trace):
    """A trace from a file. Its noise is not known, so none is taken off its peak."""

    #: In Hz, or in seconds for zero span. Its steps may be uneven.
    axis: Levels
    origin: SavedTraceSummary
    mode: str
    notes: tuple[str, ...]
    vbw_hz: float = math.nan
    attenuation_db: float = math.nan
    reference_dbm: float = math.nan
    preamp: bool = False
    noise_dbm: float = -math.inf

    @property
    def frequencies_hz(self) -> Levels:
        return self.axis


@dataclass(frozen=True)
class NearestPeak:
    """The highest point near the channel. `warning` says why it may not be the transmitter."""

    capture: SavedCapture
    level_dbm: float
    frequency_hz: float
    warning: str = ""
    notes: Sequence[str] = ()
    duty: Duty | None = None
    bandwidth: Bandwidth | None = None


def measure_saved(
    files: Sequence[Sequence[SavedCapture]], chain: Chain, channel_mhz: float, distance_m: float
) -> Measurement:
    """One reading for each file and polarization; the highest is the peak.

    InputError if a trace does not cover the channel, MeasurementError if none shows a signal.
    """
    every: list[tuple[NearestPeak, Reading]] = []
    found: list[tuple[NearestPeak, Reading]] = []
    notes: list[str] = []
    for captures in files:
        signals = [find_signal(capture, channel_mhz * 1e6) for capture in captures]
        every += (own := [(one, _reading(one, chain, channel_mhz)) for one in signals])
        for side in dict.fromkeys(reading.polarization for _, reading in own):
            best = max((pair for pair in own if pair[1].polarization == side), key=_field)
            of_chain = () if best[0].capture.origin.corrected else chain.at(channel_mhz, side).notes
            found.append(best)
            notes += [*_notes(best[0], len(captures)), *of_chain]
    strongest, peak = max(found, key=_field)
    if strongest.warning:
        raise MeasurementError(
            f"{strongest.capture.origin.file} shows no signal to trust near {channel_mhz:g} MHz: "
            f"{strongest.warning}.",
            "Save a max-hold trace with the transmitter on, and with noise on both sides of its "
            "peak. Leave out a trace that has only noise.",
        )
    keyed = [(one.capture, one.duty, own.peak_dbuv_m) for one, own in every if one.duty]
    cycles = [_cycles(trace, duty, peak.peak_dbuv_m - level) for trace, duty, level in keyed]
    cycle, ratio = map(max, zip(*cycles, strict=True)) if cycles else (None, None)
    widths = (one.bandwidth for one, _ in every if one.bandwidth)
    bandwidth = max(widths, key=lambda one: one.width_hz, default=None)
    swept = [pair for pair in found if pair[0].capture.span_hz and not pair[0].warning]
    tone_hz = max(swept, key=_field, default=(strongest, peak))[0].frequency_hz
    notes.append("The levels are from saved traces, which do not show how the maximum was sought.")
    return Measurement(
        peak_dbuv_m=peak.peak_dbuv_m,
        average_dbuv_m=peak.averaged(ratio).average_dbuv_m,
        distance_m=distance_m,
        readings=tuple(reading.averaged(ratio) for _, reading in found),
        carrier_mhz=(bandwidth.center_hz if bandwidth else tone_hz) / 1e6,
        pulse_duty_cycle=cycle,
        unbroken=bool(keyed) and all(duty.unbroken for _, duty, _ in keyed),
        bandwidth_20db_khz=bandwidth.width_hz / 1e3 if bandwidth else None,
        bandwidth_99_khz=bandwidth.occupied_99_hz / 1e3 if bandwidth else None,
        bandwidth_limited_by_rbw=bandwidth.limited_by_rbw if bandwidth else None,
        notes=tuple(map(Note, dict.fromkeys(notes))),
        saved_traces=tuple(
            replace(one.capture.origin, frequency_mhz=one.frequency_hz / 1e6) for one, _ in found
        ),
    )


def _field(pair: tuple[NearestPeak, Reading]) -> float:
    return pair[1].peak_dbuv_m


def _cycles(capture: Trace, duty: Duty, under_peak_db: float) -> tuple[float, float]:
    """The duty cycle, and the average over the peak. In that, what was taken for noise counts.

    A pulse that stands above the others lowers both only if it gives the peak.
    """
    below_db = capture.highest_dbm - capture.levels_dbm
    swing_db = float(np.median(below_db[_is_on(capture)]))
    cycle = min(1.0, duty.cycle * to_amplitude(min(swing_db, under_peak_db)))
    noise = 10 ** (-below_db[below_db >= _OFF_DB] / 20)
    return cycle, cycle + (1 - cycle) * float(noise.sum()) / max(len(noise), 1)


def _reading(signal: NearestPeak, chain: Chain, channel_mhz: float) -> Reading:
    origin, level_dbuv = signal.capture.origin, round(signal.level_dbm + DBM_TO_DBUV, 12)
    if origin.corrected:
        return Reading(polarization=origin.polarization, peak_dbuv_m=level_dbuv)
    applied = chain.at(channel_mhz, origin.polarization)
    if (excess_db := signal.level_dbm - applied.highest_linear_dbm) > 0:
        raise MeasurementError(
            f"{origin.file}: the preamplifier's output was up to {excess_db:.1f} dB over its "
            "max_output_dbm, so the level may be compressed.",
            "Measure again without the preamplifier.",
        )
    return applied.reading(level_dbuv, origin.polarization)


def _notes(signal: NearestPeak, traces_in_file: int) -> list[str]:
    origin, notes = signal.capture.origin, []
    if traces_in_file > 1 and origin.polarization:
        notes.append(f"{origin.trace} is its highest {origin.polarization} trace.")
    elif traces_in_file > 1:
        notes.append(
            f"of its {traces_in_file} traces, {origin.trace} is the highest near the channel and "
            "is used, since no other was named (--column)."
        )
    if signal.warning:
        notes.append(f"{signal.warning}. Its reading is not of a clear signal.")
    return [f"{origin.file}: {note}" for note in (*notes, *signal.notes, *signal.capture.notes)]


def _reach_hz(channel_hz: float) -> float:
    """How far from its channel a carrier is looked for: half the 0.25 % of 47 CFR 15.231(c)."""
    return max(500e3, 0.00125 * channel_hz)


def is_peak_detector(name: str | None) -> bool:
    text = (name or "").lower()
    if re.search(r"quasi|qp|neg|min|^-", text):
        return False
    return bool(re.search(r"peak|pk|pos|norm", text))


def find_signal(capture: SavedCapture, channel_hz: float) -> NearestPeak:
    """InputError if the trace does not cover the channel."""
    axis, reach_hz = capture.axis, _reach_hz(channel_hz)
    if capture.origin.zero_span:
        if abs(capture.center_hz - channel_hz) <= reach_hz:
            return _in_time(capture)
        what = f"is a zero-span trace of {capture.center_hz / 1e6:.9g}"
    else:
        what = f"covers {axis[0] / 1e6:.9g} to {axis[-1] / 1e6:.9g}"
        away_hz = np.abs(axis - channel_hz)
        usual_step_hz = float(np.median(np.diff(axis))) if len(axis) > 1 else 0.0
        is_inside = axis[0] <= channel_hz <= axis[-1]
        if away_hz.min() <= max(reach_hz, 10 * usual_step_hz * is_inside):
            signal = _in_spectrum(capture, channel_hz, usual_step_hz)
            if is_inside or not signal.warning:  # a narrow span around a carrier that is off tune
                return signal
        elif is_inside:
            what = f"has its nearest point at {axis[away_hz.argmin()] / 1e6:g}"
    raise InputError(
        f"{capture.origin.file} {what} MHz, not {channel_hz / 1e6:.9g} MHz.",
        "Use a trace of the transmitter's channel, or check its frequency.",
    )


def _in_spectrum(capture: SavedCapture, channel_hz: float, usual_step_hz: float) -> NearestPeak:
    axis, levels, reach_hz = capture.axis, capture.levels_dbm, _reach_hz(channel_hz)
    above = int(np.searchsorted(axis, channel_hz))
    step_hz = float(np.diff(axis[max(above - 2, 0) : above + 2]).max(initial=0.0))
    near = np.flatnonzero(abs(axis - channel_hz) <= reach_hz + min(step_hz / 2, 10 * usual_step_hz))
    top = int(near[levels[near].argmax()])
    noise_dbm, needed_db = _noise_around(capture, top, max(10 * reach_hz, 40 * usual_step_hz))
    clear_db, where = levels[top] - noise_dbm, f"{axis[top] / 1e6:.9g} MHz"
    notes, warning, bandwidth = _spacing_notes(capture, step_hz), "", None
    if clear_db < needed_db:
        warning = f"its highest point near the channel is only {clear_db:.1f} dB above the noise"
    elif top in (0, len(axis) - 1):
        warning = f"it is highest at its very end, {where}, so the peak may lie outside it"
    elif levels[top - 1 : top + 2].max() > levels[top]:
        warning = f"it is still rising at {where}, towards a signal that is off the channel"
    elif clear_db < _NOISELESS_DB:
        notes.append(
            f"the peak is only {clear_db:.1f} dB above its surroundings; noise may lift it."
        )
    elif levels[top] == capture.highest_dbm and _is_fit_for_bandwidth(capture, reach_hz):
        ceiling_db = replace(capture, noise_dbm=0.0).noise_ceiling_dbm
        bandwidth = bandwidth_of(replace(capture, noise_dbm=noise_dbm - ceiling_db), silence_s=0.0)
        bandwidth = bandwidth if bandwidth.resolved else None
    return NearestPeak(
        capture, float(levels[top]), float(axis[top]), warning, notes, None, bandwidth
    )


def _noise_around(capture: SavedCapture, top: int, around_hz: float) -> tuple[float, float]:
    """The level of the outer quarter of a peak's neighbourhood, and the height that the peak needs.

    Ragged noise throws up higher points of its own, so it asks for more.
    """
    away_hz = np.abs(capture.axis - capture.axis[top])
    count = int((away_hz <= around_hz).sum())
    outer = np.argsort(away_hz, kind="stable")[:count][-max(2, count // 4) :]
    noise = capture.levels_dbm[np.sort(outer)]
    roughness_db = float(np.median(np.abs(np.diff(noise)))) if len(noise) > 1 else 0.0
    return float(np.median(noise)), min(6 + 2 * roughness_db, 16.0)


def _is_fit_for_bandwidth(capture: SavedCapture, reach_hz: float) -> bool:
    """A narrow peak sweep on maximum hold, with points closer than its RBW."""
    is_held = "max" in capture.mode.lower() and is_peak_detector(capture.detector)
    is_fine = np.diff(capture.axis).max() <= capture.rbw_hz <= _WIDEST_BANDWIDTH_RBW_HZ
    return is_held and bool(is_fine) and capture.span_hz <= 4 * reach_hz


def _spacing_notes(capture: SavedCapture, step_hz: float) -> list[str]:
    spacing, rbw_hz = f"its points are {step_hz / 1e3:.4g} kHz apart", capture.rbw_hz
    if not rbw_hz:
        return [f"{spacing}, so a narrow carrier could be missed."] if step_hz > 100e3 else []
    spacing += f" with an RBW of {rbw_hz / 1e3:.4g} kHz"
    if not is_peak_detector(capture.detector):
        return [f"{spacing}, so the peak could fall between them."] if step_hz > rbw_hz / 2 else []
    if step_hz > rbw_hz:
        return [f"{spacing}. That spacing can miss the peak, or take in a neighbouring signal."]
    return []


def _is_on(capture: Trace) -> NDArray[np.bool_]:
    return capture.levels_dbm >= capture.highest_dbm - _ON_DB


def _in_time(capture: SavedCapture) -> NearestPeak:
    levels, highest, is_on = capture.levels_dbm, capture.highest_dbm, _is_on(capture)
    is_keyed = not is_on.all() and np.median(levels[~is_on]) <= highest - _KEYED_DB
    is_steady = len(levels) > 20 and np.ptp(levels) < _STEADY_DB
    if not (is_keyed or (is_steady and is_peak_detector(capture.detector))):
        warning = "it shows neither pulses that stand clear of the noise nor a steady carrier"
        return NearestPeak(capture, highest, capture.center_hz, warning)
    notes = ["in zero span the level is right only if the analyzer was tuned to the carrier."]
    if unfit := _unfit_for_duty(capture):
        notes.append(f"it gives no duty cycle, as {unfit}.")
        return NearestPeak(capture, highest, capture.center_hz, notes=notes)
    if is_keyed and is_on.sum() < _POINTS_IN_A_FINE_PULSE * len(runs(is_on)):
        notes.append(
            f"its pulses span few points ({capture.step_s * 1e6:.4g} µs each), so the duty cycle "
            "is coarse; a peak detector makes it high."
        )
    if is_keyed and np.ptp(capture.axis) < 2 * WINDOW_S:
        notes.append("it is shorter than 200 ms, so it may not hold the worst 100 ms.")
    keying = replace(capture, levels_dbm=np.where(levels > highest - _OFF_DB, levels, -np.inf))
    duty = duty_of([AverageRead("", "", peak=keying, average=keying)])
    return NearestPeak(capture, highest, capture.center_hz, notes=notes, duty=duty)


def _unfit_for_duty(capture: SavedCapture) -> str:
    if (step_s := capture.step_s) > _COARSEST_STEP_S * 1.001:
        return f"its time step of {step_s * 1e3:.4g} ms is too coarse; 1 ms is the most"
    if capture.sweep_time_s < WINDOW_S * 0.999:
        return "it is shorter than 100 ms"
    if np.diff(capture.axis).max() > 1.9 * step_s:
        return "its time steps are uneven"
    if re.search("av|min", capture.mode.lower()):
        return f"its trace mode is {capture.mode}"
    if np.median([end - start for start, end in runs(_is_on(capture))]) < 2:
        return f"its time step of {step_s * 1e6:.4g} µs is too coarse for its pulses"
    return ""
