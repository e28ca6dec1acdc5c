"""Spurious emissions and timing on a simulated chamber with two paths."""

import shutil
import tomllib
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import pytest
import tomli_w

import threemeter
from benchmarks import spurious
from benchmarks.kills import cut_back, resumed
from tests.bench import virtual_chamber, write_plan, write_two_path_chamber
from threemeter.cli.progress import Progress
from threemeter.errors import SignalError
from threemeter.events import Listed, Moved, Noted, Prescanned
from threemeter.inputs.lab import Lab
from threemeter.inputs.method import Method
from threemeter.inputs.plan import load_plan
from threemeter.jobs.connection import RunHooks, euts_of
from threemeter.jobs.measure import measure_plan
from threemeter.jobs.verify import verify
from threemeter.record.inputs import load_chamber
from threemeter.sequence.bench import connect
from threemeter.sequence.path_proof import prove_by_noise
from threemeter.sequence.positioners import Positioners
from threemeter.sequence.receiver import Receiver
from threemeter.sequence.session import Session
from threemeter.sequence.tasks import tasks_of
from threemeter_config import FULL_DEMO_CHAMBER

ALL = ["fundamental", "spurious", "timing"]
#: The clock shares a point of the wide sweep with a stronger broadcast. The analyzer ends early.
SIMULATION = {
    "analyzer_top_mhz": 1500,
    "trace_points": 601,
    "table_speed_deg_s": 24,
    "mast_speed_cm_s": 30,
    "horn": {},
    "neighbours": [{"frequency_mhz": 270.7, "field_dbuv_m": 55}],
    "device": {
        "transmission_s": 0.6,
        "spurs": [
            {"harmonic": 3, "peak_dbuv_m": 60},
            {"frequency_mhz": 271.2, "peak_dbuv_m": 44.5},
        ],
    },
}
DUTY_DB = -9.6  # of 33.1 ms in 100


def transmitter_of(result):
    return result.to_dict()["transmitters"][0]


def heard_in(result):
    rows = transmitter_of(result)["measurement"]["emissions"]
    return [row for row in rows if not row["below_noise"]]


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """One run: its result, its events and its prompts."""
    folder = tmp_path_factory.mktemp("whole")
    for table in FULL_DEMO_CHAMBER.parent.glob("*.csv"):
        shutil.copy(table, folder)
    chamber = tomllib.loads(FULL_DEMO_CHAMBER.read_text(encoding="utf-8"))
    text = tomli_w.dumps({**chamber, "simulation": SIMULATION})
    (folder / "chamber.toml").write_text(text, encoding="utf-8")
    plan, events, prompts = write_plan(folder, tests=ALL), [], []
    hooks = RunHooks(ask=prompts.append, listen=events.append)
    with mock.patch("threemeter.report.write_exhibit"):
        result = measure_plan(plan, folder / "chamber.toml", folder / "runs", hooks, Lab())
    return result, events, prompts


def test_each_spur_is_found_at_its_level_and_the_broadcast_is_not_one(whole):
    clock, harmonic = heard_in(whole[0])
    assert (clock["harmonic"], clock["path"], clock["keyed"]) == (None, "bilog", False)
    assert clock["frequency_mhz"] == pytest.approx(271.2, abs=0.05)
    for key in ("peak_dbuv_m", "average_dbuv_m", "quasi_peak_dbuv_m"):
        assert clock[key] == pytest.approx(44.5, abs=0.7)
    assert (harmonic["harmonic"], harmonic["path"], harmonic["keyed"]) == (3, "horn", True)
    assert harmonic["peak_dbuv_m"] == pytest.approx(60, abs=0.7)
    assert harmonic["average_dbuv_m"] == pytest.approx(60 + DUTY_DB, abs=0.7)
    signals = transmitter_of(whole[0])["measurement"]["prescan_signals"]
    [dropped] = [one for one in signals if abs(one["frequency_mhz"] - 270.7) < 0.1]
    assert not dropped["kept"] and dropped["reason"].startswith("ambient")


def test_what_the_analyzer_cannot_reach_is_said_first_and_is_no_pass(whole):
    result, events, _ = whole
    said = next(n for n, e in enumerate(events) if isinstance(e, Noted) and "1497 to" in e.text)
    assert not any(isinstance(event, Moved) for event in events[:said])
    findings = {one["test"]: one for one in transmitter_of(result)["findings"][1:]}
    assert findings["spurious"]["verdict"] == "inconclusive"
    assert {row["verdict"] for row in findings["spurious"]["rows"]} == {"pass"}
    assert findings["timing"]["transmission_s"] == pytest.approx(0.64, abs=0.045)  # 42 ms a point


def test_the_operator_fits_each_antenna_once(whole):
    words = ("Fit the bilog", "once", "Fit the horn", "transmitting")
    assert [word in text for word, text in zip(words, whole[2], strict=True)] == [True] * 4


def test_progress_follows_the_tasks_and_draws_the_prescan(whole, capsys):
    lists = [event for event in whole[1] if isinstance(event, Listed)]
    assert [sum(done for _, done in one.tasks) for one in lists] == [0, 1, 2, 3, 4]
    assert lists[0].left_s > lists[2].left_s > lists[-1].left_s == 0
    assert sum(isinstance(event, Prescanned) for event in whole[1]) > 20
    progress = Progress()
    for event in whole[1]:
        progress.listen(event)
    lines = [line.split() for line in capsys.readouterr().err.splitlines()]
    marks = next(line[1] for line in lines if line[0] == "30")
    # 24.25 MHz to a mark: the broadcast is in the tenth, and the carrier in the seventeenth.
    assert [number for number, mark in enumerate(marks) if mark == "#"] == [9, 16]
    assert ["suspect", "at", "1301.85"] in [line[:3] for line in lines]


