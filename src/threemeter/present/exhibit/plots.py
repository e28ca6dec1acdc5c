"""The plots, drawn from a run's plot data."""

import io
import math
from collections.abc import Sequence
from typing import Any, Literal

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.projections.polar import PolarAxes
from matplotlib.ticker import MaxNLocator

from threemeter.present.exhibit.model import ACCENT, GREY, TONES, Entry, Plot

WIDTH_INCHES = 6.7
WINDOW_MS = 100
_FIELD = "Peak field, dBµV/m"
_INK, _SHADE = f"#{ACCENT}", f"#{TONES['marked'][1]}"
#: The line styles differ too, for a print without colour.
_PENS = {"horizontal": (_INK, "-"), "vertical": ("#C8551B", "--")}
_STYLE: dict[Any, Any] = {
    "font.family": "STIXGeneral",
    "font.size": 8.5,
    "axes.edgecolor": f"#{GREY}",
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#DDE2E7",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.1,
    "legend.frameon": False,
    "xtick.major.size": 2,
    "ytick.major.size": 2,
}


def draw(plot: Plot, image_format: Literal["svg", "png"]) -> bytes:
    painter = {"pattern": _pattern, "spectrum": _spectrum, "pulses": _pulses}[plot.subject]
    image = io.BytesIO()
    # From the library's defaults, so that a user's matplotlibrc cannot change an exhibit.
    defaults = {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}
    with matplotlib.rc_context(defaults | _STYLE):
        painter(plot.data).savefig(image, format=image_format, dpi=200)
    return image.getvalue()


def _pattern(cuts: Sequence[Entry]) -> Figure:
    figure = Figure((WIDTH_INCHES, 2.35))
    polar = PolarAxes(figure, (0.035, 0.09, 0.285, 0.81), theta_offset=math.pi / 2)
    figure.add_axes(polar)
    heights = figure.add_axes((0.44, 0.17, 0.21, 0.7), xlabel=_FIELD, ylabel="Height, cm")
    path = figure.add_axes((0.71, 0.17, 0.275, 0.7), xlabel="Azimuth, deg", sharey=heights)
    levels = [level for cut in cuts for _, level in cut["azimuth"]] or [0]
    top = 5 * math.ceil(max(levels) / 5 + 0.1)
    depth = min(max(10 * math.ceil((top - min(levels)) / 10), 20), 40)
    for cut in cuts:
        colour, dashes = _PENS.get(cut["polarization"], _PENS["horizontal"])
        azimuth_deg, around = _columns(cut["azimuth"], 2)
        height_cm, upward = _columns(cut["height"], 2)
        sample_deg, sample_cm, _ = _columns(cut.get("samples", ()), 3)
        polar.plot(np.radians(azimuth_deg), np.maximum(around, top - depth), dashes, color=colour)
        marker = "o" if len(height_cm) == 1 else ""
        heights.plot(upward, height_cm, dashes + marker, color=colour, label=cut["polarization"])
        path.plot(sample_deg, sample_cm, ".", color=colour, markersize=1.8, markeredgewidth=0)
        if len(around):
            strongest = math.radians(cut["azimuth_deg"])
            polar.plot(strongest, max(*around, top - depth), "o", color=colour, markersize=3.5)
    polar.set_theta_direction(-1)
    polar.set(ylim=(top - depth, top), yticks=range(top - depth + 10, top + 1, 10))
    polar.tick_params(axis="x", pad=-1)
    polar.tick_params(axis="y", labelsize=7.5, labelcolor=f"#{GREY}")
    heights.xaxis.set_major_locator(MaxNLocator(4))
    heights.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    path.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 3, 4.5, 9, 10]))
    figure.legend(loc="upper right", ncols=2, borderaxespad=0.2)
    return figure


def _columns(rows: Sequence[Sequence[float]], count: int) -> Any:
    return np.array(rows, dtype=float).reshape(-1, count).T


def _spectrum(spectrum: Entry) -> Figure:
    figure = Figure((WIDTH_INCHES, 2.1))
    axes = figure.add_axes((0.075, 0.19, 0.9, 0.78), xlabel="Frequency, MHz", ylabel=_FIELD)
    axes.plot(spectrum["frequency_mhz"], spectrum["level_dbuv_m"], color=_INK, linewidth=0.8)
    if spectrum.get("low_mhz") is not None and spectrum.get("high_mhz") is not None:
        axes.axvspan(spectrum["low_mhz"], spectrum["high_mhz"], color=_SHADE, zorder=0)
    axes.margins(x=0)
    return figure


def _pulses(train: Entry) -> Figure:
    figure = Figure((WIDTH_INCHES, 2.0))
    time_ms, on_share = np.array(train["time_ms"]), np.array(train["on_share"])
    start_ms = train.get("window_start_ms") or 0.0
    whole = figure.add_axes((0.075, 0.66, 0.9, 0.31))
    window = figure.add_axes((0.075, 0.2, 0.9, 0.31), xlabel="Time, ms")
    _keying(whole, time_ms, on_share)
    whole.axvspan(start_ms, start_ms + WINDOW_MS, color=_SHADE, zorder=0)
    whole.margins(x=0)
    first, last = np.searchsorted(time_ms, (start_ms, start_ms + WINDOW_MS))
    inside = slice(max(first - 1, 0), last + 1)
    _keying(window, time_ms[inside], on_share[inside])
    window.set(xlim=(start_ms, start_ms + WINDOW_MS), facecolor=_SHADE)
    return figure


def _keying(axes: Axes, time_ms: Any, on_share: Any) -> None:
    changes = np.diff(on_share, prepend=-1) != 0
    changes[-1:] = True
    axes.fill_between(time_ms[changes], on_share[changes], step="post", color=_INK, linewidth=0.1)
    axes.set_ylim(0, 1.25)
    axes.set_yticks((0, 1), ("off", "on"))
    axes.grid(False)
