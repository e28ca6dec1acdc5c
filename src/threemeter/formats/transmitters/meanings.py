"""What a heading of a transmitter table means, by its words and its unit."""

import difflib
import functools
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

from threemeter.errors import InputError
from threemeter.formats.amounts import unit_of_key
from threemeter.formats.text import shown
from threemeter.formats.units import (
    HERTZ,
    fold,
    ratio_in,
    unit_in,
    unit_named,
    units_like,
    without_ratio,
    words,
)

#: What a column of powers holds. A `maximum` includes the tune-up tolerance; a `target` and a
#: `measured` power do not. The `highest` and a `tune-up` power may, and a column headed
#: "Tune-up tolerance (dBm)" may hold `either` that power or its tolerance.
Role = Literal["measured", "target", "maximum", "highest", "tune-up", "either"]

_ROLE_TEXTS = {
    "target": ", before tune-up",
    "maximum": ", with tune-up included",
    "tune-up": ", with tune-up included unless the row adds a tolerance",
    "either": ", with tune-up included unless the row adds a tolerance",
}

TEXTS = ("name", "radio", "modulation", "antenna", "diversity", "rules", "exposure", "population")
SWITCHES = (
    *("claim_pulse_duty", "train_average", "rss102_stricter_row", "rss102_interpolate_distance"),
)
#: The figures of a result that a `printed_` column can be held against.
AUDITED = (
    *("eirp_dbm", "eirp_mw", "erp_dbm", "conducted_dbm", "conducted_mw", "power_mw"),
    *("threshold_mw", "value", "value_rounded", "power_density_mw_cm2", "limit_mw_cm2"),
    *("average_limit_dbuv_m", "peak_limit_dbuv_m", "verdict"),
)
POWERS = ("conducted_dbm", "eirp_dbm", "erp_dbm")
#: A distance that is the separation or the measuring distance, as the other columns show.
ANY_DISTANCE = "distance_mm"

