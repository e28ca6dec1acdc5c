import csv
import re
import zipfile
from pathlib import Path

import pytest
import xlsxwriter
from python_calamine import CalamineWorkbook

from tests.rules.cases import FILINGS

HEAD = "name,frequency_mhz,field_dbuv_m,gain_dbi,separation_mm\n"


def table(text, encoding="utf-8"):
    Path("in.csv").write_bytes(text.encode(encoding))
    return "in.csv"


def written(name):
    if name.endswith(".xlsx"):
        head, *rows = CalamineWorkbook.from_path(name).get_sheet_by_index(0).to_python()
        return [dict(zip(head, row, strict=True)) for row in rows]
    with Path(name).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (HEAD + "Fob,433.92,89.1,-14.108,5\n", "utf-8-sig"),
        (HEAD.replace(",", ";").upper() + "Fob;433,92;89,1;−14,108;5\r\n", "utf-16"),
        (
            "Radios\n\nName\tFreq. [GHz]\tField strength (dBµV/m)\tGain dBi\tSeparation (cm)\n"
            "Fob\t0.43392\t89.1\t-14.108\t0.5\n\nChecked by the lab\n",
            "cp1252",
        ),
        ("Name;Frequenz;Peak;Gain;Separation\nFob;433,92 MHz;89,1 dBµV/m;-14,108;5 mm", "utf-8"),
        ("Name,Freq,Peak,Gain,Separation\n-,kHz,dBuV/m,dBi,mm\nFob,433920,89.1,-14.108,5", "utf-8"),
        (HEAD.replace(",", "  ") + "# a comment\nFob 433.92 89.1 -14.108 5\n", "utf-8"),
    ],
)
def test_a_table_as_people_save_it(cli, text, encoding):
    outcome = cli("evaluate", table(text, encoding), "--json")
    (transmitter,) = outcome.json["transmitters"]
    assert (outcome.code, transmitter["name"], transmitter["frequency_mhz"]) == (0, "Fob", 433.92)
    assert transmitter["findings"][0]["value"] == pytest.approx(0.8273, abs=1e-4)


def test_a_workbook_with_rules_and_percentages(cli):
    with xlsxwriter.Workbook("in.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(2, 1, ["id", "frequency_mhz", "eirp_mw", "Duty cycle (%)", "rules"])
        sheet.write_row(3, 1, [7, 2450, 10, 50, "rss102-6; en62479"])
    outcome = cli("evaluate", "in.xlsx", "--separation-mm", 5, "--table-out", "out.xlsx")
    assert outcome.code == 1
    assert [
        (row["row"], row["name"], row["power_mw"], row["verdict"]) for row in written("out.xlsx")
    ] == [
        (4, "7", 5, "evaluation-required"),
        (4, "7", 5, "exempt"),
    ]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("Bad,abc,80,0,5", '"abc" is not a number'),
        ("Bad,433.92,NaN,0,5", "field_dbuv_m"),
        ("Bad,433.92,80,0,-1", "separation_mm: found -1"),
        ("Bad,433.92,80 dBm,0,5", "is in dBm"),
        ("Bad,433.92,,0,5", "no level is given"),
        ("Bad,433,92,80,0,5", "do not line up"),
        ("Bad,433,92,80,5,", "do not line up"),
        ("Bad row with words,x,x,x,x", "not a number"),
        ("Bad", "frequency_mhz: missing"),
    ],
)
@pytest.mark.parametrize("after", ["", "Last,315,70,0,5\n"])
def test_a_bad_row_is_named_and_the_others_are_written(cli, row, cause, after):
    source = table(f"{HEAD}First,433.92,80,0,5\n{row}\n{after}")
    outcome = cli("evaluate", source, "--table-out", "out.csv", "--json")
    assert (outcome.code, outcome.json["ok"]) == (2, False)
    assert "row 3 (Bad" in outcome.err
    assert [bad["row"] for bad in outcome.json["bad_rows"]] == [3]
    assert len(outcome.json["transmitters"]) == 1 + bool(after)
    first, bad, *rest = written("out.csv")
    assert cause in bad["error"]
    assert (bad["verdict"], {one["verdict"] for one in (first, *rest)}) == ("", {"exempt"})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (HEAD.replace("gain_dbi", "gian_dbi") + "A,433.92,80,0,5", "Did you mean gain_dbi"),
        (HEAD.replace("gain_dbi", "Level (dBm)") + "A,433.92,80,0,5", "unknown heading"),
        (HEAD.replace("gain_dbi", "Freq MHz") + "A,433.92,80,0,5", "second column"),
        ("name,eirp_dbm\nA,0", "no column of frequencies"),
        (HEAD, "no rows"),
        (HEAD + "Total,867.84,160,0,10", "a row of totals"),
        ("1,2,3\n4,5,6", "no row of headings"),
        ("frequency_mhz;eirp_mw;separation_mm\n2,450;1;5", "--decimal-mark"),
        ("Frequency;eirp_mw;separation_mm\n2450;1;5", "has no unit"),
    ],
)
def test_what_is_in_doubt_is_asked(cli, text, words):
    outcome = cli("evaluate", table(text))
    assert outcome.code == 2
    assert words in " ".join(outcome.err.split())


