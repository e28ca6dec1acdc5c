"""Each analyzer's protocol and awkward habits, through a plain socket."""

import numpy as np
import pytest
import pyvisa

from tests.sims.bench import CARRIER, input_dbm, zero_span
from threemeter_sims.analyzers.models import MODELS

TUNE = f":FREQ:CENT {CARRIER};SPAN 0;:SWE:TIME 0.2"
CLEAN_UP = {
    "keysight-x": "*RST;:INST SA;:CORR:CSET:ALL OFF;:CORR:SA:GAIN 0;:UNIT:POW DBM;:BAND 100KHZ",
    "rohde-schwarz": "*RST;:INST SAN;:BAND 100KHZ",
    "rigol-dsa": "*RST;:CORR:CSET:ALL:STAT OFF;:BAND 100KHZ;:POW:ATT 0",
    "siglent-ssa": ":SYST:PRES:TYPE DFT;*RST;:CORR:CSET:ALL OFF;:BWID 100KHZ;:POW:ATT 0",
}


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.name)
def test_every_model_reads_the_same_level_once_cleaned_up(bench, model):
    chamber, analyzer = bench(analyzer=model.family, analyzer_model=model.name, dirty=True)
    assert analyzer.ask("*IDN?").split(",")[2].startswith("SIM")
    name = "1" if model.family == "siglent-ssa" else "TRACE1"
    trace = analyzer.sweep(f"{CLEAN_UP[model.family]};{TUNE}", name)
    assert np.percentile(trace, 90) == pytest.approx(input_dbm(chamber), abs=0.5)


@pytest.mark.parametrize(
    ("family", "model", "setting", "query", "reply"),
    [
        ("keysight-x", None, "sense:frequency:center 3.0 GHz", "FREQ:CENT?", "3.000000000E+09"),
        ("keysight-x", None, "BWID 104kHz", ":SENS:BAND:RES?", "1.000000000E+05"),
        ("keysight-x", None, "BAND 100KHZ;BAND:TYPE DB6", "BAND?", "1.410000000E+05"),
        ("keysight-x", None, "POW:ATT 13.2", "POW:ATT?", "14"),
        ("keysight-x", None, "DET:TRAC AVER", "AVER:TYPE?;COUN?", "RMS;100"),
        ("keysight-x", None, "DET:TRAC1 POS;TRAC2 NEG", "DET:TRAC?;TRAC2?", "POS;NEG"),
        ("keysight-x", None, "EMC:STAN CISP", "UNIT:POW?", "DBUV"),
        ("keysight-x", None, "*RST", "INIT:CONT?;:CALC:MARK1:Y?", "0;9.91E+37"),
        ("keysight-x", None, "FREQU:CENT 1", "SYST:ERR?", '-113,"Undefined header"'),
        ("keysight-x", None, "FREQ:CENT 1;FREQ:SPAN 0", "SYST:ERR?", '-113,"Undefined header"'),
        ("keysight-x", None, "FREQ:CENT 1 S", "SYST:ERR?", '-131,"Invalid suffix"'),
        ("keysight-x", None, "FREQ:CENT", "*ESR?;SYST:ERR?", '32;-109,"Missing parameter"'),
        ("keysight-x", None, "NOTHING?", "*OPC?", "1"),
        ("keysight-x", "MXE", "*RST", "INST?", "EMI"),
        ("rohde-schwarz", None, "BAND 120kHz", "BAND?;SWE:POIN?", "100000;691"),
        ("rohde-schwarz", None, "BAND:TYPE CISP;RES 120KHZ", "BAND:TYPE?;RES?", "PULS;120000"),
        (
            "rohde-schwarz",
            None,
            "DISP:TRAC:Y:RLEV 10DBM;:UNIT:POW DBMV",
            "DISP:TRAC:Y:RLEV?",
            "56.9897000434",
        ),
        ("rohde-schwarz", None, "POW:ATT 1", "SYST:ERR?", '-113,"Undefined header;:POW:ATT 1"'),
        ("rohde-schwarz", "ESR", "*RST", "INST?", "REC"),
        ("rigol-dsa", None, "BAND 290KHZ;:POW:ATT 45", "BAND?;POW:ATT?", "100000;30"),
        ("rigol-dsa", None, "DET QPE", "DET?", "POS"),
        ("rigol-dsa", None, "DISP:WIN:TRAC:Y:RLEV 20;:POW:GAIN ON", "POW:GAIN?", "0"),
        ("rigol-dsa", None, "DISP:WIND:TRAC:Y:RLEV -9", "DISP:WIN:TRAC:Y:RLEV?", "0.000000E+00"),
        ("siglent-ssa", None, "BWID 120KHZ;:BAND 1KHZ", "BWID?", "3.000000000E+05"),
        ("siglent-ssa", None, "SYST:ERR?;:SWE:POIN?", "DET:TRAC1?", "POSitive"),
        (
            "siglent-ssa",
            None,
            "POW:ATT 0;:DISP:WIND:TRAC:Y:RLEV 0",
            "DISP:WIND:TRAC:Y:RLEV?",
            "-2.000000000E+01",
        ),
        ("siglent-ssa", "Plus", "SWE:POIN 1001", "SWE:POIN?", "751"),
    ],
)
def test_what_is_read_back(bench, family, model, setting, query, reply):
    _, analyzer = bench(analyzer=family, analyzer_model=model)
    analyzer.write(setting + "\r")
    assert analyzer.ask(query) == reply


