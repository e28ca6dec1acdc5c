"""What was read in the chamber, with what, and how well."""

from collections.abc import Iterator, Sequence

from threemeter.report import cells
from threemeter.report.cells import Field, amount, as_given, decibels, number, whole
from threemeter.report.model import Block, Entry, Heading, Notes, Paragraph, Plot


def _extent(ends: Sequence[float]) -> str:
    return " to ".join(dict.fromkeys(map(whole, ends)))


_ORIENTATION = Field("orientation", "Orientation", weight=1.45)
_POLARIZATION = Field("polarization", "Polarization", weight=1.45)
_READINGS = (
    _ORIENTATION,
    _POLARIZATION,
    Field("azimuth_deg", "Azimuth", "deg", whole, 1.1),
    Field("height_cm", "Height", "cm", whole),
    Field("reading_dbuv", "Reading", "dBµV", decibels, 1.1),
    Field("antenna_factor_db", "Antenna factor", "dB/m", decibels, 1.2),
    Field("cable_loss_db", "Cable loss", "dB", decibels, 0.9),
    Field("preamp_gain_db", "Preamp gain", "dB", decibels),
    Field("peak_dbuv_m", "Peak", "dBµV/m", decibels, 1.1),
    Field("average_dbuv_m", "Average", "dBµV/m", decibels, 1.1),
)
_SCANS = (
    _ORIENTATION,
    _POLARIZATION,
    Field("search", "Search", weight=1.2),
    Field("samples", "Samples", "", whole, 1.1),
    Field("azimuth_deg", "Azimuth", "deg", _extent, 1.3),
    Field("widest_gap_deg", "Widest gap", "deg", whole),
    Field("height_cm", "Height", "cm", _extent, 1.4),
    Field("widest_gap_cm", "Widest gap", "cm", whole),
    Field("signal_to_noise_db", "Above noise", "dB", decibels),
)
_LINEARITY = (
    _ORIENTATION,
    _POLARIZATION,
    Field("attenuator_step_db", "Attenuator step", "dB", as_given, 2),
    Field("attenuator_change_db", "Change of the reading", "dB", decibels, 2),
)
_LEVEL_CHECKS = (_ORIENTATION, Field("change_db", "Change of the level", "dB", decibels))
_SETTINGS = (
    Field("purpose", "Purpose", weight=2),
    Field("center_mhz", "Centre", "MHz", as_given, 1.45),
    Field("span_khz", "Span", "kHz", number, 0.8),
    Field("rbw_khz", "RBW", "kHz", number, 0.8),
    Field("vbw_khz", "VBW", "kHz", number, 0.8),
    Field("sweep_time_ms", "Sweep", "ms", number, 0.9),
    Field("points", "Points", "", whole, 0.9),
    Field("detector", "Detector", weight=1.2),
    Field("attenuation_db", "Atten.", "dB", as_given, 0.9),
    Field("reference_dbm", "Ref.", "dBm", decibels),
    Field("preamp", "Preamp", weight=1.1),
)
_SAVED_TRACES = (
    Field("file", "File", weight=2.5),
    Field("instrument", "Instrument", weight=2),
    Field("trace", "Trace"),
    _POLARIZATION,
    Field("frequency_mhz", "Frequency", "MHz", as_given, 1.4),
    Field("detector", "Detector", weight=1.2),
    Field("rbw_hz", "RBW", "Hz", as_given, 1.1),
    Field("corrections", "Corrections", weight=1.5),
)
_EQUIPMENT = (
    Field("role", "Role", weight=1.3),
    Field("name", "Equipment", weight=3.8, detail_key="identity"),
    Field("serial", "Serial number", weight=1.4),
    Field("calibration_due", "Calibration due", weight=1.4),
    Field("driver", "Driver", weight=1.3),
)
_BUDGET = (
    Field("name", "Contribution", weight=3),
    Field("half_width_db", "Half-width", "dB", decibels),
    Field("distribution", "Distribution", weight=1.2),
    Field("divisor", "Divisor", "", number),
    Field("standard_db", "Standard uncertainty", "dB", number, 1.2),
)


def measurement_blocks(measurement: Entry, plots: Entry) -> Iterator[Block]:
    yield Heading("Readings")
    yield from cells.listing(_READINGS, measurement["readings"], note=_readings_note(measurement))
    yield from cells.facts(_signal(measurement), paired=True)
    if measurement["notes"]:
        yield Notes(measurement["notes"])
    traces = [
        {**trace, "corrections": "in the file" if trace.get("corrected") else "applied here"}
        for trace in measurement.get("saved_traces", ())
    ]
    checks = [scan for scan in measurement.get("scans", ()) if scan.get("attenuator_step_db")]
    parts: dict[str, Sequence[Block]] = {
        "Saved traces": cells.listing(_SAVED_TRACES, traces),
        "Pattern": list(_patterns(plots.get("cuts") or ())),
        "Spectrum and pulse train": list(_signal_plots(measurement, plots)),
        "Coverage and checks": [
            *cells.listing(_SCANS, measurement.get("scans"), "What each scan covered"),
            *cells.listing(_LINEARITY, checks, "Linearity: an overload would change the reading"),
            *cells.listing(
                _LEVEL_CHECKS, measurement.get("level_checks"), "Stability of the level"
            ),
        ],
        "Analyzer settings": cells.listing(_SETTINGS, measurement.get("settings")),
    }
    for title, blocks in parts.items():
        if blocks:
            yield Heading(title)
            yield from blocks


