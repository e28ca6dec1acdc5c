"""From the finished prescans of one transmitter to its spurious emissions."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from threemeter.analysis import prescan, pulses
from threemeter.analysis.decibels import amplitude_db, to_amplitude
from threemeter.analysis.envelope import Levels
from threemeter.analysis.measurement import CaptureSettings, Emission, Measurement, PrescanSignal
from threemeter.analysis.notes import Note, NoteCode
from threemeter.analysis.paths import (
    MICROWAVE_MHZ,
    Range,
    ReceivePath,
    gaps,
    merged,
    spurious_range_mhz,
)
from threemeter.analysis.power import DBM_TO_DBUV
from threemeter.analysis.readings import Held, Outcome, SignalRead, SpuriousRead
from threemeter.analysis.reduction import capture_settings
from threemeter.analysis.trace import Trace, peak_of, without_noise_dbm

_SAME_MHZ = 0.3
#: An emission's share of on-time must match the carrier's this well to count as keyed with it.
DENSER, _SPARSER = 1.08, 0.85
#: A steady signal that noise, or another signal, hides lies at least this far under the two.
_STEADY_UNDER_DB = 6.0
#: A keyed spur is met by this many sweeps at least, or its range does not count as tested.
_FEWEST_MEETINGS, _FEW_MEETINGS = 5, 20
_REASONS: dict[Outcome, str] = {
    "measured": "maximised",
    "noise": "it does not stand clear of the noise",
    "ambient": "ambient: it does not follow the turntable, or stays with the device off",
    "receiver": "made in the preamplifier or analyzer, and not by the device",
    "minor": "more than 20 dB under its limit, and not among the six highest",
    "weaker": "it is stronger in another orientation",
    "transient": "it was not found again",
    "unconfirmed": "seen several times, but not found again; its prescan level counts",
}
_HIDDEN_BY: dict[Outcome, str] = {
    "ambient": "an ambient signal",
    "receiver": "the receive path's own harmonic of the carrier; a filter before the "
    "preamplifier would remove that",
}
_ADVICE = {
    "ambient": "Shut the ambient signal out, or run with an operator to switch the device off.",
    "preamplifier": "The preamplifier may add a harmonic of its own: put a filter before it.",
}
_TEST_MODE_NOTES = {
    True: Note(
        "Spurious emissions were measured in the device's test mode, at no less than the "
        "fundamental's level. An emission that is keyed with the carrier in that mode, as a "
        "harmonic of a steady carrier is taken to be, gets the duty factor of the normal bursts.",
        NoteCode.SPURIOUS,
    ),
    False: Note(
        "Spurious emissions were not tested: a prescan needs the device to send without a break, "
        "and as strongly as in its bursts, and it did not.",
        NoteCode.SPURIOUS_DOUBT,
    ),
}


def level_dbm(peak: Trace, narrow: Trace | None) -> float:
    """The peak, less as much of the noise's lift as a quieter, narrower capture bears out."""
    read_dbm = peak_of(peak).level_dbm
    if narrow is None:
        return read_dbm
    return min(read_dbm, max(without_noise_dbm(peak), peak_of(narrow).level_dbm))


def mean_share(average: Trace, peak_dbm: float) -> float:
    """The worst 100 ms of a voltage-average trace, between the noise (0) and that peak (1)."""
    mean, _ = pulses.worst_window(10 ** (average.levels_dbm / 20), average.step_s)
    noise = 0.886 * to_amplitude(average.noise_dbm)
    return (mean - noise) / max(to_amplitude(peak_dbm) - noise, noise)


def share_doubt(average: Trace, peak_dbm: float) -> float:
    """How far noise can move that share."""
    return 0.06 * to_amplitude(average.noise_dbm - peak_dbm)


def share_between_pulses(average: Trace, peak_dbm: float) -> float:
    """What the quietest points of a voltage-average trace hold beyond noise, against that peak."""
    quiet = to_amplitude(float(np.quantile(average.levels_dbm, 0.05)))
    noise = to_amplitude(average.noise_dbm)
    return math.sqrt(max(quiet**2 - noise**2, 0.0)) / to_amplitude(peak_dbm)


