"""Analyzer physics, against textbook figures and a brute-force filter."""

import math

import numpy as np
import pytest

from tests.sims.bench import CARRIER, input_dbm, zero_span

CW = {"modulation": "cw"}
NOISE_DBM = -152 + 10 * math.log10(1.064 * 100e3) + 10  # 100 kHz, 10 dB of attenuation
UPRIGHT = {"dipoles": [{"direction": [0, 1, 0]}]}


def at_level(bench, level_dbm, device, **scenario):
    """A bench whose device gives this level at the analyzer from where the mast starts."""
    device = {**device, **UPRIGHT, "peak_dbuv_m": level_dbm + 125.79}
    return bench(floor=False, device=device, **scenario)[1]


@pytest.mark.parametrize(
    ("setting", "loss_db"), [("", 3.0), (";:EMC:STAN CISP;:UNIT:POW DBM", 4.2)]
)
def test_a_carrier_50_khz_off_reads_low(bench, setting, loss_db):
    trace = at_level(bench, -30, CW).sweep(zero_span("AVER", center="434.001MHZ") + setting)
    assert trace.mean() == pytest.approx(-30 - loss_db, abs=0.05)


@pytest.mark.parametrize(("scale", "offset_db"), [("RMS", 0), ("SCAL", -1.05), ("LOG", -2.51)])
def test_averages_of_noise(bench, scale, offset_db):
    trace = bench(device={"silent": True})[1].sweep(
        zero_span("AVER", sweep_s=5) + f";:AVER:TYPE {scale}"
    )
    assert trace.mean() == pytest.approx(NOISE_DBM + offset_db, abs=0.05)


def test_samples_of_noise_scatter_and_follow_the_attenuator(bench):
    _, analyzer = bench(device={"silent": True})
    trace = analyzer.sweep(zero_span("SAMP") + ";:SWE:POIN 20001;:POW:ATT 30")
    assert trace.std() == pytest.approx(5.57, abs=0.15)
    assert trace.mean() == pytest.approx(NOISE_DBM + 20 - 2.51, abs=0.15)


@pytest.mark.parametrize(("count", "lift_db"), [(10, 4.3), (100, 7.0), (1000, 8.7), (10000, 9.9)])
def test_peaks_of_noise(bench, count, lift_db):
    trace = bench(device={"silent": True})[1].sweep(zero_span(sweep_s=count * 1001 / 100e3))
    assert trace.mean() == pytest.approx(NOISE_DBM + lift_db, abs=0.2)


@pytest.mark.parametrize(("above_db", "lift_db"), [(10, 4.8), (20, 1.8), (30, 0.6), (40, 0.2)])
def test_noise_lifts_the_peak_of_a_carrier(bench, above_db, lift_db):
    trace = at_level(bench, NOISE_DBM + above_db, CW).sweep(zero_span(sweep_s=10.01))
    assert trace.mean() - NOISE_DBM - above_db == pytest.approx(lift_db, abs=0.1)


@pytest.mark.parametrize(
    ("width_us", "rbw", "loss_db"),
    [
        (1, "10KHZ", 36.5),
        (1, "100KHZ", 16.5),
        (1, "1MHZ", 0.5),
        (10, "100KHZ", 0.5),
        (100, "10KHZ", 0.5),
    ],
)
def test_pulse_desensitization(bench, width_us, rbw, loss_db):
    trace = at_level(bench, -20, {"pulses_us": [[width_us, 5000]]}).sweep(zero_span(rbw=rbw))
    assert trace.max() == pytest.approx(-20 - loss_db, abs=0.15)


@pytest.mark.parametrize(
    ("duty", "above_db", "expected_db"),
    [
        (0.5, 60, (-3.0, -6.0, -31.3)),
        (0.1, 40, (-10.0, -19.3, -38.3)),
        (0.1, 20, (-9.6, -14.9, -20.3)),
    ],
)
def test_three_averages_of_a_pulse_train(bench, duty, above_db, expected_db):
    pulses = [[20000 * duty, 20000 * (1 - duty)]]
    analyzer = at_level(bench, NOISE_DBM + above_db, {"pulses_us": pulses})
    for scale, expected in zip(("RMS", "SCAL", "LOG"), expected_db, strict=True):
        trace = analyzer.sweep(
            zero_span("AVER", sweep_s=2.02) + f";:SWE:POIN 101;:AVER:TYPE {scale}"
        )
        assert trace.mean() - NOISE_DBM - above_db == pytest.approx(expected, abs=0.12)


