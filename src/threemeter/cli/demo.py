"""`threemeter demo`: the bundled plan on the bundled simulated chamber."""

from dataclasses import replace
from pathlib import Path

import click

from threemeter.cli import common
from threemeter_config import DEMO_CHAMBER, DEMO_PLAN, FULL_DEMO_CHAMBER, FULL_DEMO_PLAN


@click.command("demo")
@click.option("--full", is_flag=True, help="Also the spurious emissions and the timing.")
@common.out_option
@common.json_option
@common.verbose_option
def command(full: bool, out: Path, as_json: bool) -> int:
    """Measure a key fob in a simulated chamber. It needs no instruments.

    \b
    Example:
      threemeter demo --full
    """
    from threemeter.inputs.lab import load_lab
    from threemeter.jobs.measure import measure_plan

    hooks = common.at_the_terminal(no_input=True)
    plan, chamber = DEMO_PLAN, DEMO_CHAMBER
    if full:
        plan, chamber = FULL_DEMO_PLAN, FULL_DEMO_CHAMBER
        hooks = replace(hooks, ask=lambda text: click.echo(f"        Operator: {text}", err=True))
    result = measure_plan(plan, chamber, out, hooks, load_lab())
    return common.conclude(result, as_json)
