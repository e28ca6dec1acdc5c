"""What an analyzer added to its levels, from a header of any make."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from threemeter.formats.grid import Row
from threemeter.formats.settings import is_set, stated_in
from threemeter.formats.text import shown
from threemeter.formats.units import fold, words

#: Names are matched without their spaces and dots.
_ADDED = re.compile(
    r"(ref(erence)?|rl|fixed|amp(l|td|litude)?|power|ext(ernal)?)?(le?ve?l|pegel)?offs(et)?(db)?"
)
_SUBTRACTED = re.compile(r"ext(ernal)?(pre)?(amp)?gain(db)?")
_OF_UNKNOWN_SIGN = re.compile(
    r"offs(et)?|^ext\w*(gain|att|loss)|(cable|path)loss|^(level|amp\w*)?correction(factor)?(db)?$"
    r"|偏移|偏置|オフセット|오프셋|смещение"
)
_NOT_OF_LEVEL = re.compile(
    r"freq|time|trig|mark|math|delay|phase|chan|carrier|gate|limit|^x|state$|频率|周波数"
)
_SWITCH = re.compile(r"(.+?)(?:state|status|enabled?|on|mode)?")
_TRANSDUCER = re.compile(
    r"(?:(?:primary |secondary )?transducer|apply corrections)[ :=]+(.+)"
    r"|(?:amplitude correction|ampcor|corrections)s?[ :=]+(on)"
)
#: A greater "Offset" is one of frequency.
_MOST_DB = 100


class Offsets(NamedTuple):
    added_db: float
    #: Settings that change the levels, and by how much or which way is not certain.
    doubtful: list[str]


def offsets_in(header: Sequence[Row]) -> Offsets:
    switched_off = {
        switch[1]
        for row in header
        if fold(row.cell(1)) in ("off", "false", "no", "disabled", "0")
        and (switch := _SWITCH.fullmatch("".join(words(row.cells[0]))))
        and (switch[1] != switch[0] or row.cell(1) != "0")
    }
    added: dict[int, set[float]] = {1: set(), -1: set()}
    doubtful = []
    for one in stated_in(header):
        name = "".join(words(one.name))
        is_level = one.unit in ("", "dB", "dBm") and not _NOT_OF_LEVEL.search(name)
        if not (is_level and one.is_on and one.value) or name in switched_off:
            continue
        if _SUBTRACTED.fullmatch(name):
            added[-1].add(one.value)
        elif _ADDED.fullmatch(name) and (one.unit or not name.startswith("offs")):
            added[1].add(one.value)
        elif _OF_UNKNOWN_SIGN.search(name) and (name != "offset" or abs(one.value) <= _MOST_DB):
            doubtful.append(f"{shown(one.name)} is {one.value:+g} dB")
    if any(len(values) > 1 for values in added.values()):
        listed = " and ".join(
            f"{value:+g}" for values in added.values() for value in sorted(values)
        )
        return Offsets(0.0, [*doubtful, f"it has offsets of {listed} dB"])
    return Offsets(sum((sign * sum(values) for sign, values in added.items()), 0.0), doubtful)


def transducers_in(header: Sequence[Row]) -> list[str]:
    """Find the transducers that a header names, for an analyzer that is not known here."""
    texts = (fold(" ".join(row.cells)[:200]).lstrip("#! ") for row in header)
    found = filter(None, map(_TRANSDUCER.fullmatch, texts))
    return [shown(setting[0]) for setting in found if is_set(setting[1] or setting[2])]
