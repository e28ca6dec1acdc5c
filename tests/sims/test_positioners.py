"""The four controllers, through a plain socket."""

import pytest


def talk(wire, *pairs):
    assert [(command, wire.ask(command)) for command, _ in pairs] == list(pairs)


def test_innco_answers_everything_and_starts_late(bench, connect):
    chamber, _ = bench()
    wire = connect(chamber.mast.resource)
    talk(wire, ("CP", "E - D"), ("LD 0 DV", "0"), ("LD 250 CM NP", "1"), ("GO", "1"), ("BU", "0"))
    assert chamber.truth.motors_running()
    chamber.clock.sleep(2.29)
    talk(wire, ("CP", "130.0"), ("BU", "1"))
    chamber.clock.sleep(8)
    talk(wire, ("STATUS MA1 ?", "MA1, 0, 250.0 CM, PH"), ("P?", "0"), ("PV", "1"))
    chamber.clock.sleep(2)
    talk(wire, ("STATUS MA1 ?", "MA1, 1, 250.0 CM, P-"))
    chamber.clock.sleep(2)
    talk(wire, ("P?", "1"), ("LD 300 CM UL", "300"), ("UL", "300"), ("LD 301 CM NP", "E - V"))
    talk(
        wire, ("LD 9 DG NP", "E - V"), ("FLY", "E - S"), ("LD 5 DV", "E - D"), ("CP " * 30, "E - S")
    )
    assert chamber.truth.violations() == []


def test_inncos_stop_halts_every_axis(bench, connect):
    chamber, _ = bench()
    wire = connect(chamber.mast.resource)
    talk(wire, ("LD 0 DV LD 400 CM NP GO", "1"), ("LD 1 DV LD 6 NSP", "6"), ("CW", "1"))
    chamber.clock.sleep(10.295)
    wire.ask("ST")
    chamber.clock.sleep(10)
    assert chamber.truth.position() == (pytest.approx(60), pytest.approx(250.15), "horizontal")


def test_maturo_is_silent_on_settings_and_ends_replies_with_nul(bench, connect):
    chamber, _ = bench(positioner="maturo")
    first = connect(chamber.turntable.resource)
    first.socket.sendall(b"LD 1 DV LD 90.25 DG NP GO")  # no terminator, and then it hangs up
    first.socket.close()
    wire = connect(chamber.turntable.resource, b"\0")
    talk(wire, ("BU", "0"), ("*IDN?", "maturo,NCD_SIM0001"))
    chamber.clock.sleep(10)
    talk(wire, ("CP", "  90"), ("RP", "90.25"))
    wire.write("LD 300 DG WL\nGO")
    chamber.clock.sleep(0.4)
    talk(wire, ("BU", "1"), ("WL", "300"))


def test_maturo_can_lose_a_command_that_follows_too_soon(bench, connect):
    chamber, _ = bench(positioner="maturo", command_gap_s=0.1)
    connect(chamber.turntable.resource).write("LD 1 DV\nLD 90 DG NP GO")
    assert not chamber.truth.motors_running()


def test_a_2090_has_two_ports_and_the_inverted_polarization(bench, connect):
    chamber, _ = bench(positioner="ets-2090")
    table, mast = connect(chamber.turntable.resource), connect(chamber.mast.resource)
    talk(mast, ("P?", "1"), ("CP", "100"), ("UL?", "400"), ("PV;P?;*OPC?", "0;1"))
    assert chamber.truth.position()[2] != "vertical"  # the valve has switched, the boom has not
    table.write("N2\r\nTG 45.5\r\nSK")
    talk(table, ("*OPC?", "1"))
    chamber.clock.sleep(1)
    talk(table, ("*OPC?", "0"), ("DIR?", "1"), ("*WAI;CP?", "45.5"), ("SK 361;*ESR?", "16"))
    talk(mast, ("CP?", "100.0"), ("HOP;*ESR?", "32"))


@pytest.mark.parametrize("vertical_reply", [0, 1])
def test_an_emcenter_acknowledges_and_adds_units(bench, connect, vertical_reply):
    chamber, _ = bench(positioner="ets-emcenter", emcenter_vertical_reply=vertical_reply)
    wire = connect(chamber.mast.resource)
    assert (chamber.turntable.axis, chamber.mast.axis) == ("2A", "2B")
    talk(wire, ("2ACP?", "0.0 DEGREES"), ("2BPV", "OK"), ("2BP?", str(vertical_reply)))
    talk(wire, ("2BSK 401", "ERROR 6"), ("2BSK 99", "ERROR 7"), ("2BSK x", "ERROR 5"))
    talk(wire, ("3ACP?", "ERROR 21"), ("2AHOP", "ERROR 3"), ("2ASPEED 50", "OK"))


def test_a_continuous_table_takes_the_short_way_and_winds_the_cable(bench, connect):
    chamber, _ = bench(positioner="ets-2090", continuous_table=True, start_azimuth_deg=350)
    talk(connect(chamber.turntable.resource), ("SK 10;*WAI;CP?", "10"))
    assert chamber.truth.violations() == ["turntable: target 370 is past the limits"]


def test_unsafe_requests_are_noted(bench, connect):
    chamber, _ = bench(positioner="ets-2090")
    connect(chamber.mast.resource).write("SK 450;SK 200;PV;CP 0")
    assert chamber.truth.violations() == [
        "mast: target 450 is past the limits",
        "mast: antenna turned while the mast was moving",
        "mast: the position was relabelled with CP",
    ]


def test_a_controller_takes_one_connection_and_moves_on_without_it(bench, connect):
    chamber, _ = bench()
    first = connect(chamber.turntable.resource)
    first.ask("LD 1 DV LD 90 DG NP GO")
    with pytest.raises((EOFError, ConnectionError)):
        connect(chamber.turntable.resource).ask("CP")
    first.socket.close()
    chamber.clock.sleep(10)
    talk(connect(chamber.turntable.resource), ("CP", "90.0"))
