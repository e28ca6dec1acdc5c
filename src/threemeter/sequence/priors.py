"""What physics says about received power over azimuth and height, before any is measured.

Unknown currents on the table make a complex Gaussian field, seen directly, through the floor and
through weaker echoes. If its coherence is C, its power has the covariance |C|². Each `Case` is one
guess at the source's size and the room's echoes, and the samples weigh the cases.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from threemeter.analysis.power import LIGHT_M_PER_US

Array = NDArray[np.float64]
Places = NDArray[np.float64]  # rows of (azimuth in degrees, height in cm)
_Complexes = NDArray[np.complex128]

_LOOP_SHARE = 0.25  # of the power comes from loops, and the rest from straight currents
_BEAMWIDTH_DEG = 100.0  # between a dipole's and a log-periodic antenna's
_FLOOR_COHERENCE = 0.97  # neither the floor nor the antenna's gain towards it is known exactly
_GAIN_LENGTH_M = 5.0  # the antenna's own pattern changes the level over this much height
#: Echoes: the range in test distances, the height of the image in metres, and their share.
_ECHOES = ((1.7, 0, 0.3), (2.3, 0, 0.35), (3.2, 0, 0.2), (1, 9, 0.09), (1, 13, 0.06))
_LEVEL_EXPONENT = 1.3  # level currents outgrow the ratio of the polarizations
_NEGLIGIBLE = 2e-6  # of the mean power squared: a term with less variance is left out
_MOST_TERMS = 500
_HIGHEST_MHZ = 1200.0  # finer patterns than this frequency's are not followed


@dataclass(frozen=True)
class Site:
    frequency_mhz: float
    distance_m: float
    table_height_m: float = 0.8
    floor: bool = True

    @property
    def wavenumber(self) -> float:
        return math.tau * min(self.frequency_mhz, _HIGHEST_MHZ) / LIGHT_M_PER_US


@dataclass(frozen=True)
class Antenna:
    polarization: str
    other_db: float  # how much stronger the other polarization is

    @classmethod
    def beside(cls, polarization: str, other_db: float) -> "Antenna":
        """Round the other polarization's level coarsely, so that priors can be used again."""
        return cls(polarization, min(max(4 * round(other_db / 4), -4), 16))


@dataclass(frozen=True)
class Currents:
    """A cloud of currents above the table's centre. Its sizes are standard deviations."""

    radius_m: float
    tall_m: float
    raised_m: float = 0.0
    share: float = 1.0


@dataclass(frozen=True)
class Case:
    """`echo` and `cross_polar` are fields, relative to that of the direct ray."""

    sources: tuple[Currents, ...]
    echo: float
    cross_polar: float
    #: Scales the uncertainty. Samples tend to favour a case that is simpler than the device.
    caution: float = 1.25


_HAND_HELD, _BOX = Currents(0.04, 0.03), Currents(0.08, 0.07)
CASES = (
    Case((Currents(0.02, 0.02),), 0.002, 0.005, caution=0.9),  # these three on an open site
    Case((Currents(0.035, 0.025),), 0.004, 0.015, caution=0.9),
    Case((_BOX,), 0.002, 0.005, caution=0.9),
    Case((_HAND_HELD,), 0.02, 0.05, caution=1.1),
    Case((_BOX,), 0.02, 0.05),
    Case((_HAND_HELD,), 0.12, 0.15),
    Case((_BOX,), 0.12, 0.15),
    Case((Currents(0.06, 0.1, raised_m=0.2),), 0.12, 0.15),  # with a whip, or on a low stand
    Case((Currents(0.05, 0.15, raised_m=0.55),), 0.12, 0.15, caution=0.9),  # on a high stand
    Case((_BOX, Currents(0.15, 0.2, raised_m=-0.2, share=0.5)), 0.12, 0.2),  # with a cable
    Case((Currents(0.2, 0.35, raised_m=0.1),), 0.3, 0.5),  # large, or in a poor room
)
#: Sources with the broadest patterns. Without them, such a pattern would suggest a slipping table.
_COMPACT_CASES = (
    Case((Currents(0.015, 0.02),), 0.004, 0.015),
    Case((Currents(0.015, 0.03),), 0.03, 0.1),
    Case((Currents(0.02, 0.1, raised_m=0.2),), 0.05, 0.1),
    Case((Currents(0.02, 0.15, raised_m=0.55),), 0.05, 0.1),
)


