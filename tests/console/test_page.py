"""The page in a real browser, as an operator uses it."""

import io
import re
import threading
import tomllib
from pathlib import Path

import numpy as np
import pypdfium2
import pytest
from PIL import Image

from tests.console.consoles import (
    PATIENCE_S,
    console_in,
    console_on,
    plan_of,
    simulated_chamber_file,
    until,
)
from threemeter.events import Listed, Prescanned
from threemeter_config import DEMO_CHAMBER
from threemeter_sims import simulated_chamber

SCREENS = ("chamber", "lab", "bench", "plan", "run", "result", "history", "calculator")
AWKWARD = '<img src=x onerror="boom()"> & </script> Größe "µ" \\n'
_TABS_TO = """selector => {
    const all = [...document.querySelectorAll("a, button, input, select, textarea, summary")];
    const at = (node) => all.filter((one) => one.checkVisibility()).indexOf(node);
    return at(document.querySelector(selector)) - at(document.activeElement);
}"""


def go(page, screen):
    page.click(f'nav a[href="#{screen}"]')


def field(page, key):
    return page.locator(f'[id="{key}"]')


def fault(page, key):
    return page.locator(f'[id="{key}:fault"]')


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def give(page, key, name, content):
    file = {"name": name, "mimeType": "application/octet-stream", "buffer": content}
    field(page, f"{key}:file").set_input_files(file)


def reply(page, expect, text, key="Enter"):
    expect(page.locator("#prompt-text:visible")).to_contain_text(text)
    page.keyboard.press(key)


def keys_in(path):
    return tomllib.loads(path.read_text(encoding="utf-8"))


class Keyboard:
    """Reaches every control with Tab, and never clicks."""

    def __init__(self, page):
        self.page = page

    def reach(self, selector):
        self.page.locator(f"{selector}:not(:disabled)").wait_for()
        for _ in range(20):
            if not (count := self.page.evaluate(_TABS_TO, selector)):
                return
            for _ in range(abs(count)):
                self.page.keyboard.press("Tab" if count > 0 else "Shift+Tab")
        pytest.fail(f"Tab does not reach {selector}")

    def enter(self, selector):
        self.reach(selector)
        self.page.keyboard.press("Enter")

    def type(self, key, text):
        self.reach(f'[id="{key}"]')
        self.page.keyboard.insert_text(text)

    def download(self):
        with self.page.expect_download() as download:
            self.enter('[data-format="pdf"]')
        with pypdfium2.PdfDocument(Path(download.value.path()).read_bytes()) as pdf:
            texts = [sheet.get_textpage().get_text_range() for sheet in pdf]
        return len(texts), " ".join(" ".join(texts).split())


