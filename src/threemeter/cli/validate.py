"""`threemeter validate`: the software-validation record that auditors ask for."""

from pathlib import Path

import click

from threemeter.cli import common
from threemeter.cli.main import print_json


@click.command("validate")
@click.option(
    "--out",
    type=common.FOLDER,
    default="validation",
    show_default=True,
    help="Where the record's folder is made.",
)
@common.json_option
def command(out: Path, as_json: bool) -> int:
    """Test this installation against known answers, and write a dated record.

    \b
    Example:
      threemeter validate --out quality/software
    """
    from threemeter.record.folder import new_folder
    from threemeter.validation.record import validate
    from threemeter.validation.text import summary, whole

    folder = new_folder(out, "validation")
    path = folder.path / "validation.txt"
    record = validate(lambda title: click.echo(f"Running: {title}", err=True))
    record["record"] = str(path)
    folder.write(path.name, "".join(f"{line}\n" for line in whole(record)).encode("utf-8"))
    folder.write_json("validation.json", record)
    if as_json:
        print_json(record)
    else:
        click.echo("\n".join([*summary(record), f"Record: {path}"]))
    return 0 if record["ok"] else 1
