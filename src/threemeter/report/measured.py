"""What was read in the chamber, with what, and how well."""

import re
from collections.abc import Iterator, Sequence

from threemeter.analysis.decibels import amplitude_db
from threemeter.analysis.measurement import (
    CaptureSettings,
    LevelCheck,
    Measurement,
    Reading,
    SavedTraceSummary,
    ScanSummary,
)
from threemeter.analysis.notes import NoteCode
from threemeter.analysis.paths import gaps, shared_out
from threemeter.analysis.step import Step, derived, given
from threemeter.report import cells, plots
from threemeter.report.cells import Field, amount, as_given, decibels, number, whole
from threemeter.report.layout import rounded_width
from threemeter.report.model import Block, Cell, Heading, Notes, Paragraph, Plot
from threemeter.report.particulars import filed
from threemeter.result.model import (
    BenchSummary,
    BudgetLine,
    Equipment,
    PathSummary,
    TransmitterResult,
    Uncertainty,
)
from threemeter.result.plots import Curves, PatternCut


def _extent(ends: Sequence[float]) -> str:
    return " to ".join(dict.fromkeys(map(whole, ends)))


def _maker(equipment: Equipment) -> str:
    """An instrument names its maker first."""
    return re.split("[,/]", equipment.identity or "")[0].removesuffix(equipment.name or "")


_READINGS: Sequence[Field[Reading]] = (
    Field("Orientation", lambda one: one.orientation, weight=1.45),
    Field("Polarization", lambda one: one.polarization, weight=1.45),
    Field("Azimuth", lambda one: one.azimuth_deg, "deg", whole, 1.1),
    Field("Height", lambda one: one.height_cm, "cm", whole),
    Field("Reading", lambda one: one.reading_dbuv, "dBµV", decibels, 1.1),
    Field("Antenna factor", lambda one: one.antenna_factor_db, "dB/m", decibels, 1.2),
    Field("Cable loss", lambda one: one.cable_loss_db, "dB", decibels, 0.9),
    Field("Preamp gain", lambda one: one.preamp_gain_db, "dB", decibels),
    Field("Peak", lambda one: one.peak_dbuv_m, "dBµV/m", decibels, 1.1),
    Field("Average", lambda one: one.average_dbuv_m, "dBµV/m", decibels, 1.1),
)
_SCANS: Sequence[Field[ScanSummary]] = (
    Field("Orientation", lambda one: one.orientation, weight=1.45),
    Field("Polarization", lambda one: one.polarization, weight=1.45),
    Field("Search", lambda one: one.search, weight=1.2),
    Field("Samples", lambda one: one.samples, "", whole, 1.1),
    Field("Azimuth", lambda one: one.azimuth_deg, "deg", _extent, 1.3),
    Field("Height", lambda one: one.height_cm, "cm", _extent, 1.4),
    Field(
        "Area near a sample",
        lambda one: one.covered_share and 100 * one.covered_share,
        "%",
        whole,
        1.3,
    ),
    Field("Above noise", lambda one: one.signal_to_noise_db, "dB", whole),
)
_GAPS: Sequence[Field[ScanSummary]] = (
    *_SCANS[:2],
    Field("Widest gap", lambda one: one.widest_gap_deg, "deg", number),
    Field("Widest gap", lambda one: one.widest_gap_cm, "cm", number),
    Field("Above noise", lambda one: one.signal_to_noise_db, "dB", decibels),
)
_LINEARITY: Sequence[Field[ScanSummary]] = (
    Field("Orientation", lambda one: one.orientation, weight=1.45),
    Field("Polarization", lambda one: one.polarization, weight=1.45),
    Field("Attenuator step", lambda one: one.attenuator_step_db, "dB", as_given, 2),
    Field("Change of the reading", lambda one: one.attenuator_change_db, "dB", decibels, 2),
)
_LEVEL_CHECKS: Sequence[Field[LevelCheck]] = (
    Field("Orientation", lambda one: one.orientation),
    Field("Change of the level", lambda one: one.change_db, "dB", decibels),
)
_SETTINGS: Sequence[Field[CaptureSettings]] = (
    Field("Purpose", lambda one: one.purpose, weight=2.8),
    Field("Centre", lambda one: round(one.center_mhz, 3), "MHz", as_given, 1.45),
    Field("Span", lambda one: one.span_khz, "kHz", number, 1.15),
    Field("RBW", lambda one: one.rbw_khz, "kHz", number, 0.8),
    Field("VBW", lambda one: one.vbw_khz, "kHz", number, 0.8),
    Field("Sweep", lambda one: one.sweep_time_ms, "ms", number, 0.9),
    Field("Points", lambda one: one.points, "", whole, 0.9),
    Field("Detector", lambda one: one.detector, weight=1.5),
    Field("Atten.", lambda one: one.attenuation_db, "dB", as_given, 0.9),
    Field("Ref.", lambda one: one.reference_dbm, "dBm", decibels),
    Field("Preamp", lambda one: one.preamp, weight=1.1),
)
_SAVED_TRACES: Sequence[Field[SavedTraceSummary]] = (
    Field("File", lambda one: one.file, weight=2.5),
    Field("Instrument", lambda one: one.instrument, weight=2),
    Field("Trace", lambda one: one.trace),
    Field("Polarization", lambda one: one.polarization, weight=1.45),
    Field("Frequency", lambda one: one.frequency_mhz, "MHz", as_given, 1.4),
    Field("Detector", lambda one: one.detector, weight=1.2),
    Field("RBW", lambda one: one.rbw_hz, "Hz", as_given, 1.1),
    Field(
        "Corrections", lambda one: "in the file" if one.corrected else "applied here", weight=1.5
    ),
)
#: A missing serial number or calibration date must show, so their columns always stay.
_EQUIPMENT: Sequence[Field[Equipment]] = (
    Field("Role", lambda one: one.role.replace("-", " "), weight=1.3),
    Field(
        "Equipment",
        lambda one: Cell(one.name or cells.ABSENT, _maker(one)),
        weight=3.8,
    ),
    Field("Serial number", lambda one: one.serial or "not given", weight=1.4),
    Field("Calibration due", lambda one: one.calibration_due or "not given", weight=1.4),
    Field("Driver", lambda one: one.driver, weight=1.3),
)
_PATHS: Sequence[Field[PathSummary]] = (
    Field("Receive path", lambda one: one.name, weight=2),
    Field("Range", lambda one: " to ".join(map(as_given, one.range_mhz)), "MHz", str),
    Field("Distance", lambda one: one.distance_m, "m", number),
    Field("Table height", lambda one: one.table_height_cm, "cm", number),
)
_BUDGET: Sequence[Field[BudgetLine]] = (
    Field("Contribution", lambda one: one.name, weight=3),
    Field("Half-width", lambda one: one.half_width_db, "dB", decibels),
    Field("Distribution", lambda one: one.distribution, weight=1.2),
    Field("Divisor", lambda one: one.divisor, "", number),
    Field("Standard uncertainty", lambda one: one.standard_db, "dB", number, 1.2),
)


