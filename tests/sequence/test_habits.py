"""Transmitters that are not steady, and neighbours. Levels are those the simulator was given."""

import math

import pytest

from tests.bench import measure_in, virtual_chamber
from threemeter import MeasurementError
from threemeter_drivers.analyzers.engine import ScpiAnalyzer
from threemeter_drivers.interface import TriggerMissing
from threemeter_sims import Interferer, Pause

pytestmark = pytest.mark.usefixtures("no_exhibit")

# The default pattern is strongest at 141° and 243 cm, and the table starts near there.
BENCH = {"start_azimuth_deg": 100, "start_height_cm": 243, "table_speed_deg_s": 20, "flip_s": 1}
GRID = {"azimuths_deg": [110, 141], "heights_cm": [243]}
QUARTER = {"pulses_us": [[500, 1500]], "peak_dbuv_m": 85}  # 12.04 dB of duty factor
CARRIER_MHZ = 433.951


def measure(folder, device, scenario=None, disturb=None, **options):
    with virtual_chamber({"device": {**QUARTER, **device}, **BENCH, **(scenario or {})}) as sim:
        if disturb:
            sim.on_sweep(disturb)
        ask = sim.obey if options.pop("attended", False) else None
        found = measure_in(sim, folder, ask=ask, **{**GRID, **options})
        return {**found, "chamber_s": sim.clock.now()}


def once(disturbance, when, skip=0):
    """Aim a disturbance at a sweep for which `when` holds."""
    left = [*[None] * skip, disturbance]
    return lambda sweep: left.pop(0) if left and when(sweep) else None


def assert_right(found, peak, duty):
    assert found["upper_bounds"] == []
    assert found["peak_dbuv_m"] == pytest.approx(peak, abs=0.3)
    assert found["average_dbuv_m"] == pytest.approx(85 + 20 * math.log10(duty), abs=0.5)


def said(found, words):
    return any(words in note for note in found["notes"])


@pytest.mark.parametrize(
    ("device", "peak", "duty"),
    [
        ({"press_s": 25, "phase_s": 12, "preamble_s": 0.1}, 85, 1),
        ({"long_frame": {"every_s": 4, "length_s": 0.2, "pulses_us": [[1000, 1000]]}}, 85, 0.5),
        ({"press_s": 2, "overshoot_db": 2}, 87, 0.25),
        ({"press_s": 10, "sag_db": 1}, 85, 0.25),
        ({"press_s": 5, "pause_s": 0.5}, 85, 0.25),
        ({"leak_db": -20}, 85, 0.25 + 0.75 * 0.1),
        ({"chirp_khz": 80}, 85, 0.25),
    ],
    ids=["preamble", "dense frame", "overshoot", "sag", "presses", "leak", "chirp"],
)
def test_the_figures_account_for_the_worst_that_the_device_sends(tmp_path, device, peak, duty):
    found = measure(tmp_path, device, {"analyzer": "rigol-dsa"})
    assert_right(found, peak, duty)
    assert "duty-cross-check" in found["checks"]
    assert said(found, "start of a transmission is among") == ("press_s" in device)


def test_a_steady_device_is_said_to_have_shown_no_start(tmp_path):
    found = measure(tmp_path, {})
    assert_right(found, 85, 0.25)
    assert said(found, f"observed for {found['observed_s']:.0f} s. It never paused")


@pytest.mark.parametrize(
    ("disturbance", "when", "skip"),
    [
        (Pause(for_s=4), lambda s: s.detector == "average" and s.sweep_s > 1, 0),
        (Pause(for_s=1.5), lambda s: not s.moving and s.sweep_s == 0.3 and s.time_s > 9, 0),
        (
            Interferer(frequency_mhz=CARRIER_MHZ, field_dbuv_m=93, for_s=0.1),
            lambda s: s.span_hz == 0 and s.detector == "peak" and s.time_s > 15,
            0,
        ),
    ],
    ids=["pause in the average", "pause in the grid", "foreign burst"],
)
def test_a_spoilt_capture_is_taken_again(tmp_path, disturbance, when, skip):
    assert_right(measure(tmp_path, {}, disturb=once(disturbance, when, skip)), 85, 0.25)


def test_a_burst_that_fills_several_captures_is_not_the_peak(tmp_path):
    burst = Interferer(frequency_mhz=CARRIER_MHZ, field_dbuv_m=85, for_s=2)
    found = measure(
        tmp_path, {"modulation": "cw"}, disturb=once(burst, lambda s: s.span_hz == 160e3)
    )
    assert_right(found, 85, 1)


def test_a_leak_near_the_noise_counts_in_the_average(tmp_path):
    """At this maximum the noise is 39 dB down, and the leak makes a quarter of the average."""
    device = {"pulses_us": [[500, 9500]], "leak_db": -35}
    found = measure(tmp_path, device, {"analyzer": "rigol-dsa", "cable_loss_db": 4})
    assert_right(found, 85, 0.05 + 0.95 * 10 ** (-35 / 20))
    assert "duty-cross-check" in found["checks"]


