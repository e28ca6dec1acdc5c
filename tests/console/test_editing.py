"""A file's text under the changes of a form."""

import copy
import datetime
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from threemeter.console.editing import edited, merged
from threemeter.console.forms import MODELS, panels_of, typed
from threemeter.console.markets import with_suggested_rules
from threemeter.inputs.keys import keys_of
from threemeter.inputs.plan import parse_plan
from threemeter_config import STARTER_FILES

STARTER = STARTER_FILES[0].read_text(encoding="utf-8")
CABLES = """name = 'Hall'  # the big one

[mast]
axis = "0"

# The antenna.
[[correction]]
file = "C:\\lab\\new.csv"  # from the maker

[[correction]]
name = "A"  # frayed
value_db = 1

# Replaced in spring.
[[correction]]
name = "B"  # new
value_db = 2.0
"""


def values_of(text):
    return tomllib.loads(text.replace("\\", "\\\\"))


def comments(text):
    return [line for line in text.split("\n") if line.startswith("#")]


def test_no_change_leaves_the_text_as_it_is():
    assert edited(STARTER, tomllib.loads(STARTER)) == STARTER


def test_only_the_changed_lines_change():
    values = values_of(CABLES)
    values["mast"]["calibration_due"] = datetime.date(2027, 3, 31)
    del values["correction"][1]
    values["correction"][1]["value_db"] = 2.5
    expected = (
        CABLES.replace("\\", "\\\\")
        .replace('axis = "0"\n', 'axis = "0"\ncalibration_due = 2027-03-31\n')
        .replace('[[correction]]\nname = "A"  # frayed\nvalue_db = 1\n\n', "")
        .replace("2.0", "2.5")
    )
    assert edited(CABLES, values) == expected


def test_a_new_row_does_not_part_a_comment_from_its_table():
    values = tomllib.loads(STARTER)
    values["correction"].append({"kind": "preamp-gain", "value_db": 31})
    above, below = edited(STARTER, values).split("value_db = 31\n")
    assert above.endswith('\n\n[[correction]]\nkind = "preamp-gain"\n')
    assert STARTER.endswith(below) and "# The corrections above" in below


@settings(max_examples=25)
@given(st.data())
def test_any_changes_read_back_and_no_comment_is_lost(data):
    values = tomllib.loads(STARTER)
    for _ in range(data.draw(st.integers(1, 4))):
        lists = [values["correction"], values["path"], *(p["correction"] for p in values["path"])]
        rows = data.draw(st.sampled_from([one for one in lists if one]))
        at = data.draw(st.integers(0, len(rows) - 1))
        table = data.draw(st.sampled_from([values, values["mast"], rows[at]]))
        match data.draw(st.sampled_from(["set", "unset", "copy", "remove", "table"])):
            case "set":
                table["name"] = data.draw(st.text("a #'\"\\µ=[", max_size=6))
            case "unset":
                table.pop(data.draw(st.sampled_from(["name", "file", "axis"])), None)
            case "copy":
                rows.insert(at, copy.deepcopy(rows[at]))
            case "remove" if len(rows) > 1:
                del rows[at]
            case "table":
                values["uncertainty"] = [{"name": "Site", "half_width_db": 4}]
    text = edited(STARTER, values)
    assert tomllib.loads(text) == values
    assert sorted(comments(text)) == sorted(comments(STARTER))
    assert "# or open-area, fully-anechoic" in text


def test_two_sets_of_changes_are_both_kept():
    a, b, c, d = ({"name": name, "value_db": 1} for name in "abcd")
    base = {"name": "old", "site": "x", "rows": [a, b]}
    mine = {"name": "mine", "site": "x", "rows": [b | {"serial": "7"}, d]}
    theirs = {"name": "theirs", "rows": [c, a, b | {"value_db": 2}]}
    rows = [c, {"name": "b", "value_db": 2, "serial": "7"}, d]
    assert merged(base, mine, theirs) == {"name": "mine", "rows": rows}


@pytest.mark.parametrize("kind", ["chamber", "lab", "plan", "amend"])
def test_every_key_of_the_model_is_on_its_form(kind):
    def names(keys):
        return {key["name"]: names(key["keys"]) for key in keys}

    def of_the_model(keys):
        return {key.name: of_the_model(key.keys) for key in keys}

    on_the_form = names(key for panel in panels_of(kind) for key in panel["keys"])
    assert on_the_form == of_the_model(keys_of(MODELS[kind]))


def test_fields_take_what_cells_take():
    row = {"frequency_mhz": "433,92", "gain_dbi": "−3", "duty_cycle": "33%", "name": "007"}
    kept = {"conducted_dbm": "12±1", "separation_mm": "1,500"}
    values = {"transmitter": [row | kept | {"radio": ""}], "device": {}, "mine": ""}
    read = {"frequency_mhz": 433.92, "gain_dbi": -3, "duty_cycle": 0.33, "name": "007"}
    assert typed(keys_of(MODELS["plan"]), values) == {"transmitter": [read | kept], "mine": ""}


@pytest.mark.parametrize(
    ("markets", "of_the_fob", "of_the_radio"),
    [
        (["us"], "kdb447498-v06 fcc-15.231", "fcc-mpe"),
        (["canada", "periodic"], "rss102-6 rss210e", "rss102-6"),
        (["europe"], "en62479", "en62479"),
        ([], "rss102-5", "rss102-5"),
    ],
)
def test_markets_suggest_each_transmitters_rules(markets, of_the_fob, of_the_radio):
    fob = {"frequency_mhz": 433.92, "separation_mm": 5}
    radio = {"frequency_mhz": "2402-2480", "conducted_dbm": 0, "separation_mm": 200}
    keys = with_suggested_rules({"rules": ["rss102-5"], "transmitter": [fob, radio]}, markets)
    rules = [" ".join(one.rule_names) for one in parse_plan(keys, "").transmitter]
    assert rules == [of_the_fob, of_the_radio]
