"""What sets one rule for periodic transmitters apart from another, and what each is given."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple

from threemeter.analysis.decibels import amplitude_db
from threemeter.analysis.measurement import BoundedFigure
from threemeter.analysis.notes import Note
from threemeter.analysis.step import Step
from threemeter.rules.bands import Band, lowest_limit
from threemeter.rules.finding import Rule

Activation = Literal["manual", "automatic"]
#: Ranges in MHz. Their edges count as inside.
Ranges = Sequence[tuple[float, float]]
LOWEST_SPURIOUS_MHZ, QUASI_PEAK_UP_TO_MHZ = 30.0, 1000.0
#: A carrier whose limit is this close to its channel's is judged as that channel.
_SAME_DB = 0.005
#: 47 CFR 15.209, which RSS-Gen shares.
GENERAL_LIMITS_UV_M = (
    Band(LOWEST_SPURIOUS_MHZ, 88, "100", lambda f: 100),
    Band(88, 216, "150", lambda f: 150),
    Band(216, 960, "200", lambda f: 200),
    Band(960, math.inf, "500", lambda f: 500),
)


class Limits(NamedTuple):
    """At 3 m. An emission must meet the quasi-peak limit, or both of the others."""

    restricted: bool
    quasi_peak_dbuv_m: float | None
    average_dbuv_m: float | None
    peak_dbuv_m: float | None

    @property
    def lowest_dbuv_m(self) -> float:
        """A peak reading at or under this passes, whatever its keying."""
        return min(limit for limit in self[1:] if limit is not None)


class Fundamental(NamedTuple):
    """A transmitter's wanted emission."""

    frequency_mhz: float
    distance_m: float = 3.0
    peak_dbuv_m: float | None = None
    average_dbuv_m: float | None = None
    bandwidth_20db_khz: float | None = None
    bandwidth_99_khz: float | None = None
    #: Where the carrier was measured, and any further channels that the device was heard on.
    carrier_mhz: float | None = None
    other_channels_mhz: tuple[float, ...] = ()
    upper_bounds: tuple[BoundedFigure, ...] = ()
    #: Judge the channel alone, and not where the carriers and the bandwidth lie.
    channel_only: bool = False


@dataclass(frozen=True, kw_only=True)
class EmissionRule(Rule):
    #: What a heading calls it: unlike the edition, this tells the two sets of limits apart.
    cited: str
    fundamental_clause: str
    spurious_clause: str
    #: By activation; None where that is not known, or makes no difference.
    timing_clauses: Mapping[Activation | None, str]
    #: Whether it limits the silence between transmissions too, as 15.231(e) does.
    needs_silence: bool
    field_limits_uv_m: Sequence[Band]
    bandwidth_limits_khz: Sequence[Band]
    bandwidth: Literal["20 dB", "99 %"]
    #: Where it allows a fundamental, in figures and in words.
    allowed_mhz: Ranges
    allowed: str
    #: Where only spurious emissions may lie, and the clause that says so.
    restricted_mhz: Ranges
    restricted_by: str
    #: Further bands that the fundamental must keep out of.
    barred_mhz: Ranges = ()
    peak_clause: str
    distance_clause: str
    unchecked: tuple[str, ...] = ()

    @property
    def scaling_note(self) -> Note:
        return Note(
            f"The field is scaled to 3 m at 20 dB a decade, as {self.distance_clause} says."
        )

    def field_limit(self, frequency_mhz: float) -> Step | None:
        """The fundamental's average limit in µV/m."""
        limits = self.field_limits_uv_m
        return lowest_limit(limits, frequency_mhz, "Average limit at 3 m", "L", "µV/m")

    def limiting_mhz(self, fundamental: Fundamental) -> float:
        """Of the channel and the carriers that were heard, the one with the lowest limit."""
        channel_mhz = fundamental.frequency_mhz
        if (own := self.field_limit(channel_mhz)) is None or fundamental.channel_only:
            return channel_mhz
        lower = [
            (limit.value, mhz)
            for mhz in (fundamental.carrier_mhz or channel_mhz, *fundamental.other_channels_mhz)
            if (limit := self.field_limit(mhz)) and amplitude_db(own.value / limit.value) > _SAME_DB
        ]
        return min(lower)[1] if lower else channel_mhz

    def limit_line(
        self, fundamental_mhz: float, low_mhz: float, high_mhz: float
    ) -> list[tuple[float, float]]:
        """The corners of the lowest spurious limit between two frequencies, for a plot."""
        steps = (*(band.low_mhz for band in GENERAL_LIMITS_UV_M), QUASI_PEAK_UP_TO_MHZ)
        edges = {
            edge
            for band in (*self.restricted_mhz, steps)
            for edge in band
            if low_mhz < edge < high_mhz
        }
        return [
            (mhz, self.limits_at(fundamental_mhz, sum(ends) / 2).lowest_dbuv_m)
            for ends in pairwise(sorted((low_mhz, *edges, high_mhz)))
            for mhz in ends
        ]

    def limits_at(self, fundamental_mhz: float, frequency_mhz: float) -> Limits:
        """The limits on a spurious emission from 30 MHz up. ValueError where there are none."""
        fundamental = self.field_limit(fundamental_mhz)
        general = lowest_limit(GENERAL_LIMITS_UV_M, frequency_mhz, "", "", "")
        if fundamental is None or general is None:
            raise ValueError(f"{self.name} has no limit at {frequency_mhz:g} MHz")
        tenth_db, general_db = amplitude_db(fundamental.value / 10), amplitude_db(general.value)
        restricted = any(low <= frequency_mhz <= high for low, high in self.restricted_mhz)
        limit_db = general_db if restricted else max(tenth_db, general_db)
        if frequency_mhz > QUASI_PEAK_UP_TO_MHZ:
            return Limits(restricted, None, limit_db, limit_db + 20)
        if restricted:
            return Limits(restricted, limit_db, None, None)
        return Limits(restricted, limit_db, tenth_db, tenth_db + 20)
