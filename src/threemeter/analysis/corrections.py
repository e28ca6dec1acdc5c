"""From a reading to a field: field = reading + antenna factor + cable loss − preamp gain."""

import bisect
import datetime
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from threemeter.analysis.decibels import amplitude_db, to_db
from threemeter.analysis.measurement import Reading
from threemeter.analysis.power import LIGHT_M_PER_US
from threemeter.errors import InputError

Kind = Literal["antenna-factor", "antenna-gain", "cable-loss", "preamp-gain"]
ANTENNAS = ("antenna-factor", "antenna-gain")

#: AF = 20 log f(MHz) − gain(dBi) − this, into 50 Ω: 29.77 dB.
_GAIN_TO_FACTOR_DB = amplitude_db(LIGHT_M_PER_US) - to_db(4 * math.pi * 376.7303 / 50)
_EDGE = 1e-9  # a table's end, converted from another unit, may be off in its last digit
_LOSS_NOISE_DB = 0.5  # how far below zero a network analyzer's ripple can take a short cable


@dataclass(frozen=True, kw_only=True)
class Entry:
    """Which `[[correction]]` of the chamber file this is. `index` counts from 0."""

    index: int
    kind: Kind
    name: str
    serial: str | None = None
    calibration_due: datetime.date | None = None
    max_output_dbm: float | None = None


@dataclass(frozen=True, kw_only=True)
class Part(Entry):
    """One entry's share, as the formula uses it: an antenna's gain has become its factor."""

    value_db: float


@dataclass(frozen=True, kw_only=True)
class Curve(Entry):
    """One entry over frequency. With no frequencies, its one value holds everywhere."""

    frequencies_mhz: tuple[float, ...] = ()  # rising
    values_db: tuple[float, ...]  # losses and gains positive; an antenna's gain in dBi
    logarithmic: bool = False
    range_mhz: tuple[float, float] | None = None
    polarization: str | None = None
    unlabelled: bool = False  # the file does not say what its values are
    confirmed: bool = False  # the user vouches for values that look wrong
    notes: tuple[str, ...] = ()

    @property
    def points(self) -> tuple[tuple[float, float], ...]:
        """(MHz, dB) as the formula uses them, for a plot. Empty for a fixed value."""
        return tuple(
            (frequency_mhz, self._as_used(value_db, frequency_mhz))
            for frequency_mhz, value_db in zip(self.frequencies_mhz, self.values_db, strict=False)
            if frequency_mhz > 0 or self.kind != "antenna-gain"
        )

    def value_db(self, frequency_mhz: float) -> float:
        """The value as the formula uses it. InputError outside the table."""
        return self._as_used(self._interpolated(frequency_mhz), frequency_mhz)

    def notes_at(self, frequency_mhz: float) -> tuple[str, ...]:
        """What a reviewer should know of this value. InputError if it cannot be believed."""
        doubt, is_grave = self._doubt(frequency_mhz, self.value_db(frequency_mhz))
        if is_grave and not self.confirmed:
            raise InputError(
                f"{self.name}: {doubt}",
                "Check its kind, column, frequency unit and sign. If the value is right, "
                "state confirmed = true (for inspect, --confirmed).",
            )
        return tuple(f"{self.name}: {note}" for note in (*self.notes, doubt) if note)

    def _as_used(self, value_db: float, frequency_mhz: float) -> float:
        return _factor_or_gain(value_db, frequency_mhz) if self.kind == "antenna-gain" else value_db

    def _interpolated(self, frequency_mhz: float) -> float:
        known_mhz = self.frequencies_mhz
        if not known_mhz:
            return self.values_db[0]
        if not known_mhz[0] * (1 - _EDGE) <= frequency_mhz <= known_mhz[-1] * (1 + _EDGE):
            raise InputError(
                f"{self.name} covers {known_mhz[0]:.9g} to {known_mhz[-1]:.9g} MHz, "
                f"not {frequency_mhz:.9g} MHz.",
                "Use a table that includes this frequency; none is ever extrapolated.",
            )
        above = bisect.bisect_left(known_mhz, frequency_mhz)
        if above in (0, len(known_mhz)):
            return self.values_db[-1 if above else 0]
        low_mhz, high_mhz = known_mhz[above - 1 : above + 1]
        if self.logarithmic and low_mhz > 0:
            share = math.log(frequency_mhz / low_mhz) / math.log(high_mhz / low_mhz)
        else:
            share = (frequency_mhz - low_mhz) / (high_mhz - low_mhz)
        return self.values_db[above - 1] * (1 - share) + self.values_db[above] * share

    def _doubt(self, frequency_mhz: float, value_db: float) -> tuple[str, bool]:
        """Why the value looks wrong, if it does, and whether too wrong to go on with."""
        where = f"at {frequency_mhz:g} MHz"
        if self.kind == "cable-loss" and value_db < -_LOSS_NOISE_DB:
            return f"a loss of {value_db:.2f} dB {where} is really a gain.", True
        if self.kind == "preamp-gain" and value_db < 0:
            return f"a gain of {value_db:.2f} dB {where} is really a loss.", True
        if self.kind not in ANTENNAS:
            return (f"{value_db:.2f} dB {where} is implausible." if value_db > 70 else ""), False
        gain_dbi = _factor_or_gain(value_db, frequency_mhz)
        highest_dbi = 14 if frequency_mhz < 1000 else 22 if frequency_mhz < 4000 else 30
        lowest_dbi = -20 if frequency_mhz >= 200 else -math.inf  # small antennas, at long waves
        excess_db = max(gain_dbi - highest_dbi, lowest_dbi - gain_dbi)
        if excess_db <= 0:
            return "", False
        doubt = (
            f"an antenna factor of {value_db:.2f} dB/m {where} is implausible: it means a gain "
            f"of {gain_dbi:.1f} dBi. Are gain and antenna factor mixed up?"
        )
        return doubt, self.unlabelled or excess_db > 10


