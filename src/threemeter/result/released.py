"""Results that version 0.1.0 stored. They have neither comparisons nor codes for their notes."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from threemeter.analysis.notes import Note, NoteCode
from threemeter.result.conclusions import ONE_EVALUATED
from threemeter.result.headroom import summary
from threemeter.result.model import Assessment, TransmitterResult
from threemeter.rules.finding import Comparison, EmissionTest, Finding

#: Words of that version's notes. They are stored, so they cannot change.
_CODES = {
    "may have been missed": NoteCode.PARTIAL_SCAN,
    "alone decides": NoteCode.DECIDES_VERDICT,
    "Not applicable: ": NoteCode.NOT_APPLICABLE,
    "must not mix them": NoteCode.MIXED_PROCEDURES,
    "Unchecked figure: ": NoteCode.UNCHECKED,
    "covers the fundamental only": NoteCode.SCOPE,
    "is smaller than the expanded": NoteCode.CLOSE_MARGIN,
    **dict.fromkeys(("is test firmware", ". Check th"), NoteCode.ENDS_IN_ADVICE),
    **dict.fromkeys(("with --column", "state --corrected"), NoteCode.ENDS_IN_ADVICE),
    **dict.fromkeys(("[[spacing]]", "as sar_w_kg", "KDB inquiry", "Assess it"), NoteCode.ADVICE),
    "No antenna gain is given": NoteCode.GAIN_ASSUMED,
}
_ONLY_ONE = "The device has one transmitter, so there is no simultaneous transmission."


def wrote(document: Mapping[str, Any]) -> bool:
    return not any("comparisons" in one["findings"][0] for one in document["transmitters"][:1])


def upgraded(assessment: Assessment) -> Assessment:
    """Two of that version's sentences claimed more than was known, and are put right."""
    statement = assessment.simultaneous_statement
    return replace(
        assessment,
        transmitters=tuple(map(_transmitter, assessment.transmitters)),
        simultaneous=tuple(map(_finding, assessment.simultaneous)),
        notes=_coded(assessment.notes),
        simultaneous_statement=ONE_EVALUATED if statement == _ONLY_ONE else statement,
    )


def _transmitter(one: TransmitterResult) -> TransmitterResult:
    measurement = one.measurement and replace(one.measurement, notes=_coded(one.measurement.notes))
    return replace(
        one,
        findings=tuple(map(_finding, one.findings)),
        measurement=measurement,
        notes=_coded(one.notes),
    )


def _finding(one: Finding) -> Finding:
    test: EmissionTest | None = "fundamental" if one.rule.startswith("fcc-15.231") else None
    comparisons = tuple(Comparison(*row) for row in _compared(one) if row[1] is not None)
    room = one.headroom
    if room:
        room = replace(
            room, summary=summary(room.max_power_mw, room.min_separation_mm, one.verdict.ok)
        )
    return replace(one, test=test, headroom=room, comparisons=comparisons, notes=_coded(one.notes))


def _coded(notes: Iterable[Note]) -> tuple[Note, ...]:
    return tuple(
        Note(
            note.text,
            next((code for words, code in _CODES.items() if words in note.text), note.code),
        )
        for note in notes
    )


def _compared(one: Finding) -> Iterator[tuple[Any, ...]]:
    field, compared = "dBµV/m", one.compared or ""
    if one.power_density_mw_cm2 is None:
        yield compared, one.power_mw, one.threshold_mw, "mW", one.margin_db
    yield "power density", one.power_density_mw_cm2, one.limit_mw_cm2, "mW/cm²", one.margin_db
    yield "value, rounded", one.value_rounded, one.value_limit, "", None, 1
    yield "peak field at 3 m", one.peak_dbuv_m, one.peak_limit_dbuv_m, field, one.peak_margin_db
    average = one.average_dbuv_m, one.average_limit_dbuv_m, field, one.average_margin_db
    yield "average field at 3 m", *average
    yield "20 dB bandwidth", one.bandwidth_20db_khz, one.bandwidth_limit_khz, "kHz"
    yield compared, one.sum, one.limit, one.unit, one.margin_db
    for pair in one.splsr or ():
        name = f"SPLSR, {' and '.join(pair.transmitters)}"
        yield name, pair.value_rounded, one.splsr_limit, "", None, 2
    yield "antenna spacing", one.spacing_mm, None, "mm"
