"""A table written in any of the forms that people use reads back the same; any bytes are safe."""

import contextlib
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.files.samples import CABLES, TRACES, workbook
from threemeter.errors import InputError
from threemeter.files.corrections import read_correction
from threemeter.files.grid import parse_grid
from threemeter.files.inspection import inspect_correction, inspect_trace
from threemeter.files.options import ReadOptions
from threemeter.files.traces import trace_in

one_of = st.sampled_from
POINTS = st.dictionaries(st.integers(1, 18_000_000), st.integers(10, 9000), min_size=2, max_size=12)
TITLES = ["Calibration 2026-12-21", "Serial no. 4711", "Prüflabor, Halle 3; 3 m", "", "# exported"]


@st.composite
def files(draw, points, headings, units, sign=1):
    """`points` are kHz to hundredths of a dB."""
    separator = draw(one_of([",", ", ", ";", "\t", " ", "   "]))
    mark = draw(one_of(".,"))
    group = draw(one_of(["", "", "'", "\u00a0", "," if mark == "." else "."]))
    frequency_unit, scale = draw(one_of([("Hz", 1e3), ("kHz", 1), ("MHz", 1e-3), ("GHz", 1e-6)]))
    unit, minus, in_cells = draw(one_of(units)), draw(one_of("-−")), draw(st.booleans())

    def number(value, digits, its_unit):
        text = f"{value:,.{digits}f}".translate({ord(","): group, ord("."): mark, ord("-"): minus})
        return f"{text} {its_unit}" if in_cells else text

    def line(*cells):
        quote = separator.strip() or None
        return separator.join(f'"{cell}"' if quote and quote in cell else cell for cell in cells)

    names = [draw(one_of(["Frequency", "Freq.", "Frequenz", "f"])), draw(one_of(headings))]
    if not in_cells:
        form = draw(one_of(["{} ({})", "{} [{}]", "{}/{}", "{} in {}", "{}, {}"]))
        names = [form.format(names[0], frequency_unit), form.format(names[1], unit)]
    digits = {1e-3: 3, 1e-6: 6}.get(scale, 0)
    table = [[draw(one_of([str, str.lower, str.casefold]))(name) for name in names]] + [
        [number(khz * scale, digits, frequency_unit), number(sign * points[khz] / 100, 2, unit)]
        for khz in draw(st.permutations(list(points)))
    ]
    margin = [""] * (draw(st.integers(0, 2)) if separator.strip(" ") else 0)
    lines = [line(*margin, *row, *margin) for row in table]
    lines.insert(draw(st.integers(0, len(lines))), line("", ""))
    around = st.lists(one_of(TITLES), max_size=3)
    text = draw(one_of(["\n", "\r\n", "\r"])).join([*draw(around), *lines, *draw(around)])
    encodings = ["utf-8", "utf-8-sig", "utf-16"] + ["cp1252"] * (not set(text) & set("−μ"))
    return text.encode(draw(one_of(encodings)))


@settings(max_examples=150)
@given(st.data(), POINTS)
def test_a_correction_in_any_form(data, points):
    headings, sign = data.draw(one_of([(["Loss", "Cable loss", "Dämpfung"], 1), (["S21"], -1)]))
    grid = parse_grid(data.draw(files(points, headings, ["dB"], sign)), "t")
    (found,) = read_correction(grid, "cable-loss", ReadOptions())
    assert found.frequencies_mhz == pytest.approx([khz / 1000 for khz in sorted(points)])
    assert found.values_db == pytest.approx([points[khz] / 100 for khz in sorted(points)])


@settings(max_examples=150)
@given(st.data(), POINTS)
def test_a_trace_in_any_form(data, points):
    written = files(points, ["Level", "Pegel"], ["dBuV", "dBµV", "dBμV", "dB(µV)"], sign=-1)
    (sweep,) = trace_in(parse_grid(data.draw(written), "t"), ReadOptions()).sweeps
    found = {
        round(hz / 1000): -100 * dbuv for hz, dbuv in zip(sweep.axis, sweep.levels, strict=True)
    }
    assert (found, sweep.unit) == (pytest.approx(points), "dBuV")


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


@settings(max_examples=150)
@given(
    one_of([*SAMPLES, workbook(A=[["MHz", "dB"], [400, 2], [500, 3]])]),
    st.floats(0, 1),
    st.integers(0, 60),
    st.binary(max_size=4) | one_of([b"\n", b",", b"1e308", b'"', b"-"]),
)
def test_a_damaged_file(sample, where, length, patch):
    start = int(where * len(sample))
    read_every_way(sample[:start] + patch + sample[start + length :])
