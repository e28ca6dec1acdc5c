"""Transmitter tables as labs keep them. Each expected power is worked out beside its case."""

from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.formats.samples import sheet
from threemeter.formats.transmitters import read_table
from threemeter.formats.transmitters.meanings import understand
from threemeter.result.codec import to_json
from threemeter.result.decision import Decision
from threemeter.result.table import judge_rows

HEAD = ["Name", "Frequency (MHz)", "Conducted Power (dBm)", "Tune-up (dB)", "Separation (mm)"]


def text(content, encoding="utf-8"):
    Path("in.csv").write_bytes(content.encode(encoding))
    return "in.csv"


def powers_mw(outcome):
    assert outcome.code < 2, outcome.err
    return [one["findings"][0]["power_mw"] for one in outcome.json["transmitters"]]


def said(outcome):
    return " ".join(outcome.err.split())


@pytest.mark.parametrize(
    ("heading", "meaning"),
    [
        ("Channel Frequency Range (MHz)", "frequency_mhz"),
        ("Test Freq. [GHz]", "frequency_mhz, in GHz"),
        ("Channel (MHz)", "frequency_mhz"),
        ("Channel", "not read"),
        ("Max. Conducted Output Power (W)", "conducted_dbm, in W"),
        ("MaxPower(dBm)", "conducted_dbm"),
        ("Max Tune-up Power (dBm)", "conducted_dbm, with tune-up included"),
        ("Tune up limit (dBm)*", "conducted_dbm, with tune-up included"),
        (
            "Output power incl. tune-up tolerance (mW)",
            "conducted_dbm, in mW, with tune-up included",
        ),
        ("Max. power w/o tune-up (dBm)", "conducted_dbm"),
        ("Target Power (dBm)", "conducted_dbm, before tune-up"),
        ("Max. E.I.R.P. (dBm)", "eirp_dbm"),
        ("ERP (W)", "erp_dbm, in W"),
        ("Tolerance", "tune_up_db"),
        ("Max. Tune-up Tolerance (± dB)", "tune_up_db"),
        ("Ant. Gain (numeric)", "gain_dbi, in ratio"),
        ("Max. Antenna Gain¹ (dBd)", "gain_dbi, in dBd"),
        ("Min. Test Separation Distance (cm)", "separation_mm, in cm"),
        ("Duty Cycle (%)", "duty_cycle, in %"),
        ("Field strength @ 10 m (dBµV/m)", "field_dbuv_m, at 10 m"),
        ("Power Density (mW/cm²)", "not read"),
        ("EIRP Limit (dBm)", "not read"),
        ("SAR Exclusion Threshold (mW)", "not read"),
        ("Ratio", "not read"),
        ("√f (GHz)", "not read"),
        ("Frequency Tolerance (ppm)", "not read"),
        ("Power source", "not read"),
        ("Max Turn-up Power (milliwatts)", "conducted_dbm, in mW, with tune-up included"),
        ("Power at antenna input terminal (dBm)", "conducted_dbm"),
        ("Antenna-to-user distance (mm)", "separation_mm"),
        ("Working Frequency (MHz)", "frequency_mhz"),
    ],
)
def test_a_heading_is_understood_by_its_words_and_unit(heading, meaning):
    found = understand(0, heading, {})
    assert (found.meaning, found.kind == "unknown") == (meaning, False)


