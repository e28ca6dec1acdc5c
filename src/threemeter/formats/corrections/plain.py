"""Which column of a table is the correction, and what it is, by its heading."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

from threemeter.errors import InputError
from threemeter.formats.corrections.series import Quantity, Series
from threemeter.formats.layout import frequency_column, is_frequency, polarization_in
from threemeter.formats.options import ReadOptions
from threemeter.formats.table import Column, Table, pick, which_column
from threemeter.formats.text import OpenQuestion, shown
from threemeter.formats.units import fold, ratio_in, words

_OTHER = re.compile(
    r"\b(s (11|22|12)|v?swr|return|rl|refl\w*|phase|ang(le)?|deg|im(ag\w*)?|unc\w*|unsich\w*|"
    r"messunsich\w*|tol\w*|error|dev\w*|delta|diff\w*|limit|lower|upper|noise|nf|p 1 db|o?ip 3|"
    r"no|nr|index|point|temp\w*|beam\w*|delay|wavelength|isolation|flatness|u)\b"
)
#: What is never a correction, whichever column is asked for.
_REFUSED = {
    "{}, a reflection": re.compile(r"\bs (11|22|33|44|1 1|2 2)\b"),
    "a reflection": re.compile(
        r"\b(v?swr|return ?loss|rl|refl\w*|rückfluss\w*|gamma|γ|rho)\b|驻波|回波|反射"
    ),
    "a phase": re.compile(
        r"\b(phase\w*|phs|phi|φ|ang(le)?|deg(rees?)?|rad(ians?)?|arg)\b|°|∠|相位|位相"
    ),
    "an imaginary part": re.compile(r"\bim(ag\w*)?\b"),
    "a delay": re.compile(r"\bdelay\b"),
    "a noise figure": re.compile(r"\b(noise (figure|factor)|nf)\b"),
    "an uncertainty": re.compile(r"^(expanded |measurement )?uncertainty\b"),
}
_LINEAR = re.compile(r"lin\w* ?mag|\bmlin|\b(units?|format|values)\W+(are )?(lin|numeric|ratio)")
_NAMES: dict[Quantity, re.Pattern[str]] = {
    "antenna-factor": re.compile(r"\b(af[ehv]?|acf|ant\w* ?fa[ck]t\w*|k fa[ck]tor|wandlungs\w*)\b"),
    "transmission": re.compile(r"\b(s (21|12)|transmission|thru)\b"),
    "loss": re.compile(r"(loss|\batt(en\w*)?\b|\bil\b|d(ä|ae|a)mpfung|verlust|perte)"),
    "gain": re.compile(r"(gain|gewinn|verst(ä|ae|a)rkung|amplification)"),
}
#: For each kind, the quantities that a column may be headed with; the best fit first.
_WANTED: dict[str | None, tuple[tuple[Quantity, ...], ...]] = {
    "antenna-factor": (("antenna-factor",),),
    "antenna-gain": (("antenna-gain",), ("gain",)),
    "cable-loss": (("loss", "transmission"),),
    "preamp-gain": (("gain", "transmission"),),
    None: (),
}

Choice = tuple[Table, Column]


def quantity_of(column: Column) -> Quantity | None:
    if column.unit in ("dBi", "dBd"):
        return "antenna-gain"
    named = next((name for name, form in _NAMES.items() if form.search(column.folded)), None)
    is_per_metre = column.unit == "dB/m" or ratio_in(column.heading) == "1/m"
    return named or ("antenna-factor" if is_per_metre else None)


def _refused_as(table: Table, column: Column) -> str | None:
    """The titles count for a column that does not name itself."""
    text = f"{column.folded} {column.unit or ''} {'∠' * ('∠' in column.heading)}"
    for what, form in _REFUSED.items():
        if (found := form.search(text)) and not (what == "a phase" and column.unit == "dB/m"):
            return what.format(found[0].replace(" ", "").upper())
    titles = " ".join(word for row in table.titles for word in words(" ".join(row.cells)))
    if quantity_of(column) or re.search(r"\bs (21|12|2 1|1 2)\b|insertion", titles):
        return None
    found = re.search(r"\bs (11|22)\b", titles)
    if found is None and re.search(r"\bformat (unwrapped )?phase\b", titles):
        return "a phase"
    return found and f"{found[0].replace(' ', '').upper()}, a reflection"


def _refusal(table: Table, column: Column) -> InputError:
    return InputError(
        f"{table.grid.source}: column {column} holds {_refused_as(table, column)}, which is no "
        "correction.",
        "A cable or an amplifier needs the magnitude of S21, its transmission. Save that.",
    )


def _is_other(column: Column) -> bool:
    is_marked = column.heading == "#" or "±" in column.heading or "+/-" in column.heading
    text = column.folded.replace("db u v", "")
    return is_marked or column.unit in ("deg", "%") or bool(_OTHER.search(text))


def read_plain(
    tables: Sequence[Table], format_name: str, kind: str | None, options: ReadOptions
) -> list[Series]:
    """One series, or one for each polarization that the table tells apart."""
    found = [
        _series(part, column, format_name, kind, options, polarization)
        for table, column in _choose(tables, kind, options)
        for polarization, part in _by_polarization(table, column).items()
    ]
    fitting = [one for one in found if options.polarization in (None, one.polarization)]
    if not fitting and found[0].polarization:
        cause = f"{tables[0].grid.source} is for {found[0].polarization} polarization only."
        raise OpenQuestion(cause, "polarization", found[0].polarization)
    return fitting or found


def _choose(tables: Sequence[Table], kind: str | None, options: ReadOptions) -> list[Choice]:
    grid = tables[0].grid
    every = [
        (table, column)
        for table in tables
        for axis in [frequency_column(table)]
        for column in table.columns
        if column is not axis and not is_frequency(column)
    ]
    if options.column:
        every = [every[pick(grid, [column for _, column in every], options.column)]]
    usable = [choice for choice in every if not _refused_as(*choice)]
    if every and not usable:
        raise _refusal(*every[0])
    if options.column:
        return usable
    columns = [column for _, column in usable]
    if not all(map(_has_sure_frequencies, tables)):
        cause = f"{grid.source} does not say which of its columns holds the frequencies."
        raise InputError(cause, "Head that column with its unit, as in Frequency (MHz).")
    possible = [choice for choice in usable if not _is_other(choice[1])]
    for quantities in _WANTED[kind]:
        if named := [choice for choice in possible if quantity_of(choice[1]) in quantities]:
            possible = named
            break
    for unit in ("dBi", "dB", "dB/m"):  # the same thing in two units, or in dB and as a ratio
        same = [choice for choice in possible if choice[1].unit == unit]
        is_one_thing = len({quantity_of(column) for _, column in possible} - {None}) == 1
        if len(same) == 1 and is_one_thing and all(quantity_of(c) for _, c in possible):
            others = {column.unit for _, column in possible} - {unit}
            possible = same if others <= {"dBd"} or _is_linear_twin(possible) else possible
    sides = sorted(polarization_in(column.heading) or "" for _, column in possible)
    if len(possible) == 1 or sides == ["horizontal", "vertical"]:
        return possible
    raise which_column(grid, columns, "does not show which column is the correction")


def _has_sure_frequencies(table: Table) -> bool:
    first = frequency_column(table)
    return is_frequency(first) or not (_is_other(first) or quantity_of(first))


def _is_linear_twin(choices: Sequence[Choice]) -> bool:
    return all(
        column.unit
        or ratio_in(column.heading)
        or {"mag", "re", "real"} & set(words(column.heading))
        for _, column in choices
    )


def _by_polarization(table: Table, column: Column) -> dict[str | None, Table]:
    """A heading may name the polarization, or a column of H and V may do so row by row."""
    for position, cell in enumerate(table.rows[0].cells):
        if len(words(cell)) == 1 and polarization_in(cell):
            sides = [polarization_in(row.cell(position)) for row in table.rows]
            if None in sides:
                line = table.rows[sides.index(None)].line
                raise InputError(f"{table.grid.at(line)} has no polarization.", "Write H or V.")
            pairs = list(zip(table.rows, sides, strict=True))
            return {
                side: replace(table, rows=[row for row, its in pairs if its == side])
                for side in dict.fromkeys(sides)
            }
    return {polarization_in(column.heading): table}


def _series(
    table: Table,
    column: Column,
    format_name: str,
    kind: str | None,
    options: ReadOptions,
    polarization: str | None,
) -> Series:
    filled = [at for at, row in enumerate(table.rows) if row.cell(column.position)] or [0]
    unfilled = len(table.rows) - (filled[-1] + 1 - filled[0])
    table = replace(table, rows=table.rows[filled[0] : filled[-1] + 1])  # a shorter column
    axis = frequency_column(table, column)
    frequencies_hz, frequency_unit = table.frequencies_hz(axis, options.frequency_unit)
    values_db, unit = _in_db(table, column, kind, options.unit)
    return Series(
        format=format_name,
        column=str(column),
        quantity=quantity_of(column),
        frequency_unit=frequency_unit,
        unit=unit,
        lines=[row.line for row in table.rows],
        frequencies_hz=frequencies_hz,
        values_db=values_db,
        polarization=polarization,
        notes=(f"{unfilled} row(s) at its ends have no value and are left out.",) * bool(unfilled),
    )


def _in_db(
    table: Table, column: Column, kind: str | None, stated: str | None
) -> tuple[list[float], str | None]:
    """The values, and the file's unit: "ratio" for any that had to be converted."""
    values = table.values(column)
    if column.unit and not (column.unit == "V" and polarization_in(column.heading)):
        return values, column.unit
    after = next((one for one in table.columns if one.position == column.position + 1), None)
    ratio: str | None = "V/V"
    if set(words(column.heading)) & {"re", "real"}:
        if not after or not set(words(after.heading)) & {"im", "imag", "imaginary"}:
            raise which_column(table.grid, table.columns[1:], "has a real part with no imaginary")
        values = list(map(math.hypot, values, table.values(after)))
    elif not (ratio := _ratio(table, column, kind, stated, values)):
        return values, None
    elif after and after.heading == column.heading != "" and any(table.values(after)):
        cause = f"{table.grid.source}: column {column} may be only one part of a complex number."
        raise InputError(cause, "Save the magnitude in dB, or as a Touchstone file.")
    if min(values) <= 0:
        line = table.rows[values.index(min(values))].line
        cause = f"{table.grid.at(line)}: {min(values):g} is not a ratio above zero."
        raise InputError(cause, "Check the unit, or save the values in dB.")
    return [(10 if ratio == "W/W" else 20) * math.log10(value) for value in values], "ratio"


