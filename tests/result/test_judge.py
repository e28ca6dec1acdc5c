from dataclasses import replace

import pytest

from tests.rules.cases import (
    EN,
    EXEMPT,
    FCC,
    OUTSIDE,
    REQUIRED,
    RSS6,
    V06,
    finding,
    redo_steps,
    result,
    says,
    together,
)
from threemeter.analysis.measurement import Emission, Measurement, Reading
from threemeter.analysis.notes import Note
from threemeter.errors import InputError
from threemeter.figures import figure, quantity
from threemeter.inputs.schema import parse
from threemeter.inputs.uncertainty import UncertaintyRow, budget_from
from threemeter.result.known import evaluate

READING = Reading(
    polarization="horizontal",
    reading_dbuv=88.03,
    antenna_factor_db=16.5,
    cable_loss_db=2.3,
    preamp_gain_db=20,
    peak_dbuv_m=86.83,
)
MEASURED = {
    "433.92 MHz": Measurement(
        peak_dbuv_m=86.83,
        average_dbuv_m=77.23,
        pulse_duty_cycle=0.331,
        distance_m=3,
        readings=(Reading(peak_dbuv_m=78.44), READING),
        notes=(Note("A note."),),
        observed_s=25,
    )
}


def budget(*rows):
    keys = ("half_width_db", "distribution", "k")
    tables = [{"name": "part", **dict(zip(keys, row, strict=False))} for row in rows]
    return budget_from(parse(UncertaintyRow, table, "chamber") for table in tables)


def test_a_measurement_is_judged_on_its_peak():
    transmitter = result(MEASURED)["transmitters"][0]
    assert transmitter["erp_dbm"] == pytest.approx(-10.549, abs=0.001)
    assert transmitter["findings"][0]["margin_db"] == pytest.approx(21.97, abs=0.005)
    assert transmitter["measurement"]["observed_s"] == 25
    assert transmitter["measurement"]["notes"] == ["A note."]
    assert transmitter["steps"][0]["value"] == pytest.approx(86.83)
    redo_steps(transmitter["steps"])
    origins = {one["key"]: one["origin"] for one in transmitter["inputs"]}
    assert [origins[key] for key in ("field_dbuv_m", "separation_mm", "gain_dbi")] == [
        "measured",
        "declared",
        "assumed",
    ]


def test_the_measured_duty_counts_only_when_claimed_and_then_by_10_log():
    claimed = finding(V06, measurements=MEASURED, claim_pulse_duty=True)
    assert claimed["power_mw"] == pytest.approx(0.144584 * 0.331, rel=1e-5)
    unknown = finding(V06, eirp_mw=1, claim_pulse_duty=True)
    assert unknown["power_mw"] == 1
    assert says(unknown, "none is claimed")


def test_a_transmitter_with_no_level_gets_no_verdict():
    with pytest.raises(InputError, match="neither given nor measured"):
        result()


@pytest.mark.parametrize("keys", [{}, {"pulse_duty_cycle": 0.3}])
def test_an_average_alone_gives_no_exposure_verdict(keys):
    document = result(average_dbuv_m=77.23, **keys)
    assert not document["ok"]
    assert document["transmitters"][0]["findings"][0]["verdict"] == OUTSIDE


def test_a_reports_readings_give_their_highest_peak_and_average():
    rows = [
        {"polarization": "Horizontal", "peak_dbuv_m": 86.83, "average_dbuv_m": 70},
        {"polarization": "vertical", "peak_dbuv_m": 78.44, "average_dbuv_m": 72},
    ]
    transmitter = result(transmitter=[{"readings": rows}])["transmitters"][0]
    assert (transmitter["field_dbuv_m"], transmitter["average_dbuv_m"]) == (86.83, 72)
    del rows[1]["average_dbuv_m"]
    assert result(transmitter=[{"readings": rows}])["transmitters"][0]["average_dbuv_m"] == 78.44


