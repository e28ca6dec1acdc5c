"""What every motorised turntable and mast must do. `bench` fails on any unsafe command."""

from contextlib import suppress

import numpy as np
import pytest

from tests.drivers.bench import bench
from threemeter_drivers import POSITIONER_DRIVERS, InstrumentError, open_positioners, replay
from threemeter_sims import FAULT_KINDS

MOTORISED = [driver for driver in POSITIONER_DRIVERS if driver != "manual"]
MOTORISED += ["innco.toml", "ets-2090.toml"]
ETS = ["ets-2090", "ets-emcenter"]
every_positioner = pytest.mark.parametrize("driver", MOTORISED)


def assert_at(lab, azimuth_deg, height_cm):
    assert lab.truth.position()[:2] == pytest.approx((azimuth_deg, height_cm), abs=1)
    assert not lab.truth.motors_running()


def both_moving(lab):
    table, mast = lab.axes()
    table.go(150)
    mast.go(400)
    lab.clock.sleep(2)
    assert not (table.poll().arrived or mast.poll().arrived)
    return table, mast


@every_positioner
def test_both_axes_cover_their_whole_range_at_once(driver):
    with bench(positioner=driver) as lab:
        table, mast = lab.axes()
        assert (table.identity.driver, table.identity.simulated) == (driver, True)
        assert (table.limits, mast.limits, mast.manual) == ((0, 360), (100, 400), False)
        table.go(360)
        mast.go(400)
        assert np.diff(lab.arrive(table, mast)).min() >= 0
        assert_at(lab, 360, 400)
        assert lab.clock.now() < 35  # 30 s for the table and 20 s for the mast
        table.release()
        mast.release()
        assert lab.notes == []


@every_positioner
@pytest.mark.parametrize(("speed", "late_s"), [(500, 0), (0.3, 0.3), (12, 1.5)])
@pytest.mark.slow(quick=6)
def test_small_moves_at_any_speed(driver, speed, late_s):
    speeds = {"table_speed_deg_s": speed, "mast_speed_cm_s": speed, "late_start_s": late_s}
    with bench(positioner=driver, **speeds) as lab:
        table, mast = lab.axes()
        for step in (2, 2, 2.8, 9, 0):
            table.go(step)
            mast.go(100 + step)
            lab.arrive(table, mast)
            assert_at(lab, step, 100 + step)


@every_positioner
@pytest.mark.parametrize("start", ["horizontal", "vertical"])
def test_the_antenna_is_there_when_polarize_returns(driver, start):
    with bench(positioner=driver, start_polarization=start) as lab:
        _, mast = lab.axes()
        for polarization in ("vertical", "vertical", "horizontal"):
            mast.polarize(polarization)
            assert lab.truth.position()[2] == mast.polarization() == polarization


@pytest.mark.parametrize("reply", [0, 1])
def test_an_emcontrols_polarization_reply_is_a_setting(reply):
    with bench(positioner="ets-emcenter", emcenter_vertical_reply=reply) as lab:
        _, mast = lab.axes()
        assert mast.polarization() is None
        mast.polarize("vertical")
        assert mast.polarization_reply() == str(reply)
        _, mast = lab.axes(mast={"vertical_reply": str(reply)})
        assert mast.polarization() == "vertical"
        _, mast = lab.axes(mast={"vertical_reply": str(1 - reply)})
        with pytest.raises(InstrumentError, match="vertical_reply"):
            mast.polarize("horizontal")


@every_positioner
def test_a_moving_mast_is_neither_flipped_nor_redirected(driver):
    with bench(positioner=driver) as lab:
        _, mast = lab.axes()
        mast.go(300)  # and has not yet started
        with pytest.raises(InstrumentError, match="is moving"):
            mast.polarize("vertical")
        with pytest.raises(InstrumentError, match="is moving"):
            mast.go(100)


@every_positioner
def test_the_narrower_limits_count_and_an_axis_outside_them_comes_back(driver):
    with bench(positioner=driver, table_limits_deg=[0, 300], start_height_cm=380) as lab:
        table, mast = lab.axes(mast={"limits": (100, 350)})
        assert (table.limits, mast.limits) == ((0, 300), (100, 350))
        assert any("outside its limits" in note for note in lab.notes)
        with pytest.raises(InstrumentError, match="outside"):
            table.go(301)
        mast.go(350)
        lab.arrive(mast)
        assert_at(lab, 0, 350)


@every_positioner
def test_axes_that_are_moving_when_connected_are_stopped(driver):
    with bench(positioner=driver) as lab:
        both_moving(lab)
        lab.axes()
        assert not lab.truth.motors_running()


