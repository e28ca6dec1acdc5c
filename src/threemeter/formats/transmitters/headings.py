"""What a table's headings mean, whether they are the vocabulary or as a lab writes them."""

import difflib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from threemeter.formats.numbers import Mark, NumberError, read_number
from threemeter.formats.text import shown
from threemeter.formats.units import unit_in, unit_named, words

#: For each unit that a quantity may be written in: its key, and the factor to that key's unit.
Units = Mapping[str, tuple[str, float]]


def _power(stem: str) -> Units:
    return {"dBm": (f"{stem}_dbm", 1), "mW": (f"{stem}_mw", 1), "W": (f"{stem}_mw", 1000)}


def _scaled(key: str, factors: Mapping[str, float]) -> Units:
    return {unit: (key, factor) for unit, factor in factors.items()}


#: The words of a heading without its unit, and the units. "" is a bare number.
_QUANTITIES: dict[str, Units] = {
    r"(channel |tx )?(f|fr[eé][qck]\w*)": _scaled(
        "frequency_mhz", {"Hz": 1e-6, "kHz": 1e-3, "MHz": 1, "GHz": 1e3}
    ),
    r"peak|(peak )?field( strength)?( peak)?|feldstärke": _scaled("field_dbuv_m", {"dBuV/m": 1}),
    r"(average|avg)( field( strength)?)?": _scaled("average_dbuv_m", {"dBuV/m": 1}),
    r"(measur\w+ )?distance|messabstand": _scaled("distance_m", {"m": 1}),
    r"pulse duty( cycle)?": _scaled("pulse_duty_cycle", {"": 1, "%": 0.01}),
    r"duty( cycle| factor)?": _scaled("duty_cycle", {"": 1, "%": 0.01}),
    r"bandwidth 20 db|20 db bandwidth": _scaled(
        "bandwidth_20db_khz", {"Hz": 1e-3, "kHz": 1, "MHz": 1e3}
    ),
    r"eirp|e i r p": _power("eirp"),
    r"conducted( output)?( power)?": _power("conducted"),
    r"(antenna |ant )?gain|antennengewinn": _scaled("gain_dbi", {"dBi": 1, "dB": 1, "": 1}),
    r"tune ?up( tolerance)?": _scaled("tune_up_db", {"dB": 1, "": 1}),
    r"(min |test )?separation( distance)?": _scaled(
        "separation_mm", {"mm": 1, "cm": 10, "m": 1000}
    ),
    r"eirp constant": _scaled("eirp_constant_db", {"dB": 1, "": 1}),
}
TERMS = tuple(dict.fromkeys(key for units in _QUANTITIES.values() for key, _ in units.values()))
SWITCHES = (
    "claim_pulse_duty",
    "train_average",
    "rss102_stricter_row",
    "rss102_interpolate_distance",
)
_TEXTS = {
    **{key: key for key in ("name", "modulation", "antenna", "diversity", "rules", *SWITCHES)},
    **{"exposure": "exposure", "population": "population"},
    **{"rule": "rules", "transmitter": "name"},
}
#: The figures of a result that a `printed_` column can be held against.
AUDITED = (
    *("eirp_dbm", "eirp_mw", "erp_dbm", "conducted_dbm", "conducted_mw", "power_mw"),
    *("threshold_mw", "value", "value_rounded", "power_density_mw_cm2", "limit_mw_cm2"),
    *("average_limit_dbuv_m", "peak_limit_dbuv_m", "verdict"),
)
_KEYS = (*TERMS, *_TEXTS, *(f"printed_{key}" for key in AUDITED))
_TELLING_WORDS = frozenset(("gain", "power", "duty", "tune", "distance", "erp", "eirp", "field"))


@dataclass(frozen=True)
class Column:
    position: int
    heading: str
    kind: Literal["number", "text", "printed", "other"]
    #: For a number, the key of its first unit.
    key: str = ""
    units: Units | None = None
    unit: str = ""

    def read(self, cell: str, mark: Mark | None) -> tuple[str, float]:
        """The key and value of a number's cell. A unit in the cell outranks the heading's."""
        value, unit = read_number(cell, mark)
        units = self.units or {}
        if (unit or self.unit) not in units:
            problem = f"is in {unit}" if unit else "has no unit, nor has its heading"
            wanted = " or ".join(name for name in units if name)
            raise NumberError(f'"{shown(cell)}" {problem}. Give it in {wanted}.')
        key, factor = units[unit or self.unit]
        return key, value if factor == 1 else float(f"{value * factor:.14g}")


def column_for(position: int, heading: str) -> Column:
    parts = words(heading)
    key = re.sub(r"\W+", "_", heading.casefold()).strip("_")
    if key in _TEXTS:
        return Column(position, heading, "text", _TEXTS[key])
    if key.startswith("printed_") and key.removeprefix("printed_") in AUDITED:
        return Column(position, heading, "printed", key.removeprefix("printed_"))
    for length in range(len(parts), 0, -1):
        stem, rest = " ".join(parts[:length]), " ".join(parts[length:]).removeprefix("in ")
        unit = unit_named(rest) if rest else ""
        for pattern, units in _QUANTITIES.items():
            if unit is not None and (not unit or unit in units) and re.fullmatch(pattern, stem):
                return Column(
                    position, heading, "number", next(iter(units.values()))[0], units, unit
                )
    return Column(position, heading, "other")


def doubt_about(column: Column) -> str | None:
    """Why an unknown column must not be passed over: it may hold a quantity that counts."""
    parts = words(column.heading)
    key = "_".join(parts)
    if column.kind != "other" or key.startswith("printed"):
        return None
    close = difflib.get_close_matches(key, _KEYS, n=1, cutoff=0.75)
    if not close and not unit_in(column.heading) and not _TELLING_WORDS.intersection(parts):
        return None
    if parts[0] in ("note", "notes"):
        return None
    hint = f"Did you mean {close[0]}?" if close else f"The columns: {', '.join(TERMS)}."
    return f'{hint} To carry a column along unread, begin its heading with "note".'
