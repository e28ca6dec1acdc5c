"""Receive paths: which antenna, filter and amplifier serve which frequencies."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from threemeter.analysis.corrections import ANTENNAS, Applied, Chain, Part
from threemeter.analysis.measurement import POLARIZATIONS
from threemeter.analysis.power import DBM_TO_DBUV
from threemeter.errors import InputError

Range = tuple[float, float]

LOWEST_MHZ = 30.0
#: Bandwidth, detector and set-up all change here.
MICROWAVE_MHZ = 1000.0
HIGHEST_HARMONIC = 10
_CORRECTED_POINTS = 150


@dataclass(frozen=True, kw_only=True)
class ReceivePath:
    """From antenna to analyzer. `ranges_mhz` is its share of the spectrum."""

    name: str
    ranges_mhz: tuple[Range, ...]
    chain: Chain
    distance_m: float
    table_height_cm: float
    #: What the operator must do to change to it. With none, that needs no hands.
    instruction: str | None = None

    def covered_mhz(self, wanted: Range) -> list[Range]:
        """The parts of that range which are this path's, and which its tables reach."""
        edges = {*wanted, MICROWAVE_MHZ, *(edge for own in self.ranges_mhz for edge in own)}
        for curve in self.chain.curves:
            edges |= {*curve.frequencies_mhz[:1], *curve.frequencies_mhz[-1:]}
            edges |= {*(curve.range_mhz or ())}
        inside = sorted(edge for edge in edges if wanted[0] <= edge <= wanted[1])
        return merged(part for part in pairwise(inside) if self._covers(sum(part) / 2))

    def parts_in(self, wanted: Range) -> Iterator[Part]:
        """Each correction that a scan of that range uses. InputError if one cannot be believed."""
        for low, high in self.covered_mhz(wanted):
            for mhz in np.geomspace(
                low * (1 + 1e-6), high * (1 - 1e-6), _CORRECTED_POINTS
            ).tolist():
                for polarization in POLARIZATIONS:
                    yield from self.chain.at(mhz, polarization).parts

    def offset_db(self, frequency_mhz: float, polarization: str) -> float:
        """From dBm at the analyzer to dBµV/m."""
        return self.chain.at(frequency_mhz, polarization).field_dbuv_m(DBM_TO_DBUV)

    def offsets_db(
        self, frequencies_mhz: NDArray[np.float64], polarization: str
    ) -> NDArray[np.float64]:
        """The same along a trace, exact at 150 of its points and straight between them."""
        margin_mhz = 1e-6 * frequencies_mhz[-1]  # an end may belong to the next table
        ends_mhz = frequencies_mhz[0] + margin_mhz, frequencies_mhz[-1] - margin_mhz
        some_mhz = np.geomspace(*ends_mhz, _CORRECTED_POINTS)
        offsets_db = [self.offset_db(mhz, polarization) for mhz in some_mhz.tolist()]
        return np.asarray(np.interp(frequencies_mhz, some_mhz, offsets_db))

    def highest_linear_dbm(self, frequency_mhz: float, polarization: str) -> float:
        """Outside the tables, as for a carrier that a filter rejects, no loss is allowed for."""
        with suppress(InputError):
            return self.chain.at(frequency_mhz, polarization).highest_linear_dbm
        limits = (curve.max_output_dbm for curve in self.chain.curves)
        return min((limit for limit in limits if limit is not None), default=np.inf)

    def _covers(self, frequency_mhz: float) -> bool:
        if not any(low <= frequency_mhz <= high for low, high in self.ranges_mhz):
            return False
        try:
            used = [part for s in POLARIZATIONS for part in self.chain.at(frequency_mhz, s).parts]
        except InputError:
            return False
        # One antenna factor with no range of its own says nothing about microwaves.
        indices = {part.index for part in used if part.kind in ANTENNAS}
        antennas = [curve for curve in self.chain.curves if curve.index in indices]
        is_stated = all(curve.frequencies_mhz or curve.range_mhz for curve in antennas)
        return is_stated or frequency_mhz <= MICROWAVE_MHZ or self.ranges_mhz[-1][1] < np.inf


@dataclass(frozen=True)
class PathChain(Chain):
    """The corrections of all paths. A frequency gets those of the path that covers it."""

    paths: tuple[ReceivePath, ...]

    def path_at(self, frequency_mhz: float) -> ReceivePath:
        """Where two paths meet, the frequency is the lower one's."""
        if len(self.paths) == 1 and self.paths[0].ranges_mhz == ((0.0, np.inf),):
            return self.paths[0]
        shares = sorted((own, i) for i, path in enumerate(self.paths) for own in path.ranges_mhz)
        for (low, high), index in shares:
            if low <= frequency_mhz <= high:
                return self.paths[index]
        raise InputError(
            f"No receive path covers {frequency_mhz:g} MHz.",
            "Add a [[path]] for it to the chamber file, or widen a range_mhz.",
        )

    def at(self, frequency_mhz: float, polarization: str | None = None) -> Applied:
        return self.path_at(frequency_mhz).chain.at(frequency_mhz, polarization)


def spurious_range_mhz(channel_mhz: float) -> Range:
    return LOWEST_MHZ, round(HIGHEST_HARMONIC * channel_mhz, 6)


def shared_out(stated: Sequence[Range]) -> list[tuple[Range, ...]]:
    """Each range's share. An overlap goes to the lower path up to 1 GHz, and to the upper above."""
    edges = sorted({MICROWAVE_MHZ, *(edge for one in stated for edge in one)})
    shares: list[list[Range]] = [[] for _ in stated]
    for low, high in pairwise(edges):
        if rivals := [i for i, one in enumerate(stated) if one[0] <= low and high <= one[1]]:
            if high <= MICROWAVE_MHZ:
                shares[min(rivals, key=lambda i: stated[i][1])].append((low, high))
            else:
                shares[max(rivals, key=lambda i: stated[i][0])].append((low, high))
    return [tuple(merged(share)) for share in shares]


def merged(ranges: Iterable[Range]) -> list[Range]:
    found: list[Range] = []
    for low, high in sorted(ranges):
        if found and low <= found[-1][1]:
            low, high = found[-1][0], max(found.pop()[1], high)
        found.append((low, high))
    return found


def gaps(wanted: Range, covered: Iterable[Range]) -> Iterator[Range]:
    """The parts of `wanted` that are not covered."""
    low = wanted[0]
    for start, end in [*merged(covered), (wanted[1], wanted[1])]:
        if low < min(start, wanted[1]):
            yield low, min(start, wanted[1])
        low = max(low, end)