def test_a_keyed_neighbour_that_a_small_grid_cannot_place_makes_the_levels_bounds(tmp_path):
    keying = {"modulation": "ook", "pulses_us": [[640, 1280], [1280, 640], [640, 9000]]}
    neighbour = {"frequency_mhz": CARRIER_MHZ, "field_dbuv_m": 80, **keying}
    found = measure(tmp_path, {}, {"neighbours": [neighbour]}, azimuths_deg=[130, 141])
    assert "peak" in found["upper_bounds"]
    assert found["peak_dbuv_m"] > 85
    assert found["average_dbuv_m"] > 85 - 12.04


@pytest.mark.slow
def test_an_overshoot_on_one_of_two_channels_is_the_peak(tmp_path):
    device = {"carrier_offset_khz": -260, "second_channel_khz": 520, "press_s": 4}
    found = measure(tmp_path, {**device, "overshoot_db": 1, "pulses_us": [[500, 1500]] * 25})
    assert_right(found, 86, 0.25)


def test_a_device_that_stops_gets_no_verdict(tmp_path):
    stop = once(Pause(for_s=1e5), lambda s: s.detector == "average" and s.sweep_s > 1)
    with pytest.raises(MeasurementError, match="stopped") as caught:
        measure(tmp_path, {}, disturb=stop)
    assert caught.value.code == "stopped"


def test_a_pause_does_not_hide_a_tone_from_the_bandwidth(tmp_path):
    pause = once(Pause(at_s=0.5, for_s=1.5), lambda s: s.span_hz and s.rbw_hz < 30e3)
    found = measure(tmp_path, {"modulation": "fsk", "deviation_khz": 100}, disturb=pause)
    assert_right(found, 85, 1)
    assert 200 < found["bandwidth_20db_khz"] < 280


@pytest.mark.parametrize("video_trigger", [True, False])
def test_a_rare_burst_is_captured_finely(tmp_path, mocker, video_trigger):
    configure = ScpiAnalyzer.configure

    def without_trigger(analyzer, setup):
        if setup.trigger_dbm is not None:
            raise TriggerMissing("This model has no video trigger.", "")
        return configure(analyzer, setup)

    mocker.patch.object(ScpiAnalyzer, "configure", configure if video_trigger else without_trigger)
    device = {"burst_s": 0.1, "burst_interval_s": 60, "pulses_us": [[1000, 1000]]}
    scenario = {"analyzer": "rigol-dsa"}
    assert_right(measure(tmp_path, device, scenario, burst_interval_s=60), 85, 0.5)


def test_a_fading_battery_is_replaced_or_allowed_for(tmp_path):
    """Each orientation loses less than the 0.5 dB of its own end check."""
    device = {"battery_db_per_min": 0.45}
    found = measure(tmp_path, device, attended=True, orientations=["Y", "Z", "X"])
    assert found["readings"][-2]["peak_dbuv_m"] == pytest.approx(85, abs=0.3)


@pytest.mark.parametrize(("offset_mhz", "level"), [(0.2, 70), (-0.2, 91)])
def test_a_neighbour_beside_the_channel_is_named_and_kept_out(tmp_path, offset_mhz, level):
    neighbour = {"frequency_mhz": CARRIER_MHZ + offset_mhz, "field_dbuv_m": level}
    found = measure(tmp_path, {}, {"neighbours": [neighbour]})
    assert_right(found, 85, 0.25)
    assert found["bandwidth_20db_khz"] < 15
    assert said(found, f"foreign signal at {CARRIER_MHZ + offset_mhz:.2f} MHz")


def test_a_tone_under_a_neighbour_does_not_pass_for_the_gaps_between_pulses(tmp_path):
    neighbour = {"frequency_mhz": CARRIER_MHZ + 0.07, "field_dbuv_m": 90}
    device = {"modulation": "fsk", "deviation_khz": 100}
    scenario = {"neighbours": [neighbour], "start_polarization": "vertical"}
    with pytest.raises(MeasurementError, match="may cover a second tone") as refused:
        measure(tmp_path, device, scenario, ambient=True, attended=True)
    assert refused.value.code == "foreign"


def test_a_weak_neighbour_on_the_channel_is_taken_out_of_the_average(tmp_path):
    neighbour = {"frequency_mhz": CARRIER_MHZ, "field_dbuv_m": 59}
    found = measure(tmp_path, {"pulses_us": [[500, 24_500]]}, {"neighbours": [neighbour]})
    assert "peak" in found["upper_bounds"]
    assert 0 <= found["peak_dbuv_m"] - 85 < 0.6
    assert -0.2 < found["average_dbuv_m"] - 85 - 20 * math.log10(0.02) < 1


