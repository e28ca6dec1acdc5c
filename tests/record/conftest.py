import json
import shutil
from pathlib import Path
from unittest import mock

import pytest

import threemeter
from benchmarks.kills import write_inputs
from threemeter.record.hashes import HASHES, list_of_hashes

EXHIBIT_WRITER = "threemeter.report.write_exhibit"
GRID = {"azimuths_deg": [140, 230], "heights_cm": [250]}
FROZEN = Path(__file__).parents[1] / "data" / "0.1.0"


def _stand_in(document, plots, run_hash, lab, path, *_, **__):
    path.write_text(run_hash, encoding="ascii")


@pytest.fixture(autouse=True)
def quick_exhibit(mocker):
    """Typesetting is slow. `mocker.stopall()` brings it back."""
    return mocker.patch(EXHIBIT_WRITER, side_effect=_stand_in)


@pytest.fixture(scope="session")
def recorded(tmp_path_factory):
    """A folder with a plan, a chamber, its table, and one finished run under runs/."""
    home = tmp_path_factory.mktemp("recorded")
    with mock.patch(EXHIBIT_WRITER, _stand_in):
        threemeter.measure(*write_inputs(home, {}, **GRID), home / "runs")
    return home


@pytest.fixture
def run(recorded, tmp_path):
    """That run, with all around it copied into the test's own folder."""
    shutil.copytree(recorded, tmp_path, dirs_exist_ok=True)
    return next((tmp_path / "runs").iterdir())


def edit(path, old, new):
    content = Path(path).read_bytes()
    assert old.encode() in content
    Path(path).write_bytes(content.replace(old.encode(), new.encode()))


def rehash(run):
    (run / HASHES).write_bytes(list_of_hashes(run))


def rewrite(run, name, change):
    document = json.loads((run / name).read_bytes())
    change(document)
    (run / name).write_text(json.dumps(document), encoding="utf-8")
    rehash(run)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
