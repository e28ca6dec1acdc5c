"""What is known of received power before it is measured: its mean and covariance over positions.

The samples choose between two kinds. `SmallSource` is any set of currents on the table, seen
directly and through the floor. `Smooth` knows only that a pattern repeats every 360° and changes
no faster than the wavelength allows; it takes over, at a cost in time, when the other misfits.
"""

import itertools
import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from threemeter.analysis.power import LIGHT_M_PER_US

Array = NDArray[np.float64]
Places = NDArray[np.float64]  # rows of (azimuth in degrees, height in cm)

_SOURCE_RADII_M = (0.1, 0.18)
_ROUGHNESS = ((1.0, 1.0), (1.0, 1.7), (2.0, 1.2))  # around, upward
_SMOOTH_SPREAD = 0.5  # of the highest sample
_LOOP_WEIGHT = 0.4
_MISFIT = 0.01  # variance left to whatever a small source over a floor cannot do
_TILT_CM = 400.0  # the receiving antenna's own pattern changes the level over this much height

#: Points that fill a ball of radius 1: a cube's corners inside, and six on the surface.
_BALL = np.vstack([0.35 * np.array([*itertools.product((-1, 1), repeat=3)]), np.eye(3), -np.eye(3)])


@dataclass(frozen=True)
class Site:
    frequency_mhz: float
    distance_m: float
    table_height_m: float = 0.8
    floor: bool = True

    @property
    def wavenumber(self) -> float:
        return math.tau * self.frequency_mhz / LIGHT_M_PER_US


@dataclass(frozen=True)
class Moments:
    """Mean and variance at some places, and their covariance with others."""

    mean: Array
    variance: Array
    covariance: Array


class Prior(Protocol):
    def moments(self, places: Places, others: Places) -> Moments: ...

    def spread(self, level: float) -> float:
        """What scales the deviations when `level` scales the mean; the highest sample is 1."""


@dataclass(frozen=True)
class Smooth:
    """Each rate is the reciprocal of a correlation length."""

    distance_m: float
    per_radian: float
    per_sine: float

    def moments(self, places: Places, others: Places) -> Moments:
        first, second = self._coordinates(places), self._coordinates(others)
        apart = (first**2).sum(axis=1)[:, None] + (second**2).sum(axis=1) - 2 * first @ second.T
        return Moments(np.ones(len(places)), np.ones(len(places)), np.exp(-apart / 2))

    def spread(self, level: float) -> float:
        return _SMOOTH_SPREAD

    def _coordinates(self, places: Places) -> Array:
        azimuth, height_m = np.radians(places[:, 0]), places[:, 1] / 100
        # The floor's fringes are evenly spaced in the sine of the elevation.
        sine = height_m / np.hypot(height_m, self.distance_m)
        around = self.per_radian * np.column_stack([np.cos(azimuth), np.sin(azimuth)])
        return np.column_stack([around, self.per_sine * sine])


@dataclass(frozen=True)
class SmallSource:
    """Unknown currents make a complex Gaussian field, whose power has covariance |C|²."""

    site: Site
    polarization: str
    radius_m: float
    misfit: Smooth

    def moments(self, places: Places, others: Places) -> Moments:
        first, second = self._fields(places), self._fields(others)
        mean, other_mean = (abs(first) ** 2).sum(axis=1), (abs(second) ** 2).sum(axis=1)
        coherence = first @ second.conj().T
        covariance = coherence.real**2 + coherence.imag**2 + 0.1 * np.outer(mean, other_mean)
        covariance *= np.exp(-(((places[:, 1, None] - others[:, 1]) / _TILT_CM) ** 2) / 2)
        covariance += _MISFIT * self.misfit.moments(places, others).covariance
        return Moments(mean, 1.1 * mean**2 + _MISFIT, covariance)

    def spread(self, level: float) -> float:
        return level

    def _fields(self, places: Places) -> NDArray[np.complex128]:
        """At each place, the field of each unit current element and of three small loops."""
        site = self.site
        azimuth = np.radians(places[:, 0])
        level = np.zeros_like(azimuth)
        outward_m = site.distance_m * np.column_stack([np.cos(azimuth), np.sin(azimuth), level])
        sideways = np.column_stack([-np.sin(azimuth), np.cos(azimuth), level])
        fields = np.zeros((len(places), 3 * len(_BALL) + 3), dtype=np.complex128)
        for mirror in (1, -1) if site.floor else (1,):  # the antenna, and its image in the floor
            rise_m = mirror * places[:, 1] / 100 - site.table_height_m
            antenna_m = outward_m + np.outer(rise_m, [0, 0, 1])
            range_m = np.hypot(site.distance_m, rise_m)[:, None]
            ray = antenna_m / range_m
            if self.polarization == "horizontal":
                electric = mirror * sideways
            else:
                electric = np.cross(ray, sideways) * site.distance_m / range_m
            paths_m = np.linalg.norm(antenna_m[:, None, :] - self.radius_m * _BALL, axis=2)
            waves = np.exp(-1j * site.wavenumber * paths_m) * site.distance_m / paths_m
            currents = (waves[:, :, None] * electric[:, None, :]).reshape(len(places), -1)
            loops = _LOOP_WEIGHT * waves.mean(axis=1)[:, None] * np.cross(ray, electric)
            fields += np.hstack([currents / math.sqrt(len(_BALL)), loops])
        return fields


def priors(site: Site, polarization: str) -> list[Prior]:
    per_radian = 1.6 + 0.11 * site.wavenumber
    per_sine = 1 + 1.1 * site.wavenumber * site.table_height_m
    smooth = [
        Smooth(site.distance_m, per_radian * around, per_sine * upward)
        for around, upward in _ROUGHNESS
    ]
    return [*(SmallSource(site, polarization, r, smooth[0]) for r in _SOURCE_RADII_M), *smooth]
