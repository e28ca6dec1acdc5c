"""What the page can ask for. An action's arguments are the keys of the request."""

import base64
from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import AfterValidator

from threemeter.console import documents, drafts, opening, places, plans, results, reviews, stored
from threemeter.console.drafts import Draft, place_of
from threemeter.console.forms import MODELS, Kind, panels_of
from threemeter.console.guard import MAX_UPLOAD_BYTES
from threemeter.console.markets import MARKETS
from threemeter.console.runner import JobRunner
from threemeter.formats.transmitters.meanings import KEYS
from threemeter.inputs.corrections import FILE_KEYS
from threemeter.inputs.plan import load_plan
from threemeter.inputs.vocabulary import TERMS
from threemeter.jobs.identify import Role, with_only
from threemeter.result.known import under_every_rule
from threemeter.rules.catalog import RULES

_Base64 = Annotated[bytes, AfterValidator(base64.b64decode)]
_Document = Literal["exhibit", "test-report"]
_Format = Literal["pdf", "docx", "xlsx"]

# The forms and their files.


def forms(runner: JobRunner) -> dict[str, Any]:
    first = runner.options.first_plan
    return {
        "terms": {key: term._asdict() for key, term in TERMS.items()},
        "rules": {name: rule.title for name, rule in RULES.items()},
        "plan": first and plans.as_typed(load_plan(first)),
        "panels": {kind: panels_of(kind) for kind in MODELS},
        "blank": opening.BLANK,
        "markets": MARKETS,
        "meanings": [*KEYS, "max_tune_up_dbm", "name", "radio", "rules", "note"],
        "answers": [*FILE_KEYS.split(), "confirmed"],
        "largest_upload": MAX_UPLOAD_BYTES,
    }


def first_draft(runner: JobRunner, kind: Kind, run: str | None = None) -> tuple[Draft, bool]:
    return opening.first(runner.options, kind, run)


def open_draft(
    runner: JobRunner, kind: Kind, name: str | None = None, data: _Base64 | None = None
) -> Draft:
    if data is not None:
        return opening.uploaded(name or "The file", data)
    return opening.opened(runner.options, kind, name)


def list_drafts(runner: JobRunner) -> list[dict[str, str]]:
    return plans.to_open(runner.options)


def review(runner: JobRunner, draft: Draft, keep: bool) -> dict[str, Any]:
    if keep:
        drafts.keep(runner.options, draft)
    return reviews.review(runner.options, draft, runner.chamber_file())


def file_text(runner: JobRunner, kind: Kind, name: str) -> str:
    return drafts.text_now(runner.options, kind, name)


def merge(runner: JobRunner, draft: Draft) -> Draft:
    return drafts.with_outside_changes(runner.options, draft)


def suggested(runner: JobRunner, draft: Draft) -> dict[str, Any]:
    return draft.keys


def save(runner: JobRunner, draft: Draft) -> Draft:
    return opening.save(runner.options, draft)


def discard(runner: JobRunner, draft: Draft) -> None:
    drafts.discard(runner.options, draft)


def upload(runner: JobRunner, data: bytes, file: str, kind: Kind, name: str = "") -> str:
    """Its bytes are the request's body, and the rest its query."""
    root, path = place_of(runner.options, kind, name)
    return places.add_file(root, path.parent, file, data)


def simulate(runner: JobRunner) -> Draft:
    return opening.simulated(runner.options)


# The bench.


def identify(runner: JobRunner, draft: Draft, role: Role) -> str:
    return runner.identify(role, with_only(role, draft.keys, runner.options.chamber))


def bench(runner: JobRunner) -> dict[str, Any] | None:
    return runner.checked


def check(runner: JobRunner, move: bool) -> None:
    runner.check(move=move)


def start(runner: JobRunner, name: str) -> None:
    runner.start(place_of(runner.options, "plan", name)[1])


def resume(runner: JobRunner, name: str, redo: tuple[str, ...] = (), ask: bool = False) -> None:
    runner.resume(stored.run_folder(runner.options.out, name), redo, ask=ask)


def answer(runner: JobRunner, prompt: str, yes: bool) -> None:
    runner.answer(prompt, yes)


# Finished runs.


def record(runner: JobRunner, draft: Draft) -> str:
    """Make a run of a saved plan without measuring: of its known levels, or as an amendment."""
    path = place_of(runner.options, draft.kind, draft.name)[1]
    name = documents.evaluate(runner.options, path, draft.run)
    drafts.discard(runner.options, draft)
    return name


def list_runs(runner: JobRunner) -> list[dict[str, Any]]:
    return stored.runs(runner.options.out)


def result(runner: JobRunner, name: str) -> dict[str, Any]:
    return stored.result(runner.options.out, name)


def exhibit(
    runner: JobRunner, name: str, format: _Format, document: _Document = "exhibit"
) -> bytes:
    return documents.written(runner.options, name, document, format)


def count_pages(runner: JobRunner, name: str, document: _Document) -> int:
    return documents.page_count(exhibit(runner, name, "pdf", document))


def show_page(runner: JobRunner, name: str, document: _Document, number: int) -> bytes:
    return documents.page_picture(exhibit(runner, name, "pdf", document), number)


# For programs, which hand over a plan's keys and have no draft.


def list_plans(runner: JobRunner) -> list[dict[str, str]]:
    return plans.earlier(runner.options.out)


def open_plan(runner: JobRunner, name: str, data: _Base64 | None = None) -> dict[str, Any]:
    options = runner.options
    plan = plans.opened(options.out, name) if data is None else plans.uploaded(name, data, options)
    return plans.as_typed(plan)


def save_plan(runner: JobRunner, plan: dict[str, Any]) -> str:
    return str(plans.save(plans.parsed(plan, runner.options), runner.options.out))


def measure(runner: JobRunner, plan: dict[str, Any]) -> None:
    runner.measure(plans.parsed(plan, runner.options))


def evaluate(runner: JobRunner, values: dict[str, Any]) -> dict[str, Any]:
    return results.transmitter_shown(under_every_rule(values, runner.options.load_lab().compared))


ACTIONS: tuple[Callable[..., object], ...] = (
    *(forms, first_draft, open_draft, list_drafts, review, file_text, merge, suggested, save),
    *(discard, upload, simulate, identify, bench, check, start, resume, answer),
    *(record, list_runs, result, exhibit, count_pages, show_page),
    *(list_plans, open_plan, save_plan, measure, evaluate),
)