@every_positioner
def test_stop_works_after_an_interrupt_in_mid_query(driver, mocker):
    with bench(positioner=driver) as lab:
        table, _ = both_moving(lab)
        reading = "pyvisa_py.highlevel.PyVisaLibrary.read"
        mocker.patch(reading, side_effect=KeyboardInterrupt)
        with pytest.raises(KeyboardInterrupt):
            table.poll()
        mocker.stopall()
        lab.log.clear()
        interrupted_s = lab.clock.now()
        table.stop()
        assert lab.log[driver == "innco.toml"]["sent"].endswith("ST")  # which selects first
        assert not lab.truth.motors_running()  # the mast too
        assert lab.clock.now() - interrupted_s < 1
        assert table.poll().arrived


@every_positioner
def test_stop_finishes_before_it_passes_on_an_abort(driver, mocker):
    with bench(positioner=driver) as lab:
        table, _ = both_moving(lab)
        sleep, aborts = lab.clock.sleep, [LookupError("abort")]

        def abort_once(seconds):
            if aborts:
                raise aborts.pop()
            sleep(seconds)

        mocker.patch.object(lab.clock, "sleep", abort_once)
        with pytest.raises(LookupError):
            table.stop()
        assert not lab.truth.motors_running()


@pytest.mark.parametrize("driver", ETS)
@pytest.mark.parametrize(
    ("limits", "continuous"), [((0, 360), None), ((0, 360), True), ((-180, 180), True)]
)
def test_a_continuous_table_never_winds_up_its_cable(driver, limits, continuous):
    low, high = limits
    room = {"continuous_table": True, "table_limits_deg": limits, "start_azimuth_deg": low + 20}
    with bench(positioner=driver, table_speed_deg_s=40, **room) as lab:
        table, _ = lab.axes(table={"limits": limits, "continuous": continuous})
        for target in (high - 10, low + 10, high, low):
            table.go(target)
            path = lab.arrive(table)
            assert low - 1 <= min(path) <= max(path) <= high + 1
            assert path[-1] == pytest.approx(target, abs=1)
            assert_at(lab, target, 100)


def test_a_reading_that_may_have_wrapped_is_not_guessed_at():
    room = {"continuous_table": True, "table_limits_deg": [-180, 180], "start_azimuth_deg": -90}
    with (
        bench(positioner="ets-2090", **room) as lab,
        pytest.raises(InstrumentError, match="continuous = true or false"),
    ):
        lab.axes(table={"limits": (-180, 180)})


def test_a_maturo_that_loses_close_commands_is_paced():
    with bench(timeout_s=0.25, positioner="maturo", command_gap_s=0.08) as lab:
        table, mast = lab.axes()
        table.go(20)
        mast.go(130)
        lab.arrive(table, mast)
        assert_at(lab, 20, 130)


@every_positioner
def test_a_recorded_session_replays(driver):
    def session(link_for, clock):
        table, mast = open_positioners(*lab.configs(), link_for=link_for, clock=clock, ask=print)
        table.go(5)
        while not table.poll().arrived:
            clock.sleep(0.2)
        mast.polarize("vertical")
        mast.go(110)
        mast.stop()
        return table.poll(), mast.polarization()

    with bench(positioner=driver) as lab:
        recorded = session(lab.link_for, lab.clock)
    with replay(lab.log) as played:
        assert session(played.link_for, played.clock) == recorded


@pytest.mark.parametrize(
    ("driver", "kind"),
    [
        (driver, kind)
        for driver in MOTORISED
        for kind in FAULT_KINDS["mast"]
        # With no busy query, there is none to garble, and a stall at the start is a lost command.
        if driver != "ets-2090.toml" or kind not in ("stall", "nonsense-reply")
    ],
)
def test_one_fault_ends_in_arrival_or_a_remedy_with_the_motors_off(driver, kind):
    with bench(timeout_s=0.25, positioner=driver) as lab:
        table, mast = lab.axes()
        lab.inject(kind, "mast", after=1)

        def move():
            mast.go(130)
            table.go(20)
            lab.arrive(mast, table)
            mast.polarize("vertical")

        if kind in ("stall", "latched-fault", "closed-port"):
            with pytest.raises(InstrumentError, match="To fix"):
                move()
            for axis in (table, mast):
                with suppress(InstrumentError):
                    axis.stop()
            assert not lab.truth.motors_running()
        else:
            move()
            assert_at(lab, 20, 130)
            assert lab.truth.position()[2] == "vertical"
        assert lab.truth.fired()
