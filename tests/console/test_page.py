"""The page in a real browser, as an operator uses it."""

import re
import tomllib
import zipfile

import pypdfium2
import pytest

import threemeter
from tests.console.consoles import console_on, plan_of, simulated_chamber_file, until
from threemeter_config import DEMO_PLAN
from threemeter_sims import simulated_chamber

SCREENS = ("bench", "plan", "run", "result", "history", "calculator")
AWKWARD = '<img src=x onerror="boom()"> & </script> Größe "µ" \\n'


def go(page, screen):
    page.click(f'nav a[href="#{screen}"]')


def plan_field(page, key):
    return page.locator(f'#plan-form [data-where="{key}"]')


def type_in(page, key, text):
    plan_field(page, key).locator("input").fill(text)


def confirm(page, expect, text):
    expect(page.locator("#prompt-text:visible")).to_contain_text(text)
    page.keyboard.press("Enter")


def downloaded(page, button, path):
    with page.expect_download() as download:
        page.get_by_role("button", name=button).click()
    download.value.save_as(path)
    return path


def test_three_orientations_from_the_form_to_the_exhibits(tmp_path, visit, expect):
    with console_on(tmp_path / "runs", first_plan=DEMO_PLAN) as console:
        page = visit(console)
        expect(page.locator("#bench-summary")).to_contain_text("Ready")
        expect(page.locator("#bench-instruments")).to_contain_text("N9020A")
        expect(page.locator("#bench-calibration")).to_contain_text("SIM-ANT-1")
        expect(page.locator("#bench-curves .curve")).to_have_count(2)
        go(page, "plan")
        type_in(page, "measurement.orientations", "X, Y, Z")
        page.click("#start")
        confirm(page, expect, "Turn the device to X")

        expect(page.locator("#prompt-text:visible")).to_contain_text("to Y")
        page.reload()
        expect(page.locator("#run-readings tbody tr")).to_have_count(2)
        expect(page.locator("#polar .curve")).to_have_count(2)
        expect(page.locator("#height-scan .curve")).to_have_count(2)
        expect(page.locator("#trace .curve")).to_have_count(1)
        expect(page.locator("#time-left")).to_contain_text(re.compile(r"\d:\d\d|nearly done"))
        # The simulated fob gives 86.83 dBµV/m; 15.231's limits at 433.92 MHz are 80.83 and 100.83.
        best = page.locator("#best").inner_text()
        assert float(best.split()[0]) == pytest.approx(86.83, abs=0.3)
        assert "limit 80.83 dBµV/m" in best and "limit 100.83 dBµV/m" in best
        expect(page.locator(".gauge").first).to_contain_text("fcc-15.231, average")

        second = visit(console, "plan")
        expect(second.locator("#start")).to_be_disabled()
        expect(second.locator("#waiting")).to_be_visible()
        plan_field(second, "device.name").locator("input").press("Enter")
        go(second, "run")
        expect(second.locator("#prompt-text:visible")).to_contain_text("to Y")
        second.close()
        confirm(page, expect, "to Y")
        confirm(page, expect, "to Z")

        expect(page.locator("#result-body")).to_contain_text("SIMULATED: Every rule is met")
        assert page.locator(".finding .badge").all_inner_texts() == ["✓ Exempt"] * 2 + ["✓ Pass"]
        page.locator(".finding summary").first.press("Enter")
        expect(page.locator(".finding").first.get_by_text("22.7712 mW")).to_be_visible()
        pdf = pypdfium2.PdfDocument(downloaded(page, "PDF", tmp_path / "exhibit.pdf"))
        text = " ".join(sheet.get_textpage().get_text_range() for sheet in pdf)
        assert "Key fob" in text and "SIMULATED" in text
        for button, part in (("Word", "word/document.xml"), ("Spreadsheet", "xl/workbook.xml")):
            with zipfile.ZipFile(downloaded(page, button, tmp_path / button)) as archive:
                assert part in archive.namelist()

        for screen in SCREENS:
            go(page, screen)
            expect(page.locator(f"#{screen}-screen")).to_be_visible()
            expect(page.locator("#simulated")).to_be_in_viewport(ratio=1)
            expect(page.locator("#stop")).to_be_in_viewport(ratio=1)
            spill = "m => [m.scrollWidth - m.clientWidth, m.scrollHeight - m.clientHeight]"
            assert page.locator("main").evaluate(spill) == [0, 0]


