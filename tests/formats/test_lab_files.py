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


def inspect(cli, content, *arguments):
    Path("in.csv").write_text(content, encoding="utf-8")
    return cli("inspect", "in.csv", *arguments, "--json")


@pytest.mark.parametrize(
    ("heading", "cell", "cause"),
    [
        ("Gain (unitless)", "10", "is linear"),
        ("Gain [-]", "10", "is linear"),
        ("|S21|", "10", "may be in dB or a voltage ratio"),
        ("Gain", "10 V/V", "10 V/V"),
        ("∠S21", "10", "a phase"),
        ("Gamma", "0.1", "a reflection"),
        ("Noise Figure (dB)", "2", "a noise figure"),
    ],
)
def test_what_is_no_gain_in_db_is_not_read_as_one(cli, heading, cell, cause):
    content = f"MHz;{heading}\n400;{cell}\n500;{cell}\n"
    outcome = inspect(cli, content, "--kind", "preamp-gain", "--column", 2)
    assert (outcome.code, cause in " ".join(outcome.err.split())) == (2, True)


@pytest.mark.parametrize("title", ["{}", "[{} Loss]"])
def test_sections_under_other_titles(cli, title):
    content = "".join(f"{title.format(way)}\nMHz,dB\n400,1\n500,2\n" for way in ("TX", "RX"))
    assert inspect(cli, content, *AT_450.split(), "cable-loss").json["value_db"] == 1.5


POINTS = "Frequency,Level (dBm)\n432.92,-90\n433.92,-45\n434.92,-90\n"


@pytest.mark.parametrize(
    ("header", "offset_db"),
    [
        ("CF: 433.92MHz\nAmptd Offset,10dB", 10),
        ("Sweep Start,432920 kHz\nRef Offset 1,10", 10),
        ("Mittenfrequenz;433.92;MHz\nPegeloffset;.5;dB", 0.5),
        ("Start (Hz),Stop (Hz),Ref Offset\n432920000,434920000,-10", -10),
    ],
)
def test_a_header_of_an_unknown_make_gives_unit_and_offset(cli, header, offset_db):
    found = inspect(cli, f"{header}\n{POINTS}").json
    assert (found["peak_frequency_mhz"], found["offset_db"]) == (433.92, offset_db)


@pytest.mark.parametrize("line", ["Offset,10", "参考电平偏移,10 dB", "Amplitude Correction,On"])
def test_a_setting_of_unknown_effect_is_named(cli, line):
    notes = inspect(cli, f"Span,2 MHz\n{line}\n{POINTS}").json["notes"]
    assert line.split(",")[0].lower() in " ".join(notes)


def changed_file(name, old, new):
    return (Path(__file__).with_name("lab_files") / name).read_text("utf-8").replace(old, new)


def test_a_header_of_an_unknown_make_gives_rbw_level_unit_and_count(cli):
    content = changed_file("rigol_rsa_offset.csv", "Trace Name,0", "Y Axis Unit,dBuV")
    found = inspect(cli, content).json
    assert (found["rbw_hz"], found["unit"]) == (100e3, "dBuV")
    cut = inspect(cli, "\n".join(content.splitlines()[:80]))
    assert "declares 101 points but holds 64" in " ".join(cut.err.split())


def test_an_emi_scan_is_known_by_its_table_of_ranges(cli):
    content = changed_file("x_series_emi_scan.csv", "EMI:FSCAN", "Frequency Scan")
    content = content.replace("Start Freq", "Range,Start Freq").replace(
        "432920000,4", "1,432920000,4"
    )
    found = inspect(cli, content).json
    assert (found["rbw_hz"], found["points"], found["offset_db"]) == (120e3, 101, -10)
