import pytest

from threemeter.errors import InputError
from threemeter.inputs.lab import load_lab
from threemeter.inputs.plan import load_plan, parse_plan, with_overrides

PLAN = """
rules = ["KDB447498-v06", "rss102-5"]
separation_mm = 5
conducted_dbm = 3

[device]
name = "Key fob"
category = "Portable"

[report]
issued = 2026-12-21

[[transmitter]]
name = "433 MHz"
frequency_mhz = 433.92
measure = true

[[transmitter]]
frequency_mhz = 2480
conducted_mw = 4
separation_mm = 10
"""


def faults(**keys):
    with pytest.raises(InputError) as caught:
        parse_plan(keys, "plan")
    return {fault.where: str(fault) for fault in caught.value.faults}


def test_defaults_reach_each_transmitter(tmp_path):
    (tmp_path / "plan.toml").write_text(PLAN, encoding="utf-16")
    plan = load_plan(tmp_path / "plan.toml")
    first, second = plan.transmitter
    assert (first.separation_mm, first.conducted_dbm, first.measured) == (5, 3, True)
    assert (second.separation_mm, second.conducted_dbm, second.measured) == (10, None, False)
    assert (second.name, second.rule_names) == ("2480 MHz", ("kdb447498-v06", "rss102-5"))
    assert (plan.device.category, plan.report.issued) == ("portable", "2026-12-21")
    assert parse_plan(plan.model_dump(mode="json", exclude_unset=True), "again") == plan


@pytest.mark.parametrize(("separation", "rule"), [(199.9, "kdb447498-v06"), (200, "fcc-mpe")])
def test_the_default_rule_follows_the_separation(separation, rule):
    plan = parse_plan({"frequency_mhz": 433.92, "separation_mm": separation}, "plan")
    assert plan.transmitter[0].rule_names == (rule,)
    assert plan.transmitter[0].measured


def test_every_fault_is_named_once_where_it_was_typed():
    found = faults(
        distance_m=-3,
        rules=["rss102"],
        simultaneous=[["A", "C"]],
        transmitter=[
            {"name": "A", "frequency_mhz": float("nan"), "gain_db": 2, "separation_mm": 5},
            {"name": "A", "frequency_mhz": 433.92e6, "field_dbuv_m": 70, "average_dbuv_m": 80},
        ],
    )
    assert sorted(found) == [
        "distance_m",
        "rules",
        "simultaneous[1]",
        "transmitter[1].frequency_mhz",
        "transmitter[1].gain_db",
        "transmitter[2].average_dbuv_m",
        "transmitter[2].frequency_mhz",
        "transmitter[2].name",
        "transmitter[2].separation_mm",
    ]
    assert "Did you mean gain_dbi?" in found["transmitter[1].gain_db"]


@pytest.mark.parametrize(
    ("keys", "where"),
    [
        ({"eirp_dbm": 10, "eirp_mw": 1}, "eirp_mw"),
        ({"eirp_mw": 0}, "eirp_mw"),
        ({"eirp_dbm": 1e308}, "eirp_dbm"),
        ({"eirp_dbm": 10**400}, "eirp_dbm"),
        ({"duty_cycle": 50}, "duty_cycle"),
        ({"duty_cycle": 0.5, "claim_pulse_duty": True}, "duty_cycle"),
        ({"eirp_constant_db": 95.2}, "eirp_constant_db"),
        ({"tune_up_db": -1}, "tune_up_db"),
        ({"gain_dbi": True}, "gain_dbi"),
        ({"rules": []}, "rules"),
        ({"transmitter": {"name": "A"}}, "transmitter"),
        ({"simultaneous": ["A"]}, "simultaneous[1]"),
        ({"simultaneous": [["433.92 MHz"]]}, "simultaneous[1]"),
        ({"transmitter": [{"measure": True, "field_dbuv_m": 80}]}, "transmitter[1].field_dbuv_m"),
    ],
)
def test_refused(keys, where):
    assert list(faults(frequency_mhz=433.92, separation_mm=5, **keys)) == [where]


def test_an_emission_limit_needs_no_separation():
    assert parse_plan({"frequency_mhz": 315, "rules": "fcc-15.231"}, "plan").transmitter


def test_an_override_replaces_each_transmitters_own_key_in_either_unit():
    mapping = {"transmitter": [{"frequency_mhz": 315, "separation_mm": 5, "eirp_mw": 9}]}
    plan = parse_plan(with_overrides(mapping, {"separation_mm": "7", "eirp_dbm": "0"}), "plan")
    transmitter = plan.transmitter[0]
    assert (transmitter.separation_mm, transmitter.eirp_dbm, transmitter.eirp_mw) == (7, 0, None)


def test_lab_settings_come_from_the_flag_then_the_environment(tmp_path, monkeypatch):
    (tmp_path / "logo.png").write_bytes(b"")
    (tmp_path / "a.toml").write_text('name = "A"\nlogo = "logo.png"', encoding="utf-8")
    (tmp_path / "b.toml").write_text('name = "B"\npaper = "LETTER"', encoding="utf-8")
    monkeypatch.setenv("THREEMETER_LAB", str(tmp_path / "b.toml"))
    assert load_lab(tmp_path / "a.toml").logo == tmp_path / "logo.png"
    assert (load_lab().name, load_lab().paper) == ("B", "Letter")
    monkeypatch.delenv("THREEMETER_LAB")
    monkeypatch.setattr("threemeter.inputs.lab.default_lab_path", lambda: tmp_path / "a.toml")
    assert load_lab().name == "A"
    monkeypatch.setattr("threemeter.inputs.lab.default_lab_path", lambda: tmp_path / "none.toml")
    assert (load_lab().name, load_lab().compared) == ("", ())


@pytest.mark.parametrize(
    ("text", "words"), [('compared = ["table"]', "rss102-6-table-11"), ('logo = "x.png"', "x.png")]
)
def test_bad_lab_settings(tmp_path, text, words):
    (tmp_path / "lab.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=words):
        load_lab(tmp_path / "lab.toml")
