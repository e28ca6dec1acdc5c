"""What labs script against. An addition passes; a removal or a rename fails.

surface.toml lists what has been released. Add to it with each new name, and take nothing out.
"""

import importlib
import inspect
import pkgutil
import tomllib
import typing
from pathlib import Path
from unittest import mock

import click
import docx
import pytest
from pydantic import BaseModel

import threemeter
from tests.bench import virtual_chamber, write_chamber, write_plan
from tests.formats.samples import CABLES, TRACES, zero_span
from threemeter.analysis.measurement import Emission, Timing
from threemeter.analysis.trace import Trace
from threemeter.cli.main import threemeter as program
from threemeter.formats.options import ReadOptions
from threemeter.inputs.chamber import Chamber
from threemeter.inputs.lab import Lab
from threemeter.inputs.plan import Plan
from threemeter.record import keys
from threemeter.result.codec import to_json
from threemeter_config import DEMO_CHAMBER
from threemeter_drivers.analyzers.dialect import Dialect
from threemeter_drivers.positioners.dialect import PositionerDialect

PINNED = tomllib.loads(Path(__file__).with_name("surface.toml").read_text(encoding="utf-8"))
FILES = {
    "plan": Plan,
    "chamber": Chamber,
    "lab": Lab,
    "dialect": Dialect,
    "positioner-dialect": PositionerDialect,
}
KNOWN = {"frequency_mhz": 433.92, "field_dbuv_m": 80.78, "separation_mm": 5}


def assert_kept(pinned, found):
    """`pinned` gives, for each dotted path, the names under it. "." is the top."""
    paths = {f"{path}.{name}".lstrip(".") for path in pinned for name in pinned[path].split()}
    assert sorted(paths - set(found)) == []


def json_keys(value, path=""):
    """The dotted path of each key. A step's inputs are a formula's symbols, not keys."""
    if isinstance(value, list | tuple):
        for item in value:
            yield from json_keys(item, path)
    elif isinstance(value, dict) and not path.endswith("steps.inputs."):
        for key, item in value.items():
            yield path + key
            yield from json_keys(item, f"{path}{key}.")


def file_keys(annotation, path=""):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for key, field in annotation.model_fields.items():
            yield path + key
            yield from file_keys(field.annotation, f"{path}{key}.")
    for argument in typing.get_args(annotation):
        yield from file_keys(argument, path)


def parameters(function):
    """Those that may be positional, in order, and the keyword-only ones."""
    positional, keywords = [], []
    for parameter in inspect.signature(function).parameters.values():
        text = str(parameter.replace(annotation=parameter.empty))
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            positional.append(text)
        else:
            keywords.append("**" if parameter.kind is parameter.VAR_KEYWORD else text)
    return positional, keywords


def usage(name):
    """A command's arguments in order, its flags with each choice, and what it requires."""
    command = program.get_command(click.Context(program), name)
    arguments, flags, required = [], [], []
    for parameter in command.params:
        if isinstance(parameter, click.Argument):
            arguments.append(parameter.name)
        else:
            flags += [*parameter.opts, *parameter.secondary_opts]
            choices = getattr(parameter.type, "choices", ())
            flags += [f"{parameter.opts[0]}={choice}" for choice in choices]
        if parameter.required:
            required.append(parameter.opts[0])
    return arguments, flags, required


@pytest.mark.parametrize("package", PINNED["python"])
def test_public_names(package):
    module = importlib.import_module(package)
    assert_kept({".": PINNED["python"][package]}, module.__all__)
    assert [name for name in module.__all__ if not hasattr(module, name)] == []


@pytest.mark.parametrize("module", PINNED["importable"])
def test_other_names_that_programs_import(module):
    assert_kept({".": PINNED["importable"][module]}, dir(importlib.import_module(module)))


@pytest.mark.parametrize("name", PINNED["function"])
def test_signatures(name):
    pinned = PINNED["function"][name]
    positional, keywords = parameters(pkgutil.resolve_name(name))
    assert positional[: len(pinned["positional"])] == pinned["positional"]
    assert set(pinned["keywords"]) <= set(keywords)
    added = {*positional, *keywords} - {*pinned["positional"], *pinned["keywords"]}
    assert all("=" in parameter or parameter.startswith("*") for parameter in added)


def test_what_a_result_and_an_error_offer():
    result = threemeter.evaluate(name="Fob", **KNOWN)
    assert result.ok is result.to_dict()["ok"] is True
    changed = threemeter.Result(result.document).with_keys(ok=False, ours=1)
    assert changed.to_dict() == {**result.document, "ok": False, "ours": 1}
    assert (result.ok, changed.ok) == (True, False)
    for kind, exit_code in ((threemeter.InputError, 2), (threemeter.MeasurementError, 3)):
        error = kind("cause", "remedy")
        assert isinstance(error, threemeter.ThreemeterError)
        assert (error.cause, error.remedy, error.exit_code) == ("cause", "remedy", exit_code)


@pytest.mark.parametrize("name", PINNED["command"])
def test_commands(name):
    pinned = {key: names.split() for key, names in PINNED["command"][name].items()}
    arguments, flags, required = usage(name)
    assert arguments[: len(pinned["arguments"])] == pinned["arguments"]
    assert sorted(set(pinned["flags"]) - set(flags)) == []
    assert set(required) <= set(pinned["required"])


@pytest.mark.parametrize("name", FILES)
def test_keys_of_files(name):
    assert_kept(PINNED["file"][name], file_keys(FILES[name]))


