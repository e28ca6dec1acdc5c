"""Only a transmission that a capture holds whole can pass."""

import numpy as np
import pytest

from tests.analysis.traces import trace
from threemeter.analysis.timing import level_notes, timed_in


def timing(sent_s, total_s, *, periodic=False):
    """Each transmission is frames of 40 ms, one every 100 ms. A point is 10 ms."""
    levels_dbm = np.full(100 * total_s, -100.0)
    for start_s, end_s in sent_s:
        for first in range(round(100 * start_s), round(100 * end_s), 10):
            levels_dbm[first : first + 4] = -40
    return timed_in(trace(levels_dbm, sweep_time_s=total_s), None, periodic).timing


@pytest.mark.parametrize(("start_s", "is_whole"), [(0, False), (0.05, False), (0.2, True)])
def test_a_capture_may_begin_between_two_frames(start_s, is_whole):
    assert timing([(start_s, 4)], 25).transmission_ended is is_whole


@pytest.mark.parametrize(
    ("sent_s", "is_whole"),
    [
        ([(5, 5.3), (45.2, 46)], False),
        ([(0, 0.8), (40, 40.3)], False),
        ([(5, 5.3), (45.7, 46)], True),
        ([(0, 0.1), (40, 40.3)], True),
    ],
)
def test_a_short_transmission_does_not_vouch_for_a_longer_one_that_is_cut(sent_s, is_whole):
    assert timing(sent_s, 46, periodic=True).transmission_ended is is_whole


@pytest.mark.parametrize(("device_dbm", "said"), [(-43, []), (-32, ["-8 dB"])])
def test_a_press_at_another_level_than_the_devices_is_noted(device_dbm, said):
    pressed = trace([-100.0] * 300 + [-40.0] * 50 + [-100.0] * 650)
    notes = [note.text for note in level_notes(pressed, device_dbm)]
    assert len(notes) == len(said) and all(words in notes[0] for words in said)