@pytest.mark.usefixtures("no_exhibit")  # of the first run; the documents are the amended run's
@pytest.mark.slow
def test_the_whole_day_by_keyboard_from_an_empty_folder(tmp_path, visit, expect):
    with console_in(tmp_path) as console:
        page = visit(console)
        keyboard = Keyboard(page)
        keyboard.enter("#chamber-result button")
        expect(page.locator("#bench-summary")).to_contain_text("Ready")
        expect(page.locator("#bench-calibration")).to_contain_text("SIM-ANT-1")
        keyboard.enter('nav a[href="#lab"]')
        keyboard.type("lab:name", "Northern Test House")
        keyboard.enter("#save-lab")
        expect(page.locator("#lab-status")).to_have_text(re.compile("· +saved"))

        keyboard.enter('nav a[href="#plan"]')
        keyboard.type("plan:device.name", "Gate fob")
        keyboard.type("plan:device.serial", "S-017")
        keyboard.type("plan:transmitter[1].separation_mm", "5 mm")
        keyboard.type("plan:measurement.orientations", "X, Y")
        keyboard.enter('[id="plan:measurement:more"]')
        keyboard.type("plan:measurement.azimuths_deg", "0, 140")
        keyboard.type("plan:measurement.heights_cm", "240")
        expect(page.locator("#plan-result")).to_contain_text(re.compile(r"about \d+ min3 tasks"))
        keyboard.enter("#start")
        reply(page, expect, "may they move?")  # Enter is no consent
        assert console.prompt()["question"] and not list(console.out.glob("*/run.json"))
        reply(page, expect, "may they move?", "y")
        for words in ("Fit the bilog", "device off", "device on", "to X"):
            reply(page, expect, words)
        expect(page.locator("#prompt-text:visible")).to_contain_text("to Y")
        page.reload()
        expect(page.locator("#tasks li")).to_have_text([re.compile(sign) for sign in "✓✓▶"])
        expect(page.locator("#run-readings tbody tr")).to_have_count(2)
        # The simulated fob gives 86.83 dBµV/m; 15.231's limits at 433.92 MHz are 80.83 and 100.83.
        best = page.locator("#best").inner_text()
        assert float(best.split()[0]) == pytest.approx(86.83, abs=0.3)
        assert "limit 80.83 dBµV/m" in best and "limit 100.83 dBµV/m" in best
        reply(page, expect, "to Y")
        expect(page.locator("#result-body")).to_contain_text("SIMULATED: Every rule is met")
        assert (
            page.locator(".finding .badge").all_inner_texts() == ["✓ Exempt"] * 2 + ["✓ Pass"] * 2
        )

        keyboard.enter("#amend")
        keyboard.type("amend:report.temperature_c", "22,5")
        keyboard.type("amend:report.tested_by", "Tester T")
        keyboard.type("amend:report.reviewed_by", "Reviewer R")
        keyboard.enter('[id="amend:photo:add"]')
        Image.new("RGB", (80, 60), "teal").save(photo := io.BytesIO(), "JPEG")
        with page.expect_file_chooser() as chooser:
            keyboard.enter('[id="amend:photo[1].file:file:button"]')
        chooser.value.set_files({"name": "a.jpg", "mimeType": "x/y", "buffer": photo.getvalue()})
        expect(field(page, "amend:photo[1].file")).to_have_value("files/a.jpg")
        keyboard.type("amend:photo[1].caption", "On the table")
        keyboard.type("amend:device.fcc_id", "2ABCD-FOB")
        keyboard.enter("#make-amended")
        expect(page.locator("#result-name")).to_contain_text("2ABCD-FOB")
        for document, more in (("exhibit", ()), ("test-report", ("On the table", "22.5"))):
            keyboard.enter(f'[data-document="{document}"]')
            pages, text = keyboard.download()
            for words in ("Northern Test House", "2ABCD-FOB", "Tester T", "Reviewer R", *more):
                assert words in text
            expect(page.locator("#pages img")).to_have_count(pages)
            assert page.locator("#pages img").first.evaluate("page => page.naturalWidth") > 1000

        keyboard.enter("#redo")
        reply(page, expect, "may they move?", "n")
        expect(page.locator("#run-end")).to_contain_text("Stopped")
        keyboard.enter('nav a[href="#history"]')
        rows = [re.compile(f"S-017.*Exempt.*Pass.*{words}") for words in ("derives", "corrected")]
        expect(page.locator("#runs tbody tr")).to_have_text(rows)
        for box in page.locator("#runs input").all():
            box.press("Space")
        expect(page.locator("#comparison .plot .curve")).to_have_count(4)

        for screen in SCREENS:
            keyboard.enter(f'nav a[href="#{screen}"]')
            expect(page.locator(f"#{screen}-screen")).to_be_visible()
            expect(page.locator("#simulated")).to_be_in_viewport(ratio=1)
            expect(page.locator("#stop")).to_be_in_viewport(ratio=1)
            spill = "m => [m.scrollWidth - m.clientWidth, m.scrollHeight - m.clientHeight]"
            assert page.locator("main").evaluate(spill) == [0, 0]


