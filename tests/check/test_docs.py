import re
import tomllib
from pathlib import Path

from threemeter.inputs import chamber
from threemeter.inputs.uncertainty import UncertaintyRow
from threemeter.jobs.check import check
from threemeter.jobs.connection import RunHooks
from threemeter_config import DEMO_CHAMBER

PAGE = (Path(__file__).parents[2] / "docs" / "chamber.md").read_text(encoding="utf-8")


def example(language):
    return re.search(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)[1]


def test_every_key_is_described():
    entries = (chamber.AnalyzerEntry, chamber.TurntableEntry, chamber.MastEntry)
    sections = (chamber.Chamber, *entries, chamber.Reference, UncertaintyRow)
    keys = {key for section in sections for key in section.model_fields}
    assert [key for key in keys if not re.search(rf"`\[*{key}\]*`", PAGE)] == []


def test_the_example_chamber_is_valid():
    assert chamber.parse_chamber(tomllib.loads(example("toml")), "the example").reference


def test_the_example_replays_a_check(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path(check(DEMO_CHAMBER, RunHooks(), move=True)["transcript"]).parent.rename("our-bench")
    names = {}
    exec(example("python"), names)
    names["test_our_bench"]()
