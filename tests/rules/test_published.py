"""The regulators' tables, public filings and the hand-worked vectors."""

from collections import Counter

import pytest

from tests.rules.cases import FILINGS, result
from threemeter.validation.vectors import check, run_tables, run_vectors


def test_every_vector_passes():
    checks = list(run_vectors())
    assert [one for one in checks if not one.passed] == []
    assert {int(one.name.split()[1].rstrip(",")) for one in checks} == set(range(1, 38))


@pytest.mark.parametrize(
    ("name", "expected", "obtained"),
    [
        ("power_mw", "1.000", 1.002),
        ("power_mw", "1.000", None),
        ("value_rounded", "3.0", 3.1),
        ("verdict", "exempt", "fail"),
    ],
)
def test_a_vector_can_fail(name, expected, obtained):
    assert not check(name, expected, obtained).passed


@pytest.mark.parametrize("case", FILINGS, ids=lambda case: case["id"])
def test_filing(case):
    transmitter = result(rules=[case["rule"]], **case["inputs"])["transmitters"][0]
    obtained = transmitter | transmitter["findings"][0]
    for key, expected in case["expect"].items():
        if key in ("verdict", "value_rounded"):
            assert obtained[key] == expected
        elif key.endswith("_dbm"):
            assert obtained[key] == pytest.approx(expected, abs=0.01), key
        else:
            assert obtained[key] == pytest.approx(expected, rel=0.002), key


@pytest.mark.parametrize(
    ("field", "constant", "printed", "tolerance"),
    [(80.78, 104.7, -14.377, 0.001), (87.7, 104.8, -7.56, 0.005)],
)
def test_a_labs_own_constant_gives_its_printed_eirp(field, constant, printed, tolerance):
    transmitter = result(field_dbuv_m=field, eirp_constant_db=constant)["transmitters"][0]
    assert transmitter["eirp_dbm"] == pytest.approx(printed, abs=tolerance)


def test_every_published_cell_is_met():
    checks = list(run_tables())
    assert [one for one in checks if not one.passed] == []
    cells = Counter((one.name.split(",")[0], one.tolerance) for one in checks)
    assert cells == {
        ("KDB 447498 D01 v06", 0.5): 75,
        ("KDB 447498 D04", 0.5): 70,
        ("RSS-102 Issue 5", 0): 70,
        ("RSS-102 Issue 6", 0): 70,
    }
