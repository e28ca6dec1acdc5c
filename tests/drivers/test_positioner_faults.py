"""Controllers that count otherwise, lose their place, coast or stutter, and their dialect files."""

import pytest

from tests.drivers.bench import DIALECTS, bench
from tests.drivers.test_positioner_contract import ETS, MOTORISED, assert_at
from threemeter_drivers import DialectError, InstrumentError, load_positioner_dialect

every_positioner = pytest.mark.parametrize("driver", MOTORISED)


def exercise(lab, **options):
    table, mast = lab.axes(**options)
    table.go(120)
    mast.go(130)
    lab.arrive(table, mast)
    mast.polarize("vertical")
    return table, mast


def refusal(lab, **options):
    with pytest.raises(InstrumentError) as error:
        exercise(lab, **options)
    return error.value


@pytest.mark.parametrize("driver", ["innco", "maturo", "ets-emcenter", "innco.toml"])
def test_a_mast_that_answers_in_inches_is_not_moved(driver):
    with bench(positioner=driver, faults=[{"kind": "inches", "instrument": "mast"}]) as lab:
        error = refusal(lab)
        assert_at(lab, 0, 100)
    assert error.code == "units" and "inches" in error.cause


@pytest.mark.parametrize("driver", ETS)
@pytest.mark.parametrize(("kind", "words"), [("settings-lost", "lost"), ("encoder-failure", "enc")])
def test_an_ets_that_has_lost_its_place_is_not_moved(driver, kind, words):
    with bench(positioner=driver, faults=[{"kind": kind, "instrument": "mast"}]) as lab:
        error = refusal(lab)
        assert_at(lab, 0, 100)
    assert error.code == "settings-lost" and words in error.cause


@pytest.mark.parametrize("driver", ETS)
def test_a_count_that_jumps_in_mid_move_is_put_down_to_lost_settings(driver):
    with bench(positioner=driver, start_azimuth_deg=40) as lab:
        table, _ = lab.axes()
        table.go(5)
        lab.inject("settings-lost", "turntable")
        with pytest.raises(InstrumentError) as error:
            lab.arrive(table)
    assert error.value.code == "settings-lost"


@every_positioner
@pytest.mark.parametrize(("own", "stated"), [((-180, 180), (0, 360)), ((0, 360), (-180, 180))])
def test_a_whole_turn_is_made_in_the_controllers_own_numbers(driver, own, stated):
    with bench(positioner=driver, table_limits_deg=own, table_speed_deg_s=90) as lab:
        table, _ = lab.axes(table={"limits": stated})
        assert table.limits == own
        for end in own:
            table.go(end)
            lab.arrive(table)
            assert_at(lab, end, 100)


@every_positioner
@pytest.mark.parametrize("coast_deg", [3, 8])
def test_a_table_that_coasts_is_named(driver, coast_deg):
    with bench(positioner=driver, table_coast_deg=coast_deg) as lab:
        error = refusal(lab)
    assert error.code == "coasting" and "coast" in error.cause


@every_positioner
def test_a_late_readout_in_whole_degrees_is_no_fault(driver):
    late = {"readout_lag_s": 0.5, "readout_period_s": 0.25, "readout_step": 1}
    with bench(positioner=driver, table_speed_deg_s=30, **late) as lab:
        table, _ = exercise(lab)
        table.go(280)
        lab.clock.sleep(2)
        table.stop()
        table.go(100)
        lab.arrive(table)
        assert_at(lab, 100, 130)
        assert lab.notes == []


def test_a_small_move_that_starts_after_a_late_readout_has_shown_it_done_is_waited_for():
    with bench() as lab:
        table, _ = lab.axes()
        table._drive.seek(0)  # to where it stands, which keeps an Innco busy for a while
        assert any(lab.clock.sleep(0.01) or not table.poll().arrived for _ in range(100))
        table.go(20)
        lab.arrive(table)
        assert_at(lab, 20, 100)


