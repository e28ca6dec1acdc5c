"""`threemeter resume`: go on with a run that was broken off."""

from pathlib import Path

import click

from threemeter.cli import common


@click.command("resume")
@click.argument("run", type=common.FOLDER)
@click.option(
    "--redo",
    multiple=True,
    metavar="ORIENTATION",
    help="Measure this orientation again. Repeatable. A finished run is left as it is.",
)
@click.option("--out", type=common.FOLDER, help="Where a derived run is made. Default: beside RUN.")
@common.no_input_option
@common.overdue_option
@common.lab_option
@common.json_option
@common.verbose_option
def command(
    run: Path,
    redo: tuple[str, ...],
    out: Path | None,
    no_input: bool,
    allow_overdue: bool,
    lab_file: Path | None,
    as_json: bool,
) -> int:
    """Go on from the last finished step of a run that was broken off, or redo an orientation.

    The instruments, corrections and plan must be the same. If the device no longer gives the
    level that it gave, you are offered to measure that orientation again.

    \b
    Example:
      threemeter resume runs/2026-12-21-key-fob
      threemeter resume runs/2026-12-21-key-fob --redo Y
    """
    from threemeter.inputs.lab import load_lab
    from threemeter.jobs.resume import resume

    hooks = common.at_the_terminal(no_input=no_input)
    result = resume(run, hooks, load_lab(lab_file), allow_overdue, redo=redo, out=out)
    return common.conclude(result, as_json)
