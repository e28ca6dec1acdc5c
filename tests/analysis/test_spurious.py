"""What looks and captures say of a spur: whose it is, and what its levels are."""

from dataclasses import replace

import numpy as np
import pytest

from tests.analysis.traces import dbm, trace
from tests.formats.samples import rows, zero_span
from threemeter.analysis import prescan
from threemeter.analysis.corrections import Chain, Curve
from threemeter.analysis.measurement import Measurement
from threemeter.analysis.paths import ReceivePath, shared_out
from threemeter.analysis.prescan import Look
from threemeter.analysis.readings import Held, SignalRead, SpuriousRead
from threemeter.analysis.spurious import Spurious, share_between_pulses

AZIMUTHS = np.arange(0, 360, 10.0)
LOBES = dbm(abs(np.cos(np.radians(AZIMUTHS - 44))) + 0.02)


def turn(levels_dbm, polarization="horizontal", leg=1, ceiling_dbm=-40):
    """A look every 10°, at 12 °/s. Noise reaches the ceiling."""
    return [
        Look(30 * leg + deg / 12, deg, 100, polarization, leg, level, level - ceiling_dbm)
        for deg, level in zip(AZIMUTHS, np.maximum(levels_dbm, ceiling_dbm), strict=True)
    ]


def test_only_what_changes_with_the_turntable_follows_it():
    steady, coming_and_going = 0 * AZIMUTHS, np.where(AZIMUTHS % 120 < 50, 0, -99)
    assert prescan.follows(turn(LOBES))
    assert prescan.follows(turn(LOBES, ceiling_dbm=-9))
    assert prescan.flat_in(turn(steady) + turn(steady - 9, "vertical", 2)) == {
        "horizontal",
        "vertical",
    }
    assert prescan.flat_in(turn(coming_and_going)) == {"horizontal"}
    assert prescan.longest_absence_s(turn(coming_and_going)) == pytest.approx(80 / 12)


@pytest.mark.parametrize(("slope", "is_product"), [(1, False), (2, True), (3, False)])
def test_the_receivers_second_harmonic_moves_2_db_for_each_of_the_carriers(slope, is_product):
    with_noise = dbm(10 ** (slope * LOBES / 20) + 0.8 * 10 ** (-15 / 20))
    looks = turn(with_noise, ceiling_dbm=-15)
    assert prescan.is_receiver_product(looks, turn(LOBES), 2) is is_product


def test_a_lobe_is_placed_between_its_looks():
    tops = sorted(look.azimuth_deg for look in prescan.lobes(turn(LOBES), 35))
    assert tops == pytest.approx([44, 224], abs=5)


def test_a_line_is_found_five_bandwidths_from_one_that_is_30_db_stronger():
    offsets = np.linspace(-12, 12, 601)
    levels_dbm = np.max([-12 * offsets**2, 30 - 12 * (offsets + 5) ** 2, 0 * offsets - 20], axis=0)
    lines = prescan.lines_in(trace(levels_dbm, center_hz=100e6, span_hz=2.4e6, noise_dbm=-30))
    assert [hz for hz, _ in lines] == pytest.approx([99.5e6, 100e6], abs=5e3)


def test_one_high_pulse_does_not_move_the_top_of_a_cut():
    levels_dbm = -(((AZIMUTHS - 200) / 60) ** 2)
    levels_dbm[11] += 3
    assert prescan.top_of(turn(levels_dbm)).azimuth_deg == 200
    assert not prescan.is_broken(turn(levels_dbm))
    levels_dbm[18:23] = -99
    assert prescan.is_broken(turn(levels_dbm))


@pytest.mark.parametrize(("silent", "lasts"), [(slice(2, 8), False), (slice(20, None), True)])
def test_a_silence_is_told_from_a_null(silent, lasts):
    assert prescan.silence([turn(LOBES, ceiling_dbm=-25)], 0, 1.5) is None
    levels_dbm = LOBES.copy()
    levels_dbm[silent] = -99
    assert prescan.silence([turn(levels_dbm)], 0, 1.5).lasts is lasts
    assert prescan.silence([turn(levels_dbm), turn(LOBES)], 0, 1.5) is None


@pytest.mark.parametrize("ambient", [0, 0.2])
def test_an_ambient_signal_shows_between_the_pulses(ambient):
    volts = np.hypot([1, ambient, ambient] * 300, 0.886 * 0.1)
    assert share_between_pulses(trace(dbm(volts), noise_dbm=-20), 0) == pytest.approx(
        ambient, abs=0.01
    )


def test_an_overlap_is_the_lower_paths_up_to_1_ghz_and_the_upper_ones_above():
    assert shared_out([(30, 3000), (800, 18000)]) == [((30, 1000),), ((1000, 18000),)]


#: With this antenna factor, 0 dBm is 60 dBµV/m.
ANTENNA = Curve(
    index=0, kind="antenna-factor", name="", frequencies_mhz=(), values_db=(-46.99,), confirmed=True
)
PATH = ReceivePath(
    name="one", ranges_mhz=((30, 5000),), chain=Chain((ANTENNA,)), distance_m=3, table_height_cm=80
)


def emission(**keys):
    return next(row for row in measured(**keys).emissions if row.frequency_mhz == 1302)


