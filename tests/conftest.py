import gc
import json
import os
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis.internal.conjecture import providers

from threemeter.cli.main import run

#: CI sets this. Every test then runs, with all its examples, and none skips for want of a tool.
ALL = bool(os.environ.get("THREEMETER_REQUIRE_ALL"))


def examples(count):
    """How many of a test's random examples are tried."""
    return count if ALL else count // 4


settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=examples(60), database=None
)
settings.load_profile("seeded")
# Hypothesis also draws on constants in whatever source has been imported, so its examples would
# depend on the order of the tests. It has no setting for that.
if hasattr(providers, "_local_constants"):
    providers._get_local_constants = lambda: providers._local_constants


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than there are cores, since some tests wait in real time."""
    return min((os.cpu_count() or 1) + 1, 8)


def pytest_collection_modifyitems(items):
    """Of a slow test, only the first `quick` cases run, unless all are asked for."""
    seen = Counter()
    for item in items:
        if not ALL and (slow := item.get_closest_marker("slow")):
            seen[item.function] += 1
            if seen[item.function] > slow.kwargs.get("quick", 0):
                item.add_marker(
                    pytest.mark.skip("slow: THREEMETER_REQUIRE_ALL=1 runs it, as CI does")
                )


def pytest_collection_finish():
    """All that is imported by now stays, so the collector need not look through it again."""
    gc.freeze()
    gc.set_threshold(20_000, 20, 20)


@pytest.fixture(scope="session")
def shared():
    """The folder of public data files beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "cases").is_dir():
        pytest.skip("the public data files are not beside this checkout, in ../shared")
    return folder


@pytest.fixture(scope="session", autouse=True)
def no_lab_settings(tmp_path_factory):
    """The developer's own lab.toml must not reach a test."""
    empty = tmp_path_factory.mktemp("lab") / "lab.toml"
    empty.touch()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("THREEMETER_LAB", str(empty))
        yield


@pytest.fixture(scope="session", autouse=True)
def no_waiting_for_the_disk():
    """No test cuts the power, and a run forces some hundred writes to the disk."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("os.fsync", lambda _: None)
        yield


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        code = run([str(argument) for argument in arguments])
        return Outcome(code, *capsys.readouterr())

    return call


@pytest.fixture
def no_exhibit(mocker):
    """For tests that never open the PDF, which takes most of a second."""
    mocker.patch("threemeter.report.write_exhibit")
