"""The final peak reading, standing still, and the proof that the analyzer was linear."""

import math
from dataclasses import dataclass, replace

from threemeter.analysis.checks import MOST_NOISE_LIFT_DB, SHUT_OUT
from threemeter.analysis.decibels import amplitude_db, to_amplitude
from threemeter.analysis.envelope import STEADY_DB, heard, scatter_db, usual_dbm
from threemeter.analysis.readings import AverageRead, PeakRead, Sample
from threemeter.analysis.trace import NEGLIGIBLE_LIFT_DB, Trace, peak_of
from threemeter.errors import Retake, SignalError
from threemeter.sequence.carrier import SEARCH_RBW_HZ, Carrier
from threemeter.sequence.receiver import Receiver, View
from threemeter.sequence.references import CLEAR_DB, SWING_DB
from threemeter.sequence.scanner import LevelScanner
from threemeter.sequence.watch import (
    LONGEST_BURST_S,
    LONGEST_PAUSE_S,
    Highest,
    capture_agreeing,
    capture_highest,
    capture_on,
    start_dbm,
)

_PEAK_RBW_HZ = 100e3
_STEP_DB = 10.0
_LINEAR_DB = 0.3
_RIVAL_DEG, _RIVAL_CM = 14.0, 18.0
_MOST_RIVALS = 4


@dataclass(frozen=True)
class PeakCaptures:
    """An ordinary capture, the same with the attenuator stepped, and the highest pulse."""

    usual: Trace
    attenuated: Trace
    highest: Highest
    time_s: float


def confirm_maximum(scanner: LevelScanner, sag_db: float) -> Sample:
    """Stand where the scan was strongest, and read again. Leaves the axes at the best reading.

    A grid's sample that cannot be repeated is replaced, and the next best is tried.
    """
    here = scanner.visit(scanner.position)
    for _ in range(_MOST_RIVALS):
        best = max(scanner.samples, key=lambda sample: sample.level_dbm)
        expected_dbm = best.level_dbm - scatter_db(best.level_dbm, scanner.noise_dbm)
        faint = best.level_dbm < scanner.noise_ceiling_dbm + 3
        if faint or here.level_dbm >= expected_dbm - STEADY_DB / 2:
            break
        there = scanner.visit(place := (best.azimuth_deg, best.height_cm))
        if scanner.is_silence(there) and best.level_dbm > scanner.noise_ceiling_dbm + CLEAR_DB:
            _sit_out_a_pause(scanner, best)
            there = scanner.visit(place)
        if there.level_dbm <= here.level_dbm - 0.05:
            there = scanner.visit((here.azimuth_deg, here.height_cm))
        here = there
        repeats_db = min(STEADY_DB / 2 + sag_db, 2 * STEADY_DB)
        if here.level_dbm > expected_dbm - repeats_db or not scanner.withdraw(best):
            break
    return here


def _sit_out_a_pause(scanner: LevelScanner, best: Sample) -> None:
    """Elsewhere if possible, since `best` may have been a foreign burst in a null of the device."""
    others = (
        sample
        for sample in scanner.samples
        if abs(sample.azimuth_deg - best.azimuth_deg) + abs(sample.height_cm - best.height_cm) > 5
        and sample.level_dbm > scanner.noise_ceiling_dbm + 6
        and not scanner.is_silence(sample)
    )
    witness = max(others, key=lambda sample: sample.level_dbm, default=best)
    scanner.look((witness.azimuth_deg, witness.height_cm), witness.level_dbm)


