"""What a person or a CI job meets at the terminal: prompts, pipes and the closing words."""

import io
import os
import select
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import threemeter
from tests.bench import write_plan
from threemeter.cli.progress import Progress
from threemeter.events import Offer
from threemeter.record.journal import read_history
from threemeter.report.terminal import show
from threemeter_config import DEMO_CHAMBER

FOB = ("evaluate", "--frequency-mhz", "433.92", "--separation-mm", "5", "--field-dbuv-m")


def in_a_process(*arguments, **how):
    command = [sys.executable, "-m", "threemeter", *arguments]
    return subprocess.run(command, stderr=subprocess.PIPE, check=False, timeout=60, **how)


@pytest.mark.parametrize(("field_dbuv_m", "exit_code"), [("80", 0), ("130", 1)])
def test_a_reader_that_leaves_does_not_change_the_verdict(field_dbuv_m, exit_code):
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "wb") as pipe:
        done = in_a_process(*FOB, field_dbuv_m, "--json", stdout=pipe)
    assert (done.returncode, done.stderr) == (exit_code, b"")


@pytest.mark.skipif(sys.platform != "linux", reason="no device that is always full")
def test_output_to_a_full_disk_is_no_success_and_no_bug():
    with Path("/dev/full").open("wb") as full:
        done = in_a_process(*FOB, "80", stdout=full)
    assert done.returncode == 2
    assert done.stderr.startswith(b"Error: Standard output cannot be written")


def test_a_cp1252_pipe_gets_utf_8():
    environment = {**os.environ, "PYTHONIOENCODING": "cp1252"}
    done = in_a_process(*FOB, "80", "--rule", "fcc-1.1307", stdout=subprocess.PIPE, env=environment)
    assert "λ/2π" in done.stdout.decode("utf-8")


@pytest.mark.skipif(os.name == "nt", reason="closes a descriptor between fork and exec")
def test_closed_input_declines_a_prompt():
    program = (
        "from threemeter.cli.streams import prepare_streams; prepare_streams();"
        "from threemeter.cli.progress import Progress; print(Progress().ask('Move?'))"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", program], preexec_fn=lambda: os.close(0), timeout=60
    )
    assert printed == b"False\n"


@pytest.mark.parametrize(
    ("prompt", "typed", "agreed"),
    [
        ("May they move?", "Yes\nn\n", True),
        ("May they move?", "n\ny\n", False),
        ("May they move?", "\nn\ny\n", False),
        ("May they move?", "stop\nn\ny\n", False),
        ("Turn the device.", "\nn\n", True),
        ("Turn the device.", "wait\nn\ny\n", False),
        (Offer("Measure Y again?"), "y\n", False),
    ],
)
def test_only_a_yes_is_consent(monkeypatch, prompt, typed, agreed):
    monkeypatch.setattr("sys.stdin", io.StringIO(typed))
    assert Progress().ask(prompt) is agreed


@pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")
def test_a_key_pressed_before_the_prompt_does_not_answer_it(monkeypatch):
    keyboard, terminal = os.openpty()
    os.write(keyboard, b"\n\n")
    typing = threading.Timer(0.3, os.write, (keyboard, b"n\n"))
    with os.fdopen(terminal, encoding="utf-8") as stdin:
        select.select([stdin], [], [], 5)
        monkeypatch.setattr("sys.stdin", stdin)
        typing.start()
        assert Progress().ask("Turn the device.") is False
    os.close(keyboard)


def test_the_end_of_input_is_named_as_the_reason(monkeypatch, capsys):
    monkeypatch.setattr("sys.stdin", io.StringIO())
    assert Progress().ask("Turn the device.") is False
    assert "nobody can answer" in capsys.readouterr().err


def test_the_notes_of_a_run_are_shown(capsys):
    result = threemeter.evaluate(frequency_mhz=433.92, field_dbuv_m=80, separation_mm=5)
    show(result.with_keys(run_notes=["It was resumed."]))
    assert "About this run:\n  - It was resumed." in capsys.readouterr().out


def test_measure_says_plainly_that_its_exhibit_failed(cli, mocker, tmp_path):
    mocker.patch("threemeter.report.write_exhibit", side_effect=threemeter.InputError("no font"))
    chamber = tmp_path / "chamber.toml"
    correction = '[[correction]]\nkind = "antenna-factor"\nvalue_db = 18.8\n'
    chamber.write_text(f"[simulation]\n{correction}", encoding="utf-8")
    plan = write_plan(tmp_path, azimuths_deg=[141], heights_cm=[242])
    outcome = cli("measure", plan, "--chamber", chamber)
    assert "\nWarning: The exhibit could not be written: no font\n" in outcome.err
    assert "Exhibit:" not in outcome.out


def test_a_misspelt_command_gets_a_suggestion(cli):
    outcome = cli("mesure")
    assert outcome.code == 2
    assert "Did you mean measure?" in outcome.err


def test_the_list_of_commands_cuts_no_sentence(cli):
    assert "..." not in cli("--help").out.partition("Commands:")[2]


@pytest.mark.usefixtures("no_exhibit")
@pytest.mark.parametrize("real", [False, True])
def test_real_instruments_with_the_example_tables_are_warned_of(cli, mocker, tmp_path, real):
    def as_if_real(folder):
        history = read_history(folder)
        for identity in history.connections[0]["identities"].values():
            identity["simulated"] = not real
        return history

    mocker.patch("threemeter.jobs.recompute.read_history", as_if_real)
    plan = write_plan(tmp_path, azimuths_deg=[141], heights_cm=[242])
    notes = cli("measure", plan, "--chamber", DEMO_CHAMBER, "--json").json["notes"]
    assert sum("example table" in note for note in notes) == (2 if real else 0)
