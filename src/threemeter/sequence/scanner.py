"""Sampling the level, on the move or standing."""

import math
from bisect import bisect_left
from dataclasses import replace

import numpy as np

from threemeter.analysis.readings import Sample
from threemeter.analysis.trace import Trace
from threemeter.events import Emit, Sampled
from threemeter.sequence.carrier import Carrier
from threemeter.sequence.dropouts import without_dropouts, without_spikes
from threemeter.sequence.positioners import AxisTrack, Leg, Position, Positioners
from threemeter.sequence.readout import Readout
from threemeter.sequence.receiver import Receiver, View
from threemeter.sequence.watch import LONGEST_PAUSE_S, capture_on, stopped

# Each pair is in degrees and cm.
_SAMPLE_SPACING = (3.0, 4.0)
_POLL_SPACING = (4.0, 5.0)
_SWEEP_SPACING, _LONGEST_SWEEP_S = (15.5, 19.5), 1.25  # an overloaded sweep must leave no gap
_WIDEST_SPACING = (16.0, 20.0)  # beyond it the level is read standing
_CLIMB_DB = 6.0  # the range goes up when the level comes this near its top
_SILENCE_S = 5.0  # a standing sample waits this long for a device that may have paused
_LISTEN_S, _LISTEN_SWEEP_S = 70.0, 0.6  # on the way between the points of a grid
_MOST_REVISITS = 12