@pytest.mark.parametrize(
    ("keys", "eirp", "conducted", "words"),
    [
        ({"field_dbuv_m": 95.2288, "conducted_dbm": -3}, 0, 0, "conducted power, -3.00 dBm, is b"),
        ({"field_dbuv_m": 95.2288, "conducted_dbm": 0}, 0, 0, None),
        ({"field_dbuv_m": 95.2288, "conducted_dbm": 3}, 0, 3, None),
        ({"field_dbuv_m": 95.2288, "conducted_dbm": 3, "gain_dbi": -2.1}, 0, 3, None),
        ({"field_dbuv_m": 95.2288, "conducted_dbm": 3, "gain_dbi": 1}, 0, 3, "EIRP of 4.00 dBm"),
        ({"field_dbuv_m": 95.2288, "eirp_dbm": -0.02}, 0, 0, "EIRP, -0.02 dBm, is below"),
        ({"field_dbuv_m": 95.2288, "eirp_dbm": -0.001}, 0, 0, None),
        ({"field_dbuv_m": 95.2288, "eirp_dbm": 2}, 2, 2, None),
        ({"eirp_dbm": 5, "conducted_dbm": 2}, 5, 2, None),
        ({"eirp_dbm": 5, "conducted_dbm": 2, "gain_dbi": 1}, 5, 4, "is below"),
        ({"conducted_dbm": 10, "conducted_mw": 10.1}, 10.0432, 10.0432, None),
        ({"conducted_dbm": 10, "conducted_mw": 9.9}, 10, 10, None),
    ],
)
def test_the_greater_of_declared_and_measured_counts(keys, eirp, conducted, words):
    transmitter = result(**keys)["transmitters"][0]
    assert transmitter["eirp_dbm"] == pytest.approx(eirp, abs=1e-4)
    assert transmitter["conducted_dbm"] == pytest.approx(conducted, abs=1e-4)
    assert says(transmitter["findings"][0], words) if words else not transmitter["notes"]


def test_an_assumed_gain_is_said_with_the_lowest_that_holds():
    found = finding(V06, eirp_mw=0.235)  # 23.5 mW, 20 dB up, is the first that is not excluded
    assert found["headroom"]["min_gain_dbi"] == -19.99
    assert says(found, "0 dBi is assumed. The verdict holds for a gain of at least -19.99 dBi")
    assert not says(finding(V06, eirp_mw=0.235, gain_dbi=0), "assumed")
    assert says(finding(V06, conducted_mw=1), "does not depend")


def test_no_gain_can_excuse_a_declared_conducted_power():
    keys = {"field_dbuv_m": 80, "conducted_mw": 12, "tune_up_db": 3}
    assert "min_gain_dbi" not in finding(V06, **keys)["headroom"]
    assert "min_gain_dbi" in finding(V06, **keys, duty_cycle=0.9)["headroom"]


def test_a_miss_says_what_would_pass():
    room = finding(V06, conducted_mw=30)["headroom"]  # 30 / 7 × 0.6587 = 2.8; at 6 mm, 3.3
    assert (
        room["summary"] == "At this separation, it would pass up to 23.499 mW. "
        "At this power, it would pass from a separation of 7 mm."
    )


def test_mixing_the_two_fcc_procedures_is_warned_of():
    members = [{"rules": [V06]}, {"rules": [FCC]}]
    document = result(eirp_mw=1, transmitter=members)
    assert says(document, "must not mix")
    assert all(says(one["findings"][0], "must not mix") for one in document["transmitters"])
    assert not says(result(eirp_mw=1, rules=[V06, RSS6]), "must not mix")


@pytest.mark.parametrize(("distance", "warned"), [(0.69, True), (0.7, False)])
def test_a_measuring_distance_under_a_wavelength_is_warned_of(distance, warned):
    assert says(finding(V06, field_dbuv_m=80, distance_m=distance), "far field") == warned


def test_the_category_is_held_against_the_separation():
    assert result(eirp_mw=1)["device"]["category"] == "portable"
    assert says(result(eirp_mw=1, device={"category": "mobile"}), "makes it portable")


