from pathlib import Path

import pytest

from tests.formats.samples import CABLES, TRACES, sheet, workbook
from threemeter.errors import InputError


@pytest.mark.parametrize("name", CABLES)
def test_every_layout_of_one_cable(value_at, name):
    assert value_at(CABLES[name]) == pytest.approx(2.5, abs=1e-4)


@pytest.mark.parametrize(
    "text",
    [
        '"Freq., MHz","Cable loss, dB"\n400,2\n500,3',
        "F, MHz,Loss, dB\n400,2\n500,3",
        "Frequency (MHz), Loss (dB)\n400\t\t2\n500\t3\n",
        "Frequency MHz Cable Loss dB\n400 2\n500 3\n",
        "# Freq(MHz) Insertion loss\n400 2\n500 3\n",
        "# MHz dB\n400 2\n500 3\n",
        "Frequenz;Dämpfung\nMHz;dB\n-----\n500;3,0\n400;2,0\n",
        "Frequency unit: GHz\nFrequency,Loss\n0.4,2\n0.5,3\n",
        "400 MHz,2 dB\n0.5 GHz,3 dB\n",
        "No.,Freq. [kHz],Loss,Uncertainty (dB)\n1,400000,2,0.5\n2,500000,3,0.5\n",
        "Loss (dB),Frequency (MHz)\n2,400\n3,500\n",
        "freq_mhz,S11_Magnitude,S21_Magnitude\n400,-30,-2\n500,-30,-3\n",
        "Freq(Hz),S21(DB),S21(DEG)\n4e8,-2,10\n5e8,-3,20\nEND\n",
        "MHz,Return loss (dB),Insertion loss (dB)\n400,30,2\n500,30,3\n",
        "Freq (MHz),Loss (dB)\nMHz,-\n４００,２\n500,3\n",
        "MHz,Loss 5 m\n400,2\n500,3\n",
        "Frequency Loss\n400,0 MHz 2,0 dB\n500,0 MHz 3,0 dB\n",
        "MHz,dB\n400,2\n400,2\nMHz,dB\n500,3\n600,\n",
        "Cable 7, 21 December 2026\nSerial,4711\n\nMHz,dB\n400,2\n500,3\n\nTemperature,23\n",
    ],
)
def test_tables_as_labs_write_them(value_at, text):
    assert value_at(text) == pytest.approx(2.5)


def test_a_workbook(value_at):
    rows = [["Bilog"], [], ["", "F, MHz", "AF, dBuV/m"], ["", 400, 16], ["", 500, "17,5"]]
    assert value_at(workbook(Sheet=rows), "antenna-factor") == pytest.approx(16.75)


@pytest.mark.parametrize("heading", ["AF dB(1/m)", "af_db_m", "K-Faktor [dB m⁻¹]", "ACF (dB)"])
def test_the_factor_is_taken_from_beside_the_gain(value_at, heading):
    text = f"MHz;Gain (dBi);{heading}\n400;6;16\n500;6;18\n"
    assert value_at(text, "antenna-factor") == pytest.approx(17)


@pytest.mark.parametrize(("heading", "gain"), [("Gain (dBi)", 6), ("Gain (dBd)", 3.85)])
def test_gain_becomes_factor(value_at, heading, gain):
    text = f"MHz,{heading},Gain (numeric)\n100,{gain},4\n2000,{gain},4\n"
    assert value_at(text, "antenna-gain", 1000) == pytest.approx(60 - 6 - 29.77, abs=0.005)


def test_a_preamp_from_s21_and_from_an_analyzers_own_table(value_at):
    s2p = "# MHz S DB R 50\n400 -9 0 30 0 -40 0 -9 0\n500 -9 0 28 0 -40 0 -9 0\n"
    assert value_at(s2p, "preamp-gain") == pytest.approx(29)
    added = "Amplitude Correction\n\n\n\n\nDATA\n4e8,-30\n5e8,-28\n"
    assert value_at(added, "preamp-gain") == pytest.approx(29)


def test_logarithmic_interpolation_by_file_or_chamber(value_at):
    plain = "MHz,Loss (dB)\n10,1\n1000,3\n"
    told = "Amplitude Correction\n\n\n\n\nFrequency Interpolation,Logarithmic\nDATA\n1e7,1\n1e9,3\n"
    assert value_at(plain, at_mhz=100, interpolation="Logarithmic") == pytest.approx(2)
    assert value_at(told, at_mhz=100) == pytest.approx(2)
    assert value_at(told, at_mhz=100, interpolation="linear") == pytest.approx(1 + 2 * 90 / 990)