def _factor_or_gain(gain_or_factor_db: float, frequency_mhz: float) -> float:
    return 20 * math.log10(frequency_mhz) - gain_or_factor_db - _GAIN_TO_FACTOR_DB


@dataclass(frozen=True, kw_only=True)
class Applied:
    """The chain at one frequency and polarization."""

    antenna_factor_db: float
    cable_loss_db: float
    preamp_gain_db: float
    parts: tuple[Part, ...]
    notes: tuple[str, ...] = ()

    @property
    def highest_linear_dbm(self) -> float:
        """At the analyzer, as if all the cable came after the preamplifier."""
        limits = [part.max_output_dbm for part in self.parts if part.max_output_dbm is not None]
        return min(limits, default=math.inf) - self.cable_loss_db

    def reading(self, reading_dbuv: float, polarization: str | None) -> Reading:
        return Reading(
            polarization=polarization,
            reading_dbuv=reading_dbuv,
            antenna_factor_db=self.antenna_factor_db,
            cable_loss_db=self.cable_loss_db,
            preamp_gain_db=self.preamp_gain_db,
            peak_dbuv_m=self.field_dbuv_m(reading_dbuv),
        )

    def field_dbuv_m(self, reading_dbuv: float) -> float:
        return reading_dbuv + self.antenna_factor_db + self.cable_loss_db - self.preamp_gain_db


