import subprocess
import sys
from pathlib import Path

import pytest

from tests.result.test_judge import MEASURED
from threemeter.inputs.plan import parse_plan
from threemeter.report.terminal import show
from threemeter.result.judge import judge
from threemeter.result.known import evaluate
from threemeter.rules.catalog import RULES

FOB = ("evaluate", "--frequency-mhz", 433.92, "--separation-mm", 5)


@pytest.mark.parametrize(
    ("flags", "code", "words"),
    [
        (("--field-dbuv-m", 80.78), 0, "EXEMPT  margin 28.02 dB"),
        (("--conducted-mw", 30), 1, "EVALUATION REQUIRED"),
        (("--conducted-dbm", -3, "--rule", "fcc-mpe"), 1, "NOT APPLICABLE"),
        (("--conducted-mw", 20, "--guard-band-db", 1), 1, "guard band alone"),
        (("--eirp-mw", 1, "--rule", "rss102-5", "--rss102-stricter-row"), 0, "of 52 mW"),
        (("--eirp-mw", 1, "--steps"), 0, "N * d / sqrt(f_GHz) = 22.7712 mW"),
    ],
)
def test_verdicts_and_exit_codes(cli, flags, code, words):
    outcome = cli(*FOB, *flags)
    assert outcome.code == code
    assert words in " ".join(outcome.out.split("\n    "))


def test_json_is_the_python_functions_result(cli):
    expected = evaluate(frequency_mhz=433.92, separation_mm=5, eirp_dbm=0).to_dict()
    assert cli(*FOB, "--eirp-dbm", 0, "--json").json == expected


def test_every_bad_flag_is_named(cli):
    flags = ("--field-dbuv-m", "nan", "--distance-m", -3, "--gain-dbi", "x", "--rule", "fcc")
    outcome = cli("evaluate", *flags)
    assert (outcome.code, outcome.out) == (2, "")
    for flag in (*flags[::2], "--frequency-mhz", "--separation-mm"):
        assert f"{flag}: " in outcome.err


def test_flags_override_a_plan_and_a_plan_can_be_written_as_a_table(cli):
    plan = '[[transmitter]]\nname = "Fob"\nfrequency_mhz = 1000\neirp_mw = 20\nseparation_mm = 5'
    Path("plan.toml").write_text(plan, encoding="utf-8")
    assert cli("evaluate", "plan.toml").code == 1
    assert cli("evaluate", "plan.toml", "--separation-mm", 10, "--table-out", "out.csv").code == 0
    assert ",Fob,kdb447498-v06,exempt," in Path("out.csv").read_text(encoding="utf-8")


def test_the_labs_comparison_clears_the_note(cli):
    Path("lab.toml").write_text('compared = ["rss102-6-table-11"]', encoding="utf-8")
    command = (*FOB, "--eirp-mw", 1, "--rule", "rss102-6")
    assert "Unchecked" in cli(*command).out
    assert "Unchecked" not in cli(*command, "--lab", "lab.toml").out


def test_the_view_is_plain_narrow_and_says_simulated(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    keys = {"frequency_mhz": 433.92, "separation_mm": 5, "rules": list(RULES)}
    plan = parse_plan({**keys, "device": {"name": "[red]Fob\x1b[2J"}}, "plan")
    show(judge(plan, MEASURED, simulated=True), steps=True)
    text = capsys.readouterr().out
    assert text.startswith("SIMULATED")
    assert "[red]Fob" in text
    assert "\x1b" not in text
    assert "horizontal      88.03   86.83" in text
    assert max(map(len, text.splitlines())) < 80


def test_flags_import_no_heavy_library():
    script = (
        "import sys; from threemeter.cli.main import run;"
        f"code = run({[*map(str, FOB), '--eirp-dbm', '0', '--json']});"
        "print(code, {'pyvisa', 'numpy'} & set(sys.modules))"
    )
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert printed.stdout.splitlines()[-1] == b"0 set()"
