"""`threemeter resume`: go on with a run that was broken off."""

from pathlib import Path

import click

from threemeter.cli import common


@click.command("resume")
@click.argument("run", type=common.FOLDER)
@common.no_input_option
@common.overdue_option
@common.lab_option
@common.json_option
@common.verbose_option
def command(
    run: Path, no_input: bool, allow_overdue: bool, lab_file: Path | None, as_json: bool
) -> int:
    """Go on from the last finished step of a run that was broken off.

    The instruments, corrections and plan must be the same, and the device must give the level
    that it gave.

    \b
    Example:
      threemeter resume runs/2026-12-21-key-fob
    """
    from threemeter.inputs.lab import load_lab
    from threemeter.jobs.resume import resume

    hooks = common.at_the_terminal(no_input=no_input)
    result = resume(run, hooks, load_lab(lab_file), allow_overdue)
    return common.conclude(result, as_json)
