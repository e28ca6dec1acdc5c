"""Where the axes really were: readouts come late, and a table has backlash.

Neither shows in a controller's replies. Both show in the field, as a shift between passes in
opposite directions, so the fit of the pattern measures them.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from threemeter.analysis.readings import Sample
from threemeter.sequence.positioners import Positioners
from threemeter.sequence.priors import Array, Places

# The errors are the table's lag and the mast's, in seconds, and the table's backlash in degrees.
_UNMEASURED = np.array([0.1, 0.1, 0.5])
_UNMEASURED_COVARIANCE = np.array([[0.06, 0.05, 0], [0.05, 0.06, 0], [0, 0, 1.5]])
_LEAST, _MOST = np.array([-0.2, -0.2, -1]), np.array([1.2, 1.2, 6])
_SPEED_WINDOW_S = 0.6


class Readout:
    """What the searches on one bench have measured of its errors."""

    def __init__(self, positioners: Positioners) -> None:
        self._tracks = positioners.tracks
        #: From each fit: the precision that it added, and its product with the errors.
        self._lessons: dict[object, tuple[Array, Array]] = {}

    def belief(self, without: object = None) -> tuple[Array, Array]:
        """The errors and their covariance, leaving out what one search has taught."""
        precision = np.linalg.inv(_UNMEASURED_COVARIANCE)
        pull = precision @ _UNMEASURED
        for teacher, lesson in self._lessons.items():
            if teacher is not without:
                precision, pull = precision + lesson[0], pull + lesson[1]
        covariance = np.asarray(np.linalg.inv(precision), dtype=np.float64)
        return np.clip(covariance @ pull, _LEAST, _MOST), covariance

    def learn(self, teacher: object, errors: Array, covariance: Array) -> None:
        """Take in a fit that began from `belief(without=teacher)`."""
        before, before_covariance = self.belief(without=teacher)
        precision, known = np.linalg.inv(covariance), np.linalg.inv(before_covariance)
        self._lessons[teacher] = (precision - known, precision @ errors - known @ before)

    def without_lag(self, samples: Sequence[Sample]) -> list[Sample]:
        """At the positions that a prompt readout would have given. Those can be asked for."""
        if not samples:
            return []
        places, _ = self.places(samples, self.belief()[0] * (1, 1, 0))
        return [
            replace(sample, azimuth_deg=azimuth_deg, height_cm=height_cm)
            for sample, (azimuth_deg, height_cm) in zip(
                samples, places.round(1).tolist(), strict=True
            )
        ]

    def position_errors(self, samples: Sequence[Sample], timing_error_s: float) -> Array:
        """How far from each sample's place a return to it may end, in degrees and cm."""
        errors, covariance = self.belief()
        _, shifts = self.places(samples, errors)
        unsure = 2 * np.sqrt(covariance.diagonal())
        speeds = abs(shifts[:, (0, 1), (0, 1)])
        backlash = np.array([abs(errors[2]) + unsure[2] / 2, 0])
        found: Array = np.hypot(speeds * np.hypot(unsure[:2], timing_error_s), 0.5 + backlash)
        return found

    def places(self, samples: Sequence[Sample], errors: Array) -> tuple[Places, Array]:
        """The true places, and their change with each error, indexed [sample, axis, error]."""
        times_s = np.array([sample.time_s for sample in samples])
        places = np.array([(sample.azimuth_deg, sample.height_cm) for sample in samples])
        shifts = np.zeros((len(samples), 2, len(errors)))
        offsets_s = np.array([0, -_SPEED_WINDOW_S / 2, _SPEED_WINDOW_S / 2])[:, None]
        for axis, track in enumerate(self._tracks):
            late, before, after = track.readings_at(times_s + errors[axis] + offsets_s)
            places[:, axis] += late - track.readings_at(times_s)
            shifts[:, axis, axis] = (after - before) / _SPEED_WINDOW_S
        shifts[:, 0, 2] = -self._tracks[0].directions_at(times_s) / 2
        places[:, 0] += shifts[:, 0, 2] * errors[2]
        return places, shifts
