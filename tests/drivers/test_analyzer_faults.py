"""Analyzers that are meddled with, misaligned, busy or late, and the video trigger."""

from dataclasses import replace

import pytest

from tests.drivers.bench import ZERO_SPAN, bench, sweep
from threemeter_drivers import (
    ANALYZER_DRIVERS,
    InstrumentError,
    NoTrigger,
    TriggerMissing,
    open_analyzer,
)
from threemeter_drivers.analyzers.sweeps import Sweeper

CARRIER = {"modulation": "cw", "peak_dbuv_m": 100}
ELSEWHERE = replace(ZERO_SPAN, center_hz=440e6)
every_analyzer = pytest.mark.parametrize("driver", ANALYZER_DRIVERS)


def assert_true_level(lab, found):
    assert found.levels_dbm.max() == pytest.approx(lab.true_dbm(), abs=0.25)


def code_of(action):
    with pytest.raises(InstrumentError) as refusal:
        action()
    return refusal.value.code


@every_analyzer
def test_each_foreign_change_is_told_once_and_put_right(driver):
    words = {
        "external-gain": "external gain" if driver == "keysight-x" else "level offset",
        "correction": "correction",
        "retune": "centre frequency",
        "bandwidth": "resolution bandwidth",
        "detector": "detector",
        "trace-mode": "trace mode",
        "unit": "unit",
        "impedance": "impedance",
    }
    if driver == "keysight-x":
        words |= {"complex-correction": "complex", "noise-floor-extension": "noise floor"}
    with bench(analyzer=driver, device=CARRIER) as lab:
        analyzer = lab.analyzer()
        sweep(analyzer)
        for kind, said in words.items():
            lab.inject(kind, "analyzer")
            assert said in " ".join(analyzer.changes()), kind
            assert_true_level(lab, sweep(analyzer))
            assert analyzer.changes() == []


@every_analyzer
def test_a_retune_is_caught_by_the_sweep_that_it_spoils(driver):
    with bench(analyzer=driver, device=CARRIER) as lab:
        analyzer = lab.analyzer()
        sweep(analyzer)
        lab.inject("retune", "analyzer")
        assert_true_level(lab, sweep(analyzer))
        assert "centre frequency" in analyzer.changes()[0]


@every_analyzer
def test_a_change_is_told_although_a_setting_or_a_reset_has_wiped_it_out(driver):
    with bench(analyzer=driver, device=CARRIER) as lab:
        analyzer = lab.analyzer()
        sweep(analyzer)
        lab.inject("detector", "analyzer")
        analyzer.configure(replace(ZERO_SPAN, detector="rms"))
        assert "detector" in analyzer.changes()[0]
        lab.inject("external-gain", "analyzer")
        lab.inject("link-drop", "analyzer", after=1)
        assert_true_level(lab, sweep(analyzer))
        assert analyzer.changes()


@every_analyzer
def test_a_filter_that_is_far_from_the_one_asked_for_is_no_rounding(driver):
    with bench(analyzer=driver) as lab:
        analyzer = lab.analyzer()
        sweep(analyzer)
        lab.inject("bandwidth", "analyzer", persistent=True)
        assert code_of(lambda: sweep(analyzer, ELSEWHERE)) == "not-taken"


@pytest.mark.parametrize("driver", ["keysight-x", "siglent-ssa"])
def test_a_changed_averaging_type_is_told(driver):
    with bench(analyzer=driver) as lab:
        analyzer = lab.analyzer()
        sweep(analyzer, replace(ZERO_SPAN, detector="voltage-average"))
        lab.inject("average-type", "analyzer")
        assert "LOG" in analyzer.changes()[0]


@pytest.mark.parametrize(("driver", "messages"), [("keysight-x", 3), ("siglent-ssa", 4)])
def test_a_sweep_is_watched_for_one_more_message_at_most(driver, messages):
    with bench(analyzer=driver) as lab:
        analyzer = lab.analyzer()
        sweep(analyzer)
        lab.log.clear()
        sweep(analyzer)
        assert len(lab.log) == messages


def test_what_outlives_a_keysights_preset_is_switched_off():
    faults = [{"kind": "complex-correction"}, {"kind": "noise-floor-extension"}]
    with bench(faults=faults, device=CARRIER) as lab:
        analyzer = lab.analyzer()
        assert analyzer.prepare()["noise_floor_extension"] == "0"
        assert_true_level(lab, sweep(analyzer))


@pytest.mark.parametrize("at_once", [True, False])
@pytest.mark.parametrize(
    ("driver", "kind", "code"),
    [
        ("keysight-x", "failed-alignment", "alignment"),
        ("keysight-x", "uncalibrated", "uncalibrated"),
        ("rohde-schwarz", "failed-alignment", "uncalibrated"),
        ("rigol-dsa", "failed-alignment", "alignment"),
        ("siglent-ssa", "one-behind", "stale-trace"),
        ("keysight-x", "one-behind", "stale-trace"),
    ],
)
def test_what_cannot_be_put_right_is_named(driver, kind, code, at_once):
    with bench(analyzer=driver) as lab:
        analyzer = lab.analyzer()
        if not at_once:
            sweep(analyzer)
        lab.inject(kind, "analyzer")
        with pytest.raises(InstrumentError, match=r"align|uncalibrated|one sweep behind") as error:
            sweep(analyzer), analyzer.changes()
        assert error.value.code == code


