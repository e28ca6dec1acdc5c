"""What an exhibit holds, in every format."""

import zipfile

import pytest

from tests.report.documents import AWKWARD, EVERY_RULE, HASH, fob, judged, measured, three_radios
from tests.report.printed import blocks_of, decimals_in, pages, sheets, text_of, whole, write
from threemeter.analysis.measurement import Measurement, Reading, SavedTraceSummary
from threemeter.analysis.uncertainty import Budget, Contribution
from threemeter.errors import InputError
from threemeter.inputs.lab import Lab
from threemeter.inputs.plan import parse_plan
from threemeter.report import FORMATS, emission_report, exhibit, write_exhibit
from threemeter.report.model import Listing, Notes
from threemeter.result.judge import judge


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    document, plots = measured()
    folder = tmp_path_factory.mktemp("run")
    return {kind: write(folder, document, kind, plots, "test-report") for kind in FORMATS}


def tables(document):
    return [block for block in blocks_of(document, whole) if isinstance(block, Listing)]


def result_rows(document):
    [table] = [one for one in tables(document) if one.columns[0].title == "Rule"]
    return [[cell.text for cell in row[1:] if cell] for row in table.rows]


@pytest.mark.parametrize("kind", FORMATS)
def test_a_measured_run_shows_its_evidence(run, kind):
    text = text_of(run[kind])
    [transmitter] = measured()[0]["transmitters"]
    peaks = {round(row["peak_dbuv_m"], 2) for row in transmitter["measurement"]["readings"]}
    assert peaks | {80.83} <= decimals_in(text)  # the limit of 15.231(b) at 433.92 MHz
    for words in ("Analyzer settings", "simple acceptance", HASH, "Pulse train", "End of report"):
        assert words in text


def test_pdf_and_word_print_the_same_figures(run):
    pdf, word = (decimals_in(text_of(run[kind])) for kind in ("pdf", "docx"))
    assert len(word) > 20
    assert word <= pdf  # the PDF's text also has the numbers on the plots' axes


@pytest.mark.parametrize("kind", ["docx", "xlsx"])
def test_word_and_xlsx_hold_the_plots(run, kind):
    with zipfile.ZipFile(run[kind]) as package:
        assert (
            sum("/media/" in name for name in package.namelist())
            == len(measured()[0]["transmitters"][0]["measurement"]["level_checks"]) + 2
        )


def test_the_workbook_keeps_the_detail_that_the_report_leaves_out(run):
    workbook, report = text_of(run["xlsx"]), text_of(run["pdf"])
    for words in ("Widest gap", "40 × 370.7 µs", "DSA815,SIM8A"):
        assert (words in workbook, words in report) == (True, False)


def test_a_workbook_holds_figures_as_numbers(run):
    rows = sheets(run["xlsx"])["2 Measurement"]
    first = measured()[0]["transmitters"][0]["measurement"]["readings"][0]
    assert [round(first[key], 2) for key in ("peak_dbuv_m", "average_dbuv_m")] in [
        r[8:10] for r in rows
    ]


@pytest.mark.parametrize("kind", FORMATS)
def test_names_come_out_as_typed(tmp_path, kind):
    names = [*AWKWARD, "<r>x</r>", "0433.10", "http://example.com"]
    keys = ("name", "model", "fcc_id", "ic", "applicant", "serial", "manufacturer")
    document = fob(dict(zip(keys, names, strict=True)), name="#panic() &P")
    path = write(tmp_path, document, kind, name="Q&A <Lab>")
    text = text_of(path)
    for name in (*names, "#panic() &P", "Q&A <Lab>"):
        assert name in text
    if kind == "xlsx":
        with zipfile.ZipFile(path) as package:
            assert b"<f>" not in package.read("xl/worksheets/sheet1.xml")


@pytest.mark.parametrize("kind", FORMATS)
def test_control_codes_become_spaces(tmp_path, kind):
    assert "Key fob two" in text_of(write(tmp_path, fob({"name": "Key\x00fob\x1btwo"}), kind))


@pytest.mark.parametrize("kind", FORMATS)
def test_chinese_is_printed_or_the_font_is_named(tmp_path, kind):
    try:
        assert "深圳" in text_of(write(tmp_path, fob({"name": "深圳"}), kind))
    except InputError as error:
        assert kind == "pdf"
        assert "深" in error.cause
        assert "Noto Sans CJK" in error.remedy


def test_every_note_of_every_finding_is_printed(tmp_path):
    document = three_radios(rules=EVERY_RULE)
    findings = [one for radio in document["transmitters"] for one in radio["findings"]]
    notes = {note for one in findings + document["simultaneous"] for note in one["notes"]}
    text = text_of(write(tmp_path, document, "xlsx"))
    assert len(notes) > 8
    assert [note for note in notes if note not in text] == []


def test_the_table_marks_the_cells_used():
    [table] = [one for one in tables(fob()) if "RSS-102 Issue 5, Table 1" in one.title]
    marked = [(row[0].text, cell.text) for row in table.rows for cell in row if cell.tone]
    assert marked == [("≤ 300", "71"), ("450", "52")]


