"""Units as labs spell them: `dB(µV/m)`, `dBuVPerMeter` and `DBUV/M` are all `dBuV/m`."""

import functools
import re
import unicodedata

HERTZ = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9}
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}

_DECIBELS = "dB dB/m dBi dBd dBm dBW dBV dBmV dBuV dBV/m dBmV/m dBuV/m"
_FOREIGN = "dBc dBFS dBm/Hz dBuV/Hz dBuV/MHz dBuA dBuA/m dBpT dBG dBpW dBS/m dBohm dB/ft dB/km"
_LINEAR = "W mW uW V mV uV V/m mV/m uV/m m cm mm % deg ohm"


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
    return known | {"sec": "s", "seconds": "s", "watt": "W", "watts": "W", "volt": "V"}


_SPELLINGS = _spellings()


@functools.lru_cache(maxsize=512)
def unit_named(text: str) -> str | None:
    """The usual spelling (`MHz`, `dBm`, `dBuV/m`, `mW`, `%` …) if `text` is a unit and no more."""
    return _SPELLINGS.get(" ".join(words(text)))


def unit_in(heading: str) -> str | None:
    """The unit in a heading such as `Freq. [MHz]` or `AF dB(1/m)`. A dB unit comes first."""
    parts = words(heading)
    found = []
    for start, part in enumerate(parts):
        spans = (" ".join(parts[start : start + length]) for length in (4, 3, 2, 1))
        unit = next((_SPELLINGS[span] for span in spans if span in _SPELLINGS), None)
        if unit in ("m", "cm", "mm", "ohm") and start and parts[start - 1].isdecimal():
            continue  # AF 3 m
        is_last = start == len(parts) - 1
        if unit and (len(unit) > 1 or is_last or len(part) > 1):  # the S of S21 is no second
            found.append(unit)
    return next((unit for unit in found if unit.startswith("dB")), found[0] if found else None)