def test_the_peak_detector_stretches_each_pulse_by_a_bucket(bench):
    analyzer = at_level(bench, -30, {"pulses_us": [[300, 937]]}, trace_points=601)
    share = (analyzer.sweep(zero_span(rbw="1MHZ", sweep_s=0.1)) > -36).mean()
    assert share == pytest.approx((300 + 166) / 1237, abs=0.015)


def test_a_narrow_video_filter_averages_on_the_chosen_scale(bench):
    analyzer = at_level(bench, NOISE_DBM + 60, {"pulses_us": [[1000, 3000]]})
    for scale, expected_db in (("SCAL", -12.0), ("RMS", -6.0), ("LOG", -46.9)):
        trace = analyzer.sweep(zero_span("SAMP") + f";:BAND:VID 1;:AVER:TYPE {scale}")
        assert trace.mean() - NOISE_DBM - 60 == pytest.approx(expected_db, abs=0.5)


def test_a_video_filter_rises_as_one_pole(bench):
    analyzer = at_level(bench, -30, {"pulses_us": [[200, 20000]]})
    trace = analyzer.sweep(zero_span(rbw="1MHZ") + ";:BAND:VID 1KHZ;:AVER:TYPE SCAL")
    expected_db = 20 * math.log10(1 - math.exp(-2 * math.pi * 1e3 * 200e-6))
    assert trace.max() == pytest.approx(-30 + expected_db, abs=0.1)


def test_cispr_detectors_read_a_carrier_in_full_and_rare_pulses_low(bench):
    steady, pulsed = (at_level(bench, -30, each) for each in (CW, {"pulses_us": [[100, 9900]]}))
    assert steady.sweep(zero_span("QPE", sweep_s=2)).max() == pytest.approx(-30, abs=0.1)
    balance = 0.01 / 1e-3 / (0.01 / 1e-3 + 0.99 / 0.55)
    quasi_peak = pulsed.sweep(zero_span("QPE", sweep_s=2)).max()
    assert quasi_peak == pytest.approx(-30 + 20 * math.log10(balance), abs=0.3)
    assert pulsed.sweep(zero_span("EAV", sweep_s=2)).max() == pytest.approx(-70, abs=0.8)


@pytest.mark.parametrize(("sweep_s", "loss_db"), [(0.1, 0.4), (0.01, 6.6)])
def test_sweeping_too_fast_loses_level(bench, sweep_s, loss_db):
    trace = at_level(bench, -30, CW).sweep(
        zero_span(rbw="10KHZ", sweep_s=sweep_s) + ";:FREQ:SPAN 10MHZ"
    )
    assert trace.max() == pytest.approx(-30 - loss_db, abs=0.07)
    assert trace.argmax() == 500


def test_a_quick_sweep_misses_most_bursts(bench):
    analyzer = at_level(bench, -30, {**CW, "burst_s": 0.1, "burst_interval_s": 0.5037})
    analyzer.write(zero_span(sweep_s=0.01) + ";:FREQ:SPAN 10MHZ;:SWE:POIN 101")
    caught = np.mean([analyzer.sweep().max() > -33 for _ in range(150)])
    assert caught == pytest.approx(0.2, abs=0.05)


def brute_force_peak_db(baseband, offset_hz, rbw_hz):
    """Filter one period, sampled each microsecond, in the frequency domain."""
    detuned_hz = np.fft.fftfreq(len(baseband), 1e-6) - offset_hz
    response = 10 ** (-3.0103 * (2 * detuned_hz / rbw_hz) ** 2 / 20)
    return 20 * math.log10(np.abs(np.fft.ifft(np.fft.fft(baseband) * response)).max())


def fsk_baseband():
    bits = [1] * 7
    while len(bits) < 127:
        bits.append(bits[-7] ^ bits[-6])
    # Ten periods, after which the phase closes on itself.
    return np.exp(2j * np.pi * np.cumsum(np.repeat(np.array(bits * 10) * 2 - 1, 100) * 23e3) * 1e-6)


