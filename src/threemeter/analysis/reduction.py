"""From the finished steps of one transmitter to its corrected levels."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from threemeter.analysis import checks, drift, observation, pulses
from threemeter.analysis.bandwidth import Bandwidth, bandwidth_of
from threemeter.analysis.corrections import Applied, Chain
from threemeter.analysis.coverage import FULL_HEIGHT_CM, FULL_TURN_DEG, covered_share, widest_gap
from threemeter.analysis.decibels import amplitude_db
from threemeter.analysis.duty import CROSS_CHECK_DB, Duty, duty_of
from threemeter.analysis.lines import RESOLVED_HZ, straddling_loss_db
from threemeter.analysis.measurement import (
    BoundedFigure,
    CaptureSettings,
    LevelCheck,
    Measurement,
    PulseSummary,
    Reading,
    ScanSummary,
)
from threemeter.analysis.notes import Note, NoteCode
from threemeter.analysis.power import DBM_TO_DBUV
from threemeter.analysis.readings import (
    AmbientRead,
    AverageRead,
    Finished,
    LevelChecked,
    Observed,
    PeakRead,
    S,
    SpectrumRead,
)
from threemeter.analysis.trace import Trace, peak_of

_CHANNEL_HZ = 250e3  # a signal further from the carrier is another channel, not another tone
_SWING_DB = 0.3
_RIVAL_RIPPLE_DB = 2.0
NOTED_GAIN_DB = 0.1  # that a search still expected when it stopped


@dataclass(frozen=True, kw_only=True)
class Reduction:
    steps: Sequence[Finished]
    chain: Chain
    channel_mhz: float
    distance_m: float
    declared_pulses_us: tuple[tuple[float, float], ...] | None = None

    @cached_property
    def peaks(self) -> list[PeakRead]:
        """A maximum that was read again counts by its last reading."""
        found = list({(p.orientation, p.polarization): p for p in self._of(PeakRead)}.values())
        order = [peak.orientation for peak in found]
        return sorted(found, key=lambda peak: (order.index(peak.orientation), peak.polarization))

    @cached_property
    def spectrum(self) -> SpectrumRead | None:
        return next(reversed(self._of(SpectrumRead)), None)

    @cached_property
    def bandwidth(self) -> Bandwidth | None:
        if self.spectrum is None:
            return None
        foreign_dbm = observation.on_the_channel_dbm(self.observed)
        if self._has_a_rival:
            return None  # the spectrum may be the neighbour's
        found = bandwidth_of(self.spectrum.trace, self.spectrum.silence_s, foreign_dbm)
        own_hz = self.observed.own_hz if self.observed else ()
        reach_hz = max(found.width_hz / 2 + RESOLVED_HZ, _CHANNEL_HZ)
        is_whole = all(abs(hz - found.center_hz) < reach_hz for hz in own_hz)
        return found if found.resolved and is_whole else None

    @property
    def _has_a_rival(self) -> bool:
        return self.observed is not None and self.duty.ripple_db > _RIVAL_RIPPLE_DB

    @cached_property
    def duty(self) -> Duty:
        return duty_of(
            self._of(AverageRead), self.observed.foreign_level_dbm if self.observed else None
        )

    @cached_property
    def observed(self) -> Observed | None:
        return observation.combined(self._of(Observed))

    @cached_property
    def declared_cycle(self) -> float | None:
        """Of the plan's pulses, if they count: not when the device sent denser ones."""
        if not self.declared_pulses_us:
            return None
        cycle = min(1.0, pulses.looped_duty(self.declared_pulses_us))
        return cycle if self.duty.unbroken or cycle >= self.duty.cycle else None

    @cached_property
    def carrier_mhz(self) -> float:
        if self.bandwidth is not None:
            return self.bandwidth.center_hz / 1e6
        return checks.strongest(self.peaks).trace.center_hz / 1e6

    def corrections(self, polarization: str) -> Applied:
        """At the channel: within 330 kHz of it no table changes, and it may be a table's end."""
        return self.chain.at(self.channel_mhz, polarization)

    def field_dbuv_m(self, level_dbm: float, polarization: str) -> float:
        return self.corrections(polarization).field_dbuv_m(level_dbm + DBM_TO_DBUV)

    def measurement(self) -> Measurement:
        cycle, bandwidth = self.declared_cycle or self.duty.cycle, self.bandwidth
        readings = tuple(self._reading(peak, cycle) for peak in self.peaks)
        peak_dbuv_m = max(reading.peak_dbuv_m for reading in readings)
        train_cycle = None if self.declared_cycle else self.duty.train_cycle
        return Measurement(
            peak_dbuv_m=peak_dbuv_m,
            average_dbuv_m=peak_dbuv_m + amplitude_db(cycle),
            distance_m=self.distance_m,
            readings=readings,
            carrier_mhz=self.carrier_mhz,
            pulse_duty_cycle=cycle,
            bandwidth_20db_khz=bandwidth.width_hz / 1e3 if bandwidth else None,
            bandwidth_99_khz=bandwidth.occupied_99_hz / 1e3 if bandwidth else None,
            bandwidth_limited_by_rbw=bandwidth.limited_by_rbw if bandwidth else None,
            notes=tuple(dict.fromkeys(self._notes())),
            train_average_dbuv_m=peak_dbuv_m + amplitude_db(train_cycle) if train_cycle else None,
            unbroken=self.duty.unbroken,
            other_channels_mhz=self._other_channels_mhz,
            upper_bounds=tuple(dict.fromkeys(figure for figure, _ in self._bounds)),
            observed_s=self.observed.observed_s if self.observed else None,
            checks=self._checks_passed(),
            scans=tuple(map(_scan, self.peaks)),
            pulses=self._pulses(),
            level_checks=tuple(
                LevelCheck(
                    orientation=s.orientation, change_db=s.after.level_dbm - s.before.level_dbm
                )
                for s in self.steps
                if isinstance(s, LevelChecked)
            ),
            settings=tuple(self._settings()),
        )

    def _of(self, kind: type[S]) -> list[S]:
        return [step for step in self.steps if isinstance(step, kind)]

    @cached_property
    def _other_channels_mhz(self) -> tuple[float, ...]:
        tuned_hz = checks.strongest(self.peaks).trace.center_hz
        own_hz = self.observed.own_hz if self.observed else ()
        return tuple(round(hz / 1e6, 3) for hz in own_hz if abs(hz - tuned_hz) > _CHANNEL_HZ)

    def _allowance_db(self, peak: PeakRead) -> float:
        """For pulses that the device was heard to send, and that this reading does not hold."""
        swing_db = self.observed.swing_db if self.observed else 0.0
        return swing_db if swing_db > _SWING_DB and not peak.complete else 0.0

    def _restored_db(self, peak: PeakRead) -> float:
        return drift.restored_db(self._of(LevelChecked), peak.orientation, peak.time_s)

    def _filter_db(self, peak: PeakRead) -> float:
        own_hz = self.observed.own_hz if self.observed else ()
        return straddling_loss_db(peak.trace.center_hz, peak.trace.rbw_hz, own_hz)

    def _level_dbm(self, peak: PeakRead) -> float:
        added_db = self._allowance_db(peak) + self._restored_db(peak) + self._filter_db(peak)
        return peak_of(peak.trace).level_dbm + added_db

    @cached_property
    def _bounds(self) -> list[tuple[BoundedFigure, str]]:
        """The figures that are only safe upper bounds, each with the reason."""
        top = max(self.peaks, key=lambda p: self.field_dbuv_m(self._level_dbm(p), p.polarization))
        found = observation.peak_bounds(top, self._allowance_db(top), self.observed, self.duty)
        if self.duty.doubt and not self.declared_cycle:
            found.append(("average", observation.DUTY_DOUBTS[self.duty.doubt]))
        if self.bandwidth and self.spectrum and not self.spectrum.stable:
            found.append(("bandwidth", "its top or its edges may differ in another sweep"))
        return found

    def _checks_passed(self) -> tuple[str, ...]:
        passed = ["signal-over-noise", "attenuator-step", "end-check"]
        gap_db = self.duty.gap_db
        if gap_db is not None and abs(gap_db) <= CROSS_CHECK_DB and not self.duty.doubt:
            passed.append("duty-cross-check")
        if self.observed is None:
            return tuple(passed)
        bounded = {figure for figure, _ in self._bounds}
        passed += ["analyzer-state", "device-on", "axis-response", "drift-budget"]
        passed += ["peak-repeated"] * ("peak" not in bounded)
        passed += ["worst-window-repeated"] * ("average" not in bounded)
        passed += ["bandwidth-stable"] * ("bandwidth" not in bounded and bool(self.bandwidth))
        passed += ["transmission-start"] * bool(self.observed.starts_captured)
        return (*passed, *["ambient"] * bool(self._of(AmbientRead)))

    def _reading(self, peak: PeakRead, cycle: float) -> Reading:
        applied = self.corrections(peak.polarization)
        return replace(
            applied.reading(self._level_dbm(peak) + DBM_TO_DBUV, peak.polarization).averaged(cycle),
            orientation=peak.orientation,
            azimuth_deg=peak.azimuth_deg,
            height_cm=peak.height_cm,
        )

    def _pulses(self) -> PulseSummary:
        duty, declared = self.duty, self.declared_pulses_us
        if declared and self.declared_cycle:
            period_ms = sum(on_us + off_us for on_us, off_us in declared) / 1e3
            kinds = pulses.pulse_kinds([on_us for on_us, _ in declared])
            return PulseSummary(
                source="declared",
                kinds=kinds,
                kinds_seen_in_ms=period_ms,
                period_ms=period_ms,
            )
        return PulseSummary(
            source="measured",
            kinds=duty.kinds,
            kinds_seen_in_ms=duty.kinds_seen_in_s * 1e3,
            kinds_in_worst_window=duty.kinds_in_window,
            period_ms=duty.period_s and duty.period_s * 1e3,
            rms_duty_cycle=duty.rms_cycle,
            cross_check_gap_db=duty.gap_db,
        )

    def _settings(self) -> Iterator[CaptureSettings]:
        for peak in self.peaks:
            yield capture_settings(f"Peak, {peak.orientation}, {peak.polarization}", peak.trace)
        if self.spectrum:
            yield capture_settings("Bandwidth", self.spectrum.trace)
        for step in self.steps:
            if isinstance(step, AverageRead) and step.rms:
                yield capture_settings("Average and duty cycle", step.average)
                yield capture_settings("Duty cross-check", step.rms)

    def _notes(self) -> Iterator[Note]:
        for peak in self.peaks:
            applied = self.corrections(peak.polarization)
            yield from map(Note, applied.notes)
            for part in applied.parts:
                if part.kind == "preamp-gain" and part.max_output_dbm is None:
                    yield Note(
                        f"The chamber file gives no max_output_dbm for {part.name}, so its "
                        "compression could not be ruled out. A compressed reading is too low."
                    )
            yield from _peak_notes(peak)
            yield from observation.added_notes(
                peak, self._allowance_db(peak), self._restored_db(peak), self._filter_db(peak)
            )
            if twin := checks.repeated_orientation(self.peaks, peak.orientation):
                yield Note(
                    f"{peak.orientation} reads the same as {twin}, as if the device had not been "
                    "turned. A stronger emission may have been missed.",
                    NoteCode.PARTIAL_SCAN,
                )
        for figure, reason in self._bounds:
            yield Note(f"The {figure} is a safe upper bound: {reason}.", NoteCode.UPPER_BOUND)
        yield from observation.notes(self.observed, self._other_channels_mhz)
        if self.declared_cycle:
            yield Note(
                f"The declared pulses give the duty cycle; {self.duty.cycle:.3f} was measured."
            )
        elif self.declared_pulses_us:
            yield Note("The device sent denser pulses than declared, so the measured duty counts.")
        elif self.duty.unbroken:
            yield Note(
                "The carrier did not break within 100 ms, so the average equals the peak. If this "
                'is test firmware, the plan can ask for duty = "prompt" or declare pulses_us.',
                NoteCode.ENDS_IN_ADVICE,
            )
        if (
            self.duty.gap_db is not None
            and abs(self.duty.gap_db) > CROSS_CHECK_DB
            and not self.duty.doubt
        ):
            yield Note(
                f"The duty cycle's cross-check fails: the RMS route differs from the voltage route "
                f"by {self.duty.gap_db:+.1f} dB. The higher of the two is used."
            )
        if self.bandwidth is None:
            is_crowded = observation.on_the_channel_dbm(self.observed) is not None
            hider = "a foreign signal" if is_crowded or self._has_a_rival else "noise or the span"
            hider = "a change of channel" if self._other_channels_mhz else hider
            yield Note(f"The bandwidth could not be read: {hider} hid its -20 dB points.")
        elif self.spectrum and self.spectrum.trace.rbw_hz > self.bandwidth.width_hz / 20:
            rbw = f"the RBW of {self.spectrum.trace.rbw_hz / 1e3:g} kHz"
            if self.bandwidth.limited_by_rbw:
                yield Note(
                    f"The bandwidths are upper bounds, limited by {rbw}.", NoteCode.UPPER_BOUND
                )
            else:
                yield Note(f"The bandwidths read high, since {rbw} is over 5 % of them.")


