"""What the exhibit and the test report say, and what they leave out."""

import re

import pytest
from PIL import Image

from tests.report.documents import (
    EVERY_RULE,
    fob,
    judged,
    measured,
    router,
    three_radios,
    with_every_test,
)
from tests.report.printed import blocks_of, pages, text_of, whole, write
from threemeter.analysis.measurement import Measurement
from threemeter.errors import InputError
from threemeter.report import emission_report, exhibit
from threemeter.report.formula import plain
from threemeter.report.model import Derivation, Listing, Notes, Paragraph, Photograph, Statement
from threemeter.rules.catalog import EMISSION_RULES, RULES


def prose(blocks):
    notes = [note for one in blocks if isinstance(one, Notes) for note in one.items]
    return " ".join([*notes, *(b.text for b in blocks if isinstance(b, Paragraph | Statement))])


def lines(blocks):
    return [line for one in blocks if isinstance(one, Derivation) for line in one.lines]


def rows(blocks, heading):
    tables = [
        b for b in blocks if isinstance(b, Listing) and heading in [c.title for c in b.columns]
    ]
    return [[cell.text for cell in row if cell] for row in tables[0].rows]


def test_the_exhibit_of_a_fob_works_each_formula_once():
    blocks = blocks_of(fob())
    values = {(plain(line.symbol), line.value) for line in lines(blocks)}
    # 80.78 + 9.54 − 104.77; 3 × 5 / √0.43392; 71 − 19 × 133.92 / 150
    assert {("EIRP", "−14.45"), ("P_th", "22.77"), ("P_th", "54.04")} <= values
    assert [row[3] for row in rows(blocks, "Rule") if len(row) > 5] == ["22.77", "54.04"]
    assert "15.231" not in str(blocks)
    assert "covers RF exposure alone" in prose(blocks)


def test_the_first_page_says_whose_figures_it_shows():
    buttons = [{"name": "Lock", "field_dbuv_m": 70}, {"name": "Unlock", "field_dbuv_m": 75}]
    document = judged(separation_mm=5, frequency_mhz=433.92, transmitter=buttons)
    assert rows(blocks_of(document), "Rule")[0] == ["Worst case: Unlock"]


def test_many_rows_make_a_table_and_the_worst_is_worked():
    blocks = blocks_of(router())
    assert len(rows(blocks, "Transmitter")) == 13
    [density] = [line for line in lines(blocks) if line.label == "Power density"]
    assert density.value == "0.03198"  # 24 dBm over 4π × (25 cm)²
    assert "The worst case is 802.11b CH6" in prose(blocks)


@pytest.mark.parametrize("contents", [exhibit.contents, emission_report.contents])
@pytest.mark.parametrize(
    "document", [measured()[0], fob(rules=[*EVERY_RULE[:5], "rss210"], field_dbuv_m=110)]
)
def test_a_filed_document_has_no_advice_and_claims_nothing_undeclared(contents, document):
    text = prose(blocks_of(document, contents))
    assert not re.search(
        r"holds up|would pass|settings\.|choose one|has one transmitter|Assess", text
    )


@pytest.mark.parametrize("contents", [exhibit.contents, whole])
@pytest.mark.parametrize(
    ("separation_mm", "citation"),
    [(5, "KDB 447498 D01 v06 or 47 CFR 1.1307(b)(3) applies."), (300, "47 CFR 1.1310 applies.")],
)
def test_a_filed_document_cites_a_rule_and_never_uses_its_name_in_a_plan(
    contents, separation_mm, citation
):
    document = router([*EVERY_RULE, "rss102-mpe"], separation_mm)
    text = prose(blocks_of(document, contents))
    assert citation in text
    assert [name for name in RULES if name in text] == []


def test_a_letter_has_one_meaning():
    units = {}
    for line in lines(blocks_of(three_radios(rules=EVERY_RULE))):
        units.setdefault(plain(line.symbol), set()).add(line.unit)
        assert "d" not in plain(line.formula).split() or line.label.startswith("EIRP from")
    assert [letter for letter, own in units.items() if len(own) > 1] == ["Sum"]


def test_the_labs_comparison_clears_the_unchecked_note_of_a_stored_run():
    document = fob(rules=["rss102-6"])
    assert "not verified against" in prose(blocks_of(document))
    assert "not verified against" not in prose(blocks_of(document, compared=["rss102-6-table-11"]))