@dataclass(frozen=True, kw_only=True)
class Spurious:
    steps: Sequence[SpuriousRead]
    paths: Sequence[ReceivePath]
    channel_mhz: float
    fundamental: Measurement
    #: At 3 m: a peak at or under it passes.
    lowest_limit_dbuv_m: Callable[[float], float]

    def measurement(self) -> Measurement:
        wanted = spurious_range_mhz(self.channel_mhz)
        return replace(
            self.fundamental,
            emissions=tuple(sorted([*self._signals(), *self._floors()], key=_frequency)),
            prescan_signals=tuple(self._prescan_signals()),
            settings=(*self.fundamental.settings, *self._settings()),
            spurious_range_mhz=wanted,
            untested_mhz=tuple(gaps(wanted, self._tested_mhz())),
            notes=tuple(dict.fromkeys([*self.fundamental.notes, *self._notes()])),
        )

    def curves(self) -> list[dict[str, Any]]:
        """The maximum hold of each path, orientation and polarization."""
        return [
            {
                "path": step.path,
                "orientation": step.orientation,
                "polarization": held.polarization,
                "frequency_mhz": (held.trace.frequencies_hz / 1e6).round(3).tolist(),
                "level_dbuv_m": (held.trace.levels_dbm + self._offsets_db(step, held))
                .round(1)
                .tolist(),
                "distance_m": self._path(step).distance_m,
                "rbw_khz": held.trace.rbw_hz / 1e3,
            }
            for step in self.steps
            for held in step.holds
        ]

    def _settings(self) -> Iterable[CaptureSettings]:
        """One capture of each kind: a prescan's range, or a final reading's filter and detector."""
        kinds: dict[object, CaptureSettings] = {}
        for step in self.steps:
            for held in step.holds:
                settings = capture_settings(f"Prescan, {step.path}", held.trace)
                kinds.setdefault((step.path, settings.center_mhz), settings)
            for signal in step.signals:
                finals = {"peak": signal.peak, "average": signal.average}
                for name, trace in (finals | {"quasi-peak": signal.quasi_peak}).items():
                    if trace and signal.outcome == "measured":
                        settings = capture_settings(f"Spurious {name}, {step.path}", trace)
                        kinds.setdefault((settings.purpose, settings.rbw_khz), settings)
        return kinds.values()

    def _path(self, step: SpuriousRead) -> ReceivePath:
        return next(path for path in self.paths if path.name == step.path)

    def _offsets_db(self, step: SpuriousRead, held: Held) -> Levels:
        return self._path(step).offsets_db(held.trace.frequencies_hz / 1e6, held.polarization)

    def _tested_mhz(self) -> list[Range]:
        """What was scanned in every orientation."""
        wanted = spurious_range_mhz(self.channel_mhz)
        missed: list[Range] = []
        for orientation in {step.orientation for step in self.steps}:
            own = [step for step in self.steps if step.orientation == orientation]
            sound = [
                step
                for step in own
                if step.sweeps * step.on_share >= _FEWEST_MEETINGS
                and (step.path_proof or step.device_heard)
            ]
            missed += gaps(wanted, (one for step in sound for one in step.ranges_mhz))
        return list(gaps(wanted, merged(missed))) if self.steps else []

    def _signals(self) -> list[Emission]:
        """Each frequency once, from the orientation in which it is highest."""
        rows = [
            self._emission(step, signal)
            for step in self.steps
            for signal in step.signals
            if signal.harmonic or signal.outcome in ("measured", "unconfirmed", "weaker")
        ]
        kept: list[Emission] = []
        for row in sorted(rows, key=lambda row: 3 * row.below_noise - (row.peak_dbuv_m or 0)):
            if not any(_is_same(row, other) for other in kept):
                kept.append(row)
        return kept

    def _emission(self, step: SpuriousRead, signal: SignalRead) -> Emission:
        is_measured = signal.outcome == "measured" and signal.peak is not None
        peak_dbm = signal.level_dbm
        if is_measured and signal.peak:
            peak_dbm = level_dbm(signal.peak, signal.narrow)
        row = self._row(step, signal.frequency_hz / 1e6, signal.polarization, peak_dbm)
        offset_db = (row.peak_dbuv_m or 0) - peak_dbm
        average_dbm, keyed = self._average_dbm(step, signal, peak_dbm)
        row = replace(
            row,
            harmonic=signal.harmonic,
            average_dbuv_m=None if average_dbm is None else average_dbm + offset_db,
            keyed=keyed,
        )
        if signal.outcome in ("noise", *_HIDDEN_BY):
            return replace(row, below_noise=True)
        is_faint = signal.peak and signal.peak.highest_dbm < signal.peak.noise_ceiling_dbm + 6
        is_bound = bool(signal.doubtful or is_faint) or signal.outcome == "unconfirmed"
        # Only noise can put a quasi-peak above the peak.
        quasi_peak_dbm = min(signal.quasi_peak.highest_dbm, peak_dbm) if signal.quasi_peak else None
        return replace(
            row,
            azimuth_deg=signal.azimuth_deg,
            height_cm=signal.height_cm,
            quasi_peak_dbuv_m=None if quasi_peak_dbm is None else quasi_peak_dbm + offset_db,
            upper_bound=is_bound or (keyed and "average" in self.fundamental.upper_bounds),
        )

    def _average_dbm(
        self, step: SpuriousRead, signal: SignalRead, peak_dbm: float
    ) -> tuple[float | None, bool]:
        """The average, and whether the carrier's duty factor gives it."""
        cycle = self.fundamental.pulse_duty_cycle or 1.0
        if signal.outcome in ("noise", *_HIDDEN_BY):
            return self._hidden_average_dbm(step, signal, cycle), False
        # With no duty cycle credited, the analyzer's average detector is in doubt.
        is_distrusted = cycle >= 1 and "average" in self.fundamental.upper_bounds
        if signal.outcome != "measured" or signal.average is None or is_distrusted:
            return None, False
        share = mean_share(signal.average, peak_dbm)
        doubt = share_doubt(signal.average, peak_dbm)
        is_alike = step.on_share < 0.8 and share + doubt > _SPARSER * step.on_share
        if share - doubt < DENSER * max(cycle, step.on_share) and (signal.harmonic or is_alike):
            return peak_dbm + amplitude_db(cycle), True
        return peak_dbm + amplitude_db(min(max(share, 0.0) + doubt, 1.0)), False

    def _hidden_average_dbm(self, step: SpuriousRead, signal: SignalRead, cycle: float) -> float:
        """A hidden harmonic is keyed with its carrier, or it is steady. This bounds both.

        The prescan's narrower filter bounds it further, if it would have met it often enough.
        """
        held_dbm = max(
            float(held.trace.levels_dbm[apart_hz <= max(15e6, apart_hz.min())].max())
            for held in step.holds
            for apart_hz in [abs(held.trace.frequencies_hz - signal.frequency_hz)]
        )
        keyed_dbm = min(signal.level_dbm, held_dbm) if step.on_share > 0.25 else signal.level_dbm
        steady_dbm = min(signal.level_dbm - _STEADY_UNDER_DB, held_dbm)
        return max(keyed_dbm + amplitude_db(cycle), steady_dbm)

    def _row(
        self, step: SpuriousRead, frequency_mhz: float, polarization: str, peak_dbm: float
    ) -> Emission:
        path = self._path(step)
        applied = path.chain.at(inside(step.ranges_mhz, frequency_mhz), polarization)
        return Emission(
            frequency_mhz=round(frequency_mhz, 3),
            path=step.path,
            orientation=step.orientation,
            polarization=polarization,
            distance_m=path.distance_m,
            reading_dbuv=peak_dbm + DBM_TO_DBUV,
            antenna_factor_db=applied.antenna_factor_db,
            cable_loss_db=applied.cable_loss_db,
            preamp_gain_db=applied.preamp_gain_db,
            peak_dbuv_m=applied.field_dbuv_m(peak_dbm + DBM_TO_DBUV),
        )

    def _floors(self) -> Iterator[Emission]:
        """For each path, the point at which the prescan's floor comes nearest to the limit."""
        for name in dict.fromkeys(step.path for step in self.steps):
            found = [
                self._worst_floor(step, held)
                for step in self.steps
                for held in step.holds
                if step.path == name
            ]
            if found:
                yield replace(max(found, key=lambda pair: pair[0])[1], below_noise=True)

    def _worst_floor(self, step: SpuriousRead, held: Held) -> tuple[float, Emission]:
        frequencies_mhz = held.trace.frequencies_hz / 1e6
        floor_dbm = prescan.unresolved_dbm(held.trace)
        # Just inside the trace's ends, since a limit may change at one.
        high_mhz = min(frequencies_mhz[-1], spurious_range_mhz(self.channel_mhz)[1])
        inner_mhz = frequencies_mhz.clip(frequencies_mhz[0] + 0.01, high_mhz - 0.01)
        limits = [self.lowest_limit_dbuv_m(mhz) for mhz in inner_mhz.tolist()]
        over_db = floor_dbm + self._offsets_db(step, held) - np.array(limits)
        worst = int(over_db.argmax())
        mhz, dbm = float(inner_mhz[worst]), float(floor_dbm[worst])
        return float(over_db[worst]), self._row(step, mhz, held.polarization, dbm)

    def _prescan_signals(self) -> Iterator[PrescanSignal]:
        several = len({step.orientation for step in self.steps}) > 1
        for step in self.steps:
            for signal in step.signals:
                if signal.outcome == "noise" and signal.harmonic:
                    continue
                row = self._row(
                    step, signal.frequency_hz / 1e6, signal.polarization, signal.level_dbm
                )
                reason = _REASONS[signal.outcome]
                if signal.outcome == "measured":
                    reason += f", as {self._why_kept(signal, row)}"
                yield PrescanSignal(
                    frequency_mhz=row.frequency_mhz,
                    path=step.path,
                    peak_dbuv_m=row.peak_dbuv_m or 0.0,
                    kept=signal.outcome in ("measured", "unconfirmed"),
                    reason=f"{step.orientation}: {reason}" if several else reason,
                )

    def _why_kept(self, signal: SignalRead, row: Emission) -> str:
        if signal.harmonic:
            return f"it is harmonic {signal.harmonic}"
        at_3_m = (row.peak_dbuv_m or 0) + amplitude_db((row.distance_m or 3) / 3)
        if at_3_m > self.lowest_limit_dbuv_m(row.frequency_mhz) - 24:
            return "it may come within 20 dB of its limit"
        return "it is among the six highest"

    def _notes(self) -> Iterator[Note]:
        for step in self.steps:
            if step.holds:
                yield from _path_notes(step)
            if step.in_test_mode is not None:
                yield _TEST_MODE_NOTES[step.in_test_mode]
            for signal in step.signals:
                where = f"{signal.frequency_hz / 1e6:.2f} MHz"
                if signal.harmonic and signal.outcome in _HIDDEN_BY:
                    yield Note(
                        f"The floor at harmonic {signal.harmonic} is {_HIDDEN_BY[signal.outcome]}.",
                        NoteCode.SPURIOUS,
                    )
                if signal.doubtful:
                    yield Note(
                        f"The signal at {where} may not be the device's alone, so its level is an "
                        "upper bound.",
                        NoteCode.SPURIOUS,
                    )
                    yield Note(_ADVICE[signal.doubtful], NoteCode.ADVICE)
        if any(step.lacks_quasi_peak for step in self.steps):
            yield Note(
                "The analyzer has no quasi-peak detector, so peak readings stand in for it.",
                NoteCode.SPURIOUS,
            )


