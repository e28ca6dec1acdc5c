"""What the page can ask for. An action's arguments are the keys of the request."""

import base64
from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import AfterValidator

from threemeter.console import plans, stored, verdicts
from threemeter.console.station import Station
from threemeter.inputs.lab import load_lab
from threemeter.inputs.plan import load_plan
from threemeter.inputs.vocabulary import TERMS
from threemeter.rules.catalog import RULES

_Base64 = Annotated[bytes, AfterValidator(base64.b64decode)]


def forms(station: Station) -> dict[str, Any]:
    first = station.options.first_plan
    return {
        "terms": {key: term._asdict() for key, term in TERMS.items()},
        "rules": {name: rule.title for name, rule in RULES.items()},
        "plan": first and plans.as_typed(load_plan(first)),
    }


def bench(station: Station) -> dict[str, Any] | None:
    return station.checked


def check(station: Station, move: bool) -> None:
    station.check(move=move)


def list_plans(station: Station) -> list[dict[str, str]]:
    return plans.earlier(station.options.out)


def open_plan(station: Station, name: str, data: _Base64 | None = None) -> dict[str, Any]:
    plan = plans.opened(station.options.out, name) if data is None else plans.uploaded(name, data)
    return plans.as_typed(plan)


def save_plan(station: Station, plan: dict[str, Any]) -> str:
    return str(plans.save(plans.parsed(plan), station.options.out))


def measure(station: Station, plan: dict[str, Any]) -> None:
    station.measure(plan)


def resume(station: Station, name: str) -> None:
    station.resume(stored.run_folder(station.options.out, name))


def answer(station: Station, prompt: str, yes: bool) -> None:
    station.answer(prompt, yes)


def list_runs(station: Station) -> list[dict[str, Any]]:
    return stored.runs(station.options.out)


def result(station: Station, name: str) -> dict[str, Any]:
    return stored.result(station.options.out, name)


def exhibit(station: Station, name: str, format: Literal["pdf", "docx", "xlsx"]) -> bytes:
    return stored.exhibit(station.options, name, format)


def evaluate(station: Station, values: dict[str, Any]) -> dict[str, Any]:
    return verdicts.under_every_rule(values, load_lab(station.options.lab).compared)


ACTIONS: tuple[Callable[..., object], ...] = (
    *(forms, bench, check, list_plans, open_plan, save_plan),
    *(measure, resume, answer, list_runs, result, exhibit, evaluate),
)
