"""Sampling the level while the axes move, or between short hops when they are too fast."""

import math

import numpy as np

from threemeter.analysis.readings import Sample
from threemeter.analysis.trace import Trace
from threemeter.sequence.carrier import Carrier
from threemeter.sequence.dropouts import without_dropouts
from threemeter.sequence.events import Emit, Sampled
from threemeter.sequence.receiver import Receiver
from threemeter.sequence.rig import Lane, Rig
from threemeter.sequence.route import Leg, Position
from threemeter.sequence.search import Region

# Each pair is in degrees and cm.
_SAMPLE_SPACING = (3.0, 4.0)
_POLL_SPACING = (4.0, 5.0)
_WIDEST_SPACING = (16.0, 20.0)  # beyond it the axes hop
_HOP = (10.0, 12.0)
_HOP_S = 2.0  # for planning only
_CLIMB_DB = 6.0  # the range goes up when the level comes this near its top


class LevelScanner:
    """The `Scanner` of one polarization."""

    def __init__(self, rig: Rig, receiver: Receiver, carrier: Carrier, emit: Emit) -> None:
        self.carrier = carrier
        self.samples: list[Sample] = []
        self.references_dbm: dict[Sample, float] = {}
        self.noise_dbm = self.noise_ceiling_dbm = -math.inf
        self._rig = rig
        self._receiver = receiver
        self._emit = emit
        self._dead_s = 0.0  # between two sweeps

    @property
    def position(self) -> Position:
        return self._rig.position

    @property
    def speeds(self) -> tuple[float, float]:
        if self._must_hop:
            return _HOP[0] / _HOP_S, _HOP[1] / _HOP_S
        return self._rig.lanes[0].speed, self._rig.lanes[1].speed

    @property
    def position_doubt(self) -> tuple[float, float]:
        """How far from its stated position a sample taken on the move may have been."""
        lag_s = 0.0 if self._must_hop else 0.03 + self._dead_s
        return 0.7 + lag_s * self.speeds[0], 1.0 + lag_s * self.speeds[1]

    def visit(self, position: Position) -> Sample:
        self._rig.move(position)
        self._rig.settle()
        return self._sample_here()

    def travel(self, leg: Leg, *, shuttle: Region | None = None) -> None:
        rig = self._rig
        rig.set_out(leg)
        hopping = self._must_hop
        while not all(lane.done for lane in rig.lanes):
            if hopping:
                self._keep_both_busy(shuttle)
                rig.step(_HOP)
                self._sample_here()
            else:
                self._sweep_on_the_move(shuttle)
        self.samples = without_dropouts(self.samples, self.noise_ceiling_dbm, self.carrier.dwell_s)

    @property
    def _must_hop(self) -> bool:
        return self._seconds_for(_WIDEST_SPACING, math.inf) < self.carrier.dwell_s + self._dead_s

    def _seconds_for(self, spacing: tuple[float, float], untimed_s: float) -> float:
        """How soon the faster axis covers its part of `spacing`."""
        pairs = zip(self._rig.lanes, spacing, strict=True)
        return min((part / lane.speed for lane, part in pairs if lane.timed), default=untimed_s)

    def _sample_here(self) -> Sample:
        trace = self._receiver.capture(self.carrier.view())
        sample = Sample(round(self._rig.clock.now(), 3), *self.position, trace.highest_dbm)
        self._keep(trace, [sample])
        return sample

    def _sweep_on_the_move(self, shuttle: Region | None) -> None:
        rig, clock = self._rig, self._rig.clock
        self._advance(shuttle)
        seconds = self._receiver.start(self.carrier.view(dwells=2))
        end_s = clock.now() + seconds
        while (left_s := end_s - clock.now()) > 1e-3:
            poll_s = min(max(self._seconds_for(_POLL_SPACING, 0.05), 0.02), 0.3)
            clock.sleep(left_s if left_s < 1.3 * poll_s else poll_s)
            rig.poll()
            self._advance(shuttle)
        fetching_s = clock.now()
        taken = self._receiver.finish()
        # One slow fetch is a retry. An analyzer that is always slow shows within a few sweeps.
        self._dead_s += (min(clock.now() - fetching_s, self._dead_s + 0.3) - self._dead_s) / 3
        if taken is not None:
            self._keep(taken[0], self._samples_in(*taken))

    def _advance(self, shuttle: Region | None) -> None:
        self._keep_both_busy(shuttle)
        for lane in self._rig.lanes:
            lane.advance()

    def _keep_both_busy(self, region: Region | None) -> None:
        if region is None:
            return
        lanes, speeds = self._rig.lanes, self.speeds
        for own, other, limits in ((0, 1, region.azimuth_deg), (1, 0, region.height_cm)):
            spare_s = lanes[other].distance_left / speeds[other] - 0.5
            lane = lanes[own]
            far = max(limits, key=lambda limit: abs(limit - lane.position)) - lane.position
            if lane.done and spare_s > 1 and abs(far) > 5:
                reach = min(abs(far), spare_s * speeds[own])
                lane.stops.append(round(lane.position + math.copysign(reach, far)))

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
            table, mast = (_position_at(lane, time_s) for lane in self._rig.lanes)
            if table is not None and mast is not None:
                samples.append(Sample(round(time_s, 3), table, mast, float(levels_dbm[point])))
        return samples

    def _keep(self, trace: Trace, samples: list[Sample]) -> None:
        if not self.samples or trace.highest_dbm > max(s.level_dbm for s in self.samples):
            self.noise_dbm = trace.noise_dbm  # of the range that the strongest sample was read on
        self.noise_ceiling_dbm = max(self.noise_ceiling_dbm, trace.noise_ceiling_dbm)
        self._receiver.make_room_for(trace.highest_dbm + _CLIMB_DB)
        self.samples += samples
        self.references_dbm |= dict.fromkeys(samples, trace.reference_dbm)
        self._emit(Sampled(tuple(samples)))


def _position_at(lane: Lane, time_s: float) -> float | None:
    """None when the axis was not watched closely enough around that time."""
    after = int(np.searchsorted(lane.times_s, time_s))
    if not 0 < after < len(lane.times_s):
        return None
    (start_s, end_s), (start, end) = (
        track[after - 1 : after + 1] for track in (lane.times_s, lane.positions)
    )
    if abs(end - start) > 15:
        return None
    return round(start + (end - start) * (time_s - start_s) / (end_s - start_s), 1)
