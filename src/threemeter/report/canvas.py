"""Just enough SVG for every plot. Lengths are in points, from the top left.

Importing a plotting library takes longer than all the rest of an exhibit.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from typing import NamedTuple

from threemeter.report.cells import as_given
from threemeter.report.model import GREY

Point = tuple[float, float]
WIDTH = 482


class Pen(NamedTuple):
    colour: str
    width: float
    dashes: str = "none"


GRID, EDGE = Pen("D5DBE1", 0.4), Pen(GREY, 0.5)


@dataclass(frozen=True)
class Scale:
    """Maps the values `low` to `high` on to the positions `start` to `end`."""

    low: float
    high: float
    start: float
    end: float
    title: str = ""
    #: The distance between ticks; 0 for a round one, and None for no ticks.
    step: float | None = 0
    #: The least room between round ticks.
    gap: float = 20
    logarithmic: bool = False

    def at(self, value: float) -> float:
        """A value beyond either end is drawn at that end."""
        share = (value - self.low) / (self.high - self.low) if self.high > self.low else 0.5
        if self.logarithmic and self.high > self.low:
            share = math.log(max(value / self.low, 1)) / math.log(self.high / self.low)
        return self.start + min(max(share, 0), 1) * (self.end - self.start)

    def ticks(self) -> list[float]:
        if self.step is None:
            return []
        if self.high <= self.low:
            return [self.low]
        if self.logarithmic and self.high > 8 * self.low:
            digits = (1,) if self.high > 1000 * self.low else (1, 2, 5)
            ticks = (digit * 10.0**power for power in range(-9, 12) for digit in digits)
            return [tick for tick in ticks if self.low <= tick <= self.high]
        most_ticks = abs(self.end - self.start) / self.gap
        step = self.step or _round_step((self.high - self.low) / most_ticks)
        first, last = math.ceil(self.low / step - 1e-6), math.floor(self.high / step + 1e-6)
        return [count * step for count in range(first, last + 1)]


def _round_step(least: float) -> float:
    decade = 10.0 ** math.floor(math.log10(least))
    return next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= least)


def _points(points: Iterable[Point]) -> str:
    return " ".join(f"{x:.2f},{y:.2f}" for x, y in points)


def _stroke(pen: Pen) -> str:
    return (
        f'fill="none" stroke="#{pen.colour}" stroke-width="{pen.width}" '
        f'stroke-dasharray="{pen.dashes}" stroke-linejoin="round"'
    )


class Canvas:
    def __init__(self, height: float) -> None:
        self.height = height
        self.shapes: list[str] = []

    def line(self, points: Iterable[Point], pen: Pen) -> None:
        self.shapes.append(f'<polyline points="{_points(points)}" {_stroke(pen)}/>')

    def curve(self, points: Sequence[Point], pen: Pen) -> None:
        """A line, with dots at its points if they are few."""
        self.line(points, pen)
        self.dots(points if len(points) < 4 else [], pen.width, pen.colour)

    def key(self, place: Point, name: str, pen: Pen) -> None:
        """One entry of a legend."""
        x, y = place
        self.line([(x, y), (x + 15, y)], pen)
        self.text((x + 19, y), name, "start")

    def area(self, points: Iterable[Point], colour: str) -> None:
        self.shapes.append(f'<polygon points="{_points(points)}" fill="#{colour}"/>')

    def ring(self, centre: Point, radius: float, pen: Pen) -> None:
        x, y = centre
        self.shapes.append(f'<circle cx="{x}" cy="{y}" r="{radius:.2f}" {_stroke(pen)}/>')

    def dots(self, centres: Sequence[Point], radius: float, colour: str) -> None:
        path = "".join(f"M{x:.2f},{y:.2f}h.01" for x, y in centres)
        pen = Pen(colour, 2 * radius)
        self.shapes.append(f'<path d="{path}" {_stroke(pen)} stroke-linecap="round"/>')

    def text(self, place: Point, text: str, anchor: str = "middle", turn_deg: int = 0) -> None:
        """`place` is half way up the letters."""
        x, y = place
        self.shapes.append(
            f'<text transform="translate({x:.2f} {y:.2f}) rotate({turn_deg})" y="2.6" '
            f'text-anchor="{anchor}">{escape(text)}</text>'
        )

    def shade(self, x: Scale, y: Scale, low: float, high: float, colour: str) -> None:
        left, right = x.at(low), x.at(high)
        self.area([(left, y.start), (left, y.end), (right, y.end), (right, y.start)], colour)

    def frame(self, x: Scale, y: Scale) -> None:
        """The grid, the edge, the numbers and the titles."""
        for tick in x.ticks():
            self.line([(x.at(tick), y.start), (x.at(tick), y.end)], GRID)
            self.text((x.at(tick), y.start + 7), as_given(tick))
        for tick in y.ticks():
            self.line([(x.start, y.at(tick)), (x.end, y.at(tick))], GRID)
            self.text((x.start - 3, y.at(tick)), as_given(tick), "end")
        corners = [(x.start, y.start), (x.start, y.end), (x.end, y.end), (x.end, y.start)]
        self.line([*corners, corners[0]], EDGE)
        self.text(((x.start + x.end) / 2, y.start + 18), x.title)
        self.text((x.start - 23, (y.start + y.end) / 2), y.title, turn_deg=-90)

    def svg(self) -> str:
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {self.height}" '
            f'font-family="Libertinus Serif" font-size="8.5">'
            f'<rect width="100%" height="100%" fill="white"/>{"".join(self.shapes)}</svg>'
        )
