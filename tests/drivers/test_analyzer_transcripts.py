"""These transcripts were written from the manuals, not recorded."""

from dataclasses import replace

import numpy as np
import pytest

from threemeter_drivers import InstrumentError, Setup, open_analyzer, transcript
from threemeter_drivers.analyzers.dialect import built_in
from threemeter_drivers.analyzers.state import reach_known_state

SETUP = Setup(
    center_hz=433.92e6,
    span_hz=0,
    rbw_hz=120e3,
    vbw_hz=300e3,
    sweep_time_s=0.02,
    detector="peak",
    attenuation_db=30,
    reference_dbm=0,
    preamp=False,
    points=3,
)
KEYSIGHT = "Agilent Technologies,N9020A,MY51288077,A.14.13"
NO_ERROR = '+0,"No error"'
STATUS = ":STAT:QUES:INT:COND?;:STAT:QUES:INT?;:STAT:QUES:POW:COND?;:SYST:ERR?"
READ_BACK = (
    ":SENS:FREQ:CENT?;:SENS:FREQ:SPAN?;:BAND:RES?;:BAND:VID?;:SWE:POIN?;:SWE:TIME?;:POW:ATT?;"
    f":DISP:WIND:TRAC:Y:RLEV?;:POW:GAIN:STAT?;:DET:TRAC1?;{STATUS}"
)


def setting(command, reply):
    return [(command, None), (command.split()[0] + "?", reply)]


def read_back(center="4.3392E+08", rbw="1.2E+05", points=3, attenuation=30, preamp=0):
    values = f"{center};0;{rbw};3.0E+05;{points};2.0E-02;{attenuation};0.000E+00;{preamp};POS"
    return READ_BACK, f"{values};0;0;0;{NO_ERROR}"


def sweep(levels, status=f"1;0;0;0;{NO_ERROR}"):
    block = np.array(levels, "<f4").tobytes()
    return [(":INIT:IMM", None), (f"*OPC?;{STATUS}", status), (":TRAC? TRACE1", block)]


RESTORE = [
    ("*IDN?", KEYSIGHT),
    *[("*CLS", None), ("*RST", None), ("*IDN?", KEYSIGHT)],
    *setting(":INST:SEL SA", "SA"),
    *[(":CONF:SAN", None)] * 2,
    *setting(":INIT:CONT 0", "0"),
    *[(":CORR:CSET1 OFF", None)] * 2,
    *setting(":CORR:CSET:ALL OFF", "0"),
    *setting(":CORR:SA:GAIN 0", "0.000E+00"),
    *setting(":DISP:WIND:TRAC:Y:RLEV:OFFS 0", "0.000E+00"),
    *setting(":BAND:TYPE DB3", "DB3"),
    *setting(":UNIT:POW DBM", "DBM"),
    *setting(":TRAC1:TYPE WRIT", "WRIT"),
    *setting(":SWE:TYPE SWE", "SWE"),
    *setting(":TRIG:SOUR IMM", "IMM"),
    *setting(":POW:ATT:AUTO OFF", "0"),
    *setting(":FORM REAL,32", "REAL,32"),
    *setting(":FORM:BORD SWAP", "SWAP"),
    (":POW:GAIN:STAT?", "0"),
    *[(query, "0") for query in STATUS.split(";")[:3]],
    (":SYST:ERR?", NO_ERROR),
    (
        ":POW:GAIN:STAT OFF;:SENS:FREQ:CENT 100000000;:SENS:FREQ:SPAN 0;:BAND:RES 100000;"
        ":BAND:VID 300000;:DET:TRAC1 POS;:SWE:POIN 1001;:SWE:TIME 0.02;:POW:ATT 30;"
        ":DISP:WIND:TRAC:Y:RLEV 0",
        None,
    ),
    read_back("1.0E+08", "1.0E+05", 1001),
    *sweep([-70] * 1001),
]
CHANGES = (":SENS:FREQ:CENT 433920000;:BAND:RES 120000;:SWE:POIN 3", None)
OPENED = [("*IDN?", KEYSIGHT)] * 2
READY = [*OPENED, *RESTORE, CHANGES, read_back()]


def configured(link):
    analyzer = open_analyzer(link)
    assert analyzer.prepare()["external_gain"] == "0.000E+00"
    assert analyzer.configure(SETUP) == SETUP
    return analyzer


def measure(analyzer):
    analyzer.start()
    return analyzer.finish()