@pytest.mark.slow
def test_a_chamber_is_set_up_and_stop_halts_its_motors(tmp_path, visit, expect):
    with simulated_chamber() as sim, console_in(tmp_path) as console:
        page = visit(console)
        field(page, "chamber:analyzer.resource").fill(sim.analyzer_resource)
        page.click("#test-analyzer")
        expect(page.locator('[data-slot="analyzer"]')).to_contain_text("N9020A")
        for role, axis in (("turntable", sim.turntable), ("mast", sim.mast)):
            field(page, f"chamber:{role}.driver").select_option(axis.driver)
            field(page, f"chamber:{role}.resource").fill(axis.resource)
            field(page, f"chamber:{role}.axis").fill(axis.axis)
        page.click("#test-mast")
        expect(page.locator('[data-slot="mast"]')).to_contain_text("Answers")
        field(page, "chamber:mast.limits_cm:2").fill("3 m")
        field(page, "chamber:analyzer.calibration_due").fill("31.03.2099")
        antenna = DEMO_CHAMBER.with_name("antenna.csv").read_bytes()
        give(page, "chamber:correction[1].file", "antenna.csv", antenna)
        expect(page.locator(".correction .curve")).to_have_count(1)
        drop = """place => {
            const dataTransfer = new DataTransfer();
            dataTransfer.items.add(new File(["MHz,dB\\n30,-1\\n500,-2\\n1000,-3\\n"], "cable.csv"));
            place.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
        }"""
        page.locator('[data-where="correction[2]"]').evaluate(drop)
        expect(page.locator(".question")).to_contain_text("really a gain")
        press(page, "reversed")
        expect(page.locator(".correction .curve")).to_have_count(2)
        press(page, "Save and check")
        expect(page.locator("#bench-summary")).to_contain_text("Ready")
        saved = keys_in(tmp_path / "chamber.toml")
        assert saved["mast"]["limits_cm"] == [100, 300]
        assert saved["analyzer"]["calibration_due"].isoformat() == "2099-03-31"
        cable = {"kind": "cable-loss", "file": "files/cable.csv", "sign": "reversed"}
        assert saved["correction"][1] == cable

        page.click("#check-moving")
        reply(page, expect, "may they move?", "n")
        expect(page.locator("#bench-items")).to_contain_text("Nothing moves without consent")
        console.idle()
        console.call("measure", plan=plan_of("flat"))
        go(page, "run")
        until(sim.truth.motors_running)
        page.click("#stop")
        expect(page.locator("#run-end")).to_contain_text("Stopped: no verdict")
        assert not sim.truth.motors_running()
        assert sim.truth.violations() == []

        go(page, "chamber")  # what was said of one file does not hold for the next
        give(page, "chamber:correction[2].file", "new.csv", b"MHz,dB\n30,1\n1000,3\n")
        expect(field(page, "chamber:correction[2].file")).to_have_value("files/new.csv")
        expect(field(page, "chamber:correction[2].sign")).to_have_count(0)


