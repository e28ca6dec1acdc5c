"""A reference radiator against its known level: the one test of the whole chain."""

from dataclasses import replace

from threemeter.analysis.corrections import Applied, Chain
from threemeter.analysis.decibels import amplitude_db
from threemeter.analysis.envelope import heard
from threemeter.analysis.power import DBM_TO_DBUV
from threemeter.analysis.trace import Trace, peak_of
from threemeter.errors import InputError, SignalError
from threemeter.inputs.chamber import Chamber, Reference
from threemeter.jobs.check.items import Checklist
from threemeter.record.inputs import ChamberFile
from threemeter.sequence.carrier import HEADROOM_DB, Carrier, retune
from threemeter.sequence.peak import read_peak
from threemeter.sequence.positioners import Positioners
from threemeter.sequence.receiver import Receiver, View

_SILENCE_S = 0.1  # a reference is steady, or nearly so
_IN_PLACE = 2.0  # degrees or cm
_WITHOUT_PREAMP_DBM = -20.0  # the most sensitive range that has it off


def corrections_for(reference: Reference, chamber: Chamber, chain: Chain) -> Applied:
    """InputError if this chamber cannot read the reference."""
    for key, (low, high) in (
        ("azimuth_deg", chamber.turntable.limits_deg),
        ("height_cm", chamber.mast.limits_cm),
    ):
        if not low <= (position := getattr(reference, key)) <= high:
            raise InputError(
                f"{key} is {position:g}, outside the chamber's limits, {low:g} to {high:g}.",
                "Give the position at which its level is known.",
            )
    return chain.at(reference.frequency_mhz, reference.polarization)


def in_place(reference: Reference, positioners: Positioners) -> bool:
    wanted = (reference.azimuth_deg, reference.height_cm)
    near = all(abs(a - b) <= _IN_PLACE for a, b in zip(positioners.position, wanted, strict=True))
    return near and positioners.mast.polarization() == reference.polarization


def go_to(reference: Reference, positioners: Positioners) -> None:
    low_deg, high_deg = positioners.tracks[0].axis.limits
    low_cm, high_cm = positioners.mast.limits_for(reference.polarization)
    names_deg = (reference.azimuth_deg + turn for turn in (0, -360, 360))
    azimuth_deg = next((name for name in names_deg if low_deg <= name <= high_deg), None)
    if azimuth_deg is None or not low_cm <= reference.height_cm <= high_cm:
        raise InputError(
            f"The controller's limits do not reach {reference.azimuth_deg:g}° and "
            f"{reference.height_cm:g} cm, where the level is known.",
            "Correct [reference], or the controller's limits.",
        )
    positioners.polarize(reference.polarization)
    positioners.move((azimuth_deg, reference.height_cm))
    positioners.settle()


def check_level(
    checklist: Checklist,
    reference: Reference,
    bench: ChamberFile,
    applied: Applied,
    receiver: Receiver,
) -> None:
    """The level is known at the chamber's distance, and a path may have another."""
    known_m, read_m = (
        bench.chamber.distance_m,
        bench.chain.path_at(reference.frequency_mhz).distance_m,
    )
    trace = _read(reference, receiver)
    field_dbuv_m = applied.field_dbuv_m(peak_of(trace).level_dbm + DBM_TO_DBUV)
    field_dbuv_m += amplitude_db(read_m / known_m)
    error_db = field_dbuv_m - reference.field_dbuv_m
    detail = (
        f"{field_dbuv_m:.2f} dBµV/m at {reference.frequency_mhz:g} MHz, {reference.polarization}: "
        f"{error_db:+.2f} dB from {reference.field_dbuv_m:g}, where "
        f"±{reference.tolerance_db:g} dB is allowed."
    )
    if read_m != known_m:
        detail += f" It was read at {read_m:g} m, and is scaled to {known_m:g} m at 20 dB a decade."
    if abs(error_db) <= reference.tolerance_db:
        checklist.add("reference", reference.name, "ok", detail)
    else:
        remedy = (
            "Check its battery and place, the cables and connectors, and that the corrections "
            "are those of the parts in use."
        )
        checklist.add("reference", reference.name, "failed", detail, remedy)
    if trace.preamp:
        _check_preamp(checklist, trace, receiver)


def _check_preamp(checklist: Checklist, amplified: Trace, receiver: Receiver) -> None:
    """The analyzer takes its preamplifier's gain off the reading, so an error in it stays."""
    receiver.range_for(_WITHOUT_PREAMP_DBM)
    view = View(center_hz=amplified.center_hz, rbw_hz=amplified.rbw_hz, sweep_time_s=0.3)
    on, off = peak_of(amplified), peak_of(receiver.capture(view))
    error_db = on.level_dbm - off.level_dbm
    allowed_db = 0.2 + receiver.attenuator_tolerance_db + on.noise_lift_db + off.noise_lift_db
    detail = (
        f"With the analyzer's preamplifier the reference reads {error_db:+.2f} dB from without, "
        f"where ±{allowed_db:.1f} dB is expected."
    )
    if abs(error_db) <= allowed_db:
        checklist.add("reference", "Preamplifier", "ok", detail)
    else:
        remedy = "Align the analyzer. If that stays, a weak device reads wrong by as much."
        checklist.add("reference", "Preamplifier", "warning", detail, remedy)


def _read(reference: Reference, receiver: Receiver) -> Trace:
    channel_hz = reference.frequency_mhz * 1e6
    carrier = Carrier(channel_hz, channel_hz, _SILENCE_S)
    for _ in range(2):  # the second sweep is on the range that suits what the first saw
        trace = receiver.capture(carrier.swept(channel_hz, 800e3, 100e3, pulses=1.5))
        receiver.range_for(trace.highest_dbm + HEADROOM_DB)
    if not heard(trace):
        raise SignalError(
            f"No signal within 400 kHz of {reference.frequency_mhz:g} MHz.",
            "Put the reference radiator on the table and switch it on; check the antenna's cable.",
        )
    strongest_hz = float(trace.frequencies_hz[trace.levels_dbm.argmax()])
    carrier = retune(receiver, replace(carrier, frequency_hz=strongest_hz))
    return read_peak(receiver, carrier, trace.highest_dbm).usual
