import numpy as np
import pytest

from threemeter_drivers import (
    DialectError,
    InstrumentError,
    load_dialect,
    open_analyzer,
    transcript,
)
from threemeter_drivers.analyzers import traces
from threemeter_drivers.links.faults import Glitch
from threemeter_drivers.replies import as_number, means


def identify(text, **options):
    with transcript(("*IDN?", text), ("*IDN?", text)) as link:
        return open_analyzer(link, **options).identity


@pytest.mark.parametrize(
    ("text", "driver", "simulated"),
    [  # as real units give them, but for the simulated ones
        ("Agilent Technologies,N9020A,MY51288077,A.14.13", "keysight-x", False),
        ("Keysight Technologies,N9038B,SIM00001,A.30.05", "keysight-x", True),
        ("Rohde&Schwarz,FSV-7,1307.9002K07/102597,2.30 SP1", "rohde-schwarz", False),
        ("Rohde&Schwarz,ESR7,1316.3003K07/SIM001,3.48", "rohde-schwarz", True),
        ("Rigol Technologies,DSA815,DSA8A194601374,00.01.18.00.02", "rigol-dsa", False),
        ("RIGOL TECHNOLOGIES,DSA832E,DSA8G225200243,00.01.04.00.00", "rigol-dsa", False),
        ("Rohde&Schwarz,ESCI-3,100001/003,4.42", "rohde-schwarz", False),  # made up, like the next
        ("Siglent Technologies,SVA1032X,SVA1X01,2.2.1", "siglent-ssa", False),
        ("Siglent,SSA3032X Plus,SSA3PSIM1,1.3.9.10", "siglent-ssa", False),
    ],
)
def test_the_driver_follows_from_the_identity(text, driver, simulated):
    identity = identify(text)
    assert (identity.driver, identity.simulated) == (driver, simulated)


def test_an_unknown_model_is_refused_until_a_dialect_file_adds_it(tmp_path):
    text = "Acme,SA-1,7,1.0"
    with pytest.raises(InstrumentError, match=r"(?s)SA-1.*dialect file"):
        identify(text)
    path = tmp_path / "acme.toml"
    path.write_text('extends = "keysight-x"\nname = "acme"\nidentity = "^Acme"', encoding="utf-16")
    assert identify(text, dialect_files=[path]).driver == "acme"
    assert identify(text, driver="keysight-x").driver == "keysight-x"


def test_a_rigol_is_never_sent_another_makers_queries():
    with pytest.raises(InstrumentError, match="Use the driver rigol-dsa"):
        identify("Rigol Technologies,DSA815,DSA8A1,00.01.19", driver="keysight-x")


def test_a_file_changes_and_removes_what_it_extends(tmp_path):
    path = tmp_path / "lab.toml"
    path.write_text(
        'extends = "rigol-dsa"\nname = "lab"\nstate.filter = false\ntrace.points = 801',
        encoding="utf-8",
    )
    dialect = load_dialect(path)
    assert "filter" not in dialect.state
    assert (dialect.trace.points, dialect.trace.query) == (801, ":TRAC:DATA? TRACE1")


@pytest.mark.parametrize(
    ("text", "faults"),
    [
        (
            'extends = "keysight-x"\nidentity = "("\nreset_s = nan\neror_query = "E?"\n'
            'settings.rbw_hz.write = "BAND"\ntrace.start = "A\\nB"',
            ["name: missing", "regular", "reset_s", "mean error_query", "{} once", "one line"],
        ),
        ('extends = "keysight-x"\nname = "x"\nstate.unit = false', ["state.unit"]),
        ('extends = "keysight"', ["not a file or one of"]),
        ('extends = "lab.toml"', ["extend each other"]),
        ("name = ", ["not valid TOML"]),
        (None, ["cannot be read"]),
    ],
)
def test_every_fault_of_a_dialect_file_is_named(tmp_path, text, faults):
    path = tmp_path / "lab.toml"
    if text is not None:
        path.write_text(text, encoding="utf-8")
    with pytest.raises(DialectError, match=r"lab\.toml") as refusal:
        load_dialect(path)
    assert [fault for fault in faults if fault not in str(refusal.value)] == []


def test_replies_are_read_in_any_form_but_never_by_prefix():
    assert all(means(reply, "POSitive") for reply in ("POS", "POSitive", '"pos"'))
    assert all(means(reply, "OFF") for reply in ("0", "+0", "OFF", "0.000E+00"))
    assert not means("DBMV", "DBM")
    replies = ("2.460000000E+09", "-30 dBm", "100kHz", "9.91e37", "nan", "")
    assert [as_number(reply) for reply in replies] == [2.46e9, -30, 1e5, None, None, None]


@pytest.mark.parametrize(
    "reply", ["-13.9,-71.1", "-1.39e+01,-7.11e+01,", "#9000000021 -1.39e+01, -7.11e+01"]
)
def test_a_text_trace_may_have_a_header_or_a_trailing_comma(reply):
    assert traces.from_text(reply).tolist() == [-13.9, -71.1]


@pytest.mark.parametrize("reply", ["-1.39e+01,-7.1", "-1.39e+01,-7.11e+0", "-13.9,\xfe-71", ""])
def test_a_damaged_text_trace_is_refused(reply):
    with pytest.raises(Glitch):
        traces.from_text(reply)


def test_swapped_bytes_do_not_pass_for_zero_dbm():
    levels = traces.from_block(np.full(5, -40, ">f4").tobytes(), "float32-little")
    with pytest.raises(Glitch, match="no level"):
        traces.require_plausible(levels, 5)


def test_a_sweep_that_is_half_written_over_the_old_one_counts_as_old():
    old, new = np.random.default_rng(1).normal(-80, 3, (2, 601))
    assert traces.repeats(np.concatenate([new[:300], old[300:]]), old)
    assert not traces.repeats(new, old)