def measured(outcome="measured", harmonic=3, share=1.0, **proofs):
    """Of a signal at 60 dBµV/m that is on for this share, beside a carrier with 25 %."""
    place = {"polarization": "vertical", "azimuth_deg": 0, "height_cm": 100, "level_dbm": 0}
    signal = SignalRead(frequency_hz=1302e6, harmonic=harmonic, outcome=outcome, **place)
    if outcome == "measured":
        average = trace(dbm([share] * 1000), detector="voltage-average")
        signal = replace(signal, peak=trace([0.0] * 1000), average=average)
    held = Held("vertical", trace([-2.0] * 601, center_hz=2600e6, span_hz=3200e6))
    step = SpuriousRead(
        *("Fob", "X"),
        **{"path": "one", "ranges_mhz": ((30, 4340),), "holds": (held,), "signals": (signal,)},
        **{"sweeps": 300, "dwell_s": 0.02, "on_share": 0.25, **proofs},
    )
    fundamental = Measurement(peak_dbuv_m=80, distance_m=3, readings=(), pulse_duty_cycle=0.25)
    return Spurious(
        steps=[step],
        paths=[PATH],
        channel_mhz=434,
        fundamental=fundamental,
        lowest_limit_dbuv_m=lambda _: 54,
    ).measurement()


@pytest.mark.parametrize(
    ("proof", "heard", "tested"), [("noise", False, True), (None, True, True), (None, False, False)]
)
def test_a_path_that_shows_nothing_of_itself_or_the_device_tests_nothing(proof, heard, tested):
    found = measured("noise", path_proof=proof, device_heard=heard)
    assert found.untested_mhz == (() if tested else ((30, 4340),))


@pytest.mark.parametrize(
    ("harmonic", "share", "average_dbuv_m", "keyed"),
    [
        (3, 0.25, 47.96, True),
        (None, 0.25, 47.96, True),
        (3, 0.3, 49.54, False),
        (3, 1.0, 60, False),
        (None, 0.1, 40, False),
    ],
)
def test_the_duty_factor_is_only_for_what_is_keyed_with_the_carrier(
    harmonic, share, average_dbuv_m, keyed
):
    row = emission(harmonic=harmonic, share=share)
    assert (row.average_dbuv_m, row.keyed) == (pytest.approx(average_dbuv_m, abs=0.01), keyed)


@pytest.mark.parametrize("outcome", ["noise", "ambient", "receiver"])
def test_a_hidden_harmonic_may_be_steady_so_it_gets_no_duty_factor(outcome):
    row = emission(outcome=outcome)
    assert (row.below_noise, row.keyed) == (True, False)
    assert row.average_dbuv_m == pytest.approx(54, abs=0.01)


def test_a_signal_that_was_left_to_a_discarded_orientation_still_counts():
    row = emission(outcome="weaker", harmonic=None)
    assert (row.below_noise, row.peak_dbuv_m) == (False, pytest.approx(60, abs=0.01))


def saved_prescan(top_mhz, mode="MAXHOLD"):
    """Noise at 30 dBµV/m, the second harmonic at 66 and a clock at 40, for a factor of 20 dB."""
    hertz = np.arange(30, top_mhz + 1) * 1e6
    levels_dbm = np.full(len(hertz), -96.99)
    levels_dbm[[868 - 30, 271 - 30]] = -60.99, -86.99
    return (
        f"Type;FSV-7;\nStart;{hertz[0]:.0f};Hz\nStop;{hertz[-1]:.0f};Hz\nRBW;1000000;Hz\n"
        f"Trace Mode;{mode};\nDetector;MAXPEAK;\nx-Unit;Hz;\ny-Unit;dBm;\nTransducer;OFF;\n"
        f"Values;{len(hertz)};\n" + rows("{x:.0f};{y};", levels_dbm.tolist(), hertz.tolist())
    )


@pytest.mark.parametrize(
    ("top_mhz", "mode", "verdict"),
    [
        (4400, "MAXHOLD", "pass"),
        (3000, "MAXHOLD", "inconclusive"),
        (4400, "AVERAGE", "inconclusive"),
    ],
)
def test_saved_traces_give_spurs_and_timing(cli, tmp_path, no_exhibit, top_mhz, mode, verdict):
    files = {
        "prescan.dat": saved_prescan(top_mhz, mode),
        "keying.dat": zero_span(([-42] * 20 + [-100] * 60) * 25, 0.2),
        "press.dat": zero_span([-100] * 100 + [-42] * 120 + [-100] * 780, 10),
        "plan.toml": 'rules = ["fcc-15.231"]\n[[transmitter]]\nfrequency_mhz = 433.92\n'
        '[measurement]\ntests = ["fundamental", "spurious", "timing"]\n',
        "chamber.toml": '[[correction]]\nkind = "antenna-factor"\nvalue_db = 20\n',
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    traces = [word for name in files if name.endswith(".dat") for word in ("--trace", name)]
    outcome = cli("evaluate", "plan.toml", "--chamber", "chamber.toml", *traces, "--json")
    _, spurious, timing = outcome.json["transmitters"][0]["findings"]
    assert spurious["verdict"] == verdict
    assert timing["transmission_s"] == pytest.approx(1.2, abs=0.02)
    if mode == "MAXHOLD":
        clock, harmonic = (row for row in spurious["rows"] if not row["below_noise"])
        assert (clock["peak_dbuv_m"], clock["average_dbuv_m"]) == (
            pytest.approx(40, abs=0.01),
            None,
        )
        assert harmonic["average_dbuv_m"] == pytest.approx(66 - 12.04, abs=0.4)