def require_maximum(scanner: LevelScanner, receiver: Receiver, captures: PeakCaptures) -> None:
    """The final reading must reach what the scan saw at its best."""
    best, trace = max(scanner.samples, key=lambda sample: sample.level_dbm), captures.highest.trace
    peak_dbm, tolerance_db = trace.highest_dbm, STEADY_DB
    if scanner.references_dbm.get(best) != trace.reference_dbm:  # read with other attenuation
        tolerance_db += receiver.attenuator_tolerance_db - _LINEAR_DB
    if not captures.highest.complete:
        tolerance_db += receiver.listener.swing_db
    lift_db = amplitude_db(1 + 4 * to_amplitude(scanner.noise_dbm - peak_dbm))
    carrier = scanner.carrier
    fall_db = best.level_dbm + carrier.loss_db(carrier.view()) - peak_dbm - carrier.loss_db(trace)
    if best.level_dbm > scanner.noise_ceiling_dbm + 3 and fall_db > tolerance_db + lift_db:
        raise Retake(
            f"The transmitter faded or stopped: at {best.azimuth_deg:.0f}° and "
            f"{best.height_cm:.0f} cm it is {fall_db:.1f} dB weaker now than during the scan.",
            "Fit a new battery, keep the device transmitting, and fix it so that it cannot slip.",
            code="faded",
        )


def require_lasting(
    scanner: LevelScanner, receiver: Receiver, usual: Trace, began_s: float
) -> None:
    """Captures in a row may all hold one foreign burst. The reading began at `began_s`.

    So unless the scan met this level a while before, it must still be there a while later.
    """
    carrier, clock = scanner.carrier, scanner.positioners.clock
    level = peak_of(usual)
    least_dbm = level.level_dbm - level.noise_lift_db - STEADY_DB
    least_dbm -= scatter_db(least_dbm, usual.noise_dbm)
    met_dbm = least_dbm - carrier.loss_db(carrier.view())
    since_s = min((s.time_s for s in scanner.track if s.level_dbm > met_dbm), default=began_s)
    if carrier.rare or not heard(usual) or began_s - since_s > LONGEST_BURST_S:
        return
    clock.sleep(max(since_s + LONGEST_BURST_S - clock.now(), 0.0))
    view = carrier.view(usual.rbw_hz, dwells=2)
    again = capture_on(receiver, carrier, view, usual.highest_dbm)
    if again.highest_dbm < least_dbm - receiver.listener.headroom_db:
        raise Retake(
            "The level of the peak reading did not last: a foreign burst was in it, or the "
            "device is unsteady.",
            SHUT_OUT,
            code="foreign",
        )


def read_peak(
    receiver: Receiver, carrier: Carrier, expected_dbm: float, *, silent: bool = False
) -> PeakCaptures:
    """`expected_dbm` is what the search has just read here; if `silent`, not of the device."""
    for _ in range(2):  # a foreign burst may drive the range up, and so the noise
        receiver.range_for(expected_dbm + 3 + receiver.listener.swing_db)
        reference_dbm = receiver.reference_dbm
        found = _read_linear(receiver, carrier, -math.inf if silent else expected_dbm)
        trace = found.highest.trace
        would_fit = trace.highest_dbm + 2 < reference_dbm < trace.reference_dbm
        if not would_fit or peak_of(trace).noise_lift_db <= NEGLIGIBLE_LIFT_DB:
            break
    return found


def _read_linear(receiver: Receiver, carrier: Carrier, expected_dbm: float) -> PeakCaptures:
    while True:  # each turn takes a higher range, and the last one raises
        view, usual = _best_view(receiver, carrier, expected_dbm)
        usual, attenuated, linear = _step_attenuator(receiver, carrier, view, usual)
        if linear:
            highest = _read_highest(receiver, carrier, view, usual)
            return PeakCaptures(usual, attenuated, highest, round(receiver.started_s, 3))
        receiver.desensitize(usual.highest_dbm)


