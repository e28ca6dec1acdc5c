"""Bringing one spurious emission to its maximum, and reading it there."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

from threemeter.analysis import prescan
from threemeter.analysis.envelope import scatter_db
from threemeter.analysis.prescan import HEARD_DB, Look
from threemeter.analysis.readings import SignalRead
from threemeter.analysis.trace import Trace, peak_of
from threemeter.errors import Retake
from threemeter.sequence.positioners import Positioners
from threemeter.sequence.receiver import Receiver, View
from threemeter.sequence.spurious_keying import Keying
from threemeter.sequence.spurious_prescan import Prescan, Signal
from threemeter.sequence.spurious_scan import Follower, Watch
from threemeter_drivers import DetectorMissing

_REACH_CM = 35.0
_CUT_SPACING_DEG = 3.0
_WORTH_DB = 0.4
_AGREED_DB = 0.5
_MOST_CAPTURES = 6
_STEP_DB = 10.0
_MADE_INSIDE_DB = 3.0
_CISPR_RBW_HZ = 120e3
_QUASI_PEAK_S = 2.0


class Maximiser:
    def __init__(
        self,
        positioners: Positioners,
        receiver: Receiver,
        follower: Follower,
        scan: Prescan,
        keying: Keying,
    ) -> None:
        self._positioners, self._receiver, self._follower = positioners, receiver, follower
        self._scan, self._keying = scan, keying
        self.lacks_quasi_peak = False

    def climb(self, signal: Signal, start: Look, *, every_height: bool) -> Look:
        """Cuts in height and in azimuth, in turn, until they gain nothing. Gives the best look."""
        follower, watch = self._follower, Watch(signal.watch.view, _CUT_SPACING_DEG)
        reach_deg = 1.1 * signal.watch.spacing_deg + 4
        self._positioners.polarize(start.polarization)
        follower.polarization = start.polarization
        best = start
        for round_ in range(4):
            reach_cm = 300.0 if every_height and not round_ else _REACH_CM
            higher = self._cut(watch, best, 1, reach_cm)
            if round_ and higher.level_dbm < best.level_dbm + _WORTH_DB:
                return max(best, higher, key=lambda look: look.level_dbm)
            best = self._cut(watch, higher, 0, reach_deg)
            moved_deg = abs(best.azimuth_deg - higher.azimuth_deg)
            if best.level_dbm < higher.level_dbm + 2 * _WORTH_DB and moved_deg < reach_deg:
                break
        return best

    def _cut(self, watch: Watch, through: Look, axis: int, reach: float) -> Look:
        """Along one axis through a position, and further for as long as the level rises."""
        positioners, region = self._positioners, self._positioners.region
        low, high = (region.azimuth_deg, region.height_cm)[axis]
        centre = (through.azimuth_deg, through.height_cm)
        if high - low < 1:
            return through

        def at(value: float) -> tuple[float, float]:
            return (value, centre[1]) if axis == 0 else (centre[0], value)

        ends = [max(centre[axis] - reach, low), min(centre[axis] + reach, high)]
        first, last = sorted(ends, key=lambda end: abs(end - positioners.position[axis]))
        watch.looks.clear()
        while True:
            positioners.move(at(first))
            self._follower.travel(at(last), [watch])
            if self._keying.longest_pause_s:  # a pause may have hidden the top
                self._follower.travel(at(first), [watch])
            if not watch.best.heard:
                return through
            found = (watch.best.azimuth_deg, watch.best.height_cm)[axis]
            if found < ends[0] + 3 and ends[0] > low:
                first, last = ends[0], max(ends[0] - reach, low)
            elif found > ends[1] - 3 and ends[1] < high:
                first, last = ends[1], min(ends[1] + reach, high)
            else:
                return watch.best
            ends = [min(ends[0], last), max(ends[1], last)]

    def read(self, signal: Signal, best: Look, quasi_peak_above_dbm: float) -> SignalRead:
        """The final readings, standing where `best` was taken."""
        positioners, receiver = self._positioners, self._receiver
        positioners.move((best.azimuth_deg, best.height_cm))
        self._retune(signal)
        positioners.settle()
        found = SignalRead(
            frequency_hz=signal.frequency_hz,
            harmonic=signal.harmonic,
            outcome="noise",
            polarization=best.polarization,
            azimuth_deg=positioners.position[0],
            height_cm=positioners.position[1],
            level_dbm=best.level_dbm,
        )
        seconds = max(0.5, 3 * self._keying.dwell_s, 1.5 * self._keying.longest_pause_s)
        view = replace(signal.watch.view, sweep_time_s=seconds, points=1001)
        expected: Look | None = best
        while True:  # each turn takes a higher range, and the last one raises
            peak = self._agreed_peak(view, expected, signal)
            if peak is None:
                if expected is None:
                    return replace(found, outcome="receiver", level_dbm=self._top_dbm(view))
                return replace(found, outcome="noise" if signal.harmonic else "transient")
            if self._is_linear(view, peak):
                break
            receiver.desensitize(peak.highest_dbm)
            expected = None
        long = replace(view, sweep_time_s=peak.sweep_time_s)
        found = replace(
            found,
            outcome="measured",
            peak=peak,
            narrow=receiver.capture(replace(long, rbw_hz=0.3 * view.rbw_hz))
            if peak_of(peak).noise_lift_db > 0.3
            else None,
            average=receiver.capture(
                replace(view, detector="voltage-average", sweep_time_s=max(seconds, 0.8))
            ),
        )
        if peak.highest_dbm > quasi_peak_above_dbm:
            found = replace(found, quasi_peak=self._quasi_peak(long, peak))
        return found

    def _top_dbm(self, view: View) -> float:
        return self._receiver.capture(view).highest_dbm

    def _retune(self, signal: Signal) -> None:
        """This also finds a line that shared a point of the wide sweep with the signal."""
        if signal.is_sideband:
            return
        reach_hz, band = self._scan.reach_hz(signal), self._scan.band_of(signal.frequency_hz)
        trace = self._scan.zoom(signal.frequency_hz, max(3 * reach_hz, 2.5 * band.bucket_hz))
        near = abs(trace.frequencies_hz - signal.frequency_hz) < reach_hz
        top = int((trace.levels_dbm + 1000 * near).argmax())
        if near[top] and trace.levels_dbm[top] > trace.noise_ceiling_dbm + 1:
            views = [signal.watch.view]
            views.append(replace(views[0], center_hz=prescan.centre_hz(trace, top)))
            # A pause or a foreign burst can shift a sweep's top, so the stronger tuning counts.
            if abs(views[1].center_hz - views[0].center_hz) > 0.15 * views[0].rbw_hz:
                seconds = max(4 * self._keying.dwell_s, 1.5 * self._keying.longest_pause_s)
                views.sort(key=lambda view: self._top_dbm(replace(view, sweep_time_s=seconds)))
            signal.watch.view = views[-1]

    def _agreed_peak(self, view: View, expected: Look | None, signal: Signal) -> Trace | None:
        """The higher of two captures that agree with each other and with the search."""
        keying = self._keying
        taken: list[Trace] = []
        if keying.swing_db and signal.harmonic:  # the start of a press must be in it
            taken.append(self._receiver.capture(replace(view, sweep_time_s=1.2 * keying.cycle_s)))
        for count in range(_MOST_CAPTURES):
            seconds = view.sweep_time_s * (1 if count < 2 else 4)
            taken.append(self._receiver.capture(replace(view, sweep_time_s=seconds)))
            least_dbm = taken[-1].noise_ceiling_dbm + HEARD_DB - 0.5
            if expected is not None:
                doubt_db = (
                    2 + keying.swing_db + 2 * scatter_db(expected.level_dbm, taken[-1].noise_dbm)
                )
                least_dbm = max(least_dbm, expected.level_dbm - doubt_db)
            sound = [trace for trace in taken if trace.highest_dbm > least_dbm]
            if (agreed := _agreed(sound, _AGREED_DB + keying.swing_db)) is not None:
                return agreed
            if len(taken) > 1 and not sound and (expected is None or expected.over_db < 7):
                return None
        if expected is None or expected.over_db < 7 or not signal.harmonic:
            return None
        # If it is still there, the search met a foreign burst, or the end check will find it faded.
        heard = [trace for trace in taken if trace.highest_dbm > trace.noise_ceiling_dbm + HEARD_DB]
        if (agreed := _agreed(heard, _AGREED_DB + keying.swing_db)) is not None:
            return agreed
        raise Retake(
            f"The emission at {view.center_hz / 1e6:.2f} MHz no longer gives the level that "
            "it gave a moment before: the transmitter has stopped or faded.",
            "Keep it transmitting, with a new battery if need be, and close the chamber's door.",
            code="stopped",
        )

    def _is_linear(self, view: View, peak: Trace) -> bool:
        """More attenuation leaves a true signal as it is. The analyzer's own harmonics fall."""
        receiver, level = self._receiver, peak_of(peak)
        for _ in range(2):  # once may be a pause, or a foreign burst
            stepped = receiver.probe(view, peak.attenuation_db + _STEP_DB)
            if level.level_dbm < stepped.noise_ceiling_dbm + 5:
                return True
            other = peak_of(stepped)
            rise_db = other.level_dbm - level.level_dbm
            most_db = receiver.attenuator_tolerance_db + other.noise_lift_db + 0.5
            if -_MADE_INSIDE_DB - self._keying.swing_db - level.noise_lift_db < rise_db < most_db:
                return True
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
