"""The duty cycle that zero-span captures show, by two independent routes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from threemeter.analysis import pulses
from threemeter.analysis.decibels import amplitude_db, to_amplitude
from threemeter.analysis.measurement import PulseKind
from threemeter.analysis.readings import AverageRead
from threemeter.analysis.trace import Trace, peak_of

Doubt = Literal["detector", "filter", "cross-check", "resolution", "unrepeated", "noise"]

#: Two routes that differ by more than the first are noted; beyond the second, neither is believed.
CROSS_CHECK_DB, _FAILED_DB = 1.0, 3.0
#: The time between trace points that a capture aims for at most, and from which it gives a bound.
COARSEST_STEP_S, _USELESS_STEP_S = 7.4e-3, 25e-3
_NOISE_AVERAGE = math.sqrt(math.pi) / 2  # noise's mean voltage, over its RMS
_NOISE_ON_A_LEAK = 0.81  # what it adds in quadrature to a carrier about as strong as itself
#: A peak that stands further above the pulses' mean holds a second carrier.
RIPPLE_DB = 0.35
_NOISE_DOUBT_DB = 1.0
_LEAST = 1e-5


@dataclass(frozen=True, kw_only=True)
class Duty:
    """`cycle` is the one to use: the voltage route's, unless the RMS route's is far higher."""

    cycle: float
    #: Why `cycle` is only an upper bound.
    doubt: Doubt | None
    ripple_db: float
    #: No capture shows a break in the carrier.
    unbroken: bool
    rms_cycle: float | None
    gap_db: float | None
    on_share: NDArray[np.float64]
    step_s: float
    window_start_s: float
    period_s: float | None
    #: Over one train of 100 ms or less, where the capture shows one.
    train_cycle: float | None
    kinds: tuple[PulseKind, ...]
    kinds_seen_in_s: float
    kinds_in_window: bool


def duty_of(steps: Sequence[AverageRead], foreign_dbm: float | None = None) -> Duty:
    """The worst 100 ms of all the captures. A steady signal of `foreign_dbm` is taken out."""
    first = steps[0]
    # A capture that lacks the device's highest pulse relates its average to too low a peak. Where
    # all do, one that was taken again counts by its last.
    latest = {step.orientation: step for step in steps}.values() if first.usual else steps
    counted = [step for step in steps if step.complete] or latest
    worst = max(counted, key=lambda step: _least_cycle(step, foreign_dbm))
    cycle, start_s = _cycle(worst, worst.average, foreign_dbm)
    shares, step_s = on_share(worst, worst.average, foreign_dbm), worst.average.step_s
    rms_cycle = max((_cycle(step, step.rms)[0] for step in steps if step.rms), default=None)
    gap_db = cross_check_db(first if first.usual else replace(first, usual=worst.average))
    if rms_cycle is not None and first.usual is None and _floor(first) == 0:
        gap_db = amplitude_db(rms_cycle / cycle)
    agreed = gap_db is None or abs(gap_db) <= CROSS_CHECK_DB
    period_s = pulses.train_period_s(shares, step_s) if cycle < 1 else None
    doubt, used = _bounded(steps, worst, cycle if agreed else max(cycle, rms_cycle or 0), gap_db)
    train_cycle = None
    if agreed and not doubt and period_s is not None and period_s <= pulses.WINDOW_S:
        train_cycle = min(cycle, pulses.worst_window(shares, step_s, period_s)[0])

    details = [(step, trace) for step in steps for trace in step.details if cycle < 1]
    widths_us = [w for step, t in details for w in _widths_us(step, on_share(step, t), t.step_s)]
    in_window = cycle < 1 and min(widths_us, default=math.inf) > 2.5e6 * step_s
    if in_window:
        start = max(round(start_s / step_s) - 2, 0)
        window = shares[start : start + round(pulses.WINDOW_S / step_s) + 4]
        widths_us = _widths_us(worst, window, step_s)
    unbroken = all(pulses.is_unbroken(on_share(step, step.average)) for step in steps)
    # The RMS route reads low too when the peak is higher than the pulses are.
    low_rms = first.usual and not agreed and doubt not in ("detector", "filter")
    ripple_db = max(_ripple_db(first), -(gap_db or 0) if low_rms else 0)
    return Duty(
        cycle=1.0 if ripple_db > RIPPLE_DB and shares.min() > 0.7 else used,
        doubt=doubt,
        unbroken=unbroken,
        ripple_db=ripple_db,
        rms_cycle=rms_cycle,
        gap_db=gap_db,
        on_share=shares,
        step_s=step_s,
        window_start_s=start_s,
        period_s=period_s,
        train_cycle=train_cycle,
        kinds=pulses.pulse_kinds(widths_us),
        kinds_seen_in_s=pulses.WINDOW_S if in_window else sum(t.sweep_time_s for _, t in details),
        kinds_in_window=in_window,
    )


def densest_replaced(earlier: Sequence[AverageRead], step: AverageRead) -> float:
    """The duty cycle of the densest odd frame in the readings that `step` will stand in for."""
    cycles = (
        _least_cycle(old, None) * to_amplitude(-step.swing_db)
        for old in earlier
        if old.average is not old.usual
        and not old.complete
        and (step.complete or old.orientation == step.orientation)
    )
    return max(cycles, default=0.0)


def cross_check_db(step: AverageRead) -> float | None:
    """How far the RMS route's duty cycle lies from the voltage route's, beyond what is explained.

    A level between the pulses is taken out of both. Pulses that are lower than the highest one
    lower the RMS route twice as much as the other, so that much of a gap is expected.
    """
    if step.rms is None or step.usual is None:
        return None
    floor = _floor(step)
    voltage = (_cycle(step, step.usual)[0] - floor) / (1 - floor)
    rms = (_cycle(step, step.rms)[0] - floor**2) / (1 - floor**2)
    gap_db = amplitude_db(max(rms, _LEAST) / max(voltage, _LEAST))
    return gap_db + min(max(-gap_db, 0), step.swing_db)


def on_share(
    step: AverageRead, trace: Trace, foreign_dbm: float | None = None
) -> NDArray[np.float64]:
    """Each trace point between the noise (0) and the carrier (1): in volts, or for RMS in power.

    The carrier is taken at the low end of its doubt, so that the duty cycle errs high.
    """
    peak = peak_of(step.peak)
    carrier = to_amplitude(peak.level_dbm - peak.noise_lift_db)
    noise, values = to_amplitude(trace.noise_dbm), 10 ** (trace.levels_dbm / 20)
    if trace.detector == "rms":
        return (values**2 - noise**2) / carrier**2
    # Noise fills the gaps between the pulses, but adds far less to a carrier that leaks there.
    leak = step.leak * carrier
    floor = max(_NOISE_AVERAGE * noise, math.hypot(leak, _NOISE_ON_A_LEAK * noise)) - leak
    if foreign_dbm is not None and step.floor_dbm is not None:
        levels = (1.1 * to_amplitude(step.floor_dbm), to_amplitude(foreign_dbm))
        floor = max(floor, min(*levels, float(np.quantile(values, 0.2))))
        carrier -= floor  # the peak detector has caught the two in phase
    return (values - floor) / (carrier - floor)


def leak_of(details: Sequence[Trace], carrier_dbm: float) -> float:
    """An `AverageRead`'s `leak`, from the gaps within the bursts of fine voltage-average traces."""
    carrier, gaps = to_amplitude(carrier_dbm), []
    for trace in details:
        values = 10 ** (trace.levels_dbm / 20)
        if len(on := np.flatnonzero(values > 0.3 * carrier)):
            off = np.convolve(values > 0.3 * carrier, np.ones(5), "same") == 0
            gaps += values[on[0] : on[-1]][off[on[0] : on[-1]]].tolist()
    if len(gaps) < 100:
        return 0.0
    # The mean of the quieter gaps, so that a keyed neighbour does not count.
    mean = float(np.quantile([part.mean() for part in np.array_split(gaps, len(gaps) // 25)], 0.4))
    noise = to_amplitude(details[0].noise_dbm)
    if mean < 1.08 * _NOISE_AVERAGE * noise:
        return 0.0
    return math.sqrt(mean**2 - (_NOISE_ON_A_LEAK * noise) ** 2) / carrier


def _bounded(
    steps: Sequence[AverageRead], worst: AverageRead, cycle: float, gap_db: float | None
) -> tuple[Doubt | None, float]:
    """Why the cycle cannot be believed, if so, and then a bound that is safe."""
    for step in steps:
        if step.doubt in ("detector", "filter"):
            return step.doubt, 1.0
    if gap_db is not None and abs(gap_db) > _FAILED_DB:
        return "cross-check", 1.0
    if (step_s := worst.average.step_s) > _USELESS_STEP_S:
        points = math.ceil(pulses.WINDOW_S / step_s) + 1
        on_s = np.convolve(on_share(worst, worst.average), np.ones(points)).max() * step_s
        return "resolution", min(1.0, float(on_s) / pulses.WINDOW_S)
    heard_cycle = max(step.heard_cycle for step in steps)
    if worst.doubt or heard_cycle > cycle:
        return "unrepeated", max(cycle, heard_cycle)
    return ("noise" if _noise_doubt_db(worst) > _NOISE_DOUBT_DB else None), cycle


def _noise_doubt_db(step: AverageRead) -> float:
    """How far the cycle may err high: noise hides the carrier's level, and where a leak ends."""
    cycle = _cycle(step, step.average)[0]
    if step.usual is None or cycle == 1:
        return 0.0
    leak_db = amplitude_db(cycle / _cycle(replace(step, leak=0.0), step.average)[0])
    is_hidden = step.leak < 2 * to_amplitude(step.average.noise_dbm - step.peak.highest_dbm)
    return peak_of(step.peak).noise_lift_db + leak_db * is_hidden


def _cycle(
    step: AverageRead, trace: Trace, foreign_dbm: float | None = None
) -> tuple[float, float]:
    cycle, start_s = pulses.worst_duty(on_share(step, trace, foreign_dbm), trace.step_s)
    cycle *= to_amplitude(step.tilt_db)
    return (1.0 if cycle > pulses.UNBROKEN else max(cycle, _LEAST)), start_s


def _least_cycle(step: AverageRead, foreign_dbm: float | None) -> float:
    """The step's duty cycle, less what noise may have added, so that a clearer one can outdo it."""
    lift_db = peak_of(step.peak).noise_lift_db if step.usual else 0.0
    return _cycle(step, step.average, foreign_dbm)[0] * to_amplitude(-2 * lift_db)


def _floor(step: AverageRead) -> float:
    """The level between the pulses as a share of the carrier; 0 if it is lost in the noise."""
    if step.leak:
        return step.leak
    levels_dbm = [float(np.quantile(trace.levels_dbm, 0.15)) for trace in step.details]
    floor_dbm = min(levels_dbm, default=-math.inf) if step.floor_dbm is None else step.floor_dbm
    share = to_amplitude(floor_dbm - step.peak.highest_dbm)
    return share if floor_dbm > step.average.noise_dbm + 3 and share < 0.3 else 0.0


def _ripple_db(step: AverageRead) -> float:
    """How far the peak stands above the mean within a pulse: a second carrier beats with it."""
    if step.usual is None or step.rms is None or step.doubt in ("detector", "filter"):
        return 0.0
    peak = peak_of(step.peak)
    lowest_dbm = peak.level_dbm - peak.noise_lift_db - step.swing_db - step.tilt_db
    if np.ptp(step.usual.levels_dbm) > 2:
        traces = (*step.details, step.usual, step.average)
        is_resolved = any(_has_flat_top(trace, lowest_dbm - 6.5) for trace in step.details)
        return (lowest_dbm - max(trace.highest_dbm for trace in traces)) * is_resolved
    mean_dbm, rms_dbm = (float(np.median(trace.levels_dbm)) for trace in (step.usual, step.rms))
    above_db = lowest_dbm - mean_dbm
    return above_db if rms_dbm - mean_dbm < above_db / 3 and not step.doubt else 0.0


def _has_flat_top(trace: Trace, least_dbm: float) -> bool:
    tops = pulses.runs(trace.levels_dbm > max(trace.highest_dbm - 0.5, least_dbm))
    return any(end - start > 2 for start, end in tops)


def _widths_us(step: AverageRead, shares: NDArray[np.float64], step_s: float) -> list[float]:
    """Ordinary pulses that are lower than the highest one are no shorter for that."""
    if step.swing_db > 0.3 and (shares > 0.4).any():
        shares = shares / np.quantile(shares[shares > 0.4], 0.7)
    return pulses.pulse_widths_us(shares, step_s)