def _path_notes(step: SpuriousRead) -> Iterator[Note]:
    if step.path_proof is None:
        so = "" if step.device_heard else ", so its range counts as not tested"
        yield Note(
            f"Neither noise nor signal proved that the path {step.path} was connected{so}.",
            NoteCode.SPURIOUS_DOUBT,
        )
    if step.heard_afterwards:
        yield Note(
            f"Nothing of the device could be heard on the path {step.path}. It was still sending "
            "afterwards, but no signal has shown that this path's antenna was connected.",
            NoteCode.SPURIOUS_DOUBT,
        )
    elif not step.device_heard:
        yield Note(
            f"Nothing of the device could be heard on the path {step.path}, so only the operator "
            "can confirm that it was sending.",
            NoteCode.SPURIOUS_DOUBT,
        )
    if step.sweeps * step.on_share < _FEW_MEETINGS:
        yield Note(
            f"The device sends so seldom that the prescan of the path {step.path} may have missed "
            "a keyed spur that is not a harmonic.",
            NoteCode.SPURIOUS_DOUBT,
        )


def inside(ranges_mhz: Sequence[Range], frequency_mhz: float) -> float:
    """The nearest frequency that the tables cover. The tenth harmonic may lie just past the end."""
    nearest = (min(max(frequency_mhz, low + 1e-6), high - 1e-6) for low, high in ranges_mhz)
    return min(nearest, key=lambda mhz: abs(mhz - frequency_mhz))


def standard_rbw_hz(frequency_hz: float) -> float:
    """For a peak reading. The 100 kHz filter is as wide as the CISPR one of 120 kHz, and more."""
    return 1e6 if frequency_hz > MICROWAVE_MHZ * 1e6 else 100e3


def _frequency(row: Emission) -> float:
    return row.frequency_mhz


def _is_same(one: Emission, other: Emission) -> bool:
    if one.harmonic or other.harmonic:
        return one.harmonic == other.harmonic
    return abs(one.frequency_mhz - other.frequency_mhz) < _SAME_MHZ
