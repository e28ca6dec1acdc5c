"""`threemeter inspect`: how a correction table or a saved trace is read."""

import typing
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from threemeter.analysis.corrections import Kind
from threemeter.cli.main import print_json
from threemeter.cli.reading_options import ReadingFlags, as_quantity, reading_options
from threemeter.errors import InputError
from threemeter.formats.grid import read_grid
from threemeter.formats.text import shown

if TYPE_CHECKING:
    from threemeter.formats.inspection import Inspection

_PICTURES = ("png", "svg", "pdf")
_LABELS = {
    "file": "File",
    "kind": "Kind",
    "file_format": "Format",
    "instrument": "Instrument",
    "encoding": "Encoding",
    "separator": "Separator",
    "sheet": "Sheet",
    "column": "Column",
    "polarization": "Polarization",
    "frequency_unit": "Frequency unit",
    "unit": "Unit",
    "sign": "Sign",
    "interpolation": "Interpolation",
    "detector": "Detector",
    "trace_mode": "Trace mode",
    "points": "Points",
}


def _one_of(*choices: str) -> click.Choice[str]:
    return click.Choice(choices, case_sensitive=False)


@click.command("inspect")
@click.argument("file", type=click.Path(path_type=Path))
@click.option(
    "--kind",
    type=_one_of(*typing.get_args(Kind), "trace"),
    help="What the file is for, if it does not say so itself.",
)
@click.option(
    "--at-mhz", callback=as_quantity, metavar="F", help="Give the value at this frequency."
)
@reading_options
@click.option("--sign", type=_one_of("as-written", "reversed"), help="Of a correction's values.")
@click.option("--interpolation", type=_one_of("linear", "logarithmic"), help="Over frequency.")
@click.option("--confirmed", is_flag=True, help="Accept a correction that looks wrong.")
@click.option("--plot", type=click.Path(path_type=Path), help="Draw it, as .png, .svg or .pdf.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON document and nothing else.")
def command(
    file: Path,
    kind: Any,
    at_mhz: float | None,
    reading: ReadingFlags,
    plot: Path | None,
    as_json: bool,
    **of_correction: Any,
) -> int:
    """Show how a correction table or a saved trace is read.

    \b
    Example:
      threemeter inspect cable.s2p --kind cable-loss --at-mhz 433.92
    """
    from threemeter.formats.inspection import inspect_correction, inspect_trace, looks_like_trace

    if at_mhz is not None and at_mhz <= 0:
        raise InputError(f"--at-mhz is {at_mhz:g}.", "Give a frequency above zero.")
    (options,) = reading.for_files(1)
    grid = read_grid(file, encoding=options.encoding, sheet=options.sheet)
    if kind == "trace" or (kind is None and looks_like_trace(grid, options)):
        inspection = inspect_trace(grid, options, at_mhz)
    else:
        inspection = inspect_correction(grid, kind, options, at_mhz, **of_correction)
    if plot:
        _draw(inspection, file.name, plot)
    if as_json:
        print_json(inspection.document)
    else:
        for label, text in _lines(inspection.document):
            click.echo(f"{label:<16}{shown(text, 400)}")
    return 0


def _lines(found: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    yield from ((label, str(found[key])) for key, label in _LABELS.items() if found.get(key))
    if found["range_mhz"]:
        yield "Range", "{:.9g} to {:.9g} MHz".format(*found["range_mhz"])
    if found["kind"] == "trace":
        yield from _trace_lines(found)
    elif found["value_db"] is not None:
        unit = "dB/m" if found["used_as"] == "antenna factor" else "dB"
        value = f"{found['value_db']:.2f} {unit} at {found['at_mhz']:.9g} MHz"
        yield found["used_as"].capitalize(), value
    yield from (("Note", note[0].upper() + note[1:]) for note in found["notes"])


def _trace_lines(found: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    def level(value: float, frequency_mhz: float | None) -> str:
        where = "" if frequency_mhz is None else f" at {frequency_mhz:.9g} MHz"
        return f"{value:.2f} {found['unit'] or '(no unit)'}{where}"

    if found["zero_span"]:
        yield "Zero span", f"{found['duration_s'] * 1e3:g} ms"
    if found["pulse_duty_cycle"]:
        yield "Duty cycle", f"{found['pulse_duty_cycle']:.3f} in the worst 100 ms"
    if found["rbw_hz"]:
        yield "RBW", f"{found['rbw_hz'] / 1e3:g} kHz"
    if found["offset_db"]:
        yield "Offset", f"{found['offset_db']:+g} dB, included in the levels"
    yield "Corrected", {True: "yes", False: "no", None: "not known"}[found["corrected"]]
    for trace in found["traces"]:
        name = f" ({trace['name']})" if len(found["traces"]) > 1 else ""
        yield "Highest point", level(trace["peak_level"], trace["peak_frequency_mhz"]) + name
    if "level" in found:
        yield "Nearest point", level(found["level"], found["nearest_mhz"])


def _draw(inspection: "Inspection", title: str, path: Path) -> None:
    from threemeter.formats.atomic import write_whole
    from threemeter.report.pictures import converted
    from threemeter.report.plots import chart

    form = path.suffix.lower().lstrip(".")
    if form not in _PICTURES:
        raise InputError(f"--plot cannot write {path}.", "End its name in .png, .svg or .pdf.")
    if not path.parent.is_dir():
        raise InputError(f"{path} cannot be written: no such folder.", "Choose another place.")
    curves = [(shown(name), x, y) for name, x, y in inspection.curves]
    labels = (inspection.x_label, inspection.y_label)
    drawn = chart(shown(title), curves, labels, inspection.marker, inspection.logarithmic)
    write_whole(path, converted(drawn, form, system_fonts=True))
