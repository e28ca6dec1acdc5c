"""The arithmetic behind the checks on captures, on traces and samples made by hand."""

from types import SimpleNamespace

import numpy as np
import pytest

from threemeter.analysis import checks, drift, envelope, pulses, response
from threemeter.analysis.bandwidth import bandwidth_of
from threemeter.analysis.lines import lines_of
from threemeter.analysis.readings import LevelChecked, Sample
from threemeter.analysis.trace import Trace
from threemeter.errors import Retake
from threemeter.sequence.listener import Listener

NOISE_DBM = -100.0


def trace(levels_dbm, seconds=1.0, span_hz=0.0):
    return Trace(
        levels_dbm=np.asarray(levels_dbm, dtype=float),
        center_hz=433.92e6,
        span_hz=span_hz,
        rbw_hz=30e3,
        vbw_hz=100e3,
        sweep_time_s=seconds,
        detector="peak",
        attenuation_db=10,
        reference_dbm=-10,
        preamp=False,
        noise_dbm=NOISE_DBM,
    )


def keyed(on_dbm, off_dbm=NOISE_DBM):
    return np.tile([on_dbm] * 2 + [off_dbm] * 8, 100)


def heard(*sweeps):
    listener = Listener()
    listener.tune(433.92e6, 0.02)
    for start_s, levels_dbm in enumerate(sweeps):
        listener.hear(trace(levels_dbm), start_s)
    return listener


def test_a_pause_and_the_high_pulse_after_it_are_heard():
    pressed = keyed(-40.0)
    pressed[:500], pressed[500:502] = NOISE_DBM, -38
    listener = heard(keyed(-40.0), pressed)
    assert listener.pauses == [pytest.approx((1.0, 1.5), abs=0.03)]
    assert [(jump.excess_db, jump.at_start) for jump in listener.own_jumps] == [(2, True)]


@pytest.mark.parametrize(
    ("off_dbm", "foreign_dbm"), [(lambda on: -70, -70), (lambda on: on - 20, None)]
)
def test_a_level_between_pulses_is_foreign_unless_it_follows_the_device(off_dbm, foreign_dbm):
    listener = heard(*(keyed(on_dbm, off_dbm(on_dbm)) for on_dbm in np.arange(-40.0, -48, -1)))
    assert listener.foreign_level_dbm == foreign_dbm


def test_the_weaker_pulses_on_a_slope_are_no_foreign_level():
    sloping = [
        np.where(keyed(0) < 0, NOISE_DBM, np.linspace(top, -52, 1000)) for top in (-35, -40, -45)
    ]
    assert (
        heard(
            *(np.maximum.reduce([s, np.roll(s, 2), np.roll(s, 4)]) for s in sloping)
        ).foreign_level_dbm
        is None
    )


@pytest.mark.parametrize(
    ("bursts_at", "floor_dbm", "crowded"),
    [([30, 900], NOISE_DBM, False), ([30, 300, 600, 900], NOISE_DBM, True), ([30], -70, True)],
)
def test_an_interval_shows_whether_anything_else_could_fire_the_trigger(
    bursts_at, floor_dbm, crowded
):
    levels_dbm = np.full(1000, floor_dbm)
    levels_dbm[bursts_at] = -40
    assert envelope.airtime_of(trace(levels_dbm, seconds=11.5)).crowded == crowded


def test_two_signals_are_two_lines_and_a_skirt_is_none():
    offsets_hz = np.linspace(-650e3, 650e3, 1301)
    skirts = [
        level - 3.01 * ((offsets_hz - at) / 15e3) ** 2 for at, level in ((0, -40), (200e3, -55))
    ]
    lines = lines_of(trace(np.maximum(np.maximum(*skirts), NOISE_DBM), span_hz=1.3e6), 0)
    assert [(round(line.frequency_hz, -4), line.level_dbm) for line in lines] == [
        (433.92e6, -40),
        (434.12e6, -55),
    ]