def _readings_note(measurement: Entry) -> str:
    sentences = [f"Field strengths are at {amount(measurement['distance_m'], 'm')}."]
    if measurement["origin"] != "measured":
        return f"{sentences[0]} They are declared, and were not measured in this run."
    if any(row.get("reading_dbuv") is not None for row in measurement["readings"]):
        sentences.append("Peak E = reading V + antenna factor AF + cable loss Lc − preamp gain Gp.")
    if measurement.get("pulses") and measurement.get("pulse_duty_cycle"):
        duty = number(measurement["pulse_duty_cycle"])
        sentences.append(f"Average = peak + 20 log({duty}), by the pulse duty cycle.")
    return " ".join([*sentences, "Each figure is rounded on its own."])


def _signal(measurement: Entry) -> list[tuple[str, str | None]]:
    pulses, carrier_mhz = measurement.get("pulses") or {}, measurement.get("carrier_mhz")
    bound = "at most " if measurement.get("bandwidth_limited_by_rbw") else ""
    widths = {
        label: bound + width
        for label, key in (("20 dB", "bandwidth_20db_khz"), ("99 %", "bandwidth_99_khz"))
        if (width := amount(measurement.get(key), "kHz"))
    }
    duty = amount(measurement.get("pulse_duty_cycle"))
    kinds = ", ".join(
        f"{kind['count']} × {amount(kind['width_us'], 'µs')}" for kind in pulses.get("kinds") or ()
    )
    if kinds and pulses.get("kinds_seen_in_ms"):
        kinds += f" in {amount(pulses['kinds_seen_in_ms'], 'ms')}"
    if cross_check := amount(pulses.get("rms_duty_cycle")):
        cross_check += " by RMS detector"
    if cross_check and (gap := amount(pulses.get("cross_check_gap_db"), "dB")):
        cross_check += f" ({gap})"
    return [
        ("Highest peak", amount(measurement["peak_dbuv_m"], "dBµV/m")),
        ("Highest average", amount(measurement.get("average_dbuv_m"), "dBµV/m")),
        ("Carrier", amount(carrier_mhz and round(carrier_mhz, 4), "MHz")),
        ("Pulse duty cycle", f"{duty}, {pulses['source']}" if duty and pulses else duty),
        *((f"{label} bandwidth", width) for label, width in widths.items()),
        ("Pulses", kinds),
        ("Train period", amount(pulses.get("period_ms"), "ms")),
        ("Average, one train", amount(measurement.get("train_average_dbuv_m"), "dBµV/m")),
        ("Duty cross-check", cross_check),
    ]


def _patterns(cuts: Sequence[Entry]) -> Iterator[Plot]:
    for orientation in dict.fromkeys(cut["orientation"] for cut in cuts):
        own = [cut for cut in cuts if cut["orientation"] == orientation]
        strongest = "; ".join(
            f"{cut['polarization']} at {whole(cut['azimuth_deg'])}°, {whole(cut['height_cm'])} cm"
            for cut in own
        )
        caption = (
            f"Orientation {orientation}: azimuth pattern and height scan through the strongest "
            f"position ({strongest}), in dBµV/m. Both are interpolated from the samples, whose "
            "positions are shown on the right."
        )
        yield Plot("pattern", {"shown": own, "all": cuts}, caption)


def _signal_plots(measurement: Entry, plots: Entry) -> Iterator[Plot]:
    if spectrum := plots.get("spectrum"):
        caption = "Spectrum"
        if rbw := amount(spectrum.get("rbw_khz"), "kHz"):
            caption += f" at an RBW of {rbw}"
        if width := dict(_signal(measurement)).get("20 dB bandwidth"):
            caption += f". The 20 dB bandwidth, shaded, is {width}"
        yield Plot("spectrum", spectrum, f"{caption}.")
    if train := plots.get("pulse_train"):
        caption = "Pulse train. The worst 100 ms is shaded, and enlarged below."
        if (measurement.get("pulses") or {}).get("source") == "measured":
            caption += f" The pulse duty cycle is {number(measurement.get('pulse_duty_cycle'))}."
        yield Plot("pulses", train, caption)


def bench_blocks(bench: Entry) -> Iterator[Block]:
    yield from cells.facts(
        [
            ("Chamber", bench.get("name")),
            ("Site", bench.get("site")),
            ("Distance", amount(bench.get("distance_m"), "m")),
            ("Table height", amount(bench.get("table_height_cm"), "cm")),
        ],
        paired=True,
    )
    yield from cells.listing(_EQUIPMENT, [_equipment(one) for one in bench.get("equipment", ())])
    if state := bench.get("analyzer_state"):
        yield Heading("Analyzer state, as read back")
        items = [(key.replace("_", " "), as_given(value)) for key, value in state.items()]
        yield from cells.facts(items, paired=True)


def _equipment(one: Entry) -> Entry:
    """A missing serial or calibration date must show, so their columns always stay."""
    return {
        **one,
        "role": one["role"].replace("-", " "),
        "name": one.get("name") or "",
        "serial": one.get("serial") or "not given",
        "calibration_due": one.get("calibration_due") or "not given",
    }


def uncertainty_blocks(uncertainty: Entry) -> Iterator[Block]:
    yield Paragraph(uncertainty["statement"])
    if uncertainty["budget"]:
        note = (
            "The combined standard uncertainty, the root of the sum of squares, is "
            f"{number(uncertainty['combined_db'])} dB. "
            f"U is {number(uncertainty['coverage_factor'])} times that."
        )
        yield from cells.listing(_BUDGET, uncertainty["budget"], note=note)