#: Each word's other spellings, in folded text.
_SPELLINGS = {
    "frequency": r"fr[eé][qck]\w*|f|frq",
    "eirp": r"e ?i ?r ?p",
    "erp": r"e ?r ?p",
    "tuneup": r"tun(e|ed|ing) ?up|tune|turn ?up",
    "tolerance": r"tol|tolerances|toleranz",
    "power": r"pwr|pout|ptx|p",
    "max power": r"pmax",
    "conducted": r"cond|conduct|conduction",
    "max": r"maximum|maximal|highest",
    "min": r"minimum|minimal|lowest",
    "average": r"avg|ave|av|mean|rms|(time |frame )?averaged?",
    "peak": r"pk",
    "antenna": r"ant",
    "gain": r"antennengewinn",
    "body": r"(human )?body|human|person|user",
    "field": r"e field|feldstärke|fieldstrength",
    "distance": r"dist",
    "separation": r"sep|spacing",
    "measuring": r"measurement|meas",
    "measuring distance": r"messabstand",
    "duty": r"duty ?cycle|duty factor|duty ratio",
    "bandwidth": r"bw",
    "twenty": r"20 db",
    "with": r"incl|including|includes|included|inclusive of|plus|after",
    "without": r"excl|excluding|before",
    "target": r"nominal|rated|typical|typ|specified",
}
#: Words that change nothing about what a column holds.
_FREE_WORDS = (
    "channel ch min max test tested range rf tx transmit transmitter transmitting transmission "
    "of the in at to for and value eut dut device measured declared operating operation used "
    "worst case actual conducted working evaluation evaluated manufacturer"
)
_FREE = set(_FREE_WORDS.split())
_OF_POWER = (
    "power conducted output input into antenna port peak average burst level target tuneup "
    "tolerance with without total limit upper calculated result source based possible "
    "terminal terminals delivered"
)
#: Each key, the words of which its heading needs one, and the others that it may have. A unit
#: among the first stands for a word.
_QUANTITIES = {
    "frequency_mhz": (
        "frequency channel ch band range carrier",
        "center centre carrier fundamental low lower high upper start stop end from target point",
    ),
    "bandwidth_20db_khz": ("twenty", "bandwidth occupied"),
    "average_dbuv_m": ("average", "field strength level emission radiated fundamental"),
    "field_dbuv_m": (
        "field peak emission dBuV/m",
        "strength level radiated fundamental electric e",
    ),
    "pulse_duty_cycle": ("pulse", "duty"),
    "duty_cycle": ("duty", "source based"),
    "eirp_constant_db": ("constant", "eirp k"),
    "tune_up_db": (
        "tolerance tuneup",
        "power conducted output upper lower positive negative production manufacturing",
    ),
    "gain_dbi": ("gain dBi dBd", "antenna peak directional total g scale"),
    "eirp_dbm": ("eirp", f"{_OF_POWER} radiated"),
    "erp_dbm": ("erp", f"{_OF_POWER} radiated"),
    "conducted_dbm": ("power conducted output tuneup target", _OF_POWER),
    "separation_mm": ("separation body", "distance from antenna exposure sar d r"),
    "distance_m": ("measuring", "distance"),
    ANY_DISTANCE: ("distance r d", "exposure sar use calculation prediction"),
}
KEYS = (*(key for key in _QUANTITIES if key != ANY_DISTANCE), "eirp_mw", "conducted_mw")
MEANINGS = (
    f"A column can be {', '.join(KEYS)}, name, radio or rules; max_tune_up_dbm for a power that "
    "includes tune-up; or note, to be carried along unread."
)
#: What a filing works out from its inputs, and conditions of the test. Neither raises a power.
_RESULT = re.compile(
    r"\b(limits?|thresholds?|pth|density|margin|safe|compliance|exclusion|exemption|"
    r"mw cm|w m|w kg)\b"
)
_UNRELATED = re.compile(
    r"√|\b(sqrt|power (supply|source)|freq\w* (toleran|stabil|error|dev)|voltage)"
)
#: These may be the maker's own, and so a tune-up power or its tolerance.
_OWN_LIMITS = ({"power", "limit"}, {"upper", "limit"}, {"power", "upper", "limit"})
_CONDITION = re.compile(r"\b(bandwidth|rate|ratio|wavelength|temp\w*|humid\w*|height|azimuth)\b")
#: What may raise a power or bring it nearer, in the languages of most labs.
_TELLING = re.compile(
    r"\b(gain|power|duty|tuneup|distance|separation|erp|eirp|field|beamforming|array|offset|"
    r"correction|factor|pre ?amp\w*|amplifier|variation|deviation|accuracy|uncertainty)\b"
    r"|tol[eé]ran|tolleranz|abweichung|streuung|écart|desviaci|допуск|отклонен|公差|容差|误差|誤差|偏差|許容|공차|오차|허용"
    r"|gewinn|ganancia|guadagno|ganho|усилен|增益|利得|ゲイン|이득"
    r"|leistung|puissance|pot[eê]ncia|potenza|мощност|功率|電力|出力|전력|출력|дб"
)
_AT_DISTANCE = re.compile(r"(?:@|\bat\b|\()\s*(\d{1,2}(?:\.\d)?)\s*m(?:eters?|etres?)?\b")
_ANY_TEXT = {key: key for key in (*TEXTS, *SWITCHES)} | {"rule": "rules", "transmitter": "name"}


@dataclass(frozen=True)
class ColumnMeaning:
    """One column. An `other` one is carried along unread; an `unknown` one must be asked about."""

    position: int
    heading: str
    kind: Literal["number", "text", "printed", "other", "unknown"]
    key: str = ""
    unit: str = ""  # "" if the cells must name it, or the quantity needs none
    words: frozenset[str] = frozenset()
    role: Role = "measured"
    at_m: float | None = None  # of "Field strength at 10 m"

    @property
    def meaning(self) -> str:
        """How the column is read, in a few words."""
        if self.kind != "number":
            return {"text": self.key, "printed": f"printed_{self.key}"}.get(self.kind, "not read")
        unit = f", in {self.unit}" if self.unit and self.unit != unit_of_key(self.key) else ""
        at = f", at {self.at_m:g} m" if self.at_m else ""
        return f"{self.key}{unit}{at}{_ROLE_TEXTS.get(self.role, '')}"


