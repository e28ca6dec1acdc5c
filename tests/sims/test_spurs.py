"""Spurs, the horn's path, and one timed press."""

import math

import numpy as np
import pytest

from tests.sims.bench import zero_span

FACING = [{"direction": [0, 1, 0]}]
ROOM = {"floor": False, "horn": {}, "start_height_cm": 150}
#: At 2 GHz: the horn's factor, the filter, the preamplifier and the cable.
HORN_DB = 106.99 + (24 + 14 * math.log10(2)) + 1 - 38 + 3.8 * 2**0.65


def mean_dbm(analyzer, center, more=""):
    settings = zero_span("AVER", rbw="1MHZ", sweep_s=0.4, center=center)
    trace = analyzer.sweep(f"{settings};:SWE:POIN 101;:AVER:TYPE SCAL;:POW:ATT 0{more}")
    return trace.mean()


def test_a_harmonic_is_keyed_and_a_clock_is_not(bench):
    spurs = [
        {"harmonic": 4, "peak_dbuv_m": 90, "dipoles": FACING},
        {"frequency_mhz": 2010, "peak_dbuv_m": 70, "dipoles": FACING},
    ]
    device = {"frequency_mhz": 500, "carrier_offset_khz": 0, "pulses_us": [[500, 1500]]}
    chamber, analyzer = bench(device={**device, "spurs": spurs}, **ROOM)
    chamber.obey("Fit the horn in place of the bilog.")
    assert mean_dbm(analyzer, "2GHZ") == pytest.approx(90 - 12.04 - HORN_DB, abs=0.1)
    assert mean_dbm(analyzer, "2.01GHZ") == pytest.approx(70 - HORN_DB, abs=0.1)
    expected = [(2000, 90, 90 - 12.04), (2010, 70, 70)]
    assert np.array(chamber.truth.spurs()) == pytest.approx(np.array(expected), abs=0.01)
    chamber.switch_device(on=False)
    noise_dbm = -174 + 3 + 38 - 3.8 * 2**0.65 + 60.27 - 1.05
    assert mean_dbm(analyzer, "2.01GHZ") == pytest.approx(noise_dbm, abs=0.3)


def test_the_horn_loses_what_lies_outside_its_beam(bench):
    device = {"spurs": [{"frequency_mhz": 2000, "peak_dbuv_m": 80, "dipoles": FACING}]}
    up_cm = 300 * math.tan(math.radians(25))
    scenario = {**ROOM, "horn": {"switched": True}, "start_height_cm": 150 + up_cm}
    further_db = 20 * math.log10(math.hypot(300, up_cm) / 300)
    level_dbm = mean_dbm(bench(device=device, **scenario)[1], "2GHZ")
    assert level_dbm == pytest.approx(80 - 3 - further_db - HORN_DB, abs=0.1)


def test_an_unfiltered_preamplifier_makes_harmonics_that_no_attenuator_cures(bench):
    def second_dbm(level, more=""):
        device = {"frequency_mhz": 915, "modulation": "cw", "peak_dbuv_m": level, "dipoles": FACING}
        chamber, analyzer = bench(device=device, **{**ROOM, "horn": {"rejection_db": 0}})
        chamber.fit_antenna("horn")
        return mean_dbm(analyzer, "1830.062MHZ", f";:BAND 10KHZ{more}")

    assert second_dbm(80) - second_dbm(75) == pytest.approx(10, abs=0.4)
    assert second_dbm(80, ";:POW:ATT 10") == pytest.approx(second_dbm(80), abs=0.3)


def test_one_press_sends_for_its_own_time(bench):
    chamber, analyzer = bench(device={"modulation": "cw", "transmission_s": 1.5})
    chamber.obey("Let go, and press the button once.")
    trace = analyzer.sweep(zero_span(sweep_s=10.01))
    assert np.flatnonzero(trace > trace.max() - 6)[[0, -1]] == pytest.approx([300, 450], abs=2)
