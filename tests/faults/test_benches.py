"""Whole runs on every kind of bench that a lab may have."""

import math
import re

import pytest

from tests.bench import measure_in, virtual_chamber
from tests.drivers.test_docs import example
from tests.sims.bench import Wire

GRID = {"azimuths_deg": [180, 210], "heights_cm": [240]}


@pytest.fixture(autouse=True)
def no_exhibit(mocker):
    mocker.patch("threemeter.report.write_exhibit")


def strongest(sim, azimuths_deg, heights_cm):
    places = [(azimuth, height) for azimuth in azimuths_deg for height in heights_cm]
    sides = ("horizontal", "vertical")
    return max(sim.truth.field_dbuv_m(side, *place) for side in sides for place in places)


@pytest.mark.slow
def test_one_device_reads_alike_on_every_analyzer_and_positioner(tmp_path):
    peaks, averages = [], []
    for analyzer, positioner in zip(
        ("keysight-x", "rohde-schwarz", "rigol-dsa", "siglent-ssa"),
        ("maturo", "ets-emcenter", "ets-2090", "innco"),
        strict=True,
    ):
        with virtual_chamber({"analyzer": analyzer, "positioner": positioner}) as sim:
            found = measure_in(sim, tmp_path, **GRID)
            peaks += [found["peak_dbuv_m"], strongest(sim, **GRID)]
            averages += [found["average_dbuv_m"], peaks[-1] + 20 * math.log10(0.331)]
    assert max(peaks) - min(peaks) < 0.5 and max(averages) - min(averages) < 0.5


def test_the_manuals_dialect_file_measures_a_new_model(tmp_path):
    (tmp_path / "rsa.toml").write_text(example("toml"), encoding="utf-8")
    with virtual_chamber({"analyzer": "rigol-dsa", "analyzer_model": "RSA3045"}) as sim:
        found = measure_in(sim, tmp_path, chamber={"analyzer": {"dialect": "rsa.toml"}}, **GRID)
        assert found["peak_dbuv_m"] == pytest.approx(strongest(sim, **GRID), abs=0.5)
    assert found["pulse_duty_cycle"] == pytest.approx(0.331, abs=0.02)


@pytest.mark.parametrize("heights_cm", [(100, 200), (150,)], ids=["by hand", "fixed tripod"])
def test_an_operator_moves_the_axes(tmp_path, heights_cm):
    with virtual_chamber() as sim:
        hands = Wire(sim.turntable.resource)

        def operator(text):
            """Does just what the words say, through the controller that the run does not know."""
            if found := re.search(r"table to ([\d.]+)°", text):
                commands = ["LD 1 DV", f"LD {found[1]} DG NP GO"]
            elif found := re.search(r"height to ([\d.]+) cm", text):
                commands = ["LD 0 DV", f"LD {found[1]} CM NP GO"]
            else:
                side = re.fullmatch(r"Turn the antenna to (\w+) polarization\.", text)[1]
                commands = ["LD 0 DV", f"P{side[0].upper()}"]
            for command in commands:
                hands.ask(command)
            sim.clock.sleep(40)

        mast = {"driver": "manual", "limits_cm": [heights_cm[0], heights_cm[-1]]}
        chamber = {"turntable": {"driver": "manual"}, "mast": mast}
        with hands.socket:
            found = measure_in(sim, tmp_path, ask=operator, chamber=chamber)
        expected = strongest(sim, range(0, 360, 45), heights_cm)
    assert found["peak_dbuv_m"] == pytest.approx(expected, abs=0.5)
    words = "antenna stood at 150 cm" if len(heights_cm) == 1 else "outside 100 to 200 cm"
    assert any(words in note for note in found["notes"])
