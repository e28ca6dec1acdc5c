import datetime
import io
import json
import shutil
import threading
import tomllib
from pathlib import Path

import pytest

from tests.bench import virtual_chamber, write_chamber, write_two_path_chamber
from tests.drivers.bench import DIALECTS
from threemeter.jobs.check import check, replay_check
from threemeter.jobs.connection import RunHooks
from threemeter_config import DEMO_CHAMBER, DEMO_PLAN
from threemeter_drivers import Identity, TranscriptError, hold

RELEASED = Path(__file__).parents[1] / "data" / "0.1.0"
SIMULATED = '[simulation]\n[[correction]]\nkind = "antenna-factor"\nvalue_db = 16.5\n'


def run(sim, folder, *, move=False, ask=None, **changes):
    chamber = write_chamber(folder, sim, **changes)
    return check(chamber, RunHooks(ask=ask, clock=sim.clock), move, out=folder)


def item(report, group, name):
    (found,) = [i for i in report["items"] if (i["group"], i["name"]) == (group, name)]
    return found


def failures(report):
    return [(i["group"], i["name"]) for i in report["items"] if i["status"] == "failed"]


def sent(report):
    lines = Path(report["transcript"]).read_text(encoding="utf-8").splitlines()
    return [json.loads(line)["sent"] for line in lines]


def reference(sim, error_db=0.0):
    level = sim.truth.field_dbuv_m("vertical", 30, 150) + error_db
    return {"frequency_mhz": 433.92, "field_dbuv_m": level, "azimuth_deg": 30, "height_cm": 150}


@pytest.mark.parametrize(
    ("analyzer", "positioner"),
    [
        ("keysight-x", "innco"),
        ("rohde-schwarz", "ets-2090"),
        ("rigol-dsa", "maturo"),
        ("siglent-ssa", "ets-emcenter"),
    ],
)
@pytest.mark.slow(quick=2)
def test_a_sound_bench_passes_and_its_transcript_replays(tmp_path, analyzer, positioner):
    with virtual_chamber({"analyzer": analyzer, "positioner": positioner}) as sim:
        known = {**reference(sim), "tolerance_db": 0.5}
        report = run(sim, tmp_path, ask=lambda _: True, reference=known)
    assert failures(report) == []
    assert report["ok"] and report["simulated"]
    assert report["instruments"]["analyzer"]["driver"] == analyzer
    assert item(report, "turntable", "Small move")["detail"].startswith("to 10° and back to 0°")
    assert item(report, "reference", "Reference radiator")["status"] == "ok"
    replayed = replay_check(Path(report["transcript"]).parent)
    assert [(i.name, i.status) for i in replayed] == [
        (i["name"], i["status"]) for i in report["items"][-len(replayed) :]
    ]
    assert replayed[-1].detail == report["items"][-1]["detail"]


def test_a_replay_fails_when_the_driver_sends_something_else(tmp_path):
    with virtual_chamber() as sim:
        path = Path(run(sim, tmp_path)["transcript"])
    path.write_bytes(path.read_bytes().replace(b"433920000", b"315000000"))
    with pytest.raises(TranscriptError, match="433920000"):
        replay_check(path.parent)


@pytest.mark.parametrize("ask", [None, lambda _: False, lambda _: None])
def test_nothing_moves_without_consent(tmp_path, ask):
    with virtual_chamber() as sim:
        report = run(sim, tmp_path, ask=ask, reference=reference(sim))
        assert sim.truth.position() == (0, 100, "horizontal")
    assert {"GO", "PV", "PH"}.isdisjoint(sent(report))
    assert item(report, "mast", "Small move")["status"] == "skipped"
    assert item(report, "reference", "Reference radiator")["status"] == "skipped"


def test_a_small_move_stays_inside_the_limits_and_comes_back(tmp_path):
    scenario = {"start_azimuth_deg": 358, "start_height_cm": 103, "mast_limits_cm": [100, 105]}
    with virtual_chamber(scenario) as sim:
        report = run(sim, tmp_path, move=True)
        assert sim.truth.position() == (
            pytest.approx(358, abs=1),
            pytest.approx(103, abs=2),
            "horizontal",
        )
    assert item(report, "turntable", "Small move")["detail"].startswith("to 348°")


