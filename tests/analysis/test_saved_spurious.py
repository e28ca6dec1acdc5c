"""Which saved reading counts for which emission. The traces hold field strength."""

from dataclasses import replace

import numpy as np
import pytest

from threemeter.analysis.corrections import Chain, Curve
from threemeter.analysis.measurement import Measurement, SavedTraceSummary
from threemeter.analysis.paths import PathChain, ReceivePath
from threemeter.analysis.power import DBM_TO_DBUV
from threemeter.analysis.saved import SavedCapture
from threemeter.analysis.saved_spurious import SavedSpurious
from threemeter.errors import MeasurementError
from threemeter.formats.traces.contents import FileTrace, SavedTrace
from threemeter.rules.fcc_15231 import RULE_B
from threemeter.rules.periodic import Fundamental
from threemeter.rules.spurious import judge_spurious


def sweep(low_mhz, high_mhz, lines, detector="peak", polarization=None):
    axis, levels = np.linspace(low_mhz, high_mhz, 201) * 1e6, np.full(201, 20.0)
    for mhz, level in lines.items():
        levels[abs(axis - mhz * 1e6).argmin()] = level
    origin = SavedTraceSummary(
        file="",
        file_format="",
        trace="",
        polarization=polarization,
        frequency_mhz=0,
        corrected=True,
    )
    return SavedCapture(
        levels_dbm=levels - DBM_TO_DBUV,
        center_hz=axis.mean(),
        span_hz=np.ptp(axis),
        rbw_hz=100e3,
        sweep_time_s=1,
        detector=detector,
        axis=axis,
        origin=origin,
        mode="maxhold",
        notes=(),
    )


def measured(*captures, curves=()):
    path = ReceivePath(
        name="", ranges_mhz=((0.0, np.inf),), chain=Chain(curves), distance_m=3, table_height_cm=80
    )
    return SavedSpurious(
        captures=captures,
        chain=PathChain((), (path,)),
        channel_mhz=433.92,
        fundamental=Measurement(peak_dbuv_m=90, distance_m=3, readings=(), pulse_duty_cycle=0.25),
        lowest_limit_dbuv_m=lambda mhz: RULE_B.limits_at(433.92, mhz).lowest_dbuv_m,
    ).measurement()


def verdict(*captures):
    """From 399.9 to 410 MHz the limit is 46.0 dBµV/m, and beside that band 60.8."""
    found = measured(*captures)
    return judge_spurious(RULE_B, Fundamental(433.92), found.emissions, ()).verdict.value


@pytest.mark.parametrize(
    ("side", "expected"), [("horizontal", "inconclusive"), ("vertical", "pass"), (None, "pass")]
)
def test_a_quasi_peak_counts_only_in_its_own_polarization(side, expected):
    prescan = sweep(395, 415, {405: 55}, polarization="vertical")
    assert verdict(prescan, sweep(404, 406, {405: 40}, "quasi-peak", side)) == expected


def test_a_stronger_neighbour_does_not_hide_an_emission_in_a_restricted_band():
    assert verdict(sweep(395, 415, {410.5: 58})) == "pass"
    assert verdict(sweep(395, 415, {409.6: 55, 410.5: 58})) == "inconclusive"


@pytest.mark.parametrize(("level", "expected"), [(45, "pass"), (47, "fail")])
def test_a_quasi_peak_counts_though_the_prescan_missed_its_emission(level, expected):
    assert verdict(sweep(395, 415, {}), sweep(404, 406, {405: level}, "quasi-peak")) == expected


@pytest.mark.parametrize(("vbw_hz", "untested"), [(300e3, 2), (10, 1)])
def test_a_sweep_through_a_slow_video_filter_covers_nothing(vbw_hz, untested):
    held = FileTrace(name="", axis=np.linspace(395e6, 415e6, 201), levels=[20] * 201, unit="dBuV/m")
    file = SavedTrace(source="", format="", sweeps=(held,), rbw_hz=100e3, vbw_hz=vbw_hz)
    assert len(measured(*file.captures(433.92e6)).untested_mhz) == untested


@pytest.mark.parametrize(("off_db", "average_dbuv_m"), [(30, 47.96), (0, None)])
def test_a_harmonic_that_is_shown_to_be_steady_gets_no_duty_factor(off_db, average_dbuv_m):
    wide = sweep(857.84, 877.84, {867.84: 60})
    in_time = replace(
        wide,
        levels_dbm=np.tile([60.0] * 5 + [60 - off_db] * 15, 50) - DBM_TO_DBUV,
        axis=np.linspace(0, 0.1, 1000),
        span_hz=0,
        sweep_time_s=0.1,
        origin=replace(wide.origin, zero_span=True),
    )
    (row,) = (row for row in measured(wide, in_time).emissions if row.harmonic)
    assert row.average_dbuv_m == pytest.approx(average_dbuv_m, abs=0.01)


def test_a_prescan_through_an_overloaded_preamplifier_gets_no_verdict():
    keys = {"name": "", "frequencies_mhz": (), "confirmed": True}
    antenna = Curve(index=0, kind="antenna-factor", values_db=(16,), **keys)
    preamp = Curve(index=1, kind="preamp-gain", values_db=(30,), max_output_dbm=-10, **keys)
    held = sweep(395, 445, {434: DBM_TO_DBUV - 7})
    held = replace(held, origin=replace(held.origin, corrected=False))
    with pytest.raises(MeasurementError, match=r"3\.0 dB over its max_output_dbm at 434"):
        measured(held, curves=(antenna, preamp))
