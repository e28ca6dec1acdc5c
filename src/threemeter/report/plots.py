"""The plots, drawn from a run's plot data."""

import math
from collections.abc import Sequence
from itertools import groupby

from threemeter.analysis.decibels import amplitude_db
from threemeter.report.canvas import EDGE, GRID, Canvas, Pen, Point, Scale
from threemeter.report.cells import whole
from threemeter.report.model import ACCENT, TONES
from threemeter.result.plots import (
    CarrierSpectrum,
    PatternCut,
    PrescanTrace,
    PulseTrain,
    TimingTrace,
)

WINDOW_MS = 100
_FIELD = "Peak field, dBµV/m"
_SHADE = TONES["marked"][1]
#: The dashes differ too, for a print without colour.
_PENS = {"horizontal": Pen(ACCENT, 1.1), "vertical": Pen("C8551B", 1.1, "4 1.6")}
_COLOURS = (ACCENT, "C8551B", "2E7D32", "7B3FA0", "B08900", "00838F")
_LEFT, _RIGHT = 32, 470
_CENTRE, _RADIUS = (86, 83), 66


def _level_range(levels: Sequence[float], deepest_db: float) -> tuple[float, float]:
    """Whole tens of decibels that hold the highest level, and at least 20 dB."""
    top = 10 * math.ceil(max(levels, default=0) / 10 + 0.05)
    bottom = 10 * math.floor(min(levels, default=0) / 10)
    return min(max(bottom, top - deepest_db), top - 20), top


def pattern(shown: Sequence[PatternCut], every: Sequence[PatternCut]) -> str:
    """One orientation, on scales that hold `every` cut, so that the figures can be compared."""
    canvas = Canvas(168)
    samples = [sample for cut in every for sample in cut.samples]
    levels, heights_cm = [one[2] for one in samples], [one[1] for one in samples]
    azimuths_deg = [sample[0] for sample in samples] or [0, 360]
    bottom, top = _level_range(levels, 50)
    radius = Scale(bottom, top, 0, _RADIUS, step=10)
    level = Scale(bottom, top, 212, 318, _FIELD, step=10)
    lowest_cm, highest_cm = min(heights_cm, default=0) - 10, max(heights_cm, default=0) + 10
    height = Scale(lowest_cm, highest_cm, 142, 18, "Height, cm")
    azimuth = Scale(min(azimuths_deg) - 10, max(azimuths_deg) + 10, 356, 478, "Azimuth, deg", 90)
    _polar_grid(canvas, radius)
    canvas.frame(level, height)
    canvas.frame(azimuth, height)
    for number, cut in enumerate(shown):
        pen = _PENS.get(cut.polarization, _PENS["horizontal"])
        for segment in cut.azimuth_segments:
            canvas.curve([_polar(deg, radius.at(db)) for deg, db in segment], pen)
        for segment in cut.height_segments:
            canvas.curve([(level.at(db), height.at(cm)) for cm, db in segment], pen)
        taken = [(azimuth.at(deg), height.at(cm)) for deg, cm, _ in cut.samples]
        canvas.dots(taken, 0.9 - 0.3 * number, pen.colour)
        strongest = max(
            (db for segment in cut.azimuth_segments for _, db in segment), default=bottom
        )
        around = _polar(cut.azimuth_deg, radius.at(strongest))
        canvas.dots([around, (level.at(strongest), height.at(cut.height_cm))], 2, pen.colour)
        canvas.key((level.start + 72 * number, 8), cut.polarization, pen)
    for tick in radius.ticks()[1:]:
        canvas.text(_polar(22, radius.at(tick) - 5), whole(tick))
    return canvas.svg()


def _polar(azimuth_deg: float, radius: float) -> Point:
    """0° is at the top, and the angle runs clockwise."""
    angle = math.radians(azimuth_deg)
    return _CENTRE[0] + radius * math.sin(angle), _CENTRE[1] - radius * math.cos(angle)


def _polar_grid(canvas: Canvas, radius: Scale) -> None:
    for azimuth_deg in range(0, 360, 30):
        canvas.line([_CENTRE, _polar(azimuth_deg, _RADIUS)], GRID)
        canvas.text(_polar(azimuth_deg, _RADIUS + 10), f"{azimuth_deg}°")
    for tick in radius.ticks():
        canvas.ring(_CENTRE, radius.at(tick), EDGE if tick == radius.high else GRID)


def carrier(spectrum: CarrierSpectrum) -> str:
    canvas, frequencies, levels = Canvas(150), spectrum.frequency_mhz, spectrum.level_dbuv_m
    x = Scale(min(frequencies), max(frequencies), _LEFT, _RIGHT, "Frequency, MHz", gap=45)
    y = Scale(*_level_range(levels, 70), 124, 6, _FIELD, step=10)
    canvas.shade(x, y, spectrum.low_mhz, spectrum.high_mhz, _SHADE)
    canvas.frame(x, y)
    canvas.line(zip(map(x.at, frequencies), map(y.at, levels), strict=True), Pen(ACCENT, 0.7))
    return canvas.svg()


