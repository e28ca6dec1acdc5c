"""The regulators' tables, public filings and the hand-worked vectors."""

import pytest

from tests.rules import published
from tests.rules.cases import FCC, FILINGS, RSS5, RSS6, V06, finding, result
from threemeter.validation.vectors import check, run_vectors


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


@pytest.mark.parametrize(
    ("rule", "table", "count", "tolerance"),
    [
        (V06, published.V06_APPENDIX_A, 75, 0.5),
        (FCC, published.D04_TABLE_B2, 70, 0.5),
        (RSS5, published.RSS102_5_TABLE_1, 70, 0),
        (RSS6, published.RSS102_6_TABLE_11, 70, 0),
    ],
)
def test_published_table(rule, table, count, tolerance):
    cells = [
        (frequency, 5 * column, printed)
        for frequency, row in table.items()
        for column, printed in enumerate(row, 1)
        if printed is not None
    ]
    assert len(cells) == count
    for frequency, separation, printed in cells:
        found = finding(rule, frequency_mhz=frequency, separation_mm=separation)
        threshold = (found["tests"][1] if rule == FCC else found)["threshold_mw"]
        assert abs(threshold - printed) <= tolerance, (frequency, separation)