def test_the_first_page_of_a_test_report_claims_only_what_was_tested():
    blocks = blocks_of(fob(), emission_report.contents)
    assert blocks[0].text.endswith("on the fundamental. Not judged: spurious emissions and timing.")
    untested = [row[0] for row in rows(blocks, "Rule") if row[-1] == "Not tested"]
    assert untested == ["Spurious emissions", "Timing", "Bandwidth"]
    assert "C63.10" not in str(blocks)  # nobody said how the declared level was measured


def test_a_conclusion_names_the_transmitter_that_it_leaves_out():
    remote = {"name": "Remote", "frequency_mhz": 315, "field_dbuv_m": 60, "rules": ["fcc-15.231"]}
    radios = [remote, {"name": "BLE", "frequency_mhz": 2480, "conducted_dbm": 0}]
    document = judged(separation_mm=5, transmitter=radios)
    exposure, emission = (
        blocks_of(document, part.contents)[0].text for part in (exhibit, emission_report)
    )
    assert re.search(r"the transmitter BLE is exempt.* Not covered: Remote\.$", exposure)
    assert re.search(r"the transmitter Remote meets.* Not covered: BLE\.$", emission)
    both = "No RF exposure rule was applied to Remote. No emission rule was applied to BLE."
    assert document["conclusion"].endswith(both)
    assert blocks_of(document, whole)[0].text.endswith(both)


def test_a_conclusion_counts_the_transmitters_left_out_when_they_are_many():
    remote = {"name": "Remote", "frequency_mhz": 315, "field_dbuv_m": 60}
    modes = [{"name": f"BLE {n}", "frequency_mhz": 2480, "conducted_dbm": 0} for n in range(6)]
    radios = [{**remote, "rules": ["kdb447498-v06", "fcc-15.231"]}, *modes]
    conclusion = judged(separation_mm=5, transmitter=radios)["conclusion"]
    assert conclusion.endswith("timing. No emission rule was applied to 6 of the 7 transmitters.")


def test_declared_figures_are_called_so_and_keep_their_digits():
    spur = {"frequency_mhz": 406, "peak_dbuv_m": 40}
    document = fob(emissions=[spur], transmission_s=0.4, bandwidth_20db_khz=48.5)
    blocks = blocks_of(document, emission_report.contents)
    assert "run: the fundamental's level, the spurious emissions, the timing." in prose(blocks)
    summary = str(rows(blocks, "Rule"))
    assert "'48.5'" in summary
    assert "Peak, for the quasi-peak, at 406 MHz" in summary


@pytest.mark.parametrize(
    ("key", "value", "rule", "name"),
    [
        ("bandwidth_20db_khz", 48.5, "fcc-15.231", "the bandwidth"),
        ("bandwidth_99_khz", 48.5, "rss210", "the bandwidth"),
        ("pulse_duty_cycle", 0.1, "fcc-15.231", "the pulse duty cycle"),
    ],
)
def test_a_declared_figure_beside_a_measured_peak_is_called_so(key, value, rule, name):
    def text(**seen):
        measurement = Measurement(peak_dbuv_m=90, distance_m=3, readings=(), **seen)
        radio = {"name": "Fob", "frequency_mhz": 433.92, key: value}
        document = judged({"Fob": measurement}, rules=[rule], transmitter=[radio])
        return prose(blocks_of(document, emission_report.contents))

    assert f"Fob: declared, and not measured in this run: {name}." in text()
    assert "Fob: declared" not in text(**{key: value})


@pytest.mark.parametrize("contents", [emission_report.contents, whole])
@pytest.mark.parametrize(
    ("scan", "used"),
    [
        ({}, ["bilog"]),
        ({"spurious_range_mhz": [30, 4339.2]}, ["bilog", "horn"]),
        ({"spurious_range_mhz": [30, 4339.2], "untested_mhz": [[1000, 4339.2]]}, ["bilog"]),
    ],
)
def test_only_the_receive_paths_that_were_used_are_listed(contents, scan, used):
    document, _ = measured()
    document["transmitters"][0]["measurement"] |= scan
    document["bench"]["paths"] = [
        {"name": name, "range_mhz": ends, "distance_m": 3, "table_height_cm": 80}
        for name, ends in (("bilog", [30, 1300]), ("horn", [400, 18000]))
    ]
    assert [row[0] for row in rows(blocks_of(document, contents), "Receive path")] == used


def test_a_sum_shows_where_its_reference_levels_come_from():
    values = {plain(line.symbol): line.value for line in lines(blocks_of(router()))}
    assert (values["S_1"], values["S_2"]) == ("5.404", "5.469")  # 0.02619 × f^0.6834