class Prior:
    """Power is `mean` plus the sum of `terms`, each weighted by a standard normal number.

    A term is a harmonic of the azimuth times a Chebyshev series in the height.
    """

    def __init__(
        self, case: Case, site: Site, antenna: Antenna, heights_cm: tuple[float, float]
    ) -> None:
        self.caution = case.caution
        self._middle_cm = (heights_cm[0] + heights_cm[1]) / 2
        self._half_cm = (heights_cm[1] - heights_cm[0]) / 2 + 5
        count = math.ceil(6 + 1.7 * site.wavenumber * self._half_cm / 100)
        angles = (np.arange(count) + 0.5) * math.pi / count
        heights_m = (self._middle_cm + self._half_cm * np.cos(angles)) / 100
        to_series = np.cos(np.outer(np.arange(count), angles)) * 2 / count
        to_series[0] /= 2
        harmonics = math.ceil(6 + 5 * site.wavenumber * max(s.radius_m for s in case.sources))
        apart = np.linspace(0, math.pi, harmonics + 1)[:, None, None]

        coherence = _coherence(case, site, antenna, heights_m, np.cos(apart))
        coherence /= coherence[0].diagonal().real.mean()
        mean = coherence[0].diagonal().real
        gain = np.exp(-(((heights_m[:, None] - heights_m) / _GAIN_LENGTH_M) ** 2) / 2)
        covariance = (abs(coherence) ** 2 + 0.2 * np.outer(mean, mean)) * gain
        spectrum = np.fft.irfft(covariance, axis=0)[:harmonics]
        spectrum[1:] *= 2
        variances, shapes = np.linalg.eigh(spectrum)
        least = max(_NEGLIGIBLE * count, np.sort(variances, axis=None)[-_MOST_TERMS // 2 :][0])
        orders, columns = np.nonzero(variances >= least)
        series = to_series @ (shapes[orders, :, columns].T * np.sqrt(variances[orders, columns]))
        turning = orders > 0  # these come twice, as a cosine and as a sine
        self._series = np.hstack([series, series[:, turning]])
        self._waves = np.concatenate([orders, orders[turning] + harmonics])
        self._harmonics = np.arange(harmonics)
        self._mean_series = to_series @ mean
        #: The variance of the terms that were left out.
        self.rest = float(variances[variances < least].clip(0).sum() / count)

    def mean(self, heights_cm: Array) -> Array:
        mean: Array = self._chebyshev(heights_cm) @ self._mean_series
        return mean

    def around(self, azimuths_deg: Array) -> Array:
        """Each term's factor at each azimuth."""
        angles = np.outer(np.radians(azimuths_deg), self._harmonics)
        return np.hstack([np.cos(angles), np.sin(angles)])[:, self._waves]

    def upward(self, heights_cm: Array) -> Array:
        """Each term's factor at each height."""
        factors: Array = self._chebyshev(heights_cm) @ self._series
        return factors

    def terms(self, places: Places) -> Array:
        return self.around(places[:, 0]) * self.upward(places[:, 1])

    def _chebyshev(self, heights_cm: Array) -> Array:
        angles = np.arccos(np.clip((heights_cm - self._middle_cm) / self._half_cm, -1, 1))
        values: Array = np.cos(np.outer(angles, np.arange(len(self._series))))
        return values


@lru_cache(maxsize=64)
def priors(
    site: Site, antenna: Antenna, heights_cm: tuple[float, float], *, compact: bool = False
) -> tuple[Prior, ...]:
    cases = _COMPACT_CASES if compact else CASES
    return tuple(Prior(case, site, antenna, heights_cm) for case in cases)


def _coherence(
    case: Case, site: Site, antenna: Antenna, heights_m: Array, cos_apart: Array
) -> _Complexes:
    """Of the field at two places, indexed [azimuth between them, height, height]."""
    total = np.zeros((len(cos_apart), len(heights_m), len(heights_m)), dtype=np.complex128)
    # A weak polarization owes more to the other: by leakage, and when the antenna is vertical,
    # because it sees level currents from above.
    other = 10 ** (antenna.other_db / 10)
    leak = case.cross_polar**2 * other
    shares = (
        (1.0, leak, 0.0)
        if antenna.polarization == "horizontal"
        else (leak, 1.0, other**_LEVEL_EXPONENT - 1)
    )
    for source in case.sources:
        source_m = site.table_height_m + source.raised_m
        total += source.share * _main_rays(source, site, shares, heights_m, cos_apart)
        # An echo leaves the source in another direction, and arrives with an unknown phase.
        around = np.exp((site.wavenumber * source.radius_m) ** 2 * (cos_apart - 1))
        around *= source.share * case.echo**2 * (0.3 + 0.7 * cos_apart)
        for distances, image_m, share in _ECHOES:
            for side in (1, -1):
                range_m = np.hypot(
                    distances * site.distance_m, heights_m - image_m - side * source_m
                )
                wave = np.exp(-1j * site.wavenumber * range_m)
                total += around * (share * np.outer(wave, wave.conj()))
    return total


def _main_rays(
    source: Currents, site: Site, shares: tuple[float, ...], heights_m: Array, cos_apart: Array
) -> _Complexes:
    """The direct ray and the floor's. `shares` weigh the horizontal power, the vertical
    power, and a surplus of level currents in the latter.
    """
    mirrors = np.repeat([1, -1], len(heights_m))
    rise_m = mirrors * np.tile(heights_m, 2) - site.table_height_m - source.raised_m
    range_m = np.hypot(site.distance_m, rise_m)
    sin, cos = rise_m / range_m, site.distance_m / range_m
    beam = 10 ** (-0.6 * (np.degrees(np.arcsin(sin)) / _BEAMWIDTH_DEG) ** 2)
    wave = np.exp(-1j * site.wavenumber * range_m) * cos * beam
    if not site.floor:
        wave[mirrors < 0] *= 0.1  # what absorbers leave
    turned = np.outer(cos, cos) * cos_apart
    sideways = (cos[:, None] ** 2 + cos**2 - 2 * turned) * source.radius_m**2
    upright = ((sin[:, None] - sin) * source.tall_m) ** 2
    size = np.exp(-(site.wavenumber**2) * (sideways + upright) / 2)
    tilted = np.outer(sin, sin) * cos_apart + np.outer(cos, cos)
    horizontal = ((1 - _LOOP_SHARE) * cos_apart + _LOOP_SHARE * tilted) * np.outer(mirrors, mirrors)
    vertical = ((1 - _LOOP_SHARE) * tilted + _LOOP_SHARE * cos_apart) * np.outer(cos, cos)
    vertical += shares[2] * (1 - _LOOP_SHARE) * np.outer(sin * cos, sin * cos) * cos_apart
    pairs = np.outer(wave, wave.conj()) * np.where(mirrors[:, None] == mirrors, 1, _FLOOR_COHERENCE)
    rays = size * (shares[0] * horizontal + shares[1] * vertical) * pairs
    summed: _Complexes = rays.reshape(len(cos_apart), 2, len(heights_m), 2, -1).sum(axis=(1, 3))
    return summed