def test_past_the_limit_of_rows(cli):
    outcome = cli("evaluate", table(HEAD + "A,1,1,1,1\n" * 450_000))
    assert outcome.code == 2
    assert "more than 200,000 rows" in outcome.err


@pytest.mark.parametrize("text", ["=2+2", "+1", "-1+1", "@SUM(A1)", "{=1}", "<r>a & b</r>"])
def test_text_never_becomes_a_formula(cli, text):
    source = table(f"{HEAD.strip()},=note\n{text},433.92,80,-2,5,{text}\n")
    for name in ("out.csv", "out.xlsx"):
        assert cli("evaluate", source, "--table-out", name).code == 0
    (row,) = written("out.csv")
    assert row["name"] == row["'=note"] == (text if text[0] in "{<" else f"'{text}")
    assert float(row["gain_dbi"]) == -2
    assert written("out.xlsx")[0]["name"] == text
    with zipfile.ZipFile("out.xlsx") as book:
        assert not re.search(b"<f[ >]", book.read("xl/worksheets/sheet1.xml"))


@pytest.mark.parametrize("name", ["in.csv", "out.pdf", "missing/out.csv", "missing/out.xlsx"])
def test_a_bad_output_path_loses_nothing(cli, name):
    text = HEAD + "A,433.92,80,0,5\n"
    assert cli("evaluate", table(text), "--table-out", name).code == 2
    assert [path.read_text(encoding="utf-8") for path in Path().iterdir()] == [text]


def audited(cli, rows):
    with Path("in.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
        writer.writeheader()
        writer.writerows(rows)
    document = cli("evaluate", "in.csv", "--json", "--table-out", "out.csv").json
    assert document["bad_rows"] == []
    return {
        (transmitter["name"], mark["figure"]): mark["summary"]
        for transmitter in document["transmitters"]
        for mark in transmitter["audit"]
    }


def test_the_audit_of_32_filings(cli):
    rows = [
        {"name": case["id"], "rules": case["rule"], **case["inputs"]}
        | {f"printed_{key}": value for key, value in case["printed"].items()}
        for case in FILINGS
    ]
    marks = audited(cli, rows)
    wrong = {name for (name, _), mark in marks.items() if mark.startswith("wrong")}
    assert wrong == {"wearable-2405-fcc", "tm176g-2474", "esq3040-2402", "identiquik-13m56"}
    assert marks["wearable-2405-fcc", "threshold_mw"].startswith("wrong by +8.54 dB")
    assert marks["tm176g-2474", "power_mw"].startswith("wrong by -5.88 dB")
    assert marks["fob-433", "eirp_dbm"] == "explained: K = 104.7"
    assert "rounding carried forward" in marks["fob-433", "value"]
    assert "nearest row" in marks["worksheet-433-ised", "threshold_mw"]
    assert marks["remote-433", "value"] == "agrees"
    assert written("out.csv")[0]["audit_eirp_dbm"] == "explained: K = 104.7"


@pytest.mark.parametrize(
    ("key", "printed", "mark"),
    [
        ("power_mw", "0.01", "agrees"),  # 0.007364 mW
        ("power_mw", "0.0100", "wrong by +1.33 dB"),
        ("power_mw", "0.0073", "explained: K = 104.8"),
        ("power_mw", "-1", "wrong: it should"),
        ("threshold_mw", "22.7", "explained: the last digit cut off"),
        ("eirp_dbm", "-21.5", "wrong by -0.17 dB"),
        ("verdict", "Excluded", "agrees"),
        ("verdict", "fail", "wrong"),
    ],
)
def test_a_printed_figure_is_held_to_its_own_digits(cli, key, printed, mark):
    row = {"name": "A", "frequency_mhz": 433.92, "field_dbuv_m": 73.9, "separation_mm": 5}
    assert audited(cli, [row | {f"printed_{key}": printed}])["A", key].startswith(mark)
