"""The duty cycle that zero-span captures show, by two independent routes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from threemeter.analysis import pulses
from threemeter.analysis.decibels import amplitude_db, to_amplitude
from threemeter.analysis.measurement import PulseKind
from threemeter.analysis.readings import AverageRead
from threemeter.analysis.trace import Trace, peak_of

CROSS_CHECK_DB = 1.0
_NOISE_AVERAGE = math.sqrt(math.pi) / 2  # noise's mean voltage, over its RMS
_LEAST = 1e-5


@dataclass(frozen=True, kw_only=True)
class Duty:
    """`cycle` is the one to use: the voltage route's, unless the RMS route's is far higher."""

    cycle: float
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


def duty_of(steps: Sequence[AverageRead]) -> Duty:
    """The worst 100 ms of all the captures."""
    worst = max(steps, key=lambda step: _cycle(step, step.average)[0])
    cycle, start_s = _cycle(worst, worst.average)
    on_share, step_s = _on_share(worst, worst.average), worst.average.step_s
    rms_cycle = max((_cycle(step, step.rms)[0] for step in steps if step.rms), default=None)
    gap_db = None if rms_cycle is None else amplitude_db(rms_cycle / cycle)
    agreed = gap_db is None or abs(gap_db) <= CROSS_CHECK_DB
    period_s = pulses.train_period_s(on_share, step_s) if cycle < 1 else None
    train_cycle = None
    if agreed and period_s is not None and period_s <= pulses.WINDOW_S:
        train_cycle = min(cycle, pulses.worst_window(on_share, step_s, period_s)[0])

    details = [(step, trace) for step in steps for trace in step.details if cycle < 1]
    widths_us = [w for s, t in details for w in pulses.pulse_widths_us(_on_share(s, t), t.step_s)]
    in_window = cycle < 1 and min(widths_us, default=math.inf) > 2.5e6 * step_s
    if in_window:
        first = max(round(start_s / step_s) - 2, 0)
        window = on_share[first : first + round(pulses.WINDOW_S / step_s) + 4]
        widths_us = pulses.pulse_widths_us(window, step_s)
    return Duty(
        cycle=cycle if agreed else max(cycle, rms_cycle or 0),
        unbroken=all(pulses.is_unbroken(_on_share(step, step.average)) for step in steps),
        rms_cycle=rms_cycle,
        gap_db=gap_db,
        on_share=on_share,
        step_s=step_s,
        window_start_s=start_s,
        period_s=period_s,
        train_cycle=train_cycle,
        kinds=pulses.pulse_kinds(widths_us),
        kinds_seen_in_s=pulses.WINDOW_S if in_window else sum(t.sweep_time_s for _, t in details),
        kinds_in_window=in_window,
    )


def _cycle(step: AverageRead, trace: Trace) -> tuple[float, float]:
    cycle, start_s = pulses.worst_duty(_on_share(step, trace), trace.step_s)
    return (1.0 if cycle > pulses.UNBROKEN else max(cycle, _LEAST)), start_s


def _on_share(step: AverageRead, trace: Trace) -> NDArray[np.float64]:
    """Each bucket between the noise (0) and the carrier (1): in volts, or for RMS in power.

    The carrier is taken at the low end of its doubt, so that the duty cycle errs high.
    """
    peak = peak_of(step.peak)
    carrier = to_amplitude(peak.level_dbm - peak.noise_lift_db)
    noise, values = to_amplitude(trace.noise_dbm), 10 ** (trace.levels_dbm / 20)
    if trace.detector == "rms":
        return (values**2 - noise**2) / carrier**2
    return (values - _NOISE_AVERAGE * noise) / (carrier - _NOISE_AVERAGE * noise)
