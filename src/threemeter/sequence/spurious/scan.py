"""One spurious task from its prescan to its end check: what is maximised, and in which order."""

import math
from collections.abc import Iterator
from dataclasses import replace

from threemeter.analysis import checks, prescan
from threemeter.analysis.envelope import scatter_db
from threemeter.analysis.measurement import POLARIZATIONS, Polarization
from threemeter.analysis.paths import MICROWAVE_MHZ, Range, ReceivePath
from threemeter.analysis.prescan import Look
from threemeter.analysis.readings import (
    Held,
    Outcome,
    PathProof,
    PeakRead,
    SignalRead,
    SpuriousRead,
)
from threemeter.analysis.trace import Trace
from threemeter.errors import SignalError
from threemeter.sequence.session import Eut, Session
from threemeter.sequence.spurious import witness
from threemeter.sequence.spurious.climb import climb
from threemeter.sequence.spurious.final import FinalReader, as_seen
from threemeter.sequence.spurious.follower import Follower, lobe_deg
from threemeter.sequence.spurious.keying import Keying
from threemeter.sequence.spurious.margins import Margins
from threemeter.sequence.spurious.origin import Attribution
from threemeter.sequence.spurious.prescan import SLOW_DWELL_S, Prescan, Signal
from threemeter.sequence.spurious.sending import FADED_DB
from threemeter.sequence.spurious.turns import Turns
from threemeter.sequence.watch import LONGEST_PAUSE_S

_KEPT_WITHIN_DB = 23.0  # 20 dB, and what maximising may add
_HIGHEST_KEPT = 6
_WEAKER_DB = 4.0
#: An emission this near to failing gets a wider search.
_CRITICAL_DB = 3.0
#: Nearer to the noise than this, a cut cannot place the maximum better than the prescan did.
_WORTH_A_CUT_DB = 11.0
_MOST_LOBES = 3
#: From here up a floor makes two maxima between these heights. A weaving turn may meet only one.
_FRINGED_HZ, _FRINGES_CM = 380e6, (110.0, 260.0)
#: A reflecting floor adds up to 6 dB. The rest is for the site, and for lobes between two turns.
_ACROSS_PATHS_DB = 9.0
_LOW_CM = 180.0


