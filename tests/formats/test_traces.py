import math
import random

import pytest

from tests.formats.samples import (
    HERTZ,
    LEVELS_DBM,
    TRACES,
    rohde_schwarz,
    rows,
    x_series,
    zero_span,
)
from threemeter.analysis.saved import measure_saved
from threemeter.errors import InputError, MeasurementError
from threemeter.formats.options import ReadOptions
from threemeter.formats.traces import read_trace

#: −38.96 dBm is 68.03 dBµV; the antenna adds 16.5 dB and the cable 2.3 dB.
FIELD = pytest.approx(86.83, abs=0.001)
PLAIN = "Frequency (Hz),Level (dBm)\n"


@pytest.fixture
def measure(write, chain_of):
    def run(*texts, frequency_mhz=433.92, more=(), **options):
        chain = chain_of(
            {"kind": "antenna-factor", "value_db": 16.5},
            {"kind": "cable-loss", "value_db": 2.3},
            *more,
        )
        traces = [read_trace(write(text), ReadOptions(**options)) for text in texts]
        return measure_saved(
            [one.captures(frequency_mhz * 1e6) for one in traces], chain, frequency_mhz, 3.0
        )

    return run


def notes(measurement):
    return " ".join(note.text for note in measurement.notes)


@pytest.mark.parametrize("name", TRACES)
def test_every_layout_of_one_trace(measure, name):
    found = measure(TRACES[name])
    assert (found.peak_dbuv_m, found.carrier_mhz) == (FIELD, pytest.approx(433.92))
    assert found.saved_traces[0].file_format == name


@pytest.mark.parametrize("name", [name for name in TRACES if name not in ("plain", "rigol")])
def test_a_file_that_was_cut_off(measure, name):
    text = TRACES[name].replace("Ref\0,", "Span Freq\0,1000000\0,Ref\0,")
    with pytest.raises(InputError, match="cut off"):
        measure("".join(text.splitlines(keepends=True)[:-3]))


def test_linear_units(measure):
    millivolts = [math.sqrt(50 * 10 ** (dbm / 10) / 1000) * 1000 for dbm in LEVELS_DBM]
    assert measure("Hz,Level (mV)\n" + rows("{x},{y}", millivolts)).peak_dbuv_m == FIELD


def test_field_strength_is_not_corrected_again(measure):
    found = measure(rohde_schwarz("dBµV/m", "BILOG").encode("cp1252"))
    assert found.peak_dbuv_m == -38.96
    assert found.readings[0].antenna_factor_db is None
    with pytest.raises(InputError, match="antenna factor already"):
        measure(x_series("dBuV/m"), corrected=False)


def test_an_active_transducer_is_asked_about(measure):
    text = rohde_schwarz(transducer="BILOG")
    with pytest.raises(InputError, match=r"(?s)Transducer is BILOG.*--corrected"):
        measure(text)
    assert measure(text, corrected=True).peak_dbuv_m == pytest.approx(68.03, abs=0.001)
    assert measure(text, corrected=False).peak_dbuv_m == FIELD


@pytest.mark.parametrize(
    ("title", "added_db"),
    [
        ("Ref Offset,0.5,dB", 0.5),
        ("Fixed Offset: On,-010.0dB", -10),
        ("Number of Points,11\nRef Level Offset,-10\nExternal Gain,0\nTrace Math,5\nDATA,", -10),
        ("# RBW = 100 kHz, Ext. Gain (dB) = 20", -20),
        ("Ref Offset,0.00,dB\nFixed Offset: Off,-010.0dB\nFreq Offset,5", 0),
        ("Ref Offset,7\nRef Offset State,OFF", 0),
    ],
)
def test_an_unknown_analyzers_offset_is_taken_out(measure, title, added_db):
    assert measure(f"{title}\n{TRACES['plain']}").peak_dbuv_m + added_db == FIELD


@pytest.mark.parametrize("title", ["Transducer,A", "Ext Atten,10 dB", "Trace Offset,3"])
def test_a_setting_of_unknown_effect_is_asked_about_and_stays_named(measure, title):
    text = f"{title}\n{TRACES['plain']}"
    with pytest.raises(InputError, match="may be corrected already"):
        measure(text)
    assert "is not taken out" in notes(measure(text, corrected=False))


@pytest.mark.parametrize(
    ("header", "divisor"),
    [
        ("Start Frequency,4.3342e+08\nStop Frequency,4.3442e+08", 1),
        ("Center Freq: 433.92 MHz", 1e3),
        ("Span (kHz),1000", 1e6),
        ("Start,433420000", 1e9),
    ],
)
def test_the_header_settles_the_frequency_unit(measure, header, divisor):
    table = "Frequency,Level (dBm)\n" + rows("{x},{y}", axis=[x / divisor for x in HERTZ])
    assert measure(f"{header}\n{table}").carrier_mhz == pytest.approx(433.92)


