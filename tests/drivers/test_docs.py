import re
from pathlib import Path

from threemeter_drivers import load_dialect

PAGE = (Path(__file__).parents[2] / "docs" / "drivers.md").read_text(encoding="utf-8")


def example(language):
    return re.search(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)[1]


def test_the_example_measures_a_signal():
    names = {}
    exec(example("python"), names)
    assert -70 < names["peak_dbm"] < -30


def test_the_example_dialect_loads(tmp_path):
    path = tmp_path / "rsa.toml"
    path.write_text(example("toml"), encoding="utf-8")
    dialect = load_dialect(path)
    assert (dialect.trace.points, list(dialect.detectors)) == (None, ["peak", "voltage-average"])
