"""A trace as a bare table, which is also how Rigol's analyzers save theirs."""

import re

from threemeter.errors import InputError
from threemeter.formats.grid import Grid
from threemeter.formats.layout import find_table, frequency_column, is_frequency, polarization_in
from threemeter.formats.options import ReadOptions
from threemeter.formats.settings import Stated, require_count, stated_in
from threemeter.formats.table import Column, Table, pick, which_column
from threemeter.formats.traces.contents import LEVEL_UNITS, FileTrace, SavedTrace
from threemeter.formats.traces.offsets import offsets_in, transducers_in
from threemeter.formats.units import HERTZ, SECONDS, fold, unit_named, words

_NO_LEVEL = re.compile(
    r"\b(limit\w*|grenz\w*|margin|delta|af|fa[ck]tor|loss|gain|no|nr|index|height|angle|azimuth)\b"
)
_DETECTOR = re.compile(r"\b(quasi ?peak|qpk?|(max |min |neg )?peak|pk|average|avg?|rms|sample)\b")
_UNIT_LINE = re.compile(r"\W*(?:y|y.?axis|amplitude|level|trace).?units?[ :=]+(.+)")
_ONE_OF_SEVERAL = re.compile(r"\b(trace|amp|max\w*|min\w*)\b")


def read_plain(grid: Grid, options: ReadOptions) -> SavedTrace:
    table = find_table(grid, options.decimal_mark)
    time = next((column for column in table.columns if column.unit in SECONDS), None)
    is_zero_span = time is not None and not any(map(is_frequency, table.columns))
    if time is None and words(frequency_column(table).heading)[:1] in (["time"], ["zeit"]):
        cause = f"{grid.source} names no unit for its times."
        raise InputError(cause, "Head that column with its unit, as in Time (ms).")
    columns = _level_columns(table, time if is_zero_span else frequency_column(table), options)
    require_count(grid, _declared_points(table), len(table.rows))
    sweeps = []
    for column in columns:
        if time and is_zero_span:
            axis = table.scaled(time, SECONDS, time.unit)
        else:
            axis, _ = table.frequencies_hz(frequency_column(table, column), options.frequency_unit)
        detector = _DETECTOR.search(column.folded)
        sweeps.append(
            FileTrace(
                name=f"column {column}",
                axis=axis,
                levels=table.values(column),
                unit=column.unit or _unit_in_titles(table),
                detector=detector[0] if detector else None,
                polarization=None if column.unit == "V" else polarization_in(column.heading),
            )
        )
    said = [f"{one.name} says so" for one in sweeps if re.search(r"\bcorr", one.name.lower())]
    offsets = offsets_in(table.titles)
    said += offsets.doubtful + transducers_in(table.titles)
    is_rigol = table.columns[0].unit_follows and columns[0].folded == "amp"
    return SavedTrace(
        source=grid.source,
        format="rigol" if is_rigol else "plain" if grid.sheet is None else "xlsx",
        sweeps=tuple(sweeps),
        zero_span=is_zero_span,
        rbw_hz=_bandwidth_hz(table, r"rbw|res(olution)?(bw|bandwidth)"),
        vbw_hz=_bandwidth_hz(table, r"vbw|video(bw|bandwidth)"),
        offset_db=offsets.added_db,
        alterations=tuple(said) or None,
    )


def _settings(table: Table, name: str) -> list[Stated]:
    """Those above the table whose name, without its spaces, has this form."""
    above = [row for row in table.titles if row.line < table.rows[0].line]
    return [one for one in stated_in(above) if re.fullmatch(name, "".join(words(one.name)))]


def _declared_points(table: Table) -> float | None:
    """Only a count that the rows fall short of: a file may hold several sweeps."""
    counts = [one.value for one in _settings(table, r"(numberof|num|noof)points")]
    return min(counts) if counts and min(counts) > len(table.rows) else None


def _bandwidth_hz(table: Table, name: str) -> float | None:
    """A bare number under a thousand may be in kHz or MHz, and is left out."""
    found = {
        one.value * HERTZ.get(one.unit, 1)
        for one in _settings(table, name)
        if one.value > 0 and (one.unit in HERTZ or one.value >= 1000)
    }
    return found.pop() if len(found) == 1 else None


def _unit_in_titles(table: Table) -> str | None:
    lines = (_UNIT_LINE.fullmatch(fold(" ".join(row.cells)[:80])) for row in table.titles)
    found = {unit_named(line[1]) for line in lines if line} & set(LEVEL_UNITS)
    return found.pop() if len(found) == 1 else None


def _level_columns(table: Table, axis: Column | None, options: ReadOptions) -> list[Column]:
    """Several are kept only if they are plainly traces of one kind, such as peak and average."""
    every = [column for column in table.columns if column is not axis and not is_frequency(column)]
    if options.column:
        return [every[pick(table.grid, every, options.column)]]
    possible = [column for column in every if not _NO_LEVEL.search(column.folded)]
    possible = [column for column in possible if column.unit in LEVEL_UNITS] or possible
    are_alike = len({column.unit for column in possible}) == 1 and all(
        _DETECTOR.search(text) or _ONE_OF_SEVERAL.search(text) or polarization_in(text)
        for text in (column.folded for column in possible)
    )
    if len(possible) == 1 or (are_alike and len(possible) <= 12):
        return possible
    raise which_column(table.grid, every, "does not show which column is the level")
