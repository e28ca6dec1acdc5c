"""The habits of real transmitters, as an analyzer sees them and as `truth` tells them."""

import math

import numpy as np
import pytest

from tests.sims.bench import input_dbm, zero_span
from threemeter_sims import Interferer, Pause

QUARTER = {"pulses_us": [[500, 1500]]}
ON_CHANNEL = {"frequency_mhz": 433.951, "field_dbuv_m": 100}


def decibels(ratio):
    return 20 * math.log10(ratio)


def watch(bench, device, seconds=10.0, detector="POS", **scenario):
    """The level against an ordinary pulse, as a function of the time at which it was sent."""
    chamber, analyzer = bench(device={**QUARTER, **device}, **scenario)
    settings = zero_span(detector, rbw="1MHZ", sweep_s=seconds) + ";:AVER:TYPE SCAL;:POW:ATT 0"
    levels_db = analyzer.sweep(settings) - input_dbm(chamber)
    start_s = chamber.truth.sweeps()[-1].time_s
    return lambda time_s: levels_db[int((time_s - start_s) / seconds * len(levels_db))]


def test_presses_time_out_and_start_at_their_phase(bench):
    level = watch(bench, {"press_s": 3, "timeout_s": 2, "pause_s": 1, "phase_s": 1.5})
    assert [level(t) > -3 for t in (0.4, 0.6, 2.4, 2.6, 4.4, 4.6)] == [1, 0, 0, 1, 1, 0]


def test_each_press_overshoots_and_then_sags(bench):
    device = {"press_s": 4, "phase_s": 4, "overshoot_db": 2, "sag_db": 1, "peak_dbuv_m": 110}
    level = watch(bench, device)
    assert max(level(t) for t in (0.99, 1, 1.01)) == pytest.approx(2, abs=0.1)
    assert [level(t) for t in (1.05, 3, 4.95)] == pytest.approx([0, -0.5, -1], abs=0.1)


def test_preamble_long_frame_and_leak_show_in_the_mean(bench):
    long_frame = {"every_s": 4, "first_s": 1, "length_s": 0.2, "pulses_us": [[750, 250]]}
    device = {"preamble_s": 0.5, "long_frame": long_frame, "leak_db": -20, "peak_dbuv_m": 110}
    level = watch(bench, device, 10.01, "AVER")
    expected = [0, decibels(0.325), decibels(0.775), decibels(0.325), decibels(0.775)]
    assert [level(t) for t in (0.3, 1, 1.6, 3, 5.6)] == pytest.approx(expected, abs=0.1)


def test_a_battery_runs_down_until_a_new_one_is_fitted(bench):
    chamber, analyzer = bench(device={"modulation": "cw", "battery_db_per_min": 0.5})
    chamber.clock.sleep(240)
    assert analyzer.sweep(zero_span("AVER")).mean() == pytest.approx(
        input_dbm(chamber) - 2, abs=0.05
    )
    chamber.obey("Fit a new battery.")
    assert analyzer.sweep().mean() == pytest.approx(input_dbm(chamber), abs=0.05)


def test_the_operator_switches_the_device_and_not_its_neighbour(bench):
    neighbour = {"frequency_mhz": 433.951, "field_dbuv_m": 60}
    chamber, analyzer = bench(device={"peak_dbuv_m": 110}, neighbours=[neighbour])
    chamber.obey("Switch the device off.")
    assert analyzer.sweep(zero_span("AVER") + ";:POW:ATT 0").max() == pytest.approx(-65.8, abs=0.5)
    chamber.obey("Switch the device on.")
    assert analyzer.sweep().max() == pytest.approx(input_dbm(chamber), abs=0.3)


def test_pauses_and_bursts_strike_at_their_times(bench):
    burst = {**ON_CHANNEL, "at_s": 6, "for_s": 0.1}
    level = watch(bench, {"pauses": [{"at_s": 2, "for_s": 1}]}, neighbours=[burst])
    assert [round(level(t) / 15) for t in (1.9, 3.1, 5.9, 6.2)] == [0] * 4
    assert level(2.5) < -15 < 10 < level(6.05)


