"""Following many frequencies, and sweeping the whole range, in the same travel of the axes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from threemeter.analysis.measurement import Polarization
from threemeter.analysis.prescan import Look
from threemeter.analysis.spurious import standard_rbw_hz
from threemeter.analysis.trace import Trace
from threemeter.sequence.positioners import Leg, Position
from threemeter.sequence.receiver import View
from threemeter.sequence.session import Session

#: Degrees and cm, where the analyzer cannot keep up with the axes or the operator moves them.
_HOP, _HOP_BY_HAND = (12.0, 15.0), (30.0, 25.0)
_CUT_HOP, _CUT_HOP_BY_HAND = (5.0, 8.0), (10.0, 20.0)
_DEG_PER_CM = 0.8
#: The watches of one pass may ask for this many times what the analyzer can do.
#: The wide sweeps, which ask most often, then get less than their share.
_FULL_LOAD = 2.0
_MOST_PASSES = 3
_LONGEST_LOOK_DEG = 6.0
_POLL_S = 0.4
_CUT_SWEEP_S, _CUT_SLOT_S = 0.7, 0.1
_HEADROOM_DB = 3.0


@dataclass(eq=False)
class Watch:
    """One view that is taken again every `spacing_deg` of travel."""

    view: View
    spacing_deg: float
    #: Gets each trace, with the look at its highest point.
    taken: Callable[[Trace, Look], None] | None = None
    looks: list[Look] = field(default_factory=list)
    due_s: float = 0.0
    cost_s: float = 0.0

    @property
    def best(self) -> Look:
        return max(self.looks, key=lambda look: look.level_dbm)


def lobe_deg(frequency_hz: float) -> float:
    """Half the width of a hand-held device's narrowest lobes: some 10° at 4 GHz."""
    return min(max(45e9 / frequency_hz, 7.0), 22.0)


def watch_on(frequency_hz: float, dwell_s: float) -> Watch:
    rbw_hz = standard_rbw_hz(frequency_hz)
    view = View(center_hz=frequency_hz, rbw_hz=rbw_hz, sweep_time_s=dwell_s, points=201)
    return Watch(view, lobe_deg(frequency_hz))


def narrower(view: View) -> View:
    """With the next narrower bandwidth that every analyzer has."""
    steps_hz = (hz for hz in (300e3, 100e3) if hz < view.rbw_hz)
    return replace(view, rbw_hz=next(steps_hz, 30e3))


