"""Correcting a run: an amended plan, and an orientation measured again."""

import json
import shutil
import tomllib
from pathlib import Path
from unittest import mock

import pytest
import tomli_w
from PIL import Image

import threemeter
from tests.record.conftest import FROZEN, contents, edit
from threemeter.analysis.readings import SignalRead, SpuriousRead
from threemeter.events import Discarded
from threemeter.inputs.lab import Lab
from threemeter.jobs.connection import RunHooks
from threemeter.jobs.resume import resume
from threemeter.jobs.verify import verify
from threemeter.record.listing import list_runs

BLE = {"name": "BLE", "frequency_mhz": 2480, "conducted_dbm": 0, "rules": ["kdb447498-v06"]}
FOB = {"name": "Fob", "frequency_mhz": 433.92}


@pytest.fixture
def source(tmp_path):
    return shutil.copytree(FROZEN / "derived", tmp_path / "runs" / "source")


def amend(cli, run, **keys):
    plan = tomllib.loads((run / "inputs" / "plan.toml").read_text(encoding="utf-8")) | keys
    plan = {key: value for key, value in plan.items() if value is not None}
    Path("amended.toml").write_text(tomli_w.dumps(plan), encoding="utf-8")
    return cli("evaluate", run, "--plan", "amended.toml", "--json")


def test_an_amended_plan_keeps_the_measurement_and_says_what_changed(cli, source):
    before, was = contents(source), threemeter.open_run(source).document["transmitters"][0]
    Image.new("RGB", (40, 30)).save("setup.jpg")
    first = amend(
        cli,
        source,
        device={"name": "Key fob", "fcc_id": "2ABCD-LATE", "serial": 17},
        transmitter=[{**FOB, "name": "Button 1", "gain_dbi": -3}, BLE],
        simultaneous=[["Button 1", "BLE"]],
        photo=[{"file": "setup.jpg", "caption": "On the table"}],
        measurement=None,
    ).json
    assert first["transmitters"][0]["field_dbuv_m"] == pytest.approx(was["field_dbuv_m"])
    assert first["simultaneous"][0]["transmitters"] == ["Button 1", "BLE"]
    changes = {one["key"]: (one["before"], one["after"]) for one in first["changes"]}
    assert changes["device.fcc_id"] == ("2ABCD-FOB1", "2ABCD-LATE")
    assert changes["transmitter Button 1: gain_dbi"] == (-6, -3)
    assert changes["transmitter Button 1: separation_mm"] == (10, 5)  # the source's own flag
    assert changes["transmitter BLE"] == (None, "declared")
    assert "device.fcc_id is 2ABCD-LATE, and was 2ABCD-FOB1" in first["run_notes"][0]

    Path("setup.jpg").unlink()  # the run's copy stands in
    second = amend(cli, Path(first["run"]), transmitter=[FOB], simultaneous=None).json
    [photo] = second["photos"]
    assert Image.open(Path(second["run"], photo["file"])).size == (40, 30)
    assert [verify(Path(one["run"]))["ok"] for one in (first, second)] == [True, True]
    assert contents(source) == before
    row = list_runs(second["run"])[0]
    assert (row["sample_serial"], row["derived_from"]) == ("17", first["run_id"])
    assert f"  {first['run_id']}  " in cli("runs", second["run"]).out


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"transmitter": [{**FOB, "frequency_mhz": 315}]}, "Fob: frequency_mhz"),
        ({"transmitter": [{**FOB, "field_dbuv_m": 70}]}, "Fob: field_dbuv_m"),
        ({"transmitter": [{**FOB, "name": "New", "eirp_mw": 0.01}]}, "New: eirp_mw"),
        ({"transmitter": [{**FOB, "bandwidth_99_khz": 1}]}, "Fob: bandwidth_99_khz"),
        ({"pulse_duty_cycle": 0.01}, "Fob: pulse_duty_cycle"),
        ({"distance_m": 10}, "Fob: distance_m"),
        ({"transmitter": [BLE]}, "Fob: it was measured at 433.92 MHz"),
        ({"transmitter": [FOB, {"frequency_mhz": 315}]}, "this run did not measure it"),
        ({"measurement": {"orientations": ["X", "Y", "Z"]}}, "measurement.orientations"),
    ],
)
def test_a_change_to_what_was_measured_is_refused(cli, source, keys, words):
    outcome = amend(cli, source, **keys)
    assert outcome.code == 2
    assert words in outcome.err
    assert list(source.parent.iterdir()) == [source]


