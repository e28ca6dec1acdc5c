"""A result survives the way to JSON and back, also one that version 0.1.0 stored."""

import json
from pathlib import Path

import pytest

from tests.rules.cases import EXPOSURE_RULES
from threemeter import InputError, Result, evaluate
from threemeter.analysis.notes import NoteCode
from threemeter.result.codec import to_json

STORED = sorted(Path(__file__).parents[1].glob("data/**/result.json"))


def lost(stored, written, where=""):
    """The places where `written` lacks or changes something that `stored` has."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            yield from lost(value, written.get(key), f"{where}.{key}")
    elif isinstance(stored, list) and len(stored) == len(written or ()):
        for one, other in zip(stored, written, strict=True):
            yield from lost(one, other, where)
    elif stored != written:
        yield where


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.parent.name)
def test_a_stored_result_opens_whole(path):
    stored = json.loads(path.read_bytes())
    assessment = Result(stored).assessment
    put_right = {".simultaneous_statement", ".transmitters.findings.headroom.summary"}
    assert set(lost(stored, to_json(assessment))) <= put_right
    assert all(one.comparisons for one in assessment.findings if one.margin_db is not None)


def radios(separation_mm):
    return evaluate(
        rules=[*EXPOSURE_RULES, "fcc-15.231"],
        separation_mm=separation_mm,
        bandwidth_20db_khz=50,
        transmitter=[
            {"name": "A", "frequency_mhz": 433.92, "field_dbuv_m": 80},
            {"name": "B", "frequency_mhz": 2440, "conducted_mw": 2},
        ],
        simultaneous=[["A", "B"]],
    )


@pytest.mark.parametrize("separation_mm", [5, 300])
def test_there_and_back(separation_mm):
    document = json.loads(json.dumps(radios(separation_mm).document))
    assert to_json(Result(document).assessment) == document


@pytest.mark.parametrize("separation_mm", [5, 300])
def test_an_old_result_gets_the_comparisons_that_the_rules_state(separation_mm):
    result = radios(separation_mm)
    old = result.to_dict()
    for finding in (*old["simultaneous"], *(f for t in old["transmitters"] for f in t["findings"])):
        del finding["comparisons"]
    upgraded = [list(one.comparisons) for one in Result(old).assessment.findings]
    assert upgraded == [list(one.comparisons) for one in result.assessment.findings]


def test_a_note_added_to_the_json_keeps_the_codes_of_the_others():
    result = radios(5)
    longer = result.with_keys(notes=[*result.document["notes"], "More."])
    codes = [note.code for note in longer.assessment.notes]
    assert codes == [NoteCode.MIXED_PROCEDURES, NoteCode.GENERAL]


def test_a_damaged_result_is_named():
    with pytest.raises(InputError, match="at simulated"):
        radios(5).with_keys(simulated="perhaps").assessment  # noqa: B018
