"""The server's guards and bookkeeping. These need no browser."""

import base64
import json
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from tests.console.consoles import (
    PATIENCE_S,
    Console,
    console_on,
    plan_of,
    simulated_chamber_file,
    until,
)
from tests.record.conftest import FROZEN
from threemeter.inputs.plan import load_plan
from threemeter_config import DEMO_PLAN
from threemeter_sims import simulated_chamber

TWO_TRANSMITTERS = """
separation_mm = 5
rules = ["rss102-6"]
simultaneous = [["Fob", "BLE"]]
guard_band_db = 2
[device]
name = "Türöffner"
[[transmitter]]
name = "Fob"
frequency_mhz = 433.92
[[transmitter]]
name = "BLE"
frequency_mhz = 2440
conducted_dbm = 0
separation_mm = 10
[measurement]
pulses_us = [[400, 800]]
"""


@pytest.fixture(scope="module")
def idle(tmp_path_factory):
    """One console for the tests that start nothing."""
    with console_on(tmp_path_factory.mktemp("console") / "runs") as console:
        yield console
        assert console.state()["run"] is None


@pytest.mark.parametrize("origin", [None, "null", "http://example.invalid", "http://127.0.0.1:1"])
@pytest.mark.parametrize("action", ["measure", "stop"])
def test_another_page_cannot_act(idle, origin, action):
    headers = {"Origin": origin} if origin else {}
    reply = idle.http.post(f"/page/{action}", json={"plan": plan_of("flat")}, headers=headers)
    assert reply.status_code == 403


@pytest.mark.parametrize("header", ["Host", "Origin"])
def test_another_name_cannot_read(idle, header):
    assert idle.http.get("/page/state", headers={header: "example.invalid"}).status_code == 403


@pytest.mark.parametrize("action", ["measure", "check", "stop", "resume", "exhibit"])
def test_no_action_is_a_get(idle, action):
    assert idle.http.get(f"/page/{action}").status_code == 405


def test_the_page_loads_only_its_own_files_and_cannot_be_framed(idle):
    policy = idle.http.get("/").headers["content-security-policy"]
    assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy
    assert "unsafe" not in policy
    for name in ("..%2Fapp.py", "..%5Capp.py", "missing.js"):
        assert idle.http.get(f"/static/{name}").status_code == 404


@pytest.mark.parametrize(
    ("content", "content_type", "status"),
    [
        (b"{}", "text/plain", 415),
        (b" " * 1_000_001, "application/json", 413),
        (iter([b"{}"]), "application/json", 411),
        (b"{", "application/json", 400),
        (b"[]", "application/json", 400),
        (b'{"plan": 3}', "application/json", 400),
        (b'{"plan": {"frequency_mhz": NaN}}', "application/json", 422),
        (json.dumps({"plan": plan_of("flat", name="\ud800")}).encode(), "application/json", 400),
    ],
    ids=["text", "large", "no length", "cut", "list", "no plan", "NaN", "half a character"],
)
def test_a_bad_request_is_refused(idle, content, content_type, status):
    headers = {"Origin": idle.address.rstrip("/"), "Content-Type": content_type}
    assert idle.http.post("/page/measure", content=content, headers=headers).status_code == status


