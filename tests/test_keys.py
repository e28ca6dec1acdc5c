"""Forms and the manual's reference are made from the models, so each key must describe itself."""

import pytest

from threemeter.inputs.chamber import Chamber
from threemeter.inputs.keys import keys_of
from threemeter.inputs.lab import Lab
from threemeter.inputs.plan import Plan


def flat(keys, prefix=""):
    for key in keys:
        yield prefix + key.name, key
        yield from flat(key.keys, f"{prefix}{key.name}.")


@pytest.mark.parametrize("model", [Plan, Chamber, Lab])
def test_every_key_has_a_sentence_of_help(model):
    assert [name for name, key in flat(keys_of(model)) if not key.help.endswith(".")] == []


@pytest.mark.parametrize(
    ("model", "name", "expected"),
    [
        (Plan, "transmitter.field_dbuv_m", ("Peak field strength", "dBµV/m", "number", "one")),
        (Plan, "measurement.pulses_us", ("Pulses", "µs", "number", "lists")),
        (Plan, "photo", ("Photographs", "", "table", "list")),
        (Chamber, "mast.limits_cm", ("Limits", "cm", "number", "pair")),
        (Chamber, "correction.calibration_due", ("Calibration due", "", "date", "one")),
        (Lab, "logo", ("Logo", "", "file", "one")),
    ],
)
def test_a_key_is_described_by_its_model(model, name, expected):
    key = dict(flat(keys_of(model)))[name]
    assert (key.label, key.unit, key.kind, key.shape) == expected