def test_a_level_that_follows_the_mast_alone_does_not_answer_to_the_table():
    samples = [
        Sample(0, deg, cm, -40 - cm / 50 - deg / 9e3) for deg in (0, 90) for cm in (100, 300)
    ]
    assert [response.answers_to_axis(samples, axis, 0.5) for axis in (0, 1)] == [False, True]


def test_one_high_sample_does_not_prove_that_the_table_turns():
    flat = [Sample(0, deg, 100, -40) for deg in (0, 40, 80)]
    high = [Sample(0, 40, 100, level_dbm) for level_dbm in (-36, -36.01)]
    assert not response.answers_to_axis([*flat, high[0]], 0, 0.5)
    assert response.answers_to_axis([*flat, *high], 0, 0.5)


def test_a_late_readout_of_the_mast_does_not_prove_that_the_table_turns():
    """The level falls 0.25 dB a cm at every angle, and each pass is read 3 cm behind."""
    heights_cm = range(100, 200, 4)
    up = [Sample(cm / 40, 0, cm, -(cm + 3) / 4) for cm in heights_cm]
    down = [Sample(20 - cm / 40, 90, cm, -(cm - 3) / 4) for cm in reversed(heights_cm)]
    assert not response.answers_to_axis([*up, *down], 0, 0.5)


def test_samples_in_a_pause_do_not_prove_that_the_table_turns():
    sending = [Sample(3 * n, 0, 100, -40 - n / 100) for n in range(3)]
    assert not response.answers_to_axis([*sending, Sample(20, 90, 100, -65)], 0, 0.5)
    assert response.answers_to_axis([*sending, Sample(20, 90, 100, -45)], 0, 0.5)


def test_a_foreign_carrier_on_the_top_does_not_narrow_the_band():
    """The skirts fall 1 dB a kHz, and the foreign carrier doubles the top's voltage."""
    levels_dbm = -40 - abs(np.linspace(-50, 50, 1001))
    levels_dbm[500] += 6.02
    found = bandwidth_of(trace(levels_dbm, span_hz=100e3), 0, foreign_dbm=-40)
    assert found.width_hz == pytest.approx(40e3, abs=300)


def test_drift_adds_up_over_orientations_and_is_given_back():
    def check(name, start_s, loss_db):
        before, after = Sample(start_s, 0, 100, -40), Sample(start_s + 100, 0, 100, -40.4)
        return LevelChecked(
            "fob", name, polarization="vertical", before=before, after=after, loss_db=loss_db
        )

    checks = [check("X", 0, 0.0), check("Y", 100, 0.4)]
    assert [drift.is_spent(one, earlier) for earlier, one in enumerate(checks)] == [False, True]
    assert drift.restored_db(checks, "Y", 150) == pytest.approx(0.6)


def test_a_coarse_trace_may_count_one_pulse_too_many():
    """Four pulses of 0.5 ms in any 100 ms; buckets of 2.2 ms may take in part of a fifth."""
    fine = np.tile([1.0] * 4 + [0.0] * 196, 50)
    assert pulses.worst_window(fine, 125e-6)[0] == pytest.approx(0.02)
    assert 0.021 < pulses.worst_when_coarser(fine, 125e-6, 2.2e-3) < 0.025


def test_a_peak_far_below_the_spectrum_of_its_own_position_is_not_believed():
    spectrum = trace([NOISE_DBM] * 500 + [-36] + [NOISE_DBM] * 500, span_hz=1e6)
    right, low = (SimpleNamespace(trace=trace(keyed(level))) for level in (-37.0, -51.0))
    checks.require_peak_over_spectrum(right, spectrum, [433.92e6])
    checks.require_peak_over_spectrum(low, spectrum, [434.2e6])
    with pytest.raises(Retake, match="15 dB above the peak"):
        checks.require_peak_over_spectrum(low, spectrum, [433.92e6])