@pytest.mark.parametrize(
    ("device", "level", "options"),
    [
        ({"silent": True}, 80, {}),
        ({"silent": True}, 80, {"omnidirectional": True, "ambient": True, "attended": True}),
        ({}, 75, {}),
    ],
    ids=["dead device", "dead device and ambient sweep", "strong and on the channel"],
)
def test_a_neighbour_is_never_measured_for_the_device(tmp_path, device, level, options):
    neighbour = {"frequency_mhz": CARRIER_MHZ, "field_dbuv_m": level}
    with pytest.raises(MeasurementError, match="foreign") as caught:
        measure(tmp_path, device, {"neighbours": [neighbour]}, **options)
    assert caught.value.code == "foreign"


@pytest.mark.parametrize("hop", [{}, {"hop": "press", "press_s": 8}], ids=["frame", "press"])
def test_a_second_channel_is_measured_and_named(tmp_path, hop):
    device = {"carrier_offset_khz": -260, "second_channel_khz": 520, **hop}
    found = measure(tmp_path, {**device, "pulses_us": [[500, 1500]] * 25})
    assert_right(found, 85, 0.25)
    assert found["bandwidth_20db_khz"] > 520
    (other_mhz,) = found["other_channels_mhz"]
    assert abs(other_mhz - 433.92) == pytest.approx(0.26, abs=0.02)


def test_the_ambient_sweep_finds_a_neighbour_that_sends_bursts(tmp_path):
    bursts = {"modulation": "fsk", "burst_s": 0.08, "burst_interval_s": 2.3}
    neighbour = {"frequency_mhz": CARRIER_MHZ, "field_dbuv_m": 70, "mast_db": 6, **bursts}
    options = {"omnidirectional": True, "ambient": True, "attended": True}
    with pytest.raises(MeasurementError, match="foreign"):
        measure(tmp_path, {"silent": True}, {"neighbours": [neighbour]}, **options)


def test_two_tones_of_an_upright_antenna_are_not_looked_for_in_its_null(tmp_path):
    device = {"modulation": "fsk", "deviation_khz": 100, "dipoles": [{}]}
    found = measure(tmp_path, device, {"start_polarization": "vertical"}, omnidirectional=True)
    assert 200 < found["bandwidth_20db_khz"] < 280


def test_a_centred_upright_antenna_needs_no_declaration(tmp_path):
    found = measure(tmp_path, {"dipoles": [{}]}, azimuths_deg=[110, 180], heights_cm=[100, 250])
    assert said(found, "upright antenna")
    assert found["upper_bounds"] == []


@pytest.mark.parametrize(
    ("scenario", "words"),
    [({"table_slip": 1}, "turntable slips"), ({"mast_slip": 1}, "did not rise")],
)
def test_an_axis_that_does_not_move_the_field_gives_no_verdict(tmp_path, scenario, words):
    with pytest.raises(MeasurementError, match=words) as caught:
        measure(tmp_path, {}, scenario, azimuths_deg=[110, 180], heights_cm=[150, 243])
    assert caught.value.code == "axis"


def test_a_slipping_table_is_not_taken_for_an_upright_antenna_at_one_height(tmp_path):
    """The antenna lies on the table and points at the mast, so only the vertical is heard."""
    device = {"dipoles": [{"direction": [1, 0, 0]}]}
    scenario = {"table_slip": 1, "start_azimuth_deg": 0}
    with pytest.raises(MeasurementError, match="turntable slips"):
        measure(tmp_path, device, scenario, azimuths_deg=[0, 60])


@pytest.mark.parametrize("deviation_khz", [40, 100])
def test_an_overshoot_on_either_tone_is_the_peak(tmp_path, deviation_khz):
    device = {
        "modulation": "fsk",
        "deviation_khz": deviation_khz,
        "press_s": 2,
        "overshoot_db": 1.5,
    }
    found = measure(tmp_path, {**device, "preamble_s": 0.05})
    assert found["peak_dbuv_m"] == pytest.approx(86.5, abs=0.3)


def test_a_neighbour_does_not_fire_the_trigger_for_a_rare_burst(tmp_path):
    device = {"burst_s": 0.12, "burst_interval_s": 3}
    neighbour = {"frequency_mhz": CARRIER_MHZ + 0.35, "field_dbuv_m": 75}
    assert_right(
        measure(tmp_path, device, {"neighbours": [neighbour]}, burst_interval_s=3), 85, 0.25
    )


def test_an_orientation_that_repeats_an_earlier_one_is_noted(tmp_path):
    """The operator confirms each prompt, turns nothing, and declines to measure Y again."""
    with virtual_chamber({"device": QUARTER, **BENCH}) as sim:
        found = measure_in(
            sim, tmp_path, ask=lambda text: "again?" not in text, orientations=["X", "Y"], **GRID
        )
    assert said(found, "Y reads the same as X")
