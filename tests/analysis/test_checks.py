"""Each reason not to believe a reading, on both sides of its limit."""

import math
from contextlib import nullcontext
from types import SimpleNamespace

import pytest

from tests.analysis.traces import dbm, trace
from threemeter.analysis import checks
from threemeter.analysis.coverage import widest_gap
from threemeter.analysis.readings import Sample
from threemeter.errors import SignalError


def test_an_end_of_the_range_bounds_a_gap():
    assert widest_gap([10, 20, 300, 400], (0, 360)) == (20, 300)
    assert widest_gap([100, 110], (100, 400)) == (110, 400)


def test_the_widest_gap_counts_only_positions_inside_the_range():
    assert widest_gap([-500, 200, 300], (0, 360)) == (0, 200)
    assert widest_gap([150, 350, 900], (100, 400)) == (150, 350)


def peak(level_dbm=-40, *, samples_dbm=(), remaining_gain_db=None, **settings):
    return SimpleNamespace(
        trace=trace([level_dbm] * 100, **settings),
        samples=[Sample(0, 0, 100, level) for level in samples_dbm],
        remaining_gain_db=remaining_gain_db,
        polarization="vertical",
    )


def refused(words):
    return pytest.raises(SignalError, match=words) if words else nullcontext()


def test_the_signal_over_the_noise():
    assert checks.snr_db(peak(-40, noise_dbm=-100).trace) == 60


@pytest.mark.parametrize(("lift_db", "words"), [(0.43, None), (0.47, "Too little signal")])
def test_the_strongest_reading_must_clear_the_noise(lift_db, words):
    """Each point is the highest of 100 noise values: 2.508 standard deviations."""
    noise_dbm = -40 + dbm(math.sqrt(2) * (10 ** (lift_db / 20) - 1) / 2.508)
    peaks = [peak(level, sweep_time_s=0.1, noise_dbm=noise_dbm) for level in (-70, -40)]
    with refused(words):
        checks.require_signal(peaks)


@pytest.mark.parametrize(
    ("remaining_gain_db", "words"), [(None, None), (0.3, None), (0.31, "not settle")]
)
def test_the_strongest_search_must_settle(remaining_gain_db, words):
    with refused(words):
        checks.require_settled(
            [peak(-50, remaining_gain_db=3), peak(-40, remaining_gain_db=remaining_gain_db)]
        )


@pytest.mark.parametrize(("level_dbm", "words"), [(-10, None), (-9.7, "is 0.3 dB above")])
def test_the_preamplifier_must_be_linear(level_dbm, words):
    with refused(words):
        checks.require_linear_preamp(peak(level_dbm), -10)
