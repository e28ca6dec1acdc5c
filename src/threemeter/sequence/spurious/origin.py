"""Telling the device's emissions from ambient signals and from the receiver's own harmonics."""

from dataclasses import replace

import numpy as np

from threemeter.analysis import prescan
from threemeter.analysis.measurement import POLARIZATIONS
from threemeter.analysis.readings import Held, SignalRead
from threemeter.analysis.spurious import share_between_pulses
from threemeter.sequence import watch as standing
from threemeter.sequence.axes import UPRIGHT_OVER_NOISE_DB
from threemeter.sequence.session import Session
from threemeter.sequence.spurious.follower import Follower
from threemeter.sequence.spurious.prescan import Prescan, Signal, wide_views

DEVICE_OFF = "Switch the device off, for a sweep of what else is on the air."
DEVICE_ON = "Switch the device on, and keep it transmitting."
_AMBIENT_SWEEPS = 8
#: No analyzer, and no preamplifier, makes harmonics as strong as its carrier below these levels.
_ANALYZER_INTERCEPT_DBM, _PREAMP_INTERCEPT_DBM = -15.0, 5.0
_MATTERS_DB = 10.0
#: Noise flattens the pattern of a signal that stands less than this above it.
_FLATTENED_DB = 8.0
#: An ambient signal's polarizations are this alike. An upright antenna on the table is the same all
#: round too, but far weaker in one. A signal between the two is kept, and marked as doubtful.
_ALIKE_DB = UPRIGHT_OVER_NOISE_DB - 1
_OFF_S, _LONGEST_OFF_S = 3.0, 60.0
#: A signal with no null this deep may have an ambient one under it.
_PEDESTAL_DB = 9.0


def hold_ambient(session: Session, ranges_mhz: list[tuple[float, float]]) -> tuple[Held, ...]:
    """Wide sweeps in both polarizations, for which the device is off."""
    found = []
    for polarization in reversed(POLARIZATIONS):
        session.positioners.polarize(polarization)
        for view in wide_views(ranges_mhz):
            traces = [session.receiver.capture(view) for _ in range(_AMBIENT_SWEEPS)]
            levels_dbm = np.max([trace.levels_dbm for trace in traces], axis=0)
            found.append(Held(polarization, replace(traces[-1], levels_dbm=levels_dbm)))
    return tuple(found)


class Attribution:
    """`ambient` was swept with the device off, if the plan asks for that."""

    def __init__(
        self, session: Session, follower: Follower, scan: Prescan, ambient: tuple[Held, ...]
    ) -> None:
        self._session, self._follower, self._scan, self._ambient = session, follower, scan, ambient

    def is_ambient(self, signal: Signal) -> bool:
        looks = signal.watch.looks
        if not (flat := prescan.flat_in(looks)):
            return False
        if signal.harmonic and signal.watch.best.over_db < _FLATTENED_DB:
            return False
        if self._ambient:
            heard = [look.heard for look in looks if look.polarization in flat]
            comes_and_goes = np.mean(heard) < 0.5 and not signal.harmonic
            return self._is_on_the_air(signal, 12.0) or bool(comes_and_goes)
        if len(flat) < len(POLARIZATIONS) or self._session.method.omnidirectional:
            return False
        tops_dbm = [max(x.level_dbm for x in looks if x.polarization == side) for side in flat]
        return bool(np.ptp(tops_dbm) < _ALIKE_DB)

    def is_doubtful(self, signal: Signal, read: SignalRead, on_share: float) -> bool:
        """Whether an ambient signal may be all of this reading, or a good part."""
        if signal.sideband_db is not None or read.peak is None:
            return False
        if signal.harmonic and on_share < 0.8 and read.average:
            between = share_between_pulses(read.average, read.peak.highest_dbm)
            if between < 0.7:  # it is keyed, and nothing should be there
                return between > 0.08
        if self._ambient and not self._is_on_the_air(signal, 20.0):
            return False
        if self._is_on_the_air(signal, 6.0):
            return True
        if self._session.method.omnidirectional:
            return False
        looks = signal.watch.looks
        is_own = signal.harmonic or prescan.follows(looks)
        return not is_own or prescan.has_pedestal(looks, _PEDESTAL_DB)

    def may_be_product(
        self, signal: Signal, intercept_dbm: float = _ANALYZER_INTERCEPT_DBM
    ) -> bool:
        """Whether the carrier is strong enough, at the analyzer, to make this harmonic there."""
        order, drive_dbm = signal.harmonic, self._scan.carrier.watch.best.level_dbm
        if order is None:
            return False
        return signal.watch.best.level_dbm < drive_dbm + (order - 1) * (drive_dbm - intercept_dbm)

    def is_product(self, signal: Signal) -> bool:
        looks, carrier = signal.watch.looks, self._scan.carrier.watch.looks
        order = signal.harmonic or 0
        return self.may_be_product(signal) and prescan.is_receiver_product(looks, carrier, order)

    def may_hold_product(self, signal: Signal, level_dbm: float) -> bool:
        """Whether the preamplifier's harmonic may add to the reading where the axes stand now."""
        order, carrier = signal.harmonic, self._scan.carrier.watch
        if not (order and self.may_be_product(signal, _PREAMP_INTERCEPT_DBM)):
            return False
        most_db = prescan.most_product_db(signal.watch.looks, carrier.looks, order)
        return most_db + order * self._follower.look(carrier).level_dbm > level_dbm - _MATTERS_DB

    def with_device_off(self, found: dict[Signal, SignalRead]) -> dict[Signal, SignalRead]:
        """Each of these readings again, with the device off. What stays is ambient.

        One that has been coming and going is given the time to come again.
        """
        session, told = self._session, {}
        session.instruct(DEVICE_OFF)
        for signal, read in found.items():
            # What is ambient does not follow the turntable.
            self._follower.go(read.polarization, (session.positioners.position[0], read.height_cm))
            view, looks = replace(signal.watch.view, sweep_time_s=_OFF_S), signal.watch.looks
            away_s = 0.0 if prescan.follows(looks) else prescan.longest_absence_s(looks)
            for trace, waited_s in standing.sweeps(session.receiver, view):
                is_heard = trace.highest_dbm > max(trace.noise_ceiling_dbm + 2, read.level_dbm - 20)
                if is_heard or waited_s > min(1.5 * away_s, _LONGEST_OFF_S):
                    break
            if not is_heard and 1.2 * away_s < _LONGEST_OFF_S:
                told[signal] = replace(read, doubtful=None)
            elif trace.highest_dbm > read.level_dbm - 2:
                told[signal] = replace(read, outcome="ambient", doubtful=None)
        session.instruct(DEVICE_ON)
        return told

    def _is_on_the_air(self, signal: Signal, within_db: float) -> bool:
        for trace in (held.trace for held in self._ambient):
            points = prescan.suspects(trace)
            apart_hz = abs(trace.frequencies_hz[points] - signal.frequency_hz)
            is_there = apart_hz < 1.6 * trace.span_hz / len(trace.levels_dbm)
            if (trace.levels_dbm[points[is_there]] > signal.watch.best.level_dbm - within_db).any():
                return True
        return False
