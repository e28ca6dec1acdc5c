"""The plots, drawn from a run's plot data."""

import math
from collections.abc import Sequence

from threemeter.report.canvas import EDGE, GRID, Axis, Canvas, Pen, Point
from threemeter.report.cells import whole
from threemeter.report.model import ACCENT, TONES, Entry, Plot
from threemeter.report.pictures import rasterized

WINDOW_MS = 100
_FIELD = "Peak field, dBµV/m"
_SHADE = TONES["marked"][1]
#: The dashes differ too, for a print without colour.
_PENS = {"horizontal": Pen(ACCENT, 1.1), "vertical": Pen("C8551B", 1.1, "4 1.6")}
_LEFT, _RIGHT = 32, 470
_CENTRE, _RADIUS = (86, 83), 66


def as_svg(plot: Plot) -> str:
    painter = {"pattern": _pattern, "spectrum": _spectrum, "pulses": _pulses}[plot.subject]
    return painter(plot.data).svg()


def as_png(plot: Plot) -> bytes:
    return rasterized(as_svg(plot), width_px=1500)


def _level_range(levels: Sequence[float], deepest_db: float) -> tuple[float, float]:
    """Whole tens of decibels that hold the highest level, and at least 20 dB."""
    top = 10 * math.ceil(max(levels, default=0) / 10 + 0.05)
    bottom = 10 * math.floor(min(levels, default=0) / 10)
    return min(max(bottom, top - deepest_db), top - 20), top


def _pattern(cuts: Entry) -> Canvas:
    """One orientation, on scales that hold all, so that the figures can be compared."""
    canvas, every = Canvas(168), cuts["all"]
    levels = [level for cut in every for _, level in (*cut["azimuth"], *cut["height"])]
    samples = [sample for cut in every for sample in cut.get("samples", ())]
    heights_cm = [cm for cut in every for cm, _ in cut["height"]] + [one[1] for one in samples]
    azimuths_deg = [sample[0] for sample in samples] or [0, 360]
    bottom, top = _level_range(levels, 50)
    radius = Axis(bottom, top, 0, _RADIUS, step=10)
    level = Axis(bottom, top, 212, 318, _FIELD, step=10)
    lowest_cm, highest_cm = min(heights_cm, default=0) - 10, max(heights_cm, default=0) + 10
    height = Axis(lowest_cm, highest_cm, 142, 18, "Height, cm")
    azimuth = Axis(min(azimuths_deg) - 10, max(azimuths_deg) + 10, 356, 478, "Azimuth, deg", 90)
    _polar_grid(canvas, radius)
    canvas.frame(level, height)
    canvas.frame(azimuth, height)
    for number, cut in enumerate(cuts["shown"]):
        pen = _PENS.get(cut["polarization"], _PENS["horizontal"])
        canvas.line([_polar(deg, radius.at(field)) for deg, field in cut["azimuth"]], pen)
        canvas.line([(level.at(field), height.at(cm)) for cm, field in cut["height"]], pen)
        taken = [(azimuth.at(deg), height.at(cm)) for deg, cm, _ in cut.get("samples", ())]
        canvas.dots(taken, 0.9 - 0.3 * number, pen.colour)
        strongest = max((field for _, field in cut["azimuth"]), default=bottom)
        around = _polar(cut["azimuth_deg"], radius.at(strongest))
        canvas.dots([around, (level.at(strongest), height.at(cut["height_cm"]))], 2, pen.colour)
        left = level.start + 72 * number
        canvas.line([(left, 8), (left + 15, 8)], pen)
        canvas.text((left + 19, 8), cut["polarization"], "start")
    for tick in radius.ticks()[1:]:
        canvas.text(_polar(22, radius.at(tick) - 5), whole(tick))
    return canvas


def _polar(azimuth_deg: float, radius: float) -> Point:
    """0° is at the top, and the angle runs clockwise."""
    angle = math.radians(azimuth_deg)
    return _CENTRE[0] + radius * math.sin(angle), _CENTRE[1] - radius * math.cos(angle)


def _polar_grid(canvas: Canvas, radius: Axis) -> None:
    for azimuth_deg in range(0, 360, 30):
        canvas.line([_CENTRE, _polar(azimuth_deg, _RADIUS)], GRID)
        canvas.text(_polar(azimuth_deg, _RADIUS + 10), f"{azimuth_deg}°")
    for tick in radius.ticks():
        canvas.ring(_CENTRE, radius.at(tick), EDGE if tick == radius.high else GRID)


def _spectrum(spectrum: Entry) -> Canvas:
    canvas, frequencies, levels = Canvas(150), spectrum["frequency_mhz"], spectrum["level_dbuv_m"]
    x = Axis(min(frequencies), max(frequencies), _LEFT, _RIGHT, "Frequency, MHz", gap=45)
    y = Axis(*_level_range(levels, 70), 124, 6, _FIELD, step=10)
    if spectrum.get("low_mhz") is not None and spectrum.get("high_mhz") is not None:
        canvas.shade(x, y, spectrum["low_mhz"], spectrum["high_mhz"], _SHADE)
    canvas.frame(x, y)
    canvas.line(zip(map(x.at, frequencies), map(y.at, levels), strict=True), Pen(ACCENT, 0.7))
    return canvas


def _pulses(train: Entry) -> Canvas:
    canvas, times_ms = Canvas(122), train["time_ms"]
    start_ms = train.get("window_start_ms") or 0.0
    window = (start_ms, start_ms + WINDOW_MS)
    capture = Axis(times_ms[0], max(times_ms[-1], window[1]), _LEFT, _RIGHT, gap=35)
    enlarged = Axis(*window, _LEFT, _RIGHT, "Time, ms", step=10)
    for x, base in ((capture, 40), (enlarged, 96)):
        y = Axis(0, 1.25, base, base - 36, step=None)
        canvas.shade(x, y, *window, _SHADE)
        canvas.frame(x, y)
        canvas.text((_LEFT - 3, y.at(0) - 2), "off", "end")
        canvas.text((_LEFT - 3, y.at(1)), "on", "end")
        outline, before = [], 0.0
        for time_ms, share in zip(times_ms, train["on_share"], strict=True):
            if share != before:
                outline += [(x.at(time_ms), y.at(before)), (x.at(time_ms), y.at(share))]
            before = share
        end = x.at(times_ms[-1])
        canvas.area([*outline, (end, y.at(before)), (end, y.at(0))], ACCENT)
    return canvas
