"""What the samples so far say about the field at every azimuth and height, and how surely.

This is Gaussian-process regression on received power. It only steers the search: no reported
level comes from it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from threemeter.analysis.decibels import to_amplitude
from threemeter.analysis.readings import Sample
from threemeter.sequence.positioners import Position, Region
from threemeter.sequence.priors import Array, Places, Prior
from threemeter.sequence.readout import Readout

Singles = NDArray[np.float32]

_SPACING = (5.0, 6.0)  # degrees and cm: closer samples add work and no knowledge
_MOST_SAMPLES = 260
_PLACE_ERROR = (0.3, 0.3)  # degrees and cm, from rounding and timing
_LEAST_SCATTER, _MOST_SCATTER = 0.003, 0.2  # of a sample's power
_TURN_SCATTERS = (0.005, 0.02)
_TEMPER = 0.3  # no case is exactly true, so evidence counts for less than it claims
_LEAST_WEIGHT = 0.03


@dataclass(frozen=True)
class _Data:
    places: Places
    power: Array
    variance: Array
    #: What each standardized error of the readout adds to each sample's power.
    readout: Array


class Fit:
    """One prior, given the samples."""

    def __init__(self, prior: Prior, data: _Data) -> None:
        self._prior, self._data, self.caution = prior, data, prior.caution
        mean = prior.mean(data.places[:, 1])
        self._level = float(data.power.mean() / mean.mean())
        self._terms = self._level * prior.terms(data.places)
        count = len(mean)
        # Factorizing the bordered matrix gives the whitened residuals as its last row.
        bordered = np.empty((count + 1, count + 1))
        bordered[:-1, :-1] = self._terms @ self._terms.T + data.readout @ data.readout.T
        bordered[range(count), range(count)] += data.variance + prior.rest * self._level**2
        bordered[-1, :-1] = bordered[:-1, -1] = data.power - self._level * mean
        bordered[-1, -1] = 1e12
        self._factor = np.asarray(np.linalg.cholesky(bordered), dtype=np.float64)
        self._residuals = self._factor[-1, :-1]
        log_spread = np.log(self._factor.diagonal()[:-1]).sum()
        self.evidence = float(-self._residuals @ self._residuals / 2 - log_spread)

    def power(self, azimuths_deg: Array, heights_cm: Array) -> Array:
        """Expected power over a grid, indexed [azimuth, height]."""
        prior = self._prior
        varying = (prior.around(azimuths_deg) * self._weights) @ prior.upward(heights_cm).T
        return self._level * (prior.mean(heights_cm) + varying)

    def slopes(self, places: Places) -> Array:
        """Return the power's slope for each degree and each cm."""

        def at(places: Places) -> Array:
            mean = self._prior.mean(places[:, 1])
            return self._level * (mean + self._prior.terms(places) @ self._weights)

        here = at(places)
        return np.column_stack([(at(places + step) - here) / 0.2 for step in np.eye(2) * 0.2])

    def spread(self, azimuths_deg: Array, heights_cm: Array) -> tuple[Singles, Singles]:
        """A and B, with a row for each point of the grid, whose covariance is AA' - BB'."""
        around = (self._level * self.caution * self._prior.around(azimuths_deg)).astype(np.float32)
        terms = around[:, None, :] * self._prior.upward(heights_cm).astype(np.float32)
        terms = terms.reshape(-1, terms.shape[2])
        return terms, terms @ self._whitened_terms.T.astype(np.float32)

    def readout_errors(self) -> tuple[Array, Array]:
        """Their standardized values, and the covariance of those."""
        whitened = self._whiten @ self._data.readout
        return whitened.T @ self._residuals, np.eye(whitened.shape[1]) - whitened.T @ whitened

    @cached_property
    def _whiten(self) -> Array:
        return _triangular_inverse(self._factor[:-1, :-1])

    @cached_property
    def _whitened_terms(self) -> Array:
        return self._whiten @ self._terms

    @cached_property
    def _weights(self) -> Array:
        return (self._residuals @ self._whiten) @ self._terms


