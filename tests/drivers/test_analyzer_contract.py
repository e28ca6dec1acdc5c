"""What every analyzer must do, each left in a mess by its last user."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pyvisa.resources import MessageBasedResource

from tests.drivers.bench import ZERO_SPAN, bench, sweep
from threemeter_drivers import (
    ANALYZER_DRIVERS,
    DetectorMissing,
    InstrumentError,
    open_analyzer,
    replay,
)
from threemeter_sims import FAULT_KINDS

STRONG = {"peak_dbuv_m": 100}
CARRIER = {"modulation": "cw", **STRONG}
WAITS_FOR_A_TIMEOUT = ("late-reply", "short-block", "no-final-lf", "no-trigger")
every_analyzer = pytest.mark.parametrize("driver", ANALYZER_DRIVERS)


def peak_dbm(found):
    return found.levels_dbm.max()


@every_analyzer
@pytest.mark.parametrize("vxi11", [False, True], ids=["socket", "vxi-11"])
def test_the_level_is_the_true_one(driver, vxi11):
    """Within 0.25 dB each, so any two analyzers agree within 0.5 dB."""
    with bench(analyzer=driver, device=STRONG) as lab:
        analyzer = lab.analyzer(vxi11)
        assert (analyzer.identity.driver, analyzer.identity.simulated) == (driver, True)
        assert analyzer.prepare()["unit"].upper() == "DBM"
        found = sweep(analyzer)
        assert peak_dbm(found) == pytest.approx(lab.true_dbm(), abs=0.25)
        assert len(found.levels_dbm) == found.setup.points
        assert not found.overload
        analyzer.release()
        assert lab.notes == []


@every_analyzer
@pytest.mark.parametrize(("detector", "decibels"), [("voltage-average", 20), ("rms", 10)])
def test_each_average_is_of_the_right_kind(driver, detector, decibels):
    device = {"pulses_us": [[100, 300]], **STRONG}
    with bench(analyzer=driver, device=device) as lab:
        found = sweep(lab.analyzer(), replace(ZERO_SPAN, detector=detector, sweep_time_s=10))
        expected_dbm = lab.true_dbm() + decibels * math.log10(0.25)
        assert np.median(found.levels_dbm) == pytest.approx(expected_dbm, abs=0.3)


@every_analyzer
def test_a_swept_span_shows_the_carrier_where_it_is(driver):
    wanted = replace(ZERO_SPAN, center_hz=433.9e6, span_hz=1e6, rbw_hz=10e3, vbw_hz=30e3)
    with bench(analyzer=driver, device=CARRIER) as lab:
        found = sweep(lab.analyzer(), wanted)
        frequencies_hz = np.linspace(433.4e6, 434.4e6, found.setup.points)
        assert frequencies_hz[found.levels_dbm.argmax()] == pytest.approx(433.951e6, abs=3e3)
        assert peak_dbm(found) == pytest.approx(lab.true_dbm(), abs=0.25)


@every_analyzer
def test_what_was_rounded_or_clamped_comes_back_as_it_is(driver):
    with bench(analyzer=driver) as lab:
        chosen = lab.analyzer().configure(replace(ZERO_SPAN, rbw_hz=123e3, attenuation_db=99))
    assert chosen.rbw_hz in (100e3, 120e3, 300e3)
    assert 30 <= chosen.attenuation_db < 99


@pytest.mark.parametrize("driver", ["keysight-x", "rohde-schwarz"])
@pytest.mark.parametrize("fitted", [True, False])
def test_a_preamp_is_on_only_if_it_is_fitted(driver, fitted):
    with bench(analyzer=driver, preamp_fitted=fitted, emi_fitted=fitted) as lab:
        found = sweep(lab.analyzer(), replace(ZERO_SPAN, preamp=True, attenuation_db=10))
        assert found.setup.preamp is fitted
        assert peak_dbm(found) == pytest.approx(lab.true_dbm(), abs=0.5)


@every_analyzer
def test_an_overload_is_flagged_where_there_is_a_flag(driver):
    with bench(analyzer=driver, device={"peak_dbuv_m": 150}) as lab:
        overload = sweep(lab.analyzer()).overload
    assert overload is (True if driver in ("keysight-x", "rohde-schwarz") else None)


@every_analyzer
def test_the_start_time_places_an_event_in_the_trace(driver):
    with bench(analyzer=driver, device={"stops_at_s": 21.0, **CARRIER}) as lab:
        analyzer = lab.analyzer()
        analyzer.configure(replace(ZERO_SPAN, sweep_time_s=2))
        lab.clock.sleep(20 - lab.clock.now())
        analyzer.start()
        found = analyzer.finish()
    on = np.mean(found.levels_dbm > peak_dbm(found) - 10)
    assert found.started_s + on * 2 == pytest.approx(21.0, abs=0.02)


@every_analyzer
def test_a_long_sweep_can_be_aborted_and_the_analyzer_is_left_sweeping(driver, mocker):
    with bench(analyzer=driver) as lab:
        analyzer = lab.analyzer()
        analyzer.configure(replace(ZERO_SPAN, sweep_time_s=10))
        analyzer.start()
        sleep = mocker.patch.object(lab.clock, "sleep", side_effect=KeyboardInterrupt)
        with pytest.raises(KeyboardInterrupt):
            analyzer.finish()
        assert sleep.call_args.args[0] < 1
        mocker.stopall()
        analyzer.release()
        assert lab.link_for(lab.chamber.analyzer_resource).query(":INIT:CONT?") in ("1", "ON")


@every_analyzer
def test_a_recorded_session_replays(driver):
    with bench(analyzer=driver) as lab:
        recorded = sweep(lab.analyzer())
    with replay(lab.log) as played:
        again = sweep(open_analyzer(played.link_for(played.resources[0])))
    assert np.array_equal(again.levels_dbm, recorded.levels_dbm)


@pytest.mark.parametrize(
    ("driver", "command"),
    [
        ("keysight-x", ":CORR:SA:GAIN 0"),
        ("keysight-x", ":INIT:IMM"),
        ("rohde-schwarz", "DISP:TRAC:Y:RLEV:OFFS 0"),
        ("rigol-dsa", ":SENS:FREQ:OFFS 0"),
        ("rigol-dsa", ":SENS:FREQ:CENT 433951000"),
        ("siglent-ssa", ":POW:ATT 0"),
    ],
)
def test_a_lost_command_changes_nothing(driver, command, mocker):
    write, to_lose = MessageBasedResource.write_raw, [f"{command}\n".encode()]

    def lossy(resource, data):
        return to_lose.remove(data) if data in to_lose else write(resource, data)

    mocker.patch.object(MessageBasedResource, "write_raw", lossy)
    with bench(analyzer=driver, device=STRONG) as lab:
        found = sweep(lab.analyzer())
        assert peak_dbm(found) == pytest.approx(lab.true_dbm(), abs=0.25)
    assert (found.setup.attenuation_db, to_lose) == (0, [])


@pytest.mark.parametrize(
    ("driver", "model"),
    [
        ("keysight-x", "N9038B"),
        ("rohde-schwarz", "FSW"),
        ("rohde-schwarz", "ESR"),
        ("rigol-dsa", "DSA832E"),
        ("siglent-ssa", "SSA3032X Plus"),
    ],
)
def test_the_other_models_of_a_family_read_true_too(driver, model):
    with bench(analyzer=driver, analyzer_model=model, device=STRONG) as lab:
        assert peak_dbm(sweep(lab.analyzer())) == pytest.approx(lab.true_dbm(), abs=0.25)


def fault_cases():
    """Every kind on every analyzer, but the slow kinds on one block and one text dialect."""
    for kind in FAULT_KINDS["analyzer"]:
        slow = kind in WAITS_FOR_A_TIMEOUT
        for driver in ("keysight-x", "siglent-ssa") if slow else ANALYZER_DRIVERS:
            yield kind, driver, False
        yield kind, "rigol-dsa", True


@pytest.mark.parametrize(("kind", "driver", "vxi11"), list(fault_cases()))
@pytest.mark.slow(quick=24)
def test_one_fault_ends_in_the_right_level_or_a_remedy(kind, driver, vxi11):
    with bench(timeout_s=0.25, analyzer=driver, device=STRONG) as lab:
        analyzer = lab.analyzer(vxi11)
        sweep(analyzer, replace(ZERO_SPAN, center_hz=440e6))  # the old trace shows no signal
        lab.inject(kind, "analyzer")
        if kind == "closed-port" or (kind == "telnet" and not vxi11):  # these last
            with pytest.raises(InstrumentError, match="To fix"):
                sweep(analyzer)
            return
        assert peak_dbm(sweep(analyzer)) == pytest.approx(lab.true_dbm(), abs=0.25)


@pytest.mark.parametrize(
    ("kind", "cause"),
    [
        ("invalid-level", r"9\.91e\+37"),
        ("wrong-byte-order", "no level"),
        ("old-trace", "old trace"),
        ("queued-error", "System error"),
        ("no-trigger", "dead trigger"),
        ("telnet", "telnet"),
    ],
)
def test_a_fault_that_stays_ends_in_its_cause(kind, cause):
    with bench(timeout_s=0.25) as lab:
        analyzer = lab.analyzer()
        sweep(analyzer)
        lab.inject(kind, "analyzer", persistent=True)
        with pytest.raises(InstrumentError, match=cause):
            sweep(analyzer)
        assert "trying again on a new connection" in lab.notes[0]


QUASI_PEAK = replace(ZERO_SPAN, detector="quasi-peak", rbw_hz=120e3, vbw_hz=1e6, sweep_time_s=2)


@every_analyzer
def test_quasi_peak_has_the_cispr_filter_and_leaves_nothing_behind(driver):
    with bench(analyzer=driver, device={"pulses_us": [[100, 9900]], **STRONG}) as lab:
        analyzer = lab.analyzer()
        found = sweep(analyzer, QUASI_PEAK)
        charged = 0.01 / 1e-3 / (0.01 / 1e-3 + 0.99 / 0.55)
        assert found.setup.rbw_hz == 120e3
        assert peak_dbm(found) == pytest.approx(lab.true_dbm() + 20 * math.log10(charged), abs=0.5)
        assert analyzer.changes() == []
        assert peak_dbm(sweep(analyzer)) == pytest.approx(lab.true_dbm(), abs=0.25)
        assert (analyzer.changes(), lab.notes) == ([], [])


@every_analyzer
def test_an_analyzer_without_the_emi_option_says_so_and_works_on(driver):
    with bench(analyzer=driver, device=STRONG, emi_fitted=False) as lab:
        analyzer = lab.analyzer()
        with pytest.raises(DetectorMissing):
            analyzer.configure(QUASI_PEAK)
        assert peak_dbm(sweep(analyzer)) == pytest.approx(lab.true_dbm(), abs=0.25)


@pytest.mark.parametrize(
    ("driver", "top_hz"), [*zip(ANALYZER_DRIVERS, (3.6e9, 7e9, 1.5e9, 2.1e9), strict=True)]
)
def test_finds_its_highest_frequency(driver, top_hz):
    with bench(analyzer=driver, device=STRONG) as lab:
        analyzer = lab.analyzer()
        assert [analyzer.highest_hz(hertz) for hertz in (1.2e9, 9.15e9)] == [1.2e9, top_hz]
        assert peak_dbm(sweep(analyzer)) == pytest.approx(lab.true_dbm(), abs=0.25)
        assert (analyzer.changes(), lab.notes) == ([], [])
