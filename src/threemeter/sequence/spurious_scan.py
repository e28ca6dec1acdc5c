"""Following many frequencies, and sweeping the whole range, in the same travel of the axes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from threemeter.analysis.measurement import Polarization
from threemeter.analysis.prescan import Look
from threemeter.analysis.spurious import standard_rbw_hz
from threemeter.analysis.trace import Trace
from threemeter.sequence.positioners import Leg, Position, Positioners
from threemeter.sequence.receiver import Receiver, View

_HOP = (12.0, 15.0)  # degrees and cm, when the analyzer cannot keep up with the axes
_SHORT_HOP = (7.0, 9.0)
_HOP_BY_HAND = (30.0, 25.0)
_DEG_PER_CM = 0.8
_OVERLOADED = 1.7  # times what the analyzer can do; beyond it the axes hop
_IDLE_S = 0.15
_HEADROOM_DB = 3.0


@dataclass(eq=False)
class Watch:
    """One view that is taken again every `spacing_deg` of travel."""

    view: View
    spacing_deg: float
    #: Gets each trace, with the look at its highest point.
    taken: Callable[[Trace, Look], None] | None = None
    looks: list[Look] = field(default_factory=list)
    due_deg: float = 0.0
    cost_s: float = 0.0

    @property
    def best(self) -> Look:
        return max(self.looks, key=lambda look: look.level_dbm)


def watch_on(frequency_hz: float, dwell_s: float) -> Watch:
    """Lobes narrow with frequency: those of a hand-held device are some 20° wide at 4 GHz."""
    view = View(
        center_hz=frequency_hz,
        rbw_hz=standard_rbw_hz(frequency_hz),
        sweep_time_s=dwell_s,
        points=201,
    )
    return Watch(view, min(max(45e9 / frequency_hz, 7.0), 22.0))


class Follower:
    def __init__(self, positioners: Positioners, receiver: Receiver) -> None:
        self._positioners = positioners
        self._receiver = receiver
        self.leg = 0
        self.polarization: Polarization = positioners.mast.polarization() or "horizontal"
        #: Set by a watch that needs the axes to stand. The travel goes on afterwards.
        self.errands: list[Callable[[], None]] = []

    def go(self, polarization: Polarization, position: Position) -> None:
        self._positioners.polarize(polarization)
        self.polarization = polarization
        self._positioners.move(position)

    def travel(self, target: Position, watches: Sequence[Watch]) -> None:
        """Go there, taking each watch whenever it is due. An errand may add to `watches`."""
        positioners, travelled_deg = self._positioners, 0.0
        self.leg += 1
        for watch in watches:
            watch.due_deg = 0.0
        bound_for = None
        while True:
            due = min(watches, key=lambda watch: watch.due_deg)
            before = positioners.position
            if due.due_deg <= travelled_deg:
                self.look(due)
                lag_deg = due.spacing_deg if bound_for == target else _HOP[0]
                due.due_deg = max(due.due_deg, travelled_deg - lag_deg) + due.spacing_deg
            elif not all(track.done for track in positioners.tracks):
                positioners.clock.sleep(min(_IDLE_S, (due.due_deg - travelled_deg) / 12 + 0.02))
                positioners.poll()
            elif bound_for == target:
                return
            else:
                positioners.set_out(Leg.to(bound_for := self._next_stop(target, watches)))
                for track in positioners.tracks:
                    track.advance()
            if self.errands:
                positioners.halt()
                bound_for = None
                while self.errands:
                    self.errands.pop(0)()
            after = positioners.position
            travelled_deg += max(abs(after[0] - before[0]), _DEG_PER_CM * abs(after[1] - before[1]))

    def look(self, watch: Watch) -> Look:
        positioners, receiver = self._positioners, self._receiver
        began_s = positioners.clock.now()
        view = watch.view
        if view.span_hz:  # so that the sweeps cannot keep step with the device's frames
            view = replace(view, sweep_time_s=view.sweep_time_s * (1 + len(watch.looks) % 7 / 53))
        trace = receiver.capture(view)
        receiver.make_room_for(trace.highest_dbm + _HEADROOM_DB)
        positioners.poll()
        cost_s = positioners.clock.now() - began_s
        watch.cost_s = min(cost_s, watch.cost_s * 1.2) if watch.cost_s else cost_s
        time_s = receiver.started_s + (int(trace.levels_dbm.argmax()) + 0.5) * trace.step_s
        azimuth_deg, height_cm = (
            round(float(np.interp(time_s, track.times_s[-3:], track.positions[-3:])), 1)
            for track in positioners.tracks
        )
        over_db = trace.highest_dbm - trace.noise_ceiling_dbm
        look = Look(
            time_s, azimuth_deg, height_cm, self.polarization, self.leg, trace.highest_dbm, over_db
        )
        watch.looks.append(look)
        if watch.taken is not None:
            watch.taken(trace, look)
        return look

    def _next_stop(self, target: Position, watches: Sequence[Watch]) -> Position:
        """The target itself, or one hop towards it."""
        tracks, here = self._positioners.tracks, self._positioners.position
        ways = [goal - start for goal, start in zip(target, here, strict=True)]
        moving = [abs(way) > 1 for way in ways]
        speed_deg_s = max(tracks[0].speed * moving[0], _DEG_PER_CM * tracks[1].speed * moving[1])
        if any(track.axis.manual and moves for track, moves in zip(tracks, moving, strict=True)):
            hop = _HOP_BY_HAND
        elif speed_deg_s * sum(watch.cost_s / watch.spacing_deg for watch in watches) < _OVERLOADED:
            return target
        else:
            hop = _HOP if len(watches) > 1 else _SHORT_HOP
        hops = math.ceil(max(abs(ways[0]) / hop[0], abs(ways[1]) / hop[1]) - 0.2)
        if hops <= 1:
            return target
        return round(here[0] + ways[0] / hops), round(here[1] + ways[1] / hops)
