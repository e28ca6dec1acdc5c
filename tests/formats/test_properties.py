"""A table written in any of the forms that people use reads back the same; any bytes are safe."""

import contextlib
import json
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.conftest import examples
from tests.formats.samples import CABLES, TRACES, workbook
from threemeter.errors import InputError
from threemeter.formats.corrections import read_correction
from threemeter.formats.grid import parse_grid
from threemeter.formats.inspection import inspect_correction, inspect_trace
from threemeter.formats.options import ReadOptions
from threemeter.formats.traces import trace_in

one_of = st.sampled_from
TITLES = ["Calibration 2026-12-21", "Serial no. 4711", "Prüflabor, Halle 3; 3 m", "", "# exported"]
# Plain seeds, since hypothesis's examples change with the constants of whatever is imported.
SEEDS = range(examples(600))


def some_points(random):
    """kHz to hundredths of a dB."""
    highest = random.choice([3000, 18_000_000])
    frequencies = random.sample(range(1, highest), random.randint(2, 12))
    return {khz: random.randint(10, 9000) for khz in frequencies}


def written(random, points, headings, units, sign=1):
    pick = random.choice
    separator, mark = pick([",", ", ", ";", "\t", " ", "   "]), pick(".,")
    group = pick(["", "", "'", "\u00a0", "," if mark == "." else "."])
    frequency_unit, scale = pick([("Hz", 1e3), ("kHz", 1), ("MHz", 1e-3), ("GHz", 1e-6)])
    unit, minus, in_cells = pick(units), pick("-−"), pick([False, True])

    def number(value, digits, its_unit):
        text = f"{value:,.{digits}f}".translate({ord(","): group, ord("."): mark, ord("-"): minus})
        return f"{text} {its_unit}" if in_cells else text

    def line(*cells):
        quote = separator.strip() or None
        return separator.join(f'"{cell}"' if quote and quote in cell else cell for cell in cells)

    names = [pick(["Frequency", "Freq.", "Frequenz", "f"]), pick(headings)]
    if not in_cells:
        form = pick(["{} ({})", "{} [{}]", "{}/{}", "{} in {}", "{}, {}"])
        names = [form.format(names[0], frequency_unit), form.format(names[1], unit)]
    digits = {1e-3: 3, 1e-6: 6}.get(scale, 0)
    table = [[pick([str, str.lower, str.casefold])(name) for name in names]] + [
        [number(khz * scale, digits, frequency_unit), number(sign * level / 100, 2, unit)]
        for khz, level in points.items()
    ]
    margin = [""] * (random.randint(0, 2) if separator.strip(" ") else 0)
    lines = [line(*margin, *row, *margin) for row in table]
    lines.insert(random.randint(0, len(lines)), line("", ""))
    above, below = (random.choices(TITLES, k=random.randint(0, 3)) for _ in range(2))
    text = pick(["\n", "\r\n", "\r"]).join([*above, *lines, *below])
    encodings = ["utf-8", "utf-8-sig", "utf-16"] + ["cp1252"] * (not set(text) & set("−μ"))
    return text.encode(pick(encodings))


def check_correction(seed):
    random = Random(seed)
    points = some_points(random)
    headings, sign = random.choice([(["Loss", "Cable loss", "Dämpfung"], 1), (["S21"], -1)])
    data = written(random, points, headings, ["dB"], sign)
    (found,) = read_correction(parse_grid(data, f"seed {seed}"), "cable-loss", ReadOptions())
    assert found.frequencies_mhz == pytest.approx([khz / 1000 for khz in sorted(points)]), data
    assert found.values_db == pytest.approx([points[khz] / 100 for khz in sorted(points)]), data


def check_trace(seed):
    random = Random(seed)
    points = some_points(random)
    data = written(random, points, ["Level", "Pegel"], ["dBuV", "dBµV", "dBμV", "dB(µV)"], sign=-1)
    (sweep,) = trace_in(parse_grid(data, f"seed {seed}"), ReadOptions()).sweeps
    found = {
        round(hz / 1000): -100 * dbuv for hz, dbuv in zip(sweep.axis, sweep.levels, strict=True)
    }
    assert (found, sweep.unit) == (pytest.approx(points), "dBuV"), data


@pytest.mark.parametrize("check", [check_correction, check_trace])
def test_a_table_in_any_form(check):
    for seed in SEEDS:
        check(seed)


def read_every_way(data):
    """Nothing but a result that is valid JSON, or our own error."""
    for options in (ReadOptions(), ReadOptions(frequency_unit="MHz", column="2")):
        with contextlib.suppress(InputError):
            found = inspect_trace(parse_grid(data, "t"), options, 433.92)
            assert json.loads(json.dumps(found.document, allow_nan=False))["points"] > 0
        for kind in (None, "antenna-gain", "cable-loss"):
            with contextlib.suppress(InputError):
                found = inspect_correction(parse_grid(data, "t"), kind, options, 450)
                assert json.loads(json.dumps(found.document, allow_nan=False))["points"] > 0


@pytest.mark.parametrize("data", [b"MHz,dB\n400,-2.0E+615\n500,3\n"])
def test_what_fuzzing_found(data):
    read_every_way(data)


SAMPLES = [text.encode() for text in [*CABLES.values(), *TRACES.values()]]


@settings(max_examples=examples(150))
@given(
    one_of([*SAMPLES, workbook(A=[["MHz", "dB"], [400, 2], [500, 3]])]),
    st.floats(0, 1),
    st.integers(0, 60),
    st.binary(max_size=4) | one_of([b"\n", b",", b"1e308", b'"', b"-"]),
)
def test_a_damaged_file(sample, where, length, patch):
    start = int(where * len(sample))
    read_every_way(sample[:start] + patch + sample[start + length :])