def _ratio(
    table: Table, column: Column, kind: str | None, stated: str | None, values: Sequence[float]
) -> str | None:
    """Which ratio the values are, by their heading or the user. None for decibels."""
    where = f"{table.grid.source}: column {column}"
    written, said = ratio_in(column.heading), ratio_in(stated or "")
    if written and stated and not said:
        cause = f"{where} is linear ({written}), not in {shown(stated)}."
        raise InputError(cause, "State no unit, or correct the heading.")
    if written and said and "ratio" not in (written, said) and written != said:
        raise InputError(f"{where} is in {written}, not in {said}.", "State no unit.")
    if exact := next((one for one in (written, said) if one not in (None, "ratio")), None):
        return exact
    if (written or said) and kind in ("antenna-gain", "antenna-factor"):
        return "W/W" if kind == "antenna-gain" else "1/m"
    if written and not said:
        cause = f"{where} is linear, not in dB: a voltage ratio or a power ratio."
        raise OpenQuestion(cause, "unit", "V/V or W/W")
    if not stated and min(values) > 0 and _may_be_linear(table, column, max(values)):
        raise OpenQuestion(f"{where} may be in dB or a voltage ratio.", "unit", "dB or ratio")
    return said


def _may_be_linear(table: Table, column: Column, highest: float) -> bool:
    named = set(words(column.heading))
    titles = [" ".join(row.cells) for row in table.titles]
    return (
        bool(named & {"mag", "magnitude", "voltage"} and "log" not in named)
        or bool(re.search(r"\|.+\||gain factor|[(\[]1[)\]]", fold(column.heading)))
        or (quantity_of(column) == "transmission" and highest <= 1)
        or any(
            ratio_in(text) not in (None, "ratio") or _LINEAR.search(fold(text)) for text in titles
        )
    )