def test_it_goes_on_past_failures_and_they_replay(tmp_path):
    faults = [{"kind": "telnet"}, {"kind": "stall", "instrument": "turntable"}]
    with virtual_chamber({"faults": faults}) as sim:
        report = run(sim, tmp_path, move=True)
    assert failures(report) == [("analyzer", "Identity"), ("turntable", "Motion")]
    assert "telnet" in report["error"]["cause"] and report["error"]["exit"] == 3
    assert item(report, "mast", "Small move")["status"] == "ok"
    replayed = replay_check(Path(report["transcript"]).parent)
    assert [(i.group, i.name) for i in replayed if i.status == "failed"] == failures(report)


def test_one_dead_axis_does_not_hide_the_other(tmp_path):
    faults = [{"kind": "closed-port", "instrument": "turntable"}]
    with virtual_chamber({"positioner": "ets-2090", "faults": faults}) as sim:
        report = run(sim, tmp_path)
    assert failures(report) == [("turntable", "Identity")]
    assert set(report["instruments"]) == {"analyzer", "mast"}


@pytest.mark.parametrize(
    ("truth", "stated", "sees_vertical", "status", "remedy"),
    [
        (0, None, True, "warning", 'vertical_reply = "0"'),
        (1, None, True, "warning", 'vertical_reply = "1"'),
        (1, "0", True, "failed", 'vertical_reply = "1"'),
        (1, None, False, "failed", "air hoses"),
        (1, "1", False, "ok", ""),
    ],
)
def test_the_operator_confirms_an_emcontrol(tmp_path, truth, stated, sees_vertical, status, remedy):
    with virtual_chamber({"positioner": "ets-emcenter", "emcenter_vertical_reply": truth}) as sim:

        def ask(_):
            assert sim.truth.position()[2] == "vertical"
            return sees_vertical

        mast = {"vertical_reply": stated} if stated else {}
        found = run(sim, tmp_path, move=True, ask=ask, mast=mast)["items"][-1]
    assert found["status"] == status and remedy in found["remedy"]


@pytest.mark.parametrize(("device", "words"), [({}, "dB from"), ({"silent": True}, "No signal")])
def test_a_reference_that_is_off_is_a_fault_of_the_bench(tmp_path, device, words):
    with virtual_chamber({"device": device}) as sim:
        report = run(sim, tmp_path, move=True, reference=reference(sim, 2.5))
    assert report["error"]["exit"] == 3 and words in report["error"]["cause"]


def test_a_paths_own_distance_is_shown_and_the_reference_is_scaled_from_it(tmp_path):
    with virtual_chamber() as sim:
        own = tomllib.loads(sim.chamber_toml())["correction"]
        near = {"name": "near", "range_mhz": [400, 500], "distance_m": 1, "correction": own}
        known = {**reference(sim, -9.54), "tolerance_db": 0.5}  # 20 log (1 m / 3 m)
        report = run(sim, tmp_path, move=True, reference=known, path=[near])
    assert failures(report) == []
    assert "read at 1 m" in item(report, "reference", "Reference radiator")["detail"]
    assert item(report, "chamber file", "Path near")["detail"].startswith("400 to 500 MHz at 1 m")


@pytest.mark.parametrize(
    ("faults", "status"), [([], "ok"), ([{"kind": "preamp-error"}], "warning")]
)
def test_a_weak_reference_shows_an_error_in_the_analyzers_preamplifier(tmp_path, faults, status):
    with virtual_chamber({"faults": faults, "start_polarization": "vertical"}) as sim:
        report = run(sim, tmp_path, move=True, reference=reference(sim))
    assert item(report, "reference", "Preamplifier")["status"] == status


