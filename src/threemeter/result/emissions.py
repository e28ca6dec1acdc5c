"""The findings of an emission rule: one for each test that was measured or declared."""

from collections.abc import Iterator
from dataclasses import replace
from typing import get_args

from threemeter.analysis.decibels import amplitude_db
from threemeter.analysis.measurement import BoundedFigure, Emission, Measurement, Timing
from threemeter.analysis.notes import Note, NoteCode
from threemeter.inputs.plan import Transmitter
from threemeter.inputs.vocabulary import ReportedEmission
from threemeter.result.decision import Decision, decided
from threemeter.result.fields import Fields
from threemeter.rules.catalog import EMISSION_RULES
from threemeter.rules.finding import Finding, changed
from threemeter.rules.fundamental import judge_fundamental
from threemeter.rules.periodic import EmissionRule, Fundamental
from threemeter.rules.spurious import judge_spurious
from threemeter.rules.timing import judge_timing

#: How far a reported harmonic may lie from its multiple of the channel, as a share of it.
_HARMONIC_TOLERANCE = 0.001
#: By whether spurious emissions, and timing, were judged too.
_SCOPES = {
    (False, False): "This covers the fundamental only, not spurious emissions or timing.",
    (False, True): "Spurious emissions were not judged.",
    (True, False): "Timing was not judged.",
}
_DECLARED_ROWS = Note(
    "Declared emissions are judged as given. Only their source can show that none is missing."
)


def emission_findings(
    rule: EmissionRule,
    transmitter: Transmitter,
    fields: Fields,
    measurement: Measurement | None,
    decision: Decision,
) -> Iterator[Finding]:
    fundamental, notes = _fundamental(transmitter, fields, measurement)
    fundamental = fundamental._replace(channel_only=decision.channel_only)
    raised = fundamental._replace(
        peak_dbuv_m=decision.raised(fundamental.peak_dbuv_m),
        average_dbuv_m=decision.raised(fundamental.average_dbuv_m),
    )
    emissions, timing = (
        _emissions(transmitter, fields, measurement),
        _timing(transmitter, measurement),
    )
    if measurement or not transmitter.measured:
        scope = _SCOPES.get((emissions is not None, timing is not None))
        scoped = changed(rule, notes=(Note(scope, NoteCode.SCOPE),) if scope else ())
        finding = changed(judge_fundamental(rule, fundamental), test="fundamental")
        yield decided(
            scoped, finding, judge_fundamental(rule, raised), decision, fields.notes + notes
        )
    if emissions is not None:
        untested = measurement.untested_mhz if measurement else ()
        finding = judge_spurious(rule, fundamental, emissions, untested)
        guarded = judge_spurious(
            rule, raised, [_raised(one, decision) for one in emissions], untested
        )
        rows = [
            row._replace(verdict=other.verdict)
            for row, other in zip(finding.rows or (), guarded.rows or (), strict=True)
        ]
        finding = changed(finding, test="spurious", rows=rows)
        yield decided(
            rule, finding, guarded, decision, [_DECLARED_ROWS] if transmitter.emissions else []
        )
    if timing is not None:
        held_s = None if measurement and measurement.timing else transmitter.held_s
        finding = judge_timing(
            rule, transmitter.frequency_mhz, timing, transmitter.activation, held_s
        )
        yield decided(rule, changed(finding, test="timing"), finding, decision)


def unjudged(transmitter: Transmitter, measurement: Measurement | None) -> list[Note]:
    """A note if there are spurious emissions or times, and no rule that would judge them."""
    known = transmitter.emissions or (measurement and measurement.emissions)
    if (known or _timing(transmitter, measurement)) and EMISSION_RULES.keys().isdisjoint(
        transmitter.rule_names
    ):
        return [Note("Spurious emissions and timing are not judged: no emission rule is named.")]
    return []


