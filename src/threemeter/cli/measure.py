"""`threemeter measure`: the whole sequence."""

from pathlib import Path

import click

from threemeter.cli import common


@click.command("measure")
@click.argument("plan", type=common.FILE)
@click.option("--chamber", type=common.FILE, required=True, help="The chamber file.")
@common.out_option
@common.no_input_option
@common.overdue_option
@common.lab_option
@common.json_option
@common.verbose_option
def command(
    plan: Path,
    chamber: Path,
    out: Path,
    no_input: bool,
    allow_overdue: bool,
    lab_file: Path | None,
    as_json: bool,
) -> int:
    """Measure a plan in a chamber, judge it, and write the run with its exhibit.

    \b
    Example:
      threemeter measure plan.toml --chamber chamber.toml
    """
    from threemeter.inputs.lab import load_lab
    from threemeter.jobs.measure import measure_plan

    hooks = common.at_the_terminal(no_input=no_input)
    result = measure_plan(plan, chamber, out, hooks, load_lab(lab_file), allow_overdue)
    return common.conclude(result, as_json)
