"""The steps that measure one transmitter in one orientation."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

from threemeter.analysis import trust
from threemeter.analysis.measurement import POLARIZATIONS, Polarization
from threemeter.analysis.readings import (
    AverageRead,
    Finished,
    LevelChecked,
    PeakRead,
    SpectrumRead,
    Taken,
)
from threemeter.analysis.trace import peak_of
from threemeter.errors import SignalError
from threemeter.inputs.method import Method
from threemeter.sequence import keying, survey
from threemeter.sequence.carrier import HEADROOM_DB, Carrier, find_carrier, heard, retune
from threemeter.sequence.events import Activity, Began, Emit, Noted
from threemeter.sequence.pattern import Pattern
from threemeter.sequence.peak import STEADY_DB, confirm_summit, read_peak, scatter_db
from threemeter.sequence.priors import Site
from threemeter.sequence.receiver import Receiver
from threemeter.sequence.rig import Rig
from threemeter.sequence.scanner import LevelScanner

S = TypeVar("S", bound=Taken)

_KEYING_SNR_DB = 42.0  # a weaker maximum is used for duty and bandwidth only if it is the best


@dataclass(frozen=True, kw_only=True)
class Subject:
    """A transmitter to measure."""

    name: str
    site: Site
    #: By polarization: the reading above which an external preamplifier is not known linear.
    highest_linear_dbm: Mapping[str, float]


@dataclass
class Session:
    """The bench, and all that has been finished on it."""

    rig: Rig
    receiver: Receiver
    method: Method
    emit: Emit
    finished: list[Finished]
    searches: int


class Orientation:
    def __init__(self, session: Session, subject: Subject, name: str) -> None:
        self._session = session
        self._rig, self._receiver = session.rig, session.receiver
        self._subject = subject
        self._name = name
        self._carrier = Carrier(0, 0, 0)

    def measure(self) -> None:
        """Do whichever steps are not finished yet."""
        session = self._session
        self._find_carrier()
        at_first = self._rig.mast.polarization()
        for polarization in sorted(POLARIZATIONS, key=lambda name: name != at_first):
            if any(peak.polarization == polarization for peak in self._own(PeakRead)):
                continue
            peak = self._read_polarization(polarization)
            if session.method.duty == "measure" and trust.snr_db(peak.trace) > _KEYING_SNR_DB:
                self._read_keying(peak)
        trust.require_signal(self._of_subject(PeakRead))
        trust.require_pattern(self._own(PeakRead))
        if session.method.duty == "measure" and not self._of_subject(AverageRead):
            self._return_to(strongest := trust.strongest(self._own(PeakRead)))
            self._read_keying(strongest)
        self._check_level()

    def return_to_strongest(self) -> None:
        self._return_to(trust.strongest(self._own(PeakRead)))

    def measure_keying(self) -> None:
        """Duty and bandwidth as a step of their own, now that the device sends its pulses."""
        self._find_carrier()
        self._read_keying(trust.strongest(self._own(PeakRead)))

    def confirm_unchanged(self) -> None:
        """After a break: the strongest finished reading must come out the same."""
        peak = trust.strongest(self._own(PeakRead))
        self._return_to(peak)
        self._find_carrier()
        self._return_to(peak)
        self._begin("resume", "Checking that the device gives the level it gave", peak.polarization)
        self._rig.settle()
        self._carrier = retune(self._receiver, self._carrier)
        before = peak_of(peak.trace)
        trace, _ = read_peak(self._receiver, self._carrier, before.level_dbm)
        change_db = peak_of(trace).level_dbm - before.level_dbm
        if abs(change_db) > STEADY_DB + before.noise_lift_db:
            raise SignalError(
                f"The device is not as it was before the break: {self._name}, {peak.polarization}, "
                f"reads {change_db:+.1f} dB.",
                "Put it back as it lay, with a good battery, and resume again; or start a new run.",
            )
        self._session.emit(Noted(f"After the break, the level was within {abs(change_db):.2f} dB."))

    def _find_carrier(self) -> None:
        self._begin("carrier", "Finding the carrier")
        if self._rig.mast.polarization() is None:
            self._rig.polarize(POLARIZATIONS[0])
        channel_hz = self._subject.site.frequency_mhz * 1e6
        interval_s = self._session.method.burst_interval_s
        self._carrier = find_carrier(self._receiver, self._rig, channel_hz, interval_s)

    def _read_polarization(self, polarization: Polarization) -> PeakRead:
        rig, receiver, site = self._rig, self._receiver, self._subject.site
        self._begin("search", "Searching azimuth and height", polarization)
        rig.polarize(polarization)
        scanner = LevelScanner(rig, receiver, self._carrier, self._session.emit)
        if self._own(PeakRead):  # the range was set for the other polarization's maximum
            receiver.range_for(receiver.capture(self._carrier.view()).highest_dbm + HEADROOM_DB)
        found = survey.survey(scanner, rig, self._session.method, site, polarization)

        self._begin("peak", "Reading the peak", polarization)
        scanner.carrier = self._carrier = retune(receiver, self._carrier)
        summit = confirm_summit(scanner)
        lowest_range = receiver.lowest_range
        trace, attenuated = read_peak(receiver, self._carrier, summit.level_dbm)
        if receiver.lowest_range > lowest_range:  # it can only rise, so this ends
            self._session.emit(Noted("The analyzer compressed, so the search was repeated."))
            return self._read_polarization(polarization)
        pattern = Pattern(scanner.samples, site, polarization, scanner.noise_dbm)
        azimuth_cut, height_cut = survey.cuts(scanner.samples, pattern, found, summit)
        landmark = survey.landmark(scanner, pattern, rig, found, summit)
        peak = PeakRead(
            self._subject.name,
            self._name,
            polarization=polarization,
            azimuth_deg=summit.azimuth_deg,
            height_cm=summit.height_cm,
            trace=trace,
            attenuated=attenuated,
            search=found.search,
            azimuth_range_deg=found.region.azimuth_deg,
            height_range_cm=found.region.height_cm,
            samples=tuple(scanner.samples),
            landmark=landmark,
            landmark_reference_dbm=scanner.references_dbm[landmark],
            doubt_db=found.doubt_db,
            azimuth_cut=azimuth_cut,
            height_cut=height_cut,
        )
        trust.require_linear_preamp(peak, self._subject.highest_linear_dbm[polarization])
        trust.require_same_level(peak, summit.level_dbm, scanner.noise_dbm)
        self._finish(peak)
        return peak

    def _read_keying(self, peak: PeakRead) -> None:
        receiver, carrier, names = self._receiver, self._carrier, (self._subject.name, self._name)
        receiver.range_for(peak.trace.highest_dbm + 3)
        self._rig.settle()
        if not self._of_subject(SpectrumRead):
            self._begin("bandwidth", "Reading the bandwidth", peak.polarization)
            spectrum = keying.capture_spectrum(receiver, carrier)
            self._finish(SpectrumRead(*names, trace=spectrum, silence_s=carrier.silence_s))
        self._begin("duty", "Reading the average and the duty cycle", peak.polarization)
        view = keying.keying_view(carrier, self._of_subject(SpectrumRead)[0])
        brief_s = carrier.view(dwells=2).sweep_time_s
        top = receiver.capture(replace(view, detector="peak", sweep_time_s=brief_s))
        step = AverageRead(*names, peak=top, average=receiver.capture(view))
        if not self._of_subject(AverageRead):
            rms = receiver.capture(replace(view, detector="rms"))
            details = keying.capture_details(receiver, view, len(rms.levels_dbm))
            step = replace(step, rms=rms, details=details)
        if not heard(top):
            raise SignalError(
                "The transmitter was not heard while its duty cycle was being read.",
                "Keep it transmitting. If it is weak, add a preamplifier.",
            )
        self._finish(step)

    def _check_level(self) -> None:
        """Read the earliest usable position again: a fading battery gives a false pass."""
        peaks = self._own(PeakRead)
        clear = [p for p in peaks if p.landmark.level_dbm > p.trace.noise_ceiling_dbm + 15]
        peak = clear[0] if clear else trust.strongest(peaks)
        before = peak.landmark
        self._begin("return", "Returning to an early position", peak.polarization)
        self._rig.move((before.azimuth_deg, before.height_cm))
        self._rig.polarize(peak.polarization)
        self._begin("check", "Checking that the level has held", peak.polarization)
        self._receiver.range_for(peak.landmark_reference_dbm)
        carrier = retune(self._receiver, self._carrier)
        scanner = LevelScanner(self._rig, self._receiver, carrier, lambda _: None)
        after = scanner.visit((before.azimuth_deg, before.height_cm))
        change_db = after.level_dbm - before.level_dbm
        if abs(change_db) > STEADY_DB + scatter_db(before.level_dbm, scanner.noise_dbm):
            raise SignalError(
                f"The transmitter {'rose' if change_db > 0 else 'faded or stopped'} in the run: "
                f"at {before.azimuth_deg:.0f}° and {before.height_cm:.0f} cm, {peak.polarization}, "
                f"the level has changed by {change_db:+.1f} dB.",
                "Fit a new battery, let the device warm up, and fix it so that it cannot slip.",
            )
        trust.require_settled(peaks)
        self._finish(
            LevelChecked(
                self._subject.name,
                self._name,
                polarization=peak.polarization,
                before=before,
                after=after,
            )
        )

    def _return_to(self, peak: PeakRead) -> None:
        self._begin("return", "Returning to the strongest position", peak.polarization)
        self._rig.polarize(peak.polarization)
        self._rig.move((peak.azimuth_deg, peak.height_cm))

    def _of_subject(self, kind: type[S]) -> list[S]:
        steps = self._session.finished
        return [s for s in steps if isinstance(s, kind) and s.transmitter == self._subject.name]

    def _own(self, kind: type[S]) -> list[S]:
        return [step for step in self._of_subject(kind) if step.orientation == self._name]

    def _finish(self, step: Finished) -> None:
        self._session.emit(step)
        self._session.finished.append(step)

    def _begin(self, activity: Activity, title: str, polarization: str | None = None) -> None:
        session = self._session
        session.emit(
            Began(
                activity=activity,
                title=title,
                time_s=self._rig.clock.now(),
                transmitter=self._subject.name,
                orientation=self._name,
                polarization=polarization,
                done=sum(isinstance(step, PeakRead) for step in session.finished),
                total=session.searches,
            )
        )
