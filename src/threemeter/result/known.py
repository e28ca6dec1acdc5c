"""Judging a level that is already known."""

from collections.abc import Sequence
from typing import Any

from threemeter.inputs.lab import load_lab
from threemeter.inputs.plan import parse_plan
from threemeter.result.document import Result
from threemeter.result.judge import judge


def evaluate(*, rules: Sequence[str] | str | None = None, **vocabulary: Any) -> Result:
    """Judge a known level. The arguments are the keys of a plan; a bad one raises InputError.

    >>> evaluate(frequency_mhz=433.92, field_dbuv_m=80.78, separation_mm=5).ok
    True
    """
    keys = {**vocabulary, "rules": rules}
    if "name" in keys and "transmitter" not in keys:
        keys["transmitter"] = [{"name": keys.pop("name")}]
    return judge(parse_plan(keys, "The call to evaluate"), compared=load_lab().compared)