def understand(position: int, heading: str, mapped: Mapping[str, str]) -> ColumnMeaning:
    """`mapped` gives, for headings in any words, a key or a heading that is understood.

    Of two entries that fit, the later counts.
    """
    own_words, unit = _words_and_unit(heading)
    for theirs, ours in reversed(list(mapped.items())):
        if is_mapped(heading, theirs):
            meant = _by_words(position, ours)
            unit = "dB" if (meant.key, unit) == ("tune_up_db", "dBm") else unit
            if meant.kind == "number" and unit and unit not in units_like(unit_of_key(meant.key)):
                raise InputError(
                    f'"{shown(heading)}" is in {unit}, so it cannot be {shown(ours)}.',
                    "Correct the heading, or what it is said to mean.",
                )
            if meant.role in ("highest", "tune-up", "either"):
                meant = replace(meant, role="maximum" if meant.role != "highest" else "measured")
            key = "separation_mm" if meant.key == ANY_DISTANCE else meant.key
            said = meant.words | {"conducted", "mapped", *own_words}
            return replace(meant, heading=heading, key=key, unit=unit or meant.unit, words=said)
    return _by_words(position, heading)


def is_mapped(heading: str, theirs: str) -> bool:
    """Whether `theirs` names this heading, with its unit or without."""
    if not words(theirs):
        return theirs == heading
    own_words, _ = _words_and_unit(heading)
    return words(theirs) == words(heading) or _words_and_unit(theirs) == (own_words, "")


def require_meaning(text: str) -> str:
    """Raises ValueError unless a heading can be mapped to this."""
    if _by_words(0, text).kind in ("other", "unknown") and words(text) != ["note"]:
        hint = f" Did you mean {close}?" if (close := hint_for(text)) else ""
        raise ValueError(f"no column is called {shown(text)!r}.{hint} {MEANINGS}")
    return text


def is_qualifier(text: str) -> bool:
    """Whether this can only be a part of a heading, as "Min." below "Distance" is."""
    found, _ = _words_and_unit(text)
    return bool(found) and set(found) <= {"min", "max", "peak", "average", "low", "high"}


def is_telling(text: str) -> bool:
    """Whether these words may speak of something that raises a power."""
    found = " ".join(_words_and_unit(text)[0])
    return bool(_TELLING.search(found) or re.search(r"±|\+/-", text))


def hint_for(heading: str) -> str:
    """The key that the heading may be a slip for."""
    known = (*KEYS, "rules", "exposure", "population", *SWITCHES)
    close = difflib.get_close_matches("_".join(words(heading)), known, 1, 0.75)
    if re.search(r"\btol", fold(heading)):
        return "tune_up_db"
    return close[0].replace("distance_m", "separation_mm or distance_m") if close else ""


@functools.lru_cache(maxsize=1024)
def _words_and_unit(heading: str) -> tuple[list[str], str]:
    text = re.sub(r"(?:(?<=[a-z]{2})|(?<=Tx|RF))(?=[A-Z][a-z])", " ", heading[:200])  # MaxPower
    text = re.sub(
        r"(?i)(?<![m²])[¹²³⁴]|\(?\bnote ?\d\)?|\(\d\)|[(\[]0 ?[-–~.]+ ?1[)\]]", " ", text
    )  # footnotes
    text = _AT_DISTANCE.sub(" ", fold(text)).replace("w/o", " without ")
    text = re.sub(r"\bw/(?! ?[wmk]\b|kg|cm)|\+(?! ?/)", " with ", text)
    unit = "ratio" if ratio_in(text) and "gain" in text else ""
    text = " ".join(words(without_ratio(text) if unit else text))
    for word, spellings in _SPELLINGS.items():
        text = re.sub(rf"\b(?:{spellings})\b", word, text)
    found = text.split()
    for length in () if unit else (4, 3, 2, 1):
        for start in reversed(range(len(found) - length + 1)):
            if named := unit_named(" ".join(found[start : start + length])):
                return found[:start] + found[start + length :], named
    return found, unit