@pytest.mark.parametrize(
    ("headings", "cells", "dbm"),
    [
        ("Tune-up (dBm)", "12.0±1", 13),
        ("Tune-up tolerance (dB)", "12 +/- 1", 13),
        ("Target power (dBm)", "12 +1/-2", 13),
        ("Tune-up range (dBm)", "11~13", 13),
        ("Conducted (dBm)", "-3 - -1", -1),
        ("Output power (W)", "0.1", 20),
        ("Output power", "100 mW ±1 dB", 21),
        ("Conducted (dBm);Tolerance", "12;±1,5", 13.5),
        ("Conducted (dBm);Tune-up (dBm)", "12;±1", 13),
        ("Max tune-up power (dBm);Tolerance", "13;1", 13),
        ("Conducted (dBm);Tolerance;Max tune-up power (dBm)", "12.6;1;13", 13),
        ("Conducted (dBm);Tolerance;Tune-up power (dBm)", "12;1;13", 13),
        ("Conducted (dBm);Tolerance;Max. power (mW)", "12;1;19.95", 13),
        ("Max. power (dBm);Tolerance", "12;1", 13),
        ("Measured power (dBm);Tune-up (dBm);Max tune-up (dBm)", "12.4;12±1;13", 13),
        ("Measured power (dBm);Target power (dBm);Tolerance", "12.4;12;1", 13),
        ("Measured power (dBm);Max tune-up power (dBm)", "14;13", 14),
        ("Power (dBm);Power (mW)", "-25;0.00", -25),
        ("Max tune-up power (dBm);Tolerance;Gain (dBi);EIRP (dBm)", "13;1;3;16", 16),
        ("Max tune-up power (dBm);Output (dBm);Gain (dBi);EIRP (dBm)", "13;11;3;14", 16),
        ("ERP (dBm)", "10", 12.15),
        ("Conducted (dBm);Upper tol. (dB);Lower tol. (dB)", "12;+1;-2", 13),
        ("Conducted (dBm);Duty cycle", "12;>98%", 12),
        ("Conducted (dBm);Note", "12;the old antenna had 5 dBi", 12),
        ("Conducted (dBm);Gain (numeric)", "10;2", 13.0103),
    ],
)
def test_a_power_gets_its_tolerance_once(cli, headings, cells, dbm):
    source = text(f"Freq (MHz);Distance (cm);{headings}\n2440;20;{cells}\n")
    outcome = cli("evaluate", source, "--rule", "fcc-mpe", "--json")
    assert powers_mw(outcome) == [pytest.approx(10 ** (dbm / 10), rel=2e-3)]


def test_a_flags_tolerance_is_not_added_to_a_power_that_has_it(cli):
    source = text(
        "Freq (MHz),Distance (mm),Max tune-up power (dBm),Conducted (dBm)\n2440,5,10,\n2440,5,,7"
    )
    found = powers_mw(cli("evaluate", source, "--tune-up-db", "±3", "--json"))
    assert found == pytest.approx([10, 10])


@pytest.mark.parametrize(
    ("headings", "cells", "cause"),
    [
        ("Conducted (dBm),Beamforming gain (dB)", "9,3", "unknown heading"),
        ("Conducted (dBm),公差", "9,2", '--heading "公差=KEY"'),
        ("Conducted (dBm),Spread", "9,±2", "unknown heading"),
        ("Conducted (dBm),Booster", "9,2 dB", "unknown heading"),
        ("Conducted (dBm),Gain (dBi),Directional gain (dBi)", "9,1,4", "second column"),
        ("Tune-up power (dBm),Tolerance", "12,1", "whether it includes the tolerance"),
        ("Conducted (dBm),Tune-up (dBm)", "9,1", "or the tolerance in dB"),
        ("Average power (dBm),Duty cycle", "9,0.1", "may include the duty cycle"),
        ("Field (dBuV/m),Test Distance (cm)", "80,300", "or the measuring distance"),
        ("Field (dBuV/m),Max power (dBm)", "80,-10", "conducted power or an EIRP"),
        ("Power (dBm),Power (mW)", "20,10", "is not the same as"),
        ("Conducted (dBm)", "≥9", "does not give the highest"),
        ("Conducted (dBm),Distance (cm)", "9,<20", "does not give the least"),
        ("Conducted (dBm),Tolerance", "9,#N/A", "holds an error (#N/A)"),
        ("Conducted (dBm)", "9\n\nNote: the antenna gain is 3 dBi.", "outside the table"),
        ("Conducted (dBm)", "9\n\nAll powers are within ±2 dB.", "outside the table"),
        ("Conducted (dBm),Antenna", "9,PCB 5 dBi", 'stands under "Antenna"'),
        ("Conducted (dBm),Remark", "9,tune-up +2 dB", 'stands under "Remark"'),
        ("Conducted (dBm),Upper Limit (dBm)", "9,11", "unknown heading"),
        ("Conducted (dBm),Abweichung", "9,2", "unknown heading"),
        ("Conducted (dBm),Tune-up", "8,9", "or the tolerance in dB"),
        ("Tune-up (dBm)", "7±1²", "is not a number"),
        ("Power (mW)", "9\nFreq (MHz),Power (dBm)\n2440,9", "line 3: a second table begins"),
        ("Time-averaged power (dBm),Duty cycle", "9,0.1", "may include the duty cycle"),
    ],
)
def test_nothing_that_could_raise_a_power_is_passed_over(cli, headings, cells, cause):
    outcome = cli("evaluate", text(f"Freq (MHz),{headings}\n2440,{cells}"), "--separation-mm", 5)
    assert outcome.code == 2
    assert cause in said(outcome)