@pytest.mark.slow
def test_prompts_and_the_prescan_on_the_run_screen(tmp_path, visit, expect, mocker):
    answers, go_on = [], threading.Event()

    def scripted(plan, chamber, out, hooks, *_):
        answers.extend(hooks.ask(text) for text in ("Turn the device to X.", "Press it once."))
        hooks.listen(Listed(((AWKWARD, True), ("Spurious emissions", False)), 90))
        mhz = np.linspace(30, 1000, 4001)
        for polarization, suspects in (("horizontal", ()), ("vertical", ((867.84, 3.21),))):
            levels = np.where(abs(mhz - 867.84) < 0.2, 57.6, 20.0)
            prescan = {"frequencies_mhz": mhz, "levels_dbuv_m": levels, "suspects": suspects}
            limits = np.full(4001, 60.8)
            hooks.listen(
                Prescanned(path="bilog", polarization=polarization, limits_dbuv_m=limits, **prescan)
            )
            go_on.wait(PATIENCE_S)
        hooks.ask("Repeat this step?")

    mocker.patch("threemeter.console.runner.measure_plan", scripted)
    with console_on(tmp_path / "runs", simulated_chamber_file(tmp_path, AWKWARD)) as console:
        console.call("measure", plan=plan_of("X", "Y"))
        page = visit(console, "plan")
        expect(page.locator("#start")).to_be_disabled()
        field(page, "plan:device.name").press("Enter")  # on another screen it answers nothing
        go(page, "run")
        expect(page.locator("#prompt-picture")).to_be_visible()
        go(page, "run")  # which leaves the focus on the tab
        page.keyboard.press("Enter")
        page.keyboard.press("Enter")
        expect(page.locator("#prompt-text:visible")).to_have_text("Press it once.")
        page.keyboard.press("Enter")
        expect(page.locator("#prescan .curve")).to_have_count(2)
        expect(page.locator("#time-left")).to_contain_text("1:")
        go_on.set()
        expect(page.locator("#prescan .curve")).to_have_count(3)
        expect(page.locator("#prescan .maximum")).to_have_count(1)
        expect(page.locator("#suspects td")).to_have_text(["867.84", "3.2"])
        expect(page.locator("#tasks")).to_contain_text(AWKWARD)
        expect(page.locator("#chamber")).to_have_text(AWKWARD)
        reply(page, expect, "Repeat this step?", "Escape")
        expect(page.locator("#run-end")).to_contain_text("Stopped: no verdict")
        assert answers == [True, True]
    expect(page.locator("#lost")).to_be_visible()


@pytest.mark.usefixtures("no_exhibit")
@pytest.mark.slow
def test_a_broken_run_gives_its_cause_and_is_resumed_with_consent(tmp_path, visit, expect):
    stall = {"kind": "stall", "instrument": "turntable", "persistent": True}
    with console_on(tmp_path / "runs", simulated_chamber_file(tmp_path, faults=[stall])) as console:
        page = visit(console, "run")
        console.call("measure", plan=plan_of("flat"))
        expect(page.locator("#run-end")).to_contain_text(re.compile("Fault.*turntable.*To fix"))
        expect(page.locator(".gauge")).to_have_count(0)
        go(page, "result")
        expect(page.locator("#no-result")).to_be_visible()
        simulated_chamber_file(tmp_path)
        go(page, "history")
        page.fill("#search", "broken")
        press(page, "Resume")
        reply(page, expect, "may they move?", "y")
        expect(page.locator("#result-body")).to_contain_text("Every rule is met")


@pytest.mark.slow
def test_channels_a_table_and_faults_in_the_plan(console, visit, expect):
    page = visit(console, "plan")
    field(page, "plan:device.name").fill(AWKWARD)
    field(page, "plan:transmitter[1].tune_up_db").fill("high")
    field(page, "plan:measurement.orientations").fill("X, X")
    page.click("#start")
    for key, words in {
        "transmitter[1].separation_mm": "Missing",
        "transmitter[1].tune_up_db": "high",
        "measurement.orientations": "a name of its own",
    }.items():
        expect(fault(page, f"plan:{key}")).to_contain_text(words)
    expect(page.locator("#plan-error")).to_contain_text("not started")
    page.reload()
    expect(field(page, "plan:transmitter[1].tune_up_db")).to_have_value("high")
    assert console.state()["run"] is None
    assert not (console.out / "plans").exists()

    field(page, "plan:measurement.orientations").fill("")
    field(page, "plan:transmitter[1].tune_up_db").fill("±1")
    field(page, "plan:transmitter[1].separation_mm").fill("0.5 cm")
    field(page, "plan:transmitter[1].frequency_mhz").fill("433.05, 433,92, 434.79")
    page.keyboard.press("Tab")
    expect(field(page, "plan:transmitter[2].frequency_mhz")).to_have_value("433,92")
    table = b"Radio,Frequency (MHz),Ausgang (dBm),Distance (mm)\nBLE,2402-2480,2,5\n"
    give(page, "plan:table", "<b>modes.csv", table)
    page.get_by_label("Meaning of Ausgang (dBm)").select_option("conducted_dbm")
    expect(page.get_by_label("Meaning of Distance (mm)")).to_contain_text("separation_mm")
    expect(page.locator("#plan-result")).to_contain_text(
        re.compile("434.79 MHzmeasured.*fcc-15.231, rss210BLEdeclared.*rss102-6(?!,)")
    )
    page.click("#save-plan")
    expect(page.locator("#plan-status")).to_have_text(re.compile("· +saved"))
    saved = keys_in(next(console.out.glob("plans/*.toml")))
    assert [one["frequency_mhz"] for one in saved["transmitter"]] == [433.05, 433.92, 434.79]
    assert saved["transmitter"][2]["separation_mm"] == 5
    assert saved["measurement"] == {"ambient": True}
    assert (saved["device"]["name"], saved["table"]) == (AWKWARD, "files/_b_modes.csv")


