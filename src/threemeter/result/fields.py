"""The field strengths and duty of one transmitter, whether measured, reported or declared."""

from dataclasses import dataclass, field
from typing import NamedTuple

from threemeter.analysis.decibels import amplitude_db, to_amplitude
from threemeter.analysis.measurement import Measurement, Reading
from threemeter.analysis.notes import Note
from threemeter.analysis.power import wavelength_m
from threemeter.analysis.step import Step, derived
from threemeter.figures import quantity
from threemeter.inputs.plan import Transmitter
from threemeter.result.model import Origin

UNIT = "dBµV/m"
_DISAGREEMENT_DB = 0.5


class Value(NamedTuple):
    value: float
    origin: Origin


@dataclass
class Fields:
    """Values by vocabulary key, with the steps and notes that gathering them gave rise to."""

    values: dict[str, Value] = field(default_factory=dict)
    steps: list[Step] = field(default_factory=list)
    #: For every finding, for exposure findings and for emission findings.
    notes: list[Note] = field(default_factory=list)
    exposure_notes: list[Note] = field(default_factory=list)
    emission_notes: list[Note] = field(default_factory=list)

    def get(self, key: str) -> float | None:
        return self.values[key].value if key in self.values else None

    def put(self, key: str, value: float | None, origin: Origin) -> None:
        if value is not None:
            self.values[key] = Value(value, origin)


def reported_measurement(transmitter: Transmitter) -> Measurement | None:
    """The readings that a plan copies from a test report."""
    readings = tuple(Reading(**row.model_dump()) for row in transmitter.readings)
    if not readings:
        return None
    duty_db = amplitude_db(transmitter.pulse_duty_cycle or 1)
    averages = [
        row.peak_dbuv_m + duty_db if row.average_dbuv_m is None else row.average_dbuv_m
        for row in readings
    ]
    any_average = any(row.average_dbuv_m is not None for row in readings)
    return Measurement(
        origin="declared",
        peak_dbuv_m=max(row.peak_dbuv_m for row in readings),
        average_dbuv_m=max(averages) if any_average else None,
        distance_m=transmitter.distance_m,
        readings=readings,
    )


def gather(transmitter: Transmitter, measurement: Measurement | None) -> Fields:
    fields = Fields()
    for key in ("field_dbuv_m", "average_dbuv_m", "pulse_duty_cycle", "bandwidth_20db_khz"):
        fields.put(key, getattr(transmitter, key), "declared")
    if measurement is not None:
        _take_measurement(fields, measurement)
    if "field_dbuv_m" in fields.values or "average_dbuv_m" in fields.values:
        if measurement is not None and measurement.origin == "measured":
            fields.put("distance_m", measurement.distance_m, "measured")
        else:
            stated = "distance_m" in transmitter.model_fields_set
            fields.put("distance_m", transmitter.distance_m, "declared" if stated else "assumed")
        _warn_of_near_field(fields, transmitter.frequency_mhz)
    _complete_average(fields)
    if transmitter.claim_pulse_duty:
        _claim_pulse_duty(fields)
    return fields


def _take_measurement(fields: Fields, measurement: Measurement) -> None:
    origin = measurement.origin
    fields.put("field_dbuv_m", measurement.peak_dbuv_m, origin)
    fields.put("bandwidth_20db_khz", measurement.bandwidth_20db_khz, origin)
    declared_duty, seen_duty = fields.get("pulse_duty_cycle"), measurement.pulse_duty_cycle
    if declared_duty is not None and seen_duty == 1 and measurement.unbroken:
        fields.notes.append(
            Note("The sample sent an unbroken carrier, so the declared pulse duty cycle is used.")
        )
    elif declared_duty is None or seen_duty is None or declared_duty <= seen_duty:
        origin = measurement.pulses.source if measurement.pulses else origin
        if (
            declared_duty
            and seen_duty
            and amplitude_db(seen_duty / declared_duty) > _DISAGREEMENT_DB
        ):
            fields.notes.append(
                Note(
                    f"The pulse duty cycle of {quantity(seen_duty)} is used, since it is above the "
                    f"{quantity(declared_duty)} that was declared."
                )
            )
        fields.put("average_dbuv_m", measurement.average_dbuv_m, origin)
        fields.put("pulse_duty_cycle", seen_duty, origin)
    if measurement.is_upper_bound("peak"):
        fields.exposure_notes.append(
            Note("The measured peak is an upper bound, and so is this power.")
        )
    if measurement.readings:
        _show_corrections(fields, max(measurement.readings, key=lambda row: row.peak_dbuv_m))


