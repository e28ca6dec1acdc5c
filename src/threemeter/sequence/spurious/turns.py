"""The way that the axes take during a prescan, and the proof that the device sent meanwhile."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from threemeter.analysis import prescan
from threemeter.analysis.measurement import POLARIZATIONS, Polarization
from threemeter.analysis.prescan import Look
from threemeter.analysis.trace import Trace
from threemeter.sequence import watch as standing
from threemeter.sequence.carrier import RARE_S
from threemeter.sequence.session import Session
from threemeter.sequence.spurious.follower import Follower, Watch
from threemeter.sequence.spurious.keying import Keying
from threemeter.sequence.spurious.prescan import Prescan, Signal
from threemeter.sequence.spurious.witness import earliest_levels, witnesses

_TOP_CM = 400
#: Over a reflecting floor: one level turn, and one in which the mast weaves through the fringes.
_WEAVING = {
    "horizontal": [(100,), (130, 250, 130, _TOP_CM)],
    "vertical": [(_TOP_CM, 130, 250, 130), (110,)],
}
#: For a mast too slow for that. Each frequency up to 1 GHz is near a maximum at one of these.
_LEVEL_CM = {"horizontal": (100, 145, 220), "vertical": (190, 140, 100)}
_WEAVE_CM = 360
#: Over absorber, from the device's own height. Emissions that point upwards get the second two.
_RISES_CM, _HIGH_RISES_CM = (-30, 25), (110, 190)
_DIAGONAL_DEG = 150
_UNSEEN_DEG = 15.0
_UNHEARD_DEG = 45.0
_NOTHING_HEARD = "Nothing of the device was heard on this path. See that it is transmitting."


@dataclass(eq=False)
class Turn:
    """One way of the table from end to end, while the mast goes through these heights."""

    polarization: Polarization
    heights_cm: tuple[float, ...]
    #: The watches that were taken all the way round.
    watches: list[Watch] = field(default_factory=list)


class Turns:
    def __init__(self, session: Session, follower: Follower, scan: Prescan, keying: Keying) -> None:
        self._session, self._positioners = session, session.positioners
        self._follower, self._scan, self._keying = follower, scan, keying
        self._made: list[Turn] = []

    def over_a_floor(self, begin: Callable[[Polarization], None]) -> None:
        table, mast = self._positioners.tracks
        weaves = _WEAVE_CM / mast.speed < 1.5 * 360 / table.speed
        if not weaves or any(self._positioners.by_hand) or self._keying.dwell_s > 0.3:
            self._level_turns(begin, _LEVEL_CM)
            return
        for polarization in POLARIZATIONS:
            begin(polarization)
            for heights_cm in _WEAVING[polarization]:
                self._new_turn(polarization, heights_cm)
        self._repeat_unheard()

    def over_absorber(self, begin: Callable[[Polarization], None], table_cm: float) -> None:
        heights_cm = [table_cm + rise_cm for rise_cm in _RISES_CM]
        self._level_turns(begin, {"horizontal": heights_cm, "vertical": heights_cm[::-1]})
        for rise_cm in _HIGH_RISES_CM:
            looks = (s.watch.looks for s in self._scan.signals if prescan.follows(s.watch.looks))
            if any(prescan.is_strong_above(one, table_cm + rise_cm) for one in looks):
                for polarization in sorted(POLARIZATIONS, key=self._follower.polarization.__ne__):
                    self._new_turn(polarization, (table_cm + rise_cm,))

    def catch_up(self, signals: Sequence[Signal]) -> None:
        """Take signals that were found late through the turns that they missed."""
        for turn in sorted(self._made, key=lambda t: t.polarization != self._follower.polarization):
            if missing := [one.watch for one in signals if one.watch not in turn.watches]:
                self._go_round(turn, missing)

    def await_device(self, signal: Signal, last: Look) -> Trace:
        """Stand where it was last heard. Raises if it does not come back for more than a burst."""
        self._follower.go(last.polarization, (last.azimuth_deg, last.height_cm))
        self._positioners.settle()
        if signal is self._scan.leak:
            self._scan.retune_leak()
        view = replace(signal.watch.view, sweep_time_s=self._keying.standing_s)
        silent_s = -math.inf
        for trace, waited_s in standing.sweeps(self._session.receiver, view):
            if trace.highest_dbm < max(last.level_dbm - 12, trace.noise_ceiling_dbm + 2):
                if (silent_s := waited_s) > standing.LONGEST_PAUSE_S:
                    raise standing.stopped(waited_s, "the scan for spurious emissions")
            elif waited_s - trace.sweep_time_s > silent_s + RARE_S:
                break
        return trace

    def _level_turns(
        self, begin: Callable[[Polarization], None], heights_cm: Mapping[str, Sequence[float]]
    ) -> None:
        """The mast runs to the top in one polarization, and comes down in the other."""
        follower, positioners = self._follower, self._positioners
        for polarization in POLARIZATIONS:
            begin(polarization)
            follower.go(polarization, positioners.position)
            reachable_cm = list(dict.fromkeys(self._reachable(heights_cm[polarization])))
            if polarization != POLARIZATIONS[0]:
                follower.travel([(self._ends_deg()[0], reachable_cm[0])], self._scan.watches)
            for height_cm in reachable_cm:
                self._new_turn(polarization, (height_cm,))
            if polarization == POLARIZATIONS[0] and positioners.region.height_cm[1] > height_cm:
                near_deg, far_deg = self._ends_deg()
                way_deg = 0 if positioners.by_hand[0] else _DIAGONAL_DEG
                inward_deg = near_deg + math.copysign(way_deg, far_deg - near_deg)
                top = positioners.region.nearest((inward_deg, _TOP_CM))
                follower.travel([top], self._scan.watches)
        self._repeat_unheard()

    def _repeat_unheard(self) -> None:
        """A pause where the table reverses hides the same angles in both turns.

        On a path that hears little of the device, only another turn can tell that from a null.
        """
        if self._scan.leak is None:
            return
        if not earliest_levels(witnesses(self._scan)):
            self._session.instruct(_NOTHING_HEARD)
        for polarization in sorted(POLARIZATIONS, key=self._follower.polarization.__ne__):
            if not (unheard_deg := self._unheard_deg(polarization)):
                continue
            if levels := earliest_levels(witnesses(self._scan)):
                self.await_device(*levels[0])
            for turn in (turn for turn in self._made if turn.polarization == polarization):
                self._go_round(turn, self._scan.watches)
                if self._unheard_deg(polarization) > unheard_deg - _UNHEARD_DEG / 2:
                    break

    def _unheard_deg(self, polarization: Polarization) -> float:
        """The wide stretches, at the ends of the table's turn, in which no witness was heard."""
        heard_deg = [
            look.azimuth_deg
            for signal in witnesses(self._scan)
            for look in signal.watch.looks
            if look.heard and look.polarization == polarization
        ]
        low, high = self._positioners.region.azimuth_deg
        ends_deg = min(heard_deg, default=high) - low, high - max(heard_deg, default=low)
        return sum(deg for deg in ends_deg if deg > _UNHEARD_DEG)

    def _new_turn(self, polarization: Polarization, heights_cm: tuple[float, ...]) -> None:
        scan, turn = self._scan, Turn(polarization, heights_cm)
        self._made.append(turn)
        self._go_round(turn, scan.watches)
        scan.thin_out()

    def _go_round(self, turn: Turn, watches: list[Watch]) -> None:
        """Once more if the device may have paused on the way. One that stopped is waited for."""
        follower = self._follower
        follower.go(turn.polarization, self._positioners.position)
        heights_cm, mast_cm = self._reachable(turn.heights_cm), self._positioners.position[1]
        if abs(heights_cm[-1] - mast_cm) < abs(heights_cm[0] - mast_cm):
            heights_cm.reverse()
        follower.go(turn.polarization, (self._ends_deg()[0], heights_cm[0]))
        for watch in watches:  # the first look also reads the noise, so the second times it
            while len(watch.looks) < 2:
                follower.look(watch)
        turn.watches += watches
        unseen_deg = self._keying.longest_pause_s * self._positioners.tracks[0].speed
        for group in (groups := follower.passes(watches)):
            for _ in range(2):
                began_s = self._positioners.clock.now()
                follower.travel(self._way(heights_cm), watches if len(groups) == 1 else group)
                heights_cm.reverse()
                if not self._was_silent(began_s) and unseen_deg < _UNSEEN_DEG:
                    break
                follower.go(turn.polarization, (self._ends_deg()[0], heights_cm[0]))

    def _was_silent(self, since_s: float) -> bool:
        keyed, least_s = self._scan.keyed, max(1.5, 1.2 * self._keying.longest_pause_s)
        silence = prescan.silence([signal.watch.looks for signal in keyed], since_s, least_s)
        if silence is not None and silence.lasts:
            self.await_device(keyed[silence.witness], silence.last)
        return silence is not None

    def _way(self, heights_cm: list[float]) -> list[tuple[float, float]]:
        """To the table's far end, from the first of these heights through the others."""
        climbed_cm = np.cumsum(np.abs(np.diff(heights_cm)))
        (near_deg, far_deg), shares = self._ends_deg(), [1.0]
        if len(heights_cm) > 1 and climbed_cm[-1]:
            shares = (climbed_cm / climbed_cm[-1]).tolist()
        azimuths_deg = [near_deg + share * (far_deg - near_deg) for share in shares]
        return list(zip(azimuths_deg, heights_cm[-len(shares) :], strict=True))

    def _reachable(self, heights_cm: Sequence[float]) -> list[float]:
        return [self._positioners.region.nearest((0, height))[1] for height in heights_cm]

    def _ends_deg(self) -> list[float]:
        """Of the table's turn, the nearer first."""
        azimuth_deg = self._positioners.position[0]
        return sorted(self._positioners.region.azimuth_deg, key=lambda end: abs(end - azimuth_deg))