def test_a_header_in_no_unit_settles_nothing(measure):
    table = "Frequency,Level (dBm)\n" + rows("{x},{y}", axis=[x / 1e6 for x in HERTZ])
    with pytest.raises(InputError, match="--frequency-unit"):
        measure(f"Start,433.42\nStop,434.42\n{table}")


def test_an_emi_scan_with_two_traces(measure):
    header = (
        "Trace\nEMI:FSCAN\nA.20.01,N9010A\nY Axis Unit,dBm\nRef Level Offset,-10 dB\n\n"
        "Start Frequency, Stop Frequency, RBW, Scan Points\n433420000,434420000,120000,11\n\nDATA\n"
    )
    average = "Trace,1\nDetector,Average\n" + rows("{x},{y}", [y - 9 for y in LEVELS_DBM])
    peak = "Trace,2\nDetector,Peak\n" + rows("{x},{y}")
    found = measure(header + average + peak)
    assert found.peak_dbuv_m - 10 == FIELD
    assert "Trace 2 is the highest" in notes(found)
    with pytest.raises(InputError, match="cut off"):
        measure(header + peak.rsplit("\n", 2)[0])


def test_offsets_are_taken_out(measure):
    found = measure(x_series(offset=10, gain=4))  # the display was 10 − 4 dB high
    assert found.peak_dbuv_m + 6 == FIELD
    assert "offset of +6 dB" in notes(found)


def test_it_says_when_the_file_cannot_tell(measure):
    assert "does not say whether" in notes(measure(x_series()))
    assert "does not say whether" not in notes(measure(rohde_schwarz()))


def test_a_missing_unit_is_asked_for(measure):
    text = "Hz,Level\n" + rows("{x},{y}")
    with pytest.raises(InputError, match="--unit"):
        measure(text)
    assert measure(text, unit="DBM").peak_dbuv_m == FIELD


def test_settings_that_could_miss_the_peak(measure):
    assert "detector" not in notes(measure(x_series()))
    assert "apart" not in notes(measure(x_series()))
    assert "detector is Sample" in notes(measure(x_series(detector="Sample")))
    assert "100 kHz apart with an RBW of 10 kHz" in notes(measure(x_series(rbw=10000)))


def test_a_stronger_signal_elsewhere_is_left_alone_and_a_repeat_counts_high(measure):
    text = PLAIN + "0,3.5\n433920000,-70\n" + rows("{x},{y}") + "433920000,-60\n900000000,-10\n"
    assert measure(text).peak_dbuv_m == FIELD


def test_the_signal_need_not_be_in_the_first_trace(measure):
    text = x_series().partition("DATA")[0] + "DATA\n" + rows("{x},-90,{y},-1000")
    assert measure(text).peak_dbuv_m == FIELD
    with pytest.raises(MeasurementError):
        measure(text, column="1")
    with pytest.raises(InputError, match="empty"):
        measure(text, column="3")


def test_a_limit_column_is_no_level(measure):
    assert measure("Hz,Limit (dBm),Level (dBm)\n" + rows("{x},0,{y}")).peak_dbuv_m == FIELD


def test_each_trace_takes_its_own_polarization(write, chain_of):
    chain = chain_of(
        {"kind": "antenna-factor", "value_db": 16.5, "polarization": "horizontal"},
        {"kind": "antenna-factor", "value_db": 18.8, "polarization": "vertical"},
    )
    path = write(x_series())
    traces = [read_trace(path, ReadOptions(polarization=p)) for p in ("horizontal", "vertical")]
    found = measure_saved([one.captures(433.92e6) for one in traces], chain, 433.92, 3.0)
    assert [one.peak_dbuv_m for one in found.readings] == pytest.approx([84.53, 86.83], abs=0.001)
    assert found.peak_dbuv_m == FIELD


def noise_dbm(seed, count, samples_in_a_point):
    source = random.Random(seed)
    powers = (max(source.expovariate(1) for _ in range(samples_in_a_point)) for _ in range(count))
    return [round(-90 + 10 * math.log10(power), 2) for power in powers]