_COVERAGE = (
    "The area is that of one turn by 1 to 4 m which lies within 15° and 25 cm of a sample. A "
    "search rules the rest out by an estimate from its samples, and does not visit it."
)


def reading_blocks(measurement: Measurement) -> Iterator[Block]:
    yield from cells.listing(_READINGS, measurement.readings, note=_readings_note(measurement))
    yield from cells.listing(_SAVED_TRACES, measurement.saved_traces, "Saved traces")
    yield from cells.facts(_signal(measurement), paired=True)
    further = (NoteCode.SPURIOUS, NoteCode.SPURIOUS_DOUBT, NoteCode.TIMING)
    if notes := filed(note for note in measurement.notes if note.code not in further):
        yield Notes(notes)


def notes_on(measurement: Measurement | None, *codes: NoteCode) -> list[Notes]:
    notes = [note.text for note in measurement.notes if note.code in codes] if measurement else []
    return [Notes(notes)] if notes else []


def plot_blocks(measurement: Measurement, curves: Curves) -> Iterator[Block]:
    if curves.cuts:
        yield Heading("Pattern")
        yield from _patterns(curves.cuts)
    if curves.spectrum or curves.pulse_train:
        yield Heading("Bandwidth and duty cycle")
        yield from _signal_plots(measurement, curves)


