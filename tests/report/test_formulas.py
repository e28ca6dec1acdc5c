import math
import re
import zipfile
from decimal import ROUND_HALF_DOWN, ROUND_HALF_UP, Decimal
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.report.documents import EVERY_RULE, judged
from tests.report.printed import blocks_of, sheets, whole, write
from threemeter.report.formula import numeral, plain, typeset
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
    numbers = {name: numeral(str(value)) for name, value in (inputs or {}).items()}
    assert plain(typeset(formula, numbers)) == printed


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
    blocks = blocks_of(document, whole)
    lines = [line for one in blocks if isinstance(one, Derivation) for line in one.lines]
    worked = [line for line in lines if line.numbers]
    assert len(worked) >= 12
    for line in worked:
        numbers = plain(line.numbers)
        assert not re.search(r"[A-Z]", numbers)
        slack = {"abs": 0.002} if line.unit.startswith("dB") else {"rel": 2e-4}
        assert by_hand(numbers) == pytest.approx(by_hand(line.value), **slack), line.label
    for line in (
        line for one in blocks_of(document) if isinstance(one, Derivation) for line in one.lines
    ):
        if line.numbers and "round" not in plain(line.numbers):  # the exhibit has fewer digits
            slack = {"abs": 0.021} if line.unit.startswith("dB") else {"rel": 4e-3}
            assert by_hand(plain(line.numbers)) == pytest.approx(by_hand(line.value), **slack)


def formulas_recalculated(path, changes):
    """The results of each evaluation, from the workbook's own formulas with changed inputs."""
    functions = {"LOG10": math.log10, "SQRT": math.sqrt, "MAX": max, "MIN": min, "POWER": pow}
    functions |= {"INT": math.floor, "PI": lambda: math.pi, "ROUND": _rounder(ROUND_HALF_UP)}
    values, results = {}, []
    with zipfile.ZipFile(path) as package:
        for number, (name, rows) in enumerate(sheets(path).items(), 1):
            sheet = ElementTree.fromstring(package.read(f"xl/worksheets/sheet{number}.xml"))
            for cell in sheet.iterfind(".//{*}c[{*}v]"):
                place, formula = cell.get("r"), cell.findtext("{*}f")
                if cell.get("t") or not cell.findtext("{*}v"):
                    continue
                label, symbol, *_ = rows[int(place[1:]) - 1]
                value = float(cell.findtext("{*}v"))
                if formula:
                    formula = re.sub(
                        r"(?:'([^']+)'!)?\b([A-N]\d+)\b", rf"cell('\1' or {name!r}, '\2')", formula
                    )
                    value = eval(formula, functions | {"cell": lambda *key: values[key]})
                values[name, place] = changes.get(label, value) if place[0] == "B" else value
                if place[0] == "J" and isinstance(symbol, str):
                    results += [value] * name.endswith(("Evaluation", "Simultaneous"))
    return results


@pytest.mark.parametrize("separation_mm", [12, 60, 300])
def test_the_workbook_follows_a_changed_input(tmp_path, separation_mm):
    def evaluated(**keys):
        radios = [
            {"name": "A", "frequency_mhz": 433.92, "field_dbuv_m": keys.pop("field_dbuv_m")},
            {"name": "B", "frequency_mhz": 2440, "conducted_mw": 2, "radio": "BLE"},
        ]
        rules = [*EVERY_RULE, "rss102-mpe", "fcc-15.231"]
        return judged(
            rules=rules,
            transmitter=radios,
            simultaneous=[["A", "BLE"]],
            pulse_duty_cycle=0.3,
            **keys,
        )

    path = write(
        tmp_path, evaluated(field_dbuv_m=100, gain_dbi=0, separation_mm=separation_mm), "xlsx"
    )
    changes = {"Peak field strength, E": 101, "Antenna gain, G": 1, "Tune-up tolerance, T": 0.5}
    changes["Separation from the body, s"] = separation_mm + 1
    after = evaluated(field_dbuv_m=101, gain_dbi=1, tune_up_db=0.5, separation_mm=separation_mm + 1)
    parts = [part for one in after["transmitters"] for part in (one, *one["findings"])]
    parts += after["simultaneous"]
    steps = [step for part in parts for step in (*part.get("term_limits", ()), *part["steps"])]
    assert formulas_recalculated(path, changes) == pytest.approx([step["value"] for step in steps])
