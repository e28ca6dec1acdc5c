"""Patterns and coverage show what was measured, and no more."""

import pytest

from threemeter.analysis.coverage import covered_share
from threemeter.analysis.cuts import measured_cuts, with_measured_cuts


def test_a_cut_breaks_where_the_antenna_was_at_another_height():
    samples = [(0, 150, 80), (10, 152, 81), (20, 170, 60), (40, 149, 83), (359, 300, 70)]
    around, upward = measured_cuts(samples, 0, 150)
    assert around == [[(0, 80), (10, 81)], [(40, 83)]]
    assert upward == [[(150, 80)], [(300, 70)]]


def test_a_stored_fitted_line_gives_way_to_the_samples():
    fitted = {"azimuth": [[90, 80], [249, 55]], "height": [[100, 1]], "samples": [[90, 120, 80]]}
    cut = with_measured_cuts({**fitted, "azimuth_deg": 90, "height_cm": 120})
    assert (cut["azimuth"], cut["height_segments"]) == ([[90, 80]], [[[120, 80]]])


def test_coverage_is_of_the_plane_and_not_of_each_axis():
    cross = [(deg, 250) for deg in range(360)] + [(0, cm) for cm in range(100, 401)]
    assert covered_share(cross) == pytest.approx(1 - (330 / 360) * (250 / 300), abs=0.001)
    assert covered_share((deg, cm) for deg in range(0, 360, 30) for cm in range(100, 401, 50)) == 1
