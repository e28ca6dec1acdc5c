"""Small made-up files in `lab_files`, each of a form that is easy to misread."""

import shlex
import shutil
from pathlib import Path

import pytest

TRACE = "--frequency-mhz 433.92 --separation-mm 5 --chamber chamber.toml --unit dBm --trace"
AT_450 = "--at-mhz 450 --kind"


@pytest.fixture
def run(cli, no_exhibit):
    shutil.copytree(Path(__file__).with_name("lab_files"), ".", dirs_exist_ok=True)
    return lambda command: cli(*shlex.split(command), "--json")


@pytest.mark.parametrize(
    ("file", "powers_mw", "code"),
    [
        ("percent_cells.xlsx", [50.119, 31.548], 1),  # 17 dBm at 100 %, 18 dBm at 50 %
        ("merged_cells.xlsx", [7.943, 12.303, 12.023], 1),  # 7, 8.9 and 8.8 dBm, each + 2 dB
        ("tolerance_column.csv", [12.303], 1),
        ("lab_headings.csv", [1.995], 0),
        ("lab_cells.csv", [6.31], 0),
        ("two_heading_rows.xlsx", [199.526], 0),  # 20 dBm + 3 dBi
    ],
)
def test_a_table(run, file, powers_mw, code):
    outcome = run(f"evaluate {file}")
    found = [row["findings"][0]["power_mw"] for row in outcome.json["transmitters"]]
    assert (found, outcome.code) == (pytest.approx(powers_mw, abs=0.001), code)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (f"linear_af.csv {AT_450} antenna-factor", {"value_db": 20}),
        (f"linear_gain.csv {AT_450} preamp-gain", {"value_db": 20}),
        (
            f"unnamed_ratio.csv {AT_450} preamp-gain --column 2 --frequency-unit Hz --unit ratio",
            {"value_db": 20},
        ),
        (f"two_sections.cbl {AT_450} cable-loss", {"value_db": 1.2}),
        ("rigol_rsa_offset.csv", {"kind": "trace", "points": 101, "offset_db": -10}),
        (
            "x_series_emi_scan.csv",
            {"points": 101, "unit": "dBuV", "peak_level": 55, "rbw_hz": 120e3, "offset_db": -10},
        ),
    ],
)
def test_a_correction_or_a_trace(run, arguments, expected):
    found = run(f"inspect {arguments}").json
    assert {key: found[key] for key in expected} == pytest.approx(expected)


def test_an_offset_is_taken_out_of_the_field(run):
    (found,) = run(f"evaluate {TRACE} rigol_rsa_offset.csv").json["transmitters"]
    assert found["field_dbuv_m"] == pytest.approx(-45 + 10 + 106.99 + 16, abs=0.01)


@pytest.mark.parametrize(
    ("command", "cause", "code"),
    [
        ("evaluate error_cell.xlsx", "Tune-up (dB): the cell holds an error (#REF!)", 2),
        ("evaluate gbk_name.csv", "state --encoding", 0),
        ("evaluate percent.toml", "per cent sign and write a fraction: 33 % is 0.33", 2),
        (f"inspect fieldfox_s11.csv {AT_450} cable-loss", "S11, a reflection", 2),
    ],
)
def test_the_cause_is_named(run, command, cause, code):
    outcome = run(command)
    assert (outcome.code, cause in outcome.out) == (code, True)