def test_a_disturbance_can_be_aimed_at_a_sweep(bench):
    chamber, analyzer = bench(device={"modulation": "cw"})
    chamber.on_sweep(lambda sweep: Pause(at_s=0.5, for_s=0.25) if sweep.sweep_s == 1 else None)
    low = analyzer.sweep(zero_span(sweep_s=1)) < input_dbm(chamber) - 6
    assert np.flatnonzero(low)[[0, -1]] == pytest.approx([500, 750], abs=2)
    chamber.disturb(Interferer(**ON_CHANNEL, for_s=0.1))
    high = analyzer.sweep(zero_span(sweep_s=0.5)) > input_dbm(chamber) + 6
    assert high.mean() == pytest.approx(0.2, abs=0.02)


def test_the_trigger_waits_for_a_rare_burst(bench):
    device = {"modulation": "cw", "burst_s": 0.1, "burst_interval_s": 60, "phase_s": 5}
    chamber, analyzer = bench(device=device)
    level_dbm = input_dbm(chamber) - 10
    trace = analyzer.sweep(zero_span() + f";:TRIG:SOUR VID;:TRIG:VID:LEV {level_dbm}")
    assert (trace > level_dbm).mean() == pytest.approx(0.5, abs=0.01)
    assert chamber.clock.now() == pytest.approx(55.2, abs=0.1)


@pytest.mark.parametrize(
    ("device", "offsets_khz"),
    [({"second_channel_khz": 200}, (0, 200)), ({"chirp_khz": 200, "chirp_us": 300}, (0, 100, 200))],
)
def test_a_held_sweep_shows_each_tone(bench, device, offsets_khz):
    chamber, analyzer = bench(device={**QUARTER, **device})
    trace = analyzer.sweep(zero_span(rbw="30KHZ", sweep_s=5) + ";:FREQ:SPAN 1MHZ")
    assert trace[[500 + khz for khz in offsets_khz]] == pytest.approx(input_dbm(chamber), abs=0.4)
    assert trace[300] < input_dbm(chamber) - 20


@pytest.mark.parametrize(
    ("device", "peak_db", "mean"),
    [
        ({}, 0, 0.25),
        ({"press_s": 25, "preamble_s": 0.05}, 0, 0.5 + 0.125),
        ({"press_s": 25, "overshoot_db": 6.0206}, 6.0206, 0.255),
        ({"press_s": 25, "sag_db": 1}, 0, 0.25),
        ({"long_frame": {"pulses_us": [[800, 200]]}}, 0, 0.8),
        ({"leak_db": -20}, 0, 0.25 + 0.075),
        ({"modulation": "fsk", "burst_s": 0.01, "burst_interval_s": 0.04}, 0, 0.3),
    ],
)
def test_truth_of_peak_and_average(bench, device, peak_db, mean):
    truth = bench(device={**QUARTER, **device})[0].truth
    assert truth.peak_db() == pytest.approx(peak_db)
    assert truth.average_db() == pytest.approx(decibels(mean), abs=0.01)


def test_rolling_codes_differ_from_frame_to_frame(bench):
    frame = {"pulses_us": [[1000, 3000]] * 25}
    fixed, rolling = (bench(device={**frame, "rolling_code": on})[0].truth for on in (False, True))
    assert fixed.duty_cycle() == pytest.approx(0.25)
    assert 0.5 < rolling.duty_cycle() < 0.75


def test_true_edges(bench):
    truth = bench(device={"modulation": "fsk", "second_channel_khz": 500})[0].truth
    assert truth.edges_mhz() == pytest.approx((433.921, 434.481))
    low, high = bench(device={"modulation": "cw"})[0].truth.edges_mhz(10e3)
    assert (high - low) * 1e3 == pytest.approx(25.8, rel=0.08)  # the Gaussian filter itself


@pytest.mark.parametrize("device", [{}, {"chirp_khz": 80}, {"modulation": "fsk"}])
@pytest.mark.parametrize("rbw_hz", [3e3, 10e3])
def test_true_edges_are_those_of_a_slow_sweep(bench, device, rbw_hz):
    chamber, analyzer = bench(device={**QUARTER, **device, "peak_dbuv_m": 105})
    trace = analyzer.sweep(zero_span(rbw=rbw_hz, sweep_s=3) + ";:FREQ:SPAN 250KHZ")
    offsets_khz = np.flatnonzero(trace > trace.max() - 20)[[0, -1]] / 4 - 125
    edges_khz = (np.array(chamber.truth.edges_mhz(rbw_hz)) - 433.951) * 1e3
    assert edges_khz == pytest.approx(offsets_khz, rel=0.1, abs=1.5)