def peaks(document):
    readings = document["transmitters"][0]["measurement"]["readings"]
    return {(one["orientation"], one["polarization"]): one["peak_dbuv_m"] for one in readings}


def test_a_changed_level_costs_one_orientation_and_a_redo_no_more(cli, tmp_path):
    """X is finished when the run breaks off. The device then gives 2 dB more than its 86.83."""
    run, asked = shutil.copytree(FROZEN / "broken-off", tmp_path / "runs" / "fob"), []
    header = json.loads((run / "run.json").read_bytes())
    for name, copy in header["inputs"].items():
        shutil.copy(run / name, run / copy["from"])
    edit("chamber.toml", "[simulation]", "[simulation]\ndevice.peak_dbuv_m = 88.83")
    hooks = RunHooks(ask=asked.append)

    whole = resume(run, hooks, Lab()).document
    assert asked[0].startswith("Turn the device to X,") and "the break changed nothing" in asked[0]
    assert "reads +2.0 dB" in asked[1] and asked[1].endswith("Measure X again?")
    assert peaks(whole)["X", "horizontal"] == pytest.approx(88.83, abs=0.3)

    before, asked[:] = contents(run), []
    edit("chamber.toml", "88.83", "87.83")
    again = resume(run, hooks, Lab(), redo=["y"]).document
    assert asked == ["Turn the device to Y, and keep it transmitting."]
    for place, level in peaks(again).items():
        expected = pytest.approx(peaks(whole)[place] - 1, abs=0.3)
        assert level == (expected if place[0] == "Y" else peaks(whole)[place])
    assert again["derived_from"]["run_id"] == whole["run_id"]
    assert [one["key"] for one in again["changes"]] == ["orientation Y"]
    assert any("Y was repeated" in note and "had given" in note for note in again["run_notes"])
    assert len(again["breaks"]) == 1
    assert verify(Path(again["run"]))["ok"]
    assert contents(run) == before


def test_a_prescan_that_passed_over_a_spur_goes_with_the_orientation_that_had_it():
    """If X is then lower than it was, Y may hold the maximum, and Y never measured it."""

    def prescan(orientation, outcome, frequency_hz):
        place = {"polarization": "vertical", "azimuth_deg": 0, "height_cm": 100, "level_dbm": -70}
        peak = mock.sentinel.trace if outcome == "measured" else None
        signal = SignalRead(
            frequency_hz=frequency_hz, harmonic=None, outcome=outcome, peak=peak, **place
        )
        return SpuriousRead("Fob", orientation, path="", signals=(signal,), dwell_s=1, on_share=1)

    steps = [
        prescan("X", "measured", 867.8e6),
        prescan("Y", "weaker", 867.9e6),
        prescan("Z", "measured", 867.8e6),
    ]
    assert Discarded("Fob", "X", "").remove_from(steps) == steps[2:]
    assert Discarded("Fob", "Z", "").remove_from(steps) == steps[:2]


def test_a_redo_that_cannot_be_made_leaves_no_folder(cli, source):
    outcome = cli("resume", source, "--redo", "Y")
    assert (outcome.code, list(source.parent.iterdir())) == (2, [source])
    assert "It has flat" in outcome.err


def test_a_name_that_no_font_has_is_reported_before_the_run(cli, mocker):
    mocker.patch("threemeter.jobs.measure.reserved", side_effect=KeyboardInterrupt)
    shutil.copy(FROZEN / "derived" / "inputs" / "plan.toml", ".")
    edit("plan.toml", "Key fob", "Fob \U00018b00")  # a letter of the Khitan small script
    Path("chamber.toml").write_text(
        '[simulation]\n[[correction]]\nkind = "antenna-factor"\nvalue_db = 17', encoding="utf-8"
    )
    assert (
        "No font on this computer" in cli("measure", "plan.toml", "--chamber", "chamber.toml").err
    )