def test_stop_halts_the_motors(tmp_path, visit, expect):
    with simulated_chamber() as sim:
        chamber = tmp_path / "chamber.toml"
        chamber.write_text(sim.chamber_toml(), encoding="utf-8")
        with console_on(tmp_path / "runs", chamber) as console:
            page = visit(console, "run")
            expect(page.locator("#simulated")).to_be_visible()  # from *IDN?, not from the file
            console.call("measure", plan=plan_of("flat"))
            expect(page.locator("#polar .dots")).to_have_count(1)
            until(sim.truth.motors_running)
            page.click("#stop")
            expect(page.locator("#run-end")).to_contain_text("Stopped: no verdict")
            assert not sim.truth.motors_running()
            assert sim.truth.position()[0] < 300  # short of the turn that it had begun
            assert sim.truth.violations() == []


def test_a_run_stopped_at_a_prompt_is_resumed_and_compared(console, visit, expect):
    other = threemeter.measure(DEMO_PLAN, DEMO_PLAN.with_name("demo-chamber.toml"), console.out)
    console.call("measure", plan=plan_of("X", "Y"))
    page = visit(console)
    confirm(page, expect, "to X")
    expect(page.locator("#prompt-text:visible")).to_contain_text("to Y")
    page.keyboard.press("Escape")
    expect(page.locator("#run-end")).to_contain_text("Stopped: no verdict")

    go(page, "history")
    expect(page.locator("#runs tbody tr")).to_have_count(2)
    page.fill("#search", "broken")
    expect(page.locator("#runs tbody tr")).to_have_count(1)
    page.locator("#runs").get_by_role("button", name="Resume").click()
    confirm(page, expect, "to X")
    confirm(page, expect, "to Y")
    expect(page.locator("#result-body")).to_contain_text("Every rule is met")

    go(page, "history")
    page.fill("#search", "")
    expect(page.locator("#runs input")).to_have_count(2)
    for box in page.locator("#runs input").all():
        box.check()
    expect(page.locator("#comparison .plot .curve")).to_have_count(4)
    expect(page.locator("#comparison")).to_contain_text(other.to_dict()["run_id"])


def test_an_instrument_fault_gives_its_cause_and_no_verdict(tmp_path, visit, expect):
    stall = {"kind": "stall", "instrument": "turntable", "persistent": True}
    with console_on(tmp_path / "runs", simulated_chamber_file(tmp_path, faults=[stall])) as console:
        page = visit(console, "run")
        console.call("measure", plan=plan_of("flat"))
        expect(page.locator("#run-end")).to_contain_text(re.compile("Fault.*turntable.*To fix"))
        expect(page.locator(".gauge")).to_have_count(0)
        go(page, "result")
        expect(page.locator("#no-result")).to_be_visible()


def test_a_question_can_be_declined(tmp_path, visit, expect):
    chamber = simulated_chamber_file(tmp_path, device={"silent": True})
    with console_on(tmp_path / "runs", chamber) as console:
        page = visit(console, "run")
        console.call("measure", plan=plan_of("flat"))
        expect(page.locator("#prompt-text:visible")).to_have_text("Repeat this step?")
        page.keyboard.press("Tab")
        page.keyboard.press("Enter")
        expect(page.locator("#run-end")).to_contain_text("Fault: no verdict")


def test_faults_show_beside_their_fields_and_nothing_starts(console, visit, expect):
    page = visit(console, "plan")
    type_in(page, "transmitter[1].frequency_mhz", "433,92")
    type_in(page, "transmitter[1].duty_cycle", "10")
    type_in(page, "measurement.orientations", "X, X")
    page.click("#start")
    for key, words in {
        "transmitter[1].frequency_mhz": "433,92",
        "transmitter[1].separation_mm": "Missing",
        "transmitter[1].duty_cycle": "10 % is 0.1",
        "measurement.orientations": "a name of its own",
    }.items():
        expect(plan_field(page, key).locator(".fault")).to_contain_text(words)
    page.reload()
    expect(plan_field(page, "transmitter[1].duty_cycle").locator("input")).to_have_value("10")

    type_in(page, "transmitter[1].frequency_mhz", "100")  # below the antenna's table
    type_in(page, "transmitter[1].separation_mm", "5")
    type_in(page, "transmitter[1].duty_cycle", "")
    type_in(page, "measurement.orientations", "")
    page.click("#start")
    expect(page.locator("#plan-error")).to_contain_text("not 100 MHz")
    assert console.state()["run"] is None
    assert not (console.out / "plans").exists()


