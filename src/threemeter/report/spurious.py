"""The plots and tables of the spurious emissions."""

from collections.abc import Iterator, Sequence

from threemeter.analysis.decibels import amplitude_db, to_amplitude
from threemeter.analysis.measurement import Emission, PrescanSignal
from threemeter.report import cells, plots
from threemeter.report.cells import Field, amount, decibels, number, whole
from threemeter.report.model import Block, Cell, Listing, ListingColumn, Plot
from threemeter.result.model import TransmitterResult
from threemeter.result.plots import PrescanTrace
from threemeter.rules.finding import SpuriousRow
from threemeter.rules.periodic import LOWEST_SPURIOUS_MHZ, EmissionRule

FIELD = "dBµV/m"
_SHORT = {"average": "avg.", "quasi-peak": "QP"}


def _megahertz(frequency_mhz: float) -> str:
    return f"{frequency_mhz:.2f}"


def _place(one: Emission) -> str | None:
    return ", ".join(filter(None, (one.orientation, (one.polarization or "")[:1].upper()))) or None


def _factor_db(one: Emission) -> float | None:
    if one.antenna_factor_db is None:
        return None
    return one.antenna_factor_db + (one.cable_loss_db or 0) - (one.preamp_gain_db or 0)


def _remarks(one: Emission) -> str | None:
    remarks = {
        f"harmonic {one.harmonic}": one.harmonic,
        "noise floor": one.below_noise,
        "keyed": one.keyed,
        "upper bound": one.upper_bound and not one.below_noise,
        f"at {one.distance_m or 0:g} m": one.distance_m not in (None, 3),
    }
    return ", ".join(remark for remark, holds in remarks.items() if holds) or None


_READINGS: Sequence[Field[Emission]] = (
    Field("Frequency", lambda one: one.frequency_mhz, "MHz", _megahertz, 1.55),
    Field("Position", _place, weight=1.3),
    Field("Azimuth", lambda one: one.azimuth_deg, "deg", whole, 1.25),
    Field("Height", lambda one: one.height_cm, "cm", whole, 1.05),
    Field("Reading", lambda one: one.reading_dbuv, "dBµV", decibels, 1.2),
    Field("Factor", _factor_db, "dB/m", decibels, 1.05),
    Field("Peak", lambda one: one.peak_dbuv_m, FIELD, decibels, 1.15),
    Field("Average", lambda one: one.average_dbuv_m, FIELD, decibels, 1.2),
    Field("Quasi-peak", lambda one: one.quasi_peak_dbuv_m, FIELD, decibels, 1.15),
    Field("Remarks", _remarks, weight=2.9),
)
_JUDGED: Sequence[Field[SpuriousRow]] = (
    Field(
        "Frequency",
        lambda row: _megahertz(row.frequency_mhz) + " R" * row.restricted,
        "MHz",
        str,
        1.55,
    ),
    Field("Peak", lambda row: row.peak_dbuv_m, FIELD, decibels, 1.1),
    Field("Peak limit", lambda row: row.peak_limit_dbuv_m, FIELD, decibels, 1.1),
    Field("Peak margin", lambda row: row.peak_margin_db, "dB", decibels, 1.1),
    Field("Avg.", lambda row: row.average_dbuv_m, FIELD, decibels, 1.1),
    Field("Avg. limit", lambda row: row.average_limit_dbuv_m, FIELD, decibels, 1.1),
    Field(
        "Avg. margin",
        lambda row: _margin(row.average_margin_db, row.average_dbuv_m),
        "dB",
        str,
        1.1,
    ),
    Field("QP", lambda row: row.quasi_peak_dbuv_m, FIELD, decibels, 1.1),
    Field("QP limit", lambda row: row.quasi_peak_limit_dbuv_m, FIELD, decibels, 1.1),
    Field("QP margin", lambda row: _quasi_peak_margin(row), "dB", str, 1.1),
    Field("Limit used", lambda row: _SHORT.get(row.detector or "", row.detector), weight=0.95),
    Field("Verdict", lambda row: cells.verdict_cell(row.verdict), weight=1.85),
)
_SIGNALS: Sequence[Field[PrescanSignal]] = (
    Field("Frequency", lambda one: one.frequency_mhz, "MHz", _megahertz),
    Field("Prescan peak", lambda one: one.peak_dbuv_m, FIELD, decibels, 1.2),
    Field("Maximised", lambda one: "yes" if one.kept else "no"),
    Field("Why", lambda one: one.reason, weight=5),
)


def _margin(margin_db: float | None, reading: float | None) -> str | None:
    """In brackets where the peak stands in for the reading."""
    if margin_db is None:
        return None
    return f"({decibels(margin_db)})" if reading is None else decibels(margin_db)