def _fundamental(
    transmitter: Transmitter, fields: Fields, measurement: Measurement | None
) -> tuple[Fundamental, list[Note]]:
    peak, average = fields.get("field_dbuv_m"), fields.get("average_dbuv_m")
    notes = []
    if peak is None and average is not None and (duty := fields.get("pulse_duty_cycle")):
        peak = average - amplitude_db(duty)
        notes.append("The peak is worked out from the average and the pulse duty cycle.")
    if transmitter.train_average:
        seen = measurement.pulse_duty_cycle if measurement else None
        if seen and (transmitter.pulse_duty_cycle or 0) > seen:
            notes.append("The declared pulse duty cycle counts: it is above the measured train's.")
        elif measurement and measurement.train_average_dbuv_m is not None:
            average = measurement.train_average_dbuv_m
            notes.append("The average is that over one whole pulse train, as 15.35(c) allows.")
        else:
            notes.append("No pulse train of 100 ms or less was measured: the worst 100 ms counts.")
    if measurement and measurement.bandwidth_limited_by_rbw:
        notes.append("The bandwidth is an upper bound, limited by the analyzer's RBW.")
    fundamental = Fundamental(
        frequency_mhz=transmitter.frequency_mhz,
        distance_m=fields.get("distance_m") or transmitter.distance_m,
        peak_dbuv_m=peak,
        average_dbuv_m=average,
        bandwidth_20db_khz=fields.get("bandwidth_20db_khz"),
        bandwidth_99_khz=transmitter.bandwidth_99_khz,
    )
    if measurement is not None:
        fundamental = fundamental._replace(
            bandwidth_99_khz=measurement.bandwidth_99_khz or transmitter.bandwidth_99_khz,
            carrier_mhz=measurement.carrier_mhz,
            other_channels_mhz=measurement.other_channels_mhz,
            upper_bounds=tuple(filter(measurement.is_upper_bound, get_args(BoundedFigure))),
        )
    return fundamental, [*fields.emission_notes, *map(Note, notes)]


def _emissions(
    transmitter: Transmitter, fields: Fields, measurement: Measurement | None
) -> list[Emission] | None:
    """Those measured, and then those declared. None if there was no such test."""
    duty = fields.get("pulse_duty_cycle")
    declared = [_declared(row, transmitter, duty) for row in transmitter.emissions]
    if measurement is None or measurement.emissions is None:
        return declared or None
    return [_with_duty(one, duty, measurement) for one in measurement.emissions] + declared


def _with_duty(one: Emission, duty: float | None, measurement: Measurement) -> Emission:
    """A declared duty cycle that counts for the fundamental does so for what is keyed with it.

    A lower one counts only where the sample sent a plain carrier, and then for harmonics alone.
    """
    if not duty or one.peak_dbuv_m is None or one.average_dbuv_m is None:
        return one
    seen = measurement.pulse_duty_cycle or 0
    if not (one.keyed or (one.below_noise and duty > seen)):  # what the noise hides may be keyed
        return one
    by_duty = one.peak_dbuv_m + amplitude_db(duty)
    if duty < seen and one.harmonic:
        return replace(one, average_dbuv_m=min(one.average_dbuv_m, by_duty))
    return replace(one, average_dbuv_m=max(one.average_dbuv_m, by_duty))


def _declared(row: ReportedEmission, transmitter: Transmitter, duty: float | None) -> Emission:
    multiple = row.frequency_mhz / transmitter.frequency_mhz
    is_harmonic = multiple > 1.5 and abs(multiple / round(multiple) - 1) <= _HARMONIC_TOLERANCE
    keyed = (is_harmonic if row.keyed is None else row.keyed) and not row.below_noise
    peak, average, by_duty = row.peak_dbuv_m, row.average_dbuv_m, False
    if keyed and duty and average is None and peak is not None:
        average, by_duty = peak + amplitude_db(duty), True
    elif keyed and duty and peak is None and average is not None:
        peak, by_duty = average - amplitude_db(duty), True
    return Emission(
        frequency_mhz=row.frequency_mhz,
        harmonic=round(multiple) if is_harmonic else None,
        polarization=row.polarization,
        distance_m=row.distance_m or transmitter.distance_m,
        peak_dbuv_m=peak,
        average_dbuv_m=average,
        quasi_peak_dbuv_m=row.quasi_peak_dbuv_m,
        keyed=by_duty,
        below_noise=row.below_noise,
    )


def _raised(emission: Emission, decision: Decision) -> Emission:
    return replace(
        emission,
        peak_dbuv_m=decision.raised(emission.peak_dbuv_m),
        average_dbuv_m=decision.raised(emission.average_dbuv_m),
        quasi_peak_dbuv_m=decision.raised(emission.quasi_peak_dbuv_m),
    )


def _timing(transmitter: Transmitter, measurement: Measurement | None) -> Timing | None:
    """What was measured counts, and what is declared fills its gaps."""
    measured = measurement.timing if measurement else None
    if not measured and transmitter.transmission_s is None and transmitter.silence_s is None:
        return None
    seen = measured or Timing()
    if seen.transmission_s is None:
        seen = replace(seen, transmission_s=transmitter.transmission_s)
    if seen.silence_s is None:
        seen = replace(seen, silence_s=transmitter.silence_s, silence_ended=True)
    return seen
