"""What the samples so far say about the field at every azimuth and height, and how surely.

This is Gaussian-process regression on received power. It only steers the search: no reported
level comes from it.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from threemeter.analysis.decibels import to_amplitude
from threemeter.analysis.readings import Sample
from threemeter.sequence.priors import Array, Moments, Places, Prior, Site, priors

_CELL_DEG, _CELL_CM = 5.0, 6.0  # closer samples add work and no knowledge
_SCATTERS = (0.004, 0.015, 0.05)  # of a sample's power: 0.02 to 0.2 dB
_INDIFFERENCE = 1.012  # a gain of 0.05 dB is not worth a move
_TAIL = 1.8  # power is not Gaussian: a surprise fades exponentially, at this rate a sigma
#: A lobe expected this near the best is visited, until a sample shows this much of it.
_RIVAL_SHARE, _ATTESTED_SHARE = 0.56, 0.85
_RIVAL_GAIN_DB = 0.1


@dataclass(frozen=True)
class Outlook:
    """Over a grid, indexed [azimuth, height]: the expected power, and what a visit might gain."""

    azimuths_deg: Array
    heights_cm: Array
    power: Array
    gain_db: Array

    @property
    def best(self) -> tuple[float, float]:
        row, column = np.unravel_index(self.power.argmax(), self.power.shape)
        return float(self.azimuths_deg[row]), float(self.heights_cm[column])


@dataclass(frozen=True)
class _Fit:
    prior: Prior
    level: float
    residuals: Array
    factor: Array
    evidence: float


class Pattern:
    """Power is in units of the highest sample, `top_dbm`."""

    def __init__(
        self, samples: Sequence[Sample], site: Site, polarization: str, noise_dbm: float
    ) -> None:
        latest = {
            (round(s.azimuth_deg / _CELL_DEG), round(s.height_cm / _CELL_CM)): s for s in samples
        }.values()
        levels_dbm = np.array([s.level_dbm for s in latest])
        self.top_dbm = float(levels_dbm.max())
        self._places = np.array([(s.azimuth_deg, s.height_cm) for s in latest])
        self._power = 10 ** ((levels_dbm - self.top_dbm) / 10)
        self._noise = 0.6 * to_amplitude(noise_dbm - self.top_dbm) * np.sqrt(self._power)
        self._priors = priors(site, polarization)

    @cached_property
    def _fit(self) -> _Fit:
        fits = (fit for prior in self._priors for fit in self._fits(prior))
        return max(fits, key=lambda fit: fit.evidence)

    @cached_property
    def _whiten(self) -> Array:
        return np.asarray(np.linalg.inv(self._fit.factor), dtype=np.float64)

    @cached_property
    def _weights(self) -> Array:
        return self._whiten.T @ (self._whiten @ self._fit.residuals)

    def power(self, azimuths_deg: Array, heights_cm: Array) -> Array:
        """Expected power over a grid, indexed [azimuth, height]."""
        moments = self._moments(_grid(azimuths_deg, heights_cm), self._places)
        return self._expected(moments).reshape(len(azimuths_deg), -1)

    def outlook(self, azimuths_deg: Array, heights_cm: Array) -> Outlook:
        places = _grid(azimuths_deg, heights_cm)
        moments = self._moments(places, self._places)
        power = self._expected(moments)
        best = power.argmax()
        # The uncertainty that counts is that of each point's difference from the best one.
        explained = (moments.covariance - moments.covariance[best]) @ self._whiten.T
        with_best = self._moments(places, places[[best]]).covariance[:, 0]
        variance = moments.variance + moments.variance[best] - 2 * with_best
        sigma = np.sqrt(np.maximum(variance - (explained**2).sum(axis=1), 1e-12))
        gain = 0.4 * sigma * np.exp(-_TAIL * (power[best] * _INDIFFERENCE - power) / sigma)
        gain_db = 10 * np.log10(1 + gain / power[best])
        shape = (len(azimuths_deg), len(heights_cm))
        # A point that was sampled has no more to tell: the doubt then lies with the best one.
        same_deg = abs(azimuths_deg[:, None] - self._places[:, 0]) < _CELL_DEG
        same_cm = abs(heights_cm[:, None] - self._places[:, 1]) < _CELL_CM
        gain_db[(same_deg.astype(float) @ same_cm.T > 0).ravel()] = 0
        for lobe in _summits(power.reshape(shape)):
            if power[lobe] > _RIVAL_SHARE * power[best] and self._unseen(places[lobe], power[lobe]):
                gain_db[lobe] = max(gain_db[lobe], _RIVAL_GAIN_DB)
        return Outlook(azimuths_deg, heights_cm, power.reshape(shape), gain_db.reshape(shape))

    def _fits(self, prior: Prior) -> Iterator[_Fit]:
        """With more and more scatter, for as long as that explains the samples better."""
        moments = prior.moments(self._places, self._places)
        level = float(self._power.mean() / moments.mean.mean())
        residuals = self._power - level * moments.mean
        last = -math.inf
        for scatter in _SCATTERS:
            covariance = moments.covariance * prior.spread(level) ** 2
            covariance += np.diag((scatter * (self._power + 0.3)) ** 2 + self._noise**2)
            # Factorizing the bordered matrix gives the whitened residuals as its last row.
            bordered = np.block([[covariance, residuals[:, None]], [residuals, np.array([1e12])]])
            factor = np.asarray(np.linalg.cholesky(bordered), dtype=np.float64)
            evidence = -(factor[-1, :-1] ** 2).sum() / 2 - np.log(factor.diagonal()[:-1]).sum()
            if evidence < last:
                return
            last = evidence
            yield _Fit(prior, level, residuals, factor[:-1, :-1], evidence)

    def _moments(self, places: Places, others: Places) -> Moments:
        fit = self._fit
        moments = fit.prior.moments(places, others)
        scale = fit.prior.spread(fit.level) ** 2
        return Moments(
            moments.mean * fit.level, moments.variance * scale, moments.covariance * scale
        )

    def _expected(self, moments: Moments) -> Array:
        power: Array = np.maximum(moments.mean + moments.covariance @ self._weights, 1e-4)
        return power

    def _unseen(self, place: Array, power: float) -> bool:
        around_deg = abs((self._places[:, 0] - place[0] + 180) % 360 - 180)
        away = np.hypot(around_deg / 30, (self._places[:, 1] - place[1]) / 50)
        attested = (away < 1) & (self._power > _ATTESTED_SHARE * power)
        return not (attested | (away < 0.2)).any()


def _grid(azimuths_deg: Array, heights_cm: Array) -> Places:
    return np.stack(np.meshgrid(azimuths_deg, heights_cm, indexing="ij"), axis=-1).reshape(-1, 2)


def _summits(power: Array) -> list[int]:
    """The flat indices of the points that no neighbour exceeds."""
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(power, 1), (3, 3))
    return [int(index) for index in np.flatnonzero(power >= windows.max(axis=(2, 3)))]