class Follower:
    def __init__(self, session: Session) -> None:
        self._positioners, self._receiver = session.positioners, session.receiver
        self._lags_s = session.readout.belief()[0][:2]
        self._polled_s = -math.inf
        self._unplaced: list[tuple[Watch, int]] = []
        self.leg = 0
        self.polarization: Polarization = self._positioners.mast.polarization() or "horizontal"
        #: Set by a watch that needs the axes to stand. The travel goes on afterwards.
        self.errands: list[Callable[[], object]] = []

    def go(self, polarization: Polarization, position: Position) -> None:
        positioners, self.polarization = self._positioners, polarization
        self._place_looks()
        if any(positioners.by_hand):
            positioners.polarize(polarization)
        positioners.set_out(positioners.polarize_on_the_way(polarization, Leg.to(position)))
        positioners.advance()
        while max(track.seconds_left for track in positioners.tracks) > _POLL_S:
            if not any(positioners.by_hand):
                positioners.clock.sleep(_POLL_S)
            self._poll()
        positioners.finish()

    def passes(self, watches: Sequence[Watch]) -> list[list[Watch]]:
        """These watches, shared out among as many turns as the analyzer needs for them."""
        count = math.ceil(self._load(watches) / _FULL_LOAD)
        if self._must_hop(watches) or not 1 < count <= _MOST_PASSES:
            return [list(watches)]
        groups: list[list[Watch]] = [[] for _ in range(count)]
        for watch in sorted(watches, key=lambda one: -self._load([one])):
            min(groups, key=self._load).append(watch)
        return list(filter(None, groups))

    def travel(self, way: Sequence[Position], watches: Sequence[Watch]) -> None:
        """Go through these positions, taking each watch when it is due. `watches` may grow."""
        self.leg += 1
        if self._must_hop(watches) or self._load(watches) > _MOST_PASSES * _FULL_LOAD:
            lobes_deg = (2 * lobe_deg(watch.view.center_hz) for watch in watches)
            by_hand_deg = min(_HOP_BY_HAND[0], *lobes_deg)
            for target in way:
                self._hop(target, watches, (_HOP, (by_hand_deg, _HOP_BY_HAND[1])))
        else:
            self._run(way, watches)
        self._place_looks()

    def cut(self, target: Position, view: View) -> list[Look]:
        """One frequency, with no break, on the way there. The view lasts for one dwell."""
        positioners, watch = self._positioners, Watch(view, _CUT_HOP[0])
        self.leg += 1
        if self._must_hop([watch]):
            self._hop(target, [watch], (_CUT_HOP, _CUT_HOP_BY_HAND))
        else:
            slots = max(int(_CUT_SWEEP_S / max(view.sweep_time_s, _CUT_SLOT_S)), 1)
            watch.view = replace(view, sweep_time_s=_CUT_SWEEP_S)
            positioners.set_out(Leg.to(target))
            positioners.advance()
            while not (watch.looks and positioners.done):
                self.look(watch, slots)
        self._place_looks()
        return watch.looks

    def look(self, watch: Watch, slots: int = 1) -> Look:
        """One sweep, which gives a look for each slot. Returns the last."""
        positioners, receiver, view = self._positioners, self._receiver, watch.view
        began_s = positioners.clock.now()
        if view.span_hz:  # so that the sweeps cannot keep step with the device's frames
            view = replace(view, sweep_time_s=view.sweep_time_s * (1 + len(watch.looks) % 7 / 53))
        trace = receiver.capture(view)
        receiver.make_room_for(trace.highest_dbm + _HEADROOM_DB)
        cost_s = positioners.clock.now() - began_s
        watch.cost_s = min(cost_s, watch.cost_s * 1.2) if watch.cost_s else cost_s
        if positioners.clock.now() > self._polled_s + _POLL_S:
            self._poll()
        for slot, levels_dbm in enumerate(np.array_split(trace.levels_dbm, slots)):
            time_s = receiver.started_s + (slot + 0.5) * trace.sweep_time_s / slots
            level_dbm = float(levels_dbm.max())
            over_db = level_dbm - trace.noise_ceiling_dbm
            place = (*positioners.position, self.polarization, self.leg)
            self._unplaced.append((watch, len(watch.looks)))
            watch.looks.append(look := Look(time_s, *place, level_dbm, over_db))
        if watch.taken is not None:
            watch.taken(trace, look)
        return look

    def _run(self, way: Sequence[Position], watches: Sequence[Watch]) -> None:
        positioners, clock = self._positioners, self._positioners.clock
        speed_deg_s, end_deg = self._speed_deg_s(way[-1]), way[-1][0]

        def set_out() -> None:
            left_deg = abs(end_deg - positioners.position[0])
            ahead = [cm for deg, cm in way[:-1] if abs(end_deg - deg) < left_deg]
            positioners.set_out(Leg((end_deg,), (*ahead, way[-1][1])))
            positioners.advance()

        for watch in watches:
            watch.due_s = clock.now()
        set_out()
        while not positioners.done:
            due = min(watches, key=lambda watch: watch.due_s)
            if (wait_s := due.due_s - clock.now()) > 0:
                clock.sleep(min(wait_s, _POLL_S) + 1e-3)
                if wait_s > _POLL_S:
                    self._poll()
                continue
            due.due_s = clock.now() + due.spacing_deg / speed_deg_s
            self.look(due)
            if self.errands:
                positioners.halt()
                self._do_errands()
                set_out()
            speed_deg_s = self._speed_deg_s(way[-1]) or speed_deg_s

    def _hop(
        self, target: Position, watches: Sequence[Watch], steps: tuple[Position, Position]
    ) -> None:
        """`steps` are for axes with motors, and for those that the operator moves."""
        positioners, start = self._positioners, self._positioners.position
        ways = [goal - at for goal, at in zip(target, start, strict=True)]
        step = [steps[by_hand][axis] for axis, by_hand in enumerate(positioners.by_hand)]
        hops = max(math.ceil(max(abs(ways[0]) / step[0], abs(ways[1]) / step[1]) - 0.2), 1)
        for share in np.linspace(0, 1, hops + 1).tolist():
            if share:
                stop = round(start[0] + share * ways[0]), round(start[1] + share * ways[1])
                self.go(self.polarization, stop)
                positioners.poll()
            for watch in watches:
                for _ in range(math.ceil(_HOP[0] / watch.spacing_deg) if watch.taken else 1):
                    self.look(watch)
                self._do_errands()
            positioners.poll()

    def _do_errands(self) -> None:
        while self.errands:
            self.errands.pop(0)()

    def _poll(self) -> None:
        self._positioners.poll()
        self._positioners.advance()
        self._polled_s = self._positioners.clock.now()

    def _place_looks(self) -> None:
        """A look's place is known once the readouts, which come late, have passed its time."""
        if not self._unplaced:
            return
        self._positioners.poll()
        times_s = np.array([watch.looks[index].time_s for watch, index in self._unplaced])
        places = [
            track.readings_at(times_s + lag_s).round(1).tolist()
            for track, lag_s in zip(self._positioners.tracks, self._lags_s, strict=True)
        ]
        for (watch, index), deg, cm in zip(self._unplaced, *places, strict=True):
            watch.looks[index] = watch.looks[index]._replace(azimuth_deg=deg, height_cm=cm)
        self._unplaced.clear()

    def _speed_deg_s(self, target: Position) -> float:
        table, mast = self._positioners.tracks
        return table.speed if abs(target[0] - table.position) > 1 else _DEG_PER_CM * mast.speed

    def _load(self, watches: Sequence[Watch]) -> float:
        """The share of the analyzer's time that they want during a turn."""
        return self._positioners.tracks[0].speed * sum(w.cost_s / w.spacing_deg for w in watches)

    def _must_hop(self, watches: Sequence[Watch]) -> bool:
        dwell_s = max((w.view.sweep_time_s for w in watches if not w.view.span_hz), default=0.0)
        is_smeared = dwell_s * self._positioners.tracks[0].speed > _LONGEST_LOOK_DEG
        return is_smeared or any(self._positioners.by_hand)
