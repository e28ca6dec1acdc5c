"""Headings that take several rows, such as a group's name above each column's unit."""

from collections.abc import Sequence

from threemeter.formats.units import is_unit


def stacked(rows: Sequence[Sequence[str]]) -> list[list[str]]:
    """For each column, the parts of its heading from top to bottom.

    A name that spans columns is written only above the first of them.
    """
    width = max(map(len, rows))
    cells = [[*row, *[""] * (width - len(row))] for row in rows]
    columns: list[list[str]] = []
    for at in range(width):
        own = [row[at] for row in cells]
        first = next((depth for depth, cell in enumerate(own) if cell), 0)
        left = columns[-1] if columns else [""]
        spans = first and left[first - 1 : first] != left[first : first + 1] and any(left[first:])
        if spans and is_unit(own[first]) >= all(map(is_unit, filter(None, left[first:]))):
            own[:first] = left[:first]
        columns.append(own)
    return [list(dict.fromkeys(filter(None, column))) for column in columns]