def check_blocks(measurement: Measurement) -> Iterator[Block]:
    stepped = [scan for scan in measurement.scans if scan.attenuator_step_db]
    covered = _COVERAGE if any(scan.covered_share for scan in measurement.scans) else ""
    yield from cells.listing(_SCANS, measurement.scans, "What each scan covered", covered)
    yield from cells.listing(_LINEARITY, stepped, "Linearity: an overload would change the reading")
    yield from cells.listing(_LEVEL_CHECKS, measurement.level_checks, "Stability of the level")
    if measurement.checks:
        yield Paragraph(f"Checks passed: {', '.join(measurement.checks).replace('-', ' ')}.")
    yield from cells.listing(_SETTINGS, measurement.settings, "Analyzer settings")


def detail_blocks(measurement: Measurement) -> Iterator[Block]:
    """Figures as they were read, with more digits than a filed report should claim."""
    yield from cells.listing(_GAPS, measurement.scans, "Gaps along each axis alone")
    facts = [
        ("20 dB bandwidth, as read", amount(measurement.bandwidth_20db_khz, "kHz")),
        ("99 % bandwidth, as read", amount(measurement.bandwidth_99_khz, "kHz")),
    ]
    if (pulses := measurement.pulses) and pulses.kinds:
        kinds = ", ".join(f"{kind.count} × {amount(kind.width_us, 'µs')}" for kind in pulses.kinds)
        facts.append(("Pulses", f"{kinds} in {amount(pulses.kinds_seen_in_ms, 'ms')}"))
    yield from cells.facts(facts)


def duty_steps(transmitter: TransmitterResult) -> list[Step]:
    """From the on-time to the average, where the measured duty cycle gives the one that counts."""
    seen = transmitter.measurement
    if (
        not (seen and seen.pulses and (duty := seen.pulse_duty_cycle))
        or duty != transmitter.pulse_duty_cycle
    ):
        return []
    average = seen.peak_dbuv_m + amplitude_db(duty)
    if abs(average - (transmitter.average_dbuv_m or 0)) > 0.005:
        return []
    on_ms, formula = 100 * duty, "E + 20 * log10(D_p)"
    return [
        given(f"On-time in the worst 100 ms, {seen.pulses.source}", "t_on", on_ms, "ms"),
        derived("Pulse duty cycle", "D_p", "t_on / 100", duty, "", t_on=on_ms),
        derived("Average field", "E_av", formula, average, "dBµV/m", E=seen.peak_dbuv_m, D_p=duty),
    ]


def calculation_note(steps: Sequence[Step]) -> str:
    notes = {
        "E": "The reading is corrected by antenna factor, cable loss and preamplifier gain.",
        "t_on": "A measured on-time is integrated from the capture, not summed from pulse widths.",
    }
    return " ".join(notes[step.symbol] for step in steps if step.symbol in notes)


def _readings_note(measurement: Measurement) -> str:
    sentences = [f"Field strengths are at {amount(measurement.distance_m, 'm')}."]
    if measurement.origin != "measured":
        return f"{sentences[0]} They are declared, and were not measured in this run."
    if any(row.reading_dbuv is not None for row in measurement.readings):
        sentences.append("Peak = reading + antenna factor + cable loss − preamp gain.")
    return " ".join([*sentences, "Each figure is rounded on its own."])


def _width(measurement: Measurement, khz: float | None) -> str | None:
    bound = "at most " if measurement.is_upper_bound("bandwidth") else ""
    return None if khz is None else f"{bound}{amount(rounded_width(khz), 'kHz')}"


def _signal(measurement: Measurement) -> Iterator[tuple[str, str | None]]:
    pulses, carrier_mhz = measurement.pulses, measurement.carrier_mhz
    duty = amount(measurement.pulse_duty_cycle)
    yield "Highest peak", amount(measurement.peak_dbuv_m, "dBµV/m")
    yield "Highest average", amount(measurement.average_dbuv_m, "dBµV/m")
    yield "Carrier", amount(carrier_mhz and round(carrier_mhz, 3), "MHz")
    yield "Other channels", ", ".join(f"{mhz:.3f} MHz" for mhz in measurement.other_channels_mhz)
    yield "Observed for", amount(measurement.observed_s and round(measurement.observed_s), "s")
    yield "Pulse duty cycle", f"{duty}, {pulses.source}" if duty and pulses else duty
    yield "20 dB bandwidth", _width(measurement, measurement.bandwidth_20db_khz)
    yield "99 % bandwidth", _width(measurement, measurement.bandwidth_99_khz)
    yield "Average, one train", amount(measurement.train_average_dbuv_m, "dBµV/m")
    if pulses:
        widths = " and ".join(f"{float(f'{kind.width_us:.2g}'):g}" for kind in pulses.kinds)
        yield "Pulse widths", widths and f"about {widths} µs"
        yield "Train period", amount(pulses.period_ms, "ms")
        rms, gap = amount(pulses.rms_duty_cycle), amount(pulses.cross_check_gap_db, "dB")
        yield "Duty cross-check", rms and gap and f"{rms} by RMS detector ({gap})"