def test_a_plan_file_is_opened_edited_and_saved(console, visit, expect):
    page = visit(console, "plan")
    expect(page.locator("#plan-form input").first).to_be_visible()
    page.set_input_files("#plan-file", DEMO_PLAN)
    expect(page.locator("#plan-form")).to_contain_text('antenna = "Printed trace"')
    type_in(page, "transmitter[1].separation_mm", "12")
    page.uncheck('[value="rss102-5"]')
    page.click("#save-plan")
    expect(page.locator("#earlier")).to_contain_text("key-fob-plan.toml")
    saved = tomllib.loads((console.out / "plans/key-fob-plan.toml").read_text(encoding="utf-8"))
    assert saved["transmitter"][0]["separation_mm"] == 12
    assert saved["transmitter"][0]["rules"] == ["kdb447498-v06", "fcc-15.231"]
    assert saved["transmitter"][0]["antenna"] == "Printed trace"

    type_in(page, "transmitter[1].separation_mm", "99")
    page.click("#open-earlier")
    expect(plan_field(page, "transmitter[1].separation_mm").locator("input")).to_have_value("12")


def test_awkward_text_stays_text(tmp_path, visit, expect):
    with console_on(tmp_path / "runs", simulated_chamber_file(tmp_path, AWKWARD)) as console:
        page = visit(console, "plan")
        type_in(page, "device.name", AWKWARD)
        type_in(page, "transmitter[1].name", AWKWARD)
        type_in(page, "transmitter[1].separation_mm", "5")
        type_in(page, "measurement.orientations", AWKWARD)
        page.click("#start")
        expect(page.locator("#result-name")).to_contain_text(AWKWARD)
        places = {"bench": "#bench-items", "run": "#run-readings", "history": "#runs"}
        for screen, place in {**places, "result": "#result-body"}.items():
            go(page, screen)
            expect(page.locator(place)).to_contain_text(AWKWARD)
        expect(page.locator("#chamber")).to_have_text(AWKWARD)
        expect(page.locator("main img")).to_have_count(0)


def test_the_calculator_follows_the_typing(console, visit, expect):
    page = visit(console, "calculator")
    form, rows = page.locator("#calculator-form"), page.locator("#calculator-result tbody tr")
    expect(rows).to_have_count(8)
    exclusion = rows.filter(has_text="FCC SAR test exclusion")
    form.locator("[name=field_dbuv_m]").fill("")
    # The threshold at 5 mm is 3 × 5 / √0.43392 = 22.771 mW.
    for power_mw, words in (("10", "Exempt3.57 dB"), ("100", "Evaluation required-6.43 dB")):
        form.locator("[name=conducted_mw]").fill(power_mw)
        expect(exclusion).to_contain_text(words)
    expect(exclusion).to_contain_text("it would pass up to")
    form.locator("[name=conducted_mw]").fill("100 mW")
    expect(form.locator('[data-where="conducted_mw"] .fault')).to_contain_text("100 mW")
    expect(rows).to_have_count(0)


def test_a_check_moves_only_with_consent(console, visit, expect):
    page = visit(console, "bench")
    expect(page.locator("#bench-items")).to_contain_text("Nothing moves without consent")
    page.click("#check-moving")
    confirm(page, expect, "may they move?")
    expect(page.locator("#bench-items")).to_contain_text("and back to")


def test_a_page_says_when_it_has_lost_its_server(tmp_path, visit, expect):
    with console_on(tmp_path / "runs") as console:
        page = visit(console)
        expect(page.locator("#bench-summary")).to_contain_text("Ready")
        expect(page.locator("#lost")).to_be_hidden()
    expect(page.locator("#lost")).to_be_visible()
