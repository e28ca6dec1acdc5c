"""`threemeter init`: files to start from."""

from pathlib import Path

import click

from threemeter.cli import common
from threemeter.errors import InputError
from threemeter_config import STARTER_FILES


@click.command("init")
@click.argument("folder", metavar="[DIR]", type=common.FOLDER, default=".")
def command(folder: Path) -> None:
    """Write a commented chamber file, plan, correction tables and lab settings.

    They work at once against `threemeter sim`. No file is ever replaced.

    \b
    Example:
      threemeter init my-lab
    """
    if taken := [file.name for file in STARTER_FILES if (folder / file.name).exists()]:
        raise InputError(f"{folder} has {', '.join(taken)} already.", "Name another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for file in STARTER_FILES:
            (folder / file.name).write_bytes(file.read_bytes())
            click.echo(f"Wrote {folder / file.name}")
    except OSError as error:
        raise InputError(
            f"{folder} cannot be written: {error.strerror}.", "Name another folder."
        ) from error
    click.echo(
        "\nTo try them, leave `threemeter sim` running in another terminal, and in that folder run:"
        "\n  threemeter check --chamber chamber.toml"
        "\n  threemeter measure plan.toml --chamber chamber.toml --lab lab.toml"
    )
