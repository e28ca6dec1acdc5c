"""Pulse timing, against figures worked by hand."""

import numpy as np
import pytest

from threemeter.analysis import pulses
from threemeter.analysis.measurement import PulseKind


def test_the_window_slides_to_the_densest_stretch():
    values = [0] * 30 + [1] * 4 + [0] * 3 + [1] * 3 + [0] * 30
    assert pulses.worst_window(values, 0.01) == pytest.approx((0.7, 0.3))
    assert pulses.worst_window([1, 0, 0, 0], 0.01) == (0.25, 0.0)


@pytest.mark.parametrize(
    ("train", "duty"),
    [
        (((10_000, 20_000),), 0.4),  # four pulses begin within 100 ms
        (((5_000, 195_000),), 0.05),
        (((30_000, 200_000), (20_000, 10_000)), 0.5),  # the worst window spans the loop's seam
        (((150_000, 1),), 1.0),
        (((5_000, 150_000), (10_000, 0), (20_000, 150_000)), 0.3),  # two with no gap
    ],
)
def test_declared_pulses(train, duty):
    assert pulses.looped_duty(train) == pytest.approx(duty)


@pytest.mark.parametrize(
    ("values", "mean", "start_s"),
    [
        ([0.5, 1, 1, 0, 0, 0], 0.9, 0.02),  # it ends on an edge: 20 ms at 0.5, then 80 ms at 1
        ([0, 1, 1, 0.5, 0, 0], 0.9, 0.04),  # it starts on one
        ([0, 0, 0, 0, 0, 1], 0.4, 0.14),  # it never runs past the end
        ([1, 0, 0, 0, 0, 0], 0.4, 0.0),
    ],
)
def test_a_window_of_two_and_a_half_buckets(values, mean, start_s):
    assert pulses.worst_window(values, 0.04) == pytest.approx((mean, start_s))


@pytest.mark.parametrize(
    ("on_share", "step_s", "duty"),
    [
        # Spread evenly, 5 ms of the two pulses fit in a window; packed, all 10 do.
        ([0.25, 0, 0, 0, 0, 0.25], 0.02, (0.05 + 0.10) / 2),
        ([0, 0, 0.25, 0.5, 0, 0.1, 0, 0.25, 0, 0], 0.02, (0.17 + 0.22) / 2),
        # The two ends have only 20 ms between them, however full they are.
        ([0.75, 0, 0, 0, 0, 0.75], 0.02, (0.15 + 0.20) / 2),
        ([0.25, 0.5, 0.25], 0.05, (0.375 + 0.5) / 2),
        ([0.25, 0, 0, 0, 0.25], 0.02, 0.1),  # no longer than the window
        ([0.25, 0.5, 0.25], 0.1, 0.5),  # a bucket as long as the window
    ],
)
def test_coarse_buckets_give_the_middle_of_what_they_allow(on_share, step_s, duty):
    assert pulses.worst_duty(np.array(on_share), step_s)[0] == pytest.approx(duty)


def test_a_pulse_counts_its_edges_by_share_and_a_cut_one_not_at_all():
    on_share = np.array([1, 0, 0.1, 0.25, 1, 0.6, 0.4, 0.1, 0, 1, 1])
    assert pulses.pulse_widths_us(on_share, 100e-6) == pytest.approx([225])
    assert pulses.pulse_widths_us(np.array([0, 1, 0]), 100e-6) == pytest.approx([100])


def test_widths_within_30_percent_of_the_shortest_are_one_kind():
    kinds = pulses.pulse_kinds([1000, 300, 380, 400, 1100, 340])
    assert kinds == (PulseKind(340, 3), PulseKind(400, 1), PulseKind(1050, 2))


def frames(bits, count, buckets_per_bit=10):
    return np.tile(np.repeat([float(bit) for bit in bits], buckets_per_bit), count)


@pytest.mark.parametrize(
    ("on_share", "period_s"),
    [
        (frames("1101001000000000", 8), 0.016),
        (frames("1101001000000000", 3), 0.016),
        (frames("10" * 20 + "00", 6, 20), 0.084),  # the frame, not its regular bits
        (0.5 + 0.1 * frames("1100", 40), 0.004),  # shallow keying
        (0.5 + 0.01 * frames("1100", 40), None),  # mere ripple
        (frames("1101001000000000", 2)[:300], None),  # not twice
        (np.random.default_rng(1).integers(0, 2, 200).repeat(10).astype(float), None),
    ],
)
def test_the_period_of_a_train(on_share, period_s):
    assert pulses.train_period_s(on_share, 100e-6) == pytest.approx(period_s)


def test_a_period_need_not_be_whole_buckets():
    fine = frames("1001101000010110000000000", 12, 41)  # 10.25 ms, in steps of 10 µs
    on_share = fine.reshape(-1, 10).mean(axis=1)
    assert pulses.train_period_s(on_share, 100e-6) == pytest.approx(0.01025, abs=100e-6)


def test_bits_under_2_ms_are_no_train():
    assert pulses.train_period_s(frames("10", 100, 7), 100e-6) == pytest.approx(2 * 0.0014)


def test_frames_that_alternate_are_one_train():
    """Two frames differ in 5 of their 20 bits, so it takes both to repeat."""
    on_share = frames("11011011101100000000" + "11000001000100000000", 4)
    assert pulses.train_period_s(on_share, 100e-6) == pytest.approx(0.04)
