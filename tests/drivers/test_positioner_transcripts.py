"""These transcripts were written from the manuals, not recorded."""

import pytest

from threemeter_drivers import AxisConfig, InstrumentError, open_positioners, transcript

BY_HAND = AxisConfig("manual", limits=(150, 150))


def open_one(link, driver, axis, *, mast=False, **options):
    config = AxisConfig(driver, link.resource, axis, (100, 400) if mast else (0, 360), **options)
    pair = (BY_HAND, config) if mast else (config, BY_HAND)
    return open_positioners(*pair, link_for=lambda _: link, clock=link.clock, ask=print)[mast]


def status(position, busy=0):
    return "STATUS DT1 ?", f"DT1, {busy}, {position} DG"


SELECT = ("LD 1 DV", "1")
INNCO = [
    *[("*IDN?", "inncoCO3000/1234567/2.10")] * 2,
    SELECT,
    ("*OPT?", "MA1,DT1,0,0,0,0,0,0,0,0,0,0,0,0,0,0"),
    *[status(0.0)] * 2,
    *[SELECT, ("CL", "-200"), ("WL", "350")] * 2,
    status(0.0),
]
SEEK = [SELECT, ("LD 90 DG NP", "1"), ("GO", "1")]
GO = [status(0.0), *SEEK]


def poll_after(link, axis, seconds):
    link.clock.sleep(seconds)
    return axis.poll()


def test_innco_arrives_only_when_idle_at_the_target():
    polls = [status(0.0), status(40.0, 1), status(90.0, 1), status(90.0)]
    with transcript(*INNCO, *GO, *polls) as link:
        table = open_one(link, "innco", "1")
        assert (table.limits, table.identity.serial) == ((0, 350), "1234567")
        table.go(90)
        assert [table.poll().arrived for _ in polls] == [False, False, False, True]


@pytest.mark.parametrize("target", [-0.1, 350.1, float("nan")])
def test_nothing_is_sent_for_a_target_outside_the_limits(target):
    with transcript(*INNCO) as link, pytest.raises(InstrumentError, match="outside"):
        open_one(link, "innco", "1").go(target)


def test_a_lost_go_is_sent_again_three_times_and_no_more():
    with transcript(*INNCO, *GO * 4, status(0.0), ("ST", "1")) as link:
        table = open_one(link, "innco", "1")
        table.go(90)
        assert not any(poll_after(link, table, 3).arrived for _ in range(3))
        with pytest.raises(InstrumentError, match="does not move"):
            poll_after(link, table, 3)


@pytest.mark.parametrize(
    ("replies", "cause"),
    [
        ([status(40.0, 1)], "has stalled"),
        ([status(40.0)], "has stopped"),  # perhaps by a person, so it is not restarted
        ([status(-20.0, 1)] * 3, "on the way from 0 to 90"),
        ([("STATUS DT1 ?", "E - P")], "lost power"),
        ([("STATUS DT1 ?", "?!")] * 3, "made no sense"),
    ],
)
def test_a_move_that_goes_wrong_ends_in_a_stop(replies, cause):
    with transcript(*INNCO, *GO, status(40.0, 1), *replies, ("ST", "1")) as link:
        table = open_one(link, "innco", "1")
        table.go(90)
        table.poll()
        with pytest.raises(InstrumentError, match=cause):
            poll_after(link, table, 20)


def test_a_mast_is_not_driven_as_a_turntable():
    start = [*INNCO[:2], ("LD 0 DV", "0"), INNCO[3]]
    with transcript(*start) as link, pytest.raises(InstrumentError, match="swapped"):
        open_one(link, "innco", "0")


def test_an_analyzer_is_sent_no_motion_command():
    start = [("*IDN?", "Agilent Technologies,N9020A,MY51288077,A.14.13")] * 2
    with transcript(*start) as link, pytest.raises(InstrumentError, match="does not fit"):
        open_one(link, "innco", "1")


def test_maturo_selects_its_axis_twice_before_everything():
    select = [("LD 0 DV", None)] * 2
    read = [*select, ("BU", "0"), ("CP", " 100")]
    go = [*select, ("LD 150.5 CM NP GO", None), ("BU", "0")]
    with transcript(*[("*IDN?", "maturo,NCD_266")] * 2, *read * 3, *go) as link:
        mast = open_one(link, "maturo", "0", mast=True)
        mast.go(150.5)
    assert (mast.identity.model, mast.identity.serial) == ("NCD", "266")


def ets_2090(kind, position, limits):
    read = [("*OPC?", "1"), ("CP?", position)]
    start = [*[("*IDN?", f"EMCO,2090-{kind},0,REV 3.11")] * 2, *[("N2", None)] * 2]
    return [*start, ("CP?", position), ("ERR?", "0"), *read, *limits * 2, *read], read


def test_on_a_2090_zero_is_vertical():
    start, _ = ets_2090("TWR", "100.0", [("LL?", "100"), ("UL?", "400")])
    with transcript(*start, ("P?", "0"), ("P?", "1")) as link:
        mast = open_one(link, "ets-2090", None, mast=True)
        assert [mast.polarization(), mast.polarization()] == ["vertical", "horizontal"]


def test_a_2090_table_is_never_sent_half_a_turn_or_more_at_once():
    def seek(target):
        return [("*ESR?", "0"), (f"SK {target}", None), ("*ESR?", "0")]

    start, read = ets_2090("TT", "10.0", [("CL?", None), ("WL?", None)])
    halfway = [("*OPC?", "-213"), ("*OPC?", "1"), ("CP?", "180.0")]
    with transcript(*start, *read, *seek(180), *halfway, *seek(349)) as link:
        table = open_one(link, "ets-2090", None)
        table.go(349)
        assert not table.poll().arrived


def test_an_emcontrol_without_opc_is_watched_until_it_stands_still():
    def at(position):
        return "2BCP?", f"{position} CM"

    start = [*[("*IDN?", "ETS-Lindgren EMCenter version 4.3.12")] * 2, at(100.0)]
    start += [*[("2B*OPC?", "ERROR 3")] * 2, ("2BERR?", "0"), *[at(100.0)] * 3]
    with transcript(*start, ("2BSK 102", "OK"), at(101.5), at(102.0), at(102.0)) as link:
        mast = open_one(link, "ets-emcenter", "2b", mast=True)
        mast.go(102)
        assert [poll_after(link, mast, 2).arrived for _ in range(3)] == [False, False, True]


@pytest.mark.parametrize(
    ("driver", "axis"),
    [("innco", "1 DV\nGO"), ("innco", "16"), ("maturo", "1\n"), ("ets-emcenter", "2ASK 0;2A")],
)
def test_an_axis_cannot_smuggle_in_a_command(driver, axis):
    with pytest.raises(ValueError, match="axis is"):
        AxisConfig(driver, "TCPIP0::127.0.0.1::1::SOCKET", axis, (0, 360))


def test_the_operator_is_asked_once_for_each_change(clock):
    asked = []
    table, tripod = open_positioners(
        AxisConfig("manual", limits=(0, 360)), BY_HAND, link_for=None, clock=clock, ask=asked.append
    )
    assert tripod.polarization() is None
    for angle in (45, 45, 90):
        tripod.go(150)
        tripod.polarize("vertical")
        table.go(angle)
    assert asked == [
        "Set the antenna's height to 150 cm.",
        "Turn the antenna to vertical polarization.",
        "Turn the table to 45°.",
        "Turn the table to 90°.",
    ]
    assert (table.poll().position, tripod.polarization()) == (90, "vertical")
    with pytest.raises(InstrumentError, match="outside"):
        tripod.go(200)