class LevelScanner:
    """The samples of one polarization."""

    def __init__(
        self, positioners: Positioners, receiver: Receiver, carrier: Carrier, emit: Emit
    ) -> None:
        self.carrier = carrier
        self.samples: list[Sample] = []
        #: The samples, and every other level that was read in this polarization.
        self.track: list[Sample] = []
        self.references_dbm: dict[Sample, float] = {}
        self.noise_dbm = self.noise_ceiling_dbm = -math.inf
        self.positioners = positioners
        self._receiver = receiver
        self._emit = emit
        self._dead_s = 0.0  # between two sweeps
        self._has_points = True
        self._standing: set[Sample] = set()
        self._cut_off = False  # the last level heard was too strong to have sunk into a null
        self._silences: list[Sample] = []
        self._heard_s, self._highest_dbm = positioners.clock.now(), -math.inf

    @property
    def position(self) -> Position:
        return self.positioners.position

    @property
    def follows_motion(self) -> bool:
        """Whether the device sends often enough to be sampled while the axes run."""
        blind_s = self.carrier.dwell_s + self._dead_s
        return not self.carrier.rare and blind_s <= self._seconds_for(_WIDEST_SPACING, math.inf)

    @property
    def standing_s(self) -> float:
        """About how long a standing sample takes."""
        return 1.0 + max(self.carrier.silence_s, 0.3)

    @property
    def timing_error_s(self) -> float:
        """How far the time of a sample that was taken on the move may be off."""
        return 0.05 + self._dead_s / 2

    def resume(self, carrier: Carrier) -> None:
        """Go on, after the analyzer has served the other polarization."""
        self.carrier, self._heard_s = carrier, self.positioners.clock.now()
        self._receiver.range_for(self.references_dbm[self.samples[-1]])

    def correct_positions(self, readout: Readout) -> None:
        """Move each sample that was taken on the move to what a prompt readout would have said."""
        late = [sample for sample in self.track if sample not in self._standing]
        moved = dict(zip(late, readout.without_lag(late), strict=True))
        self.references_dbm |= {new: self.references_dbm[old] for old, new in moved.items()}
        self.samples = [moved.get(sample, sample) for sample in self.samples]
        self.track = [moved.get(sample, sample) for sample in self.track]

    def visit(self, position: Position) -> Sample:
        self._go_listening(position)
        return self._sample_here()

    def begin_at(self, position: Position) -> None:
        """Before a scan on the move, for the end check. A silence here is not waited on."""
        self._go_listening(position)
        sample = self._read_here(None, patient=False)
        if sample in self._silences:
            self._silences.remove(sample)
            self.track.remove(sample)
        else:
            self._standing.add(sample)
            self._keep([sample])

    def look(self, position: Position, expected_dbm: float | None = None) -> Sample:
        """As `visit`, for a check: the level is no sample of the search."""
        self.positioners.move(position)
        self.positioners.settle()
        return self._read_here(expected_dbm)

    def is_silence(self, sample: Sample) -> bool:
        """Whether this standing sample shows only noise, or a steady neighbour."""
        return sample in self._silences

    def withdraw(self, sample: Sample) -> bool:
        """Take out a standing sample that could not be repeated. False for one on the move."""
        if sample in self._standing:
            self.samples.remove(sample)
        return sample in self._standing

    def revisit_silences(self) -> None:
        """A strong device has few nulls as deep as the noise, so a pause is the likelier cause."""
        if max(sample.level_dbm for sample in self.samples) > self.noise_ceiling_dbm + 25:
            here, silences = self.position, self._silences[:_MOST_REVISITS]
            for sample in silences:
                self.visit((sample.azimuth_deg, sample.height_cm))
            if silences:
                self.positioners.move(here)

    def travel(self, leg: Leg) -> None:
        """Sample on the move."""
        self.positioners.set_out(leg)
        before = len(self.samples)
        while not self.positioners.done:
            self._keep(self._sweep_on_the_move(self.carrier.view(dwells=2)))
            self._require_sending()
        taken = without_dropouts(self.samples[max(before - 1, 0) :], self.noise_ceiling_dbm)
        taken = [s for s in taken if not self._receiver.listener.is_paused(s.time_s)]
        taken = without_spikes(taken, self.noise_dbm)
        dropped = set(self.samples[before:]) - set(taken)
        if len(dropped) < len(self.samples):
            self.samples = [sample for sample in self.samples if sample not in dropped]
            self.track = [sample for sample in self.track if sample not in dropped]

    def _require_sending(self) -> None:
        silent_s = self.positioners.clock.now() - self._heard_s
        if silent_s > LONGEST_PAUSE_S + 3 * self.carrier.dwell_s and self._cut_off:
            raise stopped(silent_s, "the scan")

    def _go_listening(self, position: Position) -> None:
        """Until the device is well known, the way between two points is time to listen."""
        positioners, listener = self.positioners, self._receiver.listener
        positioners.set_out(Leg.to(position))
        view = replace(self.carrier.view(), sweep_time_s=max(_LISTEN_SWEEP_S, self.carrier.dwell_s))
        heard: list[Sample] = []
        while (
            not any(track.axis.manual for track in positioners.tracks)
            and listener.observed_s < _LISTEN_S
            and max(track.seconds_left for track in positioners.tracks) > 2 * view.sweep_time_s
            and not self.carrier.rare
        ):
            heard += self._sweep_on_the_move(view)
        heard = [sample for sample in heard if not listener.is_paused(sample.time_s)]
        heard = without_dropouts(heard, self.noise_ceiling_dbm)
        self.track += without_spikes(heard, self.noise_dbm)
        positioners.finish()
        positioners.settle()

    def _seconds_for(self, spacing: tuple[float, float], untimed_s: float) -> float:
        """How soon the faster axis covers its part of `spacing`."""
        pairs = zip(self.positioners.tracks, spacing, strict=True)
        return min((part / track.speed for track, part in pairs if track.timed), default=untimed_s)

    def _sample_here(self) -> Sample:
        sample = self._read_here(None)
        self._standing.add(sample)
        self._keep([sample])
        return sample

    def _read_here(self, expected_dbm: float | None, *, patient: bool = True) -> Sample:
        """A silence is waited on, unless the last level was so weak that this may be a null."""
        listener, view = self._receiver.listener, self.carrier.view()
        wait_s = 1.3 * listener.longest_pause_s * listener.pausing
        if patient and (not self.track or self.track[-1].level_dbm > self.noise_ceiling_dbm + 12):
            wait_s = max(wait_s, _SILENCE_S * (not self.carrier.rare))
        wait_s = wait_s if expected_dbm is None else LONGEST_PAUSE_S
        nearby_dbm = self.track[-1].level_dbm if self.track else -math.inf
        trace = capture_on(self._receiver, self.carrier, view, expected_dbm, wait_s, nearby_dbm)
        sample = Sample(round(self.positioners.clock.now(), 3), *self.position, trace.highest_dbm)
        if trace.highest_dbm < trace.noise_ceiling_dbm + 3 or listener.is_flat(trace):
            self._silences.append(sample)
        self._account_for(trace, [sample])
        self.track.append(sample)
        return sample

    def _sweep_on_the_move(self, view: View) -> list[Sample]:
        positioners, clock = self.positioners, self.positioners.clock
        positioners.advance()
        parts = self._parts_of_a_sweep(view.sweep_time_s)
        points = parts * (view.points - 1) + 1
        view = replace(view, sweep_time_s=parts * view.sweep_time_s, points=points)
        seconds = self._receiver.start(view)
        end_s = clock.now() + seconds
        while (left_s := end_s - clock.now()) > 1e-3:
            poll_s = min(max(self._seconds_for(_POLL_SPACING, 0.05), 0.02), 0.3)
            if all(track.is_steady_for(2 * poll_s) for track in positioners.tracks):
                poll_s *= 2
            clock.sleep(left_s if left_s < 1.3 * poll_s else poll_s)
            positioners.poll()
            positioners.advance()
        fetching_s = clock.now()
        taken = self._receiver.finish(parts)
        # One slow fetch is a retry. An analyzer that is always slow shows within a few sweeps.
        self._dead_s += (min(clock.now() - fetching_s, self._dead_s + 0.3) - self._dead_s) / 3
        if taken is None:
            return []
        self._has_points &= len(taken[0].levels_dbm) >= points
        samples = self._samples_in(*taken)
        self._account_for(taken[0], samples)
        return samples

    def _parts_of_a_sweep(self, part_s: float) -> int:
        """A long sweep is blind less often, if the analyzer has the points to keep its detail."""
        left_s = max(track.seconds_left for track in self.positioners.tracks)
        parts = int(min(self._seconds_for(_SWEEP_SPACING, 0), _LONGEST_SWEEP_S) / part_s)
        return parts if self._has_points and 1 < parts < left_s / part_s else 1

    def _samples_in(self, trace: Trace, started_s: float) -> list[Sample]:
        """The highest point of a stretch that holds a pulse is the level at that point's time."""
        levels_dbm, dwell_s = trace.levels_dbm, self.carrier.dwell_s
        spacing_s = self._seconds_for(_SAMPLE_SPACING, 0.05)
        width = min(len(levels_dbm), math.ceil(max(dwell_s, spacing_s) / trace.step_s))
        stretches = max(1, round(trace.sweep_time_s / spacing_s))
        starts = np.linspace(0, len(levels_dbm) - width, stretches).astype(int)
        samples = []
        for point in sorted({int(i + levels_dbm[i : i + width].argmax()) for i in starts}):
            time_s = started_s + (point + 0.5) * trace.step_s
            table, mast = (_position_at(track, time_s) for track in self.positioners.tracks)
            if table is not None and mast is not None:
                samples.append(Sample(round(time_s, 3), table, mast, float(levels_dbm[point])))
        return samples

    def _account_for(self, trace: Trace, samples: list[Sample]) -> None:
        if trace.highest_dbm > self._highest_dbm:
            self._highest_dbm = trace.highest_dbm
            self.noise_dbm = trace.noise_dbm  # of the range that the strongest sample was read on
        if trace.highest_dbm > trace.noise_ceiling_dbm + 3:
            self._heard_s = self.positioners.clock.now()
            self._cut_off = trace.highest_dbm > trace.noise_ceiling_dbm + 20
        self.noise_ceiling_dbm = max(self.noise_ceiling_dbm, trace.noise_ceiling_dbm)
        self._receiver.make_room_for(trace.highest_dbm + _CLIMB_DB)
        self.references_dbm |= dict.fromkeys(samples, trace.reference_dbm)

    def _keep(self, samples: list[Sample]) -> None:
        self.samples += samples
        self.track += [sample for sample in samples if sample not in self._standing]
        self._emit(Sampled(tuple(samples)))


def _position_at(track: AxisTrack, time_s: float) -> float | None:
    """None when the axis was not watched closely enough around that time."""
    after = bisect_left(track.times_s, time_s)
    if not 0 < after < len(track.times_s):
        return None
    (start_s, end_s), (start, end) = (
        track[after - 1 : after + 1] for track in (track.times_s, track.positions)
    )
    if abs(end - start) > 15:
        return None
    return round(start + (end - start) * (time_s - start_s) / (end_s - start_s), 1)
