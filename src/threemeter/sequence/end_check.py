"""Reading an early position again, so that a fading battery cannot give a false pass."""

from dataclasses import replace

from threemeter.analysis import drift
from threemeter.analysis.envelope import STEADY_DB, scatter_db
from threemeter.analysis.measurement import Polarization
from threemeter.analysis.readings import LevelChecked, PeakRead, Sample
from threemeter.errors import SignalError
from threemeter.events import Noted
from threemeter.sequence import axes
from threemeter.sequence.carrier import SEARCH_RBW_HZ, Carrier, retune
from threemeter.sequence.receiver import View
from threemeter.sequence.references import SWING_DB, drift_references, is_the_devices, on_the_way
from threemeter.sequence.scanner import LevelScanner
from threemeter.sequence.session import DriftReference, Eut, Faded, Session
from threemeter.sequence.watch import capture_highest, capture_on

_UNCHANGED_DB = 0.2  # a greater change is read again, in case backlash made it
_DOUBTED_DB = 0.42  # a change that nearly spends the drift budget gets a second opinion
_NOISY_DB = 0.3  # noise that can move a sample so far hides a drift, or feigns one
_NEW_BATTERY = "Fit a new battery, let the device warm up, and fix it so that it cannot slip."


class EndCheck:
    """Of one orientation. The steps before it fill in `first`, `early` and `table_answered`."""

    def __init__(self, session: Session, eut: Eut, orientation: str) -> None:
        self._session, self._eut, self._orientation = session, eut, orientation
        self._earlier = session.steps(LevelChecked, eut.name)
        self._loss_db = drift.loss_after_db(self._earlier[-1]) if self._earlier else 0.0
        #: The first level of all. If it has held, a sample that has not was itself disturbed.
        self.first: DriftReference | None = None
        #: From the first scan of each polarization, even if that scan had to be repeated.
        self.early: dict[Polarization, list[DriftReference]] = {}
        self.table_answered = False

    def require_recovery(self, carrier: Carrier) -> None:
        """After a new battery was asked for: the level must have come back."""
        faded = self._eut.faded
        if faded is None or faded.orientation != self._orientation:
            return
        reference = faded.reference
        after = self._read(carrier, reference)
        self._loss_db = faded.loss_db + reference.sample.level_dbm - after.level_dbm
        self._eut.unchecked_since_s = after.time_s
        self._earlier = []
        if self._loss_db > drift.BUDGET_DB * 0.7:
            raise SignalError(
                f"The transmitter has faded, and is still {self._loss_db:.1f} dB below its level "
                "at the start of the run.",
                _NEW_BATTERY,
                code="faded",
            )
        self._loss_db, self._eut.faded = max(self._loss_db, 0.0), None

    def check(self, carrier: Carrier) -> LevelChecked:
        """A sample must hold. A peak reading comes next, if sag, overshoot or noise leave doubt."""
        session, listener = self._session, self._eut.listener
        peaks = session.steps(PeakRead, self._eut.name, self._orientation)
        near = {name: on_the_way(some, session.positioners) for name, some in self.early.items()}
        references = drift_references(peaks, near, listener)
        overshoot_db = listener.swing_db - listener.sag_db
        for candidate in references:
            found = self._with_second_opinion(carrier, candidate)
            if candidate.at_start and listener.starts_captured and not listener.pausing:
                break  # the device is no longer pressed anew, so that was no start
            reference, check, tolerance_db = found
            change_db = check.after.level_dbm - check.before.level_dbm
            unsure_db = tolerance_db - STEADY_DB
            if abs(change_db) <= tolerance_db:
                is_plain = drift.is_spent(check, len(self._earlier), 0.75 * unsure_db)
                if listener.sag_db <= SWING_DB and (unsure_db < _NOISY_DB or is_plain):
                    break
            elif candidate is references[-1] or not 0 < -change_db < tolerance_db + overshoot_db:
                raise self._blame(carrier, reference, check)
        by_noise = unsure_db > STEADY_DB and abs(change_db) + abs(self._loss_db) < 0.8 * unsure_db
        by_sag = not reference.at_start and listener.sag_db > max(SWING_DB, -change_db - 0.2)
        if by_noise or by_sag:
            return replace(check, loss_db=None)
        if drift.is_spent(check, len(self._earlier), unsure_db / 2 if unsure_db > 0.25 else 0.0):
            spent = (
                f"The transmitter has {'faded' if drift.loss_after_db(check) > 0 else 'risen'} "
                f"by {abs(drift.loss_after_db(check)):.1f} dB since the run began, where "
                f"{drift.BUDGET_DB:g} dB is allowed."
            )
            raise self._blame(carrier, reference, check, spent)
        return check

    def _with_second_opinion(
        self, carrier: Carrier, reference: DriftReference
    ) -> tuple[DriftReference, LevelChecked, float]:
        """As `_compare`, with the reference that counts: `first`, if only a sample has changed."""
        check, tolerance_db = self._compare(carrier, reference)
        change_db, first = abs(check.after.level_dbm - check.before.level_dbm), self.first
        limit_db = _DOUBTED_DB if tolerance_db < STEADY_DB + 0.25 else tolerance_db
        if change_db <= limit_db or reference.trace or first is None:
            return reference, check, tolerance_db
        if is_the_devices(first.sample, self._eut.listener):
            second, tolerance_db = self._compare(carrier, first)
            second_db = abs(second.after.level_dbm - second.before.level_dbm)
            if second_db <= min(tolerance_db, change_db - 0.15):
                self._session.emit(Noted("The end check used the first position of all."))
                return first, second, tolerance_db
            if min(second_db, change_db) > tolerance_db:  # no overshoot explains both
                raise self._blame(carrier, reference, check)
        return reference, check, tolerance_db

    def _compare(self, carrier: Carrier, reference: DriftReference) -> tuple[LevelChecked, float]:
        """The check, and how far its two levels may differ."""
        before, after = reference.sample, self._read(carrier, reference, exactly=False)
        by_motor = not any(track.axis.manual for track in self._session.positioners.tracks)
        if abs(after.level_dbm - before.level_dbm) > _UNCHANGED_DB:
            if reference.trace:  # the two are tuned differently, and either may be the right way
                both = after, self._read(carrier, reference)
                after = min(both, key=lambda one: abs(one.level_dbm - before.level_dbm))
            elif by_motor:
                after = self._read(carrier, reference)
        check = LevelChecked(
            self._eut.name,
            self._orientation,
            polarization=reference.polarization,
            before=before,
            after=after,
        )
        assert self._eut.unchecked_since_s is not None
        loss_db = drift.loss_before_db(check, self._earlier, self._eut.unchecked_since_s)
        check = replace(check, loss_db=self._loss_db + loss_db)
        receiver = self._session.receiver
        noise_db = scatter_db(before.level_dbm, receiver.noise_dbm(_view(carrier, reference)))
        return check, STEADY_DB + noise_db + (not reference.at_start) * receiver.listener.sag_db

    def _read(self, carrier: Carrier, reference: DriftReference, *, exactly: bool = True) -> Sample:
        session, before = self._session, reference.sample
        positioners, receiver = session.positioners, session.receiver
        names = self._eut.name, self._orientation, reference.polarization
        session.begin("return", "Returning to an early position", *names)
        positioners.return_to(before, reference.polarization, exactly=exactly)
        session.begin("check", "Checking that the level has held", *names)
        receiver.range_for(reference.reference_dbm)
        carrier = retune(receiver, carrier)
        view = _view(carrier, reference, retuned=exactly)
        positioners.settle()
        for _ in range(3):  # a burst from elsewhere may fill one capture
            trace = capture_on(receiver, carrier, view, before.level_dbm)
            if trace.highest_dbm < before.level_dbm + STEADY_DB + receiver.listener.sag_db:
                break
            positioners.clock.sleep(1.5)
        if reference.at_start:
            trace = capture_highest(receiver, carrier, view, trace).trace
        elif receiver.listener.own_jumps:  # a press's high first pulse would hide a fade
            other = capture_on(receiver, carrier, view, before.level_dbm)
            trace = min(trace, other, key=lambda one: one.highest_dbm)
        return Sample(round(positioners.clock.now(), 3), *positioners.position, trace.highest_dbm)

    def _blame(
        self, carrier: Carrier, reference: DriftReference, check: LevelChecked, cause: str = ""
    ) -> SignalError:
        """An axis that has failed since its proof, or else the battery."""
        session, before = self._session, check.before
        change_db = check.after.level_dbm - before.level_dbm
        where = (
            f"at {before.azimuth_deg:.0f}° and {before.height_cm:.0f} cm, {check.polarization}, "
            f"the level has changed by {change_db:+.1f} dB"
        )
        scanner = LevelScanner(session.positioners, session.receiver, carrier, lambda _: None)
        motorized = not session.positioners.tracks[0].axis.manual
        has_pattern = self.table_answered and not session.method.omnidirectional
        if motorized and has_pattern and not axes.table_turns(session, scanner):
            return SignalError(
                f"The turntable has stopped turning the device, or slips: {where}.",
                "Look at the table while it turns, and fix the device so that it cannot slip.",
                code="axis",
            )
        by_motor = motorized and not session.positioners.mast.manual
        if by_motor and not axes.antenna_turns(session, scanner):
            return axes.stuck_antenna(where)
        self._note_faded(reference, check)
        cause = cause or (
            f"The transmitter {'rose' if change_db > 0 else 'faded'} in the run, or it or the "
            f"turntable has slipped: {where}."
        )
        return SignalError(cause, _NEW_BATTERY, code="faded")

    def _note_faded(self, reference: DriftReference, check: LevelChecked) -> None:
        """With the loss that was read. What a sudden fade suggests for earlier times is untrue."""
        if (loss_db := self._loss_db + check.before.level_dbm - check.after.level_dbm) > 0:
            now = replace(reference, sample=check.after)
            self._eut.faded = Faded(self._orientation, now, loss_db)


def _view(carrier: Carrier, reference: DriftReference, *, retuned: bool = False) -> View:
    if (trace := reference.trace) is None:
        return carrier.view()
    view = carrier.view(trace.rbw_hz, dwells=1 if reference.at_start else 2)
    follows = retuned and view.rbw_hz < SEARCH_RBW_HZ
    return view if follows else replace(view, center_hz=trace.center_hz)