@pytest.mark.parametrize(
    ("text", "asked", "answer"),
    [
        ("400,2\n500,3\n", r"400 to 500.*frequency_unit = ", {"frequency_unit": "mhz"}),
        ("MHz,A,B\n400,9,2\n500,9,3\n", r'2 "A", 3 "B".*column = ', {"column": "b"}),
        ("MHz,A,B\n400,9,2\n500,9,3\n", "column", {"column": 3}),
        ("MHz,dB\n400,-2\n500,-3\n", 'really a gain.*sign = "reversed"', {"sign": "reversed"}),
        ("MHz,S21 (dB)\n400,2\n500,3\n", 'sign = "as-written"', {"sign": "as-written"}),
        ("kHz;dB\n400,000;2\n500,000;3\n", "line 2.*400 or 400000", {"decimal_mark": "point"}),
        ("MHz,S21 (mag)\n400,.794328\n500,.707946\n", "voltage ratio", {"unit": "ratio"}),
    ],
)
def test_what_is_open_is_asked_and_one_key_settles_it(value_at, text, asked, answer):
    with pytest.raises(InputError, match=asked):
        value_at(text)
    assert value_at(text, **answer) == pytest.approx(2.5, abs=1e-4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("MHz,dB\n400,2\n400,2.5\n500,3\n", "line 3 gives 2.5 for 400 MHz, but line 2 gives 2"),
        ("MHz,dB\n400,2\n450,n/a\n500,3\n", 'line 3: "n/a" is not a number'),
        ("MHz,dB\n400,nan\n420,2\n500,3\n", "line 2"),
        ("MHz,dB\n#N/A,1\n400,2\n500,3\n", "line 2"),
        ("MHz,dB\n400,2\n#N/A,1\n500,3\n", "line 3"),
        ("MHz,dB\nabout 30,1\n400,2\n500,3\n", "line 2"),
        ("MHz,dB\n30,about 1\n400,2\n500,3\n", "line 2"),
        ("MHz,dB\n400,2\n500,3\n,4\n", "line 4"),
        ("MHz,dB\n400,2\n450,\n500,3\n", "line 3"),
        ("MHz,dB\n400,2\n45O,2\n500,3\n", "line 3"),
        ("MHz,dB\n400,2,5\n500,3,5\n", "line 2.*3 cells"),
        ("MHz,dB\n400,2\n1,000,3\n", "line 3.*3 cells"),
        ("MHz;dB\n400;2.5\n433,920;9.5\n500;3.5\n", "line 3.*decimal point"),
        ("MHz,dB\n400,2\nVertical\n500,3\n", "line 3"),
        ("MHz,S11 (dB)\n400,-20\n500,-30\n", "S11, a reflection"),
        ("MHz,Loss (dB/100m)\n400,20\n500,30\n", "dB/100m"),
        ("MHz,AF (dB/m)\n400,16\n500,17\n", 'kind = "antenna-factor"'),
        ("MHz,400,500,600\ndB,2,3,4\n", "along a row"),
        ("MHz,dB\n30,1\n400,2\n", "covers 30 to 400 MHz, not 450"),
        ("MHz,dB\n30,5\n40,5\n50,5\n400,-20\n500,-20\n", "really a gain"),
        ("# MHz S DB R 50\n400 -30 0\n450 -30 0\n500 -30 0\n", "3 numbers"),
        ("# MHz Z MA R 50\n400 1 0 1 0 1 0 1 0\n", "Z parameters"),
        (CABLES["touchstone-db"] + "600 -30 10 -4 45", "line 5 has 5 numbers"),
        (CABLES["touchstone-2"].replace("[Two-Port Data Order] 12_21", ""), "S21 or S12"),
        (CABLES["transducer"].replace("Points;2", "Points;3"), "cut off"),
        (CABLES["transducer"].replace("TransducerFactor", "LimitLineDefinition"), "limit line"),
        (CABLES["keysight"].replace("None", "dBuA/m"), "not an electric field"),
        (CABLES["fieldfox"].removesuffix("END\n"), "cut off"),
        (TRACES["keysight-x-series"], "saved trace"),
        ("Dear customer,\nthank you.\n", "no table"),
    ],
)
def test_nothing_is_misread_in_silence(value_at, text, message):
    with pytest.raises(InputError, match=message):
        value_at(text)


