import math
import re
from decimal import ROUND_HALF_DOWN, ROUND_HALF_UP, Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.report.documents import EVERY_RULE, HASH, judged
from threemeter.inputs.lab import Lab
from threemeter.report.content import compose
from threemeter.report.formula import plain, typeset
from threemeter.report.model import Derivation


@pytest.mark.parametrize(
    ("formula", "inputs", "printed"),
    [
        ("E + 20 * log10(d) - K", None, "E + 20 × log10(d) − K"),
        ("a - (b - c)", None, "a − (b − c)"),
        ("a - b", {"a": -1.5, "b": -2}, "−1.5 − (−2)"),
        ("a ** 2", {"a": -3}, "(−3)^2"),
        ("a ** 2", {"a": 2e-9}, "(2 × 10^(−9))^2"),
        ("(a / b) ** x", None, "(a / b)^x"),
        ("a / (4 * pi * R ** 2)", None, "a / (4 × π × R^2)"),
        ("10 ** ((P_c + T) / 10) * D", None, "10^((P_c + T) / 10) × D"),
        ("-(a + b)", None, "−(a + b)"),
        ("299.792458 / f_MHz", None, "299.792458 / f_MHz"),
    ],
)
def test_brackets_keep_the_meaning(formula, inputs, printed):
    assert plain(typeset(formula, inputs)) == printed


def _rounder(tie):
    def rounded(value, decimals=0):
        return float(Decimal(f"{value:.9f}").quantize(Decimal(10) ** -decimals, tie))

    return rounded


def by_hand(printed):
    """What a reader with a calculator makes of a printed line."""
    spelling = {"−": "-", "×": "*", "^": "**", "√": "sqrt", "π": "pi", "↑": "_up", "↓": "_down"}
    keys = {"round_up": _rounder(ROUND_HALF_UP), "round_down": _rounder(ROUND_HALF_DOWN)}
    return eval(printed.translate(str.maketrans(spelling)), vars(math) | keys)


radios = st.fixed_dictionaries(
    {
        "frequency_mhz": st.sampled_from([13.56, 40.68, 150, 315, 433.92, 915, 2402.125, 5785]),
        "field_dbuv_m": st.floats(-20, 125),
        "distance_m": st.sampled_from([1, 3, 10]),
        "gain_dbi": st.floats(-20, 10),
        "pulse_duty_cycle": st.floats(0.01, 1),
        "duty_cycle": st.floats(0.001, 1),
        "separation_mm": st.floats(0, 70) | st.floats(200, 900),
        "rss102_interpolate_distance": st.booleans(),
    }
)


@given(radios, radios)
def test_every_printed_line_can_be_redone_from_its_printed_numbers(first, second):
    document = judged(
        rules=[*EVERY_RULE, "fcc-15.231"],
        transmitter=[{"name": "A", **first}, {"name": "B", **second}],
        simultaneous=[["A", "B"]],
    )
    blocks = [
        block for part in compose(document, {}, HASH, Lab()).sections for block in part.blocks
    ]
    lines = [line for one in blocks if isinstance(one, Derivation) for line in one.lines]
    worked = [line for line in lines if line.numbers]
    assert len(worked) >= 12
    for line in worked:
        numbers = plain(line.numbers)
        assert not re.search(r"[A-Z]", numbers)
        slack = {"abs": 0.002} if line.unit.startswith("dB") else {"rel": 2e-4}
        assert by_hand(numbers) == pytest.approx(by_hand(line.value), **slack), line.label