def test_with_no_separation_the_table_gives_each_compliance_distance():
    blocks = blocks_of(router(["fcc-mpe"], None))
    assert rows(blocks, "Transmitter")[1][-2] == "4.471"  # √(251.2 mW / 4π)
    assert prose(blocks).count("does not apply") == 2  # the worst row, and the sum


def test_a_derived_run_keeps_its_date_of_test_and_lists_its_changes():
    document = measured()[0] | {
        "started": "2027-03-01T09:00:00+00:00",
        "measurement_ended": "2026-12-21T17:00:00+00:00",
        "derived_from": {"run_id": "earlier", "hash": "abc"},
        "changes": [{"key": "device.fcc_id", "before": None, "after": "2ABCD-X"}],
    }
    blocks = blocks_of(document, emission_report.contents)
    assert "('Date of test', '2026-12-21')" in str(blocks)
    assert rows(blocks, "Before") == [["FCC ID", "–", "2ABCD-X"]]


def test_a_test_report_with_every_test(tmp_path):
    document, plots = with_every_test()
    first, *others = pages(write(tmp_path, document, plots=plots, which="test-report"))
    assert "55.43 53.98 dBµV/m −1.45 Fail" in first  # 65 − 9.57
    assert "Fail: 47 CFR 15.231 (spurious emissions); RSS-210 Issue 11 (spurious" in first
    for words in ("ANSI C63.10-2020", "Tested by", "Reviewed by", "Approved by"):
        assert words in first
    for words in (
        "71.00 + 25.00 + 5.00 − 36.00 = 65.00",
        "406.00 R 47.00 – – – – – 44.00 46.02 2.02 QP Pass",
        "spurious emissions from 4000 to 4339.2 MHz",
        "Prescan, vertical",
        "The carrier in zero span",
    ):
        assert words in " ".join(others)


def test_the_limit_line_dips_in_a_restricted_band():
    line = EMISSION_RULES["fcc-15.231"].limit_line(433.92, 350, 450)
    assert [mhz for mhz, _ in line] == [350, 399.9, 399.9, 410, 410, 450]
    assert [round(db, 2) for _, db in line[::2]] == [60.83, 46.02, 60.83]


def test_photographs_conditions_and_names_are_printed(tmp_path):
    Image.new("RGB", (40, 30)).save(tmp_path / "setup.jpg")
    document = fob() | {"run": str(tmp_path), "photos": [{"file": "setup.jpg", "caption": "Rig"}]}
    document["report"] = {"temperature_c": 22.5, "humidity_percent": 41, "reviewed_by": "B. R."}
    assert any(isinstance(b, Photograph) for b in blocks_of(document, emission_report.contents))
    for kind in ("pdf", "docx"):
        text = text_of(write(tmp_path, document, kind, which="test-report"))
        assert all(words in text for words in ("Figure 1. Rig", "22.5 °C", "41 %", "B. R."))


def test_known_powers_have_no_test_report(tmp_path):
    with pytest.raises(InputError, match="has no test report"):
        write(tmp_path, router(), which="test-report")


@pytest.mark.parametrize(
    ("rule", "declared", "origin"),
    [
        ("kdb447498-v06", {"conducted_dbm": 0}, "declared"),
        ("kdb447498-v06", {"eirp_dbm": 0}, "declared"),
        ("kdb447498-v06", {"conducted_dbm": -20, "eirp_dbm": -20}, "measured"),
        ("fcc-mpe", {"conducted_dbm": 0}, "measured"),  # it compares the EIRP
    ],
)
def test_a_level_is_called_measured_only_if_that_is_what_is_compared(rule, declared, origin):
    seen = Measurement(peak_dbuv_m=80, distance_m=3, readings=())  # an EIRP of −15.23 dBm
    buttons = [{"name": "Lock", "measure": True, **declared}, {"name": "Open", "conducted_dbm": 1}]
    keys = {"frequency_mhz": 433.92, "separation_mm": 200 if rule == "fcc-mpe" else 5}
    blocks = blocks_of(judged({"Lock": seen}, rules=[rule], transmitter=buttons, **keys))
    assert ("measured" in rows(blocks, "Transmitter")[0]) == (origin == "measured")


def test_the_report_tells_the_two_limits_of_one_section_apart():
    document = fob(rules=["fcc-15.231", "fcc-15.231e"], field_dbuv_m=88)  # an average of 78.4
    blocks = blocks_of(document, emission_report.contents)
    assert "Fail: 47 CFR 15.231(e) (the fundamental)." in prose(blocks)
    assert "Limits and result: 47 CFR 15.231(e)" in str(blocks)
