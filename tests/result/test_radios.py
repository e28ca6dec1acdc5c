"""Several radios. Expected values are S = EIRP / (4 π R²) and the published limits."""

import math
from pathlib import Path

import pytest

import threemeter

SPHERE_CM2 = 4 * math.pi * 20**2
MODES = (
    "Radio,Mode,Frequency (MHz),Tune-up (dBm),Antenna Gain (dBi)\n"
    "WLAN,b,2412,19±1,3\n"  # 23 dBm
    "WLAN,b,2462,18±1,3\n"
    "WLAN,a,5180,19±1,4\n"  # 24 dBm: the worst for the FCC, whose limit is flat here
    "BT,LE,2402-2480,9±1,0\n"  # 10 dBm
)
PLAN = (
    'table = "modes.csv"\nseparation_mm = 200\nrules = ["fcc-mpe", "rss102-6"]\n'
    'simultaneous = [["WLAN", "BT"]]\n[device]\ncategory = "mobile"\n'
)


def reference_w_m2(mhz):
    return 0.02619 * mhz**0.6834


def files(plan=PLAN, modes=MODES):
    Path("filing").mkdir(exist_ok=True)
    Path("filing/modes.csv").write_text(modes, encoding="utf-8")
    Path("filing/plan.toml").write_text(plan, encoding="utf-8")
    return "filing/plan.toml"


def finding(**keys):
    return threemeter.evaluate(**keys).to_dict()["transmitters"][0]["findings"][0]


def test_a_column_that_names_the_rows_is_not_called_unread(cli):
    modes = "Mode,Channel,Frequency (MHz),EIRP (dBm)\nb,1,2412,19\n"
    plan = 'table = "modes.csv"\nseparation_mm = 200\n'
    document = cli("evaluate", files(plan, modes), "--json").json
    assert document["headings"][0] == {"heading": "Mode", "meaning": "part of the name"}
    assert document["notes"] == ["modes.csv: These columns are carried along, unread: Channel."]


def test_each_sum_takes_each_radios_worst_row_under_its_own_rule(cli):
    document = cli("evaluate", files(), "--json").json
    names = [one["name"] for one in document["transmitters"]]
    assert names == ["WLAN b, 2412 MHz", "WLAN b, 2462 MHz", "WLAN a", "BT LE"]
    fcc, ised = document["simultaneous"]
    assert (fcc["transmitters"], fcc["worst_rows"]) == (["WLAN", "BT"], ["WLAN a", "BT LE"])
    assert fcc["sum"] == pytest.approx((10**2.4 + 10) / SPHERE_CM2)
    assert ised["worst_rows"] == ["WLAN b, 2412 MHz", "BT LE"]
    ratios = 10**2.3 / reference_w_m2(2412) + 10 / reference_w_m2(2402)
    assert ised["sum"] == pytest.approx(10 * ratios / SPHERE_CM2)


def test_a_run_keeps_the_table_and_the_labs_headings(cli, no_exhibit):
    Path("lab.toml").write_text('[headings]\nGewinn = "gain_dbi"', encoding="utf-8")
    plan = files(modes=MODES.replace("Antenna Gain", "Gewinn"))
    first = cli("evaluate", plan, "--lab", "lab.toml", "--out", "runs", "--json").json
    Path("filing/modes.csv").unlink()
    assert cli("verify", first["run"]).code == 0
    again = cli("evaluate", first["run"], "--separation-mm", 400, "--json").json
    assert again["simultaneous"][0]["sum"] == pytest.approx(first["simultaneous"][0]["sum"] / 4)
    amended = cli("evaluate", first["run"], "--plan", plan, "--json").json
    assert amended["simultaneous"] == first["simultaneous"]
    (copy,) = Path(first["run"]).rglob("modes.csv")
    copy.chmod(0o644)
    copy.write_text(MODES, encoding="utf-8")
    assert cli("verify", first["run"]).code == 1


def test_a_flag_overrides_the_rows_and_a_default_does_not(cli):
    def gains(*arguments):
        return [
            one["gain_dbi"] for one in cli("evaluate", *arguments, "--json").json["transmitters"]
        ]

    plan = files("gain_dbi = 9\n" + PLAN, MODES.replace("9±1,0", "9±1,"))
    assert gains(plan) == [3, 3, 4, 9]
    assert gains(plan, "--gain-dbi", 1) == [1] * 4


@pytest.mark.parametrize(
    ("plan", "modes", "cause"),
    [
        (PLAN, MODES.replace("18±1", "#REF!"), "row 3: Tune-up (dBm): the cell holds an error"),
        (PLAN, MODES.replace("2462", "0"), "modes.csv, row 3, frequency_mhz: found 0"),
        (PLAN, MODES.replace("Antenna Gain", "Gewinn"), '"Gewinn (dBi)" = "KEY" under [headings]'),
        (PLAN, MODES.replace("WLAN,a", "Wlan,a"), "row 4, radio: 'Wlan' is spelt 'WLAN'"),
        (PLAN, MODES.replace("WLAN,a", ",a").replace("WLAN,b,246", ",b,246"), "row 4: it names no"),
        (PLAN.replace('"BT"', '"WLAN a"'), MODES, "each named once"),
        (PLAN.replace("modes", "none"), MODES, "none.csv cannot be read"),
    ],
)
def test_a_fault_names_its_row_and_its_remedy_in_a_plan(cli, plan, modes, cause):
    outcome = cli("evaluate", files(plan, modes))
    assert outcome.code == 2
    assert cause in " ".join(outcome.err.split())


