"""The flags that settle what a data file leaves open, for every command that reads one."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import click

from threemeter.analysis.measurement import POLARIZATIONS
from threemeter.errors import InputError
from threemeter.formats.amounts import read_one
from threemeter.formats.numbers import NumberError
from threemeter.formats.options import ReadOptions
from threemeter.formats.units import HERTZ

#: Each flag's choices or placeholder, and its help.
_FLAGS: dict[str, tuple[tuple[str, ...] | str, str]] = {
    "polarization": (POLARIZATIONS, "Of the receiving antenna."),
    "unit": ("UNIT", "Of the values, such as dBm, dBuV or dBuV/m."),
    "frequency_unit": (tuple(HERTZ), "Of the file's frequencies."),
    "column": ("N|NAME", "The column or trace to read, by number or heading."),
    "sheet": ("NAME", "The workbook's sheet to read."),
    "decimal_mark": (("point", "comma"), "Settles whether 1,000 is one or a thousand."),
    "encoding": ("NAME", "Such as gbk or cp1251, if the text is not UTF-8, UTF-16 or cp1252."),
}


def as_quantity(_: click.Context, flag: click.Parameter, text: str | None) -> float | None:
    """A flag's callback: its number as a table's cell takes it, in the unit that ends its name."""
    try:
        return None if text is None else read_one(text, flag.name or "")
    except NumberError as error:
        raise click.BadParameter(str(error)) from error


@dataclass(frozen=True)
class ReadingFlags:
    """The flags as given. Each may stand once for all files, or once for each in their order."""

    given: Mapping[str, tuple[Any, ...]]

    def for_files(self, count: int) -> list[ReadOptions]:
        for key, values in self.given.items():
            if len(values) not in (0, 1, count):
                raise InputError(
                    f"--{key.replace('_', '-')} is given {len(values)} times for {count} file(s).",
                    "Give it once for all of them, or once for each in the same order.",
                )
        given = {key: values for key, values in self.given.items() if values}
        return [
            ReadOptions(**{key: values[index % len(values)] for key, values in given.items()})
            for index in range(count)
        ]


def reading_options(function: Callable[..., int]) -> Callable[..., int]:
    """Add the flags to a command, which receives them as one argument, `reading: ReadingFlags`."""

    @functools.wraps(function)
    def gathered(*arguments: Any, corrected: bool | None, **flags: Any) -> int:
        given = {key: flags.pop(key) for key in _FLAGS}
        given["corrected"] = () if corrected is None else (corrected,)
        return function(*arguments, reading=ReadingFlags(given), **flags)

    command: Callable[..., int] = click.option(
        "--corrected/--uncorrected",
        default=None,
        help="Whether a trace's levels are field strength already.",
    )(gathered)
    for key, (form, text) in reversed(_FLAGS.items()):
        command = click.option(
            f"--{key.replace('_', '-')}",
            multiple=True,
            type=None if isinstance(form, str) else click.Choice(form, case_sensitive=False),
            metavar=form if isinstance(form, str) else f"[{'|'.join(form)}]",
            help=text,
        )(command)
    return command