def test_keys_of_a_run_folder():
    def stored(listed, path=""):
        return [path + entry.partition("=")[0] for entry in listed.split()]

    events = [stored(keys.KEYS[kind], f"{event}.") for event, kind in keys.EVENTS.items()]
    assert_kept(PINNED["stored"]["journal"], [key for event in events for key in event])
    assert_kept(PINNED["stored"]["trace"], stored(keys.KEYS[Trace]))
    options = stored(keys.TABLE_OPTIONS, "table.") + stored(keys.KEYS[ReadOptions], "traces.")
    assert_kept(PINNED["stored"]["header"], [*keys.Header.__annotations__, *options])


def test_placeholders_of_a_word_template(tmp_path):
    """Through the first release's name for the writer. An unknown placeholder would raise."""
    from threemeter.present.exhibit import write_exhibit

    plan, template = PINNED["file"]["plan"], docx.Document()
    names = [f"{table}.{key}" for table in ("device", "report") for key in plan[table].split()]
    for name in (*PINNED["word"]["placeholders"].split(), *names):
        template.add_paragraph(f"{{{{ {name} }}}}")
    template.save(tmp_path / "ours.docx")
    lab = Lab(name="Our lab", word_template=tmp_path / "ours.docx")
    document = threemeter.evaluate(**KNOWN).document
    write_exhibit(document, None, "abc123", lab, tmp_path / "exhibit.docx", "docx")
    lines = [paragraph.text for paragraph in docx.Document(tmp_path / "exhibit.docx").paragraphs]
    assert {"Our lab", "abc123", document["conclusion"]} <= set(lines)


@pytest.mark.parametrize("rule", PINNED["finding"])
def test_keys_of_a_finding(rule):
    assert_kept(PINNED["finding"][rule], json_keys(finding(rule)))


def finding(rule):
    keys = {**KNOWN, "separation_mm": 200 if rule.endswith("mpe") else 5, "bandwidth_20db_khz": 48}
    return threemeter.evaluate(rules=[rule], **keys).to_dict()["transmitters"][0]["findings"][0]


def known_level(cli, *flags):
    Path("plan.toml").write_text(
        'separation_mm = 5\nsimultaneous = [["A", "B"]]\n'
        '[[transmitter]]\nname = "A"\nfrequency_mhz = 433.92\nfield_dbuv_m = 80.78\n'
        '[[transmitter]]\nname = "B"\nfrequency_mhz = 2440\nconducted_dbm = 0\n',
        encoding="utf-8",
    )
    return cli("evaluate", "plan.toml", *flags, "--json").json


def inspected(cli, text, *flags):
    Path("data.csv").write_text(text, encoding="utf-8")
    return cli("inspect", "data.csv", *flags, "--json").json


def measured(cli):
    with virtual_chamber({"trace_points": 601}) as sim:
        plan = write_plan(Path(), azimuths_deg=[230], heights_cm=[250])
        return threemeter.measure(plan, write_chamber(Path(), sim), clock=sim.clock).to_dict()


def declared_tests(cli):
    Path("plan.toml").write_text(
        'separation_mm = 5\nrules = ["fcc-15.231e"]\n[[transmitter]]\nfrequency_mhz = 433.92\n'
        "field_dbuv_m = 70\ntransmission_s = 0.4\nsilence_s = 20\n"
        "emissions = [{ frequency_mhz = 867.84, peak_dbuv_m = 40 }]\n",
        encoding="utf-8",
    )
    return cli("evaluate", "plan.toml", "--json").json


def measured_tests(_):
    """Every key of these two is always written, so no run is needed."""
    return to_json({"emissions": [Emission(frequency_mhz=867.84)], "timing": Timing()})


def derived(cli):
    return cli("evaluate", known_level(cli, "--out=runs")["run"], "--gain-dbi=1", "--json").json


def of_a_run(cli, command):
    return cli(command, known_level(cli, "--out", "runs")["run"], "--json").json


def validated(cli):
    with mock.patch("threemeter.validation.record.BENCHES", {}):
        return cli("validate", "--json").json


DOCUMENTS = {
    "check": lambda cli: cli("check", "--chamber", DEMO_CHAMBER, "--no-input", "--json").json,
    "validate": validated,
    "known-level": known_level,
    "measured": measured,
    "declared-tests": declared_tests,
    "measured-tests": measured_tests,
    "derived": derived,
    "correction": lambda cli: inspected(cli, CABLES["touchstone-ma"], "--at-mhz", 450),
    "trace": lambda cli: inspected(cli, TRACES["rigol"], "--at-mhz", 433.92),
    "zero-span": lambda cli: inspected(cli, zero_span(([-40] * 25 + [-90] * 75) * 20, 0.2)),
    "runs": lambda cli: of_a_run(cli, "runs"),
    "verify": lambda cli: of_a_run(cli, "verify"),
    "error": lambda cli: cli("evaluate", "--frequency-mhz", -1, "--json").json,
}


@pytest.mark.parametrize("name", DOCUMENTS)
def test_keys_of_json(cli, no_exhibit, name):
    assert_kept(PINNED["json"][name], json_keys(DOCUMENTS[name](cli)))


def test_an_added_key_passes_and_a_renamed_one_fails():
    pinned = {".": "ok error", "error": "cause"}
    assert_kept(pinned, json_keys({"ok": False, "error": {"cause": "", "new": ""}}))
    with pytest.raises(AssertionError, match=r"error\.cause"):
        assert_kept(pinned, json_keys({"ok": False, "error": {"reason": ""}}))