class Pattern:
    """One polarization. Power is in units of the highest sample, `top_dbm`."""

    def __init__(self, priors: Sequence[Prior], readout: Readout) -> None:
        self.top_dbm = -math.inf
        self.scatter = 2 * _LEAST_SCATTER
        #: The likely fits and their weights, the likeliest first.
        self.fits: list[tuple[float, Fit]] = []
        #: For each prior, the logarithm of its odds by these samples alone.
        self.log_odds = np.zeros(len(priors))
        self.places: Places = np.zeros((0, 2))
        self._priors = priors
        self._readout = readout
        self._name = object()  # for the readout, which outlives the fits
        self._likeliest = priors[-2]

    def update(self, samples: Sequence[Sample], noise_dbm: float, log_odds: Array) -> None:
        """Fit all samples. `log_odds` is what other polarizations say of the priors."""
        self.top_dbm = max(sample.level_dbm for sample in samples)
        kept = _thinned(samples)
        power = 10 ** ((np.array([sample.level_dbm for sample in kept]) - self.top_dbm) / 10)
        noise = 0.6 * to_amplitude(noise_dbm - self.top_dbm) * np.sqrt(power)
        expected, covariance = self._readout.belief(without=self._name)
        root = np.linalg.cholesky(covariance)
        errors, _ = self._readout.belief()
        places, shifts = self._readout.places(kept, errors)
        rough = (0.03 * (power + 0.3)) ** 2 + noise**2
        fit = Fit(self._likeliest, _Data(places, power, rough, np.zeros((len(kept), 0))))

        def data(scatter: float) -> _Data:
            variance = (
                (scatter * (power + 0.3)) ** 2 + noise**2 + slopes**2 @ np.square(_PLACE_ERROR)
            )
            return _Data(places, power + effects @ (errors - expected), variance, effects @ root)

        for _ in range(4):  # the errors move the places, so large ones take several rounds
            slopes = fit.slopes(places)
            effects = np.einsum("sa,sae->se", slopes, shifts)
            fit = Fit(self._likeliest, data(self.scatter))
            fitted = expected + root @ fit.readout_errors()[0]
            if abs(shifts @ (fitted - errors)).max() < 1.5:
                break
            errors = fitted
            places, shifts = self._readout.places(kept, errors)
            effects = np.einsum("sa,sae->se", slopes, shifts)

        shared = data(self.scatter)
        fits = [Fit(prior, shared) for prior in self._priors]
        best = max(fits, key=lambda fit: fit.evidence)
        self._likeliest, scatter = self._priors[fits.index(best)], self.scatter
        for step in (2.0, 0.5):
            while _LEAST_SCATTER <= step * self.scatter <= _MOST_SCATTER:
                if (
                    other := Fit(self._likeliest, data(step * self.scatter))
                ).evidence < best.evidence:
                    break
                best, self.scatter = other, step * self.scatter
        if self.scatter > scatter:
            shared = data(self.scatter)
            fits = [Fit(prior, shared) for prior in self._priors]
        self.places = places
        self._weigh(fits, log_odds)
        standardized, spread = self.fits[0][1].readout_errors()
        self._readout.learn(self._name, expected + root @ standardized, root @ spread @ root.T)

    @property
    def caution(self) -> float:
        return sum(weight * fit.caution for weight, fit in self.fits)

    def power(self, azimuths_deg: Array, heights_cm: Array) -> Array:
        """Expected power over a grid, indexed [azimuth, height]."""
        each = [weight * fit.power(azimuths_deg, heights_cm) for weight, fit in self.fits]
        power: Array = np.maximum(np.sum(each, axis=0), 1e-4)
        return power

    def assured_dbm(self, grid: tuple[Array, Array]) -> float:
        """A level that the maximum is very likely to reach."""
        prior, explained = self.fits[0][1].spread(*grid)
        variance = ((prior**2).sum(axis=1) - (explained**2).sum(axis=1)).clip(0)
        power = (self.power(*grid).ravel() - 2 * np.sqrt(variance)).max()
        return self.top_dbm + 10 * math.log10(max(power, 1e-4))

    def maximum_near(
        self, near: Position, region: Region, here: Position
    ) -> tuple[Position, float]:
        """The best point on a fine grid, and how much better it is than `here`, in dB."""
        azimuths_deg, heights_cm = region.grid(1, 1)
        azimuths_deg = azimuths_deg[abs((azimuths_deg - near[0] + 180) % 360 - 180) <= 8]
        heights_cm = heights_cm[abs(heights_cm - near[1]) <= 12]
        power = self.power(azimuths_deg, heights_cm)
        far = np.maximum(abs(azimuths_deg - here[0])[:, None], abs(heights_cm - here[1]))
        row, column = np.unravel_index(
            (power * (1 - 1e-4 * far)).argmax(), power.shape
        )  # 0° = 360°
        present = self.power(np.array([here[0]]), np.array([here[1]])).item()
        gain_db = float(10 * np.log10(power[row, column] / present))
        return (float(azimuths_deg[row]), float(heights_cm[column])), gain_db

    def level_errors_db(self, samples: Sequence[Sample], position_errors: Array) -> Array:
        """What these errors of position, in degrees and cm, would do to each sample's level."""
        slopes = self.fits[0][1].slopes(np.array([(s.azimuth_deg, s.height_cm) for s in samples]))
        power = 10 ** ((np.array([sample.level_dbm for sample in samples]) - self.top_dbm) / 10)
        errors_db: Array = 10 * np.log10(1 + np.hypot(*(slopes * position_errors).T) / power)
        return errors_db

    def _weigh(self, fits: list[Fit], log_odds: Array) -> None:
        self.log_odds = _TEMPER * np.array([fit.evidence for fit in fits])
        self.log_odds -= self.log_odds.max()
        total = self.log_odds + log_odds
        weights = np.exp(total - total.max())
        likely = [index for index in np.argsort(-weights)[:3] if weights[index] > _LEAST_WEIGHT]
        self.fits = [(float(weights[i] / weights[likely].sum()), fits[i]) for i in likely]


