"""Proving that a full turn of the table's count is a full turn of the device.

A table that slips by a share of its travel still moves the field, but leaves a side of the device
unseen. The samples can only raise that doubt. It is settled by reading both ends of the turn,
which are one place.
"""

from collections.abc import Mapping

import numpy as np

from threemeter.analysis.coverage import widest_gap
from threemeter.analysis.decibels import to_amplitude
from threemeter.analysis.measurement import Polarization
from threemeter.errors import SignalError
from threemeter.sequence.pattern import turn_evidence
from threemeter.sequence.positioners import Positioners
from threemeter.sequence.priors import Antenna, Site, priors
from threemeter.sequence.scanner import LevelScanner

Scanners = Mapping[Polarization, LevelScanner]

_SHARES = (1.0, 0.7, 0.4)  # of the count, by which the device may have turned
_DOUBT = 8.0  # the logarithm of the odds on a slip, from which the ends are read
_WIDEST_GAP_DEG = 46.0  # a sparser grid is no full turn
_INSIDE_DEG = 6.0  # more than any backlash
_LEAST_SHARE = 0.02  # of the highest field: a cable that winds up may change this much
_ROUNDS = 3


def require_full_turn(
    positioners: Positioners, scanners: Scanners, site: Site, least_db: float
) -> None:
    """`least_db` is what the device's own unsteadiness and the noise could explain."""
    if _is_in_doubt(positioners, scanners, site) and _ends_differ(positioners, scanners, least_db):
        low_deg, high_deg = positioners.region.azimuth_deg
        raise SignalError(
            f"The level at {high_deg:.0f}° is not the level at {low_deg:.0f}°, although they are "
            "one place: the turntable slips, and the device does not make a full turn.",
            "Mark the table and watch it make one turn. Check its drive and its controller's "
            "scale, and fix the device and its cables so that they turn with it.",
            code="axis",
        )


def _is_in_doubt(positioners: Positioners, scanners: Scanners, site: Site) -> bool:
    """Whether a part of a turn explains the samples better than a whole one."""
    region, evidence = positioners.region, np.zeros(len(_SHARES))
    azimuths_deg = (s.azimuth_deg for each in scanners.values() for s in each.samples)
    start_deg, end_deg = widest_gap(azimuths_deg, region.azimuth_deg)
    if not region.is_full_turn or end_deg - start_deg > _WIDEST_GAP_DEG:
        return False
    tops_dbm = {name: max(s.level_dbm for s in each.samples) for name, each in scanners.items()}
    for name, other in zip(scanners, reversed(list(scanners)), strict=True):
        antenna = Antenna.beside(name, tops_dbm[other] - tops_dbm[name])
        guesses = priors(site, antenna, region.height_cm)
        guesses += priors(site, antenna, region.height_cm, compact=True)
        scanner = scanners[name]
        evidence += [turn_evidence(guesses, scanner.samples, scanner.noise_dbm, s) for s in _SHARES]
    return bool(evidence.max() > evidence[0] + _DOUBT)


def _ends_differ(positioners: Positioners, scanners: Scanners, least_db: float) -> bool:
    """The same end must be the stronger on every crossing, which no fade or burst can make it."""
    here_deg = positioners.position[0]
    ends_deg = sorted(positioners.region.azimuth_deg, key=lambda deg: abs(deg - here_deg))
    fields = [_fields_at(positioners, scanners, ends_deg[0]), {}]
    leads: dict[Polarization, int] = {}
    for crossing in range(1, _ROUNDS + 1):
        fields[crossing % 2] = _fields_at(positioners, scanners, ends_deg[crossing % 2])
        for name, scanner in scanners.items():
            lead = _lead(scanner, fields[0][name], fields[1][name], least_db)
            leads[name] = lead if lead == leads.get(name, lead) else 0
        scanners = {name: scanner for name, scanner in scanners.items() if leads[name]}
        if not scanners:
            return False
    return True


def _fields_at(
    positioners: Positioners, scanners: Scanners, end_deg: float
) -> dict[Polarization, list[float]]:
    """Just inside that end of the turn and at it, at each polarization's best height."""
    low_deg, _ = positioners.region.azimuth_deg
    inside_deg = end_deg + (_INSIDE_DEG if end_deg == low_deg else -_INSIDE_DEG)
    fields = {}
    for name in sorted(scanners, key=lambda name: name != positioners.mast.polarization()):
        positioners.polarize(name)
        scanner = scanners[name]
        height_cm = max(scanner.samples, key=lambda sample: sample.level_dbm).height_cm
        looks = (scanner.look((deg, height_cm)) for deg in (inside_deg, end_deg))
        fields[name] = [to_amplitude(sample.level_dbm) for sample in looks]
    return fields


def _lead(scanner: LevelScanner, one: list[float], other: list[float], least_db: float) -> int:
    """1 if `one` end is the stronger, -1 if the `other`, and 0 if a sound table explains both."""
    backlash = max(abs(end - inside) for inside, end in (one, other))
    top = to_amplitude(max(sample.level_dbm for sample in scanner.samples))
    floor = max(_LEAST_SHARE * top, to_amplitude(scanner.noise_ceiling_dbm))
    lower, higher = sorted((one[-1], other[-1]))
    if higher - lower <= backlash + max(higher * (1 - to_amplitude(-least_db)), floor):
        return 0
    return 1 if one[-1] > other[-1] else -1