def test_nothing_outside_the_runs_folder_is_served(idle):
    outside = idle.out.parent / "outside.toml"
    outside.write_bytes(DEMO_PLAN.read_bytes())
    names = ["../outside.toml", "..\\outside.toml", str(outside), "\0.toml"]
    if sys.platform != "win32":
        (idle.out / "link.toml").symlink_to(outside)
        names.append("link.toml")
    for name in names:
        for action in ("open_plan", "result", "resume"):
            assert "The runs folder has no" in idle.call(action, name=name).json()["cause"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_plan_keeps_its_meaning_through_the_form(idle, tmp_path, encoding):
    original = tmp_path / "plan.toml"
    original.write_text(TWO_TRANSMITTERS, encoding=encoding)
    data = base64.b64encode(original.read_bytes()).decode()
    typed = idle.call("open_plan", name="plan.toml", data=data).json()
    saved = load_plan(Path(idle.call("save_plan", plan=typed).json()))
    assert [one.separation_mm for one in saved.transmitter] == [5, 10]
    assert saved.device.name == "Türöffner"
    for key in ("transmitter", "measurement", "simultaneous", "guard_band_db"):
        assert getattr(saved, key) == getattr(load_plan(original), key)


def test_a_chamber_file_is_not_opened_as_a_plan(idle):
    def answer(text):
        data = base64.b64encode(text.encode()).decode()
        return idle.call("open_draft", kind="plan", name="it.toml", data=data).json()

    assert answer('[analyzer]\nresource = "x"')["cause"] == "it.toml is a chamber file, not a plan."
    assert answer(TWO_TRANSMITTERS)["values"]["device"]["name"] == "Türöffner"


def test_a_saved_plan_is_never_overwritten(idle):
    plans = [plan_of("flat"), plan_of("upright"), plan_of("flat")]
    first, second, again = (idle.call("save_plan", plan=plan).json() for plan in plans)
    assert first == again != second
    assert load_plan(Path(first)).measurement.orientations == ("flat",)


def test_a_fault_against_the_bench_names_its_field(idle):
    faults = idle.call("measure", plan=plan_of("flat", frequency_mhz="2440")).json()["faults"]
    assert "transmitter[1].frequency_mhz" in [fault["where"] for fault in faults]


def test_one_job_at_a_time_and_one_answer_to_a_prompt(console):
    assert console.call("measure", plan=plan_of("X", "Y")).status_code == 200
    first = console.prompt()
    assert console.call("measure", plan=plan_of("flat")).status_code == 409
    assert console.call("check", move=False).status_code == 409
    assert console.call("answer", prompt=first["id"], yes=True).status_code == 200
    second = console.prompt()
    assert console.call("answer", prompt=first["id"], yes=True).status_code == 409
    assert console.prompt() == second
    console.call("stop")
    assert console.idle()["run"]["state"] == "stopped"


def test_a_run_of_another_chamber_is_not_resumed(console, tmp_path):
    with console_on(console.out, simulated_chamber_file(tmp_path)) as other:
        other.call("measure", plan=plan_of("X", "Y"))
        other.prompt()
        name = other.state()["run"]["name"]
    assert "not in this console's chamber" in console.call("resume", name=name).json()["cause"]


def test_a_run_is_resumed_through_a_link_to_the_chamber_file(tmp_path):
    link = tmp_path / "link.toml"
    try:
        link.symlink_to(simulated_chamber_file(tmp_path))
        link.stat()  # Wine reports success, and makes none
    except OSError:
        pytest.skip("this account may make no links")
    with console_on(tmp_path / "runs", link) as console:
        console.call("measure", plan=plan_of("X", "Y"))
        console.prompt()
        console.call("stop")
        assert console.call("resume", name=console.idle()["run"]["name"]).status_code == 200


@pytest.mark.usefixtures("no_exhibit")
def test_a_changed_run_gives_neither_verdict_nor_exhibit(console):
    run = shutil.copytree(FROZEN / "derived", console.out / "fob")
    assert console.call("result", name=run.name).json()["ok"]
    with (run / "traces/0001.csv").open("a", encoding="utf-8") as trace:
        trace.write("-20\n")
    assert "has changed" in console.call("result", name=run.name).json()["cause"]
    assert "has changed" in console.call("exhibit", name=run.name, format="pdf").json()["cause"]


@pytest.mark.usefixtures("no_exhibit")
@pytest.mark.slow
def test_a_run_is_copied_amended_and_measured_again(console):
    plan = plan_of("flat") | {"report": {"tested_by": "T", "customer": "C"}}
    console.call("measure", plan=plan)
    run = console.idle()["run"]["name"]
    copy = console.call("open_draft", kind="plan", name=f"{run}/inputs/plan.toml").json()
    assert (copy["name"], copy["values"]["report"]) == (None, {"customer": "C"})

    draft = console.call("first_draft", kind="amend", run=run).json()[0]
    assert draft["values"]["report"]["tested_by"] == "T"
    draft["values"]["transmitter"][0]["conducted_dbm"] = "0"
    assert console.call("review", draft=draft, keep=False).json()["transmitters"][0]["measured"]

    console.call("resume", name=run, redo=["flat"], ask=True)
    console.call("answer", prompt=console.prompt()["id"], yes=True)
    assert console.idle()["run"]["state"] == "finished"
    assert [one["derived_from"] for one in console.call("list_runs").json()] == [run, None]


def test_a_bug_frees_the_bench_and_says_so(console, mocker):
    mocker.patch("threemeter.console.runner.measure_plan", side_effect=KeyError)
    console.call("measure", plan=plan_of("flat"))
    assert "Threemeter has a bug (KeyError)" in console.idle()["run"]["error"]["cause"]


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C cannot be sent to one process")
@pytest.mark.slow
def test_ctrl_c_stops_the_motors(tmp_path):
    with simulated_chamber() as sim:
        (tmp_path / "chamber.toml").write_text(sim.chamber_toml(), encoding="utf-8")
        arguments = ["console", "--chamber", "chamber.toml", "--port", "0", "--no-browser"]
        with subprocess.Popen(
            [sys.executable, "-m", "threemeter", *arguments],
            cwd=tmp_path,
            stdout=subprocess.PIPE,
            encoding="utf-8",
            # A test run in the background would hand on an ignored Ctrl-C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as process:
            try:
                console = Console(process.stdout.readline().split()[-1], tmp_path / "runs")
                console.idle()
                console.call("measure", plan=plan_of("flat"))
                until(sim.truth.motors_running)
                process.send_signal(signal.SIGINT)
                assert process.wait(PATIENCE_S) == 130
            finally:
                process.kill()
        assert not sim.truth.motors_running()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("--demo", "--chamber", "x.toml"), "either --chamber FILE or --demo"),
        (("--chamber", "missing.toml"), "missing.toml"),
        (("--demo", "--speed", "nan"), "--speed"),
    ],
)
def test_bad_flags_are_bad_input(cli, arguments, words):
    outcome = cli("console", "--no-browser", *arguments)
    assert outcome.code == 2 and words in outcome.err


def test_a_port_in_use_is_bad_input(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = cli("console", "--demo", "--no-browser", "--port", taken.getsockname()[1])
    assert outcome.code == 2 and "another --port" in outcome.err