def _by_words(position: int, heading: str) -> ColumnMeaning:
    key = re.sub(r"\W+", "_", heading.casefold()).strip("_")
    if key in _ANY_TEXT:
        return ColumnMeaning(position, heading, "text", _ANY_TEXT[key])
    if key.startswith("printed_") and key.removeprefix("printed_") in AUDITED:
        return ColumnMeaning(position, heading, "printed", key.removeprefix("printed_"))
    if key == "distance_m" and "_" in heading:
        return ColumnMeaning(position, heading, "number", key, "m")
    if key == "sar_w_kg" and "_" in heading:
        return ColumnMeaning(position, heading, "number", key)
    if re.match(r"printed|notes?(_|\d|$)", key):
        return ColumnMeaning(position, heading, "other", words=frozenset({"note"}))
    if _UNRELATED.search(fold(heading)):
        return ColumnMeaning(position, heading, "other")
    found, unit = _words_and_unit(heading)
    said = frozenset(found)
    for key, (needed, allowed) in _QUANTITIES.items():
        fits_words = said <= {*needed.split(), *allowed.split(), *_FREE}
        fits_words &= not ("conducted" in said and key in ("eirp_dbm", "erp_dbm", "field_dbuv_m"))
        fits_unit = not unit or unit in units_like(unit_of_key(key))
        if fits_words and fits_unit and _is_named(key, said, unit, set(needed.split())):
            at = _AT_DISTANCE.search(fold(heading)) if key.endswith("dbuv_m") else None
            at_m = float(at[1]) if at else None
            role = _role(said) if key in POWERS else "measured"
            return ColumnMeaning(position, heading, "number", key, unit, said, role, at_m)
    is_tolerance = said <= {"tolerance", *_FREE} and (
        "tolerance" in said or re.search(r"±|\+/-", heading)
    )
    if is_tolerance and unit in ("", "dB", "dBm"):
        return ColumnMeaning(position, heading, "number", "tune_up_db", "dB", said)
    text = " ".join([*words(heading), *found])
    is_level = is_telling(heading) or unit.startswith("dB") or unit.endswith("W")
    is_own_limit = bool(said & {"tuneup", "tolerance", "production"}) or said - _FREE in _OWN_LIMITS
    if (_RESULT.search(text) and not is_own_limit) or (_CONDITION.search(text) and not is_level):
        return ColumnMeaning(position, heading, "other", words=said)
    is_suspect = is_level or unit_in(heading) or hint_for(heading)
    return ColumnMeaning(position, heading, "unknown" if is_suspect else "other")


def _is_named(key: str, said: frozenset[str], unit: str, needed: set[str]) -> bool:
    if key == "frequency_mhz":  # a bare "Channel" is a channel's number
        return "frequency" in said or (unit in HERTZ and bool(said & needed or not said))
    if key == "tune_up_db" and "tolerance" not in said:
        is_power = said & {"power", "output"} or (not unit and said & {"max", "upper", "conducted"})
        return "tuneup" in said and not is_power
    if key == ANY_DISTANCE and "distance" not in said:
        return bool(unit and said & needed)
    if key in POWERS and "limit" in said and "tuneup" not in said:
        return False
    if key in ("pulse_duty_cycle", "bandwidth_20db_khz", "distance_m", "eirp_constant_db"):
        return bool(said & needed and said & set(_QUANTITIES[key][1].split()))
    return bool((said | {unit}) & needed)


def _role(said: frozenset[str]) -> Role:
    if "without" in said or not said & {"tuneup", "tolerance"}:
        is_highest = "max" in said and "without" not in said
        return "target" if "target" in said else "highest" if is_highest else "measured"
    if "with" in said:
        return "maximum"
    if "tolerance" in said and "target" not in said:
        return "either"
    if said & {"max", "limit", "upper"}:
        return "maximum"
    return "target" if "target" in said else "tune-up"