def test_the_budget_combines_each_distribution():
    rows = [(2, "normal"), (1, "Normal", 1), (3, "rectangular"), (6, "triangular"), (2, "U-shaped")]
    assert budget(*rows).expanded_db == pytest.approx(2 * (1 + 1 + 3 + 6 + 2) ** 0.5)
    assert budget() is None
    with pytest.raises(InputError, match="has no k"):
        budget((1, "triangular", 2))


def test_a_margin_smaller_than_u_is_flagged_but_accepted():
    close, clear = (finding(EN, eirp_mw=mw, budget=budget((3, "normal"))) for mw in (10.1, 10))
    assert (close["verdict"], close["margin_within_uncertainty"]) == (EXEMPT, True)
    assert says(close, "smaller than the expanded uncertainty")
    assert not clear["margin_within_uncertainty"]


def test_with_no_budget_none_is_invented():
    uncertainty = result(eirp_mw=1)["uncertainty"]
    assert uncertainty["expanded_db"] is None
    assert "No uncertainty budget" in uncertainty["statement"]
    with pytest.raises(InputError, match="no uncertainty budget"):
        result(eirp_mw=1, guard_band=True)


def test_a_guard_band_turns_the_verdict_but_not_the_figures():
    guard = {"guard_band": True, "budget": budget((3, "normal"))}
    found = finding(EN, eirp_mw=10.1, **guard)
    assert (found["verdict"], found["power_mw"], found["threshold_mw"]) == (REQUIRED, 10.1, 20)
    assert finding(EN, eirp_mw=10, **guard)["verdict"] == EXEMPT
    assert finding("fcc-15.231", field_dbuv_m=78, **guard)["verdict"] == "fail"
    assert together(EN, {"eirp_mw": 6}, {"eirp_mw": 6}, **guard)["verdict"] == REQUIRED


def test_the_python_function():
    found = evaluate(name="Fob", frequency_mhz=433.92, field_dbuv_m=80.78, separation_mm=5)
    found.to_dict()["transmitters"].clear()
    assert found.ok
    assert found.with_keys(run="here").to_dict()["transmitters"][0]["name"] == "Fob"
    assert "run" not in found.to_dict()
    with pytest.raises(ValueError, match="Did you mean separation_mm"):
        evaluate(frequency_mhz=433.92, eirp_dbm=0, seperation_mm=5)


def test_figures():
    values = (0.14458412, 3.36e-5, 1234567, -0.0, 23.4999996, 23.5)
    assert [figure(value) for value in values] == [
        *("0.144584", "0.0000336", "1234570", "0", "23.4999996", "23.5")
    ]
    assert quantity(-0.001, "dB") == "0.00 dB"
    assert quantity(433.9512, "MHz") == "433.9512 MHz"
    assert (
        "20.0001 mW is above the threshold of 20 mW" in finding(EN, eirp_mw=20.0001)["conclusion"]
    )


@pytest.mark.parametrize(
    ("power_mw", "verdict", "at_mhz"), [(125, EXEMPT, 698), (150, REQUIRED, 835)]
)
def test_a_range_is_not_exempt_if_a_table_row_inside_it_is_not(power_mw, verdict, at_mhz):
    # At 50 mm Table 1 gives 130 mW at 835 MHz, and so 159.5 at 698 and 165.3 at 960.
    band = {"frequency_mhz": 698, "upper_frequency_mhz": 960, "separation_mm": 50}
    found = finding("rss102-5", conducted_mw=power_mw, **band)
    assert (found["verdict"], found["frequency_mhz"]) == (verdict, at_mhz)


def test_a_higher_declared_duty_cycle_counts_for_a_harmonic_under_the_noise():
    floor = Emission(
        frequency_mhz=4339.2, harmonic=10, peak_dbuv_m=58, average_dbuv_m=52, below_noise=True
    )
    measured = {name: replace(one, emissions=(floor,)) for name, one in MEASURED.items()}
    for keys, verdict in (({}, "pass"), ({"pulse_duty_cycle": 0.8}, "inconclusive")):
        [entry] = result(measured, rules=["fcc-15.231"], **keys)["transmitters"]
        assert entry["findings"][1]["verdict"] == verdict  # 58 dB + 20 log 0.8 is over 54