def test_a_heading_is_mapped_by_flag_or_by_the_lab_and_a_run_keeps_it(cli, no_exhibit):
    source = text("频率 (GHz),功率 (dBm),公差,距离 (cm)\n2.44,9,1,0.5\n")
    lab = '[headings]\n"频率" = "frequency_mhz"\n"功率" = "conducted_dbm"\n"距离" = "separation_mm"'
    Path("lab.toml").write_text(lab, encoding="utf-8")
    flags = ("--lab", "lab.toml", "--heading", "公差=tune_up_db", "--out", "runs", "--json")
    outcome = cli("evaluate", source, *flags)
    (row,) = outcome.json["transmitters"]
    assert (row["frequency_mhz"], row["separation_mm"], powers_mw(outcome)) == (2440, 5, [10])
    assert outcome.json["headings"][2] == {"heading": "公差", "meaning": "tune_up_db"}
    assert cli("verify", outcome.json["run"]).code == 0
    assert "Did you mean tune_up_db" in said(cli("evaluate", source, "--heading", "公差=tuneup_bd"))


def test_a_range_is_judged_at_each_rules_worse_end(cli):
    source = text(
        "MHz,EIRP (mW),Distance (mm),Rules\n400~900,9,≤5,kdb447498-v06\n400-900,9,200,fcc-mpe"
    )
    sar, density = (
        one["findings"][0] for one in cli("evaluate", source, "--json").json["transmitters"]
    )
    assert sar["value"] == pytest.approx(9 / 5 * 0.9**0.5)
    assert density["limit_mw_cm2"] == pytest.approx(400 / 1500)


def test_fractions_under_a_per_cent_heading_are_pointed_out(cli):
    outcome = cli(
        "evaluate", text("MHz,EIRP (mW),Distance (mm),Duty (%)\n,,,%\n2440,100,5,1"), "--json"
    )
    assert powers_mw(outcome) == [1]
    assert "1 is read as 1 %" in outcome.json["notes"][0]


