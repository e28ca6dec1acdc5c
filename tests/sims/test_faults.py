"""Each injected fault does what its name says, when it is told to."""

import sys

import numpy as np
import pytest

from tests.sims.bench import zero_span
from threemeter_sims import Fault


@pytest.fixture
def spoilt(bench):
    """A Keysight with one good sweep behind it, and then the fault."""

    def start(kind, **options):
        chamber, analyzer = bench()
        good = analyzer.sweep(zero_span())
        chamber.inject(Fault(kind, **options))
        return chamber, analyzer, good

    return start


def test_a_fault_waits_for_its_command_and_fires_once(bench):
    chamber, analyzer = bench(faults=[{"kind": "queued-error", "at_command": 3}])
    assert [analyzer.ask("SYST:ERR?")[:4] for _ in range(4)] == ['+0,"', '+0,"', "-310", '+0,"']
    assert chamber.truth.fired() == [Fault("queued-error", at_command=3)]
    assert chamber.truth.commands() == {"analyzer": 4, "turntable": 0, "mast": 0}


def test_a_persistent_fault_goes_on(spoilt):
    chamber, analyzer, _ = spoilt("invalid-level", persistent=True)
    analyzer.ask("*IDN?")
    assert chamber.truth.fired() == []
    assert [analyzer.trace().max(), analyzer.number("CALC:MARK:MAX;Y?")] == [9.91e37] * 2


def test_a_late_reply_goes_to_the_next_query(spoilt):
    _, analyzer, _ = spoilt("late-reply")
    analyzer.write("*IDN?")
    assert analyzer.drain() == b""
    assert "N9020A" in analyzer.ask("*OPC?")


def test_a_dropped_link_refuses_to_reconnect_for_a_while(spoilt, connect):
    chamber, analyzer, _ = spoilt("link-drop", duration_s=4)
    with pytest.raises(EOFError):
        analyzer.ask("*IDN?")
    chamber.clock.sleep(3.9)
    with pytest.raises(ConnectionRefusedError):
        connect(chamber.analyzer_resource)
    chamber.clock.sleep(0.2)
    assert connect(chamber.analyzer_resource).ask("*OPC?") == "1"


def test_a_transport_error_is_a_reset(spoilt, connect):
    chamber, analyzer, _ = spoilt("transport-error")
    as_wine_tells_it = (EOFError,) if sys.platform == "win32" else ()
    with pytest.raises((ConnectionResetError, *as_wine_tells_it)):
        analyzer.ask("*IDN?")
    assert connect(chamber.analyzer_resource).ask("*OPC?") == "1"


def test_a_closed_port_stays_closed(bench, connect):
    chamber, _ = bench(faults=[Fault("closed-port", "mast")])
    chamber.clock.sleep(1000)
    with pytest.raises(ConnectionRefusedError):
        connect(chamber.mast.resource)


def test_a_telnet_port_greets_and_prompts_on_every_connection(bench, connect):
    chamber, analyzer = bench(faults=[Fault("telnet")])
    for wire in (analyzer, connect(chamber.analyzer_resource)):
        assert "Welcome" in wire.line()
        wire.line()
        assert wire.ask("*OPC?") == "SCPI> 1\r"


@pytest.mark.parametrize(
    ("kind", "lengths"),
    [("stray-bytes", [4014]), ("short-block", range(7, 4011)), ("no-final-lf", [4010])],
)
def test_broken_blocks(spoilt, kind, lengths):
    _, analyzer, _ = spoilt(kind)
    analyzer.write("FORM REAL,32;:TRAC? TRACE1")
    assert analyzer.take(6) == b"#44004"
    assert 6 + len(analyzer.drain()) in lengths


def test_the_wrong_byte_order(spoilt):
    _, analyzer, good = spoilt("wrong-byte-order")
    for layout in ("<f4", ">f4"):
        _, data = analyzer.block("FORM REAL,32;:TRAC? TRACE1")
        assert np.frombuffer(data, layout) == pytest.approx(good, abs=1e-3)


@pytest.mark.parametrize(("kind", "arrives"), [("early-done", True), ("old-trace", False)])
def test_done_is_reported_with_the_old_trace(spoilt, kind, arrives):
    chamber, analyzer, good = spoilt(kind)
    assert (analyzer.sweep() == good).all()
    chamber.clock.sleep(1)
    assert (analyzer.trace() != good).any() == arrives


def test_a_trigger_that_never_fires(spoilt, connect):
    chamber, analyzer, _ = spoilt("no-trigger")
    analyzer.write("INIT;*OPC?")
    chamber.clock.sleep(100)
    assert analyzer.drain() == b""
    analyzer.socket.close()
    assert len(connect(chamber.analyzer_resource).sweep(":ABOR")) == 1001


def test_a_stalled_axis_stays_busy_until_it_is_stopped(bench, connect):
    chamber, _ = bench(faults=[Fault("stall", "turntable", at_command=2)])
    wire = connect(chamber.turntable.resource)
    wire.ask("LD 1 DV LD 90 DG NP GO")
    chamber.clock.sleep(1.295)
    wire.ask("CP")
    chamber.clock.sleep(60)
    assert (wire.ask("CP"), wire.ask("BU"), chamber.truth.motors_running()) == ("12.0", "1", True)
    wire.ask("ST")
    assert not chamber.truth.motors_running()


def test_a_latched_fault_refuses_motion_until_it_is_read(bench, connect):
    chamber, _ = bench(positioner="ets-2090", faults=[Fault("latched-fault", "mast")])
    wire = connect(chamber.mast.resource)
    assert wire.ask("SK 200;SK 200;*WAI;CP?;*ESR?") == "100;8"
    assert wire.ask("ERR?;SK 200;*WAI;CP?") == "4;200"


def test_a_lost_command_and_a_nonsense_reply_hit_only_their_axis(bench, connect):
    faults = [Fault("lost-command", "mast"), Fault("nonsense-reply", "mast")]
    chamber, _ = bench(positioner="ets-emcenter", faults=faults)
    wire = connect(chamber.mast.resource)
    wire.write("2BSK 200")
    assert [wire.ask(query) for query in ("2A*OPC?", "2B*OPC?", "2B*OPC?")] == ["1", "-347", "1"]
    assert not chamber.truth.motors_running()
