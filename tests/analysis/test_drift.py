import pytest

from threemeter.analysis.drift import loss_before_db
from threemeter.analysis.readings import LevelChecked, Sample


def checked(from_s, to_s, fall_db, loss_db=0.0):
    before, after = Sample(from_s, 0, 100, -40), Sample(to_s, 0, 100, -40 - fall_db)
    return LevelChecked(
        "", "", polarization="vertical", before=before, after=after, loss_db=loss_db
    )


def test_time_that_no_check_covers_counts_at_the_rate_of_all_checks():
    """0.42 dB in 420 s, for the 300 s from 500 to 800."""
    brief, earlier = checked(800, 860, 0.06), checked(40, 400, 0.36)
    assert loss_before_db(brief, [earlier], since_s=500) == pytest.approx(0.3)


def test_a_change_within_the_repeatability_and_a_check_that_told_nothing_give_no_rate():
    brief, unknown = checked(800, 860, 0.06), checked(40, 400, 0.9, loss_db=None)
    assert loss_before_db(brief, [unknown], since_s=500) == 0
