import re
from pathlib import Path

from threemeter.jobs.check import check
from threemeter.jobs.connection import RunHooks
from threemeter_config import DEMO_CHAMBER

PAGE = (Path(__file__).parents[2] / "docs/developers/replay.md").read_text(encoding="utf-8")


def example(language):
    return re.search(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)[1]


def test_the_example_replays_a_check(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path(check(DEMO_CHAMBER, RunHooks(), move=True)["transcript"]).parent.rename("our-bench")
    names = {}
    exec(example("python"), names)
    names["test_our_bench"]()