@pytest.mark.parametrize(
    ("family", "model", "header", "layout"),
    [
        ("keysight-x", None, b"#44004", ">f4"),
        ("rohde-schwarz", None, b"#42764", "<f4"),
        ("rigol-dsa", None, b"#9000002404", "<f4"),
        ("rigol-dsa", "RSA", b"#9000003204", ">f4"),
    ],
)
def test_binary_traces(bench, family, model, header, layout):
    _, analyzer = bench(analyzer=family, analyzer_model=model)
    as_text = analyzer.sweep(TUNE)
    found, data = analyzer.block("FORMAT REAL,32;TRACe:DATA? TRACe1")
    assert found == header
    assert np.frombuffer(data, layout) == pytest.approx(as_text, abs=1e-3)


def test_text_traces_have_a_header_on_rigol_and_a_last_comma_on_siglent(bench):
    rigol = bench(analyzer="rigol-dsa")[1].ask(":TRAC:DATA? TRACE1")
    assert rigol.startswith("#9000009014 -")
    siglent = bench(analyzer="siglent-ssa")[1].ask(":TRAC:DATA? 1")
    assert siglent.endswith(",")
    assert siglent.count(",") == 751


def test_keysights_gain_table_and_unit_survive_a_preset(bench):
    chamber, analyzer = bench(dirty=True, device={"modulation": "cw"})
    trace = analyzer.sweep(f"*RST;:UNIT:POW DBM;{zero_span('AVER')}")
    assert analyzer.ask("UNIT:POW?;:SYST:ERR?") == 'DBUVM;-221,"Settings conflict"'
    assert trace.mean() == pytest.approx(input_dbm(chamber) + 106.99 + 13 - 6, abs=0.02)


def test_a_preset_can_load_the_last_users_state(bench):
    _, analyzer = bench(analyzer="rigol-dsa", dirty=True)
    assert analyzer.ask("*RST;:UNIT:POW?;:SYST:PRES;:UNIT:POW?") == "DBM;DBUV"


def test_keysight_max_hold_takes_a_hundred_sweeps(bench):
    chamber, analyzer = bench()
    analyzer.sweep(zero_span(sweep_s=0.1) + ";:TRAC1:TYPE MAXH")
    assert 10 < chamber.clock.now() < 12


