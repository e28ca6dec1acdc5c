"""The zero-span captures that give the duty cycle, its cross-check and the pulse widths."""

import math
from collections.abc import Sequence
from dataclasses import replace
from operator import itemgetter

import numpy as np

from threemeter.analysis import duty, envelope
from threemeter.analysis.checks import SHUT_OUT, snr_db
from threemeter.analysis.decibels import amplitude_db, to_amplitude
from threemeter.analysis.envelope import heard, scatter_db
from threemeter.analysis.lines import RESOLVED_HZ, filter_loss_db
from threemeter.analysis.readings import AverageRead, PeakRead
from threemeter.analysis.trace import Trace, peak_of
from threemeter.errors import SignalError
from threemeter.sequence.carrier import Carrier
from threemeter.sequence.duty_watch import DutyWatch
from threemeter.sequence.receiver import Receiver, View
from threemeter.sequence.watch import (
    capture_agreeing,
    capture_highest,
)

_TRAIN_S = 1.25  # holds a train of a second and more, with the window's own length
_DETAIL_STEP_S = 40e-6
_DETAIL_S = 0.1
_MOST_DETAILS = 12
_MOST_CROSS_CHECKS = 4


def read_duty(
    receiver: Receiver,
    carrier: Carrier,
    peak: PeakRead,
    *,
    earlier: Sequence[AverageRead],
    apart: bool,
) -> AverageRead:
    """At the position of `peak`. The first reading also gets the cross-check and pulse widths.

    `apart`: the device is in another mode than when `peak` was read.
    """
    listener, view, first = receiver.listener, _view(carrier), not earlier
    level = peak_of(peak.trace)
    unsure_db = 2 * scatter_db(level.level_dbm, peak.trace.noise_dbm + 10) + level.noise_lift_db
    brief = replace(view, detector="peak", sweep_time_s=carrier.view(dwells=2).sweep_time_s)
    low_dbm = min(level.level_dbm - listener.swing_db, (peak.usual or peak.trace).highest_dbm)
    low_dbm -= unsure_db + 1.5
    high_dbm = level.level_dbm + unsure_db + 0.6 + (not peak.complete) * listener.headroom_db
    low_dbm, high_dbm = low_dbm - 3 * apart, high_dbm + 3 * apart
    usual = capture_agreeing(receiver, carrier, brief, low_dbm, high_dbm)
    top = capture_highest(receiver, carrier, brief, usual)
    # A leak that the noise hid may show where the device is stronger.
    leak = max((step.leak for step in earlier), default=0.0)
    is_clearer = all(snr_db(usual) > snr_db(step.peak) + 3 for step in earlier)
    details = _details(receiver, carrier, view, len(usual.levels_dbm)) if is_clearer else ()
    leak = duty.leak_of(details, top.trace.highest_dbm) if details else leak
    step = AverageRead(
        peak.transmitter,
        peak.orientation,
        peak=top.trace,
        average=usual,
        details=details if first else (),
        leak=leak,
        tilt_db=_tilt_db(carrier, view),
        swing_db=max(listener.swing_db, top.trace.highest_dbm - usual.highest_dbm),
        floor_dbm=_floor_dbm(usual),
        complete=top.complete and not top.upper_bound,
    )
    if top.upper_bound:  # a carrier level that is too high would make the duty cycle low
        step = replace(step, peak=usual)
    elif peak.complete and not (top.complete or peak.upper_bound or apart or view.rbw_hz > 300e3):
        higher = max(top.trace, peak.trace, key=lambda trace: trace.highest_dbm)
        step = replace(step, peak=higher, complete=True)
    watch = DutyWatch(receiver, carrier, step)
    sending = watch.capture_sending(view)
    _require_every_tone(step, sending, carrier)
    step = replace(step, usual=sending)
    if first:
        step = _cross_checked(watch, step, view)
    step = watch.worst(step, view, duty.densest_replaced(earlier, step))
    if first and not receiver.averages_voltage(view.center_hz):
        step = replace(step, doubt="detector")
    width_hz = carrier.band_hz[1] if carrier.band_hz else math.inf
    if view.rbw_hz < min(carrier.whole_rbw_hz, 2.5 * width_hz):
        step = replace(step, doubt="filter")
    elif step.doubt is None and watch.meets_a_stranger(step, replace(view, detector="peak")):
        step = replace(step, doubt="unrepeated")
    return step


