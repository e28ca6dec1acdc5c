"""The final peak reading, standing still, and the proof that the analyzer was linear."""

from dataclasses import replace

from threemeter.analysis.decibels import amplitude_db, to_amplitude
from threemeter.analysis.readings import Sample
from threemeter.analysis.trace import NEGLIGIBLE_LIFT_DB, Trace, peak_of
from threemeter.errors import SignalError
from threemeter.sequence.carrier import Carrier, heard
from threemeter.sequence.receiver import Receiver, View
from threemeter.sequence.scanner import LevelScanner

STEADY_DB = 0.5  # how far two readings of one position may differ
_PEAK_RBW_HZ = 100e3
_STEP_DB = 10.0
_LINEAR_DB = 0.3


def scatter_db(level_dbm: float, noise_dbm: float) -> float:
    """How far noise can set two peak readings of this level apart."""
    return amplitude_db(1 + 1.2 * to_amplitude(noise_dbm - level_dbm))


def confirm_summit(scanner: LevelScanner) -> Sample:
    """Standing here must give what the scan saw at its best. Leaves the axes where it does."""
    best = max(scanner.samples, key=lambda sample: sample.level_dbm)
    expected_dbm = best.level_dbm - scatter_db(best.level_dbm, scanner.noise_dbm)
    here = scanner.visit(scanner.position)
    if best.level_dbm < scanner.noise_ceiling_dbm + 3:
        return here
    if here.level_dbm < expected_dbm - STEADY_DB / 2:
        there = scanner.visit((best.azimuth_deg, best.height_cm))
        here = (
            there
            if there.level_dbm > here.level_dbm - 0.05
            else scanner.visit((here.azimuth_deg, here.height_cm))
        )
    if here.level_dbm < expected_dbm - STEADY_DB:
        raise SignalError(
            f"The transmitter faded or stopped: at {best.azimuth_deg:.0f}° and "
            f"{best.height_cm:.0f} cm it is {best.level_dbm - here.level_dbm:.1f} dB weaker now "
            "than during the scan.",
            "Fit a new battery, keep the device transmitting, and fix it so that it cannot slip.",
        )
    return here


def read_peak(receiver: Receiver, carrier: Carrier, expected_dbm: float) -> tuple[Trace, Trace]:
    """The peak trace, and the same with the attenuator stepped."""
    receiver.range_for(expected_dbm + 3)
    while True:  # each turn takes a higher range, and the last one raises
        view, trace = _best_view(receiver, carrier, expected_dbm)
        stepped = receiver.probe(view, trace.attenuation_db + _STEP_DB)
        peak, other = peak_of(trace), peak_of(stepped)
        if stepped.attenuation_db > trace.attenuation_db:
            rise_db = other.level_dbm - peak.level_dbm
            # The added attenuation raises the noise by as much, and noise lifts a weak peak.
            lift_db = other.noise_lift_db
            if other.level_dbm < stepped.noise_ceiling_dbm + 12:
                noise_share = to_amplitude(stepped.noise_ceiling_dbm + 3 - peak.level_dbm)
                lift_db = amplitude_db(1 + noise_share)
            compressed = rise_db > _LINEAR_DB + lift_db
            if not compressed and -rise_db > STEADY_DB + peak.noise_lift_db:
                raise SignalError(
                    f"The level fell by {-rise_db:.1f} dB when {_STEP_DB:g} dB of attenuation was "
                    "added, and should not have changed.",
                    "Keep the transmitter steady. If it is, have the attenuator checked.",
                )
        else:
            # The attenuator is at its end, so step the other way: that compresses tenfold.
            stepped = receiver.probe(view, trace.attenuation_db - _STEP_DB)
            compressed = peak.level_dbm - peak_of(stepped).level_dbm > 5 * _LINEAR_DB
        if not compressed:
            return trace, stepped
        receiver.desensitize(trace.highest_dbm)


def _best_view(receiver: Receiver, carrier: Carrier, expected_dbm: float) -> tuple[View, Trace]:
    """100 kHz, unless the emission is wider than that, or noise lifts the reading."""

    def take(rbw_hz: float, points: int) -> tuple[View, Trace]:
        view = replace(carrier.view(rbw_hz, dwells=2), points=points)
        return view, receiver.capture(view)

    view, trace = take(_PEAK_RBW_HZ, 1001)
    wide_lift_db = amplitude_db(1 + 6 * to_amplitude(trace.noise_dbm - trace.highest_dbm))
    if heard(trace) and expected_dbm - trace.highest_dbm > 0.25 + wide_lift_db:
        view, trace = take(300e3, 1001)
        widest = take(1e6, 1001)
        peak = peak_of(widest[1])
        return (
            widest
            if peak.level_dbm - peak.noise_lift_db > trace.highest_dbm + 0.25
            else (view, trace)
        )
    for rbw_hz in (_PEAK_RBW_HZ, 30e3):  # short buckets and a narrow filter hold less noise
        peak = peak_of(trace)
        if peak.noise_lift_db <= NEGLIGIBLE_LIFT_DB or not heard(trace):
            break
        quieter = take(rbw_hz, 10_001)
        if peak_of(quieter[1]).level_dbm > peak.level_dbm - peak.noise_lift_db - 0.1:
            view, trace = quieter
    return view, trace