def _read_highest(receiver: Receiver, carrier: Carrier, view: View, usual: Trace) -> Highest:
    """The highest pulse may be on another tone than the one that `view` is tuned to."""
    listener, whole = receiver.listener, carrier.whole_view(dwells=2)
    several_tones = carrier.band_hz is not None and carrier.band_hz[1] > view.rbw_hz / 5
    if several_tones and heard(usual) and (listener.pausing or listener.own_jumps):
        quieter = replace(whole, rbw_hz=min(whole.rbw_hz, SEARCH_RBW_HZ))
        for wider in dict.fromkeys([whole] if carrier.spread_hz else [whole, quieter]):
            wide = capture_on(receiver, carrier, wider, usual.highest_dbm)
            if peak_of(wide).noise_lift_db > MOST_NOISE_LIFT_DB:
                continue
            found = capture_highest(receiver, carrier, wider, wide)
            if peak_of(found.trace).noise_lift_db <= MOST_NOISE_LIFT_DB:  # it is a longer sweep
                # With a sag, `usual` is no start, and noise must not get the benefit of the doubt.
                by_db = -MOST_NOISE_LIFT_DB if listener.sag_db > SWING_DB else 0.1
                higher = is_higher(carrier, found.trace, usual, by_db)
                return found if higher else replace(found, trace=usual)
    return capture_highest(receiver, carrier, view, usual)


def outdone(carrier: Carrier, found: PeakRead, average: AverageRead) -> PeakRead | None:
    """The reading, raised to the peak that the duty cycle's captures found there, if any higher.

    The highest pulse may lie outside the narrower filter of the peak reading. And a device may
    sag through presses that are too long for its pauses to have been heard.
    """
    higher = replace(found, trace=average.peak, usual=found.usual or found.trace)
    if average.complete and found.complete:
        return higher if is_higher(carrier, average.peak, found.trace) else None
    if average.complete or not is_higher(carrier, average.peak, found.trace, 0.3):
        return None
    return replace(higher, upper_bound=True)


def is_higher(carrier: Carrier, trace: Trace, other: Trace, by_db: float = 0.1) -> bool:
    """Whether the first trace is higher by more than noise can explain."""
    level = peak_of(trace)
    # A channel's inner tone loses less in the filter than the one that the loss was taken for.
    gain_db = 0.6 * (carrier.loss_db(trace) - carrier.loss_db(other)) - level.noise_lift_db
    return level.level_dbm + gain_db > peak_of(other).level_dbm + by_db


def better_rival(
    scanner: LevelScanner, receiver: Receiver, here: Sample, top_dbm: float
) -> Sample | None:
    """For a device that sags in each press: a position that the scan met late in a press, and
    that beats `top_dbm` at the start of one. Leaves the axes at it, or else at `here`."""
    listener, carrier = receiver.listener, scanner.carrier
    overshoot_db = listener.swing_db - listener.sag_db
    tried, best, best_dbm = [here], None, top_dbm + 0.15
    for sample in sorted(scanner.samples, key=lambda sample: -sample.level_dbm):
        if len(tried) > _MOST_RIVALS or sample.level_dbm + listener.sag_db < (
            best_dbm - overshoot_db + 0.15
        ):
            break
        if any(
            abs(sample.azimuth_deg - other.azimuth_deg) < _RIVAL_DEG
            and abs(sample.height_cm - other.height_cm) < _RIVAL_CM
            for other in tried
        ):
            continue
        tried.append(there := scanner.visit((sample.azimuth_deg, sample.height_cm)))
        if (there_dbm := start_dbm(receiver, carrier, there.level_dbm)) > best_dbm:
            best, best_dbm = there, there_dbm
    if len(tried) > 1:
        place = best or here
        there = scanner.visit((place.azimuth_deg, place.height_cm))
        return there if best else None
    return None


