"""Transmitters as they really arrive. Each level is what the simulator was told to radiate."""

import json
import math

import pytest

from tests.bench import measure_in, virtual_chamber
from threemeter import MeasurementError

# The two maxima of the simulator's default pattern: the signal is on trial here, not the search.
AT_THE_MAXIMA = {"azimuths_deg": [141, 235], "heights_cm": [250]}
pytestmark = pytest.mark.usefixtures("no_exhibit")


def measure(folder, device, scenario=None, **options):
    with virtual_chamber({"device": {"peak_dbuv_m": 85, **device}, **(scenario or {})}) as sim:
        return measure_in(sim, folder, **{**AT_THE_MAXIMA, **options})


def decibels(ratio):
    return 20 * math.log10(ratio)


@pytest.mark.parametrize(
    ("device", "scenario", "duty"),
    [
        ({"pulses_us": [[120, 360]] * 20 + [[120, 140_000]]}, {}, 21 * 120e-6 / 0.1),
        ({"modulation": "fsk", "deviation_khz": 80}, {}, 1),
        ({"modulation": "cw", "carrier_offset_khz": -200}, {}, 1),
        ({"modulation": "cw", "burst_s": 0.02, "burst_interval_s": 1}, {}, 0.2),
        ({"peak_dbuv_m": 55, "pulses_us": [[500, 1500]]}, {"preamp_fitted": False}, 0.25),
        ({"peak_dbuv_m": 55, "pulses_us": [[500, 1500]]}, {"external_preamp": {}}, 0.25),
        (
            {"peak_dbuv_m": 110, "carrier_offset_khz": 200, "pulses_us": [[500, 1500]]},
            {"analyzer": "rigol-dsa", "external_preamp": {"gain_db": 25, "compression_dbm": 25}},
            0.25,
        ),
    ],
)
@pytest.mark.slow(quick=2)
def test_peak_and_average_need_no_hint(tmp_path, device, scenario, duty):
    found = measure(tmp_path, device, scenario)
    level = device.get("peak_dbuv_m", 85)
    assert found["peak_dbuv_m"] == pytest.approx(level, abs=0.5)
    assert found["average_dbuv_m"] == pytest.approx(level + decibels(duty), abs=0.5)
    offset_mhz = device.get("carrier_offset_khz", 31) / 1e3
    assert found["carrier_mhz"] == pytest.approx(433.92 + offset_mhz, abs=0.02)


@pytest.mark.parametrize("number", range(12))
@pytest.mark.slow(quick=2)
def test_recorded_pulse_trains_with_601_points(tmp_path, shared, number):
    folder = shared / "files" / "pulses"
    entry = json.loads((folder / "manifest.json").read_text(encoding="utf-8"))["files"][number]
    rows = (folder / entry["file"]).read_text(encoding="utf-8").split()[1:]
    pulses = [[float(cell) for cell in row.split(",")] for row in rows]
    found = measure(tmp_path, {"pulses_us": pulses}, {"trace_points": 601}, azimuths_deg=[141])
    error_db = (
        decibels(found["pulse_duty_cycle"]) - entry["worst_100ms_if_looped"]["duty_factor_db"]
    )
    assert -0.2 <= error_db <= 0.5
    assert abs(found["pulses"]["cross_check_gap_db"]) < 1


def test_reports_widths_counts_and_the_train(tmp_path):
    train = [[400, 1200]] * 10 + [[1200, 400]] * 5 + [[400, 15_600]]  # 40 ms, 10.4 ms of it on
    found = measure(tmp_path, {"pulses_us": train})
    pulses = found["pulses"]
    assert pulses["period_ms"] == pytest.approx(40, abs=0.2)
    assert [kind["width_us"] for kind in pulses["kinds"]] == pytest.approx([400, 1200], rel=0.03)
    assert pulses["kinds"][1]["count"] == 15  # the worst window holds three trains' long pulses
    train_db = found["train_average_dbuv_m"] - found["peak_dbuv_m"]
    assert train_db == pytest.approx(decibels(10.4 / 40), abs=0.1)
    assert found["average_dbuv_m"] > found["train_average_dbuv_m"]