def _peak_notes(peak: PeakRead) -> Iterator[Note]:
    name, level, scan = f"{peak.orientation}, {peak.polarization}", peak_of(peak.trace), _scan(peak)
    if level.noise_lift_db > checks.MOST_NOISE_LIFT_DB:
        yield Note(
            f"{name}: the reading is near the noise, so it is an upper bound.", NoteCode.UPPER_BOUND
        )
    if level.noise_removed_db > 0.005:
        yield Note(
            f"{name}: noise lifted the trace's highest point, and {level.noise_removed_db:.2f} dB "
            "was taken off for it."
        )
    (low_deg, high_deg), (low_cm, high_cm) = scan.azimuth_deg, scan.height_cm
    step_deg = min(scan.widest_gap_deg, 45) if peak.search == "grid" else 0
    if peak.search != "grid":  # the axes ran from end to end, whenever the samples fell
        (low_deg, high_deg), (low_cm, high_cm) = peak.azimuth_range_deg, peak.height_range_cm
    missed = "A stronger emission may have been missed."
    if high_deg - low_deg < FULL_TURN_DEG - step_deg - 2:
        yield Note(
            f"Azimuths outside {low_deg:.0f}° to {high_deg:.0f}° were not scanned. {missed}",
            NoteCode.PARTIAL_SCAN,
        )
    if high_cm - low_cm < 1:
        yield Note(
            f"The height was not scanned: the antenna stood at {low_cm:.0f} cm. {missed}",
            NoteCode.PARTIAL_SCAN,
        )
    elif low_cm > FULL_HEIGHT_CM[0] + 2 or high_cm < FULL_HEIGHT_CM[1] - 2:
        yield Note(
            f"Heights outside {low_cm:.0f} to {high_cm:.0f} cm were not scanned. {missed}",
            NoteCode.PARTIAL_SCAN,
        )
    if peak.search == "grid":
        yield Note("The search was a stepped grid, and the maximum may lie between its points.")
    elif (
        peak.remaining_gain_db or 0
    ) > NOTED_GAIN_DB and level.noise_lift_db <= checks.MOST_NOISE_LIFT_DB:
        yield Note(
            f"{name}: the search stopped before it had ruled out a slightly stronger position."
        )


