"""What the page can ask for. An action's arguments are the keys of the request."""

import base64
from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import AfterValidator

from threemeter.console import plans, results, stored
from threemeter.console.runner import JobRunner
from threemeter.inputs.lab import load_lab
from threemeter.inputs.plan import load_plan
from threemeter.inputs.vocabulary import TERMS
from threemeter.result.known import under_every_rule
from threemeter.rules.catalog import RULES

_Base64 = Annotated[bytes, AfterValidator(base64.b64decode)]


def forms(runner: JobRunner) -> dict[str, Any]:
    first = runner.options.first_plan
    return {
        "terms": {key: term._asdict() for key, term in TERMS.items()},
        "rules": {name: rule.title for name, rule in RULES.items()},
        "plan": first and plans.as_typed(load_plan(first)),
    }


def bench(runner: JobRunner) -> dict[str, Any] | None:
    return runner.checked


def check(runner: JobRunner, move: bool) -> None:
    runner.check(move=move)


def list_plans(runner: JobRunner) -> list[dict[str, str]]:
    return plans.earlier(runner.options.out)


def open_plan(runner: JobRunner, name: str, data: _Base64 | None = None) -> dict[str, Any]:
    plan = plans.opened(runner.options.out, name) if data is None else plans.uploaded(name, data)
    return plans.as_typed(plan)


def save_plan(runner: JobRunner, plan: dict[str, Any]) -> str:
    return str(plans.save(plans.parsed(plan), runner.options.out))


def measure(runner: JobRunner, plan: dict[str, Any]) -> None:
    runner.measure(plan)


def resume(runner: JobRunner, name: str, redo: tuple[str, ...] = ()) -> None:
    runner.resume(stored.run_folder(runner.options.out, name), redo)


def answer(runner: JobRunner, prompt: str, yes: bool) -> None:
    runner.answer(prompt, yes)


def list_runs(runner: JobRunner) -> list[dict[str, Any]]:
    return stored.runs(runner.options.out)


def result(runner: JobRunner, name: str) -> dict[str, Any]:
    return stored.result(runner.options.out, name)


def exhibit(runner: JobRunner, name: str, format: Literal["pdf", "docx", "xlsx"]) -> bytes:
    return stored.exhibit(runner.options, name, format)


def evaluate(runner: JobRunner, values: dict[str, Any]) -> dict[str, Any]:
    return results.transmitter_shown(
        under_every_rule(values, load_lab(runner.options.lab).compared)
    )


ACTIONS: tuple[Callable[..., object], ...] = (
    *(forms, bench, check, list_plans, open_plan, save_plan),
    *(measure, resume, answer, list_runs, result, exhibit, evaluate),
)