def _patterns(cuts: Sequence[PatternCut]) -> Iterator[Plot]:
    for orientation in dict.fromkeys(cut.orientation for cut in cuts):
        own = [cut for cut in cuts if cut.orientation == orientation]
        strongest = "; ".join(
            f"{cut.polarization} at {whole(cut.azimuth_deg)}°, {whole(cut.height_cm)} cm"
            for cut in own
        )
        caption = (
            f"Orientation {orientation}: azimuth pattern and height scan through the strongest "
            f"position ({strongest}), in dBµV/m. Only measured points are drawn, and a gap "
            "was not visited on that cut. On the right is every sample of the search."
        )
        yield Plot(plots.pattern(own, cuts), caption)


def _signal_plots(measurement: Measurement, curves: Curves) -> Iterator[Plot]:
    if spectrum := curves.spectrum:
        caption = (
            f"Spectrum at an RBW of {amount(spectrum.rbw_khz, 'kHz')}. The 20 dB bandwidth, "
            f"shaded, is {_width(measurement, measurement.bandwidth_20db_khz)}."
        )
        yield Plot(plots.carrier(spectrum), caption)
    if curves.pulse_train:
        caption = "Pulse train. The worst 100 ms is shaded, and enlarged below."
        yield Plot(plots.pulses(curves.pulse_train), caption)


def site_facts(bench: BenchSummary) -> list[tuple[str, str | None]]:
    return [
        ("Chamber", bench.name),
        ("Site", bench.site),
        ("Distance", amount(bench.distance_m, "m")),
        ("Table height", amount(bench.table_height_cm, "cm")),
    ]


def paths(bench: BenchSummary, transmitters: Sequence[TransmitterResult]) -> Sequence[Block]:
    """The receive paths on which a fundamental was read, or spurious emissions were sought."""
    shares = shared_out([path.range_mhz for path in bench.paths])
    used = [
        path
        for path, share in zip(bench.paths, shares, strict=True)
        if any(_was_read_in(low, high, one) for low, high in share for one in transmitters)
    ]
    note = "In its range, a path's own distance and table height hold."
    return cells.listing(_PATHS, used, note=note)


def _was_read_in(low_mhz: float, high_mhz: float, transmitter: TransmitterResult) -> bool:
    seen = transmitter.measurement
    if seen is None or seen.origin != "measured":
        return False
    scanned = gaps(seen.spurious_range_mhz, seen.untested_mhz) if seen.spurious_range_mhz else ()
    return low_mhz <= transmitter.frequency_mhz <= high_mhz or any(
        low_mhz < last and first < high_mhz for first, last in scanned
    )


def equipment(bench: BenchSummary) -> Sequence[Block]:
    return cells.listing(_EQUIPMENT[:-1], bench.equipment) or [Paragraph("None is recorded.")]


def bench_blocks(bench: BenchSummary, transmitters: Sequence[TransmitterResult]) -> Iterator[Block]:
    yield from cells.facts(site_facts(bench), paired=True)
    yield from paths(bench, transmitters)
    yield from cells.listing(_EQUIPMENT, bench.equipment)
    yield from cells.facts((f"Identity of the {one.role}", one.identity) for one in bench.equipment)
    if state := bench.analyzer_state:
        yield Heading("Analyzer state, as read back")
        items = [(key.replace("_", " "), as_given(value)) for key, value in state.items()]
        yield from cells.facts(items, paired=True)


def uncertainty_blocks(uncertainty: Uncertainty) -> Iterator[Block]:
    yield Paragraph(uncertainty.statement)
    if uncertainty.budget:
        note = (
            "The combined standard uncertainty, the root of the sum of squares, is "
            f"{number(uncertainty.combined_db)} dB. "
            f"U is {number(uncertainty.coverage_factor)} times that."
        )
        yield from cells.listing(_BUDGET, uncertainty.budget, note=note)
