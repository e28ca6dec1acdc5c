import dataclasses
import json

import pytest

from tests.formats.samples import CABLES, TRACES, zero_span
from threemeter.cli.reading_options import ReadingFlags
from threemeter.errors import InputError
from threemeter.formats.options import ReadOptions


def test_a_correction_in_words(cli, write):
    shown = cli("inspect", write(CABLES["touchstone-ma"]), "--at-mhz", 450).out
    for text in ("touchstone-1", "utf-8", "S21", "400 to 500 MHz", "2.50 dB at 450 MHz"):
        assert text in shown


def test_a_trace_as_json(cli, write):
    found = cli("inspect", write(TRACES["rigol"]), "--kind", "trace", "--json").json
    keys = ("points", "unit", "peak_level", "peak_frequency_mhz")
    assert [found[key] for key in keys] == [11, "dBm", -38.96, 433.92]


def test_a_zero_span_trace(cli, write):
    path = write(zero_span(([-40] * 25 + [-90] * 75) * 20, 0.2))
    found = cli("inspect", path, "--json").json
    assert (found["pulse_duty_cycle"], found["peak_frequency_mhz"]) == pytest.approx((0.25, 433.92))
    assert "0.250 in the worst 100 ms" in cli("inspect", path).out


def test_a_question_names_the_flag_that_answers_it(cli, write):
    arguments = ("inspect", write("400,2\n500,3\n"), "--at-mhz", 450, "--json")
    assert "--frequency-unit" in cli(*arguments).err
    assert "--kind" in cli(*arguments, "--frequency-unit", "mhz").err
    assert cli(*arguments, "--frequency-unit=mhz", "--kind=cable-loss").json["value_db"] == 2.5


@pytest.mark.parametrize("flags", [["--at-mhz", "nan"], ["--at-mhz", 900], ["--plot", "a.txt"]])
def test_bad_flags(cli, write, flags):
    assert cli("inspect", write(CABLES["plain"]), *flags).code == 2


def test_a_files_text_stays_text(cli, write, tmp_path):
    path = write("MHz,Level \x1b[2J $\\frac$ [red] (dBm)\n400,-50\n500,-40\n", "$a^$.csv")
    outcome = cli("inspect", path, "--plot", "trace.png")
    assert (outcome.code, "\x1b" in outcome.out, "[red]" in outcome.out) == (0, False, True)
    assert (tmp_path / "trace.png").read_bytes().startswith(b"\x89PNG")


def test_a_flag_stands_once_for_all_files_or_once_for_each():
    flags = ReadingFlags({"unit": ("dBm",), "polarization": ("horizontal", "vertical")})
    second = flags.for_files(2)[1]
    assert second == ReadOptions(unit="dBm", polarization="vertical")
    assert ReadOptions(**json.loads(json.dumps(dataclasses.asdict(second)))) == second
    with pytest.raises(InputError, match="2 times for 3"):
        flags.for_files(3)
