"""The steps that measure one transmitter's fundamental in one orientation."""

from dataclasses import replace
from functools import partial

from threemeter.analysis import checks
from threemeter.analysis.envelope import STEADY_DB, heard
from threemeter.analysis.measurement import POLARIZATIONS, Polarization
from threemeter.analysis.readings import AverageRead, PeakRead, Sample, SpectrumRead
from threemeter.analysis.trace import Trace, peak_of
from threemeter.errors import SignalError, StartOver
from threemeter.events import Activity, Noted
from threemeter.sequence import axes, blame, neighbours, peak, summary
from threemeter.sequence.bandwidth import capture_spectrum
from threemeter.sequence.carrier import HEADROOM_DB, Carrier, retune
from threemeter.sequence.duty import read_duty
from threemeter.sequence.end_check import EndCheck
from threemeter.sequence.ledger import Ledger
from threemeter.sequence.listener import Listener
from threemeter.sequence.references import CLEAR_DB, SWING_DB
from threemeter.sequence.scanner import LevelScanner
from threemeter.sequence.search import Search, is_stepped
from threemeter.sequence.session import DriftReference, Eut, Session
from threemeter.sequence.tuning import find_carrier

_DUTY_SNR_DB = 42.0  # a weaker maximum is used for duty and bandwidth only if it is the best


