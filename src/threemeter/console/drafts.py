"""A file as a form holds it. Every change is kept in the runs folder until it is saved."""

import uuid
from contextlib import suppress
from pathlib import Path

from pydantic import BaseModel, Field

from threemeter.console import places
from threemeter.console.editing import Values, edited, merged, plain
from threemeter.console.failures import Busy
from threemeter.console.forms import MODELS, Kind, typed
from threemeter.console.markets import with_suggested_rules
from threemeter.console.options import Options
from threemeter.errors import InputError
from threemeter.formats.text import decode, read_bytes, read_text
from threemeter.inputs.keys import keys_of
from threemeter.inputs.toml import MAX_TOML_BYTES, parse_toml
from threemeter.inputs.vocabulary import LEVEL_KEYS

PLANS = "plans"
#: Before the name of a plan that lies in the console's folder, and not in the runs folder.
HERE = "./"
_DRAFTS = "drafts"
_OF_ONE_TRANSMITTER = ("frequency_mhz", "upper_frequency_mhz", "emissions", *LEVEL_KEYS)


class Draft(BaseModel):
    id: str = Field(default_factory=lambda: uuid.uuid4().hex, pattern="^[0-9a-f]{32}$")
    kind: Kind
    #: The file that it was opened from, or saved as; None for a plan that has none yet.
    name: str | None = None
    #: The run that is amended.
    run: str | None = None
    #: The file's text at that time, into which the values are written.
    text: str = ""
    values: Values = {}
    #: While any is chosen, the rules follow from them.
    markets: list[str] = []

    @property
    def keys(self) -> Values:
        """What the file would hold."""
        return with_suggested_rules(typed(keys_of(MODELS[self.kind]), self.values), self.markets)


def place_of(options: Options, kind: Kind, name: str | None) -> tuple[Path, Path]:
    """Return the folder that writing must stay inside, and the file."""
    if kind in ("chamber", "lab"):
        path = options.chamber if kind == "chamber" else options.lab_to_edit
        return path.parent, path
    name = name or f"{PLANS}/plan.toml"
    folder, _, file = name.partition("/")
    if f"{folder}/" in (HERE, f"{PLANS}/") and file.endswith(".toml"):
        root = options.folder if name.startswith(HERE) else options.out
        path = root / folder / file
        own = {options.chamber.resolve(), options.lab_to_edit.resolve()}
        if not set(file) & set("/\\:\0") and path.resolve() not in own:
            return root, path
    raise InputError(f"{name} is not a plan of this console.", "Choose one from the list.")


def text_now(options: Options, kind: Kind, name: str | None) -> str:
    _, path = place_of(options, kind, name)
    return read_text(path, MAX_TOML_BYTES) if name and path.exists() else ""


def values_in(text: str, source: object) -> Values:
    return dict(plain(parse_toml(text, str(source))))


def with_a_row(plan: Values) -> Values:
    """A plan's only transmitter may stand at its top, where a second would inherit its level."""
    if plan.keys() & {"transmitter", "table"}:
        return plan
    row = {key: value for key, value in plan.items() if key in _OF_ONE_TRANSMITTER}
    return {key: value for key, value in plan.items() if key not in row} | {"transmitter": [row]}


def with_outside_changes(options: Options, draft: Draft) -> Draft:
    """The draft's changes, made to the file as it is now."""
    text = text_now(options, draft.kind, draft.name)
    was, theirs = values_in(draft.text, draft.name), values_in(text, draft.name)
    if draft.kind == "plan":
        was, theirs = with_a_row(was), with_a_row(theirs)
    values = merged(was, plain(draft.keys), theirs) if text else plain(draft.keys)
    return draft.model_copy(update={"text": text, "values": values, "markets": []})


def require_unchanged(options: Options, draft: Draft) -> None:
    if draft.name and text_now(options, draft.kind, draft.name) != draft.text:
        raise Busy(f"{draft.name} was changed outside this page.", "Say which changes count.")


def write(options: Options, draft: Draft) -> str:
    """Write over the draft's file, in its own encoding and line ends, and return the new text."""
    root, path = place_of(options, draft.kind, draft.name)
    text, before = edited(draft.text, draft.keys), read_bytes(path) if path.exists() else b""
    lines = text.replace("\n", "\r\n") if b"\r" in before else text
    data = lines.encode("utf-8")
    with suppress(UnicodeError):
        if decode(as_before := lines.encode(decode(before, "")[1]), "")[0] == text:
            data = as_before
    if text != draft.text or not path.exists():
        places.write(root, path, data)
    return text


def keep(options: Options, draft: Draft) -> None:
    path = options.out / _DRAFTS / f"{draft.id}.json"
    places.write(options.out, path, draft.model_dump_json().encode("utf-8"))


def discard(options: Options, draft: Draft) -> None:
    with suppress(InputError):
        places.inside(options.out, f"{_DRAFTS}/{draft.id}.json").unlink()


def kept(options: Options, kind: Kind) -> list[tuple[Draft, float]]:
    """The unsaved drafts, each with the time of its last change; the newest first."""
    found: list[tuple[Draft, float]] = []
    for path in options.out.glob(f"{_DRAFTS}/*.json"):
        with suppress(OSError, ValueError):
            found.append((Draft.model_validate_json(path.read_bytes()), path.stat().st_mtime))
    return sorted((one for one in found if one[0].kind == kind), key=lambda one: -one[1])
