"""What the page does to the files of its folder. These need no browser."""

import socket
import sys

import pytest

from tests.console.consoles import console_in, console_on, plan_of, simulated_chamber_file
from threemeter.console.guard import MAX_UPLOAD_BYTES
from threemeter_config import DEMO_CHAMBER, DEMO_PLAN

PLAN = """# Für Größe 3
separation_mm = 5   # in a pocket
frequency_mhz = 433.92
our_job = 17

[device]
name = "Fob"
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "lab").mkdir()
    return tmp_path / "lab"


@pytest.fixture
def console(folder):
    with console_in(folder) as console:
        yield console


def opened(console, name):
    return console.call("open_draft", kind="plan", name=name).json()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_a_plan_is_edited_in_place_as_it_was_written(console, folder, encoding):
    file = folder / "plan.toml"
    file.write_text(PLAN, encoding=encoding, newline="\r\n")
    assert [one["name"] for one in console.call("list_drafts").json()] == ["./plan.toml"]
    draft = opened(console, "./plan.toml")
    draft["values"]["separation_mm"] = "1 cm"
    assert console.call("save", draft=draft).status_code == 200
    text = file.read_bytes().decode(encoding)
    assert text.startswith("# Für Größe 3\r\nseparation_mm = 10   # in a pocket\r\n")
    assert "our_job = 17\r\n" in text


def test_neither_a_fault_nor_an_outside_change_is_saved_over(console, folder):
    file = folder / "plan.toml"
    file.write_text(PLAN, encoding="utf-8")
    draft = opened(console, "./plan.toml")
    draft["values"]["separation_mm"] = "near"
    console.call("review", draft=draft, keep=True)
    assert console.call("save", draft=draft).status_code == 422
    assert file.read_text(encoding="utf-8") == PLAN
    draft["values"]["separation_mm"] = "6"
    file.write_text(PLAN + "# mine\n", encoding="utf-8")
    assert console.call("save", draft=draft).status_code == 409
    assert file.read_text(encoding="utf-8").endswith("# mine\n")
    assert opened(console, draft["id"])["values"]["separation_mm"] == "near"


def test_the_plan_of_a_broken_run_is_left_as_it_is(console, folder):
    simulated_chamber_file(folder)
    draft = console.call("save", draft={"kind": "plan", "values": plan_of("X", "Y")}).json()
    console.call("start", name=draft["name"])
    console.call("answer", prompt=console.prompt()["id"], yes=True)
    assert "to X" in console.prompt()["text"]
    console.call("stop")
    run = console.idle()["run"]["name"]
    draft["values"]["device"]["serial"] = "2"
    assert console.call("save", draft=draft).json()["name"] == "plans/fob-plan-2.toml"
    console.call("resume", name=run)
    assert "to X" in console.prompt()["text"]


def test_a_plan_that_changes_while_consent_is_asked_is_not_measured(console, folder):
    simulated_chamber_file(folder)
    draft = console.call("save", draft={"kind": "plan", "values": plan_of("flat")}).json()
    console.call("start", name=draft["name"])
    consent = console.prompt()
    console.call("save", draft={**draft, "values": plan_of("upright")})
    console.call("answer", prompt=consent["id"], yes=True)
    assert "was changed after" in console.idle()["run"]["error"]["cause"]


def test_an_uploads_name_cannot_choose_its_place(console, folder):
    names = {
        "../../up.csv": "up.csv",
        "C:\\lab\\ant.csv": "ant.csv",
        "CON.csv": "_CON.csv",
        "..": "file",
        'a<b>:"c\0\n.csv': "a_b___c.csv",
        "天线.csv": "天线.csv",
        "x" * 400 + ".csv": "x" * 146 + ".csv",
    }
    for name, kept in names.items():
        assert console.upload(b"1", file=name, kind="chamber").json() == f"files/{kept}"
    assert console.upload(b"2", file="up.csv", kind="chamber").json() == "files/up-2.csv"
    assert (folder / "files/up.csv").read_bytes() == b"1"
    assert {path.parent for path in folder.parent.rglob("*.csv")} == {folder / "files"}


def test_an_upload_has_a_limit(console, folder):
    assert console.upload(bytes(MAX_UPLOAD_BYTES + 1), file="a", kind="lab").status_code == 413
    assert not (folder / "files").exists()


@pytest.mark.parametrize(
    "name", ["../x.toml", "./../x.toml", "plans/..\\x.toml", "./x.py", "./chamber.toml", "/x.toml"]
)
def test_a_plan_is_saved_nowhere_else(console, folder, name):
    draft = {"kind": "plan", "name": name, "values": plan_of("flat")}
    assert "not a plan of this console" in console.call("save", draft=draft).json()["cause"]
    assert list(folder.parent.rglob("*.*")) == []


@pytest.mark.skipif(sys.platform == "win32", reason="links need a privilege")
def test_a_link_does_not_lead_out_of_the_folder(console, folder, tmp_path):
    (tmp_path / "away").mkdir()
    (folder / "files").symlink_to(tmp_path / "away")
    (folder / "lab.toml").symlink_to(tmp_path / "away/lab.toml")
    draft = console.draft("lab") | {"values": {"name": "Ours"}}
    for reply in (console.upload(b"1", file="a", kind="lab"), console.call("save", draft=draft)):
        assert "writes nothing outside" in reply.json()["cause"]
    assert list((tmp_path / "away").iterdir()) == []


def test_the_demos_chamber_cannot_be_changed(tmp_path):
    before = DEMO_CHAMBER.read_bytes()
    with console_on(tmp_path / "runs") as console:
        draft = console.draft("chamber")
        draft["values"]["name"] = "Mine"
        assert "cannot be changed" in console.call("save", draft=draft).json()["cause"]
    assert DEMO_CHAMBER.read_bytes() == before


def test_the_demos_form_names_the_current_issue_of_rss_102(tmp_path):
    with console_in(tmp_path, first_plan=DEMO_PLAN) as console:
        rules = console.call("suggested", draft=console.draft("plan")).json()["rules"]
    assert "rss102-6" in rules and "rss102-5" not in rules


def test_stop_ends_the_test_of_an_address_that_is_silent(console):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        analyzer = {"resource": f"TCPIP0::127.0.0.1::{silent.getsockname()[1]}::SOCKET"}
        draft = {"kind": "chamber", "values": {"analyzer": analyzer, "mast": "unfinished"}}
        assert console.call("identify", draft=draft, role="analyzer").status_code == 200
        with silent.accept()[0]:
            console.call("stop")
            assert console.idle()["job"]["state"] == "stopped"


def test_a_state_that_was_seen_is_not_sent_again(console, folder):
    seen = {"seen": console.state()["version"]}
    assert console.http.get("/page/state", params=seen).status_code == 204
    simulated_chamber_file(folder)
    assert console.http.get("/page/state", params=seen).json()["chamber"] == "Chamber 1"
