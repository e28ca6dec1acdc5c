"""Spurious emissions and timing from saved traces."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from threemeter.analysis import prescan, timing
from threemeter.analysis.decibels import amplitude_db
from threemeter.analysis.envelope import Levels
from threemeter.analysis.measurement import POLARIZATIONS, Emission, Measurement
from threemeter.analysis.notes import Note, NoteCode
from threemeter.analysis.paths import PathChain, Range, gaps, merged, spurious_range_mhz
from threemeter.analysis.power import DBM_TO_DBUV
from threemeter.analysis.pulses import WINDOW_S
from threemeter.analysis.saved import SavedCapture, is_peak_detector
from threemeter.analysis.spurious import standard_rbw_hz
from threemeter.errors import InputError, MeasurementError

_NARROWEST_PRESCAN_HZ = 10e6
_FEWEST_POINTS = 100
_SHORTEST_TIMING_S = 2.0
_CHANNEL_SHARE = 0.00125  # half the widest emission that the rule allows
_SIGNAL_DB = 15.0
_GAP_S, _STEADY_DB = 0.25e-3, 3.0
_TRIGGERED = Note(
    "The trace begins with the carrier on. The time holds only if the first edge triggered it.",
    NoteCode.TIMING,
)


def is_near_channel(capture: SavedCapture, channel_mhz: float) -> bool:
    """Whether it can show the fundamental."""
    reach_hz = max(500e3, _CHANNEL_SHARE * channel_mhz * 1e6)
    return abs(capture.center_hz - channel_mhz * 1e6) <= capture.span_hz / 2 + reach_hz


@dataclass(frozen=True, kw_only=True)
class SavedSpurious:
    """Wide peak sweeps give the coverage and the signals. Narrow ones are final readings."""

    captures: Sequence[SavedCapture]
    chain: PathChain
    channel_mhz: float
    fundamental: Measurement
    lowest_limit_dbuv_m: Callable[[float], float]

    def measurement(self) -> Measurement:
        wanted = spurious_range_mhz(self.channel_mhz)
        for capture in self.captures:
            self._require_linear_preamp(capture)
        rows: list[Emission] = []
        for row in sorted(self._peaks(), key=lambda row: -(row.peak_dbuv_m or 0)):
            if not any(self._stands_for(other, row) for other in rows):
                rows.append(row)
        finals = list(self._quasi_peaks())
        rows = [_with_quasi_peak(row, finals) for row in rows]
        rows += [one for one in finals if not any(_is_reading_of(one, row) for row in rows)]
        rows += [self._floor(capture) for capture in self._prescans]
        note = Note(
            "Spurious levels are from saved traces, which show neither how each maximum was sought "
            "nor which signals are ambient. Harmonics are taken to be keyed with the carrier, "
            "unless a zero-span trace shows one steady; no other signal gets the duty factor.",
            NoteCode.SPURIOUS,
        )
        return replace(
            self.fundamental,
            emissions=tuple(sorted(rows, key=lambda row: row.frequency_mhz)),
            spurious_range_mhz=wanted,
            untested_mhz=tuple(merged(g for side in POLARIZATIONS for g in self._gaps(side))),
            notes=tuple(dict.fromkeys([*self.fundamental.notes, note, *self._unfit_notes()])),
        )

    def curves(self) -> list[dict[str, Any]]:
        return [
            {
                "path": capture.origin.file,
                "polarization": capture.origin.polarization,
                "frequency_mhz": (capture.axis / 1e6).round(3).tolist(),
                "level_dbuv_m": self._field(capture, capture.levels_dbm).round(1).tolist(),
                "distance_m": self._row(capture, len(capture.axis) // 2).distance_m,
                "rbw_khz": capture.rbw_hz / 1e3 or None,
            }
            for capture in self._prescans
        ]

    @property
    def _prescans(self) -> list[SavedCapture]:
        return [one for one in self.captures if _is_wide(one) and not _unfit(one)]

    def _require_linear_preamp(self, capture: SavedCapture) -> None:
        origin, top = capture.origin, int(capture.levels_dbm.argmax())
        mhz = _frequency_mhz(capture, top)
        path = self.chain.path_at(mhz)
        sides = [origin.polarization] if origin.polarization else POLARIZATIONS
        over_db = capture.levels_dbm[top] - min(path.highest_linear_dbm(mhz, s) for s in sides)
        if over_db > 0 and not origin.corrected:
            raise MeasurementError(
                f"{origin.file}: the preamplifier's output was {over_db:.1f} dB over its "
                f"max_output_dbm at {mhz:.1f} MHz, so it reads low and makes harmonics.",
                "Put a filter or a pad before it, enter that as a correction, and measure again.",
            )

    def _unfit_notes(self) -> Iterator[Note]:
        for capture in self.captures:
            if _is_wide(capture) and (reason := _unfit(capture)):
                yield Note(
                    f"{capture.origin.file} does not count as a prescan, as {reason}.",
                    NoteCode.SPURIOUS,
                )

    def _gaps(self, polarization: str) -> Iterator[Range]:
        """A trace that names no polarization is taken to hold both."""
        scanned = [
            (float(one.axis[0]) / 1e6, float(one.axis[-1]) / 1e6)
            for one in self._prescans
            if one.origin.polarization in (None, polarization)
        ]
        return gaps(spurious_range_mhz(self.channel_mhz), scanned)

    def _peaks(self) -> Iterator[Emission]:
        carrier_hz = (self.fundamental.carrier_mhz or self.channel_mhz) * 1e6
        for capture in self.captures:
            if _is_wide(capture):
                points = prescan.suspects(capture).tolist()
            elif is_near_channel(capture, self.channel_mhz) or _detector(capture) != "peak":
                continue
            else:
                points = [int(capture.levels_dbm.argmax())]
            for point in points:
                row = self._row(capture, point)
                step_hz = capture.span_hz / len(capture.axis)
                reach_hz = _CHANNEL_SHARE * carrier_hz + step_hz + 2 * capture.rbw_hz
                order = round(row.frequency_mhz * 1e6 / carrier_hz)
                if abs(row.frequency_mhz * 1e6 - order * carrier_hz) > reach_hz:
                    yield row
                elif order > 1:  # a wide trace's point may lie across a band's edge from it
                    yield self._as_harmonic(row, order, order * carrier_hz / 1e6)

    def _as_harmonic(self, row: Emission, order: int, frequency_mhz: float) -> Emission:
        row = replace(row, harmonic=order, frequency_mhz=round(frequency_mhz, 3))
        cycle = self.fundamental.pulse_duty_cycle
        if cycle is None or row.peak_dbuv_m is None or self._is_steady(frequency_mhz * 1e6):
            return row
        return replace(row, keyed=True, average_dbuv_m=row.peak_dbuv_m + amplitude_db(cycle))

    def _is_steady(self, frequency_hz: float) -> bool:
        """Whether a zero-span trace, fine enough to show gaps, shows that it has none."""
        return any(
            capture.origin.zero_span
            and abs(capture.center_hz - frequency_hz) < _CHANNEL_SHARE * frequency_hz
            and capture.step_s < _GAP_S
            and capture.sweep_time_s >= WINDOW_S
            and np.ptp(capture.levels_dbm) < _STEADY_DB
            for capture in self.captures
        )

    def _quasi_peaks(self) -> Iterator[Emission]:
        for capture in self.captures:
            is_final = not (_is_wide(capture) or is_near_channel(capture, self.channel_mhz))
            if is_final and _detector(capture) == "quasi-peak":
                row = self._row(capture, int(capture.levels_dbm.argmax()))
                level = row.peak_dbuv_m
                yield replace(row, reading_dbuv=None, peak_dbuv_m=None, quasi_peak_dbuv_m=level)

    def _stands_for(self, stronger: Emission, other: Emission) -> bool:
        """Not across the edge of a band in which the other has a lower limit."""
        own, its = (self.lowest_limit_dbuv_m(one.frequency_mhz) for one in (stronger, other))
        return _is_same(other, stronger) and own <= its

    def _floor(self, capture: SavedCapture) -> Emission:
        """Where the floor comes nearest to the limit."""
        floor_dbm = prescan.unresolved_dbm(capture)
        limits = np.array([self.lowest_limit_dbuv_m(hz / 1e6) for hz in capture.axis.tolist()])
        worst = int((self._field(capture, floor_dbm) - limits)[1:-1].argmax()) + 1
        return replace(self._row(capture, worst, float(floor_dbm[worst])), below_noise=True)

    def _field(self, capture: SavedCapture, levels_dbm: Levels) -> Levels:
        some = np.unique(np.linspace(0, len(capture.axis) - 1, 150).astype(int))
        offsets_db = [self._row(capture, point, 0.0).peak_dbuv_m or 0.0 for point in some.tolist()]
        return levels_dbm + np.interp(capture.axis, capture.axis[some], offsets_db)

    def _row(self, capture: SavedCapture, point: int, level_dbm: float | None = None) -> Emission:
        origin, mhz = capture.origin, _frequency_mhz(capture, point)
        level_dbm = float(capture.levels_dbm[point]) if level_dbm is None else level_dbm
        path = self.chain.path_at(mhz)
        row = Emission(
            frequency_mhz=round(mhz, 3),
            path=path.name,
            polarization=origin.polarization,
            distance_m=path.distance_m,
            peak_dbuv_m=level_dbm + DBM_TO_DBUV,
        )
        if origin.corrected:
            return row
        applied = path.chain.at(mhz, origin.polarization)
        return replace(
            row,
            reading_dbuv=level_dbm + DBM_TO_DBUV,
            antenna_factor_db=applied.antenna_factor_db,
            cable_loss_db=applied.cable_loss_db,
            preamp_gain_db=applied.preamp_gain_db,
            peak_dbuv_m=applied.field_dbuv_m(level_dbm + DBM_TO_DBUV),
        )


def with_timing(
    fundamental: Measurement,
    captures: Sequence[SavedCapture],
    chain: PathChain,
    channel_mhz: float,
    periodic: bool,
) -> tuple[Measurement, dict[str, object]]:
    """From the longest zero-span trace of the channel. Gives the data of its plot too."""
    fitting = [c for c in captures if c.origin.zero_span and is_near_channel(c, channel_mhz)]
    capture = max(fitting, key=lambda one: one.sweep_time_s, default=None)
    if capture is None or capture.sweep_time_s < _SHORTEST_TIMING_S:
        raise InputError(
            "The plan asks for the timing, and no trace is a zero-span one of the channel that "
            f"lasts {_SHORTEST_TIMING_S:g} s or more.",
            'Add such a trace of one press, or take "timing" out of tests.',
        )
    noise_dbm = float(np.quantile(capture.levels_dbm, 0.02)) + _SIGNAL_DB - 4
    sent = timing.transmissions(capture.levels_dbm, capture.step_s, noise_dbm)
    if not sent or _detector(capture) != "peak":
        raise MeasurementError(
            f"{capture.origin.file} shows no transmission and silence to time.",
            "Save a zero-span trace with the peak detector, from before the press until after the "
            "device has stopped.",
        )
    found = timing.timed(sent, capture.sweep_time_s, capture.step_s, periodic, earliest_s=-1)
    offset_db = DBM_TO_DBUV
    if not capture.origin.corrected:
        offset_db = chain.at(channel_mhz, capture.origin.polarization).field_dbuv_m(DBM_TO_DBUV)
    notes = (*fundamental.notes, *timing.notes(found, periodic))
    if found.start_s == 0:
        notes += (_TRIGGERED,)
    curve = timing.curve(found, capture.levels_dbm + offset_db, capture.step_s)
    return replace(fundamental, timing=found.timing, notes=notes), curve


def _frequency_mhz(capture: SavedCapture, point: int) -> float:
    """A little towards the centre, since an end of a trace belongs to the path of the rest."""
    hz = capture.center_hz if capture.origin.zero_span else float(capture.axis[point])
    return (hz + 1e-9 * (capture.center_hz - hz)) / 1e6


def _is_same(one: Emission, other: Emission) -> bool:
    if one.harmonic and other.harmonic:
        return one.harmonic == other.harmonic
    return abs(one.frequency_mhz - other.frequency_mhz) < 0.002 * one.frequency_mhz + 0.5


def _is_reading_of(final: Emission, row: Emission) -> bool:
    sides = {final.polarization, row.polarization} - {None}
    return len(sides) < 2 and _is_same(final, row)


def _with_quasi_peak(row: Emission, finals: Sequence[Emission]) -> Emission:
    levels = (one.quasi_peak_dbuv_m or 0.0 for one in finals if _is_reading_of(one, row))
    return replace(row, quasi_peak_dbuv_m=max(levels, default=None))


def _is_wide(capture: SavedCapture) -> bool:
    return capture.span_hz >= _NARROWEST_PRESCAN_HZ and len(capture.axis) >= _FEWEST_POINTS


def _detector(capture: SavedCapture) -> str:
    if re.search("quas|qp", capture.detector or "", re.IGNORECASE):
        return "quasi-peak"
    return "peak" if not capture.detector or is_peak_detector(capture.detector) else "other"


def _unfit(capture: SavedCapture) -> str:
    """Why a wide trace can miss a keyed spur."""
    if _detector(capture) != "peak":
        return f"its detector is {capture.detector}, not peak"
    if capture.mode and not re.search("max|view", capture.mode, re.IGNORECASE):
        return f"its trace mode is {capture.mode}, not max hold"
    for name, width_hz in (("RBW", capture.rbw_hz), ("VBW", capture.vbw_hz)):
        if 0 < width_hz < standard_rbw_hz(capture.center_hz) / 10:
            return f"its {name} of {width_hz / 1e3:g} kHz makes pulses read low"
    return ""