def test_an_overdue_horn_is_a_warning_since_the_fundamental_does_without_it(tmp_path):
    with virtual_chamber({"horn": {}}) as sim:
        paths = tomllib.loads(write_two_path_chamber(tmp_path, sim).read_text("utf-8"))["path"]
        paths[1]["correction"][0] |= {"name": "Horn", "calibration_due": datetime.date(2020, 1, 1)}
        report = run(sim, tmp_path, correction=[], path=paths)
    assert item(report, "calibration", "Horn")["status"] == "warning"
    assert "2020-01-01" in [row["due"] for row in report["calibration"]]
    assert failures(report) == []


def test_overdue_calibration_is_bad_input_and_the_instruments_are_still_checked(tmp_path):
    today = datetime.date.today()
    with virtual_chamber() as sim:
        report = run(
            sim,
            tmp_path,
            analyzer={"calibration_due": today - datetime.timedelta(1)},
            mast={"calibration_due": today},
        )
    assert failures(report) == [("calibration", "analyzer")] and report["error"]["exit"] == 2
    assert item(report, "calibration", "mast")["status"] == "warning"
    assert len(report["instruments"]) == 3


def test_instruments_in_use_are_left_alone(tmp_path):
    with virtual_chamber() as sim, hold([sim.analyzer_resource], "measuring a gate opener"):
        report = run(sim, tmp_path, move=True)
        assert not any(sim.truth.commands().values())
    assert report["error"]["exit"] == 3 and "a gate opener" in report["error"]["cause"]


def test_a_stop_in_mid_move_halts_the_motor(tmp_path):
    stop = threading.Event()

    def show(found):
        if (found.group, found.name) == ("turntable", "Position"):
            stop.set()

    with virtual_chamber() as sim, pytest.raises(KeyboardInterrupt):
        hooks = RunHooks(clock=sim.clock, stop=stop)
        check(write_chamber(tmp_path, sim), hooks, True, out=tmp_path, show=show)


def test_at_the_terminal_the_end_of_input_is_no(cli, monkeypatch):
    Path("chamber.toml").write_text(SIMULATED, encoding="utf-8")
    monkeypatch.setattr("sys.stdin", io.StringIO())
    ended = cli("check", "--chamber", "chamber.toml")
    assert ended.code == 0 and "may they move?" in ended.err
    assert "Nothing moves without consent" in ended.out and "SIMULATED" in ended.out


def test_a_table_that_ends_too_soon(cli):
    Path("antenna.csv").write_text("MHz,AF (dB/m)\n300,13\n500,17\n", encoding="utf-8")
    text = SIMULATED.replace("value_db = 16.5", 'file = "antenna.csv"')
    Path("chamber.toml").write_text(text, encoding="utf-8")
    flags = ("--no-input", "--json", "--frequency-mhz", 868.3)
    ended = cli("check", "--chamber", "chamber.toml", *flags)
    assert ended.code == 2 and "300 to 500 MHz" in ended.json["error"]["cause"]
    assert ended.json["corrections"][0]["points"] == [[300, 13], [500, 17]]


@pytest.mark.parametrize("text", ["nmae = 1", "distance_m = 3", "[analyzer"])
def test_a_bad_file(cli, text):
    Path("chamber.toml").write_text(text, encoding="utf-8")
    ended = cli("check", "--chamber", "chamber.toml", "--json")
    assert (ended.code, ended.json["ok"], ended.json["error"]["exit"]) == (2, False, 2)


@pytest.mark.parametrize(("identity", "warned"), [("^Agilent", False), ("^Agilnet", True)])
def test_a_dialect_that_fits_no_analyzer_is_warned_of(cli, tmp_path, identity, warned):
    dialect = f'extends = "keysight-x"\nname = "ours"\nidentity = "{identity}"\n'
    (tmp_path / "ours.toml").write_text(dialect, encoding="utf-8")
    chamber = f'{SIMULATED}[analyzer]\ndialect = "ours.toml"\n'
    (tmp_path / "chamber.toml").write_text(chamber, encoding="utf-8")
    outcome = cli("check", "--chamber", "chamber.toml", "--no-input")
    assert outcome.code == 0
    assert ("ours.toml is not used" in outcome.out) is warned