def test_a_changed_setting_leaves_the_old_trace_marked_stale(bench):
    _, analyzer = bench()
    before = analyzer.sweep(zero_span())
    assert analyzer.ask("FREQ:CENT 100MHZ;:STAT:QUES:INT:COND?") == "4096"
    assert analyzer.trace().tolist() == before.tolist()


def test_completion_can_be_polled(bench):
    chamber, analyzer = bench(analyzer="rigol-dsa")
    analyzer.write(f"{TUNE};:INIT:CONT OFF;*ESE 1;:INIT;*OPC")
    chamber.clock.sleep(0.4)  # the sweep is over, its dead time is not
    assert analyzer.ask("*STB?;STAT:OPER:COND?") == "0;8"
    chamber.clock.sleep(0.1)
    assert analyzer.ask("*STB?;STAT:OPER:COND?") == "32;0"


def test_a_video_trigger_waits_for_the_burst(bench):
    chamber, analyzer = bench(device={"modulation": "cw", "burst_s": 0.05, "burst_interval_s": 2})
    trace = analyzer.sweep(zero_span() + ";:TRIG:SOUR VID;VID:LEV -70")
    assert np.flatnonzero(trace > -70).tolist() == list(range(251))
    assert chamber.clock.now() == pytest.approx(2.2, abs=0.03)
    analyzer.write("TRIG:VID:LEV 0;:INIT;*OPC?")
    assert analyzer.drain() == b""


def test_an_unknown_query_kills_a_rigols_socket_but_not_vxi11(bench, connect):
    chamber, analyzer = bench(analyzer="rigol-dsa")
    analyzer.write(":SWE:POIN?")
    again = connect(chamber.analyzer_resource)
    again.write("*IDN?")
    assert again.drain() == b""
    manager = pyvisa.ResourceManager("@py")
    with manager.open_resource(chamber.analyzer_vxi11_resource, open_timeout=5000) as link:
        with pytest.raises(pyvisa.VisaIOError, match="VI_ERROR_TMO"):
            link.query(":SWE:POIN?")
        link.clear()
        assert "DSA815" in link.query("*IDN?")
        assert link.read_stb() == 4
        link.chunk_size = 1000
        assert len(link.query_binary_values(":FORM REAL,32;:TRAC? TRACE1")) == 601


def test_screenshots(bench):
    assert bench(analyzer_model="PXA")[1].block(":HCOP:SDUM:DATA?")[1].startswith(b"\x89PNG")
    _, fsv = bench(analyzer="rohde-schwarz")
    assert fsv.block("MMEM:NAME 'a;b';:HCOP:IMM;:MMEM:DATA? 'a;b'")[1].startswith(b"\x89PNG")
    _, siglent = bench(analyzer="siglent-ssa")
    siglent.write(":HCOP:SDUM:DATA?")
    assert siglent.take(1_843_254).startswith(b"BM")
    assert siglent.take(1) == b"\n"


def test_deleting_the_labs_tables_is_noted(bench):
    chamber, analyzer = bench(dirty=True)
    analyzer.write(":CORR:CSET:ALL:DEL")
    assert chamber.truth.violations() == ["analyzer: a correction table was deleted"]


@pytest.mark.parametrize("model", MODELS[::2], ids=lambda model: model.name)
def test_no_argument_upsets_an_analyzer(bench, model):
    _, analyzer = bench(analyzer=model.family, analyzer_model=model.name)
    analyzer.write(CLEAN_UP[model.family])
    headers = "FREQ:CENT FREQ:SPAN FREQ:STAR FREQ:STOP BWID BWID:VID SWE:POIN POW:ATT INP:ATT FORM"
    for header in (*headers.split(), "CALC:MARK:X", "*ESE", "DISP:WIND:TRAC:Y:RLEV", "SWE:TIME"):
        for argument in ("", "-1", "1e999", "MAX", "nan", "'", "1,2", ",", "µ", "0", "MIN"):
            analyzer.write(f":{header} {argument}")
    trace = analyzer.sweep(name="1" if model.family == "siglent-ssa" else "TRACE1")
    assert np.isfinite(trace).all()
