"""What a trace file holds, in its own units and order, and the captures that come of it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from threemeter.analysis.decibels import to_db
from threemeter.analysis.measurement import SavedTraceSummary
from threemeter.analysis.power import DBM_TO_DBUV
from threemeter.analysis.saved import SavedCapture, is_peak_detector
from threemeter.errors import InputError

#: Each unit's decibels per decade (0 if it is in dB already), and what takes it to dBµV or dBµV/m.
#: A power is across 1 Ω here; the input's impedance comes on top.
_TO_DBUV = {
    "dBuV": (0, 0),
    "dBmV": (0, 60),
    "dBV": (0, 120),
    "uV": (20, 0),
    "mV": (20, 60),
    "V": (20, 120),
    "dBm": (0, 90),
    "dBW": (0, 120),
    "uW": (10, 60),
    "mW": (10, 90),
    "W": (10, 120),
}
_POWERS = ("dBm", "dBW", "uW", "mW", "W")
FIELD_UNITS = tuple(f"{unit}/m" for unit in _TO_DBUV if unit not in _POWERS)
LEVEL_UNITS = (*_TO_DBUV, *FIELD_UNITS)


@dataclass(frozen=True, kw_only=True)
class FileTrace:
    """One of the file's traces. `axis` is in Hz, or in seconds for zero span."""

    name: str
    axis: Sequence[float]
    levels: Sequence[float]
    unit: str | None
    detector: str | None = None
    mode: str | None = None
    polarization: str | None = None

    @property
    def peak_index(self) -> int:
        """Of the highest point; of equal ones, the first in the file."""
        return max(range(len(self.levels)), key=self.levels.__getitem__)


@dataclass(frozen=True, kw_only=True)
class SavedTrace:
    """None is a setting that the file does not record."""

    source: str
    format: str
    sweeps: tuple[FileTrace, ...]  # at least one; empty traces are left out
    instrument: str | None = None
    zero_span: bool = False
    center_hz: float | None = None
    rbw_hz: float | None = None
    vbw_hz: float | None = None
    #: A receiver's scan has (start, stop, RBW) for each range, in Hz.
    ranges: tuple[tuple[float, float, float], ...] = ()
    impedance_ohm: float = 50.0
    #: What the analyzer added to every level: its level offset, less its external gain.
    offset_db: float = 0.0
    frequency_offset_hz: float = 0.0
    #: The settings that changed the levels by an amount that the file does not hold.
    alterations: tuple[str, ...] | None = None
    #: The user's word on whether the levels are field strength already.
    corrected: bool | None = None

    def rbw_at(self, frequency_hz: float) -> float | None:
        inside = (rbw for start, stop, rbw in self.ranges if start <= frequency_hz <= stop)
        return next(inside, self.rbw_hz)

    def captures(self, channel_hz: float) -> list[SavedCapture]:
        """Raises InputError if the file leaves open what its levels are."""
        return [self.capture(one, channel_hz, is_field(self, one)) for one in self.sweeps]

    def capture(self, sweep: FileTrace, channel_hz: float, corrected: bool) -> SavedCapture:
        """In rising order, in dBm at the input, and of repeated points the higher."""
        unit = (sweep.unit or "").removesuffix("/m")
        per_decade, shift_db = _TO_DBUV[unit]
        shift = shift_db + (to_db(self.impedance_ohm) if unit in _POWERS else 0)
        written = np.array(sweep.levels)
        in_db = per_decade * np.log10(np.maximum(written, 1e-30)) if per_decade else written
        axis, place = np.unique(np.array(sweep.axis), return_inverse=True)
        levels = np.full(len(axis), -np.inf)
        np.maximum.at(levels, place, in_db + shift - (0 if corrected else self.offset_db))
        extent = float(np.ptp(axis))
        return SavedCapture(
            axis=axis,
            levels_dbm=levels - DBM_TO_DBUV,
            center_hz=(self.center_hz or channel_hz) if self.zero_span else float(axis.mean()),
            span_hz=0.0 if self.zero_span else extent,
            rbw_hz=self.rbw_at(channel_hz) or 0.0,
            vbw_hz=self.vbw_hz or np.nan,
            sweep_time_s=extent * len(axis) / max(len(axis) - 1, 1) if self.zero_span else 1.0,
            detector=sweep.detector or "",
            mode=sweep.mode or "",
            notes=(*setting_notes(self, sweep, channel_hz), *_correction_notes(self, corrected)),
            origin=SavedTraceSummary(
                file=self.source,
                file_format=self.format,
                instrument=self.instrument,
                trace=sweep.name,
                polarization=sweep.polarization,
                frequency_mhz=channel_hz / 1e6,
                unit=sweep.unit,
                detector=sweep.detector,
                rbw_hz=self.rbw_at(channel_hz),
                zero_span=self.zero_span,
                corrected=corrected,
            ),
        )