def _step_attenuator(
    receiver: Receiver, carrier: Carrier, view: View, usual: Trace
) -> tuple[Trace, Trace, bool]:
    """The capture, the same with other attenuation, and whether the analyzer was linear.

    A pause or a burst can spoil either capture, so a pair that disagrees is taken again.
    """
    rises_db, first_dbm = list[float](), usual.highest_dbm
    high_dbm = first_dbm + STEADY_DB + receiver.listener.headroom_db
    for attempt in range(4):
        if attempt:
            usual = capture_agreeing(receiver, carrier, view, first_dbm - 30, high_dbm)
        stepped = receiver.probe(view, usual.attenuation_db + _STEP_DB)
        if stepped.attenuation_db <= usual.attenuation_db:  # the attenuator is at its end
            return usual, *_step_down(receiver, carrier, view, usual)
        if not heard(usual):
            return usual, stepped, True
        if attempt and receiver.listener.pausing:
            stepped = _once_sending(receiver, view, stepped, usual.highest_dbm - 6)
        peak, other = peak_of(usual), peak_of(stepped)
        rise_db = other.level_dbm - peak.level_dbm
        if rise_db < 0 and receiver.listener.pausing:  # only the first may hold a press's start
            one_dbm, other_dbm = (usual_dbm(trace, 0.025, 6) for trace in (usual, stepped))
            rise_db = min(max(rise_db, other_dbm - one_dbm), 0)
        # The added attenuation raises the noise by as much, and noise lifts a weak peak.
        lift_db = other.noise_lift_db
        if other.level_dbm < stepped.noise_ceiling_dbm + 12:
            lift_db = amplitude_db(1 + to_amplitude(stepped.noise_ceiling_dbm + 3 - peak.level_dbm))
        error_db = receiver.attenuator_tolerance_db
        if -max(STEADY_DB, error_db) - peak.noise_lift_db <= rise_db <= _LINEAR_DB + lift_db:
            return usual, stepped, True
        rises_db.append(rise_db - lift_db)
    listener = receiver.listener
    crowded = carrier.foreign_hz or listener.foreign_bursts or listener.foreign_level_dbm
    # No attenuator takes off twice its step, but a neighbour's burst may be in one capture only.
    if (rise_db := sorted(rises_db)[-2]) < (0 if crowded else -1.5 * _STEP_DB):
        raise Retake(
            "A foreign signal is on the device's channel, and its readings do not repeat.",
            SHUT_OUT,
            code="foreign",
        )
    if rise_db < 0:
        raise SignalError(
            f"The level fell by {-rise_db:.1f} dB when {_STEP_DB:g} dB of attenuation was added, "
            "and should not have changed.",
            "Have the analyzer's attenuator checked.",
            code="attenuator",
        )
    if rise_db <= error_db and usual.attenuation_db >= _STEP_DB:  # the attenuator's own error?
        return usual, stepped, _step_down(receiver, carrier, view, usual)[1]
    return usual, stepped, False


def _once_sending(receiver: Receiver, view: View, stepped: Trace, least_dbm: float) -> Trace:
    """The stepped capture, or if that fell into a pause, one from just after the next start."""
    if stepped.highest_dbm > least_dbm:
        return stepped
    for _ in range(math.ceil(LONGEST_PAUSE_S / view.sweep_time_s)):
        if receiver.probe(view, stepped.attenuation_db).highest_dbm > least_dbm:
            break
    return receiver.probe(view, stepped.attenuation_db)


def _step_down(
    receiver: Receiver, carrier: Carrier, view: View, usual: Trace
) -> tuple[Trace, bool]:
    """With 10 dB less attenuation, compression grows tenfold. An attenuator's error does not."""
    for _ in range(3):
        stepped = receiver.probe(view, usual.attenuation_db - _STEP_DB)
        if peak_of(usual).level_dbm - peak_of(stepped).level_dbm <= 5 * _LINEAR_DB:
            return stepped, True
        capture_on(receiver, carrier, view, usual.highest_dbm)
    return stepped, False


def _best_view(receiver: Receiver, carrier: Carrier, expected_dbm: float) -> tuple[View, Trace]:
    """100 kHz, unless the emission is wider than that, or noise lifts the reading."""
    swing_db = receiver.listener.headroom_db
    expected_dbm += carrier.loss_db(carrier.view())

    def take(rbw_hz: float, points: int) -> tuple[View, Trace]:
        view = replace(carrier.view(rbw_hz, dwells=2), points=points)
        if expected_dbm < receiver.noise_ceiling_dbm(view) + 8:
            return view, capture_on(receiver, carrier, view, None, 0)
        high_dbm = expected_dbm + STEADY_DB + receiver.attenuator_tolerance_db + swing_db
        wider_db = 3.0 if rbw_hz > 300e3 else 0.0
        return view, capture_agreeing(
            receiver, carrier, view, expected_dbm - 30, high_dbm + wider_db
        )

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
