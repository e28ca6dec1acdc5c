"""The options and the closing words that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from threemeter.cli.main import print_json
from threemeter.cli.main import verbose_option as verbose_option
from threemeter.result.document import Result

if TYPE_CHECKING:
    from threemeter.jobs.connection import RunHooks

FILE = click.Path(dir_okay=False, path_type=Path)
FOLDER = click.Path(file_okay=False, path_type=Path)

json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON document and nothing else."
)
lab_option = click.option("--lab", "lab_file", type=FILE, help="The lab's settings.")
out_option = click.option(
    "--out", type=FOLDER, default="runs", show_default=True, help="Where run folders are made."
)
no_input_option = click.option(
    "--no-input", is_flag=True, help="Never prompt; refuse a plan that needs an operator."
)
overdue_option = click.option(
    "--allow-overdue", is_flag=True, help="Measure despite overdue calibration. It is recorded."
)


def at_the_terminal(*, no_input: bool) -> "RunHooks":
    from threemeter.cli.progress import Progress
    from threemeter.jobs.connection import RunHooks

    progress = Progress()
    return RunHooks(ask=None if no_input else progress.ask, listen=progress.listen)


def conclude(result: Result, as_json: bool, *, steps: bool = False) -> int:
    """Print the result, and give the exit code that goes with it."""
    from threemeter.report.terminal import show

    if as_json:
        print_json(result.document)
    else:
        show(result, steps=steps)
        name_the_run(result.assessment.run)
    return 0 if result.ok else 1


def name_the_run(run: str | None) -> None:
    if run:
        from threemeter.report import DOCUMENTS
        from threemeter.report.terminal import printable

        for kind, name in reversed(DOCUMENTS.items()):
            if (path := Path(run, f"{kind}.pdf")).is_file():
                click.echo(f"{name.capitalize()}: {printable(path)}")
        click.echo(f"Run folder: {printable(run)}")