@pytest.mark.parametrize("simulated", [True, False])
def test_the_example_tables_are_warned_of_on_a_real_bench(cli, mocker, simulated):
    identity = Identity("Maker,Model,1,1", "keysight-x", "Model", "1", simulated)
    mocker.patch("threemeter.jobs.check._examine", return_value={"analyzer": identity})
    report = cli("check", "--chamber", DEMO_CHAMBER, "--no-input", "--json").json
    assert [one["name"] for one in report["items"]].count("Example") == (0 if simulated else 2)


def test_a_plan_in_the_chamber_files_place_is_named_as_such(cli):
    outcome = cli("check", "--chamber", DEMO_PLAN)
    assert outcome.code == 2
    assert "is a plan, not a chamber file" in outcome.err


@pytest.mark.parametrize("name", ["check", "check-ets"])
def test_a_check_of_the_first_release_replays_and_is_still_held_to_its_transcript(tmp_path, name):
    stored = json.loads((RELEASED / name / "check.json").read_text(encoding="utf-8"))["items"]
    replayed = replay_check(RELEASED / name)
    assert [vars(i) for i in replayed] == stored[-len(replayed) :] and len(replayed) > 20
    path = shutil.copytree(RELEASED / name, tmp_path / name) / "transcript.jsonl"
    path.write_bytes(path.read_bytes().replace(b"CENT 433920000", b"CENT 315000000"))
    with pytest.raises(TranscriptError, match="433920000"):
        replay_check(path.parent)


def test_a_stop_that_comes_as_an_axis_fails_is_not_swallowed(tmp_path):
    stop = threading.Event()

    def show(found):
        if found.status == "failed":
            stop.set()

    with virtual_chamber({"faults": [{"kind": "stall", "instrument": "turntable"}]}) as sim:
        hooks = RunHooks(clock=sim.clock, stop=stop)
        with pytest.raises(KeyboardInterrupt):
            check(write_chamber(tmp_path, sim), hooks, True, out=tmp_path, show=show)
        assert sim.truth.position()[1:] == (100, "horizontal")


@pytest.mark.parametrize(("typed", "moved"), [("\n", False), ("y\n", True)])
def test_enter_alone_is_no_consent(cli, monkeypatch, typed, moved):
    Path("chamber.toml").write_text(SIMULATED, encoding="utf-8")
    monkeypatch.setattr("sys.stdin", io.StringIO(typed))
    ended = cli("check", "--chamber", "chamber.toml")
    assert ("and back to" in ended.out) is moved


@pytest.mark.parametrize(
    ("scenario", "averaging", "ambient"),
    [
        ({}, "ok", "warning"),
        ({"neighbours": [{"frequency_mhz": 434.5, "field_dbuv_m": 50}]}, "ok", "warning"),
        ({"faults": [{"kind": "log-average"}]}, "failed", "ok"),
    ],
)
def test_ambient_signals_and_false_averaging_are_found(tmp_path, scenario, averaging, ambient):
    quiet = {"device": {"silent": True}} if scenario else {}
    with virtual_chamber({"analyzer": "siglent-ssa", **quiet, **scenario}) as sim:
        report = run(sim, tmp_path)
    assert item(report, "analyzer", "Averaging")["status"] == averaging
    found = item(report, "analyzer", "Ambient")
    assert found["status"] == ambient
    assert ("434.5" in found["detail"]) is ("neighbours" in scenario)


def test_a_positioners_dialect_is_copied_and_replayed(tmp_path):
    ours = Path(shutil.copy(DIALECTS / "innco.toml", tmp_path / "ours.toml"))
    entry = {"driver": "dialect", "dialect": "ours.toml"}
    with virtual_chamber() as sim:
        report = run(sim, tmp_path, move=True, turntable=entry, mast=entry)
        assert failures(report) == [] and report["instruments"]["mast"]["driver"] == "innco.toml"
        ours.write_text(ours.read_text("utf-8").replace('stop = "ST"', ""), encoding="utf-8")
        refused = run(sim, tmp_path, move=True, turntable=entry, mast=entry)
    assert refused["error"]["exit"] == 2 and "stop: missing" in refused["error"]["cause"]
    assert replay_check(Path(report["transcript"]).parent)[-1].status == "ok"