@pytest.mark.slow
def test_a_change_outside_is_noticed_and_no_draft_is_lost(tmp_path, visit, expect):
    file = simulated_chamber_file(tmp_path)

    def change(old, new):
        file.write_text(file.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")

    with console_in(tmp_path) as console:
        page = visit(console, "chamber")
        expect(field(page, "chamber:name")).to_have_value("Chamber 1")
        change('"Chamber 1"', '"Chamber 2"  # the small one')
        expect(field(page, "chamber:name")).to_have_value("Chamber 2")
        expect(page.locator("#chamber")).to_have_text("Chamber 2")
        field(page, "chamber:correction[1].serial").fill("A-1")
        press(page, "Discard changes")
        press(page, "Undo")
        until(lambda: console.draft("chamber")["values"]["correction"][0].get("serial"))
        page.close()
    change("2.3", "2.4")
    with console_in(tmp_path) as console:
        page = visit(console, "chamber")
        expect(field(page, "chamber:correction[1].serial")).to_have_value("A-1")
        press(page, "Keep both")
        expect(field(page, "chamber:correction[2].value_db")).to_have_value("2.4")
        page.click("#save-chamber")
        expect(page.locator("#chamber-status")).to_have_text(re.compile("· +saved"))
    antenna, cable = keys_in(file)["correction"]
    assert (antenna["serial"], cable["value_db"]) == ("A-1", 2.4)
    assert "# the small one" in file.read_text(encoding="utf-8")


def test_the_calculator_follows_the_typing_and_saves_a_run(tmp_path, visit, expect):
    with console_in(tmp_path) as console:
        page = visit(console, "calculator")
        rows = page.locator("#calculator-result tbody tr")
        exclusion = rows.filter(has_text="FCC SAR test exclusion")
        field(page, "calculator:field_dbuv_m").fill("")
        field(page, "calculator:conducted_mw").fill("10 apples")
        expect(fault(page, "calculator:conducted_mw")).to_contain_text("10 apples")
        expect(rows).to_have_count(0)
        # The threshold at 5 mm is 3 × 5 / √0.43392 = 22.771 mW.
        for power, words in (("0,1 W", "Evaluation required-6.43 dB"), ("10", "Exempt3.57 dB")):
            field(page, "calculator:conducted_mw").fill(power)
            expect(exclusion).to_contain_text(words)
        field(page, "calculator:device.name").fill(AWKWARD)
        page.click("#save-known")
        expect(page.locator("#result-name")).to_contain_text(AWKWARD)
        expect(page.locator(".finding").first).to_contain_text("3.57 dB")
        expect(page.locator("#result-tabs button")).to_have_text(["Findings", "Exhibit"])
        assert len(list(console.out.glob("*/exhibit.pdf"))) == 1