@dataclass(frozen=True)
class Chain:
    """A chamber's corrections. A file with a column for each polarization gives two curves."""

    curves: tuple[Curve, ...]

    def at(self, frequency_mhz: float, polarization: str | None = None) -> Applied:
        """InputError for no antenna, two antennas, a gap, or a table that ends too soon."""
        fitting = [curve for curve in self.curves if curve.polarization in (None, polarization)]
        used = _in_range(fitting, frequency_mhz)
        if polarization is None:
            self._require_no_polarization(frequency_mhz)
        _require_one_antenna(used, self.curves, frequency_mhz, polarization)
        notes = _cable_gap_notes(used, fitting, frequency_mhz)
        parts = []
        for curve in used:
            notes += curve.notes_at(frequency_mhz)
            entry = {name: getattr(curve, name) for name in Entry.__dataclass_fields__}
            parts.append(Part(**entry, value_db=curve.value_db(frequency_mhz)))
        return Applied(
            antenna_factor_db=_total_db(parts, *ANTENNAS),
            cable_loss_db=_total_db(parts, "cable-loss"),
            preamp_gain_db=_total_db(parts, "preamp-gain"),
            parts=tuple(parts),
            notes=tuple(notes),
        )

    def _require_no_polarization(self, frequency_mhz: float) -> None:
        for curve in _in_range(self.curves, frequency_mhz):
            if curve.polarization:
                raise InputError(
                    f"{curve.name} depends on the polarization, which is not known.",
                    "Say whether the reading is horizontal or vertical (--polarization).",
                )


def _total_db(parts: Sequence[Part], *kinds: str) -> float:
    return math.fsum(part.value_db for part in parts if part.kind in kinds)


def _in_range(curves: Sequence[Curve], frequency_mhz: float) -> list[Curve]:
    """Where one range ends just as another of its sort begins, the upper one has that frequency."""

    def sort(curve: Curve) -> str:
        return "antenna" if curve.kind in ANTENNAS else curve.kind

    beginning = {sort(c) for c in curves if c.range_mhz and c.range_mhz[0] == frequency_mhz}
    return [
        curve
        for curve in curves
        if curve.range_mhz is None
        or curve.range_mhz[0] <= frequency_mhz < curve.range_mhz[1]
        or (frequency_mhz == curve.range_mhz[1] and sort(curve) not in beginning)
    ]


def _listed(curves: Sequence[Curve]) -> str:
    def described(curve: Curve) -> str:
        limits = (
            [f"{curve.range_mhz[0]:g} to {curve.range_mhz[1]:g} MHz"] if curve.range_mhz else []
        )
        limits += [curve.polarization] if curve.polarization else []
        return f"{curve.name} ({', '.join(limits)})" if limits else curve.name

    return "; ".join(map(described, curves))


def _require_one_antenna(
    used: Sequence[Curve], every: Sequence[Curve], frequency_mhz: float, polarization: str | None
) -> None:
    where = f"{frequency_mhz:g} MHz" + (f", {polarization}" if polarization else "")
    antennas = [curve for curve in used if curve.kind in ANTENNAS]
    if len(antennas) > 1:
        raise InputError(
            f"More than one antenna applies at {where}: {_listed(antennas)}.",
            "Give each a range_mhz or a polarization, so that only one does.",
        )
    if not antennas:
        others = [curve for curve in every if curve.kind in ANTENNAS]
        raise InputError(
            f"The chamber has no antenna for {where}."
            + (f" It has: {_listed(others)}." if others else ""),
            'Add a [[correction]] with kind = "antenna-factor" or "antenna-gain" that covers it.',
        )


def _cable_gap_notes(
    used: Sequence[Curve], fitting: Sequence[Curve], frequency_mhz: float
) -> list[str]:
    """Cables that share out the band must leave no hole. One alone may be a band's filter."""
    ranged = [curve for curve in fitting if curve.kind == "cable-loss" and curve.range_mhz]
    in_use = [curve for curve in used if curve.kind == "cable-loss"]
    if not ranged or any(curve.range_mhz for curve in in_use):
        return []
    sides = {curve.range_mhz[0] > frequency_mhz for curve in ranged if curve.range_mhz}
    cause = f"The cables leave a gap at {frequency_mhz:g} MHz: {_listed(ranged)}."
    if len(sides) == 2 or (len(ranged) > 1 and not in_use):
        raise InputError(cause, "Widen a range_mhz, or add the cable that is used there.")
    return [] if in_use else [f"{cause} No cable loss is applied."]