@every_analyzer
@pytest.mark.parametrize("kind", ["aligning", "opc-zero", "stale-flag", "block-padding"])
def test_a_busy_or_late_analyzer_is_waited_for(driver, kind):
    with bench(analyzer=driver, device=CARRIER, faults=[{"kind": kind, "duration_s": 40}]) as lab:
        analyzer = lab.analyzer()
        sweep(analyzer, ELSEWHERE)
        assert_true_level(lab, sweep(analyzer))
        assert analyzer.changes() == []


def test_a_sweep_that_an_alignment_held_up_says_when_it_really_ran():
    with bench(device=CARRIER) as lab:
        analyzer = lab.analyzer()
        sweep(analyzer)
        lab.inject("aligning", "analyzer", duration_s=40)
        assert sweep(analyzer).started_s > 40


def test_silence_is_sat_out_but_not_for_ever():
    with bench(timeout_s=0.05, device=CARRIER) as lab:
        analyzer = lab.analyzer()
        lab.inject("mute", "analyzer", duration_s=40)
        assert_true_level(lab, sweep(analyzer))
        lab.inject("mute", "analyzer", duration_s=500)
        assert code_of(lambda: sweep(analyzer)) == "silent"
        assert lab.clock.now() < 160


@pytest.mark.parametrize(("driver", "gap_s"), [("rohde-schwarz", 0.05), ("siglent-ssa", 0.2)])
def test_an_analyzer_that_loses_close_commands_is_paced(driver, gap_s):
    faults = [{"kind": "needs-gap", "size": gap_s}]
    with bench(timeout_s=0.1, analyzer=driver, device=CARRIER, faults=faults) as lab:
        assert_true_level(lab, sweep(lab.analyzer()))
        assert any("between commands" in note for note in lab.notes)


def test_a_rigol_may_send_either_byte_order():
    faults = [{"kind": "wrong-byte-order", "persistent": True}]
    with bench(analyzer="rigol-dsa", device=CARRIER, faults=faults) as lab:
        assert_true_level(lab, sweep(lab.analyzer()))


@pytest.mark.parametrize(
    ("driver", "event_status"),
    [*((name, True) for name in ANALYZER_DRIVERS), ("siglent-ssa", False)],
)
def test_a_video_trigger_catches_a_rare_burst_or_gives_up(driver, event_status, mocker):
    if not event_status:
        mocker.patch.object(Sweeper, "_tells_completion", return_value=False)
    device = {**CARRIER, "burst_s": 0.05, "burst_interval_s": 120 if event_status else 40}
    with bench(analyzer=driver, device=device) as lab:
        analyzer, level_dbm = lab.analyzer(), round(lab.true_dbm()) - 10
        wanted = replace(ZERO_SPAN, trigger_dbm=level_dbm)
        assert analyzer.configure(wanted).trigger_dbm == level_dbm
        analyzer.start()
        with pytest.raises(NoTrigger):
            analyzer.finish(patience_s=5)
        analyzer.start()
        found = analyzer.finish(patience_s=130)
        assert_true_level(lab, found)
        assert (found.levels_dbm > level_dbm).mean() == pytest.approx(0.5, abs=0.02)
        assert found.started_s == pytest.approx(device["burst_interval_s"] + 0.25, abs=0.3)
        assert analyzer.changes() == []
        assert sweep(analyzer).levels_dbm.max() < level_dbm
        analyzer.configure(wanted)
        analyzer.release()
        assert lab.link_for(lab.chamber.analyzer_resource).query(":TRIG:SEQ:SOUR?") == "IMM"


def test_a_model_without_a_video_trigger_says_so(tmp_path):
    path = tmp_path / "lab.toml"
    path.write_text('extends = "keysight-x"\nname = "lab"\ntrigger = false', encoding="utf-8")
    with bench() as lab, pytest.raises(TriggerMissing):
        analyzer = open_analyzer(lab.link_for(lab.chamber.analyzer_resource), None, [path])
        analyzer.configure(replace(ZERO_SPAN, trigger_dbm=-50))


def test_one_prologix_adapter_serves_the_whole_bench():
    with bench(prologix=True, analyzer="rigol-dsa", positioner="ets-2090", device=CARRIER) as lab:
        analyzer, (table, mast) = lab.analyzer(), lab.axes()
        table.go(20)
        mast.go(120)
        sweep(analyzer, ELSEWHERE)
        lab.arrive(table, mast)
        lab.clock.sleep(2)
        lab.inject("transport-error", "analyzer")
        assert_true_level(lab, sweep(analyzer))
        assert (table.poll().position, mast.poll().position) == (20, 120)


def test_a_plain_socket_to_a_prologix_adapter_is_named():
    with bench(timeout_s=0.2, prologix=True) as lab:
        port = lab.chamber.analyzer_resource.split("::")[2]
        link = lab.link_for(f"TCPIP0::127.0.0.1::{port}::SOCKET")
        with pytest.raises(InstrumentError, match=f"PRLGX-TCPIP::127.0.0.1::{port}::18"):
            open_analyzer(link)
