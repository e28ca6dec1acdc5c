"""Where the signal is in a saved trace, and what the trace's settings may have hidden."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from threemeter.analysis.pulses import WINDOW_S, is_unbroken, runs, worst_window
from threemeter.analysis.saved_trace import SavedTrace, Sweep
from threemeter.errors import InputError

COARSEST_STEP_S = 0.001
_ON_DB = 6.0  # a pulse is on above half its voltage
_KEYED_DB = 15.0  # noise alone does not fall so far below its own highest point for half the time
_STEADY_DB = 1.0
_NOISELESS_DB = 20.0
_POINTS_IN_A_FINE_PULSE = 17  # one more point is then under 0.5 dB

Levels = NDArray[np.float64]


@dataclass(frozen=True, kw_only=True)
class Signal:
    """The highest point near the channel. `doubt` says why it may not be the transmitter."""

    level_dbuv: float
    frequency_hz: float
    doubt: str = ""
    notes: tuple[str, ...] = ()
    duty_cycle: float | None = None
    unbroken: bool = False
    average_ratio: float | None = None  # of voltage, to the peak


def reach_hz(channel_hz: float) -> float:
    """How far from its channel a carrier is looked for: half the 0.25 % of 47 CFR 15.231(c)."""
    return max(500e3, 0.00125 * channel_hz)


def is_peak_detector(name: str | None) -> bool:
    text = (name or "").lower()
    if re.search(r"quasi|qp|neg|min|^-", text):
        return False
    return bool(re.search(r"peak|pk|pos|norm", text))


def find_signal(trace: SavedTrace, sweep: Sweep, channel_hz: float) -> Signal:
    """InputError if the trace does not cover the channel."""
    axis, place = np.unique(np.array(sweep.axis), return_inverse=True)
    levels = np.full(len(axis), -np.inf)
    np.maximum.at(levels, place, trace.levels_dbuv(sweep))  # of repeated points, the higher
    if trace.zero_span:
        return _in_time(trace, sweep, axis, levels, channel_hz)
    outside_hz = max(axis[0] - channel_hz, channel_hz - axis[-1])
    if outside_hz <= reach_hz(channel_hz):
        signal = _in_spectrum(trace, sweep, axis, levels, channel_hz)
        if outside_hz <= 0 or not signal.doubt:  # a narrow span around a carrier that is off tune
            return signal
    raise _elsewhere(trace, f"covers {axis[0] / 1e6:.9g} to {axis[-1] / 1e6:.9g}", channel_hz)


def _elsewhere(trace: SavedTrace, what: str, channel_hz: float) -> InputError:
    return InputError(
        f"{trace.source} {what} MHz, not {channel_hz / 1e6:.9g} MHz.",
        "Use a trace of the transmitter's channel, or check its frequency.",
    )


def _in_spectrum(
    trace: SavedTrace, sweep: Sweep, axis: Levels, levels: Levels, channel_hz: float
) -> Signal:
    away_hz = np.abs(axis - channel_hz)
    above = int(np.searchsorted(axis, channel_hz))
    gaps_hz = np.diff(axis[max(above - 2, 0) : above + 2])
    step_hz = float(gaps_hz.max()) if len(gaps_hz) else 0.0
    usual_step_hz = float(np.median(np.diff(axis))) if len(gaps_hz) else 0.0
    if away_hz.min() > max(reach_hz(channel_hz), 10 * usual_step_hz):
        raise _elsewhere(
            trace, f"has its nearest point at {axis[away_hz.argmin()] / 1e6:g}", channel_hz
        )
    near = np.flatnonzero(away_hz <= reach_hz(channel_hz) + min(step_hz / 2, 10 * usual_step_hz))
    top = int(near[levels[near].argmax()])
    around_hz = max(10 * reach_hz(channel_hz), 40 * usual_step_hz)
    clear_db, needed_db = _above_noise(axis, levels, top, around_hz)
    notes = _spacing_notes(sweep, step_hz, trace.rbw_at(channel_hz))
    where = f"{axis[top] / 1e6:.9g} MHz"
    doubt = ""
    if clear_db < needed_db:
        doubt = f"its highest point near the channel is only {clear_db:.1f} dB above the noise"
    elif top in (0, len(axis) - 1):
        doubt = f"it is highest at its very end, {where}, so the peak may lie outside it"
    elif levels[top - 1 : top + 2].max() > levels[top]:
        doubt = f"it is still rising at {where}, towards a signal that is off the channel"
    elif clear_db < _NOISELESS_DB:
        notes.append(
            f"the peak is only {clear_db:.1f} dB above its surroundings; noise may lift it."
        )
    return Signal(
        level_dbuv=float(levels[top]),
        frequency_hz=float(axis[top]),
        doubt=doubt,
        notes=tuple(notes),
    )


def _above_noise(axis: Levels, levels: Levels, top: int, around_hz: float) -> tuple[float, float]:
    """The peak's height over the outer quarter of its neighbourhood, and the height it needs.

    Ragged noise throws up higher points of its own, so it asks for more.
    """
    away_hz = np.abs(axis - axis[top])
    count = int((away_hz <= around_hz).sum())
    outer = np.argsort(away_hz, kind="stable")[:count][-max(2, count // 4) :]
    noise = levels[np.sort(outer)]
    roughness_db = float(np.median(np.abs(np.diff(noise)))) if len(noise) > 1 else 0.0
    return float(levels[top] - np.median(noise)), min(6 + 2 * roughness_db, 16.0)


def _spacing_notes(sweep: Sweep, step_hz: float, rbw_hz: float | None) -> list[str]:
    spacing = f"its points are {step_hz / 1e3:.4g} kHz apart"
    if rbw_hz is None:
        return [f"{spacing}, so a narrow carrier could be missed."] if step_hz > 100e3 else []
    spacing += f" with an RBW of {rbw_hz / 1e3:.4g} kHz"
    if not is_peak_detector(sweep.detector):
        return [f"{spacing}, so the peak could fall between them."] if step_hz > rbw_hz / 2 else []
    if step_hz > rbw_hz:
        return [f"{spacing}. That spacing can miss the peak, or take in a neighbouring signal."]
    return []


def setting_notes(trace: SavedTrace, sweep: Sweep, channel_hz: float) -> list[str]:
    """The settings under which a peak reads low."""
    notes = []
    if sweep.detector is None:
        notes.append("it does not name its detector; any but a peak detector can read low.")
    elif not is_peak_detector(sweep.detector):
        notes.append(f"its detector is {sweep.detector}, not peak, so the peak can read low.")
    if sweep.mode and not trace.zero_span and not re.search("max|view", sweep.mode.lower()):
        notes.append(f"its trace mode is {sweep.mode}, not max hold, so bursts can be missed.")
    rbw_hz, usual_hz = trace.rbw_at(channel_hz), 1e6 if channel_hz > 1e9 else 100e3
    if rbw_hz and channel_hz >= 30e6 and rbw_hz < usual_hz:
        notes.append(
            f"its RBW is {rbw_hz / 1e3:g} kHz, under the usual {usual_hz / 1e3:g} kHz, "
            "so a wide signal or short pulses read low."
        )
    if rbw_hz and trace.vbw_hz and trace.vbw_hz < rbw_hz:
        notes.append("its VBW is under its RBW, so short pulses read low.")
    if trace.frequency_offset_hz:
        notes.append(f"its frequencies include an offset of {trace.frequency_offset_hz:g} Hz.")
    return notes


def _in_time(
    trace: SavedTrace, sweep: Sweep, times_s: Levels, levels: Levels, channel_hz: float
) -> Signal:
    center_hz = trace.center_hz or channel_hz
    if abs(center_hz - channel_hz) > reach_hz(channel_hz):
        raise _elsewhere(trace, f"is a zero-span trace of {center_hz / 1e6:.9g}", channel_hz)
    notes = ["in zero span the level is right only if the analyzer was tuned to the carrier."]
    highest = float(levels.max())
    is_on = levels >= highest - _ON_DB
    is_keyed = not is_on.all() and np.median(levels[~is_on]) <= highest - _KEYED_DB
    is_steady = (
        len(levels) > 20 and np.ptp(levels) < _STEADY_DB and is_peak_detector(sweep.detector)
    )
    if not (is_keyed or is_steady):
        doubt = "it shows neither pulses that stand clear of the noise nor a steady carrier"
        return Signal(level_dbuv=highest, frequency_hz=center_hz, doubt=doubt)
    if unfit := _unfit_for_duty(sweep, times_s, is_on):
        notes.append(f"it gives no duty cycle, as {unfit}.")
        return Signal(level_dbuv=highest, frequency_hz=center_hz, notes=tuple(notes))
    step_s = float(np.ptp(times_s)) / (len(times_s) - 1)
    duty_cycle, _ = worst_window(is_on.astype(float), step_s)
    volts = 10 ** ((levels - highest) / 20)
    average_ratio = worst_window(volts, step_s)[0] / float(np.median(volts[is_on]))
    if is_keyed and is_on.sum() < _POINTS_IN_A_FINE_PULSE * len(runs(is_on)):
        notes.append(
            f"its pulses span few points ({step_s * 1e6:.4g} µs each), so the duty cycle is "
            "coarse; a peak detector makes it high."
        )
    if is_keyed and np.ptp(times_s) < 2 * WINDOW_S:
        notes.append("it is shorter than 200 ms, so it may not hold the worst 100 ms.")
    return Signal(
        level_dbuv=highest,
        frequency_hz=center_hz,
        notes=tuple(notes),
        duty_cycle=min(duty_cycle, 1.0),
        unbroken=is_unbroken(is_on.astype(float)),
        average_ratio=min(average_ratio, 1.0),
    )


def _unfit_for_duty(sweep: Sweep, times_s: Levels, is_on: NDArray[np.bool_]) -> str:
    steps_s = np.diff(times_s)
    step_s = float(steps_s.mean())
    if step_s > COARSEST_STEP_S * 1.001:
        return f"its time step of {step_s * 1e3:.4g} ms is too coarse; 1 ms is the most"
    if step_s * len(times_s) < WINDOW_S * 0.999:
        return "it is shorter than 100 ms"
    if steps_s.max() > 1.9 * step_s:
        return "its time steps are uneven"
    if re.search("av|min", (sweep.mode or "").lower()):
        return f"its trace mode is {sweep.mode}"
    if np.median([end - start for start, end in runs(is_on)]) < 2:
        return f"its time step of {step_s * 1e6:.4g} µs is too coarse for its pulses"
    return ""
