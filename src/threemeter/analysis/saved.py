"""A measurement from saved traces: the peak near the channel, corrected exactly once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from threemeter.analysis.corrections import Applied, Chain
from threemeter.analysis.decibels import amplitude_db
from threemeter.analysis.measurement import Measurement, Reading, SavedTraceSummary
from threemeter.analysis.notes import Note
from threemeter.analysis.power import DBM_TO_DBUV
from threemeter.analysis.saved_signal import Signal, find_signal, setting_notes
from threemeter.analysis.saved_trace import FIELD_UNITS, SavedTrace, Sweep
from threemeter.errors import InputError, MeasurementError


@dataclass(frozen=True)
class _Found:
    trace: SavedTrace
    sweep: Sweep
    signal: Signal
    reading: Reading
    applied: Applied | None
    notes: tuple[str, ...]


def measure_saved(
    traces: Sequence[SavedTrace], chain: Chain, frequency_mhz: float, distance_m: float
) -> Measurement:
    """One reading for each file and polarization; the highest is the peak.

    InputError if a trace does not cover the channel, or leaves open what its levels are.
    MeasurementError if none shows a signal clear of the noise.
    """
    every = [_read(trace, one, chain, frequency_mhz) for trace in traces for one in trace.sweeps]
    found = _strongest_of_each(every)
    if not found:
        raise InputError("There is no trace to read.", "Name one with --trace.")
    strongest = max(found, key=lambda one: one.reading.peak_dbuv_m)
    if strongest.signal.doubt:
        raise MeasurementError(
            f"{strongest.trace.source} shows no signal to trust near {frequency_mhz:g} MHz: "
            f"{strongest.signal.doubt}.",
            "Save a max-hold trace with the transmitter on, and with noise on both sides of its "
            "peak. Leave out a trace that has only noise.",
        )
    keyed = [one.signal for one in every if one.signal.duty_cycle is not None]
    average_db = amplitude_db(max(one.average_ratio or 1.0 for one in keyed)) if keyed else None
    readings = [one.reading for one in found]
    if average_db is not None:
        readings = [replace(one, average_dbuv_m=one.peak_dbuv_m + average_db) for one in readings]
    swept = [one for one in found if not (one.trace.zero_span or one.signal.doubt)]
    carrier = max(swept, key=lambda one: one.reading.peak_dbuv_m, default=strongest)
    notes = [note for one in found for note in _notes(one)]
    notes.append("The levels are from saved traces, which do not show how the maximum was sought.")
    peak_dbuv_m = strongest.reading.peak_dbuv_m
    return Measurement(
        peak_dbuv_m=peak_dbuv_m,
        average_dbuv_m=None if average_db is None else peak_dbuv_m + average_db,
        distance_m=distance_m,
        readings=tuple(readings),
        carrier_mhz=carrier.signal.frequency_hz / 1e6,
        pulse_duty_cycle=max((one.duty_cycle or 1.0 for one in keyed), default=None),
        notes=tuple(map(Note, dict.fromkeys(notes))),
        unbroken=bool(keyed) and all(one.unbroken for one in keyed),
        saved_traces=tuple(map(_summary, found)),
    )


def _strongest_of_each(every: Sequence[_Found]) -> list[_Found]:
    best: dict[tuple[int, str | None], _Found] = {}
    for one in every:
        key = (id(one.trace), one.sweep.polarization)
        if key not in best or one.reading.peak_dbuv_m > best[key].reading.peak_dbuv_m:
            best[key] = one
    return list(best.values())


def is_field(trace: SavedTrace, sweep: Sweep) -> bool:
    """Whether the levels include the corrections already. InputError if that is open."""
    if sweep.unit is None:
        raise InputError(
            f"{trace.source} does not name the unit of its levels.",
            "State it with --unit dBm or dBuV or dBuV/m.",
        )
    if sweep.unit in FIELD_UNITS and trace.corrected is False:
        raise InputError(
            f"{trace.source} is in {sweep.unit}, so it includes an antenna factor already.",
            "Leave out --uncorrected.",
        )
    if sweep.unit not in FIELD_UNITS and trace.corrected is None and trace.alterations:
        raise InputError(
            f"{trace.source} may be corrected already ({'; '.join(trace.alterations)}), "
            "and the file does not say for what.",
            "State --corrected if its levels are field strength, or --uncorrected if the "
            "chamber's corrections are all still to be applied.",
        )
    return sweep.unit in FIELD_UNITS or bool(trace.corrected)


def _read(trace: SavedTrace, sweep: Sweep, chain: Chain, frequency_mhz: float) -> _Found:
    corrected = is_field(trace, sweep)
    signal = find_signal(trace, sweep, frequency_mhz * 1e6)
    notes = [*signal.notes, *setting_notes(trace, sweep, frequency_mhz * 1e6)]
    if corrected:
        notes.append(
            "its levels are field strength already, so the chamber's corrections are not applied. "
            "Check that the analyzer's included every cable and preamplifier."
        )
        if trace.offset_db:
            notes.append(f"its level offset of {trace.offset_db:+g} dB is left in.")
        reading = Reading(polarization=sweep.polarization, peak_dbuv_m=signal.level_dbuv)
        return _Found(trace, sweep, signal, reading, None, tuple(notes))
    if trace.alterations is None and trace.corrected is None:
        notes.append(
            "it does not say whether the analyzer applied corrections of its own. It is taken "
            "as uncorrected; if it is field strength already, state --corrected."
        )
    if trace.alterations:
        notes.append(
            f"the effect of its settings is not taken out ({'; '.join(trace.alterations)})."
        )
    if trace.offset_db:
        notes.append(
            f"the analyzer's offset of {trace.offset_db:+g} dB is taken out again, as the "
            "chamber's corrections describe the whole path."
        )
    reading_dbuv = signal.level_dbuv - trace.offset_db
    at_mhz = frequency_mhz if signal.doubt else signal.frequency_hz / 1e6
    applied = chain.at(at_mhz, sweep.polarization)
    _require_linear_preamp(trace, applied, reading_dbuv)
    reading = Reading(
        polarization=sweep.polarization,
        reading_dbuv=reading_dbuv,
        antenna_factor_db=applied.antenna_factor_db,
        cable_loss_db=applied.cable_loss_db,
        preamp_gain_db=applied.preamp_gain_db,
        peak_dbuv_m=applied.field_dbuv_m(reading_dbuv),
    )
    return _Found(trace, sweep, signal, reading, applied, tuple(notes))


def _require_linear_preamp(trace: SavedTrace, applied: Applied, reading_dbuv: float) -> None:
    """Every cable may lie between the preamplifier and the analyzer."""
    output_dbm = reading_dbuv - DBM_TO_DBUV + applied.cable_loss_db
    for part in applied.parts:
        if part.max_output_dbm is not None and output_dbm > part.max_output_dbm:
            raise MeasurementError(
                f"{trace.source}: {part.name} put out up to {output_dbm:.1f} dBm, over its "
                f"max_output_dbm of {part.max_output_dbm:g}, so the level may be compressed.",
                "Measure again without the preamplifier.",
            )


def _notes(one: _Found) -> list[str]:
    notes = list(one.notes)
    if one.signal.doubt:
        notes.insert(0, f"{one.signal.doubt}. Its reading is not of a clear signal.")
    if len(one.trace.sweeps) > 1 and not one.sweep.polarization:
        notes.insert(
            0,
            f"of its {len(one.trace.sweeps)} traces, {one.sweep.name} is the highest near the "
            "channel and is used. Choose another with --column.",
        )
    elif len(one.trace.sweeps) > 1:
        notes.insert(0, f"{one.sweep.name} is its highest {one.sweep.polarization} trace.")
    of_chain = one.applied.notes if one.applied else ()
    return [*(f"{one.trace.source}: {note}" for note in notes), *of_chain]


def _summary(one: _Found) -> SavedTraceSummary:
    return SavedTraceSummary(
        file=one.trace.source,
        file_format=one.trace.format,
        instrument=one.trace.instrument,
        trace=one.sweep.name,
        polarization=one.sweep.polarization,
        frequency_mhz=one.signal.frequency_hz / 1e6,
        unit=one.sweep.unit,
        detector=one.sweep.detector,
        rbw_hz=one.trace.rbw_at(one.signal.frequency_hz),
        zero_span=one.trace.zero_span,
        corrected=one.applied is None,
    )