def _scan(peak: PeakRead) -> ScanSummary:
    azimuths_deg = [sample.azimuth_deg for sample in peak.samples]
    heights_cm = [sample.height_cm for sample in peak.samples]
    gap_deg = widest_gap(azimuths_deg, peak.azimuth_range_deg)
    gap_cm = widest_gap(heights_cm, peak.height_range_cm)
    return ScanSummary(
        orientation=peak.orientation,
        polarization=peak.polarization,
        search=peak.search,
        samples=len(peak.samples),
        azimuth_deg=(min(azimuths_deg), max(azimuths_deg)),
        height_cm=(min(heights_cm), max(heights_cm)),
        widest_gap_deg=gap_deg[1] - gap_deg[0],
        widest_gap_cm=gap_cm[1] - gap_cm[0],
        covered_share=covered_share(zip(azimuths_deg, heights_cm, strict=True)),
        signal_to_noise_db=checks.snr_db(peak.trace),
        attenuator_step_db=peak.attenuated.attenuation_db - peak.trace.attenuation_db,
        attenuator_change_db=peak_of(peak.attenuated).level_dbm
        - peak_of(peak.usual or peak.trace).level_dbm,
    )


def capture_settings(purpose: str, trace: Trace) -> CaptureSettings:
    return CaptureSettings(
        purpose=purpose,
        center_mhz=trace.center_hz / 1e6,
        span_khz=trace.span_hz / 1e3,
        rbw_khz=trace.rbw_hz / 1e3,
        vbw_khz=trace.vbw_hz / 1e3,
        sweep_time_ms=trace.sweep_time_s * 1e3,
        points=len(trace.levels_dbm),
        detector=trace.detector,
        attenuation_db=trace.attenuation_db,
        reference_dbm=trace.reference_dbm,
        preamp=trace.preamp,
    )
