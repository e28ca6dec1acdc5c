"""Opening a file in a form, and saving the form as a file."""

from pathlib import Path

from threemeter.console import drafts, places, plans, reviews
from threemeter.console.drafts import HERE, PLANS, Draft, place_of, text_now, values_in, with_a_row
from threemeter.console.editing import Values, edited, plain
from threemeter.console.forms import Kind
from threemeter.console.options import Options
from threemeter.console.stored import run_folder
from threemeter.errors import InputError
from threemeter.formats.text import decode, read_text
from threemeter.inputs.plan import with_overrides
from threemeter.record.inputs import PLAN, stored_plan
from threemeter_config import FULL_DEMO_CHAMBER

BLANK: dict[Kind, Values] = {
    "chamber": {
        "name": "Chamber 1",
        "correction": [{"kind": "antenna-factor"}, {"kind": "cable-loss"}],
    },
    "plan": {"transmitter": [{"frequency_mhz": 433.92}], "measurement": {"ambient": True}},
    "calculator": {"frequency_mhz": 433.92, "field_dbuv_m": 80, "separation_mm": 5},
}
_FIRST_MARKETS = ["us", "canada"]
#: What was true of one sample on one day, and so is not handed on to a new plan.
_OF_THAT_TEST = {
    "device": "serial",
    "report": "number temperature_c humidity_percent received tested issued tested_by reviewed_by "
    "approved_by deviations",
}


def first(options: Options, kind: Kind, run: str | None) -> tuple[Draft, bool]:
    """What a form shows at first, and whether that is an unsaved draft."""
    name = _own_name(options, kind)
    for draft, _ in drafts.kept(options, kind):
        if draft.run == run and name in (None, draft.name):
            return draft, True
    if run is not None:
        return _of_run(options, run, amending=True), False
    if kind == "plan" and options.first_plan:
        demo = from_text(read_text(options.first_plan), options.first_plan)
        return demo.model_copy(update={"markets": _FIRST_MARKETS}), False
    return opened(options, kind, name), False


def _own_name(options: Options, kind: Kind) -> str | None:
    return str(place_of(options, kind, None)[1]) if kind in ("chamber", "lab") else None


def opened(options: Options, kind: Kind, name: str | None) -> Draft:
    """A file, a draft by its id, or a copy of a run's plan. With no name, a blank form."""
    for draft, _ in drafts.kept(options, kind):
        if draft.id == name:
            return draft
    if name and name.endswith(f"/{PLAN}"):
        return _of_run(options, name.removesuffix(f"/{PLAN}"), amending=False)
    text = text_now(options, kind, name)
    values = values_in(text, name) if text else BLANK.get(kind, {})
    if kind == "lab" and options.lab_in_force is None:  # the user's own settings hold so far
        values |= options.load_lab().model_dump(mode="json", exclude_defaults=True)
    markets = _FIRST_MARKETS if kind in ("plan", "calculator") and not text else []
    values = with_a_row(values) if kind == "plan" else values
    return Draft(kind=kind, name=name, text=text, values=values, markets=markets)


def uploaded(name: str, data: bytes) -> Draft:
    draft = from_text(decode(data, name)[0], name)
    if "analyzer" in draft.values:
        raise InputError(f"{name} is a chamber file, not a plan.", "Choose the device's plan.")
    return draft


def from_text(text: str, source: object) -> Draft:
    return Draft(kind="plan", text=text, values=with_a_row(values_in(text, source)))


def _of_run(options: Options, run: str, *, amending: bool) -> Draft:
    """The run's plan with its flags written in, and with its files copied beside the new plans."""
    folder = run_folder(options.out, run)
    text = read_text(folder.file(PLAN)) if PLAN in folder.header["inputs"] else ""
    values = with_a_row(with_overrides(values_in(text, run), folder.header.get("overrides", {})))
    if amending:  # what was measured stays so, though a conducted power is added
        planned = stored_plan(folder).transmitter
        for row, one in zip(values.get("transmitter", ()), planned, strict=False):
            row.update({"measure": True} if one.measured else {})
    else:
        values.pop("photo", None)
        for heading, keys in _OF_THAT_TEST.items():
            for key in keys.split():
                values.get(heading, {}).pop(key, None)
    copies = folder.header.get("plan_files", {})
    for table, key in [(values, "table"), *((one, "file") for one in values.get("photo", ()))]:
        if copy := copies.get(table.get(key, "")):
            table[key] = places.add_file(options.out, options.out / PLANS, copy, folder.read(copy))
    if amending:
        return Draft(kind="amend", run=run, text=text, values=plain(values))
    return Draft(kind="plan", text=text, values=plain(values))


def simulated(options: Options) -> Draft:
    """A chamber file for simulated instruments, with its tables beside it."""
    root, path = place_of(options, "chamber", None)
    if path.exists():
        raise InputError(f"{path} exists already.", "Start the console in an empty folder.")
    values = values_in(read_text(FULL_DEMO_CHAMBER), FULL_DEMO_CHAMBER)
    for entry in (entry for one in values["path"] for entry in one["correction"]):
        if name := entry.get("file"):
            data = FULL_DEMO_CHAMBER.with_name(name).read_bytes()
            entry["file"] = places.add_file(root, root, f"simulated-{name}", data)
    return save(options, Draft(kind="chamber", name=str(path), values=values))


def save(options: Options, draft: Draft) -> Draft:
    """A fault that the file did not have already is refused, and the draft stays."""
    drafts.require_unchanged(options, draft)
    _require_no_new_fault(options, draft)
    root, path = place_of(options, draft.kind, draft.name)
    name, keys = draft.name, draft.keys
    if name and not (draft.kind == "plan" and plans.is_needed_as_it_is(options.out, path)):
        text = drafts.write(options, draft)
    else:
        text = edited(draft.text, keys)
        path = places.write_new(root, path if name else _named(path, draft), text.encode("utf-8"))
        name = (HERE if name and name.startswith(HERE) else f"{PLANS}/") + path.name
    if draft.kind != "amend":  # which is only done with once its run has been made
        drafts.discard(options, draft)
    return draft.model_copy(update={"name": name, "text": text, "values": plain(keys)})


def _require_no_new_fault(options: Options, draft: Draft) -> None:
    _, path = place_of(options, draft.kind, draft.name)
    try:
        reviews.require_sound(options, draft.kind, draft.keys, path)
    except InputError as error:
        if draft.name and draft.text and error.faults:
            try:
                reviews.require_sound(options, draft.kind, values_in(draft.text, path), path)
            except InputError as earlier:
                if set(error.faults) <= set(earlier.faults):
                    return
        raise


def _named(path: Path, draft: Draft) -> Path:
    device = draft.keys.get("device", {})
    title = str(device.get("name", device.get("model", "")))
    return path.with_name(plans.file_name(title, "amended" if draft.kind == "amend" else "plan"))
