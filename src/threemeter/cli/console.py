"""`threemeter console`: the operator's page."""

import math
import threading
import time
from pathlib import Path

import click

from threemeter.cli import common
from threemeter_config import DEMO_CHAMBER, DEMO_PLAN


@click.command("console")
@click.option("--chamber", type=common.FILE, help="The chamber file; default: chamber.toml.")
@click.option("--demo", is_flag=True, help="Use the bundled simulated chamber.")
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8433,
    show_default=True,
    help="On 127.0.0.1; 0 takes any free one.",
)
@click.option("--no-browser", is_flag=True, help="Only print the page's address.")
@click.option(
    "--speed",
    type=click.FloatRange(0, 20),
    default=5,
    show_default=True,
    help="How many times faster than life a chamber's [simulation] runs; 0 does not wait at all.",
)
@common.out_option
@common.overdue_option
@common.lab_option
@common.verbose_option
def command(
    chamber: Path | None,
    demo: bool,
    port: int,
    no_browser: bool,
    speed: float,
    out: Path,
    allow_overdue: bool,
    lab_file: Path | None,
) -> int:
    """Open the operator's page: set up the chamber, plan, measure and review.

    \b
    Example:
      threemeter console
      threemeter console --demo
      threemeter console --chamber chamber.toml
    """
    if demo and chamber is not None:
        raise click.UsageError("Give either --chamber FILE or --demo.")
    if math.isnan(speed) or 0 < speed < 1:
        raise click.BadParameter("it must be 0, or from 1 to 20.", param_hint="--speed")
    import webbrowser

    from threemeter.console.options import Options
    from threemeter.console.server import serving
    from threemeter.inputs.lab import load_lab
    from threemeter.record.inputs import load_chamber
    from threemeter.report.terminal import printable

    load_lab(lab_file)  # bad settings are better found now than at the first run
    if chamber is not None:
        load_chamber(chamber)
    options = Options(
        folder=Path(),
        chamber=chamber or (DEMO_CHAMBER if demo else Path("chamber.toml")),
        out=out,
        lab=lab_file,
        first_plan=DEMO_PLAN if demo else None,
        speed=speed or None,
        allow_overdue=allow_overdue,
        say=lambda text: click.echo(printable(text), err=True),
    )
    with serving(options, port) as address:
        click.echo(f"The console is at {address}\nCtrl-C stops the motors and ends it.")
        if not no_browser:  # some browsers' launchers do not return
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        while True:
            time.sleep(0.1)