@pytest.mark.parametrize("rbw_hz", [1e3, 10e3, 30e3])
@pytest.mark.parametrize("modulation", ["ook", "fsk"])
def test_keying_sidebands_match_a_brute_force_filter(bench, modulation, rbw_hz):
    device = {"pulses_us": [[300, 900], [900, 300]], "deviation_khz": 23, "bit_rate_bps": 10000}
    ook = np.repeat([1, 0, 1, 0], [300, 900, 900, 300])
    baseband = ook if modulation == "ook" else fsk_baseband()
    analyzer = at_level(bench, -15, {**device, "modulation": modulation})
    for offset_hz in (0, 11e3, 23e3, -41e3):
        expected = -15 + brute_force_peak_db(baseband, offset_hz, rbw_hz)
        trace = analyzer.sweep(zero_span(rbw=rbw_hz, center=433.951e6 + offset_hz, sweep_s=0.13))
        assert trace.max() == pytest.approx(expected, abs=0.3)


def test_a_max_held_sweep_shows_the_same_sidebands(bench):
    analyzer = at_level(bench, -15, {"pulses_us": [[300, 900]]})
    settings = zero_span(rbw="10KHZ", sweep_s=1.5) + ";:FREQ:SPAN 500KHZ"
    trace = analyzer.sweep(settings)
    for index in (500, 530, 600, 300):
        expected = brute_force_peak_db(np.repeat([1, 0], [300, 900]), (index - 500) * 500, 10e3)
        assert trace[index] == pytest.approx(-15 + expected, abs=0.3)


def test_compression_reads_low_until_attenuated_and_raises_the_flag(bench):
    analyzer = at_level(bench, 3, CW)
    assert analyzer.sweep(zero_span() + ";:POW:ATT 0").max() == pytest.approx(2, abs=0.02)
    assert analyzer.ask("STAT:QUES:INT?;INT?;INT:COND?") == "16;0;16"
    assert analyzer.sweep(":POW:ATT 30").max() == pytest.approx(3, abs=0.05)
    assert analyzer.ask("STAT:QUES:INT?") == "0"


def test_a_signal_outside_the_span_compresses_too(bench):
    interferer = {"frequency_mhz": 900, "field_dbuv_m": 3 + 125.79}
    fixed = {"antenna_factor_db": 16.5, "cable_loss_db": 2.3}
    analyzer = at_level(bench, -40, {**CW, "interferer": interferer}, **fixed)
    assert analyzer.sweep(zero_span("AVER") + ";:POW:ATT 0").mean() == pytest.approx(-41, abs=0.02)


def test_a_false_harmonic_drops_with_attenuation(bench):
    analyzer = at_level(bench, -5, CW)
    settings = zero_span("AVER", rbw="1KHZ", center="867.902MHZ")
    before = analyzer.sweep(settings + ";:POW:ATT 10").mean()
    assert before - analyzer.sweep(":POW:ATT 20").mean() == pytest.approx(10, abs=0.2)


def test_no_attenuator_cures_an_external_preamp(bench):
    preamp = {"gain_db": 30, "compression_dbm": 10}
    analyzer = at_level(bench, -19, CW, external_preamp=preamp)
    assert analyzer.sweep(zero_span("AVER") + ";:POW:ATT 50").mean() == pytest.approx(10, abs=0.03)


def test_the_if_clips_above_the_reference_level(bench):
    chamber, analyzer = bench(analyzer="rohde-schwarz")
    settings = f"FREQ:CENT {CARRIER};SPAN 0;:SWE:TIME 0.1;:DISP:TRAC:Y:RLEV -70"
    assert input_dbm(chamber) > -60
    assert analyzer.sweep(settings).max() == pytest.approx(-67)
    assert analyzer.ask("STAT:QUES:POW?") == "4"


def test_a_carrier_drifts(bench):
    chamber, analyzer = bench(device={**CW, "drift_khz": 20, "drift_s": 100})
    chamber.clock.sleep(50)
    analyzer.sweep(zero_span(rbw="3KHZ", sweep_s=0.05) + ";:FREQ:SPAN 100KHZ")
    assert analyzer.number("CALC:MARK:MAX;X?") == pytest.approx(433.961e6, abs=200)
