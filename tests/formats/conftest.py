import pytest

from threemeter.inputs.corrections import CorrectionEntry, load_chain
from threemeter.inputs.schema import parse


@pytest.fixture
def write(tmp_path):
    def to_file(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode("utf-8") if isinstance(content, str) else content)
        return path

    return to_file


@pytest.fixture
def chain_of(tmp_path):
    def load(*entries):
        parsed = [parse(CorrectionEntry, entry, "chamber.toml") for entry in entries]
        return load_chain(parsed, lambda name: tmp_path / name)

    return load


@pytest.fixture
def value_at(write, chain_of):
    """A file's value as the formula uses it."""

    def read(content, kind="cable-loss", at_mhz=450, **keys):
        (curve,) = chain_of({"kind": kind, "file": write(content).name, **keys}).curves
        curve.notes_at(at_mhz)
        return curve.value_db(at_mhz)

    return read
