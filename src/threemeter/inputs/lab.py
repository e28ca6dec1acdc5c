"""The lab's own settings, which hold for every plan."""

import os
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from threemeter.errors import Fault, InputError
from threemeter.inputs.schema import AnyCase, Section, parse
from threemeter.inputs.toml import read_toml
from threemeter.inputs.vocabulary import Text
from threemeter.rules.unchecked import SINCE_CHECKED, UNCHECKED


def _capitalized(value: object) -> object:
    return value.strip().capitalize() if isinstance(value, str) else value


def _known_figure(key: str) -> str:
    if key not in (*UNCHECKED, *SINCE_CHECKED):
        raise ValueError(f"no figure is called {key!r}. The figures: {', '.join(UNCHECKED)}.")
    return key


def _known_meaning(text: str) -> str:
    from threemeter.formats.transmitters.meanings import require_meaning

    return require_meaning(text)


#: What headings of a transmitter table mean.
Headings = dict[str, Annotated[str, AfterValidator(_known_meaning)]]


class Lab(Section):
    name: Text = ""
    """The lab's name, at the head of every document."""
    address: Text = ""
    """The lab's address, under its name."""
    logo: Path | None = None
    """A picture for the letterhead, relative to this file."""
    paper: Annotated[Literal["A4", "Letter"], BeforeValidator(_capitalized)] = "A4"
    """The paper size of the documents."""
    word_template: Path | None = None
    """The lab's own Word template, relative to this file."""
    compared: tuple[Annotated[str, AnyCase, AfterValidator(_known_figure)], ...] = ()
    """The unchecked figures that the lab has compared with the official text."""
    headings: Headings = Field(default_factory=dict)
    """What the lab's own headings of a transmitter table mean."""


def default_lab_path() -> Path:
    import platformdirs

    return platformdirs.user_config_path("threemeter", appauthor=False) / "lab.toml"


def load_lab(path: Path | str | None = None) -> Lab:
    """From `path`, else THREEMETER_LAB, else the user's lab.toml, else empty defaults.

    `logo` and `word_template` come back as absolute paths of files that exist.
    """
    named = path or os.environ.get("THREEMETER_LAB")
    file = Path(named) if named else default_lab_path()
    if not named and not file.is_file():
        return Lab.model_construct()
    lab = parse(Lab, read_toml(file), str(file))
    paths = {"logo": lab.logo, "word_template": lab.word_template}
    found = {key: (file.parent / path).absolute() for key, path in paths.items() if path}
    faults = [
        Fault(key, f"there is no file {path}.", "A path is taken from the settings' own folder.")
        for key, path in found.items()
        if not path.is_file()
    ]
    if faults:
        raise InputError.listing(str(file), faults)
    return lab.model_copy(update=found)
