"""The final readings of one spurious emission, standing at its maximum."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

from threemeter.analysis import prescan
from threemeter.analysis.envelope import scatter_db
from threemeter.analysis.prescan import HEARD_DB, Look
from threemeter.analysis.readings import Outcome, SignalRead
from threemeter.analysis.spurious import DENSER, mean_share, share_doubt
from threemeter.analysis.trace import Trace, peak_of
from threemeter.errors import Retake
from threemeter.sequence.receiver import View
from threemeter.sequence.session import Session
from threemeter.sequence.spurious.follower import Follower, narrower
from threemeter.sequence.spurious.keying import Keying
from threemeter.sequence.spurious.prescan import Prescan, Signal
from threemeter.sequence.watch import LONGEST_BURST_S
from threemeter_drivers import DetectorMissing

_AGREED_DB = 0.5
_MOST_CAPTURES = 6
_FAINT_DB = 7.0
_STEP_DB = 10.0
_MADE_INSIDE_DB = 3.0
_CISPR_RBW_HZ = 120e3
_QUASI_PEAK_S = 2.0


def as_seen(signal_hz: float, harmonic: int | None, outcome: Outcome, best: Look) -> SignalRead:
    """With no final reading."""
    return SignalRead(
        frequency_hz=signal_hz,
        harmonic=harmonic,
        outcome=outcome,
        polarization=best.polarization,
        azimuth_deg=best.azimuth_deg,
        height_cm=best.height_cm,
        level_dbm=best.level_dbm,
    )


class FinalReader:
    def __init__(self, session: Session, follower: Follower, scan: Prescan, keying: Keying) -> None:
        self._positioners, self._receiver = session.positioners, session.receiver
        self._follower, self._scan, self._keying = follower, scan, keying
        self.lacks_quasi_peak = False

    def read(
        self, signal: Signal, best: Look, quasi_peak_above_dbm: float, *, may_be_product: bool
    ) -> SignalRead:
        """Standing where `best` was taken."""
        positioners, receiver, keying = self._positioners, self._receiver, self._keying
        self._follower.go(best.polarization, (best.azimuth_deg, best.height_cm))
        self.retune(signal)
        positioners.settle()
        azimuth_deg, height_cm = positioners.position
        here = best._replace(azimuth_deg=azimuth_deg, height_cm=height_cm)
        found = as_seen(signal.frequency_hz, signal.harmonic, "noise", here)
        seconds = max(keying.standing_s, 3 * signal.watch.view.sweep_time_s)
        view = replace(signal.watch.view, sweep_time_s=seconds, points=1001)
        expected: Look | None = best
        while True:  # each turn takes a higher range, and the last one raises
            peak = self._agreed_peak(view, expected, signal)
            if peak and expected and self._is_above(peak, expected):
                positioners.clock.sleep(LONGEST_BURST_S)  # one foreign burst may be in both
                later = self._agreed_peak(view, expected, signal) or peak
                peak = later if later.highest_dbm < peak.highest_dbm - _AGREED_DB else peak
            if peak is None:
                if expected is None:
                    return replace(found, outcome="receiver", level_dbm=self._top_dbm(view))
                return replace(found, outcome="noise" if signal.harmonic else "transient")
            if self._is_linear(view, peak, may_be_product):
                break
            receiver.desensitize(peak.highest_dbm)
            expected = None
        long = replace(view, sweep_time_s=peak.sweep_time_s)
        average = self._undisturbed_average(view, peak, signal)
        found = replace(found, outcome="measured", peak=peak, average=average)
        if peak_of(peak).noise_lift_db > 0.3:
            found = replace(found, narrow=receiver.capture(narrower(long)))
        if peak.highest_dbm > quasi_peak_above_dbm:
            found = replace(found, quasi_peak=self._quasi_peak(long, peak))
        return found

    def retune(self, signal: Signal) -> None:
        """This also finds a line that shared a point of the wide sweep with the signal."""
        if signal.sideband_db is not None:
            return
        reach_hz, view = self._scan.reach_hz(signal), signal.watch.view
        trace = self._scan.zoom(signal.frequency_hz, 3 * reach_hz, view.sweep_time_s)
        near = abs(trace.frequencies_hz - signal.frequency_hz) < reach_hz
        top = int((trace.levels_dbm + 1000 * near).argmax())
        if near[top] and trace.levels_dbm[top] > trace.noise_ceiling_dbm + 1:
            views = [signal.watch.view]
            views.append(replace(views[0], center_hz=prescan.centre_hz(trace, top)))
            # A pause or a foreign burst can shift a sweep's top, so the stronger tuning counts.
            if abs(views[1].center_hz - views[0].center_hz) > 0.15 * views[0].rbw_hz:
                seconds = self._keying.standing_s
                views.sort(key=lambda view: self._top_dbm(replace(view, sweep_time_s=seconds)))
            elif signal.harmonic:  # the carrier's frequency is known more closely
                return
            signal.watch.view = views[-1]

    def _top_dbm(self, view: View) -> float:
        return self._receiver.capture(view).highest_dbm

    def _is_above(self, peak: Trace, expected: Look) -> bool:
        doubt_db = self._keying.swing_db + scatter_db(expected.level_dbm, peak.noise_dbm)
        return peak.highest_dbm > expected.level_dbm + _AGREED_DB + doubt_db

    def _agreed_peak(self, view: View, expected: Look | None, signal: Signal) -> Trace | None:
        """The higher of two captures that agree with each other and with the search."""
        keying, is_faint = self._keying, expected is None or expected.over_db < _FAINT_DB
        taken: list[Trace] = []
        if keying.swing_db and not signal.is_steady:  # the start of a press must be in it
            taken.append(self._receiver.capture(replace(view, sweep_time_s=1.2 * keying.cycle_s)))
        for count in range(_MOST_CAPTURES):
            seconds = view.sweep_time_s * (1 if count < 2 else 5)
            taken.append(self._receiver.capture(replace(view, sweep_time_s=seconds)))
            least_dbm = taken[-1].noise_ceiling_dbm + HEARD_DB - 1
            if expected is not None:
                noise_db = 2 * scatter_db(expected.level_dbm, taken[-1].noise_dbm)
                least_dbm = max(least_dbm, expected.level_dbm - 2 - keying.swing_db - noise_db)
            sound = [trace for trace in taken if trace.highest_dbm > least_dbm]
            if (agreed := _agreed(sound, _AGREED_DB + keying.swing_db)) is not None:
                return agreed
            if count > 1 and not sound and is_faint:
                return None
        # If it is still there, the search met a foreign burst, or misplaced the maximum.
        heard = [trace for trace in taken if trace.highest_dbm > trace.noise_ceiling_dbm + HEARD_DB]
        agreed = _agreed(heard, _AGREED_DB + keying.swing_db)
        if agreed is not None or is_faint or not signal.harmonic:
            return agreed
        raise Retake(
            f"The emission at {view.center_hz / 1e6:.2f} MHz no longer gives the level that "
            "it gave a moment before: the transmitter has stopped or faded.",
            "Keep it transmitting, with a new battery if need be, and close the chamber's door.",
            code="stopped",
        )

    def _undisturbed_average(self, view: View, peak: Trace, signal: Signal) -> Trace | None:
        """One that is higher than the carrier's keying would make it may hold a foreign burst."""
        first = self._average(view, peak)
        if first is None or signal.is_steady:
            return first
        share = mean_share(first, peak.highest_dbm)
        if share < DENSER * self._keying.worst_share + share_doubt(first, peak.highest_dbm):
            return first
        self._positioners.clock.sleep(LONGEST_BURST_S)
        later = self._average(view, peak) or first
        return later if mean_share(later, peak.highest_dbm) < share / DENSER else first

    def _average(self, view: View, peak: Trace) -> Trace | None:
        """One that is lower than the carrier's keying would make it may have met a pause."""
        view = replace(view, detector="voltage-average", sweep_time_s=max(view.sweep_time_s, 0.6))
        taken: list[tuple[float, Trace]] = []
        for _ in range(3):
            trace = self._receiver.capture(view)
            taken.append((mean_share(trace, peak.highest_dbm), trace))
            if taken[-1][0] > 0.6 * self._keying.on_share:
                break
            view = replace(view, sweep_time_s=2 * view.sweep_time_s)
        else:
            if (
                self._top_dbm(replace(view, detector="peak", sweep_time_s=0.5))
                < peak.highest_dbm - 3
            ):
                return None
        return max(taken, key=lambda pair: pair[0])[1]

    def _is_linear(self, view: View, peak: Trace, may_be_product: bool) -> bool:
        """More attenuation leaves a true signal as it is. The analyzer's own harmonics fall."""
        receiver = self._receiver
        if peak.highest_dbm < peak.noise_ceiling_dbm + _STEP_DB + 5:
            if not may_be_product:
                return True
            view = replace(view, rbw_hz=view.rbw_hz / 10)  # or the step would bury it in noise
            peak = receiver.capture(view)
        level = peak_of(peak)
        for _ in range(3):  # it may meet a pause, or a foreign burst
            stepped = receiver.probe(view, peak.attenuation_db + _STEP_DB)
            if level.level_dbm < stepped.noise_ceiling_dbm + 5:
                return True
            other = peak_of(stepped)
            rise_db = other.level_dbm - level.level_dbm
            most_db = receiver.attenuator_tolerance_db + other.noise_lift_db + 0.5
            swing_db = self._keying.swing_db
            if -_MADE_INSIDE_DB - swing_db - level.noise_lift_db < rise_db < most_db + swing_db:
                return True
            view = replace(view, sweep_time_s=3 * view.sweep_time_s)
        return False

    def _quasi_peak(self, view: View, peak: Trace) -> Trace | None:
        """The higher of two readings that agree. With none, the peak stands in for it."""
        seconds = max(_QUASI_PEAK_S, 1 + view.sweep_time_s)
        view = replace(view, detector="quasi-peak", rbw_hz=_CISPR_RBW_HZ, sweep_time_s=seconds)
        taken: list[Trace] = []
        try:
            while len(taken) < 4 and not self.lacks_quasi_peak:
                trace = self._receiver.capture(view)
                self.lacks_quasi_peak = abs(trace.rbw_hz / _CISPR_RBW_HZ - 1) > 0.02
                if trace.highest_dbm > peak.highest_dbm + 1:  # it cannot be, so it is foreign
                    return None
                taken.append(trace)
                if (agreed := _agreed(taken, _AGREED_DB)) and not self.lacks_quasi_peak:
                    # The peak must still be there, or both readings fell into a pause.
                    still_dbm = self._top_dbm(replace(view, detector="peak", rbw_hz=peak.rbw_hz))
                    return agreed if still_dbm > peak.highest_dbm - _MADE_INSIDE_DB else None
        except DetectorMissing:
            self.lacks_quasi_peak = True
        return None


def _agreed(traces: Sequence[Trace], agreed_db: float) -> Trace | None:
    """The highest trace that another bears out."""
    falling = sorted(traces, key=lambda trace: -trace.highest_dbm)
    for high, low in combinations(falling, 2):
        scatter = 2 * scatter_db(low.highest_dbm, low.noise_dbm)
        if high.highest_dbm - low.highest_dbm < agreed_db + scatter:
            return high
    return None
