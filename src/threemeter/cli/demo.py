"""`threemeter demo`: the bundled plan on the bundled simulated chamber."""

from pathlib import Path

import click

from threemeter.cli import common
from threemeter_config import DEMO_CHAMBER, DEMO_PLAN


@click.command("demo")
@common.out_option
@common.json_option
@common.verbose_option
def command(out: Path, as_json: bool) -> int:
    """Measure a key fob in a simulated chamber. It needs no instruments.

    \b
    Example:
      threemeter demo
    """
    from threemeter.inputs.lab import load_lab
    from threemeter.jobs.measure import measure_plan

    hooks = common.at_the_terminal(no_input=True)
    result = measure_plan(DEMO_PLAN, DEMO_CHAMBER, out, hooks, load_lab())
    return common.conclude(result, as_json)
