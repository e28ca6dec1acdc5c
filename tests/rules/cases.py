"""Short ways to judge a case."""

import json
import math
from pathlib import Path

from threemeter.inputs.plan import parse_plan
from threemeter.inputs.vocabulary import LEVEL_KEYS
from threemeter.result.judge import judge

V06, FCC, MPE, RSS5, RSS6, EN = EXPOSURE_RULES = (
    "kdb447498-v06",
    "fcc-1.1307",
    "fcc-mpe",
    "rss102-5",
    "rss102-6",
    "en62479",
)
EXEMPT, REQUIRED, OUTSIDE = "exempt", "evaluation-required", "not-applicable"
#: Figures from public filings: what each prints, and a recomputation with K = 104.77.
FILINGS = json.loads(Path(__file__).with_name("filings.json").read_text(encoding="utf-8"))


def result(measurements=None, budget=None, compared=(), **keys):
    plan = parse_plan({"frequency_mhz": 433.92, "separation_mm": 5, **keys}, "plan")
    return judge(plan, measurements or {}, budget=budget, compared=compared).to_dict()


def finding(rule, **keys):
    if keys.keys().isdisjoint([*LEVEL_KEYS, "measurements", "transmitter"]):
        keys["conducted_mw"] = 0.001
    return result(rules=[rule], **keys)["transmitters"][0]["findings"][0]


def together(rule, *members, apart_mm=None, **keys):
    names = "ABCDEF"[: len(members)]
    if apart_mm is not None:
        pairs = [[first, second] for first in names for second in names if first < second]
        keys["spacing"] = [{"between": pair, "distance_mm": apart_mm} for pair in pairs]
    tables = [{"name": name, **member} for name, member in zip(names, members, strict=True)]
    document = result(rules=[rule], transmitter=tables, simultaneous=[list(names)], **keys)
    redo_steps(document["simultaneous"][0]["steps"])
    return document["simultaneous"][0]


def says(entry, words):
    return any(words in note for note in entry["notes"])


_FUNCTIONS = {
    **{"log10": math.log10, "sqrt": math.sqrt, "pi": math.pi, "max": max, "min": min},
    "round_half_up": lambda x, places=0: math.floor(round(x * 10**places, 9) + 0.5) / 10**places,
    "round_half_down": lambda x: math.ceil(round(x, 9) - 0.5),
}


def redo(formula, inputs):
    return eval(formula, {"__builtins__": {}, **_FUNCTIONS}, dict(inputs))


def redo_steps(steps):
    for step in steps:
        if step["formula"] is not None:
            redone = redo(step["formula"], step["inputs"])
            assert math.isclose(redone, step["value"], rel_tol=1e-9, abs_tol=1e-9), step