def test_bandwidth_of_frequency_keying_spans_both_tones(tmp_path):
    found = measure(tmp_path, {"modulation": "fsk", "deviation_khz": 30, "bit_rate_bps": 4800})
    carson_khz = 2 * (30 + 4.8)
    assert found["bandwidth_20db_khz"] == pytest.approx(carson_khz, rel=0.15)
    assert found["bandwidth_99_khz"] == pytest.approx(carson_khz, rel=0.15)
    assert found["bandwidth_limited_by_rbw"] is False


def test_a_plain_carrier_has_only_an_upper_bound(tmp_path):
    found = measure(tmp_path, {"modulation": "cw"})
    assert found["bandwidth_limited_by_rbw"] is True
    assert found["bandwidth_20db_khz"] == pytest.approx(2.58, rel=0.2)  # a 1 kHz Gaussian filter


def test_rare_bursts_need_their_interval(tmp_path):
    device = {"modulation": "cw", "burst_s": 0.05, "burst_interval_s": 5}
    with pytest.raises(MeasurementError, match="burst_interval_s"):
        measure(tmp_path, device)
    found = measure(tmp_path, device, burst_interval_s=5)
    assert found["peak_dbuv_m"] == pytest.approx(85, abs=0.5)
    assert decibels(found["pulse_duty_cycle"]) == pytest.approx(decibels(0.5), abs=0.3)


@pytest.mark.slow
def test_a_signal_outside_the_span_cannot_compress_the_reading(tmp_path):
    """A Siglent has no overload flag, so only the attenuator step can tell."""
    device = {"interferer": {"frequency_mhz": 300, "field_dbuv_m": 118}}
    found = measure(tmp_path, device, {"analyzer": "siglent-ssa"})
    assert found["peak_dbuv_m"] == pytest.approx(85, abs=0.5)


def test_a_preamp_with_no_stated_limit_is_noted(tmp_path):
    corrections = [
        {"kind": "antenna-factor", "value_db": 16.5},
        {"kind": "cable-loss", "value_db": 2.3},
        {"kind": "preamp-gain", "value_db": 30},
    ]
    found = measure(tmp_path, {}, {"external_preamp": {}}, chamber={"correction": corrections})
    assert any("no max_output_dbm" in note for note in found["notes"])


@pytest.mark.parametrize(
    ("device", "scenario", "cause"),
    [
        ({"silent": True}, {}, "No signal"),
        ({"peak_dbuv_m": 44}, {"preamp_fitted": False, "trace_points": 601}, "Too little signal"),
        ({"peak_dbuv_m": 110}, {"external_preamp": {}}, "preamplifier is overloaded"),
        ({"peak_dbuv_m": 165}, {}, "analyzer is overloaded"),
        ({"carrier_offset_khz": 500}, {}, "off the channel"),
        ({"fades_at_s": 30, "fade_db": 1}, {}, "faded"),
    ],
)
def test_gives_no_verdict_on_a_level_it_cannot_trust(tmp_path, device, scenario, cause):
    with pytest.raises(MeasurementError, match=cause) as caught:
        measure(tmp_path, device, scenario)
    assert caught.value.remedy
    assert not list(tmp_path.glob("runs/*/result.json"))


@pytest.mark.parametrize(
    ("device", "declared", "duty", "source"),
    [
        ({"modulation": "cw"}, [[300, 900]], (83 * 300 + 300) / 100_000, "declared"),
        ({"pulses_us": [[500, 500]]}, [[300, 900]], 0.5, "measured"),
    ],
)
def test_declared_pulses_count_unless_denser_ones_were_seen(
    tmp_path, device, declared, duty, source
):
    found = measure(tmp_path, device, pulses_us=declared)
    assert found["pulse_duty_cycle"] == pytest.approx(duty, rel=0.01)
    assert found["pulses"]["source"] == source
