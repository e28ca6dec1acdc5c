"""Units as labs spell them: `dB(µV/m)`, `dBuVPerMeter` and `DBUV/M` are all `dBuV/m`."""

import functools
import math
import re
import unicodedata

HERTZ = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9}
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}

#: Units of one quantity. Each has its size in the family's linear unit, and if it is
#: logarithmic, its decibels per decade. "" is a bare number.
_FAMILIES: tuple[dict[str, tuple[float, int]], ...] = (
    {unit: (size, 0) for unit, size in HERTZ.items()},
    {unit: (size, 0) for unit, size in SECONDS.items()},
    {"mm": (1, 0), "cm": (10, 0), "m": (1000, 0), "inch": (25.4, 0), "ft": (304.8, 0)},
    {
        "dBm": (1, 10),
        "dBW": (1e3, 10),
        "mW": (1, 0),
        "W": (1e3, 0),
        "uW": (1e-3, 0),
        "kW": (1e6, 0),
    },
    {"dBuV/m": (1, 20), "dBmV/m": (1e3, 20), "uV/m": (1, 0), "mV/m": (1e3, 0), "V/m": (1e6, 0)},
    {"": (1, 0), "%": (0.01, 0)},
    {"dB": (1, 10), "": (1, 10)},
    {"dBi": (1, 10), "dBd": (10**0.215, 10), "dB": (1, 10), "": (1, 10), "ratio": (1, 0)},
)
#: How headings mark values that are not in dB. A ratio may be of voltages or of powers.
_RATIOS = {
    "1/m": r"\b1 ?/ ?m(?:et(?:er|re))?\b|\bm\^?-1\b|[(\[](?:/|per )m\w*[)\]]"
    r"|\(?[um]?v/m\)? ?(?:/|per) ?[um]?v",
    "V/V": r"(?<![a-z])(?:v ?/ ?v|mv/mv|uv/uv)(?![a-z/])|volt\w* ratio|[(\[]u[)\]]",
    "W/W": r"(?<![a-z])(?:w ?/ ?w|mw/mw)(?![a-z])|power ratio",
    "ratio": r"(?<![a-z])(?:lin(?:ear)?|numeri(?:c|cal|sch)|ratio|times)(?![a-z])"
    r"|[(\[](?:[-x×]|num\.?|abs\w*|factor)[)\]]|(?:unit|dimension)less|线性|倍",
}

_DECIBELS = "dB dB/m dBi dBd dBm dBW dBV dBmV dBuV dBV/m dBmV/m dBuV/m"
_FOREIGN = "dBc dBFS dBm/Hz dBuV/Hz dBuV/MHz dBuA dBuA/m dBpT dBG dBpW dBS/m dBohm dB/ft dB/km"
_LINEAR = "W mW uW kW inch ft V mV uV V/m mV/m uV/m m cm mm % deg ohm"


def fold(text: str) -> str:
    """Lower case, with u for µ and μ, and a hyphen for every kind of minus."""
    plain = unicodedata.normalize("NFKC", text).casefold()
    return re.sub("[‐-―−]", "-", plain).replace("μ", "u").strip()


def words(text: str) -> list[str]:
    """The words and whole numbers of a heading, folded, without punctuation."""
    text = re.sub(r"m\^?-1", " m", fold(text[:200]))
    text = re.sub(r"(freq[a-z]*?|\bf)([kmg]?hz)", r"\1 \2", text)
    return re.findall(r"[^\W\d_]+|\d+|[%°]", text)


def _spellings() -> dict[str, str]:
    names = [*HERTZ, *SECONDS, *f"{_DECIBELS} {_FOREIGN} {_LINEAR}".split()]
    known = {name.lower().replace("/", " "): name for name in names}
    known |= {f"db {key[2:]}": name for key, name in known.items() if re.match("db[^ ]{2}", key)}
    for key, name in list(known.items()):
        if name.endswith("/m"):
            stem = key.removesuffix(" m")
            known |= {stem + end: name for end in (" per m", " per meter", "permeter", " meter")}
    known |= {"db 1 m": "dB/m", "dbuvm": "dBuV/m", "db i": "dBi", "°": "deg", "degrees": "deg"}
    known |= {"db 100 m": "dB/100m", "db 100 ft": "dB/100ft"}
    return known | {
        "sec": "s",
        "seconds": "s",
        "watt": "W",
        "watts": "W",
        "milliwatt": "mW",
        "milliwatts": "mW",
        "mwatt": "mW",
        "volt": "V",
        "inches": "inch",
    }


_SPELLINGS = _spellings()


@functools.lru_cache(maxsize=512)
def unit_named(text: str) -> str | None:
    """The usual spelling (`MHz`, `dBm`, `dBuV/m`, `mW`, `%` …) if `text` is a unit and no more."""
    return _SPELLINGS.get(" ".join(words(text)))


def is_unit(text: str) -> bool:
    """Whether the cell of a row of units is one, or a dash for none."""
    return bool(unit_named(text)) or not words(without_ratio(text))


def ratio_in(heading: str) -> str | None:
    """`1/m`, `V/V`, `W/W` or `ratio`, if the heading says that its values are not in dB."""
    if (unit_in(heading) or "").startswith("dB"):
        return None
    text = fold(heading[:200])
    return next((name for name, form in _RATIOS.items() if re.search(form, text)), None)


def without_ratio(heading: str) -> str:
    """The heading without what `ratio_in` finds, so that the V of V/V is no volt or vertical."""
    if not ratio_in(heading):
        return heading
    return re.sub("|".join(_RATIOS.values()), " ", fold(heading[:200]))


@functools.cache
def units_like(unit: str) -> dict[str, tuple[float, int]]:
    """The units that convert to this one."""
    return next((family for family in _FAMILIES if unit in family), {unit: (1, 0)})


def convert(value: float, unit: str, to: str) -> float:
    """`unit` is one of `units_like(to)`. What has no value in `to`, as 0 mW in dBm, is NaN."""
    (size, per_decade), (to_size, to_per_decade) = units_like(to)[unit], units_like(to)[to]
    if per_decade and to_per_decade:
        value += per_decade * math.log10(size / to_size)
    elif per_decade:
        value = 10 ** min(value / per_decade, 300) * size / to_size
    elif to_per_decade:
        value = to_per_decade * math.log10(value * size / to_size) if value > 0 else math.nan
    else:
        value *= size / to_size
    return float(f"{value:.14g}")


def unit_in(heading: str) -> str | None:
    """The unit in a heading such as `Freq. [MHz]` or `AF dB(1/m)`. A dB unit comes first."""
    parts = words(heading)
    found = []
    for start, part in enumerate(parts):
        spans = (" ".join(parts[start : start + length]) for length in (4, 3, 2, 1))
        unit = next((_SPELLINGS[span] for span in spans if span in _SPELLINGS), None)
        if (
            unit in ("m", "cm", "mm", "inch", "ft", "ohm")
            and start
            and parts[start - 1].isdecimal()
        ):
            continue  # AF 3 m
        is_last = start == len(parts) - 1
        if unit and (len(unit) > 1 or is_last or len(part) > 1):  # the S of S21 is no second
            found.append(unit)
    return next((unit for unit in found if unit.startswith("dB")), found[0] if found else None)