def test_a_mobile_device_at_200_mm_is_beyond_20_cm():
    keys = {"frequency_mhz": 5825, "eirp_mw": 1000, "separation_mm": 200, "rules": "rss102-6"}
    assert finding(**keys)["verdict"] == "not-applicable"
    found = finding(**keys, device={"category": "mobile"})
    assert (found["verdict"], found["unchecked"]) == ("exempt", [])
    assert found["threshold_mw"] == pytest.approx(13.1 * 5825**0.6834)
    assert found["power_density_w_m2"] == pytest.approx(10_000 / SPHERE_CM2)
    assert "declared mobile" in found["notes"][-1]
    assert finding(**keys | {"separation_mm": 199}, category="mobile")["verdict"] != "exempt"


@pytest.mark.parametrize(("separation_mm", "verdict"), [(3400, "fail"), (3420, "pass")])
def test_iseds_power_density(separation_mm, verdict):
    """30 W into 8 dBi at 150 MHz reaches 1.291 W/m² at 3.416 m."""
    keys = {"frequency_mhz": 150, "conducted_mw": 30_000, "gain_dbi": 8, "rules": "rss102-mpe"}
    found = finding(**keys, separation_mm=separation_mm)
    assert (found["verdict"], found["limit_w_m2"]) == (verdict, 1.291)
    assert found["compliance_distance_cm"] == pytest.approx(341.6, abs=0.05)


def test_with_no_separation_there_is_a_distance_and_no_pass():
    rows = [{"name": "A", "eirp_mw": 9000}, {"name": "B", "eirp_mw": 16_000}]
    keys = {"frequency_mhz": 2450, "transmitter": rows, "simultaneous": [["A", "B"]]}
    result = threemeter.evaluate(**keys, rules="fcc-mpe")
    findings = [*result.to_dict()["transmitters"][0]["findings"], *result.to_dict()["simultaneous"]]
    expected = [math.sqrt(mw / 4 / math.pi) for mw in (9000, 25_000)]
    assert [one["compliance_distance_cm"] for one in findings] == pytest.approx(expected)
    assert not result.ok
    with pytest.raises(threemeter.InputError, match="separation_mm: missing"):
        threemeter.evaluate(**keys, rules="fcc-mpe rss102-6")


def test_the_highest_gain_passes_and_a_higher_one_does_not():
    keys = {"frequency_mhz": 2450, "conducted_dbm": 29, "tune_up_db": 1, "separation_mm": 200}
    highest_dbi = finding(**keys, gain_dbi=2)["headroom"]["max_gain_dbi"]
    assert highest_dbi == 7.01  # 10 log (5026.5 mW / 1000 mW)
    verdicts = [finding(**keys, gain_dbi=highest_dbi + more)["verdict"] for more in (0, 0.01)]
    assert verdicts == ["pass", "fail"]


def test_with_no_separation_the_distance_is_that_of_the_worst_rows_and_ends(cli):
    plan = 'table = "modes.csv"\nrules = ["fcc-mpe"]\nsimultaneous = [["LTE", "BT"]]'
    modes = "Radio,MHz,EIRP (W)\nLTE,1900,1\nLTE,750-900,2\nBT,2440,0.1\n"
    document = cli("evaluate", files(plan, modes), "--json").json
    alone, (both,) = document["transmitters"][1]["findings"][0], document["simultaneous"]
    assert alone["compliance_distance_cm"] == pytest.approx(math.sqrt(2000 / 0.5 / 4 / math.pi))
    assert both["compliance_distance_cm"] == pytest.approx(math.sqrt(4100 / 4 / math.pi))


def test_the_worst_rows_are_found_where_a_second_test_takes_over():
    """0.8 + 0.79 W/kg is just within 1.6. One higher row passes by its SPLSR, and two do not."""
    rows = [
        {"radio": radio, "name": f"{radio} {sar}", "sar_w_kg": sar}
        for radio, sars in (("A", (0.8, 1.5)), ("B", (0.79, 1.5)))
        for sar in sars
    ]
    (found,) = threemeter.evaluate(
        frequency_mhz=2450,
        conducted_mw=100,
        separation_mm=5,
        transmitter=rows,
        simultaneous=[["A", "B"]],
        spacing=[{"between": ["A", "B"], "distance_mm": 110}],  # 3 ** 1.5 / 110 is 0.047
    ).to_dict()["simultaneous"]
    assert (found["worst_rows"], found["verdict"]) == (["A 1.5", "B 1.5"], "evaluation-required")


def test_a_radio_in_no_group_is_named(cli):
    document = cli("evaluate", files(modes=MODES + "UWB,ch 5,6490,0±1,0\n"), "--json").json
    assert document["simultaneous_statement"].endswith("WLAN + BT. Judged alone only: UWB.")


def test_a_column_declares_a_row_mobile(cli):
    files(modes="MHz,EIRP (mW),Distance (cm),Category\n2450,1000,20,Mobile\n2450,1000,20,portable")
    rows = cli("evaluate", "filing/modes.csv", "--rule", "rss102-6", "--json").json["transmitters"]
    assert [row["findings"][0]["verdict"] for row in rows] == ["exempt", "evaluation-required"]