def test_a_stated_unit_cannot_overrule_the_file(value_at):
    with pytest.raises(InputError, match="says MHz, but GHz"):
        value_at(CABLES["plain"], frequency_unit="GHz")


def test_ripple_above_zero_keeps_its_sign(value_at):
    text = "MHz,S21 (dB)\n450,0.07\n500,-0.2\n600,-0.3\n"
    assert value_at(text) == pytest.approx(-0.07)


def test_a_gain_table_given_as_antenna_factor_is_questioned(value_at):
    with pytest.raises(InputError, match='kind = "antenna-gain"'):
        value_at("MHz,Gain (dBi)\n400,6\n500,6\n", "antenna-factor")
    with pytest.raises(InputError, match="implausible"):
        value_at("MHz,dB\n400,6\n500,6\n", "antenna-factor")
    assert value_at("MHz,dB\n400,6\n500,6\n", "antenna-factor", confirmed=True) == pytest.approx(6)


@pytest.mark.parametrize(
    ("heading", "kind", "keys", "expected"),
    [
        ("AF (1/m)", "antenna-factor", {}, 20),
        ("AF [m⁻¹]", "antenna-factor", {}, 20),
        ("Antenna factor (linear)", "antenna-factor", {}, 20),
        ("Gain (V/V)", "preamp-gain", {}, 20),
        ("Gain (W/W)", "preamp-gain", {}, 10),
        ("Gain (linear)", "preamp-gain", {"unit": "W/W"}, 10),
        ("Formatted Data", "preamp-gain", {"unit": "ratio"}, 20),
        ("Gain (numeric)", "antenna-gain", {}, 53.064 - 10 - 29.77),  # 20 log 450 − G − 29.77
    ],
)
def test_a_linear_value_of_ten_is_never_ten_decibels_by_default(
    value_at, heading, kind, keys, expected
):
    text = f"MHz,{heading}\n400,10\n500,10\n"
    assert value_at(text, kind, **keys) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("top", "keys", "message"),
    [
        ("MHz,Gain (linear)", {}, "voltage ratio or a power ratio"),
        ("Format: Lin Mag\nMHz,S21", {}, "dB or a voltage ratio"),
        ("MHz,Gain (V/V)", {"unit": "dB"}, "is linear"),
        ("MHz,S11 (dB)", {"column": 2, "sign": "reversed"}, "S11, a reflection"),
        ("# Trace 1 S22\nMHz,Formatted Data", {"column": 2}, "S22, a reflection"),
        ("MHz,Return loss (dB)", {"column": 2}, "a reflection"),
        ("MHz,S21 (deg)", {"column": 2}, "a phase"),
    ],
)
def test_no_remedy_leads_to_a_wrong_value(value_at, top, keys, message):
    with pytest.raises(InputError, match=message):
        value_at(f"{top}\n400,10\n500,10\n", "preamp-gain", **keys)


def test_tx_and_rx_sections(value_at):
    part = "Frequency[MHz],Level[dB]\n400,2\n500,{}\n\n"
    text = f"[Header]\nVersion,1.0\n\n[Tx]\n{part}[Rx]\n{part}"
    assert value_at(text.format(3, 3)) == pytest.approx(2.5)
    with pytest.raises(InputError, match="Tx and Rx, and they differ"):
        value_at(text.format(3, 4))
    assert value_at(text.format(3, 4), column="rx") == pytest.approx(3)


def test_a_correction_workbook_means_what_its_author_sees(value_at, tmp_path):
    def book(rows, merged=()):
        return Path(sheet(rows, merged, tmp_path / "book.xlsx")).read_bytes()

    top = [["Frequency (MHz)", "Cable loss", ""], ["", "(dB)", "Uncertainty"]]
    assert value_at(book([*top, [400, 2, 0.1], [500, "", 0.1]], ["A1:A2", "B1:C1", "B3:B4"])) == 2
    in_ghz = [[(x, '0.0" GHz"'), (y, '"-"0.0')] for x, y in ((0.4, 2), (0.5, 3))]
    assert value_at(book([["Frequency", "S21"], *in_ghz])) == pytest.approx(2.5)
    broken = [[x, 9, ("=A9", "#REF!")] for x in (400, 500)]
    with pytest.raises(InputError, match=r"row 2: the cell holds an error \(#REF!\)"):
        value_at(book([["MHz", "Raw", "Loss (dB)"], *broken]))
