import re
from pathlib import Path

import pytest

from tests.drivers.bench import bench, sweep
from threemeter_drivers import load_positioner_dialect, open_analyzer

DOCS = Path(__file__).parents[2] / "docs"
PAGE = (DOCS / "drivers.md").read_text(encoding="utf-8")


def example(language, page=PAGE):
    return re.search(rf"```{language}\n(.*?)```", page, re.DOTALL)[1]


def test_the_example_measures_a_signal():
    names = {}
    exec(example("python"), names)
    assert -70 < names["peak_dbm"] < -30


def test_the_example_dialect_adds_a_model(tmp_path):
    path = tmp_path / "rsa.toml"
    path.write_text(example("toml"), encoding="utf-8")
    with bench(analyzer="rigol-dsa", analyzer_model="RSA3045", device={"peak_dbuv_m": 100}) as lab:
        analyzer = open_analyzer(lab.link_for(lab.chamber.analyzer_resource), dialect_files=[path])
        assert sweep(analyzer).levels_dbm.max() == pytest.approx(lab.true_dbm(), abs=0.25)


def test_the_example_positioner_is_valid_and_every_key_is_described(tmp_path):
    page = (DOCS / "positioner-dialects.md").read_text(encoding="utf-8")
    (tmp_path / "acme.toml").write_text(example("toml", page), encoding="utf-8")
    dialect = load_positioner_dialect(tmp_path / "acme.toml")
    keys = {key for table in (dialect, dialect.turntable, dialect.mast) for key, _ in table}
    assert [key for key in keys if not re.search(rf"`\[?{key}\]?`", page)] == []
