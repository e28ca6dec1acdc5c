"""What version 0.1.0 stored, on simulated chambers, opens and verifies for good.

These folders are never written again: mend the code that no longer reads them.
"""

import copy
import functools
import json
import operator
import shutil

import pytest

import threemeter
from tests.record.conftest import FROZEN, edit, rehash, rewrite
from threemeter.analysis.step import given
from threemeter.jobs.first_release import wording
from threemeter.jobs.recompute import recompute
from threemeter.jobs.verify import verify
from threemeter.record.compare import differences
from threemeter.record.folder import RunFolder
from threemeter.report.summary import statement
from threemeter.rules import fundamental
from threemeter.rules.finding import changed

SAME = ("../format-1", "searched", "derived", "known", "table", "traces", "plain-trace")
REVISED = ("false-pass", "rare-burst", "every-rule", "unread-column")


@pytest.fixture
def old(tmp_path):
    return lambda name: shutil.copytree(FROZEN / name, tmp_path / "runs" / "old")


@pytest.mark.parametrize("name", SAME + REVISED)
def test_it_verifies_opens_and_is_judged_again(cli, old, name):
    run = old(name)
    report, stored = verify(run), json.loads((run / "result.json").read_bytes())
    assert (report["ok"], report["differences"]) == (True, [])
    assert bool(report["revised"]) == bool(report["reasons"]) == (name in REVISED)
    opened = threemeter.open_run(run).to_dict()
    added = opened["notes"][len(stored["notes"]) :]
    assert len(added) == (name in REVISED)
    opened.pop("note_codes", None)
    assert opened == {**stored, "run": str(run), "notes": stored["notes"] + added}
    assert cli("runs", run, "--json").json["runs"][0]["status"] in ("ok", "not-ok")
    again = cli("evaluate", run, "--tune-up-db", 3, "--json").json
    assert verify(run.parents[1] / again["run"])["ok"]


def test_a_table_that_is_refused_today_verifies_and_opens_with_a_note():
    run = FROZEN / "gain-in-words"
    assert verify(run)["ok"]
    assert '"PCB 2 dBi" stands under "antenna"' in threemeter.open_run(run).to_dict()["notes"][-1]


def test_a_revised_figure_is_shown_with_both_values(cli):
    """10 % was declared, and the simulated device sent 92 %."""
    run = FROZEN / "false-pass"
    revised = {one["key"]: one for one in verify(run)["revised"]}
    figure = revised["transmitters[0].pulse_duty_cycle"]
    assert float(figure["stored"]) == 0.1
    assert float(figure["recomputed"]) == pytest.approx(0.92, abs=0.01)
    assert "verdict: 'pass' stored, 'fail' now" in cli("verify", run).out


def test_the_documents_of_a_false_pass_say_so(cli, old, quick_exhibit):
    assert cli("report", old("false-pass"), "--document", "test-report").code == 0
    result = threemeter.Result(quick_exhibit.call_args.args[0]).assessment
    assert "47 CFR 15.231, verdict: pass stored, fail now" in result.notes[-1].text
    headline = statement(result, result.findings, "")
    assert (headline.tone, "today's figures differ" in headline.text) == ("open", True)


def test_it_verifies_although_a_derivation_grows(mocker):
    judge = fundamental.judge_fundamental

    def longer(*arguments):
        found = judge(*arguments)
        return changed(found, steps=(given("A new line", "N", 1.0, ""), *found.steps))

    mocker.patch("threemeter.result.emissions.judge_fundamental", longer)
    report = verify(FROZEN / "known")
    assert report["ok"]
    assert "transmitters[0].findings[2].steps[0]" in [one["key"] for one in report["reworded"]]


@pytest.mark.parametrize("name", ["known", "false-pass", "unread-column"])
def test_a_reversed_conclusion_and_a_missing_margin_are_named(old, name):
    def change(document):
        finding = document["transmitters"][-1]["findings"][0]
        finding["conclusion"] = "Exempt: all is well."
        del finding["margin_db"]

    rewrite(run := old(name), "result.json", change)
    report = verify(run)
    assert not report["ok"]
    named = [one["key"].rpartition(".")[2] for one in report["differences"]]
    assert named == ["conclusion", "margin_db"]


def test_a_changed_correction_is_not_taken_for_a_revision(old):
    edit((run := old("false-pass")) / "inputs" / "chamber.toml", "value_db = 2.3", "value_db = 1.3")
    rehash(run)
    assert "transmitters[0].field_dbuv_m" in [one["key"] for one in verify(run)["differences"]]


def places(value, path=()):
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield (*path, key), item
            yield from places(item, (*path, key))


@pytest.mark.parametrize("name", ["derived", "table"])
def test_no_figure_or_verdict_can_be_changed_or_deleted(name):
    folder = RunFolder(FROZEN / name)
    stored, today = folder.result.to_dict(), recompute(folder)[0].document
    tried = 0
    for (*path, key), value in places(copy.deepcopy(stored)):
        is_figure = type(value) in (int, float) and key != "max_gain_dbi"
        if is_figure or key in ("verdict", "conclusion", "clause", "ok", "simulated"):
            owner = functools.reduce(operator.getitem, path, stored)
            owner[key] = value + 1 if is_figure else "edited"
            assert wording.mismatches(differences(stored, today)), (path, key)
            del owner[key]
            assert wording.mismatches(differences(stored, today)), (path, key)
            owner.insert(key, value) if isinstance(owner, list) else owner.update({key: value})
            tried += 1
    assert tried > 100
    assert wording.mismatches(differences(stored, today)) == []


def test_a_reworded_conclusion_is_known_before_a_further_sentence():
    was = "Under the rules applied, every row meets the limits. Printed figures: 1 wrong."
    now = was.replace("the limits", "the RF exposure limits")
    assert wording.mismatches(differences({"conclusion": was}, {"conclusion": now})) == []
    edited = {"conclusion": was.replace("1 wrong", "0 wrong")}
    assert wording.mismatches(differences(edited, {"conclusion": now}))
