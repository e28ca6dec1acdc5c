"""`threemeter check`: is the bench ready?"""

from pathlib import Path

import click

from threemeter.cli import common
from threemeter.cli.main import print_json
from threemeter.cli.reading_options import as_quantity


@click.command("check")
@click.option("--chamber", type=common.FILE, required=True, help="The chamber file.")
@click.option("--move", is_flag=True, help="Let the table and the mast move, without asking.")
@click.option(
    "--frequency-mhz",
    metavar="F",
    callback=as_quantity,
    default="433.92",
    show_default=True,
    help="The channel that the bench must be ready for.",
)
@click.option(
    "--out",
    type=common.FOLDER,
    default="checks",
    show_default=True,
    help="Where the folder with the report and the transcript is made.",
)
@click.option("--no-input", is_flag=True, help="Never prompt. Only --move then lets an axis move.")
@common.json_option
@common.verbose_option
def command(
    chamber: Path, move: bool, frequency_mhz: float, out: Path, no_input: bool, as_json: bool
) -> int:
    """Check the chamber file, its tables and calibration dates, and each instrument.

    \b
    Example:
      threemeter check --chamber chamber.toml
    """
    from threemeter.cli.check_output import ItemPrinter, show_summary
    from threemeter.cli.progress import Progress
    from threemeter.jobs.check import check
    from threemeter.jobs.connection import RunHooks

    if not 1 <= frequency_mhz <= 100_000:
        raise click.BadParameter("it must be from 1 to 100000.", param_hint="--frequency-mhz")
    hooks = RunHooks(ask=None if no_input else Progress().ask)
    show = (lambda _: None) if as_json else ItemPrinter()
    report = check(chamber, hooks, move, frequency_mhz=frequency_mhz, out=out, show=show)
    if as_json:
        print_json(report)
    else:
        show_summary(report)
    return 0 if report["ok"] else int(report["error"]["exit"])
