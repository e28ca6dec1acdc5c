"""Adding the spurious emissions and the timing to the measurement of a fundamental."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from threemeter.analysis import checks, saved_spurious, timing
from threemeter.analysis.measurement import Measurement
from threemeter.analysis.paths import PathChain
from threemeter.analysis.readings import Finished, PeakRead, SpuriousRead, TimingRead
from threemeter.analysis.reduction import capture_settings
from threemeter.analysis.saved import SavedCapture
from threemeter.analysis.spurious import Spurious
from threemeter.inputs.plan import Plan, Transmitter
from threemeter.rules.strictest import limits_silence, strictest_limits

#: The measurement with them, and the data of their plots.
Extended = tuple[Measurement, dict[str, Any]]


def from_steps(
    measurement: Measurement, transmitter: Transmitter, chain: PathChain, steps: Sequence[Finished]
) -> Extended:
    channel_mhz, rules = transmitter.frequency_mhz, transmitter.rules or ()
    curves: dict[str, Any] = {}
    if prescans := [step for step in steps if isinstance(step, SpuriousRead)]:
        limits = strictest_limits(rules, channel_mhz)
        spurious = Spurious(
            steps=prescans,
            paths=chain.paths,
            channel_mhz=channel_mhz,
            fundamental=measurement,
            lowest_limit_dbuv_m=lambda mhz: limits(mhz).lowest_dbuv_m,
        )
        measurement, curves["prescans"] = spurious.measurement(), spurious.curves()
    for step in [step for step in steps if isinstance(step, TimingRead)][-1:]:
        found = timing.timed_in(step.trace, step.detail, periodic := limits_silence(rules))
        peaks = [s for s in steps if isinstance(s, PeakRead) and s.orientation == step.orientation]
        doubts = timing.level_notes(step.trace, checks.strongest(peaks).trace.highest_dbm)
        notes = (*measurement.notes, *timing.notes(found, periodic), *doubts)
        settings = (*measurement.settings, capture_settings("Timing", step.trace))
        measurement = replace(measurement, timing=found.timing, notes=notes, settings=settings)
        offset_db = chain.path_at(channel_mhz).offset_db(channel_mhz, step.polarization)
        curves["timing"] = timing.curve(found, step.trace.levels_dbm + offset_db, step.trace.step_s)
    return measurement, curves


def from_traces(
    measurement: Measurement,
    plan: Plan,
    transmitter: Transmitter,
    chain: PathChain,
    captures: Sequence[SavedCapture],
) -> Extended:
    channel_mhz, rules = transmitter.frequency_mhz, transmitter.rules or ()
    curves: dict[str, Any] = {}
    if "spurious" in plan.measurement.tests:
        limits = strictest_limits(rules, channel_mhz)
        spurious = saved_spurious.SavedSpurious(
            captures=captures,
            chain=chain,
            channel_mhz=channel_mhz,
            fundamental=measurement,
            lowest_limit_dbuv_m=lambda mhz: limits(mhz).lowest_dbuv_m,
        )
        measurement, curves["prescans"] = spurious.measurement(), spurious.curves()
    if "timing" in plan.measurement.tests:
        measurement, curves["timing"] = saved_spurious.with_timing(
            measurement, captures, chain, channel_mhz, limits_silence(rules)
        )
    return measurement, curves


def of_the_fundamental(
    plan: Plan, files: Sequence[Sequence[SavedCapture]], channel_mhz: float
) -> Sequence[Sequence[SavedCapture]]:
    """With a spurious test, a trace that does not reach the channel is that test's alone."""
    near = [[c for c in file if saved_spurious.is_near_channel(c, channel_mhz)] for file in files]
    return list(filter(None, near)) or files if "spurious" in plan.measurement.tests else files
