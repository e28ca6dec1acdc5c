"""The manual's examples run, its command lines parse, and its links lead somewhere."""

import re
import shlex
import tomllib
from pathlib import Path

import click
import pytest

from docs import make_keys
from threemeter.cli.main import threemeter
from threemeter.inputs.chamber import Chamber
from threemeter.inputs.lab import Lab
from threemeter.inputs.plan import Plan, parse_plan
from threemeter.inputs.schema import parse

ROOT = Path(__file__).resolve().parents[1]
PAGES = {
    path: path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]
}


def found(pattern):
    return [
        pytest.param(path, match, id=f"{path.stem}-{number}")
        for path, text in sorted(PAGES.items())
        for number, match in enumerate(re.findall(pattern, text, re.MULTILINE), 1)
    ]


def blocks(language):
    return found(rf"^```{language}.*\n((?:.*\n)*?)```")


@pytest.mark.usefixtures("cli", "no_exhibit")
@pytest.mark.parametrize(("page", "code"), blocks("python"))
def test_python_examples_run(page, code):
    exec(compile(code, str(page), "exec"), {})


@pytest.mark.parametrize(("page", "text"), blocks("toml"))
def test_example_files_are_valid(page, text):
    keys = tomllib.loads(text)
    if "extends" in keys or "identity" in keys:
        pytest.skip("a dialect: tests/faults measures with it")
    if "transmitter" in keys:
        assert parse_plan(keys, page.name).transmitter
    else:
        model = next(one for one in (Lab, Chamber, Plan) if keys.keys() <= one.model_fields.keys())
        assert parse(model, keys, page.name).model_fields_set == keys.keys()


@pytest.mark.parametrize(
    ("page", "line"), found(r"^(?:\$ | {4})?threemeter ([a-z]+\b(?:.*\\\n)*.*)")
)
def test_command_lines_parse_and_those_without_files_run(cli, page, line):
    name, *arguments = shlex.split(line.replace("\\\n", " "), comments=True)
    command = threemeter.get_command(click.Context(threemeter), name)
    assert command.make_context(name, list(arguments)).info_name == name
    if name == "init" or (name == "evaluate" and not re.search(r"\.[a-z]|/", line)):
        assert cli(name, *arguments).code == 0


@pytest.mark.usefixtures("no_exhibit")
@pytest.mark.parametrize(
    ("page", "text"), found(r"^\$ threemeter ((?:evaluate|inspect) \w+\.(?:.*\n)*?)```")
)
def test_a_command_on_the_pages_own_files_prints_what_is_shown(cli, page, text):
    """A block names its file after its language, as in ```csv modes.csv."""
    for name, content in re.findall(r"^```\w+ (\S+)\n((?:.*\n)*?)```", PAGES[page], re.MULTILINE):
        Path(name).write_text(content, encoding="utf-8")
    line, *shown = text.splitlines()
    outcome = cli(*shlex.split(line))
    assert outcome.code == 0, outcome.err
    assert set(shown) - {"…"} <= set(outcome.out.splitlines())


def test_the_reference_of_keys_is_current():
    assert PAGES[make_keys.PAGE.resolve()] == make_keys.page(), "run: python docs/make_keys.py"


def test_the_readme_lists_every_page():
    readme = ROOT / "README.md"
    listed = {ROOT / file for file in re.findall(r"\]\((docs/[^)#]*)", PAGES[readme])}
    assert PAGES.keys() - listed == {readme}


@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page]):
        target = (page.parent / file).resolve() if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", PAGES[target], re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
