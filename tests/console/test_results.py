"""A result as it is handed to the page."""

from pathlib import Path

from threemeter.console import stored

RUNS = Path(__file__).parents[1] / "data" / "0.1.0"


def test_the_headline_of_an_old_pass_says_that_todays_figures_differ():
    shown = stored.result(RUNS, "false-pass")
    assert shown["ok"] and shown["revised"]
    assert "today's figures differ" in shown["conclusion"]
