"""The moving search against the simulator's true maximum."""

import pytest

from tests.bench import measure_in, virtual_chamber
from threemeter import MeasurementError
from threemeter.analysis.readings import Sample
from threemeter.sequence.dropouts import without_dropouts
from threemeter_sims import Device, Scenario, random_device

pytestmark = pytest.mark.usefixtures("no_exhibit")


@pytest.mark.parametrize(
    "scenario",
    [
        Scenario(device=random_device(101, 433.92, 15), start_azimuth_deg=200, start_height_cm=300),
        Scenario(device=random_device(102, 915, 5), table_limits_deg=(-180, 180)),
        Scenario(device=Device(drift_khz=20), table_speed_deg_s=120, mast_speed_cm_s=150),
        Scenario(table_speed_deg_s=2000, mast_speed_cm_s=2000, late_start_s=0),
        Scenario(device=Device(burst_s=0.05, burst_interval_s=1)),
    ],
    ids=["from-the-middle", "915-mhz", "fast-and-drifting", "too-fast-to-follow", "bursts"],
)
@pytest.mark.slow(quick=1)
def test_finds_each_maximum_and_proves_its_coverage(tmp_path, scenario):
    with virtual_chamber(scenario) as sim:
        found = measure_in(sim, tmp_path)
        for reading in found["readings"]:
            best = sim.truth.maximum(reading["polarization"]).field_dbuv_m
            place = (reading[key] for key in ("polarization", "azimuth_deg", "height_cm"))
            assert sim.truth.field_dbuv_m(*place) > best - 0.2
            assert reading["peak_dbuv_m"] == pytest.approx(best, abs=0.3)
    assert [scan["polarization"] for scan in found["scans"]] == ["horizontal", "vertical"]
    for scan in found["scans"]:
        assert scan["widest_gap_deg"] <= 20
        assert scan["widest_gap_cm"] <= 25
    assert not any("not scanned" in note for note in found["notes"])


def test_finds_a_device_that_starts_in_a_null(tmp_path):
    upright = {"device": {"dipoles": [{"direction": [0, 0, 1]}], "peak_dbuv_m": 80}}
    with virtual_chamber(upright) as sim:
        found = measure_in(sim, tmp_path, azimuth_step_deg=180, heights_cm=[100, 130])
        assert found["peak_dbuv_m"] == pytest.approx(
            max(sim.truth.field_dbuv_m("vertical", 0, height) for height in (100, 130)), abs=0.2
        )
    assert any("horizontal: the reading is near the noise" in note for note in found["notes"])


def test_says_what_the_limits_kept_it_from_scanning(tmp_path):
    with virtual_chamber({"table_limits_deg": [0, 90], "mast_limits_cm": [100, 150]}) as sim:
        notes = " ".join(measure_in(sim, tmp_path)["notes"])
    assert "Azimuths outside 0° to 90° were not scanned" in notes
    assert "Heights outside 100 to 150 cm were not scanned" in notes


def test_a_transmitter_that_stops_in_mid_turn_gives_no_verdict(tmp_path):
    with (
        virtual_chamber({"device": {"stops_at_s": 15}}) as sim,
        pytest.raises(MeasurementError, match="stopped during the scan"),
    ):
        measure_in(sim, tmp_path)


def turn(levels_dbm):
    return [Sample(0.25 * i, 3.0 * i, 100, level) for i, level in enumerate(levels_dbm)]


def test_a_null_is_kept_a_pause_left_out():
    null = turn([-40, -45, -55, -67, -80, *[-90] * 10, -80, -67, -55, -45])
    assert without_dropouts(null, -90) == null
    brief = without_dropouts(turn([-40, -40, -90, -90, -41]), -90)
    assert [sample.level_dbm for sample in brief] == [-40, -40, -41]


def test_a_steady_device_passes_the_end_check_on_a_noisy_analyzer(tmp_path):
    """An early sample read on a high range is lifted by noise, and must be compared on it."""
    scenario = {"analyzer": "rigol-dsa", "device": {"peak_dbuv_m": 88}, "start_azimuth_deg": 141}
    with virtual_chamber({**scenario, "start_height_cm": 242}) as sim:
        found = measure_in(sim, tmp_path, azimuths_deg=[90, 110], heights_cm=[200])
    assert abs(found["level_checks"][0]["change_db"]) < 0.4