def test_a_sweep_costs_three_messages_and_an_unchanged_setup_none():
    with transcript(*READY, *sweep([-60, -30, -61])) as link:
        analyzer = configured(link)
        analyzer.configure(SETUP)
        found = measure(analyzer)
        assert link.clock.now() == pytest.approx(found.started_s + 0.02)
    assert (found.levels_dbm.tolist(), found.overload) == ([-60, -30, -61], False)


def test_the_bandwidth_that_the_analyzer_chose_is_reported():
    rounded = [(":BAND:RES 125000", None), read_back(rbw="1.3E+05")]
    with transcript(*READY, *rounded, *rounded) as link:
        assert configured(link).configure(replace(SETUP, rbw_hz=125e3)).rbw_hz == 130e3


def test_a_lost_setting_is_sent_again():
    command = (":POW:ATT 10", None)
    with transcript(*READY, command, read_back(), command, read_back(attenuation=10)) as link:
        assert configured(link).configure(replace(SETUP, attenuation_db=10)).attenuation_db == 10


def test_the_preamp_goes_on_last_and_off_first():
    on = [(":POW:ATT 0;:POW:GAIN:STAT ON", None), read_back(attenuation=0, preamp=1)]
    off = [(":POW:GAIN:STAT OFF;:POW:ATT 30", None), read_back()]
    with transcript(*READY, *on, *off) as link:
        analyzer = configured(link)
        assert analyzer.configure(replace(SETUP, attenuation_db=0, preamp=True)).preamp
        assert not analyzer.configure(SETUP).preamp


def test_an_overload_that_has_passed_is_still_flagged():
    with transcript(*READY, *sweep([-9, -3, -9], f"1;0;16;0;{NO_ERROR}")) as link:
        assert measure(configured(link)).overload is True


@pytest.mark.parametrize(
    "bad",
    [
        sweep([-60, 9.91e37, -61]),
        sweep([-60, float("nan"), -61]),
        sweep([-60, -30]),
        [*sweep([], '1;0;0;0;-300,"Device error;LO unlocked"')[:2], (":SYST:ERR?", NO_ERROR)],
        sweep([], f"0;0;0;0;{NO_ERROR}")[:2],
    ],
    ids=["9.91e37", "nan", "short", "error-queue", "not-done"],
)
def test_after_a_bad_sweep_all_is_set_again_before_the_next(bad):
    again = [*RESTORE, CHANGES, read_back()]
    with transcript(*READY, *bad, *again, *sweep([-60, -30, -61])) as link:
        assert measure(configured(link)).levels_dbm.max() == -30
    with transcript(*READY, *bad, *again, *bad, *again, *bad) as link:
        analyzer = configured(link)
        with pytest.raises(InstrumentError, match="while reading a sweep"):
            measure(analyzer)


def test_a_steady_carrier_may_repeat_but_is_swept_once_more():
    with transcript(*READY, *sweep([-30] * 3) * 2, *sweep([-35] * 3)) as link:
        analyzer = configured(link)
        assert [measure(analyzer).levels_dbm[0] for _ in range(2)] == [-30, -35]


def test_a_centre_that_is_not_taken_is_an_error():
    refused = [CHANGES, read_back("1.0E+08"), (":SENS:FREQ:CENT 433920000", None)]
    tries = [*RESTORE, *refused, read_back("1.0E+08")] * 3
    with transcript(*OPENED, *tries) as link, pytest.raises(InstrumentError, match="100 MHz, not"):
        open_analyzer(link).configure(SETUP)


def test_only_the_transducers_that_an_fsw_lists_are_selected():
    with transcript(
        *[("*CLS", None), ("*RST", None), ("INST:SEL SAN", None), ("*IDN?", "FSW")],
        ("CORR:TRAN:ACT?", "'Bilog 7','Cable'"),
        *[("CORR:TRAN:SEL 'Bilog 7'", None), ("CORR:TRAN OFF", None)],
        *[("CORR:TRAN:SEL 'Cable'", None), ("CORR:TRAN OFF", None)],
        ("CORR:TRAN:ACT?", "''"),
    ) as link:
        dialect = built_in("rohde-schwarz").model_copy(update={"state": {}})
        assert reach_known_state(link, dialect, "FSW-26") == {"active_transducers": "none"}


def test_an_offset_that_stays_on_is_an_error():
    gain = RESTORE.index((":CORR:SA:GAIN?", "0.000E+00"))
    tries = [*RESTORE[:gain], (":CORR:SA:GAIN?", "6.000E+00")] * 3
    with transcript(*OPENED, *tries) as link, pytest.raises(InstrumentError, match="external gain"):
        open_analyzer(link).prepare()