class FundamentalTest:
    def __init__(self, session: Session, eut: Eut, orientation: str) -> None:
        self._session, self._eut, self._orientation = session, eut, orientation
        self._positioners, self._receiver = session.positioners, session.receiver
        self._carrier = Carrier(0, 0, 0)
        self._scanners: dict[Polarization, LevelScanner] = {}
        self._searches: dict[Polarization, Search] = {}
        self._ledger = Ledger(session, eut, orientation)
        self._end_check = EndCheck(session, eut, orientation)

    def measure(self) -> None:
        """Do whichever steps are not finished yet."""
        try:
            self._measure()
        except SignalError as error:
            first = self._end_check.first
            raise blame.true_cause(error, self._session, self._eut, self._carrier, first) from None

    def _measure(self) -> None:
        session = self._session
        self._scanners, self._searches = {}, {}
        if self._eut.unchecked_since_s is None:  # else the orientation was begun before
            self._eut.unchecked_since_s = self._positioners.clock.now()
        end_check = self._end_check = EndCheck(session, self._eut, self._orientation)
        end_check.first = session.retaking(self._find_carrier)
        end_check.require_recovery(self._carrier)
        self._measure_polarizations()
        for polarization, found in self._ledger.peaks.items():
            self._scanners.setdefault(polarization, self._scanner(found.samples))
        self._hear_silent_polarization()
        checks.require_signal(self._ledger.steps(PeakRead))
        no_azimuth = session.retaking(
            lambda: axes.require_axes(session, self._scanners, self._eut.site)
        )
        self._catch_up()
        end_check.table_answered = no_azimuth is None
        # The end check may show a habit, and a peak that is read for it needs a check of its own.
        for last in (False, False, True):
            peaks = session.steps(PeakRead, self._eut.name, self._orientation)
            checked = session.retaking(partial(end_check.check, self._carrier))
            if not last:
                self._catch_up()
            if all(found in peaks for found in self._ledger.peaks.values()):
                break
        checks.require_settled(list(self._ledger.peaks.values()))
        self._finish_observation(no_azimuth)
        session.finish(checked)
        self._eut.unchecked_since_s = None

    def measure_duty(self) -> None:
        """Duty and bandwidth as a task of their own, now that the device sends its pulses."""
        self._eut.listener = Listener()
        self._return_to(self._ledger.strongest)
        self._session.retaking(self._find_carrier)
        self._read_bandwidth_and_duty(self._return_to(self._ledger.strongest), apart=True)

    def confirm_unchanged(self) -> None:
        """After a break: the strongest finished reading must come out the same."""
        before = self._return_to(self._ledger.strongest)
        self._session.retaking(self._find_carrier)
        self._return_to(before)
        title = "Checking that the device gives the level it gave"
        self._begin("resume", title, before.polarization)
        self._carrier = retune(self._receiver, self._carrier)
        level = peak_of(before.trace)
        here = self._scanner().look(self._positioners.position)
        found = peak.read_peak(self._receiver, self._carrier, here.level_dbm)
        now = found.highest.trace if before.complete else found.usual
        change_db = peak_of(now).level_dbm - level.level_dbm
        unsure_db = 0 if before.complete == found.highest.complete else self._listener.sag_db
        if abs(change_db) > STEADY_DB + level.noise_lift_db + unsure_db:
            raise SignalError(
                f"The device is not as it was before the break: {self._orientation}, "
                f"{before.polarization}, reads {change_db:+.1f} dB.",
                "Put it back as it lay, with a good battery, and resume again; or start a new run.",
                code="changed",
            )
        self._session.emit(Noted(f"After the break, the level was within {abs(change_db):.2f} dB."))

    def _find_carrier(self) -> DriftReference | None:
        """Gives the orientation's first level, if that is clear of the noise."""
        positioners, eut = self._positioners, self._eut
        self._receiver.listen_for(eut.listener)
        self._begin("carrier", "Finding the carrier")
        self._receiver.accept_changes()
        if positioners.mast.polarization() is None:
            positioners.polarize(POLARIZATIONS[0])
        interval_s = self._session.method.burst_interval_s
        self._carrier = find_carrier(
            self._receiver,
            positioners,
            eut.site.frequency_mhz * 1e6,
            interval_s,
            eut.carrier,
            self._ledger.ambient,
        )
        if spectra := self._ledger.steps(SpectrumRead):
            self._carrier = self._carrier.with_band(spectra[-1])
        scanner = self._scanner()
        first = scanner.look(positioners.position)
        self._receiver.require_unchanged()
        eut.carrier = self._carrier  # only now: a changed setting can make a tone look foreign
        if first.level_dbm < scanner.noise_ceiling_dbm + CLEAR_DB:
            return None
        polarization = positioners.mast.polarization() or POLARIZATIONS[0]
        return DriftReference(polarization, first, scanner.references_dbm[first])

    def _measure_polarizations(self) -> None:
        """Both coarse scans come first: they show which polarization deserves the care, and the
        orientation then ends in the polarization of its earliest samples."""
        positioners, scanned = self._positioners, None
        at_first = positioners.mast.polarization()
        order = [name for name in POLARIZATIONS if name not in self._ledger.peaks]
        order.sort(key=lambda name: name != at_first)
        by_motor = not (positioners.mast.manual or is_stepped(self._session.method, positioners))
        if len(order) > 1 and by_motor:
            scanned = self._session.retaking(partial(self._scan, order[0]))
            order.reverse()
        lowest_range = self._receiver.lowest_range
        for polarization in order:
            last = polarization == order[-1]
            usable = last and self._receiver.lowest_range == lowest_range
            found = self._measure_polarization(polarization, scanned if usable else None)
            outdone = not last and scanned and scanned.best.level_dbm > found.trace.highest_dbm
            if (
                checks.snr_db(found.trace) > _DUTY_SNR_DB
                and self._ledger.lacks_duty
                and not outdone
            ):
                self._read_bandwidth_and_duty(found)

    def _measure_polarization(
        self, polarization: Polarization, scanned: Search | None = None
    ) -> PeakRead:
        unused = [scanned] if scanned else []  # a repeat scans again

        def attempt() -> PeakRead:
            lowest_range = self._receiver.lowest_range
            if unused:
                self._begin("search", "Searching azimuth and height", polarization)
                unused[0].scanner.resume(self._carrier)
            found = self._read(unused.pop() if unused else self._scan(polarization), polarization)
            if self._receiver.lowest_range > lowest_range:  # it can only rise, so this ends
                self._session.emit(Noted("The analyzer compressed, so the search was repeated."))
                self._end_check.early.pop(polarization, None)
                return attempt()
            self._session.finish(found)
            return found

        return self._session.retaking(attempt)

    def _scan(self, polarization: Polarization) -> Search:
        session, receiver = self._session, self._receiver
        self._begin("search", "Searching azimuth and height", polarization)
        self._positioners.polarize(polarization)
        was_ranged_for_another = self._ledger.peaks or self._searches
        if was_ranged_for_another and not self._carrier.rare:
            receiver.range_for(receiver.capture(self._carrier.view()).highest_dbm + HEADROOM_DB)
        scanner = self._scanners[polarization] = self._scanner()
        search = Search(scanner, session.readout, session.method, self._eut.site, polarization)
        search.scan()
        self._searches[polarization] = search
        return search

    def _read(self, found: Search, polarization: Polarization) -> PeakRead:
        receiver, scanner = self._receiver, found.scanner
        found.refine(next((one for one in self._searches.values() if one is not found), None))
        self._begin("peak", "Reading the peak", polarization)
        early = [
            DriftReference(polarization, sample, scanner.references_dbm[sample])
            for sample in found.drift_references()
        ]
        receiver.require_unchanged()
        self._end_check.early.setdefault(polarization, early)
        # The samples may all have fallen into presses on another channel, so the track counts too.
        heard_dbm = max(sample.level_dbm for sample in scanner.track)
        if self._may_hop:
            self._positioners.settle()
        if self._may_hop and heard_dbm > scanner.noise_ceiling_dbm + CLEAR_DB:
            self._look_around(found.best.level_dbm)
        scanner.carrier = self._carrier = retune(receiver, self._carrier)
        scanner.revisit_silences()
        here = peak.confirm_maximum(scanner, self._listener.sag_db)
        maximum, captures = self._read_maximum(scanner, here)
        read = PeakRead(
            self._eut.name,
            self._orientation,
            polarization=polarization,
            azimuth_deg=maximum.azimuth_deg,
            height_cm=maximum.height_cm,
            trace=captures.highest.trace,
            attenuated=captures.attenuated,
            search=found.kind,
            azimuth_range_deg=found.region.azimuth_deg,
            height_range_cm=found.region.height_cm,
            samples=tuple(scanner.samples),
            drift_reference=early[0].sample,
            drift_range_dbm=early[0].reference_dbm,
            remaining_gain_db=found.remaining_gain_db,
        )
        read = _with_captures(read, maximum, captures)
        checks.require_linear_preamp(read, self._eut.highest_linear_dbm[polarization])
        return read

    def _read_maximum(
        self, scanner: LevelScanner, here: Sample
    ) -> tuple[Sample, peak.PeakCaptures]:
        """The final reading, at `here` or at a position that turns out to be stronger."""
        receiver, carrier = self._receiver, self._carrier
        lowest_range = receiver.lowest_range
        silent = scanner.is_silence(here) and all(
            scanner.is_silence(sample) or sample.level_dbm < here.level_dbm + 1
            for sample in scanner.samples
        )
        began_s = self._positioners.clock.now()
        captures = peak.read_peak(receiver, carrier, here.level_dbm, silent=silent)
        if not silent:
            peak.require_lasting(scanner, receiver, captures.usual, began_s)
        top_dbm = captures.highest.trace.highest_dbm
        others_dbm = (found.trace.highest_dbm for found in self._ledger.steps(PeakRead))
        may_be_strongest = top_dbm + self._listener.sag_db >= max(others_dbm, default=top_dbm)
        misled = self._listener.sag_db > SWING_DB and may_be_strongest
        if misled and (there := peak.better_rival(scanner, receiver, here, top_dbm)):
            rival = peak.read_peak(receiver, carrier, there.level_dbm)
            if rival.highest.trace.highest_dbm > top_dbm:
                here, captures = there, rival
            else:  # it was judged in another filter
                scanner.visit((here.azimuth_deg, here.height_cm))
        if receiver.lowest_range == lowest_range and not silent:
            peak.require_maximum(scanner, receiver, captures)
        return here, captures

    def _hear_silent_polarization(self) -> None:
        """A polarization with no signal anywhere may have been scanned during a long pause."""
        weakest, strongest = sorted(self._ledger.peaks.values(), key=lambda p: p.trace.highest_dbm)
        sending = heard(weakest.trace) and not self._listener.is_flat(weakest.trace)
        if sending or checks.snr_db(strongest.trace) < 35:
            return
        self._return_to(strongest)
        self._scanner().look(
            self._positioners.position, expected_dbm=strongest.trace.highest_dbm - 3
        )
        self._positioners.polarize(weakest.polarization)
        scanner = self._scanner()
        if scanner.look(self._positioners.position).level_dbm > weakest.trace.highest_dbm + 8:
            self._end_check.early.pop(weakest.polarization, None)
            self._measure_polarization(weakest.polarization)

    def _catch_up(self) -> None:
        """Take the readings that are owed, or that lack what the device has shown since."""
        if self._may_hop:
            level_dbm = self._return_to(self._ledger.strongest).trace.highest_dbm
            self._receiver.range_for(level_dbm + 6)
            self._session.retaking(partial(self._look_around, level_dbm))
        if self._ledger.owes_duty:
            self._read_bandwidth_and_duty(self._return_to(self._ledger.strongest))
        elif self._listener.pausing and not (self._listener.starts_captured or self._carrier.rare):
            self._session.retaking(partial(self._read_again, self._ledger.strongest))
        for found in self._ledger.outdated_peaks():
            self._session.retaking(partial(self._read_again, found))

    def _read_again(self, found: PeakRead) -> None:
        self._return_to(found)
        self._begin("peak", "Reading the peak at a transmission's start", found.polarization)
        scanner = self._scanners[found.polarization]
        scanner.carrier = self._carrier
        maximum, captures = self._read_maximum(scanner, scanner.visit(self._positioners.position))
        self._session.finish(_with_captures(found, maximum, captures))

    def _read_bandwidth_and_duty(self, at: PeakRead, *, apart: bool = False) -> None:
        """`apart`: the device is in another mode than when `at` was read."""
        session, receiver = self._session, self._receiver
        receiver.range_for(at.trace.highest_dbm + 3 + 3 * (not at.complete))
        self._positioners.settle()
        if self._eut.bandwidth_outdated or not self._ledger.steps(SpectrumRead):
            self._begin("bandwidth", "Reading the bandwidth", at.polarization)
            session.retaking(lambda: self._read_bandwidth(at))
            if self._may_hop:
                session.retaking(partial(self._look_around, at.trace.highest_dbm))
        self._begin("duty", "Reading the average and the duty cycle", at.polarization)
        self._carrier = self._eut.carrier = self._carrier.with_band(
            self._ledger.steps(SpectrumRead)[-1]
        )
        earlier = self._ledger.steps(AverageRead)

        def read() -> None:
            self._ledger.habits_at_duty = self._listener.habits
            step = read_duty(receiver, self._carrier, at, earlier=earlier, apart=apart)
            if apart:
                self._finish_observation(None)
            elif higher := peak.outdone(self._carrier, at, step):
                session.finish(higher)
            session.finish(step)

        session.retaking(read)

    def _read_bandwidth(self, at: PeakRead) -> None:
        wide = self._look_around(at.trace.highest_dbm)
        trace, stable = capture_spectrum(self._receiver, self._carrier, wide, at.trace.highest_dbm)
        checks.require_peak_over_spectrum(at, trace, self._carrier.own_hz)
        names, silence_s = (self._eut.name, self._orientation), self._carrier.silence_s
        self._session.finish(SpectrumRead(*names, trace=trace, silence_s=silence_s, stable=stable))
        self._eut.bandwidth_outdated = False

    def _look_around(self, level_dbm: float) -> Trace | None:
        """At a maximum, look for signals near the channel that the first look did not show."""
        eut, before = self._eut, self._carrier
        if before.dwell_s > neighbours.SLOW_DWELL_S:
            return None
        carrier, wide, missed = neighbours.look_around(
            self._receiver, self._positioners, before, level_dbm, briefly=eut.watched_around
        )
        self._receiver.require_unchanged()
        self._carrier = eut.carrier = carrier
        eut.watched_around |= self._listener.pausing
        if carrier.spread_hz and not before.spread_hz:
            self._listener.forget_levels()
        if missed:
            eut.bandwidth_outdated = True
            raise StartOver(
                "A further signal was found near the channel, which the scans did not allow for.",
                checks.SHUT_OUT,
                code="foreign",
            )
        return wide

    @property
    def _may_hop(self) -> bool:
        """What was heard as a pause may be a press on another channel."""
        return self._listener.pausing and not self._eut.watched_around

    def _finish_observation(self, no_azimuth: str | None) -> None:
        names = self._eut.name, self._orientation
        observed = summary.observed(
            names, self._listener, self._carrier, self._ledger.ambient, no_azimuth
        )
        checks.require_clear_channel(
            observed, self._ledger.steps(PeakRead), self._ledger.steps(AverageRead)
        )
        if self._carrier.rare:
            # In a narrow filter, a device's other channel is a weaker burst.
            mixed = 0 if self._carrier.spread_hz else self._receiver.mixed_intervals
            checks.require_bursts_alone(self._ledger.steps(AverageRead), mixed)
        self._session.finish(observed)

    def _return_to(self, found: PeakRead) -> PeakRead:
        self._begin("return", "Returning to the strongest position", found.polarization)
        self._positioners.polarize(found.polarization)
        self._positioners.move((found.azimuth_deg, found.height_cm))
        self._positioners.settle()
        return found

    def _scanner(self, samples: tuple[Sample, ...] = ()) -> LevelScanner:
        scanner = LevelScanner(self._positioners, self._receiver, self._carrier, self._session.emit)
        scanner.samples, scanner.track = list(samples), list(samples)
        return scanner

    @property
    def _listener(self) -> Listener:
        return self._eut.listener

    def _begin(self, activity: Activity, title: str, polarization: str | None = None) -> None:
        self._session.begin(activity, title, self._eut.name, self._orientation, polarization)


def _with_captures(found: PeakRead, maximum: Sample, captures: peak.PeakCaptures) -> PeakRead:
    highest = captures.highest
    return replace(
        found,
        azimuth_deg=maximum.azimuth_deg,
        height_cm=maximum.height_cm,
        time_s=captures.time_s,
        trace=highest.trace,
        usual=None if highest.trace is captures.usual else captures.usual,
        attenuated=captures.attenuated,
        complete=highest.complete,
        upper_bound=highest.upper_bound,
    )