def turn_evidence(
    priors: Sequence[Prior], samples: Sequence[Sample], noise_dbm: float, share: float
) -> float:
    """The best prior's log likelihood, if the device turned by that share of the table's count."""
    top_dbm, kept = max(sample.level_dbm for sample in samples), _thinned(samples)[::2]
    places = np.array([(share * sample.azimuth_deg, sample.height_cm) for sample in kept])
    power = 10 ** ((np.array([sample.level_dbm for sample in kept]) - top_dbm) / 10)
    noise = 0.6 * to_amplitude(noise_dbm - top_dbm) * np.sqrt(power)
    variances = [(scatter * (power + 0.3)) ** 2 + noise**2 for scatter in _TURN_SCATTERS]
    readout = np.zeros((len(kept), 0))
    return max(
        Fit(prior, _Data(places, power, variance, readout)).evidence
        for prior in priors
        for variance in variances
    )


def _thinned(samples: Sequence[Sample]) -> list[Sample]:
    """Samples at even steps along the path, and its last."""
    places = np.array([(sample.azimuth_deg, sample.height_cm) for sample in samples])
    steps = abs(np.diff(places, axis=0, prepend=places[:1]) / _SPACING).max(axis=1)
    along = np.minimum(steps, 1).cumsum()
    _, firsts = np.unique(along // max(1, along[-1] / _MOST_SAMPLES), return_index=True)
    return [samples[index] for index in sorted({*firsts.tolist(), len(samples) - 1})]


def _triangular_inverse(lower: Array) -> Array:
    """By halves, which is several times as quick as numpy's general inverse."""
    half = len(lower) // 2
    if half < 16:
        return np.asarray(np.linalg.inv(lower), dtype=np.float64)
    inverse = np.zeros_like(lower)
    first = inverse[:half, :half] = _triangular_inverse(lower[:half, :half])
    last = inverse[half:, half:] = _triangular_inverse(lower[half:, half:])
    inverse[half:, :half] = -last @ lower[half:, :half] @ first
    return inverse
