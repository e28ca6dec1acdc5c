"""The field in the room, against two-ray arithmetic."""

import cmath
import csv
import json
import math
from importlib.resources import files

import numpy as np
import pytest

from tests.sims.bench import DBUV_M_ABOVE_DBM, input_dbm, zero_span
from threemeter_sims import Device, random_device

WAVENUMBER = 2 * math.pi * 433.92e6 / 299_792_458


def two_rays(height_m, vertical):
    total = 0
    for source_m, sign in ((0.8, 1), (-0.8, 1 if vertical else -1)):
        range_m = math.hypot(3, height_m - source_m)
        slant = (3 / range_m) ** 2 if vertical else 1
        total += sign * slant * cmath.exp(-1j * WAVENUMBER * range_m) / range_m
    return 20 * math.log10(abs(total))


@pytest.mark.parametrize(
    ("polarization", "direction"), [("horizontal", [0, 1, 0]), ("vertical", [0, 0, 1])]
)
def test_a_height_scan_follows_the_direct_and_the_reflected_ray(bench, polarization, direction):
    chamber, _ = bench(device={"dipoles": [{"direction": direction}], "peak_dbuv_m": 80})
    best = max(two_rays(cm / 100, polarization == "vertical") for cm in range(100, 401))
    for height_cm in (100, 137, 200, 285, 400):
        expected = 80 + two_rays(height_cm / 100, polarization == "vertical") - best
        found = chamber.truth.field_dbuv_m(polarization, 0, height_cm)
        assert found == pytest.approx(expected, abs=0.01)


def test_without_a_floor_a_dipole_has_its_cosine_pattern(bench):
    chamber, _ = bench(floor=False, device={"dipoles": [{"direction": [0, 1, 0]}]})
    field = chamber.truth.field_dbuv_m
    assert field("horizontal", 60, 100) - field("horizontal", 0, 100) == pytest.approx(-6.02, 1e-3)


def test_the_default_device_is_the_demos(bench):
    truth = bench()[0].truth
    assert truth.maximum("horizontal").field_dbuv_m == pytest.approx(86.83)
    assert truth.maximum("vertical").field_dbuv_m == pytest.approx(78.44)
    assert truth.carrier_mhz() == pytest.approx(433.951)
    microseconds = np.concatenate(
        [np.repeat([1, 0], [int(on), int(off)]) for on, off in Device().pulses_us * 5]
    ).cumsum()
    worst = (microseconds[100_000:] - microseconds[:-100_000]).max() / 1e5
    assert truth.duty_cycle() == pytest.approx(worst, abs=1e-5)
    assert 86.83 + 20 * math.log10(worst) == pytest.approx(77.23, abs=0.005)


@pytest.mark.parametrize("seed", range(6))
def test_no_place_beats_the_true_maximum(bench, seed):
    device = random_device(seed, 915.0, 15.0)
    assert all(math.hypot(*dipole.position_cm) <= 15 for dipole in device.dipoles)
    truth = bench(device=device)[0].truth
    assert truth.maximum().field_dbuv_m == pytest.approx(85)
    top = truth.maximum("vertical")
    at_top = truth.field_dbuv_m("vertical", top.azimuth_deg, top.height_cm)
    assert at_top == pytest.approx(top.field_dbuv_m)
    places = np.random.default_rng(seed).uniform((0, 100), (360, 400), (600, 2))
    assert max(truth.field_dbuv_m("vertical", *place) for place in places) < at_top + 0.002


def test_the_three_orientations_are_orthogonal(bench):
    upright = []
    chamber, _ = bench(device={"dipoles": [{"direction": [0, 1, 0]}], "peak_dbuv_m": 80})
    for name in ("X", "Y", "Z", "flat"):
        chamber.set_orientation(name)
        upright.append(chamber.truth.maximum("horizontal").field_dbuv_m < 0)
    assert upright == [False, True, False, False]


def test_each_trace_point_is_taken_at_its_own_angle(bench, connect):
    chamber, analyzer = bench(device={"modulation": "cw"}, query_s=0)
    connect(chamber.turntable.resource).ask("LD 1 DV LD 360 DG NP GO")
    trace = analyzer.sweep(zero_span("SAMP", sweep_s=30))
    for index in (200, 500, 900):
        azimuth_deg = 12 * ((index + 0.5) * 30 / 1001 - 0.3)
        expected = chamber.truth.field_dbuv_m("horizontal", azimuth_deg, 100) - DBUV_M_ABOVE_DBM
        assert trace[index] == pytest.approx(expected, abs=0.3)


def test_the_antenna_sways_after_a_stop_and_then_settles(bench, connect):
    chamber, analyzer = bench(device={"modulation": "cw", "peak_dbuv_m": 105})
    connect(chamber.mast.resource).ask("LD 0 DV LD 130 CM NP GO")
    chamber.clock.sleep(2.3)
    assert np.ptp(analyzer.sweep(zero_span("AVER", sweep_s=1))) > 0.3
    assert np.ptp(analyzer.sweep()) < 0.05


def test_a_device_fades_stops_and_is_revived(bench):
    device = {"modulation": "cw", "fades_at_s": 5, "fade_db": 4, "fade_s": 2, "stops_at_s": 20}
    chamber, analyzer = bench(device=device)
    levels = []
    for _ in range(3):
        levels.append(analyzer.sweep(zero_span("AVER")).mean() - input_dbm(chamber))
        chamber.clock.sleep(10)
    assert levels[:2] == pytest.approx([0, -4], abs=0.02)
    assert levels[2] < -30
    chamber.set_device(Device(**device))
    assert analyzer.sweep().mean() == pytest.approx(input_dbm(chamber), abs=0.02)


@pytest.mark.parametrize("frequency_mhz", [200, 315, 433.92, 915, 1000])
def test_the_bundled_tables_calibrate_the_simulated_path(bench, frequency_mhz):
    device = {"modulation": "cw", "frequency_mhz": frequency_mhz, "carrier_offset_khz": 0}
    chamber, analyzer = bench(device=device)
    field = analyzer.sweep(zero_span("AVER", center=f"{frequency_mhz}MHZ")).mean() + 106.99
    for name in ("antenna.csv", "cable.csv"):
        lines = files("threemeter_config").joinpath(name).read_text(encoding="utf-8").splitlines()
        field += np.interp(frequency_mhz, *np.array(list(csv.reader(lines))[1:], dtype=float).T)
    assert field == pytest.approx(chamber.truth.field_dbuv_m("horizontal", 0, 100), abs=0.02)


def test_real_pulse_trains_keep_their_published_duty(bench, shared):
    folder = shared / "files" / "pulses"
    entries = json.loads((folder / "manifest.json").read_text(encoding="utf-8"))["files"]
    assert len(entries) == 12
    for entry in entries:
        pulses_us = np.loadtxt(folder / entry["file"], delimiter=",", skiprows=1).tolist()
        chamber, analyzer = bench(device={"pulses_us": pulses_us, "peak_dbuv_m": 115})
        duty = entry["worst_100ms_if_looped"]["duty"]
        assert chamber.truth.duty_cycle() == pytest.approx(duty, abs=1e-5)
        sweep_s = math.ceil(np.sum(pulses_us) / 1e6 + 0.1)
        settings = zero_span("AVER", sweep_s=sweep_s) + f";:SWE:POIN {sweep_s * 2000}"
        volts = 10 ** ((analyzer.sweep(settings + ";:AVER:TYPE SCAL") - input_dbm(chamber)) / 20)
        assert np.convolve(volts, np.ones(200) / 200).max() == pytest.approx(duty, rel=0.02)