def _show_corrections(fields: Fields, row: Reading) -> None:
    if row.reading_dbuv is None or row.antenna_factor_db is None:
        return
    loss_db, gain_db = row.cable_loss_db or 0.0, row.preamp_gain_db or 0.0
    level = row.reading_dbuv + row.antenna_factor_db + loss_db - gain_db
    inputs = {"V": row.reading_dbuv, "AF": row.antenna_factor_db, "L_c": loss_db, "G_p": gain_db}
    label = "Peak field from the strongest reading"
    fields.steps.append(derived(label, "E", "V + AF + L_c - G_p", level, UNIT, **inputs))
    if abs(level - row.peak_dbuv_m) > 0.15:
        fields.notes.append(
            Note(
                f"The strongest reading and its corrections add up to {quantity(level, UNIT)}, not "
                f"to the stated peak of {quantity(row.peak_dbuv_m, UNIT)}, which is used."
            )
        )


def _warn_of_near_field(fields: Fields, frequency_mhz: float) -> None:
    distance_m, far_from_m = fields.values["distance_m"].value, wavelength_m(frequency_mhz)
    if distance_m < far_from_m:
        fields.notes.append(
            Note(
                f"The measuring distance of {quantity(distance_m, 'm')} is not in the far field: "
                f"it is under one wavelength, {quantity(far_from_m, 'm')}. EIRP, and "
                "scaling to another distance, assume the far field."
            )
        )


def _complete_average(fields: Fields) -> None:
    peak, average = fields.get("field_dbuv_m"), fields.get("average_dbuv_m")
    duty = fields.get("pulse_duty_cycle")
    if peak is None:
        return
    implied = peak + amplitude_db(duty or 1)
    if average is None and duty is None:
        fields.put("average_dbuv_m", peak, "assumed")
        fields.emission_notes.append(
            Note("With no average or pulse duty, the peak stands for both.")
        )
    elif average is None and duty is not None:
        fields.put("average_dbuv_m", implied, "derived")
        formula = "E + 20 * log10(D_p)"
        fields.steps.append(
            derived("Average field", "E_av", formula, implied, UNIT, E=peak, D_p=duty)
        )
    elif average is not None and duty is not None and average < implied - _DISAGREEMENT_DB:
        fields.emission_notes.append(
            Note(
                f"The average that is used, {quantity(average, UNIT)}, is below the "
                f"{quantity(implied, UNIT)} that the peak and the pulse duty cycle imply."
            )
        )


def _claim_pulse_duty(fields: Fields) -> None:
    peak, average = fields.get("field_dbuv_m"), fields.values.get("average_dbuv_m")
    if "pulse_duty_cycle" in fields.values:
        duty, origin = fields.values["pulse_duty_cycle"]
    elif peak is not None and average is not None and average.origin != "assumed":
        duty, origin = min(to_amplitude(average.value - peak), 1.0), average.origin
        label, formula = "Pulse duty cycle", "min(10 ** ((E_av - E) / 20), 1)"
        fields.steps.append(derived(label, "D", formula, duty, "", E_av=average.value, E=peak))
    else:
        fields.exposure_notes.append(Note("No pulse duty cycle is known, so none is claimed."))
        return
    fields.put("duty_cycle", min(duty, 1.0), origin)
    fields.exposure_notes.append(
        Note(
            f"The pulse duty cycle of {quantity(duty)} is claimed as the source-based duty "
            "cycle. It scales the power by 10 log, and must be inherent in the transmitter."
        )
    )