def pulses(train: PulseTrain) -> str:
    canvas, times_ms = Canvas(122), train.time_ms
    start_ms = train.window_start_ms
    window = (start_ms, start_ms + WINDOW_MS)
    capture = Scale(times_ms[0], max(times_ms[-1], window[1]), _LEFT, _RIGHT, gap=35)
    enlarged = Scale(*window, _LEFT, _RIGHT, "Time, ms", step=10)
    for x, base in ((capture, 40), (enlarged, 96)):
        y = Scale(0, 1.25, base, base - 36, step=None)
        canvas.shade(x, y, *window, _SHADE)
        canvas.frame(x, y)
        canvas.text((_LEFT - 3, y.at(0) - 2), "off", "end")
        canvas.text((_LEFT - 3, y.at(1)), "on", "end")
        outline, before = [], 0.0
        for time_ms, share in zip(times_ms, train.on_share, strict=True):
            if share != before:
                outline += [(x.at(time_ms), y.at(before)), (x.at(time_ms), y.at(share))]
            before = share
        end = x.at(times_ms[-1])
        canvas.area([*outline, (end, y.at(before)), (end, y.at(0))], ACCENT)
    return canvas.svg()


def prescan(
    traces: Sequence[PrescanTrace],
    limits: Sequence[tuple[str, Sequence[Point]]],
    markers: Sequence[tuple[str, float, float]],
    fundamental_mhz: float,
) -> str:
    """`limits` are named lines, and `markers` labels with their frequency and level, all at 3 m."""
    curves = [
        [
            (mhz, db + amplitude_db(one.distance_m / 3))
            for mhz, db in zip(one.frequency_mhz, one.level_dbuv_m, strict=True)
        ]
        for one in traces
    ]
    points = [*(point for curve in curves for point in curve), *(marker[1:] for marker in markers)]
    frequencies = [mhz for mhz, _ in points]
    levels = [db for _, db in (*points, *(point for _, line in limits for point in line))]
    x = Scale(
        min(frequencies),
        max(frequencies) * 1.02,
        _LEFT,
        _RIGHT,
        "Frequency, MHz",
        gap=45,
        logarithmic=True,
    )
    y = Scale(*_level_range([*levels, max(levels) + 4], 90), 180, 16, _FIELD, step=10)
    canvas = Canvas(206)
    canvas.frame(x, y)
    for curve in curves:
        canvas.line(_highest_of_each_column(curve, x, y), Pen(ACCENT, 0.5))
    for number, (name, line) in enumerate(limits):
        pen = Pen(_COLOURS[1 + number % 5], 0.8, "3 1.5" if number else "none")
        canvas.line([(x.at(mhz), y.at(db)) for mhz, db in line], pen)
        canvas.key((_LEFT + 110 * number, 7), name, pen)
    if near := [db for mhz, db in points if abs(mhz / fundamental_mhz - 1) < 0.005]:
        canvas.text((x.at(fundamental_mhz), y.at(max(near)) - 6), "F")
    taken: list[Point] = []
    for label, mhz, db in markers:
        across, up = x.at(mhz), y.at(db) - 7
        canvas.ring((across, y.at(db)), 1.8, Pen("000000", 0.7))
        while any(abs(across - a) < 9 and abs(up - b) < 7.5 for a, b in taken):
            up -= 2
        taken.append((across, up))
        canvas.text((across, up), label)
    return canvas.svg()


def _highest_of_each_column(points: Sequence[Point], x: Scale, y: Scale) -> list[Point]:
    """A long trace is thinned as a peak detector would, so that no spike is lost."""
    columns = groupby(points, lambda point: round(3 * x.at(point[0])))
    return [(column / 3, y.at(max(level for _, level in own))) for column, own in columns]


def timing(trace: TimingTrace) -> str:
    canvas = Canvas(140)
    x = Scale(trace.time_s[0], trace.time_s[-1], _LEFT, _RIGHT, "Time, s", gap=35)
    y = Scale(*_level_range(trace.level_dbuv_m, 80), 114, 6, _FIELD)
    canvas.shade(x, y, trace.start_s, trace.end_s, _SHADE)
    canvas.frame(x, y)
    points = list(zip(trace.time_s, trace.level_dbuv_m, strict=True))
    canvas.line(_highest_of_each_column(points, x, y), Pen(ACCENT, 0.6))
    return canvas.svg()


def chart(
    title: str,
    curves: Sequence[tuple[str, Sequence[float], Sequence[float]]],
    labels: tuple[str, str],
    marker: Point | None,
    logarithmic: bool,
) -> str:
    """Any curves, each a name with its x and y, on scales that hold them all."""
    xs, ys = [x for _, own, _ in curves for x in own], [y for _, _, own in curves for y in own]
    room = (max(ys) - min(ys)) / 20 or 1
    x = Scale(min(xs), max(xs), 50, 460, labels[0], gap=50, logarithmic=logarithmic and min(xs) > 0)
    y = Scale(min(ys) - room, max(ys) + room, 220, 22, labels[1])
    canvas = Canvas(250 + 11 * math.ceil(len(curves) / 3))
    canvas.text((255, 10), title)
    canvas.frame(x, y)
    for number, (name, own_xs, own_ys) in enumerate(curves):
        pen = Pen(_COLOURS[number % len(_COLOURS)], 0.8)
        points = list(zip(map(x.at, own_xs), map(y.at, own_ys), strict=True))
        canvas.line(points, pen)
        canvas.dots(points if len(points) <= 100 else [], 1.2, pen.colour)
        canvas.key((50 + 140 * (number % 3), 252 + 11 * (number // 3)), name[:28], pen)
    if marker:
        canvas.ring((x.at(marker[0]), y.at(marker[1])), 3, Pen("000000", 0.8))
        canvas.text((x.end, 238), f"○ {marker[1]:.2f} at {marker[0]:.9g}", "end")
    return canvas.svg()