@pytest.mark.parametrize("samples_in_a_point", [1, 3, 30])
@pytest.mark.parametrize("seed", range(4))
def test_noise_is_no_signal(measure, seed, samples_in_a_point):
    levels = noise_dbm(seed, 1001, samples_in_a_point)
    with pytest.raises(MeasurementError, match="above the noise"):
        measure(PLAIN + rows("{x},{y}", levels, range(433_420_000, 434_420_001, 1000)))
    with pytest.raises(MeasurementError, match="neither pulses"):
        measure(zero_span(levels, 0.1))


def test_one_polarization_may_be_in_the_noise(measure):
    found = measure(x_series(), PLAIN + rows("{x},{y}", [-88] * 11))
    assert found.peak_dbuv_m == FIELD
    assert "not of a clear signal" in notes(found)


def test_a_peak_that_is_not_inside_the_search(measure):
    with pytest.raises(MeasurementError, match="very end"):
        measure(PLAIN + rows("{x},{y}", LEVELS_DBM[:6], HERTZ[:6]))
    with pytest.raises(MeasurementError, match="still rising"):
        measure(TRACES["plain"] + "434500000,-88\n434600000,-88\n", frequency_mhz=434.55)


def test_a_narrow_span_beside_the_channel(measure):
    found = measure(PLAIN + rows("{x},{y}", axis=range(433_800_000, 433_900_001, 10_000)))
    assert (found.peak_dbuv_m, found.carrier_mhz) == (FIELD, 433.85)


def test_another_channel(measure):
    with pytest.raises(InputError, match=r"covers 433\.42 to 434\.42 MHz, not 315"):
        measure(x_series(), frequency_mhz=315)
    with pytest.raises(InputError, match="zero-span trace of 315 MHz"):
        measure(zero_span([-40, -90], 0.1, center_hz=315000000))


def test_a_compressed_preamp(measure):
    with pytest.raises(MeasurementError, match="compressed"):
        measure(x_series(), more=[{"kind": "preamp-gain", "value_db": 20, "max_output_dbm": -40}])


def test_duty_cycle_of_the_worst_100_ms(measure):
    """100 µs points: 50 ms of silence, 60 pulses of 0.5 ms in 1 ms, then silence. 30 ms is on."""
    levels = [-120] * 500 + ([-38.96] * 5 + [-120] * 5) * 60 + [-120] * 1900
    found = measure(x_series(), zero_span(levels, 0.3))
    assert found.pulse_duty_cycle == pytest.approx(0.3, abs=1e-4)
    assert found.average_dbuv_m == pytest.approx(86.83 - 10.458, abs=0.01)
    assert found.peak_dbuv_m == FIELD


@pytest.mark.parametrize(
    ("on", "duration_s", "why"),
    [(5, 47.5, "too coarse"), (1, 0.2, "too coarse for its pulses"), (5, 0.05, "shorter than 100")],
)
def test_no_duty_cycle_from_an_unfit_trace(measure, on, duration_s, why):
    found = measure(zero_span(([-38.96] * on + [-90] * (10 - on)) * 100, duration_s))
    assert (found.pulse_duty_cycle, found.average_dbuv_m, found.peak_dbuv_m) == (None, None, FIELD)
    assert why in notes(found)


def test_zero_span_whose_first_column_is_no_time(measure):
    levels = ([-38.96] * 50 + [-120] * 150) * 5 + [-120]
    text = (
        "Machine Module,SSA3021X\nY Axis Unit,dBm\nSweep Time(s),0.2\nStart Frequency,433920000\n"
        "Stop Frequency,433920000\nTrace Data\n" + rows("433920000,{y}", levels, levels)
    )
    assert measure(text).pulse_duty_cycle == pytest.approx(0.3)  # three pulses of 10 ms


def test_a_receivers_scan_with_several_ranges_and_traces(write):
    scan = "Scan {}:\nStart;{};Hz\nStop;{};Hz\nRBW;{};Hz\n"
    trace = "TRACE {}:\nTrace Mode;MAX HOLD;\nDetector;{};\nx-Unit;Hz;\ny-Unit;dBm;\nValues;11;\n"
    text = "Type;ESR-7;\nTransducer;;;;\n" + scan.format(1, 150e3, 30e6, 9e3)
    text += scan.format(2, 30e6, 1e9, 120e3) + trace.format(1, "AVERAGE") + rows("{x};-90;")
    found = read_trace(write(text + trace.format(2, "MAX PEAK") + rows("{x};{y};")))
    assert [found.rbw_at(1e6), found.rbw_at(433.92e6), found.alterations] == [9e3, 120e3, ()]
    assert [(one.name, one.detector, max(one.levels)) for one in found.sweeps] == [
        ("Trace 1", "AVERAGE", -90),
        ("Trace 2", "MAX PEAK", -38.96),
    ]