def test_inputs_say_where_they_came_from():
    [table] = [one for one in tables(measured()[0]) if one.columns[0].title == "Input"]
    origins = {row[0].text: row[-1].text for row in table.rows}
    assert origins["Peak field strength, E"] == "measured"
    assert origins["Separation from the body, s"] == "declared"
    assert origins["Antenna gain, G"] == "assumed"


def test_a_narrow_miss_shows_the_digits_that_decide():
    document = judged(frequency_mhz=433.92, eirp_mw=20.0001, separation_mm=5, rules="en62479")
    assert result_rows(document)[0][1:3] == ["20.0001", "20"]


def test_a_mobile_device_shows_its_power_density():
    document = judged(frequency_mhz=2450, eirp_mw=100, separation_mm=200)
    # 100 mW / (4π × 400 cm²)
    assert result_rows(document) == [["Power density", "0.01989", "1", "mW/cm²", "17.01", "Pass"]]


@pytest.mark.parametrize(
    ("keys", "remark"),
    [
        ({"conducted_mw": 23.2}, "Rounding alone decides"),
        ({"conducted_mw": 20, "guard_band_db": 3}, "The guard band alone decides"),
        ({"conducted_mw": 1, "rules": "fcc-mpe"}, "47 CFR 1.1310 does not apply"),
        ({"conducted_mw": 1, "rules": "rss102-6"}, "not verified against the official text"),
    ],
)
def test_the_first_page_explains_a_verdict_that_its_figures_do_not(tmp_path, keys, remark):
    document = judged(frequency_mhz=433.92, separation_mm=5, **keys)
    assert remark in pages(write(tmp_path, document))[0]


@pytest.mark.parametrize("kind", FORMATS)
def test_readings_from_a_report_are_not_called_measured(tmp_path, kind):
    readings = [{"polarization": "vertical", "peak_dbuv_m": 80.78}]
    document = fob(field_dbuv_m=None, readings=readings)
    text = text_of(write(tmp_path, document, kind, which="test-report"))
    assert "were not measured in this run" in text
    assert "SIMULATED" not in text


def test_a_new_evaluation_cites_the_old_run_and_claims_no_day_of_test(tmp_path):
    document, _ = measured()
    assert "Date of test 2026-12-21" in pages(write(tmp_path, document))[0]
    document["derived_from"] = {"run_id": "2025-01-02-key-fob", "hash": "f" * 64}
    text = text_of(write(tmp_path, document, which="test-report"))
    assert "Evaluated again from 2025-01-02-key-fob" in text
    assert "f" * 64 in text
    assert "Date of test" not in text


def test_the_budget_adds_up_and_a_close_margin_is_flagged(tmp_path):
    budget = Budget((Contribution("Site", 3.0, "normal"), Contribution("Antenna", 4.0, "normal")))
    plan = parse_plan({"frequency_mhz": 433.92, "field_dbuv_m": 79, "rules": "fcc-15.231"}, "plan")
    printed = pages(write(tmp_path, judge(plan, budget=budget).to_dict(), which="test-report"))
    assert "A margin is smaller than the uncertainty of 5.00 dB" in printed[0]
    assert "Site 3.00 normal 2 1.5 Antenna 4.00 normal 2 2" in " ".join(printed)
    assert "is 2.5 dB. U is 2 times that" in " ".join(printed)


def test_saved_traces_are_listed(tmp_path):
    trace = {"file": "fob.csv", "frequency_mhz": 433.95, "rbw_hz": 120e3, "corrected": True}
    measurement = Measurement(
        peak_dbuv_m=80.78,
        distance_m=3,
        readings=(Reading(peak_dbuv_m=80.78),),
        saved_traces=(SavedTraceSummary(file_format="plain", trace="", **trace),),
    )
    radio = {"name": "Fob", "frequency_mhz": 433.92, "separation_mm": 5}
    path = write(tmp_path, judged({"Fob": measurement}, transmitter=[radio]), which="test-report")
    assert "fob.csv – 433.95 120000 in the file" in text_of(path)


def test_a_failed_write_leaves_the_old_exhibit(tmp_path, mocker):
    path = tmp_path / "exhibit.xlsx"
    path.write_bytes(b"old")
    mocker.patch("os.fsync", side_effect=OSError(28, "No space left on device"))
    with pytest.raises(InputError, match="No space left"):
        write_exhibit(fob(), {}, HASH, Lab(), path, "xlsx")
    assert [(one.name, one.read_bytes()) for one in tmp_path.iterdir()] == [(path.name, b"old")]


def test_each_first_page_says_when_the_scan_was_not_whole():
    document, _ = measured()
    assert "may have been missed" not in str(blocks_of(document))
    document["transmitters"][0]["measurement"]["notes"] = [
        "A stronger emission may have been missed."
    ]
    for contents in (exhibit.contents, emission_report.contents):
        remarks = next(one for one in blocks_of(document, contents) if isinstance(one, Notes))
        assert "not every azimuth and height" in " ".join(remarks.items)


def test_the_exhibit_says_when_the_bench_reads_low():
    notes = ["No cable loss.", "A link was retried."]
    blocks = blocks_of({**fob(), "run_notes": notes, "run_note_codes": ["reads-low", "general"]})
    printed = [text for block in blocks if isinstance(block, Notes) for text in block.items]
    assert [note in printed for note in notes] == [True, False]
