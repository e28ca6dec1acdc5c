"""A result as it is handed to the page."""

from pathlib import Path

from tests.report.documents import fob
from threemeter import Result
from threemeter.console import results, stored

RUNS = Path(__file__).parents[1] / "data" / "0.1.0"


def test_the_headline_of_an_old_pass_says_that_todays_figures_differ():
    shown = stored.result(RUNS, "false-pass")
    assert shown["ok"] and shown["revised"]
    assert "today's figures differ" in shown["conclusion"]


def test_each_test_is_named_and_each_spurious_emission_is_listed():
    third = {"frequency_mhz": 1301.76, "peak_dbuv_m": 65}
    document = fob(rules=["fcc-15.231"], pulse_duty_cycle=0.3, emissions=[third])
    fundamental, spurious = results.shown(Result(document).assessment)["transmitters"][0][
        "findings"
    ]
    assert fundamental["title"].endswith(": fundamental") and not fundamental["rows"]
    figures = ["1301.76", "65.00", "54.54", "", "-0.56"]  # 65 + 20 log 0.3, against 53.98
    assert spurious["rows"] == [{"figures": figures, "verdict": "fail", "remarks": "restricted"}]
