"""The timing of a keyed carrier, from zero-span traces in linear units."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from threemeter.analysis.measurement import PulseKind

WINDOW_S = 0.1  # 47 CFR 15.35(c)
UNBROKEN = 0.97  # a share of on-time above this cannot be told from a plain carrier
_SHORTEST_TRAIN_S = 0.002
_SAME_TRAIN = 0.9  # the least correlation of a train with its repetition
_SAME_WIDTH = 1.3  # pulses within this ratio of each other count as one kind


def worst_window(
    values: ArrayLike, step_s: float, window_s: float = WINDOW_S
) -> tuple[float, float]:
    """The highest mean over a sliding window, and when that window starts.

    Each value is the mean of one bucket of `step_s`. A shorter capture gives its whole mean.
    """
    buckets = np.asarray(values, dtype=np.float64)
    edges_s = np.arange(len(buckets) + 1) * step_s
    if edges_s[-1] <= window_s:
        return float(buckets.mean()), 0.0
    area = np.concatenate([[0.0], np.cumsum(buckets) * step_s])
    # The mean is greatest where one end of the window meets a bucket's edge.
    starts_s = np.clip(np.concatenate([edges_s, edges_s - window_s]), 0, edges_s[-1] - window_s)
    sums = np.interp(starts_s + window_s, edges_s, area) - np.interp(starts_s, edges_s, area)
    best = int(sums.argmax())
    return float(sums[best] / window_s), float(starts_s[best])


def worst_duty(on_share: NDArray[np.float64], step_s: float) -> tuple[float, float]:
    """The duty cycle of the worst 100 ms, and its start, from each bucket's share of on-time.

    Where a window ends inside a bucket, the trace cannot tell on which side of that end the
    on-time lies. Spreading it evenly reads low on sparse pulses, and packing all of it into the
    window reads high, so this takes the middle.
    """
    spread, start_s = worst_window(on_share, step_s)
    whole = int(WINDOW_S / step_s) - 1
    if whole < 1 or len(on_share) < whole + 2:
        return spread, start_s
    area = np.concatenate([[0.0], np.cumsum(on_share)])
    inner = area[whole + 1 : -1] - area[1 : -whole - 1]
    ends = np.minimum(on_share[: -whole - 1] + on_share[whole + 1 :], WINDOW_S / step_s - whole)
    packed = float((inner + ends).max() * step_s / WINDOW_S)
    return (spread + max(spread, packed)) / 2, start_s


def worst_when_coarser(on_share: NDArray[np.float64], step_s: float, coarse_s: float) -> float:
    """The most that `worst_window` could read, had this capture been taken in longer buckets.

    A coarse trace cannot place a pulse within its bucket, so it may count one pulse too many.
    """
    edges_s = np.arange(len(on_share) + 1) * step_s
    area = np.concatenate([[0.0], np.cumsum(on_share) * step_s])
    grids_s = (np.arange(start * coarse_s, edges_s[-1], coarse_s) for start in (0, 0.3, 0.6))
    shares = (np.diff(np.interp(grid_s, edges_s, area)) / coarse_s for grid_s in grids_s)
    return max(worst_window(share, coarse_s)[0] for share in shares)


def is_unbroken(on_share: NDArray[np.float64]) -> bool:
    """Whether a capture shows a carrier that is on from end to end, as test firmware sends."""
    return bool(on_share.mean() > UNBROKEN and on_share.min() > 0.75)


def looped_duty(pulses_us: tuple[tuple[float, float], ...]) -> float:
    """The exact worst-100-ms duty cycle of (on, off) pairs that repeat end to end."""
    on_us, off_us = np.array(pulses_us, dtype=np.float64).T
    edges_us = np.concatenate([[0.0], np.cumsum(np.column_stack([on_us, off_us]))])
    area_us = np.concatenate([[0.0], np.cumsum(np.column_stack([on_us, 0 * off_us]))])
    rises_us = edges_us[:-1:2]
    loops, rest_us = np.divmod(rises_us + WINDOW_S * 1e6, edges_us[-1])
    inside_us = loops * area_us[-1] + np.interp(rest_us, edges_us, area_us) - area_us[:-1:2]
    return float(inside_us.max() / (WINDOW_S * 1e6))


def runs(mask: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """Start and end (exclusive) of each stretch of true values."""
    changes = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(changes[::2], changes[1::2], strict=True))


def pulse_widths_us(on_share: NDArray[np.float64], step_s: float) -> list[float]:
    """The width of each whole pulse. The buckets that hold its edges count by their share."""
    return [
        float(on_share[start - 1 : end + 1].sum() * step_s * 1e6)
        for start, end in runs(on_share > 0.5)
        if start > 0 and end < len(on_share)
    ]


def pulse_kinds(widths_us: list[float]) -> tuple[PulseKind, ...]:
    groups: list[list[float]] = []
    for width_us in sorted(widths_us):
        if not groups or width_us > groups[-1][0] * _SAME_WIDTH:
            groups.append([])
        groups[-1].append(width_us)
    return tuple(PulseKind(sum(group) / len(group), len(group)) for group in groups)


def train_period_s(on_share: NDArray[np.float64], step_s: float) -> float | None:
    """The shortest time after which the whole capture repeats itself, if it does so twice."""
    width = max(3, round(0.0005 / step_s))  # so that a period need not be whole buckets
    smooth = np.convolve(on_share, np.hanning(width + 2), mode="valid")
    wave = smooth - smooth.mean()
    if wave.std() < 0.05 * smooth.mean():
        return None
    size = len(wave)
    lags = np.arange(size // 2)
    overlap = np.fft.irfft(np.abs(np.fft.rfft(wave, 2 * size)) ** 2)[lags]
    energy = np.concatenate([[0.0], np.cumsum(wave**2)])
    likeness = overlap / np.sqrt(energy[size - lags] * (energy[-1] - energy[lags]) + 1e-30)
    peaks = [
        start + int(likeness[start:end].argmax())
        for start, end in runs(likeness > _SAME_TRAIN)
        if start * step_s >= _SHORTEST_TRAIN_S and end < len(lags)
    ]
    if not peaks:
        return None
    # Regular bits look alike too, but less so than whole frames.
    best = max(likeness[peak] for peak in peaks)
    return next(peak for peak in peaks if likeness[peak] > best - 0.03) * step_s