def is_field(trace: SavedTrace, sweep: FileTrace) -> bool:
    """Whether the levels include the corrections already. InputError if that is open."""
    if sweep.unit is None:
        raise InputError(
            f"{trace.source} does not name the unit of its levels.",
            "State it with --unit dBm or dBuV or dBuV/m.",
        )
    if sweep.unit in FIELD_UNITS and trace.corrected is False:
        raise InputError(
            f"{trace.source} is in {sweep.unit}, so it includes an antenna factor already.",
            "Leave out --uncorrected.",
        )
    if sweep.unit not in FIELD_UNITS and trace.corrected is None and trace.alterations:
        raise InputError(
            f"{trace.source} may be corrected already ({'; '.join(trace.alterations)}), "
            "and the file does not say for what.",
            "State --corrected if its levels are field strength, or --uncorrected if the "
            "chamber's corrections are all still to be applied.",
        )
    return sweep.unit in FIELD_UNITS or bool(trace.corrected)


def _correction_notes(trace: SavedTrace, corrected: bool) -> Iterator[str]:
    if corrected:
        yield (
            "its levels are field strength already, so the chamber's corrections are not applied. "
            "Check that the analyzer's included every cable and preamplifier."
        )
        if trace.offset_db:
            yield f"its level offset of {trace.offset_db:+g} dB is left in."
        return
    if trace.alterations is None and trace.corrected is None:
        yield (
            "it does not say whether the analyzer applied corrections of its own. It is taken "
            "as uncorrected, since it was not declared to be field strength (--corrected)."
        )
    if trace.alterations:
        yield f"the effect of its settings is not taken out ({'; '.join(trace.alterations)})."
    if trace.offset_db:
        yield (
            f"the analyzer's offset of {trace.offset_db:+g} dB is taken out again, as the "
            "chamber's corrections describe the whole path."
        )


def setting_notes(trace: SavedTrace, sweep: FileTrace, channel_hz: float) -> list[str]:
    """The settings under which a peak reads low."""
    notes = []
    if sweep.detector is None:
        notes.append("it does not name its detector; any but a peak detector can read low.")
    elif not is_peak_detector(sweep.detector):
        notes.append(f"its detector is {sweep.detector}, not peak, so the peak can read low.")
    if sweep.mode and not trace.zero_span and not re.search("max|view", sweep.mode.lower()):
        notes.append(f"its trace mode is {sweep.mode}, not max hold, so bursts can be missed.")
    rbw_hz, usual_hz = trace.rbw_at(channel_hz), 1e6 if channel_hz > 1e9 else 100e3
    if rbw_hz and channel_hz >= 30e6 and rbw_hz < usual_hz:
        notes.append(
            f"its RBW is {rbw_hz / 1e3:g} kHz, under the usual {usual_hz / 1e3:g} kHz, "
            "so a wide signal or short pulses read low."
        )
    if rbw_hz and trace.vbw_hz and trace.vbw_hz < rbw_hz:
        notes.append("its VBW is under its RBW, so short pulses read low.")
    if trace.frequency_offset_hz:
        notes.append(f"its frequencies include an offset of {trace.frequency_offset_hz:g} Hz.")
    return notes