def test_an_empty_cell_is_pointed_out(cli):
    outcome = cli("evaluate", text(",".join(HEAD) + "\nA,2402,7,2,5\nB,2440,7,,5\nC,2480,7,-,5"))
    assert '"Tune-up (dB)" is empty in rows 3, 4' in " ".join(outcome.out.split())


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("遥控器", "gbk"),
        ("模式", "gbk"),
        ("リモコン", "cp932"),
        ("리모컨", "cp949"),
        ("Пульт", "cp1251"),
    ],
)
def test_a_guessed_encoding_is_named(cli, name, encoding):
    source = text(",".join(HEAD) + f"\n{name},2402,1,1,5", encoding)
    notes = " ".join(cli("evaluate", source, "--json").json["notes"])
    assert "--encoding" in notes
    assert f'"{name}" in {encoding}' in notes
    stated = cli("evaluate", source, "--encoding", encoding, "--json").json
    assert (stated["transmitters"][0]["name"], stated["notes"]) == (name, [])


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        (("=1/0", "#DIV/0!"), "holds an error (#DIV/0!)"),
        (("=1+1", ""), "no stored value"),
        (("=1+1", 0), "no stored value"),  # what a program stores that cannot calculate
    ],
)
def test_a_cell_that_shows_no_number(cli, cell, cause):
    rows = [[*HEAD[:3], HEAD[4], HEAD[3]], ["A", 2402, 7, 5, ("=1+1", 2)], ["B", 2440, 7, 5, cell]]
    outcome = cli("evaluate", sheet(rows), "--json")
    assert [bad["row"] for bad in outcome.json["bad_rows"]] == [3]
    assert cause in said(outcome)


def test_titles_of_parts_and_three_rows_of_headings(cli):
    rows = [
        ["RF exposure"],
        ["Mode", "Frequency (MHz)", "", "Max. tune-up", "", "Distance", "Limit"],
        ["", "Low", "High", "EIRP", "", "", "EIRP"],
        ["", "", "", "dBm", "mW", "cm", "dBm"],
        ["Bluetooth"],
        ["LE", 2402, 2480, 10, 10, 20, 36],
    ]
    merged = ["A1:G1", "A2:A4", "B2:C2", "D2:E2", "D3:E3", "F2:F3", "A5:G5"]
    assert powers_mw(cli("evaluate", sheet(rows, merged), "--json")) == [10]


def test_titles_of_parts_that_are_not_merged(cli):
    source = text(",".join(HEAD) + "\nBluetooth,,,,\nA,2402,0,0,5\nWi-Fi 2.4 GHz\nB,2412,9,1,5")
    outcome = cli("evaluate", source, "--json")
    assert powers_mw(outcome) == [1, 10]
    assert outcome.json["notes"] == ["The text in rows 2, 4 is taken as a title."]
    assert cli("evaluate", text(",".join(HEAD) + "\nA,,,,\nB,2412,9,1,5")).code == 2


def _plain(rows):
    lines = ["frequency_mhz,conducted_dbm,tune_up_db,gain_dbi,duty_cycle,separation_mm"]
    return text("\n".join(lines + [",".join(map(str, row)) for row in rows]))


def _lab_words(rows):
    lines = ["Test Frequency (GHz);Tune-up (dBm);Max. Ant. Gain;Duty Cycle (%);Min. Distance (cm)"]
    for f, p, t, g, d, s in rows:
        lines.append(f"{f / 1000:.4f};{p}±{t};{g} dBi;{d * 100:.0f};≥{s / 10}".replace(".", ","))
    return text("\r\n".join(lines).replace(";-", ";−"), "utf-16")


def _watts_with_tune_up(rows):
    lines = ["Channel (MHz)\tMax Tune-up Power (W)\tTolerance\tGain (numeric)\tDuty\tDistance (mm)"]
    for f, p, t, g, d, s in rows:
        lines.append(f"{f}\t{10 ** ((p + t) / 10 - 3)}\t±{t}\t{10 ** (g / 10)}\t{d:.0%}\t{s}")
    return text("\n".join(lines))


def _number_formats(rows):
    cells = [
        [(f * 1e6, '0.0,,"MHz"'), (p, '0.0" dBm"'), (t, r"\±0.0"), g, (d, 9), (s / 10, '0.0 "cm"')]
        for f, p, t, g, d, s in rows
    ]
    return sheet([["Frequency", "Conducted", "Tolerance", "Gain", "Duty (%)", "Distance"], *cells])