@pytest.mark.parametrize(
    ("driver", "vertical"),
    [
        ("ets-2090", (120, 400)),
        ("ets-emcenter", (120, 400)),
        ("maturo", (100, 350)),
    ],
)
def test_each_polarization_has_its_own_limits(driver, vertical):
    with bench(positioner=driver, vertical_limits_cm=vertical, mast_speed_cm_s=90) as lab:
        _, mast = lab.axes()
        assert mast.limits_for("vertical") == vertical
        for end, inside in zip((100, 400), vertical, strict=True):
            mast.polarize("horizontal")
            assert mast.limits == (100, 400)
            mast.go(end)
            lab.arrive(mast)
            mast.polarize("vertical")
            assert mast.limits == vertical
            assert_at(lab, 0, inside)


def test_limits_that_are_told_only_for_the_present_polarization_are_read_after_the_turn():
    with bench(vertical_limits_cm=(120, 400)) as lab:
        assert exercise(lab)[1].limits == (120, 400)


@pytest.mark.parametrize(
    ("driver", "kind"),
    [
        ("ets-emcenter", "no-ok"),
        ("ets-emcenter", "other-framing"),
        ("maturo", "other-framing"),
        ("maturo", "shared-busy"),
    ],
)
def test_a_habit_of_some_firmware_is_borne(driver, kind):
    faults = [{"kind": kind, "instrument": "turntable"}]
    with bench(timeout_s=0.1, positioner=driver, table_speed_deg_s=6, faults=faults) as lab:
        table, mast = lab.axes()
        table.go(120)
        for height_cm in (130, 110):
            mast.go(height_cm)
            lab.arrive(mast)
        assert not table.poll().arrived
        lab.arrive(table)
        assert_at(lab, 120, 110)


@pytest.mark.parametrize("kind", ["stray-error", "cut-reply"])
def test_an_emcenter_that_stutters_is_asked_again(kind):
    with bench(positioner="ets-emcenter", start_azimuth_deg=255) as lab:
        table, _ = lab.axes()
        for after in range(0, 90, 5):
            lab.inject(kind, "turntable", after=after * (1 if kind == "stray-error" else 2))
        table.go(240)
        assert min(lab.arrive(table)) == 240
        assert lab.truth.fired()


@pytest.mark.parametrize("driver", ["innco", "maturo"])
def test_an_antenna_stand_turns_the_antenna_at_its_one_height(driver):
    with bench(positioner=driver, antenna_stand=True, start_height_cm=150) as lab:
        _, stand = lab.axes(mast={"limits": (150, 150)})
        stand.go(150)
        stand.polarize("vertical")
        assert (stand.poll().position, lab.truth.position()[2]) == (150, "vertical")


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ('stop = "ST"\n', "", "turntable.stop: missing"),
        ('stop = "ST"', "stop = []", "turntable.stop"),
        ('stop = "ST"', 'stop = "CP?"', "stop command that does nothing else"),
        ("steady_s = 0.6\n", "", "one of busy and steady_s"),
        ('"SK {}"', '"SK"', "must hold {} once"),
        ('"deg"', '"cm"', "turntable.unit"),
        ("low_limit", "low_limmit", "Did you mean low_limit"),
    ],
)
def test_a_positioner_dialect_that_is_unsafe_or_unclear_is_refused(tmp_path, old, new, fault):
    path = tmp_path / "lab.toml"
    text = (DIALECTS / "ets-2090.toml").read_text(encoding="utf-8")
    path.write_text(text.replace(old, new, 1), encoding="utf-8")
    with pytest.raises(DialectError) as error:
        load_positioner_dialect(path)
    assert fault in str(error.value)


def test_a_dialect_in_inches_moves_in_inches(tmp_path):
    path = tmp_path / "lab.toml"
    base = (DIALECTS / "ets-2090.toml").as_posix()
    path.write_text(f'extends = "{base}"\nname = "lab"\nmast.unit = "in"', encoding="utf-8")
    faults = [{"kind": "inches", "instrument": "mast"}]
    with bench(positioner="ets-2090.toml", faults=faults) as lab:
        exercise(lab, mast={"dialect": path})
        assert_at(lab, 120, 130)
