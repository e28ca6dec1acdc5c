"""One signal, as the captures of a live measurement and as files that an analyzer saved."""

import numpy as np
import pytest

from tests.analysis.traces import trace
from tests.formats.samples import zero_span
from threemeter.analysis.corrections import Chain, Curve
from threemeter.analysis.readings import AverageRead, PeakRead, Sample, SpectrumRead
from threemeter.analysis.reduction import Reduction
from threemeter.analysis.saved import measure_saved
from threemeter.formats.traces import read_trace

#: The antenna's table ends at the channel, and the carrier lies 30 kHz above it.
ANTENNA = Curve(
    index=0, kind="antenna-factor", name="bilog", frequencies_mhz=(400, 433.92), values_db=(15, 17)
)
HERTZ = 433.95e6 + np.linspace(-100e3, 100e3, 401)
#: Two tones 40 kHz apart, each falling by 2 dB a kHz: 60 kHz wide at −20 dB.
SPECTRUM = np.maximum(-40 - 2e-3 * abs(abs(HERTZ - 433.95e6) - 20e3), -110)


def live(keying):
    envelope, place = trace(keying, sweep_time_s=0.3), Sample(0, 0, 100, -40)
    peak = PeakRead(
        *("Fob", "X"),
        **{"polarization": "vertical", "azimuth_deg": 0, "height_cm": 100, "search": "grid"},
        **{"trace": envelope, "attenuated": envelope, "samples": (place,)},
        **{"azimuth_range_deg": (0, 360), "height_range_cm": (100, 400)},
        **{"drift_reference": place, "drift_range_dbm": 0, "remaining_gain_db": None},
    )
    swept = trace(SPECTRUM, center_hz=433.95e6, span_hz=200e3, rbw_hz=1e3, noise_dbm=-119.5)
    steps = [
        peak,
        SpectrumRead("Fob", "X", trace=swept, silence_s=0),
        AverageRead("Fob", "X", peak=envelope, average=envelope),
    ]
    return Reduction(
        steps=steps, chain=Chain((ANTENNA,)), channel_mhz=433.92, distance_m=3
    ).measurement()


def saved(keying, folder):
    swept = "RBW,1000\nTrace Type,Maxhold\nDetector,Peak\nY Axis Units,dBm\nDATA\n"
    swept += "".join(f"{x},{y}\n" for x, y in zip(HERTZ, SPECTRUM, strict=True))
    files = []
    for name, text in (("swept.csv", swept), ("keying.csv", zero_span(keying, 0.3))):
        (folder / name).write_text(text, encoding="utf-8")
        files.append(read_trace(folder / name).captures(433.92e6))
    return measure_saved(files, Chain((ANTENNA,)), 433.92, 3)


@pytest.mark.parametrize(
    ("pulse", "duty_cycle"),
    [
        ([-40] * 25 + [-140] * 75, 0.25),
        ([-40] * 25 + [-60] * 75, 0.25 + 0.75 * 0.1),  # it leaks between the pulses
        ([-40] * 5 + [-42] * 20 + [-140] * 75, 0.05 + 0.2 * 10**-0.1),  # it overshoots
        ([-40] * 100, 1),
    ],
)
def test_one_signal_gives_the_same_figures_live_and_saved(tmp_path, pulse, duty_cycle):
    peak_dbuv_m = -40 + 106.99 + 17
    expected = {
        "peak_dbuv_m": peak_dbuv_m,
        "average_dbuv_m": peak_dbuv_m + 20 * np.log10(duty_cycle),
        "pulse_duty_cycle": duty_cycle,
        "carrier_mhz": 433.95,
        "bandwidth_20db_khz": 60.5,  # with half a point's spacing on each side
        "unbroken": duty_cycle == 1,
    }
    both = live(pulse * 30), saved(pulse * 30, tmp_path)
    for found in both:
        assert {key: getattr(found, key) for key in expected} == pytest.approx(expected, abs=5e-3)
    assert both[0].bandwidth_99_khz == both[1].bandwidth_99_khz