def _quasi_peak_margin(row: SpuriousRow) -> str | None:
    used = row.quasi_peak_dbuv_m is not None or row.detector == "quasi-peak"
    return _margin(row.quasi_peak_margin_db, row.quasi_peak_dbuv_m) if used else None


def readings(transmitter: TransmitterResult, emissions: Sequence[Emission]) -> Iterator[Block]:
    measurement = transmitter.measurement
    measured = len((measurement and measurement.emissions) or ())
    notes = []
    if measured < len(emissions):
        notes.append(
            f"From number {measured + 1} on, the levels are declared."
            if measured
            else "The levels are declared, and were not measured in this run."
        )
    if sample := next((one for one in emissions if one.reading_dbuv is not None), None):
        notes.append(
            "Peak = reading + factor, and factor = antenna factor + cable loss − preamp gain. "
            f"At {_megahertz(sample.frequency_mhz)} MHz: {number(sample.reading_dbuv, 'dB')} + "
            f"{number(sample.antenna_factor_db, 'dB')} + {number(sample.cable_loss_db or 0, 'dB')} "
            f"− {number(sample.preamp_gain_db or 0, 'dB')} = {amount(sample.peak_dbuv_m, FIELD)}."
        )
    notes += _average_notes(emissions)
    yield _numbered(_READINGS, emissions, " ".join(notes))
    if measurement and measurement.prescan_signals:
        title = "Signals of the prescans"
        note = "Maximum hold adds the noise's peaks, so a prescan can read above the final reading."
        yield from cells.listing(_SIGNALS, measurement.prescan_signals, title, note)


def _average_notes(emissions: Sequence[Emission]) -> Iterator[str]:
    sample = next((one for one in emissions if one.keyed), None)
    if sample and sample.peak_dbuv_m is not None and sample.average_dbuv_m is not None:
        duty = to_amplitude(sample.average_dbuv_m - sample.peak_dbuv_m)
        yield (
            "A keyed emission follows the carrier, so its average is its peak with the duty "
            f"factor. At {_megahertz(sample.frequency_mhz)} MHz: "
            f"{number(sample.peak_dbuv_m, 'dB')} + 20 log {number(duty)} = "
            f"{amount(sample.average_dbuv_m, FIELD)}."
        )
    if any(one.below_noise and one.path and one.average_dbuv_m for one in emissions):
        yield "Under the noise floor, a harmonic's average is a bound, whether it is keyed or not."


def judged(rows: Sequence[SpuriousRow]) -> Listing:
    note = (
        "Levels and limits are at 3 m. R marks a restricted band, where the general limit holds. "
        "Elsewhere up to 1 GHz, an emission meets the quasi-peak (QP) limit or both of the others. "
        "A margin in brackets is that of the peak, which stands in for a reading not taken."
    )
    return _numbered(_JUDGED, rows, note)


def _numbered(fields: Sequence[Field[cells.Row]], rows: Sequence[cells.Row], note: str) -> Listing:
    [table] = cells.listing(fields, rows)
    columns = [ListingColumn("No.", numeric=True, weight=0.65), *table.columns]
    return Listing(
        columns, [[Cell(str(n)), *row] for n, row in enumerate(table.rows, 1)], note=note
    )


def prescans(
    transmitter: TransmitterResult,
    traces: Sequence[PrescanTrace],
    emissions: Sequence[Emission],
    rules: Sequence[EmissionRule],
) -> Iterator[Plot]:
    low_mhz = max(min(trace.frequency_mhz[0] for trace in traces), LOWEST_SPURIOUS_MHZ)
    high_mhz = max(trace.frequency_mhz[-1] for trace in traces)
    limits = [
        (rule.cited, rule.limit_line(transmitter.frequency_mhz, low_mhz, high_mhz))
        for rule in rules
    ]
    for polarization in dict.fromkeys(trace.polarization for trace in traces):
        own = [trace for trace in traces if trace.polarization == polarization]
        markers = [
            (
                str(n),
                one.frequency_mhz,
                one.peak_dbuv_m + amplitude_db((one.distance_m or transmitter.distance_m or 3) / 3),
            )
            for n, one in enumerate(emissions, 1)
            if one.peak_dbuv_m is not None
            and not one.below_noise
            and (one.polarization or polarization) == (polarization or one.polarization)
        ]
        caption = (
            f"Prescan{f', {polarization}' if polarization else ''}: the peak field at 3 m on "
            "maximum hold. The markers are the final peak readings that stand above the noise. "
            "The line is the lowest limit, average or quasi-peak, and does not apply to the "
            "fundamental (F)."
        )
        yield Plot(plots.prescan(own, limits, markers, transmitter.frequency_mhz), caption)