class SpuriousTest:
    """`ambient` is this task's own sweep with the device off, if it has one.

    `next_mhz` are the ranges of the paths that will be held against this one.
    """

    def __init__(
        self,
        session: Session,
        eut: Eut,
        path: ReceivePath,
        orientation: str,
        keying: Keying,
        ranges_mhz: list[Range],
        ambient: tuple[Held, ...],
        next_mhz: list[Range],
    ) -> None:
        self._session, self._eut, self._path, self._orientation = session, eut, path, orientation
        self._keying, self._ranges_mhz, self._ambient = keying, ranges_mhz, ambient
        self._earlier = [s for s in session.steps(SpuriousRead, eut.name) if s.path == path.name]
        self._has_floor = eut.site.floor and ranges_mhz[0][0] < MICROWAVE_MHZ
        self._margins = Margins(eut, path, ranges_mhz, keying)
        self._follower = follower = Follower(session)
        self._scan = scan = Prescan(follower, session.receiver, keying, ranges_mhz, self._show)
        self._beyond = witness.harmonics_in(next_mhz, keying)
        scan.watches += [signal.watch for signal in self._beyond]
        self._turns = Turns(session, follower, scan, keying)
        self._reader = FinalReader(session, follower, scan, keying)
        any_ambient = ambient or next((s.ambient for s in self._earlier if s.ambient), ())
        self._origin = Attribution(session, follower, scan, any_ambient)

    def measure(self, proof: PathProof | None) -> SpuriousRead:
        scan, is_own = self._scan, self._path is self._eut.paths[0]
        self._prescan()
        self._require_as_on_its_own_path()
        true = [
            s for s in witness.witnesses(scan) if s.harmonic == 1 or not self._origin.is_product(s)
        ]
        earliest = [] if is_own else witness.earliest_levels(true)
        self._margins.require_linear_preamp(scan)
        if (sideband := self._margins.restricted_sideband(scan)) is not None:
            scan.add(*sideband)
        lost = list(self._look_again())
        found = self._maximise()
        for signal, before in self._references(found, earliest):
            self._begin("Checking that the level has held")
            self._require_level(signal, before)
        unsure = {s: read for s, read in found.items() if read.doubtful == "ambient"}
        if self._session.ask is not None and any(self._margins.of(s) < 20 for s in unsure):
            found |= self._origin.with_device_off(unsure)
        for signal, read in found.items():  # no verdict rests on these
            is_minor = read.doubtful == "ambient" and self._margins.of(signal) >= 20
            if is_minor and not (signal.harmonic or prescan.follows(signal.watch.looks)):
                found[signal] = replace(read, outcome="ambient", doubtful=None)
        signals = [*found.values(), *(s for s in lost if scan.signal_at(s.frequency_hz) is None)]
        return SpuriousRead(
            self._eut.name,
            self._orientation,
            path=self._path.name,
            ranges_mhz=tuple(self._ranges_mhz),
            holds=scan.holds,
            ambient=self._ambient,
            signals=tuple(sorted(signals, key=lambda one: one.frequency_hz)),
            sweeps=min(len(band.sweeps) for band in scan.bands),
            dwell_s=self._keying.dwell_s,
            on_share=self._keying.on_share,
            path_proof=proof,
            device_heard=is_own or bool(earliest),
            beyond=tuple(self._heard_beyond()),
            lacks_quasi_peak=self._reader.lacks_quasi_peak,
        )

    def _prescan(self) -> None:
        def begin(polarization: Polarization) -> None:
            self._show_holds(POLARIZATIONS[0])
            self._begin(f"Prescan of {self._path.name}", polarization)

        if self._has_floor:
            self._turns.over_a_floor(begin)
        else:
            self._turns.over_absorber(begin, self._path.table_height_cm)
        self._show_holds(POLARIZATIONS[-1])

    def _show_holds(self, polarization: Polarization) -> None:
        for held in self._scan.holds:
            if held.polarization == polarization:
                self._show(held)

    def _heard_beyond(self) -> Iterator[SignalRead]:
        """Those that are surely the device's, from low down, where a horn looks too."""
        for signal in self._beyond:
            looks = signal.watch.looks
            low = sorted((x for x in looks if x.height_cm < _LOW_CM), key=lambda x: -x.level_dbm)
            is_own = prescan.follows(looks) and not self._origin.may_be_product(signal)
            # The highest look may have met a foreign burst.
            if is_own and len(low) > 1 and low[1].over_db > 2 * prescan.HEARD_DB:
                yield as_seen(signal.frequency_hz, signal.harmonic, "measured", low[1])

    def _require_as_on_its_own_path(self) -> None:
        """That path's corrections at the end of its range are too low for a harmonic beyond it.

        So they give the least that the harmonic can be, which this path must show.
        """
        own = self._eut.paths[0]
        for step in self._session.steps(SpuriousRead, self._eut.name, self._orientation):
            for before in step.beyond:
                signal = next(
                    (s for s in self._scan.signals if s.harmonic == before.harmonic), None
                )
                if signal is None:
                    continue
                hz, now = before.frequency_hz, self._best(signal)
                earlier = Margins(self._eut, own, list(step.ranges_mhz), self._keying)
                lost_db = self._margins.at(hz, now.level_dbm, now.polarization)
                lost_db -= earlier.at(hz, before.level_dbm, before.polarization)
                if lost_db > _ACROSS_PATHS_DB + self._keying.swing_db:
                    raise SignalError(
                        f"Harmonic {before.harmonic} reads {lost_db:.0f} dB lower on the path "
                        f"{self._path.name} than on the path {own.name}: a cable is loose or "
                        "lossy, or the transmitter has stopped or faded.",
                        "Tighten the cables, and aim the antenna at the device. Keep the device "
                        "transmitting, with a new battery if need be.",
                        code="path",
                    )

    def _look_again(self) -> Iterator[SignalRead]:
        """Zoom in where each unconfirmed suspect was strongest. Gives those that stay away."""
        scan = self._scan
        for frequency_hz, looks in scan.unexplained():
            best = max(looks, key=lambda look: look.level_dbm)
            outcome: Outcome = "ambient" if prescan.flat_in(looks) else "transient"
            margin_db = self._margins.at(frequency_hz, best.level_dbm, best.polarization)
            times, known = sum(look.heard for look in looks), len(scan.signals)
            is_worthwhile = margin_db < _KEPT_WITHIN_DB and (times > 1 or best.over_db > 4)
            if outcome == "transient" and is_worthwhile:
                self._begin(f"Looking again at {frequency_hz / 1e6:.2f} MHz", best.polarization)
                self._follower.go(best.polarization, (best.azimuth_deg, best.height_cm))
                for dwell_s in (0.0, max(SLOW_DWELL_S, self._keying.dwell_s)):
                    trace = scan.zoom(frequency_hz, dwell_s=dwell_s)
                    if len(scan.signals) > known:
                        break
                else:
                    scan.add_top_of(trace)
                if times > 2 and margin_db < 2 * _CRITICAL_DB:
                    outcome = "unconfirmed"
            if times and len(scan.signals) == known:
                yield as_seen(frequency_hz, None, outcome, best)

    def _maximise(self) -> dict[Signal, SignalRead]:
        """The nearest lobe that is still worth a visit comes next, whichever signal's it is."""
        found: dict[Signal, SignalRead] = {}
        lobes: dict[Signal, list[Look]] = {}
        while True:
            if new := [signal for signal in self._scan.signals if signal not in found]:
                self._turns.catch_up([signal for signal in new if self._needs_turns(signal)])
                for signal in new:  # a zoom at a maximum may add more
                    outcome, best = self._dropped(signal), self._best(signal)
                    seen = as_seen(signal.frequency_hz, signal.harmonic, outcome or "noise", best)
                    found[signal], lobes[signal] = seen, [] if outcome else self._lobes(signal)
                continue
            worthwhile = [
                (signal, own[0])
                for signal, own in lobes.items()
                if own and own[0].level_dbm + self._rival_db(signal) > _reached_dbm(found[signal])
            ]
            if not worthwhile:
                return found
            signal, start = min(worthwhile, key=lambda pair: self._seconds_to(pair[1]))
            del lobes[signal][0]
            self._begin(f"Maximising {signal.frequency_hz / 1e6:.2f} MHz", start.polarization)
            found[signal] = self._visit(signal, start, found[signal])

    def _visit(self, signal: Signal, start: Look, before: SignalRead) -> SignalRead:
        """The better of the reading so far, and that at the top of this lobe."""
        follower, positioners = self._follower, self._session.positioners
        is_critical = self._is_critical(signal)
        if start.level_dbm > signal.watch.best.level_dbm + 3:  # the wide sweeps heard more of it
            follower.go(start.polarization, (start.azimuth_deg, start.height_cm))
            self._reader.retune(signal)
        reach_cm = 45.0 if self._has_floor else 30.0
        heights_cm: tuple[float, ...] = ()
        if self._has_floor and not (before.peak or any(positioners.by_hand)):
            if is_critical:
                reach_cm = 300.0
            elif signal.frequency_hz > _FRINGED_HZ and self._margins.of(signal) < _KEPT_WITHIN_DB:
                heights_cm = _FRINGES_CM
        is_placed = not (self._has_floor or self._keying.longest_pause_s or is_critical)
        is_own = signal.harmonic or prescan.follows(signal.watch.looks)
        for both_ways in (False, True):
            best = start
            if start.over_db > _WORTH_A_CUT_DB or is_critical:
                cuts = 1 if is_placed and not both_ways else 2
                best = climb(
                    follower,
                    positioners,
                    signal.watch.view,
                    start,
                    reach_cm=reach_cm,
                    least_cuts=cuts,
                    both_ways=both_ways,
                    heights_cm=() if both_ways else heights_cm,
                    patience_s=LONGEST_PAUSE_S if is_own and start.over_db > _WORTH_A_CUT_DB else 0,
                )
            if best.level_dbm < _reached_dbm(before) + 0.15 and not both_ways:
                break
            read = self._read(signal, best)
            if read.peak is None:
                return before if before.peak else read
            if before.peak is None or read.peak.highest_dbm > before.peak.highest_dbm:
                before = read
            short_db = best.level_dbm - read.peak.highest_dbm - self._keying.swing_db
            if best is start or short_db < 0.4 + scatter_db(best.level_dbm, read.peak.noise_dbm):
                break
            start, reach_cm = best, 30.0
        return before

    def _read(self, signal: Signal, best: Look) -> SignalRead:
        origin = self._origin
        above_dbm = self._margins.quasi_peak_above_dbm(signal.frequency_hz, best.polarization)
        read = self._reader.read(
            signal, best, above_dbm, may_be_product=origin.may_be_product(signal)
        )
        if read.outcome == "transient" and prescan.follows(signal.watch.looks):
            return replace(read, outcome="unconfirmed")
        if read.peak is None:
            return read
        if self._margins.is_amplified(signal) and origin.may_hold_product(signal, best.level_dbm):
            return replace(read, doubtful="preamplifier")
        is_doubtful = origin.is_doubtful(signal, read, self._keying.on_share)
        return replace(read, doubtful="ambient" if is_doubtful else None)

    def _looks(self, signal: Signal) -> list[Look]:
        if (lower_db := signal.sideband_db) is not None:
            return [
                look._replace(level_dbm=look.level_dbm + lower_db)
                for look in self._scan.carrier.watch.looks
            ]
        swept = self._scan.swept_looks(signal)
        return signal.watch.looks + [one for one in swept if one.heard or signal.is_steady]

    def _best(self, signal: Signal) -> Look:
        """A harmonic that its watch did not hear has drifted if two wide sweeps did."""
        looks = self._looks(signal)
        if signal.harmonic and sum(look.heard for look in looks) < 2:
            return signal.watch.best
        return max(looks, key=lambda look: (look.heard, look.level_dbm))

    def _needs_turns(self, signal: Signal) -> bool:
        """A signal that was found late has looks all round if every wide sweep met it."""
        is_met = signal.is_steady and self._scan.swept_looks(signal)
        if is_met or signal.harmonic or signal.sideband_db is not None:
            return False
        return self._margins.of(signal) < _KEPT_WITHIN_DB + 6 and not self._origin.is_ambient(
            signal
        )

    def _lobes(self, signal: Signal) -> list[Look]:
        lobes = prescan.lobes(self._looks(signal), 1.6 * lobe_deg(signal.frequency_hz))
        is_clear = lobes[0].over_db > _WORTH_A_CUT_DB or self._is_critical(signal)
        return lobes[: _MOST_LOBES if is_clear else 1]

    def _rival_db(self, signal: Signal) -> float:
        """A lobe that was seen this near to the best maximum may still beat it."""
        return (0.6 if self._has_floor else 0.0) + 0.6 * self._is_critical(signal)

    def _is_critical(self, signal: Signal) -> bool:
        best = self._best(signal)
        return abs(self._margins.to_failing(signal, best)) < _CRITICAL_DB

    def _dropped(self, signal: Signal) -> Outcome | None:
        """Why it is not maximised."""
        best, scan = self._best(signal), self._scan
        if not best.heard:
            return "noise"
        if self._origin.is_ambient(signal):
            return "ambient"
        if self._origin.is_product(signal):
            return "receiver"
        for earlier in (one for step in self._earlier for one in step.signals if one.peak):
            is_same = abs(earlier.frequency_hz - signal.frequency_hz) < scan.reach_hz(signal)
            if is_same and earlier.level_dbm > best.level_dbm + _WEAKER_DB:
                return "weaker"
        margins_db = {
            other: self._margins.at(other.frequency_hz, own.level_dbm, own.polarization)
            for other in scan.signals
            if (own := self._best(other)).heard and not self._origin.is_ambient(other)
        }
        higher = sum(margin_db < margins_db[signal] for margin_db in margins_db.values())
        if margins_db[signal] < _KEPT_WITHIN_DB or higher < _HIGHEST_KEPT:
            return None
        # No final reading will confirm it, and noise alone may once be heard.
        return "minor" if best.over_db > 2 * prescan.HEARD_DB else "noise"

    def _references(
        self, found: dict[Signal, SignalRead], earliest: list[tuple[Signal, Look]]
    ) -> Iterator[tuple[Signal, Look]]:
        """Levels that the device gave earlier, and that no final reading has borne out."""
        if self._path is self._eut.paths[0]:
            peaks = self._session.steps(PeakRead, self._eut.name, self._orientation)
            peak, watch = checks.strongest(peaks), self._scan.carrier.watch
            watch.view = replace(watch.view, rbw_hz=max(peak.trace.rbw_hz, watch.view.rbw_hz))
            place = (peak.azimuth_deg, peak.height_cm, peak.polarization)
            yield self._scan.carrier, Look(0, *place, 0, (peak.usual or peak.trace).highest_dbm, 0)
            return
        if earliest:
            yield min(earliest, key=lambda pair: self._seconds_to(pair[1]))
        for signal, read in found.items():
            if signal.harmonic and read.peak and signal.watch.best.over_db > _WORTH_A_CUT_DB:
                # The highest look may have met a foreign burst.
                before = sorted(signal.watch.looks, key=lambda look: look.level_dbm)[-2]
                if self._lost_db(before, read.peak) > FADED_DB:
                    yield signal, before

    def _require_level(self, signal: Signal, before: Look) -> None:
        """A drift of the frequency, or a slip of the axes, is ruled out before a fade is blamed."""
        if self._lost_db(before, self._turns.await_device(signal, before)) < FADED_DB:
            return
        if signal is not self._scan.leak:
            self._reader.retune(signal)
        view, positioners = signal.watch.view, self._session.positioners
        top = climb(self._follower, positioners, view, before, reach_cm=20, least_cuts=2)
        if (lost_db := self._lost_db(before, self._turns.await_device(signal, top))) > FADED_DB:
            raise SignalError(
                f"The transmitter faded by {lost_db:.1f} dB or more during the scan for spurious "
                "emissions.",
                "Fit a new battery, let the device warm up, and fix it so that it cannot slip.",
                code="faded",
            )

    def _lost_db(self, before: Look, now: Trace) -> float:
        """Less what noise, and the start of a press, may have added to the earlier level."""
        doubt_db = self._keying.swing_db + scatter_db(before.level_dbm, now.noise_dbm)
        return before.level_dbm - now.highest_dbm - doubt_db

    def _seconds_to(self, goal: Look) -> float:
        pairs = zip(
            self._session.positioners.tracks, (goal.azimuth_deg, goal.height_cm), strict=True
        )
        moving_s = max(abs(at - track.position) / track.speed for track, at in pairs)
        return max(moving_s, 4 * (goal.polarization != self._follower.polarization))

    def _show(self, held: Held) -> None:
        heard = [s for s in self._scan.signals if s.watch.looks and s.watch.best.heard]
        self._session.emit(self._margins.shown(held, heard))

    def _begin(self, title: str, polarization: str | None = None) -> None:
        self._session.begin("spurious", title, self._eut.name, self._orientation, polarization)


def _reached_dbm(read: SignalRead) -> float:
    return read.level_dbm if read.peak else -math.inf