def _require_every_tone(step: AverageRead, usual: Trace, carrier: Carrier) -> None:
    """One tone of frequency keying is on half the time. Where a neighbour has narrowed the
    filter, it may cover the other, and no figure would be of the whole emission."""
    if usual.rbw_hz >= carrier.whole_rbw_hz:
        return
    shares = duty.on_share(step, usual)
    parts = np.array_split(shares, max(1, round(usual.sweep_time_s / 0.02)))
    means = [mean for part in parts if (mean := float(part.mean())) > 0.02]
    least = 0.4 * to_amplitude(-step.swing_db)
    if means and least < np.quantile(means, 0.3) and np.median(means) < 0.62:
        raise SignalError(
            "A foreign signal is so near the device that it may cover a second tone of it.",
            SHUT_OUT,
            code="foreign",
        )


def _view(carrier: Carrier) -> View:
    return replace(
        carrier.whole_view(),
        sweep_time_s=_TRAIN_S if carrier.rare else max(_TRAIN_S, 1.5 * carrier.dwell_s + 0.3),
        detector="voltage-average",
        points=10_001,
    )


def _tilt_db(carrier: Carrier, view: View) -> float:
    center_hz, width_hz = carrier.band_hz or (view.center_hz, view.rbw_hz)
    tones_hz = (hz for hz in carrier.own_hz if abs(hz - center_hz) < width_hz / 2 + RESOLVED_HZ)
    losses_db = [filter_loss_db(view.center_hz, view.rbw_hz, hz) for hz in tones_hz]
    tilt_db = float(np.ptp(losses_db)) if len(losses_db) > 2 else 0.0  # two lie either side
    return round(tilt_db, 3) if tilt_db > 0.3 else 0.0


def _floor_dbm(trace: Trace) -> float | None:
    """The steady level between the pulses, if it stands above the noise."""
    off_dbm = envelope.off_levels_dbm(trace)
    level_dbm = float(np.quantile(off_dbm, 0.2)) if len(off_dbm) > 10 else -math.inf
    if level_dbm < trace.noise_ceiling_dbm + 2:
        return None
    return amplitude_db(to_amplitude(level_dbm) - 1.8 * to_amplitude(trace.noise_dbm))


def _details(receiver: Receiver, carrier: Carrier, view: View, points: int) -> tuple[Trace, ...]:
    """Sweeps short enough to show single pulses, until they add up to 100 ms with a signal."""
    seconds = min(_DETAIL_S, points * _DETAIL_STEP_S)
    wanted = 1 if carrier.rare else math.ceil(_DETAIL_S / seconds - 1e-9)
    found: list[Trace] = []
    for _ in range(1 if carrier.rare else _MOST_DETAILS):
        trace = receiver.capture(replace(view, sweep_time_s=seconds))
        found += [trace] if heard(trace) else []
        if len(found) == wanted:
            break
    return tuple(found)


def _cross_checked(watch: DutyWatch, step: AverageRead, view: View) -> AverageRead:
    """With an RMS trace. Two sweeps may meet different frames, so a mismatch is tried again."""
    usuals, rmss = [step.usual], list[Trace]()
    while True:
        rmss.append(watch.capture_sending(replace(view, detector="rms")))
        pairs = (replace(step, usual=usual, rms=rms) for usual in usuals for rms in rmss)
        gap_db, step = min(
            ((abs(duty.cross_check_db(pair) or 0), pair) for pair in pairs), key=itemgetter(0)
        )
        if gap_db <= duty.CROSS_CHECK_DB or len(rmss) == _MOST_CROSS_CHECKS:
            return step
        usuals.append(watch.capture_sending(view))