def test_the_run_verifies_and_is_judged_again_for_canada(whole, cli, tmp_path, no_exhibit):
    run = whole[0].document["run"]
    assert verify(Path(run))["ok"]
    plan = write_plan(tmp_path, top={"rules": ["rss210"]}, tests=ALL)
    findings = cli("evaluate", run, "--plan", plan, "--json").json["transmitters"][0]["findings"]
    assert [(one["rule"], one["test"]) for one in findings] == [("rss210", test) for test in ALL]


@pytest.mark.slow
def test_a_run_that_is_cut_on_the_horn_resumes_there(whole, tmp_path, no_exhibit):
    run = shutil.copytree(whole[0].document["run"], tmp_path / "run")
    size = (run / "journal.jsonl").read_bytes().rindex(b'{"event":"spurious"') + 30
    cut_back(run, size)
    levels = [row["peak_dbuv_m"] for row in heard_in(resumed(run))]
    assert levels == pytest.approx([44.5, 60], abs=0.7)
    assert b"bilog" not in (run / "journal.jsonl").read_bytes()[size:]
    assert verify(run)["ok"]


def test_each_path_is_rigged_once_and_the_device_stays_across_the_change(tmp_path):
    plan = load_plan(write_plan(tmp_path, tests=ALL, orientations=["X", "Y"]))
    tasks = tasks_of(euts_of(plan, load_chamber(FULL_DEMO_CHAMBER)), plan.measurement)
    assert [(task.test, task.orientation, task.path) for task in tasks] == [
        ("fundamental", "X", None),
        ("spurious", "X", "bilog"),
        ("fundamental", "Y", None),
        ("spurious", "Y", "bilog"),
        ("timing", None, None),
        ("spurious", "Y", "horn"),
        ("spurious", "X", "horn"),
    ]


@contextmanager
def session_in(sim, folder):
    chamber_file = load_chamber(write_two_path_chamber(folder, sim))
    hooks = dict.fromkeys(("instruct", "log", "note"), bool)
    with connect(chamber_file.chamber, clock=sim.clock, files={}, **hooks) as bench:
        axes = Positioners(bench.turntable, bench.mast, sim.clock, 1, bool)
        receiver = Receiver(bench.analyzer, bool)
        yield Session(axes, receiver, Method(), bool, [], 0), *chamber_file.chain.paths


@pytest.mark.parametrize("fitted", ["bilog", "horn"])
def test_the_noise_tells_which_path_is_connected(tmp_path, fitted):
    with virtual_chamber({"horn": {}}) as sim, session_in(sim, tmp_path) as (session, bilog, horn):
        sim.fit_antenna(fitted)
        for path, other, mhz in ((bilog, horn, 433.92), (horn, bilog, 2000)):
            session.receiver.forget()
            if path.name == fitted:
                assert prove_by_noise(session, path, [other], mhz) == "noise"
                continue
            with pytest.raises(SignalError, match=f"path {path.name} does not seem to be conn"):
                prove_by_noise(session, path, [other], mhz)


def test_a_preamplifier_with_no_power_is_named(tmp_path):
    scenario = {"horn": {"preamp_powered": False}}
    with virtual_chamber(scenario) as sim, session_in(sim, tmp_path) as (session, bilog, horn):
        sim.fit_antenna("horn")
        with pytest.raises(SignalError, match="has power"):
            prove_by_noise(session, horn, [bilog], 2000)


def test_with_no_operator_a_change_of_antenna_is_refused_before_anything_moves(tmp_path):
    plan = write_plan(tmp_path, tests=["spurious"])
    with pytest.raises(threemeter.InputError, match="change the receive path"):
        threemeter.measure(plan, FULL_DEMO_CHAMBER, tmp_path / "runs")


@pytest.mark.slow
def test_the_full_demo_finds_the_spurs_that_its_chamber_states(cli):
    outcome = cli("demo", "--full", "--json")
    stated = tomllib.loads(FULL_DEMO_CHAMBER.read_text(encoding="utf-8"))["simulation"]["device"]
    spurs = sorted(stated["spurs"], key=lambda spur: spur.get("harmonic", 0))
    rows = outcome.json["transmitters"][0]["measurement"]["emissions"]
    heard = [row for row in rows if not row["below_noise"]]
    assert outcome.code == 0
    assert [row["harmonic"] for row in heard] == [spur.get("harmonic") for spur in spurs]
    levels = [spur["peak_dbuv_m"] for spur in spurs]
    assert [row["peak_dbuv_m"] for row in heard] == pytest.approx(levels, abs=0.7)
    assert len(list(Path(outcome.json["run"]).glob("*.pdf"))) == 2


@pytest.mark.slow
def test_a_sample_of_the_benchmark():
    """Its second harmonic comes from an upright antenna, and is the same at every angle."""
    outcome = spurious.trial(169)
    near = [s for s in outcome["spurs"] if s["margin_db"] <= 20 and s["over_floor_db"] >= 6]
    assert outcome["invented"] == []
    assert near and [spur["error_db"] for spur in near] == pytest.approx([0] * len(near), abs=1.3)
