"""Every public file gives its manifest's values, with no more help than the manifest allows."""

import json

import numpy as np
import pytest

from tests.formats.samples import zero_span
from threemeter.analysis.saved import find_signal
from threemeter.formats.traces import read_trace


def entries(folder):
    return json.loads((folder / "manifest.json").read_text(encoding="utf-8"))["files"]


def kind_of(entry):
    if entry["value_unit"] in ("dB/m", "dBi"):
        return "antenna-factor" if entry["value_unit"] == "dB/m" else "antenna-gain"
    return "preamp-gain" if entry["expected"][0]["add_to_reading_db"] < 0 else "cable-loss"


@pytest.mark.slow
def test_corrections(shared, cli):
    folder = shared / "files" / "corrections"
    assert len(entries(folder)) >= 19
    for entry in entries(folder):
        stated = {"kind": kind_of(entry), "frequency_unit": entry["frequency_unit"]}
        flags = [f"--{key.replace('_', '-')}={stated[key]}" for key in entry["user_must_state"]]
        for point in entry["expected"]:
            at_mhz = point["frequency_hz"] / 1e6
            found = cli(
                "inspect", folder / entry["file"], "--at-mhz", at_mhz, "--json", *flags
            ).json
            added_db = found["value_db"] * (-1 if found["kind"] == "preamp-gain" else 1)
            assert added_db == pytest.approx(point["add_to_reading_db"], abs=0.01), entry["file"]
        assert (found["kind"], found["points"]) == (kind_of(entry), entry["points"])
        assert [1e6 * mhz for mhz in found["range_mhz"]] == pytest.approx(entry["range_hz"])


def test_traces(shared, cli):
    folder = shared / "files" / "traces"
    assert len(entries(folder)) >= 7
    for entry in entries(folder):
        found = cli("inspect", folder / entry["file"], "--json").json
        for key in ("unit", "points", "rbw_hz", "detector", "trace_mode", "zero_span"):
            assert found[key] == entry[key], (entry["file"], key)
        peaks = entry.get("expected_peak_per_trace", {"1": entry["expected_peak"]}).values()
        for trace, peak in zip(found["traces"], peaks, strict=True):
            assert trace["peak_level"] == pytest.approx(peak["level"], abs=0.01)
            assert trace["peak_frequency_mhz"] * 1e6 == pytest.approx(peak["frequency_hz"], abs=1)
        assert found["peak_level"] == pytest.approx(entry["expected_peak"]["level"], abs=0.01)


@pytest.mark.parametrize(
    ("name", "key", "expected"),
    [
        ("rigol_dsa800.csv", "peak_level", -38.96),
        ("rs_ascii.dat", "peak_level", -38.96),
        ("rs_fsh.csv", "peak_level", 68.03),
        ("rs_vna_cable.csv", "value_db", 2.302),
    ],
)
def test_files_made_from_manuals(shared, cli, name, key, expected):
    found = cli("inspect", shared / "files" / "made" / name, "--at-mhz", 433.92, "--json").json
    assert found[key] == pytest.approx(expected, abs=0.001)


def test_duty_cycle_of_real_pulse_trains_as_a_sample_detector_saves_them(shared, write):
    folder = shared / "files" / "pulses"
    assert len(entries(folder)) >= 12
    for entry in entries(folder):
        edges_us = np.loadtxt(folder / entry["file"], delimiter=",", skiprows=1).cumsum()
        start_us = max(entry["worst_100ms"]["window_start_us"] - 10_000, 0)
        times_us = start_us + 20 * np.arange(6000)
        passed = np.searchsorted(edges_us, times_us, side="right")
        levels = np.where((passed % 2 == 0) & (passed < len(edges_us)), -40, -100).tolist()
        trace = read_trace(write(zero_span(levels, 0.12)))
        duty_cycle = find_signal(trace.captures(433.92e6)[0], 433.92e6).duty.cycle
        expected_db = entry["worst_100ms"]["duty_factor_db"]
        assert 20 * np.log10(duty_cycle) == pytest.approx(expected_db, abs=0.1), entry["file"]
