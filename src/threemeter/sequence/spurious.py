"""The spurious emissions of one transmitter, on one receive path, in one orientation."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from threemeter.analysis import prescan
from threemeter.analysis.decibels import amplitude_db
from threemeter.analysis.envelope import Levels, scatter_db
from threemeter.analysis.measurement import POLARIZATIONS, Polarization
from threemeter.analysis.paths import MICROWAVE_MHZ, Range, ReceivePath
from threemeter.analysis.prescan import Look
from threemeter.analysis.readings import Held, Outcome, PathProof, SignalRead, SpuriousRead
from threemeter.analysis.spurious import inside
from threemeter.errors import SignalError
from threemeter.events import Prescanned
from threemeter.rules.strictest import strictest_limits
from threemeter.sequence import watch
from threemeter.sequence.session import Eut, Session
from threemeter.sequence.spurious_final import Maximiser
from threemeter.sequence.spurious_keying import Keying
from threemeter.sequence.spurious_prescan import Prescan, Signal, bands_of
from threemeter.sequence.spurious_scan import Follower

#: Over a reflecting floor, every harmonic up to 1 GHz is near a maximum at one of these.
_HEIGHTS_CM = {"horizontal": (100, 145, 220), "vertical": (190, 140, 100)}
_AROUND_TABLE_CM = (-20, 45)  # above 1 GHz, over absorber
_KEPT_WITHIN_DB = 24.0  # 20 dB, and what maximising may add
_HIGHEST_KEPT = 6
_CRITICAL_DB = 6.0
_RIVAL_DB = 0.8  # a lobe that was seen this near the best maximum may still beat it
_MOST_LOBES = 3
_FADED_DB = 0.8
_AMBIENT_SWEEPS = 8


class Spurious:
    def __init__(
        self,
        session: Session,
        eut: Eut,
        path: ReceivePath,
        orientation: str,
        keying: Keying,
        ranges_mhz: list[Range],
    ) -> None:
        self._session, self._eut, self._path, self._orientation = session, eut, path, orientation
        self._keying, self._ranges_mhz = keying, ranges_mhz
        self._limits = strictest_limits(eut.rules, eut.site.frequency_mhz)
        self._earlier = [s for s in session.steps(SpuriousRead, eut.name) if s.path == path.name]
        self._ambient = next((step.ambient for step in self._earlier if step.ambient), ())
        self._limit_lines: dict[tuple[float, int], Levels] = {}
        positioners, receiver = session.positioners, session.receiver
        self._follower = Follower(positioners, receiver)
        self._scan = Prescan(self._follower, receiver, keying, ranges_mhz, self._show)
        self._maximiser = Maximiser(positioners, receiver, self._follower, self._scan, keying)

    def measure(self, proof: PathProof | None, ambient: tuple[Held, ...]) -> None:
        self._ambient = ambient or self._ambient
        scan = self._scan
        self._prescan()
        self._require_linear_preamp()
        self._begin("Looking again at what was seen only in passing")
        lost = list(self._look_again())
        found = self._maximise()
        lost = [one for one in lost if scan.signal_at(one.frequency_hz) is None]
        self._session.finish(
            SpuriousRead(
                self._eut.name,
                self._orientation,
                path=self._path.name,
                ranges_mhz=tuple(self._ranges_mhz),
                holds=scan.holds,
                ambient=ambient,
                signals=tuple(sorted([*found, *lost], key=lambda one: one.frequency_hz)),
                sweeps=min(len(band.sweeps) for band in scan.bands),
                dwell_s=self._keying.dwell_s,
                on_share=self._keying.on_share,
                path_proof=proof,
                device_heard=self._end_check() or any(s.outcome == "measured" for s in found),
                lacks_quasi_peak=self._maximiser.lacks_quasi_peak,
            )
        )

    def _prescan(self) -> None:
        """Turns at a few heights, with the whole mast run up in one polarization and down in the
        other."""
        follower, positioners = self._follower, self._session.positioners
        for polarization in POLARIZATIONS:
            self._begin(f"Prescan of {self._path.name}", polarization)
            positioners.polarize(polarization)
            follower.polarization = polarization
            region, heights_cm = positioners.region, self._heights_cm(polarization)
            if polarization == POLARIZATIONS[0]:
                positioners.move((self._table_end(near=True), heights_cm[0]))
                follower.travel(positioners.position, self._scan.watches)
                self._look_beside_the_carrier()
            else:
                self._travel(self._table_end(near=True), heights_cm[0])
            for height_cm in heights_cm:
                positioners.move((positioners.position[0], height_cm))
                self._travel(self._table_end(near=False), height_cm)
                self._stop_watching_ambients()
            if polarization == POLARIZATIONS[0]:
                inward_deg = math.copysign(
                    120, sum(region.azimuth_deg) / 2 - positioners.position[0]
                )
                self._travel(positioners.position[0] + inward_deg, region.height_cm[1])
        for held in self._scan.holds:
            self._show(held)

    def _heights_cm(self, polarization: Polarization) -> list[float]:
        wanted: tuple[float, ...] = _HEIGHTS_CM[polarization]
        if self._ranges_mhz[0][0] >= MICROWAVE_MHZ or not self._eut.site.floor:
            wanted = tuple(self._path.table_height_cm + rise for rise in _AROUND_TABLE_CM)
            wanted = wanted if polarization == POLARIZATIONS[0] else wanted[::-1]
        low_cm, high_cm = self._session.positioners.region.height_cm
        return list(dict.fromkeys(min(max(height, low_cm), high_cm) for height in wanted))

    def _table_end(self, *, near: bool) -> float:
        positioners = self._session.positioners
        ends = sorted(
            positioners.region.azimuth_deg, key=lambda e: abs(e - positioners.position[0])
        )
        return ends[0 if near else 1]

    def _travel(self, azimuth_deg: float, height_cm: float) -> None:
        """Once more if the device paused on the way. One that has stopped is waited for."""
        follower, carrier = self._follower, self._scan.carrier.watch
        start = self._session.positioners.position
        for target in ((azimuth_deg, height_cm), start):
            first = len(carrier.looks)
            follower.travel(target, self._scan.watches)
            silent = prescan.silent_stretch(carrier.looks[max(first - 2, 0) :])
            if silent and silent[1]:
                self._await_carrier(silent[0])
                follower.go(follower.polarization, target)
            if not (silent or self._keying.longest_pause_s):
                return

    def _await_carrier(self, last: Look) -> float:
        """Its level where it was last heard. Raises if it does not come back."""
        follower, polarization = self._follower, self._follower.polarization
        follower.go(last.polarization, (last.azimuth_deg, last.height_cm))
        self._session.positioners.settle()
        seconds = max(0.5, 3 * self._keying.dwell_s, 1.5 * self._keying.longest_pause_s)
        view = replace(self._scan.carrier.watch.view, sweep_time_s=seconds)
        for trace, waited_s in watch.sweeps(self._session.receiver, view):
            if trace.highest_dbm > max(last.level_dbm - 10, trace.noise_ceiling_dbm + 2):
                break
            if waited_s > watch.LONGEST_PAUSE_S:
                raise watch.stopped(waited_s, "the scan for spurious emissions")
        self._session.positioners.polarize(polarization)
        follower.polarization = polarization
        return trace.highest_dbm

    def _look_beside_the_carrier(self) -> None:
        """In a wide sweep, the carrier's keying sidebands hide the lines near it."""
        scan, carrier_hz = self._scan, self._keying.carrier_hz
        if not scan.band_of(carrier_hz).holds(carrier_hz) or self._keying.dwell_s > 0.3:
            return
        trace = scan.zoom(carrier_hz, 2 * prescan.SIDEBANDS_HZ)
        # Sidebands that reach into a restricted band count as an emission there.
        rise_db = self._keying.strongest_dbm - trace.highest_dbm
        margins = [
            (self._margin_db(hz, level_dbm + rise_db, self._follower.polarization), hz)
            for hz, level_dbm in zip(trace.frequencies_hz, trace.levels_dbm, strict=True)
            if level_dbm > trace.noise_ceiling_dbm and self._limits(hz / 1e6).restricted
        ]
        if margins and min(margins)[0] < 0 and scan.signal_at(min(margins)[1]) is None:
            scan.add(min(margins)[1], is_sideband=True)

    def _stop_watching_ambients(self) -> None:
        for signal in self._scan.signals:
            is_watched = signal.watch in self._scan.watches
            if is_watched and not signal.harmonic and self._is_ambient(signal):
                self._scan.watches.remove(signal.watch)

    def _require_linear_preamp(self) -> None:
        for band in self._scan.bands:
            for side, held in band.held.items():
                top_mhz = float(held.frequencies_hz[held.levels_dbm.argmax()]) / 1e6
                carrier = self._scan.carrier
                for mhz, level_dbm in (
                    (inside(self._ranges_mhz, top_mhz), held.highest_dbm),
                    (carrier.frequency_hz / 1e6, carrier.watch.best.level_dbm),
                ):
                    if (over_db := level_dbm - self._path.highest_linear_dbm(mhz, side)) > 0:
                        raise SignalError(
                            f"The preamplifier of the path {self._path.name} is overloaded by "
                            f"{over_db:.1f} dB at {mhz:.1f} MHz, so it reads low and makes "
                            "harmonics.",
                            "Put a filter or a pad before it, and enter that as a correction.",
                            code="overload",
                        )

    def _look_again(self) -> Iterator[SignalRead]:
        """Zoom in where each unconfirmed suspect was strongest. Gives those that stay away."""
        for suspect, looks in list(self._scan.unexplained()):
            best = max(looks, key=lambda look: look.level_dbm)
            outcome: Outcome = "ambient" if prescan.flat_in(looks) else "transient"
            margin_db = self._margin_db(suspect.frequency_hz, best.level_dbm, best.polarization)
            times = sum(look.heard for look in looks)
            if (
                outcome != "ambient"
                and margin_db < _KEPT_WITHIN_DB
                and (times > 1 or best.over_db > 4)
            ):
                known = len(self._scan.signals)
                self._follower.go(best.polarization, (best.azimuth_deg, best.height_cm))
                for _ in range(2):
                    trace = self._scan.zoom(suspect.frequency_hz)
                    if len(self._scan.signals) > known:
                        break
                else:
                    if (
                        trace.highest_dbm > trace.noise_ceiling_dbm + prescan.HEARD_DB
                    ):  # it is broad
                        self._scan.add(float(trace.frequencies_hz[trace.levels_dbm.argmax()]))
                if len(self._scan.signals) > known:
                    continue
                if times > 2 and margin_db < _CRITICAL_DB:
                    outcome = "unconfirmed"
            if times:
                yield _seen(suspect.frequency_hz, None, outcome, best)

    def _maximise(self) -> list[SignalRead]:
        """The nearest lobe that is still worth a visit comes next, whichever signal's it is."""
        positioners, found = self._session.positioners, dict[Signal, SignalRead]()
        lobes: dict[Signal, list[Look]] = {}
        reached: dict[Signal, float] = {}
        while True:
            for signal in self._scan.signals:  # a zoom at a maximum may add one
                if signal not in found:
                    best, outcome = signal.watch.best, self._outcome(signal)
                    found[signal] = _seen(signal.frequency_hz, signal.harmonic, outcome, best)
                    lobes[signal] = self._lobes(signal) if outcome == "transient" else []
            worthwhile = [
                (signal, own[0])
                for signal, own in lobes.items()
                if own and own[0].level_dbm + _RIVAL_DB > reached.get(signal, -math.inf)
            ]
            if not worthwhile:
                return [self._told_apart(signal, read) for signal, read in found.items()]
            signal, start = min(worthwhile, key=lambda pair: self._seconds_to(pair[1]))
            del lobes[signal][0]
            self._begin(f"Maximising {signal.frequency_hz / 1e6:.2f} MHz", start.polarization)
            margin_db = self._margin_db(signal.frequency_hz, start.level_dbm, start.polarization)
            is_critical = margin_db - self._duty_credit_db(signal) < _CRITICAL_DB
            every_height = is_critical and signal not in reached and not any(positioners.by_hand)
            best = self._maximiser.climb(signal, start, every_height=every_height)
            if best.level_dbm > reached.get(signal, -math.inf) + 0.15:
                read = self._maximiser.read(signal, best, self._quasi_peak_above_dbm(signal, best))
                if read.peak is not None:
                    reached[signal] = best.level_dbm
                if read.peak is not None or signal not in reached:
                    found[signal] = read

    def _lobes(self, signal: Signal) -> list[Look]:
        """A signal that was found late is first followed through the wide sweeps as well."""
        looks = signal.watch.looks
        if not signal.harmonic:
            swept = self._scan.band_of(signal.frequency_hz).looks_at(signal.frequency_hz)
            is_alone = sum(
                abs(other.frequency_hz - signal.frequency_hz) < prescan.SIDEBANDS_HZ
                for other in (self._scan.carrier, *self._scan.signals)
            )
            looks = looks + [look for look in swept if look.leg <= looks[0].leg] * (is_alone == 1)
            if is_alone > 1 and looks[0].leg > 3:
                self._turn_for(signal, POLARIZATIONS)
                looks = signal.watch.looks
        return prescan.lobes(looks, 1.6 * signal.watch.spacing_deg)[:_MOST_LOBES]

    def _turn_for(self, signal: Signal, polarizations: tuple[Polarization, ...]) -> None:
        height_cm = signal.watch.best.height_cm
        for polarization in polarizations:
            self._follower.go(polarization, (self._table_end(near=True), height_cm))
            self._follower.travel((self._table_end(near=False), height_cm), [signal.watch])

    def _outcome(self, signal: Signal) -> Outcome:
        """What the prescan settles. One to be maximised is transient until it has been read."""
        best, carrier = signal.watch.best, self._scan.carrier.watch
        if not best.heard:
            return "noise"
        if self._is_ambient(signal):
            return "ambient"
        order = signal.harmonic
        if order and prescan.is_receiver_product(signal.watch.looks, carrier.looks, order):
            return "receiver"
        for earlier in (one for step in self._earlier for one in step.signals):
            is_same = abs(earlier.frequency_hz - signal.frequency_hz) < self._scan.reach_hz(signal)
            if is_same and earlier.peak and earlier.level_dbm > best.level_dbm + 6:
                return "weaker"
        if order or self._own_margin_db(signal) < _KEPT_WITHIN_DB:
            return "transient"
        own = [s for s in self._scan.signals if s.watch.best.heard and not self._is_ambient(s)]
        return (
            "transient"
            if signal in sorted(own, key=self._own_margin_db)[:_HIGHEST_KEPT]
            else "minor"
        )

    def _is_ambient(self, signal: Signal) -> bool:
        flat = prescan.flat_in(signal.watch.looks)
        if not flat:
            return False
        if self._ambient:
            heard = [look.heard for look in signal.watch.looks if look.polarization in flat]
            comes_and_goes = np.mean(heard) < 0.5 and not signal.harmonic
            return self._is_on_the_air(signal) or bool(comes_and_goes)
        return len(flat) == len(POLARIZATIONS) and not self._session.method.omnidirectional

    def _is_on_the_air(self, signal: Signal) -> bool:
        """With the device off."""
        for held in self._ambient:
            trace = held.trace
            for point in prescan.suspects(trace).tolist():
                apart_hz = abs(trace.frequencies_hz[point] - signal.frequency_hz)
                is_there = apart_hz < 1.6 * trace.span_hz / len(trace.levels_dbm)
                if is_there and trace.levels_dbm[point] > signal.watch.best.level_dbm - 8:
                    return True
        return False

    def _told_apart(self, signal: Signal, read: SignalRead) -> SignalRead:
        """One that has not been seen to follow the turntable gets turns of its own."""
        if read.outcome != "measured" or signal.harmonic or signal.is_sideband:
            return read
        if prescan.flat_in(signal.watch.looks) is not None and not any(
            self._session.positioners.by_hand
        ):
            flat = prescan.flat_in(signal.watch.looks) or set()
            for polarization in sorted(
                set(POLARIZATIONS) - flat, key=lambda s: s != read.polarization
            ):
                if prescan.flat_in(signal.watch.looks) is not None:
                    self._turn_for(signal, (polarization,))
        if self._is_ambient(signal):
            return _seen(signal.frequency_hz, None, "ambient", signal.watch.best)
        is_vouched_for = self._ambient or self._session.method.omnidirectional
        follows = prescan.flat_in(signal.watch.looks) is None
        return replace(read, doubtful=not (follows or is_vouched_for))

    def _end_check(self) -> bool:
        """The carrier must still give what it gave early on. False if it cannot be heard."""
        carrier = self._scan.carrier.watch
        clear = [look for look in carrier.looks if look.over_db > 15]
        if not clear:
            return False
        self._begin("Checking that the level has held")
        early = [look for look in clear if look.leg <= clear[0].leg + 1]
        early.sort(key=lambda look: -look.level_dbm)
        before = early[min(1, len(early) - 1)]  # the highest may be a foreign burst
        noise_dbm = before.level_dbm - before.over_db - 10
        most_db = _FADED_DB + self._keying.swing_db + 3 * scatter_db(before.level_dbm, noise_dbm)
        self._follower.polarization = before.polarization
        for _ in range(2):
            if (lost_db := before.level_dbm - self._await_carrier(before)) < most_db:
                return True
            self._scan.carrier.watch.view = replace(carrier.view, rbw_hz=1e6)  # it may have drifted
        raise SignalError(
            f"The transmitter faded by {lost_db:.1f} dB during the scan for spurious emissions.",
            "Fit a new battery, let the device warm up, and fix it so that it cannot slip.",
            code="faded",
        )

    def _offset_db(self, frequency_hz: float, polarization: str) -> float:
        """From dBm to the field at 3 m."""
        own_db = self._path.offset_db(inside(self._ranges_mhz, frequency_hz / 1e6), polarization)
        return own_db + amplitude_db(self._path.distance_m / 3)

    def _margin_db(self, frequency_hz: float, level_dbm: float, polarization: str) -> float:
        limit_dbuv_m = self._limits(frequency_hz / 1e6).lowest_dbuv_m
        return limit_dbuv_m - level_dbm - self._offset_db(frequency_hz, polarization)

    def _own_margin_db(self, signal: Signal) -> float:
        best = signal.watch.best
        return self._margin_db(signal.frequency_hz, best.level_dbm, best.polarization)

    def _duty_credit_db(self, signal: Signal) -> float:
        """Roughly, and negative: what an average limit will allow a harmonic."""
        has_average = self._limits(signal.frequency_hz / 1e6).average_dbuv_m is not None
        return amplitude_db(max(self._keying.on_share, 0.1)) * bool(signal.harmonic and has_average)

    def _quasi_peak_above_dbm(self, signal: Signal, best: Look) -> float:
        limit_dbuv_m = self._limits(signal.frequency_hz / 1e6).quasi_peak_dbuv_m
        if limit_dbuv_m is None:
            return math.inf
        return limit_dbuv_m - 2 - self._offset_db(signal.frequency_hz, best.polarization)

    def _seconds_to(self, look: Look) -> float:
        positioners = self._session.positioners
        pairs = zip(positioners.tracks, (look.azimuth_deg, look.height_cm), strict=True)
        moving_s = max(abs(goal - track.position) / track.speed for track, goal in pairs)
        return moving_s + 5 * (look.polarization != self._follower.polarization)

    def _show(self, held: Held) -> None:
        frequencies_mhz = held.trace.frequencies_hz / 1e6
        offsets_db = self._path.offsets_db(frequencies_mhz, held.polarization)
        if (key := (held.trace.center_hz, len(frequencies_mhz))) not in self._limit_lines:
            at_3_m = [self._limits(mhz).lowest_dbuv_m for mhz in frequencies_mhz.tolist()]
            self._limit_lines[key] = np.array(at_3_m) - amplitude_db(self._path.distance_m / 3)
        heard = (s for s in self._scan.signals if s.watch.looks and s.watch.best.heard)
        self._session.emit(
            Prescanned(
                path=self._path.name,
                polarization=held.polarization,
                frequencies_mhz=frequencies_mhz,
                levels_dbuv_m=held.trace.levels_dbm + offsets_db,
                limits_dbuv_m=self._limit_lines[key],
                suspects=tuple((s.frequency_hz / 1e6, self._own_margin_db(s)) for s in heard),
            )
        )

    def _begin(self, title: str, polarization: str | None = None) -> None:
        self._session.begin("spurious", title, self._eut.name, self._orientation, polarization)


def hold_ambient(session: Session, ranges_mhz: list[Range]) -> tuple[Held, ...]:
    """Wide sweeps in both polarizations, for which the device is off."""
    found = []
    for polarization in POLARIZATIONS:
        session.positioners.polarize(polarization)
        for band in bands_of(ranges_mhz):
            traces = [session.receiver.capture(band.view) for _ in range(_AMBIENT_SWEEPS)]
            levels_dbm = np.max([trace.levels_dbm for trace in traces], axis=0)
            found.append(Held(polarization, replace(traces[-1], levels_dbm=levels_dbm)))
    return tuple(found)


def _seen(frequency_hz: float, harmonic: int | None, outcome: Outcome, best: Look) -> SignalRead:
    return SignalRead(
        frequency_hz=frequency_hz,
        harmonic=harmonic,
        outcome=outcome,
        polarization=best.polarization,
        azimuth_deg=best.azimuth_deg,
        height_cm=best.height_cm,
        level_dbm=best.level_dbm,
    )