def _merged(rows):
    top = ["Frequency\n(MHz)", "Conducted power", "", "Antenna gain", "Duty cycle", "Separation"]
    below = ["", "Target (dBm)", "Tolerance (dB)", "(dBi)", "", "(mm)"]
    cells = [[f, p, "", "", d, s] for f, p, _, _, d, s in rows]
    cells[0][2:4] = rows[0][2:4]
    last = len(rows) + 2
    return sheet([top, below, *cells], ["A1:A2", "B1:C1", "E1:E2", f"C3:C{last}", f"D3:D{last}"])


def _findings(source):
    rules = {"rules": ["kdb447498-v06", "fcc-mpe", "rss102-6"]}
    return [
        value
        for row in judge_rows(read_table(Path(source)), rules, Decision())
        for finding in to_json(row)["findings"]
        for value in (finding["verdict"], finding.get("power_mw"), finding.get("threshold_mw"))
    ]


def _tenths(low, high):
    return st.integers(low * 10, high * 10).map(lambda tenths: tenths / 10)


ROW = st.tuples(
    _tenths(300, 5800),
    _tenths(-20, 30),
    st.integers(1, 100),
    st.sampled_from([5, 12, 50, 200, 300]),
)


@pytest.mark.parametrize("dress", [_lab_words, _watts_with_tune_up, _number_formats, _merged])
def test_a_table_gives_the_same_findings_in_every_dress(dress, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    @settings(max_examples=15)
    @given(st.lists(ROW, min_size=2, max_size=4), _tenths(0, 3), _tenths(-10, 10))
    def check(drawn, tolerance_db, gain_dbi):
        rows = [(f, p, tolerance_db, gain_dbi, d / 100, s) for f, p, d, s in drawn]
        assert _findings(dress(rows)) == pytest.approx(_findings(_plain(rows)))

    check()


@pytest.mark.parametrize(
    ("flag", "typed", "key", "value"),
    [
        ("--frequency-mhz", "433,92", "frequency_mhz", 433.92),
        ("--frequency-mhz", "2.44 GHz", "frequency_mhz", 2440),
        ("--frequency-mhz", "2402-2480", "frequency_mhz", 2480),
        ("--gain-dbi", "−6", "gain_dbi", -6),
        ("--separation-mm", "0,5 cm", "separation_mm", 5),
        ("--separation-mm", "≤5", "separation_mm", 5),
        ("--duty-cycle", "33%", "duty_cycle", 0.33),
        ("--conducted-dbm", "0.1 W", "conducted_dbm", 20),
        ("--conducted-dbm", "3±1", "tune_up_db", 1),
    ],
)
def test_a_flag_takes_what_a_cell_takes(cli, flag, typed, key, value):
    flags = {"--frequency-mhz": 2440, "--conducted-dbm": 3, "--separation-mm": 5, flag: typed}
    outcome = cli("evaluate", *(word for pair in flags.items() for word in pair), "--json")
    inputs = {one["key"]: one["value"] for one in outcome.json["transmitters"][0]["inputs"]}
    assert inputs[key] == pytest.approx(value)


def test_what_is_ambiguous_in_a_flag_is_refused_with_its_cause(cli):
    outcome = cli("evaluate", "--frequency-mhz", "2,450", "--eirp-mw", 1, "--separation-mm", "5 dB")
    assert '"2,450" can be 2.45 or 2450' in said(outcome)
    assert "is in dB. Give it in mm or cm or m" in said(outcome)


@pytest.mark.parametrize(
    "headings", ["Field at 10 m (dBuV/m),distance_m", "distance_m,Field at 10 m (dBuV/m)"]
)
def test_two_measuring_distances_are_refused_in_either_order(tmp_path, headings):
    (path := tmp_path / "in.csv").write_text(f"MHz,{headings}\n434,3,3", encoding="utf-8")
    [row] = read_table(path).rows({})
    assert "another measuring distance" in " ".join(map(str, row.faults))
